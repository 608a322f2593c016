#include "query/language/tree/functions.hpp"

#include <array>
#include <utility>

#include "matcher/form/function.hpp"

namespace associon::query::language {
namespace {

constexpr auto kOperations = std::to_array<std::pair<std::string_view, Builtin>>({
    {"real", {matcher::Op::Real, nullptr, 1, 1}},
    {"range", {matcher::Op::Range, nullptr, 2, 2}},
    {"rel", {matcher::Op::Relation, nullptr, 1, 1}},
    {kNow, {matcher::Op::Min, nullptr, 0, 0, true}},
});

}  // namespace

std::optional<Builtin> find_builtin(std::string_view name) {
  for (const auto& [spelling, builtin] : kOperations) {
    if (spelling == name) return builtin;
  }
  for (const matcher::Function& function : matcher::later_functions()) {
    if (function.name == name)
      return Builtin{matcher::Op::Call, &function, function.min_operands, function.max_operands, true};
  }
  const matcher::Function* function = matcher::find_function(name);
  if (function == nullptr) return std::nullopt;
  return Builtin{matcher::Op::Call, function, function->min_operands, function->max_operands};
}

std::vector<std::string> builtin_names() {
  std::vector<std::string> names;
  names.reserve(kOperations.size() + matcher::builtin_functions().size() + matcher::later_functions().size());
  for (const auto& operation : kOperations) names.emplace_back(operation.first);
  for (const matcher::Function& function : matcher::builtin_functions()) names.emplace_back(function.name);
  for (const matcher::Function& function : matcher::later_functions()) names.emplace_back(function.name);
  return names;
}

}  // namespace associon::query::language
