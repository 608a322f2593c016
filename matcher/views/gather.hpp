#pragma once

#include <absl/container/flat_hash_set.h>

#include <memory>
#include <span>

#include "matcher/context.hpp"
#include "matcher/demand/views.hpp"

namespace associon::matcher {

// Makes views of the rules that derive one of `names`, and of those of `local`, which may be null. They have been
// checked.
std::shared_ptr<const Views> gather_views(Context& context,
                                          std::span<const std::shared_ptr<const Definition>> definitions,
                                          const absl::flat_hash_set<Id>& names,
                                          const std::shared_ptr<const Definition>& local);

}  // namespace associon::matcher
