#include "query/souffle/check/rewriting.hpp"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <set>

#include "query/souffle/check/aliases.hpp"
#include "query/souffle/check/grounding.hpp"
#include "query/souffle/check/normal_form.hpp"

namespace associon::query::souffle {
namespace {

constexpr std::size_t kMostRulesOfOne = 4096;

Node& head_of(Node& rule) { return rule.parts[kHeads].parts[0]; }
std::vector<Node>& literals_of(Node& rule) { return rule.parts[kBody].parts; }

Node rule_of(Node head, std::vector<Node> literals) {
  return make_node(Is::Rule, {}, {}, make_node(Is::List, {}, {}, std::move(head)),
                   Node{Is::And, {}, {}, std::move(literals)});
}

// Those that are inside no other.
template <class Visit>
void for_each_aggregate(Node& tree, const Visit& visit) {
  if (tree.is == Is::Aggregate) return visit(tree);
  for (Node& part : tree.parts) for_each_aggregate(part, visit);
}

// Soufflé aggregates over one atom with distinct variables, and makes a relation of any other body.
bool needs_relation(const Node& aggregate) {
  const Node& body = aggregate.parts[kBody];
  bool repeats = false;
  Names seen;
  for (const Node& atom : body.parts) {
    if (atom.is == Is::Atom)
      for_each_variable(atom, [&](const Node& use) { repeats |= !seen.insert(use.text).second; });
  }
  return repeats || std::ranges::count(body.parts, Is::Atom, &Node::is) > 1 || has(body, Is::Aggregate) ||
         has(body, Is::Functor, "range");
}

bool copies(Node& rule) {
  const std::vector<Node>& body = literals_of(rule);
  Names seen;
  const auto same = [&](const Node& a, const Node& b) {
    return a.is == Is::Variable && b.is == Is::Variable && !a.history.cast && !b.history.cast && a.text == b.text &&
           seen.insert(a.text).second;
  };
  return body.size() == 1 && body[0].is == Is::Atom && std::ranges::equal(head_of(rule).parts, body[0].parts, same);
}

// The variables that are tied to these through the literals.
Names tied_to(Names names, const std::vector<Node>& literals) {
  for (std::size_t before = 0; before != names.size();) {
    before = names.size();
    for (const Node& literal : literals) {
      bool tied = false;
      for_each_variable(literal, [&](const Node& use) { tied = tied || names.contains(use.text); });
      if (tied) for_each_variable(literal, [&](const Node& use) { names.insert(use.text); });
    }
  }
  return names;
}

class Rewriter {
 public:
  Rewriter(std::span<const Node> rules, const Schema& schema) {
    for (const Relation& relation : schema.relations) program_[relation.name].declared = &relation;
    for (const Port& port : schema.ports) {
      RewrittenRelation& relation = program_[port.relation->name];
      (port.is == Port::Is::Input ? relation.input : relation.output) = true;
    }
    for (const Node& rule : rules) {
      std::size_t count = 0;
      multiply_out(rule, count);
    }
  }

  Rewritten run() && {
    change_rules([](Node& rule) { return rule.history.in_component; });
    change_rules([&](Node& rule) { return detach_lone_aggregates(rule); });
    change_rules(resolve_aliases);
    change_rules([&](Node& rule) { return detach_aggregate_bodies(rule); });
    change_rules([](Node& rule) { return has(rule, Is::Aggregate) || has(rule, Is::Functor, "range"); });
    change_rules([](Node& rule) { return rule.history.inlined_into; });
    change_rules(compare_constants);
    drop_unneeded();
    drop_copies();
    drop_empty();
    drop_attributes_never_read();
    drop_unneeded();
    drop_copies();
    change_rules([&](Node& rule) { return detach_loose_parts(rule); });
    while (drop_empty()) drop_copies();
    drop_unneeded();
    return std::move(program_);
  }

 private:
  void multiply_out(Node rule, std::size_t& count) {
    const bool several_heads = rule.parts[kHeads].parts.size() > 1 && !is_subsumption(rule);
    if (!can_split(rule) || (++count > kMostRulesOfOne && !several_heads)) return add(std::move(rule));
    for (Node& piece : split(rule)) multiply_out(std::move(piece), count);
  }

  void add(Node rule) { program_[head_of(rule).text].rules.push_back(std::move(rule)); }

  // A rule for which `change` returns true goes behind the others. Rules that it makes are not visited.
  template <class Change>
  void change_rules(const Change& change) {
    for (auto& [name, relation] : program_) {
      std::vector<Node> behind;
      for (Node& rule : std::exchange(relation.rules, {}))
        (change(rule) ? behind : relation.rules).push_back(std::move(rule));
      std::ranges::move(behind, std::back_inserter(relation.rules));
    }
    for (Node& rule : std::exchange(made_, {})) add(std::move(rule));
  }

