#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "storage/support/guard.hpp"
#include "storage/value/id.hpp"

// Working beyond memory. The *weight* of some rows is an estimate of the bytes that a table of them takes.
namespace associon::storage {

// A file that nothing else sees and that goes with this. Failures are Errors. Any thread may use it.
class SpillFile {
 public:
  virtual ~SpillFile() = default;
  virtual void write(std::uint64_t offset, std::span<const char> bytes) = 0;
  virtual void read(std::uint64_t offset, std::span<char> bytes) const = 0;
};

// For tests: if set, it is every budget's room, whatever the memory limit. Changed only while no database is at work.
inline constinit std::uint64_t forced_room = 0;

// A store's memory budget, and the file that takes what exceeds it. The file exists only while it holds something.
class Spill {
 public:
  using Opener = std::function<std::unique_ptr<SpillFile>()>;
  Spill(Opener open, const Guard& guard);

  const Guard& guard() const { return guard_; }
  // The weight that may stay in memory. Indexes, sorting and results take a multiple of it.
  std::uint64_t room() const { return room_; }
  // The weight that is worked on at a time, once something does not fit.
  std::uint64_t piece() const { return room_ / 4; }
  // What is written or read at a time.
  std::size_t block_bytes() const { return block_bytes_; }
  // How many files may be written or read side by side.
  std::size_t fan_out() const;
  // Whether memory has been seen to run short since the last call.
  bool take_pressure() const { return guard_.take_pressure() || forced_room != 0; }

  // Runs work that can be done in another way if it does not fit. It is then stopped, and the result is false.
  bool attempt(absl::FunctionRef<void()> work) const;
  // Within an attempt, ends it. Otherwise the work has to go on, up to the memory limit.
  void overflow() const;

  // Ids in the file: a block's worth at most, or one record. From any thread.
  struct Extent {
    std::uint32_t slot = 0;
    std::uint32_t checksum = 0;
  };
  Extent put(Row ids);
  void get(Extent extent, std::span<Id> ids) const;
  void free(Extent extent) noexcept;

 private:
  std::uint64_t offset_of(Extent extent) const;

  Opener open_;
  const Guard& guard_;
  std::uint64_t room_;
  std::size_t block_bytes_;

  std::mutex mutex_;  // for all below
  std::unique_ptr<SpillFile> file_;
  std::uint32_t slots_ = 0;
  std::vector<std::uint32_t> free_;  // has the capacity for all slots
};

// How many blocks this process has spilled. For tests.
std::uint64_t blocks_spilled();

}  // namespace associon::storage
