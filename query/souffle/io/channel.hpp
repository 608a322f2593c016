#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "query/souffle/check/schema.hpp"
#include "storage/files/format.hpp"

namespace associon::query::souffle {

// What the options of a port say.
struct Channel {
  bool size_only = false;
  storage::Format format = storage::Format::Facts;
  std::string name;            // of the relation in titles, in SQLite and in the default file name
  std::filesystem::path file;  // empty for standard input or output
  std::string delimiter;
  bool header = false;  // for JSON: objects instead of arrays
  bool gzip = false;
  std::vector<std::string> select;  // positions from 1
};

// `folder` is that of -F or -D. Throws Error for a bad option.
Channel channel_of(const Port& port, const Schema& schema, const std::filesystem::path& folder);

// Reports bad options, and warns of unknown ones.
void check_ports(const Schema& schema, Reports& reports);

}  // namespace associon::query::souffle
