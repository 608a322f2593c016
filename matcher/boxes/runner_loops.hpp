#pragma once

#include <algorithm>
#include <array>

#include "matcher/boxes/batch.hpp"
#include "matcher/boxes/conditions.hpp"
#include "matcher/boxes/runner.hpp"
#include "matcher/tuning.hpp"

// The loops that a runner's steps share. They are here so that they are inlined into each.
namespace associon::matcher {

// A loop takes this many items at a time, so that their cache misses overlap.
inline constexpr std::size_t kLoopGroup = 32;

// Whether searching it is likely to miss the caches.
inline bool is_far(const Step& step) {
  const Access& access = step.access;
  return access.table != nullptr && !access.key.empty() && access.table->entry_count() > tuning.cached_entries;
}

inline Resume Runner::step(std::uint32_t number) {
  ++work_;
  if (number == step_count_) return emit();
  switch (steps_[number].does) {
    case Step::Does::Lookup:
      return lookup(number);
    case Step::Does::Probe:
      return probe(number);
    case Step::Does::Scan:
      return scan(number);
    case Step::Does::Seek:
      return seek(number);
    case Step::Does::Axis:
      return axis(number);
    case Step::Does::Batch:
      return wait(number);
    default:
      if (steps_[number].counts) return count_up(number);
      return conditions_->run(steps_[number], number, [this, number] { return step(number + 1); });
  }
}

inline const Id* Runner::key_of(const Access& access) {
  Id* key = key_.data();
  for (const Register value : access.key) *key++ = registers_[value];
  return key_.data();
}

inline storage::SetBuilder& Runner::select_output() {
  Id* key = key_.data();
  for (const Register value : output_key_) *key++ = registers_[value];
  return sink_.select(key_.data());
}

// Null for the first bindings of a run, since most runs have few.
inline Batch* Runner::batch_at(std::uint32_t number) {
  if (unbatched_ < tuning.bindings_before_batches) return nullptr;
  if (batches_.empty()) batches_.resize(step_count_);
  std::unique_ptr<Batch>& batch = batches_[number];
  if (!batch) batch = std::make_unique<Batch>(steps_[number], registers_.size(), registers_.data(), images_.data());
  return batch.get();
}

// In the outermost loop, positions count blocks, with room for the longest run in each.
template <class Visit>
Resume Runner::for_each_run(std::uint32_t number, const IdSet& set, Visit&& visit) {
  const std::size_t runs = set.empty() ? 0 : set.run_count();
  storage::Unshared<Block>& room = blocks_[number];
  if (room.size() < set.longest_run()) room.resize(set.longest_run());
  if (number != split_) {
    for (std::size_t i = 0; i < runs; ++i) {
      if (const Resume resume = visit(set.run(i, room.data())); resume <= number) return resume;
    }
    return kGoOn;
  }
  extent_ = runs * set.longest_run();
  for (std::size_t i = begin_ / IdSet::kMaxRun; i < runs && i * IdSet::kMaxRun < end_; ++i) {
    const Run whole = set.run(i, room.data());
    const std::size_t from = std::max(begin_, i * IdSet::kMaxRun) - i * IdSet::kMaxRun;
    const std::size_t to = std::min(whole.size(), end_ - i * IdSet::kMaxRun);
    if (from >= to) continue;
    if (const Resume resume = visit(whole.subspan(from, to - from)); resume <= number) return resume;
  }
  return kGoOn;
}

// Of a long set of natural numbers, only the stretch that the axis's filters leave is read.
template <class Visit>
Resume Runner::for_each_run_in_range(std::uint32_t number, const IdSet& set, Visit&& visit) {
  const auto [from, to] = conditions_->begin_filters(steps_[number]);
  if (number == split_ || set.size() <= kLoopGroup || set.last() >= storage::kFirstName)
    return for_each_run(number, set, visit);
  if (from >= to) return kGoOn;
  storage::Unshared<Block>& room = blocks_[number];
  if (room.size() < set.longest_run()) room.resize(set.longest_run());
  for (std::size_t i = set.run_of(from), last = set.run_of(to - 1); i <= last; ++i) {
    const Run run = set.run_between(i, from, to, room.data());
    if (const Resume resume = run.empty() ? kGoOn : visit(run); resume <= number) return resume;
  }
  return kGoOn;
}

// Lists the keys that a later step is going to search for with these items.
template <class Bind>
void Runner::prefetch(const Step& loop, const Step::Ahead& ahead, std::span<const Id> items, Bind&& bind) {
  constexpr std::size_t kFewMembers = 4;  // an axis with more has a batch of its own
  const Access& access = steps_[ahead.step].access;
  const std::size_t width = access.key.size();
  if (keys_ahead_.size() < kFewMembers * items.size() * width) keys_ahead_.resize(kFewMembers * items.size() * width);
  Id* end = keys_ahead_.data();
  const auto start = [&] {
    for (const Register value : access.key) *end++ = registers_[value];
  };
  for (const Id item : items) {
    if (!bind(item)) continue;
    if (!ahead.through) {
      start();
    } else if (images_[loop.index]->size() <= kFewMembers) {
      images_[loop.index]->for_each([&](Id member) {
        registers_[*ahead.through] = member;
        start();
      });
    }
  }
  fetch_ahead(access, {keys_ahead_.data(), end});
}

// Runs the later steps for each item that `bind` accepts.
template <class Bind>
Resume Runner::loop(std::uint32_t number, std::span<const Id> items, Bind&& bind) {
  context_.guard().check();
  if (work_ > alarm_at_) (*alarm_)();
  if (const Access& own = steps_[number].access;
      own.table != nullptr && items.size() > 1 && own.table->entry_count() > tuning.cached_entries) {
    for (const Table::Entry entry : items) own.table->prefetch_record(entry);
    for (const Table::Entry entry : items) own.table->image(entry).prefetch();
  }
  for (const Step::Ahead& ahead : steps_[number].ahead) {
    if (items.size() > 1 && !steps_[number].ends_batch && is_far(steps_[ahead.step]))
      prefetch(steps_[number], ahead, items, bind);
  }
  if (steps_[number].gathers && visit_ == nullptr && count_ == nullptr && !steps_[number + 1].access.partial) {
    gather(number, items, bind);
    return kGoOn;
  }
  for (const Id item : items) {
    if (!bind(item)) continue;
    if (const Resume resume = step(number + 1); resume <= number) return resume;
  }
  return kGoOn;
}

// The commonest end of a plan, as one loop. Its frame is large, and must stay out of those that nest.
template <class Bind>
[[gnu::noinline, gnu::flatten]] void Runner::gather(std::uint32_t number, std::span<const Id> items, Bind&& bind) {
  const Access& access = steps_[number + 1].access;
  const Table& table = *access.table;
  const bool one_key = !steps_[number].ends_batch && std::ranges::none_of(output_key_, [&](Register value) {
    return steps_[number].binds.has(value);
  });
  const Id* lone_key = access.key.size() == 1 ? &registers_[access.key.front()] : nullptr;
  storage::SetBuilder* members = nullptr;
  std::size_t blocks = 0;
  for (const Id item : items) {
    if (!bind(item)) continue;
    const IdSet& image = table.find(lone_key != nullptr ? lone_key : key_of(access));
    if (image.empty()) continue;
    if (members == nullptr || !one_key) members = &select_output();
    image.for_each_run([&](Run run) {
      members->add(run);
      blocks += run.size();
    });
  }
  work_ += items.size() + blocks / 8;
}

template <class Visit>
Resume Runner::in_groups(std::uint32_t number, Run items, Visit&& visit) {
  std::array<Id, 2 * kLoopGroup> batch;  // NOLINT: filled before it is read
  for (std::size_t next = 0; next < items.size();) {
    std::size_t count = 0;
    for (; next < items.size() && count < kLoopGroup; ++next) {
      storage::for_each_id(items.subspan(next, 1), [&](Id item) { batch[count++] = item; });
    }
    if (const Resume resume = visit(std::span<const Id>(batch.data(), count)); resume <= number) return resume;
  }
  return kGoOn;
}

// Runs the later steps with each of these as the value of the step's axis.
inline Resume Runner::visit_values(std::uint32_t number, std::span<const Id> values) {
  const Unknown axis = steps_[number].axis;
  passes_[number].items += values.size();
  const bool waits = number + 1 < step_count_ && steps_[number + 1].does == Step::Does::Batch;
  Batch* batch = waits ? batch_at(number + 1) : nullptr;
  if (batch == nullptr) {
    return loop(number, values, [value = &registers_[axis]](Id member) {
      *value = member;
      return true;
    });
  }
  for (std::size_t count = 0; !values.empty(); values = values.subspan(count)) {
    batch->add(axis, values.first(count = std::min(values.size(), batch->room())));
    if (batch->room() == 0) flush(number + 1);
  }
  return kGoOn;
}

}  // namespace associon::matcher
