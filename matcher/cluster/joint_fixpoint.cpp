#include "matcher/cluster/joint_fixpoint.hpp"

#include <algorithm>
#include <map>

#include "matcher/boxes/match.hpp"
#include "matcher/cluster/joint_rounds.hpp"
#include "matcher/cluster/partial_totals.hpp"
#include "matcher/delta/stopwatch.hpp"
#include "matcher/recursion/best_first.hpp"

namespace associon::matcher::cluster {
namespace {

// With fewer parts than this for each peer, some get far more than others.
constexpr std::size_t kPartsForEachPeer = 4;

class JointFixpoint {
 public:
  JointFixpoint(Holdings& holdings, std::vector<Statement> rules) : holdings_(holdings), totals_(holdings) {
    for (const Statement& rule : rules) {
      Holding& target = holdings.of(rule.right.front().term);
      target.best = rule.right.front().best;
      if (numbers_.try_emplace(&target, heads_.size()).second) heads_.push_back({target});
    }
    for (Statement& rule : rules) {
      if (is_idle(rule)) continue;
      totals_.rewrite(rule);
      (reads_head(rule) ? recursive_ : bases_).push_back(std::move(rule));
    }
  }

  bool run() {
    run_bases();
    for (Head& head : heads_) head.holding.growing = !recursive_.empty();
    if (recursive_.empty()) place_heads();
    const Outcome outcome = recursive_.empty() ? Outcome::Complete : run_recursion();
    for (Head& head : heads_) {
      if (std::exchange(head.holding.growing, false)) Holdings::shed_indexes(head.holding);
    }
    return outcome == Outcome::Complete;
  }

 private:
  using Column = std::optional<std::uint32_t>;
  struct Head {
    // Rows that compete for the best value must meet.
    std::uint32_t key_width() const { return holding.rows.width() - (holding.best != Best::No ? 1 : 0); }

    Holding& holding;
    std::map<Column, Table> found;  // yet to be placed, by a column that they are split by already
    std::optional<Survey> survey;
    std::vector<double> costs;               // of splitting it by each column, without those of the rules
    std::vector<const Statement*> involved;  // the recursive rules that read or derive it
  };

  Head* head_of(const Term& term) {
    const auto found = numbers_.find(&holdings_.of(term));
    return found != numbers_.end() ? &heads_[found->second] : nullptr;
  }

  bool is_idle(const Statement& rule) {
    return std::ranges::any_of(rule.left.literals, [&](const Literal& literal) {
      const Term* term = positive_term(literal);
      return term != nullptr && head_of(*term) == nullptr && holdings_.of(*term).total == 0;
    });
  }

  bool reads_head(const Statement& rule) {
    bool reads = false;
    for (const Literal& literal : rule.left.literals)
      for_each_term(literal, [&](const Term& term) { reads = reads || head_of(term) != nullptr; });
    return reads;
  }

  void run_bases() {
    Stages stages(holdings_);
    for (const Statement& rule : bases_) {
      for (const Task& task : stages.divide(rule)) {
        const Derivation own = task.derivation(holdings_);
        Output output(own.target->width(), own.target, own.best);
        Stopwatch(holdings_.context, nullptr, rule.place).run([&] {
          Match(holdings_.context, own.clause, own.row, output).run();
        });
        Table rows = output.take();
        auto& found = head_of(task.head())->found;
        found.try_emplace(task.own_column(), rows.width(), rows.set_column()).first->second.absorb(std::move(rows));
      }
    }
  }

  Outcome run_recursion() {
    std::vector<Derivation> whole;
    for (const Statement& rule : recursive_) {
      whole.push_back(Task{&rule}.derivation(holdings_));
      const auto involve = [&](const Term& term) {
        Head* head = head_of(term);
        if (head != nullptr && (head->involved.empty() || head->involved.back() != &rule))
          head->involved.push_back(&rule);
      };
      involve(rule.right.front().term);
      for (const Literal& literal : rule.left.literals) for_each_term(literal, involve);
    }
    const std::optional<Monotonicity> monotonicity = monotonicity_of(holdings_.context, whole);
    if (!monotonicity) return Outcome::NotMonotone;
    for (;;) {
      place_heads();
      if (!assumptions_hold(*monotonicity)) return Outcome::NotMonotone;
      Stages stages(holdings_);
      std::vector<Task> last;
      for (const Statement& rule : recursive_) std::ranges::copy(stages.divide(rule), std::back_inserter(last));
      const Outcome outcome = run_joint_rounds(holdings_, last, stages.upkeep(), *monotonicity);
      for (Head& head : heads_) holdings_.recount(head.holding);
      if (outcome == Outcome::Complete && !assumptions_hold(*monotonicity)) return Outcome::NotMonotone;
      if (outcome != Outcome::Outgrown) return outcome;
    }
  }

  // The sample shows whether the values of different peers are of one kind.
  bool assumptions_hold(const Monotonicity& monotonicity) {
    for (Head& head : heads_) {
      const auto found = monotonicity.assumptions.find(&head.holding.rows);
      if (found == monotonicity.assumptions.end()) continue;
      const Table* rows = &head.holding.rows.table();
      Table sample(rows->width());
      sample.insert_rows(Survey(holdings_.courier, rows->width(), {&rows, 1}).rows());
      AssumptionCheck check(holdings_.context.dictionary(), found->second);
      if (holdings_.courier.sum(check.passes(sample) && check.passes(*rows) ? 0 : 1) > 0) return false;
    }
    return true;
  }

