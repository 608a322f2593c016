// `?v = f(?a)` and `?s = f{?a}`, where ?a goes through the keys of f.
#include <algorithm>
#include <memory>
#include <utility>

#include "matcher/form/function.hpp"
#include "query/language/analysis/pattern.hpp"
#include "query/language/lowering/lowerer.hpp"

namespace associon::query::language {
namespace {

using matcher::Expression;
using matcher::Op;
using matcher::Operand;

Expression integer(std::int32_t n) { return Expression::of(Operand::constant(storage::small_id(n))); }

}  // namespace

bool Lowerer::goes_through(const Node& map) const {
  return (map.is == Is::Apply || map.is == Is::Image) &&
         std::ranges::any_of(map.parts, [&](const Node& part) { return bindings_.binders.contains(&part); });
}

void Lowerer::add_keys(const Node& map, const Node& result, Body& body) {
  if (!goes_through(map)) return;
  for (std::size_t i = 1; i < map.parts.size(); ++i) {
    if (!bindings_.binders.contains(&map.parts[i])) continue;
    const Unknown key = match_unknown(map.parts[i], body);
    if (i == 1 && map.parts[0].is == Is::Relation) {
      add_stored_keys(map.parts[0], key, body);
    } else {
      body.literals.emplace_back(matcher::Member{key, keys_of(map, i)});
    }
  }
  // A tuple can begin with a key and still be no part of the map.
  if (map.is == Is::Image && !has_any(result)) {
    const Expression empty = Expression::of(Operand::constant(environment_.dictionary.set({})));
    body.literals.emplace_back(matcher::Test{Expression::of(Op::NotEqual, {plain(result), empty}, map.place)});
  }
}

// Both (f, a, b) and (f, <a, b>) give f the key a.
void Lowerer::add_stored_keys(const Node& relation, Unknown key, Body& body) {
  const Operand name = Operand::constant(environment_.dictionary.name(relation.text));
  Body longer;
  longer.literals.emplace_back(
      matcher::Term{.name = name, .components = {Operand::unknown(key)}, .longer = true, .place = relation.place});
  Body single;
  const Unknown tuple = fresh(single);
  single.literals.emplace_back(
      matcher::Term{.name = name, .components = {Operand::unknown(tuple)}, .place = relation.place});
  add_first_component(tuple, key, single);
  body.literals.emplace_back(matcher::Either{{std::move(longer), std::move(single)}});
}

void Lowerer::add_first_component(Unknown tuple, Unknown first, Body& body) const {
  const Expression whole = Expression::of(Operand::unknown(tuple));
  body.literals.emplace_back(matcher::Test{is_of_kind(whole, "tuple")});
  body.literals.emplace_back(matcher::Bind{first, Expression::of(Op::Apply, {whole, integer(1)})});
}

// The values that an argument can have, given those before it. The keys of a tuple or a name are its positions.
Expression Lowerer::keys_of(const Node& map, std::size_t argument) {
  const auto before = [&] {
    return argument == 1 ? expression(map.parts[0]) : operation(Op::Image, map, std::span(map.parts).first(argument));
  };
  Body members;
  const Unknown tuple = fresh(members);
  const Unknown first = fresh(members);
  members.literals.emplace_back(matcher::Member{tuple, before()});
  add_first_component(tuple, first, members);
  Expression keys = Expression::of(Op::Former, {Expression::of(Operand::unknown(first))}, map.place);
  keys.body = std::make_shared<const Body>(std::move(members));
  if (map.is != Is::Apply || map.parts.size() > 2) return keys;
  const Expression end = Expression::of(Op::Add, {Expression::of(Op::Size, {before()}, map.place), integer(1)});
  const Expression positions = Expression::of(Op::Range, {integer(1), end});
  return Expression::of(Op::If, {is_of_kind(before(), "set"), std::move(keys), positions}, map.place);
}

Expression Lowerer::is_of_kind(Expression value, std::string_view kind) const {
  const Place place = value.place;
  Expression call = Expression::of(Op::Call, {std::move(value)}, place);
  call.function = matcher::find_function("kind");
  const Expression name = Expression::of(Operand::constant(environment_.dictionary.name(kind)));
  return Expression::of(Op::Equal, {std::move(call), name}, place);
}

}  // namespace associon::query::language
