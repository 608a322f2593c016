#pragma once

#include <absl/container/flat_hash_map.h>

#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "matcher/engine.hpp"
#include "matcher/expression/evaluator.hpp"
#include "matcher/inspect/associon.hpp"

namespace associon::matcher::inspect {

using Bindings = std::vector<Id>;  // om for an unknown without a value

struct Part;
using Parts = std::vector<const Part*>;

// A literal. Each `?` of a positive term is an unknown here, so that a solution tells which associon it matched.
struct Part {
  Literal literal;
  storage::Bits unknowns;
  Parts blockers;                // of a `non`: what must have no solution
  std::vector<Parts> branches;   // of an `or`
  std::vector<Parts> summaries;  // the bodies of the aggregates, formers and quantifiers in its expression

  const Term* positive_term() const;
};

// A left side taken apart, so that any selection of its parts can be solved by itself.
class LeftSide {
 public:
  static constexpr std::size_t kAll = std::numeric_limits<std::size_t>::max();
  // Where a few solutions will do, the least of this many are taken, so that they seldom depend on load order.
  static constexpr std::size_t kCompared = 4096;

  LeftSide(Engine& engine, const Query& query);

  const Query& scope() const { return scope_; }
  Reader& reader() { return *reader_; }
  const Parts& parts() const { return top_; }
  Bindings unbound() const;
  // The bindings under which the term is the associon.
  std::optional<Bindings> unify(const Term& term, const Associon& associon) const;

  // Whether the parts can bind all that they need beyond `given`.
  static bool can_solve(const Parts& parts, const Bindings& given);
  // Up to `limit` solutions, in the order of the language. They end at a failure, such as a division by zero, which a
  // part that is not among these may guard against.
  std::vector<Bindings> solve(const Parts& parts, const Bindings& given, std::size_t limit);
  std::uint64_t count(const Parts& parts, const Bindings& given);  // 0 after a failure

  // Groups the parts as they were written: lowering made several of a term with patterns or expressions in it.
  std::vector<Parts> slots(const Parts& parts) const;
  std::string text(const Parts& slot, const Bindings& bindings) const;
  std::string value_text(Id value) const;

 private:
  Parts take_apart(const Body& body);
  const Part* add_part(const Literal& literal);
  void add_summaries(const Expression& expression, Part& part);
  const Body& body_for(const Parts& parts, const Bindings& given);

  storage::Dictionary& dictionary_;
  Query scope_;
  storage::Bits written_;  // the unknowns that lowering did not make
  std::vector<std::unique_ptr<Part>> all_;
  Parts top_;
  // The reader keeps a plan for each of these.
  absl::flat_hash_map<std::pair<Parts, storage::Bits>, std::unique_ptr<Body>> bodies_;
  std::unique_ptr<Reader> reader_;
};

Parts flatten(const std::vector<Parts>& slots);
std::vector<Literal> literals_of(const Parts& parts);
// The slot with its `non` turned into what that forbids; empty if it has none.
Parts blockers_of(const Parts& slot);

}  // namespace associon::matcher::inspect
