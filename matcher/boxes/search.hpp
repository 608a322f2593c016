#pragma once

#include <absl/functional/function_ref.h>

#include <memory>

#include "matcher/boxes/planned.hpp"

namespace associon::matcher {

class Runner;

// Solves a clause for given values of some unknowns, again and again, on one worker. It must be called inside
// Context::complete, and not from its own `visit`. `bindings` has an id for every unknown of the clause's query.
class Search {
 public:
  Search(Context& context, Clause clause, const Bits& given, const Bits& wanted, unsigned worker = 0,
         bool lenient = false, std::optional<Extreme> extreme = {});
  ~Search();

  // Writes the wanted unknowns of each solution into `bindings`, until `visit` returns false. With `distinct`, no two
  // solutions agree in all of them.
  void each(Id* bindings, bool distinct, absl::FunctionRef<bool()> visit);
  // Finds one solution.
  bool any(Id* bindings);
  // Of distinct solutions.
  std::uint64_t count(Id* bindings);

 private:
  bool start(const Id* bindings);

  Planned planned_;
  std::vector<Unknown> given_;
  std::vector<Unknown> wanted_;
  unsigned worker_;
  bool may_fail_;
  std::uint64_t epoch_ = 0;
  std::unique_ptr<Runner> runner_;
};

}  // namespace associon::matcher
