#include "matcher/plan/costs.hpp"

#include <algorithm>
#include <cmath>
#include "matcher/tuning.hpp"

namespace associon::matcher::costs {

double correlated(double independent, std::size_t earlier) {
  double share = std::sqrt(std::min(1.0, independent));
  for (; earlier > 0; --earlier) share = std::sqrt(share);
  return share;
}

double blocks(double members) { return members <= 1 ? 1 : std::sqrt(members * std::sqrt(members)); }

double entries(Relation& relation, std::uint32_t set_column) {
  return relation.distinct(Bits::below(relation.width()) - Bits::only(set_column));
}

// Larger tables fall out of one cache after another.
double lookup(double entries) { return entries < 16'000 ? 6 : entries < 250'000 ? 18 : 40; }

double intersection(double members, double others) {
  const double shorter = blocks(std::min(members, others));
  const double longer = blocks(std::max(members, others));
  const double search = 4 + std::log2(longer / shorter) * (longer > 20'000 ? 15 : 2);
  return 12 + std::min(3 * (shorter + longer), shorter * search);
}

double transposing(Relation& relation, std::uint32_t set_column, double rows) {
  // A wide key takes long to hash and to copy, and much room.
  const double entry = 25 + 20 * std::max(0.0, relation.width() - 3.0);
  const double held = std::max(1.0, static_cast<double>(relation.table().size()));
  return rows * (12 + entry * std::min(1.0, entries(relation, set_column) / held));
}

double build(Relation& relation, std::uint32_t set_column, const Bits& positions) {
  const Table* table = relation.find_table(set_column);
  const auto held = static_cast<double>(relation.table().size());
  const double count = std::min(held, entries(relation, set_column));
  double cost = table != nullptr ? 0 : 100 + transposing(relation, set_column, held);
  const bool grouped = !positions.empty() && positions.count() + 1 < relation.width();
  if (grouped && (table == nullptr || !table->has_grouping(positions))) cost += 100 + 30 * count;
  return cost;
}

double seek(double rows, std::size_t ties) {
  return tuning.index_price * (50 + 3 * lookup(rows) + kCondition * static_cast<double>(ties));
}

double sort(double rows, double computed) {
  return tuning.index_price * (5000 + rows * (40 + 2 * kCondition * computed));
}

double fetch(Relation& relation, const Bits& columns, double searches) {
  if (!relation.partial()) return 0;
  const double whole = 20'000 + 60 * static_cast<double>(relation.size());
  // Reading all of it means starting again, piece by piece.
  if (columns.empty() && relation.is_large()) return 8 * whole;
  return relation.can_fetch(columns) ? std::min(whole, searches * (4000 + 30 * relation.sharing(columns))) : whole;
}

}  // namespace associon::matcher::costs
