#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "query/language/scan/cursor.hpp"
#include "storage/value/dictionary.hpp"

// Plain values are packed into a string in postfix order, and never become trees. Nothing here recurses, so that any
// value that the database can hold and print can be read back, however deep it is.
namespace associon::query::language {

class Packer {
 public:
  // Each takes the tokens of one plain value or fact and appends it. If there is none, it changes nothing.
  bool value(Cursor& cursor, std::string& out);
  bool fact(Cursor& cursor, std::string& out);

 private:
  struct Open {
    std::uint32_t offset = 0;
    std::uint32_t parts = 0;
    Symbol closer = Symbol::Greater;
  };

  bool nested(Cursor& cursor, std::string& out);
  bool scalar(Cursor& cursor, std::string& out);
  bool components(Cursor& cursor, std::string& out);

  std::vector<Open> open_;
  // The brackets that were open at the last failure, ascending. Not trying them again keeps the time linear.
  std::vector<Open> not_plain_;
  std::string name_;
};

struct PackedEntry {
  enum class Tag : char { Relation, Name, Integer, Real, Om, Tuple, Set, Fact };
  Tag tag = Tag::Om;
  std::string_view name;     // Relation, Name
  std::uint64_t number = 0;  // the bits of an Integer or Real; the parts of a Tuple or Set
  std::uint32_t begin = 0;   // the place of a Fact, whose Relation and components come before it
  std::uint32_t end = 0;
};

PackedEntry take_entry(std::string_view& packed);
// Applies an entry of a value to the stack of values read so far.
void push_entry(const PackedEntry& entry, storage::Dictionary& dictionary, std::vector<storage::Id>& stack);
storage::Id unpack_value(std::string_view packed, storage::Dictionary& dictionary);

}  // namespace associon::query::language
