#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "associon/souffle_options.hpp"

// A table in Arrow's C stream interface.
struct ArrowArrayStream;

// The associon library. It never prints or exits, and reports failures as a Status. Later releases may add members at
// the end of a struct or an enum, so initialise structs by member name.
namespace associon {

namespace detail {
struct Access;
}

// Such as "0.1.0".
std::string_view version();

struct Diagnostic {
  enum class Level : std::uint8_t { Notice, Warning, Error };
  enum class Cause : std::uint8_t { Program, Data, Database, Limit, Interrupted };

  Level level = Level::Error;
  Cause cause = Cause::Program;
  std::string message;
  std::string hint;          // the mend; may be empty
  std::string file;          // empty if it has no place
  std::uint64_t line = 0;    // from 1; 0 if unknown
  std::uint32_t column = 0;  // in characters, from 1; 0 if unknown
  // The line, or a part of a long one, and the bytes of it that are meant.
  std::string excerpt;
  std::size_t mark_begin = 0;
  std::size_t mark_end = 0;

  // `file:line:column: error: message`, the excerpt with carets, and the hint. Control characters are escaped, and it
  // ends with a newline.
  std::string text(bool colour = false) const;
};

struct [[nodiscard]] Status {
  std::vector<Diagnostic> errors;  // all of a text's syntax errors, or the one error that stopped it
  bool quit = false;               // the text reached `.quit`; what came before it took effect

  bool ok() const { return errors.empty(); }
  std::string text(bool colour = false) const;
};

// A value that the database shows to a callback. It and the views that it gives are valid until the callback returns.
// Asking for what its kind does not have gives zero, or nothing.
class Value {
 public:
  // Om occurs only inside a tuple. An unsigned number of 2^63 or more, from a Soufflé program, is a Real.
  enum class Kind : std::uint8_t { Integer, Real, Name, Tuple, Set, Om };

  Kind kind() const;
  std::int64_t integer() const;
  double real() const;  // of an Integer too
  std::string_view name() const;
  // The components of a tuple, or the members of a set in order.
  std::size_t size() const;
  Value operator[](std::size_t index) const;
  // As it would be typed, with quotes where they are needed.
  std::string text() const;

 private:
  friend struct detail::Access;
  const void* dictionary_ = nullptr;
  std::uint32_t id_ = 0;
};

// A value that is given to the database. A string is always a name, whatever it holds. Text that is not UTF-8, an
// integer of 2^63 or more and a real that is not finite are refused where they are used.
class Argument {
 public:
  template <std::signed_integral Integer>
  Argument(Integer integer) : value_(std::int64_t{integer}) {}
  template <std::unsigned_integral Integer>
  Argument(Integer integer) : value_(std::uint64_t{integer}) {}
  Argument(double real) : value_(real) {}
  Argument(std::string name) : value_(std::move(name)) {}
  Argument(std::string_view name) : value_(std::string(name)) {}
  Argument(const char* name) : value_(std::string(name)) {}
  // A value as it would be typed, such as `42`, `"42"` or `<a, {1, 2}>`. Text that is no value is a name.
  static Argument typed(std::string text);
  static Argument tuple(std::vector<Argument> components);
  static Argument set(std::vector<Argument> members);  // in any order, repeats allowed
  static Argument om();                                // only as a component of a tuple

 private:
  friend struct detail::Access;
  enum class Reading : std::uint8_t { Plain, Typed, Tuple, Set, Om };
  std::variant<std::int64_t, std::uint64_t, double, std::string, std::vector<Argument>> value_;
  Reading reading_ = Reading::Plain;
};

// Sets the variables `$name`, as `let` does, before a text runs.
using Parameters = std::map<std::string, Argument>;

enum class Format : std::uint8_t { Tsv, Csv, Json, Jsonl, Assoc };

// The distinct solutions of a query, sorted; valid until the callback returns. A query with no unknown has no column,
// and one row if it holds.
class Rows {
 public:
  const std::vector<std::string>& columns() const;
  std::size_t size() const;
  Value at(std::size_t row, std::size_t column) const;
  // Renders all rows and hands over the text in large pieces, until `sink` returns false. With no column the text is
  // `true` or `false`. `header` concerns Tsv and Csv.
  void write(Format format, bool header, const std::function<bool(std::string_view)>& sink) const;

