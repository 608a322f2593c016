#include "matcher/boxes/seeker.hpp"

#include <cmath>
#include <limits>

#include "matcher/expression/arithmetic.hpp"

namespace associon::matcher {
namespace {

using storage::RowTree;

// Negative if the value comes before the limit.
[[gnu::noinline]] int against(const storage::Dictionary& dictionary, Id value, Scalar limit) {
  const auto ordering = expression::order(dictionary, expression::load(dictionary, value), limit);
  return (ordering > 0) - (ordering < 0);
}

// Visits the rows from `from` on, up to the first that is `past`.
template <class Past>
bool ascend(const RowTree& rows, RowTree::Position from, Past&& past, Seeker::Rows found, Seeker::Visit visit,
            absl::FunctionRef<std::size_t(std::size_t)> next_leaf) {
  while (from.leaf < rows.leaf_count()) {
    const Row leaf = rows.leaf(from.leaf);
    const Id* const end = leaf.data() + leaf.size();
    // A walk that may stop early looks at a few rows first.
    for (const Id* row = leaf.data() + from.row * found.stride; row != end;) {
      found.first = row;
      const std::size_t most = found.in_order ? 2 * found.count + 1 : leaf.size();
      for (found.count = 0; row != end && found.count < most && !past(row); row += found.stride) ++found.count;
      if (found.count > 0 && !visit(found)) return false;
      if (row != end && found.count < most) return true;
    }
    from = {next_leaf(from.leaf + 1), 0};
  }
  return true;
}

// Visits the rows before `to`, backwards, down to the first that is `past`.
template <class Past>
bool descend(const RowTree& rows, RowTree::Position to, Past&& past, Seeker::Rows found, Seeker::Visit visit,
             absl::FunctionRef<std::size_t(std::size_t)> previous_leaf) {
  found.count = 1;
  for (;;) {
    if (to.row == 0) {
      if ((to.leaf = previous_leaf(to.leaf)) >= rows.leaf_count()) return true;
      to.row = rows.leaf(to.leaf).size() / rows.width();
    }
    found.first = rows.leaf(to.leaf).data() + --to.row * rows.width();
    if (past(found.first)) return true;
    if (!visit(found)) return false;
  }
}

// Whether wrapping to 32 bits may change a value that is computed from one in the extent.
bool may_wrap(std::span<const Layer::Is> layers, std::span<const double> operands, Extent extent) {
  for (std::size_t i = layers.size(); i-- > 0;) {
    const auto [least, greatest] = extent;
    const double by = layers[i] == Layer::Is::Minus ? -operands[i] : operands[i];
    if (layers[i] == Layer::Is::Int32 && (least < INT32_MIN || greatest > INT32_MAX)) return true;
    extent = layers[i] == Layer::Is::From || layers[i] == Layer::Is::Negate ? Extent{by - greatest, by - least}
             : layers[i] == Layer::Is::Absolute                             ? Extent{0, std::max(-least, greatest)}
                                                                            : Extent{least + by, greatest + by};
  }
  return false;
}

// Orders rows by their group, and then by a small integer.
std::uint64_t sort_key(Id group, Id small) { return std::uint64_t{group} << 32 | (small - storage::kFirstNegative); }

std::size_t same_leaf(std::size_t leaf) { return leaf; }

}  // namespace

Seeker::Seeker(const Context& context, const Step& step) : dictionary_(context.dictionary()), seek_(*step.seek) {
  const auto compile = [&](const Expression& expression, std::vector<Evaluator>& into) {
    into.emplace_back(expression, context.dictionary(), no_reader(), context.guard());
  };
  for (const Seek::Way& plan : seek_.ways) {
    Way& way = ways_.emplace_back(Way{.plan = &plan, .ordered = plan.shape.layout.ordered.value_or(0)});
    for (const Expression& key : plan.keys) compile(key, way.keys);
    for (const Seek::Limit& limit : plan.limits) {
      compile(limit.target, way.limits);
      if (limit.length) compile(*limit.length, way.limits);
      for (const Expression& operand : limit.operands) compile(operand, way.limits);
    }
    for (const Access::Take& take : step.access.takes) way.positions.push_back(plan.shape.positions[take.position]);
  }
  for (std::uint32_t i = 0; i < step.access.takes.size(); ++i) in_sequence_.push_back(i);
}

// What the binding asks for

Seeker::Finds Seeker::compute_keys(Way& way, Id* registers, Request& request) {
  std::uint64_t hash = 0;
  request.paths_group = group_of(hash);
  Finds finds = Finds::Some;
  for (std::size_t i = 0; i < way.keys.size(); ++i) {
    Scalar value;
    if (!way.keys[i].value(registers, value)) return Finds::All;
    if (expression::is_om(value)) finds = Finds::None;
    hash = hash_in(hash, value);
    if (i + 1 == way.plan->shape.paths) request.paths_group = group_of(hash);
  }
  request.group = group_of(hash);
  return finds;
}

// Interval arithmetic, from the outermost layer inwards. The result is widened by more than all rounding can be.
Seeker::Finds Seeker::invert(const Seek::Limit& limit, const Extent& extent, Scalar target, Evaluator*& operand,
                             Id* registers, Interval& result) {
  constexpr double kEndless = std::numeric_limits<double>::infinity();
  if (!is_moderate(target)) return Finds::All;
  double low = limit.op == Op::Less || limit.op == Op::LessEqual ? -kEndless : expression::real_of(target);
  double high = limit.op == Op::Greater || limit.op == Op::GreaterEqual ? kEndless : expression::real_of(target);
  double magnitude = std::abs(expression::real_of(target));
  absl::InlinedVector<double, 8> operands;
  for (const Layer::Is layer : limit.layers) {
    Scalar value = Scalar::of_integer(0);
    if (layer <= Layer::Is::From && (!operand++->value(registers, value) || !is_moderate(value))) return Finds::All;
    const double by = expression::real_of(value);
    magnitude += std::abs(operands.emplace_back(by));
    if (layer == Layer::Is::From || layer == Layer::Is::Negate) {
      low = by - std::exchange(high, by - low);
    } else if (layer == Layer::Is::Absolute) {
      low = -high;
    } else {
      low += layer == Layer::Is::Plus ? -by : by;
      high += layer == Layer::Is::Plus ? -by : by;
    }
  }
  if (magnitude >= 0x1p62 || may_wrap(limit.layers, operands, extent)) return Finds::All;
  const double slack = magnitude * 0x1p-51 * static_cast<double>(limit.layers.size() + 2);
  if (low != -kEndless) result.low = End{Scalar::of_real(low - slack)};
  if (high != kEndless) result.high = End{Scalar::of_real(high + slack)};
  return Finds::Some;
}

Seeker::Finds Seeker::compute_limits(Way& way, Id* registers, Request& request) const {
  request.order = request.reach = {};
  Finds finds = Finds::Some;
  Evaluator* evaluator = way.limits.data();
  for (const Seek::Limit& limit : way.plan->limits) {
    Scalar target;
    if (!evaluator++->value(registers, target)) return Finds::All;
    Interval own;
    Interval& all = limit.on_reach ? request.reach : request.order;
    if (limit.op == Op::NotEqual) {
      if (!is_moderate(target)) return Finds::All;
    } else if (limit.op == Op::In) {
      Scalar length = Scalar::of_integer(0);
      if (limit.length && !evaluator++->value(registers, length)) return Finds::All;
      if (expression::kind_of(target) != storage::Kind::Name || length.is != Scalar::Is::Integer) return Finds::All;
      own.low = End{target};
      all.start = dictionary_.text(target.id);
    } else if (limit.numeric) {
      if (invert(limit, way.plan->index->extent(limit.on_reach), target, evaluator, registers, own) == Finds::All)
        return Finds::All;
    } else if (expression::is_om(target)) {
      finds = Finds::None;
    } else {
      if (limit.op != Op::Less && limit.op != Op::LessEqual) own.low = End{target, limit.op == Op::Greater};
      if (limit.op != Op::Greater && limit.op != Op::GreaterEqual) own.high = End{target, limit.op == Op::Less};
    }
    if (own.low && (!all.low || expression::order(dictionary_, own.low->value, all.low->value) > 0)) all.low = own.low;
    if (own.high && (!all.high || expression::order(dictionary_, own.high->value, all.high->value) < 0))
      all.high = own.high;
  }
  find_integers(request.order);
  find_integers(request.reach);
  return finds;
}

void Seeker::compute(Way& way, Id* registers, Request& request) const {
  const Finds by_keys = compute_keys(way, registers, request);
  const Finds by_limits = compute_limits(way, registers, request);
  request.finds = by_keys == Finds::All || by_limits == Finds::All ? Finds::All : std::min(by_keys, by_limits);
  constexpr std::int64_t kLeast = storage::small_value(storage::kFirstNegative);
  constexpr std::int64_t kBeyond = storage::kFirstName;
  const std::int64_t first = seek_.descends ? std::min(request.order.most, kBeyond) + 1 : request.order.least;
  request.start = sort_key(way.keys.empty() ? 0 : request.group, storage::small_id(std::clamp(first, kLeast, kBeyond)));
}

void Seeker::find_integers(Interval& interval) {
  constexpr double kBeyond = 0x1p32;  // all small integers
  // NaN and the other kinds come after all numbers.
  const auto place = [](const End& end) {
    const double x = end.value.is == Scalar::Is::Integer ? static_cast<double>(end.value.integer)
                     : expression::is_number(end.value)  ? expression::real_of(end.value)
                                                         : kBeyond;
    const double within = x < -kBeyond ? -kBeyond : x < kBeyond ? x : kBeyond;
    return std::pair(static_cast<std::int64_t>(within), within);
  };
  interval.least = interval.high && !expression::is_number(interval.high->value) ? INT64_MAX : INT64_MIN;
  interval.most = INT64_MAX;
  if (interval.low) {
    const auto [near, exact] = place(*interval.low);
    interval.least = near + (near < exact || (near == exact && interval.low->strict) ? 1 : 0);
  }
  if (interval.high) {
    const auto [near, exact] = place(*interval.high);
    interval.most = near - (near > exact || (near == exact && interval.high->strict) ? 1 : 0);
  }
}

// No order holds between values of different kinds, so one limit implies the other.
inline bool Seeker::is_below(Id value, const Interval& interval) const {
  if (storage::is_small(value)) [[likely]]
    return storage::small_value(value) < interval.least;
  if (interval.low) return against(dictionary_, value, interval.low->value) < (interval.low->strict ? 1 : 0);
  return interval.high && storage::kind_of(value) < expression::kind_of(interval.high->value);
}

inline bool Seeker::is_above(Id value, const Interval& interval) const {
  if (storage::is_small(value)) [[likely]]
    return storage::small_value(value) > interval.most;
  if (interval.start && storage::kind_of(value) == storage::Kind::Name &&
      dictionary_.text(value).substr(0, interval.start->size()) > *interval.start)
    return true;
  if (interval.high) return against(dictionary_, value, interval.high->value) > (interval.high->strict ? -1 : 0);
  return interval.low && storage::kind_of(value) > expression::kind_of(interval.low->value);
}

// Searching

inline bool Seeker::is_before(const Way& way, const Request& request, const Id* row) const {
  return !way.keys.empty() && row[0] != request.group ? row[0] < request.group
                                                      : is_below(row[way.ordered], request.order);
}

inline bool Seeker::is_after(const Way& way, const Request& request, const Id* row) const {
  return !way.keys.empty() && row[0] != request.group ? row[0] > request.group
                                                      : is_above(row[way.ordered], request.order);
}

bool Seeker::precedes_start(const Way& way, const Request& request, const Id* row) const {
  return seek_.descends ? !is_after(way, request, row) : is_before(way, request, row);
}

// As precedes_start(), but by one comparison for a small integer.
auto Seeker::start_test(const Way& way) const {
  const Id group_mask = way.keys.empty() ? 0 : ~Id{0};
  const Id value_mask = way.plan->shape.layout.ordered ? ~Id{0} : 0;
  return [this, &way, group_mask, value_mask, ordered = way.ordered](const Request& request, const Id* row) {
    const Id value = row[ordered] & value_mask;
    if (!storage::is_small(value)) [[unlikely]]
      return precedes_start(way, request, row);
    return sort_key(row[0] & group_mask, value) < request.start;
  };
}

bool Seeker::search_placed(const Way& way, const Request& request, Position start, Visit visit) const {
  const RowTree& rows = way.plan->index->placed();
  const IndexShape& shape = way.plan->shape;
  const auto before = [&](const Id* row) { return is_before(way, request, row); };
  const auto after = [&](const Id* row) { return is_after(way, request, row); };
  const Rows found{nullptr, 0, rows.width(), way.positions.data(), seek_.by_extreme};
  if (!shape.reach) {
    return seek_.descends ? descend(rows, start, before, found, visit, [](std::size_t leaf) { return leaf - 1; })
                          : ascend(rows, start, after, found, visit, same_leaf);
  }

  const auto reaches = [&](Id value) {
    return shape.reach_is_greatest ? !is_below(value, request.reach) : !is_above(value, request.reach);
  };
  const auto next_leaf = [&](std::size_t leaf) { return rows.next_reaching(leaf, reaches); };
  const auto visit_reaching = [&](const Rows& some) {
    Rows one = some;
    one.count = 1;
    for (std::size_t i = 0; i < some.count; ++i, one.first += one.stride) {
      if (reaches(one.first[*shape.layout.reach]) && !visit(one)) return false;
    }
    return true;
  };
  if (seek_.descends) {
    return descend(rows, start, before, found, visit_reaching,
                   [&](std::size_t leaf) { return rows.previous_reaching(leaf, reaches); });
  }
  const std::size_t first = next_leaf(start.leaf);
  return ascend(rows, first == start.leaf ? start : RowTree::Position{first, 0}, after, found, visit_reaching,
                next_leaf);
}

bool Seeker::search(const Way& way, const Request& request, Position start, Visit visit) const {
  const RowTree& placed = way.plan->index->placed();
  const RowTree& unplaced = way.plan->index->unplaced();
  const Rows found{nullptr, 0, placed.width(), way.positions.data(), false};
  const auto never = [](const Id*) { return false; };
  if (request.finds == Finds::All)
    return ascend(unplaced, {}, never, found, visit, same_leaf) && ascend(placed, {}, never, found, visit, same_leaf);
  if (!unplaced.empty()) {
    const bool grouped = !way.keys.empty();
    const auto first = unplaced.partition_point([&](const Id* row) { return grouped && row[0] < request.paths_group; });
    const auto past = [&](const Id* row) { return grouped && row[0] != request.paths_group; };
    if (!ascend(unplaced, first, past, found, visit, same_leaf)) return false;
  }
  return request.finds == Finds::None || search_placed(way, request, start, visit);
}

bool Seeker::search(Way& way, Id* registers, Visit visit) {
  Request request;
  compute(way, registers, request);
  const auto precedes = [&, test = start_test(way)](const Id* row) { return test(request, row); };
  const Position start =
      request.finds == Finds::Some ? way.plan->index->placed().partition_point(precedes) : Position();
  return search(way, request, start, visit);
}

void Seeker::prepare(Id* registers, std::size_t count, absl::FunctionRef<void(std::size_t)> bind) {
  Way& way = ways_.front();
  prepared_.resize(count);
  starts_.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    bind(i);
    compute(way, registers, prepared_[i]);
  }
  way.plan->index->placed().partition_points([requests = prepared_.data(), test = start_test(way)](
                                                 std::size_t i, const Id* row) { return test(requests[i], row); },
                                             starts_);
}

void Seeker::search(Id* registers, Visit visit) {
  if (const auto binding = std::exchange(selected_, std::nullopt)) {
    search(ways_.front(), prepared_[*binding], starts_[*binding], visit);
    return;
  }
  if (ways_.size() == 1) {
    search(ways_.front(), registers, visit);
    return;
  }
  const std::size_t width = in_sequence_.size();
  Table seen(static_cast<std::uint32_t>(width));
  absl::InlinedVector<Id, 8> row(width);
  const auto visit_once = [&](const Rows& some) {
    for (std::size_t i = 0; i < some.count; ++i) {
      for (std::size_t take = 0; take < width; ++take) row[take] = some.first[i * some.stride + some.positions[take]];
      if (seen.insert(row) && !visit({row.data(), 1, 0, in_sequence_.data(), false})) return false;
    }
    return true;
  };
  for (Way& way : ways_) {
    if (!search(way, registers, visit_once)) return;
  }
}

}  // namespace associon::matcher
