#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <functional>
#include <memory>
#include <string>

#include "storage/store.hpp"
#include "tests/storage/disk/faulty_files.hpp"

namespace associon::storage {

// Small, so that ingestion is cheap to test.
inline constexpr std::size_t kMostLoggedBytes = 50'000;

// Every row, as text that does not depend on ids, and every note.
std::string contents(Store& store);
// The message and hint of the Error that the call throws.
std::string error_of(const std::function<void()>& call);
// Stores (name, i / 10, "v<i * 7919>") for each i in [begin, end), or removes them.
void add_rows(Store& store, std::string_view name, int begin, int end);
void remove_rows(Store& store, std::string_view name, int begin, int end);
// Sets a note so large that the commit is an ingestion.
void make_bulky(Store& store, char filler);

// A store on a scratch folder, whose syncs cost nothing.
class DiskTest : public testing::Test {
 protected:
  DiskTest();
  ~DiskTest() override;

  std::unique_ptr<Store> open(const std::filesystem::path& path, const DiskOptions& options) const;
  DiskOptions options() const { return {.env = files->env(), .most_logged_bytes = kMostLoggedBytes}; }
  void reopen();
  std::uintmax_t folder_bytes() const;

  std::filesystem::path scratch;
  std::filesystem::path folder;  // in `scratch`, and missing at first
  Guard guard;
  std::unique_ptr<FaultyFiles> files;
  std::unique_ptr<Store> store;
};

}  // namespace associon::storage
