#pragma once

#include <chrono>
#include <span>

#include "matcher/recursion/seminaive.hpp"
#include "matcher/recursion/strategy.hpp"

namespace associon::matcher {

// Hears of the rows that each round stores. While it listens, no strategy skips rounds.
class RoundListener {
 public:
  virtual ~RoundListener() = default;
  virtual bool is_listening() const = 0;
  virtual void on_round() = 0;  // before its rows
  virtual void on_rows(const Relation& target, const Table& rows) = 0;
};

// Runs derivations until they add nothing, in the strategy that the chooser names.
class Fixpoint {
 public:
  // All that it is given must outlive it.
  Fixpoint(Context& context, std::span<const Derivation> derivations, PruningRules pruning = {},
           RoundListener* listener = nullptr);

  // Begins with every solution of every derivation. Other processes may do the work, if there is a delegate.
  void run();
  // Likewise, but ends with the round that gives this target a row. It is then of no more use.
  void run_until(const Relation& proof);
  // Begins with the rows emitted to output() since the last run.
  void resume();
  Output& output(Relation& target) { return rounds_.output(target); }
  bool assumptions_hold() const { return rounds_.assumptions_hold(); }

 private:
  using Clock = std::chrono::steady_clock;
  // How far the rounds had come at some time.
  struct Mark {
    Clock::time_point time;
    std::uint64_t stored = 0;
  };

  bool is_heard() const { return listener_ != nullptr && listener_->is_listening(); }
  bool try_reachability(const Derivation& leader);
  void try_partitioning(const Query& leader);

  Context& context_;
  std::span<const Derivation> derivations_;
  PruningRules pruning_;
  RoundListener* listener_;
  const Relation* proof_ = nullptr;
  StrategyChooser chooser_;
  SemiNaive rounds_;
  std::uint64_t next_reachability_check_ = 0;  // in rows
  std::uint64_t next_partitioning_check_ = 0;  // in rounds
  Mark mark_;
};

}  // namespace associon::matcher
