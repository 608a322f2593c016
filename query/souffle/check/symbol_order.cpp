#include "query/souffle/check/symbol_order.hpp"

#include <absl/strings/str_split.h>

#include <algorithm>

#include "matcher/recursion/derivation.hpp"
#include "query/souffle/check/dependencies.hpp"

namespace associon::query::souffle {
namespace {

// Qualified names are compared part by part.
std::vector<std::string> name_parts(const Relation& relation) { return absl::StrSplit(relation.name, '.'); }

// Soufflé rewrites a rule that has one, and the new rule goes behind the others.
bool is_alias(const Node& literal) {
  return literal.is == Is::Compare && literal.text == "=" &&
         std::ranges::count(literal.parts, Is::Variable, &Node::is) > 0;
}

// Whether it equates a variable of an atom with something.
bool fixes_column(const Node& literal, const Node& body) {
  if (!is_alias(literal)) return false;
  const std::string& variable = std::ranges::find(literal.parts, Is::Variable, &Node::is)->text;
  return std::ranges::any_of(
      body.parts, [&](const Node& atom) { return atom.is == Is::Atom && has(atom, Is::Variable, variable.c_str()); });
}

class SymbolOrderer {
 public:
  SymbolOrderer(std::span<const Node> rules, const Schema& schema) : schema_(schema), inhabited_(schema, rules) {
    for (const Relation& relation : schema.relations) vertices_.push_back({&relation, name_parts(relation)});
    std::ranges::sort(vertices_, {}, &Vertex::name);
    for (std::uint32_t i = 0; i < vertices_.size(); ++i) numbers_[vertices_[i].relation->name] = i;
    for (const Port& port : schema.ports) {
      if (port.is == Port::Is::Input) vertices_[numbers_.at(port.relation->name)].input = true;
    }
    for (const Node& rule : rules) {
      if (!inhabited_.can_hold(rule.parts[kBody])) continue;
      for (const Node& head :
           std::span(rule.parts[kHeads].parts).first(is_subsumption(rule) ? 1 : rule.parts[kHeads].parts.size())) {
        vertices_[number_of(head)].clauses.push_back({&head, &rule.parts[kBody]});
      }
    }
    for (Vertex& vertex : vertices_) {
      std::stable_partition(vertex.clauses.begin(), vertex.clauses.end(),
                            [](const Clause& clause) { return std::ranges::none_of(clause.body->parts, is_alias); });
    }
    find_strata();
  }

  SymbolOrder run() && {
    std::ranges::sort(strata_, {},
                      [&](const Stratum& stratum) { return vertices_[stratum.members[0]].relation->name; });
    for (const Stratum& stratum : strata_) {
      if (stratum.needed) add_constants(stratum);
    }
    std::ranges::sort(strata_, {}, [](const Stratum& stratum) { return std::pair(stratum.depth, stratum.members[0]); });
    for (const Stratum& stratum : strata_) {
      for (const std::uint32_t member : stratum.members) {
        if (stratum.needed && vertices_[member].input) order_.inputs.push_back(vertices_[member].relation);
      }
    }
    return std::move(order_);
  }

 private:
  struct Clause {
    const Node* head;
    const Node* body;
  };
  struct Vertex {
    const Relation* relation;
    std::vector<std::string> name;
    std::vector<Clause> clauses;
    bool input = false;
    std::size_t stratum = 0;
  };
  struct Stratum {
    std::vector<std::uint32_t> members;  // ascending
    std::size_t depth = 0;               // of the longest chain of strata that it reads
    bool needed = false;
  };

  std::uint32_t number_of(const Node& atom) const { return numbers_.at(atom.text); }

  // As walk(), but past what an empty relation decides.
  template <class Visit>
  void walk_live(const Node& node, const Visit& visit) const {
    if ((node.is == Is::And || node.is == Is::Atom) && !inhabited_.can_hold(node)) return;
    visit(node);
    for (const Node& part : node.parts) walk_live(part, visit);
  }

