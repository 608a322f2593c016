#include "matcher/boxes/runner.hpp"

#include <algorithm>
#include <array>

#include "matcher/boxes/runner_loops.hpp"
#include "matcher/boxes/seeker.hpp"
#include "storage/set/run.hpp"

namespace associon::matcher {
namespace {

constexpr double kStepWork = 8;  // nanoseconds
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

// Slots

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
  for (std::array<Id, kLoopGroup> batch; entry < end;) {  // NOLINT: filled before it is read
    std::size_t count = 0;
    while (entry < end && count < kLoopGroup) batch[count++] = static_cast<Id>(entry++);
    work_ += count / 2;
    if (const Resume resume = loop(number, std::span<const Id>(batch.data(), count), bind); resume <= number)
      return resume;
  }
  return kGoOn;
}

Seeker& Runner::seeker_of(const Step& step) {
  std::unique_ptr<Seeker>& seeker = seekers_[&step];
  if (!seeker) seeker = std::make_unique<Seeker>(context_, step);
  return *seeker;
}

Resume Runner::seek(std::uint32_t number) {
  const Step& here = steps_[number];
  if (here.access.partial && !is_fetched(here.access)) return kGoOn;
  const std::span<const Access::Take> takes = here.access.takes;
  work_ += 16;
  Resume resume = kGoOn;
  seeker_of(here).search(registers_.data(), [&](const Seeker::Rows& rows) {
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
