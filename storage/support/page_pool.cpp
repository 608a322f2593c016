#include "storage/support/page_pool.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>
#include <utility>

#include "storage/support/spin.hpp"

namespace associon::storage {
namespace {

// So much is kept, so that a block which comes and goes in each round costs no system call.
constexpr std::size_t kSmallWaste = 2 * kHugePage;

std::size_t in_cache_lines(std::size_t bytes) { return (bytes + 127) / 128 * 128; }

char* as_huge_pages(void* block, std::size_t bytes) {
  if (block == MAP_FAILED) throw std::bad_alloc();  // NOLINT(performance-no-int-to-ptr)
  madvise(block, bytes, MADV_HUGEPAGE);
  return static_cast<char*>(block);
}

}  // namespace

char* map_huge_pages(std::size_t bytes) {
  return as_huge_pages(mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), bytes);
}

char* remap_huge_pages(char* block, std::size_t old_bytes, std::size_t new_bytes) {
  return as_huge_pages(mremap(block, old_bytes, new_bytes, MREMAP_MAYMOVE), new_bytes);
}

PagePool::Granules PagePool::Extent::granules() const {
  const Extent whole = widened(kGranule);
  return ~Granules() >> (kRegion - whole.size()) / kGranule << whole.begin / kGranule;
}

std::size_t PagePool::Region::number_of(std::size_t begin) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(blocks, begin, {}, &Extent::begin) - blocks.begin());
}

PagePool::Extent PagePool::Region::gap_before(std::size_t number) const {
  return {number > 0 ? blocks[number - 1].end : 0, number < blocks.size() ? blocks[number].begin : kRegion};
}

PagePool::~PagePool() {
  for (const auto& [base, region] : regions_) munmap(base, kRegion);
}

// Taking

void PagePool::wipe(char* base, Extent extent, const Granules& resident) {
  for (std::size_t at = extent.begin, end = 0; at < extent.end; at = end) {
    end = std::min(extent.end, (at / kGranule + 1) * kGranule);
    if (resident[at / kGranule]) std::memset(base + at, 0, end - at);
  }
}

// All that can fail comes before the mapping.
PagePool::Region& PagePool::add_region() {
  decltype(regions_) made{{nullptr, Region()}};
  auto node = made.extract(made.begin());
  node.mapped().blocks.reserve(1);
  node.key() = node.mapped().base = map_huge_pages(kRegion);
  return regions_.insert(std::move(node)).position->second;
}

// In the gap that needs the least new memory, and of those in the narrowest.
std::pair<PagePool::Region*, PagePool::Extent> PagePool::find_room(std::size_t size) {
  std::pair<Region*, Extent> best{nullptr, {0, size}};
  std::pair<std::size_t, std::size_t> least_cost{kRegion, 0};
  for (auto& [base, region] : regions_) {
    for (std::size_t i = 0; i <= region.blocks.size() && region.used + size <= kRegion; ++i) {
      const Extent gap = region.gap_before(i);
      if (gap.size() < size) continue;
      const Extent room{gap.begin, gap.begin + size};
      if (const std::pair cost((room.granules() & ~region.resident).count(), gap.size()); cost < least_cost) {
        least_cost = cost;
        best = {&region, room};
      }
    }
    if (least_cost.first == 0) break;
  }
  if (best.first == nullptr) best.first = &add_region();
  return best;
}

PagePool::Granules PagePool::occupy(Region& region, Extent extent) {
  const Granules before = region.resident;
  const Extent pages = extent.widened(kHugePage);
  for (std::size_t at = pages.begin; at < pages.end; at += kHugePage) {
    if (const Granules page = Extent{at, at + kHugePage}.granules(); (before & page).none()) region.resident |= page;
  }
  region.resident |= extent.granules();
  resident_ += (region.resident.count() - before.count()) * kGranule;
  return before;
}

char* PagePool::take(std::size_t bytes, std::size_t filled) {
  auto lock = lock_awake(mutex_);
  const auto [region, room] = find_room(in_cache_lines(bytes));
  region->blocks.insert(region->blocks.begin() + static_cast<std::ptrdiff_t>(region->number_of(room.begin)), room);
  region->used += room.size();
  used_ += room.size();
  const Granules resident = occupy(*region, room);
  lock.unlock();
  wipe(region->base, {room.begin + filled, room.begin + bytes}, resident);
  return region->base + room.begin;
}

bool PagePool::resize_in_place(char* block, std::size_t old_bytes, std::size_t new_bytes) {
  auto lock = lock_awake(mutex_);
  Region& region = region_of(block);
  const std::size_t number = region.number_of(block - region.base);
  Extent& own = region.blocks[number];
  const Extent resized{own.begin, own.begin + in_cache_lines(new_bytes)};
  if (resized.end > region.gap_before(number + 1).end) return false;
  region.used += resized.size() - own.size();
  used_ += resized.size() - own.size();
  own = resized;
  const Granules resident = occupy(region, resized);
  if (new_bytes < old_bytes) limit_waste(region, region.gap_before(number + 1));
  lock.unlock();
  wipe(region.base, {resized.begin + old_bytes, resized.begin + new_bytes}, resident);
  return true;
}

char* PagePool::resize(char* block, std::size_t old_bytes, std::size_t new_bytes) {
  if (resize_in_place(block, old_bytes, new_bytes)) return block;
  char* const moved = take(new_bytes, old_bytes);
  std::memcpy(moved, block, old_bytes);
  give_back(block);
  return moved;
}

// Giving back

void PagePool::give_back(char* block) noexcept {
  const auto lock = lock_awake(mutex_);
  Region& region = region_of(block);
  const std::size_t number = region.number_of(block - region.base);
  region.used -= region.blocks[number].size();
  used_ -= region.blocks[number].size();
  region.blocks.erase(region.blocks.begin() + static_cast<std::ptrdiff_t>(number));
  limit_waste(region, region.gap_before(number));
  if (region.blocks.empty() && region.resident.none()) {
    char* const base = region.base;
    regions_.erase(base);
    munmap(base, kRegion);
  }
}

void PagePool::release(Region& region, Extent extent) {
  if (extent.size() == 0) return;
  const Granules going = region.resident & extent.granules();
  if (going.none() || madvise(region.base + extent.begin, extent.size(), MADV_DONTNEED) != 0) return;
  region.resident &= ~going;
  resident_ -= going.count() * kGranule;
}

// Whole huge pages are cheap to get again. Parts of them come back as small pages, so those go only in a sweep, when
// the waste has grown by much, and from the widest gaps first.
void PagePool::limit_waste(Region& region, Extent gap) {
  if (waste() > kSmallWaste) release(region, gap.narrowed(kHugePage));
  least_waste_ = std::min(least_waste_, waste());
  if (waste() <= least_waste_ + 2 * kSmallWaste + used_ / 32) return;
  for (std::size_t narrowest = kHugePage; narrowest >= kGranule; narrowest /= 2) {
    for (auto& [base, swept] : regions_) {
      for (std::size_t i = 0; i <= swept.blocks.size() && waste() > kSmallWaste; ++i) {
        const Extent hole = swept.gap_before(i).narrowed(narrowest == kHugePage ? kHugePage : kGranule);
        if (hole.size() >= narrowest) release(swept, hole);
      }
    }
  }
  least_waste_ = waste() - std::min(waste(), kSmallWaste);
}

}  // namespace associon::storage
