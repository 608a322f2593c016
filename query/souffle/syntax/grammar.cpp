#include "query/souffle/syntax/grammar.hpp"

#include <boost/spirit/home/x3.hpp>

#include "query/souffle/syntax/directives.hpp"

namespace associon::query::souffle {
namespace grammar {
namespace {

using x3::char_;
using x3::lit;
using Words = x3::symbols<>;

// Characters.

const auto kInWord = char_("a-zA-Z0-9_?");
const auto kDigits = +char_('0', '9');
const auto kBlanks = *char_(" \t");

auto one_of(std::initializer_list<const char*> words) {
  Words symbols;
  for (const char* word : words) symbols.add(word);
  return symbols;
}

auto word_of(std::initializer_list<const char*> words) { return one_of(words) >> !kInWord; }

// Without a gap after it, `.type` is the end of a name such as `graph.type`.
auto directive_of(std::initializer_list<const char*> words) { return one_of(words) >> !~char_(" \t\r\n/"); }

const auto kAnyDirective =
    directive_of({".decl", ".functor", ".input", ".output", ".printsize", ".limitsize", ".type", ".comp", ".init",
                  ".number_type", ".symbol_type", ".override", ".pragma", ".plan", ".lattice"});
const auto kQualifierWord = word_of({"input", "output", "printsize", "overridable", "eqrel", "inline", "no_inline",
                                     "magic", "no_magic", "brie", "btree", "btree_delete"});
const auto kInfixWord = word_of({"band", "bor", "bxor", "bshl", "bshr", "bshru", "land", "lor", "lxor"});
const auto kFunctorWord = word_of({"autoinc", "cat", "ord", "range", "strlen", "substr", "to_float", "to_number",
                                   "to_string", "to_unsigned", kIterationCount});
const auto kAggregateWord = word_of({"count", "sum", "min", "max", "mean"});
const auto kOtherWord = word_of({"_", "as", "nil", "true", "false", "bnot", "lnot", "match", "contains"});
const auto kPlainName = !(kQualifierWord | kInfixWord | kFunctorWord | kAggregateWord | kOtherWord) >>
                        char_("a-zA-Z_?") >> *kInWord;

// Tokens.

auto mark(char letter, const char* name) { return Token(lit(letter), name); }
auto sign(const char* text) { return Token(lit(text), text); }
auto keyword(std::initializer_list<const char*> words) { return Token(word_of(words), *words.begin()); }
auto directive(std::initializer_list<const char*> words) { return Token(directive_of(words), *words.begin()); }

const Token kName(kPlainName, "a name that is not a keyword");
const Token kQualifiedName(kPlainName >> *(kBlanks >> !kAnyDirective >> '.' >> kBlanks >> kPlainName),
                           "a name that is not a keyword");
const Token kString('"' >> *(('\\' >> char_) | ~char_('"')) >> '"', "a string");
const Token kNumber((kDigits >> '.' >> kDigits >> -('.' >> kDigits >> '.' >> kDigits)) |
                        ((("0x" >> +char_("0-9a-fA-F")) | ("0b" >> +char_("01")) | kDigits) >> -lit('u')),
                    "a number");
const Token kInfix(char_("-+*/%^") | kInfixWord, "an operator");
const Token kComparison(one_of({"<", "<=", ">", ">=", "=", "!="}), "a comparison");
const Token kEnd(!kAnyDirective >> '.', "',' or '.'");
const Token kEndOfHead(!kAnyDirective >> '.', "':-' or '.'");
const auto kComma = mark(',', "','");
const auto kColon = mark(':', "':'");
const auto kEquals = mark('=', "'='");
const auto kOpen = mark('(', "'('");
const auto kClose = mark(')', "')'");
const auto kCloseList = mark(')', "',' or ')'");
const auto kOpenSquare = mark('[', "'['");
const auto kCloseSquare = mark(']', "',' or ']'");
const auto kOpenBrace = mark('{', "'{'");
const auto kCloseBrace = mark('}', "',' or '}'");
const auto kBar = mark('|', "'|'");

template <class Element>
auto list_of(const Element& element) {
  return element >> *(kComma > element);
}

// Values and literals.

const x3::rule<struct ValueId> value = "a value";
const x3::rule<struct OperandId> operand = "a value";
const x3::rule<struct ArgumentsId> arguments = "'('";
const x3::rule<struct AggregateBodyId> aggregate_body = "an atom or '{'";
const x3::rule<struct TypeNameId> type_name = "a type";
const x3::rule<struct AtomId> atom = "an atom";
const x3::rule<struct LiteralId> literal = "an atom or a constraint";
const x3::rule<struct ConjunctionId> conjunction = "an atom or a constraint";
const x3::rule<struct BodyId> body = "an atom or a constraint";

const auto type_name_def = leaf(Is::TypeName, kQualifiedName);
const auto arguments_def = kOpen > -list_of(value) > kCloseList;

const auto kPrefixes = *leaf(Is::Prefix, Token(lit('-') | word_of({"bnot", "lnot"}), "an operator"));
const auto value_def = node(Is::Chain, kPrefixes >> operand >> *(leaf(Is::Infix, kInfix) > kPrefixes > operand));

// `min(a, b)` is a functor, and `min (a + b) : …` an aggregate.
const auto kFunctor =
    label(Token(kFunctorWord, "a functor")) | (label(keyword({"min", "max"})) >> &Parentheses{{}, true});
const auto kAggregate = label(Token(kAggregateWord, "an aggregate")) > node(Is::List, -value) > kColon > aggregate_body
                        > node(Is::List, x3::eps);
const auto kUserAggregate = label(Token("@@" >> kBlanks >> +kInWord, "an aggregate")) >
                            node(Is::List, value > kColon > value) > kComma > aggregate_body > node(Is::List, x3::eps);
const auto kUserFunctor = label(Token('@' >> kBlanks >> +kInWord, "a functor"));

const auto operand_def =
    leaf(Is::Variable, kName) | leaf(Is::Number, kNumber) | leaf(Is::Text, kString) |
    node(Is::Wildcard, keyword({"_"})) | node(Is::Nil, keyword({"nil"})) | (kOpen > value > kClose) |
    node(Is::Record, kOpenSquare > -list_of(value) > kCloseSquare) |
    node(Is::Branch, sign("$") >> label(kQualifiedName) >> -arguments) | leaf(Is::Functor, sign("$")) |
    node(Is::Cast, keyword({"as"}) > kOpen > value > kComma > type_name > kClose) |
    node(Is::Functor, (kFunctor | kUserFunctor) > arguments) | node(Is::Aggregate, kAggregate | kUserAggregate);

const auto aggregate_body_def = (kOpenBrace > body > kCloseBrace) | node(Is::And, atom);

const auto atom_def = node(Is::Atom, label(kQualifiedName) > arguments);

const auto literal_def =
    (&(kQualifiedName >> kOpen) >> atom) | node(Is::Not, sign("!") > literal) |
    (!(Parentheses{} >> (kInfix | kComparison)) >> (kOpen > body > kCloseList)) | node(Is::And, keyword({"true"})) |
    node(Is::Or, keyword({"false"})) |
    node(Is::Compare, (label(keyword({"match", "contains"})) > kOpen > value > kComma > value > kClose) |
                          (value > label(kComparison) > value));

const auto conjunction_def = node(Is::And, list_of(literal));
const auto body_def = node(Is::Or, conjunction >> *(sign(";") > conjunction));

BOOST_SPIRIT_DEFINE(value, operand, arguments, aggregate_body, type_name, atom, literal, conjunction, body)

// Items.

const x3::rule<struct ClauseId> clause = "a rule";
const x3::rule<struct WordId> word = "a name";
const x3::rule<struct AttributeId> attribute = "an attribute";
const x3::rule<struct ColumnsId> columns = "'('";
const x3::rule<struct FunctorId> functor = "a functor";
const x3::rule<struct LatticeId> lattice = "a lattice";
const x3::rule<struct OperationId> operation = "`Bottom`, `Top`, `Lub` or `Glb`";
const x3::rule<struct DomainId> domain = "an attribute or '('";
const x3::rule<struct DeclarationId> declaration = "a declaration";
const x3::rule<struct BranchId> branch = "a branch";
const x3::rule<struct TypeDefinitionId> type_definition = "a type, a branch or '['";
const x3::rule<struct TypeDeclarationId> type_declaration = "a type declaration";
const x3::rule<struct OptionId> option = "an option";
const x3::rule<struct OptionValueId> option_value = "a string, a name or a number";
const x3::rule<struct PortId> port = "a directive";
const x3::rule<struct PlanId> plan = "a plan";
const x3::rule<struct ComponentTypeId> component_type = "a component";
const x3::rule<struct ComponentId> component = "a component";
const x3::rule<struct ItemId> item = "a rule or a directive";

const auto plan_def = kNumber > kColon > kOpen > -list_of(kNumber) > kCloseList;
const auto kHeadList = node(Is::List, list_of(atom) >> -(label(sign("<=")) > atom));
const auto clause_def = node(Is::Rule,
                             kHeadList >> ((sign(":-") > body > kEnd) | (node(Is::And, x3::eps) > kEndOfHead))) >>
                        -(directive({".plan"}) > plan > *(kComma > plan));

const auto word_def = leaf(Is::Word, kName);
const auto attribute_def =
    node(Is::Attribute, label(kName) > kColon > type_name > -node(Is::Word, sign("<") > mark('>', "'>'")));
const auto domain_def = node(Is::List, word | (kOpen > word > *(kComma > word) > kCloseList));
// The Atom of `= debug_delta(r)` stands for the attributes until expand_deltas() has made them.
const auto columns_def = (kOpen > -list_of(attribute) > kCloseList) |
                         (kEquals > keyword({"debug_delta"}) > kOpen > leaf(Is::Atom, kQualifiedName) > kClose);
const auto kDeclaredName = leaf(Is::RelationName, kName);
const auto declaration_def = node(Is::Declaration, directive({".decl"}) > kDeclaredName > *(kComma > kDeclaredName) >
                                                       columns > *leaf(Is::Word, Token(kQualifierWord, "a qualifier")) >
                                                       -(keyword({"choice-domain"}) > domain > *(kComma > domain)));

const auto branch_def = node(Is::BranchName, (label(kName) >> kOpenBrace) > -list_of(attribute) > kCloseBrace);
const auto type_definition_def = node(Is::Fields, kOpenSquare > -list_of(attribute) > kCloseSquare) |
                                 node(Is::Branches, branch >> *(kBar > branch)) |
                                 node(Is::Union, type_name >> *(kBar > type_name));
const auto type_declaration_def =
    node(Is::TypeDeclaration, label(directive({".type", ".number_type", ".symbol_type"})) > leaf(Is::TypeName, kName) >
                                  -(node(Is::Subtype, sign("<:") > type_name) | (kEquals > type_definition)));

const Token kAnyWord(+kInWord, "an option");
const auto option_value_def = leaf(Is::Text, kString) | leaf(Is::Word, kAnyWord);
const auto option_def = node(Is::Option, label(kAnyWord) > kEquals > option_value);
const auto kRelationName = leaf(Is::RelationName, kQualifiedName);
const auto port_def =
    node(Is::Directive, label(directive({".input", ".output", ".printsize", ".limitsize"})) > kRelationName >
                            *(kComma > kRelationName) > -(kOpen > -list_of(option) > kCloseList));

const auto component_type_def =
    node(Is::ComponentType, label(kName) >> -(sign("<") > word > *(kComma > word) > mark('>', "',' or '>'")));
const auto component_def =
    node(Is::Component, directive({".comp"}) > component_type > *((kColon | kComma) > component_type) > kOpenBrace >
                            node(Is::List, *item) > mark('}', "a rule, a directive or '}'")) |
    node(Is::Instance, directive({".init"}) > label(kName) > kEquals > component_type) |
    node(Is::Override, directive({".override"}) > label(kName));

const auto kParameter = -(kName >> kColon) >> type_name;
const auto functor_def =
    node(Is::FunctorDeclaration, directive({".functor"}) > label(kName) > kOpen > -(kParameter % kComma) > kCloseList >
                                     kColon > type_name > -leaf(Is::Word, keyword({"stateful"})));
const auto operation_def =
    node(Is::Option, label(keyword({"Bottom", "Top", "Lub", "Glb"})) > Token(lit("->"), "'->'") > value);
const auto lattice_def = node(Is::Lattice, directive({".lattice"}) > type_name > mark('<', "'<>'") > mark('>', "'>'") >
                                               kOpenBrace > operation > *(kComma > operation) > kCloseBrace);
const auto item_def = clause | declaration | port | type_declaration | component | functor | lattice |
                      node(Is::Pragma, directive({".pragma"}) > leaf(Is::Text, kString) > -leaf(Is::Text, kString));

BOOST_SPIRIT_DEFINE(clause, word, attribute, domain, declaration, branch, type_definition, type_declaration, option,
                    option_value, port, plan, component_type, component, item, columns, functor, lattice, operation)

const auto kProgram = *item > Token(x3::eoi, "a rule or a directive");

}  // namespace
}  // namespace grammar

std::vector<Node> parse(std::string_view text, std::uint32_t source, const storage::Guard& guard) {
  namespace x3 = grammar::x3;
  TreeBuilder builder(text, source, guard);
  const char* first = text.data();
  try {
    x3::parse(first, text.data() + text.size(), x3::with<grammar::BuilderTag>(builder)[grammar::kProgram]);
  } catch (const x3::expectation_failure<const char*>& failure) {
    builder.expected(failure.which(), failure.where());
  }
  return builder.finish();
}

}  // namespace associon::query::souffle
