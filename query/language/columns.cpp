#include "query/language/columns.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <optional>

#include "query/diagnostics/nearest.hpp"
#include "query/language/analysis/pattern.hpp"

namespace associon::query::language {
namespace {

bool is_named(const Node& node) { return node.is == Is::Named; }

Report refusal_at(const Node& node, std::string message, std::string mend) {
  return {.place = node.place, .message = std::move(message), .hint = std::move(mend)};
}

void take_names_off(Node& term) {
  for (Node& part : term.parts) {
    if (is_named(part)) part = Node(std::move(part.parts.front()));
  }
}

std::optional<Report> arrange(Node& term, const Declaration& declaration, bool creates) {
  const std::vector<std::string> names = declaration.column_names();
  std::vector<const Node*> placed(names.size());
  for (std::size_t i = 1; i < term.parts.size(); ++i) {
    const Node& part = term.parts[i];
    if (!is_named(part) && is_named(term.parts[i - 1]))
      return refusal_at(part, "a component without a name cannot follow one with a name", "name it too");
    const std::size_t column = is_named(part) ? std::ranges::find(names, part.text) - names.begin() : i - 1;
    if (column >= names.size()) {
      const std::string near = is_named(part) ? suggest(part.text, names) : "";
      return refusal_at(part, fmt::format("{} has no column {}", declaration.name, is_named(part) ? part.text : "here"),
                        near.empty() ? "it is declared as " + declaration.sentence() : near);
    }
    if (placed[column] != nullptr)
      return refusal_at(part, fmt::format("the column {} is given twice", names[column]), "give it once");
    placed[column] = is_named(part) ? &part.parts.front() : &part;
    if (placed[column]->is_best() && column + 1 != names.size()) {
      return refusal_at(part, fmt::format("only the last column can keep a best value, and {} is not", names[column]),
                        "declare it as the last");
    }
  }
  std::vector<Node> parts{term.parts.front()};
  std::vector<std::string_view> missing;
  for (std::size_t column = 0; column < names.size(); ++column) {
    if (placed[column] == nullptr) missing.push_back(names[column]);
    parts.push_back(placed[column] != nullptr ? *placed[column] : Node{.is = Is::Any, .place = term.place});
  }
  if (creates && !missing.empty()) {
    return refusal_at(term, fmt::format("an associon cannot be created without its {}", fmt::join(missing, ", ")),
                      "a positive right term names every column");
  }
  term.parts = std::move(parts);
  return std::nullopt;
}

std::optional<Report> place_in_term(Node& term, bool creates, const FindDeclared& find) {
  const Node& name = term.parts.front();
  if (name.is != Is::Name)
    return refusal_at(name, "a term with named columns must begin with the name of a declared relation", "");
  const Declared declared = find(name.text);
  term.unplaced = declared.unsure;
  if (declared.unsure) return std::nullopt;
  if (declared.declaration != nullptr) return arrange(term, *declared.declaration, creates);
  return refusal_at(name, fmt::format("{} is not declared, so its columns have no names", name.text),
                    fmt::format("write `relation {}(…).` first, or load it with --declare", name.text));
}

void check_term_length(const Node& node, const FindDeclared& find, Reports& reports) {
  if (node.is == Is::Term && node.parts.front().is == Is::Name)
    check_length(node.parts.front().text, node.parts.size() - 1, node.place, find, reports);
}

}  // namespace

bool has_named_columns(const Node& root) {
  return is_named(root) || std::ranges::any_of(root.parts, has_named_columns);
}

void place_columns(Node& root, bool creates, const FindDeclared& find, Reports& reports) {
  for (Node& part : root.parts) place_columns(part, creates && root.is == Is::And, find, reports);
  if (root.is != Is::Term || std::ranges::none_of(root.parts, is_named)) return check_term_length(root, find, reports);
  if (std::optional<Report> refusal = place_in_term(root, creates, find)) reports.push_back(std::move(*refusal));
  // A best value stands last, wherever its column turns out to be.
  std::stable_partition(root.parts.begin(), root.parts.end(),
                        [](const Node& part) { return !is_named(part) || !part.parts.front().is_best(); });
  take_names_off(root);
}

void check_lengths(const Node& root, const FindDeclared& find, Reports& reports) {
  for_each_node(root, [&](const Node& node) { check_term_length(node, find, reports); });
}

void check_length(std::string_view relation, std::size_t arity, Place place, const FindDeclared& find,
                  Reports& reports) {
  const auto [declaration, unsure] = find(relation);
  if (unsure || declaration == nullptr || !declaration->checked || declaration->columns.size() == arity) return;
  const std::size_t declared = declaration->columns.size();
  reports.push_back({.place = place,
                     .message = fmt::format("{} has {} column{}, but this term has {}", relation, declared,
                                            declared == 1 ? "" : "s", arity),
                     .hint = "it is declared as " + declaration->sentence()});
}

}  // namespace associon::query::language
