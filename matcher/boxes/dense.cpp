#include "matcher/boxes/dense.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "matcher/boxes/inner_bodies.hpp"
#include "matcher/expression/wording.hpp"
#include "matcher/form/unknowns.hpp"
#include "storage/set/kernels.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

constexpr unsigned kMaxBits = 24;  // 2 MB a plane

// Prices in nanoseconds, from `./dev bench` (docs/performance.md).
constexpr double kSetUp = 20'000;
constexpr double kRouting = 40;  // of one component
constexpr double kWord = 4;

Bits axes_of(const Clause& clause) {
  Bits unknowns;
  for (const Slot& slot : clause.slots) unknowns |= unknowns_of(slot.columns);
  return unknowns;
}

}  // namespace

// Counts the associons in one slot. All boxes that agree in the slot's axes share a count, kept under the number of
// the first of them; the plane changes when a count leaves or reaches zero.
class DenseBoxes::SlotPlane final : public storage::Observer {
 public:
  SlotPlane(DenseBoxes& space, const Slot& slot) : Observer(*slot.relation), space_(space), slot_(slot) {
    for (const Operand column : slot.columns) {
      const auto axis =
          std::ranges::find_if(space.axes_, [&](const Axis& each) { return column == Operand::unknown(each.unknown); });
      axes_.push_back(axis == space.axes_.end() ? nullptr : &*axis);
    }
  }

  void on_insert(const Table& rows) override { route(rows, 1); }
  void on_erase(const Table& rows) override { route(rows, -1); }

  void extend_axes() {
    relation().table().for_each_row([&](Row row) { box_of(row); });
  }
  void fill() {
    counts_.clear();
    plane.assign(space_.full_.size(), 0);
    free_ = (std::uint64_t{1} << space_.bits_) - 1;
    for (const Axis* axis : axes_) {
      if (axis != nullptr) free_ &= ~(((std::uint64_t{1} << axis->bits) - 1) << axis->shift);
    }
    route(relation().table(), 1);
  }

  Plane plane;

 private:
  std::optional<std::uint64_t> box_of(Row row) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      const Operand operand = slot_.columns[column];
      const auto first = static_cast<std::size_t>(std::ranges::find(slot_.columns, operand) - slot_.columns.begin());
      if (!operand.is_any() && row[column] != (operand.is_constant() ? operand.value : row[first])) return std::nullopt;
    }
    std::uint64_t box = 0;
    for (std::size_t column = 0; column < row.size(); ++column) {
      if (axes_[column] != nullptr)
        box |= std::uint64_t{space_.place(*axes_[column], row[column])} << axes_[column]->shift;
    }
    return box;
  }

  void route(const Table& rows, int change) {
    // Many rows are better routed when the space is next laid out, if it ever is.
    if (rows.size() > 4096 && &rows != &relation().table()) space_.laid_out_ = false;
    if (!space_.laid_out_) return;
    rows.for_each_row([&](Row row) {
      const std::optional<std::uint64_t> box = space_.laid_out_ ? box_of(row) : std::nullopt;
      if (!box || !space_.laid_out_) return;
      const std::int64_t count = counts_[*box] += change;
      if (count == (change > 0 ? 1 : 0)) space_.broadcast(plane, *box, free_, change > 0);
    });
  }

  DenseBoxes& space_;
  const Slot& slot_;
  std::vector<Axis*> axes_;  // by column
  std::uint64_t free_ = 0;   // the bits of a box's number that belong to other axes
  absl::flat_hash_map<std::uint64_t, std::int64_t> counts_;
};

