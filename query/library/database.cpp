#include <fmt/format.h>

#include <associon/associon.hpp>

#include "query/diagnostics/diagnostic.hpp"
#include "query/language/input.hpp"
#include "query/library/completion.hpp"
#include "query/library/foreign_function.hpp"
#include "query/session/commands/script.hpp"
#include "query/session/loader.hpp"

namespace associon {

using detail::Access;
using query::Session;

namespace {

void change_rows(Session& session, query::Loader loader, std::string_view relation, std::size_t width,
                 std::span<const Argument> values) {
  if (width == 0 || values.size() % width != 0) {
    throw storage::Error(storage::Fault::Data, fmt::format("{} values do not make rows of {}", values.size(), width));
  }
  const storage::Id name = query::checked_name(relation, session.dictionary());
  std::vector<storage::Id> row;
  for (const Argument& value : values) {
    row.push_back(Access::intern(value, session.dictionary()));
    if (row.size() < width) continue;
    loader.add(name, row);
    row.clear();
  }
  loader.finish();
}

}  // namespace

struct Database::State {
  explicit State(Options options, const storage::Disk::Opener& opener = {}) : session(std::move(options), opener) {}

  query::Scope scope() { return {session, commands}; }

  void let(std::string_view variable, const Argument& value) {
    if (variable.starts_with('$')) variable.remove_prefix(1);
    session.variables()[std::string(variable)] = Access::intern(value, session.dictionary());
  }

  // One transaction, which a failure undoes with its parameters.
  Status call_with(const Parameters& parameters, Session::Work work) {
    return session.call([&] {
      session.atomically([&] {
        for (const auto& [variable, value] : parameters) let(variable, value);
        work();
      });
    });
  }

  void run_text(std::string_view text, std::string_view name) {
    const query::Parsed parsed = query::parse_script(session, {std::string(name), std::string(text)});
    query::check_script(scope(), parsed);
    query::run_script(scope(), parsed);
  }

  template <class Callback>
  Status answer(std::string_view text, const Parameters& parameters, const Callback& callback) {
    return call_with(parameters, [&] {
      session.output().divert_rows(callback);
      run_text(text, "text");
    });
  }

  template <class Callback>
  Status answer(const Prepared& prepared, const Parameters& parameters, const Callback& callback) {
    return call_with(parameters, [&] {
      const auto parsed = std::static_pointer_cast<const query::Parsed>(Access::script(prepared));
      if (!parsed || !session.texts().has_lent(parsed->source)) {
        throw storage::Error(storage::Fault::Program, "this database has not prepared the text");
      }
      session.output().divert_rows(callback);
      query::run_script(scope(), *parsed);
    });
  }

  Status watch(std::string_view term, Watcher watcher, query::Watches::When when) {
    return call_with({}, [&] {
      const query::Parsed parsed = query::parse_script(session, {"text", fmt::format(".watch {}", term)});
      const auto& items = parsed.script.items;
      const auto* command = items.size() == 1 ? std::get_if<query::language::Command>(&items.front()) : nullptr;
      if (command == nullptr || !command->statement || !command->arguments.empty()) {
        throw storage::Error(storage::Fault::Program, fmt::format("{} is not one term", term));
      }
      query::check_script(scope(), parsed);
      const auto& ask = std::get<query::language::Ask>(command->statement->is);
      session.watches().call(std::string(term), {query::language::lower(ask, session.environment()), session.engine()},
                             std::move(watcher), when);
      if (session.options().read_only) session.watches().keep_matches(session.engine());
    });
  }

  Status call_as_sentence(std::string_view task, Session::Work work) {
    return session.call([&] {
      session.begin_sentence(task, {});
      work();
    });
  }

