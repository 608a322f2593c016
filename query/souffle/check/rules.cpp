#include "query/souffle/check/rules.hpp"

#include <absl/functional/function_ref.h>
#include <fmt/core.h>

#include <algorithm>

#include "query/diagnostics/limits.hpp"
#include "query/souffle/check/dependencies.hpp"
#include "query/souffle/check/grounding.hpp"
#include "query/souffle/check/inlining.hpp"
#include "query/souffle/check/lattices.hpp"
#include "query/souffle/check/normal_form.hpp"
#include "query/souffle/check/scopes.hpp"
#include "query/souffle/check/sorts.hpp"
#include "query/souffle/check/subtypes.hpp"
#include "query/souffle/functors/patterns.hpp"

namespace associon::query::souffle {
namespace {

constexpr std::size_t kMaxPieces = 20'000;

// Soufflé gives a rule its meaning by multiplying out its heads and disjunctions. This does so only as far as it must:
// while `prepare` throws for a piece, or returns false, that piece is split.
void prepare_in_pieces(Node whole, std::vector<Node>& prepared, const storage::Guard& guard,
                       absl::FunctionRef<bool(Node&, bool splittable)> prepare) {
  std::vector<Node> pending;
  pending.push_back(std::move(whole));
  for (std::size_t count = 0; !pending.empty(); ++count) {
    Node rule = std::move(pending.back());
    pending.pop_back();
    check_guard(guard, rule.place);
    if (count > kMaxPieces)
      refuse(rule.place, "this rule has too many disjunctions", "derive relations for some of them");
    if (!can_split(rule)) {
      prepare(rule, false);
      prepared.push_back(std::move(rule));
      continue;
    }
    try {
      if (Node attempt = rule; prepare(attempt, true)) {
        prepared.push_back(std::move(attempt));
        continue;
      }
    } catch (const storage::Error&) {  // a real fault comes back in a piece that cannot be split
    }
    std::vector<Node> pieces = split(rule);
    std::move(pieces.rbegin(), pieces.rend(), std::back_inserter(pending));
  }
}

bool is_plain_choice(const Node& rule) {
  const std::vector<Node>& literals = rule.parts[kBody].parts;
  return literals.size() == 1 && literals[0].is == Is::Or && !literals[0].parts.empty();
}

// In `x = 1 ; f(x)`, the type of f must not decide what the 1 is.
bool equates_converted_numeral(const Node& rule) {
  bool found = false;
  walk(rule, [&](const Node& literal) {
    if (literal.is != Is::Compare || literal.text != "=") return;
    walk(literal, [&](const Node& value) {
      found = found || (value.is == Is::Number && value.sort != Sort::Signed &&
                        value.text.find_first_of(".u") == std::string::npos);
    });
  });
  return found;
}

void check_subsumption(const Node& rule, const Schema& schema) {
  const std::vector<Node>& heads = rule.parts[kHeads].parts;
  if (heads.size() != 2 || heads[0].text != heads[1].text) {
    refuse(rule.parts[kHeads].place, "a subsumption compares two atoms of one relation");
  }
  const Relation& relation = schema.relation(heads[0]);
  if (relation.columns.empty()) refuse(heads[0].place, "a relation without attributes cannot have a subsumption");
  if (relation.equivalence) refuse(heads[0].place, "a subsumption on an eqrel is not supported");
}

void check_comparison(const Node& comparison, Reports& reports) {
  for (const std::size_t side : {0, 1}) {
    const Node& other = comparison.parts[1 - side];
    if (comparison.parts[side].is == Is::Wildcard && other.is != Is::Aggregate && !is_structure(other)) {
      refuse(comparison.parts[side].place, "`_` cannot be compared", "name it");
    }
  }
  const Node& pattern = comparison.parts[0];
  if (comparison.text != "match" || pattern.is != Is::Text) return;
  const Pattern& compiled = compile_pattern(pattern.text);
  if (compiled.is == Pattern::Is::Unsupported) refuse(pattern.place, compiled.fault);
  if (compiled.is == Pattern::Is::Malformed) reports.push_back({Report::Level::Warning, pattern.place, compiled.fault});
}

void check_as_written(Node& rule, const Schema& schema, Reports& reports) {
  walk(rule, [&](Node& node) {
    if (node.is == Is::Atom) schema.relation(node);
    if (node.is == Is::Compare) check_comparison(node, reports);
    if (node.is == Is::Functor && node.text == "$") node.text = "autoinc";
  });
  if (is_subsumption(rule)) check_subsumption(rule, schema);
}

// The atoms and constraints that one solution goes through, those of aggregates included.
std::size_t literal_count(const Node& node) {
  std::size_t count = node.is == Is::Atom || node.is == Is::Compare ? 1 : 0;
  for (const Node& part : node.parts) {
    count = node.is == Is::Or ? std::max(count, literal_count(part)) : count + literal_count(part);
  }
  return count;
}

void check_length(const Node& rule) {
  const std::size_t count = literal_count(rule);
  if (count <= kMaxLiterals) return;
  refuse(rule.place, fmt::format("this rule has {} atoms and constraints: the limit is {}", count, kMaxLiterals),
         "derive a relation for some of them");
}

class Typing {
 public:
  Typing(const Schema& schema, Renamer& renamer) : schema_(schema), renamer_(renamer) {}

