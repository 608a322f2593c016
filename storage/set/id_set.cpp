#include "storage/set/id_set.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <vector>

#include "storage/set/run.hpp"

namespace associon::storage {

// Piece i, which is not empty and no list, holds the bases from fences[i] up to fences[i + 1]. The first fence is 0.
struct IdSet::List {
  std::vector<std::uint32_t> fences;
  std::vector<IdSet> pieces;

  std::size_t piece_of(std::uint32_t base) const {
    std::size_t at = 0;
    for (std::size_t length = fences.size(); length > 1; length -= length / 2) {
      at += fences[at + length / 2] <= base ? length / 2 : 0;
    }
    return at;
  }

  // Calls visit(piece number, the blocks that belong to it).
  template <class Visit>
  void distribute(Run blocks, Visit&& visit) const {
    while (!blocks.empty()) {
      const std::size_t at = piece_of(base_of(blocks.front()));
      const std::size_t length = at + 1 == fences.size() ? blocks.size() : seek(blocks, 0, fences[at + 1]);
      visit(at, blocks.first(length));
      blocks = blocks.subspan(length);
    }
  }

  template <bool Complement>
  std::size_t mask(Run blocks, Block* out) const {
    std::size_t kept = 0;
    distribute(blocks, [&](std::size_t at, Run part) {
      kept += mask_run<Complement>(part, pieces[at].only_run(), out + kept);
    });
    return kept;
  }

  void append(IdSet piece) {
    fences.push_back(pieces.empty() ? 0 : base_of(piece.only_run().front()));
    pieces.push_back(std::move(piece));
  }

