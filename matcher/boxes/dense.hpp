#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "matcher/boxes/output.hpp"
#include "matcher/plan/clause.hpp"

namespace associon::matcher {

// A small binding space laid out whole, as in the Match Box paper. There is an axis for each unknown, a box for each
// combination of their values, and for each slot a plane with a bit for each box. A new or removed associon is routed
// to the boxes that it agrees with; the full boxes are the AND of the planes, a vector lane for each.
class DenseBoxes {
 public:
  // Whether the clause can be laid out so, and is to be: by the settings, or else because it beats `sparse_cost`.
  static bool suits(Context& context, const Clause& clause, double sparse_cost);

  // The clause must outlive it.
  DenseBoxes(Context& context, const Clause& clause, std::vector<Operand> row);
  ~DenseBoxes();

  // Emits a row for each full box, and counts as Match::run does. Nothing, with nothing done, once the axes have grown
  // too long.
  std::optional<std::uint64_t> run(Output& output, std::uint32_t set_column);
  bool is_overgrown() const { return overgrown_; }
  std::string describe();

 private:
  using Plane = std::vector<std::uint64_t>;
  struct Axis {
    Unknown unknown = 0;
    std::vector<Id> values;
    absl::flat_hash_map<Id, std::uint32_t> places;
    unsigned bits = 0;   // it has room for 2^bits values
    unsigned shift = 0;  // of its place within a box's number
  };
  class SlotPlane;

  std::uint32_t place(Axis& axis, Id value);
  bool lay_out();
  void broadcast(Plane& plane, std::uint64_t box, std::uint64_t free, bool on) const;
  void find_valid_boxes();
  std::uint64_t emit(Output& output, std::uint32_t set_column);

  Context& context_;
  const Clause& clause_;
  std::vector<Operand> row_;
  std::vector<Axis> axes_;
  unsigned bits_ = 0;  // of a box's number
  bool laid_out_ = false;
  bool valid_known_ = false;
  bool overgrown_ = false;
  std::vector<std::unique_ptr<SlotPlane>> slots_;
  Plane valid_;  // the boxes that meet the conditions
  Plane full_;
  Sink sink_;
};

}  // namespace associon::matcher
