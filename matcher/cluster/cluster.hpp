#pragma once

#include <absl/container/flat_hash_set.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "matcher/cluster/job.hpp"
#include "matcher/recursion/delegate.hpp"

namespace associon::matcher::cluster {

// The root's delegate, for as long as it lives and on the thread that made it. It decides which fixpoints the peers
// reach together. At its end it sends them home.
class Cluster final : public Delegate {
 public:
  struct Options {
    SharedFunctions functions;
    Thresholds thresholds;
    std::function<void(const std::string& message)> notice;
  };

  // While it lives, results stay spread over the peers, and only Cluster::run and the job know of them. All relations
  // must be derived in this context, each once. Otherwise each fixpoint is a job of its own, and fills the store.
  class Hold {
   public:
    Hold(Cluster& cluster, Context& context);
    Hold(const Hold&) = delete;
    ~Hold() { cluster_.held_ = nullptr; }

    Job& job() { return job_; }

   private:
    Cluster& cluster_;
    Job job_;
  };

  Cluster(Exchange& exchange, Options options);
  ~Cluster() override;

  const Thresholds& thresholds() const { return options_.thresholds; }
  bool run(Context& context, std::span<const Derivation> derivations, PruningRules pruning) override;
  void note_undivided(const Query& statement, std::string_view reason) override;
  // How many recursions the peers have derived.
  std::uint64_t divided() const { return divided_; }

 private:
  bool can_divide(Context& context, std::span<const Derivation> derivations, PruningRules pruning);
  bool is_worth_dividing(Context& context, std::span<const Derivation> recursion) const;
  bool divide(Context& context, std::span<const Derivation> recursion);
  void fetch_inputs(Context& context, std::span<const Derivation> derivations);

  Exchange& exchange_;
  Options options_;
  Job* held_ = nullptr;
  absl::flat_hash_set<std::string> noted_;
  std::uint64_t divided_ = 0;
};

// Null if there is none.
inline Cluster* current_cluster() { return dynamic_cast<Cluster*>(delegate); }

}  // namespace associon::matcher::cluster
