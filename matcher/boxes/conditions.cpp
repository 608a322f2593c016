#include "matcher/boxes/conditions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "matcher/expression/function.hpp"
#include "matcher/form/unknowns.hpp"
#include "storage/set/run.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {

using storage::kOm;

struct Conditions::State {
  std::uint32_t number = 0;
  const Literal* literal = nullptr;
  std::vector<Evaluator> evaluators;  // of its expression, or of each operand of a generating function
  bool reads = false;

  // An aggregate is computed once for each group: `memo` maps the values of its inputs to its own.
  std::vector<Unknown> inputs;
  std::optional<Table> memo;
  std::uint64_t memo_epoch = 0;

  std::optional<Evaluator> limiter;  // of a filter's computed limit
  Id limit = kOm;

  std::vector<std::unique_ptr<Search>> branches;
  bool must_exist = false;  // the tuple that it builds has to be found in a slot
  std::unique_ptr<Search> rest;
  Bits rest_binds;
};

namespace {

const Function* generator_of(const Literal& literal) {
  const auto* member = std::get_if<Member>(&literal);
  const Function* function = member != nullptr ? member->collection.function : nullptr;
  return function != nullptr && member->collection.op == Op::Call && function->generate != nullptr ? function : nullptr;
}

// The ids from `from` up to `to` for which a comparison with a small natural number holds. Other ids are not covered.
std::pair<Id, Id> range_of(Op op, Id limit) {
  if (op == Op::Less || op == Op::LessEqual) return {0, op == Op::Less ? limit : limit + 1};
  return {op == Op::Greater ? limit + 1 : limit, storage::kFirstName};
}

bool is_range(const Filter& filter, Id limit) {
  return filter.op != Op::Call && filter.op != Op::NotEqual && limit < storage::kFirstName;
}

bool is_range(const Filter& filter, Id limit, Run values) {
  return is_range(filter, limit) && storage::first_of(values.back()) < storage::kFirstName;
}

// The bits of the block with this base that lie below `end`.
std::uint32_t bits_below(std::uint32_t base, Id end) {
  return base < end / 32 ? ~0U : base > end / 32 ? 0 : (1U << (end % 32)) - 1;
}

// Keeps the bits that `keep` returns for each block.
template <class Keep>
Run masked(Run values, Block* out, Keep&& keep) {
  std::size_t kept = 0;
  for (const Block block : values) {
    out[kept] = storage::make_block(storage::base_of(block), storage::bits_of(block) & keep(block));
    kept += storage::bits_of(out[kept]) != 0 ? 1 : 0;
  }
  return {out, kept};
}

}  // namespace

Conditions::Conditions(Context& context, const Clause& clause, Id* registers, unsigned worker)
    : context_(context),
      clause_(clause),
      registers_(registers),
      worker_(worker),
      misses_(context.worker(worker).misses),
      inner_(context, *clause.query, worker),
      states_(clause.conditions.size()) {}

Conditions::~Conditions() = default;

