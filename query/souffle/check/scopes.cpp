#include "query/souffle/check/scopes.hpp"

#include <absl/container/flat_hash_map.h>
#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "query/souffle/check/grounding.hpp"

namespace associon::query::souffle {
namespace {

// A witness copies the aggregates inside its own, so their number can double with each level.
constexpr std::size_t kMaxAggregates = 10'000;

Node equation(Node left, Node right) {
  const Place place = right.place;
  return make_node(Is::Compare, "=", place, std::move(left), std::move(right));
}

bool is_counter(const Node& node) { return node.is == Is::Functor && node.text == "autoinc"; }

std::vector<Node> variables_named(const Names& names, Place place) {
  std::vector<Node> variables;
  for (const std::string& name : names) variables.push_back(make_node(Is::Variable, name, place));
  std::ranges::sort(variables, {}, &Node::text);
  return variables;
}

// Those that are inside no other, in a body and in the results computed from it.
std::vector<Node*> aggregates_in(Node& body, Node& results) {
  std::vector<Node*> found;
  const auto search = [&](const auto& self, Node& node) -> void {
    if (node.is == Is::Aggregate) return found.push_back(&node);
    for (Node& part : node.parts) self(self, part);
  };
  search(search, body);
  search(search, results);
  return found;
}

Names bound_without(const Node& aggregate, const Node& body, const Names& given) {
  return bound_by(body, given, [&](const Node& value) { return &value == &aggregate; });
}

// A variable of the target hides the outer one of its name, if the aggregate binds it.
Names injected_into(const Node& aggregate, const Names& outside) {
  Names injected;
  walk(aggregate, [&](const Node& node) {
    if (node.is == Is::Variable && outside.contains(node.text)) injected.insert(node.text);
  });
  Names others = injected;
  for_each_variable(aggregate.parts[kTarget], [&](const Node& variable) { others.erase(variable.text); });
  const Names inside = bound_by(aggregate.parts[kBody], others);
  absl::erase_if(injected, [&](const std::string& name) { return !others.contains(name) && inside.contains(name); });
  return injected;
}

class AggregateScoper {
 public:
  explicit AggregateScoper(Renamer& renamer) : renamer_(renamer) {}

  void scope(Node& body, Node& results, const Names& given) {
    export_witnesses(body, results, given);
    const std::vector<Node*> aggregates = aggregates_in(body, results);
    std::vector<Names> injected;
    injected.reserve(aggregates.size());
    for (const Node* aggregate : aggregates) {
      if (++count_ > kMaxAggregates) refuse(aggregate->place, "this rule has too many aggregates");
      injected.push_back(injected_into(*aggregate, bound_without(*aggregate, body, given)));
    }
    for (std::size_t i = 0; i < aggregates.size(); ++i) {
      Node& aggregate = *aggregates[i];
      rename(aggregate, [&](const std::string& name) { return !injected[i].contains(name); });
      aggregate.parts[kInjected].parts = variables_named(injected[i], aggregate.place);
      scope(aggregate.parts[kBody], aggregate.parts[kTarget], injected[i]);
    }
  }

 private:
  void rename(Node& tree, absl::FunctionRef<bool(const std::string&)> chosen) {
    const std::string suffix = renamer_.suffix();
    walk(tree, [&](Node& node) {
      if (node.is == Is::Variable && chosen(node.text)) node.text += suffix;
    });
  }

  void export_witnesses(Node& body, Node& results, const Names& given) {
    const Names bound = bound_by(body, given);
    Names wanted;
    for (const Node* variable : own_variables(body, results)) {
      if (!bound.contains(variable->text)) wanted.insert(variable->text);
    }
    if (wanted.empty()) return;
    const std::vector<Node*> aggregates = aggregates_in(body, results);
    std::vector<Names> outside;
    outside.reserve(aggregates.size());
    for (const Node* aggregate : aggregates) outside.push_back(bound_without(*aggregate, body, given));
    std::vector<Node> added;
    for (std::size_t i = 0; i < aggregates.size(); ++i) {
      if (auto result = export_from(*aggregates[i], outside[i], wanted, added)) *aggregates[i] = std::move(*result);
    }
    std::ranges::move(added, std::back_inserter(body.parts));
  }

