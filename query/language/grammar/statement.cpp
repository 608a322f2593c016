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
constexpr x3::rule<class MembersId> members = "`{`";
constexpr x3::rule<class DeclarationId> declaration = "a declaration";
constexpr x3::rule<class DeclaredColumnId> declared_column = "the name of a column";
constexpr x3::rule<class ClausesId> clauses = "a clause";
constexpr x3::rule<class SelectedId> selected = "an unknown or a value";
constexpr x3::rule<class OrderKeyId> order_key = "a column, such as ?n";

BOOST_SPIRIT_DECLARE(decltype(statement), decltype(implication), decltype(block), decltype(target),
                     decltype(target_part), decltype(members), decltype(declaration), decltype(declared_column),
                     decltype(clauses), decltype(selected), decltype(order_key))

constexpr Terminal variable(&Builder::variable);
constexpr Terminal query_sign(&Builder::query_sign, "`?-`");
constexpr Terminal column_word(&Builder::column, "the name of a column");
constexpr Terminal column_unknown(&Builder::unknown, "a column, such as ?n");
constexpr Word separator(Symbol::Comma);
constexpr Word open_list(Symbol::LeftParenthesis, "`(`");
constexpr Word close_list(Symbol::RightParenthesis, "`,` or `)`");
constexpr Word semicolon(Symbol::Semicolon);
constexpr Word end_of_block(Symbol::End, "`;` or `end`");

// clang-format off
constexpr auto implication_def = node(Is::Implication)[formula >> -(Word(Symbol::Arrow) > formula)];
constexpr auto members_def =
    Word(Symbol::LeftBrace)
  > implication > *(semicolon >> implication) > -semicolon > Word(Symbol::RightBrace, "`;` or `}`");
constexpr auto closure = node(Is::Closure)[Word(Symbol::Closure) > members];
constexpr auto rule = node(Is::Rule)[
    (Word(Symbol::Rule) | Makes(Symbol::Trigger, Is::Trigger)) > -Terminal(&Builder::rule_name) > implication];
constexpr auto view = node(Is::View)[Opening("view") > -Terminal(&Builder::rule_name) > implication];
constexpr auto update = node(Is::Update)[Opening("update") > implication];

constexpr auto declared_column_def =
    node(Is::Column)[column_word >> -(Word(Symbol::Colon) > Terminal(&Builder::column, "number, name, tuple or set"))];
constexpr auto key = node(Is::Key)[
    Spelled("key") > open_list > column_word > *(separator > column_word) > close_list];
constexpr auto declaration_def = node(Is::Declaration)[
    Opening("relation") > column_word > open_list
  > -(declared_column >> *(separator > declared_column)) > close_list > *key];

constexpr auto selected_def = node(Is::Column)[formula >> -(Spelled("as") > column_unknown)];
constexpr auto order_key_def =
    column_unknown >> -(extend(Is::Descending)[Spelled("desc")] | Spelled("asc"));
constexpr auto clauses_def =
    -node(Is::Select)[Spelled("select") > selected > *(separator > selected)]
 >> -node(Is::OrderBy)[Spelled("order") > Spelled("by", "`by`") > order_key > *(separator > order_key)]
 >> -node(Is::Limit)[Spelled("limit") > formula]
 >> -node(Is::Offset)[Spelled("offset") > formula];
constexpr auto query = node(Is::Ask)[
    (query_sign | (node(Is::With)[Opening("with") > members] > query_sign)) > formula > clauses];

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
    query
  | node(Is::Print)[Word(Symbol::Print) > formula]
  | closure | rule | view | update | declaration | let | if_statement | while_statement | forall_statement
  | implication;
// clang-format on

BOOST_SPIRIT_DEFINE(statement, implication, block, target, target_part, members, declaration, declared_column, clauses,
                    selected, order_key)

}  // namespace grammar

Node read_statement(Cursor& cursor, std::uint32_t source, Packer& packer, const storage::Guard& guard, Words words) {
  const Cursor start = cursor;
  const Cursor last(cursor.text(), cursor.text().size());
  Builder builder(source, packer, guard, words);
  try {
    grammar::run(grammar::x3::expect[grammar::statement], cursor, last, builder);
    return std::move(builder.stack.back());
  } catch (const grammar::x3::expectation_failure<Cursor>& failure) {
    // It may be a statement of the first release that begins with such a word, as `with{a} = {} => …` does.
    try {
      if (builder.took_opening_word) {
        Node older = read_statement(cursor = start, source, packer, guard, Words::Original);
        if (cursor->begin > failure.where()->begin) return older;
      }
    } catch (const SyntaxError&) {
      // The first error is the one to report.
    }
    throw unexpected(start, failure.where(), failure.which(), source);
  }
}

}  // namespace associon::query::language
