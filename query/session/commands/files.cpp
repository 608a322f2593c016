#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "query/session/catalogue.hpp"
#include "query/session/commands/command.hpp"
#include "query/session/headers.hpp"
#include "query/session/loader.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/read.hpp"
#include "storage/files/reading.hpp"
#include "storage/files/write.hpp"

// `.load` and `.export`.
namespace associon::query {
namespace {

namespace fs = std::filesystem;

template <class Options>
Options options_of(const Invocation& call, void (*set)(Options&, std::string_view, std::string_view)) {
  Options options;
  try {
    for (const Arguments::Option& option : call.options) set(options, option.name, option.value);
  } catch (const storage::Error& error) {
    call.refuse(error.what(), error.hint);
  }
  return options;
}

void check_load(const Invocation& call) {
  if (call.words.size() != 1 && (call.words.size() != 3 || call.words[1] != "into")) call.refuse_usage();
  if (call.words[0].empty()) call.refuse_usage();  // the readers would take it for standard input
  options_of(call, storage::set_read_option);
}

std::vector<fs::path> files_to_load(const Invocation& call) {
  const fs::path path = call.input_path(call.words[0]);
  std::error_code unknown;
  return fs::is_directory(path, unknown) ? storage::fact_files_in(path) : std::vector{path};
}

std::string relation_for(const Invocation& call, const fs::path& file) {
  return call.words.size() == 3 ? call.words[2] : storage::fact_file_stem(file);
}

std::optional<std::vector<std::string>> loaded_relations(const Invocation& call) {
  std::vector<std::string> names;
  for (const fs::path& file : files_to_load(call)) names.push_back(relation_for(call, file));
  return names;
}

Diagnostic diagnostic_of(const storage::FileNote& note) {
  const bool warning = note.level == storage::FileNote::Level::Warning;
  return {.level = warning ? Diagnostic::Level::Warning : Diagnostic::Level::Notice,
          .cause = Diagnostic::Cause::Data,
          .message = note.message,
          .hint = note.hint,
          .file = note.file,
          .line = note.line};
}

// Counts and sums over the relation differ from those over the file.
void warn_of_repeats(const storage::ReadSink& sink, const fs::path& file, std::uint64_t rows, Loader::Counts counts) {
  const auto warn = [&](const std::string& message, const char* hint) {
    sink.note({.level = storage::FileNote::Level::Warning, .file = file.string(), .message = message, .hint = hint});
  };
  if (counts.distinct < rows) {
    warn(fmt::format("left out {} of {}, since a relation keeps equal rows once",
                     storage::counted(rows - counts.distinct, "repeated row"), rows),
         "to keep them apart, give --number-rows");
  }
  // A file that is all there already is being loaded again.
  if (counts.changed != 0 && counts.changed < counts.distinct) {
    warn(fmt::format("the relation already had {} of this file, and keeps equal rows once",
                     storage::counted(counts.distinct - counts.changed, "row")),
         "to keep them apart, load the file into a relation of its own");
  }
}

std::vector<storage::Column> columns_of(const language::Declaration& declaration) {
  std::vector<storage::Column> columns;
  for (const language::Declaration::Column& declared : declaration.columns) {
    storage::Column& column = columns.emplace_back(storage::Column{declared.name});
    if (declaration.checked && declared.kind == storage::Kind::Name) column.type = storage::ColumnType::Name;
    if (declaration.checked && declared.kind == storage::Kind::Number) column.type = storage::ColumnType::Number;
  }
  return columns;
}

void aim_at_declaration(storage::ReadOptions& options, const language::Declaration* declaration) {
  if (declaration == nullptr || options.lines || declaration->columns.empty()) return;
  options.target = columns_of(*declaration);
  if (options.number_rows) options.target.erase(options.target.begin());
  options.target_is_binding = declaration->checked && !options.names_needed;
}

void declare_from_header(Session& session, const std::string& relation, const storage::ReadOptions& options,
                         const storage::ReadReport& report) {
  if (report.names.empty()) {
    if (report.rows != 0) throw storage::lack_of_names();
    return session.warn("the file is empty, so nothing was declared");
  }
  std::vector<std::string> names = report.names;
  if (options.number_rows) names.insert(names.begin(), "row");
  const std::vector<std::string> words = storage::column_words(names);
  const language::Declaration* const old = session.rulebook().declaration(relation);
  if (old != nullptr && old->checked &&
      (report.matched || std::ranges::equal(words, old->columns, {}, {}, &language::Declaration::Column::name)))
    return;
  language::Declaration declaration{.name = relation};
  for (const std::string& word : words) declaration.columns.push_back({word});
  session.rulebook().declare(std::move(declaration));
}

// Returns the notice of it.
std::string load_file(Session& session, const fs::path& file, const std::string& relation,
                      storage::ReadOptions options) {
  const Id name = checked_name(relation, session.dictionary());
  aim_at_declaration(options, session.rulebook().declaration(relation));
  const std::string task = "loading " + file.string();
  Loader loader(session);
  Progress progress{.task = task};
  const storage::ReadSink sink{
      .rows =
          [&](const storage::RowBatch& rows) {
            loader.add(name, rows);
            progress.associons += rows.count;
          },
      .note = [&](const storage::FileNote& note) { session.output().diagnostic(diagnostic_of(note)); },
      .progress =
          [&](std::uint64_t read, std::uint64_t total) {
            if (total != 0) progress.done = std::min(1.0, static_cast<double>(read) / static_cast<double>(total));
            session.watchdog().report(progress);
          }};
  const storage::ReadReport report = storage::read_facts(file, options, session.dictionary(), session.guard(), sink);
  if (const auto swapped = check_header(session, name, options, report)) {
    sink.note({storage::FileNote::Level::Warning, file.string(), 0, swapped->message, swapped->hint});
  }
  if (options.names_needed) declare_from_header(session, relation, options, report);
  const Loader::Counts counts = loader.finish();
  warn_of_repeats(sink, file, report.rows, counts);
  if (report.rows == 0) session.engine().stored(name, 0);  // so that the name is not taken for a mistyped one
  const std::string header =
      report.header ? fmt::format("the first row is a header: {}", fmt::join(report.names, ", ")) : "no header row";
  return fmt::format("loaded {} from {} into {} ({}){}", storage::counted(counts.distinct, "row"), file.string(),
                     relation, header, counts.distinct != 0 && counts.changed == 0 ? "; none is new" : "");
}

void load(const Invocation& call) {
  const storage::ReadOptions options = options_of(call, storage::set_read_option);
  const std::vector<fs::path> files = files_to_load(call);
  if (files.empty()) {
    call.refuse(fmt::format("the folder {} has no fact file", call.input_path(call.words[0]).string()),
                "fact files end in .facts, .tsv, .csv, .txt, .json, .jsonl, .nt, .nq or .ttl, with or without .gz");
  }
  call.session.forget_stats();
  std::vector<std::string> notices;
  notices.reserve(files.size());
  for (const fs::path& file : files)
    notices.push_back(load_file(call.session, file, relation_for(call, file), options));
  call.session.watchdog().report({.task = "rules and triggers"});
  call.session.end_sentence();
  for (std::string& notice : notices) call.session.output().notice(std::move(notice));
}

// A .facts file has no header, and a Soufflé declaration leaves an export as it would be without one.
void name_by_declaration(storage::WriteOptions& options, const Invocation& call,
                         const language::Declaration* declaration) {
  if (declaration == nullptr || !options.columns.empty()) return;
  for (const language::Declaration::Column& column : declaration->columns) options.columns.push_back({column.name});
  const std::optional<storage::Format> format = options.format ? options.format : storage::format_of(call.words[1]);
  const bool refused = std::ranges::count(call.options, "--no-header", &Arguments::Option::name) != 0;
  if (declaration->checked && format != storage::Format::Facts && !refused) options.header = true;
}

void export_relation(const Invocation& call) {
  Session& session = call.session;
  storage::WriteOptions options = options_of(call, storage::set_write_option);
  if (options.relation.empty()) options.relation = call.words[0];
  name_by_declaration(options, call, session.rulebook().declaration(call.words[0]));
  const bool printed = call.words[1] == "-" || session.options().output_folder == "-";
  const fs::path file = printed ? "" : call.output_path(call.words[1]);
  check_relation(call, call.words[0], file);
  if (printed && !options.format) options.format = storage::format_of(call.words[1]).value_or(storage::Format::Tsv);
  const auto writer = printed
                          ? storage::FactWriter::to_text([&](std::string_view text) { session.output().text(text); },
                                                         options, session.dictionary(), session.guard())
                          : storage::FactWriter::to_file(file, options, session.dictionary(), session.guard());
  for (storage::Relation* relation : relations_named(session.engine(), call.words[0])) {
    write_sorted(*relation, session.store(), *writer);
  }
  writer->finish();
  if (const std::uint64_t cells = writer->guarded_cells(); cells != 0) {
    session.output().diagnostic(
        {.level = Diagnostic::Level::Notice,
         .message = fmt::format("a ' was put before {} cell{} that a spreadsheet would run as a formula", cells,
                                cells == 1 ? "" : "s"),
         .hint = "--raw leaves such cells as they are"});
  }
}

}  // namespace

void add_file_commands(CommandTable& table) {
  table.add({.name = "load",
             .usage = "FILE [into REL] [OPTION]…",
             .summary = "load a fact file, or each one in a folder",
             .example = ".load flights.csv into flight --columns src,dst",
             .run = load,
             .least_words = 1,
             .most_words = 3,
             .check = check_load,
             .option_takes_value = storage::read_option_takes_value,
             .writes = loaded_relations,
             .details =
                 "REL is the file's stem unless it is given. Files are .facts, .tsv, .csv, .txt, .json, .jsonl, .nt,\n"
                 ".nq or .ttl, gzipped or not, or SQLite databases. What no option says is found from the file.\n"
                 "  --header, --no-header    whether the first row names the columns\n"
                 "  --delimiter C            the separator\n"
                 "  --encoding NAME          such as utf-16 or windows-1252\n"
                 "  --types name,number,…    the kind of each column: name, number or any\n"
                 "  --columns A,B,…          the columns to keep, by name or position\n"
                 "  --declare                declare the relation with the header's names\n"
                 "  --missing TEXT           such a cell is the empty name; may be repeated\n"
                 "  --dates FORMAT           such as %d/%m/%Y: store these cells as ISO 8601 text\n"
                 "  --number-rows            put each row's number before its cells\n"
                 "  --path A.B               where the rows are in a JSON document\n"
                 "  --skip N                 lines above the data\n"
                 "  --lines                  a row of the number and the text of each line\n"
                 "  --decimal-comma          2,5 is a number\n"
                 "  --table NAME             the table of an SQLite file\n"
                 "  --format NAME            such as csv, where the extension does not say\n"});
  table.add({.name = "export",
             .usage = "REL FILE [OPTION]…",
             .summary = "write a relation to a fact file",
             .example = ".export path paths.csv",
             .run = export_relation,
             .least_words = 2,
             .most_words = 2,
             .check = [](const Invocation& call) { options_of(call, storage::set_write_option); },
             .option_takes_value = storage::write_option_takes_value,
             .details = "The extension gives the format, and the FILE - prints the rows.\n"
                        "  --header, --no-header    whether a first row names the columns\n"
                        "  --columns A,B,…          their names\n"
                        "  --delimiter C            the separator\n"
                        "  --encoding NAME          if not UTF-8\n"
                        "  --decimal-comma          write 2,5\n"
                        "  --table NAME             the table of an SQLite file\n"
                        "  --format NAME            such as csv, where the extension does not say\n"
                        "  --raw                    leave cells that a spreadsheet would run as formulas\n"});
}

}  // namespace associon::query
