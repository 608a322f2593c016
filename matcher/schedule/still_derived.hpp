#pragma once

#include <span>
#include <vector>

#include "matcher/maintain/rules.hpp"
#include "matcher/schedule/rounds.hpp"

namespace associon::matcher {

// A statement removes stored associons only. This warns of those that it means to remove and that a rule still derives.
class StillDerived {
 public:
  // Before the statements run: notes what their first round would match.
  StillDerived(Context& context, std::span<const Statement> statements, const Refresh& refresh);
  // After they have run.
  void warn(Rules& rules, const Refresh& refresh);

 private:
  struct Removal {
    Relation* derived;
    Place place;
    Table matched;
    std::unique_ptr<storage::Changes> stored;
  };

  Context& context_;
  std::vector<Removal> removals_;
};

}  // namespace associon::matcher
