#pragma once

#include <string>
#include <vector>

#include "matcher/request.hpp"
#include "query/language/lower.hpp"

namespace associon::query::language {

// A query with all its clauses but `limit` and `offset`, lowered so that it can be asked again.
struct Lowered {
  matcher::Request request;
  std::vector<std::string> columns;
  // The variables that are parameters of the request. It holds only while none of them is om.
  std::vector<std::string> parameters;
  Variables constants;             // the other variables, with the values that it holds for
  std::vector<std::string> calls;  // of functions that a new relation of the same name would win over
};

// Without `columns`, the request only asks whether there is a solution.
Lowered lower_request(const Ask& ask, const Environment& environment, bool columns = true);

}  // namespace associon::query::language
