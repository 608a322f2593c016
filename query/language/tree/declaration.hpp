#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "storage/value/id.hpp"

namespace associon::query::language {

// `relation airport(code: name, city, runways: number) key(code)`.
struct Declaration {
  struct Column {
    std::string name;
    std::optional<storage::Kind> kind;
    bool operator==(const Column&) const = default;
  };

  std::string name;
  std::vector<Column> columns;  // with distinct names
  std::vector<std::vector<std::uint32_t>> keys;
  bool checked = true;  // a Soufflé `.decl` only gives names

  bool operator==(const Declaration&) const = default;
  std::vector<std::string> column_names() const;
  // `key(code)`, and the whole as it would be typed, with its full stop.
  std::string key_text(const std::vector<std::uint32_t>& key) const;
  std::string sentence() const;
};

// A column's name as it would be typed before a colon.
std::string column_text(const std::string& name);

}  // namespace associon::query::language
