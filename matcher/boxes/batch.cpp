#include "matcher/boxes/batch.hpp"

#include <algorithm>

namespace associon::matcher {
namespace {

// After the lanes, each column has a place for the binding that is put aside, and room for writing in whole groups.
constexpr std::size_t kAside = kLanes;
constexpr std::size_t kGroup = 8;

template <class Value>
void repeat(Value value, std::size_t count, Value* out) {
  for (std::size_t i = 0; i < count; i += kGroup) {
    for (std::size_t lane = 0; lane < kGroup; ++lane) out[i + lane] = value;
  }
}

template <class Value>
void compact(std::span<const std::uint16_t> positions, Value* values) {
  for (std::size_t i = 0; i < positions.size(); ++i) values[i] = values[positions[i]];
}

}  // namespace

Batch::Batch(const Step& step, std::size_t unknowns, Id* registers, Image* images)
    : registers_(registers), room_(unknowns), columns_(unknowns) {
  step.bound.for_each([&](Unknown unknown) { extend(unknown); });
  given_ = held_.size();
  for (const std::uint32_t slot : step.slots) images_.push_back({images + slot, std::vector<Image>(kLanes + kGroup)});
}

void Batch::add(Unknown unknown, std::span<const Id> values) {
  for (const Held& held : held_) {
    if (held.values != columns_[unknown]) repeat(*held.from, values.size(), held.values + size_);
  }
  for (HeldImage& held : images_) repeat(*held.from, values.size(), held.values.data() + size_);
  std::ranges::copy(values, columns_[unknown] + size_);
  size_ += values.size();
}

Id* Batch::extend(Unknown unknown) {
  room_[unknown].resize(kLanes + kGroup);
  held_.push_back({registers_ + unknown, room_[unknown].data()});
  return columns_[unknown] = room_[unknown].data();
}

void Batch::keep(std::span<const std::uint16_t> positions) {
  if (std::exchange(size_, positions.size()) == positions.size()) return;
  for (const Held& held : held_) compact(positions, held.values);
  for (HeldImage& held : images_) compact(positions, held.values.data());
}

void Batch::put_aside() {
  const std::size_t size = std::exchange(size_, kAside);
  add();
  size_ = size;
}

void Batch::take_back() {
  clear();
  restore(kAside);
}

void Batch::clear() {
  held_.resize(given_);
  size_ = 0;
}

}  // namespace associon::matcher
