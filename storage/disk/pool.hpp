#pragma once

#include <absl/functional/function_ref.h>

#include "storage/disk/catalogue.hpp"
#include "storage/disk/rocks.hpp"

// A pool of the dictionary is two trees: its entries by index, and rows of an entry's hash and index.
namespace associon::storage::disk {

using EntryVisit = absl::FunctionRef<void(std::uint32_t index, std::string_view entry)>;

Id entry_hash(std::string_view entry);
void decode_entry_page(std::string_view page, EntryVisit visit);

// Where an id is in the dictionary; nowhere if it stands for itself.
struct EntryPlace {
  std::size_t pool = 0;
  std::uint32_t index = 0;
};
inline std::optional<EntryPlace> place_of(Id id) {
  if (is_small(id) || id == kOm) return std::nullopt;
  return EntryPlace{(id - kFirstName) / kPoolCapacity, id % kPoolCapacity};
}
// Whether the entries of a pool are ids.
bool has_parts(std::size_t pool);
std::vector<Id> parts_of(std::string_view entry);

// Brings a pool of `head` to `size` entries. `entry` is called on all workers.
Writes extend_pool(const Keys& keys, Head& head, std::size_t pool, std::uint32_t size,
                   absl::FunctionRef<std::string_view(std::uint32_t index)> entry, const Guard& guard);

std::optional<std::uint32_t> find_in_pool(const Keys& keys, const KeptPool& pool, std::string_view entry);
std::string read_from_pool(const Keys& keys, const KeptPool& pool, std::uint32_t index);
// Visits each index below pool.size in turn.
void scan_pool(const Keys& keys, const KeptPool& pool, EntryVisit visit);

}  // namespace associon::storage::disk
