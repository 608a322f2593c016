#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "query/souffle/check/schema.hpp"
#include "query/souffle/lower/lowered.hpp"
#include "storage/files/read.hpp"
#include "storage/relation/collector.hpp"

// Carrying out `.input`, `.output` and `.printsize`. All functions throw Error.
namespace associon::query::souffle {

struct Surroundings {
  std::filesystem::path fact_folder;                 // -F; empty for the current folder
  std::filesystem::path output_folder;               // -D; empty for the current folder, `-` for `print`
  std::function<void(std::string_view text)> print;  // standard output, in whole lines
  std::function<void(const std::string& message)> warn;
  bool outputs_only = false;  // an input that no output depends on is not read
  // May have other processes read the only file of an input, and then returns true.
  std::function<bool(const Relation&, const std::filesystem::path& file, const storage::ReadOptions&,
                     const std::function<void(const storage::FileNote&)>& note)>
      load_elsewhere;
};

struct InputRows {
  const Relation* relation = nullptr;
  storage::Collected rows;
};

// An input whose file is missing is left out if no output depends on it.
std::vector<InputRows> read_inputs(const Schema& schema, storage::Store& store, const Surroundings& surroundings);
// The same on one thread, with these relations first, so that new symbols are numbered in that order.
std::vector<InputRows> read_inputs_in_order(const Schema& schema, std::span<const Relation* const> first,
                                            storage::Store& store, const Surroundings& surroundings);
storage::Relation& stored_part(const Relation& relation, matcher::Engine& engine);
// For a program that replaces another: empties what was an input of `previous`, if `next` derives it instead.
void retire_inputs(const Program& previous, const Program& next, matcher::Engine& engine);

// Where outputs get their rows.
class Results {
 public:
  virtual ~Results() = default;
  virtual std::uint64_t size(const Relation& relation) = 0;
  // Valid until the next call.
  virtual const storage::Table& rows(const Relation& relation) = 0;
  // The same rows in parts, which need not be in memory together.
  virtual void for_each_part(const Relation& relation, const std::function<void(const storage::Table&)>& visit) {
    visit(rows(relation));
  }
};

// The size of an eqrel, from each element with the least of its class.
std::uint64_t count_pairs(const storage::Table& classes);

// Those of a program that is defined in the engine, brought up to date.
class DerivedResults final : public Results {
 public:
  explicit DerivedResults(matcher::Engine& engine) : engine_(engine) {}
  std::uint64_t size(const Relation& relation) override;
  const storage::Table& rows(const Relation& relation) override;
  void for_each_part(const Relation& relation, const std::function<void(const storage::Table&)>& visit) override;

 private:
  matcher::Engine& engine_;
};

void write_outputs(const Schema& schema, std::span<const Port> ports, Results& results, storage::Store& store,
                   const Surroundings& surroundings);

}  // namespace associon::query::souffle
