#include <algorithm>
#include <deque>

#include "matcher/maintain/upkeep.hpp"
#include "matcher/recursion/fixpoint.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

// Derivations of the matcher's own, with the fixpoint that runs them from given rows.
struct Walk {
  explicit Walk(std::uint32_t width) : rows(width) {}

  Fixpoint& fixpoint(Context& context) { return runner ? *runner : runner.emplace(context, derivations); }

  Relation rows;
  std::vector<Derivation> derivations;
  std::optional<Fixpoint> runner;
};

class PerKey final : public Upkeep {
 public:
  PerKey(Context& context, std::span<const Derivation> derivations, const Split& split, const Inputs& inputs)
      : context_(context),
        split_(split),
        target_(*split.target),
        width_(target_.width()),
        edges_(2),
        keys_(width_ - 1),
        lost_rows_(width_),
        lost_edges_(2),
        gained_edges_(2),
        found_keys_(width_ - 1),
        upstream_(1),
        detours_(2),
        redone_(width_),
        growth_(context, derivations),
        inputs_(context, inputs) {
    // Its unknowns are the target's columns, then one more.
    own_.unknowns.resize(width_ + 1);
    own_.place = split.edges.front().clause.query->place;
    for (const Derivation* base : split.bases) {
      inputs_.add(base->clause, base->row, lost_rows_, growth_.output(target_), base->tally);
      key_finders_.push_back(rule(base->clause, {&upstream_.rows, {base->row[split.moving]}},
                                  rows_.emplace_back(key_of(base->row)), found_keys_));
    }
    for (const Split::Edges& part : split.edges) add_edges(part);
    for (const Derivation* base : split.bases) {
      starters_.push_back(
          rule(base->clause, {&keys_, key_of(base->row)}, base->row, redone_.fixpoint(context).output(redone_.rows)));
    }
    const std::vector<Operand> row = operands_of(Bits::below(width_));
    std::vector<Operand>& next = rows_.emplace_back(row);
    next[split.moving] = Operand::unknown(width_);
    const Slot edge{.relation = &edges_, .columns = {row[split.moving], next[split.moving]}, .transient = true};
    along_edges_ = {&own_, {{&target_, row}, edge}};
    extender_.emplace(rule(along_edges_, {&keys_, key_of(row)}, next, growth_.output(target_)));
  }

  bool run() override {
    return inputs_.during([&] { return update(); });
  }

  void for_each_search(SearchVisitor visit) override {
    inputs_.for_each_rule([&](const DeltaRule& own) { visit_rule(visit, own); });
    for (const auto* rules : {&key_finders_, &starters_}) {
      for (const DeltaRule& own : *rules) visit_rule(visit, own);
    }
    for (const Split::Edges& part : split_.edges) {
      visit(part.clause, Bits::only(part.from), {Operand::unknown(part.to)});
      visit(part.clause, Bits::only(part.to), {Operand::unknown(part.from)});
    }
    const std::vector<Operand>& row = along_edges_.slots.front().columns;
    visit({&own_, {{&target_, row}}}, Bits::below(width_) - Bits::only(split_.moving), {row[split_.moving]});
  }

 private:
  bool update() {
    inputs_.emit_lost();
    Table lost = lost_edges_.take();
    drop_bridged(lost);
    if (!find_keys(lost, lost_rows_.take())) return false;
    redo();
    inputs_.emit_gained();
    Table gained = gained_edges_.take();
    if (!find_keys(gained, Table(width_))) return false;
    edges_.replace(std::move(gained));
    const std::uint64_t before = growth_.output(target_).size();
    extender_->run();
    stats().created += growth_.output(target_).size() - before;
    growth_.resume();
    return true;
  }

  StatementStats& stats() { return context_.stats(split_.edges.front().origin->tally); }

  std::vector<Operand> key_of(std::vector<Operand> row) const {
    row.erase(row.begin() + split_.moving);
    return row;
  }

  DeltaRule rule(const Clause& clause, Driver driver, const std::vector<Operand>& row, Output& output) {
    return {context_, clause, std::move(driver), row, output, tuning.expected_updates};
  }

