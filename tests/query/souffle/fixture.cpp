#include "tests/query/souffle/fixture.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <fstream>
#include <sstream>

namespace associon {

std::string read_file(const std::filesystem::path& file) {
  std::ostringstream text;
  text << std::ifstream(file, std::ios::binary).rdbuf();
  return text.str();
}

Souffle::Souffle() {
  std::string name = (std::filesystem::temp_directory_path() / "associon-souffle-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
  folder = name;
  open();
}

Souffle::~Souffle() {
  database_.reset();
  std::filesystem::remove_all(folder);
}

void Souffle::open(bool stored, bool print_all) {
  Options options{.threads = 2, .input_folder = folder, .output_folder = print_all ? "-" : folder};
  if (stored) options.folder = folder / "database";
  options.listener.on_text = [this](std::string_view text) { printed_ += text; };
  options.listener.on_rows = [this](const Rows& rows) {
    rows.write(Format::Tsv, false, [this](std::string_view text) { return !(printed_ += text).empty(); });
  };
  options.listener.on_diagnostic = [this](const Diagnostic& diagnostic) {
    if (diagnostic.level == Diagnostic::Level::Warning) warnings.push_back(diagnostic.message);
  };
  database_.reset();
  database_ = std::make_unique<Database>(options);
}

void Souffle::write(const std::string& name, const std::string& text) const {
  std::ofstream(folder / name, std::ios::binary) << text;
}

std::string Souffle::run(const std::string& program) {
  write("program.dl", program);
  return run_file(folder / "program.dl");
}

std::string Souffle::run_file(const std::filesystem::path& file) { return outcome(database_->run_file(file)); }
std::string Souffle::enter(const std::string& text) { return outcome(database_->enter(text)); }

std::string Souffle::outcome(const Status& status) {
  std::string errors;
  for (const Diagnostic& error : status.errors) errors += fmt::format("{}: {}\n", error.line, error.message);
  const std::string printed = std::exchange(printed_, {});
  return status.ok() ? printed : errors;
}

}  // namespace associon
