#include "query/souffle/syntax/components.hpp"

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>
#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "query/diagnostics/limits.hpp"

namespace associon::query::souffle {
namespace {

constexpr unsigned kMaxDepth = 100;
// Nested instances multiply, so a short program could ask for any number of them.
constexpr std::size_t kMaxItems = 2'000'000;

using Names = absl::flat_hash_set<std::string>;
using Arguments = absl::flat_hash_map<std::string, std::string>;  // by parameter

const Node& header(const Node& component) { return component.parts.front(); }
const std::vector<Node>& items_of(const Node& component) { return component.parts.back().parts; }
std::span<const Node> bases(const Node& component) { return {component.parts.begin() + 1, component.parts.end() - 1}; }

const std::string& substitute(const Arguments& arguments, const std::string& name) {
  const auto found = arguments.find(name);
  return found == arguments.end() ? name : found->second;
}

Arguments bind(const Node& component, const Node& use, const Arguments& outer) {
  const std::vector<Node>& parameters = header(component).parts;
  if (parameters.size() != use.parts.size()) {
    refuse(use.place, fmt::format("component `{}` has {} parameters, not {}", header(component).text, parameters.size(),
                                  use.parts.size()));
  }
  Arguments arguments;
  for (std::size_t i = 0; i < parameters.size(); ++i)
    arguments[parameters[i].text] = substitute(outer, use.parts[i].text);
  return arguments;
}

void qualify(std::span<Node> items, const std::string& instance) {
  Names relations;
  Names types;
  for (const Node& item : items) {
    if (item.is == Is::TypeDeclaration) types.insert(item.parts[0].text);
    if (item.is != Is::TypeDeclaration && item.is != Is::Declaration) continue;
    walk(item, [&](const Node& node) {
      if (node.is == Is::RelationName) relations.insert(node.text);
      if (node.is == Is::BranchName) types.insert(node.text);
    });
  }
  for (Node& item : items) {
    walk(item, [&](Node& node) {
      const bool relation = node.is == Is::Atom || node.is == Is::RelationName;
      const bool type = node.is == Is::TypeName || node.is == Is::Branch || node.is == Is::BranchName;
      if ((relation && relations.contains(node.text)) || (type && types.contains(node.text))) {
        node.text.insert(0, instance + ".");
      }
    });
  }
}

void check_override(const Node& override, std::span<const Node> inherited) {
  const auto names = [](const Node& item, Is is, const std::string& text) {
    return std::ranges::any_of(item.parts, [&](const Node& part) { return part.is == is && part.text == text; });
  };
  for (const Node& item : inherited) {
    if (item.is != Is::Declaration || !names(item, Is::RelationName, override.text)) continue;
    if (names(item, Is::Word, "overridable")) return;
    refuse(override.place, fmt::format("`{}` cannot be overridden", override.text), "declare it `overridable`");
  }
  refuse(override.place, fmt::format("`{}` is not declared in a base of this component", override.text));
}

class Instantiator {
 public:
  Instantiator(const std::vector<Node>& items, const storage::Guard& guard) : guard_(guard) { index(items, nullptr); }

  void instantiate(const Node& instance, const Node* scope, const Arguments& arguments, unsigned depth) {
    const std::size_t first = made_.size();
    const Node& use = instance.parts[0];
    const Node& component = require(use, scope, arguments);
    collect(component, bind(component, use, arguments), {}, use.place, depth + 1);
    qualify(std::span(made_).subspan(first), instance.text);
  }

  std::vector<Node>& made() { return made_; }

 private:
  void index(const std::vector<Node>& items, const Node* scope) {
    Names instances;
    for (const Node& item : items) {
      if (item.is == Is::Instance && !instances.insert(item.text).second) {
        refuse(item.place, fmt::format("instance `{}` is defined twice", item.text));
      }
      if (item.is != Is::Component) continue;
      if (!components_.try_emplace({scope, header(item).text}, &item).second) {
        refuse(header(item).place, fmt::format("component `{}` is defined twice", header(item).text));
      }
      enclosing_[&item] = scope;
      index(items_of(item), &item);
    }
  }

