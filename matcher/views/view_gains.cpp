#include "matcher/views/view_gains.hpp"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "matcher/form/unknowns.hpp"
#include "matcher/views/view_reader.hpp"

namespace associon::matcher {
namespace {

// Where more than one row in this many has changed, the delta rules would cost more than the view.
constexpr std::uint64_t kRowsPerChange = 4;

void add_kinds(std::vector<Bits>& kinds, const Table& rows) {
  rows.for_each_row([&](Row row) {
    for (std::size_t i = 0; i < row.size(); ++i) kinds[i].add(static_cast<std::uint32_t>(storage::kind_of(row[i])));
  });
}

// The relations and views that a rule reads.
void for_each_source(Context& context, const Views& views, const View& view, const View::Rule& rule,
                     absl::FunctionRef<void(Relation&)> on_relation, absl::FunctionRef<void(const View&)> on_view) {
  if (rule.copies) return on_relation(context.stored(view.predicate.first, view.predicate.second));
  for_each_name_read(rule, [&](const NameRead& read) {
    const Id name = read.name.value();  // a rule names all that it reads
    const std::vector<const View*> lengths = views.named(name);
    for (const View* other : lengths) {
      if (read.arity.value_or(other->predicate.second) == other->predicate.second) on_view(*other);
    }
    if (read.arity && !views.by_predicate.contains({name, *read.arity}))
      on_relation(context.visible(name, *read.arity));
    if (read.arity || !lengths.empty()) return;
    for (Relation* relation : context.visible_named(name)) on_relation(*relation);
  });
}

}  // namespace

// The delta rules for the present changes. A solution that is new agrees with a changed row at some term of its rule.
class ViewGains::Deltas {
 public:
  explicit Deltas(ViewGains& gains) : gains_(gains), context_(gains.context_), views_(*gains.views_) {}
  Deltas(const Deltas&) = delete;
  ~Deltas() {
    for (const Id name : names_) context_.release_name(name);
  }

  // The rules that give a superset of what the view has gained, and the name of that.
  std::pair<std::vector<Statement>, Id> rules() {
    for (bool grown = true; std::exchange(grown, false);) {
      for (const View* view : gains_.parts_) {
        const auto is_touched = [&](const View::Rule& rule) { return reads_change(*view, rule); };
        if (touched_.contains(view) || std::ranges::none_of(view->rules, is_touched)) continue;
        touched_[view] = new_name();
        grown = true;
      }
    }
    for (const View* view : gains_.parts_) {
      if (touched_.contains(view)) add_rules(*view);
    }
    return {std::move(rules_), touched_.at(gains_.parts_.front())};
  }

 private:
  Id new_name() { return names_.emplace_back(context_.reserve_name("gained")); }
  const storage::Changes& changes_of(const Relation& relation) const {
    return *gains_.inputs_.at(relation.key()).changes;
  }

  bool reads_change(const View& view, const View::Rule& rule) const {
    bool reads = false;
    for_each_source(
        context_, views_, view, rule, [&](const Relation& relation) { reads = reads || !changes_of(relation).empty(); },
        [&](const View& other) { reads = reads || touched_.contains(&other); });
    return reads;
  }

  void add_rules(const View& view) {
    // A row may come because a better one went, and rows may stay that were derived from a beaten one.
    const auto has_best = [&](const View* other) {
      return other->component == view.component && other->best != Best::No;
    };
    if (std::ranges::any_of(gains_.parts_, has_best)) {
      const Query all = request_for_rows(view.predicate, {}).query;
      return add_rule(view, {all, {{std::get<Term>(all.left.literals.front())}}});
    }
    for (const View::Rule& rule : view.rules) {
      if (reads_change(view, rule) && !add_delta_rules(view, rule)) add_rule(view, rule);
    }
  }

  void add_rule(const View& view, Statement rule) {
    rule.right.front().term.name.value = touched_.at(&view);
    rules_.push_back(std::move(rule));
  }

