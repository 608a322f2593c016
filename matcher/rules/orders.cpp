#include "matcher/rules/orders.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

// A smaller relation is read whole in a few milliseconds.
constexpr std::uint64_t kLarge = 20'000;
// A search may fetch this many rows that it does not need before another order is worth its space.
constexpr double kSpareRows = 2000;

Bits bound_columns(std::span<const Operand> columns, const Bits& bound) {
  Bits result;
  for (std::uint32_t column = 0; column < columns.size(); ++column) {
    if (columns[column].is_constant() || (columns[column].is_unknown() && bound.has(columns[column].value)))
      result.add(column);
  }
  return result;
}

class OrderKeeper {
 public:
  explicit OrderKeeper(Context& context) : context_(context) {}

  // Goes through the clause as a plan for one binding would: always on to the slot with the fewest matches.
  void follow(const Clause& clause, Bits bound, std::optional<std::size_t> skipped = {}) {
    std::vector<Slot> slots = clause.slots;
    if (skipped) slots.erase(slots.begin() + static_cast<std::ptrdiff_t>(*skipped));
    std::vector<const Literal*> conditions = clause.conditions;
    const auto matches = [&](const Slot& slot) {
      if (slot.negated) return unknowns_of(slot.columns).within(bound) ? 0.0 : 1e30;
      return slot.relation->sharing(bound_columns(slot.columns, bound));
    };
    for (;;) {
      // Without this, a group that binds unknowns would be taken for a scan.
      const auto is_due = [&](const Literal* condition) {
        return slots.empty() || !std::holds_alternative<Either>(*condition);
      };
      while (std::erase_if(conditions, [&](const Literal* condition) {
               return is_due(condition) && enter(*clause.query, *condition, bound);
             }) > 0) {
      }
      if (slots.empty()) return;
      const auto next = std::ranges::min_element(slots, {}, matches);
      wanted_.emplace_back(next->relation, bound_columns(next->columns, bound));
      bound |= unknowns_of(next->columns);
      slots.erase(next);
    }
  }

  void follow_changes(const Clause& clause) {
    for (const Read& read : reads_of(context_, clause)) {
      Bits bound = unknowns_of(read.columns);
      if (read.body != nullptr) {
        const Clause inner = make_clause(context_, *clause.query, *read.body);
        follow(inner, bound);
        bound |= inner.outer;
      }
      follow(clause, bound, read.monotone ? read.slot : std::nullopt);
    }
  }

  // Searches by few columns come first: their orders often serve those by more.
  void keep() {
    std::ranges::stable_sort(wanted_, {}, [](const auto& search) { return search.second.count(); });
    for (const auto& [relation, columns] : wanted_) {
      if (relation->size() >= kLarge && !columns.empty() && columns.count() < relation->width() &&
          !is_served(*relation, columns)) {
        context_.store.keep_order(*relation, order_for(*relation, columns));
      }
    }
  }

  void want(Relation& relation, const Bits& columns) { wanted_.emplace_back(&relation, columns); }

 private:
  bool enter(const Query& query, const Literal& condition, Bits& bound) {
    const Bits before = bound;
    if (!try_bind(condition, bound)) return false;
    const auto enter_body = [&](const Body& body) { follow(make_clause(context_, query, body), before); };
    if (const auto* either = std::get_if<Either>(&condition)) std::ranges::for_each(either->branches, enter_body);
    if (const auto* none = std::get_if<None>(&condition)) enter_body(*none->body);
    if (const Expression* expression = expression_of(condition)) enter_bodies(*expression, enter_body);
    return true;
  }

  static void enter_bodies(const Expression& expression, absl::FunctionRef<void(const Body&)> visit) {
    if (expression.body) visit(*expression.body);
    for (const Expression& operand : expression.operands) enter_bodies(operand, visit);
  }

  bool is_served(Relation& relation, const Bits& columns) const {
    return std::ranges::any_of(context_.store.orders(relation), [&](const storage::Order& order) {
      Bits leading;
      for (std::size_t i = 0; i + 1 < order.size() && columns.has(order[i]); ++i) leading.add(order[i]);
      return !leading.empty() && relation.sharing(leading) <= kSpareRows + 4 * relation.sharing(columns);
    });
  }

  // The most telling column leads. The last is one that a table in memory has as its set column, if there is one.
  static storage::Order order_for(Relation& relation, const Bits& columns) {
    storage::Order order;
    columns.for_each([&](std::uint32_t column) { order.push_back(column); });
    std::ranges::stable_sort(order, {}, [&](std::uint32_t column) { return relation.sharing(Bits::only(column)); });
    const auto given = static_cast<std::ptrdiff_t>(order.size());
    (Bits::below(relation.width()) - columns).for_each([&](std::uint32_t column) { order.push_back(column); });
    std::stable_partition(order.begin() + given, order.end(),
                          [&](std::uint32_t column) { return relation.find_table(column) == nullptr; });
    return order;
  }

  Context& context_;
  std::vector<std::pair<Relation*, Bits>> wanted_;
};

}  // namespace

void keep_orders(Context& context, std::span<const Derivation> derivations, const Split* split) {
  OrderKeeper keeper(context);
  if (split == nullptr) {
    for (const Derivation& derivation : derivations) {
      keeper.follow_changes(derivation.clause);
      keeper.follow(
          derivation.clause,
          unknowns_of(std::span(derivation.row).first(derivation.row.size() - (derivation.best != Best::No ? 1 : 0))));
    }
    return keeper.keep();
  }
  const Bits carried = Bits::below(split->target->width()) - Bits::only(split->moving);
  keeper.want(*split->target, carried);
  for (const Derivation* base : split->bases) {
    const Bits moving = unknowns_of(std::span(base->row).subspan(split->moving, 1));
    keeper.follow_changes(base->clause);
    keeper.follow(base->clause, moving);
    keeper.follow(base->clause, unknowns_of(base->row) - moving);
  }
  for (const Split::Edges& part : split->edges) {
    keeper.follow_changes(part.clause);
    keeper.follow(part.clause, Bits::only(part.from));
    keeper.follow(part.clause, Bits::only(part.to));
  }
  keeper.keep();
}

}  // namespace associon::matcher
