#include "matcher/recursion/union_find.hpp"

#include <absl/container/flat_hash_map.h>

namespace associon::matcher {

void unite_classes(const storage::Dictionary& dictionary, Relation& classes, Table& rows) {
  if (classes.partial()) classes.fetch(Bits::only(0), rows.rows());
  const Table& least = classes.table(1);
  absl::flat_hash_map<Id, Id> parents;  // among the present least members and the new elements
  const auto root = [&](Id element) {
    for (Id* parent = &parents.try_emplace(element, element).first->second; *parent != element;
         parent = &parents.at(element)) {
      element = *parent = parents.at(*parent);
    }
    return element;
  };
  const auto class_of = [&](Id element) {
    const storage::IdSet& known = least.find(&element);
    return root(known.empty() ? element : known.first());
  };
  rows.for_each_row([&](Row row) {
    const Id a = class_of(row[0]);
    const Id b = class_of(row[1]);
    const bool a_leads = dictionary.compare(a, b) < 0;
    parents.at(a_leads ? b : a) = a_leads ? a : b;
  });
  std::vector<Id> olds;
  for (const auto& entry : parents) olds.push_back(entry.first);
  std::vector<Id> merged = olds;
  std::erase_if(merged, [&](Id old) { return root(old) == old; });
  if (!merged.empty()) classes.fetch(Bits::only(1), merged);
  const Table& members = classes.table(0);
  std::vector<Id> changed;
  for (const Id old : olds) {
    const Id now = root(old);
    changed.insert(changed.end(), {old, now});
    if (now != old) members.find(&old).for_each([&](Id member) { changed.insert(changed.end(), {member, now}); });
  }
  rows = Table(2);
  rows.insert_rows(changed);
}

}  // namespace associon::matcher
