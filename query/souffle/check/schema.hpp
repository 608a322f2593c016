#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "query/diagnostics/report.hpp"
#include "query/souffle/check/types.hpp"

namespace associon::query::souffle {

struct Relation {
  std::string name;
  Place place;
  std::vector<Field> columns;
  std::vector<std::vector<std::uint32_t>> choice_domains;
  std::optional<std::uint64_t> limit;  // `.limitsize`
  bool equivalence = false;
  bool inlined = false;
  bool has_rules = false;
  bool needed = false;                 // an output depends on it, or the program has none
  std::vector<const Relation*> reads;  // in the bodies of its rules

  bool has_lattice() const { return !columns.empty() && columns.back().lattice; }
  std::uint32_t arity() const { return columns.size(); }
};

// An eqrel is kept as two hidden relations: the pairs that were stated, and each element with the least of its class.
// Databases hold these names.
inline std::string links_name(const Relation& relation) { return "@" + relation.name + ".links"; }
inline std::string classes_name(const Relation& relation) { return "@" + relation.name + ".classes"; }

using Options = std::map<std::string, std::string, std::less<>>;

// One relation of an `.input`, `.output` or `.printsize`.
struct Port {
  enum class Is : std::uint8_t { Input, Output, Size };
  Is is = Is::Input;
  const Relation* relation = nullptr;
  Options options;
  Place place;
};

// Of a `.functor`.
struct Signature {
  std::string name;
  std::vector<const Type*> parameters;
  const Type* result = nullptr;
  bool stateful = false;
};

// The operations are Functor nodes, of which only the names count.
struct Lattice {
  Node lub;
  std::optional<Node> glb;
  std::optional<Node> bottom;
};

// All that a program declares.
struct Schema {
  // Throws Error for a fault in the types, and reports the others.
  Schema(std::span<const Node> items, Reports& reports);

  const Relation* find(const std::string& name) const;
  // Throws Error if the relation that the node names is not declared.
  Relation& relation(const Node& use) const;
  // Likewise for the user's functor or aggregate.
  Signature signature(const Node& use) const;

  Types types;
  std::deque<Relation> relations;
  std::vector<Port> ports;
  std::map<std::string, Lattice> lattices;  // by the name of the type
  Options pragmas;
  unsigned word_size = 64;
  // It declares types in the old way, or says `.pragma "legacy"`. Such programs put symbols into any symbol subtype.
  bool legacy = false;

 private:
  void declare(const Node& declaration);
  void add_ports(const Node& directive);
  void add_lattice(const Node& lattice);
  void take_pragma(const Node& pragma, Reports& reports);

  absl::flat_hash_map<std::string, Relation*> by_name_;
  absl::flat_hash_map<std::string, Node> functors_;
};

// Turns an Error in `work` into a report.
template <class Work>
void reporting(Reports& reports, const Work& work) {
  try {
    work();
  } catch (const storage::Error& error) {
    if (error.fault != storage::Fault::Program) throw;
    reports.push_back({Report::Level::Error, error.place, error.what(), error.hint});
  }
}

}  // namespace associon::query::souffle
