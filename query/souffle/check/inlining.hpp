#pragma once

#include <absl/container/flat_hash_map.h>

#include <vector>

#include "query/souffle/check/schema.hpp"
#include "query/souffle/check/scopes.hpp"

namespace associon::query::souffle {

// Puts the bodies of inline relations in the place of their atoms: an Or if there are several rules, and a Not of an
// And for each rule if the atom is negated. Its rules have their sorts, and those of inline relations one head.
class Inliner {
 public:
  Inliner(const Schema& schema, Renamer& renamer) : schema_(schema), renamer_(renamer) {}

  void add(Node rule);
  // Also takes equations between records apart and drops casts within a sort. False if the body can never hold.
  // Throws Error.
  bool expand(Node& rule);

 private:
  bool add_body(Node body, std::vector<Node>& literals, unsigned depth);
  bool add_literal(Node literal, std::vector<Node>& literals, unsigned depth);
  std::vector<Node> possible(std::vector<Node> bodies, unsigned depth);
  std::vector<Node> bodies_for(const Node& atom, unsigned depth);
  Node instantiate(Node rule, const Node& atom);

  const Schema& schema_;
  Renamer& renamer_;
  absl::flat_hash_map<const Relation*, std::vector<Node>> rules_;
  std::vector<const Relation*> expanding_;
  std::size_t literal_count_ = 0;  // that inlining has brought into the present rule
};

}  // namespace associon::query::souffle
