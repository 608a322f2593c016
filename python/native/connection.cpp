#include "python/native/connection.hpp"

#include <chrono>
#include <cstdio>
#include <cstdlib>

#include "python/native/gil.hpp"
#include "python/native/interrupt.hpp"

namespace associon::python {
namespace {

nb::list to_list(const std::vector<Diagnostic>& diagnostics) {
  nb::list list;
  for (const Diagnostic& each : diagnostics) {
    list.append(nb::make_tuple(static_cast<int>(each.level), static_cast<int>(each.cause), to_str(each.message),
                               to_str(each.hint), to_str(each.file), each.line, each.column, to_str(each.text())));
  }
  return list;
}

}  // namespace

Connection::Connection(nb::handle hooks, Options options, bool progress) : hooks_(hooks) {
  options.listener = listener(progress);
  if (options.folder.empty() || options.read_only || options.follow) {
    open([&] { return std::make_shared<Database>(std::move(options)); });
    return;
  }
  if (inherited_timer) {
    raise_error("DatabaseError",
                "this process was forked while a database was open for writing, and so can only read stored databases; "
                "close it before the fork, or start the process with spawn");
  }
  options.keep_waiting = [] {
    const Callback scope;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    return true;
  };
  open([&] {
    auto database = std::make_unique<Database>(std::move(options));
    ++writers;
    return std::shared_ptr<Database>(database.release(), [](Database* closing) {
      delete closing;
      --writers;
    });
  });
}

void Connection::after_fork() {
  ++forks;
  if (writers == 0 || std::exchange(inherited_timer, true)) return;
  // Python has finished by then. This comes before the timer's destructor, and ends the process without it.
  const auto leave = [](int status, void* /*nothing*/) {
    std::fflush(nullptr);
    std::_Exit(status);
  };
  on_exit(leave, nullptr);
}

Connection::Connection(nb::handle hooks, const Connection& writer, ReaderOptions options, bool progress)
    : hooks_(hooks) {
  writer.check_open();
  options.listener = listener(progress);
  open([&, parent = writer.database_] { return std::shared_ptr(parent->reader(std::move(options))); });
}

// The threads of the database do not exist in a child process, and its files belong to the parent.
Connection::~Connection() {
  if (forks_ == forks) return;
  [[maybe_unused]] const void* const database = new (std::nothrow) auto(std::move(database_));
  [[maybe_unused]] const void* const turn = turn_.release();
}

void Connection::open(const std::function<std::shared_ptr<Database>()>& make) {
  {
    const WithoutGil released;
    database_ = make();
  }
  conclude(database_->status(), std::exchange(said_, {}));
}

Listener Connection::listener(bool progress) {
  return {.on_rows =
              [this](const Rows& rows) {
                if (tables_ != nullptr) tables_->emplace_back(rows);
              },
          .on_text =
              [this](std::string_view text) {
                if (text_ != nullptr) return void(*text_ += text);
                const Callback callback;
                hooks_.attr("text")(to_str(text));
              },
          .on_diagnostic = [this](const Diagnostic& diagnostic) { said_.push_back(diagnostic); },
          .on_progress =
              [this, progress](const Progress& made) {
                // A signal that came just before the call began found nothing to cancel.
                if (signalled_ && working_ != nullptr) working_->cancel();
                if (progress && working_ != nullptr) on_progress(made);
              }};
}

void Connection::on_progress(const Progress& progress) {
  const Callback callback;
  progressed_ = true;
  try {
    hooks_.attr("progress")(to_str(progress.task), progress.seconds, progress.round, progress.associons,
                            progress.done ? nb::cast(*progress.done) : nb::none());
  } catch (const nb::python_error&) {
    if (!thrown_by_progress_) thrown_by_progress_ = std::current_exception();
    working_->cancel();
  }
}

void Connection::check_open() const {
  if (forks_ != forks)
    raise_error("DatabaseError", "the database was opened before this process was forked; open it again here");
  if (!database_) raise_error("DatabaseError", "the database is closed");
}

void Connection::hold() {
  constexpr std::chrono::milliseconds kBetweenSignalChecks(50);
  check_open();
  const bool mine = holds_ > 0 && holder_ == std::this_thread::get_id();
  if (in_call_ && (mine || Callback::depth > 0)) raise_error("ProgramError", "a callback cannot call its database");
  // A thread that has just let go would otherwise always be first again.
  for (bool behind = waiting_ > 0; !mine && (holds_ > 0 || behind); behind = false) {
    ++waiting_;
    {
      const WithoutGil released;
      std::unique_lock lock(turn_->mutex);
      if (holds_ > 0) turn_->over.wait_for(lock, kBetweenSignalChecks);
    }
    --waiting_;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  }
  check_open();
  holder_ = std::this_thread::get_id();
  ++holds_;
}

void Connection::let_go() {
  if (forks_ != forks || --holds_ > 0 || waiting_ == 0) return;
  const std::lock_guard lock(turn_->mutex);
  turn_->over.notify_all();
}

void Connection::call(const std::function<Status(Database&)>& work) {
  hold();
  in_call_ = true;
  working_ = database_.get();
  Status status;
  std::exception_ptr thrown;
  {
    const Interruptible interruptible(*working_, signalled_);
    const WithoutGil released;
    try {
      status = work(*working_);
    } catch (const std::exception&) {
      thrown = std::current_exception();
    }
  }
  keep(nullptr);
  const std::vector<Diagnostic> said = std::exchange(said_, {});
  const bool progressed = std::exchange(progressed_, false);
  if (auto failure = std::exchange(thrown_by_progress_, nullptr); failure && !status.ok()) thrown = std::move(failure);
  in_call_ = false;
  let_go();

  if (progressed) hooks_.attr("end_progress")();
  if (thrown) std::rethrow_exception(thrown);
  if (!status.ok() && PyErr_CheckSignals() != 0) throw nb::python_error();
  conclude(status, said);
}

void Connection::conclude(const Status& status, const std::vector<Diagnostic>& said) {
  if (!said.empty()) hooks_.attr("say")(to_list(said));
  if (status.ok()) return;
  const nb::object error = hooks_.attr("error")(to_list(status.errors));
  PyErr_SetObject(error.type().ptr(), error.ptr());
  throw nb::python_error();
}

void Connection::close() {
  if (closed()) return;
  hold();
  std::shared_ptr<Database> database = std::move(database_);
  let_go();
  const WithoutGil released;
  database.reset();
}

void Connection::cancel() const {
  if (!closed()) database_->cancel();
}

Database::Watcher Connection::watcher(nb::handle callback) {
  if (callback.is_none()) return {};
  return [callback](bool added, std::span<const Value> associon) {
    const Callback scope;
    callback(added, to_tuple(associon));
  };
}

// The GIL keeps the calls apart, and a second lock around it could deadlock.
Function Connection::function(std::string name, std::size_t arity, nb::handle callback) {
  const auto apply = [arity, callback](std::span<const Value> operands, std::span<std::optional<Argument>> results) {
    const Callback scope;
    for (std::size_t i = 0; i < results.size(); ++i) {
      results[i] = to_argument(callback(*to_tuple(operands.subspan(i * arity, arity))));
    }
    return Status{};
  };
  return {.name = std::move(name), .arity = arity, .apply = apply, .concurrent = true};
}

}  // namespace associon::python
