// Shortest paths from node 0, or connected components, as one would write them without a database. Reads lines of
// `from to length`, and prints how many nodes have a label and the sum of the labels.

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <numeric>
#include <queue>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace {

struct Road {
  std::uint32_t from = 0;
  std::uint32_t to = 0;
  std::uint32_t length = 0;
};

constexpr std::uint64_t kNoLabel = UINT64_MAX;
using Labels = std::vector<std::uint64_t>;

class Graph {
 public:
  explicit Graph(const std::vector<Road>& roads) : roads_(roads.size()) {
    std::uint32_t last = 0;
    for (const Road& road : roads) last = std::max({last, road.from, road.to});
    first_.resize(last + 2);
    for (const Road& road : roads) ++first_[road.from];
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    for (const Road& road : roads) roads_[--first_[road.from]] = road;
  }

  std::size_t nodes() const { return first_.size() - 1; }
  std::span<const Road> from(std::uint32_t node) const {
    return {roads_.data() + first_[node], roads_.data() + first_[node + 1]};
  }

 private:
  std::vector<Road> roads_;
  std::vector<std::uint32_t> first_;
};

Labels dijkstra(const Graph& graph) {
  using Entry = std::pair<std::uint64_t, std::uint32_t>;
  Labels distance(graph.nodes(), kNoLabel);
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> nearest;
  nearest.emplace(distance[0] = 0, 0);
  while (!nearest.empty()) {
    const auto [far, node] = nearest.top();
    nearest.pop();
    if (far > distance[node]) continue;
    for (const Road& road : graph.from(node)) {
      if (far + road.length < distance[road.to]) nearest.emplace(distance[road.to] = far + road.length, road.to);
    }
  }
  return distance;
}

// Labels each node that has a road with the least node of its component.
Labels components(const Graph& graph) {
  Labels least(graph.nodes(), kNoLabel);
  std::vector<std::uint32_t> queue;
  for (std::uint32_t root = 0; root < graph.nodes(); ++root) {
    if (least[root] != kNoLabel || graph.from(root).empty()) continue;
    least[root] = root;
    queue.assign(1, root);
    for (std::size_t next = 0; next < queue.size(); ++next) {
      for (const Road& road : graph.from(queue[next])) {
        if (std::exchange(least[road.to], root) == kNoLabel) queue.push_back(road.to);
      }
    }
  }
  return least;
}

}  // namespace

int main(int count, char** words) {
  std::FILE* file = count == 3 ? std::fopen(words[2], "r") : nullptr;
  if (file == nullptr) {
    std::fputs("usage: bench_graphs paths|components FILE\n", stderr);
    return 2;
  }
  const bool paths = std::string_view(words[1]) == "paths";
  std::vector<Road> roads;
  for (Road road; std::fscanf(file, "%u %u %u", &road.from, &road.to, &road.length) == 3;) {
    roads.push_back(road);
    if (!paths) roads.push_back({road.to, road.from, road.length});
  }
  std::fclose(file);
  Labels labels = paths ? dijkstra(Graph(roads)) : components(Graph(roads));
  std::erase(labels, kNoLabel);
  std::printf("%zu\n%llu\n", labels.size(), std::accumulate(labels.begin(), labels.end(), 0ULL));
}
