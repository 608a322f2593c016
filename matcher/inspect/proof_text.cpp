#include <absl/strings/str_replace.h>
#include <fmt/format.h>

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

std::string graphviz_label(std::string_view text) {
  return fmt::format("\"{}\"", absl::StrReplaceAll(std::string(text),
                                                   {{"\\", "\\\\"}, {"\"", "\\\""}, {"&", "&amp;"}, {"\n", "\\n"}}));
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
