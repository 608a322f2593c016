#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "matcher/form/form.hpp"

namespace associon::query::language {

// A built-in function: an operation of the rule form, or Op::Call of one of the matcher's functions.
struct Builtin {
  matcher::Op op = matcher::Op::Call;
  const matcher::Function* function = nullptr;
  std::uint32_t min_operands = 0;
  std::uint32_t max_operands = 0;
  bool later = false;  // than the first release, so that a relation of its name wins over it
};

// The function that reads the clock. It is lowered as a read of a relation, so that a trigger hears of the time.
inline constexpr std::string_view kNow = "now";

std::optional<Builtin> find_builtin(std::string_view name);
std::vector<std::string> builtin_names();

}  // namespace associon::query::language
