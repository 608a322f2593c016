#include "matcher/boxes/conditions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "matcher/boxes/condition_state.hpp"
#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/primitive.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/tuning.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {

using storage::kOm;

namespace {

const Function* generator_of(const Literal& literal) {
  const auto* member = std::get_if<Member>(&literal);
  const Function* function = member != nullptr ? member->collection.function : nullptr;
  return function != nullptr && member->collection.op == Op::Call && function->generate != nullptr ? function : nullptr;
}

// Whether a range of integers, as Primitive::Range has them, includes the value. Nothing if that is not plain.
std::optional<bool> in_range(std::span<const Scalar> operands, Scalar value) {
  const auto is_integer = [](Scalar scalar) { return scalar.is == Scalar::Is::Integer; };
  if (!std::ranges::all_of(operands, is_integer)) return std::nullopt;
  const expression::Wide from = operands[0].integer;
  const expression::Wide to = operands[1].integer;
  const expression::Wide by = operands.size() > 2 ? operands[2].integer : from <= to ? 1 : -1;
  if (by == 0) return std::nullopt;
  const expression::Wide n = value.integer;
  return is_integer(value) && (by > 0 ? from <= n && n < to : to < n && n <= from) && (n - from) % by == 0;
}

}  // namespace

Conditions::Conditions(Context& context, const Clause& clause, Id* registers, unsigned worker)
    : context_(context),
      clause_(clause),
      registers_(registers),
      worker_(worker),
      misses_(context.worker(worker).misses),
      inner_(context, *clause.query, worker),
      states_(clause.conditions.size()),
      ranges_(clause.conditions.size()) {}

Conditions::~Conditions() = default;

Conditions::State& Conditions::state(std::uint32_t condition) {
  if (states_[condition]) return *states_[condition];
  auto made = std::make_unique<State>(State{condition, clause_.conditions[condition]});
  const Literal& literal = *made->literal;
  made->reads = reads_relations(literal);
  unknowns_of(literal).for_each([&](Unknown unknown) { made->mentioned.push_back(unknown); });
  if (const Expression* expression = expression_of(literal)) {
    for (const Expression& part :
         generator_of(literal) != nullptr ? std::span(expression->operands) : std::span(expression, 1)) {
      made->evaluators.emplace_back(part, context_.dictionary(), inner_, context_.guard());
    }
    inner_.prepare(*expression);
    bool aggregates = false;
    for_each_expression(
        literal, [&](const Expression& node) { aggregates = aggregates || (node.body && node.op != Op::Exists); });
    if (aggregates && is_pure(literal)) {
      unknowns_of(*expression).for_each([&](Unknown unknown) { made->inputs.push_back(unknown); });
      made->memo.emplace(made->inputs.size() + 1);
    }
  } else if (const auto* unpack = std::get_if<Unpack>(&literal)) {
    made->must_exist = std::ranges::any_of(
        clause_.slots, [&](const Slot& slot) { return !slot.negated && unknowns_of(slot.columns).has(unpack->whole); });
  }
  return *(states_[condition] = std::move(made));
}

bool Conditions::generates(const Step& step) const {
  const Literal& literal = *clause_.conditions[step.index];
  return !step.binds.empty() && (std::holds_alternative<Member>(literal) || std::holds_alternative<Either>(literal));
}

Resume Conditions::run(const Step& step, std::uint32_t number, Next next) {
  State& own = state(step.index);
  const Literal& literal = *own.literal;
  if (std::holds_alternative<Member>(literal)) return member(own, step, number, next);
  if (std::holds_alternative<Either>(literal) || std::holds_alternative<None>(literal))
    return group(own, step, number, next);
  return holds(own, step) ? next() : kGoOn;
}

// Of a Test, Bind or Unpack.
bool Conditions::holds(State& state, const Step& step) {
  if (step.solved) return solve(state, step, *step.solved);
  if (std::holds_alternative<Bind>(*state.literal)) return bind(state, step);
  return std::holds_alternative<Test>(*state.literal) ? test(state, step.bound) : unpack(state, step);
}

