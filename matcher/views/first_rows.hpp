#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "matcher/context.hpp"
#include "matcher/request.hpp"

namespace associon::matcher {

// Sorts distinct rows by the keys of a selection, and keeps those of a window. With a limit it holds no more than
// twice as many rows as reach to the window's end, however many it is offered.
class FirstRows {
 public:
  FirstRows(const Context& context, const Selection& selection, Window window);

  // A solution, with a value for each unknown of Query::order. It may come twice.
  void offer(Row solution);
  Answer finish();

 private:
  bool is_before(const Id* a, const Id* b) const;
  void sort_and_cut();

  const Context& context_;
  const Selection& selection_;
  std::size_t width_;
  std::uint64_t offset_;
  std::uint64_t end_;
  std::vector<Id> rows_;
  std::vector<Id> last_;  // of a full window: only rows before it can still be in it
};

}  // namespace associon::matcher
