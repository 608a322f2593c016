#pragma once

#include <simdjson.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/files/format.hpp"
#include "storage/support/error.hpp"
#include "storage/value/dictionary.hpp"

// From the text of one JSON row to its members and their values. Text that is not JSON throws a simdjson_error.
namespace associon::storage {

namespace json = simdjson::ondemand;

// A string, number or literal as it is written.
std::string_view token_of(json::value& value);

// Walks through the members of an array or an object.
class JsonMembers {
 public:
  explicit JsonMembers(json::value value) : is_object_(value.type() == json::json_type::object) {
    if (is_object_) {
      field_ = value.get_object().value().begin().value();
    } else {
      element_ = value.get_array().value().begin().value();
    }
  }

  bool is_object() const { return is_object_; }
  std::size_t count() const { return count_; }  // so far
  std::string_view key() const { return key_; }

  bool next(json::value& member) {
    if (count_ > 0) is_object_ ? void(++field_) : void(++element_);
    if (is_object_ ? field_ == json::object_iterator() : element_ == json::array_iterator()) return false;
    ++count_;
    if (is_object_) {
      json::field field = *field_;
      key_ = field.unescaped_key();
      member = field.value();
    } else {
      member = (*element_).value();
    }
    return true;
  }

 private:
  bool is_object_;
  json::array_iterator element_;
  json::object_iterator field_;
  std::string_view key_;
  std::size_t count_ = 0;
};

// Opens one row at a time. A row that is a lone value is read as an array of it.
class JsonRowOpener {
 public:
  // `row` is followed by kPadding readable bytes.
  JsonMembers open(std::string_view row);

 private:
  json::parser parser_;
  json::document document_;
  std::string copy_;
};

// Turns a JSON value into an id without recursion: an array is a tuple and an object a set of pairs, unless the column
// holds records.
class JsonValueReader {
 public:
  explicit JsonValueReader(Dictionary& dictionary) : dictionary_(dictionary) {}

  // A null in an untyped place is om.
  Id read(json::value value, const Column& top, std::size_t position);
  Id string(std::string_view text, const Column& column, std::size_t position) const;

 private:
  struct Open {
    JsonMembers members;
    const Codec* record;
    std::size_t first_part;
    std::size_t field = 0;
  };

  std::optional<Id> enter(json::value& value, const Column& column);
  Id literal(std::string_view token, const Column& column);
  const Column& place_for_member(Open& open) const;
  void keep(Id part);
  Id close();
  [[noreturn]] void refuse_record() const;

  Dictionary& dictionary_;
  std::size_t position_ = 0;
  std::vector<Open> open_;
  std::vector<Id> parts_;
};

Error invalid_json(const simdjson::simdjson_error& error, std::string_view row, std::uint64_t line = 0);
Error repeated_key(std::string_view key, std::uint64_t line = 0);

}  // namespace associon::storage
