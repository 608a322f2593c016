#include "tests/oracle/trial.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <associon/associon.hpp>
#include <csignal>
#include <cstdlib>

#include "matcher/tuning.hpp"
#include "storage/set/kernels.hpp"
#include "storage/support/tuning.hpp"

namespace oracle {
namespace {

constexpr std::size_t kRowsShown = 8;
constexpr const char* kNeverExpected = "not the program's fault: ";
constexpr double kHangSeconds = 60;

Value convert(const associon::Value& value) {
  using Is = associon::Value::Kind;
  if (value.kind() == Is::Integer) return number(value.integer());
  if (value.kind() == Is::Real) return number(value.real());
  if (value.kind() == Is::Name) return name(std::string(value.name()));
  if (value.kind() == Is::Om) return om();
  Row parts;
  for (std::size_t i = 0; i < value.size(); ++i) parts.push_back(convert(value[i]));
  return value.kind() == Is::Tuple ? tuple(parts) : set(parts);
}

std::string rows_not_in(const std::vector<Row>& rows, const std::vector<Row>& others, const std::string& label) {
  const std::set<Row> known(others.begin(), others.end());
  std::string shown;
  std::size_t count = 0;
  for (const Row& row : rows) {
    if (!known.contains(row) && ++count <= kRowsShown) shown += " (" + text(row) + ")";
  }
  return count == 0 ? "" : " " + std::to_string(count) + " " + label + shown;
}

// Empty if there is none.
std::string difference(const Outcome& expected, const Outcome& found) {
  if (found.error && found.error->starts_with(kNeverExpected)) return *found.error;
  if (expected.error) return found.error ? "" : "an error was expected";
  if (found.error) return "no error was expected: " + *found.error;
  if (expected.answers.size() != found.answers.size()) return "the number of answers differs";
  for (std::size_t i = 0; i < found.answers.size(); ++i) {
    if (expected.answers[i] == found.answers[i]) continue;
    return "answer " + std::to_string(i + 1) +
           " differs:" + rows_not_in(expected.answers[i], found.answers[i], "missing") +
           rows_not_in(found.answers[i], expected.answers[i], "extra");
  }
  return "";
}

// The lines whose outcome the language settles.
struct Case {
  Script script;
  std::vector<Outcome> outcomes;
};

Case work_out(const Script& script, Size size) {
  Model model = size == Size::Small ? Model(100'000, 100) : Model(30'000'000, 2'000);
  Case known;
  for (const std::string& line : script) {
    if (std::optional<Outcome> outcome = model.enter(line)) {
      known.script.push_back(line);
      known.outcomes.push_back(std::move(*outcome));
    }
  }
  return known;
}

std::string report(const Script& script, const Setting& setting) {
  std::string all = "// associon -j " + std::to_string(setting.threads) + ", on the vector target " + setting.target +
                    (setting.shrunk ? ", with shrunk thresholds" : "") +
                    "; each line is entered on its own\n.set boxes " + setting.layout + "\n";
  for (const std::string& line : script) all += line + "\n";
  return all;
}

// A crash cannot fail the test in the usual way, so the handler shows the case.
std::string seed_in_hand;
std::string case_in_hand;

void show_crashes() {
  const auto handler = [](int signal) {
    std::ignore = write(STDERR_FILENO, case_in_hand.data(), case_in_hand.size());
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  };
  for (const int signal : {SIGSEGV, SIGABRT, SIGFPE, SIGBUS}) std::signal(signal, handler);
}

// The first difference, if there is one. The case is cut off after it.
std::string try_case(Case& known, const Setting& setting) {
  case_in_hand = "// " + seed_in_hand + "\n" + report(known.script, setting);
  Engine engine(setting, std::ranges::count(known.script, kRestart) > 0);
  for (std::size_t i = 0; i < known.script.size(); ++i) {
    std::string found = difference(known.outcomes[i], engine.enter(known.script[i]));
    if (found.empty()) continue;
    known.script.resize(i + 1);
    return found;
  }
  return "";
}

// Takes out ever shorter stretches of the items for as long as the rest `fails`.
void reduce(Script items, const std::function<bool(const Script&)>& fails) {
  for (std::size_t length = (items.size() + 1) / 2; length > 0; length /= 2) {
    for (std::size_t end = items.size(); end > 0; end -= std::min(end, length)) {
      Script rest = items;
      rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(end - std::min(end, length)),
                 rest.begin() + static_cast<std::ptrdiff_t>(end));
      if (!rest.empty() && fails(rest)) items = std::move(rest);
    }
  }
}

Script statements_of(const std::string& sentence) {
  Script statements(1);
  int depth = 0;
  for (const char c : sentence.substr(0, sentence.size() - 1)) {
    depth += c == '{' ? 1 : c == '}' ? -1 : 0;
    c == ';' && depth == 0 ? void(statements.emplace_back()) : statements.back().push_back(c);
  }
  return statements;
}

// Returns the report on the least failing script that it finds.
std::string shrink(Script script, std::string cause, const Setting& setting, Size size) {
  int attempts = size == Size::Small ? 2'000 : 20;
  const auto fails = [&](const Script& shorter) {
    if (--attempts < 0) return false;
    Case known = work_out(shorter, size);
    std::string found = try_case(known, setting);
    if (found.empty()) return false;
    script = shorter;
    cause = std::move(found);
    return true;
  };
  reduce(script, fails);
  for (std::size_t line = 0; line < script.size(); ++line) {
    reduce(statements_of(script[line]), [&](const Script& statements) {
      Script shorter = script;
      shorter[line].clear();
      for (const std::string& statement : statements) shorter[line] += statement + ";";
      shorter[line].back() = '.';
      return fails(shorter);
    });
  }
  reduce(script, fails);
  return report(script, setting) + "// " + cause;
}

std::uint64_t from_environment(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr ? std::stoull(value) : 1;
}

}  // namespace

