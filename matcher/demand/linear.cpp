#include "matcher/demand/linear.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

bool reads_own_view(const View& view, const Literal& literal) {
  const auto* term = std::get_if<Term>(&literal);
  return term != nullptr && predicate_of(*term) == view.predicate;
}

class LinearShapes {
 public:
  LinearShapes(const View& view, const Bits& bound)
      : view_(view), bound_(bound), free_(Bits::below(view.predicate.second) - bound) {}

  std::optional<LinearRule> of(const View::Rule& rule) {
    if (rule.copies) return LinearRule{};
    const std::vector<Literal>& literals = rule.left.literals;
    std::vector<std::size_t> reads;
    std::vector<Literal> rest;
    std::size_t all_reads = 0;
    for (std::size_t i = 0; i < literals.size(); ++i) {
      reads_own_view(view_, literals[i]) ? reads.push_back(i) : rest.push_back(literals[i]);
      for_each_literal(literals[i], [&](const Literal& inner) { all_reads += reads_own_view(view_, inner) ? 1 : 0; });
    }
    if (all_reads != reads.size()) return std::nullopt;
    if (reads.empty()) return LinearRule{};
    const auto term = [&](std::size_t i) -> const Term& { return std::get<Term>(literals[reads[i]]); };
    if (reads.size() == 1) {
      const Bits used = free_unknowns({rest});
      if (passes(bound_, rule.head(), term(0), used)) return LinearRule{LinearRule::Is::MovesFree, reads[0]};
      if (passes(free_, rule.head(), term(0), used) && leads_on(rule.head(), term(0), rest))
        return LinearRule{LinearRule::Is::MovesBound, reads[0]};
    }
    for (std::size_t first = 0; reads.size() == 2 && rest.empty() && first < 2; ++first) {
      if (doubles(rule.head(), term(first), term(1 - first)))
        return LinearRule{LinearRule::Is::Doubled, reads[first], reads[1 - first]};
    }
    return std::nullopt;
  }

  bool has_label = false;  // a doubled rule has a bound column that is the same in all three terms

 private:
  static bool are_distinct_unknowns(const std::vector<Operand>& operands) {
    return unknowns_of(operands).count() == operands.size();
  }

  // Whether these columns go from the term to the head, and nothing else looks at them.
  static bool passes(const Bits& columns, const Term& head, const Term& term, Bits used) {
    const std::vector<Operand> passed = operands_at(head.components, columns);
    const Bits others = Bits::below(static_cast<std::uint32_t>(head.components.size())) - columns;
    used |= unknowns_of(operands_at(head.components, others)) | unknowns_of(operands_at(term.components, others));
    return passed == operands_at(term.components, columns) && are_distinct_unknowns(passed) &&
           !unknowns_of(passed).meets(used);
  }

  // Whether the rest leads from the head's bound columns to the term's, without making up values for ever.
  bool leads_on(const Term& head, const Term& term, const std::vector<Literal>& rest) const {
    const std::vector<Operand> next = operands_at(term.components, bound_);
    Bits given = unknowns_of(operands_at(head.components, bound_));
    Bits found;
    bind_all(rest, found);
    return std::ranges::none_of(next, &Operand::is_any) && unknowns_of(next).within(found | given) &&
           bind_all(rest, given);
  }

  bool doubles(const Term& head, const Term& first, const Term& onward) {
    const std::vector<Operand> start = operands_at(head.components, bound_);
    const std::vector<Operand> next = operands_at(onward.components, bound_);
    const Bits middle = unknowns_of(operands_at(first.components, free_));
    if (start != operands_at(first.components, bound_) || !are_distinct_unknowns(start) ||
        middle.meets(unknowns_of(start)) || !passes(free_, head, onward, unknowns_of(first.components)))
      return false;
    for (std::size_t i = 0; i < next.size(); ++i) {
      if (next[i] != start[i] && !(next[i].is_unknown() && middle.has(next[i].value))) return false;
    }
    for (std::size_t i = 0; i < next.size(); ++i) has_label = has_label || next[i] == start[i];
    return true;
  }

  const View& view_;
  Bits bound_;
  Bits free_;
};

}  // namespace

std::vector<Operand> operands_at(std::span<const Operand> operands, const Bits& columns) {
  std::vector<Operand> chosen;
  columns.for_each([&](std::uint32_t column) { chosen.push_back(operands[column]); });
  return chosen;
}

std::optional<std::vector<LinearRule>> linear_rules(const View& view, const Bits& bound) {
  if (!view.recursive || !view.alone || view.best != Best::No || bound.empty()) return std::nullopt;
  LinearShapes shapes(view, bound);
  std::vector<LinearRule> rules;
  for (const View::Rule& rule : view.rules) {
    const std::optional<LinearRule> shape = shapes.of(rule);
    if (!shape) return std::nullopt;
    rules.push_back(*shape);
  }
  // The search takes a label from its seed, so no rule may change it on the way.
  const bool changes_label =
      shapes.has_label && std::ranges::count_if(rules, [](const LinearRule& rule) {
                            return rule.is == LinearRule::Is::MovesBound || rule.is == LinearRule::Is::Doubled;
                          }) > 1;
  return changes_label ? std::nullopt : std::optional(std::move(rules));
}

Bits carried_columns(const View& view) {
  Bits carried = view.alone ? Bits::below(view.predicate.second) : Bits();
  for (const View::Rule& rule : view.rules) {
    for (const Literal& outer : rule.copies ? std::span<const Literal>() : rule.left.literals) {
      for_each_literal(outer, [&](const Literal& literal) {
        for (std::uint32_t i = 0; reads_own_view(view, literal) && i < view.predicate.second; ++i) {
          if (std::get<Term>(literal).components[i] != rule.head().components[i]) carried.remove(i);
        }
      });
    }
  }
  return carried;
}

}  // namespace associon::matcher
