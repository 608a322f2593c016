#include "storage/table/records.hpp"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <numeric>
#include <vector>

#include "storage/support/tuning.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kFewRecords = 24;  // sorted by insertion
constexpr std::size_t kFewToCount = 512;
constexpr std::size_t kCachedRecords = 1 << 15;
constexpr int kMostDigitBits = 11;
constexpr std::size_t kMostPasses = 4;

bool before(const Id* a, const Id* b, std::uint32_t column, std::uint32_t columns) {
  while (column + 1 < columns && a[column] == b[column]) ++column;
  return a[column] < b[column];
}

// A radix sort, mostly from the most significant end, whose digits cover only the ids that occur.
// kStride is 0 if not fixed.
template <std::uint32_t kStride>
class Sorter {
 public:
  Sorter(const Records& records, std::uint32_t columns)
      : records_(records), spare_(records.count(), records.stride()), columns_(columns) {}

  void sort(const Guard& guard) const {
    const std::size_t share = std::max(2 * tuning.rows_for_one_worker, records_.count() / (4 * worker_count()));
    std::vector<Range> small;
    for (std::vector<Range> large{{0, records_.count()}}; !large.empty();) {
      guard.check();
      if (large.back().size() > share) {
        split_last(large, worker_count());
      } else {
        small.push_back(large.back());
        large.pop_back();
      }
    }
    parallel_for(small.size(), 1, [&](unsigned, std::size_t i, std::size_t) {
      guard.check();
      for (std::vector<Range> todo{small[i]}; !todo.empty();) split_last(todo, 1);
    });
  }

 private:
  // Records that agree before `column`.
  struct Range {
    std::size_t begin = 0;
    std::size_t end = 0;
    std::uint32_t column = 0;
    bool in_spare = false;

    std::size_t size() const { return end - begin; }
  };
  struct Digit {
    Id least = 0;
    int shift = 0;
    std::size_t values = 0;

    std::size_t of(Id id) const { return (id - least) >> shift; }
  };

  std::size_t stride() const { return kStride != 0 ? kStride : records_.stride(); }
  Id* at(bool in_spare, std::size_t i) const { return (in_spare ? spare_ : records_)[0] + i * stride(); }
  void copy(const Id* from, Id* to) const { std::memcpy(to, from, stride() * sizeof(Id)); }

  template <class Visit>
  void for_each_slice(const Range& range, unsigned slices, const Visit& visit) const {
    const auto border = [&](std::size_t i) { return at(range.in_spare, range.begin + range.size() * i / slices); };
    parallel_for(slices, 1, [&](unsigned, std::size_t i, std::size_t) { visit(i, border(i), border(i + 1)); });
  }

  std::pair<Id, Id> extremes(const Id* record, const Id* end, std::uint32_t column) const {
    Id least = ~Id{0};
    Id most = 0;
    for (; record != end; record += stride()) {
      least = std::min(least, record[column]);
      most = std::max(most, record[column]);
    }
    return {least, most};
  }

  Digit choose_digit(const Range& range, unsigned slices) const {
    std::vector<std::pair<Id, Id>> found(slices);
    for_each_slice(range, slices, [&](std::size_t slice, const Id* begin, const Id* end) {
      found[slice] = extremes(begin, end, range.column);
    });
    const Id least = std::ranges::min(found).first;
    const Id most = std::ranges::max(found, {}, &std::pair<Id, Id>::second).second;
    // The parts of a large range are only made small enough for the cache.
    const std::size_t parts = range.size() > kCachedRecords ? range.size() / (kCachedRecords / 8) : range.size();
    const int bits = std::min(kMostDigitBits, static_cast<int>(std::bit_width(parts)));
    const int shift = std::max(0, static_cast<int>(std::bit_width(most - least)) - bits);
    return {least, shift, std::size_t{(most - least) >> shift} + 1};
  }

  // Moves the records to the other array in order of their digit, and returns where each digit's records end.
  std::vector<std::size_t> distribute(const Range& range, unsigned slices, Digit digit) const {
    std::vector<std::size_t> places(slices * digit.values);
    for_each_slice(range, slices,
                   [&, digit, column = range.column](std::size_t slice, const Id* record, const Id* end) {
                     std::size_t* const counts = &places[slice * digit.values];
                     for (; record != end; record += stride()) ++counts[digit.of(record[column])];
                   });
    std::size_t place = range.begin;
    for (std::size_t value = 0; value < digit.values; ++value) {
      for (std::size_t i = value; i < places.size(); i += digit.values) place += std::exchange(places[i], place);
    }
    for_each_slice(range, slices,
                   [&, digit, column = range.column](std::size_t slice, const Id* record, const Id* end) {
                     std::size_t* const next = &places[slice * digit.values];
                     Id* const out = at(!range.in_spare, 0);
                     for (; record != end; record += stride())
                       copy(record, out + next[digit.of(record[column])]++ * stride());
                   });
    places.erase(places.begin(), places.end() - static_cast<std::ptrdiff_t>(digit.values));
    return places;
  }

