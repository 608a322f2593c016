#include "matcher/cluster/cluster.hpp"

#include <absl/cleanup/cleanup.h>
#include <fmt/core.h>

#include <algorithm>

#include "matcher/delta/stopwatch.hpp"
#include "matcher/recursion/fixpoint.hpp"

namespace associon::matcher::cluster {
namespace {

absl::flat_hash_set<const Relation*> targets_in(std::span<const Derivation> derivations) {
  absl::flat_hash_set<const Relation*> targets;
  for (const Derivation& derivation : derivations) targets.insert(derivation.target);
  return targets;
}

}  // namespace

Cluster::Hold::Hold(Cluster& cluster, Context& context)
    : cluster_(cluster), job_(cluster.exchange_, context, cluster.options_.thresholds, cluster.options_.functions) {
  cluster.held_ = &job_;
}

Cluster::Cluster(Exchange& exchange, Options options) : exchange_(exchange), options_(std::move(options)) {
  delegate = this;
}

Cluster::~Cluster() {
  delegate = nullptr;
  announce_job(exchange_, std::nullopt);
}

void Cluster::note_undivided(const Query& statement, std::string_view reason) {
  if (!options_.notice || noted_.contains(statement.text)) return;
  noted_.insert(statement.text);
  options_.notice(fmt::format("this runs on one rank, because {}: {}", reason, statement.text));
}

bool Cluster::can_divide(Context& context, std::span<const Derivation> derivations, PruningRules pruning) {
  const auto refuse = [&](const Derivation& derivation, std::string_view reason) {
    note_undivided(*derivation.clause.query, reason);
    return false;
  };
  const Derivation& first = derivations.front();
  if (!pruning.choices.empty()) return refuse(first, "it has a choice domain, a lattice or a limit");
  if (!pruning.subsumptions.empty())
    return refuse(pruning.subsumptions.front(), "its subsumption does more than keep a best value");
  const auto targets = targets_in(derivations);
  for (const Derivation& derivation : derivations) {
    if (derivation.unites) return refuse(derivation, "it makes an equivalence relation");
    if (const auto obstacle = obstacle_to_sending(derivation, options_.functions); !obstacle.empty())
      return refuse(derivation, obstacle);
    for (const Read& read : reads_of(context, derivation.clause)) {
      if (!targets.contains(read.relation)) continue;
      if (!read.monotone) return refuse(derivation, "it reads its own results through `non`");
      if (context.settings.max_rounds != 0) return refuse(derivation, "its rounds are limited");
    }
  }
  return monotonicity_of(context, derivations) || refuse(first, "its best values depend on the order of work");
}

// Nothing tells how far a recursion will grow. Copying rows gains nothing, unless they are spread already.
bool Cluster::is_worth_dividing(Context& context, std::span<const Derivation> recursion) const {
  const auto targets = targets_in(recursion);
  return std::ranges::any_of(recursion, [&](const Derivation& derivation) {
    const std::vector<Read> reads = reads_of(context, derivation.clause);
    double combinations = reads.size() > 1 || (!reads.empty() && !derivation.clause.conditions.empty()) ? 1 : 0;
    for (const Read& read : reads) {
      if (targets.contains(read.relation) || (held_ != nullptr && !held_->is_at_root(*read.relation))) return true;
      combinations *= static_cast<double>(read.relation->size() + (read.monotone ? 0 : 1));
    }
    return combinations > static_cast<double>(options_.thresholds.smallest_divided_join());
  });
}

bool Cluster::divide(Context& context, std::span<const Derivation> recursion) {
  std::optional<Job> own;
  Job& job = held_ != nullptr ? *held_ : own.emplace(exchange_, context, options_.thresholds, options_.functions);
  // A linear recursion can carry a column through, and then no row has to travel.
  std::deque<Query> queries;
  std::vector<Derivation> linear;
  if (recursion.front().target->empty() && only_makes_transitive(context, recursion))
    linear = linearised(context, recursion, queries);
  const Derivation& leader = recursion.front();
  const Stopwatch stopwatch(context, leader.tally, leader.clause.query->place);
  if (!stopwatch.run([&] { return job.derive(linear.empty() ? recursion : linear); })) {
    note_undivided(*leader.clause.query, "its best values depend on the order of work");
    return false;
  }
  ++divided_;
  absl::flat_hash_set<const Relation*> seen;
  for (const Derivation& derivation : recursion) {
    Relation& target = *derivation.target;
    if (!seen.insert(&target).second) continue;
    const std::uint64_t before = target.size();
    if (own) job.fetch(target, derivation.best);
    if (derivation.tally) context.stats(derivation.tally).created += std::max(job.size(target), before) - before;
  }
  return true;
}

void Cluster::fetch_inputs(Context& context, std::span<const Derivation> derivations) {
  for (const Derivation& derivation : held_ != nullptr ? derivations : std::span<const Derivation>()) {
    for (const Read& read : reads_of(context, derivation.clause)) held_->fetch(*read.relation);
  }
}

bool Cluster::run(Context& context, std::span<const Derivation> derivations, PruningRules pruning) {
  // A view is derived for the few values that a query asks about.
  if (derivations.empty() || context.is_scratch(*derivations.front().target)) return false;
  delegate = nullptr;
  const absl::Cleanup resume = [this] { delegate = this; };
  const std::vector<std::vector<Derivation>> recursions =
      recursions_of(context, {derivations.begin(), derivations.end()});
  const auto is_worth = [&](const auto& recursion) { return is_worth_dividing(context, recursion); };
  const auto leave_to_root = [&] {
    fetch_inputs(context, derivations);
    fetch_inputs(context, pruning.subsumptions);
    return false;
  };
  if (std::ranges::none_of(recursions, is_worth) || !can_divide(context, derivations, pruning)) return leave_to_root();
  for (const std::vector<Derivation>& recursion : recursions) {
    if (is_worth(recursion) && divide(context, recursion)) continue;
    if (recursions.size() == 1) return leave_to_root();
    fetch_inputs(context, recursion);
    Fixpoint(context, recursion).run();
  }
  return true;
}

}  // namespace associon::matcher::cluster
