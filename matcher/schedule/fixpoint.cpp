#include "matcher/schedule/fixpoint.hpp"

#include <algorithm>

#include "matcher/schedule/best.hpp"
#include "matcher/schedule/classes.hpp"
#include "matcher/schedule/stopwatch.hpp"

namespace associon::matcher {
namespace {

// An index built for a recursive derivation is expected to serve at least this many rounds.
constexpr double kExpectedRounds = 8;
// A split skips rounds, and pays once the rounds so far have cost this share of listing the graph.
constexpr double kNanosecondsForRow = 200;

bool is_fact(const Derivation& derivation) {
  return derivation.clause.slots.empty() && derivation.clause.conditions.empty();
}

}  // namespace

struct Fixpoint::Route {
  const Derivation* derivation;
  Read read;
  std::unique_ptr<Match> match;  // made when first needed
};

struct Fixpoint::Head {
  Head(Relation& relation, Best kind)
      : target(relation), best(kind), output(relation.width(), &relation, kind), added(relation.width()) {}

  Relation& target;
  Best best;
  Output output;
  Relation added;  // by the last round
  std::vector<Route> routes;
  std::optional<BestQueue> queue;
  bool awake = false;
  bool unites = false;
  // The rows in `output` may have been checked against a part of the target, even if it has since been read whole.
  bool was_partial = target.partial();
  // Who emitted how many rows this round. Rows that several emit are credited to the first.
  std::vector<std::pair<StatementStats*, std::uint64_t>> credits;
};

Fixpoint::Fixpoint(Context& context, std::span<const Derivation> derivations, Hooks hooks)
    : context_(context),
      derivations_(derivations),
      hooks_(std::move(hooks)),
      done_in_round_(derivations.size()),
      monotone_(best_use(context, derivations).monotone) {
  for (const Derivation& derivation : derivations)
    head(*derivation.target, derivation.best).unites |= derivation.unites;
  for (const Derivation& derivation : derivations) {
    for (Read& read : reads_of(context, derivation.clause)) {
      const auto stand_in = hooks_.stand_ins.find(read.relation);
      const auto found = heads_.find(stand_in != hooks_.stand_ins.end() ? stand_in->second : read.relation);
      if (found != heads_.end() && read.monotone) found->second->routes.push_back({&derivation, std::move(read)});
    }
  }
  if (!hooks_.admit && !hooks_.review) split_ = find_split(context, derivations);
}

Fixpoint::~Fixpoint() = default;

Fixpoint::Head& Fixpoint::head(Relation& target, Best best) {
  std::unique_ptr<Head>& made = heads_[&target];
  if (!made) made = std::make_unique<Head>(target, best);
  return *made;
}

void Fixpoint::wake(Head& head) {
  if (!std::exchange(head.awake, true)) awake_.push_back(&head);
}

Output& Fixpoint::output(Relation& target) { return heads_.at(&target)->output; }

void Fixpoint::match(Match& match, const Derivation& derivation) {
  Head& head = *heads_.at(derivation.target);
  const std::uint64_t before = head.output.size();
  const Stopwatch stopwatch(context_, derivation.tally, derivation.clause.query->place);
  stopwatch.run([&] { match.run(); });
  if (head.output.size() == before) return;
  wake(head);
  if (derivation.tally) head.credits.emplace_back(&derivation.tally->stats, head.output.size() - before);
}

void Fixpoint::run() {
  for (const Derivation& derivation : derivations_) {
    Output& rows = output(*derivation.target);
    if (is_fact(derivation) && derivation.target->empty()) {
      absl::InlinedVector<Id, 8> row;
      for (const Operand operand : derivation.row) row.push_back(operand.value);
      rows.part(0, derivation.target->width() - 1).insert(row);
      continue;
    }
    Match whole(context_, derivation.clause, derivation.row, rows);
    match(whole, derivation);
  }
  resume();
}

// Adds a round's rows to their target.
bool Fixpoint::commit(Head& head) {
  Table rows = head.output.take();
  if (hooks_.admit && !hooks_.admit(head.target, rows)) return false;
  const bool is_read = !head.routes.empty() || hooks_.review;
  std::uint64_t count = 0;
  if (head.best == Best::No) {
    const std::uint64_t before = head.target.size();
    std::exchange(head.was_partial, head.target.partial()) ? head.target.insert(rows)
                                                           : head.target.insert_absent(rows, !is_read);
    count = head.target.size() - before;
  } else {
    if (head.unites) unite_classes(context_.dictionary(), head.target, rows);
    if (!head.queue && !head.unites && monotone_ && is_read && context_.settings.max_rounds == 0)
      head.queue.emplace(context_.dictionary(), head.best);
    if (head.queue) head.queue->exchange(rows);
    const std::uint64_t beaten = keep_best(context_.dictionary(), head.best, head.target, rows).size();
    count = rows.size();
    if (head.queue) head.queue->report(count, beaten);
    if (head.queue && !head.queue->empty()) wake(head);
    if (!head.credits.empty()) head.credits.front().first->removed += beaten;
  }
  changes_ += count;
  for (std::size_t i = 0; i < head.credits.size(); ++i) {
    const auto [stats, emitted] = head.credits[i];
    const std::uint64_t share = i + 1 == head.credits.size() ? count : std::min(count, emitted);
    stats->created += share;
    stats->rounds += i == 0 || head.credits[i - 1].first != stats ? 1 : 0;
    count -= share;
  }
  head.credits.clear();
  if (is_read) head.added.replace(std::move(rows));
  return true;
}

void Fixpoint::route(std::span<Head* const> changed) {
  // If all of a relation is new, routing it to one slot finds all solutions of that derivation.
  for (const bool all_new : {true, false}) {
    for (Head* head : changed) {
      for (Route& route : head->added.empty() ? std::span<Route>() : head->routes) {
        const Derivation& derivation = *route.derivation;
        std::uint64_t& done = done_in_round_[static_cast<std::size_t>(&derivation - derivations_.data())];
        const bool covers =
            route.read.slot && route.read.relation == &head->target && head->added.size() == head->target.size();
        if (covers != all_new || done == round_) continue;
        if (covers) done = round_;
        if (!route.match) {
          route.match = std::make_unique<Match>(context_, routed(derivation.clause, route.read, head->added, true),
                                                derivation.row, output(*derivation.target), kExpectedRounds);
        }
        if (derivation.tally) context_.stats(derivation.tally).routings += head->added.size();
        match(*route.match, derivation);
      }
    }
  }
  for (Head* head : changed) head->added.clear();
}

// Finishes the recursion by copy and constrain, if it has that shape and the time has come.
bool Fixpoint::try_split(Head& head) {
  if (context_.settings.max_rounds != 0 || head.target.partial() || head.added.empty() || changes_ < next_split_check_)
    return false;
  next_split_check_ = 4 * changes_;
  const bool transitive = !split_ && !hooks_.admit && !hooks_.review && head.added.size() == head.target.size() &&
                          only_makes_transitive(context_, derivations_);
  if (!split_ && !transitive) return false;
  const Derivation& first = *head.routes.front().derivation;
  const Stopwatch stopwatch(context_, first.tally, first.clause.query->place);
  Output edges(2);
  std::vector<std::unique_ptr<Match>> listings;
  double cost = 0;
  for (const Split::Edges& part : split_ ? std::span(split_->edges) : std::span<Split::Edges>()) {
    listings.push_back(std::make_unique<Match>(
        context_, part.clause, std::vector{Operand::unknown(part.from), Operand::unknown(part.to)}, edges));
    cost += listings.back()->cost();
  }
  if (cost > kNanosecondsForRow * static_cast<double>(changes_)) return false;
  stopwatch.run([&] {
    for (const auto& listing : listings) listing->run();
    Table graph = edges.take();
    if (graph.set_column() != 1) graph = graph.copy(1);
    const std::uint32_t moving = transitive ? 1 : split_->moving;
    const Table& known = head.target.table(moving);
    Table rows = follow(context_, transitive ? known : graph, head.added.table(moving), known);
    if (first.tally) {
      first.tally->stats.routings += head.added.size();
      first.tally->stats.created += rows.size();
      first.tally->stats.rounds += 1;
    }
    head.added.clear();
    head.target.keep_only_table(moving);
    head.target.insert_absent(rows, true);
  });
  return true;
}

bool Fixpoint::resume() {
  for (const Derivation& derivation : derivations_) {
    if (Head& head = *heads_.at(derivation.target); head.output.size() > 0) wake(head);
  }
  rounds_before_ = round_;
  changes_ = 0;
  next_split_check_ = 16;
  std::vector<Head*> changed;
  while (!awake_.empty()) {
    changed.swap(awake_);
    awake_.clear();
    for (Head* head : changed) head->awake = false;
    const Head& leader = *changed.front();
    const Derivation& named = leader.routes.empty() ? derivations_.back() : *leader.routes.front().derivation;
    const Stopwatch stopwatch(context_, named.tally, named.clause.query->place);
    if (!stopwatch.run([&] { return std::ranges::all_of(changed, [&](Head* head) { return commit(*head); }); }))
      return false;
    if (hooks_.review) {
      absl::flat_hash_map<const Relation*, Relation*> added;
      for (Head* head : changed) added[&head->target] = &head->added;
      hooks_.review(added);
    }
    context_.end_round(*named.clause.query, ++round_ - rounds_before_, changes_);
    if (heads_.size() > 1 || !try_split(*changed.front())) route(changed);
  }
  return true;
}

}  // namespace associon::matcher
