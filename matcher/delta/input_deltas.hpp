#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <vector>

#include "matcher/delta/delta_rule.hpp"
#include "matcher/delta/inputs.hpp"
#include "matcher/delta/totals.hpp"

namespace associon::matcher {

// The delta rules of a stratum's clauses over the changes of its inputs: they find the solutions lost and gained.
class InputDeltas {
 public:
  InputDeltas(Context& context, const Inputs& inputs);
  ~InputDeltas();

  // Both outputs, like the clause's query, must outlive this. Returns the clause's boxes, for its other delta rules.
  KeptBoxes* add(const Clause& clause, const std::vector<Operand>& row, Output& lost, Output& gained,
                 const std::shared_ptr<Tally>& tally);

  // Calls `update`, which must call emit_lost() and then emit_gained() unless it returns false. Meanwhile aggregates
  // are answered from their kept totals.
  bool during(absl::FunctionRef<bool()> update);
  // Emits at least the rows of all solutions that were lost. The stratum's own relations must be as they were.
  void emit_lost();
  // Emits rows of present solutions, at least all that the change made.
  void emit_gained();

  void for_each_rule(absl::FunctionRef<void(const DeltaRule&)> visit);

 private:
  struct Watched;
  struct Term;

  void prepare(Term& term);
  void find_groups(Term& term);
  void in_old_state(const std::vector<Input*>& inputs, absl::FunctionRef<void()> read);
  void run(Term& term, DeltaRule& rule);

  Context& context_;
  const Inputs& inputs_;
  std::vector<std::unique_ptr<Watched>> clauses_;
  std::vector<Term*> active_;
  absl::flat_hash_map<const Body*, std::unique_ptr<Totals>> totals_;  // null for an aggregate that cannot be kept
};

}  // namespace associon::matcher
