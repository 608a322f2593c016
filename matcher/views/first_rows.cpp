#include "matcher/views/first_rows.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

constexpr std::uint64_t kAllRows = std::numeric_limits<std::uint64_t>::max();
// So that a small window is not sorted for every few rows.
constexpr std::uint64_t kRowsBetweenCuts = 256;

}  // namespace

FirstRows::FirstRows(const Context& context, const Selection& selection, Window window)
    : context_(context),
      selection_(selection),
      width_(selection.columns.size()),
      offset_(window.offset),
      end_(window.limit ? window.offset + *window.limit : kAllRows) {}

bool FirstRows::is_before(const Id* a, const Id* b) const {
  for (const auto [column, descending] : selection_.keys) {
    if (a[column] != b[column]) return (context_.dictionary().compare(a[column], b[column]) < 0) != descending;
  }
  const auto [in_a, in_b] = std::mismatch(a, a + width_, b);
  return in_a != a + width_ && context_.dictionary().compare(*in_a, *in_b) < 0;
}

void FirstRows::offer(Row solution) {
  const std::size_t start = rows_.size();
  for (const std::uint32_t column : selection_.columns) rows_.push_back(solution[column]);
  if (end_ == 0 || (!last_.empty() && !is_before(&rows_[start], last_.data()))) return rows_.resize(start);
  if (rows_.size() / width_ / 2 >= std::max(end_, kRowsBetweenCuts)) sort_and_cut();
}

void FirstRows::sort_and_cut() {
  storage::sort_rows(context_.dictionary(), width_, rows_, context_.guard());
  std::vector<const Id*> order;
  for (std::size_t at = 0; at < rows_.size(); at += width_) {
    if (order.empty() || !std::equal(order.back(), order.back() + width_, &rows_[at])) order.push_back(&rows_[at]);
  }
  if (!selection_.keys.empty()) {
    std::ranges::sort(order, [this](const Id* a, const Id* b) {
      context_.guard().check();
      return is_before(a, b);
    });
  }
  order.resize(std::min<std::uint64_t>(order.size(), end_));
  std::vector<Id> kept;
  kept.reserve(order.size() * width_);
  for (const Id* row : order) kept.insert(kept.end(), row, row + width_);
  if (!order.empty() && order.size() == end_) last_.assign(order.back(), order.back() + width_);
  rows_ = std::move(kept);
}

Answer FirstRows::finish() {
  sort_and_cut();
  const std::uint64_t skipped = std::min<std::uint64_t>(offset_, rows_.size() / width_);
  rows_.erase(rows_.begin(), rows_.begin() + static_cast<std::ptrdiff_t>(skipped * width_));
  return {width_, rows_.size() / width_, std::move(rows_)};
}

}  // namespace associon::matcher
