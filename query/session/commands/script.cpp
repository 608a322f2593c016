#include "query/session/commands/script.hpp"

#include <absl/strings/match.h>
#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <limits>
#include <system_error>

#include "query/language/check.hpp"
#include "query/language/later_words.hpp"
#include "query/language/parse.hpp"
#include "query/session/catalogue.hpp"
#include "query/session/interpreter.hpp"
#include "query/session/souffle.hpp"
#include "storage/files/encoding.hpp"
#include "storage/files/format.hpp"
#include "storage/files/input_file.hpp"

namespace associon::query {
namespace {

using storage::Error;
using storage::Fault;
using Runs = CommandEntry::Runs;

// Places are 32-bit offsets.
constexpr std::size_t kLongestText = std::numeric_limits<std::int32_t>::max();

void check_length(const Source& source) {
  if (source.text.size() <= kLongestText) return;
  throw Error(Fault::Limit, source.name + " is longer than 2 GiB", {}, "split it, or put its facts in files for .load");
}

// Some editors and shells save text as UTF-16. What does not convert is left for the parser to refuse.
Source decoded(Source source) {
  std::string_view rest = source.text;
  if (!rest.starts_with("\xFF\xFE") && !rest.starts_with("\xFE\xFF")) return source;
  std::string text;
  const bool converted = storage::Converter(storage::wide_encoding_of(rest), "UTF-8").convert(rest, text);
  if (converted && rest.empty()) source.text = std::move(text);
  return source;
}

Source read_gzipped(const std::filesystem::path& path, const storage::Guard& guard) {
  Source source{path.string()};
  storage::InputFile file(path, "", false, guard);
  for (std::string_view piece = file.peek(1); !piece.empty(); piece = file.peek(1)) {
    source.text += piece;
    file.drop(piece.size());
    check_length(source);
  }
  return source;
}

Source read_source(const std::filesystem::path& path, const storage::Guard& guard) {
  constexpr std::size_t kPiece = 1 << 16;
  if (storage::names_gzip(path)) return read_gzipped(path, guard);
  Source source{path.string()};
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  for (std::string piece(kPiece, '\0'); file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0;) {
    source.text.append(piece, 0, std::fread(piece.data(), 1, piece.size(), file.get()));
    check_length(source);
    guard.check();
  }
  if (file && std::ferror(file.get()) == 0) return decoded(std::move(source));
  throw Error(Fault::Data, fmt::format("cannot read {}: {}", source.name, std::generic_category().message(errno)));
}

// Reading a text is limited like a sentence, but is not reported as one.
void begin_reading(Session& session, std::string_view task) {
  session.begin_sentence(task, session.place());
  session.count_sentences(0);
}

Parsed parse(Session& session, Source source, Reports& reports) {
  begin_reading(session, "parsing");
  check_length(source);
  Parsed parsed{session.texts().lend(std::move(source))};
  parsed.script =
      language::parse(session.texts().sources().at(*parsed.source).text, *parsed.source, reports, session.guard());
  return parsed;
}

// Listing the relations costs as much as there are, so it waits until a name is to be suggested.
class KnownRelations {
 public:
  explicit KnownRelations(Session& session) : session_(session) {}

  std::set<std::size_t> arities(std::string_view name) {
    const std::optional<Id> id = session_.dictionary().find_name(name);
    if (!id) return {};
    std::set<std::size_t> found = session_.rulebook().arities(*id);
    for (const storage::Relation* relation : session_.store().relations_named(*id)) {
      if (!relation->empty() && relation->key().part == storage::Part::Stored) found.insert(relation->key().arity);
    }
    return found;
  }
  const std::vector<std::string>& all() {
    if (!all_) all_ = relation_names(session_.engine());
    return *all_;
  }

