#pragma once

#include <absl/container/btree_set.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "matcher/context.hpp"

namespace associon::matcher {

// Brings a derived relation up to date.
using Refresh = std::function<void(Relation&)>;

// A closure exactly as the language defines it: one round of the first member that has an open solution, then from the
// top. It serves all that a Fixpoint cannot: y, removal, `non` in a recursion, triggers and constraints. Only members
// that a change has touched are looked at, also from one run to the next.
class Rounds {
 public:
  struct Entry {
    const Statement* statement;  // must outlive its membership
    std::string name;            // of a trigger or constraint
  };

  Rounds(Context& context, Refresh refresh);
  ~Rounds();

  // Members that stay keep their state. New ones start with no open solution if `satisfied`.
  void set_members(const std::vector<Entry>& entries, bool satisfied = false);
  bool empty() const { return members_.empty(); }
  void run();

 private:
  struct Member;
  class History;

  void prepare(Member& member, bool satisfied);
  void renew_outdated();
  [[noreturn]] void refute(const Member& member, const Table& solutions) const;
  bool try_round(Member& member, History& history);

  Context& context_;
  Refresh refresh_;
  std::vector<std::unique_ptr<Member>> members_;
  absl::btree_set<std::size_t> awake_;
  std::vector<Relation*> derived_reads_;
  std::size_t relations_seen_ = 0;
};

}  // namespace associon::matcher
