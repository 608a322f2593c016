#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstddef>
#include <string>
#include <string_view>

#include "storage/value/dictionary.hpp"

// Only a Soufflé program makes an unsigned number of 2^63 or more, an infinity, NaN or a name that is not UTF-8, and
// the language has no literal for them. A script puts each in a variable, and likewise each tuple or set that holds
// one.
namespace associon::storage {

class StandIns {
 public:
  explicit StandIns(const Dictionary& dictionary) : dictionary_(dictionary) {}

  // Appends the lines that set the variables which the value needs, unless an earlier call has.
  void define(Id value, std::string& out);
  // These take values that define() has seen.
  bool needed(Row values) const;
  std::string list(Row values) const;  // with commas between

 private:
  bool is_plain(Id id) const;
  std::size_t variable_of(Id id) const;
  void define_whole(Id id, std::string& out);

  const Dictionary& dictionary_;
  absl::flat_hash_map<Id, std::size_t> variables_;  // 0 for a tuple or set that needs none
  std::size_t count_ = 0;
};

bool has_literal(const Dictionary& dictionary, Id value);

// A word of a command: in double quotes with JSON's escapes, and \xNN for each byte that is not UTF-8.
std::string quoted_bytes(std::string_view bytes);

}  // namespace associon::storage
