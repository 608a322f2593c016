#include "matcher/schedule/update.hpp"

#include "matcher/delta/stopwatch.hpp"
#include "matcher/plan/specialise.hpp"
#include "matcher/schedule/choice.hpp"
#include "matcher/schedule/right_side.hpp"

namespace associon::matcher {

void run_update(Context& context, const Statement& statement, const Refresh& refresh) {
  // A choice goes by the unknowns of the order, which then come first.
  std::vector<Operand> columns;
  Bits rest = unknowns_passed(statement);
  for (const Unknown unknown : has_choice(statement) ? std::span(statement.order) : std::span<const Unknown>()) {
    columns.push_back(Operand::unknown(unknown));
    rest.remove(unknown);
  }
  if (!rest.empty() || columns.empty()) std::ranges::copy(operands_of(rest), std::back_inserter(columns));

  // The patterns of removals may read relations too.
  Query reading = statement;
  for (const Effect& effect : statement.right)
    std::ranges::copy(effect.pattern.literals, std::back_inserter(reading.left.literals));
  const Specialised all_reads(context, reading);
  for (const Read& read : reads_of(context, make_clause(context, all_reads.query(), all_reads.query().left)))
    refresh(*read.relation);

  const Specialised special(context, statement);
  const std::shared_ptr<Tally> tally = context.tally_of(statement);
  Stopwatch(context, tally, statement.place).run([&] {
    Table solutions(static_cast<std::uint32_t>(columns.size()));
    for (Clause& clause : make_clauses(context, special.query()))
      solutions.absorb(solve(context, std::move(clause), columns));
    if (solutions.empty()) return;
    if (has_choice(statement)) {
      std::vector<Id> rows = solutions.rows();
      Choice(context).apply(statement, 0, columns.size(), rows);
      solutions.clear();
      solutions.insert_rows(rows);
    }
    ++tally->stats.rounds;
    RightSide(context, statement, columns)
        .fire(std::move(solutions), [&](const Relation&, const Table& rows, bool created) {
          (created ? tally->stats.created : tally->stats.removed) += rows.size();
        });
  });
}

}  // namespace associon::matcher
