#include "query/souffle/syntax/preprocess.hpp"

#include <absl/container/flat_hash_set.h>
#include <absl/strings/str_replace.h>
#include <fmt/core.h>
#include <re2/re2.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <system_error>

#include "query/souffle/syntax/macros.hpp"
#include "query/souffle/syntax/scan.hpp"
#include "query/souffle/syntax/source_file.hpp"

namespace associon::query::souffle {
namespace {

namespace fs = std::filesystem;

constexpr unsigned kMaxIncludeDepth = 100;

// As the grammar and the line markers read it.
std::string in_quotes(const std::string& text) {
  return '"' + absl::StrReplaceAll(text, {{"\\", "\\\\"}, {"\"", "\\\""}, {"\n", "\\n"}}) + '"';
}

// The marked text in a file that `-o` wrote; nothing for another file.
std::optional<std::string_view> text_of_executable(std::string_view text) {
  if (!text.starts_with(kExecutableStart)) return std::nullopt;
  std::size_t start = 0;
  std::from_chars(text.data() + kExecutableStart.size(), text.data() + text.size(), start);
  return text.substr(std::min(start, text.size()));
}

class Splicer {
 public:
  Splicer(const SouffleOptions& options, const storage::Guard& guard) : options_(options), guard_(guard) {}

  void splice(const fs::path& file, unsigned depth) {
    std::string text = read_file(file, guard_);
    if (const auto marked = text_of_executable(text)) return splice_text(file.string(), *marked, true, depth);
    const bool forbidden = options_.preprocessor && options_.preprocessor->empty();
    const bool wanted =
        !forbidden && ((depth == 0 && (options_.preprocessor || !options_.macros.empty())) || needs_preprocessor(text));
    if (wanted) text = run_preprocessor(file, options_, guard_);
    splice_text(file.string(), text, wanted || forbidden, depth);
  }

  void splice_text(const std::string& name, std::string_view text, bool marked, unsigned depth) {
    Cursor cursor{name};
    mark(cursor);
    for (std::size_t at = 0; at < text.size(); at = std::max(cursor.copied, after_piece(text, at))) {
      if (text[at] == '#' && marked && (at == 0 || text[at - 1] == '\n')) take_line_marker(text, at, cursor);
      if (text[at] != '.') continue;
      take_include(text, at, cursor, depth);
      if (!take_once(text, at, cursor)) return;
    }
    copy(text, text.size(), cursor);
  }

  Source finish(const std::string& name) && {
    source_.name = name;
    std::map<std::string, std::string> pragmas = options_.pragmas;
    if (options_.word_size != 0) pragmas["word-size"] = std::to_string(options_.word_size);
    if (!pragmas.empty()) {
      source_.text += '\n';
      mark({"the options"});
    }
    for (const auto& [key, value] : pragmas)
      source_.text += fmt::format(".pragma {} {}\n", in_quotes(key), in_quotes(value));
    return std::move(source_);
  }

 private:
  // How far one file has been copied.
  struct Cursor {
    std::string name;
    std::uint32_t line = 1;
    std::size_t copied = 0;
  };

