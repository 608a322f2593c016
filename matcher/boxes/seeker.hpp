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
  // For a step with one way: finds where the searches of several bindings begin, so that their cache misses overlap.
  // `bind` puts each into the registers. The next search() is then for the one that is selected.
  void prepare(Id* registers, std::size_t count, absl::FunctionRef<void(std::size_t)> bind);
  void select(std::size_t binding) { selected_ = binding; }

 private:
  using Position = storage::RowTree::Position;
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
    std::uint32_t ordered = 0;  // the position of the value that the rows of a group are sorted by
  };
  // Of a binding: whether it finds no row, some, or all since something could not be computed.
  enum class Finds : std::uint8_t { None, Some, All };

  // What a binding asks for.
  struct Request {
    Finds finds = Finds::Some;
    Id group = 0;
    Id paths_group = 0;
    Interval order;
    Interval reach;
    std::uint64_t start = 0;  // as a sort key, for rows with small integers
  };

  void compute(Way& way, Id* registers, Request& request) const;
  static Finds compute_keys(Way& way, Id* registers, Request& request);
  Finds compute_limits(Way& way, Id* registers, Request& request) const;
  static Finds invert(const Seek::Limit& limit, const Extent& extent, Scalar target, Evaluator*& operand, Id* registers,
                      Interval& result);
  static void find_integers(Interval& interval);
  bool is_below(Id value, const Interval& interval) const;
  bool is_above(Id value, const Interval& interval) const;
  bool is_before(const Way& way, const Request& request, const Id* row) const;
  bool is_after(const Way& way, const Request& request, const Id* row) const;
  bool precedes_start(const Way& way, const Request& request, const Id* row) const;
  auto start_test(const Way& way) const;
  bool search(Way& way, Id* registers, Visit visit);
  bool search(const Way& way, const Request& request, Position start, Visit visit) const;
  bool search_placed(const Way& way, const Request& request, Position start, Visit visit) const;

  const storage::Dictionary& dictionary_;
  const Seek& seek_;
  std::vector<Way> ways_;
  std::vector<Request> prepared_;
  std::vector<Position> starts_;  // of those
  std::optional<std::size_t> selected_;
  std::vector<std::uint32_t> in_sequence_;  // 0, 1, 2, …
};

}  // namespace associon::matcher