  // Returns its head.
  Node make_relation(std::string name, std::vector<Node> arguments, std::vector<Node> literals) {
    Node head{Is::Atom, std::move(name), {}, std::move(arguments)};
    made_.push_back(rule_of(head, std::move(literals)));
    return head;
  }

  // The first has no number, and the second has 0.
  static std::string numbered(const std::string& name, std::size_t& count) {
    return count++ == 0 ? name : name + std::to_string(count - 2);
  }

  bool detach_lone_aggregates(Node& rule) {
    if (literals_of(rule).size() == 1) return false;
    std::vector<Node> atoms;
    for_each_aggregate(rule, [&](Node& aggregate) {
      if (!aggregate.parts[kInjected].parts.empty()) return;
      const std::string name = numbered("__agg_single", lone_aggregates_);
      const Node value = make_node(Is::Variable, kRenamed + name, {});
      atoms.push_back(make_relation(name, {value}, {make_node(Is::Compare, "=", {}, value, std::move(aggregate))}));
      aggregate = value;
    });
    std::ranges::move(atoms, std::back_inserter(literals_of(rule)));
    return false;
  }

  bool detach_aggregate_bodies(Node& rule) {
    for_each_aggregate(rule, [&](Node& aggregate) {
      if (!needs_relation(aggregate)) return;
      std::vector<Node> variables;
      for (const Node* variable : own_variables(aggregate.parts[kBody], {})) variables.push_back(*variable);
      std::vector<Node>& body = aggregate.parts[kBody].parts;
      const std::string name = numbered("__agg_subclause", aggregate_bodies_);
      body = {make_relation(name, std::move(variables), std::move(body))};
    });
    return false;
  }

  // A comparison that fails becomes `false`.
  static bool compare_constants(Node& rule) {
    bool changed = false;
    for (Node& literal : literals_of(rule)) {
      const auto is_constant = [](const Node& side) { return side.is == Is::Text || side.is == Is::Number; };
      const bool compares = is_equation(literal) || (literal.is == Is::Compare && literal.text == "!=");
      if (!compares || !std::ranges::all_of(literal.parts, is_constant)) continue;
      const bool holds = (literal.parts[0].text == literal.parts[1].text) == is_equation(literal);
      literal = Node{holds ? Is::And : Is::Or};
      changed = true;
    }
    std::erase_if(literals_of(rule), [](const Node& literal) { return literal.is == Is::And; });
    return changed;
  }

  void drop_unneeded() {
    Names needed;
    std::vector<const RewrittenRelation*> pending;
    const auto need = [&](const std::string& name) {
      if (needed.insert(name).second) pending.push_back(&program_[name]);
    };
    for (const auto& [name, relation] : program_) {
      if (relation.output) need(name);
    }
    for (std::size_t next = 0; next < pending.size(); ++next) {
      for (const Node& rule : pending[next]->rules) for_each_read(rule, [&](const Node& atom) { need(atom.text); });
    }
    std::erase_if(program_, [&](const auto& entry) { return !needed.contains(entry.first); });
  }

  // Afterwards, nothing reads such a relation.
  void drop_copies() {
    absl::flat_hash_map<std::string, std::string> originals;
    const auto original = [&](std::string name) {
      for (auto found = originals.find(name); found != originals.end(); found = originals.find(name))
        name = found->second;
      return name;
    };
    for (auto& [name, relation] : program_) {
      const Relation* declared = relation.declared;
      if (relation.input || relation.output || relation.rules.size() != 1 || !copies(relation.rules[0]) ||
          (declared != nullptr && (declared->equivalence || !declared->choice_domains.empty())))
        continue;
      if (std::string other = original(literals_of(relation.rules[0])[0].text); other != name)
        originals[name] = std::move(other);
      relation.rules.clear();
    }
    for_each_rule([&](Node& rule) {
      for_each_read(rule, [&](Node& atom) {
        if (originals.contains(atom.text)) atom.text = original(atom.text);
      });
    });
  }

  template <class Visit>
  void for_each_rule(const Visit& visit) {
    for (auto& [name, relation] : program_) std::ranges::for_each(relation.rules, visit);
  }

