#pragma once

#include <associon/associon.hpp>

#include "matcher/cluster/exchange.hpp"
#include "matcher/cluster/rule_wire.hpp"

// What the processes of a cluster need of this layer.
namespace associon::query {

// Those of both languages whose results depend on nothing but their operands' values.
matcher::cluster::SharedFunctions shared_functions();

// For each process but the root: works on its jobs until it is sent home. The threads and limits of the options apply.
void serve_root(matcher::cluster::Exchange& exchange, const Options& options);

}  // namespace associon::query
