#include "storage/files/encoding.hpp"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <fmt/core.h>
#include <simdjson.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstring>

#include "storage/files/data_error.hpp"
#include "storage/value/text.hpp"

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

// Empty if it cannot be converted.
std::string converted(std::string_view text, const std::string& from, const std::string& to) {
  Converter converter(from, to);
  std::string out;
  if (!converter.convert(text, out)) return {};
  converter.finish(out);
  return out;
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

void append_json_string(std::string& out, std::string_view bytes) {
  if (is_ascii(bytes) || is_utf8(bytes)) return append_quoted(out, bytes);
  std::string quoted;
  append_quoted(quoted, bytes);
  append_escaping_bytes(out, quoted, "\\u00");
}

void append_escaping_bytes(std::string& out, std::string_view bytes, std::string_view escape) {
  for (;;) {
    const std::size_t valid = utf8_prefix(bytes);
    out += bytes.substr(0, valid);
    if (valid == bytes.size()) return;
    out += fmt::format("{}{:02x}", escape, static_cast<unsigned char>(bytes[valid]));
    bytes.remove_prefix(valid + 1);
  }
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

void Converter::finish(std::string& out) {
  std::array<char, 64> piece{};
  char* to = piece.data();
  std::size_t room = piece.size();
  iconv(handle_, nullptr, nullptr, &to, &room);
  out.append(piece.data(), to);
}

Decoder::Decoder(const std::string& encoding) : converter_(encoding, "UTF-8") {
  for (const std::string sign : {"\\", "~"}) {
    const std::string read = converted(sign, encoding, "UTF-8");
    if (read.size() > 1 && converted(sign, "UTF-8", encoding) == sign) misread_.emplace_back(read, sign);
  }
}

bool Decoder::convert(std::string_view& in, std::string& out) {
  if (misread_.empty()) return converter_.convert(in, out);
  std::string text;
  const bool valid = converter_.convert(in, text);
  out += absl::StrReplaceAll(text, misread_);
  return valid;
}

Encoder::Encoder(const std::string& encoding) : encoding_(encoding), converter_("UTF-8", encoding) {
  if (encoding.find("//") == std::string::npos) back_.emplace(encoding);
}

std::string Encoder::encode(std::string_view text, bool last) {
  if (back_) unconfirmed_ += text;
  std::string bytes;
  if (!converter_.convert(text, bytes) || !text.empty()) refuse(text);
  if (last) converter_.finish(bytes);
  if (!back_) return bytes;
  std::string again;
  std::string_view written = bytes;
  back_->convert(written, again);
  if (last) back_->finish(again);
  std::size_t same = std::ranges::mismatch(again, unconfirmed_).in1 - again.begin();
  if (same < again.size() || (last && same < unconfirmed_.size())) {
    while (same > 0 && (unconfirmed_[same] & 0xC0) == 0x80) --same;
    refuse(std::string_view(unconfirmed_).substr(same));
  }
  unconfirmed_.erase(0, same);
  return bytes;
}

void Encoder::refuse(std::string_view text) const {
  throw data_error(fmt::format("{} cannot hold the first character of {}", encoding_, excerpt(text)),
                   "leave out --encoding to write UTF-8");
}

}  // namespace associon::storage
