#include "query/language/check.hpp"

#include <absl/container/flat_hash_set.h>
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "query/diagnostics/limits.hpp"
#include "query/diagnostics/nearest.hpp"
#include "query/language/analysis/bindings.hpp"
#include "query/language/analysis/doubts.hpp"
#include "query/language/analysis/pattern.hpp"
#include "query/language/analysis/shape.hpp"
#include "query/language/columns.hpp"
#include "query/language/tree/functions.hpp"
#include "query/language/tree/walk.hpp"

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

void check_literal_count(const Node& left, const Node* right, Reports& reports) {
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

constexpr std::size_t kMostRefusedFacts = 1000;

class Checker {
 public:
  Checker(const Surroundings& surroundings, Reports& reports, const storage::Guard& guard)
      : surroundings_(surroundings), reports_(reports), guard_(guard), doubts_(surroundings, reports) {}

  void operator()(const Sentence& sentence) { (*this)(sentence.statements); }
  void operator()(const Facts& facts) {
    doubts_.add_facts(facts);
    if (declared_.empty() && !surroundings_.declaration) return;
    for_each_relation(facts, [&](std::string_view name, std::size_t arity, Place place) {
      if (reports_.size() < kMostRefusedFacts) check_length(name, arity, place, find_declared_, reports_);
    });
  }

  void operator()(const Declaration& declaration) {
    declared_[declaration.name] = {&declaration};
    doubts_.add_declaration(declaration);
  }

  void operator()(const Command& command) {
    auto written = surroundings_.written_by(command);
    sets_any_variable_ |= !written;
    if (!written) declared_.clear();
    declares_any_ |= !written;
    if (written && command.arguments.find("--declare") != std::string::npos) {
      for (const std::string& name : *written) declared_[name] = {.unsure = true};
    }
    doubts_.add_loaded(std::move(written));
    watching_ = command.name == "watch";
    if (command.statement) std::visit(*this, command.statement->is);
    watching_ = false;
  }

  void operator()(const Block& block) {
    for (const Statement& statement : block) std::visit(*this, statement.is);
  }

  void operator()(const Implication& written, bool derives = false) {
    Implication placed;
    const Implication* positional = with_columns_placed(written, placed);
    if (positional == nullptr) return;
    const Implication& implication = *positional;
    examine(
        implication.left, &implication.right, [&] { check_implication_shape(implication, derives, reports_); },
        [&] { return bind_statement(implication.left, implication.right); });
  }

  void operator()(const Closure& closure) {
    for (const Implication& member : closure.members) (*this)(member);
  }

  void operator()(const Update& update) { (*this)(update.implication); }

  void operator()(const Rule& rule) {
    rule.is == Rule::Is::View ? view(rule.implication) : (*this)(rule.implication, rule.is == Rule::Is::Rule);
  }

  void operator()(const Ask& written, bool columns = true) {
    for (const Implication& rule : written.local_rules) view(rule);
    Ask placed;
    const Ask* positional = with_columns_placed(written, placed);
    if (positional == nullptr) return;
    const Ask& ask = *positional;
    const std::size_t before = reports_.size();
    std::vector<std::string> names;
    const auto check_shape = [&] {
      check_left_shape(ask.left, reports_);
      for (const Ask::Column& column : ask.columns) check_value_shape(column.value, reports_);
    };
    examine(ask.left, nullptr, check_shape, [&] {
      Bindings bindings = bind_query(ask, columns);
      for (const matcher::Unknown unknown : bindings.order)
        names.push_back(column_name(bindings.unknowns[unknown].name));
      return bindings;
    });
    if (ask.limit) value(*ask.limit);
    if (ask.offset) value(*ask.offset);
    if (reports_.size() > before && reports_.back().level == Report::Level::Error) return;
    if (!ask.columns.empty()) names.clear();
    for (const Ask::Column& column : ask.columns) {
      check_names(column.value);
      doubts_.add_statement(column.value, nullptr);
      names.push_back(column.name);
    }
    check_keys(ask, names);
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
  void view(const Implication& rule) {
    (*this)(rule, true);
    for (const Node& effect : conjuncts(rule.right)) {
      if (effect.is != Is::Always && (effect.is != Is::Non || effect.parts[0].is != Is::Always)) continue;
      reports_.push_back({.place = effect.place,
                          .message = "a view derives associons, so its right side is terms",
                          .hint = "a constraint is written `rule LEFT => non ()`"});
    }
  }

  void check_keys(const Ask& ask, const std::vector<std::string>& columns) {
    for (const Ask::Key& key : ask.keys) {
      if (std::ranges::count(columns, key.column) > 0) continue;
      const std::string near = suggest(key.column, columns);
      reports_.push_back({.place = key.place,
                          .message = fmt::format("the rows have no column {} to be ordered by", key.column),
                          .hint = near.empty() ? "name it in `select`" : near});
    }
  }

  // The tree itself, or `copy` made of it; null if it is refused.
  template <class Tree>
  const Tree* with_columns_placed(const Tree& tree, Tree& copy) {
    bool named = false;
    for_each_root(tree, [&](const Node& root, bool) { named = named || has_named_columns(root); });
    Reports refusals;
    if (named) {
      for_each_root(copy = tree, [&](Node& root, bool right) { place_columns(root, right, find_declared_, refusals); });
    } else {
      for_each_root(tree, [&](const Node& root, bool) { check_lengths(root, find_declared_, refusals); });
    }
    if (refusals.empty()) return named ? &copy : &tree;
    doubts_.add_loaded(std::nullopt);
    // The rules of a query have been checked by themselves.
    std::erase_if(refusals, [&](const Report& refusal) {
      return std::ranges::any_of(reports_, [&](const Report& old) { return old.place.begin == refusal.place.begin; });
    });
    std::ranges::move(refusals, std::back_inserter(reports_));
    return nullptr;
  }

  Declared declared(std::string_view name) const {
    if (const auto found = declared_.find(name); found != declared_.end()) return found->second;
    const Declaration* declaration = surroundings_.declaration ? surroundings_.declaration(name) : nullptr;
    return {declaration, declares_any_ || (declaration == nullptr && surroundings_.for_later)};
  }

  // Each stage runs only if those before it found nothing, so that one mistake draws one report.
  void examine(const Node& left, const Node* right, absl::FunctionRef<void()> check_shape,
               absl::FunctionRef<Bindings()> bind) {
    check_guard(guard_, left.place);
    check_names(left);
    if (right != nullptr) check_names(*right);
    const std::size_t before = reports_.size();
    check_literal_count(left, right, reports_);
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

  void value(const Node& written, void (*check_shape)(const Node&, Reports&) = check_value_shape) {
    Node placed;
    const Node* positional = with_columns_placed(written, placed);
    if (positional == nullptr) return;
    const Node& node = *positional;
    examine(
        node, nullptr, [&] { check_shape(node, reports_); }, [&] { return bind_value(node); });
  }

  // Of variables, and of functions that are called without arguments.
  void check_names(const Node& root) {
    for_each_node(root, [&](const Node& node) {
      if (node.is == Is::Call && node.bare && node.parts.empty() &&
          !(surroundings_.has_function && surroundings_.has_function(node.text, 0))) {
        reports_.push_back({.place = node.place,
                            .message = fmt::format("there is no function named {} that takes no argument", node.text),
                            .hint = suggest(node.text, builtin_names())});
      }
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
  absl::flat_hash_set<std::string> variables_;             // set so far, or already looked up
  std::map<std::string, Declared, std::less<>> declared_;  // by the script so far
  FindDeclared find_declared_ = [this](std::string_view name) { return declared(name); };
  bool declares_any_ = false;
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
