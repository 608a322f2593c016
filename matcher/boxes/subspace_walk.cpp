#include "matcher/boxes/subspace_walk.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace associon::matcher {
namespace {

constexpr unsigned kWordBits = 6;

// The boxes of the first word whose numbers have no bits but those of `free`.
std::uint64_t pattern_of(std::uint64_t free) {
  std::uint64_t pattern = 1;
  for (std::uint64_t low = free % 64; low != 0; low &= low - 1) pattern |= pattern << (low & -low);
  return pattern;
}

// From the highest bits down. Within a role, an axis comes next if it shares most terms with those before, so that
// words are found empty early.
std::vector<std::uint32_t> walking_order(std::span<const SubspaceWalk::Axis> axes,
                                         std::span<const SubspaceWalk::Term> terms) {
  std::vector<std::uint32_t> order(axes.size());
  std::iota(order.begin(), order.end(), 0);
  std::vector<unsigned> ties(axes.size());
  for (auto next = order.begin(); next != order.end(); ++next) {
    std::iter_swap(next, std::ranges::max_element(next, order.end(), {}, [&](std::uint32_t axis) {
                     return std::pair(axes[axis].role, ties[axis]);
                   }));
    for (const SubspaceWalk::Term& term : terms) {
      if (std::ranges::count(term.axes, *next) == 0) continue;
      for (const std::uint32_t axis : term.axes) ++ties[axis];
    }
  }
  return order;
}

}  // namespace

SubspaceWalk::Field SubspaceWalk::Field::above_word() const {
  const unsigned low = std::max(shift, kWordBits);
  return {axis, low, std::max(shift + bits, low) - low};
}

std::size_t SubspaceWalk::Plane::word_of(Box box) const {
  std::size_t word = 0;
  for (const Field& field : index) word = word << field.bits | field.of(box);
  return word;
}

SubspaceWalk::SubspaceWalk(std::span<const Axis> axes, std::span<const Term> terms) : fields_(axes.size()) {
  unsigned shift = 0;
  for (const Axis& axis : axes) shift += axis.bits;
  const Box all = (Box{1} << shift) - 1;
  Box free = all;
  for (const std::uint32_t axis : walking_order(axes, terms)) {
    const auto [bits, role] = axes[axis];
    shift -= bits;
    const Field field = fields_[axis] = {axis, shift, bits};
    hidden_bits_ += role == Role::Hidden ? bits : 0;
    if (role == Role::Given) {
      given_.push_back(field);
      free &= ~field.mask();
    } else if (field.above_word().bits > 0) {
      levels_.push_back({field.above_word(), role == Role::Hidden});
    }
  }
  pattern_ = pattern_of(free);

  for (const Term& term : terms) {
    Plane& plane = planes_.emplace_back();
    if (term.ignored) continue;
    Box others = all;
    for (const std::uint32_t axis : term.axes) {
      plane.own.push_back(fields_[axis]);
      others &= ~fields_[axis].mask();
      if (const Field part = fields_[axis].above_word(); part.bits > 0) plane.index.push_back(part);
    }
    std::ranges::sort(plane.index, std::greater(), &Field::shift);
    plane.pattern = pattern_of(others);
    plane.words.assign(plane.word_of(all) + 1, term.open ? ~std::uint64_t{0} : 0);
    const auto last = std::ranges::find_if(levels_, [&](const Level& level) {
      return !plane.index.empty() && level.field.axis == plane.index.back().axis;
    });
    (last != levels_.end() ? last->planes : first_planes_).push_back(planes_.size() - 1);
  }
}

void SubspaceWalk::set(std::size_t term, Places places, bool open) {
  Plane& plane = planes_[term];
  if (plane.words.empty()) return;
  Box box = 0;
  for (const Field& field : plane.own) box |= places[field.axis] << field.shift;
  std::uint64_t& word = plane.words[plane.word_of(box)];
  const std::uint64_t boxes = plane.pattern << box % 64;
  word = open ? word | boxes : word & ~boxes;
}

void SubspaceWalk::for_each_full(Places given, Places lengths, absl::FunctionRef<void(Box)> visit) const {
  Box box = 0;
  for (const Field& field : given_) box |= given[field.axis] << field.shift;
  std::uint64_t word = pattern_ << box % 64;
  for (const std::size_t plane : first_planes_) word &= planes_[plane].words[planes_[plane].word_of(box)];
  if (word != 0) descend(0, box / 64 * 64, word, lengths, visit);
}

// Returns whether it has found a box, as long as only hidden axes are left.
bool SubspaceWalk::descend(std::size_t depth, Box box, std::uint64_t word, Places lengths,
                           absl::FunctionRef<void(Box)> visit) const {
  if (depth == levels_.size()) {
    while (word != 0) {
      const auto lane = static_cast<Box>(std::countr_zero(word));
      visit(box | lane);
      const Box next = ((lane >> hidden_bits_) + 1) << hidden_bits_;
      word = next < 64 ? word >> next << next : 0;
    }
    return true;
  }
  const Level& level = levels_[depth];
  absl::InlinedVector<const std::uint64_t*, 16> words;
  for (const std::size_t plane : level.planes) words.push_back(&planes_[plane].words[planes_[plane].word_of(box)]);
  const Box last = (lengths[level.field.axis] - 1) >> (level.field.shift - fields_[level.field.axis].shift);
  for (Box at = 0; at <= last; ++at) {
    std::uint64_t full = word;
    for (const std::uint64_t* own : words) full &= own[at];
    if (full != 0 && descend(depth + 1, box | at << level.field.shift, full, lengths, visit) && level.hidden)
      return true;
  }
  return false;
}

}  // namespace associon::matcher
