#include "matcher/schedule/fixpoint.hpp"

#include <algorithm>

#include "matcher/schedule/best.hpp"
#include "matcher/schedule/classes.hpp"
#include "matcher/schedule/shards.hpp"
#include "matcher/schedule/stopwatch.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

using Clock = std::chrono::steady_clock;

// An index built for a recursive derivation is expected to serve at least this many rounds.
constexpr double kExpectedRounds = 8;
// A split skips rounds, and pays once the rounds so far have cost this share of listing the graph.
constexpr double kNanosecondsForRow = 200;

// Shards pay for many rounds between these sizes, and while there are few rows to copy to them.
constexpr std::uint64_t kManyRounds = 16;
constexpr std::uint64_t kSmallRound = 256;
constexpr std::uint64_t kLargeRound = 50'000;
constexpr std::uint64_t kCopiedToShards = 1'000'000;

// A table with fewer wastes no room that matters.
constexpr Table::Entry kManyEntries = 4096;

bool is_fact(const Derivation& derivation) {
  return derivation.clause.slots.empty() && derivation.clause.conditions.empty();
}

}  // namespace

struct Fixpoint::Route {
  const Derivation* derivation;
  Read read;
  Relation* changes;
  std::size_t number;            // among those of the derivation
  std::unique_ptr<Match> match;  // made when first needed
};

struct Fixpoint::Job {
  const Derivation* derivation;
  Route* route;  // null: all solutions
  Head* head;
  Stopwatch stopwatch;
  std::uint64_t emitted = 0;
};

struct Fixpoint::Head {
  Head(Relation& relation, Best kind)
      : target(relation),
        best(kind),
        output(relation.width(), &relation, kind),
        added(relation.width()),
        rows(relation.width()) {}