bool DenseBoxes::suits(Context& context, const Clause& clause, double sparse_cost) {
  const Layout layout = context.settings.layout;
  if (layout == Layout::Sparse || clause.slots.empty() || (layout == Layout::Automatic && sparse_cost < kSetUp))
    return false;
  const Bits unknowns = axes_of(clause);
  const auto is_plane = [&](const Literal* literal) {
    return std::holds_alternative<Test>(*literal) && !can_fail(*literal) && !reads_relations(*literal) &&
           unknowns_of(*literal).within(unknowns);
  };
  const auto is_partial = [](const Slot& slot) { return slot.relation->partial(); };
  if (!std::ranges::all_of(clause.conditions, is_plane) || std::ranges::any_of(clause.slots, is_partial)) return false;
  if (layout == Layout::Dense) return true;

  std::vector<double> lengths(clause.query->unknowns.size(), 1);
  double cost = kSetUp;
  for (const Slot& slot : clause.slots)
    cost += kRouting * static_cast<double>(slot.relation->size() * slot.columns.size());
  if (cost > sparse_cost) return false;
  for (const Slot& slot : clause.slots) {
    for (std::uint32_t column = 0; column < slot.columns.size(); ++column) {
      if (!slot.columns[column].is_unknown() || slot.relation->empty()) continue;
      double& length = lengths[slot.columns[column].value];
      length = std::max(length, slot.relation->distinct(Bits::only(column)));
    }
  }
  double bits = 0;
  for (const double length : lengths) bits += std::ceil(std::log2(length));
  const double words = std::exp2(bits) / 64;
  for (const Slot& slot : clause.slots) {
    double boxes = std::exp2(bits);  // that one associon is routed to
    unknowns_of(slot.columns).for_each([&](Unknown unknown) { boxes /= lengths[unknown]; });
    cost += kWord * (words + static_cast<double>(slot.relation->size()) * std::min(words, boxes));
  }
  return bits <= kMaxBits && cost < sparse_cost / 2;
}

DenseBoxes::DenseBoxes(Context& context, const Clause& clause, std::vector<Operand> row)
    : context_(context), clause_(clause), row_(std::move(row)) {
  axes_of(clause).for_each([&](Unknown unknown) { axes_.push_back({unknown}); });
  // The output's axes take the high bits, so that the boxes that give one row lie together.
  const Bits emitted = unknowns_of(row_);
  std::stable_partition(axes_.begin(), axes_.end(), [&](const Axis& axis) { return !emitted.has(axis.unknown); });
  for (const Slot& slot : clause.slots) slots_.push_back(std::make_unique<SlotPlane>(*this, slot));
}

DenseBoxes::~DenseBoxes() = default;

// An axis grows as values appear. One that outgrows its room makes the space be laid out anew.
std::uint32_t DenseBoxes::place(Axis& axis, Id value) {
  const auto [found, fresh] = axis.places.try_emplace(value, axis.values.size());
  if (fresh) {
    axis.values.push_back(value);
    valid_known_ = false;
    laid_out_ = laid_out_ && axis.values.size() <= std::size_t{1} << axis.bits;
  }
  return found->second;
}

bool DenseBoxes::lay_out() {
  for (Axis& axis : axes_) axis = {axis.unknown};
  for (const auto& slot : slots_) slot->extend_axes();
  bits_ = 0;
  for (Axis& axis : axes_) {
    axis.shift = bits_;
    axis.bits = static_cast<unsigned>(std::bit_width(std::max<std::size_t>(axis.values.size(), 1) - 1));
    bits_ += axis.bits;
  }
  overgrown_ = bits_ > kMaxBits;
  if (overgrown_) return false;
  full_.resize(std::max<std::size_t>(1, (std::size_t{1} << bits_) / 64));
  laid_out_ = true;
  valid_known_ = false;
  for (const auto& slot : slots_) slot->fill();
  return true;
}

// Sets or clears the boxes that differ from `box` only in the `free` bits of their numbers.
void DenseBoxes::broadcast(Plane& plane, std::uint64_t box, std::uint64_t free, bool on) const {
  std::uint64_t pattern = std::uint64_t{1} << (box % 64);
  for (std::uint64_t low = free % 64; low != 0; low &= low - 1) pattern |= pattern << (low & -low);
  const std::uint64_t words = free / 64;
  std::uint64_t offset = 0;
  do {
    std::uint64_t& word = plane[box / 64 | offset];
    word = on ? word | pattern : word & ~pattern;
    offset = (offset - words) & words;
  } while (offset != 0);
}

