#include "matcher/recursion/seminaive.hpp"

#include <algorithm>

#include "matcher/delta/stopwatch.hpp"
#include "matcher/recursion/best_first.hpp"
#include "matcher/recursion/union_find.hpp"
#include "matcher/tuning.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

using Clock = std::chrono::steady_clock;

// A table with fewer wastes no room that matters.
constexpr Table::Entry kEntriesWorthShrinking = 4096;

bool is_fact(const Derivation& derivation) {
  return derivation.clause.slots.empty() && derivation.clause.conditions.empty();
}

}  // namespace

struct SemiNaive::Delta {
  const Derivation* derivation;
  bool fills_slot;
  std::size_t number;  // among those of the derivation
  DeltaRule rule;
};

struct SemiNaive::Job {
  const Derivation* derivation;
  Delta* delta;  // null: all solutions
  Head* head;
  Stopwatch stopwatch;
  bool in_complete = false;  // whether it runs within Context::complete
  std::uint64_t emitted = 0;
};

struct SemiNaive::Head {
  Head(Relation& relation, Best kind)
      : target(relation),
        best(kind),
        output(relation.width(), &relation, kind),
        added(relation.width()),
        rows(relation.width()) {}

  Relation& target;
  Best best;
  Output output;
  Relation added;
  Table rows;                   // on their way from `output` to `added`
  std::vector<Table> versions;  // of `rows`, in other set columns
  std::uint64_t size_before = 0;
  std::uint64_t beaten = 0;
  std::vector<Delta> deltas;  // that read `added`
  std::optional<BestQueue> queue;
  std::optional<AssumptionCheck> check;
  bool awake = false;
  bool unites = false;
  // The rows in `output` may have been checked against a part of the target, even if it has since been read whole.
  bool was_partial = target.partial();
  // Who emitted how many rows this round. Rows that several emit are credited to the first.
  std::vector<std::pair<StatementStats*, std::uint64_t>> credits;
};

SemiNaive::SemiNaive(Context& context, std::span<const Derivation> derivations, Options options)
    : context_(context), derivations_(derivations), options_(std::move(options)), done_in_round_(derivations.size()) {
  for (const Derivation& derivation : derivations) head(derivation).unites |= derivation.unites;
  for (const Derivation& derivation : derivations) {
    pure_ = pure_ && is_pure(derivation.clause);
    if (derivation.target->partial()) partial_.push_back(derivation.target);
    std::size_t number = 0;
    for (const Read& read : reads_of(context, derivation.clause)) {
      if (read.relation->partial()) partial_.push_back(read.relation);
      const auto found = heads_.find(read.relation);
      if (found == heads_.end() || !read.monotone) continue;
      found->second->deltas.push_back(
          {&derivation, read.slot.has_value(), number++,
           DeltaRule(context, derivation.clause, Driver::present(read, found->second->added), derivation.row,
                     head(derivation).output, tuning.expected_rounds)});
    }
  }
  if (!options_.pruning.empty()) {
    pruning_.emplace(context, options_.pruning, [&](const Relation& relation) {
      const auto found = heads_.find(&relation);
      return found == heads_.end() ? nullptr : &found->second->added;
    });
    options_.keeps_added = options_.keeps_added || pruning_->reviews();
  }
  if (options_.monotonicity == nullptr) return;
  for (const auto& [target, preference] : options_.monotonicity->preferences) {
    Head& own = *heads_.at(target);
    if (!own.deltas.empty()) own.queue.emplace(context.dictionary(), preference.ordered.front());
  }
  for (const auto& [target, assumptions] : options_.monotonicity->assumptions)
    heads_.at(target)->check.emplace(context.dictionary(), assumptions);
}

SemiNaive::~SemiNaive() = default;

SemiNaive::Head& SemiNaive::head(const Derivation& derivation) {
  std::unique_ptr<Head>& made = heads_[derivation.target];
  if (!made) made = std::make_unique<Head>(*derivation.target, derivation.best);
  return *made;
}

