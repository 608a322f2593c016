#include "matcher/delta/totals.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "matcher/form/unknowns.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

// Below this, an integer and the double of the same value add up alike.
constexpr double kExactInDoubles = 0x1p53;

bool adds_up(Op op) { return op == Op::Sum || op == Op::Mean || op == Op::Fold; }

// A total is made of values as they are stored, so it forgets that a computed term was floating-point though whole.
// Only integer arithmetic on the total could tell.
bool may_tell_reals(Op parent) {
  return parent != Op::Divide && parent != Op::Real && (parent < Op::Equal || parent > Op::GreaterEqual);
}

void visit_keepable(const Expression& expression, bool tells_reals, absl::FunctionRef<void(const Expression&)> visit) {
  const Op op = expression.op;
  if (op == Op::Count) return visit(expression);
  if (op == Op::Min || op == Op::Max || adds_up(op)) {
    const bool is_sum = op != Op::Fold || expression.function->name == "+";
    if (is_sum && (!tells_reals || is_plain(expression.operands.front()))) visit(expression);
    return;
  }
  for (const Expression& operand : expression.operands) visit_keepable(operand, may_tell_reals(op), visit);
}

}  // namespace

void for_each_keepable_aggregate(const Literal& literal, absl::FunctionRef<void(const Expression&)> visit) {
  if (const Expression* expression = expression_of(literal)) visit_keepable(*expression, false, visit);
}

std::unique_ptr<Totals> Totals::of(Context& context, const Query& query, const Expression& aggregate,
                                   const Inputs& inputs) {
  Clause body = make_clause(context, query, *aggregate.body);
  const std::optional<Bits> bound = bound_by(body);
  const Bits group = unknowns_of(aggregate);
  const auto reads = [](const Literal* literal) { return reads_relations(*literal); };
  if (!bound || !group.within(*bound) || std::ranges::any_of(body.conditions, reads)) return nullptr;
  if (!aggregate.operands.empty() && reads_relations(Test{aggregate.operands.front()})) return nullptr;
  Bits locals;
  for (const Unknown local : aggregate.body->locals) locals.add(local);
  return std::make_unique<Totals>(context, std::move(body), aggregate, group, locals & *bound, inputs);
}

Totals::Totals(Context& context, Clause body, const Expression& aggregate, const Bits& group, const Bits& locals,
               const Inputs& inputs)
    : context_(context),
      aggregate_(aggregate),
      group_(operands_of(group)),
      solution_(operands_of(group | locals)),
      kept_(group_.size()),
      of_kept_(std::move(body)),
      touched_(solution_.size()),
      found_(solution_.size()),
      before_(solution_.size()),
      members_(context, of_kept_, group, locals),
      reader_(context, *of_kept_.query, 0),
      bindings_(of_kept_.query->unknowns.size()) {
  if (!aggregate.operands.empty())
    term_.emplace(aggregate.operands.front(), context.dictionary(), reader_, context.guard());
  of_kept_.outer = {};
  const auto rule = [&](Driver driver) {
    return DeltaRule(context, of_kept_, std::move(driver), solution_, found_, tuning.expected_updates);
  };
  for (const Read& read : reads_of(context, of_kept_)) {
    Input& input = *inputs.at(read.relation);
    gains_.push_back(rule(Driver::present(read, read.monotone ? input.added : input.removed)));
    losses_.push_back(rule(Driver::present(read, read.monotone ? input.removed : input.added)));
  }
  of_kept_.slots.push_back({&kept_, group_});
  check_.emplace(rule({&touched_, solution_}));
}

Totals::Key Totals::key_of(const Id* bindings) const {
  Key key;
  for (const Operand column : group_) key.push_back(column.is_unknown() ? bindings[column.value] : column.value);
  return key;
}

