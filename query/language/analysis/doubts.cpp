#include "query/language/analysis/doubts.hpp"

#include <absl/container/flat_hash_map.h>
#include <absl/strings/ascii.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "query/diagnostics/nearest.hpp"
#include "query/language/analysis/pattern.hpp"
#include "query/language/tree/functions.hpp"

namespace associon::query::language {
namespace {

// Each suggestion looks at all names.
constexpr std::size_t kMaxSuggestions = 50;

bool is_capitalised(const Node& node) {
  return node.is == Is::Name && node.bare && (absl::ascii_isupper(node.text.front()) || node.text == "_");
}

// `X`, `Y1`, `_`.
bool is_one_letter(const std::string& name) { return std::all_of(name.begin() + 1, name.end(), absl::ascii_isdigit); }

// `2024-01-31`, told by the widths of its parts.
bool looks_like_date(const Node& node) {
  const auto width = [](const Node& part) { return part.place.end - part.place.begin; };
  const auto is_digits = [&](const Node& part, std::uint32_t n) { return part.is == Is::Constant && width(part) == n; };
  if (node.is != Is::Subtract || width(node) != 10 || node.parts[0].is != Is::Subtract) return false;
  return is_digits(node.parts[0].parts[0], 4) && is_digits(node.parts[0].parts[1], 2) && is_digits(node.parts[1], 2);
}

std::optional<std::size_t> arity_of(const Node& term) {
  return term.unplaced ? std::nullopt : std::optional(term.parts.size() - 1);
}

}  // namespace

void Doubts::add_facts(const Facts& facts) { facts_.push_back(&facts); }

void Doubts::add_loaded(std::optional<std::vector<std::string>> relations) {
  writes_any_ |= !relations;
  loads_ |= !relations || !relations->empty();
  if (relations) loaded_.insert(relations->begin(), relations->end());
}

void Doubts::add_statement(const Node& left, const Node* right) {
  std::vector<const Node*> nodes;
  const auto collect = [&](const Node& node) { nodes.push_back(&node); };
  for_each_node(left, collect);
  add_reads(left);
  if (right != nullptr) {
    for_each_node(*right, collect);
    for (const Node& effect : conjuncts(*right)) {
      for (const Node& part : effect.parts) add_reads(part);
      if (effect.is != Is::Term) continue;
      writes_any_ |= effect.parts[0].is != Is::Name;
      written_[effect.parts[0].text].insert(effect.parts.size() - 1);
    }
  }
  for (const Node* node : nodes) {
    if (looks_like_date(*node)) warn(node->place, "this is a subtraction, not a date", "put a date in quotes");
  }
  add_unknowns(nodes);
  add_capitals(nodes, left);
}

void Doubts::add_watch(const Node& term) {
  if (term.parts[0].is == Is::Name) reads_.push_back({term.parts[0].text, term.place, arity_of(term), true});
}

void Doubts::finish() {
  add_written_facts();
  warn_of_relations();
  warn_of_lengths(false);
  warn_of_capitals();
}

void Doubts::finish_afterwards() {
  add_written_facts();
  warn_of_lengths(true);
}

void Doubts::add_reads(const Node& node) {
  for_each_node(node, [&](const Node& part) {
    if (part.is == Is::Apply && part.parts[0].is == Is::Relation && part.parts[0].bare)
      reads_.push_back({.name = part.parts[0].text, .place = part.parts[0].place, .applied = true});
    if (part.is == Is::Relation) reads_.push_back({part.text, part.place});
    if (part.is == Is::Term && part.parts[0].is == Is::Name)
      reads_.push_back({part.parts[0].text, part.parts[0].place, arity_of(part)});
  });
}

void Doubts::add_written_facts() {
  if (reads_.empty()) return;
  for (const Facts* facts : facts_) {
    for_each_relation(
        *facts, [&](std::string_view name, std::size_t arity, Place) { written_[std::string(name)].insert(arity); });
  }
}

void Doubts::add_unknowns(const std::vector<const Node*>& nodes) {
  absl::flat_hash_map<std::string_view, std::size_t> uses;
  for (const Node* node : nodes) {
    if (node->is == Is::Unknown && looks_like_name(*node)) ++uses[node->text];
  }
  for (const Node* node : nodes) {
    if (node->is != Is::Unknown || !looks_like_name(*node) || uses[node->text] > 1) continue;
    warn(node->place, fmt::format("{} is an unknown, not a name, and is used only once", node->text),
         fmt::format("write \"{}\" for the name, or `?` for any value", node->text));
  }
}

void Doubts::add_capitals(const std::vector<const Node*>& nodes, const Node& left) {
  absl::flat_hash_map<std::string_view, std::size_t> uses;
  bool has_unknown = false;
  for (const Node* node : nodes) {
    if (is_capitalised(*node)) ++uses[node->text];
    has_unknown |= node->is == Is::Unknown;
  }
  for_each_node(left, [&](const Node& term) {
    for (std::size_t i = 1; term.is == Is::Term && i < term.parts.size(); ++i) {
      const Node& name = term.parts[i];
      if (!is_capitalised(name)) continue;
      const bool likely = is_one_letter(name.text) || uses[name.text] > 1;
      if (likely || !has_unknown)
        capitals_.push_back({name.text, name.place, is_one_letter(name.text) || (likely && !has_unknown)});
    }
  });
}

void Doubts::warn_of_relations() {
  if (writes_any_) return;
  absl::flat_hash_set<std::string_view> seen;
  std::vector<std::string> known;
  std::size_t warnings = 0;
  for (const Read& read : reads_) {
    const std::string& name = read.name;
    if (read.may_be_unknown || written_.contains(name) || loaded_.contains(name)) continue;
    if (!seen.insert(name).second || surroundings_.has_relation(name)) continue;
    if (warnings == 0) {
      known = surroundings_.relations();
      for (const auto& written : written_) known.push_back(written.first);
      known.insert(known.end(), loaded_.begin(), loaded_.end());
      std::ranges::sort(known);
    }
    if (++warnings > kMaxSuggestions) known.clear();
    if (read.applied) {
      warn_of_function(read, known);
    } else {
      warn(read.place, fmt::format("the relation {} has no associon and no rule", name), suggest(name, known));
    }
  }
}

void Doubts::warn_of_function(const Read& read, const std::vector<std::string>& relations) {
  if (find_builtin(read.name)) {
    return warn(read.place,
                fmt::format("the function {} does not take these arguments, and no relation has its name", read.name),
                ".help functions lists them");
  }
  std::string mend = suggest(read.name, relations);
  if (mend.empty()) mend = suggest(read.name, builtin_names());
  warn(read.place,
       fmt::format("there is no function named {}, and no such relation has an associon or a rule", read.name),
       mend.empty() ? ".help functions lists the functions" : std::move(mend));
}

// Of the relations that commands write, or of the others.
void Doubts::warn_of_lengths(bool loaded) {
  if (!surroundings_.arities) return;
  absl::flat_hash_set<std::pair<std::string_view, std::size_t>> seen;
  for (const Read& read : reads_) {
    if (!read.arity || loaded != (writes_any_ || loaded_.contains(read.name))) continue;
    if (!seen.emplace(read.name, *read.arity).second) continue;
    std::set<std::size_t> arities = written_[read.name];
    if (!arities.contains(*read.arity)) arities.merge(surroundings_.arities(read.name));
    if (arities.empty() || arities.contains(*read.arity)) continue;
    warn(read.place,
         fmt::format("no associon or rule of {} has {} component{} after the name, so this matches nothing", read.name,
                     *read.arity, *read.arity == 1 ? "" : "s"),
         fmt::format("{} has {}; write `?` for a component that does not matter", read.name,
                     fmt::join(arities, " or ")));
  }
}

void Doubts::warn_of_capitals() {
  absl::flat_hash_set<std::string_view> doubtful;
  for (const Capital& capital : capitals_) doubtful.insert(capital.name);
  if (doubtful.empty()) return;
  for (const Facts* facts : facts_) for_each_name(*facts, [&](std::string_view name) { doubtful.erase(name); });
  for (const auto& [name, place, likely] : capitals_) {
    if ((loads_ && !likely) || doubtful.erase(name) == 0) continue;
    if (!is_one_letter(name) && surroundings_.has_name && surroundings_.has_name(name)) continue;
    warn(place, fmt::format("{} is a name, not an unknown", name),
         fmt::format("write ?{} for an unknown, or \"{}\" if you mean the name",
                     name == "_" ? "" : absl::AsciiStrToLower(name), name));
  }
}

void Doubts::warn(Place place, std::string message, std::string mend) {
  reports_.push_back({Report::Level::Warning, place, std::move(message), std::move(mend)});
}

}  // namespace associon::query::language
