#include "query/language/grammar/statement.hpp"

#include "query/language/grammar/mistakes.hpp"
#include "query/language/grammar/rules.hpp"

namespace associon::query::language {
namespace grammar {

constexpr x3::rule<class StatementId> statement = "a statement";
constexpr x3::rule<class ImplicationId> implication = "a statement of the form LEFT => RIGHT";
constexpr x3::rule<class BlockId> block = "a statement";
constexpr x3::rule<class TargetId> target = "a variable such as `$n`, or a tuple of them";
constexpr x3::rule<class TargetPartId> target_part = "a variable or `-`";

BOOST_SPIRIT_DECLARE(decltype(statement), decltype(implication), decltype(block), decltype(target),
                     decltype(target_part))

constexpr Terminal variable(&Builder::variable);
constexpr Word semicolon(Symbol::Semicolon);
constexpr Word end_of_block(Symbol::End, "`;` or `end`");

// clang-format off
constexpr auto implication_def = node(Is::Implication)[formula >> -(Word(Symbol::Arrow) > formula)];
constexpr auto closure = node(Is::Closure)[
    Word(Symbol::Closure) > Word(Symbol::LeftBrace, "`{`")
  > implication > *(semicolon >> implication) > -semicolon > Word(Symbol::RightBrace, "`;` or `}`")];
constexpr auto rule = node(Is::Rule)[
    (Word(Symbol::Rule) | Makes(Symbol::Trigger, Is::Trigger)) > -Terminal(&Builder::rule_name) > implication];

constexpr auto target_part_def = variable | node(Is::Skip)[Word(Symbol::Minus)];
constexpr auto target_def =
    variable
  | node(Is::Tuple)[
        Word(Symbol::Less) > target_part > *(Word(Symbol::Comma) > target_part) > Word(Symbol::Greater, "`,` or `>`")];
constexpr auto let = node(Is::Let)[Word(Symbol::Let) > target > Word(Symbol::Equal, "`=`") > formula];

constexpr auto block_def = node(Is::Block)[statement >> *(semicolon >> statement) >> -semicolon];
constexpr auto if_statement = node(Is::IfStatement)[
    Word(Symbol::If) > formula > Word(Symbol::Then, "`then`") > block > -(Word(Symbol::Else) > block) > end_of_block];
constexpr auto while_statement = node(Is::While)[
    Word(Symbol::While) > formula > Word(Symbol::Do, "`do`") > block > end_of_block];
constexpr auto forall_statement = node(Is::ForallStatement)[
    (Word(Symbol::Forall) >> variable) > Word(Symbol::In, "`in`") > formula > Word(Symbol::Do, "`do`") > block
  > end_of_block];

constexpr auto statement_def =
    node(Is::Ask)[Terminal(&Builder::query_sign) > formula]
  | node(Is::Print)[Word(Symbol::Print) > formula]
  | closure | rule | let | if_statement | while_statement | forall_statement | implication;
// clang-format on

BOOST_SPIRIT_DEFINE(statement, implication, block, target, target_part)

}  // namespace grammar

Node read_statement(Cursor& cursor, std::uint32_t source, Packer& packer, const storage::Guard& guard) {
  const Cursor start = cursor;
  const Cursor last(cursor.text(), cursor.text().size());
  Builder builder(source, packer, guard);
  try {
    grammar::run(grammar::x3::expect[grammar::statement], cursor, last, builder);
  } catch (const grammar::x3::expectation_failure<Cursor>& failure) {
    throw unexpected(start, failure.where(), failure.which(), source);
  }
  return std::move(builder.stack.back());
}

}  // namespace associon::query::language
