#include "matcher/views/standing_demand.hpp"

namespace associon::matcher {

StandingDemand::StandingDemand(Context& context, ViewBook& book)
    : context_(context),
      book_(book),
      relations_seen_(context.store.relations().size()),
      demand_(context, book.views(), {}) {}

std::shared_ptr<const Definition> StandingDemand::rewrite(const std::shared_ptr<const Definition>& definition) {
  // The original keeps the texts of the places.
  const auto kept = std::make_shared<std::pair<Definition, std::shared_ptr<const Definition>>>(*definition, definition);
  for (Statement& statement : kept->first.statements) {
    if (book_.is_read_by(statement)) statement = demand_.rewrite(statement, definition->is != Definition::Is::Trigger);
  }
  return {kept, &kept->first};
}

const ViewBook::Definitions& StandingDemand::helpers() {
  for (std::size_t next = helpers_.size(); next < demand_.helpers().size(); ++next) {
    helpers_.push_back(
        std::make_shared<const Definition>(Definition{Definition::Is::Rule, "demand", {demand_.helpers()[next].rule}}));
  }
  return helpers_;
}

}  // namespace associon::matcher
