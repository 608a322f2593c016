// The text under which rules and triggers are stored. Every later release must read what this writes.
#include <absl/strings/ascii.h>

#include "query/language/elaborate.hpp"
#include "query/language/lower.hpp"
#include "query/language/lowering/constant.hpp"
#include "query/language/parse.hpp"
#include "query/language/tree/functions.hpp"
#include "query/language/tree/operators.hpp"
#include "storage/files/stand_ins.hpp"
#include "storage/value/text.hpp"

namespace associon::query::language {
namespace {

using storage::Id;

// What a bare word means where a node is written.
enum class Word : std::uint8_t { Name, Relation, Nothing };

Level tighter(Level level) { return static_cast<Level>(static_cast<int>(level) + 1); }

Level level_of(const Node& node) {
  if (node.is == Is::If || node.is_quantifier()) return Level::Open;
  const Operator* found = find_operator(node.is);
  return found == nullptr ? Level::Postfix : found->level;
}

// Before this kind of bracket the word would be read as a function or an aggregate.
bool is_taken(std::string_view word, Is bracket) {
  if (bracket == Is::Image) return find_aggregate(word) != nullptr;
  const std::optional<Builtin> builtin = find_builtin(word);
  return bracket == Is::Apply && (word == "not" || (builtin && !builtin->later));
}

class Writer {
 public:
  explicit Writer(const Environment& environment) : environment_(environment) {}

  std::string implication(const Implication& implication) {
    write(implication.left, Level::Or);
    out_ += " => ";
    write(implication.right, Level::Or);
    return std::move(out_);
  }

 private:
  void write(const Node& node, Level least = Level::Open) {
    write(node, least, out_.ends_with('#') || out_.ends_with(" in ") ? Word::Relation : Word::Name);
  }

  void write(const Node& node, Level least, Word word) {
    if (const auto name = relation_of(node)) return relation(*name, word);
    if (const auto value = constant_of(node, environment_)) return constant(node, *value, word);
    const bool grouped = level_of(node) < least;
    if (grouped) out_ += '(';
    if (node.opens_scope()) {
      scope(node);
    } else if (const Operator* found = find_operator(node.is)) {
      operation(node, *found);
    } else {
      form(node);
    }
    if (grouped) out_ += ')';
  }

  std::optional<Id> relation_of(const Node& node) const {
    if (node.is == Is::Relation) return environment_.dictionary.name(node.text);
    if (node.is != Is::Call || node.text != "rel") return std::nullopt;
    const auto name = constant_of(node.parts[0], environment_);
    return name && storage::kind_of(*name) == storage::Kind::Name ? name : std::nullopt;
  }

  void relation(Id name, Word word) {
    const std::string text = storage::value_text(environment_.dictionary, name);
    if (word == Word::Relation && text.front() != '"') {
      out_ += text;
    } else {
      out_ += "rel(";
      storage::append_quoted(out_, environment_.dictionary.text(name));
      out_ += ')';
    }
  }

  // A capital would draw the warning about Prolog's variables when the text is read again.
  void constant(const Node& node, Id value, Word word) {
    if (!storage::has_literal(environment_.dictionary, value)) {
      throw storage::Error(storage::Fault::Program, "this value has no literal, so a stored rule cannot hold it",
                           node.place, "store it in an associon, and let the rule read that");
    }
    const std::string text = storage::value_text(environment_.dictionary, value);
    const bool capital = absl::ascii_isupper(text.front()) || text == "_";
    if (storage::kind_of(value) == storage::Kind::Name && (word != Word::Name || capital)) {
      return storage::append_quoted(out_, environment_.dictionary.text(value));
    }
    out_ += text;
    if (node.is == Is::Decimal && text.find_first_of(".e") == std::string::npos) out_ += ".0";
  }

