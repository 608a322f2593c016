#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "matcher/demand/demand.hpp"
#include "matcher/recursion/derivation.hpp"

namespace associon::matcher {

// Derives the scratch relations of a query's helper rules, again and again. Most demands are small, and then planning
// would cost far more than matching; so each recursion begins with plain semi-naive rounds on plans that are kept, and
// passes to a Fixpoint, with its strategies and threads, only once it has grown.
class HelperProgram {
 public:
  // The helpers must outlive it.
  HelperProgram(Context& context, const std::deque<Helper>& helpers);
  ~HelperProgram();

  // For a query that only asks whether these clauses have a solution: a large recursion may then end at the first.
  void stop_at_first_proof(const std::vector<Clause>& clauses);
  // The relations of the database that the helpers read.
  const std::vector<Relation*>& inputs() const { return inputs_; }

  // Returns how many rows it derived. After an Error it is of no more use.
  std::uint64_t run();
  void clear();

 private:
  struct Component;

  void add_component(std::vector<Derivation> derivations);
  bool run_rounds(Component& component);
  void store_output(Component& component);
  bool release_waiting(Component& component);
  void run_to_first_proof(std::size_t first);

  Context& context_;
  std::vector<std::unique_ptr<Component>> components_;  // each after those that it reads
  absl::flat_hash_map<const Relation*, std::uint32_t> waits_;
  std::vector<Relation*> inputs_;
  std::vector<Derivation> proofs_;
  Relation proved_{1};
};

}  // namespace associon::matcher
