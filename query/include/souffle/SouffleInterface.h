#pragma once

#include <cctype>
#include <deque>
#include <fstream>
#include <list>
#include <mutex>
#include <regex>
#include <set>
#include <tuple>
#include <unordered_map>

#include "RecordTable.h"
#include "Relation.h"
#include "SymbolTable.h"

namespace souffle {

// One instance of a program, with relations of its own. One thread at a time may use it. A missing file, or an error in
// a rule, throws std::runtime_error and changes no relation.
class SouffleProgram {
 public:
  SouffleProgram(const associon::SouffleUnit& unit, std::size_t threads)
      : instance_(Relation::Instance::make(unit, [](std::string_view text) { std::cout << text << std::flush; })),
        threads_(threads) {
    for (const associon::SouffleRelation& about : instance_->relations()) {
      by_name_[about.name] = &relations_.emplace_back(*instance_, relations_.size(), symbols_);
    }
  }
  SouffleProgram(const SouffleProgram&) = delete;
  SouffleProgram& operator=(const SouffleProgram&) = delete;
  virtual ~SouffleProgram() = default;

  // After the first run, only what the insertions and purges bear on is derived again.
  void run() { instance_->run(static_cast<unsigned>(threads_)); }
  // Internal relations are never emptied, whatever the last argument.
  void runAll(const std::string& facts = "", const std::string& outputs = "", bool with_files = false,
              bool /*prune*/ = true) {
    if (with_files) loadAll(facts);
    run();
    if (with_files) printAll(outputs);
  }
  void loadAll(const std::string& folder = "") { instance_->load(folder); }
  void printAll(const std::string& folder = "") { instance_->store(folder); }
  void dumpInputs() { dump(&associon::SouffleRelation::input); }
  void dumpOutputs() { dump(&associon::SouffleRelation::output); }

  // Counts until the first run. 0 is one for each core.
  void setNumThreads(std::size_t count) { threads_ = count; }
  std::size_t getNumThreads() const { return threads_; }
  // The arguments of runAll() decide these.
  void setPerformIO(bool /*with_files*/) {}
  void setPruneImdtRels(bool /*prune*/) {}

  // Null, or nothing, if the program has no such relation or has inlined it.
  Relation* getRelation(const std::string& name) const {
    return by_name_.count(name) != 0 ? by_name_.at(name) : nullptr;
  }
  std::optional<std::size_t> getRelationSize(const std::string& name) const {
    return by_name_.count(name) != 0 ? std::optional(by_name_.at(name)->size()) : std::nullopt;
  }
  std::optional<std::string> getRelationName(const std::string& name) const {
    return by_name_.count(name) != 0 ? std::optional(name) : std::nullopt;
  }
  // The lists leave out an internal relation that no output depends on.
  std::vector<Relation*> getAllRelations() const {
    return those([](const auto& about) { return about.needed || about.input; });
  }
  std::vector<Relation*> getInputRelations() const { return those(std::mem_fn(&associon::SouffleRelation::input)); }
  std::vector<Relation*> getOutputRelations() const { return those(std::mem_fn(&associon::SouffleRelation::output)); }
  std::vector<Relation*> getInternalRelations() const {
    return those([](const auto& about) { return about.needed && !about.input && !about.output; });
  }
  void purgeInputRelations() { purge(getInputRelations()); }
  void purgeOutputRelations() { purge(getOutputRelations()); }
  void purgeInternalRelations() { purge(getInternalRelations()); }

  template <class... Values>
  void insert(const std::tuple<Values...>& values, Relation* relation) {
    relation->insert(row_of(values, relation));
  }
  template <class... Values>
  bool contains(const std::tuple<Values...>& values, Relation* relation) {
    return relation->contains(row_of(values, relation));
  }

  SymbolTable& getSymbolTable() { return symbols_; }
  RecordTable& getRecordTable() { return records_; }

