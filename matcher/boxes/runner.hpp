#pragma once

#include <absl/functional/function_ref.h>

#include <functional>
#include <limits>
#include <memory>
#include <vector>

#include "matcher/boxes/output.hpp"
#include "matcher/plan/plan.hpp"

namespace associon::matcher {

class Batch;
class Conditions;
class Seeker;

// What a step returns: the loops of the steps before this number go on, and the others end.
using Resume = std::uint32_t;
inline constexpr Resume kGoOn = std::numeric_limits<Resume>::max();

// Walks the sparse binding space of a plan on one thread. A box exists only while the walk is at its binding; its slots
// are images in the relations' own tables. Stages must be linked.
class alignas(64) Runner {
 public:
  Runner(Context& context, const Clause& clause, const Plan& plan, unsigned worker);
  ~Runner();

  Id* registers() { return registers_.data(); }
  // Roughly in nanoseconds, since the last call.
  double take_work();
  // Adds those since the last call, by step of the whole plan.
  void take_passes(std::vector<Passes>& total);

  // A stage is split among workers by its outermost loop. run() does a piece of that loop, and returns how long the
  // whole loop is, or 0 if no more is needed.
  void open(const Stage& stage, Output& output, unsigned worker);
  std::size_t run(std::size_t begin, std::size_t end);
  std::uint64_t close();
  // As close(), after an exception: it leaves out the bindings that still wait.
  std::uint64_t abandon() { return sink_.close(); }
  // Has `alarm` called from inside the walk once this much work has not been taken. It may throw. Null ends that.
  void set_alarm(double work, const std::function<void()>* alarm);

  // For a plan of one stage. `visit` finds each solution in the registers; the result is false if it stopped the walk.
  bool each(absl::FunctionRef<bool()> visit);
  std::uint64_t count();

 private:
  static constexpr std::uint32_t kNoStep = std::numeric_limits<std::uint32_t>::max();

  void prepare(const Stage& stage);
  Resume step(std::uint32_t number);
  const Id* key_of(const Access& access);
  bool is_fetched(const Access& access);
  Resume lookup(std::uint32_t number);
  Resume probe(std::uint32_t number);
  Resume scan(std::uint32_t number);
  Seeker& seeker_of(const Step& step);
  Resume seek(std::uint32_t number);
  Resume count_up(std::uint32_t number);
  Resume visit_values(std::uint32_t number, std::span<const Id> values);
  Batch* batch_at(std::uint32_t number);
  Resume wait(std::uint32_t number);
  void flush(std::uint32_t number);
  bool take(const Step& step, Table::Entry entry);
  template <class Visit>
  Resume for_each_run(std::uint32_t number, const IdSet& set, Visit&& visit);
  template <class Visit>
  Resume for_each_run_in_range(std::uint32_t number, const IdSet& set, Visit&& visit);
  template <class Bind>
  Resume loop(std::uint32_t number, std::span<const Id> items, Bind&& bind);
  template <class Visit>
  Resume in_groups(std::uint32_t number, Run items, Visit&& visit);
  template <class Bind>
  void prefetch(const Step& loop, const Step::Ahead& ahead, std::span<const Id> items, Bind&& bind);
  static void fetch_ahead(const Access& access, storage::Row keys);
  template <class Bind>
  void gather(std::uint32_t number, std::span<const Id> items, Bind&& bind);
  storage::SetBuilder& select_output();
  Resume axis(std::uint32_t number);
  Resume only_box(std::uint32_t number, const IdSet* driver);
  Run intersect(std::uint32_t number, const IdSet* driver, Run values);
  Resume emit();
  Resume emit(Run values);

  Context& context_;
  const Plan& plan_;
  Misses& misses_;
  std::unique_ptr<Conditions> conditions_;
  absl::flat_hash_map<const Step*, std::unique_ptr<Seeker>> seekers_;
  std::vector<std::unique_ptr<Batch>> batches_;  // by step of the open stage
  std::size_t unbatched_ = 0;                    // bindings since it was opened
  const Stage* batched_ = nullptr;               // the stage that the batches were made for
  storage::Unshared<Id> registers_;
  storage::Unshared<const IdSet*> images_;        // by slot
  std::vector<storage::Unshared<Block>> blocks_;  // working memory, by step
  storage::Unshared<Id> key_;
  storage::Unshared<Id> keys_ahead_;
  std::uint64_t work_ = 0;
  std::uint64_t alarm_at_ = std::numeric_limits<std::uint64_t>::max();
  const std::function<void()>* alarm_ = nullptr;
  storage::Unshared<Passes> all_passes_;
  Passes* passes_ = nullptr;  // of the stage

  const Stage* stage_ = nullptr;
  const Step* steps_ = nullptr;
  std::uint32_t step_count_ = 0;
  std::vector<Register> output_key_;
  std::uint32_t split_ = kNoStep;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::size_t extent_ = 0;

  Sink sink_;
  const absl::FunctionRef<bool()>* visit_ = nullptr;
  std::uint64_t* count_ = nullptr;
  std::uint64_t visited_ = 0;
  bool stopped_ = false;
};

}  // namespace associon::matcher
