#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "matcher/delta/router.hpp"
#include "matcher/plan/specialise.hpp"
#include "matcher/schedule/agenda.hpp"

namespace associon::matcher {

// Steps 1 and 2 of a round. A solution is open if one of the right terms does not hold, so each right term gives a
// left side of its own. After the first round only changes are routed: a solution that fired is closed until some
// change opens it again.
class OpenSolutions {
 public:
  // With `satisfied`, none is open at the start. `wake` is called whenever a change may have opened one.
  OpenSolutions(Context& context, const Statement& statement, bool satisfied, std::function<void()> wake);

  // The order's unknowns first, if there is a y or nothing on the right.
  const std::vector<Operand>& columns() const { return columns_; }
  const std::vector<Relation*>& reads() const { return reads_; }
  bool outdated() const;

  // The caller must fire what it gets.
  Table next(std::uint64_t round, StatementStats& stats);

 private:
  struct Opening {
    Query general;
    std::optional<Specialised> special;
  };

  Context& context_;
  const Statement& statement_;
  std::vector<Operand> columns_;
  bool satisfied_;
  std::vector<std::unique_ptr<Opening>> openings_;
  std::vector<Relation*> reads_;
  std::vector<bool> was_visible_;  // of each read
  Inboxes inboxes_;
  Output found_;
  std::vector<std::unique_ptr<Router>> routers_;  // without a y
  std::vector<std::unique_ptr<Agenda>> agendas_;  // with one
};

}  // namespace associon::matcher
