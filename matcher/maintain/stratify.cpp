#include "matcher/maintain/stratify.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "matcher/maintain/best_use.hpp"

namespace associon::matcher {
namespace {

using storage::Error;
using storage::Fault;

const char* word_for(Best best) { return best == Best::Least ? "least" : "greatest"; }

// For the derivation that copies a relation's stored part into its derived one.
const Query& copying_query() {
  static const Query query{.unknowns = std::vector<UnknownInfo>(storage::kMaxArity),
                           .text = "stored associons of derived relations"};
  return query;
}

class Stratifier {
 public:
  explicit Stratifier(Context& context) : context_(context) {}

  void add(const std::shared_ptr<const Source>& source) {
    const Definition& definition = *source->definition;
    for (std::size_t i = 0; i < definition.statements.size(); ++i) {
      const Statement& statement = definition.statements[i];
      const Specialised* special = source->statements[i].get();
      for (const Clause& clause :
           special != nullptr ? make_clauses(context_, special->query()) : std::vector{Clause{&statement}}) {
        for (const Effect& effect : statement.right) {
          Node& node = node_of(effect.term.name.value, static_cast<std::uint32_t>(effect.term.components.size()));
          if (node.rules.sources.empty() || node.rules.sources.back() != source) node.rules.sources.push_back(source);
          node.rules.needed = node.rules.needed || definition.is != Definition::Is::Program;
          (effect.term.negated ? node.rules.subsumptions : node.rules.derivations)
              .push_back({clause, node.relation, columns_of(effect.term), effect.best,
                          special != nullptr ? context_.tally_of(statement) : nullptr, effect.unites});
        }
      }
    }
    for (const ChoiceDomain& choice : definition.choices) {
      Node& node = node_of(choice.name, choice.arity);
      node.rules.sources.push_back(source);
      node.rules.choices.push_back(&choice);
    }
  }

  std::vector<StratumRules> finish() {
    edges_.resize(nodes_.size());
    for (std::uint32_t number = 0; number < nodes_.size(); ++number) {
      add_stored_part(nodes_[number]);
      for_each_read(nodes_[number], [&](const Derivation&, const Read& read) {
        if (const auto found = numbers_.find(read.relation); found != numbers_.end())
          edges_[number].push_back(found->second);
      });
    }
    std::vector<StratumRules> strata;
    for (std::vector<std::uint32_t>& component : components_of(edges_)) {
      std::ranges::sort(component);
      strata.push_back(merge(component));
    }
    return strata;
  }

 private:
  struct Node {
    Relation* relation;
    StratumRules rules;
  };

  Node& node_of(Id name, std::uint32_t arity) {
    Relation* relation = &context_.visible(name, arity);
    const auto [found, fresh] = numbers_.try_emplace(relation, nodes_.size());
    return fresh ? nodes_.emplace_back(Node{relation}) : nodes_[found->second];
  }

  template <class Visit>
  void for_each_read(const Node& node, Visit&& visit) {
    for (const auto* derivations : {&node.rules.derivations, &node.rules.subsumptions}) {
      for (const Derivation& derivation : *derivations) {
        for (const Read& read : reads_of(context_, derivation.clause)) visit(derivation, read);
      }
    }
  }

  void add_stored_part(Node& node) {
    auto& derivations = node.rules.derivations;
    const auto ranked =
        std::ranges::find_if(derivations, [](const Derivation& derivation) { return derivation.best != Best::No; });
    const Best best = ranked != derivations.end() ? ranked->best : Best::No;
    for (const Derivation& derivation : derivations) {
      if (derivation.best == best) continue;
      throw Error(Fault::Program,
                  fmt::format("another rule derives {} with `{}`, so this one must too",
                              name_of(context_, *node.relation), word_for(best)),
                  derivation.clause.query->place, fmt::format("write `{}` before its last component", word_for(best)));
    }
    const RelationKey& key = node.relation->key();
    const std::vector<Operand> row = operands_of(Bits::below(key.arity));
    derivations.push_back({{&copying_query(), {{&context_.stored(key.name, key.arity), row}}},
                           node.relation,
                           row,
                           best,
                           context_.tally_of(copying_query())});
  }

