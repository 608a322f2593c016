#include <algorithm>
#include <atomic>

#include "storage/disk/page.hpp"
#include "storage/disk/tree.hpp"
#include "storage/spill/cells.hpp"
#include "storage/support/error.hpp"

namespace associon::storage::disk {
namespace {

// Ascending cells laid end to end: a key, a base and the bits of the block.
class Cells {
 public:
  explicit Cells(std::uint32_t key_width) : key_width_(key_width) {}

  std::uint32_t key_width() const { return key_width_; }
  std::size_t count() const { return count_; }
  const Id* key(std::size_t i) const { return &ids_[i * (key_width_ + 2)]; }
  Row place(std::size_t i) const { return {key(i), key_width_ + 1}; }
  Block block(std::size_t i) const { return make_block(key(i)[key_width_], key(i)[key_width_ + 1]); }

  void add(const Id* key, Run blocks) {
    const std::size_t used = count_ * (key_width_ + 2);
    const std::size_t needed = used + blocks.size() * (key_width_ + 2);
    if (ids_.size() < needed) ids_.resize(needed + needed / 2);
    Id* out = ids_.data() + used;
    for (const Block block : blocks) {
      for (std::uint32_t column = 0; column < key_width_; ++column) *out++ = key[column];
      *out++ = base_of(block);
      *out++ = bits_of(block);
    }
    count_ += blocks.size();
  }
  void clear() { count_ = 0; }

  // The first cell from `from` on that lies after a bound.
  std::size_t skip_to(std::size_t from, Row bound) const {
    while (from < count_ && !std::ranges::lexicographical_compare(bound, place(from))) ++from;
    return from;
  }

 private:
  std::uint32_t key_width_;
  std::size_t count_ = 0;
  std::vector<Id> ids_;
};

// Visits the cells of the rows that are in `cells` or in flips[begin, end) but not in both. Returns by how many rows
// they outnumber `cells`.
template <class Visit>
std::int64_t flip(const Cells& cells, const Cells& flips, std::size_t begin, std::size_t end, Visit visit) {
  std::int64_t growth = 0;
  std::size_t i = 0;
  for (; begin < end; ++begin) {
    const Row place = flips.place(begin);
    for (; i < cells.count() && std::ranges::lexicographical_compare(cells.place(i), place); ++i) {
      visit(cells.key(i), cells.block(i));
    }
    const std::uint32_t old =
        i < cells.count() && std::ranges::equal(cells.place(i), place) ? bits_of(cells.block(i++)) : 0;
    const Block block = flips.block(begin) ^ old;
    growth += std::popcount(bits_of(block)) - std::popcount(old);
    if (bits_of(block) != 0) visit(flips.key(begin), block);
  }
  for (; i < cells.count(); ++i) visit(cells.key(i), cells.block(i));
  return growth;
}

Cells cells_of(const SortedRows& rows) {
  Cells cells(rows.key_width());
  rows.for_each(0, rows.item_count(), [&](const Id* key, Run blocks) { cells.add(key, blocks); });
  return cells;
}

Cells flips_of(const SortedRows* added, const SortedRows* removed) {
  if (added == nullptr || removed == nullptr) return cells_of(added != nullptr ? *added : *removed);
  const Cells second = cells_of(*removed);
  Cells both(second.key_width());
  flip(cells_of(*added), second, 0, second.count(), [&](const Id* key, Block block) { both.add(key, {&block, 1}); });
  return both;
}

// Rewrites the pages in which some cells flip.
class PageEditor {
 public:
  PageEditor(const Keys& keys, TreeId tree, const Cells& flips)
      : keys_(keys), tree_(tree), flips_(flips), cells_(flips.key_width()) {}

  // Reads the page of a flip, and returns the first flip after that page.
  std::size_t load(std::size_t first) {
    bound_.clear();
    cells_.clear();
    keys_.scan_tree(page_key(tree_, flips_.place(first)), Keys::Reading::Few, [&](auto key, auto page) {
      bound_ = bound_of(key, flips_.key_width());
      bytes_ = page.size();
      for (PageReader reader(page, flips_.key_width()); reader.next();) cells_.add(reader.key(), reader.blocks());
      return false;
    });
    if (bound_.empty()) damaged("a page is missing");
    return flips_.skip_to(first, bound_);
  }

