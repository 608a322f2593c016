// A loss is taken in three steps. *Overdeletion* marks each row that has lost a derivation and has no other that is
// sure to be well founded, and spreads to the rows derived from those. The marked rows are then removed. *Rederivation*
// brings back those that still follow from the rest, and goes on, with the gains, as a fixpoint.
//
// Without ranks only a derivation from outside the recursion is sure, which is DRed (Gupta, Mumick and Subrahmanian).
// With ranks it is backward/forward (Motik, Nenov, Piro and Horrocks), with a search that the ranks cut short.
#include <algorithm>
#include <deque>

#include "matcher/maintain/allowance.hpp"
#include "matcher/maintain/support.hpp"
#include "matcher/maintain/upkeep.hpp"
#include "matcher/recursion/fixpoint.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

class BackwardForward final : public Upkeep {
 public:
  explicit BackwardForward(const Maintained& stratum)
      : context_(stratum.context),
        ranks_(stratum.ranks),
        derivation_time_(stratum.derivation_time),
        preferences_(preferences_of(stratum.derivations, stratum.pruning.subsumptions).value_or(Preferences())),
        growth_(context_, stratum.derivations, stratum.pruning, ranks_),
        inputs_(context_, stratum.inputs) {
    for (const Derivation& derivation : stratum.derivations) add_head(derivation);
    for (const Derivation& derivation : stratum.derivations) add_rules(derivation);
    if (ranks_ == nullptr) return;
    support_.emplace(context_, stratum.derivations, *ranks_,
                     [this](const Fact& fact) { return by_target_.at(fact.relation)->overdeleted.contains(fact.row); });
  }

  bool run() override {
    return inputs_.during([&] {
      inputs_.emit_lost();
      if (!overdelete()) return false;
      remove_and_rederive();
      inputs_.emit_gained();
      if (ranks_ != nullptr) ranks_->begin_more();
      growth_.resume();
      if (ranks_ != nullptr) ranks_->end();
      // Ghosts pile up as values get better.
      const bool haunted = ranks_ != nullptr && ranks_->size() > 2 * size() + tuning.always_overdeleted;
      return growth_.assumptions_hold() && !haunted;
    });
  }

  void for_each_search(SearchVisitor visit) override {
    inputs_.for_each_rule([&](const DeltaRule& rule) { visit_rule(visit, rule); });
    for (const Head& head : heads_) {
      for (const auto* rules : {&head.spreading, &head.grounds, &head.rederiving}) {
        for (const DeltaRule& rule : *rules) visit_rule(visit, rule);
      }
    }
    if (support_) support_->premises().for_each_search(visit);
  }

 private:
  struct Head {
    explicit Head(Relation& relation)
        : target(relation),
          lost(relation.width()),
          suspects(relation.width()),
          supported(relation.width()),
          wave(relation.width()),
          overdeleted(relation.width()),
          removed(relation.width()) {}

    Relation& target;
    const Preference* preference = nullptr;
    bool unites = false;
    std::shared_ptr<Tally> tally;  // of its first rule, which is charged with what is removed
    Output lost;                   // rows of derivations that are lost, or may be
    Relation suspects;
    Output supported;
    Relation wave;  // the last rows to be overdeleted
    Table overdeleted;
    Relation removed;
    bool touched = false;
    std::vector<Head*> readers;                      // by rule in `spreading`: the head that it emits to
    std::vector<DeltaRule> spreading;                // from `wave`
    std::vector<DeltaRule> grounds;                  // from `suspects`, for derivations that do not read the stratum
    std::vector<DeltaRule> rederiving;               // from `removed`
    std::vector<std::shared_ptr<Tally>> rederivers;  // by rule in `rederiving`
  };
  using Losses = std::vector<std::pair<Head*, Table>>;

  void add_head(const Derivation& derivation) {
    Head*& head = by_target_[derivation.target];
    if (head == nullptr) head = &heads_.emplace_back(*derivation.target);
    if (const auto found = preferences_.find(derivation.target); found != preferences_.end())
      head->preference = &found->second;
    head->unites = head->unites || derivation.unites;
    if (!head->tally) head->tally = derivation.tally;
  }

