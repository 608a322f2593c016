#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace oracle {

using Texts = std::vector<std::string>;

// The standard fixes the engine's output but not that of its distributions, so those are not used.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  int below(std::size_t end) { return static_cast<int>(engine_() % end); }
  int between(int low, int high) { return low + below(high - low + 1); }
  bool percent(int chance) { return below(100) < chance; }
  template <class Item = std::string>
  Item pick(const std::vector<Item>& items) {
    return items[below(items.size())];
  }
  void shuffle(Texts& items) {
    for (std::size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[below(i)]);
  }

 private:
  std::mt19937_64 engine_;
};

inline std::string join(const Texts& items, const std::string& separator = "") {
  std::string all;
  for (const std::string& item : items) all.append(&item == items.data() ? "" : separator).append(item);
  return all;
}

}  // namespace oracle
