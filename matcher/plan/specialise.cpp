#include "matcher/plan/specialise.hpp"

#include <algorithm>
#include <set>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

// The name in `rel("name")`, or om if it is computed.
Id named_by(const Expression& relation) {
  const Expression& name = relation.operands.front();
  return name.op == Op::Constant && storage::kind_of(name.value) == storage::Kind::Name ? name.value : storage::kOm;
}

// The relation that a generator goes through, directly or by an image; otherwise null.
const Expression* generating_relation(const Literal& literal) {
  const auto* member = std::get_if<Member>(&literal);
  if (member == nullptr) return nullptr;
  const Expression& map = member->collection.op == Op::Image ? member->collection.operands.front() : member->collection;
  return map.op == Op::Relation && named_by(map) != storage::kOm ? &map : nullptr;
}

bool is_general(const Literal& literal) {
  const auto* term = std::get_if<Term>(&literal);
  return term != nullptr ? term->longer || !term->name.is_constant() : generating_relation(literal) != nullptr;
}

// What a relation, as a set, holds for an associon with these components.
Expression element_of(std::span<const Operand> components, bool pairs) {
  if (components.size() == 1) return Expression::of(components.front());
  std::vector<Expression> parts;
  for (const Operand component : pairs && !components.empty() ? components.first(1) : components)
    parts.push_back(Expression::of(component));
  if (pairs && !components.empty()) parts.push_back(element_of(components.subspan(1), true));
  return Expression::of(Op::Tuple, std::move(parts));
}

void make_relations(Context& context, const Body& body) {
  for (const Literal& outer : body.literals) {
    for_each_literal(outer, [&](const Literal& literal) {
      const auto* term = std::get_if<Term>(&literal);
      if (term != nullptr) context.stored(term->name.value, static_cast<std::uint32_t>(term->components.size()));
    });
  }
}

}  // namespace

Unknown add_unknown(Query& query) {
  query.unknowns.emplace_back();
  return static_cast<Unknown>(query.unknowns.size() - 1);
}

class Specialised::Rewriter {
 public:
  Rewriter(Context& context, Query& query) : context_(context), query_(query) {}

  void rewrite(Body& body) {
    for (Literal& literal : body.literals) rewrite_inside(literal);
    for (Literal& literal : body.literals) {
      if (!is_general(literal)) continue;
      const auto* term = std::get_if<Term>(&literal);
      const bool negated = term != nullptr && term->negated;
      Either either =
          term != nullptr ? expand(*term) : expand(std::get<Member>(literal), *generating_relation(literal), body);
      const Body& first = either.branches.front();
      const bool single = either.branches.size() == 1 && first.literals.size() == 1 && first.locals.empty();
      literal = single ? Literal(first.literals.front()) : Literal(std::move(either));
      if (negated) literal = None{std::make_shared<Body>(Body{{std::move(literal)}})};
    }
  }

 private:
  void rewrite(std::shared_ptr<const Body>& body) {
    auto copy = std::make_shared<Body>(*body);
    rewrite(*copy);
    body = std::move(copy);
  }

  void rewrite(Expression& expression) {
    for (Expression& operand : expression.operands) rewrite(operand);
    if (expression.body) rewrite(expression.body);
  }

  void rewrite_inside(Literal& literal) {
    if (auto* test = std::get_if<Test>(&literal)) rewrite(test->condition);
    if (auto* bind = std::get_if<Bind>(&literal)) rewrite(bind->value);
    if (auto* member = std::get_if<Member>(&literal)) rewrite(member->collection);
    if (auto* none = std::get_if<None>(&literal)) rewrite(none->body);
    if (auto* either = std::get_if<Either>(&literal)) {
      for (Body& branch : either->branches) rewrite(branch);
    }
  }

  Either expand(const Term& term) {
    const auto written = static_cast<std::uint32_t>(term.components.size());
    std::set<std::pair<Id, std::uint32_t>> relations;
    for (const Relation* relation :
         term.name.is_constant() ? context_.visible_named(term.name.value) : context_.all_visible()) {
      const RelationKey& key = relation->key();
      if (term.longer ? key.arity > written : key.arity == written) relations.emplace(key.name, key.arity);
    }
    // An `or` with no branch would bind nothing, so an empty relation stands in.
    if (relations.empty()) relations.emplace(context_.dictionary().name("@nothing"), written);
    Either either;
    for (const auto& [name, arity] : relations) {
      Term special{Operand::constant(name), term.components, false, false, term.stored_only, term.place};
      special.components.resize(arity);
      Body& branch = either.branches.emplace_back(Body{{std::move(special)}});
      if (term.name.is_unknown())
        branch.literals.emplace_back(Bind{term.name.value, Expression::of(Operand::constant(name))});
    }
    return either;
  }

