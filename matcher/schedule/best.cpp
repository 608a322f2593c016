#include "matcher/schedule/best.hpp"

#include <algorithm>

#include "matcher/boxes/output.hpp"
#include "matcher/expression/function.hpp"
#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

bool is_positive_constant(const Expression& expression) {
  if (expression.op == Op::Real) return is_positive_constant(expression.operands.front());
  return expression.op == Op::Constant && expression.value < storage::kFirstName;
}

// Whether the expression never falls when the `fed` unknowns rise.
bool rises_with(const Expression& expression, const Bits& fed) {
  if (expression.op == Op::Variable || !unknowns_of(expression).meets(fed)) return true;
  const auto& operands = expression.operands;
  const bool all = std::ranges::all_of(operands, [&](const Expression& operand) { return rises_with(operand, fed); });
  switch (expression.op) {
    case Op::Add:
    case Op::Real:
      return all;
    case Op::Subtract:
      return all && !unknowns_of(operands[1]).meets(fed);
    case Op::Multiply:
      return all && std::ranges::any_of(operands, is_positive_constant);
    case Op::Divide:
    case Op::Div:
      return all && is_positive_constant(operands[1]);
    case Op::Call:
      return all && (expression.function == find_function("min") || expression.function == find_function("max"));
    default:
      return false;
  }
}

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

  bool monotone = true;

 private:
  void spread(const Literal& literal) {
    const Bits fresh = unknowns_of(literal) - fed_;
    if (!unknowns_of(literal).meets(fed_) || fresh.empty()) return;
    if (const auto* bind = std::get_if<Bind>(&literal);
        bind != nullptr && (fresh.has(bind->unknown) || bind->value.op == Op::Variable)) {
      monotone = monotone && rises_with(bind->value, fed_);
      fed_.add(fresh.has(bind->unknown) ? bind->unknown : bind->value.value);
    } else if (const auto* unpack = std::get_if<Unpack>(&literal)) {
      monotone = false;
      if (fed_.has(unpack->whole)) fed_ |= fresh;
      fed_.add(unpack->whole);
    } else {
      return;
    }
    binders_.insert(&literal);
  }

  // Whether the condition still holds for a better value.
  bool is_bound(const Expression& condition) {
    if (!unknowns_of(condition).meets(fed_)) return true;
    if (condition.op == Op::And || condition.op == Op::Or) {
      return std::ranges::all_of(condition.operands, [&](const Expression& operand) { return is_bound(operand); });
    }
    const bool less = condition.op == Op::Less || condition.op == Op::LessEqual;
    if (!less && condition.op != Op::Greater && condition.op != Op::GreaterEqual) return false;
    const std::size_t side = less == (best_ == Best::Least) ? 0 : 1;
    monotone = monotone && rises_with(condition.operands[side], fed_);
    return !unknowns_of(condition.operands[1 - side]).meets(fed_);
  }

  const Derivation& derivation_;
  Best best_;
  Bits fed_;
  absl::flat_hash_set<const Literal*> binders_;
};

}  // namespace

Table keep_best(const storage::Dictionary& dictionary, Best best, Relation& relation, Table& rows) {
  const std::uint32_t last = relation.width() - 1;
  if (rows.set_column() != last) rows = rows.copy(last);
  relation.fetch_keys_of(rows);
  const Table& present = relation.table(last);
  Table winners(relation.width());
  Table beaten(relation.width());
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    if (entry + 16 < rows.entry_count()) present.prefetch(rows.key(entry + 16));
    if (entry + 8 < rows.entry_count()) present.prefetch_entry(rows.key(entry + 8));
    if (rows.image(entry).empty()) continue;
    const Id value = best_of(dictionary, best, rows.image(entry));
    const IdSet& old = present.find(rows.key(entry));
    if (!old.empty() && compare_best(dictionary, best, best_of(dictionary, best, old), value) <= 0) continue;
    const Block block = storage::block_of(value);
    winners.add(rows.key(entry), {&block, 1});
    old.for_each_run([&](Run run) { beaten.add(rows.key(entry), run); });
  }
  rows = std::move(winners);
  relation.insert_absent(rows, false);
  relation.erase(beaten);
  return beaten;
}

BestUse best_use(Context& context, std::span<const Derivation> recursion) {
  absl::flat_hash_map<const Relation*, Best> kinds;
  for (const Derivation& derivation : recursion) {
    if (derivation.best != Best::No) kinds[derivation.target] = derivation.best;
  }
  BestUse use;
  for (const Derivation& derivation : kinds.empty() ? recursion.first(0) : recursion) {
    for (const Read& read : reads_of(context, derivation.clause)) {
      const auto kind = kinds.find(read.relation);
      if (kind == kinds.end() || (read.monotone && read.columns.back().is_any())) continue;
      if (!read.slot || !read.monotone || !read.columns.back().is_unknown()) return {false, &derivation};
      Feed feed(derivation, kind->second, read.columns.back().value);
      if (!feed.is_allowed(derivation.clause.slots[*read.slot])) return {false, &derivation};
      use.monotone = use.monotone && feed.monotone;
    }
  }
  return use;
}

bool BestQueue::Better::operator()(Id a, Id b) const { return compare_best(*dictionary, best, a, b) < 0; }

void BestQueue::exchange(Table& rows) {
  if (waiting_.empty() && rows.size() <= batch_) return;
  Table next(rows.width());
  rows.for_each_row([&](Row row) {
    // Only arithmetic is known to be monotone: joining names or tuples is not.
    if (storage::kind_of(row.back()) != storage::Kind::Number) {
      next.insert(row);
    } else {
      auto& same = waiting_[row.back()];
      same.insert(same.end(), row.begin(), row.end());
    }
  });
  auto end = waiting_.begin();
  for (; end != waiting_.end() && next.size() < batch_; ++end) next.insert_rows(end->second);
  waiting_.erase(waiting_.begin(), end);
  rows = std::move(next);
}

void BestQueue::report(std::uint64_t stored, std::uint64_t beaten) {
  if (beaten * 16 > stored) {
    batch_ = std::max(kSmallestBatch, batch_ / 2);
  } else if (!waiting_.empty()) {
    batch_ += batch_ / 8;
  }
}

}  // namespace associon::matcher
