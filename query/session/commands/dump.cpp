#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "query/session/catalogue.hpp"
#include "query/session/commands/command.hpp"
#include "query/session/souffle.hpp"
#include "storage/files/output_file.hpp"
#include "storage/files/stand_ins.hpp"
#include "storage/files/write.hpp"

// `.dump`, and `.program`, `.number` and `.name`, which it needs for Soufflé programs and their values.
namespace associon::query {
namespace {

using Entry = Rulebook::Entry;
using Sink = std::function<void(std::string_view)>;

void dump_relation(Session& session, const storage::RelationKey& key, const Sink& sink) {
  const storage::WriteOptions options{.format = storage::Format::Assoc,
                                      .relation = std::string(session.dictionary().text(key.name))};
  const auto writer = storage::FactWriter::to_text(sink, options, session.dictionary(), session.guard());
  write_sorted(session.engine().stored(key.name, key.arity), session.store(), *writer);
  writer->finish();
}

// Constraints and triggers come after all that they read. They are satisfied then, so none fails and none fires.
void dump_definitions(const Rulebook& rulebook, const Sink& sink) {
  std::vector<const Entry*> entries = rulebook.entries();
  std::stable_partition(entries.begin(), entries.end(), [](const Entry* entry) { return !entry->reacts(); });
  // A rule without a name could get one that the user gave to a later rule, which would then replace it.
  const bool name_all = std::ranges::any_of(
      entries, [](const Entry* entry) { return entry->named && entry->name.find('#') != std::string::npos; });
  bool pairs = false;
  const auto set_maps = [&](bool wanted) {
    if (std::exchange(pairs, wanted) != wanted) sink(wanted ? ".set maps pairs\n" : ".set maps tails\n");
  };
  for (const Entry* entry : entries) {
    if (entry->is == Entry::Is::Program) {
      sink(fmt::format(".program {} {}\n", storage::quoted_bytes(entry->name), storage::quoted_bytes(entry->text)));
    } else {
      set_maps(entry->pairs);
      Entry shown = *entry;
      shown.named |= name_all || (entry->is == Entry::Is::View && rulebook.has_relation("view"));
      sink(shown.sentence() + '\n');
    }
  }
  set_maps(false);
}

void dump(const Invocation& call) {
  std::optional<storage::OutputFile> file;
  if (!call.words.empty() && call.words[0] != "-") {
    file.emplace(call.output_path(call.words[0]), storage::names_gzip(call.words[0]));
  }
  const Sink sink = [&](std::string_view text) { file ? file->write(text) : call.session.output().text(text); };
  for (const storage::RelationKey& key : sorted_relations(call.session.engine()))
    dump_relation(call.session, key, sink);
  dump_definitions(call.session.rulebook(), sink);
  // These come last, since a rule that is older than a declaration may read another length.
  for (const language::Declaration* declaration : call.session.rulebook().declarations().all())
    sink(declaration->sentence() + '\n');
  if (file) file->commit();
}

void set_variable(const Invocation& call, Id value) {
  if (!call.words[0].starts_with('$')) call.refuse_usage();
  call.session.variables()[call.words[0].substr(1)] = value;
}

void set_number(const Invocation& call) {
  const std::string& text = call.words[1];
  const auto spells = [&](auto& number) {
    const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), number);
    return failure == std::errc() && end == text.data() + text.size();
  };
  std::uint64_t natural = 0;
  double real = 0;
  const bool is_natural = spells(natural);
  if (!is_natural && (!spells(real) || std::isfinite(real))) call.refuse_usage();
  storage::Dictionary& dictionary = call.session.dictionary();
  set_variable(call, is_natural ? dictionary.number(natural) : dictionary.number(real));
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
  table.add({.name = "number",
             .usage = "$NAME UNSIGNED|inf|-inf|nan",
             .summary = "set a variable to a number of Soufflé's that has no literal",
             .example = ".number $far inf",
             .run = set_number,
             .least_words = 2,
             .most_words = 2,
             .writes = writes_anything});
  table.add({.name = "name",
             .usage = "$NAME TEXT",
             .summary = "set a variable to a symbol of Soufflé's that is not UTF-8",
             .example = R"(.name $town "Orl\xe9ans")",
             .run = [](const Invocation& call) { set_variable(call, call.session.dictionary().name(call.words[1])); },
             .least_words = 2,
             .most_words = 2,
             .writes = writes_anything});
}

}  // namespace associon::query
