#include "matcher/schedule/rounds.hpp"
#include "matcher/recursion/delegate.hpp"

#include <absl/hash/hash.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "matcher/delta/stopwatch.hpp"
#include "matcher/schedule/open_solutions.hpp"
#include "matcher/schedule/right_side.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {

using storage::Error;
using storage::Fault;

struct Rounds::Member {
  Entry entry;
  std::size_t position = 0;
  bool awake = false;
  std::shared_ptr<Tally> tally;
  std::unique_ptr<OpenSolutions> open;
  std::unique_ptr<RightSide> right;
};

// Notices a return to an earlier state. A state is known by the XOR of 128-bit hashes of the rows changed so far, and
// is compared with the one saved at the last power of two (Brent's method), so nothing grows with the rounds.
class Rounds::History {
 public:
  void record(const Relation& relation, const Table& rows) {
    changes += rows.size();
    if (!removes) return;
    rows.for_each_row([&](Row row) {
      state_[0] ^= hash(0x9E37'79B9'7F4A'7C15, relation.key(), row);
      state_[1] ^= hash(0xD6E8'FEB8'6659'FD93, relation.key(), row);
    });
  }

  void end_round(const Statement& statement, bool random) {
    ++rounds;
    if (!removes) return;
    if (state_ == std::exchange(previous_, state_)) {
      throw Error(Fault::Program, "this can never be satisfied: a round changes nothing, and a solution stays open",
                  statement.place,
                  "the right side creates what it removes; to run it once on every solution, write `update` before it");
    }
    if (state_ == saved_ && !random) {
      throw Error(Fault::Program,
                  fmt::format("this can never be satisfied: the state repeats every {} rounds", rounds - saved_at_),
                  statement.place,
                  "add a condition that ends the cycle; to run it once on every solution, write `update` before it");
    }
    if (std::has_single_bit(rounds)) {
      saved_ = state_;
      saved_at_ = rounds;
    }
  }

  bool removes = false;  // otherwise every round moves on
  std::uint64_t rounds = 0;
  std::uint64_t changes = 0;

 private:
  using State = std::array<std::uint64_t, 2>;

  static std::uint64_t hash(std::uint64_t multiplier, const RelationKey& key, Row row) {
    std::uint64_t state = multiplier;
    const auto add = [&](std::uint64_t value) {
      for (int pass = 0; pass < 2; ++pass)
        state = std::rotl((state ^ (pass == 0 ? value : state >> 29)) * multiplier, 32);
    };
    add(std::uint64_t{key.name} << 32 | key.arity);
    for (const Id value : row) add(value);
    return state;
  }

  State state_{};
  State previous_{};
  State saved_{};
  std::uint64_t saved_at_ = 0;
};

Rounds::Rounds(Context& context, Refresh refresh) : context_(context), refresh_(std::move(refresh)) {}

Rounds::~Rounds() = default;

void Rounds::prepare(Member& member, bool satisfied) {
  const Statement& statement = *member.entry.statement;
  const auto wake = [this, &member] {
    if (!std::exchange(member.awake, true)) awake_.insert(member.position);
  };
  member.open = std::make_unique<OpenSolutions>(context_, statement, satisfied, wake);
  member.right = std::make_unique<RightSide>(context_, statement, member.open->columns());
  if (!satisfied) wake();
}

void Rounds::set_members(const std::vector<Entry>& entries, bool satisfied) {
  absl::flat_hash_map<const Statement*, std::unique_ptr<Member>> old;
  for (auto& member : std::exchange(members_, {})) old[member->entry.statement] = std::move(member);
  awake_.clear();
  for (const Entry& entry : entries) {
    for (const Effect& effect : entry.statement->right) {
      if (effect.term.name.is_constant())
        context_.stored(effect.term.name.value, static_cast<std::uint32_t>(effect.term.components.size()));
    }
  }
  for (const Entry& entry : entries) {
    std::unique_ptr<Member>& kept = old[entry.statement];
    Member& member = *members_.emplace_back(kept ? std::move(kept) : std::make_unique<Member>(Member{entry}));
    member.position = members_.size() - 1;
    if (member.awake) awake_.insert(member.position);
    if (member.open) continue;
    member.tally = context_.tally_of(*entry.statement);
    prepare(member, satisfied);
  }
  renew_outdated();
}

void Rounds::renew_outdated() {
  do {
    relations_seen_ = context_.store.relations().size();
    for (const auto& member : members_) {
      if (member->open->outdated() || member->right->outdated()) prepare(*member, false);
    }
  } while (relations_seen_ != context_.store.relations().size());
  absl::flat_hash_set<const Relation*> seen;
  derived_reads_.clear();
  for (const auto& member : members_) {
    for (Relation* relation : member->open->reads()) {
      if (relation->key().part == storage::Part::Derived && seen.insert(relation).second)
        derived_reads_.push_back(relation);
    }
  }
}

void Rounds::refute(const Member& member, const Table& solutions) const {
  const Statement& statement = *member.entry.statement;
  std::vector<Id> rows = solutions.rows();
  storage::sort_rows(context_.dictionary(), solutions.width(), rows, context_.guard());
  std::string message =
      member.entry.name.empty() ? "the assertion fails" : fmt::format("the constraint {} fails", member.entry.name);
  for (std::size_t i = 0; i < statement.order.size(); ++i) {
    message += fmt::format("{}{} = {}", i == 0 ? " for " : ", ", statement.unknowns[statement.order[i]].name,
                           storage::value_text(context_.dictionary(), rows[i]));
  }
  throw Error(Fault::Program, message, statement.place);
}

bool Rounds::try_round(Member& member, History& history) {
  const Statement& statement = *member.entry.statement;
  StatementStats& stats = context_.stats(member.tally);
  Table solutions = member.open->next(history.rounds, stats);
  if (solutions.empty()) return false;
  if (statement.right.empty()) refute(member, solutions);
  history.removes =
      history.removes || std::ranges::any_of(statement.right, [](const Effect& effect) { return effect.term.negated; });
  member.right->fire(std::move(solutions), [&](const Relation& relation, const Table& rows, bool created) {
    (created ? stats.created : stats.removed) += rows.size();
    history.record(relation, rows);
  });
  ++stats.rounds;
  history.end_round(statement, context_.settings.seed.has_value());
  context_.end_round(statement, history.rounds, history.changes);
  return true;
}

void Rounds::run() {
  History history;
  for (;;) {
    if (relations_seen_ != context_.store.relations().size()) renew_outdated();
    for (Relation* relation : derived_reads_) refresh_(*relation);
    if (relations_seen_ != context_.store.relations().size()) continue;
    if (awake_.empty()) return;
    Member& member = *members_[*awake_.begin()];
    if (delegate != nullptr) delegate->note_undivided(*member.entry.statement, "it runs in rounds whose order matters");
    const Stopwatch stopwatch(context_, member.tally, member.entry.statement->place);
    if (stopwatch.run([&] { return try_round(member, history); })) continue;
    member.awake = false;
    awake_.erase(member.position);
  }
}

}  // namespace associon::matcher
