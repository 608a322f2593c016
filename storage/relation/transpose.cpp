#include "storage/relation/transpose.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <numeric>
#include <vector>

#include "storage/set/set_builder.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage {
namespace {

using Entry = Table::Entry;

// Rows are listed a batch at a time, by all workers, in stretches of entries.
void transpose_by_rows(const Table& from, Table& into) {
  constexpr Entry kStretch = 1024;
  constexpr std::size_t kBatch = 1U << 17;
  const std::size_t width = from.width();
  const auto for_each_entry = [&](std::size_t stretch, auto&& visit) {
    const auto end = static_cast<Entry>(std::min<std::size_t>(from.entry_count(), (stretch + 1) * kStretch));
    for (auto entry = static_cast<Entry>(stretch * kStretch); entry < end; ++entry) {
      if (entry + 8 < end) from.image(entry + 8).prefetch();
      visit(entry);
    }
  };
  // By stretch: how many rows lie before it.
  absl::InlinedVector<std::size_t, 8> starts((from.entry_count() + kStretch - 1) / kStretch + 1, 0);
  const std::size_t stretches = starts.size() - 1;
  parallel_for(stretches, 8, [&](unsigned, std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      for_each_entry(i, [&](Entry entry) { starts[i + 1] += from.image(entry).size(); });
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Id> rows;
  for (std::size_t first = 0, last = 0; first < stretches; first = last) {
    while (last < stretches && starts[last] - starts[first] < kBatch) ++last;
    rows.resize((starts[last] - starts[first]) * width);
    parallel_for(last - first, 8, [&](unsigned, std::size_t begin, std::size_t end) {
      Id* row = rows.data() + (starts[first + begin] - starts[first]) * width;
      for (std::size_t i = first + begin; i < first + end; ++i) {
        for_each_entry(i, [&](Entry entry) {
          from.image(entry).for_each(
              [&](Id member) { from.join_row(from.key(entry), member, std::exchange(row, row + width)); });
        });
      }
    });
    into.insert_rows(rows);
  }
}

// Bit j of word i becomes bit i of word j.
void transpose_tile(std::array<std::uint32_t, 32>& tile) {
  std::uint32_t mask = 0x0000'FFFF;
  for (std::uint32_t step = 16; step != 0; step /= 2, mask ^= mask << step) {
    for (std::uint32_t i = 0; i < 32; i = (i + step + 1) & ~step) {
      const std::uint32_t swapped = ((tile[i] >> step) ^ tile[i + step]) & mask;
      tile[i] ^= swapped << step;
      tile[i + step] ^= swapped;
    }
  }
}

// With the other columns fixed, the two columns that change places form a bit matrix, a *sheet*. Its blocks are sorted
// by their base; those of one base then give 32 whole images, a 32 × 32 tile at a time.
class SheetTransposer {
 public:
  SheetTransposer(const Table& from, Table& into, std::uint32_t position)
      : from_(from), into_(into), position_(position), row_(from.width()), key_(from.width()) {}

  // `sheet` is sorted by the key position that becomes the set column. Only bases of this share are done.
  void run(std::span<const Entry> sheet, std::uint32_t share, std::uint32_t shares) {
    cells_.clear();
    for (const Entry entry : sheet) {
      from_.image(entry).for_each_run([&](Run blocks) {
        for (const Block block : blocks) {
          if (base_of(block) % shares == share)
            cells_.push_back({base_of(block), bits_of(block), from_.key(entry)[position_]});
        }
      });
    }
    sort_cells();
    from_.join_row(from_.key(sheet.front()), 0, row_.data());
    for (std::size_t next = 0; next < cells_.size();) {
      const std::uint32_t base = cells_[next].base;
      while (next < cells_.size() && cells_[next].base == base) next = turn_tile(next);
      for (std::uint32_t bit = 0; bit < 32; ++bit) {
        if (images_[bit].empty()) continue;
        row_[from_.set_column()] = base * 32 + bit;
        into_.split_row(row_.data(), key_.data());
        into_.append(key_.data(), images_[bit]);
        images_[bit].clear();
      }
    }
  }

 private:
  struct Cell {
    std::uint32_t base;
    std::uint32_t bits;
    Id owner;  // the member that it becomes
  };

  // By base, keeping the order of owners.
  void sort_cells() {
    if (cells_.size() < 256) {
      std::ranges::sort(cells_, {}, [](const Cell& cell) { return make_block(cell.base, cell.owner); });
      return;
    }
    std::uint32_t varying = 0;
    for (const Cell& cell : cells_) varying |= cell.base ^ cells_.front().base;
    spare_.resize(cells_.size());
    for (unsigned shift = 0; (varying >> shift) != 0; shift += 9) {
      std::array<std::size_t, 512> starts{};
      for (const Cell& cell : cells_) ++starts[(cell.base >> shift) % 512];
      std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), std::size_t{0});
      for (const Cell& cell : cells_) spare_[starts[(cell.base >> shift) % 512]++] = cell;
      cells_.swap(spare_);
    }
  }

  // Appends the tile that starts at `first` to the images, and returns where it ends.
  std::size_t turn_tile(std::size_t first) {
    const std::uint32_t owner_base = cells_[first].owner / 32;
    std::size_t end = first;
    std::uint32_t columns = 0;
    int members = 0;
    for (; end < cells_.size() && cells_[end].base == cells_[first].base && cells_[end].owner / 32 == owner_base;
         ++end) {
      columns |= cells_[end].bits;
      members += std::popcount(cells_[end].bits);
    }
    std::array<std::uint32_t, 32> tile{};
    for (const Cell& cell : std::span(cells_).subspan(first, end - first)) {
      if (members > 64) {
        tile[cell.owner % 32] = cell.bits;
      } else {
        for (std::uint32_t bits = cell.bits; bits != 0; bits &= bits - 1)
          tile[std::countr_zero(bits)] |= 1U << cell.owner % 32;
      }
    }
    if (members > 64) transpose_tile(tile);
    for (; columns != 0; columns &= columns - 1) {
      images_[std::countr_zero(columns)].push_back(make_block(owner_base, tile[std::countr_zero(columns)]));
    }
    return end;
  }

  const Table& from_;
  Table& into_;
  std::uint32_t position_;
  std::vector<Id> row_;
  std::vector<Id> key_;
  std::vector<Cell> cells_;
  std::vector<Cell> spare_;
  std::array<std::vector<Block>, 32> images_;
};

struct Task {
  std::span<const Entry> sheet;
  std::uint32_t share;
  std::uint32_t shares;
};

void transpose_by_sheets(const Table& from, Table& into) {
  const std::uint32_t position = into.set_column() - (into.set_column() > from.set_column() ? 1 : 0);
  const auto compare_sheets = [&](Entry a, Entry b) {
    for (std::uint32_t i = 0; i < from.key_width(); ++i) {
      if (i != position && from.key(a)[i] != from.key(b)[i]) return from.key(a)[i] < from.key(b)[i] ? -1 : 1;
    }
    return 0;
  };
  std::vector<Entry> entries;
  for (Entry entry = 0; entry < from.entry_count(); ++entry) {
    if (!from.image(entry).empty()) entries.push_back(entry);
  }
  std::ranges::sort(entries, [&](Entry a, Entry b) {
    const auto order = compare_sheets(a, b);
    return order != 0 ? order < 0 : from.key(a)[position] < from.key(b)[position];
  });

  // A large sheet is done in shares, which spreads it over the workers and bounds the cells held at one time.
  std::vector<Task> tasks;
  for (std::size_t begin = 0, end = 0; begin < entries.size(); begin = end) {
    std::uint64_t rows = 0;
    for (; end < entries.size() && compare_sheets(entries[begin], entries[end]) == 0; ++end)
      rows += from.image(entries[end]).size();
    const auto shares =
        static_cast<std::uint32_t>(std::clamp<std::uint64_t>(rows >> 17, 1, std::max(8U, worker_count())));
    for (std::uint32_t share = 0; share < shares; ++share) {
      tasks.push_back({std::span(entries).subspan(begin, end - begin), share, shares});
    }
  }
  std::vector<Table> parts;
  for (unsigned worker = 0; worker < worker_count(); ++worker) parts.emplace_back(into.width(), into.set_column());
  parallel_for(tasks.size(), tasks.size() / 256 + 1, [&](unsigned worker, std::size_t begin, std::size_t end) {
    Table part = std::move(parts[worker]);  // off the cache line of the other workers' parts
    SheetTransposer transposer(from, part, position);
    for (std::size_t i = begin; i < end; ++i) transposer.run(tasks[i].sheet, tasks[i].share, tasks[i].shares);
    parts[worker] = std::move(part);
  });
  for (Table& part : std::span(parts).subspan(1)) parts.front().append(std::move(part));
  into.absorb(std::move(parts.front()));
}

}  // namespace

void transpose(const Table& from, Table& into) {
  if (from.size() > 4096 && from.size() > std::uint64_t{12} * from.entry_count()) {
    transpose_by_sheets(from, into);
  } else if (!from.empty()) {
    transpose_by_rows(from, into);
  }
}

}  // namespace associon::storage
