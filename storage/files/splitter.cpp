#include "storage/files/splitter.hpp"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <algorithm>
#include <bit>

#include "storage/files/chunks.hpp"

namespace associon::storage {
namespace {

// So many lines of the rows' width after a quote show it to be stray, wherever the next quote may be.
constexpr std::size_t kLinesOfStrayQuote = 16;

// The first byte that is one of the two given, CR or LF.
const char* find_stop(const char* at, char one, char other) {
#ifdef __SSE2__
  for (;; at += sizeof(__m128i)) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(at));
    const auto equal = [&](char c) { return _mm_cmpeq_epi8(bytes, _mm_set1_epi8(c)); };
    const unsigned found =
        _mm_movemask_epi8(_mm_or_si128(_mm_or_si128(equal(one), equal(other)), _mm_or_si128(equal('\r'), equal('\n'))));
    if (found != 0) return at + std::countr_zero(found);
  }
#else
  while (*at != one && *at != other && *at != '\r' && *at != '\n') ++at;
  return at;
#endif
}

bool is_padding(char c, const Dialect& dialect) {
  return dialect.runs ? c == ' ' || c == '\t' : dialect.trim && c == ' ';
}

// The quote that closes the one at the front of `text`.
std::size_t closing_quote(std::string_view text) {
  std::size_t quote = text.find('"', 1);
  while (quote != std::string_view::npos && text.substr(quote + 1).starts_with('"')) quote = text.find('"', quote + 2);
  return quote;
}

bool cell_starts_after(std::string_view before, const Dialect& dialect) {
  if (dialect.runs && !before.empty() && is_padding(before.back(), dialect)) return true;
  while (!before.empty() && is_padding(before.back(), dialect)) before.remove_suffix(1);
  return before.empty() || before.back() == '\n' || (before.back() == '\r' && dialect.lone_cr) ||
         before.ends_with(dialect.delimiter);
}

bool cell_ends_before(std::string_view after, const Dialect& dialect) {
  if (dialect.runs && !after.empty() && is_padding(after.front(), dialect)) return true;
  while (!after.empty() && is_padding(after.front(), dialect)) after.remove_prefix(1);
  return after.empty() || after.front() == '\n' || after.starts_with(dialect.delimiter) ||
         (after.front() == '\r' && (dialect.lone_cr || after.size() == 1 || after[1] == '\n'));
}

std::size_t cells_in(std::string_view line, const std::string& delimiter) {
  std::size_t cells = 1;
  for (std::size_t at = line.find(delimiter); at != std::string_view::npos;
       at = line.find(delimiter, at + delimiter.size()))
    ++cells;
  return cells;
}

// Whether the quote at `open` would join whole rows, up to `close` or, without one, for some way.
bool is_stray(std::string_view text, std::size_t open, std::size_t close, const Dialect& dialect) {
  if (dialect.quotes != Dialect::Quotes::Optional || dialect.runs || dialect.width < 2) return false;
  if (text.substr(open, close - open).find_first_of("\r\n") == std::string_view::npos) return false;
  // An export has to put these cells in quotes, whatever lines they hold.
  const std::string_view cell = text.substr(open + 1);
  const bool starts_line = open == 0 || text[open - 1] == '\n';
  if (cell.starts_with(R"("")") ||
      (starts_line && (cell.starts_with('#') || cell.starts_with('%') || cell.starts_with(kUtf8Mark))))
    return false;
  std::size_t rows = 0;
  for (std::size_t at = text.find_last_of("\r\n", open) + 1; at <= close && rows < kLinesOfStrayQuote;) {
    if (at >= text.size()) return false;
    const std::string_view line = text.substr(at, text.find_first_of("\r\n", at) - at);
    if (!line.empty() && cells_in(line, dialect.delimiter) != dialect.width) return false;
    rows += line.empty() ? 0 : 1;
    at += line.size() + 1;
  }
  return true;
}

}  // namespace

// Hops from quote to quote, taking each as the Splitter will.
std::size_t whole_rows(std::string_view text, const Dialect& dialect) {
  text = text.substr(0, whole_lines(text, dialect.lone_cr));
  if (dialect.quotes == Dialect::Quotes::None) return text.size();
  std::vector<std::pair<std::size_t, std::size_t>> quoted;
  for (std::size_t open = text.find('"'); open != std::string_view::npos; open = text.find('"', open + 1)) {
    if (!cell_starts_after(text.substr(0, open), dialect)) continue;
    const std::size_t length = closing_quote(text.substr(open));
    if (is_stray(text, open, length == std::string_view::npos ? std::string_view::npos : open + length, dialect))
      continue;
    if (length == std::string_view::npos) {
      // Back to the last line end that is outside quotes.
      std::size_t end = whole_lines(text.substr(0, open + 1), dialect.lone_cr);
      for (; !quoted.empty() && quoted.back().second >= end; quoted.pop_back()) {
        if (quoted.back().first < end) end = whole_lines(text.substr(0, quoted.back().first + 1), dialect.lone_cr);
      }
      return end;
    }
    if (!cell_ends_before(text.substr(open + length + 1), dialect)) continue;
    quoted.emplace_back(open, open + length);
    open += length;
  }
  return text.size();
}

