#include "matcher/cluster/partial_totals.hpp"

#include <algorithm>

#include "matcher/boxes/match.hpp"
#include "matcher/cluster/rule_wire.hpp"
#include "matcher/cluster/traffic.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"

namespace associon::matcher::cluster {
namespace {

// A computed term may be a real, which a row would not remember.
bool has_partial_totals(const Expression& node) {
  if (node.body == nullptr || !unknowns_of(node).empty()) return false;
  if (node.op == Op::Fold) return node.operands[1].op == Op::Constant && node.operands[1].value == 0;
  const bool plain = !node.operands.empty() && node.operands.front().op == Op::Variable;
  return node.op == Op::Count || (plain && (node.op == Op::Sum || node.op == Op::Min || node.op == Op::Max));
}

bool reads_in_operands(const Expression& node) {
  return std::ranges::any_of(node.operands, [](const Expression& operand) { return reads_relations(Test{operand}); });
}

}  // namespace

PartialTotals::~PartialTotals() {
  for (const Holding* holding : made_) holdings_.drop(*holding);
}

void PartialTotals::rewrite(Statement& rule) {
  for (Literal& literal : rule.left.literals) {
    if (auto* bind = std::get_if<Bind>(&literal)) rewrite(rule, bind->value);
    if (auto* test = std::get_if<Test>(&literal)) rewrite(rule, test->condition);
  }
}

// Each solution has one row of that term, and so is found by one peer.
const Term* PartialTotals::only_large_term(const Body& body) const {
  std::vector<const Term*> large;
  for (const Literal& literal : body.literals) {
    for_each_term(literal, [&](const Term& term) {
      if (holdings_.of(term).total > holdings_.thresholds.rows_always_copied())
        large.push_back(&term == positive_term(literal) ? &term : nullptr);
    });
  }
  const bool one = large.size() == 1 && large.front() != nullptr;
  return one && std::ranges::none_of(large.front()->components, &Operand::is_any) ? large.front() : nullptr;
}

// The peer's number with its total, if it has one. Nothing after a failure, which may not count in the whole rule, or
// for a sum of decimals, which must be rounded only once.
std::optional<Table> PartialTotals::own_total(Statement rule, const Expression& aggregate, const Term& large) {
  auto body = std::make_shared<Body>(*aggregate.body);
  for (std::size_t i = 0; i < body->literals.size(); ++i) {
    if (positive_term(aggregate.body->literals[i]) == &large) continue;
    body->literals[i] = with_terms(std::move(body->literals[i]), [&](Term& term) {
      Holding& copy = *made_.emplace_back(&holdings_.make(holdings_.of(term).rows.width()));
      copy.placement = Placement::copied();
      holdings_.deliver(holdings_.of(term).rows.table(), copy);
      term.name.value = copy.name;
    });
  }
  const auto rows_of = [&](Body left, std::vector<Operand> row) {
    rule.left = std::move(left);
    return solve(holdings_.context, make_clause(holdings_.context, rule, rule.left), std::move(row));
  };
  try {
    bool whole = true;
    if (aggregate.op == Op::Sum) {
      rows_of({body->literals}, {operand_of(aggregate.operands.front())}).for_each_row([&](Row row) {
        whole = whole && storage::is_small(row.front());
      });
    }
    if (!whole) return std::nullopt;
    Bind total{add_unknown(rule), aggregate};
    total.value.body = body;
    return rows_of({{total}}, {Operand::constant(holdings_.courier.self()), Operand::unknown(total.unknown)});
  } catch (const storage::Error& error) {
    if (error.fault != storage::Fault::Program) throw;
    return std::nullopt;
  }
}

void PartialTotals::rewrite(Statement& rule, Expression& node) {
  if (node.body == nullptr) {
    for (Expression& operand : node.operands) rewrite(rule, operand);
  }
  const Term* large = has_partial_totals(node) && !reads_in_operands(node) ? only_large_term(*node.body) : nullptr;
  if (large == nullptr) return;
  const std::optional<Table> own = own_total(rule, node, *large);
  if (holdings_.courier.sum(own ? 0 : 1) > 0) return;
  Holding& totals = *made_.emplace_back(&holdings_.make(2));
  holdings_.deliver(*own, totals);
  const Unknown peer = add_unknown(rule);
  const Unknown total = add_unknown(rule);
  const Term term{Operand::constant(totals.name), {Operand::unknown(peer), Operand::unknown(total)}};
  node.body = std::make_shared<const Body>(Body{{term}, {peer, total}});
  if (node.op == Op::Count) node.op = Op::Sum;
  node.operands.resize(std::max<std::size_t>(node.operands.size(), 1));
  node.operands.front() = Expression::of(Operand::unknown(total));
}

}  // namespace associon::matcher::cluster