  Relation& target;
  Best best;
  Output output;
  Relation added;               // by the last round
  Table rows;                   // on their way from `output` to `added`
  std::vector<Table> versions;  // of `rows`
  std::uint64_t size_before = 0;
  std::uint64_t beaten = 0;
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
    pure_ = pure_ && is_pure(derivation.clause);
    if (derivation.target->partial()) partial_.push_back(derivation.target);
    std::size_t number = 0;
    for (Read& read : reads_of(context, derivation.clause)) {
      if (read.relation->partial()) partial_.push_back(read.relation);
      const auto stand_in = hooks_.stand_ins.find(read.relation);
      const auto found = heads_.find(stand_in != hooks_.stand_ins.end() ? stand_in->second : read.relation);
      if (found != heads_.end() && read.monotone)
        found->second->routes.push_back({&derivation, std::move(read), &found->second->added, number++});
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

void Fixpoint::offer(Relation& target, Table rows) {
  Head& head = *heads_.at(&target);
  target.keep_absent(rows);
  if (rows.empty()) return;
  head.output.part(storage::this_worker(), rows.set_column()).absorb(std::move(rows));
  wake(head);
}

// Matching

bool Fixpoint::can_share() {
  if (!pure_ || is_shard_ || storage::worker_count() == 1) return false;
  while (!partial_.empty() && !partial_.back()->partial()) partial_.pop_back();
  return partial_.empty();
}

void Fixpoint::add_job(const Derivation& derivation, Route* route) {
  const Stopwatch stopwatch(context_, derivation.tally, derivation.clause.query->place);
  jobs_.push_back({&derivation, route, heads_.at(derivation.target).get(), stopwatch});
}

// `inside` says that it is called within Context::complete.
void Fixpoint::run_job(Job& job, bool inside) {
  const Derivation& derivation = *job.derivation;
  std::unique_ptr<Match> once;
  std::unique_ptr<Match>& match = job.route != nullptr ? job.route->match : once;
  job.stopwatch.run([&] {
    if (job.route == nullptr) {
      match = std::make_unique<Match>(context_, derivation.clause, derivation.row, job.head->output);
    } else if (!match) {
      match = std::make_unique<Match>(context_, routed(derivation.clause, job.route->read, *job.route->changes, true),
                                      derivation.row, job.head->output, kExpectedRounds);
    }
    job.emitted += inside ? match->attempt() : match->run();
  });
}

// One after another while that is quick, and then side by side.
void Fixpoint::run_jobs() {
  const bool shares = jobs_.size() > 1 && can_share();
  const auto start = shares ? Clock::now() : Clock::time_point();
  std::span<Job> left = jobs_;
  const auto is_time_to_share = [&] { return shares && left.size() > 1 && (heavy_ || Clock::now() - start > kAlone); };
  for (; !left.empty() && !is_time_to_share(); left = left.subspan(1)) run_job(left.front(), is_shard_);
  if (!left.empty()) {
    for (const Job& job : left) job.head->output.share();
    context_.complete([&] { storage::side_by_side(left.size(), [&](std::size_t i) { run_job(left[i], true); }); });
  }
  heavy_ = shares && Clock::now() - start > 2 * kAlone;
  for (const Job& job : jobs_) {
    if (job.emitted == 0) continue;
    wake(*job.head);
    if (job.derivation->tally) job.head->credits.emplace_back(&job.derivation->tally->stats, job.emitted);
  }
  jobs_.clear();
}

void Fixpoint::run() {
  jobs_.clear();
  for (const Derivation& derivation : derivations_) {
    if (is_fact(derivation) && derivation.target->empty()) {
      absl::InlinedVector<Id, 8> row;
      for (const Operand operand : derivation.row) row.push_back(operand.value);
      output(*derivation.target).part(0, derivation.target->width() - 1).insert(row);
    } else {
      add_job(derivation, nullptr);
    }
  }
  run_jobs();
  resume();
}

void Fixpoint::route() {
  jobs_.clear();
  // If all of a relation is new, routing it to one slot finds all solutions of that derivation.
  for (const bool all_new : {true, false}) {
    for (Head* head : changed_) {
      for (Route& route : head->added.empty() ? std::span<Route>() : head->routes) {
        const Derivation& derivation = *route.derivation;
        std::uint64_t& done = done_in_round_[static_cast<std::size_t>(&derivation - derivations_.data())];
        const bool covers =
            route.read.slot && route.read.relation == &head->target && head->added.size() == head->target.size();
        if (covers != all_new || done == round_) continue;
        if (covers) done = round_;
        if (derivation.tally) context_.stats(derivation.tally).routings += head->added.size();
        add_job(derivation, &route);
      }
    }
  }
  // The routes of one derivation read the same tables, and so had best fall to one worker.
  std::ranges::sort(jobs_, {}, [](const Job& job) { return std::tuple(job.derivation, job.route->number); });
  run_jobs();
  for (Head* head : changed_) head->added.clear();
}

// Committing

bool Fixpoint::is_read(const Head& head) const { return !head.routes.empty() || hooks_.review; }

void Fixpoint::begin_round() {
  changed_.swap(awake_);
  awake_.clear();
  for (Head* head : changed_) head->awake = false;
  ++round_;
}

void Fixpoint::keep_best_rows(Head& head) {
  if (head.unites) unite_classes(context_.dictionary(), head.target, head.rows);
  if (!head.queue && !head.unites && monotone_ && is_read(head) && context_.settings.max_rounds == 0)
    head.queue.emplace(context_.dictionary(), head.best);
  if (head.queue) head.queue->exchange(head.rows);
  head.beaten = keep_best(context_.dictionary(), head.best, head.target, head.rows).size();
  if (head.queue) head.queue->report(head.rows.size(), head.beaten);
  if (head.queue && !head.queue->empty()) wake(head);
}

void Fixpoint::credit(Head& head, std::uint64_t count) {
  changes_ += count;
  if (!head.credits.empty()) head.credits.front().first->removed += head.beaten;
  for (std::size_t i = 0; i < head.credits.size(); ++i) {
    const auto [stats, emitted] = head.credits[i];
    const std::uint64_t share = i + 1 == head.credits.size() ? count : std::min(count, emitted);
    stats->created += share;
    stats->rounds += i == 0 || head.credits[i - 1].first != stats ? 1 : 0;
    count -= share;
  }
  head.credits.clear();
}

// Adds the rows of the round before to their targets.
bool Fixpoint::commit() {
  storage::side_by_side_if(heavy_, changed_.size(), [&](std::size_t i) {
    Head& head = *changed_[i];
    head.rows = head.output.take();
    // These rows become the relation, which is then complete.
    if (!is_read(head) && head.target.empty() && head.rows.entry_count() > kManyEntries) head.rows.shrink();
  });
  insertions_.clear();
  for (Head* head : changed_) {
    if (hooks_.admit && !hooks_.admit(head->target, head->rows)) return false;
    head->size_before = head->target.size();
    if (head->best != Best::No) {
      keep_best_rows(*head);
    } else if (std::exchange(head->was_partial, head->target.partial())) {
      head->target.insert(head->rows);
    } else {
      insertions_.push_back({&head->target, &head->rows, !is_read(*head), is_read(*head) ? &head->versions : nullptr});
    }
  }
  Relation::insert_absent(insertions_);
  for (Head* head : changed_) {
    credit(*head, head->target.size() + head->beaten - head->size_before);
    if (is_read(*head)) head->added.replace(std::move(head->rows));
    for (Table& version : head->versions) head->added.adopt_table(std::move(version));
    head->versions.clear();
    head->rows.clear();
  }
  return true;
}

// Shortcuts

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

// Finishes the recursion in shards, if its rounds are many and of a size that suits them.
void Fixpoint::try_shards(const Query& named) {
  const std::uint64_t rounds = round_ - rounds_before_;
  next_shard_check_ = rounds + rounds / 4;
  if (split_ || hooks_.admit || hooks_.review || !hooks_.stand_ins.empty() || context_.settings.max_rounds != 0 ||
      !can_share())
    return;
  std::uint64_t held = 0;
  std::uint64_t coming = 0;
  for (const auto& [target, head] : heads_) {
    if (head->was_partial) return;
    held += target->size();
    coming += head->output.size();
  }
  // Rounds that add little to what there is may be the last.
  if (coming < kSmallRound || coming > kLargeRound || held > std::min(kCopiedToShards, 100 * coming)) return;
  std::optional<ShardColumns> columns = find_shard_columns(context_, derivations_);
  if (!columns) return;

  Shards shards(context_, derivations_, *std::move(columns));
  begin_round();
  for (Head* head : changed_) {
    Table rows = head->output.take();
    credit(*head, rows.size());
    shards.add(head->target, std::move(rows));
  }
  const auto report = [&](std::uint64_t more, std::uint64_t rows) {
    context_.end_round(named, rounds + more, changes_ + rows);
  };
  Stopwatch(context_, nullptr, named.place).run([&] { shards.run(report); });
}

// Rounds

bool Fixpoint::resume() {
  for (const Derivation& derivation : derivations_) {
    if (Head& head = *heads_.at(derivation.target); head.output.size() > 0) wake(head);
  }
  rounds_before_ = round_;
  changes_ = 0;
  next_split_check_ = 16;
  next_shard_check_ = kManyRounds;
  while (!awake_.empty()) {
    begin_round();
    const Head& leader = *changed_.front();
    const Derivation& named = leader.routes.empty() ? derivations_.back() : *leader.routes.front().derivation;
    const Stopwatch stopwatch(context_, named.tally, named.clause.query->place);
    if (!stopwatch.run([&] { return commit(); })) return false;
    if (hooks_.review) {
      absl::flat_hash_map<const Relation*, Relation*> added;
      for (Head* head : changed_) added[&head->target] = &head->added;
      hooks_.review(added);
    }
    context_.end_round(*named.clause.query, round_ - rounds_before_, changes_);
    if (heads_.size() > 1 || !try_split(*changed_.front())) route();
    if (round_ - rounds_before_ >= next_shard_check_) try_shards(*named.clause.query);
  }
  return true;
}

bool Fixpoint::advance() {
  if (awake_.empty()) return false;
  is_shard_ = true;
  begin_round();
  commit();
  route();
  return true;
}

}  // namespace associon::matcher
