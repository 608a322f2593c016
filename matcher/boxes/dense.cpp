#include "matcher/boxes/dense.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "matcher/boxes/inner_bodies.hpp"
#include "matcher/expression/wording.hpp"
#include "matcher/form/unknowns.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

constexpr unsigned kMaxBits = 24;  // at most 2 MB a plane

// Prices in nanoseconds, from `./dev bench` (docs/performance.md).
constexpr double kSetUp = 20'000;
constexpr double kRouting = 30;  // of one component
constexpr double kWord = 1;
constexpr double kBox = 20;  // to test one, or to emit its row
constexpr double kStartOfAWalk = 150;
// Upkeep takes a removal back for a moment, so it passes three times.
constexpr double kPassesForAChange = 3;

Bits axis_unknowns(const Clause& clause) {
  Bits unknowns;
  for (const Slot& slot : clause.slots) unknowns |= unknowns_of(slot.columns);
  return unknowns;
}

}  // namespace

// The columns of a term, which tell the boxes that a row agrees with.
class DenseBoxes::Pattern {
 public:
  Pattern(DenseBoxes& space, const std::vector<Operand>& columns) : space_(space) {
    const Bits axes = axis_unknowns(space.clause_);
    for (std::uint32_t column = 0; column < columns.size(); ++column) {
      const Operand operand = columns[column];
      const auto first = static_cast<std::uint32_t>(std::ranges::find(columns, operand) - columns.begin());
      if (operand.is_constant()) {
        constants_.emplace_back(column, operand.value);
      } else if (operand.is_unknown() && first != column) {
        repeats_.emplace_back(column, first);
      } else if (operand.is_unknown() && axes.has(operand.value)) {
        axes_.emplace_back(column, space.axis_of_[operand.value]);
      }
    }
  }

  // Puts the row's values on the axes, and their places in places_. False if it does not match.
  bool place(Row row) {
    if (!std::ranges::all_of(constants_, [&](const Link& link) { return row[link.first] == link.second; }) ||
        !std::ranges::all_of(repeats_, [&](const Link& link) { return row[link.first] == row[link.second]; }))
      return false;
    for (const auto& [column, axis] : axes_) space_.places_[axis] = space_.place(axis, row[column]);
    return true;
  }
  void extend_axes(const Table& rows) {
    rows.for_each_row([&](Row row) { place(row); });
  }

 private:
  using Link = std::pair<std::uint32_t, std::uint32_t>;  // from a column

  DenseBoxes& space_;
  std::vector<Link> constants_;
  std::vector<Link> repeats_;
  std::vector<Link> axes_;
};

// Counts the associons in one slot. All boxes that agree on the slot's axes share a count.
class DenseBoxes::SlotKeeper final : public storage::Observer {
 public:
  SlotKeeper(DenseBoxes& space, std::size_t slot)
      : Observer(*space.clause_.slots[slot].relation),
        space_(space),
        slot_(slot),
        pattern_(space, space.clause_.slots[slot].columns),
        shares_boxes_(std::ranges::any_of(space.clause_.slots[slot].columns, &Operand::is_any)) {}

  void on_insert(const Table& rows) override { route(rows, 1); }
  void on_erase(const Table& rows) override { route(rows, -1); }

  void extend_axes() { pattern_.extend_axes(relation().table()); }
  void fill() {
    counts_.clear();
    route(relation().table(), 1);
  }

 private:
  void route(const Table& rows, int change) {
    // Many rows are better routed when the space is next laid out, if it ever is.
    if (rows.size() > 4096 && &rows != &relation().table()) space_.laid_out_ = false;
    if (!space_.laid_out_) return;
    rows.for_each_row([&](Row row) {
      if (!space_.laid_out_ || !pattern_.place(row) || !space_.laid_out_) return;
      if (!shares_boxes_ || (counts_[space_.number_in(space_.terms_[slot_])] += change) == (change > 0 ? 1 : 0))
        space_.set(slot_, change > 0);
    });
  }

