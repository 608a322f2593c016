#pragma once

#include <gmock/gmock.h>

#include <associon/associon.hpp>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <utility>

namespace associon {

// A database in a folder of the test's own, whose output is gathered as text.
class DatabaseTest : public testing::Test {
 protected:
  DatabaseTest() {
    std::string pattern = testing::TempDir() + "associon-XXXXXX";
    folder_ = mkdtemp(pattern.data());
    open();
  }
  ~DatabaseTest() override {
    database_.reset();
    std::filesystem::remove_all(folder_);
  }

  // Closes the database in hand first. One in memory is empty again.
  void open(Options options = {}) {
    database_.reset();
    options.input_folder = options.output_folder = folder_;
    options.listener.on_text = [this](std::string_view text) { output_ += text; };
    options.listener.on_diagnostic = [this](const Diagnostic& diagnostic) { remarks_ += diagnostic.text(); };
    options.listener.on_rows = [this](const Rows& rows) {
      rows.write(Format::Tsv, false, [this](std::string_view text) {
        output_ += text;
        return true;
      });
    };
    database_ = std::make_unique<Database>(std::move(options));
  }
  void open_stored(const std::string& name = "db") { open({.folder = folder_ / name}); }
  Database& db() { return *database_; }

  // What a call printed, and then its errors.
  std::string said(const Status& status) { return std::exchange(output_, {}) + status.text(); }
  std::string run(std::string_view text) { return said(db().run(text)); }
  std::string enter(std::string_view text) { return said(db().enter(text)); }
  // The notices and warnings since this was last called.
  std::string remarks() { return std::exchange(remarks_, {}); }

  std::filesystem::path path(const std::string& name) const { return folder_ / name; }
  void write(const std::string& name, std::string_view text) const {
    std::filesystem::create_directories(path(name).parent_path());
    std::ofstream(path(name)) << text;
  }
  std::string read(const std::string& name) const {
    std::ostringstream text;
    text << std::ifstream(path(name)).rdbuf();
    return text.str();
  }

 private:
  std::filesystem::path folder_;
  std::string output_;
  std::string remarks_;
  std::unique_ptr<Database> database_;
};

inline constexpr std::string_view kPaths =
    "rule base: (edge, x0, x1) => (path, x0, x1).\n"
    "rule step: (path, x0, x1) and (edge, x1, x2) => (path, x0, x2).\n"
    "(edge, a, b). (edge, b, c).\n";

}  // namespace associon