  std::vector<std::uint32_t> reads_of(const Clause& clause) const {
    std::vector<std::uint32_t> reads;
    const auto note = [&](const Node& node) {
      if (node.is == Is::Atom && &node != clause.head) reads.push_back(number_of(node));
    };
    walk_live(*clause.head, note);
    walk_live(*clause.body, note);
    return reads;
  }

  void find_strata() {
    std::vector<std::vector<std::uint32_t>> edges(vertices_.size());
    for (std::size_t i = 0; i < vertices_.size(); ++i) {
      for (const Clause& clause : vertices_[i].clauses)
        std::ranges::copy(reads_of(clause), std::back_inserter(edges[i]));
    }
    const auto for_each_read = [&](std::size_t stratum, const auto& visit) {
      for (const std::uint32_t member : strata_[stratum].members) {
        for (const std::uint32_t read : edges[member]) {
          if (vertices_[read].stratum != stratum) visit(strata_[vertices_[read].stratum]);
        }
      }
    };
    // A component comes after those that it reads.
    for (std::vector<std::uint32_t>& members : matcher::components_of(edges)) {
      std::ranges::sort(members);
      for (const std::uint32_t member : members) vertices_[member].stratum = strata_.size();
      Stratum& stratum = strata_.emplace_back(Stratum{std::move(members)});
      for_each_read(strata_.size() - 1,
                    [&](const Stratum& read) { stratum.depth = std::max(stratum.depth, read.depth + 1); });
    }
    for (const Port& port : schema_.ports) {
      if (port.is != Port::Is::Input) strata_[vertices_[numbers_.at(port.relation->name)].stratum].needed = true;
    }
    for (std::size_t i = strata_.size(); i-- > 0;) {
      if (strata_[i].needed) for_each_read(i, [](Stratum& read) { read.needed = true; });
    }
  }

  void add_constants(const Stratum& stratum) {
    const auto inside = [&](std::uint32_t read) { return std::ranges::binary_search(stratum.members, read); };
    for (const bool recursive : {false, true}) {
      for (const std::uint32_t member : stratum.members) {
        for (const Clause& clause : vertices_[member].clauses) {
          if (std::ranges::any_of(reads_of(clause), inside) == recursive) add_constants(clause);
        }
      }
    }
  }

  // Those that atoms are searched by or that aggregates have, those of the head, and then the rest.
  void add_constants(const Clause& clause) {
    const auto note = [&](const Node& node) {
      if (node.is == Is::Text) order_.constants.push_back(node.text);
    };
    for (const Node& literal : clause.body->parts) {
      if (literal.is == Is::Atom || fixes_column(literal, *clause.body)) std::ranges::for_each(literal.parts, note);
      if (has(literal, Is::Aggregate)) walk_live(literal, note);
    }
    walk_live(*clause.head, note);
    walk_live(*clause.body, note);
  }

  const Schema& schema_;
  Inhabited inhabited_;
  std::vector<Vertex> vertices_;  // by name
  absl::flat_hash_map<std::string, std::uint32_t> numbers_;
  std::vector<Stratum> strata_;
  SymbolOrder order_;
};

}  // namespace

bool shows_symbol_numbers(std::span<const Node> rules, const Schema& schema) {
  bool found = false;
  for (const Node& rule : rules) {
    walk(rule, [&](const Node& node) {
      if (node.is == Is::Cast) found |= node.sort == Sort::Symbol || node.parts[0].sort == Sort::Symbol;
      if (node.is != Is::Functor && node.is != Is::Aggregate) return;
      found |=
          is_users(node) ? schema.signature(node).stateful : node.text == "ord" && node.parts[0].sort == Sort::Symbol;
    });
  }
  return found;
}

SymbolOrder symbol_order(std::span<const Node> rules, const Schema& schema) {
  return SymbolOrderer(rules, schema).run();
}

}  // namespace associon::query::souffle
