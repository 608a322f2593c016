#include <fmt/core.h>

#include "query/souffle/io/channel.hpp"
#include "query/souffle/io/codecs.hpp"
#include "query/souffle/io/ports.hpp"
#include "storage/files/write.hpp"
#include "storage/value/text.hpp"

namespace associon::query::souffle {
namespace {

using storage::Id;

// A relation of up to this many ids is written in the order of the language; a larger one is not copied whole.
constexpr std::size_t kBatchIds = std::size_t{1} << 23;
constexpr std::string_view kRule = "===============\n";

storage::Relation& visible(matcher::Engine& engine, const std::string& name, std::uint32_t arity) {
  return engine.visible(engine.store().dictionary().name(name), arity);
}

void write_rows(const Relation& relation, Results& results, storage::Store& store, storage::FactWriter& writer) {
  const std::uint32_t width = std::max(relation.arity(), 1U);
  const std::size_t batch =
      store.spill() != nullptr ? std::min<std::uint64_t>(kBatchIds, store.guard().memory_limit() / 64) : kBatchIds;
  std::vector<Id> ids;
  bool whole = true;
  const auto flush = [&] {
    if (!ids.empty()) writer.write({relation.arity(), ids.size() / width, ids.data()});
    ids.clear();
    whole = false;
  };
  results.for_each_part(relation, [&](const storage::Table& part) {
    part.for_each_row([&](storage::Row row) {
      if (ids.size() > batch) flush();
      ids.insert(ids.end(), row.begin(), row.end());
    });
  });
  if (whole) storage::sort_rows(store.dictionary(), width, ids, store.guard());
  flush();
  writer.finish();
}

std::string title(const Channel& channel, const Relation& relation) {
  std::string text = fmt::format("---------------\n{}\n", channel.name);
  if (channel.header) {
    for (const Field& column : relation.columns) {
      text += &column == relation.columns.data() ? column.name : channel.delimiter + column.name;
    }
    text += '\n';
  }
  return text.append(kRule);
}

void write(const Channel& channel, const Relation& relation, Results& results, unsigned word_size,
           storage::Store& store, const Surroundings& surroundings) {
  storage::Dictionary& dictionary = store.dictionary();
  const storage::Guard& guard = store.guard();
  const bool titled = channel.file.empty() && channel.format != storage::Format::Json;
  Codecs codecs(dictionary, word_size,
                channel.format == storage::Format::Facts || channel.format == storage::Format::Csv);
  const storage::WriteOptions options{.format = channel.format,
                                      .gzip = channel.gzip,
                                      .relation = channel.name,
                                      .delimiter = channel.delimiter,
                                      .columns = codecs.columns(relation.columns),
                                      .header = channel.header && !titled,
                                      .raw = true,
                                      .declared = true};
  // If the folder cannot be made, the writer says why the file cannot.
  std::error_code ignored;
  if (!channel.file.empty()) std::filesystem::create_directories(surroundings.output_folder, ignored);
  if (titled) surroundings.print(title(channel, relation));
  const auto writer = channel.file.empty()
                          ? storage::FactWriter::to_text(surroundings.print, options, dictionary, guard)
                          : storage::FactWriter::to_file(channel.file, options, dictionary, guard);
  write_rows(relation, results, store, *writer);
  if (titled) surroundings.print(kRule);
}

}  // namespace

std::uint64_t count_pairs(const storage::Table& classes) {
  absl::flat_hash_map<Id, std::uint64_t> class_sizes;
  classes.for_each_row([&](storage::Row row) { ++class_sizes[row[1]]; });
  std::uint64_t pairs = 0;
  for (const auto& [least, size] : class_sizes) pairs += size * size;
  return pairs;
}

std::uint64_t DerivedResults::size(const Relation& relation) {
  return relation.equivalence ? count_pairs(visible(engine_, classes_name(relation), 2).whole())
                              : visible(engine_, relation.name, relation.arity()).size();
}

const storage::Table& DerivedResults::rows(const Relation& relation) {
  return visible(engine_, relation.name, relation.arity()).whole();
}

void DerivedResults::for_each_part(const Relation& relation, const std::function<void(const storage::Table&)>& visit) {
  storage::Relation& own = visible(engine_, relation.name, relation.arity());
  engine_.store().make_room();
  own.is_large() ? storage::for_each_piece(*own.snapshot(), *own.spill(), visit) : visit(own.whole());
}

void write_outputs(const Schema& schema, std::span<const Port> ports, Results& results, storage::Store& store,
                   const Surroundings& surroundings) {
  // All that can fail in the rules does so before any file is replaced.
  std::vector<std::uint64_t> sizes;
  for (const Port& port : ports) sizes.push_back(port.is == Port::Is::Input ? 0 : results.size(*port.relation));
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const Port& port = ports[i];
    if (port.is == Port::Is::Input) continue;
    const Channel channel = channel_of(port, schema, surroundings.output_folder);
    if (channel.size_only) {
      surroundings.print(fmt::format("{}\t{}\n", channel.name, sizes[i]));
    } else {
      write(channel, *port.relation, results, schema.word_size, store, surroundings);
    }
  }
}

}  // namespace associon::query::souffle
