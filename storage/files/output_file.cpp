#include "storage/files/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <atomic>
#include <cerrno>
#include <new>
#include <utility>

#include "storage/files/data_error.hpp"

namespace associon::storage {

struct OutputFile::State {
  ~State() {
    if (zipped != nullptr) gzclose_w(zipped);
    if (descriptor >= 0) close(descriptor);
    if (!temporary.empty()) unlink(temporary.c_str());
  }

  void check(bool succeeded) const {
    if (!succeeded) throw system_failure("write", name);
  }

  void open_temporary() {
    static std::atomic<unsigned> serial{0};
    std::error_code failure;
    target = std::filesystem::weakly_canonical(name, failure);  // a link stays a link
    if (failure) target = name;
    std::filesystem::path beside;
    do {
      beside = target.parent_path() / fmt::format(".associon-{}-{}.tmp", getpid(), serial++);
      descriptor = open(beside.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    } while (descriptor < 0 && errno == EEXIST);
    check(descriptor >= 0);
    temporary = beside;
  }

  std::string name;
  std::filesystem::path target;
  std::filesystem::path temporary;
  int descriptor = -1;
  gzFile zipped = nullptr;
};

OutputFile::OutputFile(const std::filesystem::path& file, bool gzip) : state_(std::make_unique<State>()) {
  State& state = *state_;
  state.name = file.string();
  struct stat status {};
  const bool exists = stat(file.c_str(), &status) == 0;
  // These lead to a file that the process has open, which must not be replaced.
  const bool descriptor_link = state.name.starts_with("/dev/std") || state.name.starts_with("/dev/fd/") ||
                               state.name.starts_with("/proc/self/fd/");
  if (exists && (descriptor_link || !S_ISREG(status.st_mode))) {
    state.descriptor = open(file.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    state.check(state.descriptor >= 0);
  } else {
    state.check(!exists || access(file.c_str(), W_OK) == 0);
    state.open_temporary();
    if (exists) fchmod(state.descriptor, status.st_mode & 0777);
  }
  if (!gzip) return;
  const int copy = fcntl(state.descriptor, F_DUPFD_CLOEXEC, 0);
  state.check(copy >= 0);
  state.zipped = gzdopen(copy, "wb3");  // several times faster than the default level, and little larger
  if (state.zipped == nullptr) {
    close(copy);
    throw std::bad_alloc();
  }
}

OutputFile::~OutputFile() = default;

void OutputFile::write(std::string_view bytes) {
  if (state_->zipped != nullptr) {
    return state_->check(gzfwrite(bytes.data(), 1, bytes.size(), state_->zipped) == bytes.size());
  }
  while (!bytes.empty()) {
    const ssize_t written = ::write(state_->descriptor, bytes.data(), bytes.size());
    state_->check(written >= 0 || errno == EINTR);
    if (written > 0) bytes.remove_prefix(written);
  }
}

void OutputFile::commit(bool sync) {
  State& state = *state_;
  if (state.zipped != nullptr) state.check(gzclose_w(std::exchange(state.zipped, nullptr)) == Z_OK);
  if (sync && !state.temporary.empty()) state.check(fdatasync(state.descriptor) == 0);
  state.check(close(std::exchange(state.descriptor, -1)) == 0);
  if (!state.temporary.empty()) state.check(rename(state.temporary.c_str(), state.target.c_str()) == 0);
  state.temporary.clear();
}

}  // namespace associon::storage
