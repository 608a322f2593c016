#include "matcher/plan/seek.hpp"

#include <algorithm>

#include "matcher/expression/primitive.hpp"
#include "matcher/form/limit.hpp"

namespace associon::matcher {
namespace {

// Definitions are followed only so deep, since each may double an expression.
constexpr std::size_t kDeepestDefinition = 5;

constexpr std::uint32_t kNoCondition = ~0U;

// What one condition says about the slot: `core` is over its unknowns, and the limit's expressions over bound ones.
struct Tie {
  std::uint32_t condition = 0;
  Expression core;
  bool is_key = false;  // `core` equals the limit's target
  Seek::Limit limit;
  bool lower = false;
  bool upper = false;
  bool moves = false;  // with the binding
};
using Ties = std::vector<Tie>;

// The ties that limit one expression.
struct Limited {
  std::string signature;
  std::vector<const Tie*> ties;
  bool lower = false;
  bool upper = false;
  bool moves = false;
  bool point = false;
  int rank() const { return (point ? 4 : 0) + (lower && upper && moves ? 2 : 0) + (moves ? 1 : 0); }
};

class SeekFinder {
 public:
  SeekFinder(const storage::Dictionary& dictionary, const Clause& clause, const Slot& slot, const Bits& bound,
             const Bits& open)
      : dictionary_(dictionary), slot_(slot), bound_(bound), own_(unknowns_of(slot.columns)), wanted_(own_ - bound) {
    open.for_each([&](std::uint32_t number) {
      const Literal* literal = clause.conditions[number];
      if (std::holds_alternative<Unpack>(*literal) || is_formula(*literal)) definitions_.push_back(literal);
    });
    open.for_each([&](std::uint32_t number) {
      condition_ = number;
      const Literal& literal = *clause.conditions[number];
      add(literal, ties_);
      if (alternatives_.empty()) add_alternatives(literal);
    });
  }

  std::vector<Seek> find(const std::optional<Extreme>& extreme) {
    std::vector<Seek> seeks;
    if (extreme && wanted_.has(extreme->unknown) &&
        (!extreme->offset || unknowns_of(*extreme->offset).within(bound_))) {
      Ties ties = ties_;
      if (extreme->offset) {
        ties.push_back({kNoCondition,
                        variable(extreme->unknown),
                        false,
                        {.op = Op::NotEqual, .target = *extreme->offset, .numeric = true}});
      }
      Seek& seek = seeks.emplace_back(Seek{.by_extreme = true, .descends = extreme->greatest});
      add_way(seek, ties, extreme->unknown);
    }
    if (std::ranges::any_of(ties_, &Tie::moves)) {
      add_way(seeks.emplace_back(), ties_, {});
      // Where many rows share the values that are searched by, the index need not copy them.
      Seek narrow{.covers = false};
      add_way(narrow, ties_, {});
      const Bits& columns = narrow.ways.front().shape.columns;
      if (slot_.relation->sharing(columns) > 8 && !wanted_.within(taken_by(columns))) seeks.back() = std::move(narrow);
    } else if (!ties_.empty() && bound_.empty()) {
      add_way(seeks.emplace_back(Seek{.fixed = true}), ties_, {});
    }
    if (!alternatives_.empty()) {
      Seek& seek = seeks.emplace_back();
      for (Ties& branch : alternatives_) {
        branch.insert(branch.end(), ties_.begin(), ties_.end());
        add_way(seek, branch, {});
      }
    }
    return seeks;
  }

 private:
  // Finding ties

  // With the unknowns that are neither bound nor the slot's replaced by their definitions.
  std::optional<Expression> expand(Expression e) {
    if (e.op == Op::Variable && !bound_.has(e.value) && !own_.has(e.value)) return define(e.value);
    for (Expression& operand : e.operands) {
      std::optional<Expression> expanded = expand(std::move(operand));
      if (!expanded) return std::nullopt;
      operand = *std::move(expanded);
    }
    return e;
  }

