#pragma once

#include "matcher/schedule/rounds.hpp"

namespace associon::matcher {

// `update`: one round on every solution of the left side, open or not. The right side is not `non ()`.
void run_update(Context& context, const Statement& statement, const Refresh& refresh);

}  // namespace associon::matcher
