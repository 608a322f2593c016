#pragma once

#include <associon/associon.hpp>
#include <filesystem>
#include <set>
#include <string>
#include <vector>

// The files that `-o` and `-g` write. Each holds the preprocessed program, so it needs none of its sources.
namespace associon::query::souffle {

struct Package {
  std::vector<Diagnostic> diagnostics;
  bool sound = false;              // otherwise only the diagnostics are set
  std::string text;                // with line markers
  std::set<std::string> functors;  // that an output depends on
};

// Makes every check that needs no input.
Package package_program(const std::filesystem::path& file, const SouffleOptions& options);

// A shell script that runs the command, followed by its own path and its arguments. Reading that path gives the
// program.
std::string executable_text(const Package& package, const std::vector<std::string>& command);

// What a generated source file says besides the program.
struct Registration {
  std::string name;
  unsigned threads = 1;
  unsigned word_size = 0;  // that it must be built for; 0: either
  std::string fact_folder;
  std::string output_folder;
};

std::string source_text(const Package& package, const Registration& registration);

// Whether a functor library has been loaded, whose exit handlers and buffered output the process must not skip.
bool must_exit_in_full();

}  // namespace associon::query::souffle
