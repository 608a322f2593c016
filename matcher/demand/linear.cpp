#include "matcher/demand/linear.hpp"

#include <algorithm>
#include <map>

#include "matcher/form/function.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"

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
      if (passes(free_, rule.head(), term(0), used) &&
          leads_on(operands_at(rule.head().components, bound_), operands_at(term(0).components, bound_), rest))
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

constexpr Function kNatural{"natural", 1, 1, [](Call& call) {
                              const Scalar number = call.operands[0];
                              if (number.is != Scalar::Is::Integer || number.integer < 0)
                                call.failure = "not a natural number";
                              return number;
                            }};

Expression as_natural(Expression value) {
  Expression call = Expression::of(Op::Call, {std::move(value)});
  call.function = &kNatural;
  return call;
}

// Takes the last column off a rule that adds something to it, and returns the unknown for what it adds.
std::optional<Unknown> take_sum_off(View::Rule& rule, const View& view) {
  std::vector<Literal>& literals = rule.left.literals;
  std::vector<Operand>& head = rule.right.front().term.components;
  const Operand total = head.back();
  head.pop_back();
  std::vector<Operand> read;
  for (Literal& literal : rule.copies ? std::span<Literal>() : literals) {
    if (!reads_own_view(view, literal)) continue;
    read.push_back(std::get<Term>(literal).components.back());
    std::get<Term>(literal).components.pop_back();
  }
  Expression added = Expression::of(total);
  if (!read.empty()) {
    const auto sum = std::ranges::find_if(literals, [&](const Literal& literal) {
      const auto* bind = std::get_if<Bind>(&literal);
      return bind != nullptr && Operand::unknown(bind->unknown) == total && bind->value.op == Op::Add;
    });
    if (sum == literals.end() || unknowns_of(read).count() != read.size()) return std::nullopt;
    std::vector<Expression> parts = std::get<Bind>(*sum).value.operands;
    literals.erase(sum);
    for (const Operand value : read) {
      const auto part =
          std::ranges::find_if(parts, [&](const Expression& e) { return is_plain(e) && operand_of(e) == value; });
      if (part == parts.end()) return std::nullopt;
      parts.erase(part);
    }
    added = parts.empty() ? Expression::of(Operand::constant(0)) : parts.front();
    read.push_back(total);
    if (unknowns_of(read).meets(free_unknowns(rule.left) | unknowns_of(head) | unknowns_of(added))) return std::nullopt;
  }
  const Unknown weight = add_unknown(rule);
  // A doubled rule adds nothing of its own, and must have no other literal.
  if (read.size() <= 2) literals.emplace_back(Bind{weight, as_natural(std::move(added)), true});
  return weight;
}

// The same view without its last column, if it is a least sum.
std::optional<View> without_sum(const View& view, std::vector<Unknown>& weights) {
  View rest = view;
  --rest.predicate.second;
  for (View::Rule& rule : rest.rules) {
    // No other term may be taken for one of the view's, and none of those may be left as it is.
    const auto is_read = [&](const View& read) {
      bool found = false;
      for (const Literal& outer : rule.copies ? std::span<Literal>() : rule.left.literals)
        for_each_literal(outer, [&](const Literal& literal) { found = found || reads_own_view(read, literal); });
      return found;
    };
    const std::optional<Unknown> weight = is_read(rest) ? std::nullopt : take_sum_off(rule, view);
    if (!weight || is_read(view)) return std::nullopt;
    weights.push_back(*weight);
  }
  return rest;
}

