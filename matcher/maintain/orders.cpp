#include "matcher/maintain/orders.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"
#include "matcher/plan/plan.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

class OrderKeeper {
 public:
  explicit OrderKeeper(Context& context) : context_(context) {}

  // Notes what the clause's plan searches by, when any index is to be had.
  void follow(const Clause& clause, const Bits& given, const std::vector<Operand>& row) {
    constexpr double kCountless = 1e12;
    if (clause.slots.empty() && clause.conditions.empty()) return;
    const Plan plan = make_plan(context_, clause, {.output = row, .given = given}, {.runs = kCountless, .bias = 0.0});
    for (const Stage& stage : plan.stages) {
      for (const Step& step : stage.steps) {
        if (step.access.relation != nullptr) wanted_.emplace_back(step.access.relation, step.access.columns);
        if (step.does == Step::Does::Condition) enter(*clause.query, *clause.conditions[step.index], step);
      }
    }
  }

  // Searches by few columns come first: their orders often serve those by more.
  void keep() {
    std::ranges::stable_sort(wanted_, {}, [](const auto& search) { return search.second.count(); });
    for (const auto& [relation, columns] : wanted_) {
      if (context_.store.find(relation->key()) == relation && relation->size() >= tuning.smallest_ordered_relation &&
          !columns.empty() && columns.count() < relation->width() && !is_served(*relation, columns)) {
        context_.store.keep_order(*relation, order_for(*relation, columns));
      }
    }
  }

 private:
  // Inner bodies are planned for what the step will give them and ask of them.
  void enter(const Query& query, const Literal& condition, const Step& step) {
    const auto enter_group = [&](const Body& body) {
      follow(make_clause(context_, query, body), step.bound & free_unknowns(body), operands_of(step.binds));
    };
    const auto enter_aggregate = [&](const Body& body) {
      const Bits given = free_unknowns(body);
      Bits bound = given;
      bind_all(body.literals, bound);
      Bits wanted;
      for (const Unknown local : body.locals) wanted.add(local);
      follow(make_clause(context_, query, body), given, operands_of(wanted & bound));
    };
    if (const auto* either = std::get_if<Either>(&condition)) std::ranges::for_each(either->branches, enter_group);
    if (const auto* none = std::get_if<None>(&condition)) enter_group(*none->body);
    if (const Expression* expression = expression_of(condition)) enter_bodies(*expression, enter_aggregate);
  }

  static void enter_bodies(const Expression& expression, absl::FunctionRef<void(const Body&)> visit) {
    if (expression.body) visit(*expression.body);
    for (const Expression& operand : expression.operands) enter_bodies(operand, visit);
  }

  bool is_served(Relation& relation, const Bits& columns) const {
    return std::ranges::any_of(context_.store.orders(relation), [&](const storage::Order& order) {
      Bits leading;
      for (std::size_t i = 0; i + 1 < order.size() && columns.has(order[i]); ++i) leading.add(order[i]);
      return !leading.empty() && relation.sharing(leading) <= tuning.spare_rows_fetched + 4 * relation.sharing(columns);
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

void keep_orders(Context& context, Upkeep& upkeep) {
  OrderKeeper keeper(context);
  upkeep.for_each_search([&](const Clause& clause, const Bits& given, const std::vector<Operand>& row) {
    keeper.follow(clause, given, row);
  });
  keeper.keep();
}

}  // namespace associon::matcher