  // Choosing columns

  // Whether the recursion only passes on the values in this column, so that there will never be more than at first.
  bool is_carried(Head& head, std::uint32_t column) {
    return std::ranges::all_of(head.involved, [&](const Statement* rule) {
      const Term& derived = rule->right.front().term;
      return head_of(derived) != &head || std::ranges::any_of(rule->left.literals, [&](const Literal& literal) {
               const Term* term = positive_term(literal);
               return term != nullptr && head_of(*term) == &head &&
                      term->components[column] == derived.components[column];
             });
    });
  }

  void price_columns(Head& head, double rows_of_recursion) {
    const Holding& holding = head.holding;
    std::vector<const Table*> tables{&holding.rows.table()};
    std::vector<std::uint64_t> in_place(holding.rows.width());
    if (holding.placement.is_split()) in_place[holding.placement.column] = holding.rows.size();
    for (const auto& [column, rows] : head.found) {
      tables.push_back(&rows);
      if (column) in_place[*column] += rows.size();
    }
    in_place = holdings_.courier.sums(std::move(in_place));
    const Survey& survey = head.survey.emplace(holdings_.courier, holding.rows.width(), tables);
    const double rows = static_cast<double>(survey.total()) + (holding.growing ? rows_of_recursion : 0);
    head.costs.clear();
    for (std::uint32_t column = 0; column < head.key_width(); ++column) {
      const bool few = survey.parts(column) < kPartsForEachPeer * holdings_.courier.size();
      const bool fixed = std::ranges::any_of(head.involved, [&](const Statement* rule) {
        const Term& derived = rule->right.front().term;
        return head_of(derived) == &head && derived.components[column].is_constant();
      });
      const bool lopsided = fixed || (few && is_carried(head, column));
      const double hot = lopsided ? 2 : survey.hot_share(column, holdings_.thresholds.fewest_rows_balanced());
      head.costs.push_back(static_cast<double>(survey.total() - in_place[column]) + 4 * hot * rows);
    }
  }

  // Improves the columns one head at a time. Meanwhile the placements say where the rows would be.
  std::vector<Placement> choose_placements() {
    Traffic traffic(holdings_);
    std::vector<Placement> placements;
    for (Head& head : heads_) {
      price_columns(head, traffic.rows_of_recursion());
      placements.push_back(
          std::exchange(head.holding.placement, {head.costs.empty() ? Placement::Is::AtRoot : Placement::Is::Split}));
    }
    for (std::size_t pass = 0; pass < std::min<std::size_t>(heads_.size(), 3); ++pass) {
      for (Head& head : heads_) {
        std::vector<double> costs = head.costs;
        std::uint32_t& column = head.holding.placement.column;
        for (column = 0; column < costs.size(); ++column) {
          for (const Statement* rule : head.involved)
            costs[column] += traffic.anchor_of(*rule).value_or(Anchor{}).traffic;
        }
        column = static_cast<std::uint32_t>(std::ranges::min_element(costs) - costs.begin());
      }
    }
    for (std::size_t i = 0; i < heads_.size(); ++i) {
      const Head& head = heads_[i];
      std::swap(head.holding.placement, placements[i]);
      if (placements[i].is_split()) {
        placements[i] =
            head.survey->split_by(placements[i].column, head.key_width(), holdings_.thresholds.fewest_rows_balanced());
      }
    }
    return placements;
  }

  // Moving rows

  void place_heads() {
    std::vector<Placement> placements = choose_placements();
    for (std::size_t i = 0; i < heads_.size(); ++i) {
      Holding& holding = heads_[i].holding;
      if (std::exchange(holding.placement, placements[i]) != placements[i] && holding.total > 0) {
        const Table rows = std::move(holding.rows.take().front());
        holdings_.deliver(rows, holding);
      }
      place_found(heads_[i]);
    }
  }

  void place_found(Head& head) {
    Holding& holding = head.holding;
    const auto add = [&](Table rows) {
      if (holding.best == Best::No) return holding.rows.absorb(std::move(rows));
      keep_best(holdings_.context.dictionary(), holding.best, holding.rows, rows);
    };
    Shipment shipment = holdings_.shipment();
    shipment.add_lot(holding.rows.width(), holding.placement);
    for (auto& [column, rows] : std::exchange(head.found, {})) {
      if (holding.placement == Placement{Placement::Is::Split, column.value_or(UINT32_MAX)}) {
        add(std::move(rows));
      } else {
        shipment.send(0, Table(std::move(rows)));
      }
    }
    shipment.finish();
    add(shipment.take(0));
    holdings_.recount(holding);
  }

  Holdings& holdings_;
  PartialTotals totals_;
  std::deque<Head> heads_;
  absl::flat_hash_map<const Holding*, std::size_t> numbers_;
  std::vector<Statement> bases_;
  std::vector<Statement> recursive_;
};

}  // namespace

bool derive_jointly(Holdings& holdings, std::vector<Statement> rules) {
  return JointFixpoint(holdings, std::move(rules)).run();
}

}  // namespace associon::matcher::cluster
