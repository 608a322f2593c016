#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <optional>
#include <vector>

#include "matcher/plan/plan.hpp"

namespace associon::matcher {

// How many slots the planner has priced on this thread: the measure of its own work.
std::uint64_t estimates_on_this_thread();

// A plan in the making, with estimates of what it has cost and how many bindings it has.
struct Draft {
  struct Link {
    Step step;
    std::shared_ptr<const Link> previous;
  };
  // An axis whose slots are filled but whose values have not been visited. Putting that off lets the steps in between
  // run once for the whole set, and a lane that lasts to the end is emitted as a set.
  struct Lane {
    Unknown unknown = 0;
    absl::InlinedVector<std::uint32_t, 2> slots;
    double members = 1;
  };
  struct Spread {
    float values = 1;    // how many distinct ones the unknown takes
    float bindings = 1;  // how many bindings there were once it was bound
  };

  double rows() const { return lane ? bindings * lane->members : bindings; }

  std::shared_ptr<const Link> last;
  Bits bound;
  Bits done;       // slots, then conditions
  Bits sought;     // the conditions that a search has gone by, and that most bindings therefore pass
  Bits settled;    // the unknowns whose slots settle() has looked at
  Bits frontier;   // those slots
  Bits unsettled;  // further slots that it has to look at
  Bits projected;  // the slots that have narrowed an axis
  std::optional<Lane> lane;
  std::vector<Spread> spread;  // by unknown
  double bindings = 1;
  double cost = 0;
  bool changes_first = false;    // whether the next slot has to be one of routed changes
  bool repeats = false;          // whether bindings may repeat, because a column was passed over
  std::uint32_t set_column = 0;  // of the output, once finished
};

// The moves by which drafts of one clause grow. The search among them is in planner.cpp.
class Drafter {
 public:
  Drafter(Context& context, const Clause& clause, const Goal& goal, double runs, const Corrections& corrections);

  std::size_t parts() const { return slots_.size() + conditions_.size(); }
  const std::vector<Id>& constants() const { return constants_; }
  const std::vector<std::pair<Relation*, std::uint32_t>>& integer_columns() const { return integer_columns_; }
  bool is_long() const;
  Register register_of(Operand operand);

  Draft start(bool changes_first);
  // Appends every draft that has one more slot or generator.
  void extend(const Draft& draft, std::vector<Draft>& out);
  Draft visit_lane(Draft draft);
  // Ends the stage, if some unknown is no longer needed.
  std::optional<Draft> cut(const Draft& draft);
  // Emits the output, if nothing but the lane is left to do.
  std::optional<Draft> finish(Draft draft);

 private:
  struct SlotInfo : Slot {
    Bits unknowns;
    std::optional<std::uint32_t> number;  // in the clause
    Bits constants;                       // columns
    double with_constants = 0;            // estimate of the rows that have those values
  };
  struct ConditionInfo {
    const Literal* literal = nullptr;
    Bits unknowns;  // for an `or`, only those that matter outside it
    bool reads = false;
    bool late = false;  // waits for the positive slots
    bool pure = true;
    bool foreign = false;  // calls the user's code, which may rely on the conditions written before it
  };

  // The unknowns that the output and the parts not yet done mention.
  Bits needed(const Bits& done) const;
  bool is_needed(Unknown unknown, const Bits& done) const;
  void hide_lone_unknowns();
  static void append(Draft& draft, Step step);
  Bits bound_columns(const Draft& draft, const SlotInfo& slot) const;
  double matches(const Draft& draft, const SlotInfo& slot, const Bits& columns) const;
  std::vector<std::uint32_t> set_columns(const Draft& draft, const SlotInfo& slot) const;
  Access access(const Bits& bound, const SlotInfo& slot, std::uint32_t set_column);
  bool is_sifted(const Draft& draft, const SlotInfo& slot, const Access& access) const;
  double access_cost(const Draft& draft, const SlotInfo& slot, const Access& access, double& entries) const;

  double upkeep(Relation& relation, std::uint32_t set_column) const;
  void open(Draft& draft, std::uint32_t slot, std::uint32_t set_column);
  std::pair<Access, double> best_probe(const Draft& draft, const SlotInfo& slot);
  void probe(Draft& draft, std::uint32_t slot);
  std::optional<Bits> ready(const Draft& draft, const ConditionInfo& condition) const;
  double generated(const Draft& draft, const Literal& literal) const;
  void evaluate(Draft& draft, std::uint32_t condition, const Bits& binds, std::optional<Unknown> solved = {});
  void add_seeks(const Draft& draft, std::vector<Draft>& out);
  void seek(Draft& draft, std::uint32_t slot, const std::shared_ptr<Seek>& search, double rows);
  bool is_integer(const Expression& value, bool typed, unsigned depth);
  bool can_solve(std::uint32_t condition, Unknown unknown);
  bool solve_one(Draft& draft);
  bool has_only_naturals(Unknown unknown) const;
  void settle(Draft& draft, bool last_chance = false);
  void join_lane(Draft& draft, Step& axis, bool always);
  struct Projected {
    Step step;
    double members = 0;
    double search = 0;
    double once = 0;
  };
  std::optional<Projected> project(const Draft& draft, std::uint32_t slot, Unknown unknown);
  void add_projections(const Draft& draft, std::uint32_t slot, std::vector<Draft>& out);
  void narrow_lane(Draft& draft, Step& axis);
  void filter_lane(Draft& draft, Step& axis);
  void add_axis(Draft& draft, Step::Use use);
  double emit_cost(const Draft& draft, const Bits& key, double members, double known_entries) const;
  void choose_layout(Draft& draft, bool whole_sets);

  Context& context_;
  const Clause& clause_;
  const Goal& goal_;
  double runs_;
  double routed_ = 0;  // how many changed rows the clause reads
  const Corrections& corrections_;
  Bits output_;
  std::vector<SlotInfo> slots_;
  std::vector<ConditionInfo> conditions_;
  // A move looks only at the neighbours of what it binds, so that planning a long rule is not quadratic.
  std::vector<std::vector<std::uint32_t>> slots_of_;  // by unknown
  Bits positive_slots_;
  std::vector<Id> constants_;
  absl::flat_hash_map<Id, Register> constant_registers_;
  // By slot, what is bound and the open conditions.
  absl::flat_hash_map<std::tuple<std::uint32_t, Bits, Bits>, std::vector<std::shared_ptr<Seek>>> seeks_;
  absl::flat_hash_map<std::pair<std::uint32_t, Unknown>, bool> solvable_;
  std::vector<std::pair<Relation*, std::uint32_t>> integer_columns_;
};

}  // namespace associon::matcher