 private:
  friend struct detail::Access;
  const void* answer_ = nullptr;
};

struct Progress {
  std::string_view task;  // the statement as written, or the file being loaded
  double seconds = 0;     // since the sentence began
  std::uint64_t round = 0;
  std::uint64_t associons = 0;  // created, removed or read so far
  std::optional<double> done;   // from 0 to 1, for a load
};

// Where a database sends what it has to say. Any member may be empty.
struct Listener {
  std::function<void(const Rows&)> on_rows;
  // What `print` and commands write: whole lines.
  std::function<void(std::string_view)> on_text;
  // Notices and warnings. Errors come in the Status.
  std::function<void(const Diagnostic&)> on_diagnostic;
  // About ten times a second, once a sentence has run for a second. It may be called on another thread, but never
  // during another callback or after the sentence has ended.
  std::function<void(const Progress&)> on_progress;
  // A sentence or a command has ended well, after this many seconds, its commit included.
  std::function<void(double seconds)> on_sentence;
};

struct Options {
  std::filesystem::path folder;  // made if it is missing; empty: nothing is kept
  bool read_only = false;
  unsigned threads = 0;  // 0: one for each core
  std::optional<std::uint64_t> seed;
  // Limits on each sentence. One that passes a limit is stopped and undone.
  double timeout = 0;            // seconds; 0: none
  std::uint64_t max_rounds = 0;  // 0: none
  std::uint64_t max_memory = 0;  // bytes of the whole process; 0: 80% of what the machine or its cgroup allows
  // Where relative paths in commands lead. Empty: beside the script, or else the current folder.
  std::filesystem::path input_folder;
  std::filesystem::path output_folder;
  Listener listener;
  double wait = 0;      // seconds that a writer waits for the one before it to close the folder
  bool follow = false;  // read only, and each sentence outside begin() sees the latest commit
  SouffleOptions souffle;
  // Asked every few milliseconds of `wait`. If it says no, opening fails with Cause::Interrupted.
  std::function<bool()> keep_waiting;
};

// What a reader does not take over from the Options of its database.
struct ReaderOptions {
  bool follow = false;   // each sentence outside begin() sees the latest commit
  unsigned threads = 1;  // 0: one for each core
  Listener listener;
};

// A function of the program that embeds the database: `name(…)` in expressions, and `@name(…)` in Soufflé programs.
// The same operands must always give the same result.
struct Function {
  std::string name;
  std::size_t arity = 0;
  // Takes a batch: `operands` has `arity` values for each result, call after call. A result that is left empty is om.
  // A Status that is not ok makes the expression fail. It may run on any of the database's threads.
  std::function<Status(std::span<const Value> operands, std::span<std::optional<Argument>> results)> apply;
  bool concurrent = false;  // whether calls may overlap, those of readers too
};

// A dot command of the program that embeds the database. It works in scripts too, and shows in `.help`.
struct Command {
  std::string name;     // without the dot
  std::string usage;    // of its arguments, such as "on|off"
  std::string summary;  // one line
  std::string example;
  // If there are some, the command takes exactly one of these words. That is checked before a script runs.
  std::vector<std::string> choices;
  std::function<Status(std::span<const std::string> arguments)> run;
};

struct Completions {
  std::size_t begin = 0;           // each word replaces the text from this byte on
  std::vector<std::string> words;  // sorted; a folder ends with '/'
};

// Gathers lines until Database::enter() can take them.
class Input {
 public:
  Input();
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;
  ~Input();

  // Adds a line, given without its line break. False while a sentence, a command or a comment goes on.
  bool add(std::string_view line);
  const std::string& text() const;
  // Where each sentence and command ends that is whole, as offsets into the text.
  const std::vector<std::size_t>& ends() const;
  void clear();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// A text that has been parsed once, to be run many times by the Database that made it.
class Prepared {
 private:
  friend struct detail::Access;
  std::shared_ptr<const void> script_;
};

// One thread at a time may use a Database, except that cancel() and reader() may be called from anywhere. Different
// databases are independent. Callbacks run on the calling thread, and may call nothing of the Database but cancel() and
// set(). An exception from a callback undoes the work in hand and passes to the caller.
//
// A call that fails changes nothing. Outside begin(), a call that succeeds has committed: its changes are on disk.
class Database {
 public:
  explicit Database(Options options = {});
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  // Rolls back an open transaction.
  ~Database();

  // Why the database could not be opened, or cannot go on. Every call then fails with these errors.
  const Status& status() const;
  // Whether opening made a new database in the folder.
  bool created() const;

