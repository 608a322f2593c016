#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

namespace associon::matcher {

// The thresholds at which the matcher changes its method. None of them changes a result. Tests shrink them, so that
// small cases take the paths of large ones, or move one to force a strategy. Tables have storage::Tuning.
struct Tuning {
  // Plans. Costs are in nanoseconds.

  // An index built for a delta rule of a recursion or a trigger is expected to serve this many rounds.
  double expected_rounds = 8;
  // A standing rule sees many changes, so an index for its upkeep pays sooner.
  double expected_updates = 32;
  // Planning costs at least this much, so a cheaper run is never planned again.
  double least_planning_cost = 100'000;
  // A run that has cost this many times its estimate, or what it had at the last review, is reviewed.
  double overrun = 4;
  // A loop that has gone through fewer items says too little about its fan-out to correct an estimate.
  std::uint64_t fewest_items_measured = 10'000;
  // A recursive rule is planned once for each of its terms. So a clause with more slots is planned greedily.
  std::size_t long_clause = 48;
  // Making and emptying a scratch relation, whatever its size.
  double cost_of_a_stage = 1500;

  // Indexes by value, and projections

  // Scales the estimates of making and searching one.
  double index_price = 1;
  // With fewer rows or values for a binding, trying each is as quick as a search or an intersection.
  double fewest_rows_sought = 8;
  double fewest_values_narrowed = 8;
  // An index for a search that runs once is made for the sake of later statements, if enough have asked for it.
  double fewest_rows_in_shared_index = 500;
  double requests_before_shared_index = 6;
  // An aggregate with fewer solutions costs about as much as looking it up in prefix sums.
  std::uint64_t fewest_prefix_summed = 32;

  // Running a plan

  // Most runs have few bindings, and those are not worth setting up a batch for.
  std::size_t bindings_before_batches = 32;
  // A batch stays in the first cache.
  std::size_t batch_capacity = 512;
  // Fewer bindings are quicker one by one than in vector kernels.
  std::size_t fewest_vectorised = 6;
  // A test of one name that has run so often remembers its results.
  std::uint32_t tests_before_memo = 1024;
  // Searches in a table with more entries are prefetched. Those for the output come singly, and so gain sooner.
  std::size_t cached_entries = 30'000;
  std::size_t cached_output_entries = 4096;
  // A loop with this fan-out prefetches for the searches under it. Under a narrower one, they wait in a batch.
  double wide_loop = 16;
  // Once a memo of aggregates has this many groups, and most were not asked for again, it takes only dearer ones.
  std::size_t groups_always_memoised = 4096;
  double least_memoised_cost = 1000;
  // So many items of the outermost loop are done before its length is known.
  std::size_t first_items = 4;
  // Work that ends sooner than this is not worth waking other threads for.
  std::chrono::microseconds time_alone{60};

  // Kept boxes. Costs are in nanoseconds.

  // What a join costs besides the work that its plan counts.
  double cost_of_starting_a_join = 700;
  // Pricing a dense space takes samples, so it waits until the joins have cost this much.
  double cost_before_kept_boxes = 200'000;
  // The space must be this many times cheaper by its estimate, since it is paid for at every change, needed or not.
  double kept_boxes_margin = 1.5;
  // More rows than this are joined, a whole set at a time.
  std::uint64_t most_rows_routed_to_boxes = 64;

  // Recursion

