#pragma once

#include <absl/container/flat_hash_set.h>

#include <memory>
#include <span>
#include <vector>

#include "matcher/context.hpp"
#include "matcher/demand/names_read.hpp"
#include "matcher/demand/views.hpp"

namespace associon::matcher {

// The views among the definitions of a database, in the form that the rewrite takes.
class ViewBook {
 public:
  using Definitions = std::vector<std::shared_ptr<const Definition>>;

  explicit ViewBook(Context& context) : context_(context) {}

  // Takes all definitions in place of the present ones.
  void set_definitions(const Definitions& definitions);
  // Refuses what the same rules would be refused for, and a relation that has both views and rules.
  void check() const;
  // Changes whenever the definitions do.
  std::uint64_t version() const { return version_; }

  const Definitions& definitions() const { return definitions_; }
  bool empty() const { return names_.empty(); }
  bool has(Id name) const { return names_.contains(name); }
  const std::vector<Predicate>& heads() const { return heads_; }
  template <class Form>
  bool is_read_by(const Form& form) const {
    return !empty() && reads_one_of(form, [this](Id name) { return has(name); });
  }

  std::shared_ptr<const Views> views();
  // With views for one query, which it checks. A rule that reads what they derive becomes a view for that query too.
  std::shared_ptr<const Views> views_with(std::span<const Statement> local_rules);
  // With the rules for these names taken as views.
  std::shared_ptr<const Views> views_with_rules_of(absl::flat_hash_set<Id> names) const;

 private:
  Context& context_;
  Definitions definitions_;
  absl::flat_hash_set<Id> names_;
  std::vector<Predicate> heads_;
  std::uint64_t version_ = 0;
  std::shared_ptr<const Views> views_;
  std::size_t relations_seen_ = 0;  // when `views_` was made
};

}  // namespace associon::matcher
