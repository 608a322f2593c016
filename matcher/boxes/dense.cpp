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
// Upkeep takes a removal back for a moment, and then looks at a few planes.
constexpr double kPassesForAChange = 3;

// The output's axes come last and take the high bits, so that the boxes that give one row lie together.
std::vector<Unknown> axes_of(const Clause& clause, const std::vector<Operand>& row) {
  Bits unknowns;
  for (const Slot& slot : clause.slots) unknowns |= unknowns_of(slot.columns);
  std::vector<Unknown> axes;
  for (const Bits& part : {unknowns - unknowns_of(row), unknowns & unknowns_of(row)})
    part.for_each([&](Unknown unknown) { axes.push_back(unknown); });
  return axes;
}

// The boxes of one word that differ from `box` only in the `free` bits of their numbers.
std::uint64_t pattern_of(std::uint64_t box, std::uint64_t free) {
  std::uint64_t pattern = std::uint64_t{1} << (box % 64);
  for (std::uint64_t low = free % 64; low != 0; low &= low - 1) pattern |= pattern << (low & -low);
  return pattern;
}

// Visits, in ascending order, the numbers that have no bits but those of `mask`.
template <class Visit>
void for_each_submask(std::uint64_t mask, Visit&& visit) {
  std::uint64_t part = 0;
  do {
    visit(part);
    part = (part - mask) & mask;
  } while (part != 0);
}

}  // namespace

// The boxes that a row agrees with, under the columns of a term: one box, and all that differ in the other axes.
class DenseBoxes::Subspaces {
 public:
  Subspaces(DenseBoxes& space, const std::vector<Operand>& columns) : space_(space), columns_(columns) {
    for (const Operand column : columns) {
      const auto axis =
          std::ranges::find_if(space.axes_, [&](const Axis& each) { return column == Operand::unknown(each.unknown); });
      axes_.push_back(axis == space.axes_.end() ? nullptr : &*axis);
    }
  }

  // Puts the row's values on the axes. Nothing if it does not match the columns.
  std::optional<std::uint64_t> box_of(Row row) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      const Operand operand = columns_[column];
      const auto first = static_cast<std::size_t>(std::ranges::find(columns_, operand) - columns_.begin());
      if (!operand.is_any() && row[column] != (operand.is_constant() ? operand.value : row[first])) return std::nullopt;
    }
    std::uint64_t box = 0;
    for (std::size_t column = 0; column < row.size(); ++column) {
      if (axes_[column] != nullptr)
        box |= std::uint64_t{space_.place(*axes_[column], row[column])} << axes_[column]->shift;
    }
    return box;
  }
  void extend_axes(const Table& rows) {
    rows.for_each_row([&](Row row) { box_of(row); });
  }

  // The bits of a box's number that belong to the other axes.
  std::uint64_t free() const {
    std::uint64_t bits = (std::uint64_t{1} << space_.bits_) - 1;
    for (const Axis* axis : axes_) bits &= axis != nullptr ? ~axis->mask() : bits;
    return bits;
  }

 private:
  DenseBoxes& space_;
  const std::vector<Operand>& columns_;
  absl::InlinedVector<Axis*, 4> axes_;  // by column
};

// Counts the associons in one slot. All boxes that agree in the slot's axes share a count, kept under the number of
// the first of them; the plane changes when a count leaves or reaches zero.
class DenseBoxes::SlotPlane final : public storage::Observer {
 public:
  SlotPlane(DenseBoxes& space, const Slot& slot)
      : Observer(*slot.relation),
        flip(slot.negated ? ~std::uint64_t{0} : 0),
        space_(space),
        subspaces_(space, slot.columns),
        shares_boxes_(std::ranges::any_of(slot.columns, &Operand::is_any)) {}

  void on_insert(const Table& rows) override { route(rows, 1); }
  void on_erase(const Table& rows) override { route(rows, -1); }

  void extend_axes() { subspaces_.extend_axes(relation().table()); }
  void fill() {
    counts_.clear();
    plane.assign(space_.valid_.size(), 0);
    route(relation().table(), 1);
  }

  Plane plane;
  const std::uint64_t flip;  // turns a word of the plane into the boxes that the slot lets be full

