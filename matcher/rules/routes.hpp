#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <span>
#include <vector>

#include "matcher/boxes/match.hpp"

namespace associon::matcher {

// The runs expected of a match that keeps a rule up. A standing rule sees many changes, so an index soon pays.
inline constexpr double kUpkeepRuns = 32;

// A relation that a stratum reads but does not derive, with its net change since the stratum was last up to date.
struct Input {
  explicit Input(Relation& relation) : changes(relation), added(relation.width()), removed(relation.width()) {}

  bool changed() const { return !added.empty() || !removed.empty(); }

  storage::Changes changes;
  // Copies of the change, for as long as it is being routed.
  Relation added;
  Relation removed;
};
using Inputs = absl::flat_hash_map<const Relation*, std::unique_ptr<Input>>;

// Routes the changes of a stratum's inputs to its clauses, to find the solutions that were lost and gained.
class Routes {
 public:
  Routes(Context& context, const Inputs& inputs);
  ~Routes();

  // Both outputs, like the clause's query, must outlive this.
  void add(const Clause& clause, const std::vector<Operand>& row, Output& lost, Output& gained,
           const std::shared_ptr<Tally>& tally);

  // Emits at least the rows of all solutions that were lost. The stratum's own relations must be as they were.
  void emit_lost();
  // Emits rows of present solutions, at least all that the change made. It follows emit_lost().
  void emit_gained();

 private:
  struct Watched;
  struct Route;

  void find_groups(Route& route);
  void turn_back(const std::vector<Input*>& inputs, bool back);

  Context& context_;
  const Inputs& inputs_;
  std::vector<std::unique_ptr<Watched>> clauses_;
  std::vector<Route*> active_;
};

}  // namespace associon::matcher
