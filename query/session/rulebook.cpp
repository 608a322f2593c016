#include "query/session/rulebook.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "matcher/form/unknowns.hpp"
#include "query/language/parse.hpp"
#include "query/session/catalogue.hpp"
#include "query/souffle/check/schema.hpp"
#include "query/souffle/lower/ids.hpp"
#include "storage/disk/fixed_ids.hpp"

namespace associon::query {
namespace {

using matcher::Definition;
using Entry = Rulebook::Entry;

// The note "definition/NAME" is a line `VERSION ORDER KIND NAMED PAIRS`, and then the text.
constexpr std::string_view kKeyPrefix = "definition/";
constexpr std::array<std::string_view, 5> kKinds{"rule", "constraint", "trigger", "program", "view"};
// Derived associons on disk depend on how texts are lowered: on the hidden relations of a program, for one. A release
// that lowers a stored text differently raises this, and derives the older definitions anew.
constexpr unsigned kLoweringVersion = 2;

// Version 1 could go wrong in best values, aggregates, tuple patterns with om, and much of what Soufflé programs use.
bool was_corrected(const Definition& definition) {
  if (definition.is != Definition::Is::Rule) return definition.is == Definition::Is::Program;
  const matcher::Statement& rule = definition.statements.front();
  bool corrected =
      std::ranges::any_of(rule.right, [](const matcher::Effect& effect) { return effect.best != matcher::Best::No; });
  for (const matcher::Literal& literal : rule.left.literals) {
    matcher::for_each_literal(
        literal, [&](const matcher::Literal& inner) { corrected |= std::holds_alternative<matcher::Unpack>(inner); });
    matcher::for_each_expression(literal, [&](const matcher::Expression& node) { corrected |= node.body != nullptr; });
  }
  return corrected && !rule.right.empty();
}

std::string key_of(const std::string& name) { return std::string(kKeyPrefix) + name; }

std::string encode(const Entry& entry) {
  return fmt::format("{} {} {} {:d} {:d}\n{}", kLoweringVersion, entry.order,
                     kKinds.at(static_cast<std::size_t>(entry.is)), entry.named, entry.pairs, entry.text);
}

[[noreturn]] void refuse_note(const std::string& name, std::string_view cause) {
  throw storage::Error(storage::Fault::Database,
                       fmt::format("the stored definition {} cannot be read: {}", name, cause));
}

Entry decode(std::string name, const std::string& note) {
  Entry entry{.name = std::move(name)};
  const std::size_t line_end = note.find('\n');
  std::istringstream head(note.substr(0, line_end));
  std::string kind;
  head >> entry.version >> entry.order >> kind >> entry.named >> entry.pairs;
  if (entry.version > kLoweringVersion) refuse_note(entry.name, "a newer release of associon wrote it");
  const auto* known = std::ranges::find(kKinds, kind);
  if (!head || known == kKinds.end() || line_end == std::string::npos) refuse_note(entry.name, "it is damaged");
  entry.is = static_cast<Entry::Is>(known - kKinds.begin());
  entry.text = note.substr(line_end + 1);
  return entry;
}

std::string_view keyword_of(const Entry& entry) {
  return entry.is == Entry::Is::Constraint ? "rule" : kKinds.at(static_cast<std::size_t>(entry.is));
}

std::shared_ptr<const Definition> definition_of(const Entry& entry, matcher::Statement statement, const Loan& source) {
  const auto kept = std::make_shared<std::pair<Definition, Loan>>(Definition{}, source);
  kept->first.is = entry.is == Entry::Is::Trigger ? Definition::Is::Trigger
                   : entry.is == Entry::Is::View  ? Definition::Is::View
                                                  : Definition::Is::Rule;
  kept->first.name = entry.name;
  kept->first.statements.push_back(std::move(statement));
  return {kept, &kept->first};
}

const language::Rule* lone_rule(const language::Script& script) {
  const auto* sentence = script.items.size() == 1 ? std::get_if<language::Sentence>(&script.items.front()) : nullptr;
  if (sentence == nullptr || sentence->statements.size() != 1) return nullptr;
  return std::get_if<language::Rule>(&sentence->statements.front().is);
}

}  // namespace

Rulebook::Rulebook(matcher::Engine& engine, Texts& texts, const souffle::Externals& externals)
    : engine_(engine), texts_(texts), externals_(externals) {
  read_notes();
  std::vector<std::shared_ptr<const Definition>> definitions;
  for (const Entry* entry : entries()) {
    definitions.push_back(compile(*entry));
    if (entry->version < kLoweringVersion && was_corrected(*definitions.back())) outdated_.push_back(entry->name);
  }
  engine_.restore(std::move(definitions), outdated_);
  declarations_.read_notes();
}

void Rulebook::upgrade() {
  changed_ = true;
  for (const std::string& name : outdated_) engine_.store().set_note(key_of(name), encode(by_name_.at(name)));
  engine_.clear_orphans();
  engine_.end_sentence();
  engine_.commit();
  outdated_.clear();
}

void Rulebook::read_notes() {
  by_text_.clear();
  by_name_.clear();
  last_number_.clear();
  derived_.reset();
  last_order_ = 0;
  reacting_ = 0;
  for (const auto& [key, note] : engine_.store().notes()) {
    if (key.starts_with(kKeyPrefix)) index(decode(key.substr(kKeyPrefix.size()), note));
  }
}

language::Environment Rulebook::stored_environment(const Entry& entry) {
  static const language::Variables kNoVariables;
  return {engine_.store().dictionary(), kNoVariables, entry.pairs, this, true};
}

std::pair<language::Implication, Loan> Rulebook::parse_rule(const Entry& entry) {
  // With a name after it, `view` is a keyword however the left side begins.
  Entry shown = entry;
  shown.named = shown.named || entry.is == Entry::Is::View;
  const Loan source = texts_.lend({fmt::format("{} {}", keyword_of(entry), entry.name), shown.sentence()});
  Reports reports;
  const language::Script script = language::parse(texts_.sources().at(*source).text, *source, reports);
  if (const language::Rule* rule = lone_rule(script)) return {rule->implication, source};
  refuse_note(entry.name, reports.empty() ? "it is damaged" : reports.back().message);
}

std::shared_ptr<const Definition> Rulebook::compile(const Entry& entry) {
  if (entry.is != Entry::Is::Program) {
    const auto [implication, source] = parse_rule(entry);
    return definition_of(entry, language::lower(implication, stored_environment(entry)), source);
  }
  Reports reports;
  const auto program = souffle::compile_text({entry.name, entry.text}, entry.name, texts_.sources(),
                                             engine_.store().dictionary(), reports, {}, externals_);
  if (program) return keep(*program);
  refuse_note(entry.name, reports.empty() ? "it is damaged" : reports.back().message);
}

std::shared_ptr<const Definition> Rulebook::keep(const souffle::Program& program) {
  const auto kept = std::make_shared<const souffle::Program>(program);
  std::erase_if(programs_, [](const auto& old) { return old.expired(); });
  programs_.push_back(kept);
  return {kept, kept->definition.get()};
}

void Rulebook::define(const language::Rule& rule, const language::Environment& environment, const Loan& source) {
  matcher::Statement statement = language::lower(rule.implication, environment);
  const Entry::Is plain = statement.right.empty() ? Entry::Is::Constraint : Entry::Is::Rule;
  using Is = language::Rule::Is;
  Entry entry{.is = rule.is == Is::Trigger ? Entry::Is::Trigger
                    : rule.is == Is::View  ? Entry::Is::View
                                           : plain,
              .name = rule.name,
              .named = !rule.name.empty(),
              .pairs = environment.pairs,
              .text = language::canonical_text(rule.implication, environment)};
  if (is_defined(entry)) return;
  if (!entry.named) entry.name = free_name(entry, statement);
  auto definition = definition_of(entry, std::move(statement), source);
  write(std::move(entry), std::move(definition));
}

void Rulebook::define(const souffle::Program& program) {
  Entry entry{.is = Entry::Is::Program, .name = program.definition->name, .text = program.text};
  if (souffle::shows_ids(*program.definition)) engine_.store().set_note(storage::kFixedIdsNote, "");
  if (!is_defined(entry)) write(std::move(entry), keep(program));
}

bool Rulebook::is_defined(const Entry& entry) const {
  const auto [first, last] = by_text_.equal_range(entry.text);
  return std::any_of(first, last, [&](const auto& found) {
    const Entry& old = *found.second;
    return old.is == entry.is && old.pairs == entry.pairs && (!entry.named || old.name == entry.name);
  });
}

// No bare word has a `#`, so the name cannot be replaced by accident.
std::string Rulebook::free_name(const Entry& entry, const matcher::Statement& statement) {
  const std::string stem(!entry.reacts() ? engine_.store().dictionary().text(statement.right.front().term.name.value)
                                         : kKinds.at(static_cast<std::size_t>(entry.is)));
  for (std::uint64_t& number = last_number_[stem];;) {
    std::string name = fmt::format("{}#{}", stem, ++number);
    if (!by_name_.contains(name)) return name;
  }
}

void Rulebook::write(Entry entry, std::shared_ptr<const Definition> definition) {
  changed_ = true;
  questions_.forget();
  const auto old = by_name_.find(entry.name);
  if (old != by_name_.end() || entry.is == Entry::Is::Program) derived_.reset();
  if (derived_) index_arities(*definition);
  engine_.define(std::move(definition));
  entry.order = old == by_name_.end() ? last_order_ + 1 : old->second.order;
  engine_.store().set_note(key_of(entry.name), encode(entry));
  unindex(entry.name);
  index(std::move(entry));
}

void Rulebook::drop(const std::string& name) {
  changed_ = true;
  derived_.reset();
  engine_.drop(name);
  engine_.store().set_note(key_of(name), std::nullopt);
  unindex(name);
}

void Rulebook::declare(language::Declaration declaration) {
  const auto& all = derived().arities;
  const auto found = all.find(engine_.store().dictionary().name(declaration.name));
  for (const std::size_t arity : found != all.end() ? found->second : std::set<std::size_t>()) {
    if (arity == declaration.columns.size()) continue;
    throw storage::Error(storage::Fault::Program,
                         fmt::format("a rule or trigger gives {} associons of {} component{} after the name, not {}",
                                     declaration.name, arity, arity == 1 ? "" : "s", declaration.columns.size()),
                         {}, ".rules lists them, and .drop removes one");
  }
  if (!declarations_.declare(std::move(declaration))) return;
  changed_ = true;
  questions_.forget();
}

void Rulebook::after_rollback() {
  if (!changed_) return;
  read_notes();
  declarations_.read_notes();
  questions_.forget();
}

void Rulebook::index(Entry entry) {
  last_order_ = std::max(last_order_, entry.order);
  if (entry.reacts()) ++reacting_;
  Entry& kept = by_name_[entry.name];
  kept = std::move(entry);
  by_text_.emplace(kept.text, &kept);
}

void Rulebook::unindex(const std::string& name) {
  const auto found = by_name_.find(name);
  if (found == by_name_.end()) return;
  const Entry& entry = found->second;
  if (entry.reacts()) --reacting_;
  const auto [first, last] = by_text_.equal_range(entry.text);
  by_text_.erase(std::find_if(first, last, [&](const auto& same) { return same.second == &entry; }));
  by_name_.erase(found);
}

std::vector<const Entry*> Rulebook::entries() const {
  std::vector<const Entry*> entries;
  entries.reserve(by_name_.size());
  for (const auto& named : by_name_) entries.push_back(&named.second);
  std::ranges::sort(entries, {}, &Entry::order);
  return entries;
}

std::vector<std::string> Rulebook::names() const {
  std::vector<std::string> names;
  names.reserve(by_name_.size());
  for (const auto& named : by_name_) names.push_back(named.first);
  return names;
}

std::shared_ptr<const souffle::Program> Rulebook::program(const std::string& name) const {
  const auto& definitions = engine_.definitions();
  const auto current = std::ranges::find(definitions, name, &Definition::name);
  for (const auto& weak : programs_) {
    auto program = weak.lock();
    if (program && current != definitions.end() && program->definition == *current) return program;
  }
  return nullptr;
}

void Rulebook::index_arities(const Definition& definition) const {
  for (const matcher::Statement& statement : definition.statements) {
    for (const matcher::Effect& effect : statement.right) {
      const matcher::Term& term = effect.term;
      if (!term.negated && term.name.is_constant()) derived_->arities[term.name.value].insert(term.components.size());
    }
  }
}

const Rulebook::Derived& Rulebook::derived() const {
  if (derived_) return *derived_;
  derived_.emplace();
  for (const auto& definition : engine_.definitions()) {
    index_arities(*definition);
    const auto declaring = definition->is == Definition::Is::Program ? program(definition->name) : nullptr;
    if (!declaring) continue;
    for (const storage::RelationKey& key : declaring->relations) derived_->arities[key.name].insert(key.arity);
    for (const souffle::Relation& relation : declaring->schema->relations) {
      if (relation.inlined || relation.name.starts_with('@')) continue;
      language::Declaration declaration{.name = relation.name, .checked = false};
      for (const souffle::Field& column : relation.columns) declaration.columns.push_back({column.name});
      derived_->declarations[relation.name] = std::move(declaration);
    }
  }
  return *derived_;
}

std::set<std::size_t> Rulebook::arities(storage::Id name) const {
  const auto found = derived().arities.find(name);
  std::set<std::size_t> arities = found == derived().arities.end() ? std::set<std::size_t>() : found->second;
  if (const language::Declaration* declared = declarations_.find(engine_.store().dictionary().text(name)))
    arities.insert(declared->columns.size());
  return arities;
}

const language::Declaration* Rulebook::declaration(std::string_view relation) const {
  const language::Declaration* own = declarations_.find(relation);
  if (own != nullptr || programs_.empty()) return own;
  const auto found = derived().declarations.find(relation);
  return found == derived().declarations.end() ? nullptr : &found->second;
}

std::vector<std::string> Rulebook::declared_names() const {
  std::set<std::string> names;
  for (const language::Declaration* declaration : declarations_.all()) names.insert(declaration->name);
  for (const auto& entry : derived().declarations) names.insert(entry.first);
  return {names.begin(), names.end()};
}

bool Rulebook::has_relation(std::string_view name) const {
  const std::optional<storage::Id> id = engine_.store().dictionary().find_name(name);
  const auto holds_some = [](const storage::Relation* relation) {
    return relation->key().part == storage::Part::Stored && !relation->empty();
  };
  return id && (std::ranges::any_of(engine_.store().relations_named(*id), holds_some) || declares(*id));
}

std::string Entry::sentence() const {
  return fmt::format("{} {}{}.", keyword_of(*this), named ? name_text(name) + ": " : "", text);
}

}  // namespace associon::query
