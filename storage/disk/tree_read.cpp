#include <algorithm>

#include "storage/disk/page.hpp"
#include "storage/disk/tree.hpp"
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
};

void read_whole_tree(const Rocks& rocks, TreeId tree, const Order& order, Table& into, const Guard& guard) {
  Lot lot;
  rocks.scan_tree(tree_prefix(tree), Rocks::Reading::All, [&](auto, auto page) {
    guard.check();
    lot.add(page);
    if (lot.full()) lot.move_to(into, order);
    return true;
  });
  lot.move_to(into, order);
}

}  // namespace

void scan_tree(const Rocks& rocks, TreeId tree, std::uint32_t key_width, Row prefix, const Guard& guard,
               SortedRows::Visit visit) {
  const std::string start = page_key(tree, prefix);
  rocks.scan_tree(start, prefix.empty() ? Rocks::Reading::All : Rocks::Reading::Few, [&](auto bound, auto page) {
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

void read_tree(const Rocks& rocks, TreeId tree, const Order& order, Row prefix, Table& into, const Guard& guard) {
  if (prefix.empty()) return read_whole_tree(rocks, tree, order, into, guard);
  const KeyMap map(order);
  absl::InlinedVector<Id, 8> key(into.key_width());
  scan_tree(rocks, tree, into.key_width(), prefix, guard, [&](const Id* stored, Run blocks) {
    map.to_key(stored, key.data());
    into.add(key.data(), blocks);
  });
}

}  // namespace associon::storage::disk
