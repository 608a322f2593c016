// The steps that make many bindings at once, or take them.
#include <numeric>

#include "matcher/boxes/runner_loops.hpp"

namespace associon::matcher {

Resume Runner::count_up(std::uint32_t number) {
  const auto range = conditions_->small_range(steps_[number]);
  if (!range) {
    if (number == split_ && begin_ > 0) return kGoOn;
    return conditions_->run(steps_[number], number, [this, number] { return step(number + 1); });
  }
  auto [next, end] = *range;
  if (number == split_) {
    extent_ = end - next;
    end = next + static_cast<std::int64_t>(std::min(extent_, end_));
    next += static_cast<std::int64_t>(begin_);
  }
  for (std::array<Id, kLoopGroup> values; next < end; next += kLoopGroup) {  // NOLINT: filled before it is read
    for (Id i = 0; i < kLoopGroup; ++i) values[i] = storage::small_id(next) + i;
    const auto count = std::min<std::size_t>(kLoopGroup, end - next);
    if (const Resume resume = visit_values(number, {values.data(), count}); resume <= number) return resume;
  }
  return kGoOn;
}

Resume Runner::wait(std::uint32_t number) {
  Batch* batch = batch_at(number);
  if (batch == nullptr) {
    ++unbatched_;
    return step(number + 1);
  }
  batch->add();
  if (batch->room() == 0) flush(number);
  return kGoOn;
}

void Runner::flush(std::uint32_t number) {
  context_.guard().check();
  Batch& batch = *batches_[number];
  batch.put_aside();
  const std::uint32_t last = number + steps_[number].index;
  for (std::uint32_t next = number + 1; next <= last && batch.size() > 0; ++next) conditions_->run(steps_[next], batch);
  std::array<Id, kLoopGroup> positions;  // NOLINT: filled before it is read
  for (std::size_t first = 0; first < batch.size(); first += kLoopGroup) {
    std::iota(positions.begin(), positions.end(), first);
    const std::span<const Id> some(positions.data(), std::min(kLoopGroup, batch.size() - first));
    for (const Step::Ahead& ahead : steps_[last].ahead) {
      if (!is_far(steps_[ahead.step])) continue;
      prefetch(steps_[last], ahead, some, [&](Id position) {
        batch.restore(position, steps_[ahead.step].access.key);
        return true;
      });
    }
    loop(last, some, [&](Id position) {
      batch.restore(position);
      return true;
    });
  }
  batch.take_back();
}

}  // namespace associon::matcher
