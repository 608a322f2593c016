#include "matcher/boxes/inner_bodies.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {

void InnerBodies::prepare(const Expression& expression) {
  for (const Expression& operand : expression.operands) prepare(operand);
  if (!expression.body) return;
  if (std::optional<Extreme> extreme = extreme_of(expression)) extremes_[expression.body.get()] = *std::move(extreme);
  if (auto totals = RunningTotals::of(context_, query_, expression, worker_))
    totals_[expression.body.get()] = std::move(totals);
}

RunningTotals* InnerBodies::totals_of(const Body& body) const {
  const auto found = totals_.empty() ? totals_.end() : totals_.find(&body);
  return found != totals_.end() ? found->second.get() : nullptr;
}

std::optional<Scalar> InnerBodies::recall(const Body& body, const Id* bindings) {
  if (const auto kept = context_.recall ? context_.recall(body, bindings) : std::nullopt) return kept;
  RunningTotals* totals = totals_of(body);
  return totals != nullptr ? totals->recall(bindings) : std::nullopt;
}

Search& InnerBodies::search_of(const Body& body) {
  std::unique_ptr<Search>& search = searches_[&body];
  if (search) return *search;
  const Bits given = free_unknowns(body);
  Bits bound = given;
  bind_all(body.literals, bound);
  Bits wanted;
  for (const Unknown local : body.locals) wanted.add(local);
  const auto extreme = extremes_.find(&body);
  search = std::make_unique<Search>(context_, make_clause(context_, query_, body), given, wanted & bound, worker_,
                                    false, extreme != extremes_.end() ? std::optional(extreme->second) : std::nullopt);
  return *search;
}

void InnerBodies::solve(const Body& body, Id* bindings, bool distinct, absl::FunctionRef<bool()> visit) {
  RunningTotals* totals = totals_of(body);
  if (totals == nullptr) return search_of(body).each(bindings, distinct, visit);
  std::uint64_t solutions = 0;
  search_of(body).each(bindings, distinct, [&] { return ++solutions, visit(); });
  totals->note(bindings, solutions);
}

std::uint64_t InnerBodies::count(const Body& body, Id* bindings) {
  const std::uint64_t solutions = search_of(body).count(bindings);
  if (RunningTotals* totals = totals_of(body)) totals->note(bindings, solutions);
  return solutions;
}

void InnerBodies::scan(Id name, std::uint32_t arity, Row prefix, absl::FunctionRef<bool(Row)> visit) {
  Relation* relation = context_.find_visible(name, arity);
  if (relation == nullptr || relation->empty()) return;
  const std::pair<const Relation*, std::size_t> which(relation, prefix.size());
  std::unique_ptr<Scan> scan;
  if (auto& idle = scans_[which]; !idle.empty()) {
    scan = std::move(idle.back());
    idle.pop_back();
  } else {
    scan = std::make_unique<Scan>();
    scan->query.unknowns.resize(arity);
    scan->row.resize(arity);
    const Bits all = Bits::below(arity);
    scan->search = std::make_unique<Search>(context_, Clause{&scan->query, {{relation, operands_of(all)}}},
                                            Bits::below(static_cast<std::uint32_t>(prefix.size())), all, worker_);
  }
  std::ranges::copy(prefix, scan->row.begin());
  scan->search->each(scan->row.data(), false, [&] { return visit(scan->row); });
  scans_[which].push_back(std::move(scan));
}

void InnerBodies::sizes(Id name, absl::FunctionRef<void(std::uint32_t, std::uint64_t)> visit) {
  for (const Relation* relation : context_.visible_named(name)) {
    if (!relation->empty()) visit(relation->key().arity, relation->size());
  }
}

}  // namespace associon::matcher
