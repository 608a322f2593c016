// Planning has a budget. Its work is counted, not timed.
#include <fmt/format.h>

#include "matcher/plan/draft.hpp"
#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

class PlanningTest : public DatabaseTest {
 protected:
  // A path of this many recursive terms. It is planned once for each of them, so no less than quadratic work will do.
  double estimates_for(int terms) {
    std::string body;
    for (int i = 0; i < terms; ++i) body += fmt::format("{}(p, ?a{}, ?a{})", i > 0 ? " and " : "", i, i + 1);
    open({.threads = 1});
    write("p.assoc", fmt::format(R"(?i in range(0, 5) => (e, ?i, ?i + 1). (e, 5, 5).
                                    rule (e, ?a, ?b) => (p, ?a, ?b). rule {} => (p, ?a0, ?a{}). print #p.)",
                                 body, terms));
    const std::uint64_t before = matcher::estimates_on_this_thread();
    EXPECT_EQ(said(db().run_file(path("p.assoc"))), "10\n");
    return static_cast<double>(matcher::estimates_on_this_thread() - before);
  }
};

TEST_F(PlanningTest, HundredsOfRecursiveTermsAreNotCubic) {
  const double fewer = estimates_for(50);
  const double more = estimates_for(200);
  EXPECT_GT(fewer, 0);
  EXPECT_LT(more, 24 * fewer);
  EXPECT_LT(more, 50.0 * 200 * 200);
}

}  // namespace
}  // namespace associon
