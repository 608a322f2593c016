#pragma once

#include <absl/container/flat_hash_map.h>

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "matcher/engine.hpp"
#include "query/functions/registry.hpp"
#include "query/language/lower.hpp"
#include "query/session/declarations.hpp"
#include "query/session/questions.hpp"
#include "query/session/texts.hpp"
#include "query/souffle/program.hpp"

namespace associon::query {

// The standing rules, views, triggers, Soufflé programs and declarations. Each is defined in the engine and written in
// a note of the store, so that it is committed and rolled back with the associons, and compiled again when the database
// is opened.
class Rulebook final : public language::Catalogue {
 public:
  struct Entry {
    enum class Is : std::uint8_t { Rule, Constraint, Trigger, Program, View };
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
  Rulebook(matcher::Engine& engine, Texts& texts, const souffle::Externals& externals);

  // `source` is that of the rule's places. Both do nothing if the same is defined already.
  void define(const language::Rule& rule, const language::Environment& environment, const Loan& source);
  void define(const souffle::Program& program);
  void drop(const std::string& name);
  // Replaces the old one. The associons are checked by check_declarations(), at the end of the sentence.
  void declare(language::Declaration declaration);
  void check_declarations() { declarations_.check(); }
  // In the rules and the declaration. Refuses a relation of a Soufflé program.
  void rename(const std::string& from, const std::string& to);
  void after_rollback();

  // Also for a relation of a Soufflé program.
  const language::Declaration* declaration(std::string_view relation) const override;
  std::vector<std::string> declared_names() const;  // sorted
  bool has_declarations() const { return !declarations_.empty() || !programs_.empty(); }
  const Declarations& declarations() const { return declarations_; }
  bool has_relation(std::string_view name) const override;
  bool mentions(std::string_view relation) const;  // in any definition
  const matcher::Function& function(std::string_view name) override { return externals_.functions->entry(name); }
  storage::Id clock() override { return engine_.clock(); }
  Questions& questions() { return questions_; }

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
  std::set<std::size_t> arities(storage::Id name) const;
  bool declares(storage::Id name) const { return !arities(name).empty(); }

 private:
  // What the definitions say of relations.
  struct Derived {
    absl::flat_hash_map<storage::Id, std::set<std::size_t>> arities;
    std::map<std::string, language::Declaration, std::less<>> declarations;  // of Soufflé programs
  };

  void read_notes();
  language::Environment stored_environment(const Entry& entry);
  std::pair<language::Implication, Loan> parse_rule(const Entry& entry);
  const Derived& derived() const;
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
  souffle::Externals externals_;
  Declarations declarations_{engine_};
  Questions questions_{engine_};
  // An index of the notes.
  std::map<std::string, Entry> by_name_;
  std::multimap<std::string_view, const Entry*> by_text_;
  std::map<std::string, std::uint64_t> last_number_;  // in the names given out, by their stem
  mutable std::optional<Derived> derived_;            // made when first needed
  std::vector<std::string> outdated_;
  std::uint64_t last_order_ = 0;
  std::size_t reacting_ = 0;
  bool changed_ = false;                                         // ever, so that a rollback may have changed the notes
  std::vector<std::weak_ptr<const souffle::Program>> programs_;  // alive while the engine has their definitions
};

}  // namespace associon::query
