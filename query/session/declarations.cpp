#include "query/session/declarations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "matcher/expression/wording.hpp"
#include "query/language/parse.hpp"
#include "query/session/large_check.hpp"
#include "storage/value/text.hpp"

namespace associon::query {
namespace {

using language::Declaration;
using storage::Id;
using storage::Row;

// The note "declaration/NAME" is the sentence that declares it.
constexpr std::string_view kDeclarationPrefix = "declaration/";
// A smaller relation is read whole in a few milliseconds, and needs no order on disk for its keys.
constexpr std::uint64_t kRowsForKeyOrder = 20'000;

Declaration declaration_in(const std::string& key, const std::string& note) {
  Reports reports;
  const language::Script script = language::parse(note, 0, reports);
  const auto* sentence = script.items.size() == 1 ? std::get_if<language::Sentence>(&script.items.front()) : nullptr;
  const auto* declaration = sentence != nullptr ? std::get_if<Declaration>(&sentence->statements.front().is) : nullptr;
  if (declaration != nullptr) return *declaration;
  throw storage::Error(storage::Fault::Database, fmt::format("the stored {} cannot be read: it is damaged", key));
}

storage::Bits columns_of(const std::vector<std::uint32_t>& key) {
  storage::Bits columns;
  for (const std::uint32_t column : key) columns.add(column);
  return columns;
}

// So that a new process finds the rows of one key without reading them all.
void keep_order_for_key(storage::Store& store, storage::Relation& relation, const std::vector<std::uint32_t>& key) {
  if (relation.size() < kRowsForKeyOrder || key.front() == 0) return;
  storage::Order order = key;
  for (std::uint32_t column = 0; column < relation.width(); ++column) {
    if (std::ranges::count(key, column) == 0) order.push_back(column);
  }
  store.keep_order(relation, order);
}

}  // namespace

void Declarations::read_notes() {
  by_name_.clear();
  const storage::Notes& notes = engine_.store().notes();
  for (auto at = notes.lower_bound(std::string(kDeclarationPrefix));
       at != notes.end() && at->first.starts_with(kDeclarationPrefix); ++at) {
    Entry entry{declaration_in(at->first, at->second)};
    entry.name = engine_.store().dictionary().name(entry.declaration.name);
    if (storage::Relation* relation = relation_to_check(entry)) {
      entry.unchecked = std::make_unique<storage::Changes>(*relation);
      entry.gains = engine_.follow_view(entry.name, relation->key().arity);
      if (entry.gains) entry.gains->reset();
    }
    by_name_[at->first.substr(kDeclarationPrefix.size())] = std::move(entry);
  }
}

bool Declarations::declare(Declaration declaration) {
  if (const Declaration* old = find(declaration.name); old != nullptr && *old == declaration) return false;
  const std::string name = declaration.name;
  engine_.store().set_note(std::string(kDeclarationPrefix) + name, declaration.sentence());
  by_name_[name] = {std::move(declaration), engine_.store().dictionary().name(name)};
  return true;
}

bool Declarations::drop(const std::string& name) {
  if (by_name_.erase(name) == 0) return false;
  engine_.store().set_note(std::string(kDeclarationPrefix) + name, std::nullopt);
  return true;
}

const Declaration* Declarations::find(std::string_view name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : &found->second.declaration;
}

std::vector<const Declaration*> Declarations::all() const {
  std::vector<const Declaration*> declarations;
  declarations.reserve(by_name_.size());
  for (const auto& entry : by_name_) declarations.push_back(&entry.second.declaration);
  return declarations;
}

// Null if only its length is declared. Of a view, these are its stored associons.
storage::Relation* Declarations::relation_to_check(const Entry& entry) {
  const Declaration& declaration = entry.declaration;
  const auto has_kind = [](const Declaration::Column& column) { return column.kind.has_value(); };
  if (declaration.keys.empty() && std::ranges::none_of(declaration.columns, has_kind)) return nullptr;
  return &engine_.held(entry.name, static_cast<std::uint32_t>(declaration.columns.size()));
}

void Declarations::check() {
  for (auto& [name, entry] : by_name_) {
    check_length(entry);
    storage::Relation* relation = relation_to_check(entry);
    if (relation == nullptr) continue;
    engine_.refresh(*relation);
    check_view(entry);
    const bool is_followed = entry.unchecked && &entry.unchecked->relation() == relation;
    if (is_followed && entry.unchecked->empty()) continue;
    const bool by_change = is_followed && !entry.unchecked->is_wholesale();
    const std::vector<Id> rows = !by_change && relation->is_large()
                                     ? first_misfit(*relation, entry.declaration, engine_.store().dictionary())
                                     : (is_followed ? entry.unchecked->added() : relation->whole()).rows();
    check_kinds(entry, rows);
    for (const std::vector<std::uint32_t>& key : entry.declaration.keys) check_key(entry, key, *relation, rows);
    entry.unchecked = std::make_unique<storage::Changes>(*relation);
  }
}

void Declarations::check_view(Entry& entry) {
  const Declaration& declaration = entry.declaration;
  const auto width = static_cast<std::uint32_t>(declaration.columns.size());
  if (!entry.gains || !engine_.is_view(entry.name)) entry.gains = engine_.follow_view(entry.name, width);
  if (!entry.gains || !entry.gains->update()) return;
  const auto declared_kind = [this](const storage::RelationKey& key, std::uint32_t column) {
    const Declaration* other = find(engine_.store().dictionary().text(key.name));
    return other != nullptr && other->columns.size() == key.arity ? other->columns[column].kind : std::nullopt;
  };
  for (std::uint32_t column = 0; column < width; ++column) {
    const std::optional<storage::Kind> kind = declaration.columns[column].kind;
    if (!kind || entry.gains->has_only(*kind, column, declared_kind)) continue;
    check_kinds(entry, entry.gains->gained().rows());
    break;
  }
  for (const std::vector<std::uint32_t>& key : declaration.keys) {
    if (key.size() == width) continue;
    storage::Relation rivals(width);
    rivals.absorb(entry.gains->agreeing_with_gained(columns_of(key)));
    check_key(entry, key, rivals, rivals.table().rows());
  }
  entry.gains->reset();
}

void Declarations::check_length(const Entry& entry) {
  storage::Store& store = engine_.store();
  for (storage::Relation* relation : store.relations_named(entry.name)) {
    const storage::RelationKey& key = relation->key();
    if (key.arity == entry.declaration.columns.size() || key.part != storage::Part::Stored || relation->empty())
      continue;
    std::vector<Id> rows = relation->whole().rows();
    storage::sort_rows(store.dictionary(), relation->width(), rows, store.guard());
    refuse(entry, fmt::format("{:.200} has {} component{} after its name, not {}",
                              storage::associon_text(store.dictionary(), key.name, Row(rows).first(key.arity)),
                              key.arity, key.arity == 1 ? "" : "s", entry.declaration.columns.size()));
  }
}

bool Declarations::is_before(Row a, Row b) const {
  const storage::Dictionary& dictionary = engine_.store().dictionary();
  return std::ranges::lexicographical_compare(a, b, [&](Id x, Id y) { return dictionary.compare(x, y) < 0; });
}

// Of the rows that do not fit, these show the least, so that the message does not depend on the order of loading.
void Declarations::check_kinds(const Entry& entry, Row rows) {
  const std::vector<Declaration::Column>& columns = entry.declaration.columns;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    const std::optional<storage::Kind> kind = columns[column].kind;
    if (!kind) continue;
    Row wrong;
    std::size_t count = 0;
    for (Row rest = rows; !rest.empty(); rest = rest.subspan(columns.size())) {
      if (storage::kind_of(rest[column]) == *kind) continue;
      if (count++ == 0 || is_before(rest.first(columns.size()), wrong)) wrong = rest.first(columns.size());
    }
    if (count == 0) continue;
    refuse(entry, fmt::format("{:.200} has a {} as its {}, which must be a {}{}",
                              storage::associon_text(engine_.store().dictionary(), entry.name, wrong),
                              matcher::name_of(storage::kind_of(wrong[column])), columns[column].name,
                              matcher::name_of(*kind), count == 1 ? "" : fmt::format("; so have {} more", count - 1)));
  }
}

