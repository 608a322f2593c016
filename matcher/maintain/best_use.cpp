#include "matcher/maintain/best_use.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

// Follows one best value through a derivation.
class Feed {
 public:
  Feed(const Derivation& derivation, Best best, Unknown value) : derivation_(derivation), best_(best) {
    fed_.add(value);
  }

  bool is_allowed(const Slot& source) {
    for (Bits before; before != fed_;) {
      before = fed_;
      for (const Literal* condition : derivation_.clause.conditions) spread(*condition);
    }
    for (const Slot& slot : derivation_.clause.slots) {
      if (unknowns_of(std::span(slot.columns).first(slot.columns.size() - (&slot == &source ? 1 : 0))).meets(fed_))
        return false;
    }
    const std::span<const Operand> row = derivation_.row;
    if (unknowns_of(row.first(row.size() - (derivation_.best == best_ ? 1 : 0))).meets(fed_)) return false;
    return std::ranges::all_of(derivation_.clause.conditions, [&](const Literal* condition) {
      const auto* test = std::get_if<Test>(condition);
      if (!unknowns_of(*condition).meets(fed_) || binders_.contains(condition)) return true;
      return test != nullptr && is_bound(test->condition);
    });
  }

 private:
  void spread(const Literal& literal) {
    const Bits fresh = unknowns_of(literal) - fed_;
    if (!unknowns_of(literal).meets(fed_) || fresh.empty()) return;
    if (const auto* bind = std::get_if<Bind>(&literal);
        bind != nullptr && (fresh.has(bind->unknown) || bind->value.op == Op::Variable)) {
      fed_.add(fresh.has(bind->unknown) ? bind->unknown : bind->value.value);
    } else if (const auto* unpack = std::get_if<Unpack>(&literal)) {
      if (fed_.has(unpack->whole)) fed_ |= fresh;
      fed_.add(unpack->whole);
    } else {
      return;
    }
    binders_.insert(&literal);
  }

  // Whether the condition still holds for a better value.
  bool is_bound(const Expression& condition) const {
    if (!unknowns_of(condition).meets(fed_)) return true;
    if (condition.op == Op::And || condition.op == Op::Or) {
      return std::ranges::all_of(condition.operands, [&](const Expression& operand) { return is_bound(operand); });
    }
    const bool less = condition.op == Op::Less || condition.op == Op::LessEqual;
    if (!less && condition.op != Op::Greater && condition.op != Op::GreaterEqual) return false;
    const std::size_t side = less == (best_ == Best::Least) ? 0 : 1;
    return !unknowns_of(condition.operands[1 - side]).meets(fed_);
  }

  const Derivation& derivation_;
  Best best_;
  Bits fed_;
  absl::flat_hash_set<const Literal*> binders_;
};

}  // namespace

const Derivation* find_misuse_of_best(Context& context, std::span<const Derivation> recursion) {
  absl::flat_hash_map<const Relation*, Best> kinds;
  for (const Derivation& derivation : recursion) {
    if (derivation.best != Best::No) kinds[derivation.target] = derivation.best;
  }
  for (const Derivation& derivation : kinds.empty() ? recursion.first(0) : recursion) {
    for (const Read& read : reads_of(context, derivation.clause)) {
      const auto kind = kinds.find(read.relation);
      if (kind == kinds.end() || (read.monotone && read.columns.back().is_any())) continue;
      if (!read.slot || !read.monotone || !read.columns.back().is_unknown() ||
          !Feed(derivation, kind->second, read.columns.back().value).is_allowed(derivation.clause.slots[*read.slot]))
        return &derivation;
    }
  }
  return nullptr;
}

}  // namespace associon::matcher