  void add_rules(const Derivation& derivation) {
    Head& head = *by_target_.at(derivation.target);
    KeptBoxes* boxes =
        inputs_.add(derivation.clause, derivation.row, head.lost, growth_.output(head.target), derivation.tally);
    const auto rule = [&](Driver driver, Output& output) {
      return DeltaRule(context_, derivation.clause, std::move(driver), derivation.row, output, tuning.expected_updates,
                       boxes);
    };
    bool recursive = false;
    for (const Read& read : reads_of(context_, derivation.clause)) {
      const auto source = by_target_.find(read.relation);
      if (source == by_target_.end()) continue;
      recursive = recursive_ = true;
      source->second->spreading.push_back(rule(Driver::present(read, source->second->wave), head.lost));
      source->second->readers.push_back(&head);
    }
    if (!recursive && ranks_ == nullptr && !head.unites)
      head.grounds.push_back(rule({&head.suspects, derivation.row}, head.supported));
    // Where rows compete, another may take the place of one that is removed.
    const Bits key = head.unites                  ? Bits::only(0)
                     : head.preference != nullptr ? head.preference->key
                                                  : Bits::below(head.target.width());
    std::vector<Operand> columns = derivation.row;
    (Bits::below(head.target.width()) - key).for_each([&](std::uint32_t column) { columns[column] = Operand::any(); });
    if (!recursive && columns == derivation.row) return;
    head.rederiving.push_back(rule({&head.removed, std::move(columns)}, growth_.output(head.target)));
    head.rederivers.push_back(derivation.tally);
  }

  std::uint64_t size() const {
    std::uint64_t rows = 0;
    for (const Head& head : heads_) rows += head.target.size();
    return rows;
  }

  // A loss that has a detour may spread far, and a search for a detour that is not there may go far too. So the two
  // take turns, each with more room than before, and neither costs much more than the other needs.
  bool overdelete() {
    Losses first;
    for (Head& head : heads_) {
      if (head.lost.size() > 0) first.emplace_back(&head, head.lost.take());
    }
    if (first.empty()) return true;
    // A row may have been derived from one that was beaten, and only ranks tell of those.
    if (recursive_ && ranks_ == nullptr && !preferences_.empty()) return false;
    Allowance whole = recursive_ ? Allowance(size(), derivation_time_) : Allowance::unlimited();
    for (std::uint64_t room = tuning.first_spread;; room *= 8) {
      const bool last = !support_ || room >= whole.sure_rows() / 8;
      if (support_) support_->allow(1 + room / 16);
      Losses losses;
      for (const auto& [head, rows] : first) losses.emplace_back(head, rows.copy());
      if (spread(std::move(losses), last ? whole : Allowance::of_rows(room))) return true;
      if (last) return false;
      for (Head* head : std::exchange(touched_, {})) {
        head->touched = false;
        head->overdeleted.clear();
        head->wave.clear();
      }
    }
  }

  // False if it would take more than is allowed.
  bool spread(Losses losses, Allowance allowance) {
    while (!losses.empty()) {
      context_.guard().check();
      for (auto& [head, rows] : losses) {
        if (!std::exchange(head->touched, true)) touched_.push_back(head);
        if (!mark(*head, std::move(rows), allowance)) return false;
      }
      absl::flat_hash_set<Head*> reached;
      Losses next;
      for (auto& [head, rows] : losses) {
        for (std::size_t i = 0; i < head->spreading.size(); ++i) {
          Head* reader = head->readers[i];
          if (head->spreading[i].run() > 0 && reached.insert(reader).second)
            next.emplace_back(reader, Table(reader->target.width()));
        }
        head->wave.clear();
      }
      for (auto& [head, rows] : next) rows = head->lost.take();
      losses = std::move(next);
    }
    return true;
  }

