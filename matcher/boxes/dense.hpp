#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "matcher/boxes/output.hpp"
#include "matcher/boxes/subspace_walk.hpp"
#include "matcher/expression/evaluator.hpp"
#include "matcher/plan/clause.hpp"

namespace associon::matcher {

// A small binding space laid out whole, as in the Match Box paper. There is an axis for each unknown and a box for each
// combination of their values. A new or removed associon is routed to the boxes that it agrees with, which keep their
// slots from then on, as they keep the verdict of each condition. The full boxes are then found a word at a time.
class DenseBoxes {
 public:
  // Estimates in nanoseconds.
  struct Prices {
    double lay_out = 0;
    double all = 0;     // to find all full boxes
    double change = 0;  // of one row in one slot: to route it, and to look at the boxes that it agrees with
  };

  static bool can_lay_out(const Clause& clause);
  // Nothing if the space is too large.
  static std::optional<Prices> prices(const Clause& clause);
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
  struct Axis {
    Unknown unknown = 0;
    std::vector<Id> values;
    absl::flat_hash_map<Id, std::uint32_t> places;
    std::uint32_t tested = 0;  // how many of the values the conditions have seen
    unsigned bits = 0;         // it has room for 2^bits values
  };
  // What a slot or a condition says of each combination of places on its own axes.
  struct Term {
    std::vector<std::uint32_t> axes;
    bool negated = false;
    std::vector<bool> holds;
  };
  class Pattern;
  class SlotKeeper;
  struct Route;

  std::vector<std::uint32_t> axes_of(const Bits& unknowns) const;
  std::uint32_t place(std::uint32_t axis, Id value);
  bool lay_out(absl::FunctionRef<void()> extend_axes);
  // These two are for the boxes at places_.
  std::size_t number_in(const Term& term) const;
  void set(std::size_t term, bool holds);
  void test_boxes(std::size_t term, Evaluator& condition, std::size_t depth, bool is_new);
  void test_new_values();
  Route& route_for(const std::vector<Operand>& columns, std::optional<std::size_t> filled);
  void make_walk(Route& route);
  std::uint64_t emit_full(Route& route, const Table* changed, Output& output, std::uint32_t set_column);

  Context& context_;
  const Clause& clause_;
  std::vector<Operand> row_;
  std::vector<Axis> axes_;
  std::vector<std::uint32_t> axis_of_;  // by unknown
  std::vector<std::uint32_t> lengths_;  // by axis
  std::vector<std::uint32_t> places_;   // likewise
  std::vector<Term> terms_;             // the slots, and then the conditions
  std::vector<std::unique_ptr<SlotKeeper>> slots_;
  std::vector<std::unique_ptr<Route>> routes_;
  unsigned bits_ = 0;  // of a box's number
  bool laid_out_ = false;
  std::uint64_t times_laid_out_ = 0;
  bool conditions_tested_ = false;
  bool overgrown_ = false;
  std::vector<Id> bindings_;
  std::vector<Id> key_;
  Sink sink_;
};

}  // namespace associon::matcher
