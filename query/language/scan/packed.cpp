#include "query/language/scan/packed.hpp"

#include <algorithm>
#include <bit>
#include <charconv>

#include "query/language/scan/quoted.hpp"
#include "storage/table/table.hpp"

namespace associon::query::language {
namespace {

using Tag = PackedEntry::Tag;

void put_number(std::string& out, std::uint64_t n) {
  for (; n >= 0x80; n >>= 7) out += static_cast<char>(n | 0x80);
  out += static_cast<char>(n);
}

std::uint64_t take_number(std::string_view& packed) {
  std::uint64_t n = 0;
  for (unsigned shift = 0;; shift += 7) {
    const auto byte = static_cast<unsigned char>(packed.front());
    packed.remove_prefix(1);
    n |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) return n;
  }
}

void put(std::string& out, Tag tag, std::uint64_t number) {
  out += static_cast<char>(tag);
  put_number(out, number);
}

template <class Number>
bool read_number(std::string_view digits, Number& number) {
  return std::from_chars(digits.data(), digits.data() + digits.size(), number).ec == std::errc();
}

bool pack_number(Cursor& cursor, std::string& out) {
  const bool negative = cursor.take(Symbol::Minus);
  if (std::uint64_t n = 0; cursor->is == Symbol::Integer && read_number(cursor.spelling(), n)) {
    if (n > (std::uint64_t{1} << 63) - (negative ? 0 : 1)) return false;
    put(out, Tag::Integer, negative ? 0 - n : n);
  } else if (double x = 0; cursor->is == Symbol::Decimal && read_number(cursor.spelling(), x)) {
    put(out, Tag::Real, std::bit_cast<std::uint64_t>(negative ? -x : x));
  } else {
    return false;
  }
  ++cursor;
  return true;
}

// Makes an attempt that fails leave no trace.
template <class Attempt>
bool all_or_nothing(Cursor& cursor, std::string& out, Attempt attempt) {
  const Cursor start = cursor;
  const std::size_t size = out.size();
  if (attempt()) return true;
  cursor = start;
  out.resize(size);
  return false;
}

}  // namespace

bool Packer::value(Cursor& cursor, std::string& out) {
  if (std::ranges::binary_search(not_plain_, cursor->begin, {}, &Open::offset)) return false;
  open_.clear();
  if (all_or_nothing(cursor, out, [&] { return nested(cursor, out); })) return true;
  if (!open_.empty()) not_plain_.swap(open_);
  return false;
}

bool Packer::fact(Cursor& cursor, std::string& out) {
  const std::uint32_t begin = cursor->begin;
  if (!all_or_nothing(cursor, out, [&] { return components(cursor, out); })) return false;
  put(out, Tag::Fact, begin);
  put_number(out, cursor.previous().end - begin);
  return true;
}

bool Packer::components(Cursor& cursor, std::string& out) {
  const std::size_t first = out.size();
  if (!cursor.take(Symbol::LeftParenthesis) || !scalar(cursor, out)) return false;
  if (out[first] != static_cast<char>(Tag::Name)) return false;
  out[first] = static_cast<char>(Tag::Relation);
  for (std::uint32_t arity = 1; cursor.take(Symbol::Comma); ++arity) {
    if (arity > storage::kMaxArity || !value(cursor, out)) return false;
  }
  return cursor.take(Symbol::RightParenthesis);
}

bool Packer::nested(Cursor& cursor, std::string& out) {
  for (;;) {
    if (cursor->is == Symbol::Less || cursor->is == Symbol::LeftBrace) {
      open_.push_back({cursor->begin, 0, cursor->is == Symbol::Less ? Symbol::Greater : Symbol::RightBrace});
      if ((++cursor)->is != open_.back().closer) continue;
    } else {
      if (!open_.empty() && open_.back().closer == Symbol::Greater && cursor.take(Symbol::Om)) {
        put(out, Tag::Om, 0);
      } else if (!scalar(cursor, out)) {
        return false;
      }
      if (open_.empty()) return true;
      ++open_.back().parts;
    }
    while (cursor.take(open_.back().closer)) {
      put(out, open_.back().closer == Symbol::Greater ? Tag::Tuple : Tag::Set, open_.back().parts);
      open_.pop_back();
      if (open_.empty()) return true;
      ++open_.back().parts;
    }
    if (!cursor.take(Symbol::Comma)) return false;
  }
}

bool Packer::scalar(Cursor& cursor, std::string& out) {
  std::string_view name = cursor.spelling();
  if (cursor->is == Symbol::Quoted) {
    name_.clear();
    if (unquote(name, name_).has_value()) return false;
    name = name_;
  } else if (!cursor.at_name_word()) {
    return pack_number(cursor, out);
  } else if (is_unnumbered_unknown(name)) {
    return false;
  }
  put(out, Tag::Name, name.size());
  out += name;
  ++cursor;
  return true;
}

PackedEntry take_entry(std::string_view& packed) {
  PackedEntry entry;
  entry.tag = static_cast<Tag>(packed.front());
  packed.remove_prefix(1);
  entry.number = take_number(packed);
  if (entry.tag == Tag::Relation || entry.tag == Tag::Name) {
    entry.name = packed.substr(0, entry.number);
    packed.remove_prefix(entry.number);
  } else if (entry.tag == Tag::Fact) {
    entry.begin = entry.number;
    entry.end = entry.begin + take_number(packed);
  }
  return entry;
}

void push_entry(const PackedEntry& entry, storage::Dictionary& dictionary, std::vector<storage::Id>& stack) {
  storage::Id value = storage::kOm;
  if (entry.tag == Tag::Name) {
    value = dictionary.name(entry.name);
  } else if (entry.tag == Tag::Integer) {
    value = dictionary.integer(static_cast<std::int64_t>(entry.number));
  } else if (entry.tag == Tag::Real) {
    value = dictionary.number(std::bit_cast<double>(entry.number));
  } else if (entry.tag != Tag::Om) {
    const storage::Row parts = storage::Row(stack).last(entry.number);
    value = entry.tag == Tag::Tuple ? dictionary.tuple(parts) : dictionary.set(parts);
    stack.resize(stack.size() - entry.number);
  }
  stack.push_back(value);
}

storage::Id unpack_value(std::string_view packed, storage::Dictionary& dictionary) {
  std::vector<storage::Id> stack;
  while (!packed.empty()) push_entry(take_entry(packed), dictionary, stack);
  return stack.back();
}

}  // namespace associon::query::language
