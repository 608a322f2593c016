#include "matcher/delta/kept_boxes.hpp"

#include <atomic>

#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

constinit std::atomic<std::uint64_t> spaces_kept = 0;

}  // namespace

bool KeptBoxes::pays() {
  const Layout layout = context_.settings.layout;
  if (layout == Layout::Dense) return DenseBoxes::can_lay_out(clause_);
  if (cost_ < next_review_ + tuning.cost_before_kept_boxes) return false;
  next_review_ = 2 * cost_;
  const auto prices = DenseBoxes::can_lay_out(clause_) ? DenseBoxes::prices(clause_) : std::nullopt;
  return prices && prices->lay_out + tuning.kept_boxes_margin * prices->change * rows_ < cost_;
}

std::optional<std::uint64_t> KeptBoxes::route(const Table& changed, const std::vector<Operand>& columns,
                                              std::optional<std::size_t> filled, Output& output) {
  const Layout layout = context_.settings.layout;
  if (layout == Layout::Sparse) boxes_.reset();
  if (given_up_ || layout == Layout::Sparse) return std::nullopt;
  if (layout == Layout::Automatic && changed.size() > tuning.most_rows_routed_to_boxes) return std::nullopt;
  if (!boxes_) {
    if (!pays()) return std::nullopt;
    boxes_ = std::make_unique<DenseBoxes>(context_, clause_, row_);
    spaces_kept.fetch_add(1, std::memory_order_relaxed);
  }
  const std::uint64_t before = boxes_->times_laid_out();
  std::optional<std::uint64_t> emitted;
  context_.complete([&] { emitted = boxes_->route(changed, columns, filled, output); });
  // The axes have grown, or a bulk change has come, so the prices are no longer those that were paid.
  const bool is_dearer = layout == Layout::Automatic && before != 0 && boxes_->times_laid_out() != before;
  given_up_ = !emitted;
  if (given_up_ || is_dearer) {
    boxes_.reset();
    rows_ = cost_ = next_review_ = 0;
  }
  return emitted;
}

void KeptBoxes::note_join(std::uint64_t changed, double cost) {
  if (changed > tuning.most_rows_routed_to_boxes) return;
  // Further rows of one run are mostly checked, not routed, which takes one pass of three.
  rows_ += static_cast<double>(changed + 2) / 3;
  cost_ += cost + tuning.cost_of_starting_a_join;
}

std::uint64_t times_boxes_were_kept() { return spaces_kept; }

}  // namespace associon::matcher
