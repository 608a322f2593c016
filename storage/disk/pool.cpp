#include "storage/disk/pool.hpp"

#include "storage/disk/page.hpp"
#include "storage/disk/tree.hpp"

namespace associon::storage::disk {
namespace {

constexpr std::size_t kEntryPageBytes = 1024;
constexpr std::size_t kMostEntryBytes = 1 << 30;  // well within what RocksDB takes as one value

}  // namespace

// FNV-1a of 64 bits, folded.
Id entry_hash(std::string_view entry) {
  std::uint64_t hash = 0xCBF2'9CE4'8422'2325;
  for (const char byte : entry) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100'0000'01B3;
  return static_cast<Id>(hash ^ hash >> 32);
}

void decode_entry_page(std::string_view page, EntryVisit visit) {
  ByteReader reader(page);
  for (std::uint32_t index = reader.varint_below(kPoolCapacity); !reader.done(); ++index) {
    visit(index, reader.bytes(reader.varint()));
  }
}

bool has_parts(std::size_t pool) { return pool >= static_cast<std::size_t>(Pool::Tuples); }

std::vector<Id> parts_of(std::string_view entry) {
  std::vector<Id> parts;
  for (ByteReader reader(entry); !reader.done();) parts.push_back(reader.little_endian<Id>());
  return parts;
}

Writes extend_pool(const Keys& keys, Head& head, std::size_t pool, std::uint32_t size,
                   absl::FunctionRef<std::string_view(std::uint32_t)> entry, const Guard& guard) {
  KeptPool& kept = head.pools[pool];
  if (size <= kept.size) return {};
  const std::uint32_t first = std::exchange(kept.size, size);
  if (first == 0) kept = {size, head.new_tree(), head.new_tree()};
  Records hashes(size - first, 2);
  Writes writes = write_in_slices(hashes.count(), hashes.count(), [&](std::size_t begin, std::size_t end, Writes& out) {
    guard.check();
    std::string page;
    for (std::size_t i = begin; i < end; ++i) {
      const auto index = static_cast<Id>(first + i);
      const std::string_view bytes = entry(index);
      if (bytes.size() > kMostEntryBytes) throw Error(Fault::Limit, "a value larger than 1 GiB cannot be stored");
      hashes[i][0] = entry_hash(bytes);
      hashes[i][1] = index;
      if (page.empty()) append_varint(page, index);
      append_varint(page, bytes.size());
      page += bytes;
      if (page.size() < kEntryPageBytes && i + 1 < end) continue;
      out.put(page_key(kept.entries, {&index, 1}), page);
      page.clear();
    }
  });
  const SortedRows rows(std::move(hashes), guard);
  writes.append(first == 0 ? build_tree(kept.hashes, rows, guard)
                           : edit_tree(keys, kept.hashes, &rows, nullptr, guard));
  return writes;
}

std::optional<std::uint32_t> find_in_pool(const Keys& keys, const KeptPool& pool, std::string_view entry) {
  if (pool.size == 0) return std::nullopt;
  const Id hash = entry_hash(entry);
  std::optional<std::uint32_t> found;
  scan_tree(keys, pool.hashes, 1, {&hash, 1}, Guard(), [&](const Id*, Run indexes) {
    for_each_id(indexes, [&](Id index) {
      if (!found && read_from_pool(keys, pool, index) == entry) found = index;
    });
  });
  return found;
}

std::string read_from_pool(const Keys& keys, const KeptPool& pool, std::uint32_t index) {
  std::optional<std::string> found;
  keys.scan_tree(page_key(pool.entries, {&index, 1}), Keys::Reading::Few, [&](auto, auto page) {
    decode_entry_page(page, [&](std::uint32_t at, std::string_view entry) {
      if (at == index) found = entry;
    });
    return false;
  });
  if (!found) damaged("a value is missing from the dictionary");
  return *std::move(found);
}

void scan_pool(const Keys& keys, const KeptPool& pool, EntryVisit visit) {
  if (pool.size == 0) return;
  std::uint32_t next = 0;
  keys.scan_tree(tree_prefix(pool.entries), Keys::Reading::All, [&](auto key, auto page) {
    decode_entry_page(page, [&](std::uint32_t index, std::string_view entry) {
      if (index != next++ || index >= pool.size) damaged("the dictionary is out of order");
      visit(index, entry);
    });
    if (bound_of(key, 0).front() + 1 != next) damaged("a page of the dictionary has the wrong key");
    return true;
  });
  if (next != pool.size) damaged("the end of the dictionary is missing");
}

}  // namespace associon::storage::disk
