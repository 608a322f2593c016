#include "matcher/schedule/closure.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "matcher/expression/wording.hpp"
#include "matcher/plan/specialise.hpp"
#include "matcher/recursion/fixpoint.hpp"
#include "matcher/schedule/choice.hpp"
#include "matcher/schedule/large_removal.hpp"
#include "matcher/schedule/right_side.hpp"
#include "matcher/spill/on_disk.hpp"

namespace associon::matcher {
namespace {

struct Prepared {
  const Statement* statement;
  std::unique_ptr<Specialised> special;
  std::vector<Clause> clauses;
  std::vector<Read> reads;
  std::vector<Relation*> through_rules;  // the stored relations that its derived reads depend on
  std::vector<Relation*> targets;        // by right term; null if its name is an unknown
};

std::vector<Prepared> prepare(Context& context, std::span<const Statement> statements, const SourcesOf& sources_of) {
  std::vector<Prepared> members;
  for (const Statement& statement : statements) {
    Prepared& member = members.emplace_back(Prepared{&statement});
    for (const Effect& effect : statement.right) {
      const Term& term = effect.term;
      member.targets.push_back(
          term.name.is_constant() ? &context.stored(term.name.value, static_cast<std::uint32_t>(term.components.size()))
                                  : nullptr);
    }
  }
  for (Prepared& member : members) {
    member.special = std::make_unique<Specialised>(context, *member.statement);
    member.clauses = make_clauses(context, member.special->query());
    for (const Clause& clause : member.clauses)
      std::ranges::move(reads_of(context, clause), std::back_inserter(member.reads));
    for (const Read& read : member.reads) {
      if (read.relation->key().part == storage::Part::Derived)
        std::ranges::copy(sources_of(*read.relation), std::back_inserter(member.through_rules));
    }
  }
  return members;
}

// For each member, the last one that can open a solution of it, or itself if none after it can.
std::vector<std::size_t> last_influences(std::span<const Prepared> members) {
  absl::flat_hash_map<const Relation*, std::size_t> last_writer;
  for (std::size_t i = 0; i < members.size(); ++i) {
    for (const Relation* target : members[i].targets) last_writer[target] = i;
  }
  std::vector<std::size_t> last(members.size(), members.size() - 1);
  for (std::size_t i = 0; i < members.size() && !last_writer.contains(nullptr); ++i) {
    last[i] = i;
    const auto see = [&](const Relation* relation) {
      if (const auto found = last_writer.find(relation); found != last_writer.end())
        last[i] = std::max(last[i], found->second);
    };
    for (const Read& read : members[i].reads) see(read.relation);
    std::ranges::for_each(members[i].through_rules, see);
    std::ranges::for_each(members[i].targets, see);
  }
  return last;
}

// The recursions that give the same result as the members' rounds, in order; nothing if there are none such.
std::optional<std::vector<std::vector<Derivation>>> as_recursions(Context& context, std::span<const Prepared> members) {
  absl::flat_hash_map<const Relation*, Best> written;
  std::vector<Derivation> derivations;
  for (const Prepared& member : members) {
    const Statement& statement = *member.statement;
    if (statement.right.empty() || has_choice(statement)) return std::nullopt;
    for (std::size_t i = 0; i < statement.right.size(); ++i) {
      const Effect& effect = statement.right[i];
      if (effect.term.negated || member.targets[i] == nullptr) return std::nullopt;
      if (written.try_emplace(member.targets[i], effect.best).first->second != effect.best) return std::nullopt;
      for (const Clause& clause : member.clauses) {
        derivations.push_back(
            {clause, member.targets[i], columns_of(effect.term), effect.best, context.tally_of(statement)});
      }
    }
  }
  // A lone statement may read its own relations through `non`, or use best values freely, as long as its rounds stay
  // as they are: a later round can only have solutions that a new row made.
  const bool monotone = monotonicity_of(context, derivations).has_value();
  bool any_order = monotone;
  for (const Prepared& member : members) {
    if (std::ranges::any_of(member.through_rules, [&](const Relation* source) { return written.contains(source); }))
      return std::nullopt;
    for (const Read& read : member.reads) {
      const auto found = written.find(read.relation);
      if (read.monotone || found == written.end()) continue;
      if (!read.slot || found->second != Best::No) return std::nullopt;
      any_order = false;
    }
  }
  if (any_order) return recursions_of(context, std::move(derivations));
  const bool reorders =
      monotone && std::ranges::any_of(written, [](const auto& entry) { return entry.second != Best::No; });
  if (members.size() > 1 || reorders) return std::nullopt;
  return std::vector<std::vector<Derivation>>{std::move(derivations)};
}

void refresh_reads(std::span<const Prepared> members, const Refresh& refresh) {
  for (const Prepared& member : members) {
    for (const Read& read : member.reads) refresh(*read.relation);
  }
}

void run_together(Context& context, std::span<const Prepared> members, const Refresh& refresh) {
  if (const auto recursions = as_recursions(context, members)) {
    refresh_reads(members, refresh);
    for (const std::vector<Derivation>& recursion : *recursions) run_fixpoint(context, recursion);
    return;
  }
  if (members.size() == 1 && context.store.spill() != nullptr && members.front().through_rules.empty() &&
      try_large_removal(context, *members.front().statement, members.front().reads))
    return;
  std::vector<Rounds::Entry> entries;
  for (const Prepared& member : members) entries.push_back({member.statement});
  Rounds rounds(context, refresh);
  rounds.set_members(entries);
  rounds.run();
}

std::string explain_recursion(Context& context, const std::vector<Derivation>& recursion) {
  std::string text;
  const StrategyChooser chooser(context, recursion);
  for (const Derivation& derivation : recursion) {
    Output output(derivation.target->width(), derivation.target, derivation.best);
    text += fmt::format("into {}:\n{}", name_of(context, *derivation.target),
                        Match(context, derivation.clause, derivation.row, output).explain());
    const auto is_own = [&](const Read& read) {
      return read.monotone && std::ranges::count(recursion, read.relation, &Derivation::target) > 0;
    };
    if (std::ranges::any_of(reads_of(context, derivation.clause), is_own)) text += chooser.describe();
  }
  return text;
}

}  // namespace

void run_closure(Context& context, std::span<const Statement> statements, const Refresh& refresh,
                 const SourcesOf& sources_of) {
  const std::vector<Prepared> members = prepare(context, statements, sources_of);
  // Members that no later one can disturb are run to their end first.
  const std::vector<std::size_t> last = last_influences(members);
  for (std::size_t begin = 0, end = 0; begin < members.size(); begin = end) {
    for (std::size_t reach = begin; end <= reach; ++end) reach = std::max(reach, last[end]);
    run_together(context, std::span(members).subspan(begin, end - begin), refresh);
  }
}

std::string explain_statement(Context& context, const Statement& statement, const Refresh& refresh,
                              const SourcesOf& sources_of) {
  const std::vector<Prepared> members = prepare(context, {&statement, 1}, sources_of);
  refresh_reads(members, refresh);
  std::string text;
  if (const auto recursions = as_recursions(context, members)) {
    for (const std::vector<Derivation>& recursion : *recursions) text += explain_recursion(context, recursion);
    return text;
  }
  Bits columns = unknowns_passed(statement);
  for (const Unknown unknown : statement.order) columns.add(unknown);
  for (const Clause& clause : members.front().clauses) {
    Output output(static_cast<std::uint32_t>(operands_of(columns).size()));
    text += "solutions:\n" + Match(context, clause, operands_of(columns), output).explain();
  }
  if (has_choice(statement))
    text += "  an agenda keeps the open boxes in order, apart for terms that share no unknown\n";
  if (!statement.right.empty()) text += "  each later round routes what has changed\n";
  return text;
}

}  // namespace associon::matcher
