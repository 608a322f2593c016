#pragma once

#include <algorithm>
#include <cstddef>

#include "storage/set/block.hpp"
#include "storage/set/kernels.hpp"

// Searching and combining runs.
namespace associon::storage {

// Shorter runs are not worth the call to a vector kernel.
inline constexpr std::size_t kVectorRun = 16;

inline std::size_t count_members(Run blocks) {
  if (blocks.size() >= kVectorRun) return kernels::count_members(blocks);
  std::size_t total = 0;
  for (const Block block : blocks) total += static_cast<std::size_t>(std::popcount(bits_of(block)));
  return total;
}

// The position of the first block from `from` on whose base is at least `base`.
inline std::size_t seek(Run blocks, std::size_t from, std::uint32_t base) {
  const Block wanted = make_block(base, 0);
  if (from == blocks.size() || blocks[from] >= wanted) return from;
  // Bases ascend, so the distance between them bounds the distance between positions, exactly so in a gapless run.
  std::size_t length = std::min<std::size_t>(blocks.size() - from, base - base_of(blocks[from]));
  if (blocks[from + length - 1] < wanted) return from + length;
  while (length > 1) {
    const std::size_t half = length / 2;
    from += blocks[from + half] < wanted ? half : 0;
    length -= half;
  }
  return from + 1;
}

// Writes the union to `out`, which has room for both and overlaps neither, and returns its length.
inline std::size_t merge_runs(Run a, Run b, Block* out) {
  std::size_t length = 0;
  std::size_t i = 0;
  std::size_t j = 0;
  while (i < a.size() && j < b.size()) {
    const bool from_a = base_of(a[i]) <= base_of(b[j]);
    const bool from_b = base_of(b[j]) <= base_of(a[i]);
    out[length++] = (a[i] & -Block{from_a}) | (b[j] & -Block{from_b});
    i += from_a;
    j += from_b;
  }
  for (; i < a.size(); ++i) out[length++] = a[i];
  for (; j < b.size(); ++j) out[length++] = b[j];
  return length;
}

// The part of `blocks` that is in `other`, or with Complement that is not. `out` is as in IdSet::common.
template <bool Complement>
std::size_t mask_run(Run blocks, Run other, Block* out) {
  constexpr Block kFlip = Complement ? 0xFFFF'FFFF : 0;
  std::size_t kept = 0;
  std::size_t i = 0;
  std::size_t j = 0;
  if (!other.empty() && is_gapless(other)) {
    if (blocks.size() >= kVectorRun) return kernels::mask_by_gapless(blocks, other, Complement, out);
    for (; i < blocks.size(); ++i) {
      const Block block = blocks[i];
      const std::size_t at = base_of(block) - base_of(other.front());
      const Block theirs = other[std::min(at, other.size() - 1)] & -Block{at < other.size()};
      out[kept] = block & ((theirs ^ kFlip) | ~Block{0xFFFF'FFFF});
      kept += bits_of(out[kept]) != 0 ? 1 : 0;
    }
  } else if (other.size() > 4 * blocks.size()) {
    for (; i < blocks.size(); ++i) {
      const Block block = blocks[i];
      j = seek(other, j, base_of(block));
      if (j == other.size()) break;
      const Block masked = block & ((base_of(other[j]) == base_of(block) ? other[j] : block >> 32 << 32) ^ kFlip);
      out[kept] = masked;
      kept += bits_of(masked) != 0 ? 1 : 0;
    }
  } else {
    // Free of branches, which would be unpredictable. A block that is not kept is written as it was, since `out` may
    // be `blocks`.
    while (i < blocks.size() && j < other.size()) {
      const Block block = blocks[i];
      const Block rival = other[j];
      const bool done = base_of(block) <= base_of(rival);
      const bool passed = base_of(rival) <= base_of(block);
      const Block masked = block & (((rival & -Block{passed}) ^ kFlip) | ~Block{0xFFFF'FFFF});
      const bool keep = done & (bits_of(masked) != 0);
      out[kept] = block ^ ((block ^ masked) & -Block{keep});
      kept += keep;
      i += done;
      j += passed;
    }
  }
  if constexpr (Complement) {
    for (; i < blocks.size(); ++i) out[kept++] = blocks[i];
  }
  return kept;
}

}  // namespace associon::storage
