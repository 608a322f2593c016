#pragma once

#include <associon/associon.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "shell/display/progress.hpp"

namespace associon::shell {

// What --format and .mode take.
std::vector<std::string> format_names();

// Thrown through the database, which undoes the work in hand, when results cannot be written.
struct OutputFailure {
  int error = 0;  // an errno
};

// Shows what the database says: results on standard output, all else on standard error.
class Console {
 public:
  struct Settings {
    bool header = false;
    bool quiet = false;
    // When the reader of standard output has gone, drop the results and go on, so that changes are still committed.
    bool outlive_reader = false;
  };

  explicit Console(const Settings& settings);
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  // Refers to this console.
  Listener listener();

  void set_format(std::string_view name);
  bool writes_json() const { return format_ == Format::Json || format_ == Format::Jsonl; }
  void set_timer(bool on);

  void report(const Diagnostic& diagnostic);
  // Under jsonl, ends the output of a sentence with a line that says how it went.
  void show_status(const Status& status);
  // Tidies up after a call of the database, and reports its errors.
  void conclude(const Status& status);

 private:
  enum class Timer : std::uint8_t { Off, Starting, On };

  void show_rows(const Rows& rows);
  // False if nobody reads any more.
  bool show_text(std::string_view text);
  void show_time(double seconds);

  Settings settings_;
  std::optional<Format> format_;  // none: a table
  Timer timer_ = Timer::Off;
  ProgressLine progress_;
};

}  // namespace associon::shell
