#include "matcher/recursion/pruning.hpp"

#include <algorithm>

#include "matcher/tuning.hpp"

namespace associon::matcher {

bool only_chooses(const ChoiceDomain& choice) {
  return choice.joins.empty() && !choice.limit && choice.rounds == nullptr;
}

Pruning::Pruning(Context& context, PruningRules rules, absl::FunctionRef<Relation*(const Relation&)> added_to)
    : context_(context), rules_(rules), domains_(context, rules.choices) {
  for (const ChoiceDomain* choice : rules.choices) {
    if (choice->rounds != nullptr) *choice->rounds = 0;
    if (!choice->joins.empty()) lattices_.try_emplace(&context.visible(choice->name, choice->arity), context, *choice);
  }
  for (const Derivation& subsumption : rules.subsumptions) {
    Output& subsumed = subsumed_.try_emplace(subsumption.target, *added_to(*subsumption.target)).first->second.rows;
    for (const Read& read : reads_of(context, subsumption.clause)) {
      Relation* added = added_to(*read.relation);
      if (added == nullptr) continue;
      const bool loses = read.relation == subsumption.target && read.columns == subsumption.row;
      (loses ? new_losers_ : new_winners_)
          .emplace_back(context, subsumption.clause, Driver::present(read, *added), subsumption.row, subsumed,
                        tuning.expected_rounds);
    }
  }
}

void Pruning::admit(Relation& target, Table& rows) {
  if (full_) rows.clear();
  domains_.admit(target, rows);
  if (const auto found = lattices_.find(&target); found != lattices_.end()) found->second.merge(rows);
}

bool Pruning::reviews() const {
  return !rules_.subsumptions.empty() ||
         !std::ranges::all_of(rules_.choices, [](const ChoiceDomain* choice) { return only_chooses(*choice); });
}

void Pruning::remove_subsumed(std::vector<DeltaRule>& rules) {
  for (DeltaRule& rule : rules) rule.run();
  for (auto& [target, subsumed] : subsumed_) {
    Table rows = subsumed.rows.take();
    target->erase(rows);
    subsumed.added.erase(rows);
  }
}

void Pruning::review() {
  for (auto& [target, lattice] : lattices_) {
    Table replaced = lattice.take_replaced();
    target->erase(replaced);
  }
  // New rows that are subsumed go first, and so subsume no older row: of two equally good ones, the older stays.
  remove_subsumed(new_losers_);
  remove_subsumed(new_winners_);
  ++rounds_;
  for (const ChoiceDomain* choice : rules_.choices) {
    if (choice->rounds != nullptr) *choice->rounds = rounds_;
    full_ = full_ || (choice->limit && context_.visible(choice->name, choice->arity).size() >= *choice->limit);
  }
}

}  // namespace associon::matcher
