#pragma once

#include <cstdint>
#include <memory>

#include "storage/support/tuning.hpp"
#include "storage/table/key_count.hpp"
#include "storage/table/table.hpp"

namespace associon::storage {

// Adds images to a table on one thread. While the table is large and nearly every key is new, it searches for none and
// only estimates how many duplicate keys that makes: merging those in the end is several times cheaper than a growing
// hash table.
class TableFiller {
 public:
  explicit TableFiller(Table table) : table_(std::move(table)) {}

  bool may_have_duplicates() const { return keys_ != nullptr; }
  // For what a table with duplicate keys allows.
  Table& raw() { return table_; }
  const Table& raw() const { return table_; }
  Table& merged();
  // The table as it is. The filler starts anew.
  Table take();

  // Returns how many rows came, counting again those that a duplicate key has.
  std::size_t add(const Id* key, Run members) {
    if (members.empty()) return 0;
    if (++adds_ >= tuning.images_between_reviews) review();
    if (!keys_) return table_.add(key, members);
    if (members.size() > kShortImage) return merged().add(key, members);
    keys_->add(table_.hash(key));
    return table_.append(key, members);
  }

 private:
  // The estimate bounds the room that duplicates take only if all images are small.
  static constexpr std::size_t kShortImage = 8;

  void review();

  Table table_;
  std::unique_ptr<KeyCount> keys_;
  std::uint32_t adds_ = 0;  // since the last review
  Table::Entry entries_then_ = 0;
  std::size_t next_trial_ = 0;  // in entries
};

}  // namespace associon::storage
