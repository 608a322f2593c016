#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "matcher/boxes/output.hpp"
#include "matcher/expression/evaluator.hpp"
#include "matcher/plan/clause.hpp"

namespace associon::matcher {

// A small binding space laid out whole, as in the Match Box paper. There is an axis for each unknown, a box for each
// combination of their values, and for each slot a plane with a bit for each box. A new or removed associon is routed
// to the boxes that it agrees with, which keep their slots from then on; the full boxes are the AND of the planes, a
// vector lane for each.
class DenseBoxes {
 public:
  // Estimates in nanoseconds.
  struct Prices {
    double lay_out = 0;
    double change = 0;  // of one row in one slot: to route it, and to look at the boxes that it agrees with
  };

  static bool can_lay_out(const Clause& clause);
  // Nothing if the space is too large.
  static std::optional<Prices> prices(const Clause& clause, const std::vector<Operand>& row);
  // Whether all solutions are to be found so: by the settings, or else because it beats `sparse_cost`.
  static bool suits(Context& context, const Clause& clause, double sparse_cost);

  // The clause must outlive it.
  DenseBoxes(Context& context, const Clause& clause, std::vector<Operand> row);
  ~DenseBoxes();

  // Emits a row for each full box, and counts as Match::run does. Nothing, with nothing done, once the axes have grown
  // too long.
  std::optional<std::uint64_t> run(Output& output, std::uint32_t set_column);
  // Likewise for the boxes that agree with a row of `changed`, whose columns are `columns`. No other box is looked at.
  // The slot `filled` counts as holding something.
  std::optional<std::uint64_t> route(const Table& changed, const std::vector<Operand>& columns,
                                     std::optional<std::size_t> filled, Output& output);
  std::uint64_t times_laid_out() const { return times_laid_out_; }
  bool is_overgrown() const { return overgrown_; }
  std::string describe();

 private:
  using Plane = std::vector<std::uint64_t>;
  struct Axis {
    Unknown unknown = 0;
    std::vector<Id> values;
    absl::flat_hash_map<Id, std::uint32_t> places;
    std::size_t tested = 0;  // how many of the values the conditions' plane knows
    unsigned bits = 0;       // it has room for 2^bits values
    unsigned shift = 0;      // of its place within a box's number

    std::uint64_t mask() const { return ((std::uint64_t{1} << bits) - 1) << shift; }
    std::size_t place_in(std::uint64_t box) const { return (box & mask()) >> shift; }
  };
  class Subspaces;
  class SlotPlane;

  std::uint32_t place(Axis& axis, Id value);
  bool lay_out(absl::FunctionRef<void()> extend_axes);
  void broadcast(Plane& plane, std::uint64_t box, std::uint64_t free, bool on) const;
  void test_new_values();
  void test_boxes(Evaluator& condition, std::uint64_t box, std::uint64_t free, std::uint64_t used);
  void emit(std::uint64_t box, std::uint32_t set_column);
  void emit_full(std::uint64_t box, std::uint64_t free, std::optional<std::size_t> filled, std::uint32_t set_column);

  Context& context_;
  const Clause& clause_;
  std::vector<Operand> row_;
  std::vector<Axis> axes_;
  unsigned bits_ = 0;         // of a box's number
  unsigned hidden_bits_ = 0;  // the low ones, of the axes that are not emitted
  bool laid_out_ = false;
  std::uint64_t times_laid_out_ = 0;
  bool conditions_tested_ = false;
  bool overgrown_ = false;
  std::vector<std::unique_ptr<SlotPlane>> slots_;
  Plane valid_;  // the boxes that meet the conditions
  Plane full_;
  std::vector<Id> bindings_;
  std::vector<Id> key_;
  Sink sink_;
};

}  // namespace associon::matcher
