#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "query/session/catalogue.hpp"
#include "query/session/commands/command.hpp"
#include "query/session/souffle.hpp"
#include "storage/files/output_file.hpp"
#include "storage/files/write.hpp"
#include "storage/value/text.hpp"

// `.dump`, and `.program` and `.number`, which it needs for Soufflé programs and their values.
namespace associon::query {
namespace {

using Entry = Rulebook::Entry;
using Sink = std::function<void(std::string_view)>;

// Only a Soufflé program makes an unsigned number of 2^63 or more, an infinity or NaN, and the language has no literal
// for them. A dump puts each in a variable, and likewise each tuple or set that holds one.
class Spelling {
 public:
  Spelling(const storage::Dictionary& dictionary, const Sink& sink) : dictionary_(dictionary), sink_(sink) {}

  bool needs_variable(Id value) {
    if (is_plain(value)) return false;
    for (std::vector<Id> pending{value}; !pending.empty();) {
      const Id id = pending.back();
      const std::size_t waiting = pending.size();
      const auto unseen = [this](Id part) { return !is_plain(part) && !variables_.contains(part); };
      if (unseen(id) && storage::kind_of(id) != storage::Kind::Number) {
        std::ranges::copy_if(dictionary_.parts(id), std::back_inserter(pending), unseen);
      }
      if (pending.size() > waiting) continue;
      if (unseen(id)) define(id);
      pending.pop_back();
    }
    return variable_of(value) != 0;
  }

  // Of values that needs_variable has seen.
  std::string list(storage::Row values) const {
    std::string text;
    for (const Id value : values) {
      if (!text.empty()) text += ", ";
      const std::size_t variable = variable_of(value);
      text += variable != 0 ? fmt::format("$dump{}", variable) : storage::value_text(dictionary_, value);
    }
    return text;
  }

 private:
  bool is_plain(Id id) const {
    const storage::Kind kind = storage::kind_of(id);
    if (kind != storage::Kind::Number) return kind == storage::Kind::Name || kind == storage::Kind::Om;
    if (storage::is_small(id)) return true;
    const storage::Number number = dictionary_.number_of(id);
    const double* real = std::get_if<double>(&number);
    return real != nullptr ? std::isfinite(*real) : std::holds_alternative<std::int64_t>(number);
  }

  std::size_t variable_of(Id id) const {
    const auto found = variables_.find(id);
    return found == variables_.end() ? 0 : found->second;
  }

  // Its parts have been seen.
  void define(Id id) {
    const storage::Kind kind = storage::kind_of(id);
    if (kind == storage::Kind::Number) {
      variables_[id] = ++count_;
      sink_(fmt::format(".number $dump{} {}\n", count_, storage::value_text(dictionary_, id)));
    } else if (std::ranges::any_of(dictionary_.parts(id), [this](Id part) { return variable_of(part) != 0; })) {
      variables_[id] = ++count_;
      const std::string_view brackets = kind == storage::Kind::Tuple ? "<>" : "{}";
      sink_(fmt::format("let $dump{} = {}{}{}.\n", count_, brackets[0], list(dictionary_.parts(id)), brackets[1]));
    } else {
      variables_[id] = 0;
    }
  }

  const storage::Dictionary& dictionary_;
  const Sink& sink_;
  absl::flat_hash_map<Id, std::size_t> variables_;  // 0 for a tuple or set that needs none
  std::size_t count_ = 0;
};

void dump_relation(Session& session, const storage::RelationKey& key, Spelling& spelling, const Sink& sink) {
  const std::vector<Id> rows = sorted_rows(session.engine().stored(key.name, key.arity), session.store());
  const storage::WriteOptions options{.format = storage::Format::Assoc,
                                      .relation = std::string(session.dictionary().text(key.name))};
  std::vector<Id> plain;
  plain.reserve(rows.size());
  for (std::size_t at = 0; at < rows.size(); at += key.width()) {
    session.guard().check();
    const storage::Row row(rows.data() + at, key.width());
    if (std::ranges::count_if(row, [&](Id value) { return spelling.needs_variable(value); }) == 0) {
      plain.insert(plain.end(), row.begin(), row.end());
    } else {
      sink(fmt::format("({}, {}).\n", name_text(options.relation), spelling.list(row)));
    }
  }
  const auto writer = storage::FactWriter::to_text(sink, options, session.dictionary(), session.guard());
  writer->write({key.arity, plain.size() / key.width(), plain.data()});
  writer->finish();
}

// Constraints and triggers come after all that they read. They are satisfied then, so none fails and none fires.
void dump_definitions(const Rulebook& rulebook, const Sink& sink) {
  std::vector<const Entry*> entries = rulebook.entries();
  std::stable_partition(entries.begin(), entries.end(), [](const Entry* entry) { return !entry->reacts(); });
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
  Spelling spelling(call.session.dictionary(), sink);
  for (const storage::RelationKey& key : sorted_relations(call.session.engine()))
    dump_relation(call.session, key, spelling, sink);
  dump_definitions(call.session.rulebook(), sink);
  if (file) file->commit();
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
  if (!call.words[0].starts_with('$') || !(is_natural || (spells(real) && !std::isfinite(real)))) call.refuse_usage();
  storage::Dictionary& dictionary = call.session.dictionary();
  call.session.variables()[call.words[0].substr(1)] = is_natural ? dictionary.number(natural) : dictionary.number(real);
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
}

}  // namespace associon::query
