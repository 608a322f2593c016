#pragma once

#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "matcher/cluster/translation.hpp"
#include "storage/support/error.hpp"

namespace associon::matcher::cluster {

// Thrown at every peer by the swap in which one has reported a failure. That ends the job.
struct PeerFailure {
  storage::Error error;
};

// What is written for one peer.
class Outgoing {
 public:
  Outgoing(const storage::Dictionary& dictionary, bool foreign) : definer_(dictionary), foreign_(foreign) {}

  void word(std::uint32_t word) { words_.push_back(word); }
  void words(const void* bytes, std::size_t count);
  void count(std::uint64_t count) { words(&count, 2); }
  void text(std::string_view text) { append_text(words_, text); }
  void place(storage::Place place) { words_.insert(words_.end(), {place.source, place.begin, place.end}); }
  // For an id that is written in some other way.
  void define(Id id) {
    if (foreign_) definer_.define(id);
  }
  void value(Id id) {
    define(id);
    word(id);
  }

 private:
  friend class Courier;
  Parcel words_;
  Definer definer_;
  bool foreign_;
};

// What one peer has written, to be read in the same order. It lasts until the next swap.
class Incoming {
 public:
  Incoming(storage::Dictionary& dictionary, bool foreign) : translator_(dictionary), foreign_(foreign) {}

  bool ended() const { return left_.empty(); }
  storage::Row words(std::size_t count) { return std::exchange(left_, left_.subspan(count)).first(count); }
  std::uint32_t word() { return words(1).front(); }
  std::uint64_t count();
  std::string_view text() { return take_text(left_); }
  storage::Place place() { return {word(), word(), word()}; }
  Id translate(Id id) { return foreign_ ? translator_(id) : id; }
  Id value() { return translate(word()); }

 private:
  friend class Courier;
  storage::Row left_;
  Translator translator_;
  bool foreign_;
};

// One peer's end of the exchange, for the length of a job. All peers swap equally often, and a peer that fails makes
// its next swap a report, so that none waits for ever.
class Courier {
 public:
  Courier(Exchange& exchange, storage::Dictionary& dictionary);

  std::size_t self() const { return self_; }
  std::size_t size() const { return parcels_.size(); }
  bool is_root() const { return self_ == 0; }
  ValueHashes& hashes() { return hashes_; }

  Outgoing& to(std::size_t peer) { return outgoing_[peer]; }
  std::span<Outgoing> to_all() { return outgoing_; }
  std::span<Incoming> from_all() { return incoming_; }

  // True if some peer has said that it has more to send. Throws PeerFailure.
  bool swap(bool has_more = false);
  // In place of a swap, for the exception in hand.
  void report_failure();
  // A swap that adds up the counts of all peers.
  std::vector<std::uint64_t> sums(std::vector<std::uint64_t> counts);
  std::uint64_t sum(std::uint64_t count) { return sums({count}).front(); }

 private:
  Exchange& exchange_;
  std::size_t self_;
  ValueHashes hashes_;
  std::vector<Parcel> parcels_;
  std::vector<Outgoing> outgoing_;
  std::vector<Incoming> incoming_;
};

}  // namespace associon::matcher::cluster
