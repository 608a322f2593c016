#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "query/language/tree/declaration.hpp"
#include "query/language/tree/facts.hpp"
#include "query/language/tree/node.hpp"

// The syntax tree of a script. It refers to no dictionary, and owns its texts. Variables are named without the `$`.
namespace associon::query::language {

struct Statement;
using Block = std::vector<Statement>;  // run one after the other

struct Implication {
  Node left;  // Always, if RIGHT stands alone
  Node right;
  Place place;
  std::string text;  // as written
};

struct Closure {
  std::vector<Implication> members;
};

struct Update {
  Implication implication;
};

// `?- LEFT` with its clauses, and the condition of an `if` or a `while`.
struct Ask {
  struct Column {
    Node value;
    std::string name;  // without a `?`
  };
  struct Key {
    std::string column;
    bool descending = false;
    Place place;
  };

  Node left;
  Place place;
  std::string text;  // as written
  std::vector<Implication> local_rules;
  std::vector<Column> columns;  // none: one for each unknown
  std::vector<Key> keys;
  std::optional<Node> limit;
  std::optional<Node> offset;

  bool is_shaped() const { return !columns.empty() || !keys.empty() || limit || offset; }
};

// A column is named as its unknown, without the `?`.
inline std::string column_name(const std::string& unknown) { return unknown.substr(unknown.starts_with('?') ? 1 : 0); }

struct Print {
  Node value;
};

struct Let {
  Node target;  // a Variable, or a Tuple of Variables and Skips; see assign()
  Node value;
};

struct If {
  Ask condition;
  Block then;
  Block otherwise;
};

struct While {
  Ask condition;
  Block body;
};

struct Forall {
  std::string variable;
  Node collection;
  Block body;
};

struct Rule {
  enum class Is : std::uint8_t { Rule, Trigger, View };
  Is is = Is::Rule;
  std::string name;  // empty if it has none
  Implication implication;
};

struct Statement {
  // Facts here are statements of one sentence.
  std::variant<Facts, Implication, Closure, Ask, Print, Let, If, While, Forall, Rule, Update, Declaration> is;
  Place place;
};

struct Sentence {
  Block statements;
  Place place;
};

struct Command {
  std::string name;  // without the dot
  // The rest of the line after the name, or after `statement`: trimmed, and without a trailing `// comment`.
  std::string arguments;
  Place place;
  Place arguments_place;
  // For .explain and .boxes, unless they are given nothing or a lone name: an Implication, Closure, Ask, Rule or
  // Update. For .why, .whynot and .watch, if a `(` comes first: an Ask whose left side is one Term.
  std::optional<Statement> statement;
};

// Facts here are each a sentence of their own.
using Item = std::variant<Sentence, Facts, Command>;

struct Script {
  std::vector<Item> items;
};

}  // namespace associon::query::language
