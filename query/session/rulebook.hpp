#pragma once

#include <absl/container/flat_hash_map.h>

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "matcher/engine.hpp"
#include "query/language/lower.hpp"
#include "query/session/texts.hpp"
#include "query/souffle/program.hpp"

namespace associon::query {

// The standing rules, triggers and Soufflé programs. Each is defined in the engine and written in a note of the store,
// so that it is committed and rolled back with the associons, and compiled again when the database is opened.
class Rulebook {
 public:
  struct Entry {
    enum class Is : std::uint8_t { Rule, Constraint, Trigger, Program };
    Is is = Is::Rule;
    std::string name;
    bool named = true;   // by the user; the others get a name such as `path#1`
    bool pairs = false;  // `.set maps pairs`
    std::uint64_t order = 0;
    unsigned version = 0;  // of the lowering under which it was derived
    std::string text;      // the canonical `LEFT => RIGHT`, or the whole of a program

    // Whether it has something to do at the end of a sentence.
    bool reacts() const { return is == Is::Constraint || is == Is::Trigger; }
    // `rule NAME: LEFT => RIGHT.`, for any but a program.
    std::string sentence() const;
  };

  // Gives the engine the definitions that its store holds.
  Rulebook(matcher::Engine& engine, Texts& texts);

  // `source` is that of the rule's places. Both do nothing if the same is defined already.
  void define(const language::Rule& rule, const language::Environment& environment, const Loan& source);
  void define(const souffle::Program& program);
  void drop(const std::string& name);
  void after_rollback();

  // The definitions that an earlier release may have derived wrong associons by. Reads derive these anew in memory.
  const std::vector<std::string>& outdated() const { return outdated_; }
  // Derives them anew and commits that, so that it is done once. After an Error the caller must roll back.
  void upgrade();

  std::vector<const Entry*> entries() const;  // in order of definition
  std::vector<std::string> names() const;
  bool has_triggers_or_constraints() const { return reacting_ != 0; }
  // Null if no program has the name.
  std::shared_ptr<const souffle::Program> program(const std::string& name) const;
  // The numbers of components at which a definition derives, stores or declares the relation.
  const std::set<std::size_t>& arities(storage::Id name) const;
  bool declares(storage::Id name) const { return !arities(name).empty(); }

 private:
  void read_notes();
  std::shared_ptr<const matcher::Definition> compile(const Entry& entry);
  std::shared_ptr<const matcher::Definition> keep(const souffle::Program& program);
  bool is_defined(const Entry& entry) const;
  std::string free_name(const Entry& entry, const matcher::Statement& statement);
  void write(Entry entry, std::shared_ptr<const matcher::Definition> definition);
  void index_arities(const matcher::Definition& definition) const;
  void index(Entry entry);
  void unindex(const std::string& name);

  matcher::Engine& engine_;
  Texts& texts_;
  // An index of the notes.
  std::map<std::string, Entry> by_name_;
  std::multimap<std::string_view, const Entry*> by_text_;
  std::map<std::string, std::uint64_t> last_number_;  // in the names given out, by their stem
  mutable std::optional<absl::flat_hash_map<storage::Id, std::set<std::size_t>>> arities_;  // made when first needed
  std::vector<std::string> outdated_;
  std::uint64_t last_order_ = 0;
  std::size_t reacting_ = 0;
  bool changed_ = false;                                         // ever, so that a rollback may have changed the notes
  std::vector<std::weak_ptr<const souffle::Program>> programs_;  // alive while the engine has their definitions
};

}  // namespace associon::query
