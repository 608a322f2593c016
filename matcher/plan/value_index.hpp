#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "matcher/context.hpp"
#include "matcher/expression/evaluator.hpp"
#include "matcher/form/function.hpp"
#include "storage/table/row_tree.hpp"

namespace associon::matcher {

// What a ValueIndex holds. In its expressions, the unknown n stands for column n of the relation.
struct IndexShape {
  struct Measure {
    Expression value;
    bool numeric = false;  // limits on it are worked out by arithmetic, which holds only for moderate numbers
    bool textual = false;  // a condition on it fails for all but names
  };

  Bits columns;                  // the rows are projected to these
  std::vector<Expression> keys;  // an equal value is looked for
  std::size_t paths = 0;         // the first keys are columns or parts of tuples, which cannot fail
  std::optional<Measure> order;  // a range of values is looked for
  std::optional<Measure> reach;  // has one limit, and so makes the index an interval tree
  bool reach_is_greatest = true;
  std::vector<Expression> guards;  // conditions that a row must not be false for, if one of the above fails for it

  // Set by finish().
  std::string name;                      // the same for equal shapes
  storage::RowTree::Layout layout;       // of an entry
  std::vector<std::uint32_t> positions;  // of each column in an entry
  void finish(std::uint32_t width);
};

// The same for equal expressions, which have no inner body.
std::string signature_of(const Expression& expression);

// Values that `=` takes for equal have the same effect.
inline std::uint64_t hash_in(std::uint64_t state, Id value) {
  return (std::rotl(state, 29) ^ value) * 0x9E37'79B9'7F4A'7C15;
}
std::uint64_t hash_in(std::uint64_t state, Scalar value);
inline Id group_of(std::uint64_t state) {
  return static_cast<Id>(((state ^ (state >> 31)) * 0xD6E8'FEB8'6659'FD93) >> 32);
}

// Whether a few sums of such numbers neither overflow nor wrap.
bool is_moderate(Scalar value);

// The least and the greatest of some numbers and zero.
struct Extent {
  double least = 0;
  double greatest = 0;

  void add(double value) { *this = {std::min(least, value), std::max(greatest, value)}; }
};

// The rows of a relation, grouped by a hash of computed keys and ordered by a computed value within each group. It only
// proposes rows: the conditions still decide. So that they also see every failure, the rows for which something cannot
// be computed are kept apart, grouped by the paths alone, and are always proposed.
class ValueIndex final : public storage::Attachment {
 public:
  // Up to date until the relation, which is not partial, next changes. Any thread may call it.
  static const ValueIndex& of(const Context& context, Relation& relation, const IndexShape& shape);

  // Over how many runs its cost may be spread beyond a plan's own: the number of plans that have asked before, since
  // those that run once and scan would otherwise never make it. Nothing if it is made.
  static std::optional<double> demand(Relation& relation, const IndexShape& shape);

  const storage::RowTree& placed() const { return *placed_; }
  const storage::RowTree& unplaced() const { return *unplaced_; }
  // Of a numeric order or reach, over all rows that have ever been placed.
  const Extent& extent(bool of_reach) const { return extents_[of_reach ? 1 : 0]; }

  void on_insert(const Table& rows) override { note(rows, true); }
  void on_erase(const Table& rows) override { note(rows, false); }

 private:
  struct Change {
    bool added;
    std::vector<Id> rows;
  };

  void note(const Table& rows, bool added);
  void catch_up(const Context& context, const Relation& relation, const IndexShape& shape);

  std::optional<storage::RowTree> placed_;
  std::optional<storage::RowTree> unplaced_;
  std::array<Extent, 2> extents_;
  // Changes wait for the next reader, whose expressions are known to be alive.
  std::vector<Change> waiting_;
  std::atomic<bool> built_ = false;
  std::atomic<std::uint32_t> asked_ = 0;
  std::atomic<bool> current_ = false;
  std::mutex catching_up_;
};

// What is known about all values of a column. Each includes those before it.
enum class Values : std::uint8_t { Naturals, SmallIntegers, Any };
Values values_in(Relation& relation, std::uint32_t column);

}  // namespace associon::matcher
