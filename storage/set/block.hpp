#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "storage/value/id.hpp"

namespace associon::storage {

// Up to 32 neighbouring ids: `id / 32` (the base) in the high half and a bit for each `id % 32` in the low half.
// Two blocks with the same base are united by | and intersected by &, and blocks sort by base.
using Block = std::uint64_t;
// Blocks with ascending bases, none without a member.
using Run = std::span<const Block>;

constexpr std::uint32_t base_of(Block block) { return static_cast<std::uint32_t>(block >> 32); }
constexpr std::uint32_t bits_of(Block block) { return static_cast<std::uint32_t>(block); }
constexpr Block make_block(std::uint32_t base, std::uint32_t bits) { return Block{base} << 32 | bits; }
constexpr Block block_of(Id id) { return make_block(id / 32, std::uint32_t{1} << (id % 32)); }
constexpr Id first_of(Block block) { return base_of(block) * 32 + static_cast<Id>(std::countr_zero(bits_of(block))); }

constexpr bool holds(Block block, Id id) { return base_of(block) == id / 32 && (block >> id % 32 & 1) != 0; }

// Whether no base is skipped, so that a block is found by subtraction.
constexpr bool is_gapless(Run run) { return base_of(run.back()) - base_of(run.front()) + 1 == run.size(); }

template <class Visit>
void for_each_id(Run run, Visit&& visit) {
  for (const Block block : run) {
    for (std::uint32_t bits = bits_of(block); bits != 0; bits &= bits - 1) {
      visit(base_of(block) * 32 + static_cast<Id>(std::countr_zero(bits)));
    }
  }
}

// Adds a block whose base is not below the last one's.
inline void append_block(std::vector<Block>& image, Block block) {
  if (!image.empty() && base_of(image.back()) == base_of(block)) {
    image.back() |= block;
  } else {
    image.push_back(block);
  }
}

// Writes ascending ids, at least one, as a run and returns its length.
inline std::size_t pack_ids(Row ids, Block* out) {
  std::size_t last = 0;
  Block block = block_of(ids.front());
  for (const Id id : ids.subspan(1)) {
    const bool same = id / 32 == base_of(block);
    out[last] = block;
    last += same ? 0 : 1;
    block = block_of(id) | (block & -Block{same});
  }
  out[last] = block;
  return last + 1;
}

}  // namespace associon::storage
