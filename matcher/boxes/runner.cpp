#include "matcher/boxes/runner.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "matcher/boxes/batch.hpp"
#include "matcher/boxes/conditions.hpp"
#include "matcher/boxes/seeker.hpp"
#include "storage/set/run.hpp"

namespace associon::matcher {
namespace {

constexpr double kStepWork = 8;  // nanoseconds
constexpr std::size_t kBatch = 32;
constexpr std::size_t kCachedEntries = 50'000;

// Whether searching it is likely to miss the caches.
bool is_far(const Step& step) {
  const Access& access = step.access;
  return access.table != nullptr && !access.key.empty() &&
         (access.grouping != nullptr ? access.grouping : access.table)->entry_count() > kCachedEntries;
}

}  // namespace

Runner::Runner(Context& context, const Clause& clause, const Plan& plan, unsigned worker)
    : context_(context),
      plan_(plan),
      misses_(context.worker(worker).misses),
      registers_(clause.query->unknowns.size(), storage::kOm),
      images_(2 * clause.slots.size() + 1),
      all_passes_(plan.stages.back().first_step + plan.stages.back().steps.size()) {
  registers_.insert(registers_.end(), plan.constants.begin(), plan.constants.end());
  std::size_t widest = 0;
  for (const Stage& stage : plan.stages) {
    blocks_.resize(std::max(blocks_.size(), stage.steps.size()));
    widest = std::max(widest, stage.output.size());
  }
  for (const Slot& slot : clause.slots) widest = std::max(widest, slot.columns.size());
  key_.resize(widest);
  if (!clause.conditions.empty())
    conditions_ = std::make_unique<Conditions>(context, clause, registers_.data(), worker);
}

Runner::~Runner() = default;

double Runner::take_work() {
  if (conditions_) work_ += conditions_->take_work();
  return kStepWork * static_cast<double>(std::exchange(work_, 0));
}

void Runner::set_alarm(double work, const std::function<void()>* alarm) {
  alarm_ = alarm;
  alarm_at_ = alarm != nullptr ? static_cast<std::uint64_t>(std::clamp(work / kStepWork, 0.0, 0x1p62))
                               : std::numeric_limits<std::uint64_t>::max();
}

void Runner::take_passes(std::vector<Passes>& total) {
  total.resize(all_passes_.size());
  for (std::size_t i = 0; i < total.size(); ++i) {
    total[i].begun += std::exchange(all_passes_[i].begun, 0);
    total[i].items += std::exchange(all_passes_[i].items, 0);
  }
}

void Runner::prepare(const Stage& stage) {
  passes_ = all_passes_.data() + stage.first_step;
  stage_ = &stage;
  steps_ = stage.steps.data();
  step_count_ = static_cast<std::uint32_t>(stage.steps.size());
  split_ = kNoStep;
  visit_ = nullptr;
  count_ = nullptr;
}

void Runner::open(const Stage& stage, Output& output, unsigned worker) {
  prepare(stage);
  sink_.open(context_, output, worker, stage.set_column);
  if (std::exchange(batched_, &stage) != &stage) batches_.clear();
  for (const auto& batch : batches_) {
    if (batch) batch->clear();  // left by a run that failed
  }
  unbatched_ = 0;
  output_key_ = stage.output;
  output_key_.erase(output_key_.begin() + stage.set_column);
  for (std::uint32_t number = 0; number < step_count_; ++number) {
    const Step& step = steps_[number];
    if (step.does == Step::Does::Scan || step.counts || (step.does == Step::Does::Axis && step.use == Step::Use::Each))
      split_ = number;
    if (split_ != kNoStep || step.seek || (step.does == Step::Does::Condition && conditions_->generates(step))) break;
  }
}

std::size_t Runner::run(std::size_t begin, std::size_t end) {
  begin_ = begin;
  end_ = end;
  extent_ = 0;
  return step(0) > split_ ? extent_ : 0;
}

std::uint64_t Runner::close() {
  for (std::uint32_t number = 0; number < batches_.size(); ++number) {
    if (batches_[number] && batches_[number]->size() > 0) flush(number);
  }
  return sink_.close();
}

bool Runner::each(absl::FunctionRef<bool()> visit) {
  prepare(plan_.stages.front());
  visit_ = &visit;
  stopped_ = false;
  step(0);
  return !stopped_;
}

std::uint64_t Runner::count() {
  prepare(plan_.stages.front());
  std::uint64_t total = 0;
  count_ = &total;
  step(0);
  return total;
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

// Slots

inline const Id* Runner::key_of(const Access& access) {
  Id* key = key_.data();
  for (const Register value : access.key) *key++ = registers_[value];
  return key_.data();
}

bool Runner::is_fetched(const Access& access) {
  Id* values = key_.data();
  for (const Register value : access.values) *values++ = registers_[value];
  if (access.relation->has_fetched(access.columns, key_.data())) return true;
  misses_.note(*access.relation, access.columns, key_.data());
  return false;
}

Resume Runner::lookup(std::uint32_t number) {
  const Step& here = steps_[number];
  const Access& access = here.access;
  if (access.partial && !is_fetched(access)) return kGoOn;
  const IdSet& image = access.table->find(key_of(access));
  if (image.empty() && !here.negated) return kGoOn;
  images_[here.index] = &image;
  return step(number + 1);
}

Resume Runner::probe(std::uint32_t number) {
  const Step& here = steps_[number];
  const Access& access = here.access;
  const Table& table = *access.table;
  if (access.partial && !access.values.empty() && !is_fetched(access)) return kGoOn;
  const auto agrees = [&](const IdSet& image) {
    return access.member ? image.contains(registers_[*access.member]) : !image.empty();
  };
  bool found = false;
  if (access.values.empty()) {
    found = !access.relation->empty();
  } else if (access.key.size() == table.key_width()) {
    found = agrees(table.find(key_of(access)));
  } else if (access.grouping == nullptr) {
    for (Table::Entry entry = 0; entry < table.entry_count() && !found; ++entry, ++work_)
      found = agrees(table.image(entry));
  } else if (const IdSet& entries = access.grouping->find(key_of(access)); access.member) {
    entries.for_each([&](Table::Entry entry) { found = found || agrees(table.image(entry)); });
    work_ += entries.size();
  } else {
    found = !entries.empty();
  }
  return found != here.negated ? step(number + 1) : kGoOn;
}

// Loops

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
  if (number == split_ || set.size() <= kBatch || set.last() >= storage::kFirstName)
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

// A search follows a chain of pointers, each a likely cache miss. Taking every item one link further in each pass lets
// their misses overlap.
template <class Bind>
void Runner::prefetch(const Step& loop, const Step::Ahead& ahead, std::span<const Id> items, Bind&& bind) {
  constexpr std::size_t kFewMembers = 4;  // an axis with more has a batch of its own
  const Access& access = steps_[ahead.step].access;
  const Table& table = access.grouping != nullptr ? *access.grouping : *access.table;
  const std::size_t width = access.key.size();
  if (keys_ahead_.size() < kFewMembers * items.size() * width) keys_ahead_.resize(kFewMembers * items.size() * width);
  Id* end = keys_ahead_.data();
  const auto start = [&] {
    for (const Register value : access.key) *end++ = registers_[value];
    table.prefetch(end - width);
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
  for (const Id* key = keys_ahead_.data(); key != end; key += width) table.prefetch_entry(key);
  for (const Id* key = keys_ahead_.data(); key != end; key += width) table.find(key).prefetch();
  for (const Id* key = keys_ahead_.data(); key != end && access.grouping != nullptr; key += width) {
    if (const IdSet& entries = table.find(key); entries.size() <= kFewMembers)
      entries.for_each([&](Table::Entry entry) { access.table->prefetch_record(entry); });
  }
}

// Runs the later steps for each item that `bind` accepts.
template <class Bind>
Resume Runner::loop(std::uint32_t number, std::span<const Id> items, Bind&& bind) {
  context_.guard().check();
  if (work_ > alarm_at_) (*alarm_)();
  if (const Access& own = steps_[number].access; own.table != nullptr && own.table->entry_count() > kCachedEntries) {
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
  std::array<Id, 2 * kBatch> batch;  // NOLINT: filled before it is read
  for (std::size_t next = 0; next < items.size();) {
    std::size_t count = 0;
    for (; next < items.size() && count < kBatch; ++next) {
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
  for (std::array<Id, kBatch> values; next < end; next += kBatch) {  // NOLINT: filled before it is read
    for (Id i = 0; i < kBatch; ++i) values[i] = storage::small_id(next) + i;
    const auto count = std::min<std::size_t>(kBatch, end - next);
    if (const Resume resume = visit_values(number, {values.data(), count}); resume <= number) return resume;
  }
  return kGoOn;
}

// Batches

// Null for the first bindings of a run, since most runs have few.
inline Batch* Runner::batch_at(std::uint32_t number) {
  if (unbatched_ < kBatch) return nullptr;
  if (batches_.empty()) batches_.resize(step_count_);
  std::unique_ptr<Batch>& batch = batches_[number];
  if (!batch) batch = std::make_unique<Batch>(steps_[number], registers_.size(), registers_.data(), images_.data());
  return batch.get();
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
  std::array<Id, kBatch> positions;  // NOLINT: filled before it is read
  for (std::size_t first = 0; first < batch.size(); first += kBatch) {
    std::iota(positions.begin(), positions.end(), first);
    const std::span<const Id> some(positions.data(), std::min(kBatch, batch.size() - first));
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

inline bool Runner::take(const Step& step, Table::Entry entry) {
  const Access& access = step.access;
  const IdSet& image = access.table->image(entry);
  const Id* key = access.table->key(entry);
  for (const Access::Take& take : access.takes) {
    if (take.compare && registers_[take.into] != key[take.position]) return false;
    registers_[take.into] = key[take.position];
  }
  images_[step.index] = &image;
  return access.member ? image.contains(registers_[*access.member]) : !image.empty();
}

Resume Runner::scan(std::uint32_t number) {
  const Step& here = steps_[number];
  const Access& access = here.access;
  if (access.partial && !is_fetched(access)) return kGoOn;
  const auto bind = [&](Table::Entry entry) { return take(here, entry); };
  if (access.grouping != nullptr) {
    const IdSet& entries = access.grouping->find(key_of(access));
    work_ += entries.size();
    ++passes_[number].begun;
    passes_[number].items += entries.size();
    return for_each_run(number, entries, [&](Run run) {
      return in_groups(number, run, [&](std::span<const Id> some) { return loop(number, some, bind); });
    });
  }
  std::size_t entry = 0;
  std::size_t end = access.table->entry_count();
  if (number == split_) {
    extent_ = end;
    entry = begin_;
    end = std::min(end, end_);
  }
  for (std::array<Id, kBatch> batch; entry < end;) {  // NOLINT: filled before it is read
    std::size_t count = 0;
    while (entry < end && count < kBatch) batch[count++] = static_cast<Id>(entry++);
    work_ += count / 2;
    if (const Resume resume = loop(number, std::span<const Id>(batch.data(), count), bind); resume <= number)
      return resume;
  }
  return kGoOn;
}

Resume Runner::seek(std::uint32_t number) {
  const Step& here = steps_[number];
  if (here.access.partial && !is_fetched(here.access)) return kGoOn;
  std::unique_ptr<Seeker>& seeker = seekers_[&here];
  if (!seeker) seeker = std::make_unique<Seeker>(context_, here);
  const std::span<const Access::Take> takes = here.access.takes;
  work_ += 16;
  Resume resume = kGoOn;
  seeker->search(registers_.data(), [&](const Seeker::Rows& rows) {
    context_.guard().check();
    work_ += rows.count;
    const std::uint64_t visited = visited_;
    const Id* row = rows.first;
    for (std::size_t left = rows.count; left > 0; --left, row += rows.stride) {
      bool agrees = true;
      for (std::size_t i = 0; i < takes.size() && agrees; ++i) {
        agrees = !takes[i].compare || registers_[takes[i].into] == row[rows.positions[i]];
        if (!takes[i].compare) registers_[takes[i].into] = row[rows.positions[i]];
      }
      if (agrees) resume = step(number + 1);
      if (resume <= number || (rows.in_order && visited_ != visited)) return false;
    }
    return true;
  });
  return resume <= number ? resume : kGoOn;
}

// The boxes along an axis that are full: those of `values` that all other slots allow.
inline Run Runner::intersect(std::uint32_t number, const IdSet* driver, Run values) {
  const Step& here = steps_[number];
  if (here.slots.size() == 1 && here.absent.empty() && here.filters.empty()) return values;
  storage::Unshared<Block>& blocks = blocks_[number];

  for (const Filter& filter : here.filters) values = conditions_->narrow(filter, values);
  for (const std::uint32_t slot : here.slots) {
    if (images_[slot] != driver && !values.empty())
      values = {blocks.data(), images_[slot]->common(values, blocks.data())};
  }
  for (const std::uint32_t slot : here.absent) {
    if (!values.empty()) values = {blocks.data(), images_[slot]->missing(values, blocks.data())};
  }
  for (std::size_t i = 0; i < here.filters.size() && !values.empty(); ++i)
    values = conditions_->filter(here, i, values, blocks.data());
  return values;
}

// An axis with one value, as in a join along a function.
inline Resume Runner::only_box(std::uint32_t number, const IdSet* driver) {
  const Step& here = steps_[number];
  const Id value = driver->first();
  for (const std::uint32_t slot : here.slots) {
    if (images_[slot] != driver && !images_[slot]->contains(value)) return kGoOn;
  }
  for (const std::uint32_t slot : here.absent) {
    if (images_[slot]->contains(value)) return kGoOn;
  }
  registers_[here.axis] = value;
  const Resume resume = step(number + 1);
  return resume <= number ? resume : kGoOn;
}

Resume Runner::axis(std::uint32_t number) {
  const Step& here = steps_[number];
  const IdSet* driver = images_[here.slots.front()];
  for (std::size_t i = 1; i < here.slots.size(); ++i) {
    if (images_[here.slots[i]]->size() < driver->size()) driver = images_[here.slots[i]];
  }
  ++passes_[number].begun;
  if (driver->is_single() && here.use == Step::Use::Each && here.filters.empty() && number != split_)
    return only_box(number, driver);
  bool any = false;
  const auto visit = [&](Run run) {
    work_ += run.size() * here.slots.size() / 6;
    const Run values = intersect(number, driver, run);
    if (values.empty()) return kGoOn;
    if (here.use == Step::Use::Emit) return emit(values);
    if (here.use == Step::Use::Each)
      return in_groups(number, values, [&](std::span<const Id> some) { return visit_values(number, some); });
    any = true;
    registers_[here.axis] = storage::first_of(values.front());  // a later failure is checked against all that is bound
    return here.stops_early ? number : kGoOn;
  };
  const Resume resume =
      here.filters.empty() ? for_each_run(number, *driver, visit) : for_each_run_in_range(number, *driver, visit);
  return here.use != Step::Use::Any ? resume : any ? step(number + 1) : kGoOn;
}

// Emitting

inline storage::SetBuilder& Runner::select_output() {
  Id* key = key_.data();
  for (const Register value : output_key_) *key++ = registers_[value];
  return sink_.select(key_.data());
}

Resume Runner::emit() {
  if (count_ != nullptr) {
    ++*count_;
  } else if (visit_ != nullptr) {
    ++visited_;
    stopped_ = !(*visit_)();
    if (stopped_) return 0;
  } else {
    const Block member = storage::block_of(registers_[stage_->output[stage_->set_column]]);
    emit({&member, 1});
  }
  return stage_->settled;
}

Resume Runner::emit(Run values) {
  if (count_ != nullptr) {
    *count_ += storage::count_members(values);
  } else if (visit_ != nullptr) {
    in_groups(step_count_ - 1, values, [&](std::span<const Id> some) { return visit_values(step_count_ - 1, some); });
    if (stopped_) return 0;
  } else {
    select_output().add(values);
  }
  return kGoOn;
}

}  // namespace associon::matcher
