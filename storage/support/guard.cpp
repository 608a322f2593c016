#include "storage/support/guard.hpp"

#include "storage/support/error.hpp"

namespace associon::storage {

void Guard::stop() const {
  switch (reason_.load(std::memory_order_relaxed)) {
    case Reason::Timeout:
      throw Error(Fault::Limit, "the time limit was reached", {}, "raise --timeout");
    case Reason::Memory:
      throw Error(Fault::Limit, "the memory limit was reached", {}, "raise --max-memory");
    default:
      throw Error(Fault::Interrupted, "interrupted");
  }
}

}  // namespace associon::storage
