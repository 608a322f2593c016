#include "shell/souffle/generate.hpp"

#include <fmt/core.h>

#include "query/souffle/host/package.hpp"
#include "shell/display/console.hpp"
#include "storage/files/output_file.hpp"
#include "storage/support/error.hpp"

namespace associon::shell {
namespace {

namespace fs = std::filesystem;

// The flags that still matter once the program is preprocessed. Its warnings have been shown by then.
std::vector<std::string> compiled_command(const Options& options) {
  std::vector<std::string> command{fs::read_symlink("/proc/self/exe"), "--compiled", "--no-warn"};
  const auto add = [&](std::string_view flag, const std::string& value) {
    if (!value.empty()) command.push_back(fmt::format("--{}={}", flag, value));
  };
  if (options.threads != 0 || options.souffle.concurrent_functors) {
    add("jobs", options.threads == 0 ? "auto" : std::to_string(options.threads));
  }
  add("fact-dir", options.input_folder);
  add("output-dir", options.output_folder);
  add("profile", options.souffle.profile);
  for (const fs::path& folder : options.souffle.library_folders) add("library-dir", fs::absolute(folder));
  for (const std::string& name : options.souffle.libraries) {
    command.push_back(
        fmt::format("--libraries={}", name.find('/') == std::string::npos ? name : fs::absolute(name).string()));
  }
  command.emplace_back("--");
  return command;
}

// A program is known by the name of what is written, without its extensions.
std::string generated_source(const query::souffle::Package& package, const fs::path& name, const Options& options) {
  return query::souffle::source_text(package, {.name = name.stem(),
                                               .threads = options.threads,
                                               .word_size = options.souffle.word_size,
                                               .fact_folder = options.input_folder,
                                               .output_folder = options.output_folder});
}

void write_generated(const fs::path& file, std::string_view text, const fs::path& program) {
  std::error_code ignored;
  if (fs::equivalent(file, program, ignored)) {
    throw storage::Error(storage::Fault::Data,
                         fmt::format("{} is the program itself, and is not overwritten", file.string()));
  }
  storage::OutputFile output(file);
  output.write(text);
  output.commit(false);
}

// Whoever may read it may run it.
void make_executable(const fs::path& file) {
  const auto readable = static_cast<unsigned>(fs::status(file).permissions()) & 0444U;
  if (fs::is_regular_file(file)) fs::permissions(file, static_cast<fs::perms>(readable >> 2U), fs::perm_options::add);
}

Exit write_package(const query::souffle::Package& package, const Generation& generation, const fs::path& program,
                   const Options& options) {
  fs::path target = generation.target;
  if (generation.is == Generation::Is::Executable) {
    write_generated(target, query::souffle::executable_text(package, compiled_command(options)), program);
    make_executable(target);
  } else if (generation.is == Generation::Is::Folder) {
    fs::create_directories(target);
    const fs::path name = (fs::absolute(target) / "").lexically_normal().parent_path().filename();
    write_generated(target / (name.stem().string() + ".cpp"), generated_source(package, name, options), program);
  } else if (generation.is == Generation::Is::Source) {
    if (target == "-") return answer_with(generated_source(package, program, options));
    if (target.extension() != ".cpp") target += ".cpp";
    write_generated(target, generated_source(package, target.stem(), options), program);
  }
  return Exit::Success;
}

}  // namespace

Exit generate(const Arguments& arguments) {
  const fs::path program = arguments.scripts.front().source;
  const query::souffle::Package package = query::souffle::package_program(program, arguments.options.souffle);
  Console console({});
  for (const Diagnostic& diagnostic : package.diagnostics) {
    if (arguments.options.souffle.warnings || diagnostic.level == Diagnostic::Level::Error) console.report(diagnostic);
  }
  if (!package.sound) return Exit::Failure;
  try {
    return write_package(package, arguments.generation.value_or(Generation{}), program, arguments.options);
  } catch (const std::runtime_error& error) {
    console.report({.cause = Diagnostic::Cause::Data, .message = error.what()});
    return Exit::Failure;
  }
}

}  // namespace associon::shell
