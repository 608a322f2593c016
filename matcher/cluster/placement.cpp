#include "matcher/cluster/placement.hpp"

#include <absl/container/flat_hash_map.h>

#include <algorithm>

namespace associon::matcher::cluster {
namespace {

// A value that is just hot is met 32 times.
constexpr std::uint64_t kSampledForEachPeer = 64;
constexpr std::uint64_t kFewestSampled = 1024;

// The first of the values that are always placed together.
Id part_of(Id value) { return is_same_everywhere(value) && value != storage::kOm ? value / 32 * 32 : value; }

}  // namespace

std::size_t Owners::of_row(const Id* row) {
  if (const std::size_t owner = (*this)(row[placement_.column]); owner != count_) return owner;
  std::uint64_t state = 0;
  for (std::uint32_t i = 0; i < placement_.spread_by; ++i) {
    const std::uint32_t hash = i == placement_.column ? hashes_.of(row[i]) : hashes_.of_block(row[i]);
    state = ((state ^ (state >> 32)) + hash) * 0xD6E8'FEB8'6659'FD93;
  }
  return share_of_code(static_cast<std::uint32_t>(state >> 32), count_);
}

Survey::Survey(Courier& courier, std::uint32_t width, std::span<const Table* const> tables)
    : width_(width), peers_(courier.size()) {
  std::uint64_t rows = 0;
  for (const Table* table : tables) rows += table->size();
  const std::uint64_t stride = agree_on_stride(courier, rows);
  std::uint64_t skip = 0;
  for (const Table* table : tables) {
    for (Table::Entry entry = 0; entry < table->entry_count(); ++entry) {
      if (const std::size_t size = table->image(entry).size(); skip >= size) {
        skip -= size;
        continue;
      }
      table->image(entry).for_each([&](Id member) {
        if (skip-- > 0) return;
        skip = stride - 1;
        rows_.resize(rows_.size() + width);
        table->join_row(table->key(entry), member, &rows_[rows_.size() - width]);
      });
    }
  }
  share_sample(courier);
}

Survey::Survey(Courier& courier, std::uint32_t width, storage::Row rows) : width_(width), peers_(courier.size()) {
  const std::uint64_t stride = agree_on_stride(courier, rows.size() / width);
  for (std::size_t at = 0; at < rows.size(); at += stride * width)
    rows_.insert(rows_.end(), &rows[at], &rows[at] + width);
  share_sample(courier);
}

std::uint64_t Survey::agree_on_stride(Courier& courier, std::uint64_t rows) {
  total_ = courier.sum(rows);
  return 1 + total_ / std::max(kFewestSampled, kSampledForEachPeer * peers_);
}

void Survey::share_sample(Courier& courier) {
  if (total_ == 0) return;
  for (Outgoing& out : courier.to_all()) {
    for (const Id id : rows_) out.value(id);
  }
  courier.swap();
  rows_.clear();
  for (Incoming& in : courier.from_all()) {
    while (!in.ended()) rows_.push_back(in.value());
  }
}

Survey::Weights Survey::weights(std::uint32_t column) const {
  absl::flat_hash_map<Id, std::uint64_t> counts;
  for (std::size_t at = column; at < rows_.size(); at += width_) ++counts[part_of(rows_[at])];
  return {counts.begin(), counts.end()};
}

// A hot value has more than half of what one peer should.
Survey::Weights Survey::hot_weights(std::uint32_t column, std::uint64_t fewest) const {
  if (total_ < fewest || peers_ == 1) return {};
  Weights hot = weights(column);
  std::erase_if(hot, [&](const auto& part) { return 2 * peers_ * part.second <= rows_.size() / width_; });
  return hot;
}

double Survey::hot_share(std::uint32_t column, std::uint64_t fewest) const {
  std::uint64_t hot = 0;
  for (const auto& [first, count] : hot_weights(column, fewest)) hot += count;
  return hot == 0 ? 0 : static_cast<double>(hot * width_) / static_cast<double>(rows_.size());
}

Placement Survey::split_by(std::uint32_t column, std::uint32_t spread_by, std::uint64_t fewest) const {
  Placement placement{Placement::Is::Split, column};
  for (const auto& [first, count] : hot_weights(column, fewest)) {
    for (Id i = 0; i < (storage::is_small(first) ? 32 : 1); ++i) placement.hot.insert(first + i);
    placement.spread_by = spread_by;
  }
  return placement;
}

}  // namespace associon::matcher::cluster
