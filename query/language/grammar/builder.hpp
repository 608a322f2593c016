#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "query/diagnostics/report.hpp"
#include "query/language/scan/cursor.hpp"
#include "query/language/scan/packed.hpp"
#include "query/language/tree/node.hpp"
#include "query/language/tree/operators.hpp"
#include "storage/support/guard.hpp"

namespace associon::query::language {

inline constexpr std::uint32_t kMaxNesting = 256;  // brackets, prefix operators and blocks around one place
inline constexpr std::uint32_t kMaxHeight = 1000;  // the same, with the operators of chains such as 1 + 2 + 3

// Thrown while a statement is read.
struct SyntaxError {
  Report report;
  Cursor at;
};

// Whether `view`, `update`, `with` and `relation` may open a statement, or are names there, as in the first release.
enum class Words : std::uint8_t { All, Original };

// Holds the nodes of one statement while the grammar reads it. Those that have no parent yet form a stack.
class Builder {
 public:
  Builder(std::uint32_t source, Packer& packer, const storage::Guard& guard, Words words)
      : source_(source), packer_(packer), guard_(guard), words_(words) {}

  // The terminals of the grammar. Each takes its tokens and pushes a leaf, or returns false and changes nothing.
  bool leaf(Cursor& cursor);           // a name, relation, plain value, unknown or variable
  bool whole_keyword(Cursor& cursor);  // a keyword that is a whole component, and so a name
  bool lone_relation(Cursor& cursor);  // a word alone between square brackets
  bool rule_name(Cursor& cursor);      // `NAME:`
  bool variable(Cursor& cursor);
  bool unknown(Cursor& cursor);
  bool column(Cursor& cursor);        // the name of a column, or of a declared relation or a kind
  bool column_label(Cursor& cursor);  // `COLUMN:`
  // These push nothing. The first two give the open node its kind.
  bool take_operator(Cursor& cursor, Level level);
  bool aggregate(Cursor& cursor);  // `sum {`
  bool query_sign(Cursor& cursor);
  bool opening_word(Cursor& cursor, std::string_view word);
  bool opens_call(Cursor& cursor);  // `()` after a word that may name a function
  bool indexable(Cursor& cursor);   // false after a term, so that `(a, b) (c, d)` asks for `and`

  // Replaces the nodes from `mark` on by one that has them as its parts.
  void reduce(Is is, std::size_t mark, std::uint32_t begin, const Cursor& after);
  [[noreturn]] void fail_too_deep(const Cursor& at) const;

  std::vector<Node> stack;
  bool took_opening_word = false;
  // Of the innermost node that is being read.
  struct Open {
    Is is = Is::Always;
    bool in_tuple = false;  // `>` closes
    std::uint32_t depth = 0;
  } open;

 private:
  void push(Is is, Cursor& cursor, std::string text = {});
  bool plain_value(Cursor& cursor);
  void word(Cursor& cursor);
  void quoted(Cursor& cursor);
  [[noreturn]] void fail(const Cursor& at, std::string message, std::string hint) const;

  std::uint32_t source_;
  Packer& packer_;
  const storage::Guard& guard_;
  Words words_;
};

}  // namespace associon::query::language
