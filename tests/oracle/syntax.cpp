#include "tests/oracle/syntax.hpp"

#include <algorithm>
#include <cctype>
#include <optional>
#include <stdexcept>
#include <utility>

namespace oracle {
namespace {

using Is = Node::Is;
using Words = std::initializer_list<const char*>;

bool is_digit(char c) { return std::isdigit(static_cast<unsigned char>(c)) != 0; }
bool is_letter(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }
bool is_numbered(const std::string& word) { return (word[0] == 'x' || word[0] == 'y') && is_digit(word[1]); }

std::vector<std::string> scan(const std::string& text) {
  std::vector<std::string> tokens;
  for (std::size_t at = 0, end = 1; at < text.size(); at = end++) {
    const std::string two = text.substr(at, 2);
    if (two == "=>" || two == "?-" || two == "!=" || two == "<=" || two == ">=") {
      ++end;
    } else if (is_letter(text[at]) || text[at] == '?' || (text[at] == '-' && is_digit(text[end]))) {
      while (is_letter(text[end]) || (text[end] == '.' && is_digit(text[end + 1]))) ++end;
    }
    if (text[at] != ' ') tokens.push_back(text.substr(at, end - at));
  }
  return tokens;
}

Unknowns outside_aggregates(const Node& node) {
  Unknowns found;
  if (node.is == Is::Unknown && node.word != "?") found.set(node.slot);
  if (node.is == Is::Aggregate) return found;
  for (const Node& part : node.parts) found |= outside_aggregates(part);
  return found;
}

void find_uses(Node& node, const Unknowns& scope) {
  const Unknowns inner = node.is == Is::Aggregate ? scope | outside_aggregates(node.parts[1]) : scope;
  if (node.is == Is::Unknown) node.uses = outside_aggregates(node);
  for (Node& part : node.parts) {
    find_uses(part, inner);
    node.uses |= part.uses & scope;
  }
}

bool is_known(const Node& node, const Unknowns& bound) { return (node.uses & ~bound).none(); }

bool can_match(const Node& pattern, const Unknowns& bound) {
  if (pattern.is != Is::Tuple && pattern.is != Is::Term) return pattern.is == Is::Unknown || is_known(pattern, bound);
  return std::ranges::all_of(pattern.parts, [&](const Node& part) { return can_match(part, bound); });
}

std::optional<Unknowns> arrange(Node& node, Unknowns bound);

// Terms go before what computes, and among them those that share an unknown with what went before.
std::optional<Unknowns> arrange_conjunction(std::vector<Node>& parts, Unknowns bound) {
  for (auto next = parts.begin(); next != parts.end(); ++next) {
    std::stable_sort(next, parts.end(), [&](const Node& a, const Node& b) {
      const auto rank = [&](const Node& part) { return part.is != Is::Term ? 2 : (part.uses & bound).none() ? 1 : 0; };
      return rank(a) < rank(b);
    });
    std::optional<Unknowns> after;
    const auto ready = std::find_if(next, parts.end(), [&](Node& part) { return (after = arrange(part, bound)); });
    if (!after) return std::nullopt;
    bound = *after;
    std::rotate(next, ready, ready + 1);
  }
  return bound;
}

// Orders the conjunctions within the node. Returns what is bound after it, if it can be evaluated.
std::optional<Unknowns> arrange(Node& node, Unknowns bound) {
  if (node.is == Is::And) return arrange_conjunction(node.parts, bound);
  if (node.is == Is::Or) {
    Unknowns common = ~Unknowns();
    for (Node& branch : node.parts) {
      const std::optional<Unknowns> after = arrange(branch, bound);
      if (!after) return std::nullopt;
      common &= *after;
    }
    return common;
  }
  if (node.word == "=" && !is_known(node.parts[1], bound)) std::swap(node.parts[0], node.parts[1]);
  const bool ready = node.is == Is::In || node.word == "="
                         ? can_match(node.parts[0], bound) && is_known(node.parts[1], bound)
                     : node.is == Is::Term ? can_match(node, bound)
                                           : is_known(node, bound);
  if (!ready) return std::nullopt;
  for (Node& part : node.parts) arrange(part, bound | node.uses);
  return bound | node.uses;
}

class Parser {
 public:
  explicit Parser(const std::string& text) : tokens_(scan(text)) {}

