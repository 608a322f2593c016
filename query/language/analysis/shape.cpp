#include "query/language/analysis/shape.hpp"

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>
#include <fmt/core.h>

#include <optional>

#include "query/language/analysis/pattern.hpp"
#include "query/language/scan/packed.hpp"
#include "query/language/tree/functions.hpp"
#include "storage/table/table.hpp"

namespace associon::query::language {
namespace {

constexpr std::string_view kTupleMend = "a tuple is written `<a, b>`";

bool is_bare_name(const Node& node) { return node.is == Is::Name && node.bare; }

// The text of `libc6-dev` or `agent-007`, which read as subtractions.
std::optional<std::string> hyphenated(const Node& node) {
  if (is_bare_name(node) || node.is == Is::Unknown) return node.text;
  if (std::string_view packed = node.text; node.is == Is::Constant) {
    const PackedEntry entry = take_entry(packed);
    if (!packed.empty() || entry.tag != PackedEntry::Tag::Integer) return std::nullopt;
    return fmt::format("{:0{}}", static_cast<std::int64_t>(entry.number), node.place.end - node.place.begin);
  }
  if (node.is != Is::Subtract || node.parts[0].place.end + 1 != node.parts[1].place.begin) return std::nullopt;
  const auto head = hyphenated(node.parts[0]);
  const auto tail = hyphenated(node.parts[1]);
  return head && tail ? std::optional(*head + '-' + *tail) : std::nullopt;
}

bool is_never_a_condition(const Node& node) {
  if (node.is == Is::Name) return node.text != "true" && node.text != "false";
  return node.is == Is::Constant || node.is == Is::Decimal || node.is == Is::Om || node.is == Is::Relation ||
         node.is == Is::Tuple || node.is == Is::Set || node.is == Is::Former || node.is == Is::Filter ||
         node.is == Is::Image || node.is == Is::Count || node.is == Is::Sum || node.is_arithmetic();
}

bool has_or(const Node& left) {
  return left.is == Is::Or || (left.is == Is::And && std::ranges::any_of(left.parts, has_or));
}

// Outside `non`, where a `?` is a position of the solutions.
bool has_counted_any(const Node& left) {
  if (left.is == Is::And || left.is == Is::Or) return std::ranges::any_of(left.parts, has_counted_any);
  return (left.is == Is::Term || left.is_comparison()) && std::ranges::any_of(left.parts, has_any);
}

std::string operand_count(const Builtin& builtin) {
  constexpr std::uint32_t kMany = 100;
  const std::uint32_t least = builtin.min_operands;
  if (least == builtin.max_operands) return fmt::format("{} argument{}", least, least == 1 ? "" : "s");
  if (builtin.max_operands > kMany) return fmt::format("{} or more arguments", least);
  return fmt::format("{} to {} arguments", least, builtin.max_operands);
}

class Shapes {
 public:
  Shapes(bool derives, Reports& reports) : derives_(derives), reports_(reports) {}

  void condition(const Node& node) {
    if (node.is_connective()) {
      for (const Node& part : node.parts) condition(part);
    } else if (node.is == Is::Term) {
      matched_term(node);
    } else if (node.is_comparison()) {
      comparison(node);
    } else if (is_never_a_condition(node)) {
      refuse(node, "this is a value, but a term or a condition belongs here",
             node.is == Is::Name ? fmt::format("a term stands in parentheses: ({})", node.text)
                                 : "compare it with something, or show it with `print`");
    } else if (node.is == Is::Apply && node.parts[0].bare && node.parts[0].text == "not") {
      refuse(node.parts[0], "`not` is not a keyword", "write `non`");
    } else if (node.is != Is::Always) {
      value(node);
    }
  }

  void value(const Node& node) {
    if (node.is_connective() || node.is_comparison()) return condition(node);
    if (node.opens_scope()) return scope(node);
    if (refuse_as_value(node) || (node.is == Is::Subtract && refuse_hyphen(node))) return;
    if (node.is == Is::Name || node.is == Is::Relation) name(node);
    if (node.is == Is::Unknown) unknown(node);
    if (node.is == Is::Call) call(node);
    for (const Node& part : node.parts) {
      if (node.is == Is::If && &part == &node.parts.front()) {
        condition(part);
      } else {
        value(part.is == Is::Spread && (node.is == Is::Apply || node.is == Is::Image) ? part.parts[0] : part);
      }
    }
  }