  DenseBoxes& space_;
  std::size_t slot_;
  Pattern pattern_;
  bool shares_boxes_;  // whether several associons can go to one box; otherwise its bit is its count
  absl::flat_hash_map<std::size_t, std::int64_t> counts_;
};

// The way to the boxes for rows with these columns.
struct DenseBoxes::Route {
  std::vector<Operand> columns;
  std::optional<std::size_t> filled;
  Pattern pattern;
  std::optional<SubspaceWalk> walk;  // made when it is first taken
};

bool DenseBoxes::can_lay_out(const Clause& clause) {
  const Bits unknowns = axis_unknowns(clause);
  const auto is_plane = [&](const Literal* literal) {
    return std::holds_alternative<Test>(*literal) && !can_fail(*literal) && !reads_relations(*literal) &&
           is_pure(*literal) && unknowns_of(*literal).within(unknowns);
  };
  // A slot that is refilled for each run would have to be laid out for each.
  const auto stays = [](const Slot& slot) { return !slot.relation->partial() && !slot.transient; };
  return !clause.slots.empty() && std::ranges::all_of(clause.conditions, is_plane) &&
         std::ranges::all_of(clause.slots, stays);
}

std::optional<DenseBoxes::Prices> DenseBoxes::prices(const Clause& clause) {
  std::vector<double> lengths(clause.query->unknowns.size(), 1);
  for (const Slot& slot : clause.slots) {
    for (std::uint32_t column = 0; column < slot.columns.size(); ++column) {
      if (!slot.columns[column].is_unknown() || slot.relation->empty()) continue;
      double& length = lengths[slot.columns[column].value];
      length = std::max(length, slot.relation->distinct(Bits::only(column)));
    }
  }
  const auto boxes_on = [&](const Bits& axes, bool with_room) {
    double boxes = 1;
    axes.for_each(
        [&](Unknown axis) { boxes *= with_room ? std::exp2(std::ceil(std::log2(lengths[axis]))) : lengths[axis]; });
    return boxes;
  };
  const double boxes = boxes_on(axis_unknowns(clause), true);
  if (boxes > std::exp2(kMaxBits)) return std::nullopt;
  const auto slots = static_cast<double>(clause.slots.size());
  const double word = kWord * (1 + slots / 2);
  Prices prices{.lay_out = kSetUp, .change = kStartOfAWalk};
  double full = boxes_on(axis_unknowns(clause), false);
  for (const Slot& slot : clause.slots) {
    const Bits own = unknowns_of(slot.columns);
    const auto rows = static_cast<double>(slot.relation->size());
    const double routing = kRouting * static_cast<double>(slot.columns.size());
    prices.lay_out += routing * rows + kWord * boxes_on(own, true);
    prices.change += (kPassesForAChange * routing + word * boxes / boxes_on(own, true) / 64) / slots;
    if (!slot.negated) full *= std::min(1.0, rows / boxes_on(own, false));
  }
  for (const Literal* condition : clause.conditions) prices.lay_out += kBox * boxes_on(unknowns_of(*condition), false);
  prices.all = word * boxes / 64 + kBox * full;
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
  const std::optional<Prices> own = prices(clause);
  return own && own->lay_out + own->all < sparse_cost / 2;
}

DenseBoxes::DenseBoxes(Context& context, const Clause& clause, std::vector<Operand> row)
    : context_(context),
      clause_(clause),
      row_(std::move(row)),
      axis_of_(clause.query->unknowns.size()),
      bindings_(clause.query->unknowns.size()),
      key_(row_.size()) {
  axis_unknowns(clause).for_each([&](Unknown unknown) {
    axis_of_[unknown] = static_cast<std::uint32_t>(axes_.size());
    axes_.push_back({unknown});
  });
  lengths_.resize(axes_.size());
  places_.resize(axes_.size());
  for (const Slot& slot : clause.slots) {
    slots_.push_back(std::make_unique<SlotKeeper>(*this, terms_.size()));
    terms_.push_back({axes_of(unknowns_of(slot.columns)), slot.negated});
  }
  for (const Literal* condition : clause.conditions) terms_.push_back({axes_of(unknowns_of(*condition))});
}