  void take_line_marker(std::string_view text, std::size_t at, Cursor& cursor) {
    static const RE2 kMarker(R"re(#(?:line)? +(\d+)(?: +"((?:[^"\\]|\\.)*)")?)re", RE2::Latin1);
    static const RE2 kEscape(R"(\\(.))", RE2::Latin1);
    copy(text, at, cursor);
    cursor.copied = std::min(text.find('\n', at), text.size() - 1) + 1;
    re2::StringPiece line(text.data() + at, cursor.copied - at);
    std::string name;
    if (!RE2::Consume(&line, kMarker, &cursor.line, &name)) {
      // A preprocessor passes these on. Anything else is left for the grammar to refuse.
      static const RE2 kPassedOn(R"(# *(pragma|ident))", RE2::Latin1);
      if (RE2::Consume(&line, kPassedOn)) {
        ++cursor.line;
      } else {
        cursor.copied = at;
      }
    }
    RE2::GlobalReplace(&name, kEscape, "\\1");
    if (!name.empty()) cursor.name = fs::path(name).lexically_normal().string();
    mark(cursor);
  }

  void take_include(std::string_view text, std::size_t at, Cursor& cursor, unsigned depth) {
    constexpr std::string_view kKeyword = ".include";
    if (!text.substr(at).starts_with(kKeyword)) return;
    const std::size_t quote = std::min(text.find_first_not_of(" \t\r\n", at + kKeyword.size()), text.size());
    const std::size_t end = after_string(text, quote);
    if (end == quote || end == std::string_view::npos) return;
    copy(text, at, cursor);
    const std::string where = fmt::format("{}:{}", cursor.name, cursor.line);
    if (depth == kMaxIncludeDepth)
      refuse_source(where + ": includes nest too deeply", "put .once in a file that includes itself");

    const fs::path wanted(text.substr(quote + 1, end - quote - 2));
    fs::path file = fs::path(cursor.name).parent_path() / wanted;
    std::error_code ignored;
    for (const fs::path& folder : options_.include_folders) {
      if (!fs::exists(file, ignored)) file = folder / wanted;
    }
    if (!fs::exists(file, ignored)) file = wanted;
    if (!fs::exists(file, ignored))
      refuse_source(fmt::format("{}: cannot find the included file {}", where, wanted.string()));
    source_.text += '\n';
    splice(file, depth + 1);
    source_.text += '\n';
    cursor.line += std::count(text.begin() + at, text.begin() + end, '\n');
    cursor.copied = end;
    mark(cursor);
  }

  // False if the rest of the file is left out.
  bool take_once(std::string_view text, std::size_t at, Cursor& cursor) {
    constexpr std::string_view kKeyword = ".once";
    if (!text.substr(at).starts_with(kKeyword) || at < cursor.copied) return true;
    const std::size_t end = at + kKeyword.size();
    if (end < text.size() && std::string_view(" \t\r\n/").find(text[end]) == std::string_view::npos) return true;
    copy(text, at, cursor);
    cursor.copied = end;
    std::error_code ignored;
    return entered_.insert(fmt::format("{}:{}", fs::weakly_canonical(cursor.name, ignored).string(), cursor.line))
        .second;
  }

  void copy(std::string_view text, std::size_t end, Cursor& cursor) {
    const std::string_view piece = text.substr(cursor.copied, end - cursor.copied);
    if (source_.text.size() + piece.size() > kMaxText) fail_to("include", cursor.name, EFBIG);
    source_.text += piece;
    cursor.line += std::ranges::count(piece, '\n');
    cursor.copied = end;
  }

  void mark(const Cursor& cursor) {
    const auto offset = static_cast<std::uint32_t>(source_.text.size());
    if (!source_.origins.empty() && source_.origins.back().offset == offset) source_.origins.pop_back();
    source_.origins.push_back({offset, cursor.name, cursor.line});
  }

  const SouffleOptions& options_;
  const storage::Guard& guard_;
  Source source_;
  absl::flat_hash_set<std::string> entered_;  // the places of the `.once` that have been passed
};

}  // namespace

Source preprocess(const fs::path& file, const SouffleOptions& options, const storage::Guard& guard) {
  Splicer splicer(options, guard);
  splicer.splice(file, 0);
  return std::move(splicer).finish(file.string());
}

std::string marked_text(const Source& source) {
  std::string text;
  for (auto origin = source.origins.begin(); origin != source.origins.end(); ++origin) {
    const std::size_t end = origin + 1 != source.origins.end() ? origin[1].offset : source.text.size();
    if (!text.empty() && !text.ends_with('\n')) text += '\n';
    text += fmt::format("#line {} {}\n", origin->line, in_quotes(origin->name));
    text.append(source.text, origin->offset, end - origin->offset);
  }
  return text;
}

Source unmarked_source(const std::string& name, std::string_view marked, const SouffleOptions& options) {
  const storage::Guard guard;
  Splicer splicer(options, guard);
  splicer.splice_text(name, marked, true, 0);
  return std::move(splicer).finish(name);
}

}  // namespace associon::query::souffle
