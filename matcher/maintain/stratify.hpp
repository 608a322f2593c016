#pragma once

#include <memory>
#include <span>
#include <vector>

#include "matcher/maintain/stratum.hpp"

namespace associon::matcher {

std::shared_ptr<const Source> make_source(Context& context, std::shared_ptr<const Definition> definition);

// Sorts rules into strata, each after those that it reads. Context::derived must name their heads. Refuses a cycle
// through `non` or an aggregate, and a misuse of `least` or `greatest`.
std::vector<StratumRules> stratify(Context& context, std::span<const std::shared_ptr<const Source>> sources);

}  // namespace associon::matcher
