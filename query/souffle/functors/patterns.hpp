#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace re2 {
class RE2;
}

namespace associon::query::souffle {

// The first operand of `match`: an ECMAScript regular expression over bytes, which is matched in linear time.
struct Pattern {
  // As in Soufflé, neither `match` nor `!match` holds for a malformed one.
  enum class Is : std::uint8_t { Usable, Malformed, Unsupported };
  Is is = Is::Usable;
  std::string fault;
  std::shared_ptr<const re2::RE2> expression;

  bool matches(std::string_view text) const;
};

// Each thread keeps the ones it has seen. The result lasts until its next call.
const Pattern& compile_pattern(std::string_view text);

}  // namespace associon::query::souffle
