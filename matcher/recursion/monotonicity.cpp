#include "matcher/recursion/monotonicity.hpp"

#include <algorithm>

#include "matcher/form/function.hpp"
#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

using Assumption = Monotonicity::Assumption;
using Path = decltype(Assumption::path);

// How a value depends on the column that is followed: it rises with these parts of it, taken lexicographically.
struct Trend {
  struct Part {
    Path path;
    bool strict = true;
    bool unchanged = true;  // the part itself, and nothing computed from it
  };
  std::vector<Part> parts;
  bool is_tuple = false;  // one that the rule builds
};

// The Op that a functor of Soufflé stands for, as far as rising goes; Call for `min` and `max`.
std::optional<Op> rising_op(const Expression& expression) {
  if (expression.op != Op::Call) return expression.op;
  const std::string_view name = expression.function->name;
  if (expression.function->state != nullptr || expression.operands.size() < 2) return std::nullopt;
  if (name == "min" || name == "max") return Op::Call;
  if (name == "+") return Op::Add;
  if (name == "-") return Op::Subtract;
  if (name == "*") return Op::Multiply;
  return name == "/" ? std::optional(Op::Div) : std::nullopt;
}

// Follows one column of a row that a derivation reads, to see what a better value there does.
class Flow {
 public:
  Flow(const storage::Dictionary& dictionary, const Derivation& derivation, const Slot& source, std::uint32_t column,
       std::vector<Assumption>& assumptions)
      : dictionary_(dictionary), derivation_(derivation), source_(source), column_(column), assumptions_(assumptions) {
    learn(source.columns[column].value, Trend{{{}}});
  }

  // Whether the solution stays one when the value gets better in this direction, or changes at all if there is none.
  bool keeps_solution(Best best) {
    for (Bits before; before != fed_;) {
      before = fed_;
      for (const Literal* condition : derivation_.clause.conditions) spread(*condition);
    }
    for (const Slot& slot : derivation_.clause.slots) {
      for (std::uint32_t i = 0; i < slot.columns.size(); ++i) {
        if (feeds(slot.columns[i]) && (&slot != &source_ || i != column_)) return false;
      }
    }
    return std::ranges::all_of(derivation_.clause.conditions, [&](const Literal* condition) {
      if (!unknowns_of(*condition).meets(fed_) || binders_.contains(condition)) return true;
      const auto* test = std::get_if<Test>(condition);
      return test != nullptr && best != Best::No && is_bound(test->condition, best);
    });
  }

  bool feeds(Operand operand) const { return operand.is_unknown() && fed_.has(operand.value); }
  bool rises(Operand operand) { return rises(trends_.at(operand.value)); }
  bool rises_strictly(Operand operand) {
    const std::optional<Trend>& trend = trends_.at(operand.value);
    if (!rises(trend) || !trend->parts.front().path.empty() || !trend->parts.front().strict) return false;
    if (!trend->parts.front().unchanged) assume({}, Assumption::Is::Integer);
    return true;
  }

 private:
  void learn(Unknown unknown, std::optional<Trend> trend) {
    fed_.add(unknown);
    trends_[unknown] = std::move(trend);
  }

  void assume(Path path, Assumption::Is is, std::size_t length = 0) {
    Assumption assumption{column_, std::move(path), is, length};
    if (std::ranges::find(assumptions_, assumption) == assumptions_.end())
      assumptions_.push_back(std::move(assumption));
  }

  void spread(const Literal& literal) {
    const Bits used = unknowns_of(literal);
    if (!used.meets(fed_) || used.within(fed_) || binders_.contains(&literal)) return;
    if (const auto* bind = std::get_if<Bind>(&literal); bind != nullptr && !fed_.has(bind->unknown)) {
      learn(bind->unknown, trend_of(bind->value));
    } else if (bind != nullptr && bind->value.op == Op::Variable) {
      learn(bind->value.value, trends_.at(bind->unknown));
    } else if (const auto* unpack = std::get_if<Unpack>(&literal); unpack != nullptr && !fed_.has(unpack->whole)) {
      std::vector<Expression> parts;
      for (const Operand part : unpack->parts) parts.push_back(Expression::of(part));
      if (std::ranges::any_of(unpack->parts, &Operand::is_any)) return;
      learn(unpack->whole, trend_of(Expression::of(Op::Tuple, std::move(parts))));
    } else if (unpack == nullptr || !take_apart(*unpack)) {
      return;
    }
    binders_.insert(&literal);
  }

