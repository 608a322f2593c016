#include "matcher/expression/wording.hpp"

#include <absl/strings/str_join.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "matcher/form/function.hpp"
#include "matcher/form/unknowns.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

enum Tightness : int { kLoosest, kOr, kAnd, kNon, kComparison, kSum, kProduct, kPrefix, kTightest };

struct Notation {
  Op op;
  std::string_view symbol;
  Tightness tightness;
};

constexpr std::array<Notation, 20> kNotations{{
    {Op::Add, "+", kSum},
    {Op::Subtract, "-", kSum},
    {Op::Multiply, "*", kProduct},
    {Op::Divide, "/", kProduct},
    {Op::Div, "div", kProduct},
    {Op::Mod, "mod", kProduct},
    {Op::Equal, "=", kComparison},
    {Op::NotEqual, "!=", kComparison},
    {Op::Less, "<", kComparison},
    {Op::LessEqual, "<=", kComparison},
    {Op::Greater, ">", kComparison},
    {Op::GreaterEqual, ">=", kComparison},
    {Op::In, "in", kComparison},
    {Op::And, "and", kAnd},
    {Op::Or, "or", kOr},
    {Op::IsOm, "", kComparison},
    {Op::Not, "", kNon},
    {Op::Negate, "", kPrefix},
    {Op::Size, "", kPrefix},
    {Op::If, "", kLoosest},
}};

Notation notation_of(Op op) {
  const auto* found = std::ranges::find(kNotations, op, &Notation::op);
  return found == kNotations.end() ? Notation{op, "", kTightest} : *found;
}

// A front end may bring functions that it writes as operators.
bool is_symbol(const Expression& e) {
  return e.op == Op::Call && e.operands.size() == 2 &&
         std::ispunct(static_cast<unsigned char>(e.function->name[0])) != 0;
}

Notation notation_of(const Expression& e) {
  if (!is_symbol(e)) return notation_of(e.op);
  const auto* found = std::ranges::find(kNotations, e.function->name, &Notation::symbol);
  return found == kNotations.end() ? Notation{e.op, e.function->name, kComparison} : *found;
}

template <class Items, class Word>
std::string joined(const Items& items, const std::string& separator, Word word) {
  return absl::StrJoin(items.begin(), items.end(), separator,
                       [&](std::string* out, const auto& item) { *out += word(item); });
}

bool defines(const Literal& literal, Unknown unknown) {
  if (const auto* bind = std::get_if<Bind>(&literal)) return bind->unknown == unknown;
  const auto* unpack = std::get_if<Unpack>(&literal);
  return unpack != nullptr && unpack->whole == unknown;
}

}  // namespace

std::string_view symbol_of(Op op) { return notation_of(op).symbol; }

std::string_view name_of(Op op) {
  constexpr std::array<std::string_view, 8> kNames{"exists", "", "count", "sum", "min", "max", "mean", "fold"};
  return kNames[static_cast<std::size_t>(op) - static_cast<std::size_t>(Op::Exists)];
}

std::string_view name_of(storage::Kind kind) {
  constexpr std::array<std::string_view, 5> kNames{"number", "name", "tuple", "set", "om"};
  return kNames[static_cast<std::size_t>(kind)];
}

std::string Wording::of(Operand operand) const {
  if (operand.is_any()) return "?";
  if (operand.is_constant()) return storage::value_text(dictionary_, operand.value);
  if (operand.value < bindings_.size() && bindings_[operand.value] != storage::kOm) {
    return storage::value_text(dictionary_, bindings_[operand.value]);
  }
  if (stand_ins_.contains(operand.value)) return stand_in(operand.value);
  const std::string& name = query_.unknowns[operand.value].name;
  return name.empty() ? fmt::format("?_{}", operand.value) : name;
}

std::string Wording::of(const Expression& expression) const {
  const std::span<const Expression> operands = expression.operands;
  switch (expression.op) {
    case Op::Constant:
      return of(Operand::constant(expression.value));
    case Op::Variable:
      return of(Operand::unknown(expression.value));
    case Op::Negate:
      return "-" + nested(operands[0], kTightest);
    case Op::Size:
      return "#" + map(operands[0]);
    case Op::Real:
      return operands[0].op == Op::Constant ? of(operands[0]) : fmt::format("real({})", of(operands[0]));
    case Op::In:
      return fmt::format("{} in {}", nested(operands[0], kSum), map(operands[1]));
    case Op::IsOm:
      return nested(operands[0], kSum) + " = om";
    case Op::Not:
      if (operands[0].op == Op::IsOm) return nested(operands[0].operands[0], kSum) + " != om";
      return "non " + nested(operands[0], kNon);
    case Op::If:
      return fmt::format("if {} then {} else {}", of(operands[0]), of(operands[1]), of(operands[2]));
    case Op::Call:
      if (is_symbol(expression)) return infix(expression);
      return fmt::format("{}({})", expression.function->name, list(operands));
    case Op::Range:
      return fmt::format("range({})", list(operands));
    case Op::Tuple:
      return fmt::format("<{}>", joined(operands, ", ", [&](const Expression& e) { return nested(e, kSum); }));
    case Op::Set:
      return fmt::format("{{{}}}", list(operands));
    case Op::Relation:
      return fmt::format("rel({})", list(operands));
    case Op::Image:
      return image(expression, '{', '}');
    case Op::Apply:
      return image(expression, '(', ')');
    case Op::Images:
      return image(expression, '[', ']');
    case Op::Spread:
      return fmt::format("[{}]", map(operands[0]));
    case Op::Slice:
      return fmt::format("{}({}:{})", map(operands[0]), of(operands[1]), operands.size() > 2 ? of(operands[2]) : "");
    default:
      return expression.body ? aggregate(expression) : infix(expression);
  }
}

