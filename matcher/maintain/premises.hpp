#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <memory>
#include <span>
#include <vector>

#include "matcher/maintain/upkeep.hpp"

namespace associon::matcher {

// A row of a relation that a stratum derives.
struct Fact {
  Relation* relation = nullptr;
  absl::InlinedVector<Id, 6> row;

  Fact() = default;
  Fact(Relation& own, Row values) : relation(&own), row(values.begin(), values.end()) {}
  bool operator==(const Fact&) const = default;
  template <class Hash>
  friend Hash AbslHashValue(Hash hash, const Fact& fact) {
    return Hash::combine(std::move(hash), fact.relation, fact.row);
  }
};

// Backward chaining, one step: finds the derivations of a fact, each as its premises, the facts of the stratum that it
// reads. The stratum's relations may be read in slots only.
class Premises {
 public:
  Premises(Context& context, std::span<const Derivation> derivations);
  ~Premises();

  // Until `visit` returns false. A derivation may come twice, and those without premises come first. `visit` may
  // neither change nor fetch from what the rules read.
  void for_each(const Fact& fact, absl::FunctionRef<bool(std::span<const Fact>)> visit);
  void for_each_search(SearchVisitor visit) const;

 private:
  struct Rule;

  Context& context_;
  absl::flat_hash_map<const Relation*, std::vector<std::unique_ptr<Rule>>> rules_;  // by target
};

}  // namespace associon::matcher
