#include "storage/set/id_set.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <vector>

#include "storage/set/id_list.hpp"
#include "storage/set/run.hpp"

namespace associon::storage {
namespace {

// An array's room follows from its length: the size classes of an allocator, four for each doubling.
constexpr std::size_t room_for(std::size_t bytes) {
  const std::size_t step = std::max<std::size_t>(16, std::bit_floor(bytes - 1) / 4);
  return (bytes + step - 1) & -step;
}
constexpr std::size_t room_for_ids(std::size_t count) { return room_for(count * sizeof(Id)); }
constexpr std::size_t room_for_blocks(std::size_t count) { return room_for((count + 1) * sizeof(Block)); }

// Blocks are faster to combine, so ids have to be clearly smaller, and spread over more bases than a few cache
// lines of bitmap would cover. `span` counts them from the first to the last.
constexpr bool is_scattered(std::size_t members, std::size_t blocks, std::size_t span) {
  return members <= blocks + blocks / 3 + 1 && span > 128;
}

template <class T>
T* reallocate(T* array, std::size_t bytes) {
  auto* resized = static_cast<T*>(array == nullptr ? std::malloc(bytes) : std::realloc(array, bytes));
  if (resized == nullptr) throw std::bad_alloc();
  return resized;
}

// The position of the first id from `from` on that is at least `id`.
std::size_t seek_id(Row ids, std::size_t from, Id id) {
  if (from == ids.size()) return from;
  for (std::size_t length = ids.size() - from; length > 1; length -= length / 2) {
    from += ids[from + length / 2] < id ? length / 2 : 0;
  }
  return from + (ids[from] < id ? 1 : 0);
}

std::size_t count_bases(Row ids) {
  std::size_t count = 1;
  for (std::size_t i = 1; i < ids.size(); ++i) count += (ids[i] ^ ids[i - 1]) >= 32 ? 1 : 0;
  return count;
}

// As mask_run. The searches of a group of blocks go in step and take no branch, so that they overlap.
template <bool Complement, std::size_t Group = 8>
std::size_t mask_by_ids(Run blocks, Row ids, Block* out) {
  std::size_t kept = 0;
  for (; blocks.size() >= Group; blocks = blocks.subspan(Group)) {
    // For each block, the last id that does not lie beyond it, or else the first.
    std::array<const Id*, Group> found;  // NOLINT: filled before it is read
    std::array<Id, Group> limits;        // NOLINT
#pragma GCC unroll 8
    for (std::size_t i = 0; i < Group; ++i) found[i] = ids.data(), limits[i] = base_of(blocks[i]) * 32 + 31;
    for (std::size_t length = ids.size(); length > 1; length -= length / 2) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < Group; ++i)
        found[i] += (length / 2) & -std::size_t{found[i][length / 2] <= limits[i]};
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < Group; ++i) {
      const Block block = blocks[i];
      const Id* at = found[i];
      std::uint32_t theirs = std::uint32_t{*at / 32 == base_of(block)} << *at % 32;
      for (; at != ids.data() && at[-1] / 32 == base_of(block); --at) theirs |= 1U << at[-1] % 32;
      out[kept] = block & ~Block{Complement ? theirs : ~theirs};
      kept += bits_of(out[kept]) != 0 ? 1 : 0;
    }
  }
  if constexpr (Group > 1) kept += mask_by_ids<Complement, 1>(blocks, ids, out + kept);
  return kept;
}

