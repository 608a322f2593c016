#include "matcher/recursion/choice_domains.hpp"

#include <algorithm>

#include "storage/value/text.hpp"

namespace associon::matcher {

absl::InlinedVector<Id, 8> project(Row row, std::span<const std::uint32_t> columns) {
  absl::InlinedVector<Id, 8> values;
  for (const std::uint32_t column : columns) values.push_back(row[column]);
  return values;
}

ChoiceDomains::ChoiceDomains(Context& context, std::span<const ChoiceDomain* const> choices) : context_(context) {
  for (const ChoiceDomain* choice : choices) {
    for (const auto& columns : choice->domains) {
      domains_[&context.visible(choice->name, choice->arity)].push_back(
          {columns, Table(static_cast<std::uint32_t>(columns.size()))});
    }
  }
}

void ChoiceDomains::admit(Relation& target, Table& rows) {
  const auto found = domains_.find(&target);
  if (found == domains_.end()) return;
  std::vector<Id> offered = rows.rows();
  storage::sort_rows(context_.dictionary(), rows.width(), offered, context_.guard());
  context_.stored(target.key().name, target.key().arity).keep_present(rows);
  const auto take = [&](Row row) {
    for (Domain& domain : found->second) domain.taken.insert(project(row, domain.columns));
  };
  rows.for_each_row(take);
  for (Row rest = offered; !rest.empty(); rest = rest.subspan(rows.width())) {
    const Row row = rest.first(rows.width());
    const auto is_taken = [&](const Domain& domain) { return domain.taken.contains(project(row, domain.columns)); };
    if (std::ranges::any_of(found->second, is_taken)) continue;
    take(row);
    rows.insert(row);
  }
}

}  // namespace associon::matcher
