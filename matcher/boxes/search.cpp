#include "matcher/boxes/search.hpp"

#include "matcher/boxes/runner.hpp"

namespace associon::matcher {
namespace {

Goal goal_of(const Bits& given, const Bits& wanted, bool lenient, std::optional<Extreme> extreme) {
  return {.output = wanted.empty() ? std::vector<Operand>() : operands_of(wanted),
          .given = given,
          .extreme = std::move(extreme),
          .lenient = lenient};
}

}  // namespace

Search::Search(Context& context, Clause clause, const Bits& given, const Bits& wanted, unsigned worker, bool lenient,
               std::optional<Extreme> extreme)
    : planned_(context, std::move(clause), goal_of(given, wanted - given, lenient, std::move(extreme)), 2),
      worker_(worker),
      may_fail_(can_fail(planned_.clause())) {
  given.for_each([&](Unknown unknown) { given_.push_back(unknown); });
  (wanted - given).for_each([&](Unknown unknown) { wanted_.push_back(unknown); });
}

Search::~Search() = default;

// False if there can be no solution.
bool Search::start(const Id* bindings) {
  if (planned_.is_hopeless()) return false;
  Context& context = planned_.context();
  if (epoch_ != context.epoch() || planned_.is_outgrown()) {
    if (!runner_ || planned_.is_stale()) {
      if (runner_) runner_->take_passes(planned_.passes());
      runner_.reset();
      planned_.replan();
      runner_ = std::make_unique<Runner>(context, planned_.clause(), planned_.plan(), worker_);
    }
    link(context, planned_.plan().stages.front());
    epoch_ = context.epoch();
  }
  for (const Unknown unknown : given_) runner_->registers()[unknown] = bindings[unknown];
  return true;
}

void Search::each(Id* bindings, bool distinct, absl::FunctionRef<bool()> visit) {
  if (!start(bindings)) return;
  const Id* found = runner_->registers();
  std::optional<Table> seen;
  if (distinct && planned_.plan().may_repeat) seen.emplace(std::max<std::size_t>(1, wanted_.size()));
  absl::InlinedVector<Id, 8> row(seen ? seen->width() : 0);
  runner_->each([&] {
    if (seen) {
      for (std::size_t i = 0; i < wanted_.size(); ++i) row[i] = found[wanted_[i]];
      if (!seen->insert(row)) return true;
    }
    for (const Unknown unknown : wanted_) bindings[unknown] = found[unknown];
    return visit();
  });
  planned_.record_run(runner_->take_work());
}

bool Search::any(Id* bindings) {
  bool found = false;
  // A failure further on counts too, whatever the plan.
  each(bindings, false, [&] {
    found = true;
    return may_fail_;
  });
  return found;
}

std::uint64_t Search::count(Id* bindings) {
  if (!start(bindings)) return 0;
  std::uint64_t total = 0;
  if (planned_.plan().may_repeat) {
    each(bindings, true, [&] { return ++total > 0; });
  } else {
    total = runner_->count();
    planned_.record_run(runner_->take_work());
  }
  return total;
}

}  // namespace associon::matcher
