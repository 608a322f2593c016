#include "matcher/recursion/derivation.hpp"

#include <algorithm>

namespace associon::matcher {

// Tarjan's algorithm, with a stack of its own so that a long chain of rules cannot overflow the thread's.
std::vector<std::vector<std::uint32_t>> components_of(const std::vector<std::vector<std::uint32_t>>& edges) {
  constexpr std::uint32_t kDone = ~0U;
  struct Visit {
    std::uint32_t node;
    std::uint32_t rank;
    std::size_t next_edge = 0;
  };
  std::vector<std::vector<std::uint32_t>> components;
  std::vector<std::uint32_t> lowest(edges.size(), 0);  // 0: not seen
  std::vector<std::uint32_t> open;
  std::vector<Visit> path;
  const auto enter = [&](std::uint32_t node) {
    open.push_back(node);
    lowest[node] = static_cast<std::uint32_t>(open.size());
    path.push_back({node, lowest[node]});
  };
  for (std::uint32_t root = 0; root < edges.size(); ++root) {
    if (lowest[root] == 0) enter(root);
    while (!path.empty()) {
      Visit& visit = path.back();
      if (visit.next_edge < edges[visit.node].size()) {
        const std::uint32_t other = edges[visit.node][visit.next_edge];
        if (lowest[other] == 0) {
          enter(other);
        } else {
          lowest[visit.node] = std::min(lowest[visit.node], lowest[other]);
          ++visit.next_edge;
        }
        continue;
      }
      if (lowest[visit.node] == visit.rank) {
        for (const std::uint32_t node : components.emplace_back(open.begin() + visit.rank - 1, open.end()))
          lowest[node] = kDone;
        open.resize(visit.rank - 1);
      }
      path.pop_back();
    }
  }
  return components;
}

std::vector<std::vector<Derivation>> recursions_of(Context& context, std::vector<Derivation> derivations) {
  absl::flat_hash_map<const Relation*, std::uint32_t> nodes;
  for (const Derivation& derivation : derivations) nodes.try_emplace(derivation.target, nodes.size());
  std::vector<std::vector<std::uint32_t>> edges(nodes.size());
  for (const Derivation& derivation : derivations) {
    for (const Read& read : reads_of(context, derivation.clause)) {
      if (const auto found = nodes.find(read.relation); found != nodes.end())
        edges[nodes[derivation.target]].push_back(found->second);
    }
  }
  const auto components = components_of(edges);
  std::vector<std::size_t> component_of(nodes.size());
  for (std::size_t i = 0; i < components.size(); ++i) {
    for (const std::uint32_t node : components[i]) component_of[node] = i;
  }
  std::vector<std::vector<Derivation>> recursions(components.size());
  for (Derivation& derivation : derivations)
    recursions[component_of[nodes[derivation.target]]].push_back(std::move(derivation));
  return recursions;
}

}  // namespace associon::matcher
