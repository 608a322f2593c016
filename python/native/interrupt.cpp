#include "python/native/interrupt.hpp"

#include <pthread.h>

#include <thread>

namespace associon::python {

Interruptible::Interruptible(Database& database, std::atomic<bool>& signalled)
    : database_(database), signalled_(signalled) {
  signalled = false;
  if (pthread_self() != main_thread_) return;
  outer_ = innermost_.exchange(this);
  active_ = true;
  if (outer_ != nullptr) return;
  struct sigaction action {};
  action.sa_sigaction = on_signal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigaction(SIGINT, &action, &before_);
  if (before_.sa_handler == SIG_IGN || before_.sa_handler == SIG_DFL) sigaction(SIGINT, &before_, nullptr);
}

Interruptible::~Interruptible() {
  if (!active_) return;
  if (outer_ == nullptr) {
    struct sigaction last {};
    sigaction(SIGINT, &before_, &last);
    if (last.sa_sigaction != on_signal) sigaction(SIGINT, &last, nullptr);  // a callback has set its own
  }
  innermost_ = outer_;
  while (handling_ != 0) std::this_thread::yield();  // the handler may be running on another thread
}

void Interruptible::on_signal(int number, siginfo_t* information, void* context) {
  if (before_.sa_handler == SIG_IGN || before_.sa_handler == SIG_DFL) return;
  ++handling_;
  (before_.sa_flags & SA_SIGINFO) != 0 ? before_.sa_sigaction(number, information, context)
                                       : before_.sa_handler(number);
  for (Interruptible* call = innermost_; call != nullptr; call = call->outer_) {
    call->signalled_ = true;
    call->database_.cancel();
  }
  --handling_;
}

}  // namespace associon::python