// Whether the exit has the terms of the step, but for the names of unknowns, and gives the value that the step goes to.
bool repeats_step(const View::Rule& exit, const View::Rule& step, std::size_t read, std::uint32_t bound) {
  std::map<Unknown, Unknown> forth;
  std::map<Unknown, Unknown> back;
  const auto agree = [&](Operand a, Operand b) {
    if (!a.is_unknown() || !b.is_unknown()) return a == b;
    return forth.try_emplace(a.value, b.value).first->second == b.value &&
           back.try_emplace(b.value, a.value).first->second == a.value;
  };
  std::vector<Literal> rest = step.left.literals;
  rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(read));
  return unknowns_of(exit.head().components).count() == 2 &&
         agree(exit.head().components[bound], step.head().components[bound]) &&
         agree(exit.head().components[1 - bound], std::get<Term>(step.left.literals[read]).components[bound]) &&
         std::ranges::equal(exit.left.literals, rest, [&](const Literal& one, const Literal& other) {
           const auto* a = std::get_if<Term>(&one);
           const auto* b = std::get_if<Term>(&other);
           return a != nullptr && b != nullptr && a->name == b->name && a->negated == b->negated &&
                  a->stored_only == b->stored_only && std::ranges::equal(a->components, b->components, agree);
         });
}

}  // namespace

std::vector<Operand> operands_at(std::span<const Operand> operands, const Bits& columns) {
  std::vector<Operand> chosen;
  columns.for_each([&](std::uint32_t column) { chosen.push_back(operands[column]); });
  return chosen;
}

bool leads_on(std::span<const Operand> from, std::span<const Operand> to, const std::vector<Literal>& literals) {
  Bits given = unknowns_of(from);
  Bits found;
  bind_all(literals, found);
  return std::ranges::none_of(to, &Operand::is_any) && unknowns_of(to).within(found | given) &&
         bind_all(literals, given);
}

std::optional<Factoring> factor(const View& whole, const Bits& bound) {
  using Is = LinearRule::Is;
  if (!whole.recursive || !whole.alone || whole.best == Best::Greatest || bound.empty()) return std::nullopt;
  Factoring factoring;
  std::optional<View> view = whole.best == Best::No ? whole : without_sum(whole, factoring.weights);
  if (!view) return std::nullopt;
  LinearShapes shapes(*view, bound);
  std::vector<std::size_t> steps;
  for (const View::Rule& rule : view->rules) {
    const std::optional<LinearRule> shape = shapes.of(rule);
    if (!shape || (shape->is == Is::MovesFree && whole.best != Best::No)) return std::nullopt;
    if (shape->is == Is::MovesBound || shape->is == Is::Doubled) steps.push_back(factoring.shapes.size());
    factoring.shapes.push_back(*shape);
  }
  // The search takes a label from its seed, so no rule may change it on the way.
  if (shapes.has_label && steps.size() > 1) return std::nullopt;
  factoring.rules = std::move(view->rules);
  if (steps.size() != 1 || whole.predicate.second != 2 || whole.best != Best::No || bound.count() != 1)
    return factoring;
  const LinearRule step = factoring.shapes[steps.front()];
  for (std::size_t i = 0; step.is == Is::MovesBound && i < factoring.rules.size(); ++i) {
    factoring.shapes[i].repeats_step =
        factoring.shapes[i].is == Is::Exit && !factoring.rules[i].copies &&
        repeats_step(factoring.rules[i], factoring.rules[steps.front()], step.read, bound.has(0) ? 0 : 1);
  }
  return factoring;
}

void fold_symmetry(View& view) {
  if (view.predicate.second != 2 || view.best != Best::No) return;
  const auto turns_round = [&](const View::Rule& rule) {
    const std::vector<Literal>& literals = rule.left.literals;
    const std::vector<Operand>& head = rule.head().components;
    return !rule.copies && literals.size() == 1 && reads_own_view(view, literals.front()) &&
           unknowns_of(head).count() == 2 &&
           std::get<Term>(literals.front()).components == std::vector{head[1], head[0]};
  };
  if (std::ranges::none_of(view.rules, turns_round)) return;
  View folded = view;
  std::erase_if(folded.rules, turns_round);
  const std::optional<Factoring> factoring = factor(folded, Bits::only(0));
  if (!factoring) return;
  for (std::size_t i = 0; i < factoring->rules.size(); ++i) {
    if (factoring->shapes[i].is == LinearRule::Is::Doubled) continue;
    if (factoring->shapes[i].is != LinearRule::Is::Exit) return;
    std::ranges::reverse(folded.rules.emplace_back(factoring->rules[i]).right.front().term.components);
  }
  view = std::move(folded);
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
