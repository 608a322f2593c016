#include <algorithm>

#include "storage/relation/backing.hpp"
#include "storage/relation/relation.hpp"
#include "storage/support/spin.hpp"
#include "storage/table/sample.hpp"

// The part of Relation that estimates: how its values are spread, and what it weighs.
namespace associon::storage {

// Readers agree on whether the sample is stale, so none uses one that another replaces.
Sample& Relation::sample() {
  const auto is_stale = [&] { return size_ > 2 * sampled_size_ || 2 * size_ < sampled_size_; };
  if (!is_stale()) return *sample_;
  const auto lock = lock_awake(sampling_);
  if (is_stale()) {
    sample_ = std::make_unique<Sample>(table());
    sampled_size_ = size_;
  }
  return *sample_;
}

double Relation::sharing(const Bits& columns) {
  if (size_ < 2 || columns.empty()) return static_cast<double>(size_);
  if (columns.count() == width()) return 1;
  if (partial_) return backing_->sharing(columns);
  return 1 + sample().spread(columns).agreement * static_cast<double>(size_ - 1);
}

double Relation::rows_with(const Bits& columns, Row values) {
  if (size_ < 2 || partial_ || columns.empty() || columns.count() == width()) return sharing(columns);
  return sample().share_of(columns, values) * static_cast<double>(size_);
}

double Relation::distinct(const Bits& columns) {
  const double fewest = std::max(1.0, static_cast<double>(size_) / std::max(1.0, sharing(columns)));
  if (partial_ || size_ < 2 || columns.empty() || columns.count() == width()) return fewest;
  for (Index& index : holder_->indexes_) {
    if (columns.count() + 1 == width() && !columns.has(index.table.set_column())) return index.table.live_entries();
  }
  return std::clamp(sample().spread(columns).distinct, std::min(fewest, static_cast<double>(size_)),
                    static_cast<double>(size_));
}

bool Relation::is_large() const { return partial_ && backing_->is_large(); }

std::uint64_t Relation::weight() const { return partial_ ? backing_->weight() + table_weight() : table_weight(); }

// Weighing goes through the table, so a result serves until the size has shifted.
std::uint64_t Relation::table_weight() const {
  const std::uint64_t size = table().size();
  if (size > weighed_size_ + weighed_size_ / 8 || size < weighed_size_ / 2 || size == 0) {
    weight_ = weight_of(table());
    weighed_size_ = size;
  }
  return weight_;
}

std::uint64_t Relation::resident_weight() const {
  const auto tables = static_cast<std::uint64_t>(std::ranges::distance(holder_->indexes_));
  return std::max(tables * table_weight(), partial_ ? backing_->weight_read() : 0);
}

}  // namespace associon::storage
