#pragma once

#include <optional>
#include <vector>

#include "matcher/plan/clause.hpp"
#include "matcher/plan/value_index.hpp"
#include "matcher/rewrite/isolate.hpp"

namespace associon::matcher {

// Says that only the solution with the least or greatest value of an unknown is wanted.
struct Extreme {
  Unknown unknown = 0;
  bool greatest = false;
  // What is added to it or taken from it in the aggregate's value. That keeps the order only for moderate numbers.
  std::optional<Expression> offset;
};
std::optional<Extreme> extreme_of(const Expression& aggregate);

// A search of a slot by the conditions that tie it to what is bound: equal computed keys, parts of tuples, and limits.
// Outside the shapes, its expressions are over bound unknowns.
struct Seek {
  // The shape's order or reach, under the layers, compares with `target`.
  struct Limit {
    bool on_reach = false;
    Op op = Op::Equal;  // In: the name starts with the target; NotEqual: the target only has to be a moderate number
    Expression target;
    std::optional<Expression> length;  // of that start, which must not fail
    bool numeric = false;              // it is worked out by arithmetic, which there has to be if there are layers
    std::vector<Layer::Is> layers;
    std::vector<Expression> operands;  // of the layers that have one
  };
  struct Way {
    IndexShape shape;
    std::vector<Expression> keys;
    std::vector<Limit> limits;
    // Of n rows that agree in the bound columns, about factor * n^exponent are found.
    double factor = 1;
    double exponent = 1;
    std::optional<double> demand;
    const ValueIndex* index = nullptr;  // set by link(), and valid for one epoch
  };

  std::vector<Way> ways;    // one for each side of an `or`, all with the same columns
  Bits conditions;          // those that it searches by
  bool covers = true;       // whether it reads all that the slot says; otherwise it only binds some of its unknowns
  bool by_extreme = false;  // whether the rows come in the order of the Extreme, best first
  bool descends = false;
  bool repeats = false;  // whether the index has a column that the slot passes over
  bool fixed = false;    // whether it goes by constants alone, and so pays only if other plans ask for it too
};

// The searches worth pricing. `open` are the numbers of the conditions that have yet to be evaluated.
std::vector<Seek> find_seeks(const storage::Dictionary& dictionary, const Clause& clause, const Slot& slot,
                             const Bits& bound, const Bits& open, const std::optional<Extreme>& extreme);

// Whether it is a Test or Bind that depends on its unknowns alone, and may be evaluated ahead of its time.
bool is_formula(const Literal& literal);
bool is_formula(const Expression& expression);

}  // namespace associon::matcher
