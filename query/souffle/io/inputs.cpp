#include <fmt/core.h>

#include <algorithm>

#include "query/souffle/io/channel.hpp"
#include "query/souffle/io/codecs.hpp"
#include "query/souffle/io/ports.hpp"
#include "storage/files/read.hpp"
#include "storage/relation/collector.hpp"
#include "storage/support/workers.hpp"

namespace associon::query::souffle {
namespace {

// A relation's inputs, and what they gave.
struct Input {
  const Relation* relation = nullptr;
  std::vector<Channel> channels;
  std::optional<storage::Collected> rows;  // none if a file is missing that it can do without
  std::vector<std::string> warnings;
};

storage::ReadOptions options_for(const Channel& channel, const Relation& relation, Codecs& codecs) {
  return {.format = channel.format,
          .header = channel.header,
          .delimiter = channel.delimiter,
          .table = channel.format == storage::Format::Sqlite ? channel.name : "",
          .select = channel.select,
          .columns = codecs.columns(relation.columns),
          .declared = true};
}

void take_note(Input& input, const storage::FileNote& note) {
  if (note.level != storage::FileNote::Level::Warning) return;
  input.warnings.push_back(
      fmt::format("{}{}: {}", note.file, note.line > 0 ? fmt::format(":{}", note.line) : "", note.message));
}

void read_into(storage::Collector& rows, Input& input, const Channel& channel, unsigned word_size,
               storage::Store& store) {
  Codecs codecs(store.dictionary(), word_size);
  const storage::ReadOptions options = options_for(channel, *input.relation, codecs);
  storage::ReadSink sink;
  sink.rows = [&](const storage::RowBatch& batch) {
    const storage::Id present = 0;
    if (batch.count == 0) return;
    if (batch.width == 0 || word_size == 64) return rows.add(batch.width > 0 ? batch.all() : storage::Row(&present, 1));
    std::vector<storage::Id> fitted(batch.all().begin(), batch.all().end());
    codecs.fit(fitted, input.relation->columns);
    rows.add(fitted);
  };
  sink.note = [&](const storage::FileNote& note) { take_note(input, note); };
  try {
    storage::read_facts(channel.file, options, store.dictionary(), store.guard(), sink);
  } catch (storage::Error& error) {
    if (error.fault == storage::Fault::Data && word_size == 32 && error.file.empty())
      error.file = channel.file.string();
    throw;
  }
}

// Soufflé does not open an input that no output depends on, so its programs run without that file.
bool can_do_without(const Channel& channel, const Relation& relation) {
  std::error_code ignored;
  return !relation.needed && !channel.file.empty() && !std::filesystem::exists(channel.file, ignored);
}

// An input that other processes have read has no channel left.
void try_loading_elsewhere(Input& input, unsigned word_size, storage::Store& store, const Surroundings& surroundings) {
  if (!surroundings.load_elsewhere || input.channels.size() != 1 || word_size != 64) return;
  Codecs codecs(store.dictionary(), word_size);
  const Channel& channel = input.channels.front();
  if (surroundings.load_elsewhere(*input.relation, channel.file, options_for(channel, *input.relation, codecs),
                                  [&](const storage::FileNote& note) { take_note(input, note); }))
    input.channels.clear();
}

// All inputs are held until the last is read, so they share the budget.
void read(Input& input, unsigned word_size, storage::Store& store, std::size_t sharers) {
  if (input.channels.empty()) return;
  storage::Collector rows(std::max(input.relation->arity(), 1U), store.spill(), store.guard(), sharers);
  for (const Channel& channel : input.channels) {
    if (can_do_without(channel, *input.relation)) {
      input.warnings.push_back(
          fmt::format("{} is missing, but no output depends on `{}`", channel.file.string(), input.relation->name));
      return;
    }
    read_into(rows, input, channel, word_size, store);
  }
  input.rows = rows.take();
}

// Small files are not worth it, and streams have to be read in order.
bool can_read_side_by_side(const std::vector<Input>& inputs) {
  constexpr std::uintmax_t kLarge = 1 << 20;
  std::uintmax_t bytes = 0;
  for (const Input& input : inputs) {
    for (const Channel& channel : input.channels) {
      std::error_code failure;
      const std::uintmax_t size = std::filesystem::file_size(channel.file, failure);
      if (failure && !can_do_without(channel, *input.relation)) return false;
      bytes += failure ? 0 : size;
    }
  }
  return bytes >= kLarge;
}

std::vector<Input> list_inputs(const Schema& schema, const Surroundings& surroundings) {
  std::vector<Input> inputs;
  absl::flat_hash_map<const Relation*, std::size_t> places;
  for (const Port& port : schema.ports) {
    if (port.is != Port::Is::Input || (surroundings.outputs_only && !port.relation->needed)) continue;
    const auto [place, fresh] = places.try_emplace(port.relation, inputs.size());
    if (fresh) inputs.push_back({port.relation});
    inputs[place->second].channels.push_back(channel_of(port, schema, surroundings.fact_folder));
  }
  return inputs;
}

std::vector<InputRows> rows_read(std::vector<Input> inputs, const Surroundings& surroundings) {
  std::vector<InputRows> rows;
  for (Input& input : inputs) {
    for (const std::string& warning : input.warnings) {
      if (surroundings.warn) surroundings.warn(warning);
    }
    if (input.rows) rows.push_back({input.relation, *std::move(input.rows)});
  }
  return rows;
}

}  // namespace

storage::Relation& stored_part(const Relation& relation, matcher::Engine& engine) {
  return engine.stored(engine.store().dictionary().name(relation.name), relation.arity());
}

std::vector<InputRows> read_inputs(const Schema& schema, storage::Store& store, const Surroundings& surroundings) {
  std::vector<Input> inputs = list_inputs(schema, surroundings);
  for (Input& input : inputs) try_loading_elsewhere(input, schema.word_size, store, surroundings);
  storage::side_by_side_if(can_read_side_by_side(inputs), inputs.size(),
                           [&](std::size_t i) { read(inputs[i], schema.word_size, store, inputs.size()); });
  return rows_read(std::move(inputs), surroundings);
}

std::vector<InputRows> read_inputs_in_order(const Schema& schema, std::span<const Relation* const> first,
                                            storage::Store& store, const Surroundings& surroundings) {
  std::vector<Input> inputs = list_inputs(schema, surroundings);
  std::ranges::stable_sort(inputs, {}, [&](const Input& input) { return std::ranges::find(first, input.relation); });
  storage::Workers(1).run([&] {
    for (Input& input : inputs) read(input, schema.word_size, store, inputs.size());
  });
  return rows_read(std::move(inputs), surroundings);
}

void retire_inputs(const Program& previous, const Program& next, matcher::Engine& engine) {
  for (const Port& old : previous.schema->ports) {
    const Relation* relation = old.is == Port::Is::Input ? next.schema->find(old.relation->name) : nullptr;
    if (relation == nullptr || !relation->has_rules) continue;
    const auto loads_it = [&](const Port& port) { return port.is == Port::Is::Input && port.relation == relation; };
    if (std::ranges::none_of(next.schema->ports, loads_it)) stored_part(*old.relation, engine).clear();
  }
}

}  // namespace associon::query::souffle
