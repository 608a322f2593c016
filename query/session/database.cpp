#include <fmt/format.h>

#include <associon/associon.hpp>

#include "query/diagnostics/diagnostic.hpp"
#include "query/language/input.hpp"
#include "query/session/completion.hpp"
#include "query/session/loader.hpp"
#include "query/session/script.hpp"

namespace associon {

using detail::Access;
using query::Session;

struct Database::State {
  explicit State(Options options) : session(std::move(options)) {}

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

  Status call_as_sentence(std::string_view task, Session::Work work) {
    return session.call([&] {
      session.begin_sentence(task, {});
      work();
    });
  }

  Session session;
  query::CommandTable commands;
};

std::string_view version() { return ASSOCION_VERSION; }

Database::Database(Options options) : state_(std::make_unique<State>(std::move(options))) {}

Database::~Database() = default;

const Status& Database::status() const { return state_->session.status(); }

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
  return state_->call_with(parameters, [&] {
    state_->session.output().divert_rows(visit);
    state_->run_text(text, "text");
  });
}

Status Database::prepare(std::string_view text, Prepared& prepared) {
  return state_->session.call([&] {
    query::Parsed parsed = query::parse_script(state_->session, {"text", std::string(text)});
    query::check_script(state_->scope(), parsed, true);
    Access::script(prepared) = std::make_shared<const query::Parsed>(std::move(parsed));
  });
}

Status Database::query(const Prepared& prepared, const Parameters& parameters, const Visitor& visit) {
  return state_->call_with(parameters, [&] {
    const auto parsed = std::static_pointer_cast<const query::Parsed>(Access::script(prepared));
    if (!parsed || !state_->session.texts().has_lent(parsed->source)) {
      throw storage::Error(storage::Fault::Program, "this database has not prepared the text");
    }
    state_->session.output().divert_rows(visit);
    query::run_script(state_->scope(), *parsed);
  });
}

Status Database::insert(std::string_view relation, std::size_t width, std::span<const Argument> values) {
  Session& session = state_->session;
  return state_->call_with({}, [&] {
    session.begin_sentence("insert", {});
    if (width == 0 || values.size() % width != 0) {
      throw storage::Error(storage::Fault::Data, fmt::format("{} values do not make rows of {}", values.size(), width));
    }
    session.forget_stats();
    query::Loader loader(session);
    const storage::Id name = query::checked_name(relation, session.dictionary());
    std::vector<storage::Id> row;
    for (const Argument& value : values) {
      row.push_back(Access::intern(value, session.dictionary()));
      if (row.size() < width) continue;
      loader.add(name, row);
      row.clear();
    }
    loader.finish();
    session.end_sentence();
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

Status Database::watch(std::string_view term, Watcher watcher) {
  Session& session = state_->session;
  return state_->call_with({}, [&] {
    const query::Parsed parsed = query::parse_script(session, {"text", fmt::format(".watch {}", term)});
    const auto& items = parsed.script.items;
    const auto* command = items.size() == 1 ? std::get_if<query::language::Command>(&items.front()) : nullptr;
    if (command == nullptr || !command->statement || !command->arguments.empty()) {
      throw storage::Error(storage::Fault::Program, fmt::format("{} is not one term", term));
    }
    query::check_script(state_->scope(), parsed);
    const auto& ask = std::get<query::language::Ask>(command->statement->is);
    session.watches().call(std::string(term), {query::language::lower(ask, session.environment()), session.engine()},
                           std::move(watcher));
  });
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

void Input::clear() {
  state_->lines.reset();
  state_->text.clear();
}

}  // namespace associon