  bool take_apart(const Unpack& unpack) {
    const std::optional<Trend> whole = trends_.at(unpack.whole);
    if (!whole || whole->is_tuple || !whole->parts.front().unchanged) return false;
    const auto tests = [&](Operand part) {
      return !part.is_any() && (part.is_constant() || feeds(part) || std::ranges::count(unpack.parts, part) > 1);
    };
    if (std::ranges::any_of(unpack.parts, tests)) return false;
    assume(whole->parts.front().path, Assumption::Is::Tuple, unpack.parts.size());
    for (std::uint32_t i = 0; i < unpack.parts.size(); ++i) {
      Trend part = *whole;
      part.parts.front().path.push_back(i);
      if (unpack.parts[i].is_unknown()) learn(unpack.parts[i].value, std::move(part));
    }
    return true;
  }

  // -1, 0 or 1 for a constant number.
  std::optional<int> sign_of(const Expression& expression) const {
    if (expression.op == Op::Real) return sign_of(expression.operands.front());
    if (expression.op != Op::Constant || storage::kind_of(expression.value) != storage::Kind::Number)
      return std::nullopt;
    return std::clamp(dictionary_.compare(expression.value, storage::small_id(0)), -1, 1);
  }

  // Whether it is plainly a name, tuple or set, on which arithmetic means something else.
  bool is_no_number(const Expression& expression) const {
    const auto builds = [&](const Literal* literal) {
      const auto* unpack = std::get_if<Unpack>(literal);
      return unpack != nullptr && unpack->whole == expression.value;
    };
    if (expression.op == Op::Variable) return std::ranges::any_of(derivation_.clause.conditions, builds);
    return expression.op == Op::Tuple || expression.op == Op::Set ||
           (expression.op == Op::Constant && !sign_of(expression));
  }

  // Of an expression that depends on the column; nothing if it may fall.
  std::optional<Trend> trend_of(const Expression& expression) {
    if (expression.op == Op::Variable) return trends_.at(expression.value);
    if (expression.body) return std::nullopt;
    Trend result{.is_tuple = expression.op == Op::Tuple};
    for (const Expression& operand : expression.operands) {
      if (!unknowns_of(operand).meets(fed_)) continue;
      const std::optional<Trend> trend = trend_of(operand);
      if (!trend || (trend->is_tuple && !result.is_tuple)) return std::nullopt;
      result.parts.insert(result.parts.end(), trend->parts.begin(), trend->parts.end());
    }
    return result.is_tuple ? std::optional(std::move(result)) : computed(expression, result.parts);
  }

  std::optional<Trend> computed(const Expression& expression, std::span<const Trend::Part> inputs) {
    const std::optional<Op> op = rising_op(expression);
    const auto& operands = expression.operands;
    Trend::Part part{inputs.front().path, std::ranges::all_of(inputs, &Trend::Part::strict), false};
    if (!op || std::ranges::any_of(inputs, [&](const Trend::Part& input) { return input.path != part.path; }))
      return std::nullopt;
    if (op == Op::Call) return Trend{{{part.path, false, false}}};
    if (std::ranges::any_of(operands, [&](const Expression& operand) { return is_no_number(operand); }))
      return std::nullopt;
    const auto has_sign = [&](int least) {
      return std::ranges::any_of(operands, [&](const Expression& operand) { return sign_of(operand) >= least; });
    };
    const bool binary = operands.size() == 2;
    if (op == Op::Multiply && binary && has_sign(0)) {
      part.strict = part.strict && has_sign(1);
    } else if (op == Op::Real || ((op == Op::Divide || op == Op::Div) && binary && sign_of(operands[1]) == 1)) {
      part.strict = false;
    } else if (op != Op::Add && (op != Op::Subtract || !binary || unknowns_of(operands[1]).meets(fed_))) {
      return std::nullopt;
    }
    assume(part.path, Assumption::Is::Number);
    return Trend{{std::move(part)}};
  }

  // A better tuple is better in one part and equal in all before it. So a part counts only after those before it, and
  // only if they cannot have become equal on the way.
  bool rises(const std::optional<Trend>& trend) {
    if (!trend) return false;
    std::vector<const Trend::Part*> earlier;
    const auto is_settled = [&](const Path& path) {
      return std::ranges::any_of(earlier, [&](const Trend::Part* part) {
        return part->strict && part->path.size() <= path.size() &&
               std::equal(part->path.begin(), part->path.end(), path.begin());
      });
    };
    for (const Trend::Part& part : trend->parts) {
      if (!earlier.empty() && !earlier.back()->strict) return false;
      // Doubles can be rounded to one.
      if (!earlier.empty() && !earlier.back()->unchanged) assume(earlier.back()->path, Assumption::Is::Integer);
      if (is_settled(part.path)) continue;
      for (Path before; before.size() < part.path.size();) {
        const std::uint32_t position = part.path[before.size()];
        for (before.push_back(0); before.back() < position; ++before.back()) {
          if (!is_settled(before)) return false;
        }
      }
      earlier.push_back(&part);
    }
    return true;
  }