  // Reachability is first considered once a recursion has made this many rows, since it has to be planned.
  std::uint64_t rows_before_reachability = 16;
  // It skips rounds, and pays once listing the graph costs no more than this many nanoseconds for each row so far.
  double listing_for_each_row = 200;
  double listing_for_each_round = 4000;  // if there is only one key
  // Best first releases at least this many candidates together, because a round has a fixed cost, unless most of
  // them are stored only to be beaten.
  std::uint64_t smallest_batch = 128;
  // Values that have set a new record in so many rounds improve along the way, as those of longest paths do.
  std::uint32_t records_before_level_order = 8;
  // Partitioning pays for many rounds of modest size: smaller ones gain nothing, and larger ones are shared as they
  // are.
  std::uint64_t rounds_before_partitioning = 16;
  std::uint64_t smallest_partitioned_round = 256;
  std::uint64_t largest_partitioned_round = 50'000;
  // The rows so far are copied to the shards.
  std::uint64_t most_rows_copied_to_shards = 1'000'000;
  // Shards plan apart and keep no common pace, which can make them far slower than plain rounds. They are abandoned
  // once they have taken this many times as long for each row, beyond a grace in which they plan and build indexes.
  // Later rows cost several times as much as the first ones in any case, as tables outgrow the caches.
  double shards_slowdown = 12;
  std::chrono::microseconds shards_grace{20'000};
  // Where each row needs rows of another shard, rounds crumble, and their fixed cost is all that is left.
  std::uint64_t smallest_round_of_a_shard = 16;
  std::uint64_t rounds_before_judging_shards = 256;
  // Shards are judged after each such span.
  std::chrono::microseconds shards_time_slice{5'000};

  // Upkeep

  // Overdeleting a row can cost eight times as much as deriving it in bulk. So upkeep that gives way to recomputing
  // after one row in the first number has wasted about a fifth of a recomputation. Where it turns out to be cheaper, it
  // goes on until that share of the time is gone, up to one row in the second number.
  std::uint64_t overdeleted_share = 40;
  std::uint64_t most_overdeleted_share = 4;
  double wasted_share_of_time = 0.2;
  // A stratum that is derived sooner is not worth a note of its time.
  std::chrono::milliseconds shortest_noted_time{20};
  // A recomputation has to plan again, which costs as much as this many rows.
  std::uint64_t always_overdeleted = 256;
  // A loss may first spread to this many rows. Each further attempt may spread eight times as far, and searches deeper.
  std::uint64_t first_spread = 256;
  // Ranks may take the room of this many blocks, and a multiple of what the rows take: at once in a stored database,
  // and more generously once upkeep without them has given way.
  std::uint64_t rows_ranked_at_once = 1 << 19;
  std::uint64_t rows_ranked_on_need = 1 << 24;
  std::uint64_t room_of_ranks_over_rows = 3;
  // A row's rank is looked for in each layer of its key. If there are more, ranks are indexed by row.
  std::uint64_t most_layers_searched = 64;
  // With fewer keys than the first, redoing one costs about as much as redoing all. With fewer than the second, ranks
  // do better once redoing keys has given way.
  double fewest_keys_redone = 3;
  double most_keys_ranked = 64;
  // Up to this many lost edges are first checked for a detour, which takes a search each.
  std::uint64_t edges_checked_for_detours = 16;
  // Up to this many keys are redone whole, sooner than finding the region that they can lose.
  std::uint64_t most_keys_redone_whole = 16;
  // A smaller group of an aggregate is computed again in less time than its total is kept.
  std::uint64_t smallest_kept_group = 32;

  // Disk orders

  // A smaller relation is read whole in a few milliseconds.
  std::uint64_t smallest_ordered_relation = 20'000;
  // A search may fetch this many rows that it does not need before another order is worth its space.
  double spare_rows_fetched = 2000;

  // For tests.
  static Tuning shrunk() {
    return {.least_planning_cost = 300,
            .overrun = 1.5,
            .fewest_items_measured = 4,
            .long_clause = 5,
            .cost_of_a_stage = 0,
            .index_price = 0.001,
            .fewest_rows_sought = 1,
            .fewest_values_narrowed = 1,
            .fewest_rows_in_shared_index = 2,
            .requests_before_shared_index = 1,
            .fewest_prefix_summed = 1,
            .bindings_before_batches = 1,
            .batch_capacity = 5,
            .fewest_vectorised = 2,
            .tests_before_memo = 2,
            .cached_entries = 2,
            .cached_output_entries = 2,
            .groups_always_memoised = 2,
            .first_items = 1,
            .time_alone = std::chrono::microseconds(3),
            .cost_of_starting_a_join = 10'000,
            .cost_before_kept_boxes = 0,
            .most_rows_routed_to_boxes = 4,
            .rows_before_reachability = 1,
            .listing_for_each_row = 1e9,
            .listing_for_each_round = 1e9,
            .smallest_batch = 1,
            .records_before_level_order = 1,
            .rounds_before_partitioning = 1,
            .smallest_partitioned_round = 1,
            .shards_grace = std::chrono::microseconds(300),
            .shards_time_slice = std::chrono::microseconds(50),
            .overdeleted_share = 2,
            .always_overdeleted = 2,
            .first_spread = 1,
            .most_layers_searched = 2,
            .fewest_keys_redone = 2,
            .most_keys_ranked = 4,
            .edges_checked_for_detours = 2,
            .most_keys_redone_whole = 1,
            .smallest_kept_group = 1,
            .smallest_ordered_relation = 2,
            .spare_rows_fetched = 0};
  }
};

// Changed only by tests, and only while no database is at work.
inline constinit Tuning tuning;

}  // namespace associon::matcher