std::optional<std::pair<std::int64_t, std::int64_t>> Conditions::small_range(const Step& step) {
  State& own = state(step.index);
  for (std::size_t i = own.ends.size(); i < 2; ++i)
    own.ends.emplace_back(expression_of(*own.literal)->operands[i], context_.dictionary(), inner_, context_.guard());
  std::array<Scalar, 2> ends;
  for (std::size_t i = 0; i < 2; ++i) {
    if (!own.ends[i].value(registers_, ends[i]) || ends[i].is != Scalar::Is::Integer ||
        !storage::fits_small(ends[i].integer))
      return std::nullopt;
  }
  return ends[0].integer <= ends[1].integer ? std::optional(std::pair(ends[0].integer, ends[1].integer)) : std::nullopt;
}

void Conditions::fail(State& state, const Bits& bound, const Failure& failure) {
  const auto& unknowns = clause_.query->unknowns;
  if (!state.rest) {
    Clause rest = clause_;
    rest.conditions.erase(rest.conditions.begin() + state.number);
    for (const Slot& slot : rest.slots) {
      if (!slot.negated) state.rest_binds |= unknowns_of(slot.columns);
    }
    state.rest = std::make_unique<Search>(context_, std::move(rest), bound, state.rest_binds, worker_, true);
  }
  std::vector<Id> bindings(registers_, registers_ + unknowns.size());
  state.rest->each(bindings.data(), false, [&]() -> bool {
    Failure counted = failure;
    std::string binding;
    ((bound | state.rest_binds) - clause_.outer).for_each([&](Unknown unknown) {
      if (unknowns[unknown].name.empty()) return;
      binding += fmt::format("{}{} = {}", binding.empty() ? " for " : ", ", unknowns[unknown].name,
                             storage::value_text(context_.dictionary(), bindings[unknown]));
    });
    counted.cause += binding;
    if (!counted.place.known()) counted.place = clause_.query->place;
    throw std::move(counted);
  });
}

// Nothing if it failed, or read rows that have yet to be fetched. A test gives 1 or 0.
std::optional<Id> Conditions::compute(State& state, const Bits& bound) {
  Evaluator& evaluator = state.evaluators.front();
  const std::uint64_t missed = misses_.count();
  Id result = 0;
  bool computed = true;
  if (std::holds_alternative<Test>(*state.literal)) {
    const Truth truth = evaluator.test(registers_);
    computed = truth != Truth::Failed;
    result = truth == Truth::True ? 1 : 0;
  } else {
    computed = evaluator.value(registers_, result);
  }
  if (misses_.count() != missed) return std::nullopt;
  if (computed) return result;
  fail(state, bound, evaluator.failure());
  return std::nullopt;
}

std::optional<Id> Conditions::value(State& state, const Bits& bound) {
  if (!state.memo) return compute(state, bound);
  if (std::exchange(state.memo_epoch, context_.epoch()) != context_.epoch()) {
    state.memo->clear();
    state.memo_hits = 0;
  }
  absl::InlinedVector<Id, 8> row;
  for (const Unknown input : state.inputs) row.push_back(registers_[input]);
  if (const IdSet& known = state.memo->find(row.data()); !known.empty()) {
    ++state.memo_hits;
    return known.first();
  }
  const double before = work_on_this_thread();
  const std::optional<Id> result = compute(state, bound);
  if (result && (state.memo->size() < tuning.groups_always_memoised + state.memo_hits ||
                 work_on_this_thread() - before >= tuning.least_memoised_cost)) {
    row.push_back(*result);
    state.memo->insert(row);
  }
  return result;
}

bool Conditions::test(State& state, const Bits& bound) { return value(state, bound) == Id{1}; }

