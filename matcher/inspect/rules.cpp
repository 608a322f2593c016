#include "matcher/inspect/rules.hpp"

#include <absl/strings/ascii.h>
#include <absl/strings/str_join.h>
#include <absl/strings/str_split.h>

#include <algorithm>

#include "matcher/demand/names_read.hpp"
#include "matcher/form/unknowns.hpp"

namespace associon::matcher::inspect {
namespace {

bool is_in(storage::Relation& relation, const Associon& associon) {
  return relation.contains(storage::row_of(associon.components));
}

}  // namespace

Rules::Rules(Engine& engine) : engine_(engine) {
  for (const auto& definition : engine.definitions()) {
    if (definition->is == Definition::Is::Trigger) continue;
    for (const Statement& statement : definition->statements) {
      for (const Literal& literal : statement.left.literals) {
        for_each_name_read(literal, [&](const NameRead& read) {
          for (const Effect& effect : statement.right)
            readers_[read.name.value_or(storage::kOm)].insert(effect.term.name.value);
        });
      }
    }
  }
}

const std::vector<Derivation>& Rules::deriving(const Associon& associon) {
  auto& found = derivations_[{associon.name, associon.components.size()}];
  if (found) return *found;
  found = std::make_unique<std::vector<Derivation>>();
  for (const auto& definition : engine_.definitions()) {
    if (definition->is == Definition::Is::Trigger) continue;
    for (const Statement& statement : definition->statements) {
      for (const Effect& effect : statement.right) {
        const Term& term = effect.term;
        if (term.negated || term.name.value != associon.name || term.components.size() != associon.components.size())
          continue;
        std::string name = definition->name;
        if (definition->is == Definition::Is::Program) name += ": " + one_line(statement.text);
        found->push_back({name, definition.get(), &statement, &effect, std::make_unique<LeftSide>(engine_, statement)});
        found->back().recursive = std::ranges::any_of(found->back().left->parts(),
                                                      [&](const Part* part) { return depends(*part, associon.name); });
      }
    }
  }
  return *found;
}

bool Rules::depends(const Part& part, Id name) {
  const auto [entry, is_new] = parts_.try_emplace({&part, name}, false);
  bool& found = entry->second;
  if (!is_new) return found;
  for_each_name_read(part.literal,
                     [&](const NameRead& read) { found = found || depends(read.name.value_or(storage::kOm), name); });
  return found;
}

bool Rules::depends(Id reader, Id name) {
  auto& dependents = dependents_[name];
  if (dependents.empty()) {
    dependents = {name, storage::kOm};
    for (std::vector<Id> open{name, storage::kOm}; !open.empty();) {
      const Id read = open.back();
      open.pop_back();
      for (const Id next : readers_[read]) {
        if (dependents.insert(next).second) open.push_back(next);
      }
    }
  }
  return dependents.contains(reader);
}

bool is_stored(Engine& engine, const Associon& associon) {
  return is_in(engine.stored(associon.name, associon.components.size()), associon);
}

bool is_visible(Engine& engine, const Associon& associon) {
  const auto arity = static_cast<std::uint32_t>(associon.components.size());
  return is_in(engine.visible(associon.name, arity, Bits::below(arity), associon.components), associon);
}

std::string one_line(const std::string& text) {
  return absl::StrJoin(
      absl::StrSplit(text, '\n', absl::SkipWhitespace()), " ",
      [](std::string* out, absl::string_view line) { out->append(std::string(absl::StripAsciiWhitespace(line))); });
}

}  // namespace associon::matcher::inspect
