#include "matcher/views/gather.hpp"

#include <algorithm>
#include <map>

#include "matcher/demand/linear.hpp"
#include "matcher/demand/names_read.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"
#include "matcher/recursion/monotonicity.hpp"

namespace associon::matcher {
namespace {

constexpr std::size_t kMostRulesFromBranches = 32;

class Gatherer {
 public:
  Gatherer(Context& context, const absl::flat_hash_set<Id>& names) : context_(context), names_(names) {}

  void add(const std::shared_ptr<const Definition>& definition, bool local) {
    if (definition->is == Definition::Is::Trigger) return;
    for (const Statement& statement : definition->statements) {
      for (const Effect& effect : statement.right) {
        if (local || names_.contains(effect.term.name.value)) {
          add_rule(statement, effect);
        } else {
          others_.emplace_back(predicate_of(effect.term), &statement);
        }
      }
    }
    views_->definitions.push_back(definition);
  }

  std::shared_ptr<const Views> finish() {
    add_other_lengths();
    for (auto& entry : views_->by_predicate) add_copying_rule(entry.second);
    find_components();
    return std::move(views_);
  }

 private:
  View& view_of(Predicate predicate) {
    return views_->by_predicate.try_emplace(predicate, View{predicate}).first->second;
  }

  void add_rule(const Statement& statement, const Effect& effect) {
    const Specialised special(context_, statement);
    View& view = view_of(predicate_of(effect.term));
    view.best = effect.best;
    view.rules.push_back({{special.query(), {effect}}, false, special.depends_on_catalogue()});
  }

  void add_other_lengths() {
    absl::flat_hash_set<Id> names;
    for (const auto& entry : views_->by_predicate) names.insert(entry.first.first);
    for (const Id name : names) {
      for (const Relation* relation : context_.visible_named(name)) view_of({name, relation->key().arity});
    }
  }

  void add_copying_rule(View& view) {
    const auto [name, arity] = view.predicate;
    Term head{.name = Operand::constant(name)};
    for (Unknown column = 0; column < arity; ++column) head.components.push_back(Operand::unknown(column));
    Term held = head;
    held.stored_only = names_.contains(name);
    Query copying{.left = {{std::move(held)}},
                  .unknowns = std::vector<UnknownInfo>(arity),
                  .text = "stored associons of derived relations"};
    view.rules.insert(view.rules.begin(), {{std::move(copying), {{std::move(head), view.best}}}, true});
  }

  void find_components() {
    std::map<Predicate, std::uint32_t> numbers;
    for (const auto& entry : views_->by_predicate) numbers.try_emplace(entry.first, numbers.size());
    for (const auto& other : others_) numbers.try_emplace(other.first, numbers.size());
    std::vector<std::vector<std::uint32_t>> edges(numbers.size());
    const auto add_edges = [&](Predicate head, const Statement& rule) {
      for_each_name_read(rule, [&](const NameRead& read) {
        for (auto at = numbers.lower_bound({read.name.value_or(0), 0});
             at != numbers.end() && at->first.first == read.name; ++at) {
          if (read.arity.value_or(at->first.second) == at->first.second) edges[numbers[head]].push_back(at->second);
        }
      });
    };
    for (const auto& [predicate, view] : views_->by_predicate) {
      for (const View::Rule& rule : std::span(view.rules).subspan(1)) add_edges(predicate, rule);
    }
    for (const auto& [predicate, rule] : others_) {
      if (!views_->by_predicate.contains(predicate)) add_edges(predicate, *rule);
    }

    std::vector<Predicate> predicates(numbers.size());
    for (const auto& [predicate, number] : numbers) predicates[number] = predicate;
    const std::vector<std::vector<std::uint32_t>> components = components_of(edges);
    for (std::uint32_t number = 0; number < components.size(); ++number) {
      const std::vector<std::uint32_t>& members = components[number];
      std::vector<View*> views;
      for (const std::uint32_t member : members) {
        views_->components[predicates[member]] = number;
        const auto found = views_->by_predicate.find(predicates[member]);
        if (found == views_->by_predicate.end()) continue;
        View& view = *views.emplace_back(&found->second);
        view.component = number;
        view.alone = members.size() == 1;
        view.recursive = !view.alone || std::ranges::count(edges[member], member) > 0;
      }
      describe(views, views.size() < members.size());
    }
  }

  // A recursion that goes through a stored rule is kept up as a whole, so its views are derived whole.
  void describe(const std::vector<View*>& component, bool has_stored_rules) {
    const bool order_matters = does_order_matter(component);
    for (View* view : component) {
      if (view->recursive) split_branches(*view, component);
      fold_symmetry(*view);
      view->order_matters = order_matters;
      if (has_stored_rules) continue;
      view->restrictable = order_matters ? carried_columns(*view) : Bits::below(view->predicate.second);
      if (view->best != Best::No) view->restrictable.remove(view->predicate.second - 1);
    }
  }

  bool does_order_matter(const std::vector<View*>& component) {
    if (std::ranges::none_of(component, [](const View* view) { return view->recursive && view->best != Best::No; }))
      return false;
    std::vector<Derivation> derivations;
    for (const View* view : component) {
      Relation* target = &context_.visible(view->predicate.first, view->predicate.second);
      for (const View::Rule& rule : std::span(view->rules).subspan(1)) {
        for (Clause& clause : make_clauses(context_, rule))
          derivations.push_back({std::move(clause), target, columns_of(rule.head()), view->best});
      }
    }
    return !monotonicity_of(context_, derivations).has_value();
  }

  // Each branch of an `or` that reads the recursion becomes a rule, so that its shape can be seen.
  void split_branches(View& view, const std::vector<View*>& component) const {
    const auto hides_read = [&](const Literal& literal) {
      const auto* either = std::get_if<Either>(&literal);
      if (either == nullptr || view.rules.size() + either->branches.size() > kMostRulesFromBranches) return false;
      bool reads = false;
      for_each_name_read(literal, [&](const NameRead& read) {
        reads |= std::ranges::any_of(component, [&](const View* other) { return read.name == other->predicate.first; });
      });
      return reads;
    };
    for (std::size_t next = 0; next < view.rules.size();) {
      std::vector<Literal>& literals = view.rules[next].left.literals;
      const auto found = std::ranges::find_if(literals, hides_read);
      if (found == literals.end()) {
        ++next;
        continue;
      }
      const Either either = std::get<Either>(*found);
      literals.erase(found);
      const View::Rule rest = std::move(view.rules[next]);
      view.rules.erase(view.rules.begin() + static_cast<std::ptrdiff_t>(next));
      for (const Body& branch : either.branches)
        std::ranges::copy(branch.literals, std::back_inserter(view.rules.emplace_back(rest).left.literals));
    }
  }

  Context& context_;
  const absl::flat_hash_set<Id>& names_;
  std::shared_ptr<Views> views_ = std::make_shared<Views>();
  std::vector<std::pair<Predicate, const Statement*>> others_;  // the rules that stay rules
};

}  // namespace

std::shared_ptr<const Views> gather_views(Context& context,
                                          std::span<const std::shared_ptr<const Definition>> definitions,
                                          const absl::flat_hash_set<Id>& names,
                                          const std::shared_ptr<const Definition>& local) {
  if (names.empty() && !local) return std::make_shared<const Views>();
  Gatherer gatherer(context, names);
  for (const auto& definition : definitions) gatherer.add(definition, false);
  if (local) gatherer.add(local, true);
  return gatherer.finish();
}

}  // namespace associon::matcher
