#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "matcher/boxes/dense.hpp"

namespace associon::matcher {

// Match Box proper, for the delta rules of one clause: boxes that keep their slots between changes, so that routing a
// change needs no join. They are laid out once the joins for changes have cost enough to pay for that.
class KeptBoxes {
 public:
  // The clause and the row must outlive it.
  KeptBoxes(Context& context, const Clause& clause, const std::vector<Operand>& row)
      : context_(context), clause_(clause), row_(row) {}

  // As DenseBoxes::route. Nothing if the change is to be joined; then tell what that has cost, in nanoseconds.
  std::optional<std::uint64_t> route(const Table& changed, const std::vector<Operand>& columns,
                                     std::optional<std::size_t> filled, Output& output);
  void note_join(std::uint64_t changed, double cost);

 private:
  bool pays();

  Context& context_;
  const Clause& clause_;
  const std::vector<Operand>& row_;
  std::unique_ptr<DenseBoxes> boxes_;
  bool given_up_ = false;
  // Of the joins so far.
  double rows_ = 0;
  double cost_ = 0;
  double next_review_ = 0;
};

// How many spaces this process has laid out for changes. For tests.
std::uint64_t times_boxes_were_kept();

}  // namespace associon::matcher
