#include "query/souffle/lower/definition.hpp"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "query/diagnostics/limits.hpp"
#include "query/souffle/check/dependencies.hpp"
#include "query/souffle/check/grounding.hpp"
#include "query/souffle/lower/equivalence.hpp"
#include "query/souffle/lower/statement.hpp"

namespace associon::query::souffle {
namespace {

using matcher::Best;

// Which value `r(k, a) <= r(k, b) :- b < a.` keeps for each k; No for a subsumption of any other shape.
Best best_kept_by(const Node& subsumption) {
  const std::vector<Node>& worse = subsumption.parts[kHeads].parts[0].parts;
  const std::vector<Node>& better = subsumption.parts[kHeads].parts[1].parts;
  const std::vector<Node>& body = subsumption.parts[kBody].parts;  // ends with the two atoms
  const Node& test = body[0];
  if (body.size() != 3 || test.is != Is::Compare || worse.back().sort == Sort::Float) return Best::No;

  Names names{better.back().text};
  for (std::size_t i = 0; i < worse.size(); ++i) {
    if (!names.insert(worse[i].text).second || (i + 1 < worse.size() && worse[i].text != better[i].text))
      return Best::No;
  }
  const auto is_last_of = [](const Node& value, const std::vector<Node>& row) {
    return value.is == Is::Variable && value.text == row.back().text;
  };
  const bool better_first = is_last_of(test.parts[0], better) && is_last_of(test.parts[1], worse);
  const bool worse_first = is_last_of(test.parts[0], worse) && is_last_of(test.parts[1], better);
  if (!(better_first || worse_first) || (test.text[0] != '<' && test.text[0] != '>')) return Best::No;
  return better_first == (test.text[0] == '<') ? Best::Least : Best::Greatest;
}

bool is_restricted(const Relation& relation) {
  return !relation.choice_domains.empty() || relation.has_lattice() || relation.limit;
}

// The relations whose subsumption the matcher can carry out as `least` or `greatest`, without comparing rows in pairs.
absl::flat_hash_map<std::string, Best> best_values(std::span<const Node> rules, const Schema& schema) {
  absl::flat_hash_map<std::string, Best> best;
  Names derived;
  for (const Node& rule : rules) {
    const std::vector<Node>& heads = rule.parts[kHeads].parts;
    if (!is_subsumption(rule)) {
      for (const Node& head : heads) derived.insert(head.text);
    } else if (const auto [kept, first] = best.try_emplace(heads[0].text, best_kept_by(rule));
               !first || is_restricted(schema.relation(heads[0]))) {
      kept->second = Best::No;
    }
  }
  absl::erase_if(best, [&](const auto& entry) { return entry.second == Best::No || !derived.contains(entry.first); });
  return best;
}

// On one line, unless that would change a string or end a comment. A very long rule is cut between two words, since
// each of its many pieces has a copy.
std::string rule_text(std::string_view text, Place place) {
  constexpr std::size_t kLongest = 4000;
  std::string written(text.substr(place.begin, std::min<std::size_t>(place.end - place.begin, kLongest)));
  if (place.end - place.begin > kLongest) written.replace(written.find_last_of(" ,;(") + 1, kLongest, "…");
  if (written.find_first_of("\"/") == std::string::npos) {
    std::ranges::replace_if(written, absl::ascii_isspace, ' ');
    absl::RemoveExtraAsciiWhitespace(&written);
  }
  return written;
}

}  // namespace

matcher::Definition lower_program(std::span<const Node> rules, const Schema& schema, std::string_view text,
                                  storage::Dictionary& dictionary, Linkage& linkage, Reports& reports,
                                  const storage::Guard& guard) {
  matcher::Definition definition{.is = matcher::Definition::Is::Program};
  const auto best = best_values(rules, schema);
  for (const Node& rule : rules) {
    const std::vector<Node>& heads = rule.parts[kHeads].parts;
    if (is_subsumption(rule) && best.contains(heads[0].text)) continue;
    check_guard(guard, rule.place);
    reporting(reports, [&] {
      RoundCounter* counter = has(rule, Is::Functor, kIterationCount) ? &linkage.round_counter() : nullptr;
      matcher::Statement& statement = definition.statements.emplace_back(
          lower_rule(rule, schema, dictionary, linkage, counter != nullptr ? &counter->function : nullptr));
      statement.text = rule_text(text, rule.place);
      for (std::size_t i = 0; i < statement.right.size(); ++i) {
        if (const auto kept = best.find(heads[i].text); kept != best.end()) statement.right[i].best = kept->second;
        if (counter == nullptr) continue;
        const matcher::Term& head = statement.right[i].term;
        definition.choices.push_back(
            {.name = head.name.value, .arity = schema.relation(heads[i]).arity(), .rounds = &counter->rounds});
      }
    });
  }
  for (const Relation& relation : schema.relations) {
    if (relation.equivalence)
      std::ranges::move(equivalence_rules(relation, dictionary), std::back_inserter(definition.statements));
    // A limit ends a recursion, so it means nothing elsewhere.
    const auto limit = relation.limit && is_recursive(relation) ? relation.limit : std::nullopt;
    if (relation.choice_domains.empty() && !relation.has_lattice() && !limit) continue;
    std::vector<const matcher::Function*> joins;
    for (const Field& column : relation.columns) {
      if (column.lattice)
        joins.push_back(&linkage.function(schema.signature(schema.lattices.at(column.type_name).lub)));
    }
    definition.choices.push_back({.name = dictionary.name(relation.equivalence ? links_name(relation) : relation.name),
                                  .arity = relation.arity(),
                                  .domains = relation.choice_domains,
                                  .joins = std::move(joins),
                                  .limit = limit,
                                  .place = relation.place});
  }
  return definition;
}

}  // namespace associon::query::souffle
