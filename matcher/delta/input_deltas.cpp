#include "matcher/delta/input_deltas.hpp"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "matcher/delta/stopwatch.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/tuning.hpp"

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

void exchange_rows(const std::vector<Input*>& inputs, Relation Input::*coming, Relation Input::*going) {
  for (Input* input : inputs) {
    input->changes.relation().absorb((input->*coming).table().copy());
    Table rows = (input->*going).table().copy();
    input->changes.relation().erase(rows);
  }
}

}  // namespace

// A place where a clause reads an input.
struct InputDeltas::Term {
  // For a read inside a condition: the values of outer unknowns that the change bears on. They drive the loss and the
  // gain alike.
  struct Groups {
    explicit Groups(std::vector<Operand> own) : columns(std::move(own)), rows(columns.size()), found(columns.size()) {}
    std::vector<Operand> columns;
    Relation rows;
    Output found;
    Clause clause;
    std::vector<DeltaRule> finders;
  };

  bool may_lose() const { return !input.removed.empty() || (!read.monotone && !input.added.empty()); }

  Watched& watched;
  Read read;
  Input& input;
  std::unique_ptr<Groups> groups;
  std::optional<DeltaRule> loss;
  std::optional<DeltaRule> gain;
};

struct InputDeltas::Watched {
  Clause clause;
  std::vector<Operand> row;
  Output& lost;
  Output& gained;
  std::shared_ptr<Tally> tally;
  std::vector<std::unique_ptr<Term>> terms;
  std::unique_ptr<KeptBoxes> boxes;
};

InputDeltas::InputDeltas(Context& context, const Inputs& inputs) : context_(context), inputs_(inputs) {}

InputDeltas::~InputDeltas() = default;

KeptBoxes* InputDeltas::add(const Clause& clause, const std::vector<Operand>& row, Output& lost, Output& gained,
                            const std::shared_ptr<Tally>& tally) {
  auto watched = std::make_unique<Watched>(Watched{clause, row, lost, gained, tally});
  for (Read& read : reads_of(context_, clause)) {
    const auto input = inputs_.find(read.relation);
    if (input != inputs_.end())
      watched->terms.push_back(std::make_unique<Term>(Term{*watched, std::move(read), *input->second}));
  }
  if (watched->terms.empty()) return nullptr;
  watched->boxes = std::make_unique<KeptBoxes>(context_, watched->clause, watched->row);
  for (const Literal* condition : clause.conditions) {
    for_each_keepable_aggregate(*condition, [&](const Expression& aggregate) {
      if (const auto [found, fresh] = totals_.try_emplace(aggregate.body.get()); fresh)
        found->second = Totals::of(context_, *clause.query, aggregate, inputs_);
    });
  }
  return clauses_.emplace_back(std::move(watched))->boxes.get();
}

void InputDeltas::prepare(Term& term) {
  if (term.loss) return;
  const Read& read = term.read;
  Watched& watched = term.watched;
  Driver losing{read.monotone ? &term.input.removed : &term.input.added, read.columns,
                fills_slot(read) ? read.slot : std::nullopt};
  Driver gaining = Driver::present(read, read.monotone ? term.input.added : term.input.removed);
  if (!read.slot) {
    Clause clause = groups_clause(context_, watched.clause, read, term.input.added);
    Term::Groups& groups = *(term.groups = std::make_unique<Term::Groups>(operands_of(clause.outer)));
    groups.clause = std::move(clause);
    for (Relation* changed : {&term.input.added, &term.input.removed}) {
      groups.finders.emplace_back(context_, groups.clause, Driver{changed, read.columns, 0}, groups.columns,
                                  groups.found, tuning.expected_updates);
    }
    losing = gaining = {&groups.rows, groups.columns};
  }
  term.loss.emplace(context_, watched.clause, std::move(losing), watched.row, watched.lost, tuning.expected_updates,
                    watched.boxes.get());
  term.gain.emplace(context_, watched.clause, std::move(gaining), watched.row, watched.gained, tuning.expected_updates,
                    watched.boxes.get());
}

