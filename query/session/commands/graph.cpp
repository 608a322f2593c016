#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <set>

#include "matcher/inspect/proof.hpp"
#include "query/session/catalogue.hpp"
#include "query/session/commands/command.hpp"
#include "query/session/commands/picture.hpp"
#include "query/session/dependencies.hpp"

// `.graph`.
namespace associon::query {
namespace {

using matcher::graphviz_label;

// A Graphviz text. Nodes are numbered, so that users' text appears in labels alone.
class Graph {
 public:
  std::size_t node(const std::string& key, std::string_view label, std::string_view style = {}) {
    const auto [entry, fresh] = numbers_.try_emplace(key, numbers_.size());
    if (fresh) lines_ += fmt::format("  n{} [label={}{}];\n", entry->second, graphviz_label(label), style);
    return entry->second;
  }
  void edge(std::size_t from, std::size_t to, std::string_view label, std::string_view style = {}) {
    lines_ += fmt::format("  n{} -> n{} [label={}{}];\n", from, to, graphviz_label(label), style);
  }
  std::string text() const {
    return "digraph {\n  rankdir=LR;\n"
           "  node [shape=box, style=\"rounded,filled\", fillcolor=\"#eeeeee\", fontname=\"sans-serif\"];\n"
           "  edge [fontname=\"sans-serif\", fontsize=11];\n" +
           lines_ + "}\n";
  }

 private:
  std::map<std::string, std::size_t> numbers_;
  std::string lines_;
};

// The first component is a node, the second the end of an arrow from it, and the rest the arrow's label.
void draw_relation(Session& session, storage::Relation& relation, Graph& graph) {
  const storage::Dictionary& dictionary = session.dictionary();
  const std::size_t arity = relation.key().arity;
  const std::vector<Id> rows = sorted_rows(relation, session.store());
  const auto node = [&](Id value) { return graph.node(std::to_string(value), label_of(dictionary, value)); };
  for (std::size_t at = 0; arity != 0 && at < rows.size(); at += arity) {
    session.guard().check();
    const std::size_t from = node(rows[at]);
    std::vector<std::string> label;
    for (std::size_t column = 2; column < arity; ++column) label.push_back(label_of(dictionary, rows[at + column]));
    if (arity > 1) graph.edge(from, node(rows[at + 1]), fmt::format("{}", fmt::join(label, ", ")));
  }
}

void draw_rules(Session& session, Graph& graph) {
  std::set<std::string_view> derived;
  for (const storage::RelationKey& key : session.engine().relations()) {
    if (key.part == storage::Part::Derived) derived.insert(session.dictionary().text(key.name));
  }
  const auto node = [&](const std::string& name) {
    return graph.node("relation " + name, name, derived.contains(name) ? ", fillcolor=\"#cfe2ff\"" : "");
  };
  for (const Dependency& dependency : dependencies(session.engine())) {
    const std::size_t to = dependency.constraint ? graph.node("constraint " + dependency.to, dependency.to,
                                                              ", shape=octagon, style=filled, fillcolor=\"#ffd9d9\"")
                                                 : node(dependency.to);
    if (!dependency.from) continue;
    std::string style = dependency.negative ? ", color=\"#c00000\", arrowhead=odot" : "";
    if (dependency.trigger) style += ", style=dashed";
    graph.edge(node(*dependency.from), to, fmt::format("{}", fmt::join(dependency.rules, ", ")), style);
  }
}

void draw(const Invocation& call) {
  Graph graph;
  // A relation that is called "rules" is written in quotes.
  if (call.words[0] == "rules" && call.syntax.arguments.starts_with("rules")) {
    draw_rules(call.session, graph);
  } else {
    check_relation(call, call.words[0], call.output_path(call.words[1]));
    for (storage::Relation* relation : relations_named(call.session.engine(), call.words[0])) {
      draw_relation(call.session, *relation, graph);
    }
  }
  write_picture(call, call.words[1], graph.text());
}

}  // namespace

void add_graph_command(CommandTable& table) {
  table.add({.name = "graph",
             .usage = "REL|rules FILE",
             .summary = "draw a relation, or what the rules read and derive",
             .example = ".graph edge edges.dot",
             .run = draw,
             .least_words = 2,
             .most_words = 2,
             .check = [](const Invocation& call) { check_picture_name(call, call.words[1]); },
             .details =
                 "FILE is .dot, or .svg or .png through Graphviz's dot.\n"
                 "In a relation an arrow goes from the first component to the second, and the rest is its label.\n"
                 "Among rules, derived relations are blue, a read through non or an aggregate is red, a trigger\n"
                 "is dashed and a constraint is an octagon.\n"});
}

}  // namespace associon::query
