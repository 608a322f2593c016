#include "query/session/session.hpp"

#include <absl/cleanup/cleanup.h>
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "query/diagnostics/diagnostic.hpp"
#include "query/session/upgrade.hpp"
#include "storage/support/process_memory.hpp"

namespace associon::query {
namespace {

using storage::Error;
using storage::Fault;

Status failure_of(Diagnostic::Cause cause, std::string message, std::string hint = {}) {
  return {{{.cause = cause, .message = std::move(message), .hint = std::move(hint)}}};
}

void add_hint(Diagnostic& diagnostic, const std::string& hint) {
  diagnostic.hint += (diagnostic.hint.empty() ? "" : "; ") + hint;
}

bool covers(Place outer, Place inner) {
  return outer.source == inner.source && outer.begin <= inner.begin && inner.begin <= outer.end;
}

}  // namespace

Session::Session(Options options, const storage::Disk::Opener& opener)
    : options_(std::move(options)),
      output_(options_.listener),
      watchdog_(options_.timeout, options_.max_memory, output_),
      workers_(options_.threads) {
  options_.read_only = options_.read_only || options_.follow;
  const auto while_waiting = [this] {
    bool keeps = true;
    if (options_.keep_waiting) output_.call_back([&] { keeps = options_.keep_waiting(); });
    if (!keeps) throw Error(Fault::Interrupted, "interrupted while waiting for another writer");
  };
  status_ = attempt([&] {
    if (!opener && options_.folder.empty()) return open(nullptr);
    open(opener ? opener()
                : storage::Disk::open(
                      options_.folder,
                      {.read_only = options_.read_only, .wait = options_.wait, .while_waiting = while_waiting}));
    created_ = !opener && store_->disk()->created();
    set_readers(store_->disk()->readers());
  });
  if (status_.ok()) status_ = attempt([this] { upgrade_derived(*this); });
  if (!status_.ok()) close();
  if (thrown_by_callback_) std::rethrow_exception(thrown_by_callback_);
}

Session::~Session() = default;

void Session::open(std::unique_ptr<storage::Disk> disk) {
  store_ = std::make_unique<storage::Store>(std::move(disk), guard());
  start_engine();
}

void Session::start_engine() {
  engine_.reset();
  engine_ = std::make_unique<matcher::Engine>(*store_, engine_settings());
  rulebook_ = std::make_unique<Rulebook>(*engine_, texts_, souffle::Externals{&functions_, &options_.souffle});
}

void Session::close() {
  rulebook_.reset();
  engine_.reset();
  store_.reset();
  set_readers({});
}

// Ids mean nothing in the next store, so the values that outlive this one wait in a dictionary of their own. The
// folder stays locked.
void Session::reopen(absl::FunctionRef<void(std::unique_ptr<storage::Disk>&)> meanwhile) {
  const auto move_values = [this](const storage::Dictionary& from, storage::Dictionary& to) {
    const auto move = [&](Id& value) { value = copy_value(value, from, to); };
    for (auto& variable : variables_) move(variable.second);
    if (unit_) std::ranges::for_each(*unit_, [&](auto& variable) { move(variable.second); });
    watches_.for_each_value(move);
  };
  rulebook_.reset();
  engine_.reset();
  storage::Dictionary waiting;
  move_values(dictionary(), waiting);
  std::unique_ptr<storage::Disk> disk = store_->release_disk();
  store_.reset();
  meanwhile(disk);
  open(std::move(disk));
  auto rulebook = std::move(rulebook_);  // not open until the values are back
  move_values(waiting, dictionary());
  rulebook_ = std::move(rulebook);
}

// A dictionary never forgets, so the values that queries and undone work have made go only with the store.
void Session::shed_values(std::uint64_t tolerated) {
  if (store_->disk() == nullptr || transaction_ || store_->unsaved_values() <= tolerated) return;
  // What has been read goes too, and reading it again should not cost more than making the values did.
  std::uint64_t rows = 0;
  for (const storage::Relation* relation : store_->relations()) rows += relation->table().size();
  if (store_->unsaved_values() > std::min<std::uint64_t>(rows / 8, 64 * tolerated)) reopen([](const auto&) {});
}

void Session::compact() {
  forget_transaction();
  std::exception_ptr failure;
  reopen([&](const auto& disk) {
    try {
      disk->compact(guard());
    } catch (const Error&) {
      failure = std::current_exception();
    }
    watchdog_.disarm();
  });
  if (failure) std::rethrow_exception(failure);
}

void Session::abandon() noexcept {
  status_ = failure_of(Diagnostic::Cause::Database, "the database is closed");
  [[maybe_unused]] const void* rulebook = rulebook_.release();
  [[maybe_unused]] const void* engine = engine_.release();
  set_readers({});
  if (store_) store_.release()->release_disk().reset();
}

matcher::Settings Session::engine_settings() {
  return {.seed = options_.seed,
          .max_rounds = options_.max_rounds,
          .layout = preferences_.layout(),
          .on_round =
              [this](const matcher::Progress& progress) {
                if (!watchdog_.curious() || progress.statement == nullptr) return;
                watchdog_.report(
                    {.task = progress.statement->text, .round = progress.round, .associons = progress.changes});
              },
          .on_warning =
              [this](const std::string& message, Place place) {
                deliver({{Report::Level::Warning, place, message}});
              }};
}

void Session::set(std::string_view name, std::string_view value) {
  preferences_.set(name, value);
  engine_->settings().layout = preferences_.layout();
}

Status Session::call(Work work) {
  if (std::thread::id nobody; !caller_.compare_exchange_strong(nobody, std::this_thread::get_id()))
    return failure_of(Diagnostic::Cause::Program, "a callback cannot call its database");
  const absl::Cleanup leave = [this] { caller_ = std::thread::id(); };
  const std::lock_guard turn(turn_);
  return call_in_turn([&] {
    shed_values(storage::kReservedIds / 2);
    work();
  });
}

Status Session::call_in_turn(Work work) {
  if (!status_.ok()) return status_;
  quit_ = false;
  sound_ = true;
  output_.begin_call();
  watchdog_.arm();
  Status status = attempt([&] {
    work();
    finish_sentence();
  });
  watchdog_.disarm();
  sentences_ = 0;
  place_ = {};
  if (!status.ok()) recover(status);
  status.quit = quit_;
  texts_.sweep();
  if (thrown_by_callback_) std::rethrow_exception(std::exchange(thrown_by_callback_, nullptr));
  return status;
}

Status Session::attempt(Work work) {
  try {
    workers_.run(work);
    return {};
  } catch (const Error& error) {
    return {{describe(error)}};
  } catch (Refusal& refusal) {
    return {std::move(refusal.errors)};
  } catch (const CallbackFailure& failure) {
    thrown_by_callback_ = failure.thrown;
    return failure_of(Diagnostic::Cause::Program, "a callback failed");
  } catch (const std::filesystem::filesystem_error& error) {
    return {{describe({Fault::Data, fmt::format("{}: {}", error.path1().string(), error.code().message())})}};
  } catch (const std::bad_alloc&) {
    sound_ = false;
    return {{describe({Fault::Limit, "out of memory"})}};
  } catch (const std::exception& error) {
    sound_ = false;
    return {{describe({Fault::Database, fmt::format("unexpected failure: {}", error.what())})}};
  }
}

Diagnostic Session::describe(Error error) {
  if (!error.place.known() && error.fault != Fault::Database) error.place = place_;
  Diagnostic diagnostic = to_diagnostic(error, texts_.sources());
  if (error.place.known() && place_.known() && !covers(place_, error.place)) {
    const Diagnostic running = to_diagnostic(Report{.place = place_}, texts_.sources());
    add_hint(diagnostic, fmt::format("this came up while running {}:{}", running.file, running.line));
  }
  return diagnostic;
}

// After an exception that the lower layers do not plan for, only the disk can be trusted.
void Session::recover(Status& failure) {
  const bool was_in_transaction = in_transaction();
  if (sound_ && rulebook_ && !attempt([this] { undo(); }).ok()) sound_ = false;
  // What has been read from the disk may be what fills the memory, and would stop the next sentence too.
  if (watchdog_.ran_out_of_memory() && sound_ && rulebook_ && store_->disk() != nullptr && !transaction_)
    sound_ = attempt([this] { reopen([](const auto&) {}); }).ok();
  if (!sound_ && rulebook_ && store_->disk() != nullptr) {
    if (transaction_ || unit_) variables_ = std::move(transaction_ ? *transaction_ : *unit_);
    forget_transaction();
    const Status reopened = attempt([this] { reopen([](const auto& disk) { disk->recover(); }); });
    failure.errors.insert(failure.errors.end(), reopened.errors.begin(), reopened.errors.end());
    sound_ = reopened.ok();
  }
  if (!sound_ || !rulebook_) {
    close();
    status_ = failure_of(
        Diagnostic::Cause::Database, "the database cannot go on after this failure: " + failure.errors.back().message,
        options_.folder.empty() ? "it was in memory only, and is lost" : "open it again: every commit is on disk");
    failure.errors.push_back(status_.errors.front());
  } else if (was_in_transaction && !in_transaction()) {
    add_hint(failure.errors.front(), "the whole transaction was rolled back");
  }
  if (failure.errors.front().cause == Diagnostic::Cause::Limit) storage::trim_memory();
}

void Session::begin_sentence(std::string_view task, Place place) {
  // A script of sentences too short to look at the guard must not run past a limit.
  if (unit_) guard().check();
  finish_sentence();
  place_ = place;
  guard().check();
  watchdog_.start(task);
  sentences_ = 1;
  if (options_.follow && !transaction_ && !tentative_) refresh();
}

void Session::finish_sentence() {
  const double seconds = watchdog_.stop();
  output_.sentence(seconds, std::exchange(sentences_, 0));
}

void Session::end_sentence() {
  if (std::exchange(sentence_wrote_, false)) {
    engine_->end_sentence();
    rulebook_->check_declarations();
  }
  dictionary().keep_reserve(false);
}

const std::vector<matcher::StatementStats>& Session::stats() {
  engine_->refresh();
  std::ranges::move(engine_->take_stats(), std::back_inserter(stats_));
  return stats_;
}

void Session::forget_stats() {
  engine_->take_stats();
  stats_.clear();
}

void Session::deliver(const Reports& reports) {
  Refusal refusal;
  std::size_t errors = 0;
  for (const Report& report : reports) {
    const auto diagnostic = [&] { return to_diagnostic(report, texts_.sources()); };
    if (report.level == Report::Level::Warning) {
      output_.warning(diagnostic);
    } else if (++errors <= kMaxDiagnostics) {
      refusal.errors.push_back(diagnostic());
    }
  }
  if (errors > kMaxDiagnostics)
    refusal.errors.push_back({.message = fmt::format("and {} more", errors - kMaxDiagnostics)});
  if (errors != 0) throw Refusal{std::move(refusal.errors)};
}

void Session::warn(const std::string& message, const std::string& hint) {
  deliver({{Report::Level::Warning, place_, message, hint}});
}

}  // namespace associon::query
