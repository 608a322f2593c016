#include "tests/oracle/associons.hpp"

#include <algorithm>

namespace oracle {

std::set<Row>& Associons::change(const Row& row) {
  std::shared_ptr<Relation>& relation = relations_[{row[0], row.size()}];
  if (!relation) relation = std::make_shared<Relation>();
  if (relation.use_count() > 1) relation = std::make_shared<Relation>(Relation{relation->rows});
  relation->indexes.clear();
  return relation->rows;
}

bool Associons::contains(const Row& row) const {
  const auto found = relations_.find({row[0], row.size()});
  return found != relations_.end() && found->second->rows.contains(row);
}

bool Associons::insert(const Row& row) { return !contains(row) && change(row).insert(row).second; }

void Associons::erase(const Row& row) {
  std::set<Row>& rows = change(row);
  rows.erase(row);
  if (rows.empty()) relations_.erase({row[0], row.size()});
}

const Associons::Found& Associons::find(const Row& probe) const {
  static const Found kNone;
  const auto relation = relations_.find({probe[0], probe.size()});
  if (relation == relations_.end()) return kNone;
  const std::vector<bool> given(probe.begin(), probe.end());
  std::map<Row, Found>& index = relation->second->indexes[given];
  if (index.empty()) {
    for (const Row& row : relation->second->rows) {
      Row key = row;
      for (std::size_t i = 0; i < key.size(); ++i) key[i] = given[i] ? key[i] : nullptr;
      index[std::move(key)].push_back(&row);
    }
  }
  const auto found = index.find(probe);
  return found == index.end() ? kNone : found->second;
}

std::vector<Associons::Key> Associons::keys() const {
  std::vector<Key> all;
  all.reserve(relations_.size());
  for (const auto& [key, relation] : relations_) all.push_back(key);
  return all;
}

bool Associons::operator==(const Associons& other) const {
  return std::ranges::equal(relations_, other.relations_, [](const auto& a, const auto& b) {
    return a.second == b.second || a.second->rows == b.second->rows;
  });
}

}  // namespace oracle
