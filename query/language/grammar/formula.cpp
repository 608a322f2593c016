#include "query/language/grammar/rules.hpp"

namespace associon::query::language::grammar {

constexpr x3::rule<class ConjunctionId> conjunction = "a term or a condition";
constexpr x3::rule<class NegationId> negation = "a term or a condition";
constexpr x3::rule<class SumId> sum = "a value";
constexpr x3::rule<class ProductId> product = "a value";
constexpr x3::rule<class PrefixId> prefix = "a value";
constexpr x3::rule<class PrimaryId> primary = "a value";
constexpr x3::rule<class ComponentId> component = "a value";
constexpr x3::rule<class ColumnId> column = "a value";
constexpr x3::rule<class ArgumentId> argument = "a value";
constexpr x3::rule<class SpreadId> spread = "a value";
constexpr x3::rule<class GeneratorId> generator = "an unknown";

BOOST_SPIRIT_DECLARE(decltype(conjunction), decltype(negation), decltype(sum), decltype(product), decltype(prefix),
                     decltype(primary), decltype(component), decltype(column), decltype(argument), decltype(spread),
                     decltype(generator))

constexpr Word comma(Symbol::Comma);
constexpr Word end_of_list(Symbol::RightParenthesis, "`,` or `)`");
constexpr Word end_of_set(Symbol::RightBrace, "`,` or `}`");
constexpr Word end_of_braces(Symbol::RightBrace, "`}`");

// clang-format off
constexpr auto formula_def = several(Is::Or)[conjunction >> *(Word(Symbol::Or) > conjunction)];
constexpr auto conjunction_def = several(Is::And)[negation >> *(Word(Symbol::And) > negation)];
constexpr auto negation_def =
    node(Is::Non)[Word(Symbol::Non) > negation]
  | (sum >> -extend(Is::Equal)[OperatorOf(Level::Comparison) > sum]);
constexpr auto sum_def = product >> *extend(Is::Add)[OperatorOf(Level::Sum) > product];
constexpr auto product_def = prefix >> *extend(Is::Multiply)[OperatorOf(Level::Product) > prefix];

constexpr auto more_arguments = *(comma > argument);
constexpr auto application = extend(Is::Apply, Brackets::Other)[
    Terminal(&Builder::opens_call)
  | (Word(Symbol::LeftParenthesis) > argument
     > (((Makes(Symbol::Colon, Is::Slice) >> -formula) > Word(Symbol::RightParenthesis, "`)`"))
        | (more_arguments > end_of_list)))];
constexpr auto image = extend(Is::Image, Brackets::Other)[
    Word(Symbol::LeftBrace) > argument > more_arguments > end_of_set];
constexpr auto images = extend(Is::Images, Brackets::Other)[
    Word(Symbol::LeftBracket) > spread > *(comma > spread) > Word(Symbol::RightBracket, "`,` or `]`")];
constexpr auto prefix_def =
    (primary >> *(Terminal(&Builder::indexable) >> (application | image | images)))
  | node(Is::Negate)[OperatorOf(Level::Prefix) > prefix];

constexpr auto components = -(component >> *(comma > component));
constexpr auto parentheses = node(Is::Parentheses, Brackets::Other)[
    Word(Symbol::LeftParenthesis) > -(component >> *(comma > column)) > end_of_list];
constexpr auto tuple = node(Is::Tuple, Brackets::Angle)[
    Word(Symbol::Less) > components > Word(Symbol::Greater, "`,` or `>`")];
constexpr auto braces = node(Is::Set, Brackets::Other)[
    Word(Symbol::LeftBrace) > component
  > (((Makes(Symbol::Colon, Is::Former) | Makes(Symbol::Bar, Is::Filter)) > formula > end_of_braces)
     | (*(comma > component) > end_of_set))];
constexpr auto aggregate = node(Is::Count, Brackets::Other)[
    Terminal(&Builder::aggregate) > formula
  > (Within(Is::Count) | (x3::expect[Word(Symbol::Colon, "`:` and a left side")] > formula)) > end_of_braces];
constexpr auto quantifier = node(Is::Exists)[
    (Word(Symbol::Exists) | Makes(Symbol::Forall, Is::Forall))
  > enclosed[x3::expect[generator] > *(comma > generator)] > Word(Symbol::Bar, "`,` or `|`") > formula];
constexpr auto conditional = node(Is::If)[
    Word(Symbol::If)
  > enclosed[x3::expect[formula] > Word(Symbol::Then, "`then`") > formula] > Word(Symbol::Else, "`else`") > formula];
constexpr auto primary_def =
    aggregate | Terminal(&Builder::leaf) | parentheses | tuple | braces | quantifier | conditional;

constexpr auto generator_def = node(Is::In)[sum > Word(Symbol::In, "`in`") > sum];
constexpr auto component_def =
    Terminal(&Builder::whole_keyword)
  | node(Is::Least)[(Word(Symbol::Least) | Makes(Symbol::Greatest, Is::Greatest)) > formula]
  | formula;
constexpr auto column_def = node(Is::Named)[Terminal(&Builder::column_label) > component] | component;
constexpr auto argument_def =
    node(Is::Spread)[Word(Symbol::LeftBracket) > spread > Word(Symbol::RightBracket, "`]`")] | component;
constexpr auto spread_def = Terminal(&Builder::lone_relation) | formula;
// clang-format on

BOOST_SPIRIT_DEFINE(formula, conjunction, negation, sum, product, prefix, primary, component, column, argument, spread,
                    generator)
BOOST_SPIRIT_INSTANTIATE(FormulaRule, Cursor, Context)

}  // namespace associon::query::language::grammar