  std::optional<Expression> define(Unknown unknown) {
    for (const Literal* literal : definitions_) {
      if (in_use_.size() > kDeepestDefinition || std::ranges::count(in_use_, literal) > 0) continue;
      std::optional<Expression> value = definition_in(*literal, unknown);
      if (!value) continue;
      in_use_.push_back(literal);
      value = expand(*std::move(value));
      in_use_.pop_back();
      if (value) return value;
    }
    return std::nullopt;
  }

  static std::optional<Expression> definition_in(const Literal& literal, Unknown unknown) {
    if (const auto* bind = std::get_if<Bind>(&literal); bind != nullptr && !bind->takes_om) {
      if (bind->unknown == unknown) return as_bound(bind->value, bind->strict);
      if (bind->value.op == Op::Variable && bind->value.value == unknown) return variable(bind->unknown);
    } else if (const auto* unpack = std::get_if<Unpack>(&literal)) {
      const auto part = std::ranges::find(unpack->parts, Operand::unknown(unknown));
      if (part != unpack->parts.end() && !unpack->computes(*part))
        return part_of(variable(unpack->whole), part - unpack->parts.begin());
    }
    return std::nullopt;
  }

  static Expression variable(Unknown unknown) { return Expression::of(Operand::unknown(unknown)); }

  void add(const Literal& literal, Ties& ties) {
    in_use_ = {&literal};
    if (const auto* unpack = std::get_if<Unpack>(&literal)) {
      for (std::size_t i = 0; i < unpack->parts.size(); ++i) {
        const Operand part = unpack->parts[i];
        if (part.is_any() || part == Operand::constant(storage::kOm) || unpack->computes(part)) continue;
        const Expression left = part_of(variable(unpack->whole), i);
        const Expression right = Expression::of(part);
        add(Comparison{Op::Equal, &left, &right}, ties);
      }
    } else if (!is_formula(literal)) {
      return;
    } else if (const auto* test = std::get_if<Test>(&literal)) {
      add(test->condition, ties);
    } else if (const auto& bind = std::get<Bind>(literal); !bind.takes_om) {
      const Expression left = variable(bind.unknown);
      const Expression right = bind.strict ? as_bound(bind.value, true) : bind.value;
      add(Comparison{Op::Equal, &left, &right}, ties);
    }
  }

  void add(const Expression& condition, Ties& ties) {
    if (const std::optional<Comparison> comparison = comparison_in(condition)) return add(*comparison, ties);
    if (condition.op == Op::Call && condition.function == find_function("starts_with")) {
      const std::optional<Expression> name = expand(condition.operands[0]);
      const std::optional<Expression> start = expand(condition.operands[1]);
      if (name && start) add_start(*name, *start, std::nullopt, ties);
    }
    if (condition.op != Op::And) return;
    for (const Expression& operand : condition.operands) add(operand, ties);
  }

  void add(const Comparison& comparison, Ties& ties) {
    std::optional<Expression> far = expand(*comparison.left);
    std::optional<Expression> near = far ? expand(*comparison.right) : std::nullopt;
    if (!far || !near) return;
    const bool swaps = unknowns_of(*near).meets(wanted_);
    if (swaps == unknowns_of(*far).meets(wanted_)) return;
    if (swaps) std::swap(far, near);
    const Op op = swaps ? mirrored(comparison.op) : comparison.op;
    const bool alone = unknowns_of(*far).within(own_);
    Tie tie{condition_, *far, op == Op::Equal && alone, {.op = op, .target = *near, .numeric = comparison.numeric}};
    tie.lower = op != Op::Less && op != Op::LessEqual;
    tie.upper = op != Op::Greater && op != Op::GreaterEqual;
    tie.moves = !alone || !unknowns_of(*near).empty();
    // An index on the wrapped value itself serves even where it wraps.
    const Isolated isolated = isolate(*far, wanted_, [&](const Layer& layer) {
      return layer.is != Layer::Is::Times && !(alone && layer.is == Layer::Is::Int32);
    });
    const auto is_rounding = [](const Layer& layer) { return layer.is == Layer::Is::Rounded; };
    if (!tie.is_key && !std::ranges::all_of(isolated.layers, is_rounding)) peel(isolated, tie);
    if (unknowns_of(tie.core).within(own_) && (tie.lower || tie.upper)) return ties.push_back(std::move(tie));
    if (op == Op::Equal && primitive_of(*far) == Primitive::Substring && far->operands[1].op == Op::Constant &&
        far->operands[1].value == 0 && !unknowns_of(far->operands[2]).meets(wanted_))
      add_start(far->operands[0], *near, far->operands[2], ties);
  }

