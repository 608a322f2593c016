#pragma once

#include <bitset>
#include <cstddef>
#include <map>
#include <mutex>
#include <vector>

namespace associon::storage {

inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

// Maps whole huge pages of zeros, or moves and resizes such a mapping. Throws std::bad_alloc.
char* map_huge_pages(std::size_t bytes);
char* remap_huge_pages(char* block, std::size_t old_bytes, std::size_t new_bytes);

// Blocks that share huge pages, among all threads. A block in small pages of its own costs a fault for each page, which
// is often more than the work done in it; and what an allocator keeps for one thread is of no use to the others.
class PagePool {
 public:
  static constexpr std::size_t kLargestBlock = 3 * kHugePage;

  PagePool() = default;
  PagePool(const PagePool&) = delete;
  PagePool& operator=(const PagePool&) = delete;
  ~PagePool();

  // New bytes are zero, but for the first `filled`, which the caller is about to write. These throw std::bad_alloc and
  // change nothing.
  char* take(std::size_t bytes, std::size_t filled);
  char* resize(char* block, std::size_t old_bytes, std::size_t new_bytes);
  void give_back(char* block) noexcept;
  // Memory that no block uses and the system has not got back.
  std::size_t waste() const { return resident_ - used_; }

 private:
  static constexpr std::size_t kRegion = 16 * kHugePage;
  static constexpr std::size_t kGranule = 64 << 10;
  using Granules = std::bitset<kRegion / kGranule>;

  // Of bytes in a region.
  struct Extent {
    std::size_t size() const { return end > begin ? end - begin : 0; }
    Extent widened(std::size_t unit) const { return {begin / unit * unit, (end + unit - 1) / unit * unit}; }
    Extent narrowed(std::size_t unit) const { return {(begin + unit - 1) / unit * unit, end / unit * unit}; }
    Granules granules() const;

    std::size_t begin;
    std::size_t end;
  };
  struct Region {
    std::size_t number_of(std::size_t begin) const;  // of the first block from there on
    Extent gap_before(std::size_t number) const;

    char* base = nullptr;
    std::vector<Extent> blocks;  // ascending
    std::size_t used = 0;
    Granules resident;  // the others read as zeros and take no memory
  };

  static void wipe(char* base, Extent extent, const Granules& resident);
  Region& region_of(char* block) { return std::prev(regions_.upper_bound(block))->second; }
  Region& add_region();
  std::pair<Region*, Extent> find_room(std::size_t size);
  // Returns what was resident before.
  Granules occupy(Region& region, Extent extent);
  bool resize_in_place(char* block, std::size_t old_bytes, std::size_t new_bytes);
  void release(Region& region, Extent extent);
  void limit_waste(Region& region, Extent gap);

  std::mutex mutex_;
  std::map<char*, Region> regions_;
  std::size_t used_ = 0;
  std::size_t resident_ = 0;
  std::size_t least_waste_ = 0;  // since the last sweep
};

}  // namespace associon::storage
