// Conditions on many bindings at once: on a batch, and on the values of an axis.
#include <algorithm>
#include <array>
#include <cmath>

#include "matcher/boxes/batch.hpp"
#include "matcher/boxes/condition_state.hpp"
#include "matcher/expression/arithmetic.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/tuning.hpp"
#include "storage/set/run.hpp"

namespace associon::matcher {
namespace {

bool is_opaque_call(const Expression& e) { return e.op == Op::Call && primitive_of(e) == Primitive::None; }

// The natural numbers from `from` up to `to` are those for which the comparison holds.
std::pair<Id, Id> range_of(Op op, Scalar limit) {
  const double x = limit.is == Scalar::Is::Integer ? static_cast<double>(limit.integer)
                   : expression::is_number(limit)  ? expression::real_of(limit)
                                                   : std::nan("");
  if (std::isnan(x)) return {0, 0};
  // The least that is not below the limit, or is above it.
  const double within = std::clamp<double>(x, -1, storage::kFirstName);
  auto edge = static_cast<std::int64_t>(within);
  edge += (op == Op::Less || op == Op::GreaterEqual ? edge < within : edge <= within) ? 1 : 0;
  const auto cut = static_cast<Id>(std::clamp<std::int64_t>(edge, 0, storage::kFirstName));
  return op == Op::Less || op == Op::LessEqual ? std::pair<Id, Id>{0, cut} : std::pair{cut, storage::kFirstName};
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

// Lists the members of the first blocks, as many as fit the lanes, and takes those blocks off.
std::size_t take_members(Run& values, Id* out) {
  std::size_t count = 0;
  for (; !values.empty() && count + 32 <= kLanes; values = values.subspan(1)) {
    if (storage::bits_of(values.front()) == ~0U) {
      const Id first = storage::first_of(values.front());
      for (Id i = 0; i < 32; ++i) out[count + i] = first + i;
      count += 32;
    } else {
      storage::for_each_id(values.first(1), [&](Id member) { out[count++] = member; });
    }
  }
  return count;
}

}  // namespace

Lanes& Conditions::lanes() {
  if (!lanes_) lanes_ = std::make_unique<Lanes>(context_.dictionary());
  return *lanes_;
}

// Batches

void Conditions::run(const Step& step, Batch& batch) {
  State& own = state(step.index);
  const Expression* formula = step.solved ? nullptr : own.in_lanes(step, batch.bindings());
  for (const Unknown unknown : own.mentioned) {
    if (formula == nullptr && !step.binds.has(unknown) && batch.bindings().columns[unknown] != nullptr)
      context_.dictionary().prefetch({batch.bindings().columns[unknown], batch.size()});
  }
  absl::InlinedVector<std::pair<Unknown, Id*>, 4> columns;
  step.binds.for_each([&](Unknown unknown) { columns.emplace_back(unknown, batch.extend(unknown)); });
  const auto decide = [&](std::size_t position) {
    // A failure needs the whole binding, but a pattern cannot fail.
    std::holds_alternative<Unpack>(*own.literal) ? batch.restore(position, own.mentioned) : batch.restore(position);
    if (!holds(own, step)) return false;
    for (const auto& [unknown, column] : columns) column[position] = registers_[unknown];
    return true;
  };
  work_ += formula != nullptr ? batch.size() / 4 : batch.size();
  std::array<std::uint16_t, kLanes> kept;  // NOLINT: filled before it is read
  std::size_t count = 0;
  if (formula == nullptr) {
    for (std::size_t i = 0; i < batch.size(); ++i) {
      if (decide(i)) kept[count++] = i;
    }
  } else if (columns.empty()) {
    const std::span<std::uint16_t> passed = lanes().test(*formula, batch.bindings(), own.kinds);
    own.learn_kinds(*lanes_, batch.size());
    if (!lanes_->has_undecided()) return batch.keep(passed);
    for (const std::uint16_t i : passed) {
      if (!lanes_->is_undecided(i) || decide(i)) kept[count++] = i;
    }
  } else {
    Id* values = columns.front().second;
    own.must_exist ? lanes().find_tuples(*formula, batch.bindings(), values)
                   : lanes().compute(*formula, batch.bindings(), own.kinds, values);
    own.learn_kinds(*lanes_, batch.size());
    if (!lanes_->has_undecided() && !own.may_give_om && !own.must_exist) return;
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const bool decided = !lanes_->is_undecided(i) && (values[i] != storage::kOm || own.must_exist);
      if (decided ? values[i] != storage::kOm : decide(i)) kept[count++] = i;
    }
  }
  batch.keep({kept.data(), count});
}

const Expression* Conditions::State::in_lanes(const Step& step, const Bindings& bindings) {
  if (bindings.count < tuning.fewest_vectorised) return nullptr;
  if (!std::exchange(lanes_chosen, true)) choose_formula(step);
  const Id* tested = tests_one_value ? bindings.columns[mentioned.front()] : nullptr;
  return tested != nullptr && storage::kind_of(*tested) == storage::Kind::Name ? nullptr : lane_formula;
}

void Conditions::State::choose_formula(const Step& step) {
  if (const auto* test = std::get_if<Test>(literal)) {
    if (Lanes::can_test(test->condition) && is_pure(*literal)) lane_formula = &test->condition;
    for_each_expression(
        *literal, [&](const Expression& node) { tests_one_value |= mentioned.size() == 1 && is_opaque_call(node); });
  } else if (const auto* bind = std::get_if<Bind>(literal)) {
    const Expression& value = bind->value;
    if (step.binds.has(bind->unknown) && Lanes::can_compute(value)) lane_formula = &value;
    // Arithmetic and tuples never do.
    may_give_om = value.operands.empty() || value.op == Op::If || is_opaque_call(value);
  } else if (const auto& unpack = std::get<Unpack>(*literal); step.binds.has(unpack.whole)) {
    tuple.op = Op::Tuple;
    for (const Operand part : unpack.parts) tuple.operands.push_back(Expression::of(part));
    if (Lanes::can_compute(tuple)) lane_formula = &tuple;
  }
}

// Filters

// A limit that cannot be computed narrows nothing. Its failure shows when the filter is tried value by value.
std::pair<Id, Id> Conditions::begin_filters(const Step& axis) {
  std::pair<Id, Id> all{0, storage::kFirstName};
  for (const Filter& filter : axis.filters) {
    if (filter.op == Op::Call || filter.op == Op::NotEqual) continue;
    Scalar limit;
    if (filter.computed != nullptr) {
      State& own = state(filter.condition);
      if (!own.limiter) own.limiter.emplace(*filter.computed, context_.dictionary(), inner_, context_.guard());
      if (!own.limiter->value(registers_, limit)) {
        ranges_[filter.condition].reset();
        continue;
      }
    } else {
      limit = expression::load(context_.dictionary(), registers_[filter.limit]);
    }
    const auto [from, to] = ranges_[filter.condition].emplace(range_of(filter.op, limit));
    all = {std::max(all.first, from), std::min(all.second, to)};
  }
  return all;
}

inline bool Conditions::is_range(const Filter& filter, Run values) const {
  return ranges_[filter.condition] && storage::first_of(values.back()) < storage::kFirstName;
}

Run Conditions::narrow(const Filter& filter, Run values) const {
  if (values.empty() || !is_range(filter, values)) return values;
  const auto [from, to] = *ranges_[filter.condition];
  const std::size_t begin = storage::seek(values, 0, from / 32);
  return values.first(storage::seek(values, begin, to / 32 + 1)).subspan(begin);
}

Run Conditions::filter(const Step& axis, std::size_t which, Run values, Block* out) {
  const Filter& filter = axis.filters[which];
  if (filter.op == Op::NotEqual) {
    const Block other = storage::block_of(registers_[filter.limit]);
    return masked(values, out, [&](Block block) {
      return storage::base_of(block) == storage::base_of(other) ? ~storage::bits_of(other) : ~0U;
    });
  }
  if (is_range(filter, values)) {
    const std::pair range = *ranges_[filter.condition];
    return masked(values, out, [&](Block block) {
      return bits_below(storage::base_of(block), range.second) & ~bits_below(storage::base_of(block), range.first);
    });
  }

  return filter_each(state(filter.condition), axis, values, out);
}

Run Conditions::filter_each(State& own, const Step& axis, Run values, Block* out) {
  std::array<Id, kLanes> members;  // NOLINT: filled before it is read
  const auto passes = [&](Id member) {
    registers_[axis.axis] = member;
    const Truth truth = own.evaluators.front().test(registers_);
    if (truth == Truth::Failed) fail(own, axis.bound | axis.binds, own.evaluators.front().failure());
    return truth == Truth::True;
  };
  own.columns.resize(clause_.query->unknowns.size());
  own.columns[axis.axis] = members.data();
  std::size_t kept = 0;
  // One value that passes all filters may be enough.
  const std::size_t enough = axis.stops_early && axis.filters.back().condition == own.number ? 1 : kLanes + 1;
  while (!values.empty() && (kept == 0 || enough > 1)) {
    const std::size_t count = take_members(values, members.data());
    std::size_t passed = 0;
    const Bindings bindings{count, own.columns.data(), registers_};
    if (const Expression* formula = own.in_lanes(axis, bindings)) {
      for (const std::uint16_t i : lanes().test(*formula, bindings, own.kinds)) {
        if (passed < enough && (!lanes_->is_undecided(i) || passes(members[i]))) members[passed++] = members[i];
      }
      own.learn_kinds(*lanes_, count);
      work_ += lanes_->has_undecided() ? count : count / 8;
    } else {
      for (std::size_t i = 0; i < count && passed < enough; ++i) {
        if (passes(members[i])) members[passed++] = members[i];
      }
      work_ += count;
    }
    if (passed > 0) kept += storage::pack_ids({members.data(), passed}, out + kept);
  }
  return {out, kept};
}

}  // namespace associon::matcher
