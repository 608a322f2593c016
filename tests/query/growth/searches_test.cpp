// Indexes, solved equations and batches must change neither the solutions of a rule nor whether it fails.
#include <absl/strings/str_replace.h>
#include <fmt/core.h>

#include <random>

#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

class SearchesTest : public DatabaseTest {
 protected:
  int below(int count) { return static_cast<int>(random_() % count); }
  template <std::size_t Count>
  const char* one_of(const char* const (&choices)[Count]) {
    return choices[below(Count)];
  }

  // Each case has one or two kinds of value, so that many cases do not fail.
  std::string value() {
    const int n = below(60);
    switch (kinds_[below(12) == 0 ? 1 : 0]) {
      case 0:
        return std::to_string(n);
      case 1:
        return std::to_string(n - 30);
      case 2:
        return fmt::format("{}", (n - 30) / 4.0);
      case 3:
        return std::to_string(1'700'000'000'000'000'000 + n);
      case 4:
        return fmt::format("\"{}{}\"", n % 2 == 0 ? "k" : "K", n / 2);
      case 5:
        return fmt::format("<{}, {}>", n % 6, n / 6);
      default:
        return n % 2 == 0 ? std::to_string(INT64_MAX - n) : "1e-20";
    }
  }

  std::string row(const char* name) { return fmt::format("({}, {}, {}, {})", name, below(2), value(), value()); }

  // Over ?p and ?q of one relation, and ?x and ?y of the other.
  std::string condition() {
    constexpr const char* kConditions[] = {
        "?x = ?p + 1",
        "?x + 2 = ?p",
        "3 - ?x = ?p",
        "2 * ?x + 1 = ?p",
        "?x + ?p = 10",
        "?x + ?p = ?q",
        "?x + ?y = ?p + ?q",
        "?x mod 7 = ?p mod 7",
        "lower(?x) = lower(?p)",
        "text(?x) = text(?p)",
        "?x(1) = ?p(2)",
        "?x(3) = ?p(3)",
        "?x > ?p and ?x <= ?q",
        "?x >= ?p and ?x < ?p + 2.5",
        "?x > ?p and ?x - ?p < 3",
        "abs(?x - ?p) <= 1",
        "?p - ?x > 1 and -?x < ?q",
        "?x < ?q and ?y > ?p",
        "?x >= ?p and ?y <= ?q",
        "?x + ?y > ?p and ?x + ?y < ?q",
        "?x > ?p",
        "?x <= ?p",
        "?x < ?p + 1",
        "starts_with(?x, ?p)",
        "?x <= ?p and ?y != ?q",
        "(?x = ?p or ?y = ?q)",
        "(?x = ?p + 1 or (?y > ?q and ?y < ?q + 2))",
        "kind(?x) = \"number\" and kind(?p) = \"number\" and ?x + 1 = ?p",
        "kind(?x) = \"name\" and kind(?p) = \"name\" and upper(?x) = upper(?p)",
        "?y != 0 and ?x div ?y = ?p",
        "?x * ?p > ?y * ?q",
        "<?x, ?y> = <?q, ?p>",
    };
    return one_of(kConditions);
  }

  // The same, where no planner can see through it. A conjunction excuses failures as a left side does.
  static std::string hidden(const std::string& condition) {
    return fmt::format("#(if {} then <1> else <1, 2>) = 1", condition);
  }

  std::string outcome(const std::string& text) {
    const Status status = db().run(text);
    const std::string printed = said(status);
    return status.text().empty() ? printed : "fails";
  }

  void begin_case() {
    open({.threads = 1});
    kinds_[0] = below(6);
    kinds_[1] = below(2) == 0 ? kinds_[0] : below(7);
    std::string facts;
    for (int i = 0; i < 150; ++i) facts += row("a") + ". " + row("b") + ".\n";
    ASSERT_EQ(run(facts), "");
  }

  std::mt19937 random_{15};
  std::array<int, 2> kinds_{};
};

TEST_F(SearchesTest, AJoinOrAnAggregateGivesWhatTryingAllPairsDoes) {
  constexpr const char* kForms[] = {
      "(a, ?k, ?p, ?q) and (b, ?k, ?x, ?y) and CONDITION => (OUT, ?p, ?q, ?x, ?y).",
      "(a, ?, ?p, ?q) and (b, ?, ?x, ?y) and CONDITION => (OUT, ?p, ?x).",
      "(a, ?k, ?p, ?q) => (OUT, ?p, ?q, count{(b, ?j, ?x, ?y) and CONDITION}).",
      "(a, ?k, ?p, ?q) and ?m = min{?x : (b, ?k, ?x, ?y) and CONDITION} => (OUT, ?p, ?q, ?m).",
      "(a, ?k, ?p, ?q) and ?m = max{?x : (b, ?j, ?x, ?y) and CONDITION} => (OUT, ?p, ?q, ?m).",
      "(a, ?k, ?p, ?q) and (b, ?, ?x, ?y) and CONDITION => (OUT, ?p, ?q).",
      "(a, ?k, ?p, ?q) => (OUT, ?p, ?q, sum{?y : (b, ?j, ?x, ?y) and CONDITION}).",
      "(a, ?k, ?p, ?q) and ?m = min{?y : (b, ?j, ?x, ?y) and CONDITION} => (OUT, ?p, ?q, ?m).",
      "(a, ?k, ?p, ?q) and ?m = min{?p - ?y : (b, ?j, ?x, ?y) and CONDITION} => (OUT, ?p, ?q, ?m).",
  };
  int failed = 0;
  for (int number = 0; number < 500; ++number) {
    if (number % 10 == 0) begin_case();
    const std::string form = one_of(kForms);
    const std::string plain = condition();
    const auto outcome_of = [&](const std::string& text, const std::string& name) {
      return outcome(absl::StrReplaceAll(form + " print rel(\"OUT\").",
                                         {{"CONDITION", text}, {"OUT", name + std::to_string(number)}}));
    };
    const std::string expected = outcome_of(hidden(plain), "slow");
    failed += expected == "fails" ? 1 : 0;
    ASSERT_TRUE(outcome_of(plain, "fast") == expected) << number << ": " << form << " with " << plain;
  }
  EXPECT_GT(failed, 50);
  EXPECT_LT(failed, 300);
}

TEST_F(SearchesTest, IndexesFollowChanges) {
  constexpr const char* kLeft = "(a, ?k, ?p, ?q) and (b, ?k, ?x, ?y) and ";
  for (int number = 0; number < 30; ++number) {
    begin_case();
    const std::string plain = condition();
    const auto anew = [&] { return outcome(fmt::format("print {{<?p, ?x> : {}{}}}.", kLeft, hidden(plain))); };
    if (anew() == "fails") continue;
    ASSERT_EQ(run(fmt::format("rule {}{} => (o, ?p, ?x). let $n = #o.", kLeft, plain)), "");
    for (int change = 0; change < 40; ++change) {
      if (change == 30) kinds_[1] = below(7);
      const char* name = below(2) == 0 ? "a" : "b";
      const std::string edit = below(2) == 0 ? row(name) : fmt::format("non ({}, ?, {}, ?)", name, value());
      const std::string kept = outcome(edit + "; let $n = #o.");
      if (kept != "fails" && change % 4 == 3) {
        ASSERT_TRUE(outcome("print {<?p, ?x> : (o, ?p, ?x)}.") == anew())
            << number << ": " << plain << " after " << edit;
      }
    }
  }
}

}  // namespace
}  // namespace associon
