#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "storage/support/error.hpp"

namespace associon::query::souffle {

using storage::Place;

struct Type;

// How a value is represented, which decides what a functor does with it.
enum class Sort : std::uint8_t { Signed, Unsigned, Float, Symbol, Record, Algebraic };
inline constexpr unsigned kSorts = 6;

constexpr std::string_view sort_name(Sort sort) {
  constexpr std::array<std::string_view, kSorts> kNames{"number", "unsigned", "float", "symbol", "record", "branch"};
  return kNames[static_cast<unsigned>(sort)];
}

// No tree is higher, so every pass may recurse.
inline constexpr unsigned kMaxHeight = 1000;

// What the passes have removed, but Soufflé's numbering of symbols depends on.
struct History {
  bool cast = false;          // a cast that did nothing stood around the value
  bool inlined_into = false;  // of a rule
  bool in_component = false;  // likewise
};

struct Node {
  // Each comment gives the text, then the parts.
  enum class Is : std::uint8_t {
    // Values.
    Variable,  // name
    Wildcard,
    Number,  // as written
    Text,    // unescaped
    Nil,
    Record,   // -; fields
    Branch,   // name; fields
    Cast,     // -; operand, TypeName
    Functor,  // name, with its `@` if it is the user's; operands
    // Name; List of the target if it has one, And, List of the variables that come from outside. The user's has `@@`
    // before its name, and its initial value after its target.
    Aggregate,
    // Literals. `true` is an empty And, `false` an empty Or.
    Atom,     // relation; arguments
    Compare,  // operator, `match` or `contains`; two operands
    Not,      // -; literal
    And,
    Or,
    // Items.
    Rule,                // -; List of heads, whose text is `<=` in a subsumption, body
    Declaration,         // -; RelationNames, Attributes, Words that qualify, a List of Words for each choice domain
    TypeDeclaration,     // keyword; TypeName, then nothing or one of Subtype, Union, Fields and Branches
    Directive,           // keyword; RelationNames, Options
    FunctorDeclaration,  // name; a TypeName for each operand and for the result, the Word `stateful` if it is
    Lattice,             // -; TypeName, Options
    Pragma,              // -; Texts
    Component,           // -; a ComponentType for itself and each base, List of items
    Instance,            // name; ComponentType
    Override,            // relation
    // Parts of items.
    List,
    Word,
    TypeName,
    RelationName,
    Attribute,      // name; TypeName, and a Word if it is a lattice
    Subtype,        // -; TypeName
    Union,          // -; TypeNames
    Fields,         // -; Attributes
    Branches,       // -; BranchNames
    BranchName,     // name; Attributes
    Option,         // key; Word or Text, or in a Lattice any value
    ComponentType,  // name; Words
    // Only while parsing.
    Chain,  // -; operands, Prefixes and Infixes, as written
    Prefix,
    Infix
  };

  Is is = Is::List;
  std::string text;
  Place place;
  std::vector<Node> parts;
  // Of a value, once inferred. The type is that of a record or branch; a record that is only compared may have none.
  Sort sort = Sort::Signed;
  History history;
  const Type* type = nullptr;
};

using Is = Node::Is;

// The parts of a Rule and of an Aggregate.
inline constexpr std::size_t kHeads = 0;
inline constexpr std::size_t kTarget = 0;
inline constexpr std::size_t kBody = 1;
inline constexpr std::size_t kInjected = 2;

inline constexpr const char* kIterationCount = "recursive_iteration_cnt";

// A variable that a pass makes or renames has this, and a number, after the name that was written, if any.
inline constexpr char kRenamed = '\'';

template <class... Parts>
Node make_node(Is is, std::string text, Place place, Parts... parts) {
  Node node{is, std::move(text), place, {}};
  (node.parts.push_back(std::move(parts)), ...);
  return node;
}

// Parents before their parts.
template <class Tree, class Visit>
void walk(Tree& node, const Visit& visit) {
  visit(node);
  for (Tree& part : node.parts) walk(part, visit);
}

inline bool has(const Node& node, Is is, const char* text = nullptr) {
  bool found = false;
  walk(node, [&](const Node& part) { found = found || (part.is == is && (text == nullptr || part.text == text)); });
  return found;
}

inline bool is_structure(const Node& value) { return value.is == Is::Record || value.is == Is::Branch; }
inline bool is_equation(const Node& literal) { return literal.is == Is::Compare && literal.text == "="; }
inline bool is_users(const Node& functor_or_aggregate) { return functor_or_aggregate.text.starts_with('@'); }
inline bool is_subsumption(const Node& rule) { return !rule.parts[kHeads].text.empty(); }
inline std::string written_name(const Node& variable) { return variable.text.substr(0, variable.text.find(kRenamed)); }

[[noreturn]] inline void refuse(Place place, const std::string& message, std::string hint = {}) {
  throw storage::Error(storage::Fault::Program, message, place, std::move(hint));
}

}  // namespace associon::query::souffle
