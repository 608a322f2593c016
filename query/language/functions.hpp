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
};

std::optional<Builtin> find_builtin(std::string_view name);
std::vector<std::string> builtin_names();

}  // namespace associon::query::language
