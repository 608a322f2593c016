#include "matcher/recursion/preference.hpp"

#include <algorithm>

#include "matcher/boxes/output.hpp"
#include "matcher/form/function.hpp"
#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

bool is_unknown(const Expression& expression, Operand unknown) {
  return expression.op == Op::Variable && unknown == Operand::unknown(expression.value);
}

// Lowering adds it as the last condition: a row does not subsume itself.
bool says_rows_differ(const Literal& literal) {
  const auto* test = std::get_if<Test>(&literal);
  return test != nullptr && (test->condition.op == Op::NotEqual || test->condition.op == Op::Or);
}

bool add_column(Preference& preference, const Literal& literal, const Slot& worse, const Slot& better) {
  const auto* test = std::get_if<Test>(&literal);
  const std::optional<Inequality> inequality = test != nullptr ? inequality_of(test->condition) : std::nullopt;
  for (std::uint32_t i = 0; inequality && i < worse.columns.size(); ++i) {
    const bool least =
        is_unknown(*inequality->low, better.columns[i]) && is_unknown(*inequality->high, worse.columns[i]);
    const bool greatest =
        is_unknown(*inequality->low, worse.columns[i]) && is_unknown(*inequality->high, better.columns[i]);
    if ((!least && !greatest) || preference.key.has(i) || preference.find(i) != nullptr) continue;
    preference.ordered.push_back({i, least ? Best::Least : Best::Greatest, inequality->strict});
    return true;
  }
  return false;
}

std::optional<Preference> preference_of(const Derivation& subsumption) {
  const std::vector<Slot>& slots = subsumption.clause.slots;
  const auto& conditions = subsumption.clause.conditions;
  const auto is_own = [&](const Slot& slot) { return slot.relation == subsumption.target && !slot.negated; };
  if (slots.size() != 2 || !std::ranges::all_of(slots, is_own) || conditions.size() < 2 ||
      !says_rows_differ(*conditions.back()))
    return std::nullopt;
  const std::size_t first = slots[0].columns == subsumption.row ? 0 : 1;
  const Slot& worse = slots[first];
  const Slot& better = slots[1 - first];
  const std::uint32_t width = subsumption.target->width();
  Preference preference;
  for (std::uint32_t i = 0; i < width; ++i) {
    if (!worse.columns[i].is_unknown() || !better.columns[i].is_unknown()) return std::nullopt;
    if (worse.columns[i] == better.columns[i]) preference.key.add(i);
  }
  const Bits unknowns = unknowns_of(worse.columns) | unknowns_of(better.columns);
  if (worse.columns != subsumption.row || unknowns.count() != 2 * width - preference.key.count()) return std::nullopt;
  for (const Literal* condition : std::span(conditions).first(conditions.size() - 1)) {
    if (!add_column(preference, *condition, worse, better)) return std::nullopt;
  }
  preference.has_payload = preference.key.count() + preference.ordered.size() < width;
  if (preference.has_payload && std::ranges::none_of(preference.ordered, &Preference::Column::strict))
    return std::nullopt;
  if (!preference.has_payload && preference.ordered.size() == 1) preference.ordered.front().strict = true;
  return preference;
}

}  // namespace

bool Preference::is_as_good(const storage::Dictionary& dictionary, Row row, Row other) const {
  return std::ranges::all_of(ordered, [&](const Column& column) {
    return compare_best(dictionary, column.best, row[column.number], other[column.number]) <= 0;
  });
}

const Preference::Column* Preference::find(std::uint32_t column) const {
  const auto found = std::ranges::find(ordered, column, &Column::number);
  return found == ordered.end() ? nullptr : &*found;
}

std::optional<Preferences> preferences_of(std::span<const Derivation> derivations,
                                          std::span<const Derivation> subsumptions) {
  Preferences preferences;
  for (const Derivation& derivation : derivations) {
    const std::uint32_t last = derivation.target->width() - 1;
    if (derivation.best != Best::No)
      preferences.try_emplace(derivation.target, Preference{Bits::below(last), {{last, derivation.best}}});
  }
  for (const Derivation& derivation : derivations) {
    if (derivation.unites) preferences.erase(derivation.target);
  }
  for (const Derivation& subsumption : subsumptions) {
    std::optional<Preference> preference = preference_of(subsumption);
    if (!preference || !preferences.try_emplace(subsumption.target, *std::move(preference)).second) return std::nullopt;
  }
  return preferences;
}

std::optional<Inequality> inequality_of(const Expression& condition) {
  const auto of = [](const Expression& comparison, bool less, bool strict) {
    return Inequality{&comparison.operands[less ? 0 : 1], &comparison.operands[less ? 1 : 0], strict};
  };
  const Op op = condition.op;
  if (op >= Op::Less && op <= Op::GreaterEqual)
    return of(condition, op == Op::Less || op == Op::LessEqual, op == Op::Less || op == Op::Greater);
  // Soufflé's floats are compared by functors that give 1 or 0.
  if (op != Op::Equal || condition.operands[0].op != Op::Call || !is_plain(condition.operands[1]) ||
      operand_of(condition.operands[1]) != Operand::constant(1))
    return std::nullopt;
  const std::string_view name = condition.operands[0].function->name;
  if (name != "<" && name != "<=" && name != ">" && name != ">=") return std::nullopt;
  return of(condition.operands[0], name.front() == '<', name.size() == 1);
}

}  // namespace associon::matcher
