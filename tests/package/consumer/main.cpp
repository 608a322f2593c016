#include <associon/associon.hpp>
#include <iostream>

int main() {
  associon::Database database;
  const char* text = "(father, abe, homer). (father, homer, bart). ?- (father, $old, x0) and (father, x0, x1).";
  const auto print = [](std::span<const associon::Value> row) { return (std::cout << row[1].name() << '\n').good(); };
  const associon::Status status = database.query(text, {{"old", "abe"}}, print);
  std::cerr << status.text();
  return status.ok() ? 0 : 1;
}
