#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tests/oracle/associons.hpp"
#include "tests/oracle/syntax.hpp"

namespace oracle {

// The line of a case that closes the database and opens it again.
inline constexpr const char* kRestart = "// restart";

struct Outcome {
  std::optional<std::string> error;
  std::vector<std::vector<Row>> answers;  // one for each query
};

// A database that runs rounds literally, and derives everything anew after each change.
class Model {
 public:
  // A sentence may try this many rows and take this many rounds.
  Model(std::int64_t rows, std::size_t rounds) : most_rows_(rows), most_rounds_(rounds) {}

  // A sentence or a command, as at the prompt. Nothing, with nothing changed, if the outcome is unspecified.
  std::optional<Outcome> enter(const std::string& line);

 private:
  struct State {
    Associons stored;
    std::vector<Statement> definitions;
    std::optional<Associons> visible;  // until something changes
  };

  void command(const std::string& line);
  void run(const Statement& statement, Outcome& outcome);
  void run_closure(const std::vector<const Implication*>& members);
  bool run_round(const Implication& statement);
  std::vector<Row> ask(const Implication& query);
  void end_sentence();
  const Associons& visible();
  void derive();
  void derive_recursion(const std::set<Associons::Key>& heads, Associons& all);

  std::int64_t most_rows_;
  std::size_t most_rounds_;
  std::int64_t fuel_ = 0;
  State state_;
  std::optional<State> begun_;
};

}  // namespace oracle
