#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace associon {

// How Soufflé programs are read and run. The comments give the flags of the command line.
struct SouffleOptions {
  std::vector<std::filesystem::path> include_folders;  // -I
  std::vector<std::string> macros;                     // -M; each is NAME or NAME=VALUE
  std::optional<std::string> preprocessor;             // a command; empty: none; unset: mcpp, or else cpp
  std::map<std::string, std::string> pragmas;          // -P; these override the program's
  // -l and -L: `name` stands for libname.so. These are the only libraries that are ever loaded, and they are loaded
  // when a rule first calls a functor.
  std::vector<std::string> libraries;
  std::vector<std::filesystem::path> library_folders;
  bool concurrent_functors = false;  // whether calls into the libraries may overlap
  unsigned word_size = 0;            // 32 or 64; 0: as the program's pragma says, or else 64
  std::filesystem::path profile;     // -p; gets the time and the rows of each rule
  bool warnings = true;              // -w turns them off
  bool any_file = false;             // every file that is run is a Soufflé program, whatever its name
  bool outputs_only = false;         // what no output depends on is not read or defined, so it cannot be queried
  bool runs_once = false;  // without a folder: the program is not kept, and each relation is freed after its last use
};

}  // namespace associon
