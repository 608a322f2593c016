#pragma once

#include <memory>
#include <vector>

#include "matcher/demand/demand.hpp"
#include "matcher/views/view_book.hpp"

namespace associon::matcher {

// For whatever reads views while their inputs change: rules, constraints, triggers and statements. The helpers of these
// are rules like any others, and are kept up as such, but in scratch relations.
class StandingDemand {
 public:
  StandingDemand(Context& context, ViewBook& book);

  // The same, reading no view.
  std::shared_ptr<const Definition> rewrite(const std::shared_ptr<const Definition>& definition);
  Statement rewrite(const Statement& statement) { return demand_.rewrite(statement); }

  // Of all that has been rewritten. No stratum may be left of them when this is destroyed.
  const ViewBook::Definitions& helpers();
  bool is_outdated() const {
    return demand_.depends_on_catalogue() && relations_seen_ != context_.store.relations().size();
  }

 private:
  Context& context_;
  ViewBook& book_;
  std::size_t relations_seen_;
  Demand demand_;
  ViewBook::Definitions helpers_;
};

}  // namespace associon::matcher
