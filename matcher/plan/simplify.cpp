#include "matcher/plan/simplify.hpp"

#include <algorithm>

#include "matcher/plan/seek.hpp"

namespace associon::matcher {
namespace {

void propagate_constants(Context& context, Clause& clause, const Bits& in_slots) {
  Bits known;
  std::vector<Id> values;
  for (Bits before = Bits::only(0), tried; before != known;) {
    before = known;
    for (std::uint32_t number = 0; number < clause.conditions.size(); ++number) {
      const auto* bind = std::get_if<Bind>(clause.conditions[number]);
      if (bind == nullptr || tried.has(number) || !unknowns_of(bind->value).within(known) ||
          !is_formula(*clause.conditions[number]))
        continue;
      tried.add(number);
      values.resize(clause.query->unknowns.size());
      Id value = storage::kOm;
      if (known.has(bind->unknown) ||
          !Evaluator(bind->value, context.dictionary(), no_reader(), context.guard()).value(values.data(), value) ||
          value == storage::kOm)
        continue;
      known.add(bind->unknown);
      values[bind->unknown] = value;
    }
  }
  if (!known.meets(in_slots)) return;
  for (Slot& slot : clause.slots) {
    for (Operand& column : slot.columns) {
      if (column.is_unknown() && known.has(column.value)) column = Operand::constant(values[column.value]);
    }
  }
}

}  // namespace

void simplify(Context& context, Clause& clause, const Bits& given, std::list<Literal>& made) {
  if (clause.conditions.empty() || clause.slots.empty()) return;
  Bits in_slots;  // these are never om
  for (const Slot& slot : clause.slots) {
    if (!slot.negated) in_slots |= unknowns_of(slot.columns);
  }
  for (const Literal*& condition : clause.conditions) {
    const auto* bind = std::get_if<Bind>(condition);
    if (bind == nullptr || bind->value.op != Op::Tuple || bind->value.operands.empty() || bind->takes_om ||
        !(in_slots | given).has(bind->unknown) || !std::ranges::all_of(bind->value.operands, is_plain) ||
        !unknowns_of(bind->value).within(in_slots))
      continue;
    Unpack pattern{bind->unknown};
    for (const Expression& part : bind->value.operands) pattern.parts.push_back(operand_of(part));
    condition = &made.emplace_back(std::move(pattern));
  }
  propagate_constants(context, clause, in_slots);
}

}  // namespace associon::matcher
