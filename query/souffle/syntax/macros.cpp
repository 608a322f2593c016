#include "query/souffle/syntax/macros.hpp"

#include <absl/strings/str_split.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <optional>
#include <thread>
#include <vector>

#include "query/souffle/syntax/scan.hpp"
#include "query/souffle/syntax/source_file.hpp"
#include "storage/support/error.hpp"

namespace associon::query::souffle {
namespace {

namespace fs = std::filesystem;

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

// Like Soufflé, prefers mcpp, which pastes tokens that cpp refuses to. A command is split at its blanks.
std::vector<std::vector<std::string>> preprocessors(const SouffleOptions& options) {
  const std::vector<std::string> mcpp{"mcpp", "-e", "utf8", "-W0"};
  if (!options.preprocessor) return {mcpp, {"cpp", "-x", "c", "-w", "-undef", "-nostdinc"}};
  if (options.preprocessor == "mcpp") return {mcpp};
  if (options.preprocessor == "gcc") return {{"gcc", "-x", "c", "-E"}};
  const std::vector<std::string> words = absl::StrSplit(*options.preprocessor, ' ', absl::SkipEmpty());
  return {words};
}

}  // namespace

bool needs_preprocessor(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); at = after_piece(text, at)) {
    const std::string_view rest = text.substr(at);
    if (rest[0] == '#' || rest.starts_with("__FILE__") || rest.starts_with("__LINE__") ||
        rest.starts_with("RAM_DOMAIN_SIZE")) {
      return true;
    }
  }
  return false;
}

std::string run_preprocessor(const fs::path& file, const SouffleOptions& options, const storage::Guard& guard) {
  // It has been read once already, and the preprocessor would find it empty.
  if (std::error_code ignored; !fs::is_regular_file(file, ignored)) {
    refuse_source(fmt::format("{} needs a C preprocessor, and so must be a regular file", file.string()));
  }
  const File output(std::tmpfile(), &std::fclose);
  const File messages(std::tmpfile(), &std::fclose);
  if (!output || !messages) fail_to("make a temporary file to preprocess", file, errno);
  std::optional<int> status;
  for (std::vector<std::string>& words : preprocessors(options)) {
    // A path must not look like an option.
    for (const fs::path& folder : options.include_folders)
      words.push_back(fmt::format("-I{}", (fs::path(".") / folder).string()));
    words.emplace_back("-I.");
    for (const std::string& macro : options.macros) words.push_back("-D" + macro);
    words.push_back(fmt::format("-DRAM_DOMAIN_SIZE={}", options.word_size == 32 ? 32 : 64));
    words.push_back((fs::path(".") / file).string());
    status = run(std::move(words), output.get(), messages.get(), guard);
    if (status) break;
  }
  if (!status && options.preprocessor)
    refuse_source(fmt::format("cannot find the preprocessor {}", *options.preprocessor));
  if (!status) refuse_source(fmt::format("{} needs a C preprocessor", file.string()), "install cpp or mcpp");
  std::FILE* result = *status == 0 ? output.get() : messages.get();
  std::rewind(result);
  std::string text = read_rest(result, file, guard);
  if (*status == 0) return text;
  text.erase(text.find_last_not_of('\n') + 1);
  refuse_source(
      fmt::format("cannot preprocess {}: {}", file.string(), text.empty() ? "the preprocessor failed" : text));
}

}  // namespace associon::query::souffle
