#include "query/souffle/check/aliases.hpp"

#include <algorithm>

#include "query/souffle/check/grounding.hpp"
#include "query/souffle/check/rewriting.hpp"

namespace associon::query::souffle {
namespace {

// Definitions by definitions can double a rule each time.
constexpr std::size_t kMostSubstitutedNodes = 2000;

void add_matched(const Node& pattern, Names& names) {
  for (const Node& part : pattern.parts) {
    if (part.is == Is::Variable) names.insert(part.text);
    if (is_structure(part)) add_matched(part, names);
  }
}

bool has_computed_argument(const Node& pattern) {
  return std::ranges::any_of(pattern.parts, [](const Node& part) {
    return part.is == Is::Functor || part.is == Is::Cast || part.history.cast ||
           (is_structure(part) && (has(part, Is::Functor) || has(part, Is::Wildcard)));
  });
}

class AliasResolver {
 public:
  explicit AliasResolver(Node& rule) : rule_(rule), literals_(rule.parts[kBody].parts) {}

  bool run() {
    bool changed = false;
    while (resolve_one()) changed = true;
    return changed;
  }

 private:
  bool resolve_one() {
    if (std::ranges::none_of(literals_, is_equation)) return false;
    Names grounded;
    for (const Node& literal : literals_) {
      if (literal.is == Is::Atom) add_matched(literal, grounded);
      if (is_equation(literal) && literal.parts[0].is == Is::Variable && is_generator(literal.parts[1]))
        grounded.insert(literal.parts[0].text);
    }
    for (auto literal = literals_.begin(); literal != literals_.end(); ++literal) {
      if (!is_equation(*literal)) continue;
      for (const std::size_t side : {0, 1}) {
        if (!defines(literal->parts[side], literal->parts[1 - side], grounded)) continue;
        const Node equation = std::move(*literal);
        literals_.erase(literal);
        substitute(rule_, equation.parts[side].text, equation.parts[1 - side]);
        return true;
      }
    }
    return false;
  }

  bool defines(const Node& variable, const Node& value, const Names& grounded) const {
    if (variable.is != Is::Variable || variable.history.cast || is_generator(value)) return false;
    if (value.is == Is::Variable && !value.history.cast)
      return !grounded.contains(variable.text) || grounded.contains(value.text);
    std::size_t size = 0;
    walk(value, [&](const Node&) { ++size; });
    if (substituted_ + size > kMostSubstitutedNodes || has(value, Is::Variable, variable.text.c_str())) return false;
    bool known = !grounded.contains(variable.text);
    for_each_variable(value, [&](const Node& used) { known = known && grounded.contains(used.text); });
    return known || is_structure(value);
  }

  void substitute(Node& tree, const std::string& name, const Node& value) {
    for (Node& part : tree.parts) substitute(part, name, value);
    if (tree.is != Is::Variable || tree.text != name) return;
    const bool was_cast = tree.history.cast;
    tree = value;
    tree.history.cast |= was_cast;
    walk(value, [&](const Node&) { ++substituted_; });
  }

  Node& rule_;
  std::vector<Node>& literals_;
  std::size_t substituted_ = 0;
};

}  // namespace

bool resolve_aliases(Node& rule) {
  return AliasResolver(rule).run() || std::ranges::any_of(rule.parts[kBody].parts, [](const Node& literal) {
           return literal.is == Is::Atom && has_computed_argument(literal);
         });
}

}  // namespace associon::query::souffle
