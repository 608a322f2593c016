#include "storage/spill/row_set.hpp"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <cmath>
#include <compare>
#include <random>

namespace associon::storage {
namespace {

// The union of two streams of ascending cells, or the first without the second.
class Combined final : public RecordStream {
 public:
  enum class How : std::uint8_t { Union, Difference };

  Combined(How how, std::unique_ptr<RecordStream> a, std::unique_ptr<RecordStream> b, std::uint32_t width)
      : how_(how), width_(width), a_(std::move(a)), b_(std::move(b)) {}

  Row next() override {
    for (out_.clear(); out_.empty();) {
      if (rest_a_.empty()) rest_a_ = a_->next();
      if (rest_a_.empty() && how_ == How::Difference) return {};
      if (rest_b_.empty()) rest_b_ = b_->next();
      if (rest_a_.empty() || rest_b_.empty()) return std::exchange(rest_a_.empty() ? rest_b_ : rest_a_, {});
      while (!rest_a_.empty() && !rest_b_.empty()) step();
    }
    return out_;
  }

 private:
  void step() {
    const Id* const a = rest_a_.data();
    const Id* const b = rest_b_.data();
    const auto order = std::lexicographical_compare_three_way(a, a + width_, b, b + width_);
    const Id in_a = std::is_lteq(order) ? a[width_] : 0;
    const Id in_b = std::is_gteq(order) ? b[width_] : 0;
    if (const Id bits = how_ == How::Union ? in_a | in_b : in_a & ~in_b; bits != 0) {
      for (const Id id : Row(in_a != 0 ? a : b, width_)) out_.push_back(id);
      out_.push_back(bits);
    }
    if (in_a != 0) rest_a_ = rest_a_.subspan(width_ + 1);
    if (in_b != 0) rest_b_ = rest_b_.subspan(width_ + 1);
  }

  How how_;
  std::uint32_t width_;
  std::unique_ptr<RecordStream> a_;
  std::unique_ptr<RecordStream> b_;
  Row rest_a_;
  Row rest_b_;
  std::vector<Id> out_;
};

class SpilledRows final : public RowSet {
 public:
  SpilledRows(RecordFile file, std::uint64_t size) : RowSet(file.stride() - 1, size), file_(std::move(file)) {}

  std::unique_ptr<RecordStream> cells() const override { return file_.stream(); }

  void read(Row prefix, Table& into) const override {
    const Id base = prefix.front() / 32;
    if (width() == 1) prefix = {&base, 1};
    const auto is_before = [&](const Id* cell) {
      return std::ranges::lexicographical_compare(Row(cell, prefix.size()), prefix);
    };
    const std::size_t later = first_not(file_.blocks(), [&](auto i) { return is_before(file_.first_of_block(i)); });
    const std::uint32_t stride = width() + 1;
    const auto stream = file_.stream(later == 0 ? 0 : later - 1);
    for (Row cells; !(cells = stream->next()).empty();) {
      const std::size_t skipped =
          first_not(cells.size() / stride, [&](auto i) { return is_before(&cells[i * stride]); });
      for (cells = cells.subspan(skipped * stride); !cells.empty(); cells = cells.subspan(stride)) {
        if (!std::ranges::equal(cells.first(prefix.size()), prefix)) return;
        const Block block = block_in(cells.data(), width());
        into.add(cells.data(), {&block, 1});
      }
    }
  }

 private:
  static std::size_t first_not(std::size_t end, absl::FunctionRef<bool(std::size_t)> holds) {
    std::size_t begin = 0;
    while (begin < end) {
      const std::size_t middle = (begin + end) / 2;
      holds(middle) ? begin = middle + 1 : end = middle;
    }
    return begin;
  }

  RecordFile file_;
};

class PatchedRows final : public RowSet {
 public:
  PatchedRows(SharedRows base, SharedRows added, SharedRows removed)
      : RowSet(base->width(), base->size() + added->size() - removed->size()),
        base_(std::move(base)),
        added_(std::move(added)),
        removed_(std::move(removed)) {}

