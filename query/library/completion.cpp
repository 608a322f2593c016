#include "query/library/completion.hpp"

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>

#include <algorithm>

#include "query/language/scan/cursor.hpp"
#include "query/language/tree/functions.hpp"
#include "query/session/catalogue.hpp"
#include "query/session/commands/topics.hpp"

namespace associon::query {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

bool is_word_byte(unsigned char byte) { return absl::ascii_isalnum(byte) || byte == '_' || byte >= 0x80; }

Words split(std::string_view text, const char* separators) {
  return absl::StrSplit(std::string(text), absl::ByAnyChar(separators), absl::SkipEmpty());
}

Completions starting_with(std::string_view line, std::size_t begin, Words words) {
  std::erase_if(words, [&](const std::string& word) { return !word.starts_with(line.substr(begin)); });
  std::ranges::sort(words);
  words.erase(std::unique(words.begin(), words.end()), words.end());
  return {begin, std::move(words)};
}

Words command_names(const Scope& scope, const std::string& prefix) {
  Words names;
  for (const CommandEntry& entry : scope.commands.entries()) names.push_back(prefix + entry.name);
  return names;
}

Words paths(const fs::path& folder, const std::string& typed, bool folders_only) {
  const std::string prefix = typed.substr(0, typed.rfind('/') + 1);
  Words words;
  std::error_code unreadable;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder.empty() ? "." : folder, unreadable)) {
    const std::string name = entry.path().filename().string();
    const bool is_folder = entry.is_directory(unreadable);
    if (name.starts_with('.') && typed.size() == prefix.size()) continue;
    if (is_folder || !folders_only) words.push_back(prefix + name + (is_folder ? "/" : ""));
  }
  return words;
}

// The declaration of the term that the text leaves open, if a component may begin where it ends.
const language::Declaration* open_declared_term(const Scope& scope, std::string_view text) {
  using language::Symbol;
  std::vector<std::string_view> open;  // the word after each bracket that is not closed
  language::Cursor cursor(text, 0);
  for (; cursor->is != Symbol::EndOfText; ++cursor) {
    if (cursor->is == Symbol::LeftParenthesis) open.push_back(cursor.next().in(text));
    if (cursor->is == Symbol::RightParenthesis && !open.empty()) open.pop_back();
  }
  if (open.empty() || cursor.previous().is != Symbol::Comma) return nullptr;
  const std::string_view name = open.back();
  return scope.session.rulebook().declaration(name.starts_with('"') ? name.substr(1, name.size() - 2) : name);
}

Completions in_sentence(const Scope& scope, std::string_view line) {
  std::size_t begin = line.size();
  while (begin > 0 && is_word_byte(line[begin - 1])) --begin;
  Words words;
  const std::string_view before = line.substr(0, begin);
  if (before.ends_with('$')) {
    for (const auto& variable : scope.session.variables()) words.push_back(variable.first);
    return starting_with(line, begin, std::move(words));
  }
  if (const language::Declaration* declaration = open_declared_term(scope, before)) {
    for (const std::string& column : declaration->column_names()) words.push_back(language::column_text(column) + ':');
    Completions columns = starting_with(line, begin, std::exchange(words, {}));
    if (!columns.words.empty()) return columns;
  }
  const std::string_view lead = before.substr(0, before.find_last_not_of(' ') + 1);
  // After a parenthesis that no word touches comes the name of a relation.
  if (!lead.ends_with('(') || (lead.size() > 1 && is_word_byte(lead[lead.size() - 2]))) {
    words = split(
        "and closure desc else end exists forall greatest least let limit non offset order print relation rule "
        "select then trigger update view while with",
        " ");
  }
  // A statement seldom begins with a call.
  if (!words.empty() && !lead.empty() && !lead.ends_with('.') && !lead.ends_with(';')) {
    for (const std::string& name : language::builtin_names()) words.push_back(name + '(');
    for (const std::string& name : scope.session.functions().names()) words.push_back(name + '(');
  }
  Words relations = relation_names(scope.session.engine());
  std::ranges::move(scope.session.rulebook().declared_names(), std::back_inserter(relations));
  for (const std::string& name : relations) {
    words.push_back(before.ends_with('"') ? name : name_text(name));
  }
  return starting_with(line, begin, std::move(words));
}

// What a word of a usage stands for. `given` is the command and its arguments before the one being typed.
Words meanings(const Scope& scope, const std::string& word, const Words& given, const std::string& typed) {
  if (word == "REL") return relation_names(scope.session.engine());
  if (word == "RULE") return scope.session.rulebook().names();
  if (word == "COMMAND") return command_names(scope, "");
  if (word == "TOPIC") return help_topics();
  if (word == "SETTING") return Preferences::names();
  if (word == "VALUE") return Preferences::values(given.back());
  if (word == "FILE" || word == "DIR") {
    const std::string folder = typed.substr(0, typed.rfind('/') + 1);
    return paths(given[0] == ".load" ? scope.input_path(folder) : scope.script_path(folder), typed, word == "DIR");
  }
  return absl::ascii_isupper(word.back()) ? Words() : Words{word};
}

Words options_of(const CommandEntry& entry) {
  Words words = split(entry.usage + ' ' + entry.details, " []\n,");
  std::erase_if(words, [](const std::string& word) { return !word.starts_with("--"); });
  return words;
}

Completions in_command(const Scope& scope, std::string_view line) {
  if (std::ranges::count(line, '(') > std::ranges::count(line, ')')) return in_sentence(scope, line);
  const std::size_t begin = line.rfind(' ') + 1;
  Words given = split(line.substr(0, begin), " ");
  if (given.empty()) return starting_with(line, begin, command_names(scope, "."));
  const CommandEntry* entry = scope.commands.find(given[0].substr(1));
  if (entry == nullptr) return {begin};
  const std::string typed(line.substr(begin));
  if (typed.starts_with('-')) return starting_with(line, begin, options_of(*entry));
  if (line.find(')') != std::string_view::npos) given.resize(2);  // a term is one argument

  const Words usage = split(entry->usage, " []…");
  const std::size_t position = entry->usage.ends_with("…") ? std::min(given.size(), usage.size()) : given.size();
  if (position > usage.size()) return {begin};
  Words words;
  for (const std::string& choice : split(usage[position - 1], "|")) {
    std::ranges::move(meanings(scope, choice, given, typed), std::back_inserter(words));
  }
  return starting_with(line, begin, std::move(words));
}

}  // namespace

Completions complete(const Scope& scope, std::string_view line) {
  const std::size_t first = line.find_first_not_of(" \t");
  return first != std::string_view::npos && line[first] == '.' ? in_command(scope, line) : in_sentence(scope, line);
}

}  // namespace associon::query
