#pragma once

#include <memory>
#include <vector>

#include "storage/spill/spill.hpp"

namespace associon::storage {

// Records of one length, a batch at a time.
class RecordStream {
 public:
  virtual ~RecordStream() = default;
  // Laid end to end, and valid until the next call. Empty from the end on.
  virtual Row next() = 0;
};

// A list of records of `stride` ids in the spill file. The last block stays in memory, so a short list costs no write.
class RecordFile {
 public:
  RecordFile(Spill& spill, std::uint32_t stride);
  RecordFile(RecordFile&&) = default;
  ~RecordFile();

  std::uint32_t stride() const { return stride_; }
  std::uint64_t count() const { return (extents_.size() * block_ids_ + tail_.size()) / stride_; }
  void append(Row records);

  // All blocks but the last have the same number of records.
  std::size_t blocks() const { return extents_.size() + (tail_.empty() ? 0 : 1); }
  std::size_t records_in_a_block() const { return block_ids_ / stride_; }
  const Id* first_of_block(std::size_t block) const;
  Row read(std::size_t block, std::vector<Id>& buffer) const;

  // This must outlive the stream.
  std::unique_ptr<RecordStream> stream(std::size_t first_block = 0) const;
  // A stream that gives back the space of what it has read.
  std::unique_ptr<RecordStream> drain() &&;

 private:
  class Reader;
  class Drainer;

  Spill& spill_;
  std::uint32_t stride_;
  std::size_t block_ids_;
  std::vector<Spill::Extent> extents_;
  std::size_t freed_ = 0;  // of the first extents
  std::vector<Id> firsts_;
  std::vector<Id> tail_;
};

}  // namespace associon::storage
