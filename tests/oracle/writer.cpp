#include "tests/oracle/writer.hpp"

#include <algorithm>

// Operands are gathered in braces, which are evaluated in order, so that a seed means the same under every compiler.
namespace oracle {
namespace {

constexpr int kTop = 3;

std::string parenthesise(const Texts& parts, const std::string& separator = ", ") {
  return "(" + join(parts, separator) + ")";
}

}  // namespace

Writer::Writer(Dice& dice, bool expressions, int greatest) : dice_(dice), expressions_(expressions) {
  Texts odd = {"-1", "-7", "40", "70000", "a", "b", "p", "e", "4000000000", "<1, 2>", "<0, <1, a>>", "{1, 2}"};
  odd.emplace_back(expressions ? "9223372036854775807" : "2.5");
  for (int i = greatest; i >= 0; --i) values_.push_back(std::to_string(i));
  for (int i = dice.percent(expressions ? 65 : 30) ? 0 : dice.between(1, 3); i > 0; --i)
    values_.push_back(dice.pick(odd));
  relations_ = {{"e", 2, 0}, {"a", 1, 0}, {"t", 3, 0}, {"p", 2, 1}, {"q", 2, 2}, {"r", 1, kTop}};
  const std::vector<Relation> others = {{"f", 2, 0}, {"on", 0, 0}, {"e", 1, 0}, {"e", 3, 0}, {"b", 1, 1},   {"p", 3, 1},
                                        {"u", 0, 1}, {"s", 2, 1},  {"w", 3, 2}, {"c", 1, 2}, {"z", 0, kTop}};
  for (const Relation& other : others) {
    if (dice.percent(35)) relations_.push_back(other);
  }
  if (expressions) relations_.push_back({"lo", dice.between(1, 3), 1, "least"});
  if (expressions) relations_.push_back({"hi", 2, 2, "greatest"});
}

void Writer::begin(const Scope& scope) {
  scope_ = scope;
  locals_ = 0;
  terms_.clear();
  unused_.clear();
  for (int i = 0; i < 9; ++i) {
    unused_.push_back((scope.chooses && dice_.percent(45) ? "y" : dice_.percent(15) ? "?v" : "x") + std::to_string(i));
  }
  dice_.shuffle(unused_);
}

Writer::Relation Writer::relation(int level) {
  for (;;) {
    Relation found = dice_.pick(relations_);
    // A best value is read only from above, or in the recursions written for it.
    if (found.level <= (found.best.empty() ? level : std::min(level, scope_.denies))) return found;
  }
}

std::string Writer::constant() { return dice_.pick(values_); }

std::string Writer::fresh(Texts& bound) {
  if (unused_.empty()) return bound.emplace_back("x" + std::to_string(10 + locals_++));
  bound.push_back(unused_.back());
  unused_.pop_back();
  return bound.back();
}

std::string Writer::known(const Texts& bound) {
  return bound.empty() || dice_.percent(15) ? constant() : dice_.pick(bound);
}

std::string Writer::component(Texts& bound, const Texts& before) {
  if (scope_.wildcards && dice_.percent(12)) return "?";
  if (expressions_ && dice_.percent(4))
    return join({"<", component(bound, before), ", ", component(bound, before), ">"});
  if (dice_.percent(before.empty() ? 10 : 55)) return known(before);
  return dice_.percent(8) ? known(bound) : fresh(bound);
}

std::string Writer::term(Texts& bound) {
  const Relation read = relation(scope_.reads);
  const Texts before = bound;
  Texts parts = {scope_.any_name && dice_.percent(25)
                     ? (bound.empty() || dice_.percent(70) ? fresh(bound) : dice_.pick(bound))
                     : read.name};
  for (int i = 0; i < read.arity; ++i) parts.push_back(component(bound, before));
  return parenthesise(parts);
}

std::string Writer::absence(const Texts& bound) {
  const Relation read = relation(scope_.denies);
  Texts parts = {scope_.any_name && !bound.empty() && dice_.percent(15) ? dice_.pick(bound) : read.name};
  for (int i = 0; i < read.arity; ++i) {
    const auto operand = [&] { return scope_.wildcards && dice_.percent(20) ? "?" : known(bound); };
    parts.push_back(expressions_ && dice_.percent(5) ? join({"<", operand(), ", ", operand(), ">"}) : operand());
  }
  return parenthesise(parts);
}

std::string Writer::comparison(const Texts& bound) {
  return join({known(bound), dice_.pick({"=", "!=", "!=", "!=", "<", "<=", ">", ">="}), known(bound)}, " ");
}

// It binds nothing.
std::string Writer::filter(const Texts& bound, int depth) {
  if (expressions_ && dice_.percent(40)) return computed_test(bound, depth);
  if (depth == 0 || dice_.percent(70)) return dice_.percent(50) ? comparison(bound) : "non " + absence(bound);
  Texts parts;
  for (int i = dice_.between(2, 3); i > 0; --i)
    parts.push_back(dice_.percent(40) ? absence(bound) : filter(bound, depth - 1));
  return join({dice_.percent(60) ? "non " : "", parenthesise(parts, dice_.percent(50) ? " and " : " or ")});
}

// Every branch binds the same new unknowns, and perhaps some of its own.
std::string Writer::either(Texts& bound, int depth) {
  Texts shared;
  for (int i = dice_.below(3); i > 0; --i) fresh(shared);
  Texts branches;
  for (int i = dice_.percent(8) ? dice_.between(5, 20) : dice_.between(2, 3); i > 0; --i) {
    Texts parts;
    Texts inner = bound;
    for (Texts waiting = shared; parts.empty() || !waiting.empty();) {
      const Relation read = relation(scope_.reads);
      if (!waiting.empty() && dice_.percent(15)) {
        parts.push_back(waiting.back() + " = " + known(inner));
        inner.push_back(waiting.back());
        waiting.pop_back();
        continue;
      }
      Texts components = {read.name};
      for (int column = 0; column < read.arity; ++column) {
        if (!waiting.empty() && dice_.percent(65)) {
          components.push_back(inner.emplace_back(waiting.back()));
          waiting.pop_back();
        } else if (scope_.branch_locals && dice_.percent(25)) {
          components.push_back(inner.emplace_back("x" + std::to_string(10 + locals_++)));
        } else {
          components.push_back(scope_.wildcards && dice_.percent(30) ? "?" : known(inner));
        }
      }
      parts.push_back(parenthesise(components));
    }
    if (dice_.percent(30)) parts.push_back(filter(inner, depth - 1));
    dice_.shuffle(parts);
    dice_.shuffle(shared);
    branches.push_back(join(parts, " and "));
  }
  bound.insert(bound.end(), shared.begin(), shared.end());
  return parenthesise(branches, " or ");
}

std::string Writer::conjunction(Texts& bound, int depth) {
  Texts parts;
  const int generators = dice_.percent(4) ? dice_.between(4, 7) : dice_.pick<int>({0, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3});
  for (int i = 0; i < generators; ++i) {
    parts.push_back(dice_.percent(generators > 3 ? 40 : 14) ? either(bound, depth) : terms_.emplace_back(term(bound)));
  }
  if (dice_.percent(8)) {
    const std::string value = known(bound);
    parts.push_back(fresh(bound) + " = " + value);
  }
  while (expressions_ && dice_.percent(40)) parts.push_back(binder(bound, depth));
  while (parts.empty() || dice_.percent(38)) parts.push_back(filter(bound, depth));
  dice_.shuffle(parts);
  return join(parts, " and ");
}

std::string Writer::creation(const Relation& target, const Texts& bound) {
  Texts parts = {scope_.any_name && !bound.empty() && dice_.percent(10) ? dice_.pick(bound) : target.name};
  for (int i = 0; i < target.arity; ++i) {
    const bool computed = expressions_ && dice_.percent(15);
    parts.push_back(!computed           ? known(bound)
                    : dice_.percent(70) ? arithmetic(bound, 1)
                                        : join({"<", known(bound), ", ", known(bound), ">"}));
  }
  if (!target.best.empty()) parts.back().insert(0, target.best + " ");
  return parenthesise(parts);
}

std::string Writer::removal(const Texts& bound) {
  if (!terms_.empty() && dice_.percent(55)) return "non " + dice_.pick(terms_);
  Texts with_local = bound;
  if (dice_.percent(15)) with_local.insert(with_local.end(), 2, "x" + std::to_string(10 + locals_++));
  return "non " + absence(with_local);
}

std::string Writer::right_side(const Texts& bound, bool removes) {
  Texts parts;
  do {
    const Relation target = relation(kTop);
    // What a best term removes is not settled if it holds and its solution is open all the same.
    if (!target.best.empty()) return creation(target, bound);
    parts.push_back(removes && dice_.percent(35) ? removal(bound) : creation(target, bound));
  } while (dice_.percent(35));
  return join(parts, " and ");
}

std::string Writer::best_recursion(const Relation& target) {
  const bool least = target.best == "least";
  const std::string from = Texts{"", "x0, ", "x4, x0, "}[target.arity - 1];
  const std::string to = Texts{"", "x2, ", "x4, x2, "}[target.arity - 1];
  const std::string step = dice_.pick(
      {"(t, x0, x2, x3)", "(t, x2, x0, x3)", "(e, x0, x2) and x3 = 1", "(e, x0, x2) and non (a, x2) and (e, x2, x3)"});
  const std::string value =
      least ? dice_.pick({"x1 + x3", "x1 + x3", "x1", "max(x1, x3)"}) : dice_.pick({"x1 - x3", "min(x1, x3)", "x1"});
  const std::string limit = !dice_.percent(30) ? "" : least ? " and x1 < 6" : " and x1 >= 0";
  const bool numeric = std::ranges::all_of(
      values_, [](const std::string& text) { return text.size() < 3 && text[0] >= '0' && text[0] <= '9'; });
  return join({"(", target.name, ", ", from, "x1) and ", step, limit, " => (", target.name, ", ", to, target.best, " ",
               numeric ? value : "x1", ")"});
}

// The shapes that the engine splits into a fixpoint for each key, and some that only look like them.
std::string Writer::linear_recursion(const Relation& target) {
  Texts from = {target.name, "x0", "x1", "x2"};
  from.resize(target.arity + 1);
  Texts to = from;
  const int moving = dice_.between(1, target.arity);
  to[moving] = "x3";
  unused_.clear();
  Texts parts = {parenthesise(from), parenthesise({dice_.pick({"e", "e", "e", target.arity == 2 ? target.name : "e"}),
                                                   from[moving], "x3"})};
  if (dice_.percent(35)) parts.push_back(filter({from[moving], "x3", dice_.percent(20) ? "x0" : "x3"}, 1));
  dice_.shuffle(parts);
  return join(parts, " and ") + " => " + parenthesise(to);
}

std::string Writer::facts(int count) {
  Texts all;
  for (int i = 0; i < count; ++i) {
    const Relation target = relation(dice_.percent(80) ? 0 : kTop);
    Texts parts = {target.name};
    for (int column = 0; column < target.arity; ++column) parts.push_back(constant());
    all.push_back(parenthesise(parts));
  }
  return join(all, "; ");
}

std::string Writer::change() {
  Texts all;
  do {
    begin({.denies = dice_.percent(80) ? 0 : kTop, .wildcards = dice_.percent(50)});
    all.push_back(dice_.percent(50) ? facts(1) : "non " + absence({}));
  } while (dice_.percent(55));
  return join(all, "; ");
}

std::string Writer::statement() {
  const bool chooses = dice_.percent(35);
  begin({kTop, kTop, chooses, dice_.percent(12), !chooses});
  if (const Relation target = relation(kTop); target.arity > 0 && dice_.percent(target.best.empty() ? 10 : 50)) {
    return target.best.empty() ? linear_recursion(target) : best_recursion(target);
  }
  Texts bound;
  return join({conjunction(bound, 2), " => ", dice_.percent(2) ? "non ()" : right_side(bound, true)});
}

std::string Writer::growing_statement() {
  begin({kTop, kTop, true});
  Texts bound;
  return join({conjunction(bound, 2), " => ", right_side(bound, false)});
}

std::string Writer::closure() {
  Texts members;
  const bool plain = dice_.percent(40);
  for (int i = dice_.between(2, 4); i > 0; --i) members.push_back(plain ? rule() : statement());
  return "closure { " + join(members, "; ") + " }";
}

std::string Writer::query() {
  begin({kTop, kTop, dice_.percent(25), dice_.percent(15)});
  Texts bound;
  return "?- " + conjunction(bound, 2);
}

std::string Writer::rule() {
  Relation target = dice_.pick(relations_);
  while (target.level == 0) target = dice_.pick(relations_);
  begin({.reads = target.level - (target.best.empty() ? 0 : 1), .denies = target.level - 1, .branch_locals = true});
  if (target.arity > 0 && dice_.percent(target.best.empty() ? 20 : 45)) {
    return target.best.empty() ? linear_recursion(target) : best_recursion(target);
  }
  Texts bound;
  std::string left = conjunction(bound, 2);
  // Now and then, what may be a cycle through `non`.
  if (!expressions_ && dice_.percent(3)) left += " and non (q, ?, ?)";
  std::string right = creation(target, bound);
  const Relation second = dice_.pick(relations_);
  if (second.level >= target.level && second.best.empty() && target.best.empty() && dice_.percent(20)) {
    right += " and " + creation(second, bound);
  }
  return left + " => " + right;
}

std::string Writer::constraint() {
  begin({kTop, kTop});
  Texts bound;
  return join({term(bound), " and ", conjunction(bound, 1), " => non ()"});
}

}  // namespace oracle