  bool operator()(Node& rule, bool splittable) {
    const bool aggregates = has(rule, Is::Aggregate);
    const bool counts = has(rule, Is::Functor, "autoinc");
    if (splittable && (aggregates || counts || is_plain_choice(rule) || needs_own_heads(rule))) return false;
    if (is_subsumption(rule)) spell_out_subsumption(rule, renamer_);
    if (counts) {
      if (is_recursive(schema_, rule)) refuse(rule.place, "a recursive rule cannot use `autoinc`");
      spell_out_counters(rule, counters_, renamer_);
    }
    if (aggregates) scope_aggregates(rule, renamer_);
    infer_sorts(rule, schema_);
    check_subtypes(rule, schema_);
    return !splittable || !equates_converted_numeral(rule);
  }

 private:
  // An empty range in one head must not keep the others from being derived.
  bool needs_own_heads(const Node& rule) const {
    const std::vector<Node>& heads = rule.parts[kHeads].parts;
    return heads.size() > 1 && std::ranges::any_of(heads, [&](const Node& head) {
             return schema_.relation(head).inlined || has(head, Is::Functor, "range");
           });
  }

  const Schema& schema_;
  Renamer& renamer_;
  std::size_t counters_ = 0;
};

}  // namespace

std::vector<Node> prepare_rules(std::vector<Node> items, Schema& schema, Reports& reports,
                                const storage::Guard& guard) {
  Renamer renamer;
  std::vector<Node> rules;
  for (Node& item : items) {
    if (item.is != Is::Rule) continue;
    check_guard(guard, item.place);
    reporting(reports, [&] {
      check_as_written(item, schema, reports);
      normalize(item);
      check_length(item);
      if (!reads_lattice(item, schema)) return rules.push_back(std::move(item));
      prepare_in_pieces(std::move(item), rules, guard, [&](Node& piece, bool splittable) {
        if (!splittable) spell_out_lattices(piece, schema, renamer);
        return !splittable;
      });
    });
  }
  trace_dependencies(schema, rules);

  Typing typing(schema, renamer);
  std::vector<Node> typed;
  for (Node& rule : rules)
    reporting(reports, [&] { prepare_in_pieces(std::move(rule), typed, guard, std::ref(typing)); });

  Inliner inliner(schema, renamer);
  const auto is_inlined = [&](const Node& rule) { return schema.relation(rule.parts[kHeads].parts[0]).inlined; };
  for (const Node& rule : typed) {
    if (is_inlined(rule)) inliner.add(rule);
  }
  std::vector<Node> grounded;
  for (Node& rule : typed) {
    reporting(reports, [&] {
      if (is_inlined(rule) || !inliner.expand(rule)) return;
      prepare_in_pieces(std::move(rule), grounded, guard, [](const Node& piece, bool splittable) {
        if (splittable && is_plain_choice(piece)) return false;
        check_grounded(piece);
        return true;
      });
    });
  }
  return grounded;
}

}  // namespace associon::query::souffle
