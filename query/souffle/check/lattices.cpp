#include "query/souffle/check/lattices.hpp"

#include <map>
#include <utility>

#include "query/souffle/check/grounding.hpp"

namespace associon::query::souffle {
namespace {

// An argument of an atom in a lattice attribute.
struct LatticeArgument {
  std::size_t column = 0;
  const Node& glb;
  const Node& bottom;

  Node meet(Node a, Node b) const {
    const Place place = b.place;
    return make_node(Is::Functor, glb.text, place, std::move(a), std::move(b));
  }
};

std::vector<LatticeArgument> lattice_arguments(const Node& atom, const Schema& schema) {
  std::vector<LatticeArgument> found;
  const std::vector<Field>& columns = schema.relation(atom).columns;
  for (std::size_t i = 0; i < columns.size() && columns.size() == atom.parts.size(); ++i) {
    if (!columns[i].lattice || atom.parts[i].is == Is::Wildcard) continue;
    const Lattice& lattice = schema.lattices.at(columns[i].type_name);
    if (lattice.glb && lattice.bottom) found.push_back({i, *lattice.glb, *lattice.bottom});
  }
  return found;
}

Node constraint(const char* comparison, Node left, Node right) {
  const Place place = left.place;
  return make_node(Is::Compare, comparison, place, std::move(left), std::move(right));
}

Node lattice_absence(const Node& atom, const std::vector<LatticeArgument>& arguments, Renamer& renamer) {
  Node any_value = atom;
  for (const LatticeArgument& argument : arguments) any_value.parts[argument.column] = {Is::Wildcard, {}, atom.place};
  Node either = make_node(Is::Or, {}, atom.place,
                          make_node(Is::And, {}, atom.place, make_node(Is::Not, {}, atom.place, any_value)));
  for (const LatticeArgument& argument : arguments) {
    Node row = any_value;
    const Node held = row.parts[argument.column] = renamer.variable(atom.place);
    either.parts.push_back(
        make_node(Is::And, {}, atom.place, std::move(row),
                  constraint("=", argument.meet(held, atom.parts[argument.column]), argument.bottom)));
  }
  return either;
}

}  // namespace

bool reads_lattice(const Node& rule, const Schema& schema) {
  if (schema.lattices.empty()) return false;
  bool found = false;
  walk(rule.parts[kBody],
       [&](const Node& node) { found = found || (node.is == Is::Atom && schema.relation(node).has_lattice()); });
  return found;
}

void spell_out_lattices(Node& rule, const Schema& schema, Renamer& renamer) {
  struct Read {
    LatticeArgument argument;
    Node written;
    Node held;  // the variable that has taken its place
  };
  std::vector<Read> reads;
  std::vector<Node>& body = rule.parts[kBody].parts;
  for (Node& literal : body) {
    if (literal.is == Is::Not) {
      const std::vector<LatticeArgument> arguments = lattice_arguments(literal.parts[0], schema);
      if (!arguments.empty()) literal = lattice_absence(literal.parts[0], arguments, renamer);
    } else if (literal.is == Is::Atom) {
      for (const LatticeArgument& argument : lattice_arguments(literal, schema)) {
        Node& value = literal.parts[argument.column];
        const Node held = renamer.variable(value.place);
        reads.push_back({argument, std::exchange(value, held), held});
      }
    }
  }

  const Names bound = bound_by(rule.parts[kBody], {});
  std::map<std::string, std::vector<const Read*>> by_variable;
  for (const Read& read : reads) {
    bool given = !has(read.written, Is::Wildcard);
    for_each_variable(read.written, [&](const Node& variable) { given = given && bound.contains(variable.text); });
    if (given) {
      body.push_back(constraint("=", read.argument.meet(read.held, read.written), read.written));
    } else if (read.written.is == Is::Variable) {
      by_variable[read.written.text].push_back(&read);
    } else {
      body.push_back(constraint("=", read.written, read.held));
    }
  }
  for (const auto& [name, sharing] : by_variable) {
    const Read& first = *sharing.front();
    Node common = first.held;
    for (const Read* read : std::span(sharing).subspan(1)) common = read->argument.meet(read->held, std::move(common));
    body.push_back(constraint("=", first.written, std::move(common)));
    if (sharing.size() > 1) body.push_back(constraint("!=", first.written, first.argument.bottom));
  }
}

}  // namespace associon::query::souffle
