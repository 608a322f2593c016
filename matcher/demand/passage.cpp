#include "matcher/demand/passage.hpp"

#include <algorithm>

#include "matcher/demand/linear.hpp"
#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

// Rules that permute many columns could have a station for each permutation.
constexpr std::size_t kMostStations = 32;

// Where a rule of `from` takes the passed columns to, through the term at `read`.
std::optional<Passage::Station> next_station(const Views& views, const Passage::Station& from, const View::Rule& rule,
                                             std::size_t read, bool passes_bound) {
  const Term& term = std::get<Term>(rule.left.literals[read]);
  const std::vector<Operand> passed = from.passed_of(rule.head());
  Passage::Station to{views.find(term)};
  for (const Operand operand : passed) {
    const auto found = std::ranges::find(term.components, operand);
    if (found == term.components.end()) return std::nullopt;
    to.passed.push_back(static_cast<std::uint32_t>(found - term.components.begin()));
  }
  if (unknowns_of(passed).count() != passed.size()) return std::nullopt;
  if (passes_bound) return to;

  std::vector<Literal> rest = rule.left.literals;
  rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(read));
  const std::vector<Operand> here = operands_at(rule.head().components, from.others());
  const std::vector<Operand> there = operands_at(term.components, to.others());
  const Bits looked_at = free_unknowns({rest}) | unknowns_of(here) | unknowns_of(there);
  if (unknowns_of(passed).meets(looked_at) || !leads_on(here, there, rest)) return std::nullopt;
  return to;
}

std::optional<Passage> passage_of(const Views& views, const View& view, const Bits& columns, bool passes_bound) {
  const auto is_in_recursion = [&](const Literal& literal) {
    const auto* term = std::get_if<Term>(&literal);
    const View* read = term != nullptr ? views.find(*term) : nullptr;
    return read != nullptr && read->component == view.component;
  };
  Passage passage{passes_bound, {{&view}}};
  columns.for_each([&](std::uint32_t column) { passage.stations.front().passed.push_back(column); });
  for (std::size_t at = 0; at < passage.stations.size(); ++at) {
    const Passage::Station from = passage.stations[at];
    if (from.view->best != Best::No || at == kMostStations) return std::nullopt;
    for (const View::Rule& rule : from.view->rules) {
      Passage::Step& step = passage.steps.emplace_back(Passage::Step{at, &rule});
      const std::vector<Literal>& literals = rule.left.literals;
      std::size_t reads = 0;
      for (const Literal& literal : rule.copies ? std::span<const Literal>() : literals)
        for_each_literal(literal, [&](const Literal& inner) { reads += is_in_recursion(inner) ? 1 : 0; });
      if (reads == 0) continue;
      step.read = std::ranges::find_if(literals, is_in_recursion) - literals.begin();
      if (reads > 1 || step.read == literals.size()) return std::nullopt;
      const std::optional<Passage::Station> to = next_station(views, from, rule, step.read, passes_bound);
      if (!to) return std::nullopt;
      step.next = std::ranges::find(passage.stations, *to) - passage.stations.begin();
      if (step.next == passage.stations.size()) passage.stations.push_back(*to);
    }
  }
  return passage;
}

}  // namespace

Bits Passage::Station::others() const {
  Bits columns = Bits::below(view->predicate.second);
  for (const std::uint32_t column : passed) columns.remove(column);
  return columns;
}

std::vector<Operand> Passage::Station::passed_of(const Term& term) const {
  std::vector<Operand> operands(passed.size());
  std::ranges::transform(passed, operands.begin(), [&](std::uint32_t column) { return term.components[column]; });
  return operands;
}

std::optional<Passage> find_passage(const Views& views, const View& view, const Bits& bound) {
  if (!view.recursive || view.order_matters || bound.empty()) return std::nullopt;
  if (std::optional<Passage> passage = passage_of(views, view, bound, true)) return passage;
  return passage_of(views, view, Bits::below(view.predicate.second) - bound, false);
}

}  // namespace associon::matcher
