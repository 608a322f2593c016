#include <fmt/core.h>

#include <algorithm>

#include "storage/disk/page.hpp"
#include "storage/disk/tree.hpp"
#include "storage/spill/cells.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage::disk {
namespace {

// A whole tree is decoded in lots of about this many bytes, each shared among the workers.
constexpr std::size_t kLotBytes = 4 << 20;
constexpr std::size_t kPagesPerSlice = 128;

// Turns the key of a tree into that of a table, which has its columns in their own order.
class KeyMap {
 public:
  explicit KeyMap(const Order& order) : order_(order) {}

  void to_key(const Id* stored, Id* key) const {
    for (std::size_t i = 0; i + 1 < order_.size(); ++i)
      key[order_[i] - (order_[i] > order_.back() ? 1 : 0)] = stored[i];
  }
  void append_row(const Id* stored, Id member, std::vector<Id>& rows) const {
    for (std::size_t i = 0; i < order_.size(); ++i) rows.push_back(member);
    Id* const row = rows.data() + rows.size() - order_.size();
    for (std::size_t i = 0; i + 1 < order_.size(); ++i) row[order_[i]] = stored[i];
  }

 private:
  const Order& order_;
};

// Some pages, decoded. Tiny images are kept as rows, which a table takes in bulk much faster than one key at a time.
struct Decoded {
  std::vector<Id> rows;
  Table images;
};

void decode_page(std::string_view page, const Order& order, Decoded& out) {
  const KeyMap map(order);
  absl::InlinedVector<Id, 8> key(out.images.key_width());
  for (PageReader reader(page, out.images.key_width()); reader.next();) {
    const Run blocks = reader.blocks();
    if (blocks.size() <= 2 && std::popcount(bits_of(blocks.front()) | bits_of(blocks.back())) <= 2) {
      for_each_id(blocks, [&](Id member) { map.append_row(reader.key(), member, out.rows); });
    } else {
      map.to_key(reader.key(), key.data());
      out.images.add(key.data(), blocks);
    }
  }
}

// Pages that wait to be decoded.
class Lot {
 public:
  std::uint64_t rows_moved() const { return moved_; }
  bool full() const { return bytes_.size() >= kLotBytes; }
  void add(std::string_view page) {
    bytes_ += page;
    borders_.push_back(bytes_.size());
  }

  void move_to(Table& into, const Order& order) {
    const std::size_t pages = borders_.size() - 1;
    std::vector<Decoded> slices;
    for (std::size_t i = 0; i < pages; i += kPagesPerSlice) slices.push_back({{}, Table(into.width(), order.back())});
    parallel_for(pages, kPagesPerSlice, [&](unsigned, std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        decode_page({bytes_.data() + borders_[i], borders_[i + 1] - borders_[i]}, order,
                    slices[begin / kPagesPerSlice]);
      }
    });
    rows_.clear();
    for (Decoded& slice : slices) {
      moved_ += slice.images.size() + slice.rows.size() / order.size();
      into.absorb(std::move(slice.images));
      rows_.insert(rows_.end(), slice.rows.begin(), slice.rows.end());
    }
    into.insert_rows(rows_);
    bytes_.clear();
    borders_.resize(1);
  }

 private:
  std::string bytes_;
  std::vector<std::size_t> borders_{0};
  std::vector<Id> rows_;
  std::uint64_t moved_ = 0;
};

// Returns how many rows it has.
std::uint64_t read_whole_tree(const Keys& keys, TreeId tree, const Order& order, Table& into, const Guard& guard) {
  Lot lot;
  scan_pages(keys, tree_prefix(tree), into.key_width(), Keys::Reading::All, [&](auto, auto page) {
    guard.check();
    lot.add(page);
    if (lot.full()) lot.move_to(into, order);
    return true;
  });
  lot.move_to(into, order);
  return lot.rows_moved();
}

// For a tree of one column.
void read_member(const Keys& keys, TreeId tree, Id member, Table& into) {
  const Id base = base_of(block_of(member));
  scan_pages(keys, page_key(tree, {&base, 1}), 0, Keys::Reading::Few, [&](auto, auto page) {
    for (PageReader reader(page, 0); reader.next();) {
      if (std::ranges::any_of(reader.blocks(), [&](Block block) { return holds(block, member); }))
        into.insert({&member, 1});
    }
    return false;
  });
}