std::string Wording::of(const Term& term) const {
  return fmt::format("{}({}{}{}{})", term.negated ? "non " : "", of(term.name), term.components.empty() ? "" : ", ",
                     list(term.components), term.longer ? ", …" : "");
}

std::string Wording::of(const Literal& literal) const {
  if (const auto* term = std::get_if<Term>(&literal)) return of(*term);
  if (const auto* test = std::get_if<Test>(&literal)) return nested(test->condition, kAnd);
  if (const auto* bind = std::get_if<Bind>(&literal)) {
    return fmt::format("{} = {}", of(Operand::unknown(bind->unknown)), nested(bind->value, kSum));
  }
  if (const auto* member = std::get_if<Member>(&literal)) {
    return fmt::format("{} in {}", of(Operand::unknown(member->unknown)), map(member->collection));
  }
  if (const auto* unpack = std::get_if<Unpack>(&literal)) {
    return fmt::format("{} = <{}>", of(Operand::unknown(unpack->whole)), list(unpack->parts));
  }
  if (const auto* either = std::get_if<Either>(&literal)) {
    return fmt::format("({})", joined(either->branches, " or ", [&](const Body& branch) { return of(branch); }));
  }
  const Body& absent = *std::get<None>(literal).body;
  const auto is_helper = [&](const Literal& part) {
    return std::ranges::any_of(
        absent.locals, [&](Unknown local) { return defines(part, local) && query_.unknowns[local].name.empty(); });
  };
  const auto written = std::ranges::find_if_not(absent.literals, is_helper);
  const bool lone_term = written != absent.literals.end() && std::holds_alternative<Term>(*written) &&
                         std::all_of(written + 1, absent.literals.end(), is_helper);
  return lone_term ? "non " + of(absent) : fmt::format("non ({})", of(absent));
}

std::string Wording::of(const Body& body) const {
  std::vector<const Literal*> literals;
  literals.reserve(body.literals.size());
  for (const Literal& literal : body.literals) literals.push_back(&literal);
  return of(std::move(literals), body.locals);
}

std::string Wording::of(std::vector<const Literal*> literals, std::span<const Unknown> locals) const {
  if (literals.empty()) return "()";
  Wording inner = *this;
  for (const Unknown local : locals) {
    if (!query_.unknowns[local].name.empty()) continue;
    const auto uses =
        std::ranges::count_if(literals, [&](const Literal* literal) { return unknowns_of(*literal).has(local); });
    const auto found = std::ranges::find_if(literals, [&](const Literal* literal) { return defines(*literal, local); });
    if (uses > 0) inner.stand_ins_[local] = uses > 1 && found != literals.end() ? *found : nullptr;
  }
  for (const auto& entry : inner.stand_ins_) std::erase(literals, entry.second);
  return joined(literals, " and ", [&](const Literal* literal) { return inner.of(*literal); });
}

std::string Wording::stand_in(Unknown unknown) const {
  const Literal* definition = stand_ins_.at(unknown);
  if (definition == nullptr) return "?";
  const auto* bind = std::get_if<Bind>(definition);
  return bind != nullptr ? nested(bind->value, kSum) : fmt::format("<{}>", list(std::get<Unpack>(*definition).parts));
}

std::string Wording::nested(const Expression& expression, int tightness) const {
  return notation_of(expression).tightness < tightness ? fmt::format("({})", of(expression)) : of(expression);
}

std::string Wording::list(std::span<const Expression> expressions) const {
  return joined(expressions, ", ", [&](const Expression& expression) { return of(expression); });
}

std::string Wording::list(std::span<const Operand> operands) const {
  return joined(operands, ", ", [&](Operand operand) { return of(operand); });
}

std::string Wording::infix(const Expression& expression) const {
  const Notation notation = notation_of(expression);
  return joined(expression.operands, fmt::format(" {} ", notation.symbol), [&](const Expression& operand) {
    const bool chains = &operand == expression.operands.data() && notation.tightness != kComparison;
    return nested(operand, notation.tightness + (chains ? 0 : 1));
  });
}

std::string Wording::image(const Expression& expression, char open, char close) const {
  const std::span<const Expression> operands = expression.operands;
  const bool lone_set = expression.op == Op::Images && operands.size() == 2;
  return map(operands[0]) + open + (lone_set ? map(operands[1]) : list(operands.subspan(1))) + close;
}

std::string Wording::aggregate(const Expression& expression) const {
  const std::string value = expression.operands.empty() ? "" : of(expression.operands[0]) + " : ";
  const bool adds = expression.op == Op::Fold && expression.function->name == "+";
  return fmt::format("{}{{{}{}}}", name_of(adds ? Op::Sum : expression.op), value, of(*expression.body));
}

// In a place where a bare name stands for its relation.
std::string Wording::map(const Expression& expression) const {
  const bool named = expression.op == Op::Relation && expression.operands[0].op == Op::Constant;
  std::string text = named ? of(expression.operands[0]) : nested(expression, kTightest);
  const bool quoted = text.starts_with('"');
  if (named) return quoted ? of(expression) : text;
  const bool leaf = expression.op == Op::Constant || expression.op == Op::Variable;
  const Id value = expression.op == Op::Constant                 ? expression.value
                   : leaf && expression.value < bindings_.size() ? bindings_[expression.value]
                                                                 : storage::kOm;
  return storage::kind_of(value) == storage::Kind::Name && !quoted ? '"' + text + '"' : text;
}

}  // namespace associon::matcher
