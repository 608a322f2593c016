#include "matcher/cluster/stages.hpp"

#include <algorithm>

#include "matcher/boxes/match.hpp"
#include "matcher/cluster/rule_wire.hpp"
#include "matcher/delta/stopwatch.hpp"
#include "matcher/form/unknowns.hpp"

namespace associon::matcher::cluster {
namespace {

using Reach = Traffic::Reach;

Term term_on(const Holding& holding, std::vector<Operand> columns, bool negated = false) {
  return {Operand::constant(holding.name), std::move(columns), negated};
}

std::uint32_t position_of(const std::vector<Operand>& columns, Operand operand) {
  return static_cast<std::uint32_t>(std::ranges::find(columns, operand) - columns.begin());
}

// The unknowns that tie the literals of a rule to one another, or to its head.
Bits shared_unknowns(const Statement& rule) {
  Bits seen = unknowns_of(rule.right.front().term.components);
  Bits shared = seen;
  for (const Literal& literal : rule.left.literals) {
    const Bits own = unknowns_of(literal);
    shared |= own & seen;
    seen |= own;
  }
  return shared;
}

// A failure is an error only if the rest of the rule has a solution, so what can fail waits for the last stage. So does
// what may bind om, which is in no row.
bool may_come_early(const Literal& condition) {
  if (const auto* bind = std::get_if<Bind>(&condition); bind != nullptr && (bind->takes_om || bind->strict))
    return false;
  if (const auto* unpack = std::get_if<Unpack>(&condition)) return unpack->computed.empty();
  return !can_fail(condition);
}

// Whether a condition that has to wait may be what ties the terms of the stage together, as in `f(i, j), f(i, j + 1)`.
// Without it the stage could have far more solutions than the rule.
bool joins_too_loosely(std::span<const Literal> stage, std::span<const Literal> waiting, Bits bound) {
  const Bits of_anchor = unknowns_of(stage.front());
  const auto widens = [&](const Literal& literal) {
    return positive_term(literal) != nullptr && !unknowns_of(literal).within(of_anchor);
  };
  if (std::ranges::none_of(stage, widens)) return false;
  std::vector<const Literal*> conditions;
  for (const Literal& literal : waiting) {
    if (!reads_relations(literal) && !unknowns_of(literal).within(of_anchor)) conditions.push_back(&literal);
  }
  for (;;) {
    if (std::ranges::any_of(conditions,
                            [&](const Literal* condition) { return unknowns_of(*condition).within(bound); }))
      return true;
    const auto binding = std::ranges::find_if(conditions, [&](const Literal* next) { return try_bind(*next, bound); });
    if (binding == conditions.end()) return false;
    conditions.erase(binding);
  }
}

}  // namespace

std::optional<std::uint32_t> Task::own_column() const {
  if (!has_unknown(head(), pivot)) return std::nullopt;
  return position_of(head().components, Operand::unknown(*pivot));
}

Derivation Task::derivation(Holdings& holdings) const {
  const Holding& target = holdings.of(head());
  return {make_clause(holdings.context, *rule, rule->left), &target.rows, head().components, target.best};
}

// A rule on its way through the stages.
struct Stages::Chain {
  const Statement& rule;
  Bits shared;
  std::vector<Literal> waiting;
  Bits tried;  // as pivots

