#pragma once

#include <absl/container/flat_hash_set.h>

#include <cstdint>

#include "matcher/maintain/rules.hpp"
#include "matcher/views/view_book.hpp"

namespace associon::matcher {

// In a database that is not stored, nothing can tell when a rule that cannot fail is derived. So a large recursion,
// with the rules that read it, is left underived until something needs all of it. Meanwhile a read that one search can
// answer takes these rules as views.
class Deferral {
 public:
  using Names = absl::flat_hash_set<Id>;
  // The closure of fewer rows takes a second or so at worst.
  static constexpr std::uint64_t kRowsWorthDeferring = 10'000;

  Deferral(Context& context, ViewBook& book, const Rules& rules) : context_(context), book_(book), rules_(rules) {}

  // Of the relations that are left underived now.
  const Names& names();
  // Searches are repeated for each read, so once they have cost enough nothing is deferred any more.
  void spend(std::uint64_t rows) { spent_ += rows + kRowsForPlanning; }

 private:
  static constexpr std::uint64_t kRowsForPlanning = 2000;

  Names large_recursions(const Names& candidates) const;

  Context& context_;
  ViewBook& book_;
  const Rules& rules_;
  std::uint64_t spent_ = 0;
  Names names_;
  // What `names_` was found for.
  std::uint64_t version_ = 0;
  Rules::Stale stale_;
  unsigned magnitude_ = 0;
};

std::uint64_t largest_size(const storage::Store& store);  // of any relation
// The names that are yet to be derived, by rules that can wait until something reads them.
Deferral::Names names_that_can_wait(std::span<const std::shared_ptr<const Definition>> definitions,
                                    absl::FunctionRef<bool(Predicate)> is_underived);

}  // namespace associon::matcher
