#pragma once

#include <memory>
#include <string>
#include <vector>

#include "matcher/engine.hpp"

namespace associon::query::souffle {

class Linkage;
struct Schema;

// A program in the rule form, ready for Engine::define.
struct Program {
  std::shared_ptr<const Schema> schema;
  std::shared_ptr<Linkage> linkage;
  std::shared_ptr<const matcher::Definition> definition;  // it needs the two above
  // With includes and macros resolved: compile_text makes the same definition of it, wherever the files have gone.
  std::string text;
  // Every declared relation that can be queried, even one that has neither a rule nor a row.
  std::vector<storage::RelationKey> relations;
};

}  // namespace associon::query::souffle
