#pragma once

#include <absl/container/flat_hash_map.h>

#include <functional>
#include <optional>

#include "matcher/cluster/holdings.hpp"
#include "matcher/cluster/rule_wire.hpp"
#include "storage/files/read.hpp"

namespace associon::matcher::cluster {

// What all peers agree on when a job begins. Relations and ids last as long as the job.
struct JobTerms {
  Thresholds thresholds;
  Layout layout = Layout::Automatic;
};

// The root begins a job, or with nothing sends the others home. They wait for that in await_job.
void announce_job(Exchange& exchange, const std::optional<JobTerms>& terms);
std::optional<JobTerms> await_job(Exchange& exchange);
// At every peer but the root: obeys until the job has ended, well or not.
void serve_job(Exchange& exchange, const JobTerms& terms, SharedFunctions functions, const storage::Guard& guard);

// The first word of what the root sends to all. A relation's number follows, except for the last two.
enum class Order : std::uint8_t { Scatter, Load, Gather, Drop, Derive, End };

// One process's part in a job, the root's too.
class Peer {
 public:
  // What only the root has.
  struct Ends {
    const Table* scattered = nullptr;
    std::function<void(Table)> gathered;  // in pieces
    std::function<void(const storage::FileNote&)> note;
    std::function<void(std::string_view, Place)> warn;
  };

  Peer(storage::Store& store, Courier& courier, const JobTerms& terms, SharedFunctions functions,
       std::function<void(const Progress&)> on_round = {});

  // A relation's number tells its width.
  static std::uint32_t number(std::size_t index, std::uint32_t width);
  std::uint64_t total(std::uint32_t number) { return holding(number).total; }
  // Carries out the order whose first word has been read. False if it could not be done, and nothing has failed.
  bool obey(Order order, const Ends& ends);

 private:
  Holding& holding(std::uint32_t number);
  void scatter(Holding& holding, const Table* rows);
  void gather(Holding& holding, const std::function<void(Table)>& take);
  bool derive(Incoming& in, const std::function<void(std::string_view, Place)>& warn);

  Holdings holdings_;
  SharedFunctions functions_;
  absl::flat_hash_map<std::uint32_t, Holding*> numbered_;
};

}  // namespace associon::matcher::cluster
