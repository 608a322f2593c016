// Each set kernel under each instruction set that this processor has, best first.

#include "storage/set/kernels.hpp"

#include <benchmark/benchmark.h>

#include <functional>
#include <map>
#include <random>

namespace {

namespace kernels = associon::storage::kernels;
using Words = std::vector<std::uint64_t>;

constexpr std::uint32_t kSize = 1024;

// Blocks whose bases go up by `step`.
Words random_run(std::uint32_t step) {
  std::mt19937 random(step);
  Words run(kSize);
  for (std::uint32_t i = 0; i < kSize; ++i) run[i] = associon::storage::make_block(i * step, random() | 1U);
  return run;
}

}  // namespace

int main(int count, char** words) {
  const Words gapless = random_run(1);
  const Words spaced = random_run(2);
  Words into = gapless;
  Words out(std::size_t{2} * kSize);
  const auto drain = [&] {
    for (std::uint32_t i = 0; i < kSize; i += 64) into[i] = gapless[i];
    kernels::drain(into.data(), kSize, out.data());
  };
  const std::map<std::string, std::function<void()>> cases{
      {"or_words", [&] { kernels::or_words(into.data(), spaced.data(), kSize); }},
      {"drain", drain},
      {"count_members", [&] { benchmark::DoNotOptimize(kernels::count_members(spaced)); }},
      {"mask_by_gapless", [&] { kernels::mask_by_gapless(spaced, gapless, false, out.data()); }},
  };
  for (const auto& entry : cases) {
    for (const std::string& target : kernels::targets()) {
      benchmark::RegisterBenchmark((entry.first + '/').append(target).c_str(),
                                   [&entry, target](benchmark::State& state) {
                                     kernels::use_target(target);
                                     while (state.KeepRunning()) entry.second();
                                   });
    }
  }
  benchmark::Initialize(&count, words);
  benchmark::RunSpecifiedBenchmarks();
}
