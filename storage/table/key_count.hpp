#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

namespace associon::storage {

// Estimates how many distinct hashes it was shown, to within about 3%, once those are some thousands (HyperLogLog).
class KeyCount {
 public:
  void add(std::uint64_t hash) {
    std::uint8_t& most = zeros_[hash >> (64 - kBits)];
    most = std::max(most, static_cast<std::uint8_t>(std::countl_zero(hash << kBits | 1U << kBits) + 1));
  }

  double estimate() const {
    double sum = 0;
    for (const std::uint8_t zeros : zeros_) sum += 1 / static_cast<double>(std::uint64_t{1} << zeros);
    return 0.72 * kCells * kCells / sum;
  }

 private:
  static constexpr unsigned kBits = 10;
  static constexpr unsigned kCells = 1U << kBits;

  std::array<std::uint8_t, kCells> zeros_{};
};

}  // namespace associon::storage
