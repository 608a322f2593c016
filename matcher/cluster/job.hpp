#pragma once

#include <absl/container/flat_hash_map.h>

#include <span>

#include "matcher/cluster/joint_load.hpp"
#include "matcher/cluster/peer.hpp"

namespace associon::matcher::cluster {

// The root's side of a job. A relation of its store is at the root, or spread over the peers, or both. One that is only
// spread looks empty in the store. A failure at any peer is an Error here, after which the job is of no more use.
class Job {
 public:
  Job(Exchange& exchange, Context& context, const Thresholds& thresholds, SharedFunctions functions);
  Job(const Job&) = delete;
  ~Job();

  bool is_at_root(const Relation& relation) const;
  std::uint64_t size(const Relation& relation);

  // Spreads the file as the rows of an empty relation. False if the root has to read it.
  bool load(Relation& relation, const DividedFile& file, const std::function<void(const storage::FileNote&)>& note);
  // Spreads what a recursion reads, and leaves its targets spread. False if the root has to derive them.
  bool derive(std::span<const Derivation> recursion);
  // Brings the rows into the store; of competing ones, the best.
  void fetch(Relation& relation, Best best = Best::No);
  // Shows the rows piece by piece, each once.
  void stream(Relation& relation, const std::function<void(const Table&)>& visit);
  // The peers drop their rows.
  void forget(const Relation& relation);

 private:
  struct Spread {
    std::uint32_t number;
    bool at_root = true;  // too
  };

  Spread& number(const Relation& relation);
  void spread(Relation& relation);
  bool command(Order order, absl::FunctionRef<void(Outgoing&)> write, const Peer::Ends& ends = {});
  bool command(Order order, const Relation& relation, const Peer::Ends& ends = {});

  Context& context_;
  SharedFunctions functions_;
  Courier courier_;
  Peer peer_;
  absl::flat_hash_map<const Relation*, Spread> spread_;
  std::size_t numbered_ = 0;
  bool over_ = false;
};

}  // namespace associon::matcher::cluster