  void operation(const Node& node, const Operator& op) {
    if (node.parts.size() == 1) {
      out_ += op.spelling;
      if (node.is == Is::Non) out_ += ' ';
      return write(node.parts[0], op.level);
    }
    for (const Node& part : node.parts) {
      const bool first = &part == &node.parts.front();
      if (!first) ((out_ += ' ') += op.spelling) += ' ';
      const Level least = first && node.is_arithmetic() ? op.level : tighter(op.level);
      const bool variable_om = part.is == Is::Variable && constant_of(part, environment_) == storage::kOm;
      if (variable_om && (node.is == Is::Equal || node.is == Is::NotEqual)) {
        out_ += "<>(1)";  // is om too, but does not make the comparison a test for om
      } else if (node.is == Is::Subtract && !relation_of(part)) {
        write(part, least, Word::Nothing);
      } else {
        write(part, least);
      }
    }
  }

  void scope(const Node& node) {
    const std::span<const Node> before = std::span(node.parts).first(node.parts.size() - 1);
    if (node.is_quantifier()) {
      list(node.is == Is::Exists ? "exists " : "forall ", before, " | ");
      return write(node.parts.back());
    }
    if (node.is_aggregate()) out_ += find_operator(node.is)->spelling;
    list("{", before, before.empty() ? "" : node.is == Is::Filter ? " | " : " : ");
    write(node.parts.back());
    out_ += '}';
  }

  void form(const Node& node) {
    switch (node.is) {
      case Is::Unknown:
        out_ += node.text;
        return;
      case Is::Any:
        out_ += '?';
        return;
      case Is::Call:
        // Without its mark, a call of a later function would be read back as a look at a relation.
        if (!is_taken(node.text, Is::Apply) && node.text != kNow) out_ += '@';
        out_ += node.text;
        [[fallthrough]];
      case Is::Always:
      case Is::Term:
        return list("(", node.parts, ")");
      case Is::Tuple:
        return list("<", node.parts, ">", Level::Sum);
      case Is::Set:
        return list("{", node.parts, "}");
      case Is::Spread:
        return spread(node.parts);
      case Is::Least:
      case Is::Greatest:
        return list(node.is == Is::Least ? "least " : "greatest ", node.parts, "");
      case Is::If:
        list("if ", {&node.parts[0], 1}, " then ");
        list("", {&node.parts[1], 1}, " else ");
        return write(node.parts[2]);
      default:
        return map(node);
    }
  }

  void map(const Node& node) {
    const auto name = relation_of(node.parts[0]);
    const bool taken = name && is_taken(environment_.dictionary.text(*name), node.is);
    write(node.parts[0], Level::Postfix, taken ? Word::Nothing : Word::Relation);
    const std::span<const Node> arguments = std::span(node.parts).subspan(1);
    if (node.is == Is::Images) return spread(arguments);
    if (node.is == Is::Image) return list("{", arguments, "}");
    if (node.is == Is::Apply) return list("(", arguments, ")");
    list("(", arguments.first(1), ":");
    list("", arguments.subspan(1), ")");
  }

  void spread(std::span<const Node> parts) {
    for (const Node& part : parts) {
      out_ += &part == &parts.front() ? "[" : ", ";
      write(part, Level::Open, Word::Relation);
    }
    out_ += ']';
  }

  void list(std::string_view open, std::span<const Node> parts, std::string_view close, Level least = Level::Open) {
    out_ += open;
    for (const Node& part : parts) {
      if (&part != &parts.front()) out_ += ", ";
      write(part, least);
    }
    out_ += close;
  }

  const Environment& environment_;
  std::string out_;
};

}  // namespace

std::string canonical_text(const Implication& implication, const Environment& environment) {
  const std::optional<Implication> positional = elaborated(implication, environment);
  std::string text = Writer(environment).implication(positional ? *positional : implication);
  // Parentheses that were added may pass the limit on nesting.
  Reports reports;
  parse("rule " + text + '.', 0, reports);
  if (reports.empty()) return text;
  throw storage::Error(storage::Fault::Program, "this cannot be stored as text: " + reports.front().message,
                       implication.place, reports.front().hint);
}

}  // namespace associon::query::language
