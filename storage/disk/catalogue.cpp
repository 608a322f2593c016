#include "storage/disk/catalogue.hpp"

#include <algorithm>

#include "storage/disk/bytes.hpp"

namespace associon::storage::disk {
namespace {

constexpr char kHeadTag = 'h';
constexpr char kNoteTag = 'n';
constexpr char kRelationTag = 'r';

std::string encode_head(const Head& head) {
  std::string value;
  append_varint(value, head.commits);
  append_varint(value, head.last_tree);
  for (const KeptPool& pool : head.pools) {
    for (const std::uint64_t n : {std::uint64_t{pool.size}, pool.entries, pool.hashes}) append_varint(value, n);
  }
  return value;
}

Head decode_head(ByteReader& value) {
  Head head{value.varint(), value.varint()};
  for (KeptPool& pool : head.pools) pool = {value.varint_below(kPoolCapacity + 1), value.varint(), value.varint()};
  return head;
}

std::string encode_key(const RelationKey& relation) {
  std::string key(1, kRelationTag);
  append_big_endian(key, relation.name);
  append_big_endian(key, relation.arity);
  append_big_endian(key, static_cast<std::uint8_t>(relation.part));
  return key;
}

RelationKey decode_key(ByteReader key) {
  const RelationKey relation{key.big_endian<Id>(), key.big_endian<std::uint32_t>(),
                             Part{key.big_endian<std::uint8_t>()}};
  if (!key.done() || relation.arity > kMaxArity || relation.part > Part::Derived) damaged("a relation has a wrong key");
  return relation;
}

std::string encode_relation(const KeptRelation& relation) {
  std::string value;
  append_varint(value, relation.record.size);
  append_varint(value, relation.removed);
  append_varint(value, relation.trees.size());
  for (std::size_t i = 0; i < relation.trees.size(); ++i) {
    append_varint(value, relation.trees[i]);
    for (const std::uint32_t column : relation.record.orders[i]) append_varint(value, column);
  }
  for (const float sharing : relation.record.sharing) append_big_endian(value, std::bit_cast<std::uint32_t>(sharing));
  return value;
}

Order decode_order(ByteReader& value, std::uint32_t width) {
  Order order(width);
  Bits seen;
  for (std::uint32_t& column : order) {
    column = value.varint_below(width);
    seen.add(column);
  }
  if (seen.count() != width) damaged("an order of a relation repeats a column");
  return order;
}

KeptRelation decode_relation(const RelationKey& key, ByteReader& value) {
  KeptRelation relation{.record = {key, value.varint()}, .removed = value.varint()};
  RelationRecord& record = relation.record;
  for (std::uint64_t count = value.varint(); count > 0; --count) {
    relation.trees.push_back(value.varint());
    record.orders.push_back(decode_order(value, key.width()));
  }
  if (record.orders.empty() || !std::ranges::is_sorted(record.orders.front()))
    damaged("a relation lacks its own order");
  while (!value.done()) record.sharing.push_back(std::bit_cast<float>(value.big_endian<std::uint32_t>()));
  return relation;
}

}  // namespace

std::vector<TreeId> Head::trees() const {
  std::vector<TreeId> all;
  for (const KeptPool& pool : pools) {
    if (pool.size != 0) all.insert(all.end(), {pool.entries, pool.hashes});
  }
  return all;
}

void Catalogue::decode(std::string_view key, std::string_view value) {
  ByteReader reader(value);
  if (key.starts_with(kNoteTag)) {
    notes.emplace_hint(notes.end(), key.substr(1), value);
  } else if (key.starts_with(kRelationTag)) {
    const RelationKey relation = decode_key(ByteReader(key.substr(1)));
    relations.emplace_hint(relations.end(), relation, decode_relation(relation, reader));
  } else if (key == std::string(1, kHeadTag)) {
    head = decode_head(reader);
  } else {
    damaged("the catalogue has an unknown key");
  }
}

void Catalogue::apply(const Update& update) {
  for (const KeptRelation& relation : update.relations) {
    if (relation.record.size != 0) {
      (relations[relation.record.key] = relation).as_of = update.head.commits;
    } else {
      relations.erase(relation.record.key);
    }
  }
  for (const auto& [name, text] : update.notes) {
    if (text) {
      notes[name] = *text;
    } else {
      notes.erase(name);
    }
  }
  head = update.head;
}

std::vector<TreeId> Catalogue::trees() const {
  std::vector<TreeId> all = head.trees();
  for (const auto& [key, relation] : relations) all.insert(all.end(), relation.trees.begin(), relation.trees.end());
  return all;
}

Writes Update::encode_catalogue() const {
  std::map<std::string, std::optional<std::string>> values{{std::string(1, kHeadTag), encode_head(head)}};
  for (const auto& [name, text] : notes) values[kNoteTag + name] = text;
  for (const KeptRelation& relation : relations) {
    auto& value = values[encode_key(relation.record.key)];
    if (relation.record.size != 0) value = encode_relation(relation);
  }
  Writes writes;
  for (const auto& [key, value] : values) writes.put(key, value);
  return writes;
}

}  // namespace associon::storage::disk
