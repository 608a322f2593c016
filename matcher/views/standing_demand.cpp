#include "matcher/views/standing_demand.hpp"

#include <algorithm>

namespace associon::matcher {
namespace {

// If so, the searches may be repeated for ever more values, which the estimates know nothing of.
bool feed_their_helpers(std::span<const Statement> statements, const Demand& demand) {
  const auto is_written = [&](Id name) {
    const auto writes = [&](const Effect& effect) {
      return !effect.term.name.is_constant() || effect.term.name.value == name;
    };
    return std::ranges::any_of(
        statements, [&](const Statement& statement) { return std::ranges::any_of(statement.right, writes); });
  };
  return std::ranges::any_of(demand.helpers(),
                             [&](const Helper& helper) { return reads_one_of(helper.rule, is_written); });
}

}  // namespace

StandingDemand::StandingDemand(Context& context, ViewBook& book)
    : context_(context),
      book_(book),
      relations_seen_(context.store.relations().size()),
      demand_(context, book.views(), {}) {}

StandingDemand::StandingDemand(Context& context, ViewBook& book, const Deferral::Names& deferred,
                               const Refresh& refresh)
    : context_(context),
      book_(book),
      relations_seen_(context.store.relations().size()),
      takes_deferred_(true),
      demand_(context, book.views_with_rules_of(deferred), {.refresh = refresh}) {}

std::shared_ptr<const Definition> StandingDemand::rewrite(const std::shared_ptr<const Definition>& definition) {
  // The original keeps the texts of the places.
  const auto kept = std::make_shared<std::pair<Definition, std::shared_ptr<const Definition>>>(*definition, definition);
  for (Statement& statement : kept->first.statements) {
    if (book_.is_read_by(statement)) statement = demand_.rewrite(statement, definition->is != Definition::Is::Trigger);
  }
  return {kept, &kept->first};
}

const ViewBook::Definitions& StandingDemand::helpers() {
  for (std::size_t next = helpers_.size(); next < demand_.helpers().size(); ++next) {
    helpers_.push_back(
        std::make_shared<const Definition>(Definition{Definition::Is::Rule, "demand", {demand_.helpers()[next].rule}}));
  }
  return helpers_;
}

void StandingDemand::charge(Deferral& deferral) const {
  if (!takes_deferred_) return;
  absl::flat_hash_set<Predicate> heads;
  for (const Helper& helper : demand_.helpers()) heads.insert(predicate_of(helper.rule.right.front().term));
  std::uint64_t rows = 0;
  for (const auto& [name, arity] : heads) rows += context_.visible(name, arity).size();
  deferral.spend(rows);
}

RewrittenStatements rewrite_for_demand(Context& context, ViewBook& book, Deferral& deferral, const Refresh& refresh,
                                       std::span<const Statement> statements) {
  const Deferral::Names deferred = deferral.names();
  const auto reads_views = [&](const Statement& statement) { return book.is_read_by(statement); };
  const auto reads_deferred = [&](const Statement& statement) {
    return !deferred.empty() && reads_one_of(statement, [&](Id name) { return deferred.contains(name); });
  };
  const auto reads_either = [&](const Statement& statement) {
    return reads_views(statement) || reads_deferred(statement);
  };
  if (std::ranges::none_of(statements, reads_either)) return {};
  // An unknown in first place is to cover the relations that the statements make.
  for (const Statement& statement : statements) {
    for (const Effect& effect : statement.right) {
      if (effect.term.name.is_constant()) context.stored(effect.term.name.value, predicate_of(effect.term).second);
    }
  }
  const auto rewrite_by = [&](std::unique_ptr<StandingDemand> demand, const auto& reads) {
    RewrittenStatements rewritten{std::move(demand)};
    for (const Statement& statement : statements)
      rewritten.statements.push_back(reads(statement) ? rewritten.demand->rewrite(statement) : statement);
    return rewritten;
  };
  if (std::ranges::any_of(statements, reads_deferred)) {
    RewrittenStatements rewritten =
        rewrite_by(std::make_unique<StandingDemand>(context, book, deferred, refresh), reads_either);
    const Demand& demand = rewritten.demand->demand();
    if (demand.only_searches() && !feed_their_helpers(statements, demand)) return rewritten;
  }
  if (std::ranges::none_of(statements, reads_views)) return {};
  return rewrite_by(std::make_unique<StandingDemand>(context, book), reads_views);
}

}  // namespace associon::matcher
