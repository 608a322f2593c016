#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <memory>
#include <string>
#include <vector>

#include "matcher/inspect/left_side.hpp"

namespace associon::matcher::inspect {

// A term of the right side of a standing rule.
struct Derivation {
  std::string name;  // of the rule; for one of a program's, with its text
  const Definition* definition;
  const Statement* statement;
  const Effect* effect;
  std::unique_ptr<LeftSide> left;
  bool recursive = false;
};

// The standing rules, by what they derive.
class Rules {
 public:
  explicit Rules(Engine& engine);

  // In order of definition.
  const std::vector<Derivation>& deriving(const Associon& associon);
  // Whether what the part reads may follow from a relation of this name.
  bool depends(const Part& part, Id name);
  bool depends(Id reader, Id name);

 private:
  Engine& engine_;
  absl::flat_hash_map<Id, absl::flat_hash_set<Id>> readers_;     // by the name read; om for one that is computed
  absl::flat_hash_map<Id, absl::flat_hash_set<Id>> dependents_;  // the closure of that, as far as it was asked for
  absl::flat_hash_map<std::pair<const Part*, Id>, bool> parts_;
  absl::flat_hash_map<std::pair<Id, std::size_t>, std::unique_ptr<std::vector<Derivation>>> derivations_;
};

bool is_stored(Engine& engine, const Associon& associon);
bool is_visible(Engine& engine, const Associon& associon);
std::string one_line(const std::string& text);

}  // namespace associon::matcher::inspect