// Merges `more`, which it lacks, into `ids`, which has room for them.
void merge_backwards(Id* ids, std::size_t length, Row more) {
  std::size_t left = more.size();
  if (length > 16 * left) {
    for (; left > 0; --left) {
      const std::size_t from = seek_id({ids, length}, 0, more[left - 1]);
      std::memmove(ids + from + left, ids + from, (length - from) * sizeof(Id));
      ids[from + left - 1] = more[left - 1];
      length = from;
    }
  }
  while (left > 0 && length > 0) {
    const Id mine = ids[length - 1];
    const Id theirs = more[left - 1];
    ids[length + left - 1] = std::max(mine, theirs);
    length -= mine > theirs ? 1 : 0;
    left -= mine > theirs ? 0 : 1;
  }
  for (; left > 0; --left) ids[left - 1] = more[left - 1];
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

// Reading

std::span<const IdSet> IdSet::pieces() const { return address<List>()->pieces; }

std::size_t IdSet::list_size() const { return address<List>()->members; }

Id IdSet::first_otherwise() const {
  if (form() == Form::Pair) return pair().front();
  if (form() == Form::Ids) return ids().front();
  return form() == Form::Blocks ? first_of(blocks().front()) : pieces().front().first();
}

Id IdSet::last() const {
  if (form() == Form::List) return pieces().back().last();
  if (form() == Form::Pair) return pair().back();
  if (form() == Form::Ids) return ids().back();
  const Block block = form() == Form::Blocks ? blocks().back() : word();
  return base_of(block) * 32 + static_cast<Id>(std::bit_width(bits_of(block)) - 1);
}

std::size_t IdSet::run_of(Id id) const { return form() == Form::List ? address<List>()->piece_of(id / 32) : 0; }

Run IdSet::run_between(std::size_t i, Id from, Id to, Block* room) const {
  const IdSet& piece = form() == Form::List ? pieces()[i] : *this;
  if (piece.form() == Form::Ids) {
    const std::size_t begin = seek_id(piece.ids(), 0, from);
    const Row between = Row(piece.ids()).first(seek_id(piece.ids(), begin, to)).subspan(begin);
    return {room, between.empty() ? 0 : pack_ids(between, room)};
  }
  const Run all = piece.only_run(room);
  const std::size_t begin = seek(all, 0, from / 32);
  return all.first(seek(all, begin, (to - 1) / 32 + 1)).subspan(begin);
}

bool IdSet::contains_otherwise(Id id) const {
  if (form() == Form::Pair) return id == pair()[0] || id == pair()[1];
  if (form() == Form::List) return address<List>()->contains(id);
  const std::size_t at = form() == Form::Ids ? seek_id(ids(), 0, id) : seek(blocks(), 0, id / 32);
  return at < length() && (form() == Form::Ids ? ids()[at] == id : holds(blocks()[at], id));
}

template <bool Complement>
std::size_t IdSet::mask(Run blocks, Block* out) const {
  if (form() == Form::List) return address<List>()->mask<Complement>(blocks, out);
  if (form() == Form::Ids && length() > blocks.size() / 2) return mask_by_ids<Complement>(blocks, ids(), out);
  Room room;  // NOLINT: filled before it is read
  return mask_run<Complement>(blocks, only_run(room.data()), out);
}
template std::size_t IdSet::mask<false>(Run, Block*) const;
template std::size_t IdSet::mask<true>(Run, Block*) const;

// Making

// Systems hand out addresses of more than 48 bits only on request.
void IdSet::set_heap(Form form, std::size_t length, const void* address) {
  set_word(std::uint64_t{static_cast<std::uint8_t>(form)} << kFormShift | length << kLengthShift |
           std::bit_cast<std::uint64_t>(address));
}

void IdSet::release() {
  if (form() == Form::List) {
    delete address<List>();
  } else {
    std::free(address<void>());
  }
}

// The set is empty.
void IdSet::assign(Run blocks, std::size_t members) {
  const bool scattered =
      blocks.size() > 1 && is_scattered(members, blocks.size(), base_of(blocks.back()) - base_of(blocks.front()));
  if (blocks.size() <= 1) {
    set_word(blocks.empty() ? 0 : blocks.front());
  } else if (const Id distance = first_of(blocks[1]) - first_of(blocks[0]); members == 2 && distance >> 31 == 0) {
    set_word(make_block(1U << 31 | distance, first_of(blocks[0])));
  } else if ((scattered ? members : blocks.size()) > kMaxRun) {
    set_heap(Form::List, 0, new List(blocks));
  } else if (scattered) {
    Id* next = reallocate<Id>(nullptr, room_for_ids(members));
    set_heap(Form::Ids, members, next);
    for_each_id(blocks, [&](Id id) { *next++ = id; });
  } else {
    auto* array = reallocate<Block>(nullptr, room_for_blocks(blocks.size()));
    array[0] = members;
    std::memcpy(array + 1, blocks.data(), blocks.size_bytes());
    set_heap(Form::Blocks, blocks.size(), array);
  }
}

// Adding

std::size_t IdSet::insert(Id id) {
  const Block block = block_of(id);
  if (form() == Form::Ids && length() < 16 && room_for_ids(length()) > length() * sizeof(Id)) {
    const std::span<Id> mine = ids();
    std::size_t below = 0;
    bool present = false;
    for (const Id other : mine) {
      below += other < id ? 1 : 0;
      present |= other == id;
    }
    if (present) return 0;
    for (std::size_t at = mine.size(); at > 0; --at) mine.data()[at] = mine.data()[at > below ? at - 1 : at];
    mine.data()[below] = id;
    set_heap(Form::Ids, mine.size() + 1, mine.data());
    return 1;
  }
  return unite({&block, 1});
}

std::size_t IdSet::unite(Run blocks) {
  if (blocks.empty()) return 0;
  switch (form()) {
    case Form::Ids:
      return unite_ids(blocks);
    case Form::Blocks:
      return unite_blocks(blocks);
    case Form::List:
      return address<List>()->unite(blocks);
    case Form::Block:
      if (blocks.size() == 1 && (empty() || base_of(word()) == base_of(blocks.front()))) {
        const auto added = static_cast<std::size_t>(std::popcount(bits_of(blocks.front() & ~word())));
        set_word(word() | blocks.front());
        return added;
      }
      if (empty()) {
        assign(blocks, count_members(blocks));
        return size();
      }
      [[fallthrough]];
    default:
      return unite_anew(blocks);
  }
}

std::size_t IdSet::unite(const IdSet& other) {
  if (other.form() != Form::List) {
    Room room;  // NOLINT: filled before it is read
    return unite(other.only_run(room.data()));
  }
  if (form() == Form::List) return address<List>()->unite_list(*other.address<const List>());
  IdSet all;
  all.set_heap(Form::List, 0, new List);
  all.unite(other);
  all.unite(*this);
  *this = std::move(all);
  return size() - all.size();  // NOLINT(bugprone-use-after-move): moving swaps
}

std::size_t IdSet::absorb(IdSet& other) {
  const std::size_t before = size();
  if (before < other.size()) std::swap(*this, other);
  IdSet spent = std::move(other);
  if (form() == Form::List && spent.form() == Form::List) {
    address<List>()->unite_list(*spent.address<List>());
  } else if (before > 0) {
    unite(spent);
  }
  return size() - before;
}

// Chooses the form again.
std::size_t IdSet::unite_anew(Run more) {
  Room room;    // NOLINT: filled before it is read
  Room merged;  // NOLINT
  const Run mine = only_run(room.data());
  std::vector<Block> long_merged(mine.size() + more.size() > kMaxRun ? mine.size() + more.size() : 0);
  Block* const out = long_merged.empty() ? merged.data() : long_merged.data();
  const Run all(out, merge_runs(mine, more, out));
  const std::size_t members = count_members(all);
  const std::size_t added = members - size();
  IdSet larger;
  larger.assign(all, members);
  *this = std::move(larger);
  return added;
}

std::size_t IdSet::unite_ids(Run more) {
  if (more.size() > kMaxRun) return unite_anew(more);
  Room room;  // NOLINT: filled before it is read
  more = {room.data(), mask_by_ids<true>(more, ids(), room.data())};
  const std::size_t added = count_members(more);
  const std::size_t total = length() + added;
  if (total > kMaxRun) return unite_anew(more);
  Id* mine = ids().data();
  if (room_for_ids(total) > room_for_ids(length())) {
    if (!is_scattered(total, count_bases(ids()) + more.size(), (ids().back() - ids().front()) / 32))
      return unite_anew(more);
    mine = reallocate(mine, room_for_ids(total));
  }
  std::array<Id, kMaxRun> fresh;  // NOLINT: filled before it is read
  std::size_t count = 0;
  for_each_id(more, [&](Id id) { fresh[count++] = id; });
  merge_backwards(mine, length(), {fresh.data(), count});
  set_heap(Form::Ids, total, mine);
  return added;
}

std::size_t IdSet::unite_blocks(Run more) {
  // First the bases that both have, in place.
  const std::span<Block> mine = blocks();
  const bool skewed = mine.size() > 4 * more.size();
  std::size_t fresh = 0;
  std::size_t added = 0;
  std::size_t added_apart = 0;
  std::size_t at = 0;
  for (const Block block : more) {
    if (skewed) at = seek(mine, at, base_of(block));
    while (at < mine.size() && base_of(mine[at]) < base_of(block)) ++at;
    if (at < mine.size() && base_of(mine[at]) == base_of(block)) {
      added += static_cast<std::size_t>(std::popcount(block & ~mine[at]));
      mine[at] |= block;
    } else {
      added_apart += static_cast<std::size_t>(std::popcount(bits_of(block)));
      ++fresh;
    }
  }
  auto* array = address<Block>();
  array[0] += added;
  if (fresh == 0) return added;

  const std::size_t total = mine.size() + fresh;
  if (room_for_blocks(total) > room_for_blocks(mine.size()) || total > kMaxRun) {
    // A set that lies between the two forms stays as it is.
    const std::size_t members = array[0] + added_apart;
    const bool scattered = is_scattered(members + members / 5, total, base_of(mine.back()) - base_of(mine.front()));
    if (total > kMaxRun || scattered) return added + unite_anew(more);
    array = reallocate(array, room_for_blocks(total));
  }
  merge_backwards(array + 1, mine.size(), more, fresh);
  array[0] += added_apart;
  set_heap(Form::Blocks, total, array);
  return added + added_apart;
}

// Removing

std::size_t IdSet::subtract(Run blocks) {
  std::size_t removed = 0;
  if (form() == Form::Ids) {
    removed = subtract_ids(blocks);
  } else if (form() == Form::Blocks) {
    removed = subtract_blocks(blocks);
  } else if (form() == Form::List) {
    removed = address<List>()->subtract(blocks);
  } else {
    std::array<Block, 2> room;  // NOLINT: filled before it is read
    const Run left(room.data(), mask_run<true>(only_run(room.data()), blocks, room.data()));
    removed = size() - count_members(left);
    assign(left, count_members(left));
  }
  if (size() == 0) clear();
  return removed;
}

std::size_t IdSet::subtract_ids(Run going) {
  const std::span<Id> mine = ids();
  std::size_t kept = 0;
  std::size_t at = 0;
  const auto keep_up_to = [&](std::size_t end) {
    if (kept != at) std::memmove(mine.data() + kept, mine.data() + at, (end - at) * sizeof(Id));
    kept += end - at;
    at = end;
  };
  for (std::size_t next = 0; at < mine.size() && (next = seek(going, next, mine[at] / 32)) < going.size(); ++next) {
    keep_up_to(seek_id(mine, at, base_of(going[next]) * 32));
    for (; at < mine.size() && mine[at] / 32 == base_of(going[next]); ++at) {
      if (!holds(going[next], mine[at])) mine[kept++] = mine[at];
    }
  }
  keep_up_to(mine.size());
  set_heap(Form::Ids, kept, mine.data());
  return mine.size() - kept;
}

std::size_t IdSet::subtract_blocks(Run going) {
  const std::span<Block> mine = blocks();
  std::size_t removed = 0;
  std::size_t first_emptied = mine.size();
  std::size_t at = 0;
  for (const Block block : going) {
    at = seek(mine, at, base_of(block));
    if (at == mine.size()) break;
    if (base_of(mine[at]) != base_of(block)) continue;
    removed += static_cast<std::size_t>(std::popcount(bits_of(mine[at] & block)));
    mine[at] &= ~Block{bits_of(block)};
    if (bits_of(mine[at]) == 0) first_emptied = std::min(first_emptied, at);
  }
  const Block* end = std::remove_if(mine.data() + first_emptied, mine.data() + mine.size(),
                                    [](Block block) { return bits_of(block) == 0; });
  *address<Block>() -= removed;
  set_heap(Form::Blocks, static_cast<std::size_t>(end - mine.data()), address<Block>());
  return removed;
}

}  // namespace associon::storage
