#include <absl/strings/str_replace.h>
#include <fmt/format.h>
#include <utf8proc.h>

#include <deque>

#include "matcher/inspect/proof.hpp"

namespace associon::matcher {
namespace {

using Is = Proof::Step::Is;

// A tree goes on at the margin from this depth, or a long chain would take quadratic space.
constexpr int kDeepest = 16;

std::string reason(const Proof::Step& step) {
  switch (step.is) {
    case Is::Stored:
      return "stored";
    case Is::Derived:
      return "by " + step.rule;
    case Is::Superseded:
      return "derived from associons that better ones have replaced";
    default:
      return "";
  }
}

class TreeWriter {
 public:
  explicit TreeWriter(const Proof& proof) : proof_(proof), shown_(proof.steps.size()) {}

  std::string write() {
    for (roots_.push_back(0); !roots_.empty(); roots_.pop_front()) {
      if (shown_[roots_.front()]) continue;
      if (!out_.empty()) out_ += '\n';
      write_step(roots_.front(), "", 0);
    }
    return std::move(out_);
  }

 private:
  void write_step(std::uint32_t number, const std::string& margin, int depth) {
    const Proof::Step& step = proof_.steps[number];
    out_ += step.text;
    if (!step.premises.empty() && shown_[number]) return end_line("shown above");
    if (!step.premises.empty() && depth >= kDeepest && step.is == Is::Derived) {
      roots_.push_back(number);
      return end_line("shown below");
    }
    shown_[number] = true;
    end_line(reason(step));
    for (std::size_t i = 0; i < step.premises.size(); ++i) {
      const bool last = i + 1 == step.premises.size();
      out_.append(margin).append(last ? "└─ " : "├─ ");
      write_step(step.premises[i], margin + (last ? "   " : "│  "), depth + 1);
    }
  }

  void end_line(const std::string& remark) { out_.append(remark.empty() ? "" : "  ").append(remark).append("\n"); }

  const Proof& proof_;
  std::vector<bool> shown_;
  std::deque<std::uint32_t> roots_;
  std::string out_;
};

}  // namespace

std::string to_text(const Proof& proof) {
  return proof.steps.empty() ? "it does not hold\n" : TreeWriter(proof).write();
}

// dot copies control characters and stray bytes into an SVG, which is then no XML, and it refuses long strings.
std::string graphviz_label(std::string_view text) {
  constexpr std::size_t kLongestLabel = 1000;
  std::string label = "\"";
  for (std::size_t characters = 0; !text.empty(); ++characters) {
    if (characters == kLongestLabel) return label + "…\"";
    utf8proc_int32_t code = 0;
    const utf8proc_ssize_t decoded = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                                      static_cast<utf8proc_ssize_t>(text.size()), &code);
    const std::string_view character = text.substr(0, std::max<utf8proc_ssize_t>(decoded, 1));
    text.remove_prefix(character.size());
    if (decoded <= 0) {
      label += fmt::format(R"(\\x{:02x})", static_cast<unsigned char>(character[0]));
    } else if (code != '\n' && (utf8proc_category(code) == UTF8PROC_CATEGORY_CC || code == 0xFFFE || code == 0xFFFF)) {
      label += fmt::format(R"(\\u{:04x})", code);
    } else {
      label +=
          absl::StrReplaceAll(std::string(character), {{"\\", "\\\\"}, {"\"", "\\\""}, {"&", "&amp;"}, {"\n", "\\n"}});
    }
  }
  return label + '"';
}

std::string to_graphviz(const Proof& proof) {
  std::string out = "digraph proof {\n  rankdir=BT;\n  node [shape=box];\n";
  for (std::size_t i = 0; i < proof.steps.size(); ++i) {
    const Proof::Step& step = proof.steps[i];
    const std::string remark = reason(step);
    const std::string_view style = step.is == Is::Stored ? "filled" : step.is == Is::Derived ? "solid" : "dashed";
    out += fmt::format("  s{} [label={}, style={}];\n", i,
                       graphviz_label(remark.empty() ? step.text : fmt::format("{}\n{}", step.text, remark)), style);
    for (const std::uint32_t premise : step.premises) out += fmt::format("  s{} -> s{};\n", premise, i);
  }
  return out + "}\n";
}

}  // namespace associon::matcher
