#include "query/souffle/lower/ids.hpp"

#include <algorithm>
#include <array>

#include "matcher/form/unknowns.hpp"
#include "query/souffle/foreign/linkage.hpp"
#include "query/souffle/functors/functors.hpp"

namespace associon::query::souffle {

bool shows_ids(const matcher::Definition& definition) {
  const Functor& ord = functor_named("ord");
  const std::array showing{&ord.at(Sort::Symbol), &ord.at(Sort::Record), &ord.at(Sort::Algebraic),
                           &functor_named("as").at(Sort::Symbol), &functor_named("autoinc").at(Sort::Signed)};
  bool found = false;
  for (const matcher::Statement& statement : definition.statements) {
    for (const matcher::Literal& literal : statement.left.literals) {
      matcher::for_each_expression(literal, [&](const matcher::Expression& node) {
        found |= std::ranges::count(showing, node.function) != 0 ||
                 (node.function != nullptr && Linkage::is_stateful(*node.function));
      });
    }
  }
  return found;
}

}  // namespace associon::query::souffle
