#pragma once

#include <span>
#include <vector>

#include "matcher/expression/lanes.hpp"
#include "matcher/plan/plan.hpp"
#include "matcher/tuning.hpp"
#include "storage/support/unshared.hpp"

namespace associon::matcher {

// The bindings that wait at a Batch step, column by column, each with the images that later steps need.
class Batch {
 public:
  using Image = const storage::IdSet*;

  // It copies from and to these registers, and these images by slot.
  Batch(const Step& step, std::size_t unknowns, Id* registers, Image* images);

  std::size_t size() const { return size_; }
  std::size_t room() const { return capacity_ - size_; }
  Bindings bindings() const { return {size_, columns_.data(), registers_}; }

  void add() {
    for (const Held& held : held_) held.values[size_] = *held.from;
    for (HeldImage& held : images_) held.values[size_] = *held.from;
    ++size_;
  }
  // The present binding with each of these values for one unknown.
  void add(Unknown unknown, std::span<const Id> values);
  // Makes one of them the present binding.
  void restore(std::size_t position) const {
    for (const Held& held : held_) *held.from = held.values[position];
    for (const HeldImage& held : images_) *held.from = held.values[position];
  }
  void restore(std::size_t position, const Registers& only) const {
    for (const Register value : only) {
      if (columns_[value] != nullptr) registers_[value] = columns_[value][position];
    }
  }
  // The column of an unknown that the bindings have just got.
  Id* extend(Unknown unknown);
  void keep(std::span<const std::uint16_t> positions);  // ascending

  // The walk that filled the batch goes on afterwards, so its binding is put aside meanwhile.
  void put_aside();
  void take_back();
  void clear();

 private:
  struct Held {
    Id* from;
    Id* values;
  };
  struct HeldImage {
    Image* from;
    std::vector<Image> values;
  };

  Id* registers_;
  std::vector<storage::Unshared<Id>> room_;  // by unknown
  std::vector<Id*> columns_;
  std::vector<Held> held_;
  std::size_t given_ = 0;  // how many of those the bindings come with
  std::vector<HeldImage> images_;
  std::size_t capacity_ = std::min(kLanes, tuning.batch_capacity);
  std::size_t size_ = 0;
};

}  // namespace associon::matcher
