#pragma once

#include <array>
#include <string_view>
#include <utility>
#include <vector>

#include "storage/support/scratch.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::storage {

// Appends the ids of values to a vector, but looks them up in groups. They are not there until flush().
class ValueQueue {
 public:
  ValueQueue(Dictionary& dictionary, std::size_t columns, Scratch<Id>& ids)
      : dictionary_(dictionary), above_(columns), ids_(ids) {}

  // The text lasts as long as the queue.
  void add(std::string_view name, std::size_t column) {
    auto& [text, place] = above_[column];
    if (text.data() != nullptr && text == name) {  // rows often repeat the name above them
      repeats_.emplace_back(reserve(), place);
      return;
    }
    text = name;
    place = reserve();
    if (names_.add(name, place)) flush();
  }
  void add(Number number) {
    if (numbers_.add(number, reserve())) flush();
  }

  void flush() {
    std::array<Id, kSize> found;
    dictionary_.names({names_.values.data(), names_.count}, found.data());
    names_.settle(found, ids_);
    dictionary_.numbers({numbers_.values.data(), numbers_.count}, found.data());
    numbers_.settle(found, ids_);
    for (const auto& [place, original] : repeats_) ids_[place] = ids_[original];
    repeats_.clear();
  }

 private:
  static constexpr std::size_t kSize = 128;

  template <class Value>
  struct Waiting {
    // True once it is full.
    bool add(Value value, std::size_t place) {
      values[count] = value;
      places[count] = place;
      return ++count == kSize;
    }
    void settle(const std::array<Id, kSize>& found, Scratch<Id>& ids) {
      for (std::size_t i = 0; i < count; ++i) ids[places[i]] = found[i];
      count = 0;
    }

    std::array<Value, kSize> values;
    std::array<std::size_t, kSize> places;
    std::size_t count = 0;
  };

  std::size_t reserve() {
    ids_.push_back(kOm);
    return ids_.size() - 1;
  }

  Dictionary& dictionary_;
  std::vector<std::pair<std::string_view, std::size_t>> above_;  // each column's last name, and its place
  Scratch<Id>& ids_;
  Waiting<std::string_view> names_;
  Waiting<Number> numbers_;
  std::vector<std::pair<std::size_t, std::size_t>> repeats_;
};

}  // namespace associon::storage
