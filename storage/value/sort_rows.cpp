#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <numeric>
#include <utility>

#include "storage/support/workers.hpp"
#include "storage/value/text.hpp"

// Many rows are sorted by replacing each id by a key that is in the order of the language, sorting the keys by radix,
// and putting the ids back.
namespace associon::storage {
namespace {

constexpr std::size_t kFewRows = 96;
constexpr std::size_t kGrain = 1 << 16;

void sort_by_comparing(const Dictionary& dictionary, std::size_t width, std::vector<Id>& rows) {
  const auto less = [&](Id a, Id b) { return dictionary.compare(a, b) < 0; };
  if (width == 1) return std::sort(rows.begin(), rows.end(), less);
  const std::vector<Id> unsorted = rows;
  std::array<const Id*, kFewRows> order{};
  const std::size_t count = rows.size() / width;
  for (std::size_t i = 0; i < count; ++i) order[i] = &unsorted[i * width];
  std::sort(order.begin(), order.begin() + count,
            [&](const Id* a, const Id* b) { return std::lexicographical_compare(a, a + width, b, b + width, less); });
  for (std::size_t i = 0; i < count; ++i) std::copy_n(order[i], width, &rows[i * width]);
}

// Sorts by a key that is read from the dictionary once, and compares in full only where keys tie.
template <class KeyOf>
void sort_by_key(const Dictionary& dictionary, const Guard& guard, std::span<Id> ids, KeyOf key_of) {
  using Keyed = std::pair<decltype(key_of(0)), Id>;
  std::vector<Keyed> keyed(ids.size());
  std::ranges::transform(ids, keyed.begin(), [&](Id id) { return Keyed(key_of(id), id); });
  std::sort(keyed.begin(), keyed.end(), [&](const Keyed& a, const Keyed& b) {
    guard.check();
    const auto order = a.first <=> b.first;
    return std::is_lt(order) || (!std::is_gt(order) && dictionary.compare(a.second, b.second) < 0);
  });
  std::ranges::transform(keyed, ids.begin(), &Keyed::second);
}

void sort_distinct(const Dictionary& dictionary, const Guard& guard, std::vector<Id>& ids) {
  const auto names_begin = std::partition(ids.begin(), ids.end(), [](Id id) { return kind_of(id) < Kind::Name; });
  const auto names_end = std::partition(names_begin, ids.end(), [](Id id) { return kind_of(id) == Kind::Name; });
  sort_by_key(dictionary, guard, {ids.begin(), names_begin},
              [&](Id id) { return as_double(dictionary.number_of(id)); });
  sort_by_key(dictionary, guard, {names_begin, names_end}, [&](Id id) { return dictionary.text(id); });
  sort_by_key(dictionary, guard, {names_end, ids.end()}, kind_of);
}

// One column's keys: offsets from its least value if all are small integers, and otherwise ranks.
class ColumnKeys {
 public:
  ColumnKeys(Id* first, std::size_t count, std::size_t width, const Guard& guard)
      : first_(first), count_(count), width_(width), guard_(guard) {}

  void encode(const Dictionary& dictionary) {
    std::int32_t least = INT32_MAX;
    std::int32_t greatest = INT32_MIN;
    for (std::size_t i = 0; i < count_; ++i) {
      least = std::min(least, small_value(cell(i)));
      greatest = std::max(greatest, small_value(cell(i)));
    }
    least_ = small_id(least);
    greatest_key_ = small_id(greatest) - least_;
    if (is_small(least_)) {  // as signed numbers, the ids of entries are below all small integers
      replace([&](Id id) { return id - least_; });
    } else if (greatest_key_ / 4 < count_) {
      std::vector<Id> ranks(std::size_t{greatest_key_} + 1);
      rank(
          dictionary, [&](Id id) -> Id& { return ranks[id - least_]; }, [&](Id id) { return ranks[id - least_]; });
    } else {
      absl::flat_hash_map<Id, Id> ranks;
      rank(
          dictionary, [&](Id id) -> Id& { return ranks[id]; }, [&](Id id) { return ranks.find(id)->second; });
    }
  }
  void decode() {
    replace([&](Id key) { return ids_.empty() ? key + least_ : ids_[key]; });
  }
  unsigned bits() const { return std::bit_width(greatest_key_); }

 private:
  Id& cell(std::size_t row) const { return first_[row * width_]; }

  template <class Change>
  void replace(Change change) {
    parallel_for(count_, kGrain, [&](unsigned, std::size_t begin, std::size_t end) {
      guard_.check();
      for (std::size_t i = begin; i < end; ++i) cell(i) = change(cell(i));
    });
  }

  template <class Place, class RankOf>
  void rank(const Dictionary& dictionary, Place place, RankOf rank_of) {
    for (std::size_t i = 0; i < count_; ++i) {
      guard_.check();
      if (std::exchange(place(cell(i)), 1) == 0) ids_.push_back(cell(i));
    }
    sort_distinct(dictionary, guard_, ids_);
    for (std::size_t i = 0; i < ids_.size(); ++i) place(ids_[i]) = static_cast<Id>(i);
    greatest_key_ = static_cast<Id>(ids_.size() - 1);
    replace(rank_of);
  }

