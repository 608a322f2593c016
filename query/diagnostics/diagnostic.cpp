#include "query/diagnostics/diagnostic.hpp"

#include <algorithm>

namespace associon::query {
namespace {

// Of a long line, this many bytes are shown on each side of the start of the place.
constexpr std::size_t kContext = 100;

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }

void set_line(Diagnostic& diagnostic, const Source& source, std::size_t offset) {
  const auto after = std::ranges::upper_bound(source.origins, offset, {}, &Source::Origin::offset);
  const Source::Origin whole{0, source.name, source.first_line};
  const Source::Origin& origin = after == source.origins.begin() ? whole : after[-1];
  diagnostic.file = origin.name;
  diagnostic.line = origin.line + std::count(source.text.data() + origin.offset, source.text.data() + offset, '\n');
}

void set_excerpt(Diagnostic& diagnostic, std::string_view line, std::size_t begin, std::size_t length) {
  std::size_t from = begin > kContext ? begin - kContext : 0;
  std::size_t to = std::min(line.size(), begin + kContext);
  while (from < begin && continues_character(line[from])) ++from;
  while (to > begin && to < line.size() && continues_character(line[to])) --to;
  diagnostic.excerpt = from > 0 ? "…" : "";
  diagnostic.mark_begin = diagnostic.excerpt.size() + begin - from;
  diagnostic.mark_end = diagnostic.mark_begin + std::min(length, to - begin);
  diagnostic.excerpt += line.substr(from, to - from);
  if (to < line.size()) diagnostic.excerpt += "…";
}

void locate(Diagnostic& diagnostic, Place place, const Sources& sources) {
  if (!place.known()) return;
  const Source& source = sources.at(place.source);
  const std::string_view text = source.text;
  std::size_t offset = std::min<std::size_t>(place.begin, text.size());
  // The end of a text is shown at the end of its last line.
  if (offset == text.size() && text.ends_with('\n')) --offset;
  set_line(diagnostic, source, offset);

  const std::size_t start = text.substr(0, offset).rfind('\n') + 1;
  std::string_view line = text.substr(start, text.find('\n', offset) - start);
  if (line.ends_with('\r')) line.remove_suffix(1);
  const std::string_view before = line.substr(0, offset - start);
  diagnostic.column = 1 + before.size() - std::ranges::count_if(before, continues_character);
  set_excerpt(diagnostic, line, before.size(), place.end > offset ? place.end - offset : 0);
}

Diagnostic::Cause cause_of(storage::Fault fault) {
  switch (fault) {
    case storage::Fault::Data:
      return Diagnostic::Cause::Data;
    case storage::Fault::Database:
      return Diagnostic::Cause::Database;
    case storage::Fault::Limit:
      return Diagnostic::Cause::Limit;
    case storage::Fault::Interrupted:
      return Diagnostic::Cause::Interrupted;
    default:
      return Diagnostic::Cause::Program;
  }
}

}  // namespace

Diagnostic to_diagnostic(const Report& report, const Sources& sources) {
  const auto level = report.level == Report::Level::Error ? Diagnostic::Level::Error : Diagnostic::Level::Warning;
  Diagnostic diagnostic{.level = level, .message = report.message, .hint = report.hint};
  locate(diagnostic, report.place, sources);
  return diagnostic;
}

Diagnostic to_diagnostic(const storage::Error& error, const Sources& sources) {
  Diagnostic diagnostic{.cause = cause_of(error.fault),
                        .message = error.what(),
                        .hint = error.hint,
                        .file = error.file,
                        .line = error.line};
  if (error.file.empty()) locate(diagnostic, error.place, sources);
  return diagnostic;
}

}  // namespace associon::query
