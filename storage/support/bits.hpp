#pragma once

#include <absl/container/inlined_vector.h>

#include <bit>
#include <cstdint>

namespace associon::storage {

// A set of small numbers, such as columns or unknowns. The last word is never zero, so equal sets have equal words.
class Bits {
 public:
  static Bits below(std::uint32_t count) {
    Bits all;
    for (std::uint32_t i = 0; i < count; ++i) all.add(i);
    return all;
  }

  static Bits only(std::uint32_t i) {
    Bits one;
    one.add(i);
    return one;
  }

  bool has(std::uint32_t i) const { return i / 64 < words_.size() && ((words_[i / 64] >> (i % 64)) & 1) != 0; }
  bool empty() const { return words_.empty(); }
  std::uint32_t count() const {
    std::uint32_t total = 0;
    for (const std::uint64_t word : words_) total += static_cast<std::uint32_t>(std::popcount(word));
    return total;
  }
  bool within(const Bits& other) const {
    if (words_.size() > other.words_.size()) return false;
    for (std::size_t w = 0; w < words_.size(); ++w) {
      if ((words_[w] & ~other.words_[w]) != 0) return false;
    }
    return true;
  }
  bool meets(const Bits& other) const {
    for (std::size_t w = 0; w < words_.size() && w < other.words_.size(); ++w) {
      if ((words_[w] & other.words_[w]) != 0) return true;
    }
    return false;
  }
  template <class Visit>
  void for_each(Visit&& visit) const {
    for (std::uint32_t w = 0; w < words_.size(); ++w) {
      for (std::uint64_t word = words_[w]; word != 0; word &= word - 1) {
        visit(w * 64 + static_cast<std::uint32_t>(std::countr_zero(word)));
      }
    }
  }

  void add(std::uint32_t i) {
    while (words_.size() <= i / 64) words_.push_back(0);
    words_[i / 64] |= std::uint64_t{1} << (i % 64);
  }
  void remove(std::uint32_t i) {
    if (!has(i)) return;
    words_[i / 64] &= ~(std::uint64_t{1} << (i % 64));
    trim();
  }
  Bits& operator|=(const Bits& other) {
    while (words_.size() < other.words_.size()) words_.push_back(0);
    for (std::size_t w = 0; w < other.words_.size(); ++w) words_[w] |= other.words_[w];
    return *this;
  }
  Bits& operator-=(const Bits& other) {
    for (std::size_t w = 0; w < words_.size() && w < other.words_.size(); ++w) words_[w] &= ~other.words_[w];
    trim();
    return *this;
  }
  friend Bits operator|(Bits a, const Bits& b) { return a |= b; }
  friend Bits operator-(Bits a, const Bits& b) { return a -= b; }
  friend Bits operator&(const Bits& a, const Bits& b) { return a - (a - b); }
  friend bool operator==(const Bits& a, const Bits& b) { return a.words_ == b.words_; }
  template <class Hash>
  friend Hash AbslHashValue(Hash hash, const Bits& bits) {
    return Hash::combine(std::move(hash), bits.words_);
  }

 private:
  void trim() {
    while (!words_.empty() && words_.back() == 0) words_.pop_back();
  }

  absl::InlinedVector<std::uint64_t, 2> words_;
};

}  // namespace associon::storage
