#pragma once

#include <absl/container/flat_hash_map.h>

#include <functional>
#include <memory>
#include <vector>

#include "matcher/delta/delta_rule.hpp"

namespace associon::matcher {

// The rows that have come to, or gone from, the relations that a statement reads since it last looked. A row that did
// both is in both: a solution that it closed and opened again has to be found again.
class Inboxes {
 public:
  explicit Inboxes(std::function<void()> wake);
  ~Inboxes();

  // Starts listening, and returns where deliver() puts the rows.
  Relation& subscribe(Relation& relation, bool added);
  // Subscribes to all changes that can give the clause a solution.
  void subscribe(Context& context, const Clause& clause);
  // Returns the number of rows.
  std::uint64_t deliver();
  // While paused, changes only wake the statement.
  void pause(bool paused) { paused_ = paused; }

 private:
  class Inbox;

  std::function<void()> wake_;
  bool paused_ = false;
  absl::flat_hash_map<const Relation*, std::unique_ptr<Inbox>> inboxes_;
};

// Emits the solutions of a clause: all of them, or those that the delivered changes may have made.
class Router {
 public:
  Router(Context& context, Inboxes& inboxes, Clause clause, std::vector<Operand> row, Output& output);
  Router(const Router&) = delete;
  Router& operator=(const Router&) = delete;

  void run_whole();
  void run_changes();

 private:
  Context& context_;
  Clause clause_;
  std::vector<Operand> row_;
  Output& output_;
  KeptBoxes boxes_{context_, clause_, row_};
  std::vector<DeltaRule> deltas_;
};

}  // namespace associon::matcher