  Session session;
  query::CommandTable commands;
  std::mutex functions_mutex;
  std::map<std::string, query::FunctionRegistry::Definition> functions;  // for readers to copy
};

std::string_view version() { return ASSOCION_VERSION; }

Database::Database(Options options) : state_(std::make_unique<State>(std::move(options))) {}

Database::Database(State& writer, ReaderOptions options) {
  Options own = writer.session.options();
  own.read_only = true;
  own.follow = options.follow;
  own.threads = options.threads;
  own.listener = std::move(options.listener);
  state_ = std::make_unique<State>(std::move(own), writer.session.readers());
  const std::lock_guard lock(writer.functions_mutex);
  state_->functions = writer.functions;
  for (const auto& [name, definition] : writer.functions) state_->session.functions().define(name, definition);
}

std::unique_ptr<Database> Database::reader(ReaderOptions options) {
  return std::unique_ptr<Database>(new Database(*state_, std::move(options)));
}

Database::~Database() = default;

const Status& Database::status() const { return state_->session.status(); }

bool Database::created() const { return state_->session.created(); }

Status Database::run(std::string_view text, const Parameters& parameters, std::string_view name) {
  return state_->call_with(parameters, [&] { state_->run_text(text, name); });
}

Status Database::run_file(const std::filesystem::path& file, const Parameters& parameters) {
  return state_->call_with(parameters, [&] { query::run_file(state_->scope(), file); });
}

Status Database::enter(std::string_view text, std::string_view name, std::uint32_t first_line) {
  return state_->session.call([&] {
    query::run_typed(state_->scope(), {std::string(name), std::string(text), first_line});
  });
}

Status Database::query(std::string_view text, const Parameters& parameters, const Visitor& visit) {
  return state_->answer(text, parameters, visit);
}

Status Database::ask(std::string_view text, const Parameters& parameters, const Receiver& receive) {
  return state_->answer(text, parameters, receive);
}

Status Database::prepare(std::string_view text, Prepared& prepared) {
  return state_->session.call([&] {
    query::Parsed parsed = query::parse_script(state_->session, {"text", std::string(text)});
    query::check_script(state_->scope(), parsed, true);
    Access::script(prepared) = std::make_shared<const query::Parsed>(std::move(parsed));
  });
}

Status Database::query(const Prepared& prepared, const Parameters& parameters, const Visitor& visit) {
  return state_->answer(prepared, parameters, visit);
}

Status Database::ask(const Prepared& prepared, const Parameters& parameters, const Receiver& receive) {
  return state_->answer(prepared, parameters, receive);
}

Status Access::write(Database& database, std::string_view task, absl::FunctionRef<void(Session&)> work) {
  Session& session = database.state_->session;
  return database.state_->call_with({}, [&] {
    session.begin_sentence(task, {});
    session.forget_stats();
    work(session);
    session.end_sentence();
  });
}

Status Database::insert(std::string_view relation, std::size_t width, std::span<const Argument> values) {
  return Access::write(*this, "insert", [&](Session& session) {
    change_rows(session, query::Loader(session), relation, width, values);
  });
}

Status Database::remove(std::string_view relation, std::size_t width, std::span<const Argument> values) {
  return Access::write(*this, "remove", [&](Session& session) {
    change_rows(session, query::Loader(session, query::Loader::Action::Remove), relation, width, values);
  });
}

Status Database::begin() {
  return state_->call_as_sentence("begin", [&] { state_->session.begin(); });
}

Status Database::commit() {
  return state_->call_as_sentence("commit", [&] { state_->session.commit(); });
}

Status Database::rollback() {
  return state_->call_as_sentence("rollback", [&] { state_->session.rollback(); });
}

bool Database::in_transaction() const { return state_->session.in_transaction(); }

Status Database::refresh() {
  return state_->call_as_sentence("refresh", [&] { state_->session.refresh(); });
}

Status Database::watch(std::string_view term, Watcher watcher) {
  return state_->watch(term, std::move(watcher), query::Watches::When::AfterCommit);
}

Status Database::watch_before_commit(std::string_view term, Watcher watcher) {
  return state_->watch(term, std::move(watcher), query::Watches::When::BeforeCommit);
}

Status Database::let(std::string_view variable, const Argument& value) {
  return state_->session.call([&] { state_->let(variable, value); });
}

Status Database::set(std::string_view name, std::string_view value) {
  if (!status().ok()) return status();
  try {
    state_->session.set(name, value);
    return {};
  } catch (const storage::Error& error) {
    return {{query::to_diagnostic(error, state_->session.texts().sources())}};
  }
}

Status Database::add_function(Function function) {
  return state_->session.call([&] {
    const std::string name = function.name;
    const query::FunctionRegistry::Definition definition = query::foreign_function(std::move(function));
    state_->session.functions().define(name, definition);
    const std::lock_guard lock(state_->functions_mutex);
    state_->functions[name] = definition;
  });
}

void Database::add_command(const Command& command) { state_->commands.add_foreign(command); }

Completions Database::complete(std::string_view line) {
  Completions completions{line.size()};
  // Where something fails there is nothing to offer.
  static_cast<void>(state_->session.call([&] { completions = query::complete(state_->scope(), line); }));
  return completions;
}

void Database::cancel() noexcept { state_->session.cancel(); }

void Database::abandon() noexcept { state_->session.abandon(); }

struct Input::State {
  query::language::InputState lines;
  std::string text;
};

Input::Input() : state_(std::make_unique<State>()) {}

Input::~Input() = default;

bool Input::add(std::string_view line) {
  const std::size_t begin = state_->text.size();
  state_->text.append(line).push_back('\n');
  state_->lines.feed(std::string_view(state_->text).substr(begin));
  return state_->lines.complete();
}

const std::string& Input::text() const { return state_->text; }

const std::vector<std::size_t>& Input::ends() const { return state_->lines.ends(); }

void Input::clear() {
  state_->lines.reset();
  state_->text.clear();
}

}  // namespace associon
