#pragma once

#include <span>
#include <string_view>

#include "matcher/recursion/pruning.hpp"

namespace associon::matcher {

// Other processes that can reach a fixpoint in place of this one.
class Delegate {
 public:
  virtual ~Delegate() = default;

  // As Fixpoint::run. False if it leaves the work to this process.
  virtual bool run(Context& context, std::span<const Derivation> derivations, PruningRules pruning) = 0;
  // Hears of a statement that this process runs alone, and why.
  virtual void note_undivided(const Query& statement, std::string_view reason) = 0;
};

// Null unless the program is one of several processes. Set only while no database is at work, by the thread that runs
// the sentences.
inline constinit thread_local Delegate* delegate = nullptr;

}  // namespace associon::matcher