  void spend(Place place, unsigned depth) {
    check_guard(guard_, place);
    if (depth > kMaxDepth) refuse(place, "components inherit from or instantiate one another without end");
    if (++spent_ > kMaxItems) refuse(place, "the instances of this program are too large");
  }

  // Looks in each enclosing component and in its bases, then at the top level.
  const Node* find(const std::string& name, const Node* scope, const Arguments& arguments, unsigned depth) {
    for (;; scope = enclosing_.at(scope)) {
      if (const auto own = components_.find(std::pair(scope, name)); own != components_.end()) return own->second;
      if (scope == nullptr) return nullptr;
      for (const Node& use : bases(*scope)) {
        spend(use.place, depth);
        const Node* base = find(substitute(arguments, use.text), enclosing_.at(scope), arguments, depth + 1);
        if (base == nullptr) continue;
        if (const Node* inherited = find(name, base, bind(*base, use, arguments), depth + 1)) return inherited;
      }
    }
  }

  const Node& require(const Node& use, const Node* scope, const Arguments& arguments) {
    const std::string& name = substitute(arguments, use.text);
    const Node* component = find(name, scope, arguments, 0);
    if (component == nullptr) refuse(use.place, fmt::format("component `{}` is not defined", name));
    return *component;
  }

  // `overridden` names the relations whose rules a derived component replaces.
  void collect(const Node& component, const Arguments& arguments, const Names& overridden, Place place,
               unsigned depth) {
    spend(place, depth);
    Names hidden = overridden;
    for (const Node& item : items_of(component)) {
      if (item.is == Is::Override) hidden.insert(item.text);
    }
    const std::size_t first = made_.size();
    bool any_base = false;  // a base that is a parameter need not have foreseen an override
    for (const Node& use : bases(component)) {
      any_base = any_base || arguments.contains(use.text);
      const Node& base = require(use, enclosing_.at(&component), arguments);
      collect(base, bind(base, use, arguments), hidden, use.place, depth + 1);
    }
    const std::size_t inherited = made_.size() - first;
    for (const Node& item : items_of(component)) {
      spend(place, depth);
      if (item.is == Is::Instance) {
        instantiate(item, &component, arguments, depth);
      } else if (item.is == Is::Override) {
        if (!any_base) check_override(item, std::span(made_).subspan(first, inherited));
      } else if (item.is != Is::Component) {
        add(item, arguments, overridden);
      }
    }
  }

  void add(Node item, const Arguments& arguments, const Names& overridden) {
    if (item.is == Is::Rule) {
      std::vector<Node>& heads = item.parts[kHeads].parts;
      std::erase_if(heads, [&](const Node& head) { return overridden.contains(head.text); });
      if (heads.empty()) return;
      item.history.in_component = true;
    }
    walk(item, [&](Node& node) {
      if (node.is == Is::TypeName) node.text = substitute(arguments, node.text);
    });
    made_.push_back(std::move(item));
  }

  const storage::Guard& guard_;
  absl::flat_hash_map<std::pair<const Node*, std::string>, const Node*> components_;  // by scope and name
  absl::flat_hash_map<const Node*, const Node*> enclosing_;
  std::vector<Node> made_;
  std::size_t spent_ = 0;
};

}  // namespace

std::vector<Node> instantiate_components(std::vector<Node> items, const storage::Guard& guard) {
  Instantiator instantiator(items, guard);
  for (Node& item : items) {
    if (item.is == Is::Override) refuse(item.place, "`.override` stands outside a component");
    if (item.is == Is::Instance) {
      instantiator.instantiate(item, nullptr, {}, 0);
    } else if (item.is != Is::Component) {
      instantiator.made().push_back(std::move(item));
    }
  }
  return std::move(instantiator.made());
}

}  // namespace associon::query::souffle
