#pragma once

#include <map>
#include <memory>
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
    std::string text;  // the canonical `LEFT => RIGHT`, or the whole of a program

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

  std::vector<const Entry*> entries() const;  // in order of definition
  std::vector<std::string> names() const;
  bool has_triggers_or_constraints() const { return reacting_ != 0; }
  // Null if no program has the name.
  std::shared_ptr<const souffle::Program> program(const std::string& name) const;
  // Whether a Soufflé program declares the relation, or a trigger stores in it.
  bool declares(storage::Id name) const;

 private:
  void read_notes();
  std::shared_ptr<const matcher::Definition> compile(const Entry& entry);
  std::shared_ptr<const matcher::Definition> keep(const souffle::Program& program);
  bool is_defined(const Entry& entry) const;
  std::string free_name(const Entry& entry, const matcher::Statement& statement);
  void write(Entry entry, std::shared_ptr<const matcher::Definition> definition);
  void index(Entry entry);
  void unindex(const std::string& name);

  matcher::Engine& engine_;
  Texts& texts_;
  // An index of the notes.
  std::map<std::string, Entry> by_name_;
  std::multimap<std::string_view, const Entry*> by_text_;
  std::map<std::string, std::uint64_t> last_number_;  // in the names given out, by their stem
  std::uint64_t last_order_ = 0;
  std::size_t reacting_ = 0;
  bool changed_ = false;                                         // ever, so that a rollback may have changed the notes
  std::vector<std::weak_ptr<const souffle::Program>> programs_;  // alive while the engine has their definitions
};

}  // namespace associon::query