  // Restores the invariant after pieces have become empty or lists.
  void flatten() {
    List flat;
    flat.fences.reserve(pieces.size() + 2);
    flat.pieces.reserve(pieces.size() + 2);
    for (IdSet& piece : pieces) {
      if (piece.is_list()) {
        for (IdSet& inner : piece.list().pieces) flat.append(std::move(inner));
      } else if (!piece.empty()) {
        flat.append(std::move(piece));
      }
    }
    *this = std::move(flat);
  }
};

namespace {

Block* reallocate(Block* array, std::size_t capacity) {
  auto* resized = static_cast<Block*>(std::realloc(array, capacity * sizeof(Block)));
  if (resized == nullptr) throw std::bad_alloc();
  return resized;
}

// Merges into `blocks`, which has room for them, those of `more` whose bases it lacks. There are `fresh` of them.
void merge_backwards(Block* blocks, std::size_t length, Run more, std::size_t fresh) {
  for (std::size_t next = more.size(); fresh > 0;) {
    const Block block = more[--next];
    std::size_t from = length;
    if (next < 4 && length > 16) {
      from = seek({blocks, length}, 0, base_of(block) + 1);
      std::memmove(blocks + from + fresh, blocks + from, (length - from) * sizeof(Block));
    } else {
      for (; from > 0 && base_of(blocks[from - 1]) > base_of(block); --from)
        blocks[from - 1 + fresh] = blocks[from - 1];
    }
    length = from;
    if (from == 0 || base_of(blocks[from - 1]) != base_of(block)) blocks[from + --fresh] = block;
  }
}

}  // namespace

std::size_t IdSet::list_length() const { return list().pieces.size(); }

Run IdSet::list_run(std::size_t i) const { return list().pieces[i].only_run(); }

void IdSet::release() {
  if (is_list()) {
    delete &list();
  } else {
    std::free(array());
  }
}

bool IdSet::contains(Id id) const {
  const Block wanted = block_of(id);
  const auto holds = [wanted](Block block) {
    return base_of(block) == base_of(wanted) && bits_of(block & wanted) != 0;
  };
  if (!on_heap()) return holds(words_[0]) || holds(words_[1]);
  const Run blocks = is_list() ? list_run(list().piece_of(base_of(wanted))) : only_run();
  const std::size_t at = seek(blocks, 0, base_of(wanted));
  return at < blocks.size() && holds(blocks[at]);
}

std::size_t IdSet::common(Run blocks, Block* out) const {
  return is_list() ? list().mask<false>(blocks, out) : mask_run<false>(blocks, only_run(), out);
}

std::size_t IdSet::missing(Run blocks, Block* out) const {
  return is_list() ? list().mask<true>(blocks, out) : mask_run<true>(blocks, only_run(), out);
}

// The set is empty.
void IdSet::assign(Run blocks, std::size_t members) {
  if (blocks.size() <= 2) {
    std::copy(blocks.begin(), blocks.end(), words_);
  } else if (blocks.size() <= kMaxRun) {
    Block* copy = reallocate(nullptr, blocks.size());
    std::memcpy(copy, blocks.data(), blocks.size_bytes());
    words_[0] = std::bit_cast<std::uint64_t>(copy);
    words_[1] = kHeap | blocks.size() << kCapacityShift | blocks.size() << kLengthShift | members;
  } else {
    auto made = std::make_unique<List>();
    const std::size_t count = blocks.size() / (kMaxRun / 2);
    for (std::size_t i = 0; i < count; ++i) {
      const Run part = blocks.first(blocks.size() * (i + 1) / count).subspan(blocks.size() * i / count);
      IdSet piece;
      piece.assign(part, count_members(part));
      made->append(std::move(piece));
    }
    words_[0] = std::bit_cast<std::uint64_t>(made.release());
    words_[1] = kHeap | kList | members;
  }
}

std::size_t IdSet::insert(Id id) {
  const Block block = block_of(id);
  if (empty() || (!on_heap() && base_of(words_[0]) == base_of(block))) {
    const bool fresh = bits_of(words_[0] & block) == 0;
    words_[0] |= block;
    return fresh ? 1 : 0;
  }
  if (words_[1] == 0) {
    words_[1] = std::max(words_[0], block);
    words_[0] = std::min(words_[0], block);
    return 1;
  }
  return unite({&block, 1});
}

std::size_t IdSet::unite(Run blocks) {
  if (empty()) {
    const std::size_t members = count_members(blocks);
    assign(blocks, members);
    return members;
  }
  if (is_list()) return unite_list(blocks);

  // First the bases that both have, in place.
  const std::size_t length = only_run().size();
  const std::size_t before = size();
  Block* mine = on_heap() ? array() : words_;
  const bool skewed = length > 4 * blocks.size();
  std::size_t fresh = 0;
  std::size_t added = 0;
  std::size_t at = 0;
  for (const Block block : blocks) {
    if (skewed) at = seek({mine, length}, at, base_of(block));
    while (at < length && base_of(mine[at]) < base_of(block)) ++at;
    if (at < length && base_of(mine[at]) == base_of(block)) {
      added += static_cast<std::size_t>(std::popcount(block & ~mine[at]));
      mine[at] |= block;
    } else {
      added += static_cast<std::size_t>(std::popcount(bits_of(block)));
      ++fresh;
    }
  }

  const std::size_t total = length + fresh;
  if (total > kMaxRun) {
    std::vector<Block> all(total);
    std::copy_n(mine, length, all.data());
    merge_backwards(all.data(), length, blocks, fresh);
    IdSet larger;
    larger.assign(all, before + added);
    *this = std::move(larger);
    return added;
  }
  std::size_t room = capacity();
  if (total > room) {
    room = std::min(kMaxRun, std::max(total, room + room / 4 + 2));
    Block* grown = reallocate(on_heap() ? array() : nullptr, room);
    if (!on_heap()) std::copy_n(words_, length, grown);
    mine = grown;
    words_[0] = std::bit_cast<std::uint64_t>(grown);
  }
  merge_backwards(mine, length, blocks, fresh);
  if (room > 2) words_[1] = kHeap | room << kCapacityShift | total << kLengthShift | (before + added);
  return added;
}

std::size_t IdSet::unite_list(Run blocks) {
  std::size_t added = 0;
  bool overflowed = false;
  list().distribute(blocks, [&](std::size_t at, Run part) {
    added += list().pieces[at].unite(part);
    overflowed = overflowed || list().pieces[at].is_list();
  });
  if (overflowed) list().flatten();
  words_[1] += added;
  return added;
}

std::size_t IdSet::subtract(Run blocks) {
  if (is_list()) return subtract_list(blocks);
  const std::size_t length = only_run().size();
  Block* mine = on_heap() ? array() : words_;
  std::size_t removed = 0;
  std::size_t first_emptied = length;
  std::size_t at = 0;
  for (const Block block : blocks) {
    at = seek({mine, length}, at, base_of(block));
    if (at == length) break;
    if (base_of(mine[at]) != base_of(block)) continue;
    removed += static_cast<std::size_t>(std::popcount(bits_of(mine[at] & block)));
    mine[at] &= ~Block{bits_of(block)};
    if (bits_of(mine[at]) == 0) first_emptied = std::min(first_emptied, at);
  }
  Block* end = std::remove_if(mine + first_emptied, mine + length, [](Block block) { return bits_of(block) == 0; });
  const auto left = static_cast<std::size_t>(end - mine);
  if (!on_heap()) {
    std::fill(end, words_ + 2, 0);
  } else if (left == 0) {
    clear();
  } else {
    words_[1] -= (length - left) << kLengthShift | removed;
  }
  return removed;
}

std::size_t IdSet::subtract_list(Run blocks) {
  std::size_t removed = 0;
  bool emptied = false;
  list().distribute(blocks, [&](std::size_t at, Run part) {
    removed += list().pieces[at].subtract(part);
    emptied = emptied || list().pieces[at].empty();
  });
  words_[1] -= removed;
  if (size() == 0) {
    clear();
  } else if (emptied) {
    list().flatten();
  }
  return removed;
}

}  // namespace associon::storage
