#include "matcher/demand/names_read.hpp"

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {

void for_each_name_read(const Literal& literal, absl::FunctionRef<void(const NameRead&)> visit) {
  for_each_literal(literal, [&](const Literal& inner) {
    const auto* term = std::get_if<Term>(&inner);
    if (term == nullptr || term->stored_only) return;
    NameRead read;
    if (term->name.is_constant()) read.name = term->name.value;
    if (!term->longer) read.arity = term->components.size();
    visit(read);
  });
  for_each_expression(literal, [&](const Expression& node) {
    if (node.op != Op::Relation) return;
    const Expression& name = node.operands.front();
    visit(name.op == Op::Constant ? NameRead{name.value} : NameRead{});
  });
}

void for_each_name_read(const Query& query, absl::FunctionRef<void(const NameRead&)> visit) {
  for (const Literal& literal : query.left.literals) for_each_name_read(literal, visit);
}

void for_each_name_read(const Statement& statement, absl::FunctionRef<void(const NameRead&)> visit) {
  for_each_name_read(static_cast<const Query&>(statement), visit);
  for (const Effect& effect : statement.right) {
    for (const Literal& literal : effect.pattern.literals) for_each_name_read(literal, visit);
  }
}

}  // namespace associon::matcher
