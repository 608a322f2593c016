#include "matcher/schedule/large_removal.hpp"

#include <algorithm>

#include "matcher/delta/stopwatch.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"
#include "matcher/schedule/choice.hpp"
#include "matcher/schedule/right_side.hpp"
#include "matcher/spill/pieces.hpp"
#include "storage/relation/collector.hpp"

namespace associon::matcher {
namespace {

storage::Collected matches_of(Context& context, const Statement& statement, const Effect& effect) {
  Query general = statement;
  const std::vector<Operand> row = columns_of(add_match(general, effect, true));
  const Specialised special(context, general);
  storage::Spill& spill = *context.store.spill();
  storage::Collector rows(static_cast<std::uint32_t>(row.size()), spill, spill.piece());
  for (const Clause& clause : make_clauses(context, special.query()))
    solve_in_pieces(context, clause, row, [&](Table&& piece) { rows.add(std::move(piece)); });
  return rows.take();
}

}  // namespace

bool try_large_removal(Context& context, const Statement& statement, std::span<const Read> reads) {
  if (has_choice(statement) || !std::ranges::all_of(statement.left.literals, [](auto& own) { return is_pure(own); }))
    return false;
  std::vector<Relation*> targets;
  for (const Effect& effect : statement.right) {
    if (!effect.term.negated || !effect.term.name.is_constant() ||
        std::ranges::any_of(effect.pattern.literals, reads_relations))
      return false;
    targets.push_back(
        &context.stored(effect.term.name.value, static_cast<std::uint32_t>(effect.term.components.size())));
  }
  const auto may_gain = [&](const Read& read) {
    return !read.monotone && std::ranges::count(targets, read.relation) != 0;
  };
  if (std::ranges::none_of(targets, &Relation::is_large) || std::ranges::any_of(reads, may_gain)) return false;

  const std::shared_ptr<Tally> tally = context.tally_of(statement);
  std::uint64_t removed = 0;
  Stopwatch(context, tally, statement.place).run([&] {
    std::vector<storage::Collected> matches;
    matches.reserve(targets.size());
    for (const Effect& effect : statement.right) matches.push_back(matches_of(context, statement, effect));
    for (std::size_t i = 0; i < targets.size(); ++i) {
      const std::uint64_t before = targets[i]->size();
      matches[i].remove_from(*targets[i]);
      removed += before - targets[i]->size();
    }
  });
  if (removed == 0) return true;
  tally->stats.removed += removed;
  ++tally->stats.rounds;
  context.end_round(statement, 1, removed);
  return true;
}

}  // namespace associon::matcher
