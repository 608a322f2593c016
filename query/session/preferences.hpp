#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "matcher/engine.hpp"

namespace associon::query {

// What `.set` sets. It lasts until the program exits, and no rollback undoes it.
class Preferences {
 public:
  // Throws Error for an unknown name or value.
  void set(std::string_view name, std::string_view value);
  // A line `name value` for each.
  std::string text() const;

  static std::vector<std::string> names();
  // None for an unknown name. The first is the default.
  static std::vector<std::string> values(std::string_view name);

  bool pairs() const { return chosen_[0] == 1; }
  matcher::Layout layout() const { return static_cast<matcher::Layout>(chosen_[1]); }
  bool json() const { return chosen_[2] == 1; }

 private:
  std::array<std::size_t, 3> chosen_{};  // for each of names(), an index into its values
};

}  // namespace associon::query
