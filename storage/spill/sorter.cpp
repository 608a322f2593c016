#include "storage/spill/sorter.hpp"

#include <algorithm>

namespace associon::storage {
namespace {

// Merges by sorting: it takes from every run what is not after the least of their batches' last records, so that
// nothing still unread comes before. A radix sort of that is faster than a tournament, and uses all workers.
class Merger final : public RecordStream {
 public:
  Merger(std::vector<std::unique_ptr<RecordStream>> streams, std::shared_ptr<const RecordOrder> order,
         const Spill& spill)
      : order_(std::move(order)), spill_(spill), batch_(0, order_->stride()) {
    for (auto& stream : streams) {
      if (const Row first = stream->next(); !first.empty()) inputs_.push_back({std::move(stream), first});
    }
  }

  Row next() override {
    constexpr std::uint64_t kCachedBytes = 2 << 20;
    const std::size_t wanted = std::min(spill_.piece() / 8, kCachedBytes) / sizeof(Id) / batch_.stride();
    batch_.resize(0);
    while (!inputs_.empty() && batch_.count() <= wanted) take_some();
    order_->sort(batch_, spill_.guard());
    return ids_of(batch_);
  }

 private:
  struct Input {
    std::unique_ptr<RecordStream> stream;
    Row rest;
  };

  void take_some() {
    const std::uint32_t stride = batch_.stride();
    Row least = inputs_.front().rest.last(stride);
    for (const Input& input : inputs_) {
      if (order_->before(input.rest.last(stride).data(), least.data())) least = input.rest.last(stride);
    }
    bound_.assign(least.begin(), least.end());
    for (Input& input : inputs_) {
      std::size_t taken = 0;
      for (std::size_t end = input.rest.size() / stride; taken < end;) {
        const std::size_t middle = (taken + end) / 2;
        order_->before(bound_.data(), &input.rest[middle * stride]) ? end = middle : taken = middle + 1;
      }
      append_to(batch_, input.rest.first(taken * stride));
      input.rest = input.rest.subspan(taken * stride);
      if (input.rest.empty()) input.rest = input.stream->next();
    }
    std::erase_if(inputs_, [](const Input& input) { return input.rest.empty(); });
  }

  std::shared_ptr<const RecordOrder> order_;
  const Spill& spill_;
  std::vector<Input> inputs_;
  std::vector<Id> bound_;
  Records batch_;
};

RecordFile file_of(RecordStream& stream, Spill& spill, std::uint32_t stride) {
  RecordFile file(spill, stride);
  for (Row batch; !(batch = stream.next()).empty();) file.append(batch);
  return file;
}

}  // namespace

void append_to(Records& records, Row more) {
  const std::size_t before = records.count();
  records.resize(before + more.size() / records.stride());
  std::ranges::copy(more, records[before]);
}

RunSorter::RunSorter(Spill& spill, std::shared_ptr<const RecordOrder> order)
    : spill_(spill),
      order_(std::move(order)),
      most_waiting_(std::max<std::size_t>(2, spill.piece() / sizeof(Id) / order_->stride())),
      waiting_(0, order_->stride()) {}

void RunSorter::add(Row records) {
  while (!records.empty()) {
    if (waiting_.count() == most_waiting_) write_run();
    const std::size_t taken = std::min(records.size(), (most_waiting_ - waiting_.count()) * waiting_.stride());
    append_to(waiting_, records.first(taken));
    records = records.subspan(taken);
  }
}

void RunSorter::write_run() {
  order_->sort(waiting_, spill_.guard());
  runs_.emplace_back(spill_, waiting_.stride()).append(ids_of(waiting_));
  waiting_.resize(0);
}

std::unique_ptr<RecordStream> RunSorter::merge(std::size_t runs) {
  std::vector<std::unique_ptr<RecordStream>> streams;
  for (; streams.size() < runs; runs_.pop_front()) streams.push_back(std::move(runs_.front()).drain());
  return runs == 1 ? std::move(streams.front()) : std::make_unique<Merger>(std::move(streams), order_, spill_);
}

std::unique_ptr<RecordStream> RunSorter::stream() {
  write_run();
  waiting_ = Records(0, order_->stride());
  while (runs_.size() > spill_.fan_out()) {
    const auto merged = merge(std::min(spill_.fan_out(), runs_.size() - spill_.fan_out() + 1));
    runs_.push_back(file_of(*merged, spill_, order_->stride()));
  }
  return merge(runs_.size());
}

RecordFile RunSorter::file() {
  if (!runs_.empty()) return file_of(*stream(), spill_, order_->stride());
  write_run();
  waiting_ = Records(0, order_->stride());
  return std::move(runs_.front());
}

}  // namespace associon::storage
