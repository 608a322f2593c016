#pragma once

#include <array>
#include <vector>

#include "matcher/cluster/exchange.hpp"
#include "storage/value/dictionary.hpp"

// Each peer numbers values in a dictionary of its own, so making a name or a record needs no message. An id travels as
// its sender has it, and the first time with a definition.
namespace associon::matcher::cluster {

using storage::Id;

// Small integers and om.
inline bool is_same_everywhere(Id id) { return id < storage::kFirstName || id >= storage::kOm; }

// Something for each id that a dictionary gives out. It is zero at first.
template <class T>
class ById {
 public:
  // Valid until the next call.
  T& operator[](Id id) {
    std::vector<T>& pool = pools_[(id - storage::kFirstName) >> kIndexBits];
    const std::size_t index = id & ((Id{1} << kIndexBits) - 1);
    if (index >= pool.size()) pool.resize(index + 1024);
    return pool[index];
  }

 private:
  static constexpr unsigned kIndexBits = 29;
  static_assert(storage::kFirstNumber - storage::kFirstName == Id{1} << kIndexBits);

  std::array<std::vector<T>, storage::kPools> pools_;
};

// Hashes on which all peers agree.
class ValueHashes {
 public:
  explicit ValueHashes(const storage::Dictionary& dictionary) : dictionary_(dictionary) {}

  std::uint32_t of(Id id) {
    if (is_same_everywhere(id)) return id;
    const std::uint32_t known = hashes_[id];
    return known != 0 ? known : compute(id);
  }
  // The same for the integers of one block.
  std::uint32_t of_block(Id id) { return is_same_everywhere(id) ? id / 32 : of(id); }

 private:
  std::uint32_t compute(Id id);

  const storage::Dictionary& dictionary_;
  ById<std::uint32_t> hashes_;
};

// The definitions for one other peer.
class Definer {
 public:
  explicit Definer(const storage::Dictionary& dictionary) : dictionary_(dictionary) {}

  void define(Id id) {
    if (is_same_everywhere(id)) return;
    if (State& state = states_[id]; state == State::Unknown) {
      state = State::Wanted;
      wanted_.push_back(id);
    }
  }
  // Appends those made since the last call.
  void move_to(Parcel& parcel);

 private:
  enum class State : std::uint8_t { Unknown, Wanted, Defined };

  void define_wanted();

  const storage::Dictionary& dictionary_;
  ById<State> states_;
  std::vector<Id> wanted_;
  Parcel atoms_;   // names and numbers
  Parcel wholes_;  // tuples and sets, each after its parts
};

// The ids of one other peer.
class Translator {
 public:
  explicit Translator(storage::Dictionary& dictionary) : dictionary_(dictionary) {}

  // Takes what Definer::move_to appended off the end of the parcel.
  void learn(Parcel& parcel);
  Id operator()(Id foreign) { return is_same_everywhere(foreign) ? foreign : own_[foreign]; }

 private:
  void learn_atoms(storage::Row words);
  void learn_wholes(storage::Row words);

  storage::Dictionary& dictionary_;
  ById<Id> own_;
};

// Text in a parcel is its length in bytes, and then whole words.
void append_text(Parcel& parcel, std::string_view text);
std::string_view take_text(storage::Row& words);

}  // namespace associon::matcher::cluster