bool unescape(std::string_view text, std::string& plain) {
  constexpr std::string_view kLetters = "tnr\\";
  plain.clear();
  for (std::size_t slash = text.find('\\'); slash != std::string_view::npos; slash = text.find('\\')) {
    const std::size_t letter = slash + 1 < text.size() ? kLetters.find(text[slash + 1]) : std::string_view::npos;
    if (letter == std::string_view::npos) return false;
    plain.append(text.substr(0, slash)).push_back("\t\n\r\\"[letter]);
    text.remove_prefix(slash + 2);
  }
  plain += text;
  return true;
}

inline const char* Splitter::cell_end(const char* from) const {
  const std::string& delimiter = dialect_.delimiter;
  for (;; ++from) {
    from = find_stop(from, delimiter.front(), dialect_.runs ? '\t' : '\n');
    if (at_line_end(from)) return from;
    if (*from != '\r' && (delimiter.size() == 1 || std::string_view(from, end_).starts_with(delimiter))) return from;
  }
}

// Brackets that do not balance on their line are ordinary characters.
const char* Splitter::bracketed_end(const char* end) const {
  std::ptrdiff_t depth = 0;
  for (const char *from = at_, *to = end;; from = to, to = cell_end(to + dialect_.delimiter.size())) {
    depth += std::count(from, to, '[') - std::count(from, to, ']');
    if (depth == 0) return to;
    if (depth < 0 || at_line_end(to)) return end;
  }
}

inline void Splitter::skip_padding() {
  for (; is_padding(*at_, dialect_); ++at_) trimmed_ = dialect_.trim;
}

bool Splitter::take_quoted() {
  const std::string_view rest(at_, end_);
  const std::size_t close = closing_quote(rest);
  if (close == std::string_view::npos || !cell_ends_before(rest.substr(close + 1), dialect_)) {
    if (fault_ == Fault::None) fault_ = close == std::string_view::npos ? Fault::UnclosedQuote : Fault::TextAfterQuote;
    return false;
  }
  std::string_view text = rest.substr(1, close - 1);
  if (find_stop(text.data(), '"', '"') != at_ + close) {
    if (is_stray({begin_, end_}, at_ - begin_, at_ - begin_ + close, dialect_)) {
      parted_ = true;
      return false;
    }
    const std::uint64_t lines = count_lines(text);
    joined_ = joined_ || (lines > 0 && dialect_.quotes == Dialect::Quotes::Optional &&
                          (dialect_.width == 1 || text.find(dialect_.delimiter) != std::string_view::npos));
    lines_ += lines;
    std::string& plain = unquoted_.emplace_front();
    for (std::size_t i = 0; i < text.size(); i += text[i] == '"' ? 2 : 1) plain += text[i];
    text = plain;
  }
  cells_.push_back({text, true});
  at_ += close + 1;
  return true;
}

inline void Splitter::take_plain() {
  const char* end = cell_end(at_);
  if (dialect_.brackets) end = bracketed_end(end);
  while (dialect_.trim && end > at_ && end[-1] == ' ') --end;
  cells_.emplace_back().text = {at_, end};
  at_ = end;
}

const std::vector<Cell>& Splitter::next() {
  cells_.clear();
  unquoted_.clear();
  trimmed_ = joined_ = parted_ = false;
  fault_ = Fault::None;
  const bool padded = dialect_.trim || dialect_.runs;
  for (;;) {
    if (padded) skip_padding();
    if (*at_ != '"' || dialect_.quotes == Dialect::Quotes::None || !take_quoted()) take_plain();
    if (padded) skip_padding();
    if (at_line_end(at_)) break;
    if (!dialect_.runs) at_ += dialect_.delimiter.size();
  }
  at_ += *at_ == '\r' && at_[1] == '\n' ? 2 : 1;
  ++lines_;
  return cells_;
}

bool Splitter::blank() const {
  return std::ranges::all_of(cells_, [](const Cell& cell) {
    return !cell.quoted && cell.text.find_first_not_of(' ') == std::string_view::npos;
  });
}

}  // namespace associon::storage
