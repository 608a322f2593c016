#include "query/souffle/functors/functors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <limits>
#include <map>

#include "matcher/expression/primitive.hpp"
#include "query/souffle/functors/numerals.hpp"
#include "query/souffle/functors/operands.hpp"
#include "query/souffle/functors/patterns.hpp"

namespace associon::query::souffle {
namespace {

using matcher::Call;
using matcher::Scalar;
using Apply = Scalar (*)(Call&);

template <class T>
constexpr Sort kSortOf = std::is_same_v<T, Signed>     ? Sort::Signed
                         : std::is_same_v<T, Unsigned> ? Sort::Unsigned
                         : std::is_same_v<T, Float>    ? Sort::Float
                                                       : Sort::Symbol;

Scalar fail(Call& call, std::string cause) {
  if (call.failure.empty()) call.failure = std::move(cause);
  return {};
}

Scalar truth(bool holds) { return Scalar::of_integer(holds ? 1 : 0); }

// Integers wrap because they are worked on unsigned.
template <class T>
using Wrapping = std::conditional_t<std::is_integral_v<T>, Unsigned, T>;

template <class Operation>
struct Binary {
  template <class T>
  static Scalar apply(Call& call) {
    return result(call,
                  static_cast<T>(Operation()(Wrapping<T>(operand<T>(call, 0)), Wrapping<T>(operand<T>(call, 1)))));
  }
};

template <class Operation>
struct Unary {
  template <class T>
  static Scalar apply(Call& call) {
    return result(call, static_cast<T>(Operation()(Wrapping<T>(operand<T>(call, 0)))));
  }
};

constexpr Unsigned kShiftMask = 63;
using ShiftLeft = decltype([](Unsigned a, Unsigned b) { return a << (b & kShiftMask); });
using ShiftInZeros = decltype([](Unsigned a, Unsigned b) { return a >> (b & kShiftMask); });
using ExclusiveOr = decltype([](Unsigned a, Unsigned b) { return (a != 0) != (b != 0); });

struct ShiftRight {
  template <class T>
  static Scalar apply(Call& call) {
    return result(call, operand<T>(call, 0) >> (operand<T>(call, 1) & kShiftMask));
  }
};

template <bool Remainder>
struct Divide {
  template <class T>
  static Scalar apply(Call& call) {
    const T dividend = operand<T>(call, 0);
    const T divisor = operand<T>(call, 1);
    if constexpr (std::is_integral_v<T>) {
      if (divisor == 0) return fail(call, "division by zero");
      // The least number over -1 would trap.
      if (std::is_signed_v<T> && divisor == T(-1)) return result(call, T(Remainder ? 0 : 0 - Unsigned(dividend)));
      return result(call, Remainder ? dividend % divisor : dividend / divisor);
    } else {
      return result(call, dividend / divisor);
    }
  }
};

struct Power {
  template <class T>
  static Scalar apply(Call& call) {
    const T base = operand<T>(call, 0);
    const T exponent = operand<T>(call, 1);
    if constexpr (std::is_same_v<T, Float>) {
      return result(call, std::pow(base, exponent));
    } else {
      if (std::cmp_less(exponent, 0) && base != 1 && base != T(-1)) {
        return base == 0 ? fail(call, "division by zero") : result(call, T{0});
      }
      Unsigned power = 1;
      for (Unsigned square = base, rest = exponent; rest != 0; square *= square, rest >>= 1) {
        if ((rest & 1) != 0) power *= square;
      }
      return result(call, static_cast<T>(power));
    }
  }
};

template <class Better>
struct Best {
  template <class T>
  static Scalar apply(Call& call) {
    std::size_t best = 0;
    for (std::size_t i = 1; i < call.operands.size(); ++i) {
      if (Better()(operand<T>(call, i), operand<T>(call, best))) best = i;
    }
    return call.operands[best];
  }
};

template <class Order>
Scalar compare_floats(Call& call) {
  return truth(Order()(operand<Float>(call, 0), operand<Float>(call, 1)));
}

// Out of range, it gives the nearest integer, and 0 for NaN.
template <class Integer>
Integer truncate(Float value) {
  if (std::is_unsigned_v<Integer> && value < 0) return static_cast<Integer>(truncate<Signed>(value));
  constexpr Integer kLeast = std::numeric_limits<Integer>::min();
  constexpr Integer kGreatest = std::numeric_limits<Integer>::max();
  if (std::isnan(value)) return 0;
  if (value >= static_cast<Float>(kGreatest)) return kGreatest;
  return value <= static_cast<Float>(kLeast) ? kLeast : static_cast<Integer>(value);
}

template <class To>
struct Convert {
  template <class From>
  static Scalar apply(Call& call) {
    const From value = operand<From>(call, 0);
    if constexpr (std::is_same_v<From, To>) {
      return call.operands[0];
    } else if constexpr (std::is_same_v<To, Symbol>) {
      return result(call,
                    Symbol(std::is_same_v<From, Float> ? fmt::format("{:f}", Float(value)) : fmt::to_string(value)));
    } else if constexpr (std::is_same_v<From, Symbol>) {
      Symbol rest = value;
      const std::optional<storage::Number> number = take_number(rest, kSortOf<To>);
      if (!number) return fail(call, fmt::format("{:?} does not start with a number of the type asked for", value));
      return result(call, std::visit([](auto held) { return static_cast<To>(held); }, *number));
    } else if constexpr (std::is_same_v<From, Float>) {
      return result(call, truncate<To>(value));
    } else {
      return result(call, static_cast<To>(value));
    }
  }
};

Scalar concatenate(Call& call) {
  std::string text;
  for (std::size_t i = 0; i < call.operands.size(); ++i) text += operand<Symbol>(call, i);
  return result(call, Symbol(text));
}

Scalar length(Call& call) { return Scalar::of_integer(std::ssize(operand<Symbol>(call, 0))); }

// A negative length reaches to the end, and a start outside the text gives the empty symbol.
Scalar substring(Call& call) {
  const auto text = operand<Symbol>(call, 0);
  const Unsigned start = operand<Signed>(call, 1);
  return result(call, text.substr(std::min<Unsigned>(start, text.size()), operand<Signed>(call, 2)));
}

template <bool Wanted>
Scalar contains(Call& call) {
  return truth((operand<Symbol>(call, 1).find(operand<Symbol>(call, 0)) != Symbol::npos) == Wanted);
}

template <bool Wanted>
Scalar match(Call& call) {
  const Pattern& pattern = compile_pattern(operand<Symbol>(call, 0));
  if (pattern.is == Pattern::Is::Unsupported) return fail(call, pattern.fault);
  return truth(pattern.is == Pattern::Is::Usable && pattern.matches(operand<Symbol>(call, 1)) == Wanted);
}

struct Ordinal {
  template <class T>
  static Scalar apply(Call& call) {
    const T value = operand<T>(call, 0);
    if constexpr (std::is_same_v<T, Symbol>) {
      return Scalar::of_integer(call.operands[0].id - storage::kFirstName);
    } else {
      return Scalar::of_integer(std::bit_cast<Signed>(value));
    }
  }
};

// nil is 0.
Scalar record_ordinal(Call& call) {
  const storage::Id id = call.operands[0].to_id(call.dictionary);
  return Scalar::of_integer(storage::kind_of(id) == storage::Kind::Tuple ? id - storage::kFirstTuple + 1 : 0);
}

// The further operands are the names of the type's branches.
Scalar branch_ordinal(Call& call) {
  const storage::Id id = call.operands[0].to_id(call.dictionary);
  const auto names = call.operands.subspan(1);
  const auto position = std::ranges::find(names, id, &Scalar::id) - names.begin();
  return Scalar::of_integer(position + record_ordinal(call).integer);
}

struct FromOrdinal {
  template <class T>
  static Scalar apply(Call& call) {
    const auto ordinal = operand<Signed>(call, 0);
    if constexpr (std::is_same_v<T, Symbol>) {
      const Signed count = call.dictionary.pool_sizes()[static_cast<unsigned>(storage::Pool::Names)];
      if (ordinal < 0 || ordinal >= count) return fail(call, fmt::format("no symbol has the number {}", ordinal));
      return Scalar::of_id(call.dictionary, storage::kFirstName + ordinal);
    } else {
      return result(call, std::bit_cast<T>(ordinal));
    }
  }
};

// A program makes no other sets, so the dictionary numbers these from 0 up. A solution thus keeps its number when the
// rule is run again, even by a later process.
Scalar count_up(Call& call) {
  std::vector<storage::Id> solution;
  for (const Scalar& part : call.operands) solution.push_back(part.to_id(call.dictionary));
  const storage::Id tuple = call.dictionary.tuple(solution);
  return Scalar::of_integer(call.dictionary.set({&tuple, 1}) - storage::kFirstSet);
}

template <class T>
void range(Call& call, absl::FunctionRef<bool(Scalar)> yield) {
  T value = operand<T>(call, 0);
  const T end = operand<T>(call, 1);
  const bool has_step = call.operands.size() == 3;
  const T step = has_step ? operand<T>(call, 2) : T(value <= end ? 1 : -1);
  const bool rising = has_step ? step > 0 : value <= end;
  if (!call.failure.empty() || value == end) return;
  if (step == 0) {
    yield(result(call, value));
    return;
  }
  const auto before = [rising](T a, T b) { return rising ? a < b : a > b; };
  while (before(value, end) && yield(result(call, value))) {
    const auto next = static_cast<T>(Wrapping<T>(value) + Wrapping<T>(step));
    if (!before(value, next)) return;
    value = next;
  }
}

// By sort.
using Forms = std::array<Apply, kSorts>;

template <class Family, class... T>
Forms forms() {
  Forms result{};
  ((result[static_cast<unsigned>(kSortOf<T>)] = &Family::template apply<T>), ...);
  return result;
}

template <class Family>
Forms integral() {
  return forms<Family, Signed, Unsigned>();
}
template <class Family>
Forms numeric() {
  return forms<Family, Signed, Unsigned, Float>();
}
template <class Family>
Forms primitive() {
  return forms<Family, Signed, Unsigned, Float, Symbol>();
}

class Table {
 public:
  Table() {
    add_arithmetic();
    add_bits();
    add_symbols();
    add_conversions();
    add_generators();
    add("<", "nff", {compare_floats<std::less<>>});
    add("<=", "nff", {compare_floats<std::less_equal<>>});
    add(">", "nff", {compare_floats<std::greater<>>});
    add(">=", "nff", {compare_floats<std::greater_equal<>>});
    add("!=", "nff", {compare_floats<std::not_equal_to<>>});
    name_primitives();
  }

