#include "storage/table/transpose.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <numeric>
#include <vector>

#include "storage/support/scratch.hpp"
#include "storage/support/tuning.hpp"
#include "storage/support/workers.hpp"
#include "storage/table/records.hpp"
#include "storage/table/table_builder.hpp"

namespace associon::storage {
namespace {

using Entry = Table::Entry;

// Rows are listed a batch at a time, by all workers, in stretches of entries.
void transpose_by_rows(const Table& from, Table& into) {
  constexpr Entry kStretch = 1024;
  const std::size_t batch = tuning.rows_listed_together;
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
  Scratch<Id> rows;
  const Guard unguarded;
  TableBuilder builder(from.width(), into.set_column(), TableBuilder::kMuchRoom, unguarded);
  for (std::size_t first = 0, last = 0; first < stretches; first = last) {
    while (last < stretches && starts[last] - starts[first] < batch) ++last;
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
    from.size() <= batch ? void(into.insert_rows(rows)) : builder.add(rows);
  }
  if (from.size() > batch) into.absorb(builder.take());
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

  // `sheet` is sorted by the key position that becomes the set column. Only bases of this share are done; the number of
  // shares is a power of two.
  void run(std::span<const Entry> sheet, std::uint32_t share, std::uint32_t shares) {
    std::size_t count = 0;
    for (std::size_t i = 0; i < sheet.size(); ++i) {
      if (i + 16 < sheet.size()) __builtin_prefetch(&from_.image(sheet[i + 16]));
      if (i + 8 < sheet.size()) from_.image(sheet[i + 8]).prefetch();
      const Id owner = from_.key(sheet[i])[position_];
      from_.image(sheet[i]).for_each_run([&](Run blocks) {
        if (cells_.size() < count + blocks.size()) cells_.resize(count + count / 4 + blocks.size());
        Cell* const cells = cells_.data();
        for (const Block block : blocks) {
          cells[count] = {base_of(block), bits_of(block), owner};
          count += (base_of(block) & (shares - 1)) == share ? 1 : 0;
        }
      });
    }
    cells_.resize(count);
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
  Scratch<Cell> cells_;
  Scratch<Cell> spare_;
  std::array<std::vector<Block>, 32> images_;
};

struct Task {
  std::span<const Entry> sheet;
  std::uint32_t share;
  std::uint32_t shares;
};

// The live entries, sorted by their keys with this position last.
std::vector<Entry> entries_by_sheet(const Table& table, std::uint32_t position) {
  const std::uint32_t width = table.key_width();
  Records records(table.entry_count(), width + 1);
  std::size_t count = 0;
  for (Entry entry = 0; entry < table.entry_count(); ++entry) {
    if (table.image(entry).empty()) continue;
    Id* record = records[count++];
    for (std::uint32_t i = 0; i < width; ++i)
      record[i == position ? width - 1 : i - (i > position ? 1 : 0)] = table.key(entry)[i];
    record[width] = entry;
  }
  records.resize(count);
  records.sort(width, Guard());
  std::vector<Entry> entries(count);
  for (std::size_t i = 0; i < count; ++i) entries[i] = records[i][width];
  return entries;
}

void transpose_by_sheets(const Table& from, Table& into) {
  const std::uint32_t position = into.set_column() - (into.set_column() > from.set_column() ? 1 : 0);
  const auto same_sheet = [&](Entry a, Entry b) {
    for (std::uint32_t i = 0; i < from.key_width(); ++i) {
      if (i != position && from.key(a)[i] != from.key(b)[i]) return false;
    }
    return true;
  };
  const std::vector<Entry> entries = entries_by_sheet(from, position);

  // A large sheet is done in shares, which spreads it over the workers and bounds the cells held at one time.
  std::vector<Task> tasks;
  for (std::size_t begin = 0, end = 0; begin < entries.size(); begin = end) {
    std::uint64_t rows = 0;
    for (; end < entries.size() && same_sheet(entries[begin], entries[end]); ++end)
      rows += from.image(entries[end]).size();
    const std::uint64_t wanted =
        std::max(std::min<std::uint64_t>(rows >> 14, worker_count()), std::min<std::uint64_t>(rows >> 17, 8));
    const auto shares = static_cast<std::uint32_t>(std::bit_ceil(wanted));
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
  if (from.size() > tuning.most_rows_transposed_singly && from.size() > tuning.large_image * from.entry_count()) {
    transpose_by_sheets(from, into);
  } else if (!from.empty()) {
    transpose_by_rows(from, into);
  }
}

}  // namespace associon::storage
