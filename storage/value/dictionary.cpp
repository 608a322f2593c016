#include "storage/value/dictionary.hpp"

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>
#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <vector>

#include "storage/support/error.hpp"
#include "storage/value/entry_pool.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

static_assert(std::endian::native == std::endian::little, "entries hold numbers and ids as they are in memory");
static_assert(std::numeric_limits<long double>::digits >= 64, "numbers of all three types are compared as long double");

constexpr std::size_t kNumberBytes = 9;

std::string_view bytes_of(Row ids) { return {reinterpret_cast<const char*>(ids.data()), ids.size_bytes()}; }

Row without_trailing_om(Row components) {
  while (!components.empty() && components.back() == kOm) components = components.first(components.size() - 1);
  return components;
}

void number_tuples(EntryPool& pool, void (EntryPool::*number)(std::span<const std::string_view>, std::uint32_t*),
                   Row components, std::size_t length, Id* ids) {
  std::array<std::string_view, EntryPool::kGroup> group;
  const std::size_t count = components.size() / length;
  for (std::size_t at = 0; at < count; at += group.size()) {
    const std::size_t size = std::min(group.size(), count - at);
    for (std::size_t i = 0; i < size; ++i)
      group[i] = bytes_of(without_trailing_om(components.subspan((at + i) * length, length)));
    (pool.*number)(std::span(group).first(size), ids + at);
  }
  for (Id& id : std::span(ids, count)) id = id == EntryPool::kAbsent ? kOm : id + kFirstTuple;
}

// The one representation of each value.
Number canonical(Number n) {
  if (const auto* natural = std::get_if<std::uint64_t>(&n)) {
    if (*natural <= INT64_MAX) return static_cast<std::int64_t>(*natural);
  } else if (const auto* real = std::get_if<double>(&n)) {
    if (std::isnan(*real)) return std::numeric_limits<double>::quiet_NaN();
    if (std::fabs(*real) < 0x1p63 && std::trunc(*real) == *real) return static_cast<std::int64_t>(*real);
  }
  return n;
}

std::uint64_t bits_of(Number n) {
  return std::visit([](auto value) { return std::bit_cast<std::uint64_t>(value); }, n);
}

using NumberBytes = std::array<char, kNumberBytes>;

NumberBytes bytes_of(Number n) {
  NumberBytes bytes{static_cast<char>(n.index())};
  const std::uint64_t bits = bits_of(n);
  std::memcpy(&bytes[1], &bits, sizeof bits);
  return bytes;
}

std::optional<Id> own_id(Number n) {
  const auto* const whole = std::get_if<std::int64_t>(&n);
  return whole != nullptr && fits_small(*whole) ? std::optional(small_id(*whole)) : std::nullopt;
}

template <class T>
int three_way(T a, T b) {
  return (a > b) - (a < b);
}

// NaN is last. An integer comes before the double of the same value, which can only be one of magnitude 2^63 or more.
int compare_numbers(Number a, Number b) {
  const auto widen = [](auto value) { return static_cast<long double>(value); };
  const long double x = std::visit(widen, a);
  const long double y = std::visit(widen, b);
  if (std::isnan(x) || std::isnan(y)) return three_way(std::isnan(x), std::isnan(y));
  return x != y ? three_way(x, y) : three_way(a.index(), b.index());
}