 private:
  Session& session_;
  std::optional<std::vector<std::string>> all_;
};

std::optional<std::vector<std::string>> written_by(const Scope& scope, const language::Command& command) {
  const CommandEntry* entry = scope.commands.find(command.name);
  if (entry == nullptr || entry->writes == nullptr) return std::vector<std::string>();
  try {
    return entry->writes(invocation_of(scope, command));
  } catch (const Error&) {
    return std::nullopt;  // it is reported when the command is checked or run
  }
}

language::Surroundings surroundings_of(const Scope& scope, KnownRelations& relations, bool for_later) {
  Session& session = scope.session;
  language::Surroundings surroundings{
      .has_relation = [&,
                       for_later](std::string_view name) { return for_later || session.rulebook().has_relation(name); },
      .relations = [&] { return relations.all(); },
      .has_variable = [&, for_later](std::string_view name) { return for_later || session.variables().contains(name); },
      .written_by = [&](const language::Command& command) { return written_by(scope, command); },
      .has_name = [&](std::string_view name) { return session.dictionary().find_name(name).has_value(); },
      .arities = [&](std::string_view name) { return relations.arities(name); },
      .has_function =
          [&](std::string_view name, std::size_t arguments) {
            const matcher::Function* function = session.functions().find(name);
            return function != nullptr && function->min_operands == arguments;
          },
      .for_later = for_later};
  if (session.rulebook().has_declarations())
    surroundings.declaration = [&](std::string_view name) { return session.rulebook().declaration(name); };
  return surroundings;
}

void settle_words(const Scope& scope, language::Script& script, const Loan& source) {
  KnownRelations relations(scope.session);
  Reports reports;
  language::settle_later_words(script, scope.session.texts().sources().at(*source).text,
                               surroundings_of(scope, relations, false), reports);
  scope.session.deliver(reports);
}

Parsed parse_whole(const Scope& scope, Source source) {
  Reports reports;
  Parsed parsed = parse(scope.session, std::move(source), reports);
  scope.session.deliver(reports);
  settle_words(scope, parsed.script, parsed.source);
  return parsed;
}

void check_statements(const Scope& scope, const language::Script& script, bool for_later, Reports& reports) {
  begin_reading(scope.session, "checking");
  KnownRelations relations(scope.session);
  language::check(script, surroundings_of(scope, relations, for_later), reports, scope.session.guard());
}

// The lengths of what a script loads are known only once it has.
void check_against_loaded(const Scope& scope, const language::Script& script) {
  const auto writes = [&](const language::Item& item) {
    const auto* command = std::get_if<language::Command>(&item);
    return command != nullptr && scope.commands.at(command->name, command->place).writes != nullptr;
  };
  if (std::ranges::none_of(script.items, writes)) return;
  KnownRelations relations(scope.session);
  Reports reports;
  language::check_afterwards(script, surroundings_of(scope, relations, true), reports);
  scope.session.deliver(reports);
}

void check_command_of_script(const Scope& scope, const language::Command& command, Reports& reports) {
  try {
    if (scope.commands.at(command.name, command.place).runs == Runs::PromptOnly) {
      throw Error(Fault::Program, fmt::format(".{} cannot be used in a script, which is one transaction", command.name),
                  command.place, "type it at the prompt, or give it on standard input");
    }
    invocation_of(scope, command);
  } catch (const Error& error) {
    reports.push_back(
        {Report::Level::Error, error.place.known() ? error.place : command.place, error.what(), error.hint});
  }
}

void run_command(const Scope& scope, const language::Command& command) {
  scope.session.begin_sentence('.' + command.name, command.place);
  const Invocation call = invocation_of(scope, command);
  const CommandEntry& entry = scope.commands.at(command.name, command.place);
  if (entry.runs != Runs::Atomic) return entry.run(call);
  scope.session.atomically([&] { entry.run(call); });
}

void run_item(const Scope& scope, const language::Item& item, const Loan& source) {
  if (const auto* sentence = std::get_if<language::Sentence>(&item))
    return run_sentence(scope.session, *sentence, source);
  if (const auto* facts = std::get_if<language::Facts>(&item)) return run_fact_sentences(scope.session, *facts);
  run_command(scope, std::get<language::Command>(item));
}

Place place_of(const language::Item& item) {
  return std::visit([](const auto& kind) { return kind.place; }, item);
}

}  // namespace

Parsed parse_script(Session& session, Source source) {
  // Only the commands of the library itself say what they write.
  static const CommandTable kCommands;
  return parse_whole({session, kCommands}, std::move(source));
}

void check_script(const Scope& scope, const Parsed& parsed, bool for_later) {
  Reports reports;
  check_statements(scope, parsed.script, for_later, reports);
  for (const language::Item& item : parsed.script.items) {
    if (const auto* command = std::get_if<language::Command>(&item)) check_command_of_script(scope, *command, reports);
  }
  std::ranges::stable_sort(reports, {}, [](const Report& report) { return report.place.begin; });
  scope.session.deliver(reports);
}

void run_script(const Scope& scope, const Parsed& parsed) {
  scope.session.atomically([&] {
    for (const language::Item& item : parsed.script.items) {
      if (scope.session.quitting()) return;
      run_item(scope, item, parsed.source);
    }
    check_against_loaded(scope, parsed.script);
  });
}

void run_file(Scope scope, const std::filesystem::path& file) {
  if (absl::EqualsIgnoreCase(file.extension().string(), ".dl") || scope.session.options().souffle.any_file)
    return run_souffle_file(scope.session, file);
  // /dev/stdin and /dev/fd/N may lead to a regular file, but nothing lies beside them.
  const bool is_stream =
      !std::filesystem::is_regular_file(file) || file.parent_path() == "/dev" || file.parent_path() == "/dev/fd";
  scope.folder = is_stream ? "" : file.parent_path();
  begin_reading(scope.session, file.string());
  const Parsed parsed = parse_whole(scope, read_source(file, scope.session.guard()));
  check_script(scope, parsed);
  run_script(scope, parsed);
}

void run_typed(const Scope& scope, Source source) {
  Reports syntax;
  Parsed parsed = parse(scope.session, std::move(source), syntax);
  const auto error = std::ranges::find(syntax, Report::Level::Error, &Report::level);
  const std::uint32_t end = error == syntax.end() ? kLongestText : error->place.begin;
  for (language::Item& item : parsed.script.items) {
    if (place_of(item).begin >= end) break;
    // A run of facts goes on past a broken sentence.
    if (auto* facts = std::get_if<language::Facts>(&item)) facts->place.end = std::min(facts->place.end, end);
    language::Script single;
    single.items.push_back(std::move(item));
    settle_words(scope, single, parsed.source);
    Reports reports;
    check_statements(scope, single, false, reports);
    scope.session.deliver(reports);
    run_item(scope, single.items.front(), parsed.source);
    if (scope.session.quitting()) return;
  }
  scope.session.deliver(syntax);
}

}  // namespace associon::query