// It seeks anew for each batch, so the database may be opened again in between.
class TreeStream final : public RecordStream {
 public:
  TreeStream(const Keys& keys, const KeptRelation& relation, std::size_t bytes, const Guard& guard)
      : keys_(keys), guard_(guard), width_(relation.record.key.width()), size_(relation.record.size), bytes_(bytes) {
    if (!relation.trees.empty()) from_ = tree_prefix(relation.trees.front());
  }

  Row next() override {
    constexpr std::size_t kBlocksForASeek = 8;
    cells_.clear();
    if (from_.empty()) return {};
    guard_.check();
    const std::string from = std::exchange(from_, {});
    scan_pages(keys_, from, width_ - 1, Keys::Reading::All, [&](auto key, auto page) {
      if (cells_.size() * sizeof(Id) >= kBlocksForASeek * bytes_) {
        from_ = key;
        return false;
      }
      for (PageReader reader(page, width_ - 1); reader.next();)
        append_cells(cells_, reader.key(), width_, reader.blocks());
      return true;
    });
    rows_ += count_rows(cells_, width_);
    if (from_.empty()) require_rows(rows_, size_);
    return cells_;
  }

 private:
  Keys keys_;
  const Guard& guard_;
  std::uint32_t width_;
  std::uint64_t size_;
  std::size_t bytes_;
  std::string from_;  // empty at the end
  std::uint64_t rows_ = 0;
  std::vector<Id> cells_;
};

}  // namespace

std::unique_ptr<RecordStream> stream_tree(const Keys& keys, const KeptRelation& relation, std::size_t bytes,
                                          const Guard& guard) {
  return std::make_unique<TreeStream>(keys, relation, bytes, guard);
}

void scan_pages(const Keys& keys, std::string_view from, std::uint32_t key_width, Keys::Reading reading,
                Keys::Visit visit) {
  const std::size_t bound_bytes = (key_width + 1) * sizeof(Id);
  bool done = false;
  keys.scan_tree(from, reading, [&](std::string_view key, std::string_view page) {
    const bool last = key.size() > bound_bytes && key.find_first_not_of('\xFF', key.size() - bound_bytes) == key.npos;
    done = !visit(key, page) || last;
    return !done;
  });
  if (!done) damaged("the last page of a relation is missing");
}

void require_rows(std::uint64_t found, std::uint64_t expected) {
  if (found != expected) damaged(fmt::format("a relation has {} associons and should have {}", found, expected));
}

void scan_tree(const Keys& keys, TreeId tree, std::uint32_t key_width, Row prefix, const Guard& guard,
               SortedRows::Visit visit) {
  const std::string start = page_key(tree, prefix);
  scan_pages(keys, start, key_width, prefix.empty() ? Keys::Reading::All : Keys::Reading::Few,
             [&](auto bound, auto page) {
               guard.check();
               for (PageReader reader(page, key_width); reader.next();) {
                 const auto [wanted, found] = std::mismatch(prefix.begin(), prefix.end(), reader.key());
                 if (wanted == prefix.end()) {
                   visit(reader.key(), reader.blocks());
                 } else if (*found > *wanted) {
                   return false;
                 }
               }
               return bound.starts_with(start);
             });
}

void read_tree(const Keys& keys, const KeptRelation& relation, std::size_t number, Row prefix, Table& into,
               const Guard& guard) {
  const TreeId tree = relation.trees.at(number);
  const Order& order = relation.record.orders.at(number);
  if (prefix.empty()) return require_rows(read_whole_tree(keys, tree, order, into, guard), relation.record.size);
  if (order.size() == 1) return read_member(keys, tree, prefix.front(), into);
  const KeyMap map(order);
  absl::InlinedVector<Id, 8> key(into.key_width());
  scan_tree(keys, tree, into.key_width(), prefix, guard, [&](const Id* stored, Run blocks) {
    map.to_key(stored, key.data());
    into.add(key.data(), blocks);
  });
}

}  // namespace associon::storage::disk
