#include "matcher/views/view_book.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "matcher/maintain/rules.hpp"
#include "matcher/views/gather.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

using Names = absl::flat_hash_set<Id>;

void for_each_head(const Definition& definition, absl::FunctionRef<void(const Statement&, const Term&)> visit) {
  if (definition.is == Definition::Is::Trigger) return;
  for (const Statement& statement : definition.statements) {
    for (const Effect& effect : statement.right) visit(statement, effect.term);
  }
}

bool derives_one_of(const Definition& definition, const Names& names) {
  bool derives = false;
  for_each_head(definition, [&](const Statement&, const Term& head) { derives |= names.contains(head.name.value); });
  return derives;
}

// Stratifying them as rules finds the faults. Nothing reads the strata, so nothing is derived.
void check_as_rules(Context& context, ViewBook::Definitions definitions) {
  std::erase_if(definitions, [](const auto& definition) {
    return definition->is == Definition::Is::Trigger ||
           (definition->is == Definition::Is::Rule && definition->statements.front().right.empty());
  });
  Context trial(context.store, {});
  trial.reserve_names_of(context);
  Rules(trial).redefine(definitions);
}

// The names whose rules read, however indirectly, one of the `changed` names. A Soufflé program is left as it is.
Names names_of_affected_rules(const ViewBook::Definitions& definitions, Names changed) {
  Names of_programs;
  for (const auto& definition : definitions) {
    if (definition->is == Definition::Is::Program)
      for_each_head(*definition, [&](const Statement&, const Term& head) { of_programs.insert(head.name.value); });
  }
  Names affected;
  for (bool grown = true; std::exchange(grown, false);) {
    for (const auto& definition : definitions) {
      if (definition->is == Definition::Is::Program) continue;
      for_each_head(*definition, [&](const Statement& rule, const Term& head) {
        const Id name = head.name.value;
        if (affected.contains(name) || of_programs.contains(name)) return;
        if (!reads_one_of(rule, [&](Id read) { return changed.contains(read); })) return;
        affected.insert(name);
        grown |= changed.insert(name).second;
      });
    }
  }
  return affected;
}

}  // namespace

void ViewBook::set_definitions(const Definitions& definitions) {
  if (definitions == definitions_) return;
  definitions_ = definitions;
  ++version_;
  views_.reset();
  names_.clear();
  heads_.clear();
  for (const auto& definition : definitions_) {
    if (definition->is != Definition::Is::View) continue;
    for_each_head(*definition, [&](const Statement&, const Term& head) {
      names_.insert(head.name.value);
      heads_.push_back(predicate_of(head));
      // An unknown in first place goes through the relations that have been made.
      context_.stored(head.name.value, heads_.back().second);
    });
  }
  std::ranges::sort(heads_);
  heads_.erase(std::unique(heads_.begin(), heads_.end()), heads_.end());
}

void ViewBook::check() const {
  if (empty()) return;
  absl::flat_hash_map<Id, const Definition*> first;
  for (const auto& definition : definitions_) {
    for_each_head(*definition, [&](const Statement& statement, const Term& head) {
      const Definition& earlier = *first.try_emplace(head.name.value, definition.get()).first->second;
      const bool was_view = earlier.is == Definition::Is::View;
      if (was_view == (definition->is == Definition::Is::View)) return;
      throw storage::Error(storage::Fault::Program,
                           fmt::format("the rules of {} must all be views or none, but {} is {}",
                                       storage::value_text(context_.dictionary(), head.name.value), earlier.name,
                                       was_view ? "a view" : "not"),
                           statement.place,
                           fmt::format("write `{}` here too, or .drop the other", was_view ? "view" : "rule"));
    });
  }
  check_as_rules(context_, definitions_);
}

std::shared_ptr<const Views> ViewBook::views() {
  // Gathering can make relations, which the views may have to cover.
  while (!views_ || (!empty() && relations_seen_ != context_.store.relations().size())) {
    relations_seen_ = context_.store.relations().size();
    views_ = gather_views(context_, definitions_, names_, {});
  }
  return views_;
}

std::shared_ptr<const Views> ViewBook::views_with_rules_of(Names names) const {
  names.insert(names_.begin(), names_.end());
  return gather_views(context_, definitions_, names, {});
}

std::shared_ptr<const Views> ViewBook::views_with(std::span<const Statement> local_rules) {
  if (local_rules.empty()) return views();
  const auto local = std::make_shared<const Definition>(
      Definition{Definition::Is::View, "with", {local_rules.begin(), local_rules.end()}});
  Names local_names;
  for_each_head(*local, [&](const Statement&, const Term& head) {
    local_names.insert(head.name.value);
    context_.stored(head.name.value, predicate_of(head).second);
  });
  Names names = names_of_affected_rules(definitions_, local_names);
  names.insert(names_.begin(), names_.end());

  Definitions involved;
  std::ranges::copy_if(definitions_, std::back_inserter(involved),
                       [&](const auto& definition) { return derives_one_of(*definition, names); });
  involved.push_back(local);
  check_as_rules(context_, std::move(involved));
  return gather_views(context_, definitions_, names, local);
}

}  // namespace associon::matcher
