// Giving all entries their slots at once.
#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "storage/support/scratch.hpp"
#include "storage/support/tuning.hpp"
#include "storage/support/workers.hpp"
#include "storage/table/table.hpp"

namespace associon::storage {

// Workers that write all over one array spend their time passing cache lines to each other. So the entries are first
// sorted by the range of slots that they belong in, and each range is then filled by one worker, in its cache.
class Table::Linker {
 public:
  // `merging` is the table itself if it may have duplicate keys, and otherwise null.
  Linker(const Table& table, Table* merging)
      : table_(table),
        merging_(merging),
        shift_(static_cast<int>(std::bit_width((table.slots_.size() - 1) / kRanges))) {}

  void run() {
    Loss loss;
    if (table_.entries_ < tuning.fewest_linked_by_range) {
      for (Entry entry = 0; entry < table_.entries_; ++entry) {
        if (!table_.image(entry).empty()) place(link_of(entry), kNoEnd, loss);
      }
    } else {
      for (Entry first = 0; first < table_.entries_; first += kWave) run_wave(first, loss);
    }
    if (merging_ == nullptr) return;
    merging_->dead_ += loss.entries;
    merging_->size_ -= loss.rows;
  }

 private:
  static constexpr Entry kChunk = 4096;
  static constexpr Entry kWave = 128 * kChunk;
  static constexpr std::size_t kRanges = 64;
  static constexpr std::size_t kNoEnd = ~std::size_t{0};

  struct Link {
    std::uint32_t home;
    std::uint32_t slot;
  };
  struct Loss {
    Entry entries = 0;
    std::uint64_t rows = 0;
  };
  using Starts = std::array<std::uint16_t, kRanges + 1>;  // of the links of each range, within a chunk

  Link link_of(Entry entry) const {
    const Id* key = table_.key(entry);
    const std::uint64_t code = table_.hash(key);
    return {static_cast<std::uint32_t>(table_.home_of(key, code)), table_.tag_of(code) | (entry + 1)};
  }

  // False if there is no room before the slot `end`.
  bool place(Link link, std::size_t end, Loss& loss) const {
    std::uint32_t* const slots = table_.slots_.data();
    const Entry entry = table_.entry_in(link.slot);
    for (std::size_t at = link.home;; at = table_.slot_after(at)) {
      if (slots[at] == 0) {
        slots[at] = link.slot;
        return true;
      }
      if (merging_ != nullptr && table_.has_tag(slots[at], link.slot) &&
          table_.has_key(table_.entry_in(slots[at]), table_.key(entry))) {
        const std::size_t rows = table_.image(entry).size();
        loss.rows += rows - merging_->own_image(table_.entry_in(slots[at])).absorb(merging_->own_image(entry));
        ++loss.entries;
        return true;
      }
      if (at + 1 == end) return false;
    }
  }

  Starts sort_chunk(Entry begin, Entry end, Link* sorted) const {
    std::array<Link, kChunk> links;  // NOLINT: filled before it is read
    std::size_t count = 0;
    Starts starts{};
    for (Entry entry = begin; entry < end; ++entry) {
      if (table_.image(entry).empty()) continue;
      links[count] = link_of(entry);
      ++starts[(links[count++].home >> shift_) + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    Starts next = starts;
    for (const Link link : std::span(links).first(count)) sorted[next[link.home >> shift_]++] = link;
    return starts;
  }

  // Leaves the links that run over the end of the range.
  Loss fill_range(std::size_t range, Scratch<Link>& links) const {
    const std::uint32_t* const slots = table_.slots_.data();
    const std::size_t end = std::min((range + 1) << shift_, table_.slots_.size());
    Loss loss;
    Scratch<Link> left;
    for (std::size_t i = 0; i < links.size(); ++i) {
      if (i + 24 < links.size()) __builtin_prefetch(slots + links[i + 24].home, 1);
      if (merging_ != nullptr && i + 8 < links.size()) {
        const auto [home, slot] = links[i + 8];
        if (slots[home] != 0 && table_.has_tag(slots[home], slot)) {
          table_.prefetch_record(table_.entry_in(slots[home]));
          table_.prefetch_record(table_.entry_in(slot));
        }
      }
      if (!place(links[i], end, loss)) left.push_back(links[i]);
    }
    links = std::move(left);
    return loss;
  }

  void run_wave(Entry first, Loss& loss) const {
    const Entry count = std::min(kWave, table_.entries_ - first);
    Scratch<Link> sorted(count);
    std::vector<Starts> starts((count + kChunk - 1) / kChunk);
    parallel_for(count, kChunk, [&](unsigned, std::size_t begin, std::size_t end) {
      starts[begin / kChunk] = sort_chunk(first + begin, first + end, &sorted[begin]);
    });
    std::array<Scratch<Link>, kRanges> left;
    std::array<Loss, kRanges> losses;
    parallel_for(kRanges, 1, [&](unsigned, std::size_t range, std::size_t) {
      Scratch<Link> links;
      links.reserve(count / kRanges * 2);
      for (std::size_t chunk = 0; chunk < starts.size(); ++chunk) {
        const Link* const base = &sorted[chunk * kChunk];
        links.insert(links.end(), base + starts[chunk][range], base + starts[chunk][range + 1]);
      }
      losses[range] = fill_range(range, links);
      left[range] = std::move(links);
    });
    for (std::size_t range = 0; range < kRanges; ++range) {
      loss = {loss.entries + losses[range].entries, loss.rows + losses[range].rows};
      for (const Link link : left[range]) place(link, kNoEnd, loss);
    }
  }

  const Table& table_;
  Table* merging_;
  int shift_;  // from a slot to its range
};

void Table::rebuild_slots(std::size_t entries, Span coming) const {
  make_slots(entries, coming);
  if (direct_) {
    parallel_for(entries_, 1U << 15, [&](unsigned, std::size_t begin, std::size_t end) {
      for (auto entry = static_cast<Entry>(begin); entry < end; ++entry) {
        if (!image(entry).empty()) slots_.data()[direct_slot(*key(entry))] = entry + 1;
      }
    });
  } else {
    Linker(*this, nullptr).run();
  }
  search_.store(direct_ ? Search::Direct : Search::Hashed, std::memory_order_release);
}

void Table::merge_duplicates() {
  drop_slots();
  make_slots(entries_, {});
  Linker(*this, this).run();
  search_.store(direct_ ? Search::Direct : Search::Hashed, std::memory_order_relaxed);
  if (dead_ > entries_ / 8) compact();
}

}  // namespace associon::storage
