#include "matcher/views/deferral.hpp"

#include <algorithm>
#include <bit>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

// The searches together may derive this many rows for each one of the largest relation.
constexpr std::uint64_t kSearchesBeforeDeriving = 64;
// A larger program is not looked into, since that would cost each read.
constexpr std::size_t kMostRulesToDefer = 500;

// A program's relations wait for their first read anyway. A rule must not hide a failure, or a recursion without end,
// from the sentence that causes it.
bool can_wait(const Definition& definition, const Statement& rule, const Effect& effect) {
  if (effect.term.negated || effect.unites || effect.best != Best::No) return false;
  return std::ranges::all_of(rule.left.literals, [&](const Literal& literal) {
    if (definition.is == Definition::Is::Program) return is_pure(literal);
    bool builds = false;
    for_each_literal(literal, [&](const Literal& inner) { builds = builds || std::holds_alternative<Unpack>(inner); });
    for_each_expression(literal, [&](const Expression& node) { builds = builds || node.op == Op::Tuple; });
    return !builds && !can_fail(literal);
  });
}

}  // namespace

std::uint64_t largest_size(const storage::Store& store) {
  std::uint64_t largest = 0;
  for (const Relation* relation : store.relations()) largest = std::max(largest, relation->size());
  return largest;
}

Deferral::Names names_that_can_wait(std::span<const std::shared_ptr<const Definition>> definitions,
                                    absl::FunctionRef<bool(Predicate)> is_underived) {
  Deferral::Names names;
  Deferral::Names refused;
  std::size_t rules = 0;
  for (const auto& definition : definitions) {
    if (definition->is != Definition::Is::Rule && definition->is != Definition::Is::Program) continue;
    if ((rules += definition->statements.size()) > kMostRulesToDefer) return {};
    for (const ChoiceDomain& choice : definition->choices) refused.insert(choice.name);
    for (const Statement& rule : definition->statements) {
      for (const Effect& effect : rule.right) {
        const bool waits = is_underived(predicate_of(effect.term)) && can_wait(*definition, rule, effect);
        (waits ? names : refused).insert(effect.term.name.value);
      }
    }
  }
  for (const Id name : refused) names.erase(name);
  return names;
}

const Deferral::Names& Deferral::names() {
  static const Names kNone;
  if (context_.store.disk() != nullptr || context_.settings.max_rounds != 0) return kNone;
  Rules::Stale stale = rules_.stale();
  if (stale.empty()) return kNone;
  const std::uint64_t largest = largest_size(context_.store);
  if (largest < kRowsWorthDeferring || spent_ > kSearchesBeforeDeriving * largest) return kNone;
  const auto magnitude = static_cast<unsigned>(std::bit_width(largest));
  if (version_ == book_.version() && magnitude_ == magnitude && stale_ == stale) return names_;
  version_ = book_.version();
  magnitude_ = magnitude;
  stale_ = std::move(stale);

  const Names all = names_that_can_wait(book_.definitions(), [this](Predicate head) {
    return stale_.contains(context_.find_visible(head.first, head.second));
  });
  names_ = large_recursions(all);
  for (bool grown = !names_.empty(); std::exchange(grown, false);) {
    for (const auto& definition : book_.definitions()) {
      for (const Statement& rule : definition->statements) {
        if (!reads_one_of(rule, [this](Id name) { return names_.contains(name); })) continue;
        for (const Effect& effect : rule.right) {
          const Id name = effect.term.name.value;
          grown |= (all.contains(name) || book_.has(name)) && names_.insert(name).second;
        }
      }
    }
  }
  return names_;
}

Deferral::Names Deferral::large_recursions(const Names& candidates) const {
  // What is yet to be derived may be large too.
  const auto is_large = [&](Id name) {
    return book_.has(name) || std::ranges::any_of(context_.visible_named(name), [&](const Relation* relation) {
             return relation->size() >= kRowsWorthDeferring || stale_.contains(relation);
           });
  };
  Names names;
  if (candidates.empty()) return names;
  const std::shared_ptr<const Views> views = book_.views_with_rules_of(candidates);
  for (const auto& [predicate, view] : views->by_predicate) {
    const Id own = predicate.first;
    const auto reads_large = [&](const View::Rule& rule) {
      return reads_one_of(rule, [&](Id name) { return name != own && is_large(name); });
    };
    if (view.recursive && candidates.contains(own) && std::ranges::any_of(view.rules, reads_large)) names.insert(own);
  }
  return names;
}

}  // namespace associon::matcher
