#include "matcher/schedule/agenda.hpp"

#include <absl/container/btree_set.h>

#include <algorithm>

#include "matcher/form/unknowns.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

using Candidate = Choice::Candidate;
using Box = absl::InlinedVector<Candidate, 2>;

// After every candidate with this angle.
constexpr Candidate after(std::uint32_t angle) { return {angle, storage::kOm}; }

struct BoxOrder {
  const Choice* choice;
  bool operator()(const Box& a, const Box& b) const {
    return std::ranges::lexicographical_compare(a, b, [&](Candidate x, Candidate y) { return choice->less(x, y); });
  }
};

Bits bits_of(std::span<const Unknown> unknowns) {
  Bits bits;
  for (const Unknown unknown : unknowns) bits.add(unknown);
  return bits;
}

// The sets of unknowns that positive slots and the conditions that bind needed unknowns tie together.
std::vector<Bits> tie_unknowns(const Clause& clause, const Bits& order) {
  std::vector<Bits> tied;
  Bits in_slots;
  const auto tie = [&](Bits unknowns) {
    for (const Bits& other : tied) {
      if (other.meets(unknowns)) unknowns |= other;
    }
    std::erase_if(tied, [&](const Bits& other) { return other.meets(unknowns); });
    if (!unknowns.empty()) tied.push_back(std::move(unknowns));
  };
  for (const Slot& slot : clause.slots) {
    if (slot.negated) continue;
    tie(unknowns_of(slot.columns));
    in_slots |= unknowns_of(slot.columns);
  }
  for (const Literal* condition : clause.conditions) {
    const auto* bind = std::get_if<Bind>(condition);
    const bool only_checks = std::holds_alternative<Test>(*condition) || std::holds_alternative<None>(*condition);
    if (!only_checks && (bind == nullptr || order.has(bind->unknown) || in_slots.has(bind->unknown)))
      tie(unknowns_of(*condition));
  }
  // What a right side computes from one group belongs to it.
  for (const Literal* condition : clause.conditions) {
    const auto* bind = std::get_if<Bind>(condition);
    const Bits inputs = bind != nullptr ? unknowns_of(bind->value) : Bits();
    if (!inputs.empty() && std::ranges::any_of(tied, [&](const Bits& group) { return inputs.within(group); }))
      tie(unknowns_of(*condition));
  }
  std::erase_if(tied, [&](const Bits& group) { return !group.meets(order); });
  return tied;
}

Clause part_of(const Clause& clause, const Bits& unknowns) {
  Clause part = clause;
  const auto outside = [&](const Bits& used) { return used.empty() || !used.within(unknowns); };
  std::erase_if(part.slots, [&](const Slot& slot) { return outside(unknowns_of(slot.columns)); });
  std::erase_if(part.conditions, [&](const Literal* condition) { return outside(unknowns_of(*condition)); });
  return part;
}

// The slots without unknowns, such as `(state, ready)`, which let all boxes be full or none.
Clause switches_of(const Clause& clause) {
  Clause switches{clause.query, clause.slots};
  std::erase_if(switches.slots, [](const Slot& slot) { return !unknowns_of(slot.columns).empty(); });
  return switches;
}

}  // namespace

struct Agenda::Group {
  Group(Agenda& agenda, const Clause& clause, const std::vector<Unknown>& own)
      : axes(own),
        found(static_cast<std::uint32_t>(own.size())),
        router(agenda.context_, agenda.inboxes_, clause, row_of(own), found),
        check(agenda.context_, clause, bits_of(own), {}),
        boxes(BoxOrder{&agenda.choice_}) {}

  static std::vector<Operand> row_of(const std::vector<Unknown>& unknowns) {
    std::vector<Operand> row(unknowns.size());
    std::ranges::transform(unknowns, row.begin(), Operand::unknown);
    return row;
  }

  std::vector<Unknown> axes;  // in the query's order
  Output found;
  Router router;
  Search check;
  absl::btree_set<Box, BoxOrder> boxes;
  Box visited;  // the values that the choice has reached
};

Agenda::Agenda(Context& context, Inboxes& inboxes, Clause clause, std::vector<Unknown> columns)
    : context_(context),
      inboxes_(inboxes),
      clause_(std::move(clause)),
      columns_(std::move(columns)),
      choice_(context),
      whole_(context, clause_, bits_of(clause_.query->order), bits_of(columns_)),
      bindings_(clause_.query->unknowns.size()) {
  if (Clause switches = switches_of(clause_); !switches.slots.empty())
    switches_.emplace(context, std::move(switches), Bits(), Bits());
  inboxes.subscribe(context, clause_);
  make_groups(false);
}

Agenda::~Agenda() = default;

