#include "matcher/schedule/choice.hpp"

#include <algorithm>

#include "storage/value/text.hpp"

namespace associon::matcher {

std::uint64_t Choice::mix(std::uint64_t state) {
  state += 0x9E37'79B9'7F4A'7C15;
  state = (state ^ (state >> 30)) * 0xBF58'476D'1CE4'E5B9;
  state = (state ^ (state >> 27)) * 0x94D0'49BB'1331'11EB;
  return state ^ (state >> 31);
}

void Choice::apply(const Query& query, std::uint64_t round, std::size_t width, std::vector<Id>& rows) const {
  storage::sort_rows(*dictionary_, width, rows, *guard_);
  for (std::size_t column = 0; column < query.order.size(); ++column) {
    if (!query.unknowns[query.order[column]].chosen) continue;
    std::vector<Id> kept;
    for (const Id *group = rows.data(), *end = group; group != rows.data() + rows.size(); group = end) {
      std::uint64_t state = first(round);
      for (std::size_t before = 0; before < column; ++before) state = next(state, group[before]);
      const auto distance = [&](Id value) { return is_random() ? candidate(value).angle - start(state) - 1 : 0; };
      Id chosen = group[column];
      for (; end != rows.data() + rows.size() && std::equal(group, group + column, end); end += width) {
        if (distance(end[column]) < distance(chosen)) chosen = end[column];
      }
      for (const Id* row = group; row != end; row += width) {
        if (row[column] == chosen) kept.insert(kept.end(), row, row + width);
      }
    }
    rows = std::move(kept);
  }
}

bool has_choice(const Query& query) {
  return std::ranges::any_of(query.order, [&](Unknown unknown) { return query.unknowns[unknown].chosen; });
}

}  // namespace associon::matcher