// Fingerprints steer seeded choices, so they must not vary between processes as the hashes of tables do.
std::uint64_t mix(std::uint64_t state, std::uint64_t word) {
  const auto stir = [](std::uint64_t x) { return (x ^ (x >> 32)) * 0xD6E8'FEB8'6659'FD93; };
  const std::uint64_t x = stir(stir(state * 0x9E37'79B9'7F4A'7C15 + word + 1));
  return x ^ (x >> 32);
}

std::uint64_t fingerprint_start(Id id, std::size_t size) { return mix(static_cast<std::uint64_t>(kind_of(id)), size); }

bool has_parts(Id id) { return kind_of(id) == Kind::Tuple || kind_of(id) == Kind::Set; }

std::uint64_t fingerprint_of_atom(const Dictionary& dictionary, Id id) {
  if (id == kOm) return fingerprint_start(id, 0);
  if (kind_of(id) == Kind::Number) {
    const Number n = dictionary.number_of(id);
    return mix(fingerprint_start(id, n.index()), bits_of(n));
  }
  const std::string_view text = dictionary.text(id);
  std::uint64_t state = fingerprint_start(id, text.size());
  for (std::size_t at = 0; at < text.size(); at += sizeof state) {
    std::uint64_t word = 0;
    std::memcpy(&word, text.data() + at, std::min(sizeof word, text.size() - at));
    state = mix(state, word);
  }
  return state;
}

}  // namespace

void require_room(Pool pool, std::uint32_t size, std::uint32_t reserve) {
  const auto number = static_cast<std::size_t>(pool);
  if (size <= kPoolCapacities[number] - reserve) return;
  throw Error(Fault::Limit,
              fmt::format("the database has too many distinct {}: the limit is {}", kPoolNames[number],
                          kPoolCapacities[number] - kReservedIds),
              {}, "remove some associons; in a stored database, .compact then frees the values that none uses");
}

struct Dictionary::Pools {
  Pools(const DictionarySource* source, PoolSizes stored)
      : all{EntryPool(Pool::Names, source, stored[0]), EntryPool(Pool::Numbers, source, stored[1]),
            EntryPool(Pool::Tuples, source, stored[2]), EntryPool(Pool::Sets, source, stored[3])} {}

  EntryPool& of(Pool pool) { return all[static_cast<std::size_t>(pool)]; }

  std::array<EntryPool, kPools> all;
};

Dictionary::Dictionary(const DictionarySource* source)
    : pools_(std::make_unique<Pools>(source, source != nullptr ? source->pool_sizes() : PoolSizes{})) {}

Dictionary::~Dictionary() = default;

Id Dictionary::name(std::string_view text) { return kFirstName + pools_->of(Pool::Names).intern(text); }

Id Dictionary::number(Number n) {
  n = canonical(n);
  if (const auto id = own_id(n)) return *id;
  const NumberBytes bytes = bytes_of(n);
  return kFirstNumber + pools_->of(Pool::Numbers).intern({bytes.data(), bytes.size()});
}

void Dictionary::names(std::span<const std::string_view> texts, Id* ids) {
  for (std::size_t at = 0; at < texts.size(); at += EntryPool::kGroup) {
    pools_->of(Pool::Names).intern_group(texts.subspan(at, std::min(EntryPool::kGroup, texts.size() - at)), ids + at);
  }
  for (Id& id : std::span(ids, texts.size())) id += kFirstName;
}

void Dictionary::numbers(std::span<const Number> values, Id* ids) {
  std::array<NumberBytes, EntryPool::kGroup> bytes{};
  std::array<std::string_view, EntryPool::kGroup> group;
  std::array<Id*, EntryPool::kGroup> places{};
  std::array<std::uint32_t, EntryPool::kGroup> indexes{};
  for (std::size_t at = 0; at < values.size();) {
    std::size_t count = 0;
    for (; at < values.size() && count < group.size(); ++at) {
      const Number n = canonical(values[at]);
      if (const auto id = own_id(n)) {
        ids[at] = *id;
        continue;
      }
      bytes[count] = bytes_of(n);
      group[count] = {bytes[count].data(), kNumberBytes};
      places[count++] = &ids[at];
    }
    pools_->of(Pool::Numbers).intern_group(std::span(group).first(count), indexes.data());
    for (std::size_t i = 0; i < count; ++i) *places[i] = kFirstNumber + indexes[i];
  }
}

void Dictionary::tuples(Row components, std::size_t length, Id* ids) {
  number_tuples(pools_->of(Pool::Tuples), &EntryPool::intern_group, components, length, ids);
}

void Dictionary::find_tuples(Row components, std::size_t length, Id* ids) const {
  number_tuples(pools_->of(Pool::Tuples), &EntryPool::find_group, components, length, ids);
}

void Dictionary::prefetch(Row ids) const {
  constexpr unsigned kPoolShift = 29;
  static_assert(kFirstNumber - kFirstName == 1U << kPoolShift && kFirstSet - kFirstName == 3U << kPoolShift);
  const auto for_each_entry = [&](auto&& visit) {
    for (const Id id : ids) {
      if (id - kFirstName < kOm - kFirstName)
        visit(pools_->all[(id - kFirstName) >> kPoolShift], id % (1U << kPoolShift));
    }
  };
  for_each_entry([](const EntryPool& pool, std::uint32_t index) { pool.prefetch_cell(index); });
  for_each_entry([](const EntryPool& pool, std::uint32_t index) { pool.prefetch_entry(index); });
}

void Dictionary::keep_reserve(bool keep) {
  for (EntryPool& pool : pools_->all) pool.set_reserve(keep ? kReservedIds : 0);
}

Id Dictionary::tuple(Row components) {
  return kFirstTuple + pools_->of(Pool::Tuples).intern(bytes_of(without_trailing_om(components)));
}

Id Dictionary::set(Row members) {
  std::vector<Id> sorted;
  if (std::ranges::adjacent_find(members, [&](Id a, Id b) { return compare(a, b) >= 0; }) != members.end()) {
    sorted.assign(members.begin(), members.end());
    sort_rows(*this, 1, sorted);
    members = Row(sorted.begin(), std::unique(sorted.begin(), sorted.end()));
  }
  return kFirstSet + pools_->of(Pool::Sets).intern(bytes_of(members));
}

std::optional<Id> Dictionary::find_name(std::string_view text) const {
  const auto index = pools_->of(Pool::Names).find(text);
  return index ? std::optional(kFirstName + *index) : std::nullopt;
}

std::optional<Id> Dictionary::find_tuple(Row components) const {
  const auto index = pools_->of(Pool::Tuples).find(bytes_of(without_trailing_om(components)));
  return index ? std::optional(kFirstTuple + *index) : std::nullopt;
}

std::string_view Dictionary::text(Id name) const { return entry(Pool::Names, name - kFirstName); }

Number Dictionary::number_of(Id number) const {
  if (is_small(number)) return std::int64_t{small_value(number)};
  const std::string_view bytes = entry(Pool::Numbers, number - kFirstNumber);
  if (bytes.size() != kNumberBytes) throw Error(Fault::Database, "a number in the dictionary is damaged");
  std::uint64_t bits = 0;
  std::memcpy(&bits, &bytes[1], sizeof bits);
  if (bytes[0] == 0) return static_cast<std::int64_t>(bits);
  return bytes[0] == 1 ? Number(bits) : Number(std::bit_cast<double>(bits));
}

Row Dictionary::parts(Id tuple_or_set) const {
  const std::string_view bytes = tuple_or_set < kFirstSet ? entry(Pool::Tuples, tuple_or_set - kFirstTuple)
                                                          : entry(Pool::Sets, tuple_or_set - kFirstSet);
  return {reinterpret_cast<const Id*>(bytes.data()), bytes.size() / sizeof(Id)};
}

// Equal parts have equal ids, so the first parts that differ decide, and no stack is needed.
int Dictionary::compare_entries(Id a, Id b) const {
  for (;;) {
    const Kind kind = kind_of(a);
    if (kind != kind_of(b)) return three_way(kind, kind_of(b));
    if (kind == Kind::Name) return three_way(text(a).compare(text(b)), 0);
    if (is_small(a) && is_small(b)) return three_way(small_value(a), small_value(b));
    if (kind == Kind::Number) return compare_numbers(number_of(a), number_of(b));
    const Row left = parts(a);
    const Row right = parts(b);
    const auto [x, y] = std::ranges::mismatch(left, right);
    if (x == left.end() || y == right.end()) return three_way(left.size(), right.size());
    a = *x;
    b = *y;
  }
}

std::uint64_t Dictionary::fingerprint(Id id) const {
  if (!has_parts(id)) return fingerprint_of_atom(*this, id);
  struct Open {
    Id id;
    Row rest;
    std::uint64_t state;
  };
  absl::InlinedVector<Open, 8> open;
  absl::flat_hash_map<Id, std::uint64_t> known;  // a part may be shared exponentially often
  const auto enter = [&](Id value) {
    const Row all = parts(value);
    open.push_back({value, all, fingerprint_start(value, all.size())});
  };
  enter(id);
  for (;;) {
    Open& top = open.back();
    if (top.rest.empty()) {
      if (open.size() == 1) return top.state;
      known.emplace(top.id, top.state);
      open.pop_back();
    } else if (const Id part = top.rest.front(); has_parts(part) && !known.contains(part)) {
      enter(part);
    } else {
      top.state = mix(top.state, has_parts(part) ? known[part] : fingerprint_of_atom(*this, part));
      top.rest = top.rest.subspan(1);
    }
  }
}

PoolSizes Dictionary::pool_sizes() const {
  PoolSizes sizes{};
  std::ranges::transform(pools_->all, sizes.begin(), &EntryPool::size);
  return sizes;
}

std::string_view Dictionary::entry(Pool pool, std::uint32_t index) const { return pools_->of(pool).at(index); }

std::uint32_t Dictionary::add_entry(Pool pool, std::string_view bytes) { return pools_->of(pool).intern(bytes); }

}  // namespace associon::storage