  static const std::map<std::string_view, Functor>& functors() {
    static const Table kTable;
    return kTable.functors_;
  }

 private:
  static constexpr std::uint32_t kMany = std::numeric_limits<std::uint32_t>::max();

  Functor& add(std::string_view name, std::string_view signature, const Forms& forms, std::uint32_t most = 0) {
    const std::uint32_t least = signature.size() - 1;
    Functor& functor = functors_[name] = {name, signature, least, std::max(least, most), {}};
    for (unsigned sort = 0; sort < kSorts; ++sort)
      functor.functions[sort] = {name, least, functor.max_operands, forms[sort]};
    return functor;
  }

  void add_arithmetic() {
    Forms plus = numeric<Binary<std::plus<>>>();
    plus[static_cast<unsigned>(Sort::Symbol)] = concatenate;
    add("+", "TTT", plus);
    add("-", "TTT", numeric<Binary<std::minus<>>>());
    add("*", "TTT", numeric<Binary<std::multiplies<>>>());
    add("/", "TTT", numeric<Divide<false>>());
    add("%", "TTT", integral<Divide<true>>());
    add("^", "TTT", numeric<Power>());
    add("negate", "TT", forms<Unary<std::negate<>>, Signed, Float>());
    add("min", "TTT", primitive<Best<std::less<>>>(), kMany);
    add("max", "TTT", primitive<Best<std::greater<>>>(), kMany);
  }