  // False if a change cannot be tied to a term: what a view has lost is not known, nor where a set is looked at.
  bool add_delta_rules(const View& view, const View::Rule& rule) {
    bool is_tied = true;
    Bits outer;
    bind_all(rule.left.literals, outer);
    for (std::size_t at = 0; at < rule.left.literals.size(); ++at) {
      const Literal& literal = rule.left.literals[at];
      for_each_expression(literal, [&](const Expression& node) { is_tied = is_tied && node.op != Op::Relation; });
      for_each_literal(literal, [&](const Literal& inner) {
        const auto* term = std::get_if<Term>(&inner);
        if (term == nullptr) return;
        const bool is_plain = &inner == &literal && !term->negated;
        const View* read = views_.find(*term);
        if (read != nullptr && !touched_.contains(read)) return;
        is_tied = is_tied && (read == nullptr || only_adds(literal, *term));
        const std::optional<Id> changed = read != nullptr ? touched_.at(read) : changed_rows(*term, is_plain);
        if (!changed) return;
        Term change{.name = Operand::constant(*changed), .components = term->components};
        const auto is_local = [&](Operand operand) { return operand.is_unknown() && !outer.has(operand.value); };
        std::ranges::replace_if(change.components, is_local, Operand::any());
        Statement delta = rule;
        (is_plain ? delta.left.literals[at] : delta.left.literals.emplace_back()) = std::move(change);
        add_rule(view, std::move(delta));
      });
    }
    return is_tied;
  }

  // Whether the term stands in the literal so that more rows can only give more solutions.
  static bool only_adds(const Literal& literal, const Term& term) {
    const auto* either = std::get_if<Either>(&literal);
    if (either == nullptr) return std::get_if<Term>(&literal) == &term && !term.negated;
    return std::ranges::any_of(either->branches, [&](const Body& branch) {
      return std::ranges::any_of(branch.literals, [&](const Literal& inner) { return only_adds(inner, term); });
    });
  }

  // The name of a scratch relation with the rows that came, or also those that went; nothing if there are none.
  std::optional<Id> changed_rows(const Term& term, bool only_added) {
    const storage::Changes& changes = changes_of(gains_.relation_of(term));
    if (only_added ? changes.added().empty() : changes.empty()) return std::nullopt;
    const auto [found, is_new] = copies_.try_emplace({&changes, only_added});
    if (is_new) {
      Table rows = changes.added().copy();
      if (!only_added) rows.unite(changes.removed());
      context_.visible(found->second = new_name(), predicate_of(term).second).absorb(std::move(rows));
    }
    return found->second;
  }

  ViewGains& gains_;
  Context& context_;
  const Views& views_;
  std::vector<Id> names_;
  absl::flat_hash_map<const View*, Id> touched_;  // with the name of what it gains
  absl::flat_hash_map<std::pair<const storage::Changes*, bool>, Id> copies_;
  std::vector<Statement> rules_;
};

// Follows a column back to where its values come from. Around a recursion it is assumed to have the kind.
class ViewGains::Kinds {
 public:
  Kinds(ViewGains& gains, storage::Kind kind, KnownKind known) : gains_(gains), kind_(kind), known_(known) {}

  bool fits(const View& view, std::uint32_t column) {
    const Column asked(&view, column);
    if (refuted_.contains(asked)) return false;
    if (std::ranges::count(assumed_, asked) > 0) return true;
    const std::size_t before = assumed_.size();
    assumed_.push_back(asked);
    if (std::ranges::all_of(view.rules,
                            [&](const View::Rule& rule) { return fits(rule.left, rule.head().components[column]); }))
      return true;
    assumed_.resize(before);
    refuted_.insert(asked);
    return false;
  }

 private:
  using Column = std::pair<const View*, std::uint32_t>;

  bool fits(const Body& body, Operand operand) {
    if (operand.is_constant()) return storage::kind_of(operand.value) == kind_;
    return std::ranges::any_of(body.literals, [&](const Literal& literal) {
      if (const auto* either = std::get_if<Either>(&literal))
        return std::ranges::all_of(either->branches, [&](const Body& branch) { return fits(branch, operand); });
      const auto* term = std::get_if<Term>(&literal);
      for (std::uint32_t i = 0; term != nullptr && !term->negated && i < term->components.size(); ++i) {
        if (term->components[i] == operand && fits(*term, i)) return true;
      }
      return false;
    });
  }

  bool fits(const Term& term, std::uint32_t column) {
    if (const View* view = gains_.views_->find(term)) return fits(*view, column);
    Relation& relation = gains_.relation_of(term);
    if (!term.stored_only && known_(relation.key(), column) == kind_) return true;
    Input& input = gains_.inputs_.at(relation.key());
    if (input.kinds.empty()) {
      std::vector<Bits> kinds(relation.width());
      add_kinds(kinds, relation.whole());
      input.kinds = std::move(kinds);
    }
    const bool is_pure = input.kinds[column].within(Bits::only(static_cast<std::uint32_t>(kind_)));
    input.was_mixed = input.was_mixed || !is_pure;
    return is_pure;
  }