 private:
  void route(const Table& rows, int change) {
    // Many rows are better routed when the space is next laid out, if it ever is.
    if (rows.size() > 4096 && &rows != &relation().table()) space_.laid_out_ = false;
    if (!space_.laid_out_) return;
    const std::uint64_t free = subspaces_.free();
    rows.for_each_row([&](Row row) {
      const std::optional<std::uint64_t> box = space_.laid_out_ ? subspaces_.box_of(row) : std::nullopt;
      if (!box || !space_.laid_out_) return;
      if (!shares_boxes_ || (counts_[*box] += change) == (change > 0 ? 1 : 0))
        space_.broadcast(plane, *box, free, change > 0);
    });
  }

  DenseBoxes& space_;
  Subspaces subspaces_;
  bool shares_boxes_;  // whether several associons can go to one box; otherwise its bit is its count
  absl::flat_hash_map<std::uint64_t, std::int64_t> counts_;
};

bool DenseBoxes::can_lay_out(const Clause& clause) {
  Bits unknowns;
  for (const Slot& slot : clause.slots) unknowns |= unknowns_of(slot.columns);
  const auto is_plane = [&](const Literal* literal) {
    return std::holds_alternative<Test>(*literal) && !can_fail(*literal) && !reads_relations(*literal) &&
           is_pure(*literal) && unknowns_of(*literal).within(unknowns);
  };
  // A slot that is refilled for each run would have to be laid out for each.
  const auto stays = [](const Slot& slot) { return !slot.relation->partial() && !slot.transient; };
  return !clause.slots.empty() && std::ranges::all_of(clause.conditions, is_plane) &&
         std::ranges::all_of(clause.slots, stays);
}

std::optional<DenseBoxes::Prices> DenseBoxes::prices(const Clause& clause, const std::vector<Operand>& row) {
  std::vector<double> lengths(clause.query->unknowns.size(), 1);
  for (const Slot& slot : clause.slots) {
    for (std::uint32_t column = 0; column < slot.columns.size(); ++column) {
      if (!slot.columns[column].is_unknown() || slot.relation->empty()) continue;
      double& length = lengths[slot.columns[column].value];
      length = std::max(length, slot.relation->distinct(Bits::only(column)));
    }
  }
  std::vector<std::uint64_t> masks(lengths.size());
  unsigned bits = 0;
  for (const Unknown axis : axes_of(clause, row)) {
    const auto own = static_cast<unsigned>(std::ceil(std::log2(lengths[axis])));
    if (bits + own > kMaxBits) return std::nullopt;
    masks[axis] = ((std::uint64_t{1} << own) - 1) << std::exchange(bits, bits + own);
  }
  Prices prices{.lay_out = kSetUp};
  for (const Slot& slot : clause.slots) {
    std::uint64_t free = (std::uint64_t{1} << bits) - 1;
    unknowns_of(slot.columns).for_each([&](Unknown unknown) { free &= ~masks[unknown]; });
    const double routing =
        kRouting * static_cast<double>(slot.columns.size()) + kWord * std::exp2(std::popcount(free / 64));
    prices.lay_out += kWord * std::exp2(bits) / 64 + routing * static_cast<double>(slot.relation->size());
    prices.change += kPassesForAChange * routing / static_cast<double>(clause.slots.size());
  }
  return prices;
}

bool DenseBoxes::suits(Context& context, const Clause& clause, double sparse_cost) {
  const Layout layout = context.settings.layout;
  if (layout == Layout::Sparse || (layout == Layout::Automatic && sparse_cost < kSetUp) || !can_lay_out(clause))
    return false;
  if (layout == Layout::Dense) return true;
  // Routing alone often rules it out, and the lengths of the axes take sampling.
  double components = 0;
  for (const Slot& slot : clause.slots) components += static_cast<double>(slot.relation->size() * slot.columns.size());
  if (kRouting * components > sparse_cost) return false;
  const std::optional<Prices> own = prices(clause, {});
  return own && own->lay_out < sparse_cost / 2;
}

DenseBoxes::DenseBoxes(Context& context, const Clause& clause, std::vector<Operand> row)
    : context_(context),
      clause_(clause),
      row_(std::move(row)),
      bindings_(clause.query->unknowns.size()),
      key_(row_.size()) {
  for (const Unknown unknown : axes_of(clause, row_)) axes_.push_back({unknown});
  for (const Slot& slot : clause.slots) slots_.push_back(std::make_unique<SlotPlane>(*this, slot));
}