  void add_bits() {
    add("band", "TTT", integral<Binary<std::bit_and<>>>());
    add("bor", "TTT", integral<Binary<std::bit_or<>>>());
    add("bxor", "TTT", integral<Binary<std::bit_xor<>>>());
    add("bnot", "TT", integral<Unary<std::bit_not<>>>());
    add("bshl", "TTT", integral<Binary<ShiftLeft>>());
    add("bshr", "TTT", integral<ShiftRight>());
    add("bshru", "TTT", integral<Binary<ShiftInZeros>>());
    add("land", "TTT", integral<Binary<std::logical_and<>>>());
    add("lor", "TTT", integral<Binary<std::logical_or<>>>());
    add("lxor", "TTT", integral<Binary<ExclusiveOr>>());
    add("lnot", "TT", integral<Unary<std::logical_not<>>>());
  }

  void add_symbols() {
    add("cat", "ss", {concatenate}, kMany);
    add("strlen", "ns", {length});
    add("substr", "ssnn", {substring});
    add("contains", "nss", {contains<true>});
    add("!contains", "nss", {contains<false>});
    add("match", "nss", {match<true>});
    add("!match", "nss", {match<false>});
  }

  void add_conversions() {
    add("to_number", "nT", primitive<Convert<Signed>>());
    add("to_unsigned", "uT", primitive<Convert<Unsigned>>());
    add("to_float", "fT", primitive<Convert<Float>>());
    add("to_string", "sT", primitive<Convert<Symbol>>());
    add("as", "Tn", primitive<FromOrdinal>());
    Forms ordinals = primitive<Ordinal>();
    ordinals[static_cast<unsigned>(Sort::Record)] = record_ordinal;
    ordinals[static_cast<unsigned>(Sort::Algebraic)] = branch_ordinal;
    add("ord", "nT", ordinals).functions.back().max_operands = kMany;
  }

