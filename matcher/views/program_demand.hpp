#pragma once

#include <memory>
#include <span>

#include "matcher/demand/demand.hpp"

namespace associon::matcher {

// A program that runs once need not derive the whole of a recursion that is not wanted for itself. If all that read it
// search it from a few values, they are rewritten to read it on demand.
class ProgramDemand {
 public:
  // The inputs are in the store, and nothing is derived yet.
  ProgramDemand(Context& context, const std::shared_ptr<const Definition>& program, std::span<Relation* const> wanted);

  // The program with its helpers; null unless that is sure to help. No stratum may be left of it when this is
  // destroyed.
  const std::shared_ptr<const Definition>& rewritten() const { return rewritten_; }

 private:
  std::unique_ptr<Demand> demand_;
  std::shared_ptr<const Definition> rewritten_;
};

}  // namespace associon::matcher
