#pragma once

#include <absl/container/flat_hash_set.h>

#include <span>
#include <vector>

#include "matcher/cluster/courier.hpp"
#include "matcher/recursion/shares.hpp"

namespace associon::matcher::cluster {

using storage::Table;
using HotValues = absl::flat_hash_set<Id>;

// Which peers have a row.
struct Placement {
  enum class Is : std::uint8_t { Split, Copied, AtRoot };

  static Placement copied() { return {Is::Copied}; }
  static Placement at_root() { return {Is::AtRoot}; }
  bool is_split() const { return is == Is::Split; }
  bool operator==(const Placement&) const = default;

  Is is = Is::AtRoot;
  std::uint32_t column = 0;
  // Values of that column with too many rows for one peer. Those rows are spread by their first `spread_by` columns.
  HotValues hot;
  std::uint32_t spread_by = 0;
};

// The peer of each row of a split relation. It is a division of the kind that for_each_share takes.
class Owners {
 public:
  Owners(Courier& courier, const Placement& placement)
      : hashes_(courier.hashes()), placement_(placement), count_(courier.size()) {}

  // For a hot value, the number of peers.
  std::size_t operator()(Id value) {
    if (!placement_.hot.empty() && placement_.hot.contains(value)) return count_;
    return share_of_code(hashes_.of_block(value), count_);
  }
  static bool keeps_together(storage::Block block) { return is_same_everywhere(storage::first_of(block)); }
  std::size_t of_row(const Id* row);

 private:
  ValueHashes& hashes_;
  const Placement& placement_;
  std::size_t count_;
};

// Evenly spaced rows from all peers. Each peer has the same, and so all come to the same conclusions.
class Survey {
 public:
  // Each is a swap or two.
  Survey(Courier& courier, std::uint32_t width, std::span<const Table* const> tables);
  Survey(Courier& courier, std::uint32_t width, storage::Row rows);

  std::uint64_t total() const { return total_; }
  // At least how many parts the column can be split into.
  std::size_t parts(std::uint32_t column) const { return weights(column).size(); }
  // The share of the rows that are hot, and a placement that spreads them. With fewer than `fewest` rows none is.
  double hot_share(std::uint32_t column, std::uint64_t fewest) const;
  Placement split_by(std::uint32_t column, std::uint32_t spread_by, std::uint64_t fewest) const;
  // The sample itself, laid end to end.
  storage::Row rows() const { return rows_; }

 private:
  using Weights = std::vector<std::pair<Id, std::uint64_t>>;

  std::uint64_t agree_on_stride(Courier& courier, std::uint64_t rows);
  void share_sample(Courier& courier);
  Weights weights(std::uint32_t column) const;
  Weights hot_weights(std::uint32_t column, std::uint64_t fewest) const;

  std::uint32_t width_;
  std::size_t peers_;
  std::uint64_t total_ = 0;
  std::vector<Id> rows_;
};

}  // namespace associon::matcher::cluster
