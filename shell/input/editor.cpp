#include "shell/input/editor.hpp"

#include <histedit.h>
#include <langinfo.h>

#include <algorithm>
#include <clocale>
#include <cstdio>
#include <cstdlib>

#include "shell/display/terminal.hpp"
#include "shell/display/width.hpp"

namespace associon::shell {
namespace {

constexpr std::size_t kMostListed = 200;
constexpr std::string_view kBlanks = " \t\r\n";

// Programs are UTF-8 whatever the locale says, and libedit drops what its locale cannot decode.
void use_utf8() {
  std::setlocale(LC_CTYPE, "");
  if (std::string_view(nl_langinfo(CODESET)) != "UTF-8") std::setlocale(LC_CTYPE, "C.UTF-8");
}

int count_characters(std::string_view text) {
  return static_cast<int>(text.size()) - static_cast<int>(std::ranges::count_if(text, continues_character));
}

// Of sorted words, in whole characters.
std::string common_prefix(const std::vector<std::string>& words) {
  const std::string& first = words.front();
  auto end = std::ranges::mismatch(first, words.back()).in1;
  while (end != first.begin() && end != first.end() && continues_character(*end)) --end;
  return {first.begin(), end};
}

std::string in_columns(const std::vector<std::string>& words, std::size_t room) {
  std::vector<std::string> shown;
  std::size_t width = 0;
  for (std::size_t i = 0; i < std::min(words.size(), kMostListed); ++i) {
    shown.push_back(escaped(words[i]));
    width = std::max(width, display_width(shown.back()) + 2);
  }
  const std::size_t across = std::max<std::size_t>(1, room / width);
  std::string out;
  for (std::size_t i = 0; i < shown.size(); ++i) {
    const bool ends_line = (i + 1) % across == 0 || i + 1 == shown.size();
    out += shown[i] + (ends_line ? "\n" : std::string(width - display_width(shown[i]), ' '));
  }
  if (shown.size() < words.size()) out += "and " + counted(words.size() - shown.size(), "other") + "\n";
  return out;
}

}  // namespace

Editor::Editor(Completer completer)
    : completer_(std::move(completer)), screen_(is_terminal(Stream::Output) ? stdout : stderr) {
  use_utf8();
  history_ = history_init();
  line_ = el_init("associon", stdin, screen_, stderr);
  if (history_ == nullptr || line_ == nullptr) throw std::bad_alloc();

  HistEvent event;
  history(history_, &event, H_SETSIZE, static_cast<int>(HistoryFile::kEntries));
  history(history_, &event, H_SETUNIQUE, 1);
  if (const std::string path = history_file_.loadable_path(); !path.empty())
    history(history_, &event, H_LOAD, path.c_str());

  el_set(line_, EL_CLIENTDATA, this);
  el_set(line_, EL_PROMPT, prompt_of);
  el_set(line_, EL_HIST, history, history_);
  el_set(line_, EL_SIGNAL, 1);
  bind_keys();
}

Editor::~Editor() {
  el_end(line_);
  history_end(history_);
  std::fflush(screen_);
}

void Editor::bind_keys() {
  el_set(line_, EL_EDITOR, "emacs");
  el_set(line_, EL_ADDFN, "complete", "Complete the word before the cursor", on_tab);
  const std::initializer_list<std::pair<const char*, const char*>> bindings{
      {"^I", "complete"},           {"^R", "em-inc-search-prev"}, {"^W", "ed-delete-prev-word"},
      {"\\e[1;5C", "em-next-word"}, {"\\e[1;5D", "ed-prev-word"}, {"\\e[3~", "ed-delete-next-char"},
      {"\\e[1~", "ed-move-to-beg"}, {"\\e[4~", "ed-move-to-end"}};
  for (const auto& [key, action] : bindings) el_set(line_, EL_BIND, key, action, nullptr);
  el_source(line_, nullptr);
}

std::optional<std::string> Editor::read_line(std::string prompt) {
  prompt_ = std::move(prompt);
  el_resize(line_);
  // Raw mode comes before the prompt, or what is typed in between would be echoed twice and Ctrl-D lost.
  el_set(line_, EL_PREP_TERM, 1);
  int size = 0;
  const char* text = el_gets(line_, &size);
  el_set(line_, EL_PREP_TERM, 0);
  if (text == nullptr) std::fputc('\n', screen_);
  std::fflush(screen_);
  if (text == nullptr) return std::nullopt;
  std::string line = text;
  if (line.ends_with('\n')) line.pop_back();
  return line;
}

void Editor::remember(std::string_view text) {
  const std::string entry(text.substr(0, text.find_last_not_of(kBlanks) + 1));
  if (entry.empty()) return;
  HistEvent event;
  history(history_, &event, H_ENTER, entry.c_str());
  history_file_.add(entry);
}

Editor& Editor::owner(editline* line) {
  void* editor = nullptr;
  el_get(line, EL_CLIENTDATA, &editor);
  return *static_cast<Editor*>(editor);
}

char* Editor::prompt_of(editline* line) { return owner(line).prompt_.data(); }

unsigned char Editor::on_tab(editline* line, int /*key*/) { return owner(line).complete(); }

unsigned char Editor::complete() {
  const LineInfo* info = el_line(line_);
  const std::string before(info->buffer, info->cursor);
  // Pasted text may be indented with tabs.
  if (before.find_first_not_of(kBlanks) == std::string::npos) {
    el_insertstr(line_, "  ");
    return CC_REFRESH;
  }
  const Completions found = completer_(before);
  if (found.words.empty()) return CC_REFRESH_BEEP;

  const std::string_view typed = std::string_view(before).substr(found.begin);
  const std::string prefix = common_prefix(found.words);
  if (found.words.size() > 1 && prefix.size() <= typed.size()) {
    const std::size_t room = terminal_width(screen_ == stdout ? Stream::Output : Stream::Error);
    std::fputs(("\n" + in_columns(found.words, room)).c_str(), screen_);
    return CC_REDISPLAY;
  }
  el_deletestr(line_, count_characters(typed));
  el_insertstr(line_, prefix.c_str());
  return CC_REFRESH;
}

}  // namespace associon::shell
