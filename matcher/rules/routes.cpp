#include "matcher/rules/routes.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"
#include "matcher/schedule/stopwatch.hpp"

namespace associon::matcher {
namespace {

// Finds the values of outer unknowns, its `outer`, that a change inside a condition bears on. Where the changed term
// lacks some, the other positive terms of its body lead to them.
Clause groups_clause(Context& context, const Clause& clause, const Read& read, Relation& changed) {
  const Bits outer = bound_by(clause).value_or(Bits());
  Clause result{clause.query, {{&changed, read.columns, false, true}}};
  Bits reached = unknowns_of(read.columns);
  if (read.body != nullptr) {
    std::vector<Slot> others = make_clause(context, *clause.query, *read.body).slots;
    std::erase_if(others, [&](const Slot& slot) {
      return slot.negated || (slot.relation == read.relation && slot.columns == read.columns);
    });
    const Bits wanted = free_unknowns(*read.body) & outer;
    while (!wanted.within(reached)) {
      const auto next =
          std::ranges::find_if(others, [&](const Slot& slot) { return unknowns_of(slot.columns).meets(reached); });
      if (next == others.end()) break;
      reached |= unknowns_of(next->columns);
      result.slots.push_back(std::move(*next));
      others.erase(next);
    }
  }
  result.outer = reached & outer;
  return result;
}

// Whether a changed row takes the place of its slot in the solutions that it ends. A row added under `non (r, x0, ?)`
// does not: another may have blocked them before.
bool fills_slot(const Read& read) {
  return read.slot && (read.monotone || std::ranges::none_of(read.columns, &Operand::is_any));
}

}  // namespace

struct Routes::Route {
  Watched& watched;
  Read read;
  Input& input;
  // For a read inside a condition: the groups that the change bears on. They drive both the loss and the gain.
  std::vector<Operand> group;
  std::unique_ptr<Relation> groups;
  std::unique_ptr<Output> found;
  std::vector<std::unique_ptr<Match>> finders;
  std::unique_ptr<Match> loss;
  std::unique_ptr<Match> gain;
};

struct Routes::Watched {
  Clause clause;
  std::vector<Operand> row;
  Output& lost;
  Output& gained;
  std::shared_ptr<Tally> tally;
  std::vector<std::unique_ptr<Route>> routes;
};

Routes::Routes(Context& context, const Inputs& inputs) : context_(context), inputs_(inputs) {}

Routes::~Routes() = default;

void Routes::add(const Clause& clause, const std::vector<Operand>& row, Output& lost, Output& gained,
                 const std::shared_ptr<Tally>& tally) {
  auto watched = std::make_unique<Watched>(Watched{clause, row, lost, gained, tally});
  for (Read& read : reads_of(context_, clause)) {
    const auto input = inputs_.find(read.relation);
    if (input != inputs_.end())
      watched->routes.push_back(std::make_unique<Route>(Route{*watched, std::move(read), *input->second}));
  }
  if (!watched->routes.empty()) clauses_.push_back(std::move(watched));
}

void Routes::find_groups(Route& route) {
  if (route.read.slot) return;
  if (!route.groups) {
    for (Relation* changed : {&route.input.added, &route.input.removed}) {
      Clause clause = groups_clause(context_, route.watched.clause, route.read, *changed);
      route.group = operands_of(clause.outer);
      if (!route.found) route.found = std::make_unique<Output>(route.group.size());
      route.finders.push_back(
          std::make_unique<Match>(context_, std::move(clause), route.group, *route.found, kUpkeepRuns));
    }
    route.groups = std::make_unique<Relation>(route.group.size());
  }
  for (const auto& finder : route.finders) finder->run();
  route.groups->absorb(route.found->take());
}

void Routes::turn_back(const std::vector<Input*>& inputs, bool back) {
  for (Input* input : inputs) {
    const Table& coming = (back ? input->removed : input->added).table();
    const Table& going = (back ? input->added : input->removed).table();
    input->changes.relation().absorb(coming.copy());
    Table rows = going.copy();
    input->changes.relation().erase(rows);
  }
}

void Routes::emit_lost() {
  // A lost solution is one of the old state. The state matters only where one clause reads changes in several places,
  // or looks into them, so only those inputs are turned back.
  std::vector<Input*> old;
  active_.clear();
  for (const auto& watched : clauses_) {
    const std::size_t first = active_.size();
    for (const auto& route : watched->routes) {
      if (route->input.changed()) active_.push_back(route.get());
    }
    const auto own = std::span(active_).subspan(first);
    const auto may_lose = [](const Route* route) {
      return !route->input.removed.empty() || (!route->read.monotone && !route->input.added.empty());
    };
    if (std::ranges::none_of(own, may_lose) || (own.size() == 1 && fills_slot(own.front()->read))) continue;
    for (Route* route : own) {
      if (std::ranges::find(old, &route->input) == old.end()) old.push_back(&route->input);
    }
  }
  for (Route* route : active_) find_groups(*route);
  turn_back(old, true);
  try {
    for (Route* route : active_) {
      Watched& watched = route->watched;
      find_groups(*route);
      Relation& changed = route->groups          ? *route->groups
                          : route->read.monotone ? route->input.removed
                                                 : route->input.added;
      if (changed.empty() || (route->read.monotone && route->input.removed.empty())) continue;
      if (!route->loss) {
        Clause clause = watched.clause;
        Slot driver{&changed, route->groups ? route->group : route->read.columns, false, true};
        (fills_slot(route->read) ? clause.slots[*route->read.slot] : clause.slots.emplace_back()) = std::move(driver);
        route->loss = std::make_unique<Match>(context_, std::move(clause), watched.row, watched.lost, kUpkeepRuns);
      }
      context_.stats(watched.tally).routings += changed.size();
      Stopwatch(context_, watched.tally, watched.clause.query->place).run([&] { route->loss->run(); });
    }
  } catch (const storage::Error& error) {
    if (error.fault == storage::Fault::Program) turn_back(old, false);  // the others end in a rollback
    throw;
  }
  turn_back(old, false);
}

void Routes::emit_gained() {
  for (Route* route : active_) {
    Watched& watched = route->watched;
    Relation& changed = route->groups          ? *route->groups
                        : route->read.monotone ? route->input.added
                                               : route->input.removed;
    if (changed.empty()) continue;
    if (!route->gain) {
      Read read = route->read;
      if (route->groups) read.columns = route->group;
      route->gain = std::make_unique<Match>(context_, routed(watched.clause, read, changed, true), watched.row,
                                            watched.gained, kUpkeepRuns);
    }
    context_.stats(watched.tally).routings += changed.size();
    const std::uint64_t before = watched.gained.size();
    Stopwatch(context_, watched.tally, watched.clause.query->place).run([&] { route->gain->run(); });
    if (watched.gained.target() != nullptr) watched.tally->stats.created += watched.gained.size() - before;
    if (route->groups) route->groups->clear();
  }
}

}  // namespace associon::matcher
