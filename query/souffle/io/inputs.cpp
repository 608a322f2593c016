#include <fmt/core.h>

#include <algorithm>

#include "query/souffle/io/channel.hpp"
#include "query/souffle/io/codecs.hpp"
#include "query/souffle/program.hpp"
#include "storage/files/read.hpp"

namespace associon::query::souffle {
namespace {

storage::Relation& stored_part(const Relation& relation, matcher::Engine& engine) {
  return engine.stored(engine.store().dictionary().name(relation.name), relation.arity());
}

void read_into(storage::Table& rows, const Channel& channel, const Relation& relation, storage::Store& store,
               const Surroundings& surroundings) {
  Codecs codecs(store.dictionary());
  const storage::ReadOptions options{.format = channel.format,
                                     .header = channel.header,
                                     .delimiter = channel.delimiter,
                                     .table = channel.format == storage::Format::Sqlite ? channel.name : "",
                                     .select = channel.select,
                                     .columns = codecs.columns(relation.columns),
                                     .declared = true};
  storage::ReadSink sink;
  sink.rows = [&](const storage::RowBatch& batch) {
    const storage::Id present = 0;
    if (batch.count > 0) rows.insert_rows(batch.width > 0 ? batch.all() : storage::Row(&present, 1));
  };
  sink.note = [&](const storage::FileNote& note) {
    if (note.level != storage::FileNote::Level::Warning || !surroundings.warn) return;
    surroundings.warn(
        fmt::format("{}{}: {}", note.file, note.line > 0 ? fmt::format(":{}", note.line) : "", note.message));
  };
  storage::read_facts(channel.file, options, store.dictionary(), store.guard(), sink);
}

// Soufflé does not open an input that no output depends on, so its programs run without that file.
bool can_do_without(const Channel& channel, const Relation& relation) {
  std::error_code ignored;
  return !relation.needed && !channel.file.empty() && !std::filesystem::exists(channel.file, ignored);
}

void load(const Relation& relation, const std::vector<Channel>& channels, matcher::Engine& engine,
          const Surroundings& surroundings) {
  storage::Relation& stored = stored_part(relation, engine);
  storage::Table rows(stored.width());
  for (const Channel& channel : channels) {
    if (!can_do_without(channel, relation)) {
      read_into(rows, channel, relation, engine.store(), surroundings);
      continue;
    }
    if (surroundings.warn) {
      surroundings.warn(
          fmt::format("{} is missing, but no output depends on `{}`", channel.file.string(), relation.name));
    }
    return;
  }
  stored.replace(std::move(rows));
}

}  // namespace

void load_inputs(const Program& program, matcher::Engine& engine, const Surroundings& surroundings) {
  std::vector<const Relation*> inputs;
  absl::flat_hash_map<const Relation*, std::vector<Channel>> channels;
  for (const Port& port : program.schema->ports) {
    if (port.is != Port::Is::Input) continue;
    if (!channels.contains(port.relation)) inputs.push_back(port.relation);
    channels[port.relation].push_back(channel_of(port, *program.schema, surroundings.fact_folder));
  }
  for (const Relation* relation : inputs) load(*relation, channels[relation], engine, surroundings);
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
