#pragma once

#include <associon/associon.hpp>
#include <cstddef>
#include <functional>
#include <optional>
#include <string_view>

namespace associon::shell {

struct TableStyle {
  // Of the terminal. With one, wide cells and long results are cut; without, everything is shown.
  std::optional<std::size_t> width;
  bool colour = false;
};

// Draws rows that have at least one column, and hands over the text in pieces until `sink` returns false.
void draw_table(const Rows& rows, const TableStyle& style, const std::function<bool(std::string_view)>& sink);

}  // namespace associon::shell