void Declarations::check_key(const Entry& entry, const std::vector<std::uint32_t>& key, storage::Relation& relation,
                             Row rows) {
  const std::size_t width = relation.width();
  if (key.size() == width) return;
  const storage::Bits columns = columns_of(key);
  std::vector<Id> values;
  std::vector<Id> agreeing;
  const auto find_agreeing = [&](Row row) {
    values.clear();
    agreeing.clear();
    columns.for_each([&](std::uint32_t column) { values.push_back(row[column]); });
    relation.for_each(columns, values, [&](Row other) { agreeing.insert(agreeing.end(), other.begin(), other.end()); });
    return agreeing.size() > width;
  };
  Row wrong;
  for (Row rest = rows; !rest.empty(); rest = rest.subspan(width)) {
    engine_.store().guard().check();
    if ((wrong.empty() || is_before(rest.first(width), wrong)) && find_agreeing(rest)) wrong = rest.first(width);
  }
  if (wrong.empty()) return keep_order_for_key(engine_.store(), relation, key);
  find_agreeing(wrong);
  const storage::Dictionary& dictionary = engine_.store().dictionary();
  storage::sort_rows(dictionary, width, agreeing, engine_.store().guard());
  refuse(entry, fmt::format("{:.200} and {:.200} agree in {}",
                            storage::associon_text(dictionary, entry.name, Row(agreeing).first(width)),
                            storage::associon_text(dictionary, entry.name, Row(agreeing).subspan(width, width)),
                            entry.declaration.key_text(key)));
}

void Declarations::refuse(const Entry& entry, const std::string& message) const {
  throw storage::Error(storage::Fault::Program, message, {}, "it is declared as " + entry.declaration.sentence());
}

}  // namespace associon::query
