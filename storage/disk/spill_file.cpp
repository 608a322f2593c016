#include "storage/disk/spill_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <rocksdb/env.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <system_error>

namespace associon::storage::disk {
namespace {

constexpr std::string_view kSpillPrefix = "spill-";

class NamelessFile final : public SpillFile {
 public:
  NamelessFile(rocksdb::Env& env, const std::filesystem::path& folder) : folder_(folder) {
    std::string path = folder / fmt::format("{}XXXXXX", kSpillPrefix);
    const int descriptor = ::mkostemp(path.data(), O_CLOEXEC);
    if (descriptor < 0) {
      require(errno == ENOSPC ? rocksdb::Status::NoSpace()
                              : rocksdb::Status::IOError(std::generic_category().message(errno)));
    }
    ::close(descriptor);
    const rocksdb::Status opened = env.NewRandomRWFile(path, &file_, {});
    if (!env.DeleteFile(path).ok()) ::unlink(path.c_str());
    require(opened);
  }

  void write(std::uint64_t offset, std::span<const char> bytes) override {
    require(file_->Write(offset, {bytes.data(), bytes.size()}));
  }

  void read(std::uint64_t offset, std::span<char> bytes) const override {
    rocksdb::Slice found;
    require(file_->Read(offset, bytes.size(), &found, bytes.data()));
    if (found.size() != bytes.size()) require(rocksdb::Status::IOError("the file is cut short"));
    if (found.data() != bytes.data()) std::memcpy(bytes.data(), found.data(), found.size());
  }

 private:
  void require(const rocksdb::Status& status) const {
    if (status.ok()) return;
    throw Error(Fault::Database,
                fmt::format("cannot spill what does not fit in memory to {}: {}", folder_.string(),
                            status.IsNoSpace() ? "the disk is full" : status.ToString()),
                {}, status.IsNoSpace() ? "free some space, or raise --max-memory" : "raise --max-memory");
  }

  std::filesystem::path folder_;
  std::unique_ptr<rocksdb::RandomRWFile> file_;
};

}  // namespace

std::unique_ptr<SpillFile> open_spill_file(const Folder& folder) {
  return std::make_unique<NamelessFile>(folder.env(),
                                        folder.read_only() ? std::filesystem::temp_directory_path() : folder.path());
}

void remove_spill_files(const Folder& folder) {
  for (const std::string& name : folder.files()) {
    if (name.starts_with(kSpillPrefix)) folder.env().DeleteFile(folder.path() / name).PermitUncheckedError();
  }
}

}  // namespace associon::storage::disk