DenseBoxes::~DenseBoxes() = default;

std::vector<std::uint32_t> DenseBoxes::axes_of(const Bits& unknowns) const {
  std::vector<std::uint32_t> axes;
  (unknowns & axis_unknowns(clause_)).for_each([&](Unknown unknown) { axes.push_back(axis_of_[unknown]); });
  return axes;
}

// An axis grows as values appear. One that outgrows its room makes the space be laid out anew.
std::uint32_t DenseBoxes::place(std::uint32_t axis, Id value) {
  Axis& own = axes_[axis];
  const auto [found, fresh] = own.places.try_emplace(value, lengths_[axis]);
  if (fresh) {
    own.values.push_back(value);
    laid_out_ = ++lengths_[axis] <= std::size_t{1} << own.bits && laid_out_;
  }
  return found->second;
}

bool DenseBoxes::lay_out(absl::FunctionRef<void()> extend_axes) {
  ++times_laid_out_;
  for (Axis& axis : axes_) axis = {axis.unknown};
  std::ranges::fill(lengths_, 0);
  for (const auto& route : routes_) route->walk.reset();
  extend_axes();
  for (const auto& slot : slots_) slot->extend_axes();
  bits_ = 0;
  for (Axis& axis : axes_) {
    axis.bits = static_cast<unsigned>(std::bit_width(std::max<std::size_t>(axis.values.size(), 1) - 1));
    bits_ += axis.bits;
  }
  overgrown_ = bits_ > kMaxBits;
  if (overgrown_) return false;
  for (Term& term : terms_) {
    std::size_t size = 1;
    for (const std::uint32_t axis : term.axes) size <<= axes_[axis].bits;
    term.holds.assign(size, false);
  }
  conditions_tested_ = false;
  laid_out_ = true;
  for (const auto& slot : slots_) slot->fill();
  return true;
}

std::size_t DenseBoxes::number_in(const Term& term) const {
  std::size_t number = 0;
  for (const std::uint32_t axis : term.axes) number = number << axes_[axis].bits | places_[axis];
  return number;
}

void DenseBoxes::set(std::size_t term, bool holds) {
  Term& own = terms_[term];
  own.holds[number_in(own)] = holds;
  for (const auto& route : routes_) {
    if (route->walk) route->walk->set(term, places_, holds != own.negated);
  }
}

// Goes through the combinations on the condition's axes, from this one on, that have a value which it has not seen.
void DenseBoxes::test_boxes(std::size_t term, Evaluator& condition, std::size_t depth, bool is_new) {
  const std::vector<std::uint32_t>& axes = terms_[term].axes;
  if (depth == axes.size()) {
    if (is_new && condition.test(bindings_.data()) == Truth::True) set(term, true);
    return;
  }
  const Axis& axis = axes_[axes[depth]];
  for (std::uint32_t at = is_new || depth + 1 < axes.size() ? 0 : axis.tested; at < axis.values.size(); ++at) {
    places_[axes[depth]] = at;
    bindings_[axis.unknown] = axis.values[at];
    test_boxes(term, condition, depth + 1, is_new || at >= axis.tested);
  }
}

void DenseBoxes::test_new_values() {
  const auto is_tested = [](const Axis& axis) { return axis.tested == axis.values.size(); };
  if (clause_.conditions.empty() || (conditions_tested_ && std::ranges::all_of(axes_, is_tested))) return;
  InnerBodies inner(context_, *clause_.query, storage::this_worker());
  for (std::size_t i = 0; i < clause_.conditions.size(); ++i) {
    Evaluator condition(*expression_of(*clause_.conditions[i]), context_.dictionary(), inner, context_.guard());
    test_boxes(slots_.size() + i, condition, 0, !conditions_tested_);
  }
  conditions_tested_ = true;
  for (Axis& axis : axes_) axis.tested = static_cast<std::uint32_t>(axis.values.size());
}

