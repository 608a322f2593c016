#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "storage/set/block.hpp"

// The loops that run on vector lanes. Each is compiled for every instruction set that Highway knows on this
// architecture, and the best that the processor has is chosen at run time.
namespace associon::storage::kernels {

// into[i] |= from[i].
void or_words(std::uint64_t* into, const std::uint64_t* from, std::size_t count);

// Moves the words that are not zero to `out`, which has room for `count`, and returns how many there were.
std::size_t drain(std::uint64_t* words, std::size_t count, std::uint64_t* out);

std::size_t count_members(Run blocks);

// The part of `blocks` that is in a gapless run or, with `complement`, that is not. `out` is as in IdSet::common.
std::size_t mask_by_gapless(Run blocks, Run gapless, bool complement, Block* out);

// The instruction sets that can run here, best first, and a switch between them for tests and benchmarks.
std::vector<std::string> targets();
void use_target(const std::string& name);  // an empty name: the best

}  // namespace associon::storage::kernels
