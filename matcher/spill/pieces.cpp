#include "matcher/spill/pieces.hpp"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "matcher/boxes/match.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/spill/closed_aggregates.hpp"
#include "matcher/spill/partitions.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

// A relation that is partitioned, and the reads that its partitions serve.
struct Dividend {
  Relation* relation = nullptr;
  Bits columns;
  std::vector<std::size_t> slots;
  bool stands_in = false;  // for all reads inside conditions
};

// The partitioning of a clause by one unknown.
struct Division {
  void add_slot(const Slot& slot, std::size_t number, std::uint32_t column) {
    input(*slot.relation, Bits::only(column)).slots.push_back(number);
    ++reads;
    is_restricted = is_restricted || !slot.negated;
  }
  Dividend& input(Relation& relation, const Bits& columns) {
    for (Dividend& known : inputs) {
      if (known.relation == &relation && known.columns == columns) return known;
    }
    weight += relation.weight();
    return inputs.emplace_back(Dividend{&relation, columns});
  }

  Unknown unknown = 0;
  std::vector<Dividend> inputs;
  std::size_t reads = 0;
  std::uint64_t weight = 0;
  bool is_restricted = false;  // whether a positive slot keeps the unknown to the values of the partition
};

std::optional<std::uint32_t> column_with(const std::vector<Operand>& columns, Unknown unknown) {
  const auto found = std::ranges::find(columns, Operand::unknown(unknown));
  return found != columns.end() ? std::optional<std::uint32_t>(found - columns.begin()) : std::nullopt;
}

class PieceSolver {
 public:
  PieceSolver(Context& context, const std::vector<Operand>& row, PieceVisit visit, Eviction eviction,
              const Output* like)
      : context_(context), spill_(*context.store.spill()), row_(row), visit_(visit), eviction_(eviction), like_(like) {}

  void run(const Clause& clause) {
    if (try_at_once(clause)) return;
    if (eviction_ == Eviction::Allowed) context_.store.make_room(spill_.piece());
    with_closed_aggregates(context_, clause, eviction_,
                           [&](bool any) { any ? solve(clause, {}) : divide(clause, {}); });
  }

 private:
  // What has been done to come to a piece.
  struct Path {
    Bits exhausted;  // unknowns by which no more is to be gained
    std::uint32_t level = 0;
  };

  Table match(const Clause& clause) {
    Output output(static_cast<std::uint32_t>(row_.size()), like_ != nullptr ? like_->target() : nullptr,
                  like_ != nullptr ? like_->best() : Best::No);
    Match plan(context_, clause, row_, output);
    context_.complete([&] { plan.attempt(); });
    return output.take();
  }

  void deliver(const Clause& clause, Table&& rows) {
    emitted_ += storage::weight_of(rows);
    if (!rows.empty()) visit_(std::move(rows));
    // What a piece could not do without would only be read again for the next.
    if (eviction_ == Eviction::Forbidden || has_exceeded_) return;
    for (const Read& read : reads_of(context_, clause)) {
      if (read.relation->partial() && read.relation->resident_weight() > spill_.piece())
        read.relation->forget_fetched();
    }
    context_.store.make_room();
  }

  bool try_at_once(const Clause& clause) {
    Table rows(1);
    if (!context_.attempt([&] { rows = match(clause); })) return false;
    deliver(clause, std::move(rows));
    return true;
  }

  void solve(const Clause& clause, const Path& path) {
    if (!try_at_once(clause)) divide(clause, path);
  }

  bool is_on_disk(const Relation& relation) const { return relation.partial() && relation.weight() > spill_.piece(); }

  void divide(const Clause& clause, const Path& path) {
    const Division division = best_division(clause, path);
    if (division.reads > 1) return partition(clause, division, path);
    // The heaviest slot on disk, or else the one with the most rows.
    const auto merit = [&](const Slot& slot) {
      const bool on_disk = !slot.negated && is_on_disk(*slot.relation);
      return std::pair(on_disk, slot.negated ? 0 : on_disk ? slot.relation->weight() : slot.relation->size() - 1);
    };
    const auto slot = std::ranges::max_element(clause.slots, {}, merit);
    if (slot != clause.slots.end() && merit(*slot).second > 0) return chunk(clause, slot - clause.slots.begin(), path);
    has_exceeded_ = true;
    deliver(clause, match(clause));
  }

  Division division_by(const Clause& clause, const std::vector<Read>& reads, Unknown unknown) const {
    Division division{unknown};
    std::vector<Relation*> inner;
    for (const Read& read : reads) {
      if (!is_on_disk(*read.relation)) continue;
      if (!read.slot && std::ranges::count(inner, read.relation) == 0) inner.push_back(read.relation);
      if (const auto column = read.slot ? column_with(read.columns, unknown) : std::nullopt)
        division.add_slot(clause.slots[*read.slot], *read.slot, *column);
    }
    // Conditions find their relations by name, so one relation has to serve all their reads of it.
    for (Relation* relation : inner) {
      Bits columns;
      const bool all = std::ranges::all_of(reads, [&](const Read& read) {
        if (read.slot || read.relation != relation) return true;
        const auto column = read.term != nullptr ? column_with(read.columns, unknown) : std::nullopt;
        if (column) columns.add(*column);
        return column.has_value();
      });
      if (!all) continue;
      division.input(*relation, columns).stands_in = true;
      ++division.reads;
    }
    for (std::size_t i = 0; i < clause.slots.size() && division.reads > 0 && !division.is_restricted; ++i) {
      const Slot& slot = clause.slots[i];
      if (const auto column = slot.negated ? std::nullopt : column_with(slot.columns, unknown))
        division.add_slot(slot, i, *column);
    }
    return division;
  }

