#pragma once

#include <vector>

#include "matcher/context.hpp"
#include "storage/support/unshared.hpp"
#include "storage/table/table_filler.hpp"

namespace associon::matcher {

using storage::Block;
using storage::IdSet;
using storage::Run;

// Negative if `a` is the better value, under `least` or `greatest`.
inline int compare_best(const storage::Dictionary& dictionary, Best best, Id a, Id b) {
  return best == Best::Least ? dictionary.compare(a, b) : dictionary.compare(b, a);
}
// The best member of an image that is not empty.
Id best_of(const storage::Dictionary& dictionary, Best best, const IdSet& image);
// Whether the value is better than all members of the image.
inline bool beats(const storage::Dictionary& dictionary, Best best, Id value, const IdSet& image) {
  return image.empty() || compare_best(dictionary, best, value,
                                       image.is_single() ? image.first() : best_of(dictionary, best, image)) < 0;
}

// Collects what plans emit. Each worker has tables of its own, so none waits for another.
class Output {
 public:
  // Rows that `target` has, or under `best` has something as good as, are left out.
  explicit Output(std::uint32_t width, Relation* target = nullptr, Best best = Best::No)
      : width_(width), target_(target), best_(best) {}

  Relation* target() const { return target_; }
  Best best() const { return best_; }
  // At least the number of distinct rows.
  std::uint64_t size() const;
  Table& part(unsigned worker, std::uint32_t set_column);
  // Announces a stage. If it is the only one and emits each key once, keys are not searched for in the parts.
  void begin_stage(bool keys_once) {
    if (!shared_) disjoint_ = keys_once && best_ == Best::No && size() == 0;
  }
  // Until the next take(), stages may run side by side.
  void share() {
    shared_ = true;
    disjoint_ = false;
  }

  // All rows so far; the output starts anew.
  Table take();

 private:
  friend class Sink;
  storage::TableFiller& part_of_stage(unsigned worker, std::uint32_t set_column);

  struct Part {
    unsigned worker;
    storage::TableFiller rows;
  };

  std::uint32_t width_;
  Relation* target_;
  Best best_;
  bool disjoint_ = false;
  bool shared_ = false;
  storage::Chain<Part> parts_;
};

// One worker's way into an Output. Images are united while the key stays the same, and then wait in a short queue, so
// that the cache misses of looking up several keys overlap.
class Sink {
 public:
  void open(Context& context, Output& output, unsigned worker, std::uint32_t set_column);

  // Where the members for this key are to be added.
  storage::SetBuilder& select(const Id* key) {
    bool same = true;
    for (std::size_t i = 0; i < key_.size(); ++i) same &= key_[i] == key[i];
    if (!same || (builder_->is_full(rows_->size()) && !appends_)) {
      if (!builder_->empty()) enqueue();
      for (std::size_t i = 0; i < key_.size(); ++i) key_[i] = key[i];
    }
    return *builder_;
  }
  // At least how many rows were new to this worker's part, and 0 only if the part is as it was.
  std::uint64_t close();

 private:
  static constexpr std::size_t kQueue = Table::kGroup;
  static constexpr std::size_t kShortImage = 8;

  bool searches_far() const;  // whether storing a row is likely to miss the caches
  void enqueue(bool at_once = false);
  void drain();
  Run sift(std::span<Block> members, const IdSet& known) const;
  void store(const Id* key, Run members);

  const storage::Dictionary* dictionary_ = nullptr;
  storage::SetBuilder* builder_ = nullptr;
  storage::TableFiller* filler_ = nullptr;
  Table* rows_ = nullptr;  // the filler's
  const Table* known_ = nullptr;
  Best best_ = Best::No;
  bool appends_ = false;
  std::uint64_t emitted_ = 0;
  storage::Unshared<Id> key_;

  std::size_t queued_ = 0;
  std::vector<Id> queued_keys_;
  std::vector<Block> queued_blocks_;  // kShortImage for each
  std::uint8_t queued_lengths_[kQueue] = {};
};

}  // namespace associon::matcher
