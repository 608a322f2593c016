// As it is loaded, Highway 1.0 spends 5 ms measuring the processor's timer for its own benchmarks, which is a third of
// a small run. The program never uses those, and its definition of the function goes before the library's.
#include <cstdint>

namespace hwy::platform {

[[gnu::weak, gnu::visibility("default")]] std::uint64_t TimerResolution();  // NOLINT(readability-identifier-naming)
std::uint64_t TimerResolution() { return 1; }

}  // namespace hwy::platform
