#include "storage/table/sample.hpp"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <cmath>

#include "storage/support/workers.hpp"

namespace associon::storage {
namespace {

std::uint64_t mix(std::uint64_t state) {
  state = (state ^ (state >> 32)) * 0x9E37'79B9'7F4A'7C15;
  state = (state ^ (state >> 29)) * 0xD6E8'FEB8'6659'FD93;
  return state ^ (state >> 32);
}

// Ascending, distinct row numbers. With a few times √n of them, rows that agree with one other are still noticed.
std::vector<std::uint64_t> choose_ranks(std::uint64_t population) {
  const auto wanted = static_cast<std::uint64_t>(std::max(128.0, 4 * std::sqrt(static_cast<double>(population))));
  std::vector<std::uint64_t> ranks(std::min(wanted, population));
  for (std::size_t i = 0; i < ranks.size(); ++i) ranks[i] = population <= wanted ? i : mix(i + 1) % population;
  std::ranges::sort(ranks);
  ranks.erase(std::unique(ranks.begin(), ranks.end()), ranks.end());
  return ranks;
}

}  // namespace

Sample::Sample(const Table& table) : width_(table.width()), population_(table.size()) {
  const std::vector<std::uint64_t> ranks = choose_ranks(population_);
  rows_.resize(ranks.size() * width_);
  // Most stretches of entries hold no chosen row, and are passed over by their sums.
  constexpr Table::Entry kStretch = 16;
  std::vector<std::uint64_t> sums(table.entry_count() / kStretch);
  parallel_for(sums.size(), 1024, [&](unsigned, std::size_t begin, std::size_t end) {
    for (auto entry = static_cast<Table::Entry>(begin * kStretch); entry < end * kStretch; ++entry)
      sums[entry / kStretch] += table.image(entry).size();
  });
  std::size_t taken = 0;
  std::uint64_t passed = 0;
  for (Table::Entry entry = 0; taken < ranks.size(); ++entry) {
    for (; entry % kStretch == 0 && entry / kStretch < sums.size() && passed + sums[entry / kStretch] <= ranks[taken];
         entry += kStretch)
      passed += sums[entry / kStretch];
    if (const std::size_t size = table.image(entry).size(); passed + size <= ranks[taken]) {
      passed += size;
      continue;
    }
    table.image(entry).for_each_run([&](Run blocks) {
      for (const Block block : blocks) {
        const std::uint64_t end = passed + static_cast<std::uint64_t>(std::popcount(bits_of(block)));
        for (; taken < ranks.size() && ranks[taken] < end; ++taken) {
          Block rest = block;
          for (std::uint64_t skipped = passed; skipped < ranks[taken]; ++skipped) rest &= rest - 1;
          table.join_row(table.key(entry), first_of(rest), rows_.data() + taken * width_);
        }
        passed = end;
      }
    });
  }
}

Sample::Spread Sample::spread(const Bits& columns) {
  std::uint64_t code = 0;
  columns.for_each([&](std::uint32_t column) { code += std::uint64_t{1} << column % 59; });
  auto& bucket = known_[code % known_.size()];
  const auto* found = bucket.find([&](const auto& known) { return known.first == columns; });
  return (found != nullptr ? *found : bucket.append(columns, measure(columns))).second;
}

double Sample::share_of(const Bits& columns, Row values) const {
  absl::InlinedVector<std::uint32_t, 4> listed;
  columns.for_each([&](std::uint32_t column) { listed.push_back(column); });
  double found = 0.25;  // a value that the sample missed is rare, but may be there
  for (const Id* row = rows_.data(); row != rows_.data() + rows_.size(); row += width_)
    found += std::ranges::equal(listed, values, {}, [&](std::uint32_t column) { return row[column]; }) ? 1 : 0;
  return found * width_ / static_cast<double>(std::max<std::size_t>(rows_.size(), 1));
}

Sample::Spread Sample::measure(const Bits& columns) const {
  const std::size_t count = rows_.size() / width_;
  if (count < 2) return {};

  absl::flat_hash_map<std::uint64_t, std::uint32_t> seen(count);
  double pairs = 0;
  for (const Id* row = rows_.data(); row != rows_.data() + rows_.size(); row += width_) {
    std::uint64_t code = 1;
    columns.for_each([&](std::uint32_t column) { code = mix(code + row[column]); });
    pairs += seen[code]++;
  }
  // Chao's estimate of the values that the sample missed, from those that it saw once and twice.
  double once = 0;
  double twice = 0;
  for (const auto& [code, times] : seen) (times == 1 ? once : twice) += times <= 2 ? 1 : 0;
  const auto taken = static_cast<double>(count);
  const double share = taken / static_cast<double>(population_);
  const double unseen = share >= 1 || once == 0 ? 0 : once * once / (2 * twice + once * share / (1 - share));
  return {2 * pairs / (taken * (taken - 1)), static_cast<double>(seen.size()) + unseen};
}

}  // namespace associon::storage
