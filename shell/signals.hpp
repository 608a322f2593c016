#pragma once

#include <associon/associon.hpp>

namespace associon::shell {

// Makes a closed pipe and a limit on file size into errors of the write, so that they are handled like any other.
void survive_failed_writes();

// From now on Ctrl-C cancels what the database does, and breaks off a waiting read or write. The database must last
// as long as the process.
void cancel_on_interrupt(Database& database);
bool interrupted();
void clear_interrupt();

}  // namespace associon::shell