Conditions::State& Conditions::state(std::uint32_t condition) {
  if (states_[condition]) return *states_[condition];
  auto made = std::make_unique<State>(State{condition, clause_.conditions[condition]});
  const Literal& literal = *made->literal;
  made->reads = reads_relations(literal);
  if (const Expression* expression = expression_of(literal)) {
    for (const Expression& part :
         generator_of(literal) != nullptr ? std::span(expression->operands) : std::span(expression, 1)) {
      made->evaluators.emplace_back(part, context_.dictionary(), inner_, context_.guard());
    }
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
  if (std::holds_alternative<Bind>(literal)) return bind(own, step) ? next() : kGoOn;
  if (std::holds_alternative<Test>(literal)) return test(own, step.bound) ? next() : kGoOn;
  if (std::holds_alternative<Unpack>(literal)) return unpack(own, step) ? next() : kGoOn;
  return std::holds_alternative<Member>(literal) ? member(own, step, number, next) : group(own, step, number, next);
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
  if (std::exchange(state.memo_epoch, context_.epoch()) != context_.epoch()) state.memo->clear();
  absl::InlinedVector<Id, 8> row;
  for (const Unknown input : state.inputs) row.push_back(registers_[input]);
  if (const IdSet& known = state.memo->find(row.data()); !known.empty()) return known.first();
  const std::optional<Id> result = compute(state, bound);
  if (result) {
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

// Goes through the collection of a Member. False if it failed.
bool Conditions::generate(State& state, const Bits& bound, absl::FunctionRef<bool(Id)> visit) {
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
      generate(state, step.bound,
               [&](Id made) { return (truth = made == member ? Truth::True : Truth::False) == Truth::False; });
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

// Filters

Id Conditions::limit_of(const Filter& filter) const {
  return filter.computed != nullptr ? states_[filter.condition]->limit : registers_[filter.limit];
}

// A limit that cannot be computed narrows nothing. Its failure shows when the filter is tried value by value.
std::pair<Id, Id> Conditions::begin_filters(const Step& axis) {
  std::pair<Id, Id> range{0, storage::kFirstName};
  for (const Filter& filter : axis.filters) {
    if (filter.computed != nullptr) {
      State& own = state(filter.condition);
      if (!own.limiter) own.limiter.emplace(*filter.computed, context_.dictionary(), inner_, context_.guard());
      if (!own.limiter->value(registers_, own.limit)) own.limit = kOm;
    }
    if (!is_range(filter, limit_of(filter))) continue;
    const auto [from, to] = range_of(filter.op, limit_of(filter));
    range = {std::max(range.first, from), std::min(range.second, to)};
  }
  return range;
}

Run Conditions::narrow(const Filter& filter, Run values) const {
  if (values.empty() || !is_range(filter, limit_of(filter), values)) return values;
  const auto [from, to] = range_of(filter.op, limit_of(filter));
  const std::size_t begin = storage::seek(values, 0, from / 32);
  return values.first(storage::seek(values, begin, to / 32 + 1)).subspan(begin);
}

Run Conditions::filter(const Step& axis, std::size_t which, Run values, Block* out) {
  const Filter& filter = axis.filters[which];
  const Id limit = limit_of(filter);
  if (filter.op == Op::NotEqual) {
    const Block other = storage::block_of(limit);
    return masked(values, out, [&](Block block) {
      return storage::base_of(block) == storage::base_of(other) ? ~storage::bits_of(other) : ~0U;
    });
  }
  if (is_range(filter, limit, values)) {
    const std::pair range = range_of(filter.op, limit);
    return masked(values, out, [&](Block block) {
      return bits_below(storage::base_of(block), range.second) & ~bits_below(storage::base_of(block), range.first);
    });
  }

  constexpr std::size_t kBlocks = 16;
  State& own = state(filter.condition);
  std::array<Id, 32 * kBlocks> members;     // NOLINT: filled before they are read
  std::array<Truth, 32 * kBlocks> results;  // NOLINT
  std::size_t kept = 0;
  for (; !values.empty(); values = values.subspan(std::min(kBlocks, values.size()))) {
    const Run batch = values.first(std::min(kBlocks, values.size()));
    std::size_t count = 0;
    storage::for_each_id(batch, [&](Id member) { members[count++] = member; });
    own.evaluators.front().test_each(registers_, axis.axis, {members.data(), count}, results.data());
    for (std::size_t i = 0; i < count; ++i) {
      if (results[i] != Truth::Failed) continue;
      registers_[axis.axis] = members[i];
      compute(own, axis.bound | axis.binds);
    }
    std::size_t next = 0;
    kept += masked(batch, out + kept, [&](Block block) {
              std::uint32_t passed = 0;
              for (std::uint32_t bits = storage::bits_of(block); bits != 0; bits &= bits - 1) {
                passed |= results[next++] == Truth::True ? bits & -bits : 0;
              }
              return passed;
            }).size();
  }
  return {out, kept};
}

}  // namespace associon::matcher
