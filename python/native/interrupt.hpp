#pragma once

#include <associon/associon.hpp>
#include <atomic>
#include <csignal>

namespace associon::python {

// Python's handler of SIGINT only sets a flag, for when the main thread next runs bytecode. While this lives on that
// thread, the signal also cancels the database's call. On other threads it does nothing, as Ctrl-C does in Python.
class Interruptible {
 public:
  Interruptible(Database& database, std::atomic<bool>& signalled);
  Interruptible(const Interruptible&) = delete;
  ~Interruptible();

  static void set_main_thread(unsigned long identity) { main_thread_ = identity; }

 private:
  static void on_signal(int number, siginfo_t* information, void* context);

  static inline unsigned long main_thread_ = 0;
  static inline std::atomic<Interruptible*> innermost_ = nullptr;  // a callback may call another database
  static inline std::atomic<int> handling_ = 0;
  static inline struct sigaction before_ {};

  Database& database_;
  std::atomic<bool>& signalled_;
  Interruptible* outer_ = nullptr;
  bool active_ = false;
};

}  // namespace associon::python