void Agenda::make_groups(bool merged) {
  const Query& query = *clause_.query;
  std::vector<Bits> tied = merged ? std::vector<Bits>() : tie_unknowns(clause_, bits_of(query.order));
  Bits covered;
  for (const Bits& unknowns : tied) covered |= bound_by(part_of(clause_, unknowns)).value_or(Bits());
  merged = !bits_of(query.order).within(covered);
  if (merged) tied = {bits_of(query.order)};
  groups_.clear();
  levels_.assign(query.order.size(), {});
  for (const Bits& unknowns : tied) {
    std::vector<Unknown> axes = query.order;
    std::erase_if(axes, [&](Unknown unknown) { return !unknowns.has(unknown); });
    Group* group =
        groups_.emplace_back(std::make_unique<Group>(*this, merged ? clause_ : part_of(clause_, unknowns), axes)).get();
    for (std::size_t level = 0; level < levels_.size(); ++level) {
      if (unknowns.has(query.order[level])) levels_[level] = {group, query.unknowns[query.order[level]].chosen};
    }
  }
  merged_ = merged;
  filled_ = false;
}

void Agenda::fill() {
  for (const auto& group : groups_) {
    filled_ ? group->router.run_changes() : group->router.run_whole();
    if (group->found.size() == 0) continue;
    const std::size_t width = group->axes.size();
    std::vector<Id> rows = group->found.take().rows();
    if (!choice_.is_random()) storage::sort_rows(context_.dictionary(), width, rows, context_.guard());
    for (Row rest = rows; !rest.empty(); rest = rest.subspan(width)) {
      Box box;
      for (const Id value : rest.first(width)) box.push_back(choice_.candidate(value));
      group->boxes.insert(group->boxes.end(), std::move(box));
    }
  }
  filled_ = true;
}

// Checks the visited box, and drops it if it has emptied.
bool Agenda::is_full(Group& group) {
  for (std::size_t i = 0; i < group.axes.size(); ++i) bindings_[group.axes[i]] = group.visited[i].id;
  bool full = false;
  context_.complete([&] { full = group.check.any(bindings_.data()); });
  if (!full) group.boxes.erase(group.visited);
  return full;
}

bool Agenda::has_full_box(Group& group) {
  bool found = false;
  while (!found && !group.boxes.empty()) {
    group.visited = *group.boxes.begin();
    found = is_full(group);
  }
  group.visited.clear();
  return found;
}

// Whether the values visited so far lead to a solution.
bool Agenda::visit(std::size_t level, std::uint64_t state, std::vector<Id>& rows) {
  if (level < levels_.size()) return visit_values(level, state, rows);
  const std::size_t before = rows.size();
  context_.complete([&] {
    rows.resize(before);
    whole_.each(bindings_.data(), false, [&] {
      for (const Unknown column : columns_) rows.push_back(bindings_[column]);
      return true;
    });
  });
  if (rows.size() == before) turned_down_ += 1;
  return rows.size() > before;
}

bool Agenda::visit_values(std::size_t level, std::uint64_t state, std::vector<Id>& rows) {
  const auto [group, chosen] = levels_[level];
  const std::size_t depth = group->visited.size();
  const std::uint32_t start = Choice::start(state);
  // A random choice goes round the circle: from the start to the end, then from the beginning to the start.
  bool second_half = !chosen || !choice_.is_random();
  const std::uint32_t last_angle = second_half ? ~0U : start;
  Box from = group->visited;
  if (!second_half) from.push_back(after(start));
  bool any = false;
  while (!(any && chosen)) {
    context_.guard().check();
    const auto box = group->boxes.lower_bound(from);
    from.resize(depth);
    if (box == group->boxes.end() || !std::equal(from.begin(), from.end(), box->begin()) ||
        (second_half && (*box)[depth].angle > last_angle)) {
      if (std::exchange(second_half, true)) break;
      continue;
    }
    const Candidate value = (*box)[depth];
    from.insert(from.end(), {value, after(~0U)});
    group->visited.push_back(value);
    if (depth + 1 < group->axes.size() || is_full(*group))
      any = visit(level + 1, choice_.next(state, value.id), rows) || any;
    group->visited.pop_back();
  }
  return any;
}

bool Agenda::choose(std::uint64_t round, std::vector<Id>& rows) {
  double combinations = 1;
  for (const auto& group : groups_) combinations *= static_cast<double>(group->boxes.size());
  if (!merged_ && turned_down_ > 64 + combinations) make_groups(true);
  const std::size_t before = rows.size();
  try {
    fill();
    bool on = true;
    if (switches_) context_.complete([&] { on = switches_->any(bindings_.data()); });
    if (!on) return false;
    const bool possible =
        groups_.size() == 1 || std::ranges::all_of(groups_, [&](const auto& group) { return has_full_box(*group); });
    return possible && visit(0, choice_.first(round), rows);
  } catch (const storage::Error& error) {
    // A failure within a group counts only if the rest of the clause holds.
    if (merged_ || error.fault != storage::Fault::Program) throw;
  }
  rows.resize(before);
  make_groups(true);
  return choose(round, rows);
}

}  // namespace associon::matcher
