#pragma once

#include <optional>

#include "query/session/session.hpp"
#include "storage/files/read.hpp"

namespace associon::query {

// The note "header/NAME" holds the names of the columns that were loaded into a relation when it was empty. Before
// more rows are stored, this returns a warning if their file has those names in other places.
std::optional<Report> check_header(Session& session, Id relation, const storage::ReadOptions& options,
                                   const storage::ReadReport& report);

}  // namespace associon::query
