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

  void run_from(Context& context, Table start) {
    if (!runner) runner.emplace(context, derivations);
    runner->output(rows).part(0, start.set_column()).absorb(std::move(start));
    runner->resume();
  }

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
        region_(1),
        lost_rows_(width_),
        lost_edges_(2),
        gained_edges_(2),
        found_keys_(width_ - 1),
        found_edges_(2),
        found_rows_(width_),
        upstream_(1),
        downstream_(2),
        redone_(width_),
        regrown_(width_),
        growth_(context, derivations),
        inputs_(context, inputs) {
    // Its unknowns are the target's columns, then one more.
    own_.unknowns.resize(width_ + 1);
    own_.place = split.edges.front().clause.query->place;
    for (const Derivation* base : split.bases) {
      inputs_.add(base->clause, base->row, lost_rows_, growth_.output(target_), base->tally);
      key_finders_.push_back(rule(base->clause, {&upstream_.rows, {base->row[split.moving]}},
                                  rows_.emplace_back(key_of(base->row)), found_keys_));
      starters_.push_back(rule(base->clause, {&keys_, key_of(base->row)}, base->row, found_rows_));
    }
    for (const Split::Edges& part : split.edges) add_edges(part);
    const std::vector<Operand>& row = rows_.emplace_back(operands_of(Bits::below(width_)));
    std::vector<Operand>& next = rows_.emplace_back(row);
    next[split.moving] = Operand::unknown(width_);
    const Slot edge{.relation = &edges_, .columns = {row[split.moving], next[split.moving]}, .transient = true};
    along_edges_ = {&own_, {{&target_, row}, edge}};
    extender_.emplace(rule(along_edges_, {&keys_, key_of(row)}, next, growth_.output(target_)));
    enterer_.emplace(rule(along_edges_, {&keys_, key_of(row)}, next, found_rows_));
    const Slot in_region{.relation = &region_, .columns = {row[split.moving]}, .transient = true};
    not_regrown_ = {&own_, {{&target_, row}, in_region, {&regrown_.rows, row, true}}};
    loser_.emplace(rule(not_regrown_, {&keys_, key_of(row)}, row, found_rows_));
  }

  bool run() override {
    return inputs_.during([&] { return update(); });
  }

  void for_each_search(SearchVisitor visit) override {
    inputs_.for_each_rule([&](const DeltaRule& own) { visit_rule(visit, own); });
    for (const auto* rules : {&key_finders_, &starters_, &entry_finders_}) {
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
    if (!remove_losses()) return false;
    inputs_.emit_gained();
    Table gained = gained_edges_.take();
    if (!take_keys(keys_above(gained))) return false;
    edges_.replace(std::move(gained));
    const std::uint64_t before = growth_.output(target_).size();
    extender_->run();
    stats().created += growth_.output(target_).size() - before;
    growth_.resume();
    return true;
  }

  bool remove_losses() {
    Table keys = keys_of(lost_rows_.take());
    Table lost = lost_edges_.take();
    const bool few = lost.size() <= tuning.edges_checked_for_detours;
    if (few) drop_bridged(lost);
    Table above = keys_above(lost);
    above.subtract(keys);
    if (!few || above.size() <= tuning.most_keys_redone_whole) {
      keys.absorb(std::move(above));
    } else {
      if (!take_keys(std::move(above))) return false;
      find_region(lost);
      redo_region();
    }
    downstream_.rows.clear();
    if (!take_keys(std::move(keys))) return false;
    redo();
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
    add(downstream_, {carried, from}, {carried, to});
    std::vector<Operand> read = part.origin->row;
    read[split_.moving] = from;
    add(redone_, read, part.origin->row);
    add(regrown_, std::move(read), part.origin->row);
    regrown_.derivations.back().clause.slots.push_back({&region_, {to}});
    Clause& from_outside = clauses_.emplace_back(part.clause);
    from_outside.slots.push_back({&region_, {from}, true});
    entry_finders_.push_back(
        rule(from_outside, {&region_, {to}}, rows_.emplace_back(std::vector{from, to}), found_edges_));
  }

  // Adds to downstream_ each node in this column of the edges, with what it reaches.
  void walk_down(const Table& edges, std::uint32_t column) {
    Table starts(2);
    edges.for_each_row([&](Row edge) { starts.insert(std::array{edge[column], edge[column]}); });
    downstream_.rows.keep_absent(starts);
    downstream_.run_from(context_, std::move(starts));
  }

  // An edge whose end can still be reached from its start is not missed.
  void drop_bridged(Table& edges) {
    if (edges.empty()) return;
    walk_down(edges, 0);
    downstream_.rows.keep_absent(edges);
  }

  // The nodes that a key can lose with these edges: those behind one of them. The key still has the start of some lost
  // edge, and so keeps all that every start reaches.
  void find_region(const Table& edges) {
    walk_down(edges, 1);
    const Table& reached = downstream_.rows.table(1);
    Table region(1);
    edges.for_each_row([&](Row edge) {
      edges.for_each_row(
          [&](Row other) { region.add_difference(nullptr, reached.find(&edge[1]), reached.find(other.data())); });
    });
    region_.replace(std::move(region));
  }

  Table keys_of(const Table& rows) const {
    Table keys(width_ - 1);
    rows.for_each_row([&](Row row) {
      absl::InlinedVector<Id, 8> key(row.begin(), row.end());
      key.erase(key.begin() + split_.moving);
      keys.insert(key);
    });
    return keys;
  }

  // The keys from which the start of one of the edges is reached. On a path that a key has lost, all before the first
  // lost edge is still there, so the present graph serves.
  Table keys_above(const Table& edges) {
    if (edges.empty()) return Table(width_ - 1);
    Table starts(1);
    edges.for_each_row([&](Row edge) { starts.insert(edge.first(1)); });
    upstream_.run_from(context_, std::move(starts));
    for (DeltaRule& finder : key_finders_) finder.run();
    upstream_.rows.clear();
    return found_keys_.take();
  }

  // False if they are too many.
  bool take_keys(Table keys) {
    keys_.replace(std::move(keys));
    return static_cast<double>(keys_.size()) < 16 + count_keys(split_) / 2;
  }

  std::vector<Id> fetch_keys() {
    std::vector<Id> keys = keys_.table().rows();
    target_.fetch(Bits::below(width_) - Bits::only(split_.moving), keys);
    return keys;
  }

  void erase(Table gone) {
    target_.erase(gone);
    stats().removed += gone.size();
  }

  // For keys that have lost no row to start from. Their rows outside the region stand, and lead into it.
  void redo_region() {
    fetch_keys();
    for (DeltaRule& finder : entry_finders_) finder.run();
    edges_.replace(found_edges_.take());
    enterer_->run();
    Table start = found_rows_.take();
    for (DeltaRule& starter : starters_) starter.run();
    start.absorb(found_rows_.take());
    regrown_.run_from(context_, std::move(start));
    loser_->run();
    erase(found_rows_.take());
    regrown_.rows.clear();
  }

  void redo() {
    if (keys_.empty()) return;
    for (DeltaRule& starter : starters_) starter.run();
    redone_.run_from(context_, found_rows_.take());
    const std::vector<Id> keys = fetch_keys();
    const Table& had = target_.table(split_.moving);
    const Table& has = redone_.rows.table(split_.moving);
    Table gone(width_, split_.moving);
    for (const Id* key = keys.data(); key != keys.data() + keys.size(); key += width_ - 1)
      gone.add_difference(key, had.find(key), has.find(key));
    const std::uint64_t before = target_.size();
    target_.absorb(has.copy(split_.moving));
    stats().created += target_.size() - before;
    erase(std::move(gone));
    redone_.rows.clear();
  }

  Context& context_;
  const Split& split_;
  Relation& target_;
  std::uint32_t width_;
  Query own_;
  Relation edges_;
  Relation keys_;
  Relation region_;  // the nodes that keys_ may lose
  Output lost_rows_;
  Output lost_edges_;
  Output gained_edges_;
  Output found_keys_;
  Output found_edges_;
  Output found_rows_;
  Walk upstream_;    // the nodes from which changed edges are reached
  Walk downstream_;  // what the two ends of lost edges reach
  Walk redone_;      // the target's rows for keys_
  Walk regrown_;     // those within region_
  Fixpoint growth_;
  InputDeltas inputs_;
  std::vector<DeltaRule> key_finders_;
  std::vector<DeltaRule> starters_;
  std::vector<DeltaRule> entry_finders_;   // the edges into region_
  std::deque<Clause> clauses_;             // that those solve
  std::deque<std::vector<Operand>> rows_;  // and emit
  Clause along_edges_;
  Clause not_regrown_;
  std::optional<DeltaRule> extender_;  // follows the gained edges for keys_
  std::optional<DeltaRule> enterer_;   // follows the edges into region_
  std::optional<DeltaRule> loser_;
};

}  // namespace

std::unique_ptr<Upkeep> make_per_key(const Maintained& stratum, const Split& split) {
  return std::make_unique<PerKey>(stratum.context, stratum.derivations, split, stratum.inputs);
}

}  // namespace associon::matcher
