#include "query/session/catalogue.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "storage/relation/collector.hpp"
#include "storage/value/text.hpp"

namespace associon::query {

using storage::RelationKey;

std::string name_text(std::string_view name) {
  storage::Dictionary dictionary;
  return storage::value_text(dictionary, dictionary.name(name));
}

std::string label_of(const storage::Dictionary& dictionary, storage::Id value) {
  return storage::kind_of(value) == storage::Kind::Name ? std::string(dictionary.text(value))
                                                        : storage::value_text(dictionary, value);
}

std::vector<RelationKey> sorted_relations(matcher::Engine& engine) {
  const storage::Dictionary& dictionary = engine.store().dictionary();
  std::vector<RelationKey> keys = engine.relations();
  std::ranges::sort(keys, {}, [&](const RelationKey& key) { return std::pair(dictionary.text(key.name), key.arity); });
  return keys;
}

std::vector<std::string> relation_names(matcher::Engine& engine) {
  std::vector<std::string> names;
  for (const RelationKey& key : sorted_relations(engine)) {
    const std::string_view name = engine.store().dictionary().text(key.name);
    if (!is_hidden(name) && (names.empty() || names.back() != name)) names.emplace_back(name);
  }
  return names;
}

std::vector<storage::Relation*> relations_named(matcher::Engine& engine, std::string_view name) {
  const std::optional<storage::Id> id = engine.store().dictionary().find_name(name);
  if (!id) return {};
  std::set<std::uint32_t> arities;
  for (const RelationKey& key : engine.relations()) {
    if (key.name == *id) arities.insert(key.arity);
  }
  std::vector<storage::Relation*> relations;
  relations.reserve(arities.size());
  for (const std::uint32_t arity : arities) relations.push_back(&engine.visible(*id, arity));
  return relations;
}

std::vector<storage::Id> sorted_rows(storage::Relation& relation, storage::Store& store) {
  std::vector<storage::Id> rows = relation.whole().rows();
  storage::sort_rows(store.dictionary(), relation.width(), rows, store.guard());
  return rows;
}

void write_sorted(storage::Relation& relation, storage::Store& store, storage::FactWriter& writer) {
  store.make_room();
  storage::for_each_sorted(relation, store.dictionary(), store.guard(), [&](storage::Row rows) {
    writer.write({relation.key().arity, rows.size() / relation.width(), rows.data()});
  });
}

}  // namespace associon::query
