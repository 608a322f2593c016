// Random left sides are written as text, and judged by trying every binding over a small domain. The database must give
// the same solutions for a query, and for a rule while facts come and go.
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <associon/associon.hpp>
#include <functional>
#include <random>
#include <set>
#include <string>
#include <vector>

namespace associon {
namespace {

constexpr int kValues = 4;

// n has one component and e has two; t has one, which is a pair.
enum Relation : std::uint8_t { N, E, T };
using Pair = std::array<int, 2>;

struct World {
  std::array<std::set<Pair>, 3> facts;  // of n, the second number is 0
  std::vector<int> bindings;            // by the number of the unknown
};

// A value or a condition. A `?` has no meaning.
struct Form {
  std::string text;
  std::function<int(World&)> meaning;
};

using Unknowns = std::vector<std::size_t>;

int count_of(World& world, std::size_t local, const Form& left) {
  int count = 0;
  for (int value = 0; value < kValues; ++value) {
    world.bindings[local] = value;
    count += left.meaning(world);
  }
  return count;
}

template <class Operation>
Form join(const std::string& open, const Form& a, const std::string& middle, const Form& b, const std::string& close,
          Operation operation) {
  return {open + a.text + middle + b.text + close, [=](World& w) { return operation(a.meaning(w), b.meaning(w)); }};
}

Form negation(const Form& a) {
  return {"non (" + a.text + ")", [=](World& w) { return a.meaning(w) == 0; }};
}

Form unknown(std::size_t number) {
  return {"x" + std::to_string(number), [=](World& w) { return w.bindings[number]; }};
}

Form matching(const std::string& text, Relation relation, const Form& a, const Form& b) {
  return {text, [=](World& w) {
            const Pair wanted{a.meaning ? a.meaning(w) : -1, b.meaning ? b.meaning(w) : -1};
            return std::ranges::any_of(w.facts.at(relation), [&](const Pair& fact) {
              return (wanted[0] < 0 || wanted[0] == fact[0]) && (wanted[1] < 0 || wanted[1] == fact[1]);
            });
          }};
}

class Generator {
 public:
  explicit Generator(unsigned seed) : random_(seed) {}

  int below(std::size_t n) { return static_cast<int>(random_() % n); }
  std::size_t fresh() { return unknowns_++; }
  std::size_t unknowns() const { return unknowns_; }

  // Binds the new unknowns. In an aggregate there is no `?`, which would count.
  Form left(Unknowns bound, const Unknowns& fresh, int depth, bool any) {
    std::vector<Form> literals;
    for (const std::size_t number : fresh) {
      literals.push_back(binder(bound, number, depth, any));
      bound.push_back(number);
    }
    for (int extra = depth > 0 ? below(3) : 0; extra > 0; --extra) literals.push_back(condition(bound, depth, any));
    std::rotate(literals.begin(), literals.begin() + below(literals.size()), literals.end());
    Form all = literals.front();
    for (std::size_t i = 1; i < literals.size(); ++i) all = join("", literals[i], " and ", all, "", std::logical_and());
    return all;
  }

 private:
  Form value(const Unknowns& bound, int depth) {
    const int kind = depth > 0 ? below(8) : 0;
    if (kind < 5) {
      if (!bound.empty() && below(4) > 0) return unknown(bound[below(bound.size())]);
      const int constant = below(kValues);
      return {std::to_string(constant), [=](World&) { return constant; }};
    }
    if (kind == 5) {
      const Form a = value(bound, depth - 1);
      return join("(", a, " + ", value(bound, depth - 1), ") mod 4", [](int x, int y) { return (x + y) % kValues; });
    }
    if (kind == 6) {
      const Form test = condition(bound, depth - 1, true);
      return join("(0 + if ", test, " then ", value(bound, depth - 1), " else 0)", std::multiplies());
    }
    const std::size_t local = fresh();
    const Form inner = left(bound, {local}, depth - 1, false);
    return {"count{" + inner.text + "} mod 4", [=](World& w) { return count_of(w, local, inner) % kValues; }};
  }

  Form term(const Form& first, const Unknowns& bound, int depth, bool any) {
    const int kind = below(7);
    if (kind < 2) return matching(kind == 0 ? "(n, " + first.text + ")" : first.text + " in n", N, first, {});
    Form a = first;
    Form b = any && below(3) == 0 ? Form{"?"} : value(bound, depth - 1);
    if (below(2) == 0) std::swap(a, b);
    const std::string both = a.text + ", " + b.text;
    if (kind < 4) return matching("(e, " + both + ")", E, a, b);
    if (kind == 4) return matching("(t, <" + both + ">)", T, a, b);
    return matching("<" + both + (kind == 5 ? "> in e" : "> in t"), kind == 5 ? E : T, a, b);
  }

