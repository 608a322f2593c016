#include "matcher/boxes/inner_bodies.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {

void InnerBodies::prepare(const Expression& expression) {
  for (const Expression& operand : expression.operands) prepare(operand);
  if ((expression.op == Op::Min || expression.op == Op::Max) && expression.operands[0].op == Op::Variable)
    extremes_[expression.body.get()] = {expression.operands[0].value, expression.op == Op::Max};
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
  search_of(body).each(bindings, distinct, visit);
}

std::uint64_t InnerBodies::count(const Body& body, Id* bindings) { return search_of(body).count(bindings); }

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
