#include "shell/display/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <vector>

#include "shell/display/terminal.hpp"
#include "shell/display/width.hpp"

namespace associon::shell {
namespace {

constexpr std::size_t kRowsShown = 40;  // half from the start, half from the end
constexpr std::size_t kNarrowest = 8;   // columns are hidden rather than squeezed below this
constexpr std::size_t kFrame = 3;       // a bar and two spaces for each column
constexpr std::size_t kPiece = 1 << 16;

struct Cell {
  std::string text;
  bool is_number = false;
};

Cell cell_of(const Value& value) {
  const Value::Kind kind = value.kind();
  if (kind == Value::Kind::Name) return {escaped(value.name())};
  return {escaped(value.text()), kind == Value::Kind::Integer || kind == Value::Kind::Real};
}

class Table {
 public:
  Table(const Rows& rows, const TableStyle& style)
      : rows_(rows), style_(style), shown_(style.width ? std::min(rows.size(), kRowsShown) : rows.size()) {
    measure();
    if (style.width) fit(*style.width);
  }

  void draw(const std::function<bool(std::string_view)>& sink) const {
    std::string out = border("┌", "┬", "┐");
    out += line([&](std::size_t column) { return Cell{escaped(rows_.columns()[column])}; }, Style::Bold);
    if (shown_ > 0) out += border("├", "┼", "┤");
    for (std::size_t i = 0; i < shown_; ++i) {
      if (is_cut() && i == shown_ / 2) out += line([](std::size_t) { return Cell{"⋮"}; }, Style::Dim);
      out += line([&](std::size_t column) { return cell_at(i, column); }, std::nullopt);
      if (out.size() < kPiece) continue;
      if (!sink(out)) return;
      out.clear();
    }
    sink(out + border("└", "┴", "┘") + footer());
  }

 private:
  bool is_cut() const { return shown_ < rows_.size(); }
  bool hides_columns() const { return widths_.size() < rows_.columns().size(); }

  Cell cell_at(std::size_t shown, std::size_t column) const {
    return cell_of(rows_.at(shown < shown_ / 2 ? shown : rows_.size() - (shown_ - shown), column));
  }

  void measure() {
    for (const std::string& name : rows_.columns()) widths_.push_back(display_width(escaped(name)));
    for (std::size_t i = 0; i < shown_; ++i) {
      for (std::size_t column = 0; column < widths_.size(); ++column) {
        widths_[column] = std::max(widths_[column], display_width(cell_at(i, column).text));
      }
    }
  }

  // Of the table, if no column were wider than `cap`.
  std::size_t total_width(std::size_t cap) const {
    std::size_t total = hides_columns() ? kFrame + 2 : 1;
    for (const std::size_t width : widths_) total += std::min(width, cap) + kFrame;
    return total;
  }

  void fit(std::size_t room) {
    while (widths_.size() > 1 && total_width(kNarrowest) > room) widths_.pop_back();
    std::size_t cap = room;
    while (cap > 1 && total_width(cap) > room) --cap;
    for (std::size_t& width : widths_) width = std::min(width, cap);
  }

  std::string dim(std::string_view text) const { return styled(text, Style::Dim, style_.colour); }

  std::string border(std::string_view left, std::string_view middle, std::string_view right) const {
    std::string out;
    for (const std::size_t width : widths_) out.append(out.empty() ? left : middle).append(repeated("─", width + 2));
    if (hides_columns()) out.append(middle).append("───");
    return dim(out.append(right)) + "\n";
  }

  std::string line(const std::function<Cell(std::size_t)>& cells, std::optional<Style> style) const {
    const std::string bar = dim("│");
    std::string out = bar;
    for (std::size_t column = 0; column < widths_.size(); ++column) {
      const Cell cell = cells(column);
      std::string text = clipped(cell.text, widths_[column]);
      const std::string padding(widths_[column] - display_width(text), ' ');
      if (style || cell.is_number) text = styled(text, style.value_or(Style::Cyan), style_.colour);
      out += fmt::format(" {}{} {}", cell.is_number ? padding : text, cell.is_number ? text : padding, bar);
    }
    if (hides_columns()) out += dim(" … │");
    return out + "\n";
  }

  std::string footer() const {
    std::string out = counted(rows_.size(), "row");
    if (is_cut()) out += fmt::format(" ({} shown)", shown_);
    if (hides_columns())
      out += fmt::format(", {} ({} shown)", counted(rows_.columns().size(), "column"), widths_.size());
    if (is_cut() || hides_columns()) out += "; .mode tsv shows all";
    return dim(style_.width ? clipped(out, *style_.width) : out) + "\n";
  }

  const Rows& rows_;
  const TableStyle& style_;
  std::size_t shown_;
  std::vector<std::size_t> widths_;  // of the columns that are shown, which are the first
};

}  // namespace

void draw_table(const Rows& rows, const TableStyle& style, const std::function<bool(std::string_view)>& sink) {
  Table(rows, style).draw(sink);
}

}  // namespace associon::shell
