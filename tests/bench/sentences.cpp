// Opens a database through the library, and runs each line of standard input as a transaction. For the opening and
// for each line it writes the seconds taken, a newline, what was printed, and a zero byte.

#include <associon/associon.hpp>
#include <chrono>
#include <cstdlib>
#include <iostream>
#include <optional>

int main(int count, char** words) {
  if (count != 3) {
    std::cerr << "usage: bench_sentences THREADS FOLDER\n";
    return 2;
  }
  std::string printed;
  const auto timed = [&](const std::function<associon::Status()>& call) {
    const auto start = std::chrono::steady_clock::now();
    const associon::Status status = call();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    std::cout << taken.count() << '\n' << std::exchange(printed, {}) << '\0';
    std::cerr << status.text();
    return status.ok();
  };

  associon::Options options{.folder = words[2], .threads = static_cast<unsigned>(std::atoi(words[1]))};
  options.listener.on_text = [&](std::string_view text) { printed += text; };
  std::optional<associon::Database> database;
  bool ok = timed([&] { return database.emplace(options).status(); });
  for (std::string line; ok && std::getline(std::cin, line);) ok = timed([&] { return database->run(line); });
  return ok ? 0 : 1;
}
