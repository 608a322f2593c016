#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <vector>

#include "matcher/plan/plan.hpp"

namespace associon::matcher {

// Carries out one Seek step, on one worker.
class Seeker {
 public:
  // Rows laid end to end, in which take n of the step finds its value at positions[n].
  struct Rows {
    const Id* first;
    std::size_t count;
    std::ptrdiff_t stride;
    const std::uint32_t* positions;
    bool in_order;  // no later row is better for the step's Extreme
  };
  // Returns false to stop.
  using Visit = absl::FunctionRef<bool(const Rows&)>;

  Seeker(const Context& context, const Step& step);

  // Proposes each row once that may satisfy the conditions, or make one fail, given the bound registers.
  void search(Id* registers, Visit visit);

 private:
  struct End {
    Scalar value;
    bool strict = false;
  };
  struct Interval {
    std::optional<End> low;
    std::optional<End> high;
    std::optional<std::string_view> start;  // of all names in it
    // The small integers in it, so that those are compared without a branch.
    std::int64_t least = 0;
    std::int64_t most = 0;
  };
  struct Way {
    const Seek::Way* plan;
    std::vector<Evaluator> keys;
    std::vector<Evaluator> limits;  // for each limit, its target and then its operands
    std::vector<std::uint32_t> positions;
  };
  // Of a binding: whether it finds no row, some, or all since something could not be computed.
  enum class Finds : std::uint8_t { None, Some, All };

  Finds compute_keys(Way& way, Id* registers);
  Finds compute_limits(Way& way, Id* registers);
  static Finds invert(const Seek::Limit& limit, const Extent& extent, Scalar target, Evaluator*& operand, Id* registers,
                      Interval& result);
  static void find_integers(Interval& interval);
  bool is_below(Id value, const Interval& interval) const;
  bool is_above(Id value, const Interval& interval) const;
  bool search(Way& way, Id* registers, Visit visit);
  bool search_placed(const Way& way, Visit visit) const;

  const storage::Dictionary& dictionary_;
  const Seek& seek_;
  std::vector<Way> ways_;
  Id group_ = 0;
  Id paths_group_ = 0;
  Interval order_;
  Interval reach_;
  std::vector<std::uint32_t> in_sequence_;  // 0, 1, 2, …
};

}  // namespace associon::matcher
