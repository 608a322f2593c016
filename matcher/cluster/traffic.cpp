#include "matcher/cluster/traffic.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher::cluster {
namespace {

// A longer rule is anchored at one of its largest terms.
constexpr std::size_t kAnchorsTried = 16;

bool selects(const Term& term) { return std::ranges::any_of(term.components, &Operand::is_constant); }

std::uint64_t count_matches(const Table& rows, std::vector<Operand> key) {
  const Operand member = key[rows.set_column()];
  key.erase(key.begin() + rows.set_column());
  const auto agrees = [](Operand wanted, Id value) { return !wanted.is_constant() || wanted.value == value; };
  std::uint64_t count = 0;
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    if (!std::equal(key.begin(), key.end(), rows.key(entry), agrees)) continue;
    count += member.is_constant() ? (rows.image(entry).contains(member.value) ? 1 : 0) : rows.image(entry).size();
  }
  return count;
}

}  // namespace

const Term* positive_term(const Literal& literal) {
  const auto* term = std::get_if<Term>(&literal);
  return term != nullptr && !term->negated ? term : nullptr;
}

bool has_unknown(const Term& term, std::optional<Unknown> unknown) {
  return unknown && std::ranges::count(term.components, Operand::unknown(*unknown)) > 0;
}

void for_each_term(const Literal& literal, absl::FunctionRef<void(const Term&)> visit) {
  for_each_literal(literal, [&](const Literal& inner) {
    if (const auto* term = std::get_if<Term>(&inner)) visit(*term);
  });
}

std::uint64_t Traffic::matches(const Term& term, bool in_condition) {
  const Holding& holding = holdings_.of(term);
  if (in_condition || !selects(term) || holding.total <= holdings_.thresholds.rows_always_copied())
    return holding.total;
  std::vector<Id> key{holding.name};
  for (std::uint32_t column = 0; column < term.components.size(); ++column) {
    if (term.components[column].is_constant()) key.insert(key.end(), {column, term.components[column].value});
  }
  const auto [found, fresh] = matches_.try_emplace(std::move(key));
  if (fresh) found->second = holdings_.courier.sum(count_matches(holding.rows.table(), term.components));
  return found->second;
}

// Of a recursion, only a selection may stay small, such as the schema among triples. Its copy is watched.
bool Traffic::is_small(const Term& term, bool in_condition) {
  if (!holdings_.of(term).growing) return matches(term, in_condition) <= holdings_.thresholds.most_rows_copied;
  return !in_condition && selects(term) && matches(term, false) <= holdings_.thresholds.rows_always_copied();
}

// More than any copy costs, so that a recursion rather copies what it reads than sends what it derives.
double Traffic::rows_of_recursion() const {
  return 4.0 * static_cast<double>((holdings_.thresholds.most_rows_copied + 1) * holdings_.courier.size());
}

double Traffic::weight(const Term& term, bool in_condition) {
  const auto rows = static_cast<double>(matches(term, in_condition));
  if (!holdings_.of(term).growing) return rows;
  return rows + (is_small(term, in_condition) ? static_cast<double>(holdings_.thresholds.rows_always_copied())
                                              : rows_of_recursion());
}

Traffic::Reach Traffic::reach(const Term& term, std::optional<Unknown> pivot, bool in_condition) {
  const Holding& holding = holdings_.of(term);
  const bool small = is_small(term, in_condition);
  if (holding.is_split_by(term.components, pivot) && (holding.placement.hot.empty() || !small)) return Reach::InPlace;
  if (!has_unknown(term, pivot)) return small ? Reach::Copy : Reach::Later;
  return small && matches(term, in_condition) <= holdings_.thresholds.rows_always_copied() ? Reach::Copy : Reach::Split;
}

// The others that agree with a row are at any peer, so their numbers add up. They are counted in hundredths.
bool Traffic::is_lookup(const Term& term, const Bits& bound) {
  Bits columns;
  for (std::uint32_t column = 0; column < term.components.size(); ++column) {
    const Operand operand = term.components[column];
    if (operand.is_constant() || (operand.is_unknown() && bound.has(operand.value))) columns.add(column);
  }
  if (!unknowns_of(term.components).meets(bound)) return false;
  const double others = std::max(0.0, holdings_.of(term).rows.sharing(columns) - 1);
  return holdings_.courier.sum(static_cast<std::uint64_t>(100 * others)) <= 50;
}

double Traffic::traffic_with(const Statement& rule, const Anchor& anchor) {
  const Term& first = std::get<Term>(rule.left.literals[anchor.literal]);
  const Bits bound = unknowns_of(first.components);
  const auto peers = static_cast<double>(holdings_.courier.size());
  double traffic =
      anchor.pivot && !holdings_.of(first).is_split_by(first.components, anchor.pivot) ? weight(first, false) : 0;
  // What goes on to a later stage is a little more than the anchor, unless a small term filters it.
  double passed_on = 1.01 * weight(first, false);
  std::size_t stages = 0;
  std::optional<Unknown> last_pivot = anchor.pivot;
  for (const Literal& literal : rule.left.literals) {
    const bool in_condition = !std::holds_alternative<Term>(literal);
    for_each_term(literal, [&](const Term& term) {
      if (&term == &first) return;
      const Reach how = reach(term, anchor.pivot, in_condition);
      const double rows = weight(term, in_condition);
      const Bits own = unknowns_of(term.components);
      if (how == Reach::Split) traffic += rows;
      if (how == Reach::Copy) traffic += peers * rows;
      if (how == Reach::Copy && !own.empty() && own.within(bound)) passed_on = 0.5 * weight(first, false);
      if (how != Reach::Later) return;
      const Placement& placement = holdings_.of(term).placement;
      const Operand home = placement.is_split() ? term.components[placement.column] : Operand::any();
      ++stages;
      last_pivot = home.is_unknown() && bound.has(home.value) ? std::optional(home.value) : std::nullopt;
      if (!last_pivot) traffic += own.meets(bound) ? rows : peers * rows;
    });
  }
  const Term& head = rule.right.front().term;
  const Holding& target = holdings_.of(head);
  if (target.growing && !target.is_split_by(head.components, last_pivot)) traffic += rows_of_recursion();
  return traffic + static_cast<double>(stages) * passed_on;
}

std::optional<Anchor> Traffic::anchor_of(const Statement& rule) {
  const std::vector<Literal>& literals = rule.left.literals;
  std::vector<std::pair<double, std::size_t>> largest;
  for (std::size_t i = 0; i < literals.size(); ++i) {
    if (const Term* term = positive_term(literals[i])) largest.emplace_back(-weight(*term, false), i);
  }
  std::ranges::sort(largest);
  largest.resize(std::min(largest.size(), kAnchorsTried));
  std::optional<Anchor> best;
  for (const auto& [weight, literal] : largest) {
    const Term& term = std::get<Term>(literals[literal]);
    const auto consider = [&, at = literal](Operand pivot) {
      Anchor anchor{at, pivot.is_unknown() ? std::optional(pivot.value) : std::nullopt};
      anchor.traffic = traffic_with(rule, anchor);
      if (!best || anchor.traffic < best->traffic) best = anchor;
    };
    const Placement& placement = holdings_.of(term).placement;
    consider(placement.is_split() ? term.components[placement.column] : Operand::any());
    for (const Operand column : term.components) {
      if (column.is_unknown()) consider(column);
    }
  }
  return best;
}

}  // namespace associon::matcher::cluster
