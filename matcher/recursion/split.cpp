#include "matcher/recursion/split.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"

namespace associon::matcher {
namespace {

std::vector<Read> recursive_reads(Context& context, const Derivation& derivation) {
  std::vector<Read> reads = reads_of(context, derivation.clause);
  std::erase_if(reads, [&](const Read& read) { return read.relation != derivation.target; });
  return reads;
}

bool has_one_plain_target(std::span<const Derivation> recursion) {
  return std::ranges::all_of(recursion, [&](const Derivation& derivation) {
    return derivation.target == recursion.front().target && derivation.best == Best::No;
  });
}

// Sets `moving` if it is the first, and checks it otherwise.
std::optional<Split::Edges> edges_of(const Derivation& derivation, std::size_t slot,
                                     std::optional<std::uint32_t>& moving) {
  const std::vector<Operand>& read = derivation.clause.slots[slot].columns;
  Bits carried;
  for (std::uint32_t column = 0; column < read.size(); ++column) {
    if (!read[column].is_unknown() || !derivation.row[column].is_unknown()) return std::nullopt;
    if (read[column] == derivation.row[column]) {
      carried.add(read[column].value);
    } else if (moving.value_or(column) == column) {
      moving = column;
    } else {
      return std::nullopt;
    }
  }
  if (carried.empty() || carried.count() + 1 != read.size() || !moving || read[*moving] == derivation.row[*moving])
    return std::nullopt;
  Split::Edges edges{derivation.clause, read[*moving].value, derivation.row[*moving].value, &derivation};
  edges.clause.slots.erase(edges.clause.slots.begin() + static_cast<std::ptrdiff_t>(slot));
  // The graph includes edges that no key reaches, where a failure would not count.
  const std::optional<Bits> bound = bound_by(edges.clause);
  if (!bound || bound->meets(carried) || !bound->has(edges.from) || !bound->has(edges.to) || can_fail(edges.clause))
    return std::nullopt;
  return edges;
}

}  // namespace

std::optional<Split> find_split(Context& context, std::span<const Derivation> recursion) {
  if (recursion.empty() || !has_one_plain_target(recursion)) return std::nullopt;
  Split split{recursion.front().target};
  std::optional<std::uint32_t> moving;
  for (const Derivation& derivation : recursion) {
    const std::vector<Read> reads = recursive_reads(context, derivation);
    if (reads.empty()) {
      split.bases.push_back(&derivation);
      continue;
    }
    if (reads.size() > 1 || !reads.front().slot || !reads.front().monotone) return std::nullopt;
    std::optional<Split::Edges> edges = edges_of(derivation, *reads.front().slot, moving);
    if (!edges) return std::nullopt;
    split.edges.push_back(std::move(*edges));
  }
  if (!moving) return std::nullopt;
  split.moving = *moving;
  return split;
}

double count_keys(const Split& split) {
  Bits key = Bits::below(split.target->width());
  key.remove(split.moving);
  return static_cast<double>(split.target->size()) / std::max(1.0, split.target->sharing(key));
}

bool only_makes_transitive(Context& context, std::span<const Derivation> recursion) {
  if (!has_one_plain_target(recursion)) return false;
  bool any = false;
  for (const Derivation& derivation : recursion) {
    const std::size_t count = recursive_reads(context, derivation).size();
    if (count == 0) continue;
    const auto& slots = derivation.clause.slots;
    const auto& row = derivation.row;
    if (count != 2 || slots.size() != 2 || !derivation.clause.conditions.empty() || row.size() != 2) return false;
    const auto joins = [&](const Slot& first, const Slot& second) {
      const std::vector path{row[0], first.columns[1], row[1]};
      return !first.negated && !second.negated && unknowns_of(path).count() == 3 && first.columns[0] == row[0] &&
             second.columns == std::vector{path[1], path[2]};
    };
    if (!joins(slots[0], slots[1]) && !joins(slots[1], slots[0])) return false;
    any = true;
  }
  return any;
}

std::vector<Derivation> linearised(Context& context, std::span<const Derivation> recursion,
                                   std::deque<Query>& queries) {
  std::vector<Derivation> linear;
  for (const Derivation& base : recursion) {
    if (!recursive_reads(context, base).empty()) continue;
    if (!base.row[0].is_unknown() || !base.row[1].is_unknown()) return {};
    linear.push_back(base);
    if (base.row[0] == base.row[1]) continue;
    Derivation& step = linear.emplace_back(base);
    Query& query = queries.emplace_back(*base.clause.query);
    step.clause.query = &query;
    step.row[0] = Operand::unknown(add_unknown(query));
    step.clause.slots.push_back({base.target, {step.row[0], base.row[0]}});
  }
  return linear;
}

}  // namespace associon::matcher
