#pragma once

#include <cstdint>
#include <string>
#include <vector>

// The naive evaluator and its users. It follows the language's definition and shares no code with the engine.
namespace oracle {

// Failed is the result of an operation that is an error.
enum class Kind : std::uint8_t { Number, Name, Tuple, Set, Om, Failed };

struct Datum;
// Equal values are one pointer. Null is an unknown without a value.
using Value = const Datum*;
using Row = std::vector<Value>;

struct Datum {
  Kind kind = Kind::Om;
  long double number = 0;  // holds every 64-bit integer and every double
  std::string name;
  Row parts;
};

// The language does not say what happens, or finding out would take too long. The sentence is left out of the case.
struct Unspecified {};
// The sentence is an error.
struct Refused {};

Value number(long double number);
Value name(const std::string& text);
Value tuple(Row parts);
Value set(Row members);
Value om();
Value failed();

// The order of the language.
bool before(Value a, Value b);
bool row_before(const Row& a, const Row& b);
std::string text(Value value);
std::string text(const Row& row);

// An operator or a built-in function.
Value compute(const std::string& operation, const Row& operands);
bool compare(const std::string& comparison, Value left, Value right);

}  // namespace oracle
