#include "query/language/analysis/bindings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <string_view>
#include <tuple>

#include "query/language/analysis/flow.hpp"
#include "query/language/analysis/pattern.hpp"

namespace associon::query::language {
namespace {

using matcher::Unknown;
using Occurrences = std::vector<const Node*>;

void add_outside_scopes(const Node& node, Occurrences& found) {
  if (node.is == Is::Unknown) found.push_back(&node);
  if (node.opens_scope()) return;
  for (const Node& part : node.parts) add_outside_scopes(part, found);
}

// The unknowns that belong to the scope of this left side: of an `or`, only those that occur in every branch.
void add_own(const Node& left, Occurrences& found) {
  if (left.is == Is::And) {
    for (const Node& part : left.parts) add_own(part, found);
  } else if (left.is != Is::Or) {
    add_outside_scopes(left, found);
  } else {
    Occurrences common;
    add_own(left.parts.front(), common);
    for (std::size_t i = 1; i < left.parts.size() && !common.empty(); ++i) {
      Occurrences branch;
      add_own(left.parts[i], branch);
      absl::flat_hash_set<std::string_view> names;
      for (const Node* unknown : branch) names.insert(unknown->text);
      std::erase_if(common, [&](const Node* unknown) { return !names.contains(unknown->text); });
    }
    found.insert(found.end(), common.begin(), common.end());
  }
}

struct Scope;

struct Use {
  const Node* node;
  const Scope* scope;
  bool literal;  // or else a right side, or the value of a former
};

// A left side: that of the statement, or of a former, aggregate or quantifier.
struct Left {
  Flow flow;
  std::vector<Use> uses;
};

struct Scope {
  const Scope* outer;
  Bindings::Scope key;
  Left& left;
  Flow::Branch& branch;
  absl::flat_hash_map<std::string_view, Unknown> names;
  // Unknowns that only some branches of an `or` in here have.
  absl::flat_hash_map<std::string_view, const Node*> partial;
};

std::string unbound_mend(const Node& unknown, const Use& use) {
  if (looks_like_name(unknown)) return fmt::format("if it is a name, write \"{}\"", unknown.text);
  if (use.literal && use.node->is == Is::Non) {
    return use.node->parts[0].is == Is::Term
               ? "write `?` for any value, or bind it with a positive term"
               : "bind it outside the `non`; to say that something has no solution, write `count{…} = 0`";
  }
  if (use.literal && use.node->is == Is::Apply && use.node->parts[0].is == Is::Relation) {
    return fmt::format("a term has its name inside the parentheses: ({}, …)", use.node->parts[0].text);
  }
  return "bind it on the left with a positive term, `=` or `in`";
}

class Binder {
 public:
  Scope& open(std::span<const Node> literals, const Scope* outer = nullptr, Bindings::Scope key = {}) {
    Left& left = lefts_.emplace_back(Left{Flow(result_)});
    return enter(literals, {outer, key, left, left.flow.whole()});
  }

  // For a node that needs values and binds nothing.
  void use(const Node& node, Scope& scope) {
    resolve(node, scope);
    scope.left.uses.push_back({&node, &scope, false});
  }

  void use_in_removal(const Node& term, Scope& scope) {
    Scope& matches = open({&term, 1}, &scope, {&term, 0});
    for (const auto& [name, unknown] : matches.names) {
      if (scope.partial.contains(name)) refuse_partial(*first_[unknown]);
    }
    close(matches);
    scope.left.uses.push_back({&term, &scope, false});
  }

  void require_all_in_every_branch(const Scope& scope) {
    for (const auto& entry : scope.partial) refuse_partial(*entry.second);
  }

  // An unknown that only waits for another is not the cause, and is reported if there is no other.
  void close(Scope& scope) {
    Flow& flow = scope.left.flow;
    flow.solve();
    const std::size_t before = result_.refusals.size();
    for (const bool waiting : {false, true}) {
      for (const Use& use : scope.left.uses) {
        if (waiting && result_.refusals.size() > before) return;
        for (const Node* unknown : flow.unbound(*use.node, use.scope->branch)) {
          if (flow.waits(result_.numbers.at(unknown)) == waiting) refuse_unbound(*unknown, use);
        }
      }
    }
  }

  Bindings finish(Scope& scope) {
    close(scope);
    for (const auto& entry : scope.names) result_.order.push_back(entry.second);
    std::ranges::sort(result_.order, {}, [&](Unknown unknown) {
      const Node& node = *first_[unknown];
      const std::string_view digits = is_numbered(node) ? std::string_view(node.text).substr(1) : "";
      return std::tuple(digits.size(), digits, node.place.begin);
    });
    return std::move(result_);
  }

 private:
  Scope& enter(std::span<const Node> literals, Scope&& empty) {
    Scope& scope = scopes_.emplace_back(std::move(empty));
    Occurrences own;
    for (const Node& literal : literals) add_own(literal, own);
    for (const Node* unknown : own) resolve(*unknown, scope);
    for (const Node& literal : literals) add(literal, scope);
    return scope;
  }

  void add(const Node& literal, Scope& scope) {
    if (literal.is == Is::And) {
      for (const Node& part : literal.parts) add(part, scope);
    } else if (literal.is == Is::Or) {
      add_branches(literal, scope);
    } else {
      resolve(literal, scope);
      scope.left.flow.add(literal, scope.branch);
      scope.left.uses.push_back({&literal, &scope, true});
    }
  }

