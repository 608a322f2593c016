#pragma once

#include <Python.h>
#include <unistd.h>

// Once Python is finalizing, it ends any other thread that asks for the GIL by unwinding its stack, which aborts the
// process at the first C++ frame that allows no exception. These make such a daemon thread wait for the end instead.
namespace associon::python {

[[noreturn]] inline void wait_for_exit() {
  for (;;) pause();
}

class WithoutGil {
 public:
  WithoutGil() : state_(PyEval_SaveThread()) {}
  WithoutGil(const WithoutGil&) = delete;
  ~WithoutGil() {
    try {
      PyEval_RestoreThread(state_);
    } catch (...) {
      wait_for_exit();
    }
  }

 private:
  PyThreadState* state_;
};

// Has the GIL on any thread, and marks that thread as one that a database is waiting for.
class Callback {
 public:
  Callback() try : state_(PyGILState_Ensure()) { ++depth; } catch (...) {
    wait_for_exit();
  }
  Callback(const Callback&) = delete;
  ~Callback() {
    if (Py_IsInitialized() == 0 && gettid() != getpid()) wait_for_exit();
    --depth;
    PyGILState_Release(state_);
  }

  static inline thread_local unsigned depth = 0;

 private:
  PyGILState_STATE state_;
};

}  // namespace associon::python
