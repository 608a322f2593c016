#include "matcher/boxes/running_totals.hpp"

#include <algorithm>
#include <cmath>

#include "matcher/expression/primitive.hpp"
#include "matcher/form/limit.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

bool is_wrapping_sum(const Expression& aggregate) {
  return aggregate.op == Op::Fold && aggregate.function->primitive == Primitive::Add &&
         aggregate.operands[1].op == Op::Constant && aggregate.operands[1].value == 0;
}

bool has_no_place(Scalar value) { return value.is == Scalar::Is::Real && std::isnan(value.real); }

}  // namespace

std::unique_ptr<RunningTotals> RunningTotals::of(Context& context, const Query& query, const Expression& aggregate,
                                                 unsigned worker) {
  const bool adds = (aggregate.op == Op::Sum || is_wrapping_sum(aggregate)) && is_formula(aggregate.operands[0]);
  if (aggregate.op != Op::Count && !adds) return nullptr;
  const auto is_test = [](const Literal& literal) { return std::holds_alternative<Test>(literal); };
  if (std::ranges::none_of(aggregate.body->literals, is_test)) return nullptr;
  auto totals = std::make_unique<RunningTotals>(context, query, aggregate, worker);
  return totals->split_body() ? std::move(totals) : nullptr;
}

RunningTotals::RunningTotals(Context& context, const Query& query, const Expression& aggregate, unsigned worker)
    : context_(context), query_(query), aggregate_(aggregate), worker_(worker) {}

bool RunningTotals::split_body() {
  const Body& body = *aggregate_.body;
  Bits locals;
  for (const Unknown local : body.locals) locals.add(local);
  for (const Unknown local : body.locals) {
    rest_ = {{}, body.locals};
    limits_.clear();
    Bits moving;
    for (const Literal& literal : body.literals) {
      if (!is_pure(literal)) return false;
      const std::optional<Limit> limit = limit_on(local, literal);
      if (!limit || limit->op == Op::NotEqual || unknowns_of(*limit->value).meets(locals) || !is_formula(literal)) {
        rest_.literals.push_back(literal);
        continue;
      }
      moving |= unknowns_of(*limit->value);
      limits_.emplace_back(limit->op, Evaluator(*limit->value, context_.dictionary(), no_reader(), context_.guard()));
    }
    outer_ = free_unknowns(rest_);
    if (aggregate_.op != Op::Count) outer_ |= unknowns_of(aggregate_.operands[0]) - locals;
    Bits bound = outer_;
    if (moving.within(outer_) || !bind_all(rest_.literals, bound) || !bound.has(local)) continue;
    limited_ = local;
    wanted_ = bound & locals;
    return true;
  }
  return false;
}

std::vector<Id>& RunningTotals::key_of(const Id* bindings) {
  if (std::exchange(epoch_, context_.epoch()) != context_.epoch()) groups_.clear();
  bindings_.assign(bindings, bindings + query_.unknowns.size());
  key_.clear();
  outer_.for_each([&](Unknown unknown) { key_.push_back(bindings[unknown]); });
  return key_;
}

void RunningTotals::note(const Id* bindings, std::uint64_t solutions) {
  if (solutions < tuning.fewest_prefix_summed) return;
  Group& group = groups_[key_of(bindings)];
  const bool first = std::exchange(group.spent, group.spent + solutions) == 0;
  if (!first && group.totals.empty() && group.spent >= group.next_try) add_up(group);
  if (group.spent >= group.next_try) group.next_try = 4 * group.spent;
}

// It gives up at anything but integers, and once it has cost as much as has been spent.
void RunningTotals::add_up(Group& group) {
  const storage::Dictionary& dictionary = context_.dictionary();
  if (!search_)
    search_ = std::make_unique<Search>(context_, make_clause(context_, query_, rest_), outer_, wanted_, worker_);
  std::optional<Evaluator> value;
  if (aggregate_.op != Op::Count)
    value.emplace(aggregate_.operands[0], context_.dictionary(), no_reader(), context_.guard());
  const Misses& misses = context_.worker(worker_).misses;
  const std::uint64_t missed = misses.count();
  std::vector<std::pair<Id, std::int64_t>> terms;
  bool whole = true;
  try {
    search_->each(bindings_.data(), true, [&] {
      Scalar term = Scalar::of_integer(1);
      whole = (!value || value->value(bindings_.data(), term)) && term.is == Scalar::Is::Integer &&
              terms.size() < group.spent && !has_no_place(expression::load(dictionary, bindings_[limited_]));
      if (whole) terms.emplace_back(bindings_[limited_], term.integer);
      return whole;
    });
  } catch (const Failure&) {
    return;  // a limit may excuse it
  }
  if (!whole || misses.count() != missed) return;
  std::ranges::sort(terms, [&](const auto& a, const auto& b) { return dictionary.compare(a.first, b.first) < 0; });
  std::vector<Id> values;
  std::vector<expression::Wide> totals{0};
  for (const auto& [limited, term] : terms) {
    values.push_back(limited);
    totals.push_back(totals.back() + term);
  }
  group.values = std::move(values);
  group.totals = std::move(totals);
}

std::optional<Scalar> RunningTotals::recall(const Id* bindings) {
  if (groups_.empty()) return std::nullopt;
  const std::vector<Id>& key = key_of(bindings);
  const auto found = groups_.find(key);
  if (found == groups_.end() || found->second.totals.empty()) return std::nullopt;
  const storage::Dictionary& dictionary = context_.dictionary();
  const std::vector<Id>& values = found->second.values;
  auto from = values.begin();
  auto to = values.end();
  for (auto& [op, evaluator] : limits_) {
    Scalar limit;
    if (!evaluator.value(bindings_.data(), limit) || has_no_place(limit)) return std::nullopt;
    // The values that pass lie together, among those of the limit's kind.
    const storage::Kind kind = expression::kind_of(limit);
    from = std::partition_point(from, to, [&](Id value) { return storage::kind_of(value) < kind; });
    to = std::partition_point(from, to, [&](Id value) { return storage::kind_of(value) == kind; });
    const bool lower = op == Op::Greater || op == Op::GreaterEqual;
    const auto edge = std::partition_point(from, to, [&, op = op](Id value) {
      return expression::compare(op, dictionary, expression::load(dictionary, value), limit) != lower;
    });
    (lower ? from : to) = edge;
  }
  const std::vector<expression::Wide>& totals = found->second.totals;
  const expression::Wide total = totals[to - values.begin()] - totals[from - values.begin()];
  return aggregate_.op == Op::Fold ? Scalar::of_integer(static_cast<std::int64_t>(total)) : expression::checked(total);
}

}  // namespace associon::matcher
