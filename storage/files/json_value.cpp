#include "storage/files/json_value.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "storage/files/cell.hpp"
#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"

namespace associon::storage {
namespace {

static_assert(kPadding >= simdjson::SIMDJSON_PADDING);

const Column kNestedValue;

bool holds_records(const Column& column) { return column.codec != nullptr && !column.codec->fields().empty(); }

// A number by RFC 8259, in range or not.
bool is_numeral(std::string_view token) {
  const auto skip = [&](std::string_view marks) {
    const bool there = !token.empty() && marks.find(token.front()) != std::string_view::npos;
    token.remove_prefix(there ? 1 : 0);
    return there;
  };
  const auto skip_digits = [&] {
    const auto digits = std::ranges::find_if(token, [](char c) { return c < '0' || c > '9'; }) - token.begin();
    token.remove_prefix(digits);
    return digits > 0;
  };
  skip("-");
  if (!skip("0") && !skip_digits()) return false;
  if (skip(".") && !skip_digits()) return false;
  if (!skip("eE")) return token.empty();
  skip("+-");
  return skip_digits() && token.empty();
}

}  // namespace

std::string_view token_of(json::value& value) {
  const std::string_view token = value.raw_json_token();
  return token.substr(0, token.find_last_not_of(" \t\r\n") + 1);
}

JsonMembers JsonRowOpener::open(std::string_view row) {
  // On a malformed row simdjson takes the byte after it for a token, and after a `,` there it reads out of bounds.
  const bool lone = row.front() != '[' && row.front() != '{';
  if (lone || *(row.data() + row.size()) != '\n') {
    copy_.assign(lone ? "[" : "").append(row).append(lone ? "]" : "").append(kPadding, ' ');
    row = {copy_.data(), copy_.size() - kPadding};
  }
  document_ = parser_.iterate(row, row.size() + kPadding);
  return JsonMembers(document_.get_value());
}

Id JsonValueReader::read(json::value value, const Column& top, std::size_t position) {
  position_ = position;
  for (const Column* column = &top;; column = &place_for_member(open_.back())) {
    std::optional<Id> done = enter(value, *column);
    for (;; done = close()) {
      if (done && open_.empty()) return *done;
      if (done) keep(*done);
      if (open_.back().members.next(value)) break;
    }
  }
}

Id JsonValueReader::string(std::string_view text, const Column& column, std::size_t position) const {
  return column.type == ColumnType::Any ? dictionary_.name(text) : typed_value(dictionary_, text, column, position);
}

std::optional<Id> JsonValueReader::enter(json::value& value, const Column& column) {
  const json::json_type type = value.type();
  if (type == json::json_type::string) return string(value.get_string(), column, position_);
  if (type != json::json_type::array && type != json::json_type::object) return literal(token_of(value), column);
  if (column.type != ColumnType::Any && !holds_records(column)) {
    throw data_error(fmt::format("column {} has an array or an object, which does not fit its type", position_ + 1));
  }
  open_.push_back({JsonMembers(value), column.codec, parts_.size()});
  if (column.codec != nullptr) parts_.resize(parts_.size() + column.codec->fields().size(), kOm);
  return std::nullopt;
}

Id JsonValueReader::literal(std::string_view token, const Column& column) {
  if (token == "null") {
    if (holds_records(column)) return column.codec->nil();
    if (column.type == ColumnType::Any || (column.type == ColumnType::Name && open_.empty())) return kOm;
  } else if (token != "true" && token != "false") {
    if (!is_numeral(token)) throw data_error(excerpt(token) + " is not valid JSON");
    // In JSON, 12e3 is a number too. An integer that is out of range stays a name, as in any other file.
    if (column.type == ColumnType::Any && token.find_first_of("eE") != std::string_view::npos) {
      if (const std::optional<Number> number = typed_number(token, ColumnType::Number))
        return dictionary_.number(*number);
      throw data_error(fmt::format("the number {} in column {} is out of range", excerpt(token), position_ + 1),
                       open_.empty() ? "to keep its text, give the column the type name in --types"
                                     : "write it as a string, or leave the column out with --columns");
    }
  }
  return typed_value(dictionary_, token, column, position_);
}

const Column& JsonValueReader::place_for_member(Open& open) const {
  if (open.record == nullptr) return kNestedValue;
  const std::span<const Column> fields = open.record->fields();
  open.field = open.members.is_object() ? std::ranges::find(fields, open.members.key(), &Column::name) - fields.begin()
                                        : open.members.count() - 1;
  if (open.field >= fields.size()) refuse_record();
  return fields[open.field];
}

void JsonValueReader::keep(Id part) {
  const Open& open = open_.back();
  if (open.record != nullptr) {
    parts_[open.first_part + open.field] = part;
  } else if (!open.members.is_object()) {
    parts_.push_back(part);
  } else if (part != kOm) {
    parts_.push_back(dictionary_.tuple(std::array{dictionary_.name(open.members.key()), part}));
  }
}

Id JsonValueReader::close() {
  const Open& open = open_.back();
  const Row parts = Row(parts_).subspan(open.first_part);
  if (open.record != nullptr && std::ranges::count(parts, kOm) > 0) refuse_record();
  const Id value = open.record != nullptr     ? open.record->pack(parts)
                   : open.members.is_object() ? dictionary_.set(parts)
                                              : dictionary_.tuple(parts);
  parts_.resize(open.first_part);
  open_.pop_back();
  return value;
}

void JsonValueReader::refuse_record() const {
  throw data_error(fmt::format("a record in column {} does not have the fields of its type", position_ + 1));
}

Error invalid_json(const simdjson::simdjson_error& error, std::string_view row, std::uint64_t line) {
  const auto has = [&](std::string_view word) { return row.find(word) != std::string_view::npos; };
  const char* const hint = has("NaN")             ? "JSON has no NaN: write null, or give --missing NaN"
                           : has("Infinity")      ? "JSON has no Infinity: write it as a string"
                           : row.starts_with('/') ? "JSON has no comments"
                                                  : error.what();
  return data_error(fmt::format("the row {} is not valid JSON", excerpt(row.substr(0, utf8_prefix(row)))), hint, line);
}

Error repeated_key(std::string_view key, std::uint64_t line) {
  return data_error("the row repeats the key " + excerpt(key), {}, line);
}

}  // namespace associon::storage