  // Parses and checks the whole text, and runs it as one transaction. `name` stands for the file in diagnostics.
  Status run(std::string_view text, const Parameters& parameters = {}, std::string_view name = "text");
  // Likewise. A file ending in `.dl` is a Soufflé program.
  Status run_file(const std::filesystem::path& file, const Parameters& parameters = {});
  // Runs input as at the prompt: each sentence commits, unless a transaction is open, and the first error stops it.
  Status enter(std::string_view text, std::string_view name = "stdin", std::uint32_t first_line = 1);

  // As run(), but each row of each query goes to `visit` in place of the listener. False skips the rest of a query.
  using Visitor = std::function<bool(std::span<const Value> row)>;
  Status query(std::string_view text, const Parameters& parameters, const Visitor& visit);
  Status prepare(std::string_view text, Prepared& prepared);
  Status query(const Prepared& prepared, const Parameters& parameters, const Visitor& visit);
  // As query(), but the result of each query comes whole, with the names of its columns.
  using Receiver = std::function<void(const Rows& rows)>;
  Status ask(std::string_view text, const Parameters& parameters, const Receiver& receive);
  Status ask(const Prepared& prepared, const Parameters& parameters, const Receiver& receive);

  // Stores an associon of this name for each `width` values, as one sentence.
  Status insert(std::string_view relation, std::size_t width, std::span<const Argument> values);
  // Removes those that are stored.
  Status remove(std::string_view relation, std::size_t width, std::span<const Argument> values);
  // The same for columns with names, which are matched with those of a declared relation and are otherwise ignored.
  Status insert(std::string_view relation, std::span<const std::string> columns, std::span<const Argument> values);
  Status remove(std::string_view relation, std::span<const std::string> columns, std::span<const Argument> values);
  // Likewise for an Arrow stream, a column at a time. These take the stream, and release it even if they fail.
  // <associon/table.hpp> has the way out.
  Status insert(std::string_view relation, ArrowArrayStream& table);
  Status remove(std::string_view relation, ArrowArrayStream& table);

  // Between begin() and commit(), a call that fails undoes only itself. A commit that fails rolls back.
  Status begin();
  Status commit();
  Status rollback();
  bool in_transaction() const;

  // A read-only Database on the same data, for another thread; see its status(). It has its own variables, settings and
  // prepared texts, and the functions that have been added so far. It sees the commits made before this call, until
  // refresh(). Readers and the writer do not wait for each other. The folder stays open until all are destroyed.
  std::unique_ptr<Database> reader(ReaderOptions options = {});
  // Moves a read-only database to the latest commit. A writer is there already. It is refused inside begin().
  Status refresh();

  // After each commit, calls `watcher` for each associon that matches the term, such as `(path, a, ?)`, and that came
  // or went: first those that went. The associon includes its name. The commit stands even if the watcher throws.
  // There is one watcher for each text of a term; an empty one ends the watch. A read-only database calls it when it
  // moves to a later commit, with the net change since the one before.
  using Watcher = std::function<void(bool added, std::span<const Value> associon)>;
  Status watch(std::string_view term, Watcher watcher);
  // The same, but just before the commit, so that an exception from the watcher rolls the transaction back. The commit
  // may still fail after the watcher has heard of it.
  Status watch_before_commit(std::string_view term, Watcher watcher);

  // As `let $variable = value`.
  Status let(std::string_view variable, const Argument& value);
  // As `.set name value`. After set("reports", "json"), `.why`, `.whynot` and `.boxes` answer in JSON.
  Status set(std::string_view name, std::string_view value);

  // Replaces a function that was added under the same name, or removes it if `apply` is empty. A database opens without
  // the functions of its stored rules and can be read; a change that needs one is refused.
  Status add_function(Function function);
  // Replaces a command that was added under the same name.
  void add_command(const Command& command);
  // The commands, keywords, relations, rules, variables or paths that could end this line.
  Completions complete(std::string_view line);

  // Stops the running call, which fails with Cause::Interrupted; without one it does nothing. Safe in a signal handler.
  void cancel() noexcept;
  // For a process that is about to end: closes the files, and saves the time of freeing the memory. Later calls fail.
  void abandon() noexcept;

 private:
  friend struct detail::Access;
  struct State;
  Database(State& writer, ReaderOptions options);

  std::unique_ptr<State> state_;
};

}  // namespace associon
