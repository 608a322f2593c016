#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "associon/associon.hpp"

namespace associon {

std::string read_file(const std::filesystem::path& file);

// A scratch folder, and a database that reads its facts there.
class Souffle : public testing::Test {
 protected:
  Souffle();
  ~Souffle() override;

  // Output files go to the scratch folder too, unless `print_all` stands for -D-.
  void open(bool stored = false, bool print_all = false);
  Database& database() { return *database_; }
  void write(const std::string& name, const std::string& text) const;
  std::string read(const std::string& name) const { return read_file(folder / name); }

  // Each returns what was printed, or else the errors as `line: message`. A query prints tab-separated rows.
  std::string run(const std::string& program);
  std::string run_file(const std::filesystem::path& file);
  std::string enter(const std::string& text);

  std::filesystem::path folder;
  std::vector<std::string> warnings;

 private:
  std::string outcome(const Status& status);

  std::unique_ptr<Database> database_;
  std::string printed_;
};

}  // namespace associon