bool Conditions::bind(State& state, const Step& step) {
  const auto& bind = std::get<Bind>(*state.literal);
  if (bind.value.op == Op::Variable && step.binds.has(bind.value.value)) {
    registers_[bind.value.value] = registers_[bind.unknown];
    return true;
  }
  const std::optional<Id> result = value(state, step.bound);
  if (result == kOm && bind.strict) fail(state, step.bound, {"om cannot be stored as a component", bind.value.place});
  if (!result || (result == kOm && !bind.takes_om)) return false;
  if (step.binds.empty()) return registers_[bind.unknown] == result;
  registers_[bind.unknown] = *result;
  return true;
}

bool Conditions::solve(State& state, const Step& step, Unknown unknown) {
  if (!state.solved) {
    const auto compile = [&](const Expression& e) {
      state.solvers.emplace_back(e, context_.dictionary(), inner_, context_.guard());
    };
    state.solved = solve_for(unknown, *state.literal);
    compile(state.solved->known);
    for (const Layer& layer : state.solved->layers) {
      if (layer.operand != nullptr) compile(*layer.operand);
    }
  }
  absl::InlinedVector<std::int64_t, 4> values;
  for (Evaluator& solver : state.solvers) {
    Scalar value;
    if (!solver.value(registers_, value)) {
      fail(state, step.bound, solver.failure());
      return false;
    }
    const auto integer = value.is == Scalar::Is::Integer ? std::optional(value.integer) : expression::whole(value);
    if (!integer) return false;
    values.push_back(*integer);
  }
  const std::optional<std::int64_t> solution = undo(*state.solved, values.front(), std::span(values).subspan(1));
  if (solution) registers_[unknown] = context_.dictionary().integer(*solution);
  return solution.has_value();
}

bool Conditions::unpack(State& state, const Step& step) {
  const auto& unpack = std::get<Unpack>(*state.literal);
  storage::Dictionary& dictionary = context_.dictionary();
  const auto value_of = [&](Operand part) { return part.is_unknown() ? registers_[part.value] : part.value; };
  if (step.binds.has(unpack.whole)) {
    absl::InlinedVector<Id, 8> parts;
    for (const Operand part : unpack.parts) parts.push_back(value_of(part));
    registers_[unpack.whole] = state.must_exist ? dictionary.find_tuple(parts).value_or(kOm) : dictionary.tuple(parts);
    return registers_[unpack.whole] != kOm;
  }
  if (storage::kind_of(registers_[unpack.whole]) != storage::Kind::Tuple) return false;
  const Row parts = dictionary.parts(registers_[unpack.whole]);
  if (parts.size() > unpack.parts.size()) return false;
  const auto part_at = [&](std::size_t i) { return i < parts.size() ? parts[i] : kOm; };
  for (std::size_t i = 0; i < unpack.parts.size(); ++i) {
    if (!unpack.parts[i].is_unknown() || !step.binds.has(unpack.parts[i].value)) continue;
    if (part_at(i) == kOm && !unpack.computes(unpack.parts[i])) return false;
    registers_[unpack.parts[i].value] = part_at(i);
  }
  for (std::size_t i = 0; i < unpack.parts.size(); ++i) {
    if (unpack.parts[i].is_any() ? i >= parts.size() : value_of(unpack.parts[i]) != part_at(i)) return false;
  }
  return true;
}

// Goes through the collection of a Member, of which it may leave out all but the `wanted`. False if it failed.
bool Conditions::generate(State& state, const Bits& bound, absl::FunctionRef<bool(Id)> visit, Id wanted) {
  const std::uint64_t missed = misses_.count();
  const auto failed = [&](const Failure& failure) {
    if (misses_.count() == missed) fail(state, bound, failure);
    return false;
  };
  const Function* function = generator_of(*state.literal);
  if (function == nullptr) {
    return state.evaluators.front().for_each_member(registers_, visit) || failed(state.evaluators.front().failure());
  }
  absl::InlinedVector<Scalar, 4> operands;
  for (Evaluator& evaluator : state.evaluators) {
    Id operand = kOm;
    if (!evaluator.value(registers_, operand)) return failed(evaluator.failure());
    if (operand == kOm) return false;
    operands.push_back(Scalar::of_id(context_.dictionary(), operand));
  }
  if (wanted != kOm && function->primitive == Primitive::Range) {
    if (const auto included = in_range(operands, expression::load(context_.dictionary(), wanted))) {
      if (*included) visit(wanted);
      return true;
    }
  }
  Call call{operands, context_.dictionary(), {}, function};
  function->generate(call, [&](Scalar member) { return visit(member.to_id(context_.dictionary())); });
  return call.failure.empty() || failed({call.failure, expression_of(*state.literal)->place});
}

