#include <cstdlib>
#include <exception>
#include <new>

#include "shell/arguments.hpp"
#include "shell/display/terminal.hpp"
#include "shell/shell.hpp"
#include "shell/signals.hpp"

namespace {

using associon::shell::Exit;

// Runs no destructor: the database is closed, nothing is buffered, and the system frees memory faster.
[[noreturn]] void leave(Exit status) { std::_Exit(static_cast<int>(status)); }

[[noreturn]] void fail(std::string_view message) {
  for (const std::string_view part : {std::string_view("associon: "), message, std::string_view("\n")}) {
    write_all(associon::shell::Stream::Error, part);
  }
  leave(Exit::Failure);
}

// An exception that nobody catches may be on any thread, such as one of RocksDB's when memory runs out. The database
// takes that end as it takes a crash: every reported commit stays.
[[noreturn]] void on_uncaught() {
  try {
    if (const std::exception_ptr thrown = std::current_exception()) std::rethrow_exception(thrown);
  } catch (const std::bad_alloc&) {
    fail("out of memory");
  } catch (const std::exception& error) {
    fail(error.what());
  }
  std::abort();
}

}  // namespace

int main(int count, char** words) {
  using namespace associon::shell;
  std::set_terminate(on_uncaught);
  reserve_standard_streams();
  survive_failed_writes();
  auto parsed = parse_arguments(count, words);
  if (const Exit* status = std::get_if<Exit>(&parsed)) leave(*status);
  Shell shell(std::get<Arguments>(std::move(parsed)));
  leave(shell.run());
}
