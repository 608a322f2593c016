// Access checks behind a service: users in nested groups, documents with grants and denials. It times a prepared check
// over views beside the same recursive query in SQLite, readers beside a writer, and the commit of a grant.

#include <fmt/core.h>
#include <sqlite3.h>

#include <algorithm>
#include <array>
#include <associon/associon.hpp>
#include <chrono>
#include <cstdlib>
#include <random>
#include <stdexcept>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
using Pairs = std::vector<std::pair<std::string, std::string>>;

constexpr int kRuns = 5;
constexpr std::chrono::milliseconds kBetweenCommits{10};

constexpr const char* kViews = R"(
view (member, ?a, ?g) => (within, ?a, ?g).
view (within, ?a, ?h) and (member, ?h, ?g) => (within, ?a, ?g).
view (grants, ?u, ?d) => (granted, ?u, ?d).
view (within, ?u, ?g) and (grants, ?g, ?d) => (granted, ?u, ?d).
view (denies, ?u, ?d) => (denied, ?u, ?d).
view (within, ?u, ?g) and (denies, ?g, ?d) => (denied, ?u, ?d).
view (granted, ?u, ?d) and non (denied, ?u, ?d) => (may, ?u, ?d).
)";

constexpr const char* kSqlCheck = R"(
WITH RECURSIVE within(g) AS (SELECT ?1 UNION SELECT member.b FROM within JOIN member ON member.a = within.g)
SELECT EXISTS (SELECT 1 FROM within JOIN grants ON grants.a = within.g AND grants.b = ?2)
   AND NOT EXISTS (SELECT 1 FROM within JOIN denies ON denies.a = within.g AND denies.b = ?2)
)";

struct Organisation {
  explicit Organisation(unsigned users) {
    const unsigned groups = std::max(users / 100, 8U);
    const unsigned documents = users / 2;
    std::mt19937 random(1);
    const auto any = [&](char kind, unsigned count) { return kind + std::to_string(random() % count); };
    // Small numbers are the wide groups near the top, to which grants go more often.
    const auto some_group = [&] { return any('g', 1 + random() % (1 + random() % groups)); };
    for (unsigned group = 1; group < groups; ++group)
      relations["member"].emplace_back('g' + std::to_string(group), any('g', (group + 2) / 3));
    for (unsigned user = 0; user < 3 * users; ++user)
      relations["member"].emplace_back('u' + std::to_string(user / 3), any('g', groups));
    for (unsigned document = 0; document < documents; ++document) {
      const std::string name = 'd' + std::to_string(document);
      for (int i = 0; i < 3; ++i) relations["grants"].emplace_back(some_group(), name);
      relations["grants"].emplace_back(any('u', users), name);
      if (document % 5 == 0) relations["denies"].emplace_back(some_group(), name);
    }
    for (unsigned check = 0; check < users / 10; ++check) checks.emplace_back(any('u', users), any('d', documents));
  }

  std::map<std::string, Pairs> relations;
  Pairs checks;
};

void require(const associon::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.text());
}

class Ours {
 public:
  explicit Ours(associon::Database& database) : database_(database) {
    require(database.prepare("?- (may, $user, $document).", check_));
  }

  bool may(const std::string& user, const std::string& document) {
    bool holds = false;
    require(database_.query(check_, {{"user", user}, {"document", document}}, [&](auto) { return holds = true; }));
    return holds;
  }

 private:
  associon::Database& database_;
  associon::Prepared check_;
};

class Sqlite {
 public:
  Sqlite(const std::filesystem::path& file, const Organisation& organisation) {
    sqlite3* opened = nullptr;
    sqlite3_open(file.c_str(), &opened);
    database_.reset(opened);
    run("PRAGMA journal_mode = WAL; PRAGMA cache_size = -200000; PRAGMA temp_store = MEMORY; BEGIN");
    for (const auto& [name, rows] : organisation.relations) {
      run(fmt::format("CREATE TABLE {} (a TEXT, b TEXT, PRIMARY KEY (a, b)) WITHOUT ROWID", name));
      prepare(fmt::format("INSERT OR IGNORE INTO {} VALUES (?1, ?2)", name));
      for (const auto& [a, b] : rows) may(a, b);
      run(fmt::format("CREATE INDEX {0}_by_b ON {0} (b, a)", name));
    }
    run("COMMIT; ANALYZE");
    prepare(kSqlCheck);
  }

  bool may(const std::string& user, const std::string& document) {
    sqlite3_bind_text(statement_.get(), 1, user.data(), static_cast<int>(user.size()), SQLITE_STATIC);
    sqlite3_bind_text(statement_.get(), 2, document.data(), static_cast<int>(document.size()), SQLITE_STATIC);
    const bool holds = sqlite3_step(statement_.get()) == SQLITE_ROW && sqlite3_column_int(statement_.get(), 0) != 0;
    expect_ok(sqlite3_reset(statement_.get()));
    return holds;
  }

