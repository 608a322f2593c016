#include "matcher/expression/evaluator.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <map>
#include <random>
#include <set>
#include <vector>

#include "matcher/expression/lanes.hpp"
#include "storage/set/kernels.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

using storage::Kind;
using storage::kind_of;
using storage::Row;
using Ids = std::vector<Id>;

Expression constant(Id id) { return Expression::of(Operand::constant(id)); }
Expression unknown(Unknown number) { return Expression::of(Operand::unknown(number)); }

// One relation, and one inner body whose solutions give unknown 0 each of some values.
class FakeReader final : public Reader {
 public:
  void solve(const Body& /*body*/, Id* bindings, bool /*distinct*/, absl::FunctionRef<bool()> visit) override {
    if (failure) throw Failure{*failure};
    for (const Id value : solutions) {
      bindings[0] = value;
      if (!visit()) return;
    }
  }
  std::uint64_t count(const Body& /*body*/, Id* /*bindings*/) override { return solutions.size(); }
  void scan(Id /*name*/, std::uint32_t arity, Row prefix, absl::FunctionRef<bool(Row)> visit) override {
    for (const Ids& row : rows) {
      if (row.size() != arity || !std::equal(prefix.begin(), prefix.end(), row.begin())) continue;
      ++rows_read;
      if (!visit(row)) return;
    }
  }
  void sizes(Id /*name*/, absl::FunctionRef<void(std::uint32_t, std::uint64_t)> visit) override {
    std::map<std::uint32_t, std::uint64_t> by_arity;
    for (const Ids& row : rows) ++by_arity[row.size()];
    for (const auto& [arity, size] : by_arity) visit(arity, size);
  }

  std::set<Ids> rows;
  Ids solutions;
  std::optional<Failure> failure;
  std::size_t rows_read = 0;
};

class EvaluatorTest : public testing::Test {
 protected:
  Evaluator compile(const Expression& expression) { return {expression, dictionary, reader, guard}; }

  // The value as text, or the cause of the failure.
  std::string outcome(const Expression& expression) {
    Evaluator evaluator = compile(expression);
    Id result = 0;
    return evaluator.value(bindings.data(), result) ? storage::value_text(dictionary, result)
                                                    : evaluator.failure().cause;
  }

  static Expression aggregate(Op op) {
    Expression expression = Expression::of(op, {unknown(0)});
    expression.body = std::make_shared<Body>();
    return expression;
  }

  std::size_t below(std::size_t n) { return random() % n; }

  storage::Dictionary dictionary;
  FakeReader reader;
  storage::Guard guard;
  std::array<Id, 2> bindings{};
  std::mt19937 random{1};
};

class LanesTest : public EvaluatorTest {
 protected:
  Expression number(int depth) {
    if (depth == 0 || below(3) == 0) return below(2) == 0 ? unknown(below(2)) : constant(values[below(8)]);
    if (below(8) == 0) return Expression::of(below(2) == 0 ? Op::Real : Op::Negate, {number(depth - 1)});
    if (below(12) == 0) return Expression::of(Op::If, {condition(0, 1), number(depth - 1), number(depth - 1)});
    constexpr std::array kOps{Op::Add, Op::Add, Op::Subtract, Op::Multiply, Op::Divide, Op::Div, Op::Mod};
    return Expression::of(kOps[below(kOps.size())], {number(depth - 1), number(depth - 1)});
  }
  // With functions, which are not called under a guard.
  Expression value(int depth) {
    if (depth == 0 || below(4) == 0) return below(4) == 0 ? constant(values[below(values.size())]) : number(depth);
    if (below(2) == 0) return Expression::of(below(4) == 0 ? Op::Tuple : Op::Add, {value(depth - 1), value(depth - 1)});
    Expression call = Expression::of(Op::Call, {value(depth - 1)});
    call.function = find_function(std::array{"text", "text", "abs", "sqrt", "upper", "hd"}[below(6)]);
    return call;
  }
  Expression condition(int depth, int operands = 3) {
    if (depth == 0 || below(2) == 0) {
      return Expression::of(static_cast<Op>(static_cast<int>(Op::Equal) + below(6)),
                            {number(operands), number(operands - 1)});
    }
    if (below(3) == 0) return Expression::of(Op::Not, {condition(depth - 1)});
    return Expression::of(below(2) == 0 ? Op::And : Op::Or, {condition(depth - 1), condition(depth - 1)});
  }

