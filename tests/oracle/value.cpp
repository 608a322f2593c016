#include "tests/oracle/value.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <sstream>
#include <stdexcept>
#include <tuple>

namespace oracle {
namespace {

constexpr std::size_t kLongest = 200;

Value intern(Datum datum) {
  const auto less = [](const Datum& a, const Datum& b) {
    return std::tie(a.kind, a.number, a.name, a.parts) < std::tie(b.kind, b.number, b.name, b.parts);
  };
  static std::set<Datum, decltype(less)> all;
  return &*all.insert(std::move(datum)).first;
}

// A recursion that builds ever larger values has to end somewhere.
Value bounded(Value value) {
  if (text(value).size() > kLongest) throw Unspecified{};
  return value;
}

Value checked(long double result) { return result >= -0x1p63L && result < 0x1p63L ? number(result) : failed(); }

Value arithmetic(const std::string& operation, long double a, long double b) {
  if (a != std::trunc(a) || b != std::trunc(b)) throw Unspecified{};
  if (operation == "+") return checked(a + b);
  if (operation == "-") return checked(a - b);
  if (operation == "*") return checked(a * b);
  if (operation == "range") {
    if (b - a > kLongest) throw Unspecified{};
    Row members;
    for (int step = 0; a + step < b; ++step) members.push_back(number(a + step));
    return set(members);
  }
  if (b == 0) return failed();
  const long double rest = std::fmod(a, b);
  return checked(operation == "mod" ? rest : (a - rest) / b);
}

Value combine(const std::string& operation, Value a, Value b) {
  if (a->kind != b->kind) return failed();
  if (a->kind == Kind::Number) return arithmetic(operation, a->number, b->number);
  Row parts = a->parts;
  if (operation == "+") {
    parts.insert(parts.end(), b->parts.begin(), b->parts.end());
    return bounded(a->kind == Kind::Name ? name(a->name + b->name) : a->kind == Kind::Set ? set(parts) : tuple(parts));
  }
  if (a->kind != Kind::Set || (operation != "*" && operation != "-")) return failed();
  std::erase_if(parts, [&](Value part) { return (std::ranges::count(b->parts, part) > 0) == (operation == "-"); });
  return set(parts);
}

Value unary(const std::string& operation, Value a) {
  if (operation == "kind") return name(std::array{"number", "name", "tuple", "set"}.at(static_cast<int>(a->kind)));
  if (operation == "abs") return a->kind == Kind::Number ? checked(std::abs(a->number)) : failed();
  if (operation == "#") return a->kind == Kind::Number ? failed() : number(a->name.size() + a->parts.size());
  throw std::logic_error("the naive evaluator lacks " + operation);
}

}  // namespace

Value number(long double number) { return intern({.kind = Kind::Number, .number = number + 0}); }
Value name(const std::string& text) { return intern({.kind = Kind::Name, .name = text}); }

Value om() {
  static const Value value = intern({.kind = Kind::Om});
  return value;
}

Value failed() {
  static const Value value = intern({.kind = Kind::Failed});
  return value;
}

Value tuple(Row parts) {
  while (!parts.empty() && parts.back() == om()) parts.pop_back();
  return intern({.kind = Kind::Tuple, .parts = std::move(parts)});
}

Value set(Row members) {
  std::erase(members, om());
  std::ranges::sort(members, before);
  members.erase(std::unique(members.begin(), members.end()), members.end());
  return intern({.kind = Kind::Set, .parts = std::move(members)});
}

bool before(Value a, Value b) {
  if (a == b) return false;
  if (a->kind != b->kind) return a->kind < b->kind;
  if (a->kind == Kind::Number) return a->number < b->number;
  return a->kind == Kind::Name ? a->name < b->name : row_before(a->parts, b->parts);
}

bool row_before(const Row& a, const Row& b) { return std::ranges::lexicographical_compare(a, b, before); }

std::string text(Value value) {
  if (value->kind == Kind::Name) return value->name;
  if (value->kind == Kind::Tuple) return "<" + text(value->parts) + ">";
  if (value->kind == Kind::Set) return "{" + text(value->parts) + "}";
  if (value->kind != Kind::Number) return "om";
  std::ostringstream digits;
  digits.precision(20);
  digits << value->number;
  return digits.str();
}

std::string text(const Row& row) {
  std::string all;
  for (const Value value : row) all += (all.empty() ? "" : ", ") + text(value);
  return all;
}

Value compute(const std::string& operation, const Row& operands) {
  if (std::ranges::count(operands, failed()) > 0) return failed();
  if (operation == "<") return bounded(tuple(operands));
  if (operation == "{") return bounded(set(operands));
  if (std::ranges::count(operands, om()) > 0) return operation == "kind" ? om() : failed();
  if (operation == "min") return std::ranges::min(operands, before);
  if (operation == "max") return std::ranges::max(operands, before);
  return operands.size() == 1 ? unary(operation, operands[0]) : combine(operation, operands[0], operands[1]);
}

bool compare(const std::string& comparison, Value left, Value right) {
  if (left == om() || right == om()) return false;
  if (comparison == "=") return left == right;
  if (comparison == "!=") return left != right;
  if (left->kind != right->kind) return false;
  if (left == right) return comparison.ends_with('=');
  return before(left, right) == comparison.starts_with('<');
}

}  // namespace oracle
