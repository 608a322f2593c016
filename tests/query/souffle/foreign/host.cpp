// The host of foreign_test.py, for graph.dl.
#include <souffle/SouffleInterface.h>

namespace {

int calls = 0;

void show(const char* title, const souffle::Relation& relation) {
  std::cout << title << ' ' << relation.size() << ':';
  for (souffle::tuple& row : relation) {
    std::string from;
    std::string to;
    row >> from >> to;
    std::cout << ' ' << from << to;
  }
  std::cout << '\n';
}

void tag(souffle::SouffleProgram& program, const std::string& name, souffle::RamUnsigned number) {
  souffle::tuple row(program.getRelation("tagged"));
  row << program.getRecordTable().pack(
             {program.getSymbolTable().encode(name), souffle::ramBitCast(souffle::RamFloat{0.5})})
      << number;
  program.getRelation("tagged")->insert(row);
}

}  // namespace

extern "C" souffle::RamSigned negated(souffle::RamSigned number) {
  ++calls;
  return -number;
}

int main() {
  const souffle::Own<souffle::SouffleProgram> program(souffle::ProgramFactory::newInstance("my-graph"));
  if (!program || souffle::ProgramFactory::newInstance("absent") != nullptr) return 1;
  souffle::Relation* edge = program->getRelation("edge");
  souffle::Relation* path = program->getRelation("path");
  std::cout << program->getRelation("tagged")->getSignature() << ' ' << program->getInternalRelations().size() << '\n';

  program->loadAll("facts");
  show("before", *path);
  program->run();
  show("loaded", *path);
  for (const auto& [text, word] : program->getSymbolTable()) std::cout << word << '=' << text << ' ';
  std::cout << '\n';

  program->insert(std::tuple("c", "b"), edge);
  show("waiting", *path);
  program->run();
  std::cout << program->contains(std::tuple("a", "a"), path) << program->getRelation("cyclic")->size() << '\n';

  program->purgeInputRelations();
  program->purgeOutputRelations();
  show("purged", *path);
  program->insert(std::tuple("x", "y"), edge);
  for (int i = 0; i < 1000; ++i) tag(*program, std::to_string(i), 1);
  program->run();
  show("anew", *path);

  calls = 0;
  tag(*program, "one more", 2);
  program->run();
  std::cout << program->getRelation("score")->size() << (calls < 10 ? " by an update\n" : " by a rerun\n");

  tag(*program, "zero", 0);
  try {
    program->run();
  } catch (const std::runtime_error& error) {
    std::cout << (std::strstr(error.what(), "graph.dl:15") != nullptr ? "refused\n" : error.what());
  }
  program->getRelation("tagged")->purge();
  tag(*program, "last", 3);
  program->run();
  program->printAll("out");
  program->dumpInputs();
}