  // If the aggregate itself has witnesses, returns a variable that the added literals bind to its value.
  std::optional<Node> export_from(Node& aggregate, const Names& outside, const Names& wanted,
                                  std::vector<Node>& added) {
    const Names injected = injected_into(aggregate, outside);
    Names witnesses = bound_by(aggregate.parts[kBody], injected);
    absl::erase_if(witnesses, [&](const std::string& name) { return !wanted.contains(name); });
    if (witnesses.empty()) {
      for (Node* inner : aggregates_in(aggregate.parts[kBody], aggregate.parts[kTarget])) {
        export_from(*inner, outside, wanted, added);
      }
      return std::nullopt;
    }
    if (aggregate.text != "min" && aggregate.text != "max") {
      const std::string name = written_name(variables_named(witnesses, {}).front());
      refuse(aggregate.place,
             fmt::format("`{}` is bound only inside this `{}`, but is used outside", name, aggregate.text),
             "only `min` and `max` have witnesses; to group by it, bind it outside too");
    }
    Node copy = aggregate;
    rename(copy, [&](const std::string& name) { return !injected.contains(name) && !witnesses.contains(name); });
    rename(aggregate, [&](const std::string& name) { return witnesses.contains(name); });
    Node result = renamer_.variable(aggregate.place);
    added.push_back(equation(result, aggregate));
    added.push_back(equation(result, std::move(copy.parts[kTarget].parts[0])));
    std::ranges::move(copy.parts[kBody].parts, std::back_inserter(added));
    return result;
  }

  Renamer& renamer_;
  std::size_t count_ = 0;
};

}  // namespace

void spell_out_subsumption(Node& rule, Renamer& renamer) {
  std::vector<Node>& body = rule.parts[kBody].parts;
  for (Node& head : rule.parts[kHeads].parts) {
    for (Node& argument : head.parts) {
      if (argument.is == Is::Variable) continue;
      Node written = std::exchange(argument, renamer.variable(argument.place));
      if (written.is != Is::Wildcard) body.push_back(equation(argument, std::move(written)));
    }
    body.push_back(head);
  }
}

void spell_out_counters(Node& rule, std::size_t& counters, Renamer& renamer) {
  absl::flat_hash_map<std::string, std::size_t> uses;
  walk(std::as_const(rule), [&](const Node& node) {
    if (node.is == Is::Variable) ++uses[node.text];
  });
  // Each row of an atom counts, unless the rule uses nothing of it.
  Names idle;
  for (Node& atom : rule.parts[kBody].parts) {
    if (atom.is != Is::Atom) continue;
    bool used = false;
    for_each_variable(atom, [&](const Node& variable) { used = used || uses[variable.text] > 1; });
    walk(atom, [&](Node& node) {
      if (used && node.is == Is::Wildcard) node = renamer.variable(node.place);
      if (!used && node.is == Is::Variable) idle.insert(node.text);
    });
  }
  Names solution = bound_by(rule.parts[kBody], {}, is_counter);
  absl::erase_if(solution, [&](const std::string& name) { return idle.contains(name); });
  walk(rule, [&](Node& node) {
    if (!is_counter(node)) return;
    if (!node.parts.empty()) refuse(node.place, "`autoinc` takes no operands");
    node.parts = variables_named(solution, node.place);
    node.parts.push_back(make_node(Is::Number, std::to_string(counters++), node.place));
  });
}

void scope_aggregates(Node& rule, Renamer& renamer) {
  AggregateScoper(renamer).scope(rule.parts[kBody], rule.parts[kHeads], {});
}

}  // namespace associon::query::souffle