  void effect(const Node& node, bool alone) {
    if (node.is == Is::Term) return created_term(node);
    if (node.is == Is::Always || (node.is == Is::Non && node.parts[0].is == Is::Always)) return;
    if (node.is != Is::Non || node.parts[0].is != Is::Term) return refuse_effect(node, alone);
    if (derives_)
      refuse(node, "a rule only derives, and cannot remove", "use a `trigger`, or put the `non` on the left");
    matched_term(node.parts[0]);
  }

 private:
  void pattern(const Node& node) {
    if (node.is == Is::Tuple) {
      for (const Node& part : node.parts) pattern(part);
    } else if (node.is != Is::Any) {
      value(node);
    }
  }

  void comparison(const Node& node) {
    const Node& left = node.parts[0];
    const Node& right = node.parts[1];
    if (node.is == Is::In || (node.is == Is::Equal && left.is == Is::Tuple && has_any(left))) {
      pattern(left);
      value(right);
    } else if (node.is == Is::Equal && right.is == Is::Tuple) {
      value(left);
      pattern(right);
    } else {
      value(left);
      value(right);
    }
  }

  // Whether an associon can have the first component and the length of this term.
  bool is_associon(const Node& term) {
    const Node& node = term.parts[0];
    if (term.parts.size() > storage::kMaxArity + 1) {
      refuse(term.parts[storage::kMaxArity + 1],
             fmt::format("a term can have at most {} components after its name", storage::kMaxArity),
             "gather some of them in a tuple");
      return false;
    }
    if (node.is == Is::Constant || node.is == Is::Decimal || node.is == Is::Om || node.is == Is::Tuple ||
        node.is == Is::Set) {
      refuse(node, "the first component of a term must be a name",
             fmt::format("put the name of a relation first; {}", kTupleMend));
      return false;
    }
    if (derives_ && node.is != Is::Name && node.is != Is::Variable) {
      if (node.is == Is::Subtract && refuse_hyphen(node)) return false;
      refuse(node, "in a rule the first component of a term must be a name", "name the relation, or use a `trigger`");
      return false;
    }
    return true;
  }

  void matched_term(const Node& term) {
    if (!is_associon(term)) return;
    for (const Node& component : term.parts) pattern(component);
  }

  void created_term(const Node& term) {
    if (!is_associon(term)) return;
    for (const Node& component : term.parts) {
      if (has_any(component)) {
        refuse(
            component, "`?` cannot be created: it stands for any value",
            "write a value, or an unknown that the left side binds; to remove associons, write `non` before the term");
      } else if (component.is == Is::Om) {
        refuse(component, "om is the undefined value, and cannot be stored", "if it is a name, write \"om\"");
      } else {
        const bool best = component.is_best() && &component == &term.parts.back() && term.parts.size() > 1;
        value(best ? component.parts[0] : component);
      }
    }
  }

  void scope(const Node& node) {
    if (node.is == Is::Filter && node.parts[0].is != Is::In) {
      return refuse(node.parts[0], "before `|` a set former takes `?e in s`", "or write `{E : LEFT}`");
    }
    if (node.is_aggregate() && has_or(node.parts.back()) && has_counted_any(node.parts.back())) {
      refuse(node, "inside an aggregate, `?` cannot stand together with `or`", "name the positions with unknowns");
    }
    const bool has_value = node.is != Is::Forall && binding_parts(node).size() < node.parts.size();
    if (has_value) value(node.parts.front());
    for (const Node& part : std::span(node.parts).subspan(has_value ? 1 : 0)) condition(part);
  }

  void name(const Node& node) {
    if (!node.bare || !is_unnumbered_unknown(node.text) || !refused_.insert(node.text).second) return;
    refuse(node, fmt::format("a bare {} is neither an unknown nor a name", node.text),
           fmt::format("write {0}0 or ?{0} for an unknown, or \"{0}\" for the name", node.text));
  }

