#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>

#include "python/native/values.hpp"

namespace associon::python {

// A database for Python's threads. Its members are guarded by the GIL, which is released while the engine works. It
// only borrows the Python objects that it calls: their owner keeps them alive, where the collector can see them.
class Connection {
 public:
  // `hooks` has the methods text, say, progress, end_progress and error.
  Connection(nb::handle hooks, Options options, bool progress);
  Connection(nb::handle hooks, const Connection& writer, ReaderOptions options, bool progress);
  Connection(const Connection&) = delete;
  ~Connection();

  // Waits for other threads' calls, does the work without the GIL, and then warns and raises.
  void call(const std::function<Status(Database&)>& work);
  // Inside call(): the rows that no receiver takes, and the text in place of the hooks, go here.
  void keep(std::vector<Table>* tables, std::string* text = nullptr) {
    tables_ = tables;
    text_ = text;
  }
  // Between these, the calls of other threads wait. They nest.
  void hold();
  void let_go();

  void close();
  bool closed() const { return !database_ || forks_ != forks; }
  void cancel() const;

  static Database::Watcher watcher(nb::handle callback);
  static Function function(std::string name, std::size_t arity, nb::handle callback);
  // Called in the child.
  static void after_fork();

 private:
  // How many forks lie between this process and the one that loaded the module.
  static inline unsigned forks = 0;
  // While a folder is open for writing, RocksDB has a timer for the whole process. A child inherits it without its
  // thread, and would wait for that thread when it writes and when it exits.
  static inline std::atomic<unsigned> writers = 0;
  static inline bool inherited_timer = false;

  Listener listener(bool progress);
  void open(const std::function<std::shared_ptr<Database>()>& make);
  void check_open() const;
  void on_progress(const Progress& progress);
  void conclude(const Status& status, const std::vector<Diagnostic>& said);

  nb::handle hooks_;
  std::shared_ptr<Database> database_;
  unsigned forks_ = forks;

  // On the heap, so that a child process can leave it be.
  struct Turn {
    std::mutex mutex;
    std::condition_variable over;
  };
  std::unique_ptr<Turn> turn_ = std::make_unique<Turn>();
  std::atomic<unsigned> holds_ = 0;
  unsigned waiting_ = 0;
  std::thread::id holder_;
  bool in_call_ = false;

  // Of the call in hand.
  std::vector<Table>* tables_ = nullptr;
  std::string* text_ = nullptr;
  std::vector<Diagnostic> said_;
  std::atomic<bool> signalled_ = false;
  bool progressed_ = false;
  std::exception_ptr thrown_by_progress_;
  Database* working_ = nullptr;
};

}  // namespace associon::python
