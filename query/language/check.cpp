#include "query/language/check.hpp"

#include <absl/container/flat_hash_set.h>
#include <fmt/core.h>

#include <algorithm>

#include "query/diagnostics/limits.hpp"
#include "query/language/analysis/bindings.hpp"
#include "query/language/analysis/doubts.hpp"
#include "query/language/analysis/pattern.hpp"
#include "query/language/analysis/shape.hpp"

namespace associon::query::language {
namespace {

// The terms and conditions that one solution goes through, those of aggregates and quantifiers included.
std::size_t literal_count(const Node& node) {
  std::size_t count = node.is == Is::Term || node.is_comparison() ? 1 : 0;
  for (const Node& part : node.parts) {
    count = node.is == Is::Or ? std::max(count, literal_count(part)) : count + literal_count(part);
  }
  return count;
}

// Any number of given associons may be created or removed at once.
bool is_given(const Node& effect) {
  const Node& term = effect.is == Is::Non ? effect.parts[0] : effect;
  return std::ranges::all_of(term.parts, [](const Node& part) { return part.parts.empty() && part.is != Is::Unknown; });
}

void check_length(const Node& left, const Node* right, Reports& reports) {
  std::size_t count = literal_count(left);
  for (const Node& effect : right != nullptr ? conjuncts(*right) : std::span<const Node>()) {
    if (!is_given(effect)) count += literal_count(effect);
  }
  if (count <= kMaxLiterals) return;
  reports.push_back(
      {.place = left.place,
       .message = fmt::format("this statement has {} terms and conditions: the limit is {}", count, kMaxLiterals),
       .hint = "derive a relation for some of them, or test a list of values with `in`"});
}

class Checker {
 public:
  Checker(const Surroundings& surroundings, Reports& reports, const storage::Guard& guard)
      : surroundings_(surroundings), reports_(reports), guard_(guard), doubts_(surroundings, reports) {}

  void operator()(const Sentence& sentence) { (*this)(sentence.statements); }
  void operator()(const Facts& facts) { doubts_.add_facts(facts); }

  void operator()(const Command& command) {
    auto written = surroundings_.written_by(command);
    sets_any_variable_ |= !written;
    doubts_.add_loaded(std::move(written));
    watching_ = command.name == "watch";
    if (command.statement) std::visit(*this, command.statement->is);
    watching_ = false;
  }

  void operator()(const Block& block) {
    for (const Statement& statement : block) std::visit(*this, statement.is);
  }

  void operator()(const Implication& implication, bool derives = false) {
    examine(
        implication.left, &implication.right, [&] { check_implication_shape(implication, derives, reports_); },
        [&] { return bind_statement(implication.left, implication.right); });
  }

  void operator()(const Closure& closure) {
    for (const Implication& member : closure.members) (*this)(member);
  }

  void operator()(const Rule& rule) { (*this)(rule.implication, !rule.trigger); }

  void operator()(const Ask& ask, bool columns = true) {
    examine(
        ask.left, nullptr, [&] { check_left_shape(ask.left, reports_); },
        [&] { return bind_query(ask.left, columns); });
  }

  void operator()(const Print& print) {
    value(print.value,
          print.value.is == Is::Term || print.value.is == Is::Always ? check_left_shape : check_value_shape);
  }

  void operator()(const Let& let) {
    value(let.value);
    set_variables(let);
  }

  void operator()(const If& statement) {
    (*this)(statement.condition, false);
    (*this)(statement.then);
    (*this)(statement.otherwise);
  }

  void operator()(const While& loop) {
    (*this)(loop.condition, false);
    loop_body(loop.body);
  }

  void operator()(const Forall& loop) {
    value(loop.collection);
    variables_.insert(loop.variable);
    loop_body(loop.body);
  }

  Doubts& doubts() { return doubts_; }

 private:
  // Each stage runs only if those before it found nothing, so that one mistake draws one report.
  void examine(const Node& left, const Node* right, absl::FunctionRef<void()> check_shape,
               absl::FunctionRef<Bindings()> bind) {
    check_guard(guard_, left.place);
    check_variables(left);
    if (right != nullptr) check_variables(*right);
    const std::size_t before = reports_.size();
    check_length(left, right, reports_);
    if (reports_.size() == before) check_shape();
    if (reports_.size() == before) std::ranges::move(bind().refusals, std::back_inserter(reports_));
    if (reports_.size() > before) {
      doubts_.add_loaded(std::nullopt);
    } else if (watching_) {
      doubts_.add_watch(left);
    } else {
      doubts_.add_statement(left, right);
    }
  }

  void value(const Node& node, void (*check_shape)(const Node&, Reports&) = check_value_shape) {
    examine(
        node, nullptr, [&] { check_shape(node, reports_); }, [&] { return bind_value(node); });
  }

  void check_variables(const Node& root) {
    for_each_node(root, [&](const Node& node) {
      if (node.is != Is::Variable || sets_any_variable_ || !variables_.insert(node.text).second) return;
      if (surroundings_.has_variable(node.text)) return;
      reports_.push_back({.place = node.place,
                          .message = fmt::format("the variable ${} is not set", node.text),
                          .hint = fmt::format("set it with `let ${0} = …`, or pass `--param {0}=VALUE`", node.text)});
    });
  }

  void set_variables(const Let& let) {
    for_each_node(let.target, [&](const Node& node) { variables_.insert(node.text); });
  }

  // One pass of a loop may use what the pass before it set.
  void loop_body(const Block& body) {
    set_variables(body);
    (*this)(body);
  }

  void set_variables(const Block& block) {
    for (const Statement& statement : block) {
      if (const auto* let = std::get_if<Let>(&statement.is)) set_variables(*let);
      if (const auto* loop = std::get_if<While>(&statement.is)) set_variables(loop->body);
      if (const auto* loop = std::get_if<Forall>(&statement.is)) set_variables(loop->body);
      if (const auto* choice = std::get_if<If>(&statement.is)) {
        set_variables(choice->then);
        set_variables(choice->otherwise);
      }
    }
  }

  const Surroundings& surroundings_;
  Reports& reports_;
  const storage::Guard& guard_;
  Doubts doubts_;
  absl::flat_hash_set<std::string_view> variables_;  // set so far, or already looked up
  bool sets_any_variable_ = false;
  bool watching_ = false;
};

}  // namespace

void check(const Script& script, const Surroundings& surroundings, Reports& reports, const storage::Guard& guard) {
  const std::size_t before = reports.size();
  Checker checker(surroundings, reports, guard);
  for (const Item& item : script.items) std::visit(checker, item);
  checker.doubts().finish();
  std::stable_sort(reports.begin() + before, reports.end(),
                   [](const Report& a, const Report& b) { return a.place.begin < b.place.begin; });
}

void check_afterwards(const Script& script, const Surroundings& surroundings, Reports& reports) {
  const storage::Guard guard;
  Reports all;
  Checker checker(surroundings, all, guard);
  for (const Item& item : script.items) std::visit(checker, item);
  all.clear();
  checker.doubts().finish_afterwards();
  std::ranges::move(all, std::back_inserter(reports));
}

}  // namespace associon::query::language