  // The names that start alike lie together.
  void add_start(const Expression& name, const Expression& start, std::optional<Expression> length, Ties& ties) const {
    if (!unknowns_of(name).within(own_) || !unknowns_of(name).meets(wanted_) || unknowns_of(start).meets(wanted_))
      return;
    ties.push_back({condition_,
                    name,
                    false,
                    {.op = Op::In, .target = start, .length = std::move(length)},
                    true,
                    true,
                    !unknowns_of(start).empty()});
  }

  static void peel(const Isolated& isolated, Tie& tie) {
    tie.core = *isolated.core;
    tie.limit.numeric = true;
    for (const Layer& layer : isolated.layers) {
      tie.limit.layers.push_back(layer.is);
      if (layer.operand != nullptr) tie.limit.operands.push_back(*layer.operand);
      if (layer.is == Layer::Is::From || layer.is == Layer::Is::Negate) std::swap(tie.lower, tie.upper);
      if (layer.is == Layer::Is::Absolute) tie.lower = tie.upper;
    }
  }

  // An `or` is of use if every side of it is.
  void add_alternatives(const Literal& literal) {
    const auto* test = std::get_if<Test>(&literal);
    if (test != nullptr && test->condition.op == Op::Or && is_formula(literal)) {
      for (const Expression& side : test->condition.operands) add(side, alternatives_.emplace_back());
    } else if (const auto* either = std::get_if<Either>(&literal)) {
      for (const Body& branch : either->branches) {
        Ties& ties = alternatives_.emplace_back();
        const std::size_t outer = definitions_.size();
        for (const Literal& inner : branch.literals) {
          if (is_formula(inner)) definitions_.push_back(&inner);
        }
        for (const Literal& inner : branch.literals) add(inner, ties);
        definitions_.resize(outer);
      }
    }
    const auto moves = [](const Ties& ties) { return std::ranges::any_of(ties, &Tie::moves); };
    if (!std::ranges::all_of(alternatives_, moves)) alternatives_.clear();
  }

  // Shaping an index

  // Over columns in place of unknowns. These are added to the shape.
  Expression on_columns(Expression e, IndexShape& shape) const {
    if (e.op == Op::Variable) {
      e.value = std::ranges::find(slot_.columns, Operand::unknown(e.value)) - slot_.columns.begin();
      shape.columns.add(e.value);
    }
    for (Expression& operand : e.operands) operand = on_columns(std::move(operand), shape);
    return e;
  }

  Bits taken_by(const Bits& columns) const {
    Bits unknowns;
    columns.for_each([&](std::uint32_t column) { unknowns |= unknowns_of({&slot_.columns[column], 1}); });
    return unknowns;
  }

  void add_keys(Seek& seek, Seek::Way& way, const Ties& ties) const {
    IndexShape& shape = way.shape;
    for (std::uint32_t column = 0; column < slot_.columns.size(); ++column) {
      const Operand operand = slot_.columns[column];
      const bool known = operand.is_constant() || (operand.is_unknown() && bound_.has(operand.value));
      if (known || (seek.covers && operand.is_unknown())) shape.columns.add(column);
      if (!known) continue;
      shape.keys.push_back(variable(column));
      way.keys.push_back(Expression::of(operand));
    }
    for (const bool paths : {true, false}) {
      for (const Tie& tie : ties) {
        if (!tie.is_key || is_path(tie.core) != paths) continue;
        shape.keys.push_back(on_columns(tie.core, shape));
        way.keys.push_back(tie.limit.target);
        seek.conditions.add(tie.condition);
        (tie.moves ? way.exponent : way.factor) /= 3;
      }
      if (paths) shape.paths = shape.keys.size();
    }
  }

