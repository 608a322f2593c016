#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "matcher/inspect/boxes.hpp"

namespace associon::matcher {
namespace {

using Grid = std::vector<std::vector<std::string>>;

// The columns that a text fills, found from the padding that fmt gives it.
std::size_t width_of(const std::string& text) {
  const std::size_t room = text.size() + 1;
  return room - (fmt::formatted_size("{:{}}", text, room) - text.size());
}

std::string grid_text(const Grid& grid) {
  std::vector<std::size_t> widths(grid[0].size(), 1);
  for (const auto& row : grid) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i]));
  }
  std::string out;
  for (const auto& row : grid) {
    for (std::size_t i = 0; i + 1 < row.size(); ++i) out += fmt::format("{:{}} │ ", row[i], widths[i]);
    out += row.back() + "\n";
  }
  return out;
}

std::string content_text(const BindingSpace::Slot& slot, const BindingSpace::Content& content) {
  if (slot.is == BindingSpace::Slot::Is::Condition) return content.satisfied ? "true" : "false";
  const std::uint64_t more = content.count - std::min<std::uint64_t>(content.count, content.labels.size());
  return fmt::format("{}{{{}{}}}", slot.is == BindingSpace::Slot::Is::Absence ? "non " : "",
                     fmt::join(content.labels, ", "), more > 0 ? fmt::format(", +{}", more) : "");
}

std::string box_text(const BindingSpace& space, const BindingSpace::Box& box) {
  std::vector<std::string> slots;
  slots.reserve(box.slots.size());
  for (std::size_t i = 0; i < box.slots.size(); ++i) slots.push_back(content_text(space.slots[i], box.slots[i]));
  return fmt::format("<{}>{}", fmt::join(slots, ", "), box.full ? " full" : "");
}

std::string coordinate(const BindingSpace::Axis& axis, std::size_t i) { return axis.unknown + " = " + axis.values[i]; }

// The first axis runs across and the second down.
Grid as_plane(const BindingSpace& space) {
  const BindingSpace::Axis& across = space.axes[0];
  const BindingSpace::Axis& down = space.axes[1];
  Grid grid(down.values.size() + 1, std::vector<std::string>(across.values.size() + 1));
  for (std::size_t i = 0; i < across.values.size(); ++i) grid[0][i + 1] = coordinate(across, i);
  for (std::size_t i = 0; i < down.values.size(); ++i) grid[i + 1][0] = coordinate(down, i);
  for (const BindingSpace::Box& box : space.boxes) grid[box.at[1] + 1][box.at[0] + 1] = box_text(space, box);
  return grid;
}

Grid as_list(const BindingSpace& space) {
  Grid grid;
  for (const BindingSpace::Box& box : space.boxes) {
    auto& row = grid.emplace_back();
    for (std::size_t axis = 0; axis < box.at.size(); ++axis) row.push_back(coordinate(space.axes[axis], box.at[axis]));
    row.push_back(box_text(space, box));
  }
  return grid;
}

}  // namespace

std::string to_text(const BindingSpace& space) {
  std::string out = space.text + "\n";
  for (std::size_t i = 0; i < space.slots.size(); ++i) out += fmt::format("slot {}: {}\n", i + 1, space.slots[i].text);
  for (const BindingSpace::Axis& axis : space.axes) {
    out += fmt::format("axis {}: {} value{}{}\n", axis.unknown, axis.size, axis.size == 1 ? "" : "s",
                       axis.values.size() < axis.size ? fmt::format(", {} shown", axis.values.size()) : "");
  }
  if (!space.boxes.empty()) out += grid_text(space.axes.size() == 2 ? as_plane(space) : as_list(space));
  return out + fmt::format("{} full box{}\n", space.full, space.full == 1 ? "" : "es");
}

}  // namespace associon::matcher
