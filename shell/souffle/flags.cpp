#include "shell/souffle/flags.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "shell/option_values.hpp"

namespace associon::shell {
namespace {

using FlagValue = const std::string&;

void take_jobs(Arguments& arguments, FlagValue text) {
  constexpr std::uint64_t kMostThreads = 1024;
  Options& options = arguments.options;
  options.threads = text == "auto" ? 0 : static_cast<unsigned>(read_whole(text, 1, kMostThreads));
  options.souffle.concurrent_functors = options.threads != 1;
}

// Soufflé hands its macros to a shell, which takes one level of quotes off. Scripts rely on that.
std::string without_quotes(FlagValue word) {
  std::string plain;
  char open = 0;
  for (std::size_t at = 0; at < word.size(); ++at) {
    const char letter = word[at];
    const bool escapes = letter == '\\' && at + 1 < word.size() &&
                         (open == 0 || (open == '"' && (word[at + 1] == '"' || word[at + 1] == '\\')));
    if (open == 0 ? letter == '"' || letter == '\'' : letter == open) {
      open = open == 0 ? letter : '\0';
    } else {
      plain += word[escapes ? ++at : at];
    }
  }
  return plain;
}

void take_macros(Arguments& arguments, FlagValue text) {
  std::istringstream words(text);
  for (std::string word; words >> word;) arguments.options.souffle.macros.push_back(without_quotes(word));
}

void take_library(Arguments& arguments, FlagValue name) { arguments.options.souffle.libraries.push_back(name); }

void take_library_folder(Arguments& arguments, FlagValue folder) {
  arguments.options.souffle.library_folders.emplace_back(read_folder(folder));
}

void take_pragma(Arguments& arguments, FlagValue text) {
  const std::size_t colon = std::min(text.find(':'), text.size());
  const std::string key = text.substr(0, colon);
  const std::string value = text.substr(std::min(colon + 1, text.size()));
  if (key == "libraries") return take_library(arguments, value);
  if (key == "library-dir") return take_library_folder(arguments, value);
  if (key == "jobs") return take_jobs(arguments, value);
  arguments.options.souffle.pragmas[key] = value;
}

void take_word_size(Arguments& arguments, FlagValue text) {
  if (text != "32" && text != "64") throw Wanted{"32 or 64"};
  arguments.options.souffle.word_size = text == "32" ? 32 : 64;
}

template <Generation::Is Kind>
void take_generation(Arguments& arguments, FlagValue target) {
  if (target.empty() && Kind != Generation::Is::Nothing) throw Wanted{"a path"};
  arguments.generation = {Kind, target};
}

void take_show(Arguments& arguments, FlagValue what) {
  if (what != "parse-errors") {
    throw UsageError{
        fmt::format("--show={} cannot be honoured: associon has none of Soufflé's intermediate forms. "
                    "In its shell, .graph draws the dependencies and .explain shows a plan",
                    what)};
  }
  take_generation<Generation::Is::Nothing>(arguments, {});
}

void take_provenance(Arguments& /*arguments*/, FlagValue mode) {
  if (mode == "none") return;
  throw UsageError{"--provenance cannot be honoured: run `associon -i PROGRAM` and ask .why or .whynot"};
}

void take_nothing(Arguments& /*arguments*/, FlagValue /*value*/) {}

constexpr auto kSouffleFlags = std::to_array<SouffleFlag>({
    {"fact-dir", 'F', "DIR", "Where relative input paths lead",
     [](Arguments& arguments, FlagValue path) { arguments.options.input_folder = read_folder(path); }},
    {"output-dir", 'D', "DIR", "Where relative output paths lead; - prints a program's outputs",
     [](Arguments& arguments, FlagValue path) { arguments.options.output_folder = read_folder(path); }},
    {"jobs", 'j', "N", "Threads, or auto for all cores", take_jobs},
    {"include-dir", 'I', "DIR", "Look there for included files",
     [](Arguments& arguments, FlagValue path) { arguments.options.souffle.include_folders.emplace_back(read_folder(path)); }},
    {"macro", 'M', "MACROS", "Define these, as in 'A B=2'", take_macros},
    {"preprocessor", 0, "COMMAND", "Use this in place of mcpp or cpp",
     [](Arguments& arguments, FlagValue command) {
       if (command.find_first_not_of(' ') == std::string::npos) throw Wanted{"a command"};
       if (!arguments.options.souffle.preprocessor) arguments.options.souffle.preprocessor = command;
     }},
    {"no-preprocessor", 0, nullptr, "Use no C preprocessor",
     [](Arguments& arguments, FlagValue) { arguments.options.souffle.preprocessor = ""; }},
    {"pragma", 'P', "KEY:VALUE", "As .pragma", take_pragma},
    {"legacy", 0, nullptr, "Let a head put any symbol or number into a subtype",
     [](Arguments& arguments, FlagValue) { take_pragma(arguments, "legacy"); }},
    {"libraries", 'l', "NAME", "Look for functors in libNAME.so; default: functors", take_library},
    {"library-dir", 'L', "DIR", "Look there for libraries; default: .", take_library_folder},
    {"word-size", 0, "32|64", "The bits of a number or a float; default: 64", take_word_size},
    {"profile", 'p', "FILE", "Write the time and the rows of each rule",
     [](Arguments& arguments, FlagValue file) { arguments.options.souffle.profile = file; }},
    {"no-warn", 'w', nullptr, "Show no warnings about the program or its inputs",
     [](Arguments& arguments, FlagValue) { arguments.options.souffle.warnings = false; }},
    {"dl-program", 'o', "FILE", "Write an executable that runs the program", take_generation<Generation::Is::Executable>},
    {"generate", 'g', "FILE", "Write a C++ file that makes the program known to a host", take_generation<Generation::Is::Source>},
    {"generate-many", 'G', "DIR", "Likewise, into a folder", take_generation<Generation::Is::Folder>},
    {"parse-errors", 0, nullptr, "Only check the program", take_generation<Generation::Is::Nothing>},
    {"show", 0, "parse-errors", "Likewise", take_show},
    {"compile", 'c', nullptr, nullptr, take_nothing},
    {"compile-many", 'C', nullptr, nullptr, take_nothing},
    {"auto-schedule", 'a', "FILE", nullptr, take_nothing},
    {"disable-transformers", 'z', "NAMES", nullptr, take_nothing},
    {"emit-statistics", 0, nullptr, nullptr, take_nothing},
    {"generate-namespace", 'N', "NAME", nullptr, take_nothing},
    {"inline-exclude", 0, "RELATIONS", nullptr, take_nothing},
    {"magic-transform", 'm', "RELATIONS", nullptr, take_nothing},
    {"magic-transform-exclude", 0, "RELATIONS", nullptr, take_nothing},
    {"profile-frequency", 0, nullptr, nullptr, take_nothing},
    {"verbose", 'v', nullptr, nullptr, take_nothing},
    {"warn", 'W', "WARNING", nullptr, take_nothing},
    {"wno", 0, "WARNING", nullptr, take_nothing},
    {"debug-report", 'r', "FILE", nullptr,
     [](Arguments& arguments, FlagValue) { arguments.warnings.emplace_back("--debug-report is not honoured: no report is written"); }},
    {"live-profile", 0, nullptr, nullptr,
     [](Arguments& arguments, FlagValue) { arguments.warnings.emplace_back("--live-profile is not honoured: -p FILE writes a profile at the end"); }},
    {"provenance", 't', "MODE", nullptr, take_provenance},
    {"swig", 's', "LANGUAGE", nullptr,
     [](Arguments&, FlagValue) { throw UsageError{"--swig cannot be honoured: use -g from C++, or the associon module from Python"}; }},
});

bool names_program(const Arguments::Script& script) {
  std::string extension = std::filesystem::path(script.source).extension().string();
  for (char& letter : extension) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return script.is_file && extension == ".dl";
}

}  // namespace

std::span<const SouffleFlag> souffle_flags() { return kSouffleFlags; }

void settle_souffle_flags(Arguments& arguments) {
  SouffleOptions& souffle = arguments.options.souffle;
  const std::vector<Arguments::Script>& scripts = arguments.scripts;
  if (arguments.generation && (scripts.size() != 1 || !scripts[0].is_file || !arguments.options.folder.empty())) {
    throw UsageError{"-o, -g, -G and --parse-errors take one Soufflé program, and no database"};
  }
  // What a stored program names must not decide what is loaded, so the default needs a program on the command line.
  const bool has_program = souffle.any_file || arguments.generation || std::ranges::any_of(scripts, names_program);
  if (souffle.libraries.empty() && (has_program || !souffle.library_folders.empty())) souffle.libraries = {"functors"};
  if (souffle.library_folders.empty()) souffle.library_folders = {"."};
  if (!souffle.profile.empty() && !has_program)
    throw UsageError{"--profile needs a Soufflé program; .stats serves scripts"};
}

}  // namespace associon::shell
