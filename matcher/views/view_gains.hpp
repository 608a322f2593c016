#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "matcher/schedule/rounds.hpp"
#include "matcher/views/view_book.hpp"

namespace associon::matcher {

// Observes the relations under a view, so that what is declared of the view can be checked without keeping it. The rows
// that it may have gained are derived by delta rules, which are views themselves: a rule of `(may, ?u, ?d)` that reads
// `(grants, ?g, ?d)` is asked with just the new grants in that place.
class ViewGains {
 public:
  // The kind that all values in a column of a relation are known to have, if any.
  using KnownKind = absl::FunctionRef<std::optional<storage::Kind>(const RelationKey& key, std::uint32_t column)>;

  // At first all its rows count as gained.
  ViewGains(Context& context, ViewBook& book, const Refresh& refresh, Predicate view);

  // Takes its present rows as old.
  void reset();
  // Whether it may have gained a row. It comes before the functions below, and the definitions must have been settled.
  bool update();

  // True only if the rules can give the column no other kind of value, as the relations are now.
  bool has_only(storage::Kind kind, std::uint32_t column, KnownKind known);
  // These may have old rows too.
  Table gained();
  Table agreeing_with_gained(const Bits& columns);

 private:
  struct Input {
    std::unique_ptr<storage::Changes> changes;
    std::vector<Bits> kinds;  // at least those that each column has; empty until they are wanted
    bool was_mixed = false;   // a column had more kinds than the one asked for
  };
  class Deltas;
  class Kinds;

  void find_inputs();
  Relation& relation_of(const Term& term) const;

  Context& context_;
  ViewBook& book_;
  const Refresh& refresh_;
  Predicate view_;
  std::shared_ptr<const Views> views_;
  // What it is made of, however indirectly.
  std::vector<const View*> parts_;
  ViewBook::Definitions definitions_;
  std::map<RelationKey, Input> inputs_;
  bool all_gained_ = true;
  bool awaits_reset_ = false;  // still so at the next update if the check failed, and was rolled back
};

}  // namespace associon::matcher
