// Each search runs in a scratch bitmap that stays in the cache.
#include "matcher/recursion/reachability.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <numeric>

#include "storage/set/run.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

using Node = std::uint32_t;

// The graph with its values numbered from 0, in the order of their ids, and its edges in one array.
class Graph {
 public:
  // The search copies this many successors whether or not a node has them, which spares it a branch.
  static constexpr std::uint32_t kStride = 4;

  explicit Graph(const Table& edges) {
    number_nodes(edges);
    std::size_t blocks = 0;
    for (Table::Entry entry = 0; entry < edges.entry_count(); ++entry)
      edges.image(entry).for_each_run([&](Run run) { blocks += run.size(); });
    by_blocks_ = ids_.empty() && edges.size() >= 4 * blocks;
    starts_.resize(nodes_ + std::size_t{1});
    for_each_image(edges, [&](Node from, const IdSet& image) {
      image.for_each_run([&](Run run) { starts_[from + 1] += by_blocks_ ? run.size() : storage::count_members(run); });
    });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    by_blocks_ ? blocks_.resize(starts_.back()) : successors_.resize(starts_.back() + kStride);
    for_each_image(edges, [&](Node from, const IdSet& image) {
      std::size_t at = starts_[from];
      if (!by_blocks_) return image.for_each([&](Id to) { successors_[at++] = *node_of(to); });
      image.for_each_run([&](Run run) {
        for (const Block block : run) blocks_[at++] = block - storage::make_block(origin_ / 32, 0);
      });
    });
  }

  std::optional<Node> node_of(Id id) const {
    if (ids_.empty()) return id - origin_ < nodes_ ? std::optional(id - origin_) : std::nullopt;
    const auto found = numbers_.find(id);
    return found != numbers_.end() ? std::optional(found->second) : std::nullopt;
  }

 private:
  friend class Walker;

  template <class Visit>
  void for_each_image(const Table& edges, Visit&& visit) const {
    for (Table::Entry entry = 0; entry < edges.entry_count(); ++entry) {
      if (!edges.image(entry).empty()) visit(*node_of(*edges.key(entry)), edges.image(entry));
    }
  }

  // Ids that lie close together are only shifted.
  void number_nodes(const Table& edges) {
    storage::SetBuilder builder;
    for (Table::Entry entry = 0; entry < edges.entry_count(); ++entry) {
      if (!edges.image(entry).empty()) builder.add(*edges.key(entry));
      edges.image(entry).for_each_run([&](Run run) { builder.add(run); });
    }
    const Run all = builder.finish();
    const std::size_t span = storage::base_of(all.back()) - storage::base_of(all.front()) + 1;
    if (span <= storage::count_members(all) / 4 + 1024) {
      origin_ = storage::base_of(all.front()) * 32;
      nodes_ = static_cast<Node>(span * 32);
      return;
    }
    storage::for_each_id(all, [&](Id id) {
      numbers_[id] = nodes_++;
      ids_.push_back(id);
    });
  }

  Node nodes_ = 0;
  Id origin_ = 0;
  std::vector<Id> ids_;  // by node, unless they are only shifted
  absl::flat_hash_map<Id, Node> numbers_;
  bool by_blocks_ = false;  // whether successors are many to a block, and kept so
  std::vector<std::size_t> starts_;
  std::vector<Node> successors_;
  std::vector<Block> blocks_;
};

class alignas(64) Walker {
 public:
  Walker(const Graph& graph, bool measures)
      : graph_(graph),
        measures_(measures),
        seen_(graph.nodes_ / 32 + 1),
        touched_(seen_.size() + 1),
        summary_(seen_.size() / 64 + 1) {
    queue_.resize(graph.nodes_ + graph.successors_.size() + Graph::kStride);
  }