  std::unique_ptr<RecordStream> cells() const override {
    return std::make_unique<Combined>(Combined::How::Union, difference(*base_, *removed_), added_->cells(), width());
  }

  void read(Row prefix, Table& into) const override {
    Table rows(width());
    Table gone(width());
    base_->read(prefix, rows);
    removed_->read(prefix, gone);
    rows.subtract(gone);
    added_->read(prefix, rows);
    into.absorb(std::move(rows));
  }

 private:
  SharedRows base_;
  SharedRows added_;
  SharedRows removed_;
};

// Its cells ascend only if the map keeps the order.
class Renumbered final : public RecordStream {
 public:
  Renumbered(std::unique_ptr<RecordStream> cells, std::uint32_t width, std::function<Id(Id)> map)
      : cells_(std::move(cells)), width_(width), map_(std::move(map)), key_(width - 1) {}

  // The last cell is held back, since the next batch may add to it.
  Row next() override {
    out_.erase(out_.begin(), out_.begin() + static_cast<std::ptrdiff_t>(given_));
    for (Row cells; !(cells = cells_->next()).empty();) {
      for (; !cells.empty(); cells = cells.subspan(width_ + 1)) add(cells.data());
      if (out_.size() > width_ + 1) return Row(out_).first(given_ = out_.size() - width_ - 1);
    }
    given_ = out_.size();
    return out_;
  }

 private:
  void add(const Id* cell) {
    std::transform(cell, cell + key_.size(), key_.begin(), [this](Id id) { return is_small(id) ? id : map_(id); });
    const Block block = block_in(cell, width_);
    if (is_small(first_of(block))) return append_cells(out_, key_.data(), width_, {&block, 1});
    for_each_id({&block, 1}, [this](Id id) {
      const Block one = block_of(map_(id));
      Id* const last = out_.empty() ? nullptr : &out_[out_.size() - width_ - 1];
      if (last != nullptr && last[width_ - 1] == base_of(one) && same_key(last, key_.data(), width_ - 1)) {
        last[width_] |= bits_of(one);
      } else {
        append_cells(out_, key_.data(), width_, {&one, 1});
      }
    });
  }

