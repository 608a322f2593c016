#pragma once

#include <gmock/gmock.h>

#include <filesystem>
#include <string>
#include <vector>

#include "storage/files/read.hpp"
#include "storage/files/write.hpp"

namespace associon::storage {

using Ids = std::vector<Id>;

struct Loaded {
  Ids ids;
  ReadReport report;
  std::string said;  // a line for each notice, warning or error: "error:3: message (hint)"
  std::size_t width = 0;
};

// A scratch folder and a dictionary.
class Files : public testing::Test {
 protected:
  Files();
  ~Files() override;

  std::filesystem::path put(const std::string& name, const std::string& bytes) const;
  std::string contents(const std::string& name) const;
  // Options as they are typed, with spaces between words.
  static ReadOptions read_options(const std::string& typed);
  static WriteOptions write_options(const std::string& typed);

  Loaded load(const std::filesystem::path& file, const ReadOptions& options = {});
  void save(const std::string& name, const WriteOptions& options, std::size_t width, const Ids& ids);
  // "<a, 1> <b, 2>".
  std::string shown(const Loaded& loaded);

  std::filesystem::path folder;
  Dictionary dictionary;
  Guard guard;
};

struct Case {
  std::string file;  // its name, then any options
  std::string bytes;
  std::string rows;
  std::string said;  // a pattern; empty if nothing is said
};

class Read : public Files {
 protected:
  void check(const std::vector<Case>& cases);
};

std::string repeated(const std::string& text, std::size_t times);

}  // namespace associon::storage
