#include "storage/table/table_filler.hpp"

#include <utility>

namespace associon::storage {

Table& TableFiller::merged() {
  if (keys_) {
    table_.merge_duplicates();
    keys_.reset();
    next_trial_ = std::size_t{4} * table_.entry_count();
  }
  return table_;
}

Table TableFiller::take() {
  keys_.reset();
  adds_ = entries_then_ = 0;
  next_trial_ = 0;
  return std::move(table_);
}

void TableFiller::review() {
  const Table::Entry entries = table_.entry_count();
  if (keys_) {
    if (entries > 1.2 * keys_->estimate()) merged();
  } else if (entries >= std::max(next_trial_, std::size_t{2} * adds_) && entries >= entries_then_ + adds_ / 16 * 15) {
    keys_ = std::make_unique<KeyCount>();
    for (Table::Entry entry = 0; entry < entries; ++entry) keys_->add(table_.hash(table_.key(entry)));
  }
  adds_ = 0;
  entries_then_ = table_.entry_count();
}

}  // namespace associon::storage
