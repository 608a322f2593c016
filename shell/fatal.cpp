// Some failures cannot be caught: an exception in one of RocksDB's or TBB's threads or before main, the C library's
// abort when a new thread gets no memory, and a stack that cannot grow. Here they end the process with a message and
// exit status 1. The database takes that end as it takes a crash: every reported commit stays.
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <exception>
#include <new>

#include "shell/arguments.hpp"
#include "shell/display/terminal.hpp"

namespace associon::shell {
namespace {

constexpr std::string_view kOutOfMemory = "out of memory";

[[noreturn]] void fail(std::string_view message) {
  static std::atomic_flag failing;
  while (failing.test_and_set()) pause();  // threads tend to fail together
  for (const std::string_view part : {std::string_view("associon: "), message, std::string_view("\n")}) {
    write_all(Stream::Error, part);
  }
  std::_Exit(static_cast<int>(Exit::Failure));
}

[[noreturn]] void on_uncaught() {
  try {
    if (const std::exception_ptr thrown = std::current_exception()) std::rethrow_exception(thrown);
  } catch (const std::bad_alloc&) {
    fail(kOutOfMemory);
  } catch (const std::exception& error) {
    fail(error.what());
  }
  std::abort();
}

// With memory to spare, the signal has another cause and takes its course.
void on_fatal_signal(int signal) {
  constexpr std::size_t kSpare = 128 << 20;  // more than an allocator asks for on behalf of a thread
  if (mmap(nullptr, kSpare, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED)
    fail(kOutOfMemory);
  std::signal(signal, SIG_DFL);
  raise(signal);
}

bool is_limited(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

void explain_fatal_failures() {
  std::set_terminate(on_uncaught);
  if (!is_limited(RLIMIT_AS) && !is_limited(RLIMIT_DATA)) return;
  static std::array<char, 1 << 16> spare_stack;
  const stack_t stack{.ss_sp = spare_stack.data(), .ss_flags = 0, .ss_size = spare_stack.size()};
  sigaltstack(&stack, nullptr);
  struct sigaction action {};
  action.sa_handler = on_fatal_signal;
  action.sa_flags = SA_ONSTACK;
  for (const int signal : {SIGABRT, SIGSEGV}) sigaction(signal, &action, nullptr);
}

// The static objects of the shared libraries are the first to need memory.
[[gnu::section(".preinit_array"), gnu::used]] void (*const kBeforeLibraries)() = explain_fatal_failures;

}  // namespace
}  // namespace associon::shell
