#include "matcher/schedule/right_side.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "matcher/form/function.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"
#include "matcher/recursion/best_first.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

// The order of the language, which unlike `<` also compares values of different kinds.
constexpr Function kCompare{"compare", 2, 2, [](Call& call) {
                              return Scalar::of_integer(call.dictionary.compare(
                                  call.operands[0].to_id(call.dictionary), call.operands[1].to_id(call.dictionary)));
                            }};

}  // namespace

Bits unknowns_passed(const Statement& statement) {
  Bits passed;
  for (const Effect& effect : statement.right) {
    Bits used = unknowns_of(Literal(effect.term)) | free_unknowns(effect.pattern);
    for (const Unknown local : effect.pattern.locals) used.remove(local);
    passed |= used;
  }
  return passed;
}

Term add_match(Query& query, const Effect& effect, bool stored_only) {
  Term term = effect.term;
  term.negated = false;
  term.stored_only = stored_only;
  if (term.name.is_any()) term.name = Operand::unknown(add_unknown(query));
  for (Operand& component : term.components) {
    if (component.is_any()) component = Operand::unknown(add_unknown(query));
  }
  query.left.literals.emplace_back(term);
  query.left.literals.insert(query.left.literals.end(), effect.pattern.literals.begin(), effect.pattern.literals.end());
  return term;
}

void add_unsatisfied(Query& query, const Effect& effect) {
  if (effect.term.negated) {
    add_match(query, effect, true);
    return;
  }
  Term term = effect.term;
  term.stored_only = true;
  if (effect.best == Best::No) {
    term.negated = true;
    query.left.literals.emplace_back(std::move(term));
    return;
  }
  const Operand held = Operand::unknown(add_unknown(query));
  Expression order =
      Expression::of(Op::Call, {Expression::of(held), Expression::of(std::exchange(term.components.back(), held))});
  order.function = &kCompare;
  Test as_good{Expression::of(effect.best == Best::Least ? Op::LessEqual : Op::GreaterEqual,
                              {std::move(order), Expression::of(Operand::constant(0))})};
  query.left.literals.emplace_back(
      None{std::make_shared<Body>(Body{{std::move(term), std::move(as_good)}, {held.value}})});
}

// Finds the rows for one right term. If its name is an unknown, that is their first column.
struct RightSide::Action {
  Action(Context& context, const Statement& statement, const Effect& own, const Slot& solutions)
      : effect(own), general{{}, statement.unknowns, {}, statement.place} {
    const Term term = effect.term.negated ? add_match(general, effect, true) : effect.term;
    std::vector<Operand> row = columns_of(term);
    if (!term.name.is_constant()) row.insert(row.begin(), term.name);
    special.emplace(context, general);
    output.emplace(static_cast<std::uint32_t>(row.size()));
    for (Clause& clause : make_clauses(context, special->query())) {
      clause.slots.push_back(solutions);
      matches.push_back(std::make_unique<Match>(context, std::move(clause), row, *output));
    }
  }

  const Effect& effect;
  Query general;
  std::optional<Specialised> special;
  std::optional<Output> output;
  std::vector<std::unique_ptr<Match>> matches;
};

RightSide::RightSide(Context& context, const Statement& statement, const std::vector<Operand>& columns)
    : context_(context), solutions_(static_cast<std::uint32_t>(columns.size())) {
  for (const bool removing : {true, false}) {
    for (const Effect& effect : statement.right) {
      if (effect.term.negated == removing)
        actions_.push_back(
            std::make_unique<Action>(context, statement, effect, Slot{&solutions_, columns, false, true}));
    }
  }
}

RightSide::~RightSide() = default;

bool RightSide::outdated() const {
  return std::ranges::any_of(actions_, [](const auto& action) { return action->special->outdated(); });
}

void RightSide::apply(const Effect& effect, Id name, Table& rows, Listener changed) {
  if (storage::kind_of(name) != storage::Kind::Name) {
    throw storage::Error(
        storage::Fault::Program,
        fmt::format("an associon begins with a name, not with {}", storage::value_text(context_.dictionary(), name)),
        effect.term.place);
  }
  Relation& relation = context_.stored(name, static_cast<std::uint32_t>(effect.term.components.size()));
  if (effect.term.negated) {
    relation.erase(rows);
  } else if (effect.best == Best::No) {
    relation.insert(rows);
  } else {
    changed(relation, keep_best(context_.dictionary(), effect.best, relation, rows), false);
  }
  changed(relation, rows, !effect.term.negated);
}

void RightSide::fire(Table&& solutions, Listener changed) {
  solutions_.replace(std::move(solutions));
  for (const auto& action : actions_) {
    for (const auto& match : action->matches) match->run();
  }
  solutions_.clear();
  for (const auto& action : actions_) {
    const Effect& effect = action->effect;
    Table rows = action->output->take();
    if (effect.term.name.is_constant()) {
      apply(effect, effect.term.name.value, rows, changed);
      continue;
    }
    std::map<Id, Table> by_name;
    rows.for_each_row(
        [&](Row row) { by_name.try_emplace(row.front(), rows.width() - 1).first->second.insert(row.subspan(1)); });
    for (auto& [name, own] : by_name) apply(effect, name, own, changed);
  }
}

}  // namespace associon::matcher
