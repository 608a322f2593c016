#include "query/souffle/check/symbol_order.hpp"

#include <algorithm>

#include "matcher/recursion/derivation.hpp"
#include "query/souffle/check/loop_nest.hpp"
#include "query/souffle/check/rewriting.hpp"

namespace associon::query::souffle {
namespace {

class SymbolOrderer {
 public:
  explicit SymbolOrderer(const Rewritten& program) {
    for (const auto& [name, relation] : program) {
      numbers_[name] = vertices_.size();
      vertices_.push_back({name, &relation});
    }
    find_strata();
  }

  SymbolOrder run() && {
    std::ranges::sort(strata_, {}, [&](const Stratum& stratum) { return vertices_[stratum.members[0]].name; });
    for (const Stratum& stratum : strata_) add_constants(stratum);
    std::ranges::sort(strata_, {}, [](const Stratum& stratum) { return std::pair(stratum.depth, stratum.members[0]); });
    for (const Stratum& stratum : strata_) {
      for (const std::uint32_t member : stratum.members) {
        const RewrittenRelation& relation = *vertices_[member].relation;
        if (relation.input) order_.inputs.push_back(relation.declared);
      }
    }
    return std::move(order_);
  }

 private:
  struct Vertex {
    std::string_view name;
    const RewrittenRelation* relation;
    std::size_t stratum = 0;
  };
  struct Stratum {
    std::vector<std::uint32_t> members;  // ascending
    std::size_t depth = 0;               // of the longest chain of strata that it reads
  };

  void find_strata() {
    std::vector<std::vector<std::uint32_t>> edges(vertices_.size());
    for (std::size_t i = 0; i < vertices_.size(); ++i) {
      for (const Node& rule : vertices_[i].relation->rules)
        for_each_read(rule, [&](const Node& atom) { edges[i].push_back(numbers_.at(atom.text)); });
    }
    // A component comes after those that it reads.
    for (std::vector<std::uint32_t>& members : matcher::components_of(edges)) {
      std::ranges::sort(members);
      for (const std::uint32_t member : members) vertices_[member].stratum = strata_.size();
      std::size_t depth = 0;
      for (const std::uint32_t member : members) {
        for (const std::uint32_t read : edges[member]) {
          const std::size_t stratum = vertices_[read].stratum;
          if (stratum != strata_.size()) depth = std::max(depth, strata_[stratum].depth + 1);
        }
      }
      strata_.push_back({std::move(members), depth});
    }
  }

  void add_constants(const Stratum& stratum) {
    for (const bool in_loop : {false, true}) {
      for (const std::uint32_t member : stratum.members) {
        for (const Node& rule : vertices_[member].relation->rules) {
          std::vector<const Node*> recursive;
          for (const Node& atom : rule.parts[kBody].parts) {
            const bool inside =
                atom.is == Is::Atom && vertices_[numbers_.at(atom.text)].stratum == vertices_[member].stratum;
            if (inside && !is_subsumption(rule)) recursive.push_back(&atom);
          }
          if (recursive.empty() != in_loop) add_constants_of(rule, recursive, order_.constants);
        }
      }
    }
  }

  std::vector<Vertex> vertices_;  // by name
  absl::flat_hash_map<std::string_view, std::uint32_t> numbers_;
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
  return SymbolOrderer(rewrite_as_souffle(rules, schema)).run();
}

}  // namespace associon::query::souffle