  std::vector<Statement> sentence() {
    std::vector<Statement> all{statement()};
    while (take(";")) all.push_back(statement());
    expect(".");
    return all;
  }

 private:
  const std::string& next() const { return tokens_.at(at_); }
  bool next_is(Words words) const { return std::ranges::count(words, next()) > 0; }
  std::string pop() { return tokens_.at(at_++); }
  bool take(const char* token) { return next() == token && ++at_ > 0; }
  void expect(const char* token) {
    if (!take(token)) throw std::logic_error("the naive parser expects " + std::string(token) + " for " + next());
  }

  Statement statement() {
    if (take("?-")) return {Statement::Is::Query, "", {finish({.left = formula()})}};
    if (next_is({"rule", "trigger"})) {
      Statement defined{pop() == "rule" ? Statement::Is::Rule : Statement::Is::Trigger, pop()};
      expect(":");
      defined.members.push_back(implication());
      return defined;
    }
    if (!take("closure")) return {.members = {implication()}};
    expect("{");
    Statement closure{.members = {implication()}};
    while (take(";")) closure.members.push_back(implication());
    expect("}");
    return closure;
  }

  Implication implication() {
    Implication made;
    Node right = formula();
    if (take("=>")) made.left = std::exchange(right, formula());
    for (Node& part : right.is == Is::And ? right.parts : (right.parts = {Node(right)})) {
      Effect effect{part.is == Is::Non ? part.parts[0] : part, part.is == Is::Non};
      if (effect.term.parts.empty()) continue;
      Node& last = effect.term.parts.back();
      if (last.word == "least" || last.word == "greatest") effect.best = std::exchange(last, Node(last.parts[0])).word;
      made.right.push_back(std::move(effect));
    }
    return finish(std::move(made));
  }

  Implication finish(Implication made) {
    const Unknowns scope = outside_aggregates(made.left);
    find_uses(made.left, scope);
    const std::optional<Unknowns> bound = arrange(made.left, {});
    if (!bound) throw Refused{};
    for (Effect& effect : made.right) {
      find_uses(effect.term, scope);
      arrange(effect.term, *bound);
    }
    for (std::size_t slot = 0; slot < unknowns_.size(); ++slot) {
      if (bound->test(slot)) made.order.push_back({slot, unknowns_[slot][0] == 'y'});
    }
    std::ranges::stable_sort(made.order, {}, [&](const Column& column) {
      return is_numbered(unknowns_[column.slot]) ? std::stoi(unknowns_[column.slot].substr(1)) : -1;
    });
    made.slots = std::exchange(unknowns_, {}).size();
    return made;
  }

  Node joined(Is is, const char* word, Node (Parser::*operand)()) {
    Node all{is, "", {(this->*operand)()}};
    while (take(word)) all.parts.push_back((this->*operand)());
    return all.parts.size() == 1 ? all.parts[0] : all;
  }

  Node chain(Words operators, Node (Parser::*operand)()) {
    Node left = (this->*operand)();
    while (next_is(operators)) left = {Is::Operation, pop(), {left, (this->*operand)()}};
    return left;
  }

  Node formula() { return joined(Is::Or, "or", &Parser::conjunction); }
  Node conjunction() { return joined(Is::And, "and", &Parser::negation); }
  Node sum() { return chain({"+", "-"}, &Parser::product); }
  Node product() { return chain({"*", "div", "mod"}, &Parser::primary); }

  Node negation() {
    if (take("non")) return {Is::Non, "", {negation()}};
    Node left = sum();
    if (take("in")) return {Is::In, "", {left, collection(&Parser::sum)}};
    if (next_is({"=", "!=", "<", "<=", ">", ">="})) return {Is::Comparison, pop(), {left, sum()}};
    return left;
  }

