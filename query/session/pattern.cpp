#include "query/session/pattern.hpp"

#include <algorithm>

namespace associon::query {
namespace {

using matcher::Operand;

const matcher::Term& term_of(const matcher::Query& query) {
  for (const matcher::Literal& literal : query.left.literals) {
    if (const auto* term = std::get_if<matcher::Term>(&literal)) return *term;
  }
  throw storage::Error(storage::Fault::Program, "expected a term that an associon can match", query.place);
}

bool is_closed(const matcher::Expression& expression) {
  return expression.op != matcher::Op::Variable && !expression.body &&
         std::ranges::all_of(expression.operands, is_closed);
}

Id value_of(const matcher::Expression& expression, const matcher::Query& query, matcher::Engine& engine) {
  if (query.order.empty() || is_closed(expression)) return engine.evaluate(expression, query);
  throw storage::Error(storage::Fault::Program, "an expression here cannot depend on an unknown",
                       expression.place.known() ? expression.place : query.place,
                       "use values, unknowns and tuple patterns");
}

}  // namespace

Pattern::Pattern(const matcher::Query& query, matcher::Engine& engine) : unknowns_(query.unknowns.size()) {
  const matcher::Term& term = term_of(query);
  parts_.push_back(part_of(term.name, query, engine));
  for (const Operand component : term.components) parts_.push_back(part_of(component, query, engine));
}

Pattern::Part Pattern::part_of(Operand operand, const matcher::Query& query, matcher::Engine& engine) {
  if (!operand.is_unknown()) return {operand};
  for (const matcher::Literal& literal : query.left.literals) {
    if (const auto* bind = std::get_if<matcher::Bind>(&literal); bind != nullptr && bind->unknown == operand.value) {
      return {Operand::constant(value_of(bind->value, query, engine))};
    }
    const auto* unpack = std::get_if<matcher::Unpack>(&literal);
    if (unpack == nullptr || unpack->whole != operand.value) continue;
    Part tuple;
    std::vector<Id> values;
    for (const Operand inner : unpack->parts) {
      const Operand part = tuple.parts.emplace_back(part_of(inner, query, engine)).operand;
      if (part.is_constant()) values.push_back(part.value);
    }
    if (values.size() == tuple.parts.size()) return {Operand::constant(engine.store().dictionary().tuple(values))};
    while (tuple.parts.back().operand == Operand::constant(storage::kOm)) tuple.parts.pop_back();
    return tuple;
  }
  return {operand};
}

std::optional<std::vector<Id>> Pattern::ground() const {
  std::vector<Id> values;
  for (const Part& part : parts_) {
    if (!part.operand.is_constant()) return std::nullopt;
    values.push_back(part.operand.value);
  }
  return values;
}

bool Pattern::concerns(const storage::RelationKey& key) const {
  const Operand name = parts_.front().operand;
  return key.arity + 1 == parts_.size() && (!name.is_constant() || name.value == key.name);
}

bool Pattern::matches(storage::Row associon, const storage::Dictionary& dictionary) const {
  Bindings bindings(unknowns_);
  return match(parts_, associon, dictionary, bindings);
}

bool Pattern::match(const std::vector<Part>& parts, storage::Row values, const storage::Dictionary& dictionary,
                    Bindings& bindings) {
  return std::ranges::equal(parts, values, [&](const Part& part, Id value) {
    if (part.operand.is_constant()) return part.operand.value == value;
    if (part.operand.is_unknown()) return std::exchange(bindings[part.operand.value], value).value_or(value) == value;
    if (part.parts.empty()) return true;
    return storage::kind_of(value) == storage::Kind::Tuple &&
           match(part.parts, dictionary.parts(value), dictionary, bindings);
  });
}

void Pattern::for_each_match(matcher::Engine& engine, const storage::RelationKey& key,
                             absl::FunctionRef<void(storage::Row)> visit) const {
  storage::Bits columns;
  std::vector<Id> values;
  for (std::uint32_t column = 0; column + 1 < parts_.size(); ++column) {
    if (!parts_[column + 1].operand.is_constant()) continue;
    columns.add(column);
    values.push_back(parts_[column + 1].operand.value);
  }
  std::vector<Id> associon;
  engine.visible(key.name, key.arity, columns, values).for_each(columns, values, [&](storage::Row row) {
    set_associon(associon, key, row);
    if (matches(associon, engine.store().dictionary())) visit(associon);
  });
}

void Pattern::for_each_value(absl::FunctionRef<void(Id&)> visit) { for_each_value(parts_, visit); }

void Pattern::for_each_value(std::vector<Part>& parts, absl::FunctionRef<void(Id&)> visit) {
  for (Part& part : parts) {
    if (part.operand.is_constant()) visit(part.operand.value);
    for_each_value(part.parts, visit);
  }
}

void set_associon(std::vector<Id>& associon, const storage::RelationKey& key, storage::Row row) {
  associon.assign(1, key.name);
  associon.insert(associon.end(), row.begin(), row.begin() + key.arity);
}

}  // namespace associon::query
