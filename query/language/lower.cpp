#include "query/language/lower.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "query/language/analysis/pattern.hpp"
#include "query/language/elaborate.hpp"
#include "query/language/lowering/lowerer.hpp"
#include "storage/value/text.hpp"

namespace associon::query::language {

matcher::Statement lower(const Implication& implication, const Environment& environment) {
  if (const auto positional = elaborated(implication, environment)) return lower(*positional, environment);
  Lowerer lowerer(bind_statement(implication.left, implication.right), environment);
  matcher::Statement statement;
  statement.place = implication.place;
  statement.text = implication.text;
  lowerer.add(implication.left, statement.left);
  const std::span<const Node> effects = conjuncts(implication.right);
  const auto never_holds = [](const Node& effect) { return effect.is == Is::Non && effect.parts[0].is == Is::Always; };
  if (std::ranges::none_of(effects, never_holds)) {
    for (const Node& effect : effects) {
      if (effect.is != Is::Always) statement.right.push_back(lowerer.effect(effect, statement.left));
    }
    // `LEFT => ()` has no open solution, whereas no effects at all would assert that it has no solution.
    if (statement.right.empty()) statement.left.literals.emplace_back(matcher::Test{lowerer.truth(false)});
  }
  lowerer.finish(statement);
  return statement;
}

matcher::Query lower(const Ask& ask, const Environment& environment) {
  if (const auto positional = elaborated(ask, environment)) return lower(*positional, environment);
  Lowerer lowerer(bind_query(ask.left, false), environment);
  matcher::Query query{.place = ask.place, .text = ask.text};
  lowerer.add(ask.left, query.left);
  lowerer.finish(query);
  return query;
}

Formula lower(const Node& value, const Environment& environment) {
  if (const auto positional = elaborated(value, environment)) return lower(*positional, environment);
  Lowerer lowerer(bind_value(value), environment);
  Formula formula{lowerer.expression(value), {.place = value.place}};
  lowerer.finish(formula.scope);
  return formula;
}

void assign(const Node& target, storage::Id value, storage::Dictionary& dictionary,
            absl::FunctionRef<void(const std::string&, storage::Id)> set) {
  if (target.is == Is::Variable) return set(target.text, value);
  if (storage::kind_of(value) != storage::Kind::Tuple) {
    throw storage::Error(
        storage::Fault::Program,
        fmt::format("this takes a tuple apart, but the value is {:.80}", storage::value_text(dictionary, value)),
        target.place, "to set one variable, write `let $n = E`");
  }
  storage::Row rest = dictionary.parts(value);
  for (const Node& part : target.parts) {
    const storage::Id first = rest.empty() ? storage::kOm : rest.front();
    if (part.is == Is::Variable) set(part.text, &part == &target.parts.back() ? dictionary.tuple(rest) : first);
    if (!rest.empty()) rest = rest.subspan(1);
  }
}

}  // namespace associon::query::language
