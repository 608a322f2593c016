#pragma once

#include <optional>
#include <vector>

#include "matcher/demand/views.hpp"

// Linear recursions that go through several views, as `odd` and `even` do, or through one view with its columns
// exchanged. If some columns pass through all of their rules unchanged, a bound read is one search, as in linear.hpp.
namespace associon::matcher {

using storage::Bits;

struct Passage {
  // A view of the recursion, and where it has the columns that are passed.
  struct Station {
    Bits others() const;
    std::vector<Operand> passed_of(const Term& term) const;
    bool operator==(const Station&) const = default;

    const View* view;
    std::vector<std::uint32_t> passed;
  };
  struct Step {
    std::size_t station;
    const View::Rule* rule;
    std::optional<std::size_t> next;  // the station that it reads; none for an exit
    std::size_t read = 0;             // the position of that term among its literals
  };

  // If so, the bound columns are the passed ones, and the search goes from the exits outwards. Otherwise it follows the
  // bound columns to the exits, whose passed columns are the answers.
  bool passes_bound = false;
  std::vector<Station> stations;  // the first is the view that is read
  std::vector<Step> steps;
};

// Nothing unless each rule on the way reads the recursion at most once, and all pass the bound columns or all the free.
std::optional<Passage> find_passage(const Views& views, const View& view, const Bits& bound);

}  // namespace associon::matcher
