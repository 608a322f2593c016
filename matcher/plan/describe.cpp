#include <absl/strings/str_join.h>
#include <fmt/core.h>

#include "matcher/expression/wording.hpp"
#include "matcher/plan/plan.hpp"

namespace associon::matcher {
namespace {

class Describer {
 public:
  Describer(const Context& context, const Clause& clause, const Plan& plan)
      : clause_(clause), plan_(plan), wording_(context.dictionary(), *clause.query) {}

  std::string text() const {
    std::string out;
    for (const Stage& stage : plan_.stages) {
      for (const Step& step : stage.steps) {
        if (step.does != Step::Does::Batch) out += fmt::format("  {:>10.0f}  {}\n", step.bindings, action(step));
      }
      const bool sets = !stage.steps.empty() && stage.steps.back().use == Step::Use::Emit;
      out += fmt::format("  {:>10}  {} ({}){}\n", "", stage.scratch ? "project to" : "emit", values(stage.output),
                         sets ? ", a whole set at a time" : "");
    }
    return out;
  }

 private:
  std::string value(Register number) const {
    const std::size_t unknowns = clause_.query->unknowns.size();
    return wording_.of(number < unknowns ? Operand::unknown(number)
                                         : Operand::constant(plan_.constants[number - unknowns]));
  }

  template <class Numbers>
  std::string values(const Numbers& numbers) const {
    return absl::StrJoin(numbers, ", ", [&](std::string* out, Register number) { *out += value(number); });
  }

  std::string slot(std::uint32_t number) const {
    if (number == clause_.slots.size()) return "the projection";
    if (number > clause_.slots.size()) return "a column of " + slot(number - projection_image(clause_, 0));
    const Slot& slot = clause_.slots[number];
    const RelationKey& key = slot.relation->key();
    std::string text = slot.transient  ? "(the change"
                       : key.name == 0 ? "(an index"
                                       : "(" + wording_.of(Operand::constant(key.name));
    for (std::uint32_t column = 0; column < key.arity; ++column) text += ", " + wording_.of(slot.columns[column]);
    return text + ")";
  }

  std::string axis(const Step& step) const {
    std::string text = fmt::format(
        "{} {} in {}", step.use == Step::Use::Any ? "some" : "axis", value(step.axis),
        absl::StrJoin(step.slots, " ∩ ", [&](std::string* out, std::uint32_t number) { *out += slot(number); }));
    for (const std::uint32_t number : step.absent) text += " − " + slot(number);
    for (const Filter& filter : step.filters) text += " where " + wording_.of(*clause_.conditions[filter.condition]);
    return text;
  }

  std::string seek(const Step& step) const {
    std::vector<std::string> conditions;
    step.seek->conditions.for_each(
        [&](std::uint32_t number) { conditions.push_back(wording_.of(*clause_.conditions[number])); });
    std::string text = "search " + slot(step.index);
    if (!conditions.empty()) text += " where " + absl::StrJoin(conditions, " and ");
    return text + (!step.seek->by_extreme ? "" : step.seek->descends ? ", greatest first" : ", least first");
  }

  std::string action(const Step& step) const {
    if (step.does == Step::Does::Axis) return axis(step);
    if (step.does == Step::Does::Condition) {
      const std::string condition = wording_.of(*clause_.conditions[step.index]);
      if (step.solved) return fmt::format("solve {} for {}", condition, value(*step.solved));
      return (step.binds.empty() ? "test " : "bind ") + condition;
    }
    if (step.seek) return seek(step);
    const Access& access = step.access;
    const char* verb = step.does == Step::Does::Scan     ? "scan"
                       : step.does == Step::Does::Lookup ? "look up"
                       : step.negated                    ? "rule out"
                                                         : "check";
    std::string text = fmt::format("{} {}", verb, slot(step.index));
    if (!access.key.empty()) text += " by " + values(access.key);
    Registers taken;
    for (const Access::Take& take : access.takes) {
      if (step.binds.has(take.into)) taken.push_back(take.into);
    }
    if (!taken.empty()) text += " for " + values(taken);
    if (!access.projected && access.set_column + 1 != access.relation->width())
      text += fmt::format(", in the index to column {}", access.set_column + 1);
    return text;
  }

  const Clause& clause_;
  const Plan& plan_;
  Wording wording_;
};

}  // namespace

std::string describe(const Context& context, const Clause& clause, const Plan& plan) {
  return Describer(context, clause, plan).text();
}

}  // namespace associon::matcher
