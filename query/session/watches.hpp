#pragma once

#include <map>
#include <string>
#include <vector>

#include "query/session/output.hpp"
#include "query/session/pattern.hpp"

namespace associon::query {

// The terms whose changes are told at each commit: printed for `.watch`, or given to a watcher of the library.
class Watches {
 public:
  // What one commit changed for one watcher, or for all that print.
  struct News {
    const Database::Watcher* watcher = nullptr;
    bool added = false;
    std::size_t width = 0;
    std::vector<Id> associons;  // sorted and laid end to end, each with its name
  };

  void print(const std::string& term, Pattern pattern);
  bool stop_printing(const std::string& term) { return printed_.erase(term) != 0; }
  void stop_printing() { printed_.clear(); }
  std::vector<std::string> printed_terms() const;
  // An empty watcher ends the watch.
  void call(const std::string& term, Pattern pattern, Database::Watcher watcher);

  // In memory, a program's relation is derived when it is first read, which is no change to it. So this comes before a
  // transaction's first write or savepoint: it derives what is watched, and commits that.
  void set_baseline(matcher::Engine& engine) const;
  // Between Engine::refresh and the commit.
  std::vector<News> gather(matcher::Engine& engine) const;
  static void tell(const std::vector<News>& news, const storage::Dictionary& dictionary, Output& output);

  void for_each_value(absl::FunctionRef<void(Id&)> visit);

 private:
  struct Called {
    Pattern pattern;
    Database::Watcher watcher;
  };

  bool empty() const { return printed_.empty() && called_.empty(); }
  void derive_watched(matcher::Engine& engine) const;

  std::map<std::string, Pattern> printed_;
  std::map<std::string, Called> called_;
};

}  // namespace associon::query