  IndexShape::Measure add_limits(Seek& seek, Seek::Way& way, const Limited& limited, bool on_reach) const {
    IndexShape::Measure measure{on_columns(limited.ties.front()->core, way.shape)};
    for (const Tie* tie : limited.ties) {
      way.limits.emplace_back(tie->limit).on_reach = on_reach;
      measure.numeric = measure.numeric || tie->limit.numeric;
      measure.textual = measure.textual || tie->limit.op == Op::In;
      if (tie->condition != kNoCondition) seek.conditions.add(tie->condition);
    }
    return measure;
  }

  // The most telling first.
  static std::vector<Limited> limited_by(const Ties& ties) {
    std::vector<Limited> all;
    for (const Tie& tie : ties) {
      if (tie.is_key) continue;
      const std::string signature = signature_of(tie.core);
      const auto found = std::ranges::find(all, signature, &Limited::signature);
      Limited& limited = found != all.end() ? *found : all.emplace_back(Limited{signature});
      limited.ties.push_back(&tie);
      limited.lower |= tie.lower;
      limited.upper |= tie.upper;
      limited.moves |= tie.moves;
      limited.point |= tie.limit.op == Op::Equal;
    }
    std::ranges::stable_sort(all, std::greater(), &Limited::rank);
    return all;
  }

  // Of three or more limits on one side each, an index can go by two. The ends of an interval exclude far more together
  // than an end and, say, a number that only keeps each pair from coming twice. That shows in how seldom one row
  // passes both limits if they are set at the values of another.
  void put_best_pair_first(std::vector<Limited>& all) const {
    constexpr std::size_t kSampled = 24;
    const auto is_plain_limit = [](const Limited& limited) {
      return limited.rank() == 1 && limited.ties.front()->core.op == Op::Variable;
    };
    const auto plain = static_cast<std::size_t>(std::ranges::count_if(all, is_plain_limit));
    if (plain < 3 || all.front().rank() > 1) return;
    std::ranges::stable_sort(all, std::greater(), is_plain_limit);
    const Table& table = slot_.relation->table();
    std::vector<std::vector<Id>> rows;
    for (Table::Entry entry = 0; entry < table.entry_count(); entry += table.entry_count() / kSampled + 1) {
      if (table.image(entry).empty()) continue;
      table.join_row(table.key(entry), table.image(entry).first(), rows.emplace_back(table.width()).data());
    }
    const auto passes = [&](const Limited& limited, const std::vector<Id>& row, const std::vector<Id>& other) {
      const auto column =
          std::ranges::find(slot_.columns, Operand::unknown(limited.ties.front()->core.value)) - slot_.columns.begin();
      const int ordering = dictionary_.compare(row[column], other[column]);
      return limited.lower ? ordering >= 0 : ordering <= 0;
    };
    std::tuple<std::size_t, std::size_t, std::size_t> best{SIZE_MAX, 0, 1};
    for (std::size_t second = 1; second < plain; ++second) {
      for (std::size_t first = 0; first < second; ++first) {
        std::size_t passed = 0;
        for (const std::vector<Id>& other : rows)
          passed += std::ranges::count_if(
              rows, [&](const auto& row) { return passes(all[first], row, other) && passes(all[second], row, other); });
        best = std::min(best, {passed, first, second});
      }
    }
    std::swap(all[0], all[std::get<1>(best)]);
    std::swap(all[1], all[std::get<2>(best)]);
  }

