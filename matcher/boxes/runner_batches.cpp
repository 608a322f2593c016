// The steps that make many bindings at once, or take them.
#include <numeric>

#include "matcher/boxes/runner_loops.hpp"
#include "matcher/boxes/seeker.hpp"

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

// A search follows a chain of pointers, each a likely cache miss. Taking every key one link further in each pass lets
// their misses overlap.
void Runner::fetch_ahead(const Access& access, storage::Row keys) {
  constexpr std::size_t kFewEntries = 8;  // a loop over more overlaps its own misses
  const Table& table = access.grouping != nullptr ? *access.grouping : *access.table;
  const std::size_t width = access.key.size();
  std::array<const IdSet*, Table::kGroup> images;                 // NOLINT: filled before it is read
  std::array<Table::Entry, Table::kGroup * kFewEntries> entries;  // NOLINT
  while (!keys.empty()) {
    const std::size_t count = std::min(Table::kGroup, keys.size() / width);
    table.find_all(keys.data(), width, count, images.data());
    keys = keys.subspan(count * width);
    for (std::size_t i = 0; i < count; ++i) images[i]->prefetch();
    std::size_t found = 0;
    for (std::size_t i = 0; i < count && access.grouping != nullptr; ++i) {
      if (images[i]->size() > kFewEntries) continue;
      images[i]->for_each([&](Table::Entry entry) { access.table->prefetch_record(entries[found++] = entry); });
    }
    for (const Table::Entry entry : std::span(entries).first(found)) access.table->image(entry).prefetch();
  }
}

void Runner::flush(std::uint32_t number) {
  context_.guard().check();
  Batch& batch = *batches_[number];
  batch.put_aside();
  const std::uint32_t last = number + steps_[number].index;
  for (std::uint32_t next = number + 1; next <= last && batch.size() > 0; ++next) conditions_->run(steps_[next], batch);
  const bool seeks = last + 1 < step_count_ && steps_[last + 1].seek && !steps_[last + 1].access.partial &&
                     steps_[last + 1].seek->ways.size() == 1;
  Seeker* const seeker = seeks ? &seeker_of(steps_[last + 1]) : nullptr;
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
    if (seeker != nullptr)
      seeker->prepare(registers_.data(), some.size(), [&](std::size_t i) { batch.restore(first + i); });
    loop(last, some, [&](Id position) {
      batch.restore(position);
      if (seeker != nullptr) seeker->select(position - first);
      return true;
    });
  }
  batch.take_back();
}

}  // namespace associon::matcher