  // Returns whether a rule has gone.
  bool drop_empty() {
    Names empty;
    for (const auto& [name, relation] : program_) {
      if (!relation.input && relation.rules.empty()) empty.insert(name);
    }
    const auto fails = [&](const Node& literal) {
      return literal.is == Is::Atom ? empty.contains(literal.text) : literal.is == Is::Or && literal.parts.empty();
    };
    std::size_t dropped = 0;
    for (auto& [name, relation] : program_)
      dropped +=
          std::erase_if(relation.rules, [&](Node& rule) { return std::ranges::any_of(literals_of(rule), fails); });
    const auto holds = [&](const Node& literal) { return literal.is == Is::Not && fails(literal.parts[0]); };
    change_rules([&](Node& rule) { return std::erase_if(literals_of(rule), holds) > 0; });
    return dropped > 0;
  }

  // A relation of which rules only ask whether it has a row gets another name, no attributes and no recursive rules.
  void drop_attributes_never_read() {
    Names read;
    for_each_rule([&](Node& rule) {
      absl::flat_hash_map<std::string_view, std::size_t> uses;
      walk(rule, [&](const Node& node) {
        if (node.is == Is::Variable) ++uses[node.text];
      });
      const auto is_idle = [&](const Node& part) {
        return part.is == Is::Wildcard || (part.is == Is::Variable && uses[part.text] == 1);
      };
      for_each_read(rule, [&](const Node& atom) {
        if (atom.text != head_of(rule).text && !std::ranges::all_of(atom.parts, is_idle)) read.insert(atom.text);
      });
      for_each_aggregate(rule, [&](Node& aggregate) {
        walk(aggregate, [&](const Node& node) {
          if (node.is == Is::Atom) read.insert(node.text);
        });
      });
    });
    Names reduced;
    const std::string prefix = "+?exists_";
    for (auto& [name, relation] : program_) {
      if (relation.input || relation.output || relation.rules.empty() || read.contains(name) ||
          head_of(relation.rules[0]).parts.empty())
        continue;
      reduced.insert(name);
      for (Node& rule : relation.rules) {
        bool recursive = false;
        for_each_read(rule, [&, &own = name](const Node& atom) { recursive = recursive || atom.text == own; });
        if (!recursive) make_relation(prefix + name, {}, literals_of(rule));
      }
    }
    for (Node& rule : std::exchange(made_, {})) add(std::move(rule));
    for_each_rule([&](Node& rule) {
      for_each_read(rule, [&](Node& atom) {
        if (reduced.contains(atom.text)) atom = Node{Is::Atom, prefix + atom.text};
      });
    });
  }

  // Each group of literals that shares no variable with the head becomes a relation without attributes.
  bool detach_loose_parts(Node& rule) {
    std::vector<Node>& literals = literals_of(rule);
    std::size_t wildcards = 0;
    for (Node& atom : literals) {
      for (Node& part : atom.is == Is::Atom ? std::span(atom.parts) : std::span<Node>()) {
        if (part.is == Is::Wildcard) part = Node{Is::Variable, "+underscore_" + std::to_string(wildcards++)};
      }
    }
    Names kept;
    for_each_variable(rule.parts[kHeads], [&](const Node& variable) { kept.insert(variable.text); });
    kept = tied_to(std::move(kept), literals);
    std::set<std::string> loose;
    for_each_variable(rule.parts[kBody], [&](const Node& variable) {
      if (!kept.contains(variable.text)) loose.insert(variable.text);
    });
    const bool changed = !loose.empty();
    while (!loose.empty()) {
      const Names group = tied_to({*loose.begin()}, literals);
      std::vector<Node> detached;
      for (Node& literal : std::exchange(literals, {})) {
        bool member = false;
        for_each_variable(literal, [&](const Node& variable) { member = member || group.contains(variable.text); });
        (member ? detached : literals).push_back(std::move(literal));
      }
      literals.push_back(make_relation("+disconnected" + std::to_string(loose_parts_++), {}, std::move(detached)));
      for (const std::string& name : group) loose.erase(name);
    }
    return changed;
  }

  Rewritten program_;
  std::vector<Node> made_;  // rules that wait to be added
  std::size_t lone_aggregates_ = 0;
  std::size_t aggregate_bodies_ = 0;
  std::size_t loose_parts_ = 0;
};

}  // namespace

bool ByNameParts::operator()(std::string_view a, std::string_view b) const {
  const auto rank = [](char letter) { return letter == '.' ? 0 : static_cast<unsigned char>(letter); };
  return std::ranges::lexicographical_compare(a, b, {}, rank, rank);
}

Rewritten rewrite_as_souffle(std::span<const Node> rules, const Schema& schema) {
  return Rewriter(rules, schema).run();
}

}  // namespace associon::query::souffle