  // Where a bare name stands for its relation.
  Node collection(Node (Parser::*operand)()) {
    Node node = (this->*operand)();
    if (node.is == Is::Constant && node.value->kind == Kind::Name) node.is = Is::Relation;
    return node;
  }

  std::vector<Node> list(const char* close, Node (Parser::*item)()) {
    std::vector<Node> items;
    while (!take(close)) {
      if (!items.empty()) expect(",");
      items.push_back((this->*item)());
    }
    return items;
  }

  Node closed(Node node, const char* close) {
    expect(close);
    return node;
  }

  Node primary() {
    const std::string token = pop();
    if (token == "(") return parenthesised();
    if (token == "<") return {Is::Tuple, "<", list(">", &Parser::sum)};
    if (token == "{") return braced();
    if (token == "#") return {Is::Operation, token, {collection(&Parser::primary)}};
    if (token == "least" || token == "greatest") return {Is::Operation, token, {sum()}};
    if (token == "if") return {Is::If, "", {closed(formula(), "then"), closed(sum(), "else"), sum()}};
    if (token == "exists" || token == "forall") return quantifier(token == "exists");
    if (token == "om") return {.is = Is::Constant, .value = om()};
    if (token[0] == '?' || is_numbered(token)) return unknown(token);
    if (is_digit(token[0]) || token[0] == '-') return {.is = Is::Constant, .value = number(std::stold(token))};
    return after_word(token);
  }

  Node parenthesised() {
    std::vector<Node> parts = list(")", &Parser::formula);
    if (parts.empty()) return {};
    if (parts.size() == 1 && parts[0].is != Is::Constant && parts[0].is != Is::Unknown) return parts[0];
    return {Is::Term, "", std::move(parts)};
  }

  Node braced() {
    if (take("}")) return {Is::Operation, "{"};
    const std::size_t start = at_;
    Node first = formula();
    if (take(":")) return {Is::Aggregate, "{", {first, closed(formula(), "}")}};
    if (take("|")) return {Is::Aggregate, "{", {first.parts[0], {Is::And, "", {first, closed(formula(), "}")}}}};
    at_ = start;
    return {Is::Operation, "{", list("}", &Parser::sum)};
  }

  static Node count(const Node& body) {
    return {Is::Aggregate, "sum", {{.is = Is::Constant, .value = number(1)}, body}};
  }

  Node quantifier(bool exists) {
    Node body{Is::And, "", {closed(negation(), "|"), formula()}};
    if (!exists) body.parts[1] = {Is::Non, "", {body.parts[1]}};
    return {Is::Comparison, exists ? "!=" : "<=", {count(body), {.is = Is::Constant, .value = number(0)}}};
  }

  Node unknown(const std::string& word) {
    auto found = word == "?" ? unknowns_.end() : std::ranges::find(unknowns_, word);
    if (found == unknowns_.end()) found = unknowns_.insert(found, word);
    return {.is = Is::Unknown, .word = word, .slot = static_cast<std::size_t>(found - unknowns_.begin())};
  }

  Node after_word(const std::string& word) {
    const auto among = [&](Words words) { return std::ranges::count(words, word) > 0; };
    if (word == "count" && take("{")) return count(closed(formula(), "}"));
    if (among({"sum", "min", "max"}) && take("{")) {
      return {Is::Aggregate, word, {closed(sum(), ":"), closed(formula(), "}")}};
    }
    if (among({"min", "max", "abs", "kind", "range"}) && take("(")) {
      return {Is::Operation, word, list(")", &Parser::sum)};
    }
    if (!next_is({"{", "(", "["})) return {.is = Is::Constant, .value = name(word)};
    const std::string open = pop();
    const char* close = open == "{" ? "}" : open == "(" ? ")" : "]";
    return {Is::Image, open, {{.is = Is::Relation, .value = name(word)}, closed(sum(), close)}};
  }

  std::vector<std::string> tokens_;
  std::size_t at_ = 0;
  std::vector<std::string> unknowns_;  // of the statement in hand, by slot
};

}  // namespace

std::vector<Statement> parse_sentence(const std::string& text) { return Parser(text).sentence(); }

}  // namespace oracle
