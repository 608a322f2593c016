#include <fmt/format.h>

#include <algorithm>

#include "query/diagnostics/nearest.hpp"
#include "query/session/catalogue.hpp"
#include "query/session/commands/command.hpp"

// `.schema` and `.rename`.
namespace associon::query {
namespace {

void show_schema(const Invocation& call) {
  const Rulebook& rulebook = call.session.rulebook();
  std::string lines;
  for (const std::string& name : call.words.empty() ? rulebook.declared_names() : call.words) {
    if (const language::Declaration* declaration = rulebook.declaration(name)) {
      lines += declaration->sentence() + '\n';
    } else {
      call.session.warn(fmt::format("{} is not declared", name), suggest(name, rulebook.declared_names()));
    }
  }
  call.session.output().text(lines);
}

void move_associons(Session& session, Id from, Id to) {
  for (storage::Relation* relation : std::vector(session.store().relations_named(from))) {
    if (relation->key().part != storage::Part::Stored || relation->empty()) continue;
    storage::Relation& renamed = session.engine().stored(to, relation->key().arity);
    relation->is_large() ? renamed.absorb(relation->snapshot()) : renamed.absorb(relation->whole().copy());
    relation->clear();
  }
}

// A load remembers the header of its file in this note.
void move_header(storage::Store& store, const std::string& from, const std::string& to) {
  const auto found = store.notes().find("header/" + from);
  store.set_note("header/" + to, found == store.notes().end() ? std::nullopt : std::optional(found->second));
  store.set_note("header/" + from, std::nullopt);
}

void rename_relation(const Invocation& call) {
  Session& session = call.session;
  const std::string& from = call.words[0];
  const std::string& to = call.words[1];
  if (!session.rulebook().has_relation(from) && !session.rulebook().mentions(from))
    call.refuse(fmt::format("there is no relation named {}", from), suggest(from, relation_names(session.engine())));
  if (session.rulebook().has_relation(to))
    call.refuse(fmt::format("there is a relation named {} already", to), "rename that one first");
  if (is_hidden(from) || is_hidden(to)) call.refuse("such a name is kept for the relations of Soufflé programs");
  session.will_write();
  session.forget_stats();
  move_associons(session, session.dictionary().name(from), checked_name(to, session.dictionary()));
  move_header(session.store(), from, to);
  session.rulebook().rename(from, to);
  session.end_sentence();
}

}  // namespace

void add_schema_commands(CommandTable& table) {
  table.add({.name = "schema",
             .usage = "[REL]…",
             .summary = "print declarations, as they would be typed",
             .example = ".schema airport",
             .run = show_schema,
             .most_words = kAnyNumber,
             .details =
                 "A relation is declared by `relation airport(code: name, city) key(code).`, by .load --declare,\n"
                 "or by a Soufflé program.\n"});
  table.add({.name = "rename",
             .usage = "REL NEW",
             .summary = "rename a relation in its associons, its declaration and all rules",
             .example = ".rename edge link",
             .run = rename_relation,
             .least_words = 2,
             .most_words = 2,
             .writes = writes_anything,
             .details = "A relation that a Soufflé program declares cannot be renamed.\n"});
}

}  // namespace associon::query