  void add_branches(const Node& either, Scope& scope) {
    const std::vector<Flow::Branch*> branches = scope.left.flow.split(scope.branch, either.parts.size());
    absl::flat_hash_map<std::string_view, const Node*> partial;
    for (std::size_t i = 0; i < branches.size(); ++i) {
      const Scope& branch = enter({&either.parts[i], 1}, {&scope, {&either, i}, scope.left, *branches[i]});
      for (const auto& [name, unknown] : branch.names) partial.emplace(name, first_[unknown]);
      partial.insert(branch.partial.begin(), branch.partial.end());
    }
    for (const auto& entry : partial) {
      if (!scope.partial.insert(entry).second) refuse_partial(*entry.second);
    }
  }

  void resolve(const Node& node, Scope& scope) {
    if (node.opens_scope()) return resolve_inner(node, scope);
    for (const Node& part : node.parts) resolve(part, scope);
    if (node.is != Is::Unknown) return;
    const Unknown unknown = find_or_declare(node, scope);
    result_.numbers[&node] = unknown;
    if (node.place.begin < first_[unknown]->place.begin) first_[unknown] = &node;
  }

  void resolve_inner(const Node& node, const Scope& outer) {
    Scope& scope = open(binding_parts(node), &outer, {&node, 0});
    if (node.is == Is::Forall) {
      close(open({&node.parts.back(), 1}, &scope, {&node, 1}));
      scope.left.uses.push_back({&node.parts.back(), &scope, false});
    } else if (binding_parts(node).size() < node.parts.size()) {
      use(node.parts.front(), scope);
    }
    if (node.is_aggregate()) require_all_in_every_branch(scope);
    close(scope);
  }

  Unknown find_or_declare(const Node& node, Scope& scope) {
    for (const Scope* outer = &scope; outer != nullptr; outer = outer->outer) {
      if (const auto found = outer->names.find(node.text); found != outer->names.end()) return found->second;
    }
    const auto unknown = static_cast<Unknown>(result_.unknowns.size());
    result_.unknowns.push_back({node.text, is_chosen(node)});
    first_.push_back(&node);
    scope.names.emplace(node.text, unknown);
    scope.left.flow.own(unknown);
    if (scope.outer == nullptr) return unknown;
    result_.locals[scope.key].push_back(unknown);
    if (is_chosen(node) && scope.key.first->is == Is::Or) {
      refuse_partial(node);
    } else if (is_chosen(node)) {
      refuse(node, "is local here, but a y is chosen only among the solutions of the whole left side",
             fmt::format("write x{}, or bind it with a positive term of the left side", node.text.substr(1)));
    }
    return unknown;
  }

  void refuse_unbound(const Node& unknown, const Use& use) {
    if (use.scope->partial.contains(unknown.text) ||
        use.scope->left.flow.bound_in_some_branch(result_.numbers.at(&unknown))) {
      return refuse_partial(unknown);
    }
    const bool absence = use.literal && use.node->is == Is::Non;
    refuse(unknown,
           absence ? "has no value: `non` does not bind it, and no positive term does"
                   : "has no value: no positive term, `=` or `in` binds it",
           unbound_mend(unknown, use));
  }

  void refuse_partial(const Node& unknown) {
    refuse(unknown, "has a value in only some branches of an `or`",
           "bind it in every branch, or write `?` if its value does not matter");
  }

  void refuse(const Node& unknown, std::string_view fault, std::string mend) {
    if (!refused_.insert(unknown.text).second) return;
    result_.refusals.push_back(
        {.place = unknown.place, .message = fmt::format("{} {}", unknown.text, fault), .hint = std::move(mend)});
  }

  Bindings result_;
  std::deque<Left> lefts_;
  std::deque<Scope> scopes_;
  Occurrences first_;  // by unknown
  absl::flat_hash_set<std::string_view> refused_;
};

}  // namespace

Bindings bind_statement(const Node& left, const Node& right) {
  Binder binder;
  Scope& scope = binder.open({&left, 1});
  // Removals come first, so that they do not see an unknown which only a positive term has.
  for (const Node& effect : conjuncts(right)) {
    if (effect.is == Is::Non) binder.use_in_removal(effect.parts[0], scope);
  }
  for (const Node& effect : conjuncts(right)) {
    if (effect.is != Is::Non) binder.use(effect, scope);
  }
  return binder.finish(scope);
}

Bindings bind_query(const Node& left, bool columns) {
  Binder binder;
  Scope& scope = binder.open({&left, 1});
  if (columns) binder.require_all_in_every_branch(scope);
  return binder.finish(scope);
}

Bindings bind_query(const Ask& ask, bool columns) {
  if (ask.columns.empty()) return bind_query(ask.left, columns);
  Binder binder;
  Scope& scope = binder.open({&ask.left, 1});
  for (const Ask::Column& column : ask.columns) binder.use(column.value, scope);
  return binder.finish(scope);
}

Bindings bind_value(const Node& value) {
  Binder binder;
  Scope& scope = binder.open({});
  binder.use(value, scope);
  return binder.finish(scope);
}

}  // namespace associon::query::language