// A condition is tested once for each combination of the values that it looks at.
void DenseBoxes::find_valid_boxes() {
  valid_.assign(full_.size(), 0);
  const std::uint64_t all = (std::uint64_t{1} << bits_) - 1;
  broadcast(valid_, 0, all, true);
  InnerBodies inner(context_, *clause_.query, storage::this_worker());
  std::vector<Id> bindings(clause_.query->unknowns.size());
  for (const Literal* condition : clause_.conditions) {
    Evaluator evaluator(*expression_of(*condition), context_.dictionary(), inner, context_.guard());
    const Bits inputs = unknowns_of(*condition);
    std::uint64_t used = 0;
    for (const Axis& axis : axes_)
      used |= inputs.has(axis.unknown) ? ((std::uint64_t{1} << axis.bits) - 1) << axis.shift : 0;
    std::uint64_t box = 0;
    do {
      const bool exists = std::ranges::all_of(axes_, [&](const Axis& axis) {
        const std::size_t at = (box >> axis.shift) & ((std::uint64_t{1} << axis.bits) - 1);
        if (at < axis.values.size()) bindings[axis.unknown] = axis.values[at];
        return at < axis.values.size();
      });
      if (exists && evaluator.test(bindings.data()) != Truth::True) broadcast(valid_, box, all & ~used, false);
      box = (box - used) & used;
    } while (box != 0);
  }
  valid_known_ = true;
}

std::uint64_t DenseBoxes::emit(Output& output, std::uint32_t set_column) {
  const Bits emitted = unknowns_of(row_);
  unsigned hidden_bits = 0;
  for (const Axis& axis : axes_) hidden_bits += emitted.has(axis.unknown) ? 0 : axis.bits;
  std::vector<Id> bindings(clause_.query->unknowns.size());
  std::vector<Id> row(row_.size());
  std::vector<Id> key(row_.size());
  output.begin_stage(false);
  sink_.open(context_, output, storage::this_worker(), set_column);
  const Table& layout = output.part(storage::this_worker(), set_column);
  for (std::uint64_t box = 0; box / 64 < full_.size();) {
    const std::uint64_t rest = full_[box / 64] >> (box % 64);
    if (rest == 0) {
      box = (box / 64 + 1) * 64;
      continue;
    }
    box += static_cast<std::uint64_t>(std::countr_zero(rest));
    for (const Axis& axis : axes_)
      bindings[axis.unknown] = axis.values[(box >> axis.shift) & ((std::uint64_t{1} << axis.bits) - 1)];
    for (std::size_t i = 0; i < row.size(); ++i)
      row[i] = row_[i].is_unknown() ? bindings[row_[i].value] : row_[i].value;
    const Block member = storage::block_of(layout.split_row(row.data(), key.data()));
    sink_.select(key.data()).add({&member, 1});
    box = ((box >> hidden_bits) + 1) << hidden_bits;
  }
  return sink_.close();
}

std::optional<std::uint64_t> DenseBoxes::run(Output& output, std::uint32_t set_column) {
  if (!laid_out_ && !lay_out()) return std::nullopt;
  if (!valid_known_) find_valid_boxes();
  full_ = valid_;
  for (std::size_t i = 0; i < slots_.size(); ++i) {
    const auto combine = clause_.slots[i].negated ? storage::kernels::and_not_words : storage::kernels::and_words;
    combine(full_.data(), slots_[i]->plane.data(), full_.size());
  }
  return emit(output, set_column);
}

std::string DenseBoxes::describe() {
  if (!laid_out_) lay_out();
  const Wording wording(context_.dictionary(), *clause_.query);
  std::string text = fmt::format("  dense boxes: {} planes of 2^{} bits\n", slots_.size() + 1, bits_);
  for (const Axis& axis : axes_)
    text += fmt::format("    axis {} with {} values\n", wording.of(Operand::unknown(axis.unknown)), axis.values.size());
  return text;
}

}  // namespace associon::matcher
