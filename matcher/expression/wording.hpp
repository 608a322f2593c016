#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "matcher/form/form.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::matcher {

// Of an operator that stands between its operands; otherwise empty.
std::string_view symbol_of(Op op);
// Of an aggregate.
std::string_view name_of(Op op);
std::string_view name_of(storage::Kind kind);

// Writes parts of the rule form as they could be typed. An unknown is written as its value, if it has one in
// `bindings` other than om, and otherwise by its name.
class Wording {
 public:
  Wording(const storage::Dictionary& dictionary, const Query& query, std::span<const Id> bindings = {})
      : dictionary_(dictionary), query_(query), bindings_(bindings) {}

  std::string of(Operand operand) const;
  std::string of(const Expression& expression) const;
  std::string of(const Term& term) const;
  std::string of(const Literal& literal) const;
  std::string of(const Body& body) const;
  // Joins the literals by `and`. Of the `locals`, those that lowering made are written as the pattern or expression
  // that they stand for, or as `?`.
  std::string of(std::vector<const Literal*> literals, std::span<const Unknown> locals) const;

 private:
  std::string stand_in(Unknown unknown) const;
  std::string nested(const Expression& expression, int tightness) const;
  std::string list(std::span<const Expression> expressions) const;
  std::string list(std::span<const Operand> operands) const;
  std::string infix(const Expression& expression) const;
  std::string image(const Expression& expression, char open, char close) const;
  std::string aggregate(const Expression& expression) const;
  std::string map(const Expression& expression) const;

  const storage::Dictionary& dictionary_;
  const Query& query_;
  std::span<const Id> bindings_;
  std::map<Unknown, const Literal*> stand_ins_;  // a Bind or an Unpack; null for `?`
};

}  // namespace associon::matcher
