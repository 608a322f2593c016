#include "query/language/tree/declaration.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "matcher/expression/wording.hpp"
#include "query/language/scan/token.hpp"
#include "storage/value/text.hpp"

namespace associon::query::language {
namespace {

std::string word_or_quoted(const std::string& name, bool (*is_word)(std::string_view text, Token token)) {
  const Token token = next_token(name, 0);
  if (token.begin == 0 && token.end == name.size() && is_word(name, token)) return name;
  std::string quoted;
  storage::append_quoted(quoted, name);
  return quoted;
}

}  // namespace

std::string column_text(const std::string& name) { return word_or_quoted(name, is_column_word); }

std::vector<std::string> Declaration::column_names() const {
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const Column& column : columns) names.push_back(column.name);
  return names;
}

std::string Declaration::key_text(const std::vector<std::uint32_t>& key) const {
  std::vector<std::string> names;
  names.reserve(key.size());
  for (const std::uint32_t column : key) names.push_back(column_text(columns[column].name));
  return fmt::format("key({})", fmt::join(names, ", "));
}

std::string Declaration::sentence() const {
  std::vector<std::string> parts;
  parts.reserve(columns.size());
  for (const Column& column : columns)
    parts.push_back(column_text(column.name) +
                    (column.kind ? fmt::format(": {}", matcher::name_of(*column.kind)) : ""));
  const auto is_plain_word = [](std::string_view, Token token) { return token.is == Symbol::Word; };
  std::string text = fmt::format("relation {}({})", word_or_quoted(name, is_plain_word), fmt::join(parts, ", "));
  for (const std::vector<std::uint32_t>& key : keys) text += ' ' + key_text(key);
  return text + '.';
}

}  // namespace associon::query::language
