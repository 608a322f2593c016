#pragma once

#include <absl/container/flat_hash_set.h>
#include <absl/container/inlined_vector.h>

#include <atomic>
#include <cstdint>
#include <mutex>

#include "storage/relation/committed_rows.hpp"

namespace associon::storage {

// A relation's side of the disk: its *base*, and which parts of that have been read. The base is the rows of the last
// commit, unless spilled ones have taken their place.
class Backing {
 public:
  // A scratch relation has no committed rows, and a database whose files are in memory has no spill.
  Backing(std::shared_ptr<const CommittedRows> committed, Spill* spill);

  Spill* spill() const { return spill_; }
  const RelationRecord& record() const { return committed_->record(); }
  // After a commit or the rollback of a transaction.
  void set_record(RelationRecord record);
  SharedRows base() const { return spilled_ ? spilled_ : committed_; }
  bool is_spilled() const { return spilled_ != nullptr; }
  void set_spilled(SharedRows rows);

  // These estimates are of the base. Any thread may ask for them.
  double sharing(const Bits& columns) const;
  std::uint64_t weight() const;
  bool is_large() const;

  // Whether these columns lead one of the orders.
  bool can_search(const Bits& columns) const { return route(columns).length > 0; }
  bool has_read(const Bits& columns, const Id* values) const;
  // Whether reading everything is cheaper than this many more searches, given those made so far.
  bool prefers_whole(std::size_t searches) const;
  // The rows of the base with each of `values`, and perhaps more, without those read before.
  Table read(const Bits& columns, Row values);
  CommittedRows::Whole read_whole();
  // The weight of what read() has given since the last forget_reads().
  std::uint64_t weight_read() const { return weight_read_; }
  void forget_reads();

 private:
  // How to search by some columns: the order, and how many of its leading columns are among them.
  struct Route {
    std::uint32_t order = 0;
    std::uint32_t length = 0;
    Bits leading;
  };
  // The values in some columns whose rows a scan has picked out.
  struct Scanned {
    Bits columns;
    Table values;
  };
  using Prefix = absl::InlinedVector<Id, 5>;  // the order's number, then the values

  const RowSet& rows() const { return spilled_ ? *spilled_ : *committed_; }
  const std::vector<Order>& orders() const { return spilled_ ? natural_ : record().orders; }
  const std::vector<float>& sharing_by_column() const;
  Route route(const Bits& columns) const;
  Prefix prefix(const Route& route, const Bits& columns, const Id* values) const;
  bool covers(Prefix prefix) const;
  bool prefers_scan(const Route& route, const Bits& columns, std::size_t searches) const;
  Table search(const Route& route, const Bits& columns, Row values);
  Table scan(const Bits& columns, Row values);
  void count_read(std::uint64_t weight);
  void forget_estimates();

  std::shared_ptr<const CommittedRows> committed_;
  SharedRows spilled_;
  std::vector<Order> natural_;  // the one order of spilled rows
  Spill* spill_;

  absl::flat_hash_set<Prefix> read_;
  std::vector<Scanned> scanned_;
  std::uint64_t weight_read_ = 0;
  std::uint64_t attempt_ = 0;  // the last that has read something
  std::uint64_t weight_in_attempt_ = 0;

  mutable std::mutex measuring_;
  mutable std::atomic<std::uint64_t> weight_ = 0;  // 0: not known
  mutable std::atomic<bool> sampled_ = false;
  mutable std::vector<float> sharing_;  // of spilled rows
};

}  // namespace associon::storage
