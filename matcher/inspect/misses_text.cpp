#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "matcher/inspect/misses.hpp"

namespace associon::matcher {
namespace {

std::string near_box_text(const NearMisses::Box& box) {
  constexpr std::array<std::string_view, 7> kStates{"ok", "EMPTY", "ok", "BLOCKED", "ok", "FALSE", "-"};
  std::vector<std::string> binding;
  for (const auto& [unknown, value] : box.binding) binding.push_back(fmt::format("{} = {}", unknown, value));
  std::string out = fmt::format("  box{}{}\n", binding.empty() ? "" : " ", fmt::join(binding, ", "));
  for (const NearMisses::Slot& slot : box.slots) {
    out += fmt::format("    {:8}{}{}{}\n", kStates[static_cast<std::size_t>(slot.is)], slot.text,
                       slot.blocker.empty() ? "" : "  by ", slot.blocker);
  }
  return out;
}

}  // namespace

std::string to_text(const NearMisses& misses) {
  if (misses.holds) return misses.goal + " holds\n";
  if (misses.rules.empty()) return misses.goal + " is not stored, and no rule derives such an associon\n";
  std::string out = misses.goal + " is neither stored nor derived\n";
  for (const NearMisses::Rule& rule : misses.rules) {
    out += fmt::format("rule {}: {}\n", rule.name, rule.text);
    if (!rule.remark.empty()) out += fmt::format("  {}\n", rule.remark);
    for (const NearMisses::Box& box : rule.nearest) out += near_box_text(box);
    if (rule.left_out != 0) out += fmt::format("  and {} more box{}\n", rule.left_out, rule.left_out == 1 ? "" : "es");
  }
  return out;
}

}  // namespace associon::matcher
