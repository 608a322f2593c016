#pragma once

#include "tests/oracle/dice.hpp"

namespace oracle {

// Writes random sentences over a few small relations. The relations have levels, so that most rules are stratified.
class Writer {
 public:
  // Most values are numbers up to `greatest`.
  Writer(Dice& dice, bool expressions, int greatest);

  // Each is a statement, or several joined by `;`.
  std::string facts(int count);
  std::string change();
  std::string statement();
  std::string growing_statement();
  std::string closure();
  std::string query();
  std::string rule();
  std::string constraint();

 private:
  struct Relation {
    std::string name;
    int arity = 0;
    int level = 0;
    std::string best;
  };
  // What the statement in hand may use.
  struct Scope {
    int reads = 0;   // the highest level of a positive term
    int denies = 0;  // and of one under `non` or in an expression
    bool chooses = false;
    bool any_name = false;
    bool branch_locals = false;
    bool wildcards = true;
  };

  void begin(const Scope& scope);
  Relation relation(int level);
  std::string constant();
  std::string fresh(Texts& bound);
  std::string known(const Texts& bound);
  std::string component(Texts& bound, const Texts& before);
  std::string term(Texts& bound);
  std::string absence(const Texts& bound);
  std::string comparison(const Texts& bound);
  std::string filter(const Texts& bound, int depth);
  std::string either(Texts& bound, int depth);
  std::string conjunction(Texts& bound, int depth);
  std::string creation(const Relation& target, const Texts& bound);
  std::string removal(const Texts& bound);
  std::string right_side(const Texts& bound, bool removes);
  std::string best_recursion(const Relation& target);
  std::string linear_recursion(const Relation& target);

  // In writer_expressions.cpp.
  std::string arithmetic(const Texts& bound, int depth);
  std::string collection(const Texts& bound, int depth);
  std::string aggregate(const Texts& bound, int depth);
  std::string inner_body(Texts& bound, int depth);
  std::string expression(const Texts& bound, int depth);
  std::string computed_test(const Texts& bound, int depth);
  std::string binder(Texts& bound, int depth);
  std::string map_name();

  Dice& dice_;
  bool expressions_;
  Texts values_;
  std::vector<Relation> relations_;
  Scope scope_;
  Texts unused_;  // unknowns
  int locals_ = 0;
  Texts terms_;  // the positive ones of the left side
};

}  // namespace oracle