  // Whether the condition still holds for a better value.
  bool is_bound(const Expression& condition, Best best) {
    if (!unknowns_of(condition).meets(fed_)) return true;
    if (condition.op == Op::And || condition.op == Op::Or)
      return std::ranges::all_of(condition.operands,
                                 [&](const Expression& operand) { return is_bound(operand, best); });
    const std::optional<Inequality> inequality = inequality_of(condition);
    if (!inequality || unknowns_of(best == Best::Least ? *inequality->high : *inequality->low).meets(fed_))
      return false;
    const std::optional<Trend> trend = trend_of(best == Best::Least ? *inequality->low : *inequality->high);
    if (!rises(trend)) return false;
    assume(trend->parts.front().path, Assumption::Is::OfOneKind);
    return true;
  }

  const storage::Dictionary& dictionary_;
  const Derivation& derivation_;
  const Slot& source_;
  std::uint32_t column_;
  std::vector<Assumption>& assumptions_;
  Bits fed_;
  absl::flat_hash_map<Unknown, std::optional<Trend>> trends_;  // of each fed unknown
  absl::flat_hash_set<const Literal*> binders_;
};

// Whether a row that beats the one read here gives a row that beats or equals the one derived.
bool keeps_order(const storage::Dictionary& dictionary, const Derivation& derivation, const Read& read,
                 Monotonicity& monotonicity) {
  const Preference& source = monotonicity.preferences.at(read.relation);
  const auto found = monotonicity.preferences.find(derivation.target);
  const Preference* target = found == monotonicity.preferences.end() ? nullptr : &found->second;
  // Rows that differ in a payload or in a second column both stay, unless one is strictly better where that is asked.
  const bool needs_strictness = target != nullptr && (target->has_payload || target->ordered.size() > 1);
  bool changes_row = false;
  Bits strictly_better;
  for (std::uint32_t column = 0; column < read.columns.size(); ++column) {
    if (source.key.has(column) || read.columns[column].is_any()) continue;
    if (!read.slot || !read.columns[column].is_unknown()) return false;
    const Preference::Column* from = source.find(column);
    Flow flow(dictionary, derivation, derivation.clause.slots[*read.slot], column,
              monotonicity.assumptions[read.relation]);
    if (!flow.keeps_solution(from != nullptr ? from->best : Best::No)) return false;
    for (std::uint32_t i = 0; i < derivation.row.size(); ++i) {
      if (!flow.feeds(derivation.row[i])) continue;
      changes_row = true;
      if (target == nullptr || target->key.has(i)) return false;
      const Preference::Column* to = target->find(i);
      if (to == nullptr) continue;
      if (from == nullptr || from->best != to->best || !flow.rises(derivation.row[i])) return false;
      if (needs_strictness && to->strict && from->strict && flow.rises_strictly(derivation.row[i]))
        strictly_better.add(i);
    }
  }
  return !changes_row || !needs_strictness ||
         std::ranges::all_of(target->ordered, [&](const Preference::Column& column) {
           return !column.strict || strictly_better.has(column.number);
         });
}

}  // namespace

std::optional<Monotonicity> monotonicity_of(Context& context, std::span<const Derivation> recursion,
                                            std::span<const Derivation> subsumptions) {
  std::optional<Preferences> preferences = preferences_of(recursion, subsumptions);
  if (!preferences) return std::nullopt;
  Monotonicity result{*std::move(preferences)};
  if (result.preferences.empty()) return result;
  for (const Derivation& derivation : recursion) {
    for (const Read& read : reads_of(context, derivation.clause)) {
      if (!result.preferences.contains(read.relation)) continue;
      if (!read.monotone || !keeps_order(context.dictionary(), derivation, read, result)) return std::nullopt;
    }
  }
  return result;
}

bool AssumptionCheck::passes(std::size_t number, Id value) {
  const Assumption& assumption = assumptions_[number];
  for (const std::uint32_t position : assumption.path) {
    if (storage::kind_of(value) != storage::Kind::Tuple || position >= dictionary_.parts(value).size()) return false;
    value = dictionary_.parts(value)[position];
  }
  const storage::Kind kind = storage::kind_of(value);
  switch (assumption.is) {
    case Assumption::Is::Number:
      return kind == storage::Kind::Number;
    case Assumption::Is::Integer:
      return storage::is_small(value) ||
             (kind == storage::Kind::Number && Scalar::of_id(dictionary_, value).is != Scalar::Is::Real);
    case Assumption::Is::Tuple:
      return kind == storage::Kind::Tuple && dictionary_.parts(value).size() == assumption.length;
    default:
      if (!kinds_[number]) kinds_[number] = kind;
      return kinds_[number] == kind;
  }
}

bool AssumptionCheck::passes(const Table& rows) {
  bool all = true;
  if (assumptions_.empty()) return true;
  rows.for_each_row([&](Row row) {
    for (std::size_t i = 0; i < assumptions_.size(); ++i) all = all && passes(i, row[assumptions_[i].column]);
  });
  return all;
}

}  // namespace associon::matcher
