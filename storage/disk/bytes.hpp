#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

// The numbers of the disk format. docs/format.md describes every byte that this folder writes.
namespace associon::storage::disk {

static_assert(std::endian::native == std::endian::little);

// Throws the Error for stored bytes that no release writes.
[[noreturn]] void damaged(std::string_view cause);

// A varint is below 2^56. Its length is in the low bits of its first byte, so that coding one takes no branch.
// This needs room for 8 bytes, and returns the end.
inline char* put_varint(char* out, std::uint64_t n) {
  const unsigned length = (static_cast<unsigned>(std::bit_width(n | 1)) + 6) / 7;
  const std::uint64_t word = (n << 1 | 1) << (length - 1);
  std::memcpy(out, &word, sizeof word);
  return out + length;
}

inline void append_varint(std::string& out, std::uint64_t n) {
  char bytes[8];
  out.append(bytes, static_cast<std::size_t>(put_varint(bytes, n) - bytes));
}

// Keys are big-endian, so that they sort as their numbers do.
template <class Number>
void append_big_endian(std::string& out, Number n) {
  for (std::size_t byte = sizeof n; byte-- > 0;) out.push_back(static_cast<char>(n >> (8 * byte)));
}

// Maps differences of 0, -1, 1, -2, … modulo 2^32 to 0, 1, 2, 3, …
constexpr std::uint32_t zigzag(std::uint32_t difference) { return difference << 1 ^ (0 - (difference >> 31)); }
constexpr std::uint32_t unzigzag(std::uint32_t n) { return n >> 1 ^ (0 - (n & 1)); }

// Reads stored bytes, and calls damaged() where it would pass their end.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  bool done() const { return rest_.empty(); }

  std::string_view bytes(std::uint64_t count) {
    if (count > rest_.size()) damaged("a stored value is cut short");
    const std::string_view taken(rest_.data(), count);
    rest_.remove_prefix(count);
    return taken;
  }

  std::uint64_t varint() {
    std::uint64_t word = 0;
    if (rest_.size() >= sizeof word) {
      std::memcpy(&word, rest_.data(), sizeof word);
    } else {
      for (std::size_t i = rest_.size(); i-- > 0;) word = word << 8 | static_cast<unsigned char>(rest_[i]);
    }
    const auto length = static_cast<unsigned>(std::countr_zero(word | 0x80)) + 1;
    bytes(length);
    return word << (64 - 8 * length) >> (64 - 7 * length);
  }

  std::uint32_t varint_below(std::uint64_t limit) {
    const std::uint64_t n = varint();
    if (n >= limit) damaged("a stored number is out of range");
    return static_cast<std::uint32_t>(n);
  }

  template <class Number>
  Number little_endian() {
    Number n;
    std::memcpy(&n, bytes(sizeof n).data(), sizeof n);
    return n;
  }

  template <class Number>
  Number big_endian() {
    Number n = 0;
    for (const char byte : bytes(sizeof n)) n = static_cast<Number>(n << 8 | static_cast<unsigned char>(byte));
    return n;
  }

 private:
  std::string_view rest_;
};

}  // namespace associon::storage::disk
