#include "storage/spill/record_file.hpp"

#include <algorithm>

namespace associon::storage {

class RecordFile::Reader final : public RecordStream {
 public:
  Reader(const RecordFile& file, std::size_t block) : file_(file), block_(block) {}
  Row next() override {
    file_.spill_.guard().check();
    return block_ < file_.blocks() ? file_.read(block_++, buffer_) : Row();
  }

 private:
  const RecordFile& file_;
  std::size_t block_;
  std::vector<Id> buffer_;
};

class RecordFile::Drainer final : public RecordStream {
 public:
  explicit Drainer(RecordFile&& file) : file_(std::move(file)), reader_(file_, 0) {}
  Row next() override {
    const Row records = reader_.next();
    if (file_.freed_ < file_.extents_.size()) file_.spill_.free(file_.extents_[file_.freed_++]);
    return records;
  }

 private:
  RecordFile file_;
  Reader reader_;
};

RecordFile::RecordFile(Spill& spill, std::uint32_t stride)
    : spill_(spill),
      stride_(stride),
      block_ids_(std::max<std::size_t>(1, spill.block_bytes() / sizeof(Id) / stride) * stride) {}

RecordFile::~RecordFile() {
  for (; freed_ < extents_.size(); ++freed_) spill_.free(extents_[freed_]);
}

void RecordFile::append(Row records) {
  while (!records.empty()) {
    if (tail_.size() == block_ids_) {
      firsts_.insert(firsts_.end(), tail_.begin(), tail_.begin() + stride_);
      if (extents_.size() == extents_.capacity()) extents_.reserve(2 * extents_.size() + 1);
      extents_.push_back(spill_.put(tail_));
      tail_.clear();
    }
    const Row taken = records.first(std::min(records.size(), block_ids_ - tail_.size()));
    if (tail_.size() + taken.size() > tail_.capacity())
      tail_.reserve(std::min(block_ids_, 4 * (tail_.size() + taken.size())));
    tail_.insert(tail_.end(), taken.begin(), taken.end());
    records = records.subspan(taken.size());
  }
}

const Id* RecordFile::first_of_block(std::size_t block) const {
  return block < extents_.size() ? &firsts_[block * stride_] : tail_.data();
}

Row RecordFile::read(std::size_t block, std::vector<Id>& buffer) const {
  if (block == extents_.size()) return tail_;
  buffer.resize(block_ids_);
  spill_.get(extents_[block], buffer);
  return buffer;
}

std::unique_ptr<RecordStream> RecordFile::stream(std::size_t first_block) const {
  return std::make_unique<Reader>(*this, first_block);
}

std::unique_ptr<RecordStream> RecordFile::drain() && { return std::make_unique<Drainer>(std::move(*this)); }

}  // namespace associon::storage
