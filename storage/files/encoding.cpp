#include "storage/files/encoding.hpp"

#include <absl/strings/ascii.h>
#include <simdjson.h>
#include <utf8proc.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <cstring>

#include "storage/files/data_error.hpp"

namespace associon::storage {
namespace {

// 0 if the bytes do not start with a character.
std::size_t character_length(std::string_view bytes) {
  utf8proc_int32_t code = 0;
  const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(bytes.data()),
                                       static_cast<utf8proc_ssize_t>(bytes.size()), &code);
  return length < 0 ? 0 : length;
}

std::string iconv_name(const std::string& encoding) {
  std::string name = absl::AsciiStrToUpper(encoding);
  return name == "LATIN-1" ? "LATIN1" : name;
}

}  // namespace

bool is_ascii(std::string_view bytes) {
  std::array<std::uint64_t, 4> words{};
  std::uint64_t seen = 0;
  for (; bytes.size() >= sizeof words; bytes.remove_prefix(sizeof words)) {
    std::memcpy(words.data(), bytes.data(), sizeof words);
    seen |= words[0] | words[1] | words[2] | words[3];
  }
  for (const unsigned char byte : bytes) seen |= byte;
  return (seen & 0x8080'8080'8080'8080) == 0;
}

bool is_utf8(std::string_view bytes) { return simdjson::validate_utf8(bytes.data(), bytes.size()); }

std::size_t utf8_prefix(std::string_view bytes) {
  std::size_t at = 0;
  while (const std::size_t length = character_length(bytes.substr(at))) at += length;
  return at;
}

bool mostly_utf8(std::string_view bytes) {
  std::ptrdiff_t balance = 0;
  while (!bytes.empty()) {
    const std::size_t length = character_length(bytes);
    balance += length == 0 ? -1 : length > 1 ? 1 : 0;
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return balance >= 0;
}

bool names_utf8(std::string_view encoding) {
  const std::string name = iconv_name(std::string(encoding));
  return name == "UTF-8" || name == "UTF8";
}

std::string wide_encoding_of(std::string_view head) {
  using namespace std::string_view_literals;
  if (head.starts_with("\xFF\xFE\0\0"sv) || head.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32";
  if (head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF")) return "UTF-16";
  head = head.substr(0, 64);
  if (head.size() < 4 || head.size() % 2 != 0) return {};
  std::array<std::size_t, 2> zeros{};
  for (std::size_t at = 0; at < head.size(); ++at) zeros[at % 2] += head[at] == 0 ? 1 : 0;
  const std::size_t most = head.size() * 3 / 8;
  if (zeros[0] == 0 && zeros[1] > most) return "UTF-16LE";
  return zeros[1] == 0 && zeros[0] > most ? "UTF-16BE" : "";
}

Converter::Converter(const std::string& from, const std::string& to)
    : handle_(iconv_open(iconv_name(to).c_str(), iconv_name(from).c_str())) {
  if (reinterpret_cast<std::intptr_t>(handle_) == -1) {
    throw data_error("unknown encoding " + excerpt(names_utf8(from) ? to : from),
                     "--encoding takes names such as utf-8, utf-16, windows-1252 or shift_jis; iconv -l lists all");
  }
}

Converter::~Converter() { iconv_close(handle_); }

bool Converter::convert(std::string_view& in, std::string& out) {
  std::array<char, 4096> piece{};
  while (!in.empty()) {
    char* from = const_cast<char*>(in.data());
    char* to = piece.data();
    std::size_t left = in.size();
    std::size_t room = piece.size();
    const int failure = iconv(handle_, &from, &left, &to, &room) == static_cast<std::size_t>(-1) ? errno : 0;
    out.append(piece.data(), to);
    in.remove_prefix(in.size() - left);
    if (failure != E2BIG) return failure != EILSEQ;
  }
  return true;
}

}  // namespace associon::storage
