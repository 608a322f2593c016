#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "storage/value/id.hpp"

namespace associon::storage {

// As the dictionary returns it, an unsigned is 2^63 or more and a double is not a whole number of magnitude below 2^63.
// Only Soufflé programs make unsigned numbers, infinities and NaN.
using Number = std::variant<std::int64_t, std::uint64_t, double>;

// The dictionary numbers byte strings in four pools: a name's text; a number's variant index and 8 little-endian
// bytes; a tuple's ids; a set's ids in the order of the language. An id is its pool's first id plus its index there.
enum class Pool : std::uint8_t { Names, Numbers, Tuples, Sets };
inline constexpr std::size_t kPools = 4;
using PoolSizes = std::array<std::uint32_t, kPools>;
inline constexpr std::array<std::string_view, kPools> kPoolNames{"names", "numbers", "tuples", "sets"};
inline constexpr PoolSizes kPoolCapacities{kFirstNumber - kFirstName, kFirstTuple - kFirstNumber,
                                           kFirstSet - kFirstTuple, kOm - kFirstSet};
// So many ids of each pool are kept from writes, so that a full database still answers reads that make new values.
inline constexpr std::uint32_t kReservedIds = 1 << 20;
// Throws Error if a pool of this size would have less than `reserve` ids left.
void require_room(Pool pool, std::uint32_t size, std::uint32_t reserve = kReservedIds);

class EntryPool;

// Entries made by earlier processes. Called from any thread.
class DictionarySource {
 public:
  virtual ~DictionarySource() = default;
  virtual PoolSizes pool_sizes() const = 0;
  virtual std::optional<std::uint32_t> find_entry(Pool pool, std::string_view bytes) const = 0;
  virtual std::string read_entry(Pool pool, std::uint32_t index) const = 0;
  // Indexes may have gaps.
  virtual void for_each_entry(Pool pool, absl::FunctionRef<void(std::uint32_t, std::string_view)> visit) const = 0;
  // The entries as another dictionary has read them already, or else what `read` gives; perhaps more or fewer than
  // there are. Null if they are not shared.
  virtual std::shared_ptr<EntryPool> shared_pool(Pool, absl::FunctionRef<std::shared_ptr<EntryPool>()> /*read*/) const {
    return nullptr;
  }
};

// Turns values into ids and back. Thread-safe. Entries are never removed or moved, so views stay valid. Entries of the
// source are read when first needed, and a whole pool once that is cheaper. No function recurses into nested values.
class Dictionary {
 public:
  explicit Dictionary(const DictionarySource* source = nullptr);
  ~Dictionary();

  Id name(std::string_view text);
  Id integer(std::int64_t n) { return fits_small(n) ? small_id(n) : number(n); }
  Id number(Number n);
  Id tuple(Row components);  // drops om from the end
  Id set(Row members);       // in any order, repeats allowed
  // As name(), number() and tuple() for each, but several times faster, because their cache misses overlap.
  void names(std::span<const std::string_view> texts, Id* ids);
  void numbers(std::span<const Number> values, Id* ids);
  void tuples(Row components, std::size_t length, Id* ids);  // laid end to end, each of this length, which is not 0
  // Whether a new value that would take one of the reserved ids is an Error.
  void keep_reserve(bool keep);

  std::optional<Id> find_name(std::string_view text) const;
  std::optional<Id> find_tuple(Row components) const;
  void find_tuples(Row components, std::size_t length, Id* ids) const;  // as tuples(); om for one that is not there

  // Starts the cache misses of reading these values, of any kind.
  void prefetch(Row ids) const;

  std::string_view text(Id name) const;
  Number number_of(Id number) const;
  Row parts(Id tuple_or_set) const;

  // The order of the language, with om last: negative, zero or positive. Zero only for equal ids.
  int compare(Id a, Id b) const {
    if (is_small(a) && is_small(b)) return (small_value(a) > small_value(b)) - (small_value(a) < small_value(b));
    return a == b ? 0 : compare_entries(a, b);
  }
  // A hash of the value itself, the same whatever ids were given out.
  std::uint64_t fingerprint(Id id) const;

  PoolSizes pool_sizes() const;
  std::string_view entry(Pool pool, std::uint32_t index) const;
  std::uint32_t add_entry(Pool pool, std::string_view bytes);  // unless it is there; returns its index

 private:
  int compare_entries(Id a, Id b) const;

  struct Pools;
  std::unique_ptr<Pools> pools_;
};

}  // namespace associon::storage
