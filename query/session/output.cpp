#include "query/session/output.hpp"

namespace associon::query {

void Output::begin_call() {
  visitor_ = nullptr;
  receiver_ = nullptr;
  warnings_ = 0;
}

void Output::call_back(absl::FunctionRef<void()> callback) {
  const std::lock_guard lock(speaking_);
  run_callback(callback);
}

void run_callback(absl::FunctionRef<void()> callback) {
  try {
    callback();
  } catch (const storage::Error&) {
    throw;  // ours: reading a Value may read the disk
  } catch (...) {
    throw CallbackFailure{std::current_exception()};
  }
}

void Output::visit_rows(const Result& result) const {
  const matcher::Answer& answer = result.answer;
  std::vector<Value> values;
  if (answer.width == 0 && answer.count != 0) (*visitor_)(values);
  answer.for_each_batch([&](storage::Row rows) {
    for (; !rows.empty(); rows = rows.subspan(answer.width)) {
      result.guard.check();
      detail::Access::values(result.dictionary, rows.first(answer.width), values);
      if (!(*visitor_)(values)) return false;
    }
    return true;
  });
}

void Output::rows(const Result& result) {
  if (visitor_ != nullptr) {
    if (*visitor_) call_back([&] { visit_rows(result); });
  } else if (const Database::Receiver& receive = receiver_ != nullptr ? *receiver_ : listener_.on_rows) {
    call_back([&] { receive(detail::Access::rows(result)); });
  }
  if (result.failure) std::rethrow_exception(result.failure);
  result.guard.check();
}

void Output::text(std::string_view lines) {
  if (listener_.on_text && !lines.empty()) call_back([&] { listener_.on_text(lines); });
}

void Output::notice(std::string message) {
  diagnostic({.level = Diagnostic::Level::Notice, .message = std::move(message)});
}

void Output::warning(absl::FunctionRef<Diagnostic()> make) {
  ++warnings_;
  if (warnings_ <= kMaxDiagnostics) diagnostic(make());
  if (warnings_ == kMaxDiagnostics + 1) notice("further warnings are left out");
}

void Output::diagnostic(const Diagnostic& diagnostic) {
  if (listener_.on_diagnostic) call_back([&] { listener_.on_diagnostic(diagnostic); });
}

void Output::sentence(double seconds, std::size_t times) {
  if (!listener_.on_sentence) return;
  call_back([&] {
    for (std::size_t i = 0; i < times; ++i) listener_.on_sentence(seconds / static_cast<double>(times));
  });
}

void Output::progress(const Progress& progress) {
  const std::unique_lock lock(speaking_, std::try_to_lock);
  if (lock && listener_.on_progress) listener_.on_progress(progress);
}

}  // namespace associon::query
