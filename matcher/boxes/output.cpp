#include "matcher/boxes/output.hpp"

#include <algorithm>
#include <array>
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

const IdSet kNothing;

}  // namespace

Id best_of(const storage::Dictionary& dictionary, Best best, const IdSet& image) {
  Id found = image.first();
  image.for_each([&](Id member) { found = compare_best(dictionary, best, member, found) < 0 ? member : found; });
  return found;
}

std::uint64_t Output::size() const {
  std::uint64_t total = 0;
  for (const Part& part : parts_) total += part.rows.raw().size();
  return total;
}

Table& Output::part(unsigned worker, std::uint32_t set_column) {
  if (!shared_) disjoint_ = false;
  return part_of_stage(worker, set_column).merged();
}

storage::TableFiller& Output::part_of_stage(unsigned worker, std::uint32_t set_column) {
  Part* found = parts_.find(
      [&](const Part& part) { return part.worker == worker && part.rows.raw().set_column() == set_column; });
  return (found != nullptr ? *found : parts_.append(worker, storage::TableFiller(Table(width_, set_column)))).rows;
}

Table Output::take() {
  shared_ = false;
  if (parts_.empty()) return Table(width_);
  storage::TableFiller& largest =
      (*std::ranges::max_element(parts_, {}, [](const Part& part) { return part.rows.raw().size(); })).rows;
  const bool duplicates = largest.may_have_duplicates();
  Table all = largest.take();
  for (Part& part : parts_) {
    const Table& rows = part.rows.raw();
    const bool appends =
        disjoint_ || (duplicates && part.rows.may_have_duplicates() && rows.set_column() == all.set_column());
    if (appends && !rows.empty()) all.append(part.rows.take());
  }
  if (duplicates) all.merge_duplicates();
  for (Part& part : parts_) {
    if (!part.rows.raw().empty()) all.absorb(std::move(part.rows.merged()));
  }
  disjoint_ = false;
  return all;
}

void Sink::open(Context& context, Output& output, unsigned worker, std::uint32_t set_column) {
  dictionary_ = &context.dictionary();
  builder_ = &context.worker(worker).builder;
  if (!builder_->empty()) builder_->finish();  // left by a run that failed
  filler_ = &output.part_of_stage(worker, set_column);
  rows_ = &filler_->raw();
  appends_ = output.disjoint_;
  emitted_ = 0;
  Relation* target = output.target();
  known_ = target != nullptr && !target->empty() ? &target->table(set_column) : nullptr;
  if (known_ != nullptr) known_->index();
  best_ = output.best();
  key_.resize(rows_->key_width());
  queued_ = 0;
}

// Leaves, at the front, the members that the target lacks; or the best one, if it beats what the target has.
inline Run Sink::sift(std::span<Block> members, const IdSet& known) const {
  if (best_ == Best::No) return known.empty() ? members : members.first(known.missing(members, members.data()));
  Id best = storage::first_of(members.front());
  storage::for_each_id(members,
                       [&](Id member) { best = compare_best(*dictionary_, best_, member, best) < 0 ? member : best; });
  members.front() = storage::block_of(best);
  return members.first(beats(*dictionary_, best_, best, known) ? 1 : 0);
}

inline void Sink::store(const Id* key, Run members) {
  if (best_ == Best::No) {
    emitted_ += appends_ ? rows_->append(key, members) : filler_->add(key, members);
  } else if (!members.empty() && beats(*dictionary_, best_, storage::first_of(members.front()), rows_->find(key))) {
    emitted_ += rows_->add(key, members);
  }
}

bool Sink::searches_far() const {
  return !appends_ && !filler_->may_have_duplicates() && rows_->entry_count() >= tuning.cached_output_entries;
}

void Sink::enqueue(bool at_once) {
  const std::span<Block> members = builder_->finish();
  const bool cached = (known_ == nullptr || known_->entry_count() < tuning.cached_output_entries) && !searches_far();
  if (at_once || cached || members.size() > kShortImage)
    return store(key_.data(), sift(members, known_ != nullptr ? known_->find(key_.data()) : kNothing));
  if (queued_ == 0) {
    queued_keys_.resize(kQueue * key_.size());
    queued_blocks_.resize(kQueue * kShortImage);
  }
  for (std::size_t i = 0; i < key_.size(); ++i) queued_keys_[queued_ * key_.size() + i] = key_[i];
  for (std::size_t i = 0; i < members.size(); ++i) queued_blocks_[queued_ * kShortImage + i] = members[i];
  queued_lengths_[queued_] = static_cast<std::uint8_t>(members.size());
  if (++queued_ == kQueue) drain();
}

void Sink::drain() {
  const std::size_t count = std::exchange(queued_, 0);
  if (count == 0) return;
  const auto key = [&](std::size_t i) { return queued_keys_.data() + i * key_.size(); };
  std::array<const IdSet*, kQueue> known;  // NOLINT: filled before it is read
  if (known_ != nullptr) known_->find_all(key(0), key_.size(), count, known.data());
  for (std::size_t i = 0; i < count && known_ != nullptr; ++i) known[i]->prefetch();
  const bool far = searches_far();
  for (std::size_t i = 0; i < count; ++i) {
    const std::span members(&queued_blocks_[i * kShortImage], queued_lengths_[i]);
    queued_lengths_[i] = static_cast<std::uint8_t>(sift(members, known_ != nullptr ? *known[i] : kNothing).size());
    if (far && queued_lengths_[i] > 0) rows_->prefetch(key(i));
  }
  for (std::size_t i = 0; i < count && far; ++i) {
    if (queued_lengths_[i] > 0) rows_->prefetch_entry(key(i));
  }
  for (std::size_t i = 0; i < count; ++i) store(key(i), {&queued_blocks_[i * kShortImage], queued_lengths_[i]});
}

std::uint64_t Sink::close() {
  const bool alone = queued_ == 0;
  if (!builder_->empty()) enqueue(alone);
  drain();
  return std::exchange(emitted_, 0);
}

}  // namespace associon::matcher
