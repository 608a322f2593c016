#include "query/session/peers.hpp"

#include "matcher/cluster/peer.hpp"
#include "query/session/watchdog.hpp"
#include "query/souffle/functors/functors.hpp"
#include "query/souffle/lower/ids.hpp"
#include "storage/support/workers.hpp"

namespace associon::query {

matcher::cluster::SharedFunctions shared_functions() {
  static const std::vector<const matcher::Function*> kAll = [] {
    std::vector<const matcher::Function*> all = souffle::all_functions();
    for (const auto functions : {matcher::builtin_functions(), matcher::later_functions()}) {
      for (const matcher::Function& function : functions) all.push_back(&function);
    }
    std::erase_if(all, [](const matcher::Function* function) {
      const matcher::Statement call{{{{matcher::Test{{.op = matcher::Op::Call, .function = function}}}}}};
      return !function->pure || souffle::shows_ids({.statements = {call}});
    });
    return all;
  }();
  return kAll;
}

void serve_root(matcher::cluster::Exchange& exchange, const Options& options) {
  Output silence({});
  Watchdog watchdog(options.timeout, options.max_memory, silence);
  storage::Workers workers(options.threads);
  while (const std::optional<matcher::cluster::JobTerms> terms = matcher::cluster::await_job(exchange)) {
    watchdog.arm();
    watchdog.start({});
    workers.run([&] { matcher::cluster::serve_job(exchange, *terms, shared_functions(), watchdog.guard()); });
    watchdog.disarm();
  }
}

}  // namespace associon::query
