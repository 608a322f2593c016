#include "tests/oracle/writer.hpp"

namespace oracle {

// The name of a relation that an expression may read. A name's relations are all of one level.
std::string Writer::map_name() { return relation(scope_.denies).name; }

std::string Writer::arithmetic(const Texts& bound, int depth) {
  const auto operand = [&] {
    if (depth > 0 && dice_.percent(25)) return "(" + arithmetic(bound, depth - 1) + ")";
    // Two names joined by `-` are refused.
    return bound.empty() || dice_.percent(30) ? std::to_string(dice_.between(-1, 4)) : dice_.pick(bound);
  };
  switch (dice_.below(8)) {
    case 0:
      return join({dice_.pick({"min(", "max("}), operand(), ", ", operand(), ")"});
    case 1:
      return join({"abs(", operand(), " - ", operand(), ")"});
    case 2:
    case 3:
      return join({"(", operand(), dice_.pick({" + ", " * "}), operand(), ") mod 5"});
    default:
      return join({operand(), dice_.pick({"+", "+", "-", "*", "div", "mod"}), operand()}, " ");
  }
}

std::string Writer::inner_body(Texts& bound, int depth) {
  const Scope outer = scope_;
  const bool branches = dice_.percent(15);
  // Locals have numbers from 10 up.
  const Texts unused = std::exchange(unused_, {});
  scope_ = {.reads = outer.denies, .denies = outer.denies, .wildcards = outer.wildcards && !branches};
  Texts parts = {branches ? either(bound, 1) : term(bound)};
  if (dice_.percent(30)) parts.push_back(term(bound));
  if (depth > 0 && dice_.percent(12)) parts.push_back(binder(bound, depth - 1));
  if (dice_.percent(35)) parts.push_back(dice_.percent(50) ? comparison(bound) : "non " + absence(bound));
  dice_.shuffle(parts);
  scope_ = outer;
  unused_ = unused;
  return join(parts, " and ");
}

std::string Writer::aggregate(const Texts& bound, int depth) {
  Texts inner = bound;
  const std::string body = inner_body(inner, depth);
  if (dice_.percent(35)) return "count{" + body + "}";
  const std::string value = dice_.percent(20) ? arithmetic(inner, 0) : inner.empty() ? "1" : inner.back();
  return join({dice_.pick({"sum{", "min{", "max{"}), value, " : ", body, "}"});
}

std::string Writer::collection(const Texts& bound, int depth) {
  switch (dice_.below(depth > 0 ? 8 : 5)) {
    case 0:
      return join({"range(", std::to_string(dice_.below(2)), ", ",
                   bound.empty() || dice_.percent(60) ? "4" : join({"min(", dice_.pick(bound), ", 6)"}), ")"});
    case 1:
      return join({"{", known(bound), ", ", known(bound), "}"});
    case 2:
    case 3:
    case 4:
      return join({map_name(), "{", known(bound), "}"});
    case 5:
      return join({map_name(), "[", collection(bound, depth - 1), "]"});
    case 6:
      return join(
          {"(", collection(bound, depth - 1), dice_.pick({" + ", " * ", " - "}), collection(bound, depth - 1), ")"});
    default: {
      Texts inner = bound;
      const std::string body = inner_body(inner, depth - 1);
      return join({"{", known(inner), " : ", body, "}"});
    }
  }
}

std::string Writer::expression(const Texts& bound, int depth) {
  switch (dice_.below(12)) {
    case 0:
      return join({"<", known(bound), ", ", known(bound), ">"});
    case 1:
      return join({map_name(), "(", known(bound), ")"});
    case 2:
      return dice_.percent(40) ? "#" + map_name() : "#" + collection(bound, depth);
    case 3:
      return join({"(if ", comparison(bound), " then ", arithmetic(bound, 0), " else ", known(bound), ")"});
    case 4:
      return collection(bound, depth);
    case 5:
    case 6:
    case 7:
    case 8:
      return aggregate(bound, depth);
    default:
      return arithmetic(bound, 1);
  }
}

std::string Writer::computed_test(const Texts& bound, int depth) {
  switch (dice_.below(8)) {
    case 0:
      return join({known(bound), " in ", dice_.percent(30) ? map_name() : collection(bound, depth)});
    case 1:
      return join({map_name(), "(", known(bound), ")", dice_.pick({" = om", " != om"})});
    case 2:
      return join({"kind(", known(bound), ") = number"});
    case 3:
      return known(bound) + " != 0";
    case 4: {
      Texts inner = bound;
      const std::string local = inner.emplace_back("x" + std::to_string(10 + locals_++));
      inner.push_back(local);
      return join(
          {dice_.pick({"(exists ", "(forall "}), local, " in ", collection(bound, 0), " | ", comparison(inner), ")"});
    }
    default:
      return join({expression(bound, depth), dice_.pick({"!=", "<", "<=", ">", ">="}), known(bound)}, " ");
  }
}

std::string Writer::binder(Texts& bound, int depth) {
  const Texts before = bound;
  if (dice_.percent(60)) return join({fresh(bound), " = ", expression(before, depth)});
  const std::string member =
      dice_.percent(25) ? join({"<", fresh(bound), ", ", dice_.percent(50) ? known(before) : fresh(bound), ">"})
                        : fresh(bound);
  // A generator over a relation or its image may be recursive.
  const std::string map = relation(scope_.reads).name;
  return join({member, " in ",
               dice_.percent(50)   ? collection(before, depth)
               : dice_.percent(40) ? map
                                   : join({map, "{", known(before), "}"})});
}

}  // namespace oracle