  std::unique_ptr<RecordStream> cells_;
  std::uint32_t width_;
  std::function<Id(Id)> map_;
  std::vector<Id> key_;
  std::vector<Id> out_;
  std::size_t given_ = 0;
};

}  // namespace

void RowSet::for_each(CellVisit visit) const {
  const auto stream = cells();
  for (Row batch; !(batch = stream->next()).empty();) visit(batch);
}

std::uint64_t RowSet::weight(std::uint64_t enough) const {
  std::uint64_t weight = 0;
  std::uint64_t rows = 0;
  const auto stream = cells();
  for (Row batch; weight <= enough && !(batch = stream->next()).empty();) {
    weight += weight_of(batch, width_);
    rows += count_rows(batch, width_);
  }
  if (rows == size_ || rows == 0) return weight;
  return static_cast<std::uint64_t>(static_cast<double>(weight) / static_cast<double>(rows) *
                                    static_cast<double>(size_));
}

// Counts the pairs that agree among a few times √n random rows, as Sample does.
std::vector<float> RowSet::sharing() const {
  const auto population = static_cast<double>(size_);
  const double chance = std::max(128.0, 4 * std::sqrt(population)) / std::max(1.0, population);
  std::mt19937_64 random;  // NOLINT: the same sample each time
  std::geometric_distribution<std::uint64_t> gap(std::min(chance, 0.999));
  std::vector<absl::flat_hash_map<Id, std::uint32_t>> seen(width_);
  std::vector<double> pairs(width_);
  double taken = 0;
  std::uint64_t skip = gap(random);
  for_each([&](Row cells) {
    for (; !cells.empty(); cells = cells.subspan(width_ + 1)) {
      Block block = block_in(cells.data(), width_);
      while (skip < static_cast<std::uint64_t>(std::popcount(bits_of(block)))) {
        for (; skip > 0; --skip) block &= block - 1;
        for (std::uint32_t column = 0; column < width_; ++column)
          pairs[column] += seen[column][column + 1 < width_ ? cells[column] : first_of(block)]++;
        ++taken;
        skip = 1 + gap(random);
      }
      skip -= std::popcount(bits_of(block));
    }
  });
  std::vector<float> sharing(width_, 1);
  for (std::uint32_t column = 0; column < width_ && taken > 1; ++column)
    sharing[column] = static_cast<float>(1 + 2 * pairs[column] / (taken * (taken - 1)) * (population - 1));
  return sharing;
}

SharedRows spill_rows(RecordStream& ascending, std::uint32_t width, Spill& spill) {
  RecordFile file(spill, width + 1);
  std::uint64_t size = 0;
  for (Row cells; !(cells = ascending.next()).empty();) {
    size += count_rows(cells, width);
    file.append(cells);
  }
  return std::make_shared<SpilledRows>(std::move(file), size);
}

SharedRows spill_rows(const Table& rows, Spill& spill) {
  if (rows.empty()) return std::make_shared<SpilledRows>(RecordFile(spill, rows.width() + 1), 0);
  RunSorter sorter(spill, cell_order(rows.width()));
  for_each_cell(rows, spill, [&](Row cells) { sorter.add(cells); });
  return std::make_shared<SpilledRows>(sorter.file(), rows.size());
}

SharedRows spill_union(const RowSet& a, const RowSet& b, Spill& spill) {
  Combined cells(Combined::How::Union, a.cells(), b.cells(), a.width());
  return spill_rows(cells, a.width(), spill);
}

SharedRows spill_difference(const RowSet& a, const RowSet& b, Spill& spill) {
  return spill_rows(*difference(a, b), a.width(), spill);
}

SharedRows patched(SharedRows base, const Table& added, const Table& removed, Spill& spill) {
  if (added.empty() && removed.empty()) return base;
  return std::make_shared<PatchedRows>(std::move(base), spill_rows(added, spill), spill_rows(removed, spill));
}

std::unique_ptr<RecordStream> difference(const RowSet& a, const RowSet& b) {
  return std::make_unique<Combined>(Combined::How::Difference, a.cells(), b.cells(), a.width());
}

void for_each_piece(const RowSet& rows, const Spill& spill, absl::FunctionRef<void(Table&)> visit) {
  CellTable piece(rows.width());
  std::uint64_t weight = 0;
  const auto flush = [&] {
    Table table = piece.take();
    visit(table);
    weight = 0;
  };
  rows.for_each([&](Row cells) {
    piece.add(cells);
    if ((weight += weight_of(cells, rows.width())) > spill.piece()) flush();
  });
  flush();
}

bool have_same_rows(const RowSet& a, const RowSet& b) {
  return &a == &b || (a.size() == b.size() && difference(a, b)->next().empty());
}

std::unique_ptr<RecordStream> renumbered(std::unique_ptr<RecordStream> cells, std::uint32_t width,
                                         std::function<Id(Id)> map, bool keeps_order, Spill& spill) {
  cells = std::make_unique<Renumbered>(std::move(cells), width, std::move(map));
  if (keeps_order) return cells;
  RunSorter sorter(spill, cell_order(width));
  for (Row batch; !(batch = cells->next()).empty();) sorter.add(batch);
  return sorter.stream();
}

std::unique_ptr<RecordStream> permuted(std::unique_ptr<RecordStream> cells, const Order& order, Spill& spill) {
  if (std::ranges::is_sorted(order)) return cells;
  RunSorter sorter(spill, cell_order(static_cast<std::uint32_t>(order.size())));
  for (Row batch; !(batch = cells->next()).empty();) permute_cells(batch, order, [&](Row some) { sorter.add(some); });
  return sorter.stream();
}

}  // namespace associon::storage
