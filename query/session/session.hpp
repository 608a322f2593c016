#pragma once

#include <absl/functional/function_ref.h>

#include <associon/associon.hpp>
#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "matcher/engine.hpp"
#include "query/functions/registry.hpp"
#include "query/language/lower.hpp"
#include "query/session/output.hpp"
#include "query/session/preferences.hpp"
#include "query/session/rulebook.hpp"
#include "query/session/texts.hpp"
#include "query/session/watchdog.hpp"
#include "query/session/watches.hpp"
#include "storage/support/workers.hpp"

namespace associon::query {

// Thrown for errors that are diagnostics already, such as all the syntax errors of a text.
struct Refusal {
  std::vector<Diagnostic> errors;
};

// An open database with its transaction, variables and watches. All work on it is done inside call(), and all work on
// the engine inside atomically(). Such work fails by throwing, and call() undoes it.
class Session {
 public:
  using Work = absl::FunctionRef<void()>;

  // With an opener, it reads what that opens in place of the folder.
  explicit Session(Options options, const storage::Disk::Opener& opener = {});
  ~Session();

  const Status& status() const { return status_; }
  bool created() const { return created_; }
  Status call(Work work);
  void cancel() noexcept { watchdog_.cancel(); }
  void abandon() noexcept;

  // A transaction, or a savepoint in the one that begin() opened. Inside another, it is just a part of that.
  void atomically(Work work);
  // Inside atomically(): does the work and undoes it.
  void tentatively(Work work);
  void begin();
  void commit();
  void rollback();
  bool in_transaction() const { return transaction_.has_value(); }
  bool is_atomic() const { return unit_.has_value(); }
  void compact();

  // From any thread, outside call().
  storage::Disk::Opener readers();
  // Moves a read-only session to the latest commit. The engine may be a new one afterwards, and all ids different.
  void refresh();

  // A sentence is timed, limited and reported until the next one begins or the call ends, so its commit counts too.

  // Under Options::follow it refreshes.
  void begin_sentence(std::string_view task, Place place);
  // The sentence in hand stands for this many.
  void count_sentences(std::size_t count) { sentences_ = count; }
  // Where an error that has no place of its own is shown.
  void set_place(Place place) { place_ = place; }
  Place place() const { return place_; }
  // Before any change to associons or definitions. Refuses it if the database is read-only.
  void will_write();
  // Runs the triggers and checks the constraints, if anything was written.
  void end_sentence();
  // The work done since the last forget_stats().
  const std::vector<matcher::StatementStats>& stats();
  void forget_stats();

  // Warns of the warnings, and throws a Refusal if there are errors.
  void deliver(const Reports& reports);
  void warn(const std::string& message, const std::string& hint = {});
  void quit() { quit_ = true; }
  bool quitting() const { return quit_; }

  const Options& options() const { return options_; }
  const Preferences& preferences() const { return preferences_; }
  void set(std::string_view name, std::string_view value);
  Output& output() { return output_; }
  Watchdog& watchdog() { return watchdog_; }
  const storage::Guard& guard() const { return watchdog_.guard(); }
  Texts& texts() { return texts_; }
  FunctionRegistry& functions() { return functions_; }
  Watches& watches() { return watches_; }
  language::Variables& variables() { return variables_; }
  language::Environment environment() { return {dictionary(), variables_, preferences_.pairs(), rulebook_.get()}; }
  storage::Store& store() { return *store_; }
  storage::Dictionary& dictionary() { return store_->dictionary(); }
  matcher::Engine& engine() { return *engine_; }
  Rulebook& rulebook() { return *rulebook_; }

 private:
  void open(std::unique_ptr<storage::Disk> disk);
  void start_engine();
  void close();
  void reopen(absl::FunctionRef<void(std::unique_ptr<storage::Disk>&)> meanwhile);
  void shed_values(std::uint64_t tolerated);
  void set_readers(storage::Disk::Opener opener);
  void share_memory();
  Status call_in_turn(Work work);
  matcher::Settings engine_settings();
  void finish_sentence();
  void commit_unit();
  void undo();
  void forget_transaction();
  Status attempt(Work work);
  Diagnostic describe(storage::Error error);
  void recover(Status& failure);

  Options options_;
  Output output_;
  Watchdog watchdog_;
  storage::Workers workers_;
  Texts texts_;
  FunctionRegistry functions_;
  std::unique_ptr<storage::Store> store_;
  std::unique_ptr<matcher::Engine> engine_;
  std::unique_ptr<Rulebook> rulebook_;  // set last: without it the database is not open
  Status status_;
  bool created_ = false;

  std::mutex readers_mutex_;
  storage::Disk::Opener readers_;
  std::mutex turn_;  // held during a call, since readers() may have to make one from another thread
  std::atomic<std::thread::id> caller_;

  Preferences preferences_;
  Watches watches_;
  language::Variables variables_;
  // While begin() or atomically() is in force: the variables that undoing it restores.
  std::optional<language::Variables> transaction_;
  std::optional<language::Variables> unit_;
  bool unit_is_savepoint_ = false;
  bool tentative_ = false;
  bool transaction_wrote_ = false;
  bool sentence_wrote_ = false;

  bool quit_ = false;
  bool sound_ = true;  // false if a failure may have left memory half changed
  std::exception_ptr thrown_by_callback_;
  std::size_t sentences_ = 0;  // begun and not yet reported
  Place place_;
  std::vector<matcher::StatementStats> stats_;
};

}  // namespace associon::query