void InputDeltas::find_groups(Term& term) {
  if (!term.groups) return;
  for (DeltaRule& finder : term.groups->finders) finder.run();
  term.groups->rows.absorb(term.groups->found.take());
}

// Plans read tables directly, so the old state is made by taking the change back for a moment. That costs as much as
// the change, and a net change such as the transaction's is left as it was.
void InputDeltas::in_old_state(const std::vector<Input*>& inputs, absl::FunctionRef<void()> read) {
  exchange_rows(inputs, &Input::removed, &Input::added);
  try {
    read();
  } catch (const storage::Error& error) {
    // The other faults end in a rollback.
    if (error.fault == storage::Fault::Program) exchange_rows(inputs, &Input::added, &Input::removed);
    throw;
  }
  exchange_rows(inputs, &Input::added, &Input::removed);
}

void InputDeltas::run(Term& term, DeltaRule& rule) {
  if (rule.changed().empty()) return;
  const Watched& watched = term.watched;
  if (watched.tally) context_.stats(watched.tally).routings += rule.changed().size();
  Stopwatch(context_, watched.tally, watched.clause.query->place).run([&] { rule.run(); });
}

bool InputDeltas::during(absl::FunctionRef<bool()> update) {
  if (totals_.empty()) return update();
  {
    context_.recall = [this](const Body& body, const Id* bindings) {
      const auto found = totals_.find(&body);
      return found != totals_.end() && found->second ? found->second->recall(bindings) : std::nullopt;
    };
    const absl::Cleanup forget = [this] { context_.recall = nullptr; };
    if (!update()) return false;
  }
  for (const auto& [body, totals] : totals_) {
    if (totals) totals->keep_asked_groups();
  }
  return true;
}

void InputDeltas::emit_lost() {
  // A lost solution is one of the old state. The state matters only where one clause reads changes in several places,
  // or looks into them.
  std::vector<Input*> old;
  active_.clear();
  for (const auto& watched : clauses_) {
    const std::size_t first = active_.size();
    for (const auto& term : watched->terms) {
      if (term->input.changed()) active_.push_back(term.get());
    }
    const auto own = std::span(active_).subspan(first);
    if (std::ranges::none_of(own, &Term::may_lose) || (own.size() == 1 && fills_slot(own.front()->read))) continue;
    for (Term* term : own) {
      if (std::ranges::find(old, &term->input) == old.end()) old.push_back(&term->input);
    }
  }
  std::vector<Totals*> changing;
  for (const auto& [body, totals] : totals_) {
    if (totals && totals->is_affected()) changing.push_back(totals.get());
  }
  for (Term* term : active_) {
    prepare(*term);
    find_groups(*term);
  }
  for (Totals* totals : changing) totals->look_at_gains();
  in_old_state(old, [&] {
    for (Totals* totals : changing) totals->look_at_old_state();
    for (Term* term : active_) {
      find_groups(*term);
      if (term->may_lose()) run(*term, *term->loss);
    }
  });
  for (Totals* totals : changing) totals->apply();
}

void InputDeltas::emit_gained() {
  for (Term* term : active_) {
    const Watched& watched = term->watched;
    const std::uint64_t before = watched.gained.size();
    run(*term, *term->gain);
    if (watched.gained.target() != nullptr && watched.tally)
      watched.tally->stats.created += watched.gained.size() - before;
    if (term->groups) term->groups->rows.clear();
  }
}

void InputDeltas::for_each_rule(absl::FunctionRef<void(const DeltaRule&)> visit) {
  for (const auto& watched : clauses_) {
    for (const auto& term : watched->terms) {
      prepare(*term);
      visit(*term->gain);
      if (term->groups) visit(term->groups->finders.front());
    }
  }
}

}  // namespace associon::matcher
