#include "matcher/spill/key_by_key.hpp"

#include <algorithm>
#include <deque>

#include "matcher/boxes/match.hpp"
#include "matcher/recursion/fixpoint.hpp"
#include "matcher/spill/partitions.hpp"

namespace associon::matcher {
namespace {

using CarriedColumns = absl::flat_hash_map<const Relation*, std::uint32_t>;

// Finds the columns of the other targets that go with those known. False if some step does not carry them.
bool spread_columns(std::span<const Derivation> steps, std::span<Relation* const> targets, CarriedColumns& columns) {
  for (std::size_t before = 0; before != columns.size();) {
    before = columns.size();
    for (const Derivation& step : steps) {
      if (!columns.contains(step.target)) continue;
      const Operand key = step.row[columns.at(step.target)];
      for (const Slot& slot : step.clause.slots) {
        if (std::ranges::count(targets, slot.relation) == 0) continue;
        const auto found = std::ranges::find(slot.columns, key);
        if (!key.is_unknown() || found == slot.columns.end()) return false;
        if (slot.columns[columns.try_emplace(slot.relation, found - slot.columns.begin()).first->second] != key)
          return false;
      }
    }
  }
  return columns.size() == targets.size();
}

std::optional<CarriedColumns> find_carried(Context& context, std::span<const Derivation> steps,
                                           std::span<Relation* const> targets) {
  for (const Derivation& step : steps) {
    for (const Read& read : reads_of(context, step.clause)) {
      if (std::ranges::count(targets, read.relation) != 0 && (!read.slot || !read.monotone)) return std::nullopt;
    }
  }
  for (std::uint32_t column = 0; column < targets.front()->width(); ++column) {
    if (CarriedColumns columns{{targets.front(), column}}; spread_columns(steps, targets, columns)) return columns;
  }
  return std::nullopt;
}

class KeyByKey {
 public:
  KeyByKey(Context& context, std::span<const Derivation> steps, std::span<Relation* const> targets,
           const CarriedColumns& columns)
      : context_(context), spill_(*context.store.spill()), steps_(steps) {
    for (Relation* target : targets) {
      heads_.push_back({target, columns.at(target), {target->width(), spill_, spill_.piece() / targets.size()}});
      scope_.unknowns.resize(std::max<std::size_t>(scope_.unknowns.size(), target->width()));
    }
  }

  bool run() {
    const bool done = run_partitions();
    for (Head& head : heads_) head.finished.take().add_to(*head.target);
    return done;
  }

 private:
  struct Head {
    std::vector<Operand> row() const { return operands_of(Bits::below(target->width())); }

    Relation* target;
    std::uint32_t column;
    storage::Collector finished;
    std::unique_ptr<Relation> seeds;  // the rows that it starts with, of one partition
  };

  bool run_partitions() {
    std::uint64_t weight = 0;
    for (const Head& head : heads_) weight += head.target->weight();
    const Hashing hashing{std::min<std::size_t>(weight / spill_.piece() + 1, spill_.fan_out())};
    std::vector<Partitions> divided;
    divided.reserve(heads_.size());
    for (Head& head : heads_) divided.emplace_back(*head.target, Bits::only(head.column), hashing, spill_);
    for (std::size_t number = 0; number < hashing.count; ++number) {
      Table keys(1);
      for (std::size_t i = 0; i < heads_.size(); ++i) {
        Head& head = heads_[i];
        head.seeds = divided[i].take(number);
        keys.absorb(solve(context_, {&scope_, {{head.seeds.get(), head.row()}}}, {Operand::unknown(head.column)}));
      }
      if (!run_keys(keys.rows())) return false;
    }
    return true;
  }

  // Batches start with one key, and grow as long as their results stay within the budget.
  bool run_keys(Row keys) {
    while (!keys.empty()) {
      const std::size_t count = std::min(keys.size(), batch_);
      std::deque<Relation> results;
      if (!context_.attempt([&] { results = fixpoint_of(keys.first(count)); })) {
        if (count == 1) return false;
        batch_ = (count + 3) / 4;
        continue;
      }
      std::uint64_t weight = 1;
      for (std::size_t i = 0; i < heads_.size(); ++i) {
        weight += results[i].weight();
        std::vector<Table> tables = results[i].take();
        heads_[i].finished.add(std::move(*std::ranges::max_element(tables, {}, &Table::set_column)));
      }
      batch_ = std::clamp<std::size_t>(count * spill_.piece() / weight, 1, 8 * batch_);
      keys = keys.subspan(count);
      context_.store.make_room();
    }
    return true;
  }

  std::deque<Relation> fixpoint_of(Row keys) {
    Table listed(1);
    listed.insert_rows(keys);
    Relation chosen(1);
    chosen.absorb(std::move(listed));
    std::deque<Relation> results;
    std::vector<Derivation> steps(steps_.begin(), steps_.end());
    for (const Head& head : heads_) {
      Relation& result = results.emplace_back(head.target->width());
      const Clause seeding{&scope_, {{head.seeds.get(), head.row()}, {&chosen, {Operand::unknown(head.column)}}}};
      result.absorb(solve(context_, seeding, head.row()));
      for (Derivation& step : steps) {
        step.tally = nullptr;
        if (step.target == head.target) step.target = &result;
        for (Slot& slot : step.clause.slots) slot.relation = slot.relation == head.target ? &result : slot.relation;
      }
    }
    Fixpoint(context_, steps).run();
    return results;
  }

  Context& context_;
  storage::Spill& spill_;
  std::span<const Derivation> steps_;
  Query scope_;
  std::deque<Head> heads_;
  std::size_t batch_ = 1;
};

}  // namespace

bool run_key_by_key(Context& context, std::span<const Derivation> steps, std::span<Relation* const> targets) {
  const std::optional<CarriedColumns> columns = find_carried(context, steps, targets);
  return columns && KeyByKey(context, steps, targets, *columns).run();
}

}  // namespace associon::matcher