 private:
  // These two give the instance's tables the types that hosts name.
  struct Symbols final : SymbolTable {
    explicit Symbols(associon::SouffleSymbols<RamDomain>& table) : to(table) {}
    iterator begin() const override { return to.begin(); }
    iterator end() const override { return to.end(); }
    bool weakContains(const std::string& text) const override { return to.weakContains(text); }
    RamDomain encode(const std::string& text) override { return to.encode(text); }
    const std::string& decode(RamDomain word) const override { return to.decode(word); }
    RamDomain unsafeEncode(const std::string& text) override { return to.encode(text); }
    const std::string& unsafeDecode(RamDomain word) const override { return to.decode(word); }
    std::pair<RamDomain, bool> findOrInsert(const std::string& text) override { return to.findOrInsert(text); }

    associon::SouffleSymbols<RamDomain>& to;
  };

  struct Records final : RecordTable {
    explicit Records(associon::SouffleRecords<RamDomain>& table) : to(table) {}
    void setNumLanes(std::size_t lanes) override { to.setNumLanes(lanes); }
    RamDomain pack(const RamDomain* fields, std::size_t count) override { return to.pack(fields, count); }
    RamDomain pack(const std::initializer_list<RamDomain>& fields) override { return to.pack(fields); }
    const RamDomain* unpack(RamDomain record, std::size_t count) const override { return to.unpack(record, count); }
    void enumerate(const Visitor& visit) const override { to.enumerate(visit); }

    associon::SouffleRecords<RamDomain>& to;
  };

  template <class Chosen>
  std::vector<Relation*> those(Chosen chosen) const {
    std::vector<Relation*> found;
    for (const associon::SouffleRelation& about : instance_->relations()) {
      if (chosen(about)) found.push_back(by_name_.at(about.name));
    }
    return found;
  }

  void dump(bool associon::SouffleRelation::*chosen) {
    for (std::size_t i = 0; i < relations_.size(); ++i) {
      if (instance_->relations()[i].*chosen) instance_->print(i);
    }
  }

  static void purge(const std::vector<Relation*>& relations) {
    for (Relation* each : relations) each->purge();
  }

  template <class Values>
  static tuple row_of(const Values& values, const Relation* relation) {
    tuple row(relation);
    std::apply([&](const auto&... value) { ((row << value), ...); }, values);
    return row;
  }

  std::unique_ptr<Relation::Instance> instance_;
  std::size_t threads_;
  Symbols symbols_{instance_->symbols()};
  Records records_{instance_->records()};
  std::deque<Relation> relations_;
  std::map<std::string, Relation*> by_name_;
};

// The file that `-g` writes defines one, which makes its program known under the file's name.
class ProgramFactory {
 public:
  ProgramFactory(associon::SouffleUnit unit, std::size_t threads) : unit_(std::move(unit)), threads_(threads) {
    known()[key_of(unit_.name)] = this;
  }
  ProgramFactory(const ProgramFactory&) = delete;
  ProgramFactory& operator=(const ProgramFactory&) = delete;
  ~ProgramFactory() {
    if (Known::iterator own = known().find(key_of(unit_.name)); own != known().end() && own->second == this) {
      known().erase(own);
    }
  }

  // The caller owns the result. Null if no program of this name is linked in.
  static SouffleProgram* newInstance(const std::string& name) {
    const auto found = known().find(key_of(name));
    return found == known().end() ? nullptr : found->second->make().release();
  }

  Own<SouffleProgram> make() const { return mk<SouffleProgram>(unit_, threads_); }

 private:
  using Known = std::map<std::string, const ProgramFactory*>;

  static Known& known() {
    static Known factories;
    return factories;
  }

  // Names that make the same C identifier are the same.
  static std::string key_of(std::string name) {
    std::replace_if(
        name.begin(), name.end(), [](unsigned char byte) { return std::isalnum(byte) == 0; }, '_');
    if (!name.empty() && name[0] >= '0' && name[0] <= '9') name[0] = '_';
    return name;
  }

  associon::SouffleUnit unit_;
  std::size_t threads_;
};

}  // namespace souffle
