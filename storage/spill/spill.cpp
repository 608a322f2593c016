#include "storage/spill/spill.hpp"

#include <absl/hash/hash.h>
#include <absl/strings/string_view.h>

#include <algorithm>
#include <atomic>

#include "storage/support/error.hpp"
#include "storage/support/process_memory.hpp"

namespace associon::storage {
namespace {

constexpr std::uint64_t kLeastRoom = 1 << 20;
constexpr std::size_t kSmallestBlock = 32;
constexpr std::size_t kLargestBlock = 64 << 10;
constexpr std::size_t kBlocksInAPiece = 512;
constexpr std::size_t kSmallestSlot = 4096;  // takes the widest record

constinit std::atomic<std::uint64_t> spilled_so_far{0};

std::uint32_t checksum_of(Row ids) {
  const absl::string_view bytes(reinterpret_cast<const char*>(ids.data()), ids.size_bytes());
  return static_cast<std::uint32_t>(absl::Hash<absl::string_view>()(bytes));
}

}  // namespace

Spill::Spill(Opener open, const Guard& guard)
    : open_(std::move(open)),
      guard_(guard),
      room_(forced_room != 0 ? forced_room : std::max(kLeastRoom, guard.memory_limit() / 4)),
      block_bytes_(std::clamp<std::size_t>(std::bit_ceil(piece() / kBlocksInAPiece), kSmallestBlock, kLargestBlock)) {}

std::size_t Spill::fan_out() const { return std::max<std::size_t>(4, piece() / block_bytes_); }

bool Spill::attempt(absl::FunctionRef<void()> work) const {
  if (guard_.attempt() != 0) return work(), true;
  try {
    const Guard::Attempt scope(guard_);
    work();
    return true;
  } catch (const Overflow& overflow) {
    if (!overflow.measured) return false;
    // What cannot be spilled, such as the dictionary, may have left no room for any other way.
    trim_memory();
    if (resident_memory() > guard_.memory_limit()) throw Error(overflow);
    return false;
  }
}

void Spill::overflow() const {
  if (guard_.attempt() != 0) throw Overflow(false);
}

std::uint64_t Spill::offset_of(Extent extent) const {
  return std::uint64_t{extent.slot} * std::max(block_bytes_, kSmallestSlot);
}

Spill::Extent Spill::put(Row ids) {
  Extent extent{.checksum = checksum_of(ids)};
  {
    const std::lock_guard lock(mutex_);
    if (!file_) file_ = open_();
    if (free_.empty()) {
      if (free_.capacity() <= slots_) free_.reserve(2 * std::size_t{slots_} + 1);
      free_.push_back(slots_++);
    }
    extent.slot = free_.back();
    free_.pop_back();
  }
  try {
    file_->write(offset_of(extent), {reinterpret_cast<const char*>(ids.data()), ids.size_bytes()});
  } catch (...) {
    free(extent);
    throw;
  }
  spilled_so_far.fetch_add(1, std::memory_order_relaxed);
  return extent;
}

void Spill::get(Extent extent, std::span<Id> ids) const {
  file_->read(offset_of(extent), {reinterpret_cast<char*>(ids.data()), ids.size_bytes()});
  if (checksum_of(ids) != extent.checksum)
    throw Error(Fault::Database, "rows that were spilled to the disk came back changed", {}, "check the disk");
}

void Spill::free(Extent extent) noexcept {
  const std::lock_guard lock(mutex_);
  free_.push_back(extent.slot);
  if (free_.size() < slots_) return;
  file_.reset();
  free_.clear();
  slots_ = 0;
}

std::uint64_t blocks_spilled() { return spilled_so_far; }

}  // namespace associon::storage
