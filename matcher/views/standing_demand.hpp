#pragma once

#include <memory>
#include <span>
#include <vector>

#include "matcher/demand/demand.hpp"
#include "matcher/schedule/rounds.hpp"
#include "matcher/views/deferral.hpp"
#include "matcher/views/view_book.hpp"

namespace associon::matcher {

// For whatever reads views while their inputs change: rules, constraints, triggers and statements. The helpers of these
// are rules like any others, and are kept up as such, but in scratch relations.
class StandingDemand {
 public:
  StandingDemand(Context& context, ViewBook& book);
  // With the rules for these names taken as views.
  StandingDemand(Context& context, ViewBook& book, const Deferral::Names& deferred, const Refresh& refresh);

  // The same, reading no view.
  std::shared_ptr<const Definition> rewrite(const std::shared_ptr<const Definition>& definition);
  Statement rewrite(const Statement& statement) { return demand_.rewrite(statement); }

  // Of all that has been rewritten. No stratum may be left of them when this is destroyed.
  const ViewBook::Definitions& helpers();
  bool is_outdated() const {
    return demand_.depends_on_catalogue() && relations_seen_ != context_.store.relations().size();
  }
  const Demand& demand() const { return demand_; }
  // Once the helpers have run: counts what they derived in place of deferred rules.
  void charge(Deferral& deferral) const;

 private:
  Context& context_;
  ViewBook& book_;
  std::size_t relations_seen_;
  bool takes_deferred_ = false;
  Demand demand_;
  ViewBook::Definitions helpers_;
};

struct RewrittenStatements {
  std::unique_ptr<StandingDemand> demand;  // null if the statements are to run as they are
  std::vector<Statement> statements;
};

// Makes statements read views on demand; and deferred rules too, if that is sure to help.
RewrittenStatements rewrite_for_demand(Context& context, ViewBook& book, Deferral& deferral, const Refresh& refresh,
                                       std::span<const Statement> statements);

}  // namespace associon::matcher
