#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <vector>

#include "matcher/engine.hpp"

namespace associon::query {

using storage::Id;

// The term of a command such as `.watch`. Unlike a query it can be tried on an associon that is no longer there.
class Pattern {
 public:
  // The query's left side is one term. Throws Error if a component is an expression that depends on an unknown.
  Pattern(const matcher::Query& query, matcher::Engine& engine);

  // The name and the components, if the term has no unknown.
  std::optional<std::vector<Id>> ground() const;
  std::uint32_t length() const { return static_cast<std::uint32_t>(parts_.size()); }  // with the name
  bool concerns(const storage::RelationKey& key) const;
  bool matches(storage::Row associon, const storage::Dictionary& dictionary) const;
  // Visits the associons of the relation that match, each with its name first.
  void for_each_match(matcher::Engine& engine, const storage::RelationKey& key,
                      absl::FunctionRef<void(storage::Row)> visit) const;
  void for_each_value(absl::FunctionRef<void(Id&)> visit);

 private:
  struct Part {
    matcher::Operand operand;
    std::vector<Part> parts;  // of a tuple pattern, whose operand is Any
  };
  using Bindings = std::vector<std::optional<Id>>;

  static Part part_of(matcher::Operand operand, const matcher::Query& query, matcher::Engine& engine);
  static bool match(const std::vector<Part>& parts, storage::Row values, const storage::Dictionary& dictionary,
                    Bindings& bindings);
  static void for_each_value(std::vector<Part>& parts, absl::FunctionRef<void(Id&)> visit);

  std::vector<Part> parts_;  // the name, then the components
  std::size_t unknowns_;
};

// A relation's row with its name before it, and without the row that stands for no components.
void set_associon(std::vector<Id>& associon, const storage::RelationKey& key, storage::Row row);

}  // namespace associon::query
