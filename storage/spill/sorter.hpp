#pragma once

#include <deque>
#include <memory>

#include "storage/spill/record_file.hpp"
#include "storage/table/records.hpp"

namespace associon::storage {

class RecordOrder {
 public:
  virtual ~RecordOrder() = default;
  virtual std::uint32_t stride() const = 0;
  virtual bool before(const Id* a, const Id* b) const = 0;
  // Also makes one record of those of which none is before another.
  virtual void sort(Records& records, const Guard& guard) const = 0;
};

// An external merge sort. Records wait in memory up to a piece of the budget, and are then written as a sorted run.
class RunSorter {
 public:
  RunSorter(Spill& spill, std::shared_ptr<const RecordOrder> order);

  void add(Row records);
  // Each ends the adding.
  std::unique_ptr<RecordStream> stream();
  RecordFile file();

 private:
  void write_run();
  std::unique_ptr<RecordStream> merge(std::size_t runs);

  Spill& spill_;
  std::shared_ptr<const RecordOrder> order_;
  std::size_t most_waiting_;
  Records waiting_;
  std::deque<RecordFile> runs_;
};

inline Row ids_of(const Records& records) { return {records[0], records.count() * records.stride()}; }
void append_to(Records& records, Row more);

}  // namespace associon::storage
