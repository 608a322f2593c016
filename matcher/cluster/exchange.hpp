#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

// Several processes, called peers, reach fixpoints together. Peer 0 is the root: it has the database and the program,
// and tells the others what to do. (MPI calls a peer's number its rank, a word that upkeep has taken.)
namespace associon::matcher::cluster {

using Parcel = std::vector<std::uint32_t>;

// All that peers need of a transport: an all-to-all exchange.
class Exchange {
 public:
  virtual ~Exchange() = default;

  virtual std::size_t self() const = 0;
  virtual std::size_t size() const = 0;
  // Takes a parcel for each peer, and leaves the one from each in its place. It ends once all peers have called it.
  virtual void swap(std::vector<Parcel>& parcels) = 0;
};

}  // namespace associon::matcher::cluster
