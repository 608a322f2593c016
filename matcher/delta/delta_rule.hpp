#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "matcher/boxes/match.hpp"
#include "matcher/delta/kept_boxes.hpp"

namespace associon::matcher {

// The changed rows that a delta rule starts from.
struct Driver {
  Relation* rows = nullptr;  // refilled for each run
  std::vector<Operand> columns;
  std::optional<std::size_t> in_place_of;  // the slot that they fill; otherwise they are joined with all slots

  // For rows that are known to be in the relation that is read.
  static Driver present(const Read& read, Relation& rows);
  // For rows that have come or gone, and perhaps both.
  static Driver changed(const Read& read, Relation& rows);
};

// A clause restricted to the solutions that some changed rows bear on: what Match Box calls routing, and semi-naive
// evaluation a delta rule. Recursion, triggers and upkeep all find "what is new" through this. It is planned when it
// first has rows, since most rules of a large program never see a change at most of their terms.
class DeltaRule {
 public:
  // All that is given by reference must outlive it. `boxes` are those of the same clause and row.
  DeltaRule(Context& context, const Clause& clause, Driver driver, const std::vector<Operand>& row, Output& output,
            double expected_runs, KeptBoxes* boxes = nullptr)
      : context_(&context),
        clause_(&clause),
        driver_(std::move(driver)),
        row_(&row),
        output_(&output),
        expected_runs_(expected_runs),
        boxes_(boxes) {}

  Relation& changed() const { return *driver_.rows; }
  const std::vector<Operand>& row() const { return *row_; }
  Clause clause() const;

  // As those of Match.
  std::uint64_t run();
  std::uint64_t attempt() { return changed().empty() ? 0 : match().attempt(); }

 private:
  Match& match();

  Context* context_;
  const Clause* clause_;
  Driver driver_;
  const std::vector<Operand>* row_;
  Output* output_;
  double expected_runs_;
  KeptBoxes* boxes_;
  std::unique_ptr<Match> match_;
};

}  // namespace associon::matcher
