#pragma once

#include <memory>
#include <vector>

#include "matcher/context.hpp"

namespace associon::matcher {

// A query whose terms all name one relation. An unknown in first place, a `longer` term and a generator over a
// relation or its image mean "whichever relations there are", and become an `or` of terms on those that exist now.
class Specialised {
 public:
  // `general` must outlive this.
  Specialised(Context& context, const Query& general);

  const Query& query() const { return special_ ? *special_ : general_; }
  bool depends_on_catalogue() const { return any_name_ || !names_.empty(); }
  // Whether a relation has since been made that it would have to cover.
  bool outdated() const { return stamp() != stamp_; }

 private:
  class Rewriter;
  std::size_t stamp() const;

  Context& context_;
  const Query& general_;
  std::unique_ptr<Query> special_;
  std::vector<Id> names_;
  bool any_name_ = false;
  std::size_t stamp_ = 0;
};

// Adds an unknown that messages leave out.
Unknown add_unknown(Query& query);

}  // namespace associon::matcher
