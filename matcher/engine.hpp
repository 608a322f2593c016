#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "matcher/form/form.hpp"
#include "matcher/request.hpp"
#include "matcher/settings.hpp"
#include "storage/store.hpp"

namespace associon::matcher {

class Question;   // matcher/views/question.hpp
class ViewGains;  // matcher/views/view_gains.hpp
class Reader;     // matcher/expression/evaluator.hpp

// Runs the rule form against a store. One thread calls it, inside Workers::run. After an Error from any function the
// caller must roll back. Derived relations are brought up to date when they are read, and at a savepoint or commit.
class Engine {
 public:
  Engine(storage::Store& store, Settings settings);
  ~Engine();

  storage::Store& store();
  Settings& settings();

  // Runs a closure to its end; a statement is a closure of one.
  void run(std::span<const Statement> members);
  // Runs one round on every solution, open or not.
  void update(const Statement& statement);
  Answer ask(const Query& query);
  // For a query with clauses, or one that is asked many times. The question must not outlive the engine.
  std::shared_ptr<Question> prepare(Request request);
  Answer ask(Question& question, storage::Row parameters, Window window = {});
  bool holds(const Query& query);
  // The expression has no free unknown; `scope` describes its local ones. The result may be om.
  Id evaluate(const Expression& expression, const Query& scope);
  // Solves bodies whose unknowns `scope` describes. It, and the bodies, must outlive the reader, and nothing may be
  // written meanwhile. A failure is an Error.
  std::unique_ptr<Reader> reader(const Query& scope);
  // Runs the triggers and checks the constraints. It costs nothing if there are none.
  void end_sentence();

  // The name of a scratch relation of one column, which holds the seconds at the last begin_transaction().
  Id clock();
  void begin_transaction();

  // The relation that facts are written to.
  storage::Relation& stored(Id name, std::uint32_t arity);
  // The one that reads see, up to date. A view, or a deferred rule, is derived for the occasion, as far as it has
  // `values` in `columns`, and stays until the next take_stats(), commit or rollback.
  storage::Relation& visible(Id name, std::uint32_t arity, const storage::Bits& columns = {}, storage::Row values = {});
  // The one that is kept, which is up to date only after refresh(). Of a view, that is its stored associons.
  storage::Relation& held(Id name, std::uint32_t arity);
  void refresh(storage::Relation& relation);
  // Those whose changes the store does not show: views, now or at the last commit, and rules that were then underived.
  std::vector<storage::RelationKey> keys_without_changes() const;
  bool has_views() const;
  bool is_view(Id name) const;
  // Null unless a view derives associons of this name and length. It must not outlive the engine, or the view.
  std::unique_ptr<ViewGains> follow_view(Id name, std::uint32_t arity);
  // Whether this process has stored in a relation of that name, or emptied one.
  bool was_written(Id name) const;
  // The names and lengths that have a stored associon or a rule; `part` tells which of them are derived.
  std::vector<storage::RelationKey> relations();

  // Adds a definition, or replaces the one of its name in its place. Refuses cycles through `non` and misuse of
  // `least`.
  void define(std::shared_ptr<const Definition> definition);
  // Declares the definitions of a database just opened, whose derived relations and triggers are settled already.
  // What the `outdated` ones among them derive may be wrong, and is derived anew when it is read or at a commit.
  void restore(std::vector<std::shared_ptr<const Definition>> definitions, std::span<const std::string> outdated = {});
  // Empties the indexes of record parts that an earlier release kept for a program, if no definition derives them.
  void clear_orphans();
  bool drop(const std::string& name);
  const std::vector<std::shared_ptr<const Definition>>& definitions() const;
  // Derives everything anew and returns the relations that differed. The caller rolls back.
  std::vector<storage::RelationKey> rederive();

  // As in Store, but definitions are covered too. Savepoints and commits fall between sentences.
  void savepoint();
  void release();
  void rollback();
  // Brings all derived relations up to date, so that Store::for_each_change shows what commit() will write.
  void refresh();
  void commit();
  // Whether the last commit left some relation to be derived when it is read. With a disk, none does.
  bool left_underived() const;
  // Calls `read` with the associons and definitions of the last commit. It costs as much as undoing the transaction.
  void as_committed(absl::FunctionRef<void()> read);

  // The plan for a statement at the present sizes, as lines of text.
  std::string explain(const Statement& statement);
  std::string explain(Request request);
  // The work done since the last call, by statement.
  std::vector<StatementStats> take_stats();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace associon::matcher
