// Dense boxes against sparse ones, on spaces of many words, whose axes grow and straddle a word.
#include <random>

#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

class DenseTest : public DatabaseTest {
 protected:
  std::string printed(const std::string& layout, const std::string& script) {
    open({.threads = 1});
    return run(".set boxes " + layout + "\n" + script);
  }
};

std::string changes_under(const std::string& definition, unsigned side) {
  std::mt19937 random(side);
  const auto edge = [&](unsigned values) {
    const std::string from = std::to_string(random() % values);
    return "(e, " + from + ", " + std::to_string(random() % values) + ")";
  };
  std::string script;
  for (unsigned i = 0; i < 4 * side; ++i) script += edge(side) + "; ";
  script += "(e, 0, 0). " + definition + ". ";
  for (unsigned i = 0; i < 16; ++i) {
    const std::string lost = "(e, " + std::to_string(random() % side) + ", ?)";
    script += (i % 4 == 0 ? "non " + lost : edge(side + i / 4)) + ". ?- (o, x0, x1). ";
  }
  return script;
}

TEST_F(DenseTest, ChangesGiveWhatSparseBoxesGive) {
  const std::vector<std::pair<std::string, unsigned>> cases = {
      {"(e, x0, x2) and (e, x2, x1) and non (e, x1, x0)", 126},
      {"(e, x0, x1) and (e, x1, x2) and (e, x2, ?) and x0 < x2", 40},
      {"(e, x0, x2) and (e, x2, x3) and (e, x3, x1) and non (e, x1, x2) and x3 != x0 and non (e, x1, x1)", 15},
      {"(e, x2, x3) and (e, x3, x4) and (e, x4, x5) and (e, x5, x0) and (e, x0, x1) and (e, x1, x2) and x4 < x1", 7},
      {"(e, x0, 0) and (e, x1, x2) and (e, x2, x3) and (e, x3, x4) and (e, x4, x0) and non (e, x3, x0)", 5}};
  for (const auto& [left, side] : cases) {
    for (const char* kind : {"rule ", "trigger ", ""}) {
      const std::string script = changes_under(kind + left + " => (o, x0, x1)", side);
      const std::string expected = printed("sparse", script);
      EXPECT_GT(expected.size(), 100) << kind << left;
      EXPECT_TRUE(printed("dense", script) == expected) << kind << left;
    }
  }
}

}  // namespace
}  // namespace associon