  // A tuple pattern for the member, if the body has one that could also build it.
  static const Unpack* pattern_for(const Member& member, const Body& body) {
    for (const Literal& literal : body.literals) {
      const auto* unpack = std::get_if<Unpack>(&literal);
      if (unpack != nullptr && unpack->whole == member.unknown && std::ranges::none_of(unpack->parts, &Operand::is_any))
        return unpack;
    }
    return nullptr;
  }

  Either expand(const Member& member, const Expression& relation, const Body& body) {
    const bool image = member.collection.op == Op::Image;
    const auto arguments = image ? std::span(member.collection.operands).subspan(1) : std::span<const Expression>();
    const bool pairs = relation.pairs || member.collection.pairs;
    std::vector<Operand> leading;
    for (std::size_t i = 0; i < arguments.size() && is_plain(arguments[i]); ++i)
      leading.push_back(operand_of(arguments[i]));
    const Unpack* pattern = pairs ? nullptr : pattern_for(member, body);

    std::set<std::uint32_t> arities;
    for (const Relation* existing : context_.visible_named(named_by(relation))) arities.insert(existing->key().arity);
    if (arities.empty()) arities.insert(static_cast<std::uint32_t>(arguments.size() + 1));
    Either either;
    for (const std::uint32_t arity : arities) {
      Body& branch = either.branches.emplace_back();
      Term term{.name = Operand::constant(named_by(relation)), .components = leading, .place = member.collection.place};
      const bool direct = leading.size() == arguments.size();
      if (direct && arity == leading.size() + 1) {
        term.components.push_back(Operand::unknown(member.unknown));
      } else if (direct && pattern != nullptr && pattern->parts.size() > 1 &&
                 arity == leading.size() + pattern->parts.size()) {
        term.components.insert(term.components.end(), pattern->parts.begin(), pattern->parts.end());
      } else {
        // An image of a set is the union of the images of its members, so each associon is looked at alone.
        term.components.resize(std::min<std::size_t>(leading.size(), std::max(arity, 1U) - 1));
        while (term.components.size() < arity) {
          term.components.push_back(Operand::unknown(branch.locals.emplace_back(add_unknown(query_))));
        }
        Member within = member;
        (image ? within.collection.operands.front() : within.collection) =
            Expression::of(Op::Set, {element_of(term.components, pairs)});
        branch.literals.emplace_back(std::move(within));
      }
      branch.literals.emplace_back(std::move(term));
      // If one branch binds the pattern's unknowns all must, or the group would wait for them.
      if (pattern != nullptr) branch.literals.emplace_back(*pattern);
    }
    return either;
  }

  Context& context_;
  Query& query_;
};

Specialised::Specialised(Context& context, const Query& general) : context_(context), general_(general) {
  bool rewrite = false;
  const auto depend_on = [&](Id name) {
    any_name_ = any_name_ || name == storage::kOm;
    if (name != storage::kOm) names_.push_back(name);
  };
  for (const Literal& outer : general.left.literals) {
    for_each_literal(outer, [&](const Literal& literal) {
      if (!is_general(literal)) return;
      rewrite = true;
      if (const auto* term = std::get_if<Term>(&literal))
        depend_on(term->name.is_constant() ? term->name.value : storage::kOm);
    });
    for_each_expression(outer, [&](const Expression& node) {
      if (node.op == Op::Relation) depend_on(named_by(node));
    });
  }
  // The relations that its own terms name are made now, so that making them does not outdate it. It may have to cover
  // them too, so it is rewritten until none is new.
  do {
    stamp_ = stamp();
    if (rewrite) {
      special_ = std::make_unique<Query>(general);
      Rewriter(context, *special_).rewrite(special_->left);
    }
    if (depends_on_catalogue()) make_relations(context, query().left);
  } while (outdated());
}

std::size_t Specialised::stamp() const {
  std::size_t count = any_name_ ? context_.store.relations().size() : 0;
  for (const Id name : names_) count += context_.store.relations_named(name).size();
  return count;
}

}  // namespace associon::matcher
