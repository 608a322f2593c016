#include <limits>

#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

using AddedFunctions = DatabaseTest;
using Operands = std::span<const Value>;
using Results = std::span<std::optional<Argument>>;

// It has no value for 0, and fails for a name.
Function halving(std::size_t* largest_batch = nullptr) {
  return {.name = "half", .arity = 1, .apply = [=](Operands operands, Results results) {
            if (largest_batch != nullptr) *largest_batch = std::max(*largest_batch, results.size());
            for (std::size_t i = 0; i < results.size(); ++i) {
              if (operands[i].kind() == Value::Kind::Name) return Status{{{.message = "that is a name"}}};
              if (operands[i].real() != 0) results[i] = operands[i].real() / 2;
            }
            return Status{};
          }};
}

TEST_F(AddedFunctions, WorkInBothLanguagesOnBatchesAndInReaders) {
  std::size_t batch = 0;
  ASSERT_EQ(said(db().add_function(halving(&batch))), "");
  EXPECT_EQ(run("print <half(3), half(0) = om>."), "<1.5, true>\n");
  EXPECT_EQ(run("?i in range(1, 1001) => (n, ?i). (n, ?i) => (h, ?i, half(?i)). ?- (h, 1000, ?x)."), "500\n");
  EXPECT_GT(batch, 1);
  write("p.dl", ".functor half(x: number): number\n.decl r(x: number)\nr(@half(8)).\n");
  ASSERT_EQ(said(db().run_file(path("p.dl"))), "");
  EXPECT_EQ(run("?- (r, ?x)."), "4\n");
  EXPECT_EQ(db().reader()->run("half(8) != 4 => non ().").text(), "");
}

TEST_F(AddedFunctions, AFailureCanBeGuardedAndAnExceptionUndoesTheCall) {
  ASSERT_EQ(said(db().add_function(halving())), "");
  ASSERT_EQ(run("(v, 2). (v, word)."), "");
  EXPECT_THAT(run("?- (v, ?x) and ?y = half(?x)."), testing::HasSubstr("`half` failed: that is a name"));
  EXPECT_EQ(run("?- (v, ?x) and ?y = half(?x) and ?x != word."), "2\t1\n");
  const auto misbehave = [](Operands operands, Results results) {
    if (operands[0].integer() == 1) throw std::out_of_range("mine");
    results[0] = std::numeric_limits<double>::infinity();
    return Status{};
  };
  ASSERT_EQ(said(db().add_function({.name = "half", .arity = 1, .apply = misbehave})), "");
  EXPECT_THROW(run("(v, 3). print half(1)."), std::out_of_range);
  EXPECT_THAT(run("print half(2)."), testing::HasSubstr("is not finite"));
  EXPECT_EQ(run("print #v."), "2\n");
}

TEST_F(AddedFunctions, ADatabaseIsReadWithoutThemAndRefusesAChangeThatNeedsOne) {
  open_stored();
  ASSERT_EQ(said(db().add_function(halving())), "");
  ASSERT_EQ(run("rule (n, ?i) => (h, half(?i)). (n, 4)."), "");
  open_stored();
  EXPECT_EQ(run("(other, 1). ?- (h, ?x)."), "2\n");
  EXPECT_THAT(run("(n, 6)."), testing::HasSubstr("`half` has not been added"));
  ASSERT_EQ(said(db().add_function(halving())), "");
  EXPECT_EQ(run("(n, 6). ?- (h, ?x)."), "2\n3\n");
}

TEST_F(AddedFunctions, NeedANameThatCanBeCalled) {
  for (const char* name : {"", "two words", "x1", "and", "sqrt"}) {
    Function function = halving();
    function.name = name;
    EXPECT_THAT(said(db().add_function(function)), testing::HasSubstr("cannot add the function")) << name;
  }
}

}  // namespace
}  // namespace associon