std::optional<Scalar> Totals::value_of(const Total& total) const {
  const Op op = aggregate_.op;
  if (op == Op::Count) return Scalar::of_unsigned(total.count);
  if (!adds_up(op)) {
    if (total.values.empty()) return Scalar{};
    return Scalar::of_id(context_.dictionary(), (op == Op::Min ? *total.values.begin() : *total.values.rbegin()).first);
  }
  if (op == Op::Mean) return total.sum.mean();
  const std::optional<Scalar> sum = total.sum.total();
  if (!sum || sum->is != Scalar::Is::Integer) return op == Op::Sum ? sum : std::nullopt;
  const bool as_stored = op == Op::Sum && is_plain(aggregate_.operands.front());
  if (!as_stored && std::abs(static_cast<double>(sum->integer)) >= kExactInDoubles) return std::nullopt;
  if (op == Op::Sum) return sum;
  // Soufflé's sum is of its own kind of number, which may wrap around.
  const std::array operands{Scalar::of_integer(0), *sum};
  Call call{operands, context_.dictionary(), {}, aggregate_.function};
  const Scalar result = aggregate_.function->apply(call);
  return call.failure.empty() ? std::optional(result) : std::nullopt;
}

std::optional<Scalar> Totals::recall(const Id* bindings) {
  Key key = key_of(bindings);
  if (const auto found = totals_.find(key); found != totals_.end()) return value_of(found->second);
  const std::scoped_lock lock(asking_);
  asked_.insert(std::move(key));
  return std::nullopt;
}

// For the solution in bindings_. False if its term fails: the aggregate is then left to say so, if it matters.
bool Totals::take_term(Total& total, bool added) {
  total.count += added ? 1 : -1;
  if (!term_) return true;
  Id value = storage::kOm;
  if (!term_->value(bindings_.data(), value)) return false;
  if (value == storage::kOm) return true;
  if (adds_up(aggregate_.op)) {
    const Scalar number = Scalar::of_id(context_.dictionary(), value);
    if (number.is == Scalar::Is::Other || (number.is == Scalar::Is::Real && !std::isfinite(number.real))) return false;
    added ? total.sum.add(number) : total.sum.remove(number);
  } else if ((total.values[value] += added ? 1 : -1) == 0) {
    total.values.erase(value);
  }
  return true;
}

void Totals::keep(const Key& key) {
  for (std::size_t i = 0; i < key.size(); ++i) {
    if (group_[i].is_unknown()) bindings_[group_[i].value] = key[i];
  }
  std::optional<Total> total;
  context_.complete([&] {
    total.reset();
    const std::uint64_t count = members_.count(bindings_.data());
    if (count < tuning.smallest_kept_group) return;
    total.emplace(Total{.count = term_ ? 0 : count, .values = decltype(Total::values)({&context_.dictionary()})});
    bool sound = true;
    if (term_) members_.each(bindings_.data(), true, [&] { return sound = take_term(*total, true); });
    if (!sound) total.reset();
  });
  if (!total) return;
  totals_.emplace(key, *std::move(total));
  kept_.insert(key);
}

void Totals::keep_asked_groups() {
  for (const Key& key : std::exchange(asked_, {})) {
    try {
      keep(key);
    } catch (const storage::Error& error) {
      // The group was asked for in the old state, or by a binding that a guard excuses.
      if (error.fault != storage::Fault::Program) throw;
    }
  }
}

bool Totals::is_affected() const {
  const auto has_rows = [](const DeltaRule& rule) { return !rule.changed().empty(); };
  return !totals_.empty() && (std::ranges::any_of(gains_, has_rows) || std::ranges::any_of(losses_, has_rows));
}

Table Totals::solutions_among_touched() {
  check_->run();
  return found_.take();
}

void Totals::look_at_gains() {
  for (DeltaRule& rule : gains_) rule.run();
  touched_.replace(found_.take());
}

// A solution that a changed row bears on need not have come or gone: another row may fill the same slot.
void Totals::look_at_old_state() {
  for (DeltaRule& rule : losses_) rule.run();
  touched_.absorb(found_.take());
  before_ = solutions_among_touched();
}

void Totals::take_terms(const Table& solutions, bool added) {
  solutions.for_each_row([&](Row row) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (solution_[i].is_unknown()) bindings_[solution_[i].value] = row[i];
    }
    const Key key = key_of(bindings_.data());
    const auto found = totals_.find(key);
    if (found == totals_.end() || take_term(found->second, added)) return;
    totals_.erase(found);
    kept_.erase(key);
  });
}

void Totals::apply() {
  const Table after = solutions_among_touched();
  touched_.clear();
  Table gained = after.copy();
  gained.subtract(before_);
  before_.subtract(after);
  take_terms(before_, false);
  take_terms(gained, true);
  before_.clear();
}

}  // namespace associon::matcher
