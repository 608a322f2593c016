#pragma once

#include <filesystem>
#include <memory>
#include <string_view>

namespace associon::storage {

// A file that appears, or is replaced, whole at commit(): until then the bytes go to a temporary file beside it, which
// the destructor removes. A device or a pipe is written directly. Failures are Errors with Fault::Data.
class OutputFile {
 public:
  explicit OutputFile(const std::filesystem::path& file, bool gzip = false);
  ~OutputFile();

  void write(std::string_view bytes);  // unbuffered: pass large pieces
  void commit(bool sync = true);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace associon::storage
