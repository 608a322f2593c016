#include "query/language/elaborate.hpp"

#include "query/language/analysis/pattern.hpp"

namespace associon::query::language {
namespace {

FindDeclared declarations_of(const Environment& environment) {
  return [catalogue = environment.catalogue](std::string_view relation) {
    return Declared{catalogue != nullptr ? catalogue->declaration(relation) : nullptr};
  };
}

void throw_first(const Reports& refusals) {
  if (refusals.empty()) return;
  const Report& first = refusals.front();
  throw storage::Error(storage::Fault::Program, first.message, first.place, first.hint);
}

bool loses_to_relation(const Node& node, const Environment& environment) {
  return yields_to_relations(node) && environment.catalogue != nullptr &&
         environment.catalogue->has_relation(node.text);
}

}  // namespace

bool needs_elaborating(const Node& root, const Environment& environment) {
  if (environment.stored) return false;
  bool needed = false;
  for_each_node(
      root, [&](const Node& node) { needed = needed || node.is == Is::Named || loses_to_relation(node, environment); });
  Reports refusals;
  if (!needed) check_lengths(root, declarations_of(environment), refusals);
  throw_first(refusals);
  return needed;
}

void elaborate(Node& root, bool is_right, const Environment& environment) {
  Reports refusals;
  place_columns(root, is_right, declarations_of(environment), refusals);
  throw_first(refusals);
  for_each_node_upwards(root, [&](Node& node) {
    if (loses_to_relation(node, environment)) make_application(node);
  });
}

}  // namespace associon::query::language
