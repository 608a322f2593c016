#include "query/session/large_check.hpp"

#include <algorithm>

#include "storage/spill/row_set.hpp"

namespace associon::query {

std::vector<storage::Id> first_misfit(storage::Relation& relation, const language::Declaration& declaration,
                                      const storage::Dictionary& dictionary) {
  using storage::Id;
  using storage::Row;
  const std::uint32_t width = relation.width();
  const storage::SharedRows all = relation.snapshot();
  std::vector<Id> least;
  std::vector<Id> row(width);
  // `visit` gets the rows with their columns in this order.
  const auto scan = [&](const storage::Order& order, absl::FunctionRef<void(Row)> visit) {
    const auto cells = storage::permuted(all->cells(), order, *relation.spill());
    for (Row batch; !(batch = cells->next()).empty();) storage::rows_of_cells(batch, width, visit);
  };
  const auto offer = [&](const Id* ordered, const storage::Order& order) {
    for (std::uint32_t place = 0; place < width; ++place) row[order[place]] = ordered[place];
    const auto is_less = [&](Id a, Id b) { return dictionary.compare(a, b) < 0; };
    if (least.empty() || std::ranges::lexicographical_compare(row, least, is_less)) least = row;
  };
  const auto order_from = [&](storage::Order order) {
    for (std::uint32_t column = 0; column < width; ++column) {
      if (std::ranges::count(order, column) == 0) order.push_back(column);
    }
    return order;
  };

  const storage::Order natural = order_from({});
  scan(natural, [&](Row rows) {
    for (; !rows.empty(); rows = rows.subspan(width)) {
      for (std::uint32_t column = 0; column < width; ++column) {
        const std::optional<storage::Kind> kind = declaration.columns[column].kind;
        if (kind && storage::kind_of(rows[column]) != *kind) offer(rows.data(), natural);
      }
    }
  });
  for (const std::vector<std::uint32_t>& key : declaration.keys) {
    if (!least.empty() || key.size() == width) continue;
    const storage::Order order = order_from(key);
    std::vector<Id> last;
    scan(order, [&](Row rows) {
      for (; !rows.empty(); rows = rows.subspan(width)) {
        if (!last.empty() && std::ranges::equal(rows.first(key.size()), Row(last).first(key.size()))) {
          offer(last.data(), order);
          offer(rows.data(), order);
        }
        last.assign(rows.begin(), rows.begin() + width);
      }
    });
  }
  return least;
}

}  // namespace associon::query
