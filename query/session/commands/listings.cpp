#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "query/session/catalogue.hpp"
#include "query/session/commands/command.hpp"
#include "storage/files/stand_ins.hpp"
#include "storage/files/write.hpp"

// `.count`, `.relations`, `.rules`, `.drop` and `.stats`.
namespace associon::query {
namespace {

// Rows about the database. They have a dictionary of their own, so that their words are not stored.
class Listing {
 public:
  Listing(Session& session, std::vector<std::string> columns)
      : session_(session), result_{std::move(columns), {}, dictionary_, session.guard()} {}

  template <class... Cells>
  void add(const Cells&... cells) {
    result_.answer.rows.insert(result_.answer.rows.end(), {detail::Access::intern(cells, dictionary_)...});
    ++result_.answer.count;
  }
  void show() {
    result_.answer.width = result_.columns.size();
    session_.output().rows(result_);
  }

 private:
  Session& session_;
  storage::Dictionary dictionary_;
  Result result_;
};

void count(const Invocation& call) {
  matcher::Engine& engine = call.session.engine();
  storage::Dictionary names;
  std::multimap<std::string_view, storage::RelationKey> keys;
  for (const storage::RelationKey& key : engine.relations())
    keys.emplace(call.session.dictionary().text(key.name), key);
  for (const std::string& name : call.words.empty() ? relation_names(engine) : call.words) {
    if (call.words.empty() && engine.is_view(call.session.dictionary().name(name))) continue;
    check_relation(call, name);
    std::uint64_t size = 0;
    for (auto [at, end] = keys.equal_range(name); at != end; ++at)
      size += engine.visible(at->second.name, at->second.arity).size();
    std::string line;
    storage::append_cell(line, names, names.name(name), storage::Format::Tsv);
    call.session.output().text(fmt::format("{}\t{}\n", line, size));
  }
}

void list_relations(const Invocation& call) {
  matcher::Engine& engine = call.session.engine();
  Listing listing(call.session, {"relation", "components", "associons", "kind"});
  for (const storage::RelationKey& key : sorted_relations(engine)) {
    const std::string_view name = call.session.dictionary().text(key.name);
    if (is_hidden(name)) continue;
    if (engine.is_view(key.name) && key.part == storage::Part::Derived) {
      listing.add(name, key.arity, "", "view");
      continue;
    }
    const char* derived = engine.stored(key.name, key.arity).empty() ? "derived" : "stored and derived";
    listing.add(name, key.arity, engine.visible(key.name, key.arity).size(),
                key.part == storage::Part::Derived ? derived : "stored");
  }
  listing.show();
}

std::string line_of(const Rulebook::Entry& entry) {
  const bool plain = std::ranges::none_of(entry.name, [](unsigned char byte) { return byte <= ' ' || byte == '"'; });
  const std::string name = plain ? entry.name : storage::quoted_bytes(entry.name);
  if (entry.is == Rulebook::Entry::Is::Program) return fmt::format("// {}: a Soufflé program\n", name);
  std::vector<std::string> remarks;
  if (!entry.named) remarks.push_back(name);
  if (entry.pairs) remarks.emplace_back("maps pairs");
  return fmt::format("{}{}{}\n", entry.sentence(), remarks.empty() ? "" : "  // ", fmt::join(remarks, ", "));
}

void list_rules(const Invocation& call) {
  std::string lines;
  for (const Rulebook::Entry* entry : call.session.rulebook().entries()) lines += line_of(*entry);
  call.session.output().text(lines);
}

void drop(const Invocation& call) {
  call.session.will_write();
  call.session.forget_stats();
  for (const std::string& word : call.words)
    call.session.rulebook().drop(std::string(definition_named(call, word).name));
  call.session.end_sentence();
}

void list_stats(const Invocation& call) {
  constexpr double kMicroseconds = 1e6;
  Listing listing(call.session, {"statement", "rounds", "routings", "created", "removed", "seconds"});
  for (const matcher::StatementStats& stats : call.session.stats()) {
    listing.add(stats.text, stats.rounds, stats.routings, stats.created, stats.removed,
                std::round(stats.seconds * kMicroseconds) / kMicroseconds);
  }
  listing.show();
}

}  // namespace

void add_listing_commands(CommandTable& table) {
  table.add({.name = "count",
             .usage = "[REL]…",
             .summary = "print the size of each relation",
             .example = ".count edge path",
             .run = count,
             .most_words = kAnyNumber,
             .details = "Alone it leaves out the views, which must be derived whole to be counted.\n"});
  table.add({.name = "relations",
             .summary = "list the relations with their lengths and sizes",
             .example = ".relations",
             .run = list_relations});
  table.add({.name = "rules",
             .summary = "list the rules, views, triggers and Soufflé programs",
             .example = ".rules",
             .run = list_rules});
  table.add({.name = "drop",
             .usage = "RULE…",
             .summary = "remove a rule, view, trigger or Soufflé program",
             .example = ".drop step",
             .run = drop,
             .least_words = 1,
             .most_words = kAnyNumber,
             .details = "What only a rule derived goes with it; what a trigger stored stays.\n"
                        "A rule without a name has one such as path#1, which .rules shows.\n"});
  table.add({.name = "stats",
             .summary = "show the last sentence's rounds, routings, changes and time by statement",
             .example = ".stats",
             .run = list_stats});
}

}  // namespace associon::query
