#include "storage/files/json_path.hpp"

#include <absl/functional/function_ref.h>
#include <fmt/core.h>

#include <algorithm>

#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/json_rows.hpp"
#include "storage/files/json_value.hpp"

namespace associon::storage {
namespace {

// What is left of a path after this step, if it starts with that. A key may itself have dots.
std::optional<std::string_view> after_step(std::string_view path, std::string_view step) {
  if (!path.starts_with(step) || (path.size() > step.size() && path[step.size()] != '.')) return std::nullopt;
  return path.substr(std::min(step.size() + 1, path.size()));
}

class PathWalker {
 public:
  PathWalker(const Reading& reading, std::string_view text, std::uint64_t lines)
      : reading_(reading), text_(text), lines_(lines) {}

  std::string run() {
    std::string_view path = reading_.options.path;
    if (path == "$" || path.starts_with("$.")) path.remove_prefix(1);
    if (path.starts_with('.')) path.remove_prefix(1);
    for (std::size_t at = skip_json_space(text_, 0); at < text_.size();) {
      const std::string_view document = value_at(at);
      walk(document, path);
      at = skip_json_space(text_, at + document.size());
    }
    if (lack_ && !found_) throw data_error(lack_->message, lack_->hint, line_of(lack_->at));
    if (lack_) reading_.warn(lack_->message + " here, so this part gave no rows", {}, line_of(lack_->at));
    return std::move(rows_);
  }

 private:
  struct Lack {
    std::size_t at;
    std::string message;
    std::string hint;
  };

  std::size_t offset_of(std::string_view part) const { return part.data() - text_.data(); }
  std::uint64_t line_of(std::size_t at) const { return lines_ + count_lines(text_.substr(0, at)) + 1; }

  [[noreturn]] void refuse(std::size_t at) const {
    if (at >= text_.size()) throw data_error("the document is not closed; the file may be cut short", {}, line_of(at));
    throw data_error(fmt::format("the document is not valid JSON at {}", excerpt(text_.substr(at, 64))), {},
                     line_of(at));
  }

  std::string_view value_at(std::size_t at) const {
    if (at >= text_.size() || std::string_view(",:]}").find(text_[at]) != std::string_view::npos) refuse(at);
    const std::size_t end = json_value_end(text_, at);
    if (end == std::string_view::npos) refuse(text_.size());
    return text_.substr(at, end - at);
  }

  // The key is in its quotes, and empty for an element of an array.
  void for_each_member(std::string_view value,
                       absl::FunctionRef<void(std::string_view key, std::string_view member)> visit) const {
    const std::size_t close = offset_of(value) + value.size() - 1;
    if (text_[close] != (value.front() == '{' ? '}' : ']')) refuse(close);
    const auto after = [&](std::string_view part) { return skip_json_space(text_, offset_of(part) + part.size()); };
    const auto pass = [&](std::size_t at, char mark) {
      if (at >= close || text_[at] != mark) refuse(at);
      return skip_json_space(text_, at + 1);
    };
    std::size_t at = after(value.substr(0, 1));
    if (at == close) return;
    for (;; at = pass(at, ',')) {
      reading_.guard.check();
      std::string_view key;
      if (value.front() == '{') {
        if (text_[at] != '"') refuse(at);
        key = value_at(at);
        at = pass(after(key), ':');
      }
      const std::string_view member = value_at(at);
      visit(key, member);
      at = after(member);
      if (at == close) return;
    }
  }

  std::string unquoted(std::string_view key) try {
    if (key.find('\\') == std::string_view::npos) return std::string(key.substr(1, key.size() - 2));
    json::value value;
    opener_.open(key).next(value);
    return std::string(value.get_string().value());
  } catch (const simdjson::simdjson_error&) {
    refuse(offset_of(key));
  }

  void walk(std::string_view value, std::string_view path) {
    if (value.front() != '{' && value.front() != '[') {
      return note_lack(value, fmt::format("--path meets {}, which is no array and no object", excerpt(value)), {});
    }
    if (path.empty()) return take(value);
    const std::string_view step = path.substr(0, path.find('.'));
    const bool is_index = !step.empty() && step.find_first_not_of("0123456789") == std::string_view::npos;
    std::vector<std::string> keys;
    std::size_t count = 0;
    bool met = false;
    for_each_member(value, [&](std::string_view key, std::string_view member) {
      const std::size_t index = count++;
      if (key.empty() && !is_index) {
        if (member.front() != '{') return;
        met = true;
        return walk(member, path);
      }
      if (const auto rest = after_step(path, key.empty() ? std::to_string(index) : keys.emplace_back(unquoted(key)))) {
        met = true;
        walk(member, *rest);
      }
    });
    if (met) return;
    note_lack(value, fmt::format("--path finds no {}", excerpt(step)),
              keys.empty() ? "the elements of an array count from 0" : "the keys at that place are " + excerpts(keys));
  }

  void note_lack(std::string_view value, std::string message, std::string hint) {
    if (!lack_) lack_ = Lack{offset_of(value), std::move(message), std::move(hint)};
  }

  void take(std::string_view value) {
    found_ = true;
    if (value.front() == '[') return copy(value);
    const char* gap = "[";
    rows_ += '[';
    for_each_member(value, [&](std::string_view key, std::string_view member) {
      rows_ += std::exchange(gap, ",[");
      copy(key);
      rows_ += ',';
      copy(member);
      rows_ += ']';
    });
    rows_ += ']';
  }

  void copy(std::string_view part) {
    rows_.append(count_lines(text_.substr(copied_, offset_of(part) - copied_)), '\n').append(part);
    copied_ = offset_of(part) + part.size();
  }

  const Reading& reading_;
  std::string_view text_;
  std::uint64_t lines_;
  JsonRowOpener opener_;
  std::string rows_;
  std::size_t copied_ = 0;  // rows_ has as many lines as the text up to here
  bool found_ = false;
  std::optional<Lack> lack_;  // the first
};

}  // namespace

std::string json_at_path(const Reading& reading, std::string_view text, std::uint64_t lines) {
  require_utf8(text, lines);
  return PathWalker(reading, text, lines).run();
}

}  // namespace associon::storage