  // Everything that is reached, and some of what was known.
  std::span<Block> walk(const IdSet& frontier, const IdSet& known) {
    touched_count_ = 0;
    std::size_t length = 0;
    frontier.for_each([&](Id id) {
      if (const std::optional<Node> node = graph_.node_of(id)) queue_.data()[length++] = *node;
    });
    if (known.size() > frontier.size()) {
      known.for_each([&](Id id) {
        if (const std::optional<Node> node = graph_.node_of(id); node && !frontier.contains(id))
          mark(*node / 32, 1U << *node % 32);
      });
    }
    if (graph_.by_blocks_) {
      search_blocks(length);
    } else {
      measures_ ? search_nodes_by_levels(length) : void(search_nodes<false>(0, length));
    }
    return collect();
  }

  // The most steps that any node lay from its frontier, if it measures.
  std::uint64_t depth() const { return depth_; }

 private:
  // Returns the bits that were not marked before.
  std::uint32_t mark(std::uint32_t word, std::uint32_t bits) {
    const std::uint32_t old = seen_[word];
    touched_[touched_count_] = word;
    touched_count_ += old == 0 ? 1 : 0;
    seen_[word] = old | bits;
    return bits & ~old;
  }

  // The queue holds the ends of edges, seen or not, so that only a node with many successors takes a branch.
  // Goes through the queue from `head` on, or through just what it holds now, and returns its new length.
  template <bool OneLevel>
  std::size_t search_nodes(std::size_t head, std::size_t tail) {
    Node* queue = queue_.data();
    const std::size_t* starts = graph_.starts_.data();
    const Node* successors = graph_.successors_.data();
    std::uint32_t* seen = seen_.data();
    std::uint32_t* touched = touched_.data() + touched_count_;
    for (const std::size_t end = tail; head < (OneLevel ? end : tail); ++head) {
      const Node node = queue[head];
      const std::uint32_t old = seen[node / 32];
      *touched = node / 32;
      touched += old == 0 ? 1 : 0;
      seen[node / 32] = old | 1U << node % 32;
      const std::size_t start = starts[node];
      const std::size_t count = (starts[node + 1] - start) & ((std::size_t{old >> node % 32} & 1) - 1);
      std::memcpy(queue + tail, successors + start, Graph::kStride * sizeof(Node));
      for (std::size_t i = Graph::kStride; i < count; i += Graph::kStride) {
        std::memcpy(queue + tail + i, successors + start + i, Graph::kStride * sizeof(Node));
      }
      tail += count;
    }
    touched_count_ = static_cast<std::size_t>(touched - touched_.data());
    return tail;
  }

  void search_nodes_by_levels(std::size_t tail) {
    const auto is_new = [&](Node node) { return (seen_[node / 32] >> node % 32 & 1) == 0; };
    for (std::size_t head = 0, level = 0; head < tail; ++level) {
      if (std::any_of(queue_.data() + head, queue_.data() + tail, is_new))
        depth_ = std::max<std::uint64_t>(depth_, level);
      const std::size_t begin = std::exchange(head, tail);
      tail = search_nodes<true>(begin, tail);
    }
  }

  void search_blocks(std::size_t tail) {
    Node* queue = queue_.data();
    for (std::size_t i = 0; i < tail; ++i) mark(queue[i] / 32, 1U << queue[i] % 32);
    for (std::size_t head = 0, level = 0, level_end = tail; head < tail; ++head) {
      if (measures_ && head == level_end) {
        level_end = tail;
        depth_ = std::max<std::uint64_t>(depth_, ++level);
      }
      for (std::size_t at = graph_.starts_[queue[head]], end = graph_.starts_[queue[head] + 1]; at < end; ++at) {
        const std::uint32_t word = storage::base_of(graph_.blocks_[at]);
        const Block fresh = storage::make_block(word, mark(word, storage::bits_of(graph_.blocks_[at])));
        storage::for_each_id({&fresh, 1}, [&](Node node) { queue[tail++] = node; });
      }
    }
  }