  void add_edges(const Split::Edges& part) {
    const Operand from = Operand::unknown(part.from);
    const Operand to = Operand::unknown(part.to);
    inputs_.add(part.clause, {from, to}, lost_edges_, gained_edges_, part.origin->tally);
    const auto add = [&](Walk& walk, std::vector<Operand> read, std::vector<Operand> row) {
      Derivation& derivation = walk.derivations.emplace_back(Derivation{part.clause, &walk.rows, std::move(row)});
      derivation.clause.slots.push_back({&walk.rows, std::move(read)});
    };
    add(upstream_, {to}, {from});
    const Operand carried = key_of(part.origin->row).front();
    add(detours_, {carried, from}, {carried, to});
    std::vector<Operand> read = part.origin->row;
    read[split_.moving] = from;
    add(redone_, std::move(read), part.origin->row);
  }

  // An edge whose end can still be reached from its start is not missed.
  void drop_bridged(Table& edges) {
    if (edges.empty() || edges.size() > tuning.edges_checked_for_detours) return;
    Fixpoint& fixpoint = detours_.fixpoint(context_);
    edges.for_each_row([&](Row edge) {
      fixpoint.output(detours_.rows).part(0, 1).insert(std::array{edge[0], edge[0]});
    });
    fixpoint.resume();
    edges.subtract(detours_.rows.table());
    detours_.rows.clear();
  }

  // Sets keys_ to those of `rows` and those from which the start of one of `edges` is reached. On a path that a key has
  // lost, all before the first lost edge is still there, so the present graph serves. False if they are too many.
  bool find_keys(const Table& edges, const Table& rows) {
    Table& keys = found_keys_.part(0, width_ - 2);
    rows.for_each_row([&](Row row) {
      absl::InlinedVector<Id, 8> key(row.begin(), row.end());
      key.erase(key.begin() + split_.moving);
      keys.insert(key);
    });
    if (!edges.empty()) {
      Fixpoint& fixpoint = upstream_.fixpoint(context_);
      edges.for_each_row([&](Row edge) { fixpoint.output(upstream_.rows).part(0, 0).insert(edge.first(1)); });
      fixpoint.resume();
      for (DeltaRule& finder : key_finders_) finder.run();
      upstream_.rows.clear();
    }
    keys_.replace(found_keys_.take());
    return static_cast<double>(keys_.size()) < 16 + count_keys(split_) / 2;
  }

  void redo() {
    if (keys_.empty()) return;
    for (DeltaRule& starter : starters_) starter.run();
    redone_.fixpoint(context_).resume();
    const std::vector<Id> keys = keys_.table().rows();
    Bits carried = Bits::below(width_);
    carried.remove(split_.moving);
    target_.fetch(carried, keys);
    const Table& had = target_.table(split_.moving);
    const Table& has = redone_.rows.table(split_.moving);
    Table gone(width_, split_.moving);
    for (const Id* key = keys.data(); key != keys.data() + keys.size(); key += width_ - 1)
      gone.add_difference(key, had.find(key), has.find(key));
    const std::uint64_t before = target_.size();
    target_.absorb(has.copy(split_.moving));
    stats().created += target_.size() - before;
    target_.erase(gone);
    stats().removed += gone.size();
    redone_.rows.clear();
  }

  Context& context_;
  const Split& split_;
  Relation& target_;
  std::uint32_t width_;
  Query own_;
  Relation edges_;
  Relation keys_;
  Output lost_rows_;
  Output lost_edges_;
  Output gained_edges_;
  Output found_keys_;
  Walk upstream_;  // the nodes from which changed edges are reached
  Walk detours_;   // what the starts of lost edges still reach
  Walk redone_;    // the target's rows for keys_
  Fixpoint growth_;
  InputDeltas inputs_;
  std::vector<DeltaRule> key_finders_;
  std::vector<DeltaRule> starters_;
  std::deque<std::vector<Operand>> rows_;  // that those emit
  Clause along_edges_;
  std::optional<DeltaRule> extender_;  // follows the gained edges for keys_
};

}  // namespace

std::unique_ptr<Upkeep> make_per_key(const Maintained& stratum, const Split& split) {
  return std::make_unique<PerKey>(stratum.context, stratum.derivations, split, stratum.inputs);
}

}  // namespace associon::matcher