  // The first column from which on the records are in order already.
  std::uint32_t ordered_from(const Range& range) const {
    for (std::uint32_t column = range.column; column < columns_; ++column) {
      std::size_t i = range.begin + 1;
      while (i < range.end && !before(at(range.in_spare, i), at(range.in_spare, i - 1), column, columns_)) ++i;
      if (i == range.end) return column;
    }
    return columns_;
  }

  // From the least significant digit, which takes no branches. False if there are too many digits for that to pay.
  bool sort_upwards(Range range) const {
    struct Pass {
      std::uint32_t column;
      Id least;
      int shift;
      Id mask;
    };
    absl::InlinedVector<Pass, kMostPasses> passes;
    const int widest = std::min(kMostDigitBits, static_cast<int>(std::bit_width(range.size())));
    for (std::uint32_t column = ordered_from(range); column-- > range.column;) {
      const auto [least, most] = extremes(at(range.in_spare, range.begin), at(range.in_spare, range.end), column);
      const auto bits = static_cast<int>(std::bit_width(most - least));
      for (int shift = 0, left = (bits + widest - 1) / widest; left > 0; --left) {
        const int length = (bits - shift) / left;
        passes.push_back({column, least, std::exchange(shift, shift + length), (Id{1} << length) - 1});
      }
      if (passes.size() > kMostPasses) return false;
    }
    std::array<std::uint32_t, 1U << kMostDigitBits> places;  // NOLINT: filled before it is read
    for (const Pass pass : passes) {
      const auto digit = [pass](const Id* record) {
        return (record[pass.column] - pass.least) >> pass.shift & pass.mask;
      };
      const Id* const begin = at(range.in_spare, range.begin);
      const Id* const end = at(range.in_spare, range.end);
      range.in_spare = !range.in_spare;
      Id* const out = at(range.in_spare, range.begin);
      std::fill_n(places.begin(), pass.mask + 1, 0);
      for (const Id* record = begin; record != end; record += stride()) ++places[digit(record)];
      std::exclusive_scan(places.begin(), places.begin() + pass.mask + 1, places.begin(), 0U);
      for (const Id* record = begin; record != end; record += stride())
        copy(record, out + places[digit(record)]++ * stride());
    }
    if (range.in_spare) std::copy(at(true, range.begin), at(true, range.end), at(false, range.begin));
    return true;
  }

  // Replaces the last range by its unsorted parts.
  void split_last(std::vector<Range>& todo, unsigned slices) const {
    const Range range = todo.back();
    todo.pop_back();
    if (range.size() <= kFewRecords || range.column == columns_) return settle(range);
    if (slices == 1 && range.size() >= kFewToCount && range.size() <= kCachedRecords && sort_upwards(range)) return;
    const Digit digit = choose_digit(range, slices);
    if (digit.values == 1) return todo.push_back({range.begin, range.end, range.column + 1, range.in_spare});
    Range few{range.begin, range.begin, range.column, !range.in_spare};  // small parts, side by side
    for (const std::size_t end : distribute(range, slices, digit)) {
      if (end - few.end > kFewRecords) {
        settle(few);
        todo.push_back({few.end, end, range.column + (digit.shift == 0 ? 1 : 0), few.in_spare});
        few.begin = end;
      }
      few.end = end;
    }
    settle(few);
  }

  // Inserts nearly sorted records into their final places.
  void settle(const Range& range) const {
    for (std::size_t i = range.begin; i < range.end; ++i) {
      Id* const record = at(true, i);
      if (!range.in_spare) copy(at(false, i), record);
      std::size_t hole = i;
      while (range.column < columns_ && hole > range.begin &&
             before(record, at(false, hole - 1), range.column, columns_)) {
        copy(at(false, hole - 1), at(false, hole));
        --hole;
      }
      copy(record, at(false, hole));
    }
  }

  const Records& records_;
  Records spare_;
  std::uint32_t columns_;
};

}  // namespace

std::size_t Records::image_from(std::size_t first, std::size_t stop, std::vector<Block>& image) const {
  const std::uint32_t last = stride_ - 1;
  image.assign(1, block_of((*this)[first][last]));
  std::size_t end = first + 1;
  for (; end < stop && same_key((*this)[first], (*this)[end], last); ++end) {
    append_block(image, block_of((*this)[end][last]));
  }
  return end;
}

void Records::sort(std::uint32_t columns, const Guard& guard) {
  if (columns == 0) return;
  std::size_t sorted = 1;
  while (sorted < count_ && !before((*this)[sorted], (*this)[sorted - 1], 0, columns)) ++sorted;
  if (sorted >= count_) return;
  if (stride_ == 2) return Sorter<2>(*this, columns).sort(guard);
  if (stride_ == 3) return Sorter<3>(*this, columns).sort(guard);
  if (stride_ == 4) return Sorter<4>(*this, columns).sort(guard);
  Sorter<0>(*this, columns).sort(guard);
}

}  // namespace associon::storage
