#pragma once

#include <absl/container/inlined_vector.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "matcher/plan/clause.hpp"
#include "matcher/plan/seek.hpp"

// A plan walks a sparse binding space: a nest of steps, each of which fills slots or visits an axis.
namespace associon::matcher {

// An index into a runner's values: first the query's unknowns, then the plan's constants.
using Register = std::uint32_t;
using Registers = absl::InlinedVector<Register, 4>;

// How a step gets at a slot's relation.
struct Access {
  // A key position that is not bound beforehand: it binds an unknown or, if that came earlier in the key, compares.
  struct Take {
    std::uint32_t position;
    Register into;
    bool compare;
  };

  Relation* relation = nullptr;
  std::uint32_t set_column = 0;
  Bits positions;  // of the key, bound beforehand
  Registers key;   // their values
  absl::InlinedVector<Take, 2> takes;
  std::optional<Register> member;  // the set column's value, if the step is to check it
  Bits columns;                    // all columns that are bound beforehand: what a partial relation must have fetched
  Registers values;
  std::optional<Bits> projected;  // the table is the projection from these columns to the set column

  // Set by link(), and valid for one epoch.
  const Table* table = nullptr;
  const Table* grouping = nullptr;
  bool partial = false;
};

// A condition on an axis, which is applied to a whole set of its values.
struct Filter {
  std::uint32_t condition = 0;
  Op op = Op::Call;  // a comparison of the axis with `limit`; otherwise Call
  Register limit = 0;
  const Expression* computed = nullptr;  // stands for `limit`
};

struct Step {
  enum class Does : std::uint8_t {
    Lookup,     // slot := the image of a bound key
    Scan,       // for each entry that agrees with the bound part of the key: bind the rest, slot := its image
    Seek,       // for each row that a ValueIndex proposes: bind the takes, whose positions are columns
    Probe,      // go on if some row agrees with the bound columns; if `negated`, if none does
    Axis,       // for each value that is in all of `slots`, in none of `absent` and passes `filters`
    Condition,  // evaluate one, binding what it binds
    Batch,      // let bindings wait, with the images of `slots`, and take the next `index` conditions for many at once
    Cut,        // only while planning: a stage ends here
  };
  // What an axis does with its values.
  enum class Use : std::uint8_t { Each, Any, Emit };

  Does does = Does::Lookup;
  bool negated = false;
  Use use = Use::Each;
  bool gathers = false;      // a loop after which the stage only looks up an image and emits it
  bool stops_early = false;  // an axis of which any value will do, and whose filters cannot fail for a later one
  bool counts = false;       // a generator that goes through a range of integers, which is `axis`
  bool ends_batch = false;   // the steps after it get the bindings of a batch one by one
  std::uint32_t index = 0;   // of the slot or the condition
  Access access;
  std::shared_ptr<Seek> seek;
  std::optional<Unknown> solved;  // of a condition: the unknown that it is solved for
  Unknown axis = 0;
  absl::InlinedVector<std::uint32_t, 2> slots;
  absl::InlinedVector<std::uint32_t, 2> absent;
  absl::InlinedVector<Filter, 1> filters;
  // Of a loop: the later steps whose keys are known once it has bound its own unknowns and, perhaps, the axis that
  // goes through the image which it scans.
  struct Ahead {
    std::uint32_t step;
    std::optional<Unknown> through;
  };
  absl::InlinedVector<Ahead, 2> ahead;
  Bits bound;  // before the step
  Bits binds;
  double bindings = 0;  // estimate of how often the step is reached
  double fan_out = 0;   // of a loop: estimate of how many items it goes through each time
};

// How often a loop was begun, and how many items it went through.
struct Passes {
  std::uint64_t begun = 0;
  std::uint64_t items = 0;
};

// A stage ends by emitting `output`. Every stage but the last emits to `scratch`, which the next one scans: that
// projects away the unknowns that are no longer needed.
struct Stage {
  std::vector<Step> steps;
  std::vector<Register> output;
  std::uint32_t set_column = 0;
  // The output is fixed before this step, so one solution of the steps from here on is enough.
  std::uint32_t settled = 0;
  bool keys_once = false;      // whether all that it emits for one key comes together
  std::size_t first_step = 0;  // how many steps the stages before it have
  std::unique_ptr<Relation> scratch;
  Relation* rejecter = nullptr;  // its rows are left out of `scratch`
};

// The images of a runner: one for each slot, then that of the scratch relation, then one for a projection of each slot.
inline std::uint32_t projection_image(const Clause& clause, std::uint32_t slot) {
  return static_cast<std::uint32_t>(clause.slots.size()) + 1 + slot;
}

struct Plan {
  std::vector<Stage> stages;
  std::vector<Id> constants;
  // It is right only while these hold nothing but small integers.
  std::vector<std::pair<Relation*, std::uint32_t>> integer_columns;
  bool may_repeat = false;     // whether an output row can come twice
  double cost = 0;             // estimate, in nanoseconds
  double effort = 0;           // likewise, of having made it
  bool changes_first = false;  // whether it starts from routed changes
};

// What is wanted of a clause.
struct Goal {
  std::vector<Operand> output;
  Bits given;
  // Rows go to a table, so the plan may have stages; otherwise they are handed over one by one.
  bool bulk = false;
  Relation* target = nullptr;               // a relation whose rows need not be emitted
  std::optional<std::uint32_t> set_column;  // of the table, if the planner is not free to choose it
  std::optional<Extreme> extreme;           // solutions that are worse than one already found may be left out
  bool lenient = false;                     // literals that cannot be evaluated are left out
};

// By slot and bound columns: how many times more rows agree with a binding than the samples say. That happens where
// the values that are frequent in one relation are also frequent in the other.
using Corrections = absl::flat_hash_map<std::pair<std::uint32_t, Bits>, double>;

// What the runs of a clause have shown so far.
struct Experience {
  double runs = 1;   // that an index built now may be expected to serve
  double spent = 0;  // nanoseconds, which buy a wider search
  // The work of plans that started from the changes, over their estimates. Nothing until there has been enough.
  std::optional<double> bias;
  Corrections corrections;
};

Plan make_plan(Context& context, const Clause& clause, const Goal& goal, const Experience& experience);
// Builds the indexes that the stage needs and points its steps at them.
void link(const Context& context, Stage& stage);
std::string describe(const Context& context, const Clause& clause, const Plan& plan);

}  // namespace associon::matcher