  ViewGains& gains_;
  storage::Kind kind_;
  KnownKind known_;
  std::vector<Column> assumed_;
  absl::flat_hash_set<Column> refuted_;
};

ViewGains::ViewGains(Context& context, ViewBook& book, const Refresh& refresh, Predicate view)
    : context_(context), book_(book), refresh_(refresh), view_(std::move(view)) {
  find_inputs();
}

Relation& ViewGains::relation_of(const Term& term) const {
  const auto [name, arity] = predicate_of(term);
  return term.stored_only ? context_.stored(name, arity) : context_.visible(name, arity);
}

// If it is not made of the same as before, all its rows count as gained.
void ViewGains::find_inputs() {
  views_ = book_.views();
  parts_ = {&views_->by_predicate.at(view_)};
  absl::flat_hash_set<const View*> found{parts_.front()};
  absl::flat_hash_set<Id> names;
  std::map<RelationKey, Input> inputs;
  const auto add_input = [&](Relation& relation) {
    if (inputs.contains(relation.key()) || inputs.insert(inputs_.extract(relation.key())).inserted) return;
    inputs[relation.key()].changes = std::make_unique<storage::Changes>(relation);
    all_gained_ = true;
  };
  const auto add_part = [&](const View& view) {
    if (found.insert(&view).second) parts_.push_back(&view);
  };
  for (std::size_t next = 0; next < parts_.size(); ++next) {
    const View& view = *parts_[next];
    names.insert(view.predicate.first);
    for (const View::Rule& rule : view.rules) for_each_source(context_, *views_, view, rule, add_input, add_part);
  }
  inputs_ = std::move(inputs);
  ViewBook::Definitions definitions = views_->definitions;
  std::erase_if(definitions, [&](const auto& definition) {
    const auto is_part = [&](const Effect& effect) { return names.contains(effect.term.name.value); };
    return definition->is != Definition::Is::View ||
           std::ranges::none_of(definition->statements.front().right, is_part);
  });
  all_gained_ = all_gained_ || definitions != definitions_;
  definitions_ = std::move(definitions);
}

void ViewGains::reset() {
  for (auto& entry : inputs_) entry.second.changes->reset();
  all_gained_ = awaits_reset_ = false;
}

bool ViewGains::update() {
  find_inputs();
  std::uint64_t changed = 0;
  std::uint64_t rows = 0;
  for (auto& [key, input] : inputs_) {
    refresh_(input.changes->relation());
    // The odd value may be gone, and looking again costs far less than deriving for nothing.
    if (awaits_reset_ || (input.was_mixed && !input.changes->removed().empty())) input = {std::move(input.changes)};
    if (!input.kinds.empty()) add_kinds(input.kinds, input.changes->added());
    changed += input.changes->added().size() + input.changes->removed().size();
    rows += input.changes->relation().size();
  }
  all_gained_ = all_gained_ || changed * kRowsPerChange > rows;
  return awaits_reset_ = all_gained_ || changed > 0;
}

bool ViewGains::has_only(storage::Kind kind, std::uint32_t column, KnownKind known) {
  return Kinds(*this, kind, known).fits(*parts_.front(), column);
}

Table ViewGains::gained() { return agreeing_with_gained(Bits::below(view_.second)); }

Table ViewGains::agreeing_with_gained(const Bits& columns) {
  Request request = request_for_rows(view_, {});
  Deltas deltas(*this);
  if (!all_gained_) {
    std::vector<Literal>& literals = request.query.left.literals;
    Term gained = std::get<Term>(literals.front());
    std::tie(request.local_rules, gained.name.value) = deltas.rules();
    if (request.local_rules.empty()) return Table(view_.second);
    (Bits::below(view_.second) - columns).for_each([&](std::uint32_t i) { gained.components[i] = Operand::any(); });
    if (columns.count() == view_.second) literals.clear();
    literals.emplace_back(std::move(gained));
  }
  return Question(context_, book_, refresh_, std::move(request)).solutions();
}

}  // namespace associon::matcher
