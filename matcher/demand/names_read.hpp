#pragma once

#include <absl/functional/function_ref.h>

#include <optional>

#include "matcher/form/form.hpp"

namespace associon::matcher {

// A look at relations by their name.
struct NameRead {
  std::optional<Id> name;              // none: it is computed, and may be any
  std::optional<std::uint32_t> arity;  // none: at any length
};

void for_each_name_read(const Literal& literal, absl::FunctionRef<void(const NameRead&)> visit);
void for_each_name_read(const Query& query, absl::FunctionRef<void(const NameRead&)> visit);
// Also those in the patterns of its removals.
void for_each_name_read(const Statement& statement, absl::FunctionRef<void(const NameRead&)> visit);

// Whether it may read a relation whose name passes the test.
template <class Form, class Test>
bool reads_one_of(const Form& form, const Test& test) {
  bool reads = false;
  for_each_name_read(form, [&](const NameRead& read) { reads = reads || !read.name || test(*read.name); });
  return reads;
}

}  // namespace associon::matcher