Setting Setting::numbered(std::uint64_t number) {
  static const std::vector<std::string> targets = associon::storage::kernels::targets();
  return {.layout = std::array{"auto", "sparse", "dense"}[number % 3],
          .target = targets[number / 6 % targets.size()],
          .threads = static_cast<unsigned>(1 + number / 3 % 2),
          .shrunk = number % 7 < 4};
}

Engine::Engine(Setting setting, bool stored) : setting_(std::move(setting)) {
  associon::storage::kernels::use_target(setting_.target);
  associon::matcher::tuning = setting_.shrunk ? associon::matcher::Tuning::shrunk() : associon::matcher::Tuning();
  associon::storage::tuning = setting_.shrunk ? associon::storage::Tuning::shrunk() : associon::storage::Tuning();
  std::string pattern = std::filesystem::temp_directory_path() / "associon-oracle-XXXXXX";
  if (stored) folder_ = mkdtemp(pattern.data());
  open();
}

Engine::~Engine() {
  database_.reset();
  if (!folder_.empty()) std::filesystem::remove_all(folder_);
}

void Engine::open() {
  associon::Options options{
      .folder = folder_, .threads = setting_.threads, .seed = setting_.seed, .timeout = kHangSeconds};
  options.listener.on_rows = [this](const associon::Rows& rows) {
    std::vector<Row>& answer = outcome_.answers.emplace_back(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (std::size_t column = 0; column < rows.columns().size(); ++column)
        answer[i].push_back(convert(rows.at(i, column)));
    }
  };
  database_.reset();
  database_ = std::make_unique<associon::Database>(std::move(options));
  const associon::Status status = database_->set("boxes", setting_.layout);
  if (!status.ok()) outcome_.error = status.text();
}

Outcome Engine::enter(const std::string& line) {
  if (line == kRestart) {
    open();
  } else if (const associon::Status status = database_->enter(line + "\n"); !status.ok()) {
    const bool expectable = status.errors[0].cause == associon::Diagnostic::Cause::Program;
    outcome_.error = (expectable ? "" : kNeverExpected) + status.text();
  }
  return std::exchange(outcome_, {});
}

double expect_agreement(const Script& script, const std::vector<Setting>& settings, Size size) {
  show_crashes();
  Case known = work_out(script, size);
  const auto sound = std::ranges::count_if(known.outcomes, [](const Outcome& outcome) { return !outcome.error; });
  for (const Setting& setting : settings) {
    const std::string cause = try_case(known, setting);
    if (cause.empty()) continue;
    ADD_FAILURE() << "// " << seed_in_hand << "\n" << shrink(known.script, cause, setting, size);
    break;
  }
  return static_cast<double>(sound) / static_cast<double>(script.size());
}

void for_each_seed(std::uint64_t count, const std::function<void(std::uint64_t)>& run) {
  constexpr int kMostFailures = 5;
  const testing::TestResult& result = *testing::UnitTest::GetInstance()->current_test_info()->result();
  const std::uint64_t first = from_environment("ASSOCION_FIRST_SEED");
  const std::uint64_t end = first + count * from_environment("ASSOCION_SEEDS");
  for (std::uint64_t seed = first; seed < end && result.total_part_count() < kMostFailures; ++seed) {
    seed_in_hand = "seed " + std::to_string(seed);
    run(seed);
  }
  seed_in_hand.clear();
}

}  // namespace oracle