  // The shortest way from one relation to another along what each reads.
  std::string path(std::uint32_t from, std::uint32_t to) const {
    absl::flat_hash_map<std::uint32_t, std::uint32_t> reached_from{{from, from}};
    for (std::deque<std::uint32_t> queue{from}; !reached_from.contains(to); queue.pop_front()) {
      for (const std::uint32_t next : edges_[queue.front()]) {
        if (reached_from.try_emplace(next, queue.front()).second) queue.push_back(next);
      }
    }
    std::string text = name_of(context_, *nodes_[to].relation);
    while (to != from) text.insert(0, name_of(context_, *nodes_[to = reached_from.at(to)].relation) + " -> ");
    return text;
  }

  [[noreturn]] void refuse_cycle(const Derivation& derivation, const Read& read) const {
    const bool absence =
        read.slot ||
        (read.term != nullptr && std::ranges::any_of(derivation.clause.conditions,
                                                     [&](const Literal* condition) {
                                                       const auto* none = std::get_if<None>(condition);
                                                       return none != nullptr && none->body.get() == read.body;
                                                     })) ||
        (read.term != nullptr && read.body == nullptr);
    throw Error(
        Fault::Program,
        fmt::format("the rules form a cycle through {}: {} -> {}{}", absence ? "`non`" : "an aggregate or expression",
                    name_of(context_, *derivation.target), absence ? "non " : "",
                    path(numbers_.at(read.relation), numbers_.at(derivation.target))),
        read.place.known() ? read.place : derivation.clause.query->place,
        "a relation must be complete before it is read in this way; use a statement or a trigger, which run in rounds");
  }

  StratumRules merge(const std::vector<std::uint32_t>& component) {
    StratumRules all;
    absl::flat_hash_set<const Relation*> heads;
    absl::flat_hash_set<const Relation*> inputs;
    for (const std::uint32_t number : component) heads.insert(all.heads.emplace_back(nodes_[number].relation));
    for (const std::uint32_t number : component) {
      for_each_read(nodes_[number], [&](const Derivation& derivation, const Read& read) {
        if (heads.contains(read.relation) && !read.monotone) refuse_cycle(derivation, read);
        if (!heads.contains(read.relation) && inputs.insert(read.relation).second) all.inputs.push_back(read.relation);
      });
    }
    for (const std::uint32_t number : component) {
      StratumRules& own = nodes_[number].rules;
      std::ranges::move(own.sources, std::back_inserter(all.sources));
      std::ranges::move(own.derivations, std::back_inserter(all.derivations));
      std::ranges::move(own.subsumptions, std::back_inserter(all.subsumptions));
      std::ranges::move(own.choices, std::back_inserter(all.choices));
      all.needed = all.needed || own.needed;
    }
    if (const Derivation* misuse = all.needed ? find_misuse_of_best(context_, all.derivations) : nullptr) {
      throw Error(Fault::Program,
                  "within its recursion, a best value may feed only terms of the same kind (`least` or `greatest`) and "
                  "bounds that a better value also meets",
                  misuse->clause.query->place, "use the value in a rule outside the recursion");
    }
    return all;
  }

  Context& context_;
  std::deque<Node> nodes_;
  absl::flat_hash_map<const Relation*, std::uint32_t> numbers_;
  std::vector<std::vector<std::uint32_t>> edges_;
};

}  // namespace

std::shared_ptr<const Source> make_source(Context& context, std::shared_ptr<const Definition> definition) {
  auto source = std::make_shared<Source>(Source{std::move(definition)});
  for (const Statement& statement : source->definition->statements) {
    auto& special = source->statements.emplace_back(
        statement.left.literals.empty() ? nullptr : std::make_unique<Specialised>(context, statement));
    source->depends_on_catalogue = source->depends_on_catalogue || (special && special->depends_on_catalogue());
  }
  return source;
}

std::vector<StratumRules> stratify(Context& context, std::span<const std::shared_ptr<const Source>> sources) {
  Stratifier stratifier(context);
  for (const auto& source : sources) stratifier.add(source);
  return stratifier.finish();
}

}  // namespace associon::matcher
