#include "storage/set/kernels.hpp"

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "storage/set/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace associon::storage::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Word = std::uint64_t;
constexpr hn::ScalableTag<Word> kWords;

void OrWords(Word* into, const Word* from, std::size_t count) {
  std::size_t i = 0;
  for (; i + hn::Lanes(kWords) <= count; i += hn::Lanes(kWords)) {
    hn::StoreU(hn::Or(hn::LoadU(kWords, into + i), hn::LoadU(kWords, from + i)), kWords, into + i);
  }
  for (; i < count; ++i) into[i] |= from[i];
}

// Moves the words whose lanes are held, of the vector at `words`, to the front of `out`. Runs mostly keep all of a
// vector or none, and Highway's Compress is slower than this loop for the others.
template <class Held>
std::size_t Keep(const Word* words, Held held, Word mask, Word* out) {
  if (hn::AllFalse(kWords, held)) return 0;
  if (hn::AllTrue(kWords, held)) {
    hn::StoreU(hn::LoadU(kWords, words), kWords, out);
    return hn::Lanes(kWords);
  }
  std::size_t kept = 0;
  for (std::size_t lane = 0; lane < hn::Lanes(kWords); ++lane) {
    out[kept] = words[lane];
    kept += (words[lane] & mask) != 0 ? 1 : 0;
  }
  return kept;
}

std::size_t Drain(Word* words, std::size_t count, Word* out) {
  const auto zero = hn::Zero(kWords);
  std::size_t kept = 0;
  std::size_t i = 0;
  for (; i + hn::Lanes(kWords) <= count; i += hn::Lanes(kWords)) {
    const auto held = hn::Not(hn::Eq(hn::LoadU(kWords, words + i), zero));
    if (hn::AllFalse(kWords, held)) continue;
    kept += Keep(words + i, held, ~Word{0}, out + kept);
    hn::StoreU(zero, kWords, words + i);
  }
  for (; i < count; ++i) {
    out[kept] = words[i];
    kept += words[i] != 0 ? 1 : 0;
    words[i] = 0;
  }
  return kept;
}

std::size_t CountMembers(const Block* blocks, std::size_t count) {
  auto sums = hn::Zero(kWords);
  std::size_t i = 0;
  for (; i + hn::Lanes(kWords) <= count; i += hn::Lanes(kWords)) {
    sums = hn::Add(sums, hn::PopulationCount(hn::ShiftLeft<32>(hn::LoadU(kWords, blocks + i))));
  }
  std::size_t total = hn::GetLane(hn::SumOfLanes(kWords, sums));
  for (; i < count; ++i) total += static_cast<std::size_t>(std::popcount(bits_of(blocks[i])));
  return total;
}

// Every base in `blocks` lies within the gapless run. `flip` is 0 or the 32 member bits.
std::size_t MaskByGapless(const Block* blocks, std::size_t count, const Block* gapless, Word flip, Block* out) {
  const Word first = base_of(gapless[0]);
  std::size_t kept = 0;
  std::size_t i = 0;
  if (count > 0 && is_gapless({blocks, count})) {
    const Block* beside = gapless + (base_of(blocks[0]) - first);
    HWY_ALIGN Word lanes[hn::MaxLanes(kWords)];
    for (; i + hn::Lanes(kWords) <= count; i += hn::Lanes(kWords)) {
      const auto masked =
          hn::And(hn::LoadU(kWords, blocks + i), hn::Xor(hn::LoadU(kWords, beside + i), hn::Set(kWords, flip)));
      hn::Store(masked, kWords, lanes);
      kept += Keep(lanes, hn::Not(hn::Eq(hn::ShiftLeft<32>(masked), hn::Zero(kWords))), 0xFFFF'FFFF, out + kept);
    }
  }
  for (; i < count; ++i) {
    const Block masked = blocks[i] & (gapless[base_of(blocks[i]) - first] ^ flip);
    out[kept] = masked;
    kept += bits_of(masked) != 0 ? 1 : 0;
  }
  return kept;
}

}  // namespace associon::storage::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace associon::storage::kernels {

HWY_EXPORT(OrWords);
HWY_EXPORT(Drain);
HWY_EXPORT(CountMembers);
HWY_EXPORT(MaskByGapless);

void or_words(std::uint64_t* into, const std::uint64_t* from, std::size_t count) {
  HWY_DYNAMIC_DISPATCH(OrWords)(into, from, count);
}

std::size_t drain(std::uint64_t* words, std::size_t count, std::uint64_t* out) {
  return HWY_DYNAMIC_DISPATCH(Drain)(words, count, out);
}

std::size_t count_members(Run blocks) { return HWY_DYNAMIC_DISPATCH(CountMembers)(blocks.data(), blocks.size()); }

std::size_t mask_by_gapless(Run blocks, Run gapless, bool complement, Block* out) {
  std::size_t begin = 0;
  std::size_t end = blocks.size();
  std::size_t kept = 0;
  for (; begin < end && base_of(blocks[begin]) < base_of(gapless.front()); ++begin) {
    if (complement) out[kept++] = blocks[begin];
  }
  while (end > begin && base_of(blocks[end - 1]) > base_of(gapless.back())) --end;
  kept += HWY_DYNAMIC_DISPATCH(MaskByGapless)(blocks.data() + begin, end - begin, gapless.data(),
                                              complement ? 0xFFFF'FFFF : 0, out + kept);
  for (; complement && end < blocks.size(); ++end) out[kept++] = blocks[end];
  return kept;
}

std::vector<std::string> targets() {
  hwy::SetSupportedTargetsForTest(0);
  std::vector<std::string> names;
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) names.emplace_back(hwy::TargetName(target));
  return names;
}

void use_target(const std::string& name) {
  hwy::SetSupportedTargetsForTest(0);
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    if (name == hwy::TargetName(target)) hwy::SetSupportedTargetsForTest(target);
  }
}

}  // namespace associon::storage::kernels
#endif