  // Writes the loaded page with its flips, and returns by how many rows it grew.
  std::int64_t rewrite(std::size_t begin, std::size_t end, Writes& out) {
    const std::uint32_t key_width = flips_.key_width();
    // A page may grow to twice the usual size before it is split, or a full one would shed a tiny page at each change.
    const bool fits = bytes_ + (end - begin) * 4 * (key_width + 1) <= 2 * page_bytes(key_width);
    PageWriter writer(tree_, key_width, (fits ? 3 : 1) * page_bytes(key_width), out);
    const Id* image_key = nullptr;
    const std::int64_t growth = flip(cells_, flips_, begin, end, [&](const Id* key, Block block) {
      if (!image_.empty() && !same_key(key, image_key, key_width)) {
        writer.add(image_key, image_);
        image_.clear();
      }
      image_key = key;
      image_.push_back(block);
    });
    writer.add(image_key, image_);
    image_.clear();
    writer.close(bound_);
    return growth;
  }

 private:
  const Keys& keys_;
  TreeId tree_;
  const Cells& flips_;
  Cells cells_;
  std::vector<Id> bound_;
  std::size_t bytes_ = 0;
  std::vector<Block> image_;
};

// Rewriting a page for one cell costs about as much as writing this many rows of a new tree.
constexpr std::uint64_t kRowsPerFlip = 256;

std::int64_t signed_size(const SortedRows* rows) {
  return rows == nullptr ? 0 : static_cast<std::int64_t>(rows->size());
}

}  // namespace

Writes build_tree(TreeId tree, const SortedRows& rows, const Guard& guard) {
  return write_in_slices(rows.item_count(), rows.size(), [&](std::size_t begin, std::size_t end, Writes& out) {
    guard.check();
    PageWriter writer(tree, rows.key_width(), page_bytes(rows.key_width()), out);
    rows.for_each(begin, end, [&](const Id* key, Run blocks) { writer.add(key, blocks); });
    if (end == rows.item_count()) return writer.close(last_bound(rows.key_width()));
    writer.close();
  });
}

void build_tree(TreeId tree, RecordStream& cells, std::uint32_t width, absl::FunctionRef<void(const Writes&)> write) {
  Writes pages;
  PageWriter writer(tree, width - 1, page_bytes(width - 1), pages);
  std::vector<Block> image;
  for (Row batch; !(batch = cells.next()).empty(); write(std::exchange(pages, {}))) {
    while (!batch.empty()) {
      const Id* const key = batch.data();
      for (image.clear(); !batch.empty() && same_key(key, batch.data(), width - 1); batch = batch.subspan(width + 1))
        image.push_back(block_in(batch.data(), width));
      writer.add(key, image);
    }
  }
  writer.close(last_bound(width - 1));
  write(pages);
}

Writes edit_tree(const Keys& keys, TreeId tree, const SortedRows* added, const SortedRows* removed,
                 const Guard& guard) {
  if (signed_size(added) + signed_size(removed) == 0) return {};
  const Cells flips = flips_of(added, removed);
  std::atomic<std::int64_t> growth{0};
  Writes pages = write_in_slices(flips.count(), flips.count() * kRowsPerFlip, [&](auto begin, auto end, Writes& out) {
    // A page belongs to the slice that has its first flip.
    PageEditor editor(keys, tree, flips);
    if (begin != 0) begin = editor.load(begin - 1);
    while (begin < end) {
      guard.check();
      const std::size_t next = editor.load(begin);
      growth += editor.rewrite(std::exchange(begin, next), next, out);
    }
  });
  if (growth != signed_size(added) - signed_size(removed)) {
    throw Error(Fault::Database, "a change does not fit the stored associons, so it was not committed", {},
                "run .check");
  }
  return pages;
}

}  // namespace associon::storage::disk
