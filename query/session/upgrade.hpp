#pragma once

#include "query/session/session.hpp"

namespace associon::query {

// For a database just opened: derives anew what an earlier release may have derived wrongly, and says so.
void upgrade_derived(Session& session);

}  // namespace associon::query
