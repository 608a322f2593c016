#include "query/language/request.hpp"

#include <algorithm>

#include "query/language/analysis/pattern.hpp"
#include "query/language/elaborate.hpp"
#include "query/language/lowering/lowerer.hpp"

namespace associon::query::language {
namespace {

// No unknown can be written with a name that begins so.
constexpr std::string_view kParameterPrefix = "?$";
constexpr std::size_t kMostParameters = 64;

// Makes unknowns of the variables that may be parameters. One that names a relation or is om shapes the rule form.
class Parameters {
 public:
  Parameters(const Environment& environment, Lowered& lowered) : environment_(environment), lowered_(lowered) {}

  void replace_variables(Node& node, bool names_relation = false) {
    if (yields_to_relations(node)) lowered_.calls.push_back(node.text);
    for (Node& part : node.parts) {
      const bool first = &part == &node.parts.front();
      replace_variables(part, first && (node.is == Is::Term || (node.is == Is::Call && node.text == "rel")));
    }
    const auto found = node.is == Is::Variable ? environment_.variables.find(node.text) : environment_.variables.end();
    if (found == environment_.variables.end()) return;
    std::vector<std::string>& names = lowered_.parameters;
    const bool known = std::ranges::count(names, node.text) > 0;
    if (names_relation || found->second == storage::kOm || (!known && names.size() == kMostParameters)) {
      lowered_.constants.insert(*found);
      return;
    }
    if (!known) names.push_back(node.text);
    node.is = Is::Unknown;
    node.text.insert(0, kParameterPrefix);
  }

  // Puts the term of the parameters first. Those that the left side has no use for stay out of it.
  template <class Tree>
  void add_term(Tree& tree) const {
    if (lowered_.parameters.empty()) return;
    std::vector<Node> components(lowered_.parameters.size() + 1, {.is = Is::Any});
    const auto add_used = [&](const Node& root) {
      for_each_node(root, [&](const Node& node) {
        if (node.is != Is::Unknown || !node.text.starts_with(kParameterPrefix)) return;
        const auto found = std::ranges::find(lowered_.parameters, node.text.substr(kParameterPrefix.size()));
        components[1 + (found - lowered_.parameters.begin())] = node;
      });
    };
    for_each_root(tree, [&](const Node& root, bool) { add_used(root); });
    if (tree.left.is != Is::And) tree.left = {.is = Is::And, .place = tree.left.place, .parts = {tree.left}};
    tree.left.parts.insert(tree.left.parts.begin(), {.is = Is::Term, .parts = std::move(components)});
  }

 private:
  const Environment& environment_;
  Lowered& lowered_;
};

void hide_parameters(matcher::Query& query) {
  const auto is_parameter = [&](matcher::Unknown unknown) {
    return query.unknowns[unknown].name.starts_with(kParameterPrefix);
  };
  std::erase_if(query.order, is_parameter);
  for (matcher::Unknown unknown = 0; unknown < query.unknowns.size(); ++unknown) {
    if (is_parameter(unknown)) query.unknowns[unknown].name.clear();
  }
}

// Returns the unknowns of the columns.
std::vector<matcher::Unknown> lower_query(const Ask& ask, const Environment& environment, Lowered& lowered) {
  Lowerer lowerer(bind_query(ask, false), environment);
  matcher::Query& query = lowered.request.query = {.place = ask.place, .text = ask.text};
  lowerer.add(ask.left, query.left);
  std::vector<matcher::Unknown> columns;
  for (const Ask::Column& column : ask.columns) {
    columns.push_back(lowerer.column(column.value, query.left));
    lowered.columns.push_back(column.name);
  }
  lowerer.finish(query);
  hide_parameters(query);
  if (!ask.columns.empty()) return columns;
  for (const matcher::Unknown unknown : query.order)
    lowered.columns.push_back(column_name(query.unknowns[unknown].name));
  return query.order;
}

matcher::Selection select(const Ask& ask, std::span<const matcher::Unknown> columns, Lowered& lowered) {
  matcher::Query& query = lowered.request.query;
  // A y is chosen among the solutions, so with one they must be found whole.
  const auto is_y = [&](matcher::Unknown unknown) { return query.unknowns[unknown].chosen; };
  if (std::ranges::none_of(query.order, is_y)) query.order.clear();
  matcher::Selection selection;
  for (const matcher::Unknown unknown : columns) {
    if (std::ranges::count(query.order, unknown) == 0) query.order.push_back(unknown);
    selection.columns.push_back(std::ranges::find(query.order, unknown) - query.order.begin());
  }
  for (const Ask::Key& key : ask.keys) {
    const auto column = std::ranges::find(lowered.columns, key.column) - lowered.columns.begin();
    selection.keys.push_back({static_cast<std::uint32_t>(column), key.descending});
  }
  return selection;
}

}  // namespace

Lowered lower_request(const Ask& written, const Environment& environment, bool columns) {
  Ask ask = elaborated(written, environment).value_or(written);
  ask.limit.reset();
  ask.offset.reset();
  Lowered lowered;
  Parameters parameters(environment, lowered);
  for_each_root(ask, [&](Node& root, bool) { parameters.replace_variables(root); });
  lowered.request.parameters = lowered.parameters.size();
  for (Implication& rule : std::exchange(ask.local_rules, {})) {
    parameters.add_term(rule);
    hide_parameters(lowered.request.local_rules.emplace_back(lower(rule, environment)));
  }
  parameters.add_term(ask);
  const std::vector<matcher::Unknown> unknowns = lower_query(ask, environment, lowered);
  if (!columns) lowered.request.query.order.clear();
  if (written.is_shaped()) lowered.request.selection = select(ask, unknowns, lowered);
  return lowered;
}

}  // namespace associon::query::language