DenseBoxes::~DenseBoxes() = default;

// An axis grows as values appear. One that outgrows its room makes the space be laid out anew.
std::uint32_t DenseBoxes::place(Axis& axis, Id value) {
  const auto [found, fresh] = axis.places.try_emplace(value, axis.values.size());
  if (fresh) {
    axis.values.push_back(value);
    laid_out_ = laid_out_ && axis.values.size() <= std::size_t{1} << axis.bits;
  }
  return found->second;
}

bool DenseBoxes::lay_out(absl::FunctionRef<void()> extend_axes) {
  ++times_laid_out_;
  for (Axis& axis : axes_) axis = {axis.unknown};
  extend_axes();
  for (const auto& slot : slots_) slot->extend_axes();
  const Bits emitted = unknowns_of(row_);
  bits_ = hidden_bits_ = 0;
  for (Axis& axis : axes_) {
    axis.shift = std::min(bits_, kMaxBits);
    axis.bits = static_cast<unsigned>(std::bit_width(std::max<std::size_t>(axis.values.size(), 1) - 1));
    bits_ += axis.bits;
    hidden_bits_ += emitted.has(axis.unknown) ? 0 : axis.bits;
  }
  overgrown_ = bits_ > kMaxBits;
  if (overgrown_) return false;
  valid_.assign(std::max<std::size_t>(1, (std::size_t{1} << bits_) / 64), 0);
  broadcast(valid_, 0, (std::uint64_t{1} << bits_) - 1, true);
  conditions_tested_ = false;
  laid_out_ = true;
  for (const auto& slot : slots_) slot->fill();
  return true;
}

// Sets or clears the boxes that differ from `box` only in the `free` bits of their numbers.
void DenseBoxes::broadcast(Plane& plane, std::uint64_t box, std::uint64_t free, bool on) const {
  const std::uint64_t pattern = pattern_of(box, free);
  for_each_submask(free / 64, [&](std::uint64_t offset) {
    std::uint64_t& word = plane[box / 64 | offset];
    word = on ? word | pattern : word & ~pattern;
  });
}

// Tests the boxes that differ from `box` in the `free` bits. The condition looks at the axes of the `used` ones.
void DenseBoxes::test_boxes(Evaluator& condition, std::uint64_t box, std::uint64_t free, std::uint64_t used) {
  for_each_submask(free, [&](std::uint64_t rest) {
    for (const Axis& axis : axes_) {
      const std::size_t at = axis.place_in(box | rest);
      if (at < axis.values.size()) {
        bindings_[axis.unknown] = axis.values[at];
      } else if ((axis.mask() & used) != 0) {
        return;
      }
    }
    if (condition.test(bindings_.data()) != Truth::True)
      broadcast(valid_, box | rest, ((std::uint64_t{1} << bits_) - 1) & ~used, false);
  });
}

// The conditions' plane is kept. A condition is tested for a combination of the values that it looks at when the last
// of them has come.
void DenseBoxes::test_new_values() {
  const auto is_tested = [](const Axis& axis) { return axis.tested == axis.values.size(); };
  if (conditions_tested_ && std::ranges::all_of(axes_, is_tested)) return;
  InnerBodies inner(context_, *clause_.query, storage::this_worker());
  for (const Literal* literal : clause_.conditions) {
    Evaluator condition(*expression_of(*literal), context_.dictionary(), inner, context_.guard());
    const Bits inputs = unknowns_of(*literal);
    std::uint64_t used = 0;
    for (const Axis& axis : axes_) used |= inputs.has(axis.unknown) ? axis.mask() : 0;
    if (!conditions_tested_) test_boxes(condition, 0, used, used);
    for (const Axis& axis : conditions_tested_ ? std::span(axes_) : std::span<Axis>()) {
      for (std::size_t at = axis.tested; inputs.has(axis.unknown) && at < axis.values.size(); ++at)
        test_boxes(condition, at << axis.shift, used & ~axis.mask(), used);
    }
  }
  conditions_tested_ = true;
  for (Axis& axis : axes_) axis.tested = axis.values.size();
}

