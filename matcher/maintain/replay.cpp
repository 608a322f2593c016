// Choices are made round by round and, within a round, in the order of the rows. A row is kept unless one that was kept
// before it agrees with it in a domain. So whether a row is kept depends only on what comes before it, and a change can
// be followed by deciding again, in that order, just the rows whose derivations or rivals have changed. The result is
// the one that recomputing would give. A row's rank is exactly its round, times Ranks::kStep.
#include <absl/container/btree_set.h>

#include <algorithm>
#include <deque>

#include "matcher/maintain/allowance.hpp"
#include "matcher/maintain/premises.hpp"
#include "matcher/maintain/ranks.hpp"
#include "matcher/maintain/upkeep.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

class Replay final : public Upkeep {
 public:
  explicit Replay(const Maintained& stratum)
      : context_(stratum.context),
        ranks_(stratum.ranks),
        derivation_time_(stratum.derivation_time),
        premises_(context_, stratum.derivations),
        changes_(stratum.inputs),
        inputs_(context_, stratum.inputs),
        due_(Earlier{&context_.dictionary()}) {
    for (const Derivation& derivation : stratum.derivations) {
      Head*& head = by_target_[derivation.target];
      if (head == nullptr) head = &heads_.emplace_back(context_, *derivation.target);
    }
    for (const ChoiceDomain* choice : stratum.pruning.choices) {
      for (const auto& columns : choice->domains) {
        Bits& domain = by_target_.at(&context_.visible(choice->name, choice->arity))->domains.emplace_back();
        for (const std::uint32_t column : columns) domain.add(column);
      }
    }
    for (const Derivation& derivation : stratum.derivations) add_rules(derivation);
  }

  bool run() override {
    return inputs_.during([&] {
      inputs_.emit_lost();
      inputs_.emit_gained();
      std::uint64_t rows = 0;
      for (const Head& head : heads_) rows += head.target.size();
      allowance_ = Allowance(rows, derivation_time_);
      for (Head& head : heads_) {
        // A row that is no longer stored has lost its place at the front of its round.
        changes_.at(&head.stored)->removed.table().for_each_row([&](Row row) {
          change(Fact(head.target, row), std::nullopt);
        });
        schedule_found(head);
      }
      while (!due_.empty() && !spent_) {
        context_.guard().check();
        decide(due_.extract(due_.begin()).value());
      }
      return !spent_;
    });
  }

  void for_each_search(SearchVisitor visit) override {
    inputs_.for_each_rule([&](const DeltaRule& rule) { visit_rule(visit, rule); });
    premises_.for_each_search(visit);
    for (const Head& head : heads_) {
      for (const auto* rules : {&head.consequences, &head.rivals}) {
        for (const DeltaRule& rule : *rules) visit_rule(visit, rule);
      }
    }
  }

 private:
  struct Head {
    Head(Context& context, Relation& relation)
        : target(relation),
          stored(context.stored(relation.key().name, relation.key().arity)),
          one(relation.width()),
          found(relation.width()) {}

    Relation& target;
    Relation& stored;
    std::vector<Bits> domains;
    Relation one;  // the row that is being decided
    Output found;
    std::vector<DeltaRule> consequences;  // of `one`
    std::vector<Head*> readers;           // by rule in `consequences`
    std::vector<DeltaRule> rivals;        // the derivable rows that agree with `one` in a domain
  };
  // When a row is decided. Stored rows come first in their round, and are always kept.
  struct Turn {
    Rank rank;
    bool derived;
    Fact fact;
  };
  struct Earlier {
    const storage::Dictionary* dictionary;
    bool operator()(const Turn& a, const Turn& b) const {
      const auto place = [](const Turn& turn) { return std::tuple(turn.rank, turn.derived, turn.fact.relation); };
      if (place(a) != place(b)) return place(a) < place(b);
      return std::ranges::lexicographical_compare(a.fact.row, b.fact.row,
                                                  [&](Id x, Id y) { return dictionary->compare(x, y) < 0; });
    }
  };

  void add_rules(const Derivation& derivation) {
    Head& head = *by_target_.at(derivation.target);
    const auto rule = [&](Driver driver) {
      return DeltaRule(context_, derivation.clause, std::move(driver), derivation.row, head.found,
                       tuning.expected_updates);
    };
    inputs_.add(derivation.clause, derivation.row, head.found, head.found, derivation.tally);
    for (const Read& read : reads_of(context_, derivation.clause)) {
      const auto source = by_target_.find(read.relation);
      if (source == by_target_.end()) continue;
      source->second->consequences.push_back(rule(Driver::present(read, source->second->one)));
      source->second->readers.push_back(&head);
    }
    for (const Bits& domain : head.domains) {
      std::vector<Operand> columns(derivation.row.size());
      domain.for_each([&](std::uint32_t column) { columns[column] = derivation.row[column]; });
      head.rivals.push_back(rule({&head.one, std::move(columns)}));
    }
  }

