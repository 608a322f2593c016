#include "storage/files/input_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "storage/files/data_error.hpp"
#include "storage/files/format.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kBlock = 64 << 10;
constexpr char kUndecodable = '\xFF';

// The length without a last UTF-8 character that may go on.
std::size_t whole_characters(std::string_view bytes) {
  std::size_t length = bytes.size();
  while (length > 0 && bytes.size() - length < 4 && (bytes[length - 1] & 0x80) != 0) {
    if ((bytes[--length] & 0x40) != 0) break;
  }
  return length;
}

void refuse_binary(std::string_view head) {
  using namespace std::string_view_literals;
  constexpr auto kSignatures = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"PK\x03\x04", "a zip archive or a workbook"},
      {"\xD0\xCF\x11\xE0", "a workbook"},
      {"PAR1\x15", "a Parquet file"},
      {"\x28\xB5\x2F\xFD", "compressed with zstd"},
      {"\xFD\x37zXZ", "compressed with xz"},
      {"BZh91AY&SY", "compressed with bzip2"},
      {"SQLite format 3\0"sv, "a compressed or piped SQLite database"},
  });
  for (const auto& [signature, kind] : kSignatures) {
    if (head.starts_with(signature)) {
      throw data_error(fmt::format("the file is {}, not text", kind), "unpack it, or save it as CSV");
    }
  }
}

}  // namespace

InputFile::InputFile(const std::filesystem::path& file, std::string encoding, bool guess, const Guard& guard,
                     Passes passes, ByteRange range)
    : guard_(guard), raw_(file, guard, range), encoding_(std::move(encoding)), guess_(guess) {
  raw_.allow_rewind(passes == Passes::Several);
  start();
  // A browser may unzip a download and keep its name, but such text has no zero bytes.
  if (names_gzip(file) && !raw_.zipped() && ahead().find('\0') != std::string_view::npos) {
    throw data_error("the gzip data is damaged");
  }
}

void InputFile::rewind() {
  raw_.rewind();
  converter_.reset();
  incomplete_.clear();
  ahead_.clear();
  taken_ = 0;
  ended_ = guessed_ = false;
  start();
}

void InputFile::start() {
  std::string head;
  append_raw(head, file_bytes() == 0 ? kBlock : std::clamp<std::size_t>(file_bytes() + 1, 64, kBlock));
  refuse_binary(head);
  const std::string wide = wide_encoding_of(head);
  // A byte-order mark knows better than an option.
  const bool marked = head.starts_with(kUtf8Mark);
  const bool wide_marked = !wide.empty() && !wide.ends_with('E');
  const std::string& chosen = encoding_.empty() || wide_marked ? wide : encoding_;
  if (!marked && !chosen.empty() && !names_utf8(chosen)) converter_.emplace(chosen);
  undecided_ = guess_ && !marked && chosen.empty();
  decode(std::move(head));
  if (ahead_.starts_with(kUtf8Mark)) drop(kUtf8Mark.size());
}

std::size_t InputFile::read_raw(char* into, std::size_t bytes) {
  guard_.check();
  if (ended_) return 0;
  const std::size_t got = raw_.read(into, bytes);
  ended_ = got < bytes;
  return got;
}

void InputFile::append_raw(std::string& to, std::size_t bytes) {
  const std::size_t before = to.size();
  to.resize(before + bytes);
  to.resize(before + read_raw(&to[before], bytes));
}

void InputFile::decode(std::string bytes) {
  ahead_.erase(0, std::exchange(taken_, 0));
  if (undecided_ && !is_ascii(bytes)) {
    undecided_ = false;
    if (!ended_) append_raw(bytes, kBlock);  // the evidence may have only just begun
    guessed_ = !mostly_utf8(std::string_view(bytes).substr(0, ended_ ? bytes.size() : whole_characters(bytes)));
    if (guessed_) converter_.emplace("WINDOWS-1252");
  }
  if (!converter_) {
    ahead_ += bytes;
    return;
  }
  bytes.insert(0, incomplete_);
  std::string_view rest = bytes;
  for (; !converter_->convert(rest, ahead_); rest.remove_prefix(1)) ahead_ += kUndecodable;
  incomplete_ = rest;
  if (ended_) converter_->finish(ahead_);
  if (ended_ && !rest.empty()) ahead_ += kUndecodable;
}

std::string_view InputFile::peek(std::size_t bytes) {
  while (ahead().size() < bytes && !ended_) {
    check_row_length(ahead().size());
    std::string block;
    append_raw(block, kBlock);
    decode(std::move(block));
  }
  return ahead();
}

std::string_view InputFile::peek_line() {
  for (std::size_t want = 1;; want = 2 * ahead().size()) {
    const std::string_view text = peek(want);
    const std::size_t end = text.find_first_of("\r\n");
    if (end == std::string_view::npos) {
      if (ended_) return text;
    } else if (text[end] == '\n' || end + 1 < text.size() || ended_) {
      return text.substr(0, end + (text.substr(end).starts_with("\r\n") ? 2 : 1));
    }
  }
}

std::uint64_t InputFile::drop_lines(std::uint64_t count) {
  std::uint64_t dropped = 0;
  for (; dropped < count && !peek_line().empty(); ++dropped) drop(peek_line().size());
  return dropped;
}

std::size_t InputFile::read(char* into, std::size_t bytes) {
  const std::size_t copied = (converter_ ? peek(bytes) : ahead()).copy(into, bytes);
  drop(copied);
  if (copied == bytes || ended_) return copied;
  // Text that needs no decoding goes straight to the caller.
  const std::string_view raw(into + copied, read_raw(into + copied, bytes - copied));
  if (!undecided_ || is_ascii(raw)) return copied + raw.size();
  decode(std::string(raw));
  const std::size_t decoded = peek(bytes - copied).copy(into + copied, bytes - copied);
  drop(decoded);
  return copied + decoded;
}

std::string InputFile::read_all() {
  std::string text;
  for (std::string_view piece = peek(1); !piece.empty(); piece = peek(1)) {
    text += piece;
    drop(piece.size());
  }
  return text;
}

void InputFile::unread(std::string_view text) {
  const std::size_t room = std::min(taken_, text.size());
  taken_ -= room;
  ahead_.replace(taken_, room, text);
}

}  // namespace associon::storage
