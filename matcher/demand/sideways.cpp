#include "matcher/demand/sideways.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {

void Sideways::add(Step step, const Bits& unknowns) {
  const auto number = static_cast<std::uint32_t>(steps_.size());
  const Bits needs = unknowns & bound_;
  Bits support = steps_for(needs) | Bits::only(number);
  if (step.computes) needs.for_each([&](Unknown unknown) { support |= known_.at(unknown).anchor; });
  if (step.cyclic) cyclic_steps_.add(number);
  const bool finite = step.finite;
  steps_.push_back({std::move(step), unknowns});
  const double rows = rows_of(support);
  (unknowns - bound_).for_each([&](Unknown unknown) { known_[unknown] = {support, {}, rows}; });
  bound_ |= unknowns;
  if (!finite) return;
  (unknowns - finite_).for_each([&](Unknown unknown) { known_.at(unknown).anchor = support; });
  finite_ |= unknowns;
}

Bits Sideways::steps_for(const Bits& unknowns) const {
  Bits steps;
  unknowns.for_each([&](Unknown unknown) { steps |= known_.at(unknown).steps; });
  return steps;
}

double Sideways::rows_of(const Bits& steps) const {
  double rows = 1;
  steps.for_each([&](std::uint32_t step) { rows *= std::max(1.0, steps_[step].rows); });
  return rows;
}

Body Sideways::body_for(const Bits& unknowns) const {
  Body body;
  Bits bound;
  steps_for(unknowns).for_each([&](std::uint32_t number) {
    std::ranges::copy(steps_[number].literals, std::back_inserter(body.literals));
    bound |= steps_[number].unknowns;
  });
  std::ranges::copy_if(filters_, std::back_inserter(body.literals), [&](const Literal& filter) {
    const Bits tested = unknowns_of(filter);
    return !tested.empty() && tested.within(bound);
  });
  return body;
}

const Term* Sideways::only_term_for(const Bits& unknowns) const {
  const Bits steps = steps_for(unknowns);
  const Term* term = nullptr;
  steps.for_each([&](std::uint32_t number) {
    if (steps.count() == 1 && steps_[number].literals.size() == 1)
      term = std::get_if<Term>(&steps_[number].literals.front());
  });
  return term;
}

bool Sideways::is_cyclic(const Bits& unknowns) const { return steps_for(unknowns).meets(cyclic_steps_); }

double Sideways::values_of(const Bits& unknowns) const {
  double combinations = 1;
  unknowns.for_each([&](Unknown unknown) { combinations *= known_.at(unknown).values; });
  return std::min(combinations, rows_of(steps_for(unknowns)));
}

Sideways Sideways::acyclic() const {
  Sideways rest = *this;
  for (const auto& [unknown, known] : known_) {
    if (known.steps.meets(cyclic_steps_)) rest.bound_.remove(unknown);
    if ((known.steps | known.anchor).meets(cyclic_steps_)) rest.finite_.remove(unknown);
  }
  return rest;
}

}  // namespace associon::matcher
