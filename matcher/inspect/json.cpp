#include <fmt/format.h>
#include <fmt/ranges.h>

#include <initializer_list>

#include "matcher/inspect/boxes.hpp"
#include "matcher/inspect/misses.hpp"
#include "matcher/inspect/proof.hpp"
#include "storage/files/encoding.hpp"

namespace associon::matcher {
namespace {

std::string json(std::string_view text) {
  std::string out;
  storage::append_json_string(out, text);
  return out;
}

template <class Items, class Write>
std::string list(const Items& items, Write write, char open = '[', char close = ']') {
  std::string out(1, open);
  for (const auto& item : items) out.append(out.size() > 1 ? "," : "").append(write(item));
  return out += close;
}

std::string strings(const std::vector<std::string>& texts) { return list(texts, json); }

template <class Enum>
std::string word(std::initializer_list<std::string_view> words, Enum value) {
  return json(words.begin()[static_cast<std::size_t>(value)]);
}

std::string optional(std::string_view key, const std::string& text) {
  return text.empty() ? "" : fmt::format(R"(,"{}":{})", key, json(text));
}

std::string of_step(const Proof::Step& step) {
  return fmt::format(R"({{"kind":{},"text":{}{},"premises":[{}]}})",
                     word({"stored", "derived", "absent", "condition", "superseded", "omitted"}, step.is),
                     json(step.text), optional("rule", step.rule), fmt::join(step.premises, ","));
}

std::string of_near_slot(const NearMisses::Slot& slot) {
  return fmt::format(R"({{"state":{},"text":{}{}}})",
                     word({"filled", "empty", "clear", "blocked", "holds", "fails", "unreached"}, slot.is),
                     json(slot.text), optional("blocker", slot.blocker));
}

std::string of_near_box(const NearMisses::Box& box) {
  const auto of_value = [](const auto& entry) { return json(entry.first) + ":" + json(entry.second); };
  return fmt::format(R"({{"binding":{},"slots":{}}})", list(box.binding, of_value, '{', '}'),
                     list(box.slots, of_near_slot));
}

std::string of_rule(const NearMisses::Rule& rule) {
  return fmt::format(R"({{"rule":{},"text":{}{},"nearest":{}{}}})", json(rule.name), json(rule.text),
                     optional("remark", rule.remark), list(rule.nearest, of_near_box),
                     rule.left_out == 0 ? "" : fmt::format(R"(,"left_out":{})", rule.left_out));
}

std::string of_axis(const BindingSpace::Axis& axis) {
  return fmt::format(R"({{"unknown":{},"size":{},"values":{}}})", json(axis.unknown), axis.size, strings(axis.values));
}

std::string of_slot(const BindingSpace::Slot& slot) {
  return fmt::format(R"({{"kind":{},"text":{}}})", word({"term", "absence", "condition"}, slot.is), json(slot.text));
}

std::string of_content(const BindingSpace::Content& content) {
  return fmt::format(R"({{"satisfied":{},"count":{},"associons":{}}})", content.satisfied, content.count,
                     strings(content.associons));
}

std::string of_box(const BindingSpace::Box& box) {
  return fmt::format(R"({{"at":[{}],"full":{},"slots":{}}})", fmt::join(box.at, ","), box.full,
                     list(box.slots, of_content));
}

}  // namespace

std::string to_json(const Proof& proof) {
  return fmt::format("{{\"holds\":{},\"steps\":{}}}\n", !proof.steps.empty(), list(proof.steps, of_step));
}

std::string to_json(const NearMisses& misses) {
  return fmt::format("{{\"goal\":{},\"holds\":{},\"rules\":{}}}\n", json(misses.goal), misses.holds,
                     list(misses.rules, of_rule));
}

std::string to_json(const BindingSpace& space) {
  return fmt::format("{{\"text\":{},\"axes\":{},\"slots\":{},\"full\":{},\"boxes\":{}}}\n", json(space.text),
                     list(space.axes, of_axis), list(space.slots, of_slot), space.full, list(space.boxes, of_box));
}

}  // namespace associon::matcher
