#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>

#include "storage/set/block.hpp"

namespace associon::storage {

// An image: a set of ids behind a handle of 8 bytes. One block, or two ids, lie in the handle itself. More lie in an
// array: of ids if they are scattered, and otherwise of blocks. Past kMaxRun the set is a list of such sets, so that
// adding one id never moves more than a few KB.
// All zero bytes are the empty set, and a set may be moved by copying its bytes.
class IdSet {
 public:
  static constexpr std::size_t kMaxRun = 1024;
  // For a run that is not kept as blocks.
  using Room = std::array<Block, kMaxRun>;

  IdSet() = default;
  IdSet(IdSet&& other) noexcept : halves_(std::exchange(other.halves_, {})) {}
  IdSet& operator=(IdSet&& other) noexcept {
    std::swap(halves_, other.halves_);
    return *this;
  }
  ~IdSet() { clear(); }

  bool empty() const { return word() == 0; }
  std::size_t size() const;
  bool is_single() const { return form() == Form::Block && std::has_single_bit(bits_of(word())); }
  // The least id. The set is not empty.
  Id first() const { return form() == Form::Block ? first_of(word()) : first_otherwise(); }
  Id last() const;  // the greatest
  bool contains(Id id) const { return form() == Form::Block ? holds(word(), id) : contains_otherwise(id); }
  void prefetch() const {
    if (on_heap()) __builtin_prefetch(address<char>());
  }

  // The members are those of runs 0 to run_count() - 1, in ascending order. Only the empty set has an empty run.
  // A run lies in the set or in `room`, which holds at least longest_run() blocks.
  std::size_t run_count() const { return form() == Form::List ? pieces().size() : 1; }
  std::size_t longest_run() const { return form() == Form::List ? kMaxRun : on_heap() ? length() : 2; }
  Run run(std::size_t i, Block* room) const { return (form() == Form::List ? pieces()[i] : *this).only_run(room); }
  // The run that has the id, or would have it.
  std::size_t run_of(Id id) const;
  // Those blocks of a run, perhaps none, that hold its members from `from` up to the greater `to`.
  Run run_between(std::size_t i, Id from, Id to, Block* room) const;
  template <class Visit>
  void for_each_run(Visit&& visit) const {
    Room room;  // NOLINT: filled before it is read
    for (std::size_t i = 0, n = empty() ? 0 : run_count(); i < n; ++i) visit(run(i, room.data()));
  }
  template <class Visit>
  void for_each(Visit&& visit) const;

  // Write the part of `blocks` that is in this set, or is not, to `out` and return its length. `out` has room for
  // blocks.size() and may be blocks.data().
  std::size_t common(Run blocks, Block* out) const { return mask_inline<false>(blocks, out); }
  std::size_t missing(Run blocks, Block* out) const { return mask_inline<true>(blocks, out); }

  // Each returns how many members came or went.
  std::size_t insert(Id id);
  std::size_t unite(Run blocks);
  std::size_t unite(const IdSet& other);  // on all workers, if both are large
  std::size_t absorb(IdSet& other);       // leaves it empty
  std::size_t subtract(Run blocks);
  void clear() {
    if (on_heap()) release();
    halves_ = {};
  }

 private:
  struct List;
  // The top four bits of the handle. Under them lie a block; or a length and an address; or, under the top bit alone,
  // the distance between two ids and the lesser. An array of blocks follows a word with its number of members.
  enum class Form : std::uint8_t { Block = 0, Ids = 4, Blocks = 5, List = 6, Pair = 8 };
  static constexpr unsigned kFormShift = 60;
  static constexpr unsigned kLengthShift = 48;

  std::uint64_t word() const { return std::bit_cast<std::uint64_t>(halves_); }
  void set_word(std::uint64_t word) { halves_ = std::bit_cast<decltype(halves_)>(word); }
  void set_heap(Form form, std::size_t length, const void* address);
  Form form() const { return word() >> 63 != 0 ? Form::Pair : static_cast<Form>(word() >> kFormShift); }
  bool on_heap() const { return word() >> 62 == 1; }
  std::size_t length() const { return (word() >> kLengthShift) & 0xFFF; }
  template <class T>
  T* address() const {
    return std::bit_cast<T*>(word() << (64 - kLengthShift) >> (64 - kLengthShift));
  }
  std::array<Id, 2> pair() const { return {bits_of(word()), bits_of(word()) + (base_of(word()) << 1 >> 1)}; }
  std::span<Id> ids() const { return {address<Id>(), length()}; }
  std::span<Block> blocks() const { return {address<Block>() + 1, length()}; }
  std::span<const IdSet> pieces() const;
  Run only_run(Block* room) const;

  std::size_t list_size() const;
  Id first_otherwise() const;
  bool contains_otherwise(Id id) const;
  template <bool Complement>
  std::size_t mask(Run blocks, Block* out) const;

  template <bool Complement>
  std::size_t mask_inline(Run blocks, Block* out) const;
  void release();
  void assign(Run blocks, std::size_t members);
  std::size_t unite_anew(Run more);
  std::size_t unite_ids(Run more);
  std::size_t unite_blocks(Run more);
  std::size_t subtract_ids(Run going);
  std::size_t subtract_blocks(Run going);

  std::array<std::uint32_t, 2> halves_{};  // aligned as ids are, so that it can follow a key
};

inline std::size_t IdSet::size() const {
  switch (form()) {
    case Form::Block:
      return static_cast<std::size_t>(std::popcount(bits_of(word())));
    case Form::Pair:
      return 2;
    case Form::Ids:
      return length();
    case Form::Blocks:
      return *address<Block>();
    default:
      return list_size();
  }
}

// Most images are one block.
template <bool Complement>
std::size_t IdSet::mask_inline(Run blocks, Block* out) const {
  if (blocks.size() != 1 || form() != Form::Block) return mask<Complement>(blocks, out);
  const std::uint32_t mine = base_of(word()) == base_of(blocks.front()) ? bits_of(word()) : 0;
  *out = blocks.front() & ~Block{Complement ? mine : ~mine};
  return bits_of(*out) != 0 ? 1 : 0;
}

inline Run IdSet::only_run(Block* room) const {
  if (form() == Form::Blocks) return blocks();
  if (form() == Form::Ids) return {room, pack_ids(ids(), room)};
  if (form() == Form::Pair) return {room, pack_ids(pair(), room)};
  room[0] = word();
  return {room, empty() ? 0U : 1U};
}

template <class Visit>
void IdSet::for_each(Visit&& visit) const {
  for (const IdSet& piece : form() == Form::List ? pieces() : std::span(this, 1)) {
    if (piece.form() == Form::Ids) {
      for (const Id id : piece.ids()) visit(id);
    } else {
      std::array<Block, 2> room;  // NOLINT: filled before it is read
      for_each_id(piece.only_run(room.data()), visit);
    }
  }
}

}  // namespace associon::storage
