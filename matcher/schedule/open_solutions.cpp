#include "matcher/schedule/open_solutions.hpp"

#include <algorithm>

#include "matcher/schedule/right_side.hpp"

namespace associon::matcher {
namespace {

std::vector<Operand> solution_columns(const Statement& statement) {
  std::vector<Operand> columns;
  Bits rest = unknowns_passed(statement);
  if (statement.right.empty() || has_choice(statement)) {
    for (const Unknown unknown : statement.order) {
      columns.push_back(Operand::unknown(unknown));
      rest.remove(unknown);
    }
  }
  if (!rest.empty() || columns.empty()) std::ranges::copy(operands_of(rest), std::back_inserter(columns));
  return columns;
}

// Whether the left side itself says that the right term does not hold: it finds the associon that is to be removed, or
// the absence of the one to be created.
bool is_never_satisfied(const Context& context, const Statement& statement, const Effect& effect) {
  const Term& right = effect.term;
  if (!right.name.is_constant() || !effect.pattern.literals.empty() || effect.best != Best::No) return false;
  if (context.derived.contains(std::pair(right.name.value, static_cast<std::uint32_t>(right.components.size()))))
    return false;
  const auto agrees = [&](Operand left, Operand own) { return left == own || (left.is_any() && !right.negated); };
  return std::ranges::any_of(statement.left.literals, [&](const Literal& literal) {
    const auto* term = std::get_if<Term>(&literal);
    return term != nullptr && term->negated != right.negated && !term->longer && term->name == right.name &&
           std::ranges::equal(term->components, right.components, agrees);
  });
}

}  // namespace

OpenSolutions::OpenSolutions(Context& context, const Statement& statement, bool satisfied, std::function<void()> wake)
    : context_(context),
      statement_(statement),
      columns_(solution_columns(statement)),
      satisfied_(satisfied),
      inboxes_(std::move(wake)),
      found_(static_cast<std::uint32_t>(columns_.size())) {
  const auto add_opening = [&]() -> Query& {
    return openings_.emplace_back(std::make_unique<Opening>(Opening{statement}))->general;
  };
  const auto always_open = [&](const Effect& effect) { return is_never_satisfied(context, statement, effect); };
  if (statement.right.empty() || std::ranges::any_of(statement.right, always_open)) {
    add_opening();
  } else {
    for (const Effect& effect : statement.right) add_unsatisfied(add_opening(), effect);
  }
  std::vector<Unknown> unknowns;
  for (const Operand column : columns_) unknowns.push_back(column.value);
  const bool chooses = has_choice(statement) && !statement.right.empty();
  for (const auto& opening : openings_) {
    for (Clause& clause : make_clauses(context, opening->special.emplace(context, opening->general).query())) {
      for (const Read& read : reads_of(context, clause)) {
        if (std::ranges::find(reads_, read.relation) == reads_.end()) reads_.push_back(read.relation);
      }
      if (chooses) {
        agendas_.push_back(std::make_unique<Agenda>(context, inboxes_, std::move(clause), unknowns));
      } else {
        routers_.push_back(std::make_unique<Router>(context, inboxes_, std::move(clause), columns_, found_));
      }
    }
  }
  for (const Relation* relation : reads_) was_visible_.push_back(context.is_visible(*relation));
  inboxes_.pause(chooses || !satisfied);
}

bool OpenSolutions::outdated() const {
  for (std::size_t i = 0; i < reads_.size(); ++i) {
    if (context_.is_visible(*reads_[i]) != was_visible_[i]) return true;
  }
  return std::ranges::any_of(openings_, [](const auto& opening) { return opening->special->outdated(); });
}

Table OpenSolutions::next(std::uint64_t round, StatementStats& stats) {
  inboxes_.pause(false);
  stats.routings += inboxes_.deliver();
  for (const auto& router : routers_) satisfied_ ? router->run_changes() : router->run_whole();
  satisfied_ = true;
  Table solutions = found_.take();
  std::vector<Id> rows;
  std::size_t choices = 0;
  for (const auto& agenda : agendas_) choices += agenda->choose(round, rows) ? 1 : 0;
  if (choices > 1) Choice(context_).apply(statement_, round, columns_.size(), rows);
  solutions.insert_rows(rows);
  return solutions;
}

}  // namespace associon::matcher