 private:
  void expect_ok(int code) const {
    if (code != SQLITE_OK) throw std::runtime_error(sqlite3_errmsg(database_.get()));
  }
  void run(const std::string& text) {
    expect_ok(sqlite3_exec(database_.get(), text.c_str(), nullptr, nullptr, nullptr));
  }
  void prepare(const std::string& text) {
    sqlite3_stmt* prepared = nullptr;
    expect_ok(sqlite3_prepare_v2(database_.get(), text.c_str(), -1, &prepared, nullptr));
    statement_.reset(prepared);
  }

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_{nullptr, sqlite3_close};
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_{nullptr, sqlite3_finalize};
};

template <class Checker>
std::vector<bool> check_all(Checker& checker, const Pairs& checks) {
  std::vector<bool> answers;
  for (const auto& [user, document] : checks) answers.push_back(checker.may(user, document));
  return answers;
}

// The median seconds of each, over runs in turn.
std::pair<double, double> time_in_turn(int runs, const std::function<void()>& first,
                                       const std::function<void()>& second) {
  std::array<std::vector<double>, 2> seconds;
  for (int run = 0; run < 2 * runs; ++run) {
    const Clock::time_point start = Clock::now();
    run % 2 == 0 ? first() : second();
    seconds.at(run % 2).push_back(std::chrono::duration<double>(Clock::now() - start).count());
  }
  for (std::vector<double>& all : seconds) std::ranges::sort(all);
  return {seconds[0][runs / 2], seconds[1][runs / 2]};
}

void store(const std::filesystem::path& folder, const Organisation& organisation) {
  associon::Database database({.folder = folder});
  for (const auto& [name, rows] : organisation.relations) {
    std::vector<associon::Argument> values;
    for (const auto& [a, b] : rows) values.insert(values.end(), {a, b});
    require(database.insert(name, 2, values));
    if (name == "grants") require(database.insert("twin", 2, values));
  }
  require(database.run(kViews));
}

void compare_checks(associon::Database& database, Sqlite& sqlite, const Pairs& checks) {
  Ours ours(database);
  std::vector<bool> answers;
  std::vector<bool> expected;
  const auto by_us = [&] { answers = check_all(ours, checks); };
  const auto by_sqlite = [&] { expected = check_all(sqlite, checks); };
  const auto report = [&](std::string_view title, std::pair<double, double> seconds) {
    if (answers != expected) throw std::runtime_error("the answers differ from SQLite's");
    const double to_microseconds = 1e6 / static_cast<double>(checks.size());
    fmt::print("{}: {:.1f} us, SQLite {:.1f} us, ratio {:.2f}\n", title, seconds.first * to_microseconds,
               seconds.second * to_microseconds, seconds.first / seconds.second);
  };
  report("a check, in the first pass after opening", time_in_turn(1, by_us, by_sqlite));
  report("a check", time_in_turn(kRuns, by_us, by_sqlite));
  fmt::print("allowed: {} of {}\n", std::ranges::count(answers, true), answers.size());
}

void add_fact(associon::Database& database, std::string_view relation, int number) {
  const std::array<associon::Argument, 2> values{"g1", fmt::format("new {} {}", relation, number)};
  require(database.insert(relation, 2, values));
}

void compare_readers(associon::Database& database, const Pairs& checks, int& facts) {
  const std::array readers{database.reader({.follow = true}), database.reader({.follow = true})};
  std::array<Ours, 2> checkers{Ours(*readers[0]), Ours(*readers[1])};
  for (Ours& checker : checkers) check_all(checker, checks);
  const std::jthread writer([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(kBetweenCommits)) add_fact(database, "grants", ++facts);
  });
  const auto alone = [&] { check_all(checkers[0], checks); };
  const auto [one, two] = time_in_turn(kRuns, alone, [&] {
    const std::jthread other([&] { check_all(checkers[1], checks); });
    alone();
  });
  const auto count = static_cast<double>(checks.size());
  fmt::print("checks a second beside a writer: one reader {:.0f}, two {:.0f}, ratio {:.2f}\n", count / one,
             2 * count / two, 2 * one / two);
}

// A commit writes a page anew, which costs more in a large relation than in one that has just a few rows.
void compare_commits(associon::Database& database, int& facts) {
  for (const auto& other : {std::pair("twin", "a copy of the grants"), std::pair("unread", "a new relation")}) {
    const auto [grant, fact] = time_in_turn(
        101, [&] { add_fact(database, "grants", ++facts); }, [&] { add_fact(database, other.first, ++facts); });
    fmt::print("a commit: of a grant {:.0f} us, of a fact in {} that nothing reads {:.0f} us, ratio {:.2f}\n",
               grant * 1e6, other.second, fact * 1e6, grant / fact);
  }
}

}  // namespace

int main(int count, char** words) try {
  if (count < 2 || count > 3 || !std::filesystem::create_directory(words[1])) {
    fmt::print(stderr, "usage: bench_access NEW_FOLDER [USERS]\n");
    return 2;
  }
  const std::filesystem::path folder = words[1];
  const Organisation organisation(count == 3 ? std::max(std::atoi(words[2]), 100) : 200'000);
  store(folder / "associon", organisation);
  Sqlite sqlite(folder / "sqlite.db", organisation);
  associon::Database database({.folder = folder / "associon"});
  int facts = 0;
  compare_checks(database, sqlite, organisation.checks);
  compare_readers(database, organisation.checks, facts);
  compare_commits(database, facts);
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "bench_access: {}\n", error.what());
  return 1;
}