DenseBoxes::Route& DenseBoxes::route_for(const std::vector<Operand>& columns, std::optional<std::size_t> filled) {
  for (const auto& route : routes_) {
    if (route->filled == filled && route->columns == columns) return *route;
  }
  return *routes_.emplace_back(std::make_unique<Route>(Route{columns, filled, Pattern(*this, columns)}));
}

void DenseBoxes::make_walk(Route& route) {
  using Role = SubspaceWalk::Role;
  const Bits given = unknowns_of(route.columns);
  const Bits emitted = unknowns_of(row_);
  std::vector<SubspaceWalk::Axis> axes(axes_.size());
  std::ranges::transform(axes_, axes.begin(), [&](const Axis& axis) {
    const Role free = emitted.has(axis.unknown) ? Role::Emitted : Role::Hidden;
    return SubspaceWalk::Axis{axis.bits, given.has(axis.unknown) ? Role::Given : free};
  });
  std::vector<SubspaceWalk::Term> terms(terms_.size());
  for (std::size_t i = 0; i < terms.size(); ++i) terms[i] = {terms_[i].axes, terms_[i].negated, i == route.filled};
  SubspaceWalk walk(axes, terms);
  for (std::size_t i = 0; i < terms.size(); ++i) {
    const Term& term = terms_[i];
    for (std::size_t number = 0; number < term.holds.size(); ++number) {
      if (!term.holds[number]) continue;
      std::size_t rest = number;
      for (auto axis = term.axes.rbegin(); axis != term.axes.rend(); rest >>= axes_[*axis++].bits)
        places_[*axis] = static_cast<std::uint32_t>(rest) & ((1U << axes_[*axis].bits) - 1);
      walk.set(i, places_, !term.negated);
    }
  }
  route.walk = std::move(walk);
}

// Without `changed`, of the whole space.
std::uint64_t DenseBoxes::emit_full(Route& route, const Table* changed, Output& output, std::uint32_t set_column) {
  if (std::ranges::count(lengths_, 0) > 0) return 0;
  test_new_values();
  if (!route.walk) make_walk(route);
  const SubspaceWalk& walk = *route.walk;
  bool opened = false;
  const auto emit = [&](SubspaceWalk::Box box) {
    if (!std::exchange(opened, true)) {
      output.begin_stage(false);
      sink_.open(context_, output, storage::this_worker(), set_column);
    }
    const auto value = [&](Operand column) {
      if (!column.is_unknown()) return column.value;
      const std::uint32_t axis = axis_of_[column.value];
      return axes_[axis].values[walk.place_in(box, axis)];
    };
    for (std::size_t i = 0; i + 1 < row_.size(); ++i) key_[i] = value(row_[i < set_column ? i : i + 1]);
    const Block member = storage::block_of(value(row_[set_column]));
    sink_.select(key_.data()).add({&member, 1});
  };
  if (changed == nullptr) {
    walk.for_each_full(places_, lengths_, emit);
  } else {
    changed->for_each_row([&](Row row) {
      context_.guard().check();
      if (route.pattern.place(row)) walk.for_each_full(places_, lengths_, emit);
    });
  }
  return opened ? sink_.close() : 0;
}

std::optional<std::uint64_t> DenseBoxes::run(Output& output, std::uint32_t set_column) {
  if (!laid_out_ && !lay_out([] {})) return std::nullopt;
  return emit_full(route_for({}, std::nullopt), nullptr, output, set_column);
}

std::optional<std::uint64_t> DenseBoxes::route(const Table& changed, const std::vector<Operand>& columns,
                                               std::optional<std::size_t> filled, Output& output) {
  Route& own = route_for(columns, filled);
  const auto extend_axes = [&] { own.pattern.extend_axes(changed); };
  if (laid_out_) extend_axes();
  if (!laid_out_ && !lay_out(extend_axes)) return std::nullopt;
  Relation* target = output.target();
  const std::uint32_t set_column = target != nullptr && output.best() == Best::No
                                       ? target->table().set_column()
                                       : static_cast<std::uint32_t>(row_.size() - 1);
  return emit_full(own, &changed, output, set_column);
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