  // Overdeletes the rows that depended on the lost derivations, and makes them the next wave.
  bool mark(Head& head, Table rows, Allowance& allowance) {
    // Most that are looked at have other support, which costs less than a row that goes.
    constexpr std::uint64_t kLooksForEachRow = 4;
    if (!allowance.has(rows.size() / (kLooksForEachRow * kLooksForEachRow))) return false;
    Table ghosts = find_suspects(head, rows);
    rows.subtract(head.overdeleted);
    const std::uint64_t looks = rows.size() / kLooksForEachRow;
    if (!allowance.has(looks)) return false;
    drop_supported(head, rows);
    if (support_ && head.preference != nullptr) add_ghosts(head, rows, ghosts);
    ghosts.subtract(head.overdeleted);
    rows.unite(ghosts);
    if (!allowance.take(std::max(looks, rows.size()))) return false;
    head.overdeleted.unite(rows);
    head.wave.replace(std::move(rows));
    return true;
  }

  // Makes `rows`, those of lost derivations, the present rows that may have depended on them. Returns such ghosts.
  Table find_suspects(Head& head, Table& rows) {
    Table ghosts(rows.width());
    if (head.unites) {
      rows = classes_of(head.target, rows);
    } else if (support_ && head.preference != nullptr) {
      // The derivation that was used may have had worse premises than the present ones, which have beaten them.
      rows.for_each_row([&](Row row) {
        ranks_->for_each_rival(head.target, head.preference->key, row, [&](Row rival) {
          if (head.preference->is_as_good(context_.dictionary(), row, rival)) ghosts.insert(rival);
        });
      });
      rows = ghosts.copy();
    }
    head.target.keep_present(rows);
    ghosts.subtract(rows);
    return ghosts;
  }

  // Union-find keeps no derivations, so a class that loses anything is made anew.
  static Table classes_of(Relation& classes, const Table& rows) {
    Table leaders(1);
    rows.for_each_row([&](Row row) {
      classes.for_each(Bits::only(0), row.first(1), [&](Row found) { leaders.insert(found.last(1)); });
    });
    Table members(2);
    leaders.for_each_row(
        [&](Row leader) { classes.for_each(Bits::only(1), leader, [&](Row member) { members.insert(member); }); });
    return members;
  }

  // A ghost is found through the row that has beaten it, so it must not outlast that.
  void add_ghosts(Head& head, const Table& rows, Table& ghosts) {
    Table rivals(rows.width());
    rows.for_each_row([&](Row row) {
      ranks_->for_each_rival(head.target, head.preference->key, row, [&](Row rival) { rivals.insert(rival); });
    });
    head.target.keep_absent(rivals);
    ghosts.unite(rivals);
  }

  void drop_supported(Head& head, Table& rows) {
    if (rows.empty()) return;
    if (!support_) {
      head.suspects.replace(rows.copy());
      for (DeltaRule& ground : head.grounds) ground.run();
      head.suspects.clear();
      rows.subtract(head.supported.take());
      return;
    }
    Table supported(rows.width(), rows.set_column());
    rows.for_each_row([&](Row row) {
      context_.guard().check();
      if (support_->is_found(Fact(head.target, row), ranks_->find(head.target, row).value_or(0))) supported.insert(row);
    });
    rows.subtract(supported);
  }

  void remove_and_rederive() {
    for (Head* head : touched_) {
      if (ranks_ != nullptr) ranks_->erase(head->target, head->overdeleted);
      head->target.erase(head->overdeleted);
      if (head->tally) context_.stats(head->tally).removed += head->overdeleted.size();
      head->removed.replace(std::exchange(head->overdeleted, Table(head->target.width())));
    }
    for (Head* head : std::exchange(touched_, {})) {
      for (std::size_t i = 0; i < head->rederiving.size(); ++i) {
        const std::uint64_t emitted = head->rederiving[i].run();
        if (emitted > 0 && head->rederivers[i]) context_.stats(head->rederivers[i]).created += emitted;
      }
      head->removed.clear();
      head->touched = false;
    }
  }

  Context& context_;
  Ranks* ranks_;
  std::chrono::nanoseconds derivation_time_;
  Preferences preferences_;
  Fixpoint growth_;
  std::deque<Head> heads_;
  absl::flat_hash_map<const Relation*, Head*> by_target_;
  std::vector<Head*> touched_;
  bool recursive_ = false;
  InputDeltas inputs_;
  std::optional<Support> support_;
};

}  // namespace

std::unique_ptr<Upkeep> make_backward_forward(const Maintained& stratum) {
  return std::make_unique<BackwardForward>(stratum);
}

}  // namespace associon::matcher