void SemiNaive::wake(Head& head) {
  if (!std::exchange(head.awake, true)) awake_.push_back(&head);
}

Output& SemiNaive::output(Relation& target) { return heads_.at(&target)->output; }

void SemiNaive::offer(Relation& target, Table rows) {
  Head& head = *heads_.at(&target);
  target.keep_absent(rows);
  if (rows.empty()) return;
  head.output.part(storage::this_worker(), rows.set_column()).absorb(std::move(rows));
  wake(head);
}

void SemiNaive::begin() {
  for (const Derivation& derivation : derivations_) {
    if (Head& own = *heads_.at(derivation.target); own.output.size() > 0) wake(own);
  }
  rounds_before_ = round_;
  depth_ = 0;
  stored_ = 0;
}

const Derivation& SemiNaive::leader() const {
  const Head& first = *awake_.front();
  return first.deltas.empty() ? derivations_.back() : *first.deltas.front().derivation;
}

void SemiNaive::for_each_added(absl::FunctionRef<void(Relation&, Relation&)> visit) {
  for (Head* head : changed_) {
    if (!head->added.empty()) visit(head->target, head->added);
  }
}

std::uint64_t SemiNaive::pending() const {
  std::uint64_t rows = 0;
  for (const Head* head : awake_) rows += head->output.size();
  return rows;
}

void SemiNaive::take_pending(absl::FunctionRef<void(Relation&, Table)> visit) {
  begin_round();
  for (Head* head : changed_) {
    Table rows = head->output.take();
    if (std::exchange(head->was_partial, head->target.partial())) head->target.keep_absent(rows);
    credit(*head, rows.size());
    visit(head->target, std::move(rows));
  }
}

// Matching

bool SemiNaive::can_share() {
  if (!pure_ || options_.send_away || storage::worker_count() == 1) return false;
  while (!partial_.empty() && !partial_.back()->partial()) partial_.pop_back();
  return partial_.empty();
}

void SemiNaive::add_job(const Derivation& derivation, Delta* delta) {
  const Stopwatch stopwatch(context_, derivation.tally, derivation.clause.query->place);
  jobs_.push_back({&derivation, delta, heads_.at(derivation.target).get(), stopwatch, options_.send_away != nullptr});
}

void SemiNaive::run_job(Job& job) {
  const auto run = [&](auto&& match) { job.emitted += job.in_complete ? match.attempt() : match.run(); };
  job.stopwatch.run([&] {
    if (job.delta != nullptr) return run(job.delta->rule);
    run(Match(context_, job.derivation->clause, job.derivation->row, job.head->output));
  });
}

// One after another while that is quick, and then side by side.
void SemiNaive::run_jobs() {
  const bool shares = jobs_.size() > 1 && can_share();
  const auto start = shares ? Clock::now() : Clock::time_point();
  std::span<Job> left = jobs_;
  const auto is_time_to_share = [&] {
    return shares && left.size() > 1 && (heavy_ || Clock::now() - start > tuning.time_alone);
  };
  for (; !left.empty() && !is_time_to_share(); left = left.subspan(1)) run_job(left.front());
  if (!left.empty()) {
    for (Job& job : left) {
      job.head->output.share();
      job.in_complete = true;
    }
    context_.complete([&] { storage::side_by_side(left.size(), [&](std::size_t i) { run_job(left[i]); }); });
  }
  heavy_ = shares && Clock::now() - start > 2 * tuning.time_alone;
  for (const Job& job : jobs_) {
    if (job.emitted == 0) continue;
    wake(*job.head);
    if (job.derivation->tally) job.head->credits.emplace_back(&job.derivation->tally->stats, job.emitted);
  }
  jobs_.clear();
}

void SemiNaive::match_all() {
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
}

