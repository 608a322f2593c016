#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "matcher/form/form.hpp"

namespace associon::storage {
class SpilledList;
}

// What the engine is told, and what it reports.
namespace associon::matcher {

enum class Layout : std::uint8_t { Automatic, Sparse, Dense };

struct Progress {
  const Query* statement = nullptr;
  std::uint64_t round = 0;
  std::uint64_t changes = 0;  // associons created or removed so far
};

struct Settings {
  std::optional<std::uint64_t> seed;
  std::uint64_t max_rounds = 0;  // 0: no limit
  Layout layout = Layout::Automatic;
  // Both are called on the thread that called the engine; on_round after every round, however short.
  std::function<void(const Progress&)> on_round;
  std::function<void(const std::string& message, Place place)> on_warning;
};

struct StatementStats {
  std::string text;
  std::uint64_t rounds = 0;
  std::uint64_t routings = 0;  // changed associons routed to its slots
  std::uint64_t created = 0;
  std::uint64_t removed = 0;
  double seconds = 0;
};

// Sorted, distinct solutions, laid end to end. With no columns, `count` is 0 or 1.
struct Answer {
  Id at(std::size_t row, std::size_t column) const;
  // Until `visit` returns false.
  void for_each_batch(absl::FunctionRef<bool(storage::Row rows)> visit) const;
  // Makes `rows` have them all.
  void load();

  std::size_t width = 0;
  std::size_t count = 0;
  std::vector<Id> rows;
  std::shared_ptr<const storage::SpilledList> spilled;  // in place of `rows`, if they do not fit in memory
};

}  // namespace associon::matcher
