#include <atomic>

#include "query/session/commands/script.hpp"
#include "tests/query/session/fixture.hpp"
#include "tests/storage/disk/faulty_files.hpp"

namespace associon {
namespace {

// Each is one commit that changes definitions together with associons.
const std::vector<std::string> kDefinitionCommits{
    "relation edge(from: name, to: name) key(from). (edge, a, b). (edge, b, c).",
    "view near: (edge, ?a, ?b) => (path, ?a, ?b). view far: (path, ?a, ?b) and (edge, ?b, ?c) => (path, ?a, ?c).",
    "rule (path, a, ?b) => (reached, ?b). (edge, c, d).",
    "?i in range(0, 3000) => (edge, \"n\" + text(?i * 7919), a).\n.rename edge link",
    "relation link(source, target). non (link, ?, a). (link, a, e).",
    ".rename path route\n.drop far",
};

// The fault sweep of the storage layer, seen from the language.
class DefinitionSweep : public DatabaseTest {
 protected:
  DefinitionSweep() {
    states_.push_back(run(kReport));
    for (const std::string& commit : kDefinitionCommits) {
      EXPECT_EQ(run(commit), "");
      states_.push_back(run(kReport));
    }
  }

  static std::size_t stride(std::size_t in_short_run) {
    return std::getenv("ASSOCION_KILLS") != nullptr ? 1 : in_short_run;
  }

  // Goes on to the end, or to a failure. The session must then show what was reported, unless it is in doubt.
  void run_commits(const storage::FaultyFiles& files) {
    std::string printed;
    Options options{.folder = path("db")};
    options.listener.on_text = [&](std::string_view text) { printed += text; };
    query::Session session(options, [&] {
      return storage::Disk::open(options.folder, {.env = files.env(), .most_logged_bytes = 20'000});
    });
    const query::CommandTable commands;
    const auto run_in_session = [&](std::string_view text) {
      return session.call([&] {
        query::run_script({session, commands}, query::parse_script(session, {"text", std::string(text)}));
      });
    };
    Status status;
    while (reported_ < kDefinitionCommits.size() && (status = run_in_session(kDefinitionCommits[reported_])).ok())
      ++reported_;
    if (!status.ok()) {
      EXPECT_THAT(status.text(), testing::HasSubstr("the disk is full"));
    }
    if (!session.status().ok() || status.text().find("whole or not at all") != std::string::npos) return;
    printed.clear();
    EXPECT_EQ(run_in_session(kReport).text(), "");
    EXPECT_TRUE(printed == states_[reported_]) << status.text();
  }

  void expect_survival(const storage::Moment& moment, storage::Crash crash, std::size_t reported) {
    open();
    moment.restore(path("crashed"), crash, random_);
    open({.folder = path("crashed"), .read_only = reported > 0});  // before that, there may be none
    const std::string found = run(kReport);
    EXPECT_TRUE(found == states_[reported] || found == states_[std::min(reported + 1, kDefinitionCommits.size())])
        << "after " << reported << " commits: " << found.substr(0, 500);
  }

  static constexpr std::string_view kReport =
      ".schema\n.rules\n.count\nprint {<?r, ?b> : (?r, a, ?b)}. print {?b : (reached, ?b)}.\n.check";
  std::vector<std::string> states_;  // by the number of commits
  std::atomic<std::size_t> reported_{0};
  std::mt19937 random_{3};
};

TEST_F(DefinitionSweep, ACrashAtAnyStepKeepsDeclarationsViewsAndRenamingsWhole) {
  storage::FaultyFiles files(path("db"));
  std::vector<std::pair<storage::Moment, std::size_t>> moments;
  files.watch([&](storage::Moment moment) { moments.emplace_back(std::move(moment), reported_); });
  run_commits(files);
  ASSERT_EQ(reported_, kDefinitionCommits.size());
  for (std::size_t i = 0; i < 4 * moments.size() && !HasFailure(); i += stride(7)) {
    SCOPED_TRACE(i);
    expect_survival(moments[i / 4].first, static_cast<storage::Crash>(i % 4), moments[i / 4].second);
  }
}

TEST_F(DefinitionSweep, AFailedStepUndoesDeclarationsViewsAndRenamings) {
  for (std::size_t step = 0, steps = 1; step < steps && !HasFailure(); step += stride(5)) {
    SCOPED_TRACE(step);
    std::filesystem::remove_all(path("db"));
    storage::FaultyFiles files(path("db"));
    if (step > 0) files.fail(step, step + 1);
    reported_ = 0;
    run_commits(files);
    steps = std::max(steps, files.steps());
    expect_survival(files.moment(), storage::Crash::PowerCut, reported_);
  }
}

}  // namespace
}  // namespace associon