void SemiNaive::route() {
  jobs_.clear();
  // If all of a relation is new, routing it to one slot finds all solutions of that derivation.
  for (const bool all_new : {true, false}) {
    for (Head* head : changed_) {
      for (Delta& delta : head->added.empty() ? std::span<Delta>() : head->deltas) {
        const Derivation& derivation = *delta.derivation;
        std::uint64_t& done = done_in_round_[static_cast<std::size_t>(&derivation - derivations_.data())];
        const bool covers = delta.fills_slot && head->added.size() == head->target.size();
        if (covers != all_new || done == round_) continue;
        if (covers) done = round_;
        if (derivation.tally) context_.stats(derivation.tally).routings += head->added.size();
        add_job(derivation, &delta);
      }
    }
  }
  // The delta rules of one derivation read the same tables, and so had best fall to one worker.
  std::ranges::sort(jobs_, {}, [](const Job& job) { return std::tuple(job.derivation, job.delta->number); });
  run_jobs();
  for (Head* head : changed_) head->added.clear();
}

// Storing

bool SemiNaive::is_read(const Head& head) const { return !head.deltas.empty() || options_.keeps_added; }

void SemiNaive::begin_round() {
  changed_.swap(awake_);
  awake_.clear();
  for (Head* head : changed_) head->awake = false;
  ++round_;
}

// Returns the depth of the rows released.
std::uint64_t SemiNaive::release_best(Head& head) {
  if (assumptions_hold_ && head.check && !head.check->passes(head.rows)) {
    assumptions_hold_ = false;
    for (const auto& [target, any] : heads_) {
      if (any->queue) any->queue->open();
    }
  }
  const std::uint64_t depth = head.queue->exchange(head.rows, depth_ + 1);
  if (!head.queue->empty()) wake(head);
  return depth;
}

void SemiNaive::keep_best_rows(Head& head) {
  if (head.unites) unite_classes(context_.dictionary(), head.target, head.rows);
  head.beaten = keep_best(context_.dictionary(), head.best, head.target, head.rows).size();
}

void SemiNaive::credit(Head& head, std::uint64_t count) {
  stored_ += count;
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

// The time goes to the statements that emitted the rows, in proportion.
void SemiNaive::store() {
  begin_round();
  emitters_.clear();
  for (const Head* head : changed_) emitters_.insert(emitters_.end(), head->credits.begin(), head->credits.end());
  if (emitters_.empty()) return store_changed();
  const auto start = Clock::now();
  store_changed();
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  double total = 0;
  for (const auto& [stats, emitted] : emitters_) total += static_cast<double>(emitted);
  for (const auto& [stats, emitted] : emitters_) stats->seconds += seconds * static_cast<double>(emitted) / total;
}

void SemiNaive::store_changed() {
  storage::side_by_side_if(heavy_, changed_.size(), [&](std::size_t i) {
    Head& head = *changed_[i];
    head.rows = head.output.take();
    // These rows become the relation, which is then complete.
    if (!is_read(head) && head.target.empty() && head.rows.entry_count() > kEntriesWorthShrinking) head.rows.shrink();
  });
  insertions_.clear();
  std::uint64_t depth = depth_ + 1;
  for (Head* head : changed_) {
    if (options_.send_away) options_.send_away(head->target, head->rows);
    if (head->queue) depth = std::min(depth, release_best(*head));
    if (pruning_) pruning_->admit(head->target, head->rows);
    head->size_before = head->target.size();
    if (head->best != Best::No) {
      keep_best_rows(*head);
    } else if (std::exchange(head->was_partial, head->target.partial()) || head->queue) {
      head->target.insert(head->rows);
    } else {
      insertions_.push_back({&head->target, &head->rows, !is_read(*head), is_read(*head) ? &head->versions : nullptr});
    }
  }
  depth_ = depth;
  Relation::insert_absent(insertions_);
  for (Head* head : changed_) {
    credit(*head, head->target.size() + head->beaten - head->size_before);
    if (is_read(*head)) head->added.replace(std::move(head->rows));
    for (Table& version : head->versions) head->added.adopt_table(std::move(version));
    head->versions.clear();
    head->rows.clear();
  }
  if (pruning_) pruning_->review();
  for (Head* head : changed_) {
    if (head->queue)
      head->queue->report(head->added.size(), head->size_before + head->added.size() - head->target.size());
  }
}

}  // namespace associon::matcher
