#pragma once

#include <filesystem>
#include <functional>

#include "matcher/cluster/holdings.hpp"
#include "storage/files/read.hpp"

namespace associon::matcher::cluster {

// A file of declared columns and one row to a line, which each peer can therefore begin to read anywhere.
struct DividedFile {
  // Nothing if these options need the file read from its start, or it is too small to be worth it.
  static std::optional<DividedFile> of(const std::filesystem::path& file, const storage::ReadOptions& options,
                                       const Thresholds& thresholds);
  void write(Outgoing& out) const;
  static DividedFile read(Incoming& in);

  std::filesystem::path path;
  std::uint64_t bytes = 0;
  storage::ReadOptions options;
};

// Each peer reads its stretch of the file, and sends the rows to their owners. `note` hears the warnings of all.
// False, with nothing read, if some peer does not see the file.
bool load_jointly(Holdings& holdings, const DividedFile& file, Holding& into,
                  const std::function<void(const storage::FileNote&)>& note);

}  // namespace associon::matcher::cluster
