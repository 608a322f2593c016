#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "query/session/output.hpp"
#include "query/session/pattern.hpp"

namespace associon::query {

// The terms whose changes are told at each commit: printed for `.watch`, or given to a watcher of the library.
class Watches {
 public:
  enum class When : std::uint8_t { BeforeCommit, AfterCommit };
  // What one commit changed for one watcher, or for all that print.
  struct News {
    const Database::Watcher* watcher = nullptr;
    bool added = false;
    std::size_t width = 0;
    std::vector<Id> associons;  // sorted and laid end to end, each with its name
    When when = When::AfterCommit;
  };
  // Hears of the changes to what is watched while a read-only session moves to a later commit.
  struct Lookout {
    std::vector<std::unique_ptr<storage::Changes>> changes;
    std::size_t relations = 0;  // in the store; one that is made later goes unheard
  };

  bool empty() const { return printed_.empty() && called_.empty(); }
  void print(const std::string& term, Pattern pattern);
  bool stop_printing(const std::string& term) { return printed_.erase(term) != 0; }
  void stop_printing() { printed_.clear(); }
  std::vector<std::string> printed_terms() const;
  // An empty watcher ends the watch.
  void call(const std::string& term, Pattern pattern, Database::Watcher watcher, When when);

  // In memory, a program's relation is derived when it is first read, which is no change to it. So this comes before a
  // transaction's first write or savepoint: it derives what is watched, and commits that.
  void set_baseline(matcher::Engine& engine) const;
  // Between Engine::refresh and the commit.
  std::vector<News> gather(matcher::Engine& engine) const;
  static void tell(const std::vector<News>& news, const storage::Dictionary& dictionary, Output& output,
                   When when = When::AfterCommit);

  // A read-only session may come to a later commit without learning what changed, so its watches keep their matches.
  // This follows each new watch there.
  void keep_matches(matcher::Engine& engine);
  // Before it moves. Nothing if the kept matches may be behind already.
  std::optional<Lookout> look_out(storage::Store& store);
  // After it has moved. The lookout, if there is one, has heard of all the changes.
  std::vector<News> gather_since_kept(matcher::Engine& engine, const std::optional<Lookout>& lookout);

  void for_each_value(absl::FunctionRef<void(Id&)> visit);

 private:
  struct Watch {
    Pattern pattern;
    Database::Watcher watcher;  // empty if it prints
    When when = When::AfterCommit;
    std::optional<storage::Table> kept;  // the matches, each with its name
  };

  std::vector<Watch*> all();
  void derive_watched(matcher::Engine& engine) const;

  std::map<std::string, Watch> printed_;
  std::map<std::string, Watch> called_;
  bool kept_are_behind_ = false;
};

}  // namespace associon::query