  Turn turn(const Fact& fact, Rank rank) {
    return {rank, !by_target_.at(fact.relation)->stored.contains(fact.row), fact};
  }

  // Of a row that is kept.
  std::optional<Rank> rank_of(const Fact& fact) {
    if (ranks_ != nullptr) return ranks_->find(*fact.relation, fact.row);
    return fact.relation->contains(fact.row) ? std::optional(Ranks::kStep) : std::nullopt;
  }

  // That of the first round in which the rows now kept derive it.
  std::optional<Rank> first_rank(const Fact& fact) {
    std::optional<Rank> first;
    premises_.for_each(fact, [&](std::span<const Fact> premises) {
      Rank highest = 0;
      for (const Fact& premise : premises) highest = std::max(highest, rank_of(premise).value_or(0));
      first = std::min(first.value_or(highest + Ranks::kStep), highest + Ranks::kStep);
      return !premises.empty();
    });
    return first;
  }

  void schedule(const Fact& fact) {
    for (const std::optional<Rank> rank : {rank_of(fact), first_rank(fact)}) {
      if (rank) due_.insert(turn(fact, *rank));
    }
  }

  void schedule_found(Head& head) {
    if (head.found.size() == 0) return;
    const Table rows = head.found.take();
    spent_ = spent_ || !allowance_.take(rows.size());
    if (!spent_) rows.for_each_row([&](Row row) { schedule(Fact(head.target, row)); });
  }

  // Keeps the row at this rank, or with none removes it.
  void change(const Fact& fact, std::optional<Rank> rank) {
    Head& head = *by_target_.at(fact.relation);
    spent_ = spent_ || rank > Ranks::kLast;
    head.target.insert(fact.row);
    head.one.insert(fact.row);
    for (DeltaRule& rule : head.consequences) rule.run();
    if (!rank) head.target.erase(fact.row);
    if (ranks_ != nullptr && !spent_) ranks_->set(head.target, fact.row, rank);
    for (DeltaRule& rule : rank ? std::span<DeltaRule>() : head.rivals) rule.run();
    head.one.clear();
    schedule_found(head);
    for (Head* reader : head.readers) schedule_found(*reader);
  }

  std::vector<Turn> kept_rivals(const Fact& fact) {
    std::vector<Fact> rivals;
    for (const Bits& domain : by_target_.at(fact.relation)->domains) {
      absl::InlinedVector<Id, 8> values;
      domain.for_each([&](std::uint32_t column) { values.push_back(fact.row[column]); });
      fact.relation->for_each(domain, values, [&](Row row) {
        const Fact rival(*fact.relation, row);
        if (rival != fact && std::ranges::find(rivals, rival) == rivals.end()) rivals.push_back(rival);
      });
    }
    std::vector<Turn> turns;
    turns.reserve(rivals.size());
    for (const Fact& rival : rivals) turns.push_back(turn(rival, rank_of(rival).value_or(0)));
    return turns;
  }

  // All turns before this one are final.
  void decide(const Turn& now) {
    const std::optional<Rank> kept = rank_of(now.fact);
    if (kept && kept < now.rank) return;
    const std::optional<Rank> first = first_rank(now.fact);
    if (first != now.rank) {
      if (kept == now.rank) change(now.fact, std::nullopt);
      if (first > now.rank) due_.insert(turn(now.fact, *first));
      return;
    }
    const std::vector<Turn> rivals = kept_rivals(now.fact);
    const auto is_earlier = [&](const Turn& rival) { return due_.key_comp()(rival, now); };
    if (now.derived && std::ranges::any_of(rivals, is_earlier)) {
      if (kept) change(now.fact, std::nullopt);
      return;
    }
    if (kept != now.rank) change(now.fact, now.rank);
    for (const Turn& rival : rivals) {
      if (rival.derived) change(rival.fact, std::nullopt);
    }
  }

  Context& context_;
  Ranks* ranks_;  // null if it is not recursive, so that all rows are of the first round
  std::chrono::nanoseconds derivation_time_;
  std::deque<Head> heads_;
  absl::flat_hash_map<const Relation*, Head*> by_target_;
  Premises premises_;
  const Inputs& changes_;
  InputDeltas inputs_;
  absl::btree_set<Turn, Earlier> due_;
  Allowance allowance_ = Allowance::unlimited();
  bool spent_ = false;
};

}  // namespace

std::unique_ptr<Upkeep> make_replay(const Maintained& stratum) { return std::make_unique<Replay>(stratum); }

}  // namespace associon::matcher
