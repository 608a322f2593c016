#include "shell/signals.hpp"

#include <atomic>
#include <csignal>

namespace associon::shell {
namespace {

std::atomic<Database*> target{nullptr};
std::atomic<bool> pending{false};

void on_interrupt(int /*signal*/) {
  pending = true;
  target.load()->cancel();
}

}  // namespace

void survive_failed_writes() {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

void cancel_on_interrupt(Database& database) {
  target = &database;
  struct sigaction action {};
  action.sa_handler = on_interrupt;
  sigaction(SIGINT, &action, nullptr);
}

bool interrupted() { return pending; }

void clear_interrupt() { pending = false; }

}  // namespace associon::shell