  void add_generators() {
    add("autoinc", "n*", {count_up}, kMany).functions[0].pure = false;
    Functor& ranges = add("range", "TTT", {}, 3);
    ranges.functions[static_cast<unsigned>(Sort::Signed)].generate = range<Signed>;
    ranges.functions[static_cast<unsigned>(Sort::Unsigned)].generate = range<Unsigned>;
    ranges.functions[static_cast<unsigned>(Sort::Float)].generate = range<Float>;
  }

  void name_primitives() {
    using enum matcher::Primitive;
    using Named = std::initializer_list<std::pair<std::string_view, matcher::Primitive>>;
    const auto name = [&](std::string_view functor, Sort sort, matcher::Primitive primitive) {
      functors_.at(functor).functions[static_cast<unsigned>(sort)].primitive = primitive;
    };
    for (const auto& [functor, operation] : Named{{"+", Add},
                                                  {"-", Subtract},
                                                  {"*", Multiply},
                                                  {"/", Divide},
                                                  {"%", Remainder},
                                                  {"band", And},
                                                  {"bor", Or},
                                                  {"bxor", Xor},
                                                  {"bshl", ShiftLeft},
                                                  {"bshr", ShiftRight},
                                                  {"bshru", ShiftInZeros},
                                                  {"min", Min},
                                                  {"max", Max},
                                                  {"negate", Negate},
                                                  {"bnot", Not}}) {
      name(functor, Sort::Signed, operation);
      name(functor, Sort::Unsigned, matcher::on_naturals(operation));
    }
    name("+", Sort::Float, RealAdd);
    name("-", Sort::Float, RealSubtract);
    name("+", Sort::Symbol, Concatenate);
    name("to_string", Sort::Signed, Digits);
    // A functor without a T has just the first function.
    for (const auto& [functor, operation] : Named{{"<", RealLess},
                                                  {"<=", RealLessEqual},
                                                  {">", RealGreater},
                                                  {">=", RealGreaterEqual},
                                                  {"cat", Concatenate},
                                                  {"substr", Substring},
                                                  {"strlen", Length},
                                                  {"range", Range}}) {
      name(functor, Sort::Signed, operation);
    }
  }

  std::map<std::string_view, Functor> functors_;
};

}  // namespace

Sorts Functor::sorts() const {
  Sorts sorts = 0;
  for (unsigned sort = 0; sort < kSorts; ++sort) {
    if (functions[sort].apply != nullptr || functions[sort].generate != nullptr) sorts |= only(static_cast<Sort>(sort));
  }
  return sorts;
}

Sorts Functor::fixed_sorts(std::size_t position) const {
  const char letter = signature[std::min(position, signature.size() - 1)];
  if (letter == 'T') return 0;
  return letter == '*' ? kAnySort : only(static_cast<Sort>(std::string_view("nufs").find(letter)));
}

const matcher::Function& Functor::for_call(const Node& call) const {
  const std::size_t generic = signature.find('T');
  if (generic == std::string_view::npos) return functions[0];
  return at(generic == 0 ? call.sort : call.parts[generic - 1].sort);
}

const Functor& functor_named(std::string_view name) { return Table::functors().at(name); }

std::vector<const matcher::Function*> all_functions() {
  std::vector<const matcher::Function*> all;
  for (const auto& [name, functor] : Table::functors()) {
    for (const matcher::Function& function : functor.functions) all.push_back(&function);
  }
  return all;
}

}  // namespace associon::query::souffle