  // The stage in hand. Its first literal is the anchor.
  std::vector<Literal> stage;
  std::optional<Unknown> pivot;
  Bits bound;
  Placement::Is copies = Placement::Is::Copied;  // where the terms are needed that are not split
};

Stages::~Stages() {
  for (const Holding* helper : helpers_) holdings_.drop(*helper);
}

std::vector<Task> Stages::divide(const Statement& rule) {
  Chain chain{rule, shared_unknowns(rule), rule.left.literals};
  Term first;
  if (const std::optional<Anchor> anchor = traffic_.anchor_of(rule)) {
    first = std::get<Term>(chain.waiting[anchor->literal]);
    chain.waiting.erase(chain.waiting.begin() + static_cast<std::ptrdiff_t>(anchor->literal));
    chain.pivot = anchor->pivot;
    if (chain.pivot && !holdings_.of(first).is_split_by(first.components, chain.pivot))
      first = selected(chain, first, Placement::Is::Split);
  } else {
    if (unit_ == nullptr) unit_ = &add_helper(1);
    if (holdings_.courier.is_root()) unit_->rows.insert(std::vector<Id>{0});
    first = term_on(*unit_, operands_of({}));
  }
  if (holdings_.of(first).placement.is == Placement::Is::AtRoot) chain.copies = Placement::Is::AtRoot;
  chain.bound = unknowns_of(first.components);
  chain.stage = {std::move(first)};
  while (const std::optional<Unknown> pivot = fill_stage(chain)) pass_on(chain, *pivot);
  for (const Literal& literal : chain.waiting) join(chain, literal);
  return tasks_of(chain, rule.right.front());
}

// Stages

bool Stages::is_growing(std::span<const Literal> literals) const {
  bool growing = false;
  for (const Literal& literal : literals)
    for_each_term(literal, [&](const Term& term) { growing = growing || holdings_.of(term).growing; });
  return growing;
}

// Returns the pivot of the next stage, unless this one is to take all that waits.
std::optional<Unknown> Stages::fill_stage(Chain& chain) {
  for (;;) {
    auto next = std::ranges::find_if(chain.waiting, [&](const Literal& literal) { return is_ready(chain, literal); });
    if (next == chain.waiting.end()) {
      bool some_wait = false;
      if (const std::optional<Unknown> pivot = next_pivot(chain, some_wait); pivot || !some_wait)
        return joins_too_loosely(chain.stage, chain.waiting, chain.bound) ? std::nullopt : pivot;
      // A small term may lead to a large one.
      next = std::ranges::find_if(chain.waiting, [&](const Literal& literal) {
        const Term* term = positive_term(literal);
        return term != nullptr && unknowns_of(literal).meets(chain.bound);
      });
      if (next == chain.waiting.end()) return std::nullopt;
    }
    join(chain, *next);
    chain.waiting.erase(next);
  }
}

// A small term that would multiply the solutions is left for later, so that fewer of them travel. One that is only
// looked up joins a stage that runs once, which spares the rounds that work.
bool Stages::is_ready(const Chain& chain, const Literal& literal) {
  const bool is_term = std::holds_alternative<Term>(literal);
  bool reached = true;
  for_each_term(literal, [&](const Term& term) {
    reached = reached && traffic_.reach(term, chain.pivot, !is_term) != Reach::Later;
  });
  if (!reached) return false;
  const bool filters = (unknowns_of(literal) & chain.shared).within(chain.bound);
  if (const Term* term = positive_term(literal)) {
    const bool runs_once = !is_growing({&literal, 1}) && !is_growing(chain.stage) && is_growing(chain.waiting);
    return filters || has_unknown(*term, chain.pivot) || (runs_once && traffic_.is_lookup(*term, chain.bound));
  }
  if (is_term) return filters;
  Bits bound = chain.bound;
  return may_come_early(literal) && (filters || !std::holds_alternative<Either>(literal)) && try_bind(literal, bound);
}

// A bound unknown of a large term that waits: of a positive one first, and one by which it is split already first.
std::optional<Unknown> Stages::next_pivot(Chain& chain, bool& some_wait) {
  if (chain.pivot) chain.tried.add(*chain.pivot);
  std::optional<Unknown> best;
  int best_merit = -1;
  for (const Literal& literal : chain.waiting) {
    const bool positive = positive_term(literal) != nullptr;
    for_each_term(literal, [&](const Term& term) {
      if (traffic_.reach(term, chain.pivot, !std::holds_alternative<Term>(literal)) != Reach::Later) return;
      some_wait = true;
      (unknowns_of(term.components) & (positive ? chain.bound : chain.bound - chain.tried))
          .for_each([&](Unknown pivot) {
            const int merit = (positive ? 2 : 0) + (holdings_.of(term).is_split_by(term.components, pivot) ? 1 : 0);
            if (merit > std::exchange(best_merit, std::max(best_merit, merit))) best = pivot;
          });
    });
  }
  return best;
}

void Stages::join(Chain& chain, const Literal& literal) {
  const bool in_condition = !std::holds_alternative<Term>(literal);
  chain.stage.push_back(with_terms(literal, [&](Term& term) {
    const Reach how = traffic_.reach(term, chain.pivot, in_condition);
    if (how == Reach::InPlace) return;
    const Placement::Is is = how == Reach::Split ? Placement::Is::Split : chain.copies;
    if (!in_condition) {
      term = selected(chain, term, is);
    } else {
      const std::uint32_t column =
          how == Reach::Split ? position_of(term.components, Operand::unknown(*chain.pivot)) : 0;
      term.name.value = whole_view(term, {is, column}).name;
    }
  }));
  try_bind(chain.stage.back(), chain.bound);
}

// Ends the stage in a helper that is split by the next pivot, and begins the next with that.
void Stages::pass_on(Chain& chain, Unknown pivot) {
  Bits needed = unknowns_of(chain.rule.right.front().term.components);
  for (const Literal& literal : chain.waiting) needed |= unknowns_of(literal);
  chain.bound = chain.bound & needed;
  const std::vector<Operand> columns = operands_of(chain.bound);
  Holding& helper = add_helper(columns.size());
  const Term passed = term_on(helper, columns);
  fill(helper, tasks_of(chain, {passed}), {Placement::Is::Split, position_of(columns, Operand::unknown(pivot))});
  chain.stage = {passed};
  chain.pivot = pivot;
  chain.copies = Placement::Is::Copied;
}

std::vector<Task> Stages::tasks_of(const Chain& chain, const Effect& head) {
  const Statement& rule = chain.rule;
  Statement stage{{{chain.stage}, rule.unknowns, rule.order, rule.place, rule.text}, {head}};
  std::size_t split = 0;
  bool hot = false;
  for (const Literal& literal : chain.stage) {
    for_each_term(literal, [&](const Term& term) {
      split += holdings_.of(term).placement.is_split() ? 1 : 0;
      hot = hot || !holdings_.of(term).placement.hot.empty();
    });
  }
  if (hot && split > 1) return tasks_for_hot_values(stage, *chain.pivot);
  return {{&statements_.emplace_back(std::move(stage)), hot ? std::nullopt : chain.pivot}};
}

// The skew join. For a hot value of the pivot, the rows of the term in which it is hot stay spread over all peers, and
// those of the other terms are copied to all. One more task takes the values that are not hot.
std::vector<Task> Stages::tasks_for_hot_values(const Statement& stage, Unknown pivot) {
  const std::vector<Literal>& literals = stage.left.literals;
  struct Group {
    std::size_t anchor;
    const Holding* holding;
  };
  std::vector<Group> groups;
  for (std::size_t i = 0; i < literals.size(); ++i) {
    for_each_term(literals[i], [&](const Term& term) {
      groups.push_back({positive_term(literals[i]) != nullptr ? i : 0, &holdings_.of(term)});
    });
  }
  std::ranges::stable_sort(groups, std::greater(), [](const Group& group) { return group.holding->total; });
  std::vector<Task> tasks;
  HotValues all;
  for (const Group& group : groups) {
    HotValues values;
    for (const Id value : group.holding->placement.hot) {
      if (all.insert(value).second) values.insert(value);
    }
    if (values.empty()) continue;
    const Holding& listed = listing(values);
    Statement& own = statements_.emplace_back(stage);
    for (std::size_t i = 0; i < literals.size(); ++i) {
      if (i == group.anchor) continue;
      own.left.literals[i] = with_terms(literals[i], [&](Term& term) {
        const Placement& placement = holdings_.of(term).placement;
        const Term filter = term_on(listed, {Operand::unknown(placement.column)});
        if (placement.is_split()) term.name.value = whole_view(term, {Placement::Is::Copied}, &filter).name;
      });
    }
    own.left.literals.emplace_back(term_on(listed, {Operand::unknown(pivot)}));
    tasks.push_back({&own});
  }
  Statement& others = statements_.emplace_back(stage);
  others.left.literals.emplace_back(term_on(listing(all), {Operand::unknown(pivot)}, true));
  tasks.push_back({&others, pivot});
  return tasks;
}

// Helpers

// A term on a helper that has only the rows and the columns that the rule needs.
Term Stages::selected(const Chain& chain, const Term& term, Placement::Is is) {
  Term pattern{term.name};
  Term result{.negated = term.negated};
  std::vector<Operand> kept;
  for (const Operand operand : term.components) {
    const std::uint32_t first = position_of(term.components, operand);
    const bool keeps = operand.is_unknown() && first == pattern.components.size() &&
                       (chain.shared.has(operand.value) || operand.value == chain.pivot);
    pattern.components.push_back(operand.is_unknown() ? Operand::unknown(first) : operand);
    if (!keeps) continue;
    kept.push_back(pattern.components.back());
    result.components.push_back(operand);
  }
  if (kept.empty()) kept = result.components = operands_of({});
  const bool splits = is == Placement::Is::Split;
  const std::uint32_t column = splits ? position_of(result.components, Operand::unknown(*chain.pivot)) : 0;
  result.name = Operand::constant(view(pattern, kept, {is, column}).name);
  return result;
}

Holding& Stages::whole_view(const Term& term, Where where, const Term* filter) {
  const std::vector<Operand> all = operands_of(Bits::below(term.components.size()));
  return view({term.name, all}, all, where, filter);
}

// The unknowns of the pattern are numbered by their columns.
Holding& Stages::view(const Term& pattern, const std::vector<Operand>& kept, Where where, const Term* filter) {
  std::vector<Id> key{pattern.name.value, static_cast<Id>(where.is), where.column,
                      filter != nullptr ? filter->name.value : 0};
  for (const auto* operands : {&pattern.components, &kept}) {
    for (const Operand operand : *operands) key.insert(key.end(), {static_cast<Id>(operand.is), operand.value});
  }
  Holding*& helper = views_[key];
  if (helper != nullptr) return *helper;
  helper = &add_helper(kept.size());
  Statement& rule = statements_.emplace_back();
  rule.left.literals.emplace_back(pattern);
  if (filter != nullptr) rule.left.literals.emplace_back(*filter);
  rule.unknowns.resize(pattern.components.size());
  rule.right = {{term_on(*helper, kept)}};
  const bool is_whole = filter == nullptr && unknowns_of(kept).count() == pattern.components.size();
  fill(*helper, {{&rule}}, where, is_whole ? &holdings_.of(pattern).rows.table() : nullptr);
  return *helper;
}

Holding& Stages::add_helper(std::size_t width) {
  return *helpers_.emplace_back(&holdings_.make(static_cast<std::uint32_t>(width)));
}

Holding& Stages::listing(const HotValues& values) {
  Holding& helper = add_helper(1);
  helper.placement = Placement::copied();
  for (const Id value : values) helper.rows.insert({&value, 1});
  return helper;
}

// `rows`, if given, are what the tasks would derive.
void Stages::fill(Holding& helper, const std::vector<Task>& tasks, Where where, const Table* rows) {
  const std::uint32_t width = helper.rows.width();
  Output output(width);
  for (const Task& task : tasks) {
    helper.growing = helper.growing || is_growing(task.rule->left.literals);
    if (rows != nullptr) continue;
    Stopwatch(holdings_.context, nullptr, task.rule->place).run([&] {
      Match(holdings_.context, task.derivation(holdings_).clause, task.head().components, output).run();
    });
  }
  const Table derived = output.take();
  if (rows == nullptr) rows = &derived;
  helper.placement = where.is != Placement::Is::Split
                         ? Placement{where.is}
                         : Survey(holdings_.courier, width, {&rows, 1})
                               .split_by(where.column, width, holdings_.thresholds.fewest_rows_balanced());
  holdings_.deliver(*rows, helper);
  if (helper.growing) upkeep_.insert(upkeep_.end(), tasks.begin(), tasks.end());
}

}  // namespace associon::matcher::cluster
