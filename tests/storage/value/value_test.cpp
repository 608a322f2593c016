#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <random>
#include <set>

#include "storage/support/error.hpp"
#include "storage/support/workers.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

using Ids = std::vector<Id>;

// Serves the entries of another dictionary, as a disk would.
struct CountingSource : DictionarySource {
  explicit CountingSource(const Dictionary& entries) : stored(entries) {}

  PoolSizes pool_sizes() const override { return stored.pool_sizes(); }
  std::optional<std::uint32_t> find_entry(Pool pool, std::string_view bytes) const override {
    ++single_reads;
    for (std::uint32_t index = 0; index < size_of(pool); ++index) {
      if (stored.entry(pool, index) == bytes) return index;
    }
    return std::nullopt;
  }
  std::string read_entry(Pool pool, std::uint32_t index) const override {
    ++single_reads;
    return std::string(stored.entry(pool, index));
  }
  void for_each_entry(Pool pool, absl::FunctionRef<void(std::uint32_t, std::string_view)> visit) const override {
    ++bulk_reads;
    for (std::uint32_t index = 0; index < size_of(pool); ++index) visit(index, stored.entry(pool, index));
  }
  std::uint32_t size_of(Pool pool) const { return pool_sizes()[static_cast<std::size_t>(pool)]; }

  const Dictionary& stored;
  mutable std::atomic<int> single_reads{0};
  mutable std::atomic<int> bulk_reads{0};
};

std::string numbered(std::size_t n) { return "name " + std::to_string(n); }

