#include "matcher/schedule/still_derived.hpp"

#include <fmt/core.h>

#include "matcher/schedule/choice.hpp"
#include "matcher/schedule/right_side.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {

StillDerived::StillDerived(Context& context, std::span<const Statement> statements, const Refresh& refresh)
    : context_(context) {
  for (const Statement& statement :
       context.derived.empty() || !context.settings.on_warning ? statements.first(0) : statements) {
    for (const Effect& effect : statement.right) {
      const auto arity = static_cast<std::uint32_t>(effect.term.components.size());
      if (!effect.term.negated || !effect.term.name.is_constant() ||
          !context.derived.contains(std::pair(effect.term.name.value, arity)))
        continue;
      Relation& derived = context.visible(effect.term.name.value, arity);
      Removal& removal = removals_.emplace_back(
          Removal{&derived, effect.term.place, Table(derived.width()),
                  std::make_unique<storage::Changes>(context.stored(effect.term.name.value, arity))});
      // What else would be matched depends on choices, or on the rounds of other members.
      if (has_choice(statement) || statements.size() > 1) continue;
      Query general = statement;
      const std::vector<Operand> row = columns_of(add_match(general, effect, false));
      const Specialised special(context, general);
      for (const Clause& clause : make_clauses(context, special.query())) {
        for (const Read& read : reads_of(context, clause)) refresh(*read.relation);
        removal.matched.absorb(solve(context, clause, row));
      }
    }
  }
}

void StillDerived::warn(Rules& rules, const Refresh& refresh) {
  for (Removal& removal : removals_) {
    Table& rows = removal.matched;
    rows.unite(removal.stored->removed());
    if (rows.empty()) continue;
    refresh(*removal.derived);
    removal.derived->keep_present(rows);
    Table stored_again = rows.copy();
    removal.stored->relation().keep_present(stored_again);
    rows.subtract(stored_again);
    if (rows.empty()) continue;
    std::vector<Id> all = rows.rows();
    storage::sort_rows(context_.dictionary(), rows.width(), all, context_.guard());
    const Row first = Row(all).first(rows.width());
    const RelationKey& key = removal.derived->key();
    const Definition* deriver = rules.deriver(*removal.derived, first);
    context_.settings.on_warning(
        fmt::format("{}{} still derived by the rule {}",
                    storage::associon_text(context_.dictionary(), key.name, first.first(key.arity)),
                    rows.size() == 1 ? " is" : fmt::format(" and {} more are", rows.size() - 1),
                    deriver != nullptr ? deriver->name : "for it"),
        removal.place);
  }
}

}  // namespace associon::matcher
