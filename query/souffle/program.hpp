#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "matcher/engine.hpp"
#include "query/diagnostics/report.hpp"

// The front end for Soufflé programs. To run one: Engine::define, load_inputs, write_outputs, then commit.
namespace associon::query::souffle {

struct Schema;

struct Program {
  std::shared_ptr<const matcher::Definition> definition;
  // With includes and macros resolved: compile_text makes the same definition of it, wherever the files have gone.
  std::string text;
  // Every declared relation that can be queried, even one that has neither a rule nor a row.
  std::vector<storage::RelationKey> relations;
  std::shared_ptr<const Schema> schema;
};

// Both add their errors and warnings to `reports`, and return nothing if there is an error. `name` becomes the name of
// the definition. A file that cannot be read or preprocessed throws Error, and so does a tripped guard.
std::optional<Program> compile_file(const std::filesystem::path& file, const std::string& name, Sources& sources,
                                    storage::Dictionary& dictionary, Reports& reports,
                                    const storage::Guard& guard = {});
// Opens no file and starts no preprocessor.
std::optional<Program> compile_text(Source source, const std::string& name, Sources& sources,
                                    storage::Dictionary& dictionary, Reports& reports,
                                    const storage::Guard& guard = {});

struct Surroundings {
  std::filesystem::path fact_folder;                 // -F; empty for the current folder
  std::filesystem::path output_folder;               // -D; empty for the current folder, `-` for `print`
  std::function<void(std::string_view text)> print;  // standard output, in whole lines
  std::function<void(const std::string& message)> warn;
};

// Makes the stored part of each input relation equal to its files. Both throw Error.
void load_inputs(const Program& program, matcher::Engine& engine, const Surroundings& surroundings);
// For a program that replaces another: empties what was an input of `previous`, if `next` derives it instead.
void retire_inputs(const Program& previous, const Program& next, matcher::Engine& engine);
// Carries out `.output` and `.printsize`.
void write_outputs(const Program& program, matcher::Engine& engine, const Surroundings& surroundings);

}  // namespace associon::query::souffle