  void add_way(Seek& seek, const Ties& ties, std::optional<Unknown> first) {
    Seek::Way& way = seek.ways.emplace_back();
    IndexShape& shape = way.shape;
    add_keys(seek, way, ties);
    std::vector<Limited> all = limited_by(ties);
    if (!first) put_best_pair_first(all);
    const auto order =
        first ? std::ranges::find(all, signature_of(variable(*first)), &Limited::signature) : all.begin();
    if (order != all.end()) {
      shape.order = add_limits(seek, way, *order, false);
      const bool window = order->lower && order->upper && order->moves;
      way.exponent /= order->point ? 3 : window ? 2 : 1;
      way.factor /= window ? 1 : 2;
    } else if (first) {
      shape.order = {on_columns(variable(*first), shape)};
    }
    const auto reach = order == all.begin() && !all.empty() ? order + 1 : all.begin();
    if (reach != all.end() && reach->moves && (order == all.end() || order->rank() < 2)) {
      shape.reach = add_limits(seek, way, *reach, true);
      shape.reach_is_greatest = reach->lower;
      way.exponent /= 2;
      way.factor *= 4;
    }
    add_guards(shape);
    // A last column takes no more room than a count in its place, and lets other slots share the index.
    const std::uint32_t width = slot_.relation->width();
    if (seek.covers && shape.columns.count() + 1 == width && slot_.relation->sharing(shape.columns) < 1.1 &&
        alternatives_.empty()) {
      shape.columns = Bits::below(width);
      seek.repeats = true;
    }
    shape.finish(slot_.relation->width());
  }

  void add_guards(IndexShape& shape) {
    const auto may_fail = [](const std::optional<IndexShape::Measure>& measure) {
      return measure && (measure->numeric || measure->textual || !is_path(measure->value));
    };
    if (shape.keys.size() == shape.paths && !may_fail(shape.order) && !may_fail(shape.reach)) return;
    in_use_.clear();
    for (const Literal* literal : definitions_) {
      const auto* test = std::get_if<Test>(literal);
      const std::optional<Expression> guard = test != nullptr ? expand(test->condition) : std::nullopt;
      if (guard && unknowns_of(*guard).within(own_)) shape.guards.push_back(on_columns(*guard, shape));
    }
  }

  const storage::Dictionary& dictionary_;
  const Slot& slot_;
  const Bits& bound_;
  Bits own_;
  Bits wanted_;
  std::vector<const Literal*> definitions_;
  std::vector<const Literal*> in_use_;  // no literal defines an unknown for itself
  std::uint32_t condition_ = 0;
  Ties ties_;
  std::vector<Ties> alternatives_;
};

}  // namespace

std::optional<Extreme> extreme_of(const Expression& aggregate) {
  if (aggregate.op != Op::Min && aggregate.op != Op::Max) return std::nullopt;
  Bits locals;
  for (const Unknown local : aggregate.body->locals) locals.add(local);
  const Isolated value =
      isolate(aggregate.operands[0], locals, [](const Layer& layer) { return layer.is < Layer::Is::Negate; });
  if (value.core->op != Op::Variable || value.layers.size() > 1 || !is_formula(aggregate.operands[0]))
    return std::nullopt;
  Extreme extreme{value.core->value, aggregate.op == Op::Max};
  for (const Layer& layer : value.layers) {
    extreme.offset = *layer.operand;
    extreme.greatest = extreme.greatest != (layer.is == Layer::Is::From);
  }
  return extreme;
}

bool is_formula(const Expression& e) {
  return !e.body && e.op != Op::Relation &&
         (e.function == nullptr || (e.function->pure && e.function->state == nullptr)) &&
         std::ranges::all_of(e.operands, [](const Expression& operand) { return is_formula(operand); });
}

bool is_formula(const Literal& literal) {
  return (std::holds_alternative<Test>(literal) || std::holds_alternative<Bind>(literal)) &&
         is_formula(*expression_of(literal));
}

std::vector<Seek> find_seeks(const storage::Dictionary& dictionary, const Clause& clause, const Slot& slot,
                             const Bits& bound, const Bits& open, const std::optional<Extreme>& extreme) {
  return SeekFinder(dictionary, clause, slot, bound, open).find(extreme);
}

}  // namespace associon::matcher
