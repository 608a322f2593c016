#include "query/session/commands/picture.hpp"

#include <absl/strings/ascii.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <system_error>
#include <thread>

#include "storage/files/output_file.hpp"

namespace associon::query {
namespace {

using storage::Error;
using storage::Fault;
using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

std::string format_of(const std::string& file) {
  return absl::AsciiStrToLower(std::filesystem::path(file).extension().string());
}

[[noreturn]] void cannot_run(int code) {
  throw Error(Fault::Data, "cannot run dot: " + std::generic_category().message(code), {},
              code == ENOENT ? "install Graphviz, or write a .dot file" : "");
}

// Files rather than pipes, so that neither side waits for the other.
File temporary_file(const std::string& content = {}) {
  File file(std::tmpfile(), std::fclose);
  if (!file || std::fwrite(content.data(), 1, content.size(), file.get()) != content.size() ||
      std::fseek(file.get(), 0, SEEK_SET) != 0) {
    cannot_run(errno);
  }
  return file;
}

std::string content_of(const File& file) {
  std::string content;
  std::array<char, 1 << 16> piece{};
  for (;;) {
    const ssize_t count = pread(fileno(file.get()), piece.data(), piece.size(), static_cast<off_t>(content.size()));
    if (count < 0) cannot_run(errno);
    if (count == 0) return content;
    content.append(piece.data(), count);
  }
}

pid_t start_dot(std::string option, const std::array<File, 3>& streams) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int stream = 0; stream < 3; ++stream) {
    posix_spawn_file_actions_adddup2(&actions, fileno(streams.at(stream).get()), stream);
  }
  std::string program = "dot";
  const std::array<char*, 3> words{program.data(), option.data(), nullptr};
  pid_t child = 0;
  const int code = posix_spawnp(&child, program.c_str(), &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (code != 0) cannot_run(code);
  return child;
}

// Whether it ended well. A large graph can take `dot` hours, so the guard stops it.
bool wait_for(pid_t child, const storage::Guard& guard) {
  int status = 0;
  try {
    while (waitpid(child, &status, WNOHANG) == 0) {
      guard.check();
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
  } catch (const Error&) {
    kill(child, SIGKILL);
    waitpid(child, &status, 0);
    throw;
  }
  guard.check();
  return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

std::string drawn(const std::string& graphviz, const std::string& format, const storage::Guard& guard) {
  const std::array streams{temporary_file(graphviz), temporary_file(), temporary_file()};
  if (!wait_for(start_dot("-T" + format.substr(1), streams), guard)) {
    throw Error(Fault::Data, "dot failed: " + std::string(absl::StripAsciiWhitespace(content_of(streams[2]))), {},
                "write a .dot file to see what it was given");
  }
  return content_of(streams[1]);
}

}  // namespace

void check_picture_name(const Invocation& call, const std::string& file) {
  const std::string format = format_of(file);
  if (format == ".dot" || format == ".svg" || format == ".png") return;
  call.refuse(fmt::format("{} is not the name of a picture", file), "end it in .dot, .svg or .png");
}

void write_picture(const Invocation& call, const std::string& file, const std::string& graphviz) {
  const std::string format = format_of(file);
  storage::OutputFile picture(call.output_path(file));
  picture.write(format == ".dot" ? graphviz : drawn(graphviz, format, call.session.guard()));
  picture.commit();
}

}  // namespace associon::query