void DenseBoxes::emit(std::uint64_t box, std::uint32_t set_column) {
  for (const Axis& axis : axes_) bindings_[axis.unknown] = axis.values[axis.place_in(box)];
  const auto value = [&](std::size_t i) { return row_[i].is_unknown() ? bindings_[row_[i].value] : row_[i].value; };
  for (std::size_t i = 0; i + 1 < row_.size(); ++i) key_[i] = value(i < set_column ? i : i + 1);
  const Block member = storage::block_of(value(set_column));
  sink_.select(key_.data()).add({&member, 1});
}

std::optional<std::uint64_t> DenseBoxes::run(Output& output, std::uint32_t set_column) {
  if (!laid_out_ && !lay_out([] {})) return std::nullopt;
  if (std::ranges::any_of(axes_, [](const Axis& axis) { return axis.values.empty(); })) return 0;
  test_new_values();
  full_ = valid_;
  for (std::size_t i = 0; i < slots_.size(); ++i) {
    const auto combine = clause_.slots[i].negated ? storage::kernels::and_not_words : storage::kernels::and_words;
    combine(full_.data(), slots_[i]->plane.data(), full_.size());
  }
  output.begin_stage(false);
  sink_.open(context_, output, storage::this_worker(), set_column);
  for (std::uint64_t box = 0; box / 64 < full_.size();) {
    const std::uint64_t rest = full_[box / 64] >> (box % 64);
    if (rest == 0) {
      box = (box / 64 + 1) * 64;
      continue;
    }
    box += static_cast<std::uint64_t>(std::countr_zero(rest));
    emit(box, set_column);
    box = ((box >> hidden_bits_) + 1) << hidden_bits_;
  }
  return sink_.close();
}

void DenseBoxes::emit_full(std::uint64_t box, std::uint64_t free, std::optional<std::size_t> filled,
                           std::uint32_t set_column) {
  const std::uint64_t pattern = pattern_of(box, free);
  absl::InlinedVector<std::pair<const std::uint64_t*, std::uint64_t>, 16> planes;
  for (std::size_t i = 0; i < slots_.size(); ++i) {
    if (i != filled) planes.emplace_back(slots_[i]->plane.data(), slots_[i]->flip);
  }
  std::uint64_t next = 0;  // the first box that can give another row
  for_each_submask(free / 64, [&](std::uint64_t offset) {
    const std::uint64_t word = box / 64 | offset;
    std::uint64_t full = word < next / 64 ? 0 : pattern & valid_[word];
    if (full == 0) return;
    // Whether a slot empties the word cannot be predicted, so all are looked at.
    for (const auto& [plane, flip] : planes) full &= plane[word] ^ flip;
    for (; full != 0; full &= full - 1) {
      const std::uint64_t found = word * 64 + static_cast<std::uint64_t>(std::countr_zero(full));
      if (found < next) continue;
      emit(found, set_column);
      next = ((found >> hidden_bits_) + 1) << hidden_bits_;
    }
  });
}

std::optional<std::uint64_t> DenseBoxes::route(const Table& changed, const std::vector<Operand>& columns,
                                               std::optional<std::size_t> filled, Output& output) {
  Subspaces subspaces(*this, columns);
  const auto extend_axes = [&] { subspaces.extend_axes(changed); };
  if (laid_out_) extend_axes();
  if (!laid_out_ && !lay_out(extend_axes)) return std::nullopt;
  if (std::ranges::any_of(axes_, [](const Axis& axis) { return axis.values.empty(); })) return 0;
  test_new_values();
  Relation* target = output.target();
  const std::uint32_t set_column = target != nullptr && output.best() == Best::No
                                       ? target->table().set_column()
                                       : static_cast<std::uint32_t>(row_.size() - 1);
  output.begin_stage(false);
  sink_.open(context_, output, storage::this_worker(), set_column);
  const std::uint64_t free = subspaces.free();
  changed.for_each_row([&](Row row) {
    context_.guard().check();
    if (const std::optional<std::uint64_t> box = subspaces.box_of(row)) emit_full(*box, free, filled, set_column);
  });
  return sink_.close();
}

std::string DenseBoxes::describe() {
  if (!laid_out_) lay_out([] {});
  const Wording wording(context_.dictionary(), *clause_.query);
  std::string text = fmt::format("  dense boxes: {} planes of 2^{} bits\n", slots_.size() + 1, bits_);
  for (const Axis& axis : axes_)
    text += fmt::format("    axis {} with {} values\n", wording.of(Operand::unknown(axis.unknown)), axis.values.size());
  return text;
}

}  // namespace associon::matcher
