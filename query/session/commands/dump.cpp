#include <fmt/format.h>

#include <algorithm>

#include "query/session/catalogue.hpp"
#include "query/session/commands/command.hpp"
#include "query/session/souffle.hpp"
#include "storage/files/output_file.hpp"

// `.dump`, and `.program`, which it needs for a Soufflé program.
namespace associon::query {
namespace {

using Entry = Rulebook::Entry;
using Sink = std::function<void(std::string_view)>;

void dump_facts(Session& session, const Sink& sink) {
  for (const storage::RelationKey& key : sorted_relations(session.engine())) {
    const storage::WriteOptions options{.format = storage::Format::Assoc,
                                        .relation = std::string(session.dictionary().text(key.name))};
    const auto writer = storage::FactWriter::to_text(sink, options, session.dictionary(), session.guard());
    write_sorted(session.engine().stored(key.name, key.arity), session.store(), *writer);
    writer->finish();
  }
}

// Constraints and triggers come after all that they read. They are satisfied then, so none fails and none fires.
void dump_definitions(const Rulebook& rulebook, const Sink& sink) {
  std::vector<const Entry*> entries = rulebook.entries();
  std::ranges::stable_partition(entries, [](const Entry* entry) { return !entry->reacts(); });
  bool pairs = false;
  const auto set_maps = [&](bool wanted) {
    if (std::exchange(pairs, wanted) != wanted) sink(wanted ? ".set maps pairs\n" : ".set maps tails\n");
  };
  for (const Entry* entry : entries) {
    if (entry->is == Entry::Is::Program) {
      sink(fmt::format(".program {} {}\n", quoted_argument(entry->name), quoted_argument(entry->text)));
    } else {
      set_maps(entry->pairs);
      sink(entry->sentence() + '\n');
    }
  }
  set_maps(false);
}

void dump(const Invocation& call) {
  std::optional<storage::OutputFile> file;
  if (!call.words.empty() && call.words[0] != "-") file.emplace(call.output_path(call.words[0]));
  const Sink sink = [&](std::string_view text) { file ? file->write(text) : call.session.output().text(text); };
  dump_facts(call.session, sink);
  dump_definitions(call.session.rulebook(), sink);
  if (file) file->commit();
}

}  // namespace

void add_dump_commands(CommandTable& table) {
  table.add({.name = "dump",
             .usage = "[FILE]",
             .summary = "write a script that rebuilds the whole database",
             .example = ".dump backup.assoc",
             .run = dump,
             .most_words = 1});
  table.add({.name = "program",
             .usage = "NAME TEXT",
             .summary = "define a Soufflé program from its text, without its inputs and outputs",
             .example = R"(.program twice.dl ".decl n, m(x: number)\nm(2 * x) :- n(x).")",
             .run = [](const Invocation& call) { define_souffle_text(call.session, call.words[0], call.words[1]); },
             .least_words = 2,
             .most_words = 2,
             .writes = writes_anything});
}

}  // namespace associon::query
