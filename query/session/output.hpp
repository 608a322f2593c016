#pragma once

#include <absl/functional/function_ref.h>

#include <associon/associon.hpp>
#include <exception>
#include <mutex>

#include "query/session/values.hpp"

namespace associon::query {

// Carries what a callback threw back to the caller, past the handlers for the library's own exceptions.
struct CallbackFailure {
  std::exception_ptr thrown;
};

// Throws a CallbackFailure if the callback throws.
void run_callback(absl::FunctionRef<void()> callback);

// The only way to the listener and to the caller's other callbacks. No two of them run at once.
class Output {
 public:
  explicit Output(Listener listener) : listener_(std::move(listener)) {}

  // Starts a call of the library. Its rows may be diverted from the listener.
  void begin_call();
  void divert_rows(const Database::Visitor& visitor) { visitor_ = &visitor; }
  void divert_rows(const Database::Receiver& receiver) { receiver_ = &receiver; }

  void rows(const Result& result);
  void text(std::string_view lines);
  void notice(std::string message);
  // `make` is not called once a call has given so many warnings that more would help nobody.
  void warning(absl::FunctionRef<Diagnostic()> make);
  void diagnostic(const Diagnostic& diagnostic);
  void sentence(double seconds, std::size_t times);
  // From any thread. It is dropped during another callback.
  void progress(const Progress& progress);
  void call_back(absl::FunctionRef<void()> callback);

 private:
  void visit_rows(const Result& result) const;

  Listener listener_;
  const Database::Visitor* visitor_ = nullptr;
  const Database::Receiver* receiver_ = nullptr;
  std::size_t warnings_ = 0;
  std::mutex speaking_;
};

// The most errors, and the most warnings, that one call reports.
inline constexpr std::size_t kMaxDiagnostics = 100;

}  // namespace associon::query
