#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "matcher/expression/lane_kernels.hpp"

namespace associon::matcher {

inline constexpr std::size_t kLanes = 512;

// Up to kLanes bindings, column by column.
struct Bindings {
  std::size_t count = 0;
  Id* const* columns = nullptr;  // by unknown, each with room for kLanes; null if all bindings agree in it
  const Id* common = nullptr;    // by unknown, for those
};

// Evaluates an expression for a batch of bindings, one operation at a time. A binding for which something may fail, or
// which has values of an unexpected kind, is left *undecided*, and the caller must give it to an Evaluator. It holds
// working memory, so each thread has its own.
class Lanes {
 public:
  // What the operands of arithmetic and comparisons are expected to be. Integers alone go through vector kernels.
  enum class Kinds : std::uint8_t { Integers, Any };

  static bool can_test(const Expression& condition);
  static bool can_compute(const Expression& value);

  explicit Lanes(storage::Dictionary& dictionary) : dictionary_(dictionary) {}

  // The positions of the bindings that pass or are undecided, in ascending order. It lasts until the next call.
  std::span<std::uint16_t> test(const Expression& condition, const Bindings& bindings, Kinds kinds);
  // `out` has room for kLanes. A value may be om.
  void compute(const Expression& value, const Bindings& bindings, Kinds kinds, Id* out);
  // Likewise for a tuple of unknowns and constants, but gives om if the dictionary lacks it.
  void find_tuples(const Expression& tuple, const Bindings& bindings, Id* out);

  // Of the last call.
  bool has_undecided() const { return has_undecided_; }
  std::size_t count_undecided() const { return std::count(undecided_.begin(), undecided_.begin() + count_, true); }
  bool is_undecided(std::size_t position) const { return undecided_[position]; }

 private:
  // Working memory for one subexpression. Those of its operands come after it.
  struct alignas(64) Level {
    std::array<std::int64_t, kLanes> numbers;
    std::array<Id, kLanes> ids;
    std::vector<std::string_view> texts;
    std::vector<Scalar> scalars;
  };

  void begin(const Bindings& bindings, Kinds kinds);
  Level& level(std::size_t depth) { return depth < levels_.size() ? *levels_[depth] : add_levels(depth); }
  Level& add_levels(std::size_t depth);
  std::int64_t* numbers(std::size_t depth) { return level(depth).numbers.data(); }
  void leave(std::size_t position) { has_undecided_ = undecided_[position] = true; }
  void leave_all();

  // Each puts its result into the level at `depth`. A number is below 2^result in magnitude, or is -2^result.
  void condition(const Expression& e, std::size_t depth);
  unsigned number(const Expression& e, std::size_t depth);
  const Id* ids(const Expression& e, std::size_t depth);
  std::string_view* text(const Expression& e, std::size_t depth);
  const Scalar* scalars(const Expression& e, std::size_t depth);
  // Which of these makes the expression's values; the others convert them. If none is true, it is scalars().
  bool gives_ids(const Expression& e) const;
  bool gives_integers(const Expression& e) const;
  bool builds_text(const Expression& e) const;

  // As number(), for the second operand of an operation at `depth`.
  unsigned second(const Expression& e, std::size_t depth, lane_kernels::Column& column);
  bool is_common(const Expression& e) const;
  Id common_value(const Expression& e) const { return e.op == Op::Constant ? e.value : bindings_.common[e.value]; }
  unsigned repeat(const Expression& e, std::size_t count, std::int64_t* out);
  unsigned load(const Id* ids, std::size_t depth);
  unsigned checked(Primitive operation, unsigned a, const Expression& other, std::size_t depth);
  unsigned wrapping(Primitive primitive, const Expression& e, std::size_t depth);
  void divide(bool remainder, std::int64_t* x, lane_kernels::Column y);
  void leave_negative(lane_kernels::Column values);
  void store_numbers(std::size_t depth);
  void list_parts(const Expression& tuple, std::size_t depth);
  void call_in_batch(const Expression& e, std::size_t depth);

  // lanes_text.cpp
  char* room_for_text(std::size_t bytes);
  void write_digits(const Expression& e, std::size_t depth);
  void concatenate(const Expression& e, std::size_t depth);

  // lanes_scalars.cpp
  void apply_to_each(const Expression& e, std::size_t depth, Scalar* out);
  void compare_scalars(const Expression& e, std::size_t depth);
  void take_integers(const Scalar* values, std::size_t depth);
  void store_scalars(const Scalar* values, std::size_t depth);

  storage::Dictionary& dictionary_;
  Bindings bindings_;
  Kinds kinds_ = Kinds::Integers;
  std::size_t count_ = 0;
  std::size_t padded_ = 0;  // the lanes from count_ on repeat the first
  std::vector<std::unique_ptr<Level>> levels_;
  std::vector<std::vector<char>> made_texts_;
  std::size_t made_used_ = 0;
  std::vector<Id> parts_;
  std::vector<storage::Number> wide_;
  bool has_undecided_ = false;
  std::array<bool, kLanes> undecided_{};
  std::array<std::uint16_t, kLanes> kept_{};
};

}  // namespace associon::matcher
