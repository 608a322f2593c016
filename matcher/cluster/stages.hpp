#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "matcher/cluster/traffic.hpp"
#include "matcher/recursion/derivation.hpp"

namespace associon::matcher::cluster {

// A rule that each peer can run on the rows that it has, so that together they find all solutions.
struct Task {
  // A column of the head whose value belongs to the peer that derives the row, if there is one.
  std::optional<std::uint32_t> own_column() const;
  // Whether each row that it derives is already where the target wants it.
  bool stays(const Holding& target) const {
    return target.placement.hot.empty() && target.is_split_by(head().components, pivot);
  }
  const Term& head() const { return rule->right.front().term; }
  Derivation derivation(Holdings& holdings) const;

  const Statement* rule;
  std::optional<Unknown> pivot;
};

// Cuts rules into stages, each a join by one pivot, and makes the helper relations that these read: a term's rows split
// by another column or copied to all peers, or the solutions of the stage before. All peers do this together. A helper
// is filled as soon as it is made, so its size and its hot values are known to what reads it.
class Stages {
 public:
  explicit Stages(Holdings& holdings) : holdings_(holdings), traffic_(holdings) {}
  Stages(const Stages&) = delete;
  ~Stages();  // drops the helpers

  // The tasks of the rule's last stage.
  std::vector<Task> divide(const Statement& rule);
  // Those that keep the helpers up as the recursion grows.
  const std::vector<Task>& upkeep() const { return upkeep_; }

 private:
  struct Chain;
  // How a helper is placed, before its hot values are known.
  struct Where {
    Placement::Is is;
    std::uint32_t column = 0;
  };

  bool is_growing(std::span<const Literal> literals) const;
  std::optional<Unknown> fill_stage(Chain& chain);
  bool is_ready(const Chain& chain, const Literal& literal);
  std::optional<Unknown> next_pivot(Chain& chain, bool& some_wait);
  void join(Chain& chain, const Literal& literal);
  void pass_on(Chain& chain, Unknown pivot);
  std::vector<Task> tasks_of(const Chain& chain, const Effect& head);
  std::vector<Task> tasks_for_hot_values(const Statement& stage, Unknown pivot);

  Term selected(const Chain& chain, const Term& term, Placement::Is is);
  Holding& view(const Term& pattern, const std::vector<Operand>& kept, Where where, const Term* filter = nullptr);
  Holding& whole_view(const Term& term, Where where, const Term* filter = nullptr);
  Holding& add_helper(std::size_t width);
  Holding& listing(const HotValues& values);
  void fill(Holding& helper, const std::vector<Task>& tasks, Where where, const Table* rows = nullptr);

  Holdings& holdings_;
  Traffic traffic_;
  std::deque<Statement> statements_;
  std::vector<Holding*> helpers_;
  std::map<std::vector<Id>, Holding*> views_;
  Holding* unit_ = nullptr;
  std::vector<Task> upkeep_;
};

}  // namespace associon::matcher::cluster