  Id* first_;
  std::size_t count_;
  std::size_t width_;
  const Guard& guard_;
  Id least_ = 0;
  Id greatest_key_ = 0;
  std::vector<Id> ids_;  // by rank
};

struct Digit {
  std::size_t column;
  unsigned shift;
};

// Most significant digit first. It is stable, so rows that came in the order of their later columns are done early.
template <std::size_t kWidth>  // 0: known only at run time
class RadixSort {
 public:
  RadixSort(std::vector<Id>& rows, std::size_t width, const std::vector<Digit>& digits, const Guard& guard)
      : rows_(rows.data()),
        scratch_(std::make_unique_for_overwrite<Id[]>(rows.size())),
        count_(rows.size() / width),
        width_(width),
        digits_(digits),
        guard_(guard) {}

  void run() {
    const std::size_t share = std::max(kGrain, count_ / worker_count() / 4);
    std::vector<Range> shares;
    for (std::vector<Range> large{{0, count_, 0}}; !large.empty();) {
      const Range range = pop(large);
      range.end - range.begin > share ? split(range, large) : shares.push_back(range);
    }
    parallel_for(shares.size(), 1, [&](unsigned, std::size_t index, std::size_t) {
      for (std::vector<Range> open{shares[index]}; !open.empty();) split(pop(open), open);
    });
  }

 private:
  static constexpr std::size_t kInsertionRows = 24;
  struct Range {
    std::size_t begin;
    std::size_t end;
    std::size_t digit;  // the rows agree in all before it
  };

  static Range pop(std::vector<Range>& ranges) {
    const Range last = ranges.back();
    ranges.pop_back();
    return last;
  }
  std::size_t width() const { return kWidth != 0 ? kWidth : width_; }
  Id* row(std::size_t index) const { return rows_ + index * width(); }
  bool less(const Id* a, const Id* b) const { return std::lexicographical_compare(a, a + width(), b, b + width()); }
  void copy(const Id* from, Id* to) const {
    for (std::size_t c = 0; c < width(); ++c) to[c] = from[c];
  }

  bool is_sorted(Range range) const {
    for (std::size_t i = range.begin + 1; i < range.end; ++i) {
      if (less(row(i), row(i - 1))) return false;
    }
    return true;
  }

  void insertion_sort(std::size_t begin, std::size_t end) {
    Id* const held = &scratch_[begin * width()];
    for (std::size_t i = begin + 1; i < end; ++i) {
      copy(row(i), held);
      std::size_t at = i;
      for (; at > begin && less(held, row(at - 1)); --at) copy(row(at - 1), row(at));
      copy(held, row(at));
    }
  }

  void split(Range range, std::vector<Range>& open) {
    guard_.check();
    if (is_sorted(range)) return;
    const Digit digit = digits_[range.digit];
    const auto bucket = [&](std::size_t index) { return (row(index)[digit.column] >> digit.shift) & 0xFF; };
    std::array<std::size_t, 256> next{};
    for (std::size_t i = range.begin; i < range.end; ++i) ++next[bucket(i)];
    if (next[bucket(range.begin)] == range.end - range.begin) {
      return open.push_back({range.begin, range.end, range.digit + 1});
    }
    std::exclusive_scan(next.begin(), next.end(), next.begin(), range.begin);
    for (std::size_t i = range.begin; i < range.end; ++i) copy(row(i), &scratch_[next[bucket(i)]++ * width()]);
    std::copy_n(&scratch_[range.begin * width()], (range.end - range.begin) * width(), row(range.begin));
    std::size_t begin = range.begin;
    for (const std::size_t end : next) {
      if (end - begin > kInsertionRows) {
        open.push_back({begin, end, range.digit + 1});
      } else if (end - begin > 1) {
        insertion_sort(begin, end);
      }
      begin = end;
    }
  }

  Id* rows_;
  std::unique_ptr<Id[]> scratch_;
  std::size_t count_;
  std::size_t width_;
  const std::vector<Digit>& digits_;
  const Guard& guard_;
};

}  // namespace

void sort_rows(const Dictionary& dictionary, std::size_t width, std::vector<Id>& rows, const Guard& guard) {
  if (width == 0 || rows.size() <= width) return;
  const std::size_t count = rows.size() / width;
  if (count <= kFewRows) return sort_by_comparing(dictionary, width, rows);

  std::vector<ColumnKeys> columns;
  std::vector<Digit> digits;
  for (std::size_t column = 0; column < width; ++column) {
    columns.emplace_back(&rows[column], count, width, guard).encode(dictionary);
    for (unsigned bits = columns.back().bits(); bits > 0;) {
      bits -= std::min(bits, 8U);
      digits.push_back({column, bits});
    }
  }
  if (width == 2) {
    RadixSort<2>(rows, width, digits, guard).run();
  } else {
    RadixSort<0>(rows, width, digits, guard).run();
  }
  for (ColumnKeys& column : columns) column.decode();
}

}  // namespace associon::storage