  Form condition(const Unknowns& bound, int depth, bool any) {
    const int kind = below(depth > 0 ? 9 : 4);
    if (kind < 4) {
      const Form a = value(bound, depth - 1);
      if (kind < 2) return term(a, bound, depth, any);
      const Form b = value(bound, depth - 1);
      return kind == 2 ? join("", a, " = ", b, "", std::equal_to()) : join("", a, " < ", b, "", std::less());
    }
    if (kind == 4) return negation(condition(bound, depth - 1, true));
    if (kind == 5) return quantifier(bound, depth);
    const Form a = condition(bound, depth - 1, any);
    const Form b = condition(bound, depth - 1, any);
    return kind == 6 ? join("(", a, " and ", b, ")", std::logical_and())
                     : join("(", a, " or ", b, ")", std::logical_or());
  }

  Form quantifier(Unknowns bound, int depth) {
    const std::size_t local = bound.emplace_back(fresh());
    const Form member = matching(unknown(local).text + " in n", N, unknown(local), {});
    const Form test = condition(bound, depth - 1, true);
    const bool exists = below(2) == 0;
    const Form witness = join(exists ? "(exists " : "(forall ", member, " | ", test, ")",
                              [=](int in, int holds) { return in != 0 && (holds != 0) == exists; });
    return {witness.text, [=](World& w) { return (count_of(w, local, witness) > 0) == exists; }};
  }

  Form binder(const Unknowns& bound, std::size_t number, int depth, bool any) {
    const Form self = unknown(number);
    const int kind = below(depth >= 0 ? 10 : 5);
    if (kind < 5) return term(self, bound, depth, any);
    if (kind == 9) {
      const Form a = left(bound, {number}, depth - 1, any);
      return join("(", a, " or ", left(bound, {number}, depth - 1, any), ")", std::logical_or());
    }
    const Form other = value(bound, depth);
    if (kind == 5) return join("", other, " = ", self, "", std::equal_to());
    if (kind == 6) return join("<", self, ", 1> = <", other, ", 1>", std::equal_to());
    if (kind == 7) return join("", self, " in range(0, ", other, ")", std::less());
    return matching(self.text + " in e{" + other.text + "}", E, other, self);
  }

  std::mt19937 random_;
  std::size_t unknowns_ = 0;
};

// Stores or removes one fact, and returns the sentence that does.
std::string toggle(Generator& generator, World& world) {
  const auto relation = static_cast<Relation>(generator.below(3));
  const Pair fact{generator.below(kValues), relation == N ? 0 : generator.below(kValues)};
  const bool stored = world.facts.at(relation).insert(fact).second;
  if (!stored) world.facts.at(relation).erase(fact);
  const std::string first = std::to_string(fact[0]);
  const std::string both = first + ", " + std::to_string(fact[1]);
  const std::string term = relation == N ? "(n, " + first : relation == E ? "(e, " + both : "(t, <" + both + ">";
  return (stored ? "" : "non ") + term + "). ";
}

std::vector<Pair> solutions(World& world, const Form& left) {
  std::vector<Pair> found;
  for (int i = 0; i < kValues * kValues; ++i) {
    const Pair binding{i / kValues, i % kValues};
    std::ranges::copy(binding, world.bindings.begin());
    if (left.meaning(world) != 0) found.push_back(binding);
  }
  return found;
}

std::vector<Pair> answers(Database& database, const std::string& left) {
  std::vector<Pair> found;
  const Status status = database.query("?- " + left + " .", {}, [&](std::span<const Value> row) {
    found.push_back({static_cast<int>(row[0].integer()), static_cast<int>(row[1].integer())});
    return true;
  });
  EXPECT_TRUE(status.ok()) << status.text();
  return found;
}

TEST(Meaning, RandomLeftSidesHaveTheSolutionsThatTryingFinds) {
  for (unsigned seed = 0; seed < 300 && !HasFailure(); ++seed) {
    Generator generator(seed);
    const Form left = generator.left({}, {generator.fresh(), generator.fresh()}, 2, true);
    World world{{}, std::vector<int>(generator.unknowns())};
    // A relation that has had another length is read in another way.
    std::string script = seed % 2 == 0 ? "" : "(e, 9). (t, 9, 9). non (e, 9). non (t, 9, 9). ";
    for (int i = 0; i < 40; ++i) script += toggle(generator, world);
    script += "rule " + left.text + " => (out, x0, x1). ";
    Database database(Options{.threads = 1});
    std::string history;
    for (int step = 0; step < 6 && !HasFailure(); ++step) {
      SCOPED_TRACE(history += script + '\n');
      const Status status = database.run(script);
      ASSERT_TRUE(status.ok()) << status.text();
      const std::vector<Pair> expected = solutions(world, left);
      EXPECT_EQ(answers(database, left.text), expected);
      EXPECT_EQ(answers(database, "(out, x0, x1)"), expected);
      script = toggle(generator, world);
      script += toggle(generator, world);
    }
  }
}

}  // namespace
}  // namespace associon
