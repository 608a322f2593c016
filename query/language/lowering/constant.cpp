#include "query/language/lowering/constant.hpp"

#include <fmt/core.h>

#include <vector>

#include "query/language/scan/packed.hpp"

namespace associon::query::language {
namespace {

using storage::Id;

Id value_of_variable(const Node& node, const Environment& environment) {
  const auto found = environment.variables.find(node.text);
  if (found != environment.variables.end()) return found->second;
  throw storage::Error(storage::Fault::Program, fmt::format("the variable ${} is not set", node.text), node.place,
                       fmt::format("set it with `let ${} = …` before this statement runs", node.text));
}

std::optional<Id> collection(const Node& node, const Environment& environment) {
  std::vector<Id> parts;
  for (const Node& part : node.parts) {
    const std::optional<Id> value = constant_of(part, environment);
    if (!value || (node.is == Is::Set && value == storage::kOm)) return std::nullopt;
    parts.push_back(*value);
  }
  return node.is == Is::Set ? environment.dictionary.set(parts) : environment.dictionary.tuple(parts);
}

}  // namespace

std::optional<Id> constant_of(const Node& node, const Environment& environment) {
  switch (node.is) {
    case Is::Name:
      return environment.dictionary.name(node.text);
    case Is::Constant:
    case Is::Decimal:
      return unpack_value(node.text, environment.dictionary);
    case Is::Om:
      return storage::kOm;
    case Is::Variable:
      return value_of_variable(node, environment);
    case Is::Tuple:
    case Is::Set:
      return collection(node, environment);
    default:
      return std::nullopt;
  }
}

}  // namespace associon::query::language
