#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <memory>
#include <mutex>

#include "storage/disk/disk.hpp"
#include "storage/disk/writes.hpp"

namespace rocksdb {
class Cache;
}

namespace associon::storage {

// What the handles on one database have in common of what they read: blocks of the files, and the relations and pools
// of the dictionary that a reader has unpacked whole. Those never change, and go with their last user.
struct ReadCache {
  template <class Unpacked>
  class Wholes {
   public:
    // A tree, and a number that tells its states apart.
    using Key = std::pair<disk::TreeId, std::uint64_t>;

    // Those who want the same wait for the one who reads it.
    std::shared_ptr<Unpacked> get(const Key& key, absl::FunctionRef<std::shared_ptr<Unpacked>()> read) {
      const std::shared_ptr<Slot> slot = slot_of(key);
      const std::lock_guard lock(slot->reading);
      if (!slot->unpacked) slot->unpacked = read();
      return {slot, slot->unpacked.get()};
    }

   private:
    struct Slot {
      std::mutex reading;
      std::shared_ptr<Unpacked> unpacked;
    };

    std::shared_ptr<Slot> slot_of(const Key& key) {
      const std::lock_guard lock(mutex_);
      std::erase_if(slots_, [](const auto& known) { return known.second.expired(); });
      std::shared_ptr<Slot> slot = slots_[key].lock();
      if (!slot) slots_[key] = slot = std::make_shared<Slot>();
      return slot;
    }

    std::mutex mutex_;
    std::map<Key, std::weak_ptr<Slot>> slots_;
  };

  std::shared_ptr<rocksdb::Cache> blocks;
  Wholes<Relation> relations;
  Wholes<EntryPool> pools;
};

}  // namespace associon::storage
