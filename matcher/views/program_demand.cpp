#include "matcher/views/program_demand.hpp"

#include <algorithm>

#include "matcher/views/deferral.hpp"
#include "matcher/views/gather.hpp"

namespace associon::matcher {
namespace {

// Each attempt leaves out the recursions that the one before could not search.
constexpr int kMostAttempts = 4;

bool derives_any(const Statement& rule, absl::FunctionRef<bool(Id)> test) {
  return std::ranges::any_of(rule.right, [&](const Effect& effect) { return test(effect.term.name.value); });
}

Deferral::Names needed_for(const Definition& program, std::span<Relation* const> wanted) {
  Deferral::Names needed;
  for (const Relation* relation : wanted) needed.insert(relation->key().name);
  for (bool grown = true; std::exchange(grown, false);) {
    for (auto rule = program.statements.rbegin(); rule != program.statements.rend(); ++rule) {
      if (!derives_any(*rule, [&](Id name) { return needed.contains(name); })) continue;
      for_each_name_read(*rule, [&](const NameRead& read) { grown |= read.name && needed.insert(*read.name).second; });
    }
  }
  return needed;
}

// The candidates that are recursive, and those that pass their rows on.
Deferral::Names recursions_and_readers(const Views& all, const Deferral::Names& candidates) {
  Deferral::Names names;
  const auto reads_names = [&](const View::Rule& rule) {
    return reads_one_of(rule, [&](Id name) { return names.contains(name); });
  };
  for (bool grown = true; std::exchange(grown, false);) {
    for (const auto& [predicate, view] : all.by_predicate) {
      if (!candidates.contains(predicate.first) || names.contains(predicate.first)) continue;
      if (view.recursive || std::ranges::any_of(view.rules, reads_names)) grown = names.insert(predicate.first).second;
    }
  }
  return names;
}

}  // namespace

ProgramDemand::ProgramDemand(Context& context, const std::shared_ptr<const Definition>& program,
                             std::span<Relation* const> wanted) {
  if (context.settings.max_rounds != 0 || largest_size(context.store) < Deferral::kRowsWorthDeferring) return;
  Deferral::Names candidates = names_that_can_wait({&program, 1}, [](Predicate) { return true; });
  if (candidates.empty()) return;
  const Deferral::Names needed = needed_for(*program, wanted);
  absl::erase_if(candidates, [&](Id name) { return !needed.contains(name); });
  for (const Relation* relation : wanted) candidates.erase(relation->key().name);
  if (candidates.empty()) return;

  const std::shared_ptr<const Views> all = gather_views(context, {&program, 1}, needed, {});
  for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
    const Deferral::Names names = recursions_and_readers(*all, candidates);
    if (names.empty()) return;
    auto demand = std::make_unique<Demand>(context, gather_views(context, {&program, 1}, names, {}),
                                           DemandOptions{.underived = all});
    Definition definition = *program;
    for (Statement& rule : definition.statements) {
      const bool runs = derives_any(rule, [&](Id name) { return needed.contains(name) && !names.contains(name); });
      if (runs && reads_one_of(rule, [&](Id name) { return names.contains(name); })) rule = demand->rewrite(rule, true);
    }
    if (demand->doubtful().empty()) {
      if (!demand->only_searches()) return;
      for (const Helper& helper : demand->helpers()) definition.statements.push_back(helper.rule);
      demand_ = std::move(demand);
      rewritten_ = std::make_shared<const Definition>(std::move(definition));
      return;
    }
    for (const Predicate& doubtful : demand->doubtful()) {
      for (const auto& [predicate, component] : all->components) {
        if (component == all->components.at(doubtful)) candidates.erase(predicate.first);
      }
    }
  }
}

}  // namespace associon::matcher
