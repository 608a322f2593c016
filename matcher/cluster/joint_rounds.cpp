#include "matcher/cluster/joint_rounds.hpp"

#include <algorithm>

#include "matcher/boxes/match.hpp"
#include "matcher/delta/stopwatch.hpp"
#include "matcher/recursion/fixpoint.hpp"

namespace associon::matcher::cluster {
namespace {

// Dividing the rules anew repeats all joins, so it waits until the rows have multiplied.
constexpr std::uint64_t kGrowthBeforeDividingAnew = 4;

// What the peers tell one another with each exchange.
enum Note : std::uint8_t { kActive, kRowsHeld, kCopyOutgrown, kAssumptionBroken };

class JointRounds {
 public:
  JointRounds(Holdings& holdings, std::span<const Task> last, std::span<const Task> upkeep)
      : holdings_(holdings), last_(last.size()) {
    for (const auto tasks : {last, upkeep}) {
      for (const Task& task : tasks) add(task);
    }
  }

  Outcome run(Monotonicity monotonicity) {
    if (travelling_.empty()) return run_alone();
    const auto is_idle = [&](const auto& entry) {
      return std::ranges::count(derivations_, entry.first, &Derivation::target) == 0;
    };
    absl::erase_if(monotonicity.preferences, is_idle);
    absl::erase_if(monotonicity.assumptions, is_idle);
    Context& context = holdings_.context;
    SemiNaive rounds(context, derivations_, {.monotonicity = &monotonicity});
    for (const Derivation& rule : std::span(derivations_).first(last_)) {
      Stopwatch(context, nullptr, rule.clause.query->place).run([&] {
        Match(context, rule.clause, rule.row, rounds.output(*rule.target)).run();
      });
    }
    for (rounds.begin();;) {
      if (const std::optional<Outcome> outcome = exchange(rounds)) return *outcome;
      if (!rounds.has_pending()) continue;
      const Query& leader = *derivations_.front().clause.query;
      Stopwatch(context, nullptr, leader.place).run([&] { rounds.store(); });
      context.end_round(leader, rounds.depth(), rounds.stored());
      rounds.route();
    }
  }

 private:
  struct Target {
    Holding* holding;
    std::uint64_t most_rows;  // if it is a copy
  };

  void add(const Task& task) {
    derivations_.push_back(task.derivation(holdings_));
    Holding& target = holdings_.of(task.head());
    if (!task.stays(target) && std::ranges::count(travelling_, &target) == 0) travelling_.push_back(&target);
    if (std::ranges::count(targets_, &target, &Target::holding) > 0) return;
    targets_.push_back({&target, std::max(holdings_.thresholds.most_growing_rows_copied(),
                                          kGrowthBeforeDividingAnew * (target.total + 1))});
    if (target.placement.is_split()) first_total_ += target.total;
  }

  Outcome run_alone() {
    Fixpoint fixpoint(holdings_.context, derivations_);
    fixpoint.run();
    return holdings_.courier.sum(fixpoint.assumptions_hold() ? 0 : 1) == 0 ? Outcome::Complete : Outcome::NotMonotone;
  }

  Shipment::Notes notes_on(const SemiNaive& rounds) const {
    Shipment::Notes notes{rounds.has_pending(), 0, 0, !rounds.assumptions_hold()};
    for (const auto& [holding, most_rows] : targets_) {
      if (holding->placement.is_split()) {
        notes[kRowsHeld] += holding->rows.size();
      } else if (holding->rows.size() > most_rows) {
        notes[kCopyOutgrown] = 1;
      }
    }
    return notes;
  }

  std::optional<Outcome> judge(const std::vector<Shipment::Notes>& all) const {
    Shipment::Notes sums(all.front().size());
    std::uint64_t most = 0;
    for (const Shipment::Notes& notes : all) {
      std::ranges::transform(sums, notes, sums.begin(), std::plus());
      most = std::max(most, notes[kRowsHeld]);
    }
    if (sums[kAssumptionBroken] > 0) return Outcome::NotMonotone;
    if (sums[kActive] == 0) return Outcome::Complete;
    const std::uint64_t total = sums[kRowsHeld];
    const bool uneven = 2 * most * all.size() > 3 * total && total > kGrowthBeforeDividingAnew * first_total_ &&
                        total >= holdings_.thresholds.fewest_rows_balanced();
    return uneven || sums[kCopyOutgrown] > 0 ? std::optional(Outcome::Outgrown) : std::nullopt;
  }

  // Gives the pending rows to their owners, unless the rounds are over.
  std::optional<Outcome> exchange(SemiNaive& rounds) {
    Shipment shipment = holdings_.shipment();
    for (const Holding* target : travelling_) shipment.add_lot(target->rows.width(), target->placement);
    for (std::size_t lot = 0; lot < travelling_.size(); ++lot)
      shipment.send(lot, rounds.output(travelling_[lot]->rows).take());
    if (const std::optional<Outcome> outcome = judge(shipment.finish(notes_on(rounds)))) return outcome;
    for (std::size_t lot = 0; lot < travelling_.size(); ++lot) {
      Relation& target = travelling_[lot]->rows;
      // The plans that made these have checked that they are new.
      for (Table& rows : shipment.take_kept(lot))
        rounds.output(target).part(0, rows.set_column()).absorb(std::move(rows));
      for (Table& rows : shipment.take_arrived(lot)) rounds.offer(target, std::move(rows));
    }
    return std::nullopt;
  }

  Holdings& holdings_;
  std::size_t last_;  // how many of the derivations are of last stages
  std::vector<Derivation> derivations_;
  std::vector<Target> targets_;
  std::vector<Holding*> travelling_;
  std::uint64_t first_total_ = 0;
};

}  // namespace

Outcome run_joint_rounds(Holdings& holdings, std::span<const Task> last, std::span<const Task> upkeep,
                         Monotonicity monotonicity) {
  return JointRounds(holdings, last, upkeep).run(std::move(monotonicity));
}

}  // namespace associon::matcher::cluster