  // Empties the bitmap. The summary, a bit for each word, puts the touched words in order.
  std::span<Block> collect() {
    found_.clear();
    std::size_t low = summary_.size();
    std::size_t high = 0;
    for (const std::uint32_t word : std::span(touched_).first(touched_count_)) {
      summary_[word / 64] |= std::uint64_t{1} << word % 64;
      low = std::min<std::size_t>(low, word / 64);
      high = std::max<std::size_t>(high, word / 64);
    }
    for (std::size_t at = low; at <= high; ++at) {
      for (std::uint64_t words = std::exchange(summary_[at], 0); words != 0; words &= words - 1) {
        const auto word = static_cast<std::uint32_t>(at * 64 + static_cast<std::size_t>(std::countr_zero(words)));
        append(storage::make_block(word, std::exchange(seen_[word], 0)));
      }
    }
    return found_;
  }

  void append(Block nodes) {
    if (graph_.ids_.empty()) return found_.push_back(nodes + storage::make_block(graph_.origin_ / 32, 0));
    storage::for_each_id({&nodes, 1},
                         [&](Node node) { storage::append_block(found_, storage::block_of(graph_.ids_[node])); });
  }

  const Graph& graph_;
  bool measures_;
  std::uint64_t depth_ = 0;
  std::vector<std::uint32_t> seen_;
  std::vector<std::uint32_t> touched_;
  std::size_t touched_count_ = 0;
  std::vector<std::uint64_t> summary_;
  storage::Buffer<Node> queue_;
  std::vector<Block> found_;
};

// For each key of `frontier`, the rows that `known` lacks and that lie along `graph` from its image. Both have the
// moving column as their set column.
Table follow(Context& context, const Table& graph, const Table& frontier, const Table& known, std::uint64_t& depth) {
  Output output(known.width());
  if (graph.empty()) return output.take();
  const Graph numbered(graph);
  known.index();
  std::vector<std::unique_ptr<Walker>> walkers(storage::worker_count());
  std::vector<Table*> parts;
  for (unsigned worker = 0; worker < walkers.size(); ++worker)
    parts.push_back(&output.part(worker, known.set_column()));
  const std::size_t grain = std::clamp<std::size_t>(frontier.entry_count() / 64, 1, 256);
  storage::parallel_for(frontier.entry_count(), grain, [&](unsigned worker, std::size_t begin, std::size_t end) {
    if (!walkers[worker]) walkers[worker] = std::make_unique<Walker>(numbered, context.settings.max_rounds != 0);
    for (auto entry = static_cast<Table::Entry>(begin); entry < end; ++entry) {
      context.guard().check();
      const IdSet& had = known.find(frontier.key(entry));
      const std::span<Block> reached = walkers[worker]->walk(frontier.image(entry), had);
      parts[worker]->append(frontier.key(entry), reached.first(had.missing(reached, reached.data())));
    }
  });
  for (Table* part : std::span(parts).subspan(1)) parts.front()->append(std::move(*part));
  for (const auto& walker : walkers) depth = std::max(depth, walker ? walker->depth() : 0);
  return output.take();
}

}  // namespace

Reachability::Reachability(Context& context, Relation& target, const Split* split)
    : context_(context), target_(target), split_(split) {
  for (const Split::Edges& part : split != nullptr ? std::span(split->edges) : std::span<const Split::Edges>()) {
    listings_.push_back(std::make_unique<Match>(
        context, part.clause, std::vector{Operand::unknown(part.from), Operand::unknown(part.to)}, edges_));
  }
}

double Reachability::cost_of_listing() {
  double cost = 0;
  for (const auto& listing : listings_) cost += listing->cost();
  return cost;
}

std::uint64_t Reachability::finish(Relation& frontier) {
  for (const auto& listing : listings_) listing->run();
  Table graph = edges_.take();
  if (graph.set_column() != 1) graph = graph.copy(1);
  const std::uint32_t moving = split_ != nullptr ? split_->moving : 1;
  const Table& known = target_.table(moving);
  std::uint64_t depth = 0;
  Table rows = follow(context_, split_ != nullptr ? graph : known, frontier.table(moving), known, depth);
  frontier.clear();
  target_.keep_only_table(moving);
  target_.insert_absent(rows, true);
  // A round that makes a relation transitive doubles the length of its paths.
  return split_ != nullptr ? depth : std::bit_width(depth);
}

}  // namespace associon::matcher
