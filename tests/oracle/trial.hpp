#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tests/oracle/model.hpp"

namespace associon {
class Database;
}

// Runs cases on the engine, through the public header, and on the model.
namespace oracle {

// A sentence, a command or kRestart to a line.
using Script = std::vector<std::string>;

// What must make no difference.
struct Setting {
  std::string layout = "auto";
  std::string target;  // empty: the best
  unsigned threads = 1;
  std::optional<std::uint64_t> seed;
  bool shrunk = false;  // thresholds, so that small cases take the paths of large ones

  // Consecutive numbers go through all combinations of layout, target, threads and thresholds.
  static Setting numbered(std::uint64_t number);
};

// The product. It is stored in a scratch folder if it is to be restarted.
class Engine {
 public:
  Engine(Setting setting, bool stored);
  ~Engine();

  Outcome enter(const std::string& line);

 private:
  void open();

  Setting setting_;
  std::filesystem::path folder_;
  Outcome outcome_;
  std::unique_ptr<associon::Database> database_;
};

// How much work the model may do on one sentence before the sentence is left out.
enum class Size : std::uint8_t { Small, Large };

// Fails the test, with the least script found that shows it, if the engine and the model differ under one of the
// settings. Returns the share of the lines that ran without an error.
double expect_agreement(const Script& script, const std::vector<Setting>& settings, Size size = Size::Small);

// Calls `run` for the seeds 1 to `count`, and stops after a few failures. ASSOCION_SEEDS=N multiplies the count, and
// ASSOCION_FIRST_SEED=N says where to start.
void for_each_seed(std::uint64_t count, const std::function<void(std::uint64_t)>& run);

}  // namespace oracle
