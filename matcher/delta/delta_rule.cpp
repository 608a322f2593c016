#include "matcher/delta/delta_rule.hpp"

namespace associon::matcher {

Driver Driver::present(const Read& read, Relation& rows) {
  return {&rows, read.columns, read.monotone ? read.slot : std::nullopt};
}

Driver Driver::changed(const Read& read, Relation& rows) { return {&rows, read.columns}; }

Clause DeltaRule::clause() const {
  Clause result = *clause_;
  Slot slot{.relation = driver_.rows, .columns = driver_.columns, .transient = true};
  if (driver_.in_place_of) {
    result.slots[*driver_.in_place_of] = std::move(slot);
    return result;
  }
  // A read inside a condition may have unknowns that are local to it.
  const Bits outer = bound_by(result).value_or(Bits());
  for (Operand& column : slot.columns) {
    if (column.is_unknown() && !outer.has(column.value)) column = Operand::any();
  }
  result.slots.push_back(std::move(slot));
  return result;
}

std::uint64_t DeltaRule::run() {
  if (changed().empty()) return 0;
  if (boxes_ == nullptr) return match().run();
  if (const auto emitted = boxes_->route(changed().table(), driver_.columns, driver_.in_place_of, *output_))
    return *emitted;
  const double before = work_on_this_thread();
  const std::uint64_t emitted = match().run();
  boxes_->note_join(changed().size(), work_on_this_thread() - before);
  return emitted;
}

Match& DeltaRule::match() {
  if (!match_) match_ = std::make_unique<Match>(*context_, clause(), *row_, *output_, expected_runs_);
  return *match_;
}

}  // namespace associon::matcher
