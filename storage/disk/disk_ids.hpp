#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "storage/table/table.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::storage {

// Translates between the ids of a Dictionary and those on disk. The dictionary numbers every value that it meets, also
// for a query or for work that is undone, while the disk numbers only those that a commit uses. So the two agree in the
// values that were on disk at the start, and in the later ones until one is left out.
class DiskIds {
 public:
  DiskIds(Dictionary& dictionary, const PoolSizes& on_disk);

  // Whether some value has two different ids.
  bool diverged() const;
  // Whether the two orders of ids agree.
  bool keeps_order() const;
  // The values of the dictionary that the disk lacks.
  std::uint64_t unsaved() const;

  // Nothing for a value that the disk lacks.
  std::optional<Id> to_disk(Id id) const;
  Id to_memory(Id id) const;
  // Nothing if the rows stay as they are. The disk has all their values.
  std::optional<Table> to_disk(const Table& rows) const;
  std::optional<Table> to_memory(const Table& rows) const;

  // The disk has been written anew, with every value under the id that it has in memory.
  void realign();
  // Follows a disk to which another has added values.
  void import(const DictionarySource& disk);

  // The values that one commit adds to the disk. They lose their ids there again unless keep() is called.
  class Addition {
   public:
    explicit Addition(DiskIds& ids) : ids_(ids) {}
    Addition(const Addition&) = delete;
    Addition& operator=(const Addition&) = delete;
    ~Addition();

    // Each takes in the values, and all that is nested in them.
    void use(Id id);
    void use(const Table& rows);
    void use_cells(Row cells, std::uint32_t width);
    void use_all();
    std::uint64_t used() const { return used_count_; }

    // Ends the using, and gives the values their ids on disk in the order of their ids in memory.
    void number();
    PoolSizes pool_sizes() const;
    // A new entry as the disk is to have it. From any thread.
    std::string_view entry(Pool pool, std::uint32_t index) const;
    void keep() { before_.reset(); }

   private:
    struct Extent {
      std::uint32_t common = 0;
      std::uint32_t size = 0;
    };
    void mark(Id id);
    void number(std::size_t pool);

    DiskIds& ids_;
    std::array<std::vector<bool>, kPools> used_;  // from `common` on
    std::uint64_t used_count_ = 0;
    std::vector<Id> unopened_;  // tuples and sets whose parts are yet to be marked
    std::optional<std::array<Extent, kPools>> before_;
    std::array<std::vector<std::string>, kPools> translated_;
  };

 private:
  static constexpr std::uint32_t kNone = ~std::uint32_t{0};

  // The indexes of one pool. Those below `common` are the same on both sides, and the vectors begin there.
  struct Indexes {
    std::uint32_t on_disk() const { return common + static_cast<std::uint32_t>(to_memory.size()); }
    void pair(std::uint32_t in_memory, std::uint32_t stored);

    std::uint32_t common = 0;
    std::vector<std::uint32_t> to_disk;  // kNone, or beyond the end: the disk lacks it
    std::vector<std::uint32_t> to_memory;
  };

  bool is_common(Id id) const;
  template <class Visit>
  void for_each_later_id(const Table& rows, Visit visit) const;
  template <class Map>
  std::optional<Table> translate(const Table& rows, Map map) const;
  void import(const DictionarySource& disk, Id id);

  Dictionary& dictionary_;
  std::array<Indexes, kPools> pools_;
};

}  // namespace associon::storage
