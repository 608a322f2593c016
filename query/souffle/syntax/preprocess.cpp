#include "query/souffle/syntax/preprocess.hpp"

#include <absl/container/flat_hash_set.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <re2/re2.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <limits>
#include <memory>
#include <optional>
#include <system_error>
#include <thread>

#include "query/souffle/syntax/scan.hpp"

namespace associon::query::souffle {
namespace {

namespace fs = std::filesystem;

constexpr unsigned kMaxIncludeDepth = 100;
// Places count bytes in 32 bits.
constexpr std::size_t kMaxText = std::numeric_limits<std::int32_t>::max();

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

[[noreturn]] void fail(const std::string& message, const std::string& hint = {}) {
  throw storage::Error(storage::Fault::Program, message, {}, hint);
}

[[noreturn]] void fail_to(const char* action, const fs::path& file, int code) {
  fail(fmt::format("cannot {} {}: {}", action, file.string(), std::generic_category().message(code)));
}

std::string read_rest(std::FILE* stream, const fs::path& file, const storage::Guard& guard) {
  std::string text;
  std::array<char, 1 << 14> buffer{};
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), stream)) {
    text.append(buffer.data(), count);
    if (text.size() > kMaxText) fail_to("read", file, EFBIG);
    guard.check();
  }
  if (std::ferror(stream) != 0) fail_to("read", file, errno);
  return text;
}

std::string read_file(const fs::path& file, const storage::Guard& guard) {
  const File stream(std::fopen(file.c_str(), "rb"), &std::fclose);
  if (!stream) fail_to("read", file, errno);
  std::string text = read_rest(stream.get(), file, guard);
  if (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  return text;
}

// The offset after the comment, string or other byte at `at`.
std::size_t step(std::string_view text, std::size_t at) {
  if (text[at] != '/' && text[at] != '"') return at + 1;
  return std::min(text.size(), std::max({at + 1, after_comment(text, at), after_string(text, at)}));
}

bool needs_preprocessor(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); at = step(text, at)) {
    const std::string_view rest = text.substr(at);
    if (rest[0] == '#' || rest.starts_with("__FILE__") || rest.starts_with("__LINE__") ||
        rest.starts_with("RAM_DOMAIN_SIZE")) {
      return true;
    }
  }
  return false;
}

bool is_too_long(std::FILE* file) {
  struct stat status {};
  return fstat(fileno(file), &status) == 0 && static_cast<std::size_t>(status.st_size) > kMaxText;
}

// Macros can multiply without end, so the child and its own children are killed if the guard or the size says so.
int wait_for(pid_t child, const std::string& name, std::FILE* output, std::FILE* messages,
             const storage::Guard& guard) {
  int status = 0;
  try {
    for (pid_t ended = 0; ended != child; ended = waitpid(child, &status, WNOHANG)) {
      if (ended < 0) fail_to("wait for", name, errno);
      if (is_too_long(output) || is_too_long(messages)) fail_to("read the output of", name, EFBIG);
      guard.check();
      std::this_thread::sleep_for(std::chrono::microseconds(500));
    }
  } catch (const storage::Error&) {
    if (waitpid(child, &status, WNOHANG) == 0 && kill(-child, SIGKILL) == 0) waitpid(child, &status, 0);
    throw;
  }
  return status;
}