Resume Conditions::member(State& state, const Step& step, std::uint32_t number, Next next) {
  Id& member = registers_[std::get<Member>(*state.literal).unknown];
  const std::uint64_t missed = misses_.count();
  if (step.binds.empty()) {
    Truth truth = Truth::False;
    if (generator_of(*state.literal) != nullptr) {
      generate(
          state, step.bound,
          [&](Id made) { return (truth = made == member ? Truth::True : Truth::False) == Truth::False; }, member);
    } else {
      truth = state.evaluators.front().has_member(registers_, member);
    }
    if (misses_.count() != missed) return kGoOn;
    if (truth == Truth::Failed) fail(state, step.bound, state.evaluators.front().failure());
    return truth == Truth::True ? next() : kGoOn;
  }

  Resume resume = kGoOn;
  const auto visit = [&](Id made) {
    context_.guard().check();
    member = made;
    if (made != kOm) resume = next();
    return resume > number;
  };
  if (state.reads) {
    // Listed first, since none may be used if some rows turn out to be missing.
    std::vector<Id> members;
    const bool listed = generate(state, step.bound, [&](Id made) { return members.emplace_back(made), true; });
    if (listed && misses_.count() == missed) std::ignore = std::ranges::all_of(members, visit);
  } else {
    // A later step's failure must not pass for the collection's own.
    std::optional<Failure> later;
    generate(state, step.bound, [&](Id made) {
      try {
        return visit(made);
      } catch (Failure& failure) {
        later = std::move(failure);
        return false;
      }
    });
    if (later) throw std::move(*later);
  }
  return resume > number ? kGoOn : resume;
}

// An `or` or a `non` group.
Resume Conditions::group(State& state, const Step& step, std::uint32_t number, Next next) {
  const auto* none = std::get_if<None>(state.literal);
  if (state.branches.empty()) {
    std::vector<std::unique_ptr<Search>> branches;
    for (const Body& body :
         none != nullptr ? std::span(none->body.get(), 1) : std::span(std::get<Either>(*state.literal).branches)) {
      branches.push_back(std::make_unique<Search>(context_, make_clause(context_, *clause_.query, body),
                                                  step.bound & free_unknowns(body), step.binds, worker_));
    }
    state.branches = std::move(branches);
  }
  const std::uint64_t missed = misses_.count();
  bool found = false;
  // The branches' solutions are merged before going on, so that many groups do not multiply.
  Table solutions(std::max(1U, step.binds.count()));
  absl::InlinedVector<Id, 8> row;
  try {
    for (const auto& branch : state.branches) {
      if (step.binds.empty()) {
        found = found || branch->any(registers_);
        continue;
      }
      branch->each(registers_, false, [&] {
        row.clear();
        step.binds.for_each([&](Unknown unknown) { row.push_back(registers_[unknown]); });
        solutions.insert(row);
        return true;
      });
    }
  } catch (const Failure& failure) {
    fail(state, step.bound, failure);
    return kGoOn;
  }
  if (step.binds.empty()) return (none != nullptr ? !found && misses_.count() == missed : found) ? next() : kGoOn;
  const std::vector<Id> rows = solutions.rows();
  for (const Id* value = rows.data(); value != rows.data() + rows.size();) {
    step.binds.for_each([&](Unknown unknown) { registers_[unknown] = *value++; });
    if (const Resume resume = next(); resume <= number) return resume;
  }
  return kGoOn;
}

}  // namespace associon::matcher