  Ids values{0,
             1,
             2,
             7,
             storage::small_id(-1),
             storage::small_id(-5),
             0x7FFF'FFFF,
             storage::small_id(-(1 << 28)),
             dictionary.integer(1LL << 40),
             dictionary.number(2.5),
             dictionary.name("a"),
             dictionary.tuple({}),
             dictionary.name(""),
             dictionary.set({}),
             dictionary.number(1e308)};
};

TEST_F(LanesTest, ABatchAgreesWithOneValueAtATime) {
  Lanes lanes(dictionary);
  Ids batch(kLanes);
  Ids results(kLanes);
  const std::array<Id*, 2> columns{batch.data(), nullptr};
  std::size_t decided = 0;
  for (const std::string& target : storage::kernels::targets()) {
    storage::kernels::use_target(target);
    for (int round = 0; round < 2000; ++round) {
      const bool tests = round % 2 == 0;
      const Expression expression = tests ? condition(2) : round % 4 == 1 ? number(3) : value(3);
      const auto expected_kinds = below(2) == 0 ? Lanes::Kinds::Integers : Lanes::Kinds::Any;
      ASSERT_TRUE(tests ? Lanes::can_test(expression) : Lanes::can_compute(expression));
      Evaluator evaluator = compile(expression);
      const std::size_t kinds = 2 + below(values.size() - 1);
      const std::size_t first = below(3) == 0 ? kinds - 1 : 0;
      std::ranges::generate(batch, [&] { return values[first + below(kinds - first)]; });
      bindings[1] = values[below(kinds)];
      const Bindings some{1 + below(100), columns.data(), bindings.data()};
      if (tests) {
        std::ranges::fill(results, dictionary.name("false"));
        for (const std::uint16_t i : lanes.test(expression, some, expected_kinds)) results[i] = dictionary.name("true");
      } else {
        lanes.compute(expression, some, expected_kinds, results.data());
      }
      for (std::size_t i = 0; i < some.count; ++i) {
        if (lanes.is_undecided(i)) continue;
        ++decided;
        bindings[0] = batch[i];
        Id expected = 0;
        ASSERT_TRUE(evaluator.value(bindings.data(), expected)) << target << ", round " << round;
        ASSERT_EQ(results[i], expected) << target << ", round " << round;
      }
    }
  }
  storage::kernels::use_target("");
  EXPECT_GT(decided, 10'000U);
}

TEST_F(LanesTest, DecimalsAndSumsOfNamesAreDecidedInTheBatch) {
  Lanes lanes(dictionary);
  Ids batch(kLanes, dictionary.number(2.5));
  Ids results(kLanes);
  const std::array<Id*, 2> columns{batch.data(), nullptr};
  const auto result_of = [&](const Expression& expression) {
    lanes.compute(expression, {100, columns.data(), bindings.data()}, Lanes::Kinds::Any, results.data());
    return lanes.has_undecided() ? "undecided" : storage::value_text(dictionary, results[99]);
  };
  EXPECT_EQ(result_of(Expression::of(Op::Multiply, {unknown(0), constant(3)})), "7.5");
  std::ranges::fill(batch, dictionary.name("a"));
  EXPECT_EQ(result_of(Expression::of(Op::Add, {unknown(0), unknown(0)})), "aa");
}

TEST_F(LanesTest, OneDivisorForAllGivesExactQuotients) {
  Lanes lanes(dictionary);
  Ids batch(kLanes);
  Ids results(kLanes);
  const std::array<Id*, 2> columns{batch.data(), nullptr};
  for (const Id divisor : {1U, 2U, 3U, 7U, 641U, 1U << 30, (1U << 30) + 1, 0x7FFF'FFFFU}) {
    const Id multiple = 0x7FFF'FFFF / divisor * divisor;
    std::ranges::generate(batch, [&] {
      return std::array<Id, 3>{multiple, multiple - 1, Id(random() >> 1)}[below(3)];
    });
    for (const Op op : {Op::Div, Op::Mod}) {
      lanes.compute(Expression::of(op, {unknown(0), constant(divisor)}), {kLanes, columns.data(), bindings.data()},
                    Lanes::Kinds::Integers, results.data());
      for (std::size_t i = 0; i < kLanes; ++i)
        ASSERT_EQ(results[i], op == Op::Div ? batch[i] / divisor : batch[i] % divisor);
    }
  }
}

TEST_F(EvaluatorTest, AGuardExcusesAFailureOnEitherSide) {
  const Expression fails = Expression::of(Op::Less, {Expression::of(Op::Div, {constant(1), unknown(0)}), constant(5)});
  const Expression zero = Expression::of(Op::Equal, {unknown(0), constant(0)});
  const Expression nonzero = Expression::of(Op::Not, {zero});
  EXPECT_EQ(outcome(Expression::of(Op::And, {fails, nonzero})), "false");
  EXPECT_EQ(outcome(Expression::of(Op::And, {nonzero, fails})), "false");
  EXPECT_EQ(outcome(Expression::of(Op::Or, {fails, zero})), "true");
  EXPECT_EQ(outcome(Expression::of(Op::And, {fails, zero})), "division by zero: 1 div 0");
  EXPECT_EQ(outcome(Expression::of(Op::Or, {nonzero, fails})), "division by zero: 1 div 0");
}

TEST_F(EvaluatorTest, AFailureInsideABodyIsTheExpressions) {
  reader.failure = Failure{"overflow", {}};
  EXPECT_EQ(outcome(aggregate(Op::Sum)), "overflow");
}

TEST_F(EvaluatorTest, SumsAreExactInEveryOrder) {
  constexpr std::int64_t kMost = std::numeric_limits<std::int64_t>::max();
  const std::vector<std::pair<std::vector<storage::Number>, std::optional<storage::Number>>> cases{
      {{0.1, 0.2, 0.3}, 0.6},
      {{-0.1, -0.2, -0.3}, -0.6},
      {{1e100, 1.5, -1e100, std::int64_t{-7}}, -5.5},
      {{1e308, 1e308, -1e308}, 1e308},
      {{5e-324, 5e-324, 1e-300, -1e-300}, 1e-323},
      {{0x1p70, 0x1p17, 0x1p-900}, 0x1p70 + 0x1p18},
      {{0x1p70, 0x1p17}, 0x1p70},
      {{0.5, -0.5}, std::int64_t{0}},
      {{kMost, kMost, -kMost, std::int64_t{-1}}, kMost - 1},
      {{kMost, std::int64_t{1}}, std::nullopt},
      {{1e308, 1e308}, std::nullopt},
  };
  for (const auto& [numbers, total] : cases) {
    reader.solutions.clear();
    for (const storage::Number& number : numbers) reader.solutions.push_back(dictionary.number(number));
    std::ranges::sort(reader.solutions);
    do {
      EXPECT_EQ(outcome(aggregate(Op::Sum)),
                total ? storage::value_text(dictionary, dictionary.number(*total)) : "overflow: the sum is too large");
    } while (std::next_permutation(reader.solutions.begin(), reader.solutions.end()));
  }
  EXPECT_EQ(outcome(aggregate(Op::Mean)), storage::value_text(dictionary, dictionary.number(1e308)));
}

// Compares images with their definition, on relations of mixed lengths whose components may be tuples.
class ImageTest : public EvaluatorTest, public testing::WithParamInterface<bool> {
 protected:
  Expression node(Op op, std::vector<Expression> operands) const {
    Expression expression = Expression::of(op, std::move(operands));
    expression.pairs = GetParam();
    return expression;
  }
  Expression relation() { return node(Op::Relation, {constant(dictionary.name("f"))}); }

  Ids random_row(std::size_t longest, int depth) {
    Ids row(below(longest + 1));
    for (Id& id : row) id = depth > 0 && below(4) == 0 ? dictionary.tuple(random_row(3, depth - 1)) : below(2);
    return row;
  }
  Id member_of(Row row) {
    if (row.size() == 1) return row[0];
    return dictionary.tuple(GetParam() && row.size() > 2 ? Row(Ids{row[0], member_of(row.subspan(1))}) : row);
  }
  std::set<Id> image(const std::set<Id>& map, const Ids& keys) {
    std::set<Id> tails;
    for (const Id member : map) {
      const Row parts = kind_of(member) == Kind::Tuple ? dictionary.parts(member) : Row{};
      if (parts.size() < 2 || (GetParam() && parts.size() > 2) || std::ranges::count(keys, parts[0]) == 0) continue;
      tails.insert(member_of(parts.subspan(1)));
    }
    return tails;
  }
  Id set_of(const std::set<Id>& members) { return dictionary.set(Ids(members.begin(), members.end())); }

  void expect_set(const Expression& expression, const std::set<Id>& members) {
    EXPECT_EQ(outcome(expression), storage::value_text(dictionary, set_of(members)));
    EXPECT_EQ(outcome(node(Op::Size, {expression})), std::to_string(members.size()));
    Evaluator evaluator = compile(expression);
    for (const Id member : members) EXPECT_EQ(evaluator.has_member(bindings.data(), member), Truth::True);
    const Id other = member_of(random_row(3, 1));
    EXPECT_EQ(evaluator.has_member(bindings.data(), other) == Truth::True, members.contains(other));
  }
};

TEST_P(ImageTest, AgreesWithItsDefinition) {
  for (int round = 0; round < 1500 && !HasFailure(); ++round) {
    reader.rows.clear();
    for (std::size_t n = below(12); n > 0; --n) reader.rows.insert(random_row(4, 2));
    std::set<Id> members;
    for (const Ids& row : reader.rows) members.insert(member_of(row));
    expect_set(relation(), members);

    std::vector<Expression> operands{round % 2 == 0 ? relation() : constant(set_of(members))};
    for (int keys = 0; keys < 3; ++keys) {
      const Ids key = below(3) == 0 ? random_row(3, 1) : Ids{static_cast<Id>(below(2))};
      operands.push_back(key.size() == 1 ? constant(key[0]) : node(Op::Spread, {constant(dictionary.set(key))}));
      members = image(members, key);
      expect_set(node(Op::Image, operands), members);
      const Id only = members.size() == 1 ? *members.begin() : storage::kOm;
      EXPECT_EQ(outcome(node(Op::Apply, operands)), storage::value_text(dictionary, only));
    }
  }
}

TEST_P(ImageTest, ReadsOnlyTheRowsThatItNeedsAndBuildsNothing) {
  for (Id i = 0; i < 1000; ++i) reader.rows.insert({i / 100, i / 10 % 10, i % 10});
  const Expression f = relation();
  const Expression image = node(Op::Image, {f, constant(3)});
  const Expression range = node(Op::Range, {constant(0), constant(2'000'000'000)});
  const Expression tail = constant(member_of(Ids{4, 5}));
  const std::vector<std::tuple<Expression, std::string, std::size_t>> cases{
      {node(Op::Size, {f}), "1000", 0},
      {node(Op::Size, {image}), "100", 100},
      {node(Op::Size, {node(Op::Image, {image, constant(4)})}), "10", 10},
      {node(Op::In, {tail, image}), "true", 1},
      {node(Op::Apply, {f, constant(3), constant(4)}), "om", 2},
      {node(Op::Size, {node(Op::Multiply, {f, constant(dictionary.set(Ids{member_of(Ids{3, 4, 5})}))})}), "1", 1},
      {node(Op::Size, {range}), "2000000000", 0},
      {node(Op::In, {constant(7), range}), "true", 0},
  };
  const auto built = [&] { return dictionary.pool_sizes()[static_cast<int>(storage::Pool::Sets)]; };
  const auto before = built();
  for (const auto& [expression, value, rows] : cases) {
    reader.rows_read = 0;
    EXPECT_EQ(outcome(expression), value);
    EXPECT_EQ(reader.rows_read, rows) << value;
  }
  EXPECT_EQ(built(), before);
}

INSTANTIATE_TEST_SUITE_P(TailsAndPairs, ImageTest, testing::Bool());

}  // namespace
}  // namespace associon::matcher
