#pragma once

#include <span>
#include <string_view>

#include "matcher/form/form.hpp"
#include "query/souffle/check/schema.hpp"
#include "query/souffle/foreign/linkage.hpp"
#include "storage/support/guard.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::souffle {

// Of the prepared rules of a program with this text. The caller fills in the name.
matcher::Definition lower_program(std::span<const Node> rules, const Schema& schema, std::string_view text,
                                  storage::Dictionary& dictionary, Linkage& linkage, Reports& reports,
                                  const storage::Guard& guard);

}  // namespace associon::query::souffle