TEST(Dictionary, GivesEqualValuesOneId) {
  Dictionary d;
  EXPECT_EQ(d.name("abe"), kFirstName);
  EXPECT_EQ(d.name(""), kFirstName + 1);
  EXPECT_EQ(d.name("abe"), kFirstName);
  EXPECT_EQ(d.find_name("homer"), std::nullopt);
  EXPECT_EQ(d.number(1.0), small_id(1));
  EXPECT_EQ(d.number(-0.0), small_id(0));
  EXPECT_EQ(d.number(1e15), d.integer(1'000'000'000'000'000));
  EXPECT_EQ(d.number(std::uint64_t{1} << 40), d.integer(std::int64_t{1} << 40));
  EXPECT_EQ(d.number(std::nan("1")), d.number(-std::nan("2")));
  EXPECT_EQ(d.number_of(d.number(0x1p63)), Number(0x1p63));
  EXPECT_EQ(d.number_of(d.number(UINT64_MAX)), Number(UINT64_MAX));
  EXPECT_EQ(d.tuple(Ids{1, kOm, kOm}), d.tuple(Ids{1}));
  EXPECT_EQ(d.find_tuple(Ids{1, kOm}), d.tuple(Ids{1}));
  EXPECT_EQ(d.set(Ids{3, 1, 3, 2}), d.set(Ids{1, 2, 3}));
  EXPECT_NE(d.set({}), d.tuple({}));
  const std::string large(1 << 20, 'a');
  EXPECT_EQ(d.text(d.name(large)), large);
}

Ids ascending_values(Dictionary& d) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  return {d.number(-kInfinity),
          d.integer(INT64_MIN),
          d.number(-0x1p63),
          d.integer(-1),
          d.number(-0.5),
          0,
          d.number(0.5),
          INT32_MAX,
          d.integer(INT64_MAX - 1),
          d.integer(INT64_MAX),
          d.number(std::uint64_t{1} << 63),
          d.number(0x1p63),
          d.number(UINT64_MAX),
          d.number(kInfinity),
          d.number(std::nan("")),
          d.name(""),
          d.name("B"),
          d.name("a"),
          d.name("ab"),
          d.name("é"),
          d.tuple({}),
          d.tuple(Ids{small_id(-1)}),
          d.tuple(Ids{1}),
          d.tuple(Ids{1, 2}),
          d.tuple(Ids{d.name("a")}),
          d.set({}),
          d.set(Ids{1, 2}),
          d.set(Ids{2}),
          kOm};
}

TEST(Dictionary, OrdersValuesAsTheLanguageDoes) {
  Dictionary d;
  const Ids values = ascending_values(d);
  for (std::size_t i = 0; i < values.size(); ++i) {
    for (std::size_t j = 0; j < values.size(); ++j) {
      EXPECT_EQ(d.compare(values[i], values[j]), (i > j) - (i < j)) << i << " with " << j;
    }
  }
}

TEST(Dictionary, FingerprintsDependOnValuesAlone) {
  Dictionary one;
  Dictionary other;
  other.tuple(Ids{other.name("shifts"), other.number(0.25), other.set(Ids{9})});
  const Ids these = ascending_values(one);
  const Ids those = ascending_values(other);
  std::set<std::uint64_t> distinct;
  for (std::size_t i = 0; i < these.size(); ++i) {
    EXPECT_EQ(one.fingerprint(these[i]), other.fingerprint(those[i]));
    distinct.insert(one.fingerprint(these[i]));
  }
  EXPECT_EQ(distinct.size(), these.size());
}

TEST(Dictionary, HandlesDeepAndSharedValues) {
  constexpr std::size_t kDepth = 100'000;
  Dictionary d;
  Id low = 1;
  Id high = 2;
  Id shared = 0;
  for (std::size_t depth = 0; depth < kDepth; ++depth) {
    low = d.tuple(Ids{low});
    high = d.tuple(Ids{high});
    shared = d.tuple(Ids{shared, shared});
  }
  EXPECT_LT(d.compare(low, high), 0);
  EXPECT_NE(d.fingerprint(low), d.fingerprint(high));
  EXPECT_NE(d.fingerprint(shared), d.fingerprint(low));
  EXPECT_EQ(value_text(d, low), std::string(kDepth, '<') + "1" + std::string(kDepth, '>'));
}

TEST(Dictionary, ThreadsAgreeOnDenseIds) {
  constexpr std::size_t kNames = 200'000;
  Dictionary d;
  std::vector<Ids> seen(4, Ids(kNames));
  Workers(4).run([&] {
    parallel_for(seen.size(), 1, [&](unsigned, std::size_t task, std::size_t) {
      for (std::size_t n = 0; n < kNames; ++n) seen[task][n] = d.name(numbered(n));
    });
  });
  EXPECT_EQ(d.pool_sizes()[0], kNames);
  for (const Ids& ids : seen) EXPECT_EQ(ids, seen[0]);
  for (std::size_t n = 0; n < kNames; ++n) ASSERT_EQ(d.text(seen[0][n]), numbered(n));
}

TEST(Dictionary, ReadsItsSourceSinglyAndThenInBulk) {
  constexpr Id kNames = 3000;
  Dictionary stored;
  for (Id n = 0; n < kNames; ++n) stored.name(numbered(n));
  const CountingSource source(stored);
  Dictionary d(&source);
  EXPECT_EQ(d.text(kFirstName + 7), numbered(7));
  EXPECT_EQ(d.name(numbered(7)), kFirstName + 7);
  EXPECT_EQ(d.find_name(numbered(9)), kFirstName + 9);
  EXPECT_EQ(d.name("new"), kFirstName + kNames);
  EXPECT_EQ(source.single_reads, 3);
  EXPECT_EQ(source.bulk_reads, 0);

  std::atomic<int> wrong{0};
  Workers(4).run([&] {
    parallel_for(kNames, 10, [&](unsigned, std::size_t begin, std::size_t end) {
      for (std::size_t n = begin; n < end; ++n) {
        wrong += n % 2 == 0 ? d.name(numbered(n)) != kFirstName + n : d.text(kFirstName + n) != numbered(n);
      }
    });
  });
  EXPECT_EQ(wrong, 0);
  EXPECT_LT(source.single_reads, kNames / 10);
  EXPECT_EQ(source.bulk_reads, 1);
  EXPECT_EQ(d.pool_sizes()[0], kNames + 1);
  EXPECT_THROW(d.text(kFirstName + kNames + 1), Error);
}

TEST(Dictionary, AFullOneNamesItsLimitAndKeepsIdsForReads) {
  struct FullSource final : CountingSource {
    using CountingSource::CountingSource;
    PoolSizes pool_sizes() const override { return {0, 0, 0, kPoolCapacities[3] - kReservedIds}; }
    std::optional<std::uint32_t> find_entry(Pool, std::string_view) const override { return std::nullopt; }
  };
  const Dictionary none;
  const FullSource source(none);
  Dictionary d(&source);
  d.keep_reserve(true);
  try {
    d.set(Ids{1});
    ADD_FAILURE() << "a write took a reserved id";
  } catch (const Error& error) {
    EXPECT_STREQ(error.what(), "the database has too many distinct sets: the limit is 267386879");
    EXPECT_NE(error.hint.find(".compact"), std::string::npos);
  }
  d.keep_reserve(false);
  EXPECT_EQ(value_text(d, d.set(Ids{1})), "{1}");
}

TEST(Text, QuotesOnlyWhereNeeded) {
  Dictionary d;
  for (const char* bare : {"abe", "Zoë", "_1", "true", "order", "x0a", "日本", "हिन्दी"})
    EXPECT_EQ(value_text(d, d.name(bare)), bare);
  for (const std::string quoted : {"", "libc-bin", "7up", "x", "y12", "om", "end", "a b", "€"}) {
    EXPECT_EQ(value_text(d, d.name(quoted)), '"' + quoted + '"');
  }
  EXPECT_EQ(value_text(d, d.name("a\"\\\n\x01")), R"("a\"\\\n\u0001")");
  const Id nested =
      d.tuple(Ids{d.number(2.5), kOm, d.set({}), d.set(Ids{d.number(1e20), d.number(1e-9), small_id(-7)})});
  EXPECT_EQ(value_text(d, nested), "<2.5, om, {}, {-7, 1e-09, 1e+20}>");
  EXPECT_EQ(associon_text(d, d.name("count"), Ids{d.name("end"), d.name("om")}), R"((count, end, "om"))");
}

TEST(SortRows, AgreesWithComparing) {
  Dictionary d;
  std::mt19937 random(1);
  const Ids mixed = ascending_values(d);
  const std::vector<std::function<Id()>> columns{
      [&] { return small_id(static_cast<std::int64_t>(random() % 600) - 300); },
      [&] { return d.name(numbered(random() % 2000)); },
      [&] { return mixed[random() % mixed.size()]; },
      [&] { return static_cast<Id>(random() >> 1); },
      [&] { return Id{5}; },
  };
  const auto less = [&](const Ids& a, const Ids& b) {
    return std::ranges::lexicographical_compare(a, b, [&](Id x, Id y) { return d.compare(x, y) < 0; });
  };
  const auto check = [&](std::size_t count, std::size_t width, std::size_t first) {
    std::vector<Ids> rows(count, Ids(width));
    Ids flat;
    for (Ids& row : rows) {
      for (std::size_t c = 0; c < width; ++c) flat.push_back(row[c] = columns[(first + c) % columns.size()]());
    }
    std::ranges::sort(rows, less);
    Ids expected;
    for (const Ids& row : rows) expected.insert(expected.end(), row.begin(), row.end());
    Workers(3).run([&] { sort_rows(d, width, flat); });
    EXPECT_TRUE(flat == expected) << count << " rows of " << width << " from " << first;
  };
  for (const std::size_t count : {0, 1, 3, 96, 97, 2000}) {
    for (const std::size_t width : {1, 2, 5}) {
      for (std::size_t first = 0; first < columns.size(); ++first) check(count, width, first);
    }
  }
  check(70'000, 2, 0);

  Guard guard;
  guard.trip(Guard::Reason::Interrupt);
  Ids many(1000, 1);
  EXPECT_THROW(sort_rows(d, 1, many, guard), Error);
}

}  // namespace
}  // namespace associon::storage