  void unknown(const Node& node) {
    if (!is_numbered(node)) return;
    const std::string_view digits = std::string_view(node.text).substr(1);
    const Node& first = *numbers_.emplace(digits, &node).first->second;
    if (first.text != node.text && refused_.insert(digits).second) {
      refuse(node, fmt::format("{} and {} have the same number, so they have no order", first.text, node.text),
             "give them different numbers");
    } else if (derives_ && is_chosen(node) && refused_.insert(node.text).second) {
      refuse(node, fmt::format("a rule cannot choose, so it cannot have {}", node.text),
             fmt::format("write x{}, or use a `trigger`", digits));
    }
  }

  void call(const Node& node) {
    const std::optional<Builtin> found = find_builtin(node.text);
    if (!found) return;
    const Builtin builtin = *found;
    if (derives_ && node.text == kNow) {
      refuse(node, "a rule or view cannot call now(), since what it derives must follow from the associons alone",
             "store the time in an associon, or use a `trigger`");
    } else if (node.parts.size() < builtin.min_operands || node.parts.size() > builtin.max_operands) {
      refuse(node, fmt::format("`{}` takes {}, not {}", node.text, operand_count(builtin), node.parts.size()),
             fmt::format("if you mean the relation, write rel(\"{}\")", node.text));
    } else if (derives_ && builtin.op == matcher::Op::Relation && node.parts[0].is != Is::Variable) {
      refuse(node, "in a rule `rel` must be given a name", "name the relation, or use a `trigger`");
    }
  }

  bool refuse_as_value(const Node& node) {
    if (node.is == Is::Term || node.is == Is::Always) {
      refuse(node, "this is a term, but a value belongs here", std::string(kTupleMend));
    } else if (node.is == Is::Any) {
      refuse(node, "`?` has no value: it stands only in terms and patterns", "write an unknown, such as ?a or x0");
    } else if (node.is == Is::Function) {
      refuse(node, "a function is called as `@f(a, b)`", "");
    } else if (node.is == Is::Spread) {
      refuse(node, "`[ ]` stands only among the arguments of a map", "leave the brackets out");
    } else if (node.is_best()) {
      refuse(node, "`least` and `greatest` stand only as the last component of a positive right term",
             "to read the best value, write `min{E : LEFT}` or `max{E : LEFT}`");
    } else {
      return false;
    }
    return true;
  }

  bool refuse_hyphen(const Node& node) {
    if (!is_bare_name(node.parts[0]) && !is_bare_name(node.parts[1])) return false;
    std::optional<std::string> text = hyphenated(node);
    const bool both = is_bare_name(node.parts[0]) && is_bare_name(node.parts[1]);
    if (!text && !both) return false;
    if (is_unnumbered_unknown(node.parts[0].text) || is_unnumbered_unknown(node.parts[1].text)) return false;
    refuse(node, "`-` subtracts, and cannot be part of a bare name",
           text ? fmt::format("put the name in quotes: \"{}\"", *text)
                : "put the whole name in quotes; a relation as a set is written rel(\"name\")");
    return true;
  }

  void refuse_effect(const Node& node, bool alone) {
    const Node& positive = node.is == Is::Non ? node.parts[0] : node;
    std::string mend = alone ? "to ask, write `?-` before it; to show a value, `print`" : "move it to the left side";
    if (positive.is == Is::Apply && positive.parts[0].is == Is::Relation) {
      mend = fmt::format("a term has its name inside the parentheses: ({}, …)", positive.parts[0].text);
    }
    refuse(node,
           fmt::format("{} must be terms and `non` terms joined by `and`",
                       alone ? "a statement without `=>`" : "the right side"),
           std::move(mend));
  }

  void refuse(const Node& node, std::string message, std::string mend) {
    reports_.push_back({.place = node.place, .message = std::move(message), .hint = std::move(mend)});
  }

  bool derives_;
  Reports& reports_;
  absl::flat_hash_map<std::string_view, const Node*> numbers_;
  absl::flat_hash_set<std::string_view> refused_;  // so that one mistake is reported once
};

}  // namespace

void check_implication_shape(const Implication& implication, bool derives, Reports& reports) {
  Shapes shapes(derives, reports);
  shapes.condition(implication.left);
  const bool alone = implication.left.place.end == implication.place.end;
  for (const Node& effect : conjuncts(implication.right)) shapes.effect(effect, alone);
}

void check_left_shape(const Node& left, Reports& reports) { Shapes(false, reports).condition(left); }

void check_value_shape(const Node& value, Reports& reports) { Shapes(false, reports).value(value); }

}  // namespace associon::query::language
