#include "matcher/plan/clause.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

constexpr std::size_t kMaxClauses = 16;

Relation& relation_of(Context& context, const Term& term) {
  const auto arity = static_cast<std::uint32_t>(term.components.size());
  return term.stored_only ? context.stored(term.name.value, arity) : context.visible(term.name.value, arity);
}

void add_body(Context& context, const Body& body, Clause& clause) {
  for (const Literal& literal : body.literals) {
    if (const auto* term = std::get_if<Term>(&literal)) {
      Slot slot{&relation_of(context, *term), columns_of(*term), term->negated};
      if (std::ranges::find(clause.slots, slot) == clause.slots.end()) clause.slots.push_back(std::move(slot));
    } else {
      clause.conditions.push_back(&literal);
    }
  }
}

// Whether multiplying it out can help: otherwise it only filters.
bool has_generator(const Either& either) {
  return std::ranges::any_of(either.branches, [](const Body& branch) {
    return std::ranges::any_of(branch.literals, [](const Literal& literal) {
      const auto* term = std::get_if<Term>(&literal);
      return term != nullptr ? !term->negated
                             : !std::holds_alternative<Test>(literal) && !std::holds_alternative<None>(literal);
    });
  });
}

class ReadFinder {
 public:
  ReadFinder(Context& context, std::vector<Read>& reads) : context_(context), reads_(reads) {}

  // `outermost` is null until a body other than an `or` branch is entered.
  void find(const Literal& literal, const Body* outermost) {
    if (const auto* term = std::get_if<Term>(&literal)) {
      reads_.push_back({&relation_of(context_, *term),
                        columns_of(*term),
                        {},
                        outermost == nullptr && !term->negated,
                        outermost,
                        term,
                        term->place});
    } else if (const auto* either = std::get_if<Either>(&literal)) {
      for (const Body& branch : either->branches) find(branch, outermost);
    } else if (const auto* none = std::get_if<None>(&literal)) {
      find(*none->body, outermost != nullptr ? outermost : none->body.get());
    } else if (const Expression* expression = expression_of(literal)) {
      find(*expression, outermost, Operand::any());
    }
  }

 private:
  void find(const Body& body, const Body* outermost) {
    for (const Literal& literal : body.literals) find(literal, outermost);
  }

  // `first` is the first argument if the expression is the map of an image.
  void find(const Expression& expression, const Body* outermost, Operand first) {
    if (expression.op == Op::Relation) {
      const Expression& name = expression.operands.front();
      for (Relation* relation : name.op == Op::Constant ? context_.visible_named(name.value) : context_.all_visible()) {
        std::vector<Operand> columns(relation->width());
        if (columns.size() > 1) columns.front() = first;
        reads_.push_back({relation, std::move(columns), {}, false, outermost, nullptr, expression.place});
      }
    }
    if (expression.body) {
      outermost = outermost != nullptr ? outermost : expression.body.get();
      find(*expression.body, outermost);
    }
    const auto& operands = expression.operands;
    const bool keyed =
        (expression.op == Op::Image || expression.op == Op::Apply) && operands.size() > 1 && is_plain(operands[1]);
    for (std::size_t i = 0; i < operands.size(); ++i) {
      find(operands[i], outermost, keyed && i == 0 ? operand_of(operands[1]) : Operand::any());
    }
  }

  Context& context_;
  std::vector<Read>& reads_;
};

}  // namespace

std::vector<Operand> columns_of(const Term& term) {
  return term.components.empty() ? std::vector{Operand::constant(0)} : term.components;
}

std::vector<Operand> operands_of(const Bits& unknowns) {
  std::vector<Operand> operands;
  unknowns.for_each([&](Unknown unknown) { operands.push_back(Operand::unknown(unknown)); });
  if (operands.empty()) operands.push_back(Operand::constant(0));
  return operands;
}

Clause make_clause(Context& context, const Query& query, const Body& body) {
  Clause clause{&query};
  if (&body != &query.left) clause.outer = free_unknowns(body);
  add_body(context, body, clause);
  return clause;
}

std::vector<Clause> make_clauses(Context& context, const Query& query) {
  std::vector<Clause> clauses{make_clause(context, query, query.left)};
  for (std::size_t next = 0; next < clauses.size();) {
    auto& conditions = clauses[next].conditions;
    const auto found = std::ranges::find_if(conditions, [&](const Literal* literal) {
      const auto* either = std::get_if<Either>(literal);
      // A lone group adds clauses without multiplying them.
      const bool lone = clauses.size() == 1 && conditions.size() == 1;
      return either != nullptr && has_generator(*either) &&
             (lone || clauses.size() + either->branches.size() <= kMaxClauses + 1);
    });
    if (found == conditions.end()) {
      ++next;
      continue;
    }
    const auto& either = std::get<Either>(**found);
    conditions.erase(found);
    const Clause rest = std::move(clauses[next]);
    clauses.erase(clauses.begin() + static_cast<std::ptrdiff_t>(next));
    for (const Body& branch : either.branches) add_body(context, branch, clauses.emplace_back(rest));
  }
  return clauses;
}

std::optional<Bits> bound_by(const Clause& clause, Bits given) {
  Bits needed;
  for (const Slot& slot : clause.slots) (slot.negated ? needed : given) |= unknowns_of(slot.columns);
  for (bool all = false; !all;) {
    const Bits before = given;
    all = true;
    for (const Literal* condition : clause.conditions) all = try_bind(*condition, given) && all;
    if (!all && given == before) return std::nullopt;
  }
  return needed.within(given) ? std::optional(given) : std::nullopt;
}

bool can_fail(const Clause& clause) {
  return std::ranges::any_of(clause.conditions, [](const Literal* condition) { return can_fail(*condition); });
}

bool is_pure(const Clause& clause) {
  return std::ranges::all_of(clause.conditions, [](const Literal* literal) { return is_pure(*literal); });
}

std::vector<Read> reads_of(Context& context, const Clause& clause) {
  std::vector<Read> reads;
  for (std::size_t i = 0; i < clause.slots.size(); ++i) {
    reads.push_back({clause.slots[i].relation, clause.slots[i].columns, i, !clause.slots[i].negated});
  }
  for (const Literal* condition : clause.conditions) ReadFinder(context, reads).find(*condition, nullptr);
  return reads;
}

}  // namespace associon::matcher