  Division best_division(const Clause& clause, const Path& path) const {
    Bits candidates;
    for (const Slot& slot : clause.slots) {
      if (!slot.negated) candidates |= unknowns_of(slot.columns);
    }
    const std::vector<Read> reads = reads_of(context_, clause);
    const auto merit = [](const Division& division) { return std::pair(division.reads, division.weight); };
    Division best;
    (candidates - path.exhausted).for_each([&](Unknown unknown) {
      if (Division division = division_by(clause, reads, unknown); merit(division) > merit(best))
        best = std::move(division);
    });
    return best;
  }

  void partition(const Clause& clause, const Division& division, const Path& path) {
    const auto splits_dense_blocks = [](const Dividend& input) {
      return input.columns.has(input.relation->width() - 1) && is_dense(*input.relation);
    };
    const Hashing hashing{std::min<std::size_t>(division.weight / spill_.piece() + 2, spill_.fan_out()),
                          std::ranges::any_of(division.inputs, splits_dense_blocks), path.level};
    std::vector<Partitions> divided;
    divided.reserve(division.inputs.size());
    for (const Dividend& input : division.inputs) divided.emplace_back(*input.relation, input.columns, hashing, spill_);
    for (std::size_t number = 0; number < hashing.count; ++number) {
      Clause piece = clause;
      std::vector<std::unique_ptr<Relation>> parts;
      const absl::Cleanup restore = [&, before = context_.stand_ins] { context_.stand_ins = before; };
      std::uint64_t weight = 0;
      for (std::size_t i = 0; i < divided.size(); ++i) {
        weight += divided[i].weight(number);
        Relation* const part = parts.emplace_back(divided[i].take(number)).get();
        for (const std::size_t slot : division.inputs[i].slots) piece.slots[slot].relation = part;
        if (division.inputs[i].stands_in) context_.stand_ins.emplace_back(division.inputs[i].relation, part);
      }
      // A partition that has hardly shrunk is mostly one value.
      Path further{path.exhausted, path.level + 1};
      if (weight > division.weight / 2 || further.level > kDeepestLevel) further.exhausted.add(division.unknown);
      solve(piece, further);
    }
  }

  // Chunks start small, and grow as long as their results stay within a piece of the budget.
  void chunk(const Clause& clause, std::size_t slot, const Path& path) {
    Relation& whole = *clause.slots[slot].relation;
    const std::uint32_t width = whole.width();
    const std::uint64_t most_rows = std::max<std::uint64_t>(1, whole.size() / 2);
    const auto most_cells = static_cast<double>(spill_.piece()) / static_cast<double>(storage::row_weight(width));
    double wanted_cells = std::min(most_cells, static_cast<double>(whole.size())) / 64;
    storage::Records cells(0, width + 1);
    std::uint64_t rows = 0;
    const auto flush = [&] {
      const std::uint64_t before = emitted_;
      const auto count = static_cast<double>(cells.count());
      const auto part = relation_of({storage::table_of_cells(cells, spill_.guard())}, spill_);
      Clause piece = clause;
      piece.slots[slot].relation = part.get();
      solve(piece, path);
      const double growth = static_cast<double>(spill_.piece()) / static_cast<double>(emitted_ - before + 1);
      wanted_cells = std::min(most_cells, count * std::min(8.0, growth));
      rows = 0;
    };
    const auto add = [&](Row cell) {
      const auto members = static_cast<std::uint64_t>(std::popcount(cell.back()));
      if (rows > 0 && (rows + members > most_rows || static_cast<double>(cells.count()) >= wanted_cells)) flush();
      storage::append_to(cells, cell);
      rows += members;
    };
    std::vector<Id> single;
    scan_cells(whole, spill_, [&](Row batch) {
      for (; !batch.empty(); batch = batch.subspan(width + 1)) {
        if (static_cast<std::uint64_t>(std::popcount(batch[width])) <= most_rows) {
          add(batch.first(width + 1));
          continue;
        }
        single.assign(batch.begin(), batch.begin() + width + 1);
        for (Id bits = batch[width]; bits != 0; bits &= bits - 1) {
          single.back() = bits & -bits;
          add(single);
        }
      }
    });
    if (rows > 0) flush();
  }

  static constexpr std::uint32_t kDeepestLevel = 8;

  Context& context_;
  storage::Spill& spill_;
  const std::vector<Operand>& row_;
  PieceVisit visit_;
  Eviction eviction_;
  const Output* like_;         // whose target and `best` the pieces' outputs have, if any
  std::uint64_t emitted_ = 0;  // a weight
  bool has_exceeded_ = false;  // whether a piece could not be made to fit the budget
};

}  // namespace

void solve_in_pieces(Context& context, const Clause& clause, const std::vector<Operand>& row, PieceVisit visit,
                     Eviction eviction) {
  PieceSolver(context, row, visit, eviction, nullptr).run(clause);
}

std::uint64_t match_in_pieces(Context& context, const Clause& clause, const std::vector<Operand>& row, Output& output) {
  std::uint64_t emitted = 0;
  const auto emit = [&](Table&& rows) {
    Table& part = output.part(storage::this_worker(), rows.set_column());
    emitted += part.absorb(std::move(rows));
  };
  PieceSolver(context, row, emit, Eviction::Forbidden, &output).run(clause);
  return emitted;
}

}  // namespace associon::matcher
