#include "matcher/cluster/rule_wire.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"

namespace associon::matcher::cluster {
namespace {

// The layout of the rule form in a parcel, for a Wire that writes or one that reads.
template <class Wire>
struct Fields {
  template <class... All>
  void operator()(All&... all) {
    (field(all), ...);
  }

  template <class T>
  requires std::is_integral_v<T> || std::is_enum_v<T>
  void field(T& number) { number = static_cast<T>(wire.word(static_cast<std::uint32_t>(number))); }
  template <class T>
  void field(std::vector<T>& list) {
    list.resize(wire.word(static_cast<std::uint32_t>(list.size())));
    for (T& item : list) field(item);
  }
  void field(std::string& text) { wire.text(text); }
  void field(Place& place) { (*this)(place.source, place.begin, place.end); }
  void field(UnknownInfo& unknown) { field(unknown.name); }
  void field(Operand& operand) {
    field(operand.is);
    operand.value = operand.is_constant() ? wire.value(operand.value) : wire.word(operand.value);
  }
  void field(Expression& node) {
    (*this)(node.op, node.pairs, node.operands, node.body, node.place);
    node.value = node.op == Op::Constant ? wire.value(node.value) : wire.word(node.value);
    const auto found = std::ranges::find(functions, node.function);
    const std::uint32_t number = wire.word(static_cast<std::uint32_t>(found - functions.begin()));
    node.function = number < functions.size() ? functions[number] : nullptr;
  }
  void field(std::shared_ptr<const Body>& body) {
    if (wire.word(body != nullptr ? 1 : 0) == 0) return;
    auto own = body != nullptr ? std::make_shared<Body>(*body) : std::make_shared<Body>();
    field(*own);
    body = std::move(own);
  }
  void field(Body& body) { (*this)(body.literals, body.locals); }
  void field(Term& term) {
    wire.name(term);
    (*this)(term.components, term.negated, term.place);
  }
  void field(Test& test) { field(test.condition); }
  void field(Bind& bind) { (*this)(bind.unknown, bind.value, bind.strict, bind.takes_om); }
  void field(Member& member) { (*this)(member.unknown, member.collection); }
  void field(Unpack& unpack) { (*this)(unpack.whole, unpack.parts, unpack.computed); }
  void field(Either& either) { field(either.branches); }
  void field(None& none) { field(none.body); }
  void field(Literal& literal) {
    become(literal, wire.word(static_cast<std::uint32_t>(literal.index())));
    std::visit([this](auto& alternative) { this->field(alternative); }, literal);
  }
  void field(Effect& effect) { (*this)(effect.term, effect.best); }
  void field(Statement& rule) { (*this)(rule.left, rule.unknowns, rule.order, rule.place, rule.text, rule.right); }

  template <std::size_t Index = 0>
  static void become(Literal& literal, std::size_t index) {
    if constexpr (Index < std::variant_size_v<Literal>) {
      if (index != Index) return become<Index + 1>(literal, index);
      if (literal.index() != Index) literal.emplace<Index>();
    }
  }

  Wire wire;
  SharedFunctions functions;
};

struct WritingWire {
  std::uint32_t word(std::uint32_t word) {
    out.word(word);
    return word;
  }
  Id value(Id id) {
    out.value(id);
    return id;
  }
  void text(const std::string& text) { out.text(text); }
  void name(const Term& term) { out.word(term.name.value); }

  Outgoing& out;
};

struct ReadingWire {
  std::uint32_t word(std::uint32_t /*blank*/) { return in.word(); }
  Id value(Id /*blank*/) { return in.value(); }
  void text(std::string& text) { text = in.text(); }
  void name(Term& term) { term.name = Operand::constant(name_of(in.word())); }

  Incoming& in;
  absl::FunctionRef<Id(std::uint32_t)> name_of;
};

using TermChange = absl::FunctionRef<void(Term&)>;

void change_terms(Body& body, TermChange change) {
  for (Literal& literal : body.literals) literal = with_terms(std::move(literal), change);
}

void change_terms(std::shared_ptr<const Body>& body, TermChange change) {
  if (body == nullptr) return;
  auto own = std::make_shared<Body>(*body);
  change_terms(*own, change);
  body = std::move(own);
}

void change_terms(Expression& node, TermChange change) {
  change_terms(node.body, change);
  for (Expression& operand : node.operands) change_terms(operand, change);
}

}  // namespace

Literal with_terms(Literal literal, TermChange change) {
  if (auto* term = std::get_if<Term>(&literal)) change(*term);
  if (auto* test = std::get_if<Test>(&literal)) change_terms(test->condition, change);
  if (auto* bind = std::get_if<Bind>(&literal)) change_terms(bind->value, change);
  if (auto* member = std::get_if<Member>(&literal)) change_terms(member->collection, change);
  if (auto* none = std::get_if<None>(&literal)) change_terms(none->body, change);
  if (auto* either = std::get_if<Either>(&literal)) {
    for (Body& branch : either->branches) change_terms(branch, change);
  }
  return literal;
}

std::string_view obstacle_to_sending(const Derivation& derivation, SharedFunctions functions) {
  std::string_view obstacle;
  for (const Literal* condition : derivation.clause.conditions) {
    for_each_expression(*condition, [&](const Expression& node) {
      if (node.op == Op::Relation) obstacle = "it uses a relation as a set or a map";
      if (node.function != nullptr && std::ranges::count(functions, node.function) == 0)
        obstacle = "it calls a function that depends on its process";
    });
    for_each_literal(*condition, [&](const Literal& literal) {
      const auto* term = std::get_if<Term>(&literal);
      if (term != nullptr && (!term->name.is_constant() || term->longer)) obstacle = "it computes a relation's name";
    });
  }
  return obstacle;
}

void write_rule(Outgoing& out, Context& context, const Derivation& derivation, SharedFunctions functions,
                absl::FunctionRef<std::uint32_t(Relation&)> number_of) {
  const Query& query = *derivation.clause.query;
  Statement rule{{.unknowns = query.unknowns, .order = query.order, .place = query.place, .text = query.text}};
  for (const Slot& slot : derivation.clause.slots)
    rule.left.literals.emplace_back(Term{Operand::constant(number_of(*slot.relation)), slot.columns, slot.negated});
  for (const Literal* condition : derivation.clause.conditions) {
    rule.left.literals.push_back(with_terms(*condition, [&](Term& term) {
      const Id name = term.name.value;
      const auto arity = static_cast<std::uint32_t>(term.components.size());
      term.name.value = number_of(term.stored_only ? context.stored(name, arity) : context.visible(name, arity));
      term.components = columns_of(term);
    }));
  }
  rule.right.push_back({{Operand::constant(number_of(*derivation.target)), derivation.row}, derivation.best});
  Fields<WritingWire>{{out}, functions}(rule);
}

Statement read_rule(Incoming& in, SharedFunctions functions, absl::FunctionRef<Id(std::uint32_t)> name_of) {
  Statement rule;
  Fields<ReadingWire>{{in, name_of}, functions}(rule);
  return rule;
}

}  // namespace associon::matcher::cluster