// The exit status, or nothing if the program is not installed.
std::optional<int> run(std::vector<std::string> words, std::FILE* output, std::FILE* messages,
                       const storage::Guard& guard) {
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, fileno(output), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, fileno(messages), STDERR_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t child = 0;
  const int code = posix_spawnp(&child, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (code == ENOENT) return std::nullopt;
  if (code != 0) fail_to("start", words[0], code);
  return wait_for(child, words[0], output, messages, guard);
}

// Like Soufflé, prefers mcpp, which pastes tokens that cpp refuses to.
std::string run_preprocessor(const fs::path& file, const storage::Guard& guard) {
  const File output(std::tmpfile(), &std::fclose);
  const File messages(std::tmpfile(), &std::fclose);
  if (!output || !messages) fail_to("make a temporary file to preprocess", file, errno);
  // The name must not look like an option.
  const std::string name = (fs::path(".") / file).string();
  const std::string word_size = "-DRAM_DOMAIN_SIZE=64";
  auto status = run({"mcpp", "-e", "utf8", "-W0", "-I.", word_size, name}, output.get(), messages.get(), guard);
  if (!status) {
    status = run({"cpp", "-x", "c", "-w", "-undef", "-nostdinc", "-I.", word_size, name}, output.get(), messages.get(),
                 guard);
  }
  if (!status) fail(fmt::format("{} needs a C preprocessor", file.string()), "install cpp or mcpp");

  std::FILE* result = *status == 0 ? output.get() : messages.get();
  std::rewind(result);
  std::string text = read_rest(result, file, guard);
  if (*status == 0) return text;
  text.erase(text.find_last_not_of('\n') + 1);
  fail(fmt::format("cannot preprocess {}: {}", file.string(), text));
}

class Splicer {
 public:
  explicit Splicer(const storage::Guard& guard) : guard_(guard) {}

  Source finish(const fs::path& file) && {
    source_.name = file.string();
    splice(file, 0);
    return std::move(source_);
  }

 private:
  // How far one file has been copied.
  struct Cursor {
    std::string name;
    std::uint32_t line = 1;
    std::size_t copied = 0;
  };

  void splice(const fs::path& file, unsigned depth) {
    std::string text = read_file(file, guard_);
    const bool preprocessed = needs_preprocessor(text);
    if (preprocessed) text = run_preprocessor(file, guard_);
    Cursor cursor{file.string()};
    mark(cursor);
    for (std::size_t at = 0; at < text.size(); at = std::max(cursor.copied, step(text, at))) {
      if (text[at] == '#' && preprocessed && (at == 0 || text[at - 1] == '\n')) take_line_marker(text, at, cursor);
      if (text[at] != '.') continue;
      take_include(text, at, cursor, depth);
      if (!take_once(text, at, cursor)) return;
    }
    copy(text, text.size(), cursor);
  }

  void take_line_marker(std::string_view text, std::size_t at, Cursor& cursor) {
    static const RE2 kMarker(R"re(#(?:line)? +(\d+)(?: +"((?:[^"\\]|\\.)*)")?)re", RE2::Latin1);
    static const RE2 kEscape(R"(\\(.))", RE2::Latin1);
    copy(text, at, cursor);
    cursor.copied = std::min(text.find('\n', at), text.size() - 1) + 1;
    re2::StringPiece line(text.data() + at, cursor.copied - at);
    std::string name;
    if (!RE2::Consume(&line, kMarker, &cursor.line, &name)) ++cursor.line;
    RE2::GlobalReplace(&name, kEscape, "\\1");
    if (!name.empty()) cursor.name = fs::path(name).lexically_normal().string();
    mark(cursor);
  }

  void take_include(std::string_view text, std::size_t at, Cursor& cursor, unsigned depth) {
    constexpr std::string_view kKeyword = ".include";
    if (!text.substr(at).starts_with(kKeyword)) return;
    const std::size_t quote = std::min(text.find_first_not_of(" \t\r\n", at + kKeyword.size()), text.size());
    const std::size_t end = after_string(text, quote);
    if (end == quote || end == std::string_view::npos) return;
    copy(text, at, cursor);
    const std::string where = fmt::format("{}:{}", cursor.name, cursor.line);
    if (depth == kMaxIncludeDepth)
      fail(where + ": includes nest too deeply", "put .once in a file that includes itself");

    const fs::path wanted(text.substr(quote + 1, end - quote - 2));
    fs::path file = fs::path(cursor.name).parent_path() / wanted;
    std::error_code ignored;
    if (!fs::exists(file, ignored)) file = wanted;
    if (!fs::exists(file, ignored)) fail(fmt::format("{}: cannot find the included file {}", where, wanted.string()));
    source_.text += '\n';
    splice(file, depth + 1);
    source_.text += '\n';
    cursor.line += std::count(text.begin() + at, text.begin() + end, '\n');
    cursor.copied = end;
    mark(cursor);
  }

  // False if the rest of the file is left out.
  bool take_once(std::string_view text, std::size_t at, Cursor& cursor) {
    constexpr std::string_view kKeyword = ".once";
    if (!text.substr(at).starts_with(kKeyword) || at < cursor.copied) return true;
    const std::size_t end = at + kKeyword.size();
    if (end < text.size() && std::string_view(" \t\r\n/").find(text[end]) == std::string_view::npos) return true;
    copy(text, at, cursor);
    cursor.copied = end;
    std::error_code ignored;
    return entered_.insert(fmt::format("{}:{}", fs::weakly_canonical(cursor.name, ignored).string(), cursor.line))
        .second;
  }

  void copy(std::string_view text, std::size_t end, Cursor& cursor) {
    const std::string_view piece = text.substr(cursor.copied, end - cursor.copied);
    if (source_.text.size() + piece.size() > kMaxText) fail_to("include", cursor.name, EFBIG);
    source_.text += piece;
    cursor.line += std::ranges::count(piece, '\n');
    cursor.copied = end;
  }

  void mark(const Cursor& cursor) {
    const auto offset = static_cast<std::uint32_t>(source_.text.size());
    if (!source_.origins.empty() && source_.origins.back().offset == offset) source_.origins.pop_back();
    source_.origins.push_back({offset, cursor.name, cursor.line});
  }

  const storage::Guard& guard_;
  Source source_;
  absl::flat_hash_set<std::string> entered_;  // the places of the `.once` that have been passed
};

}  // namespace

Source preprocess(const fs::path& file, const storage::Guard& guard) { return Splicer(guard).finish(file); }

}  // namespace associon::query::souffle
