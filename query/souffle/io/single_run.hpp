#pragma once

#include <absl/container/flat_hash_map.h>

#include <optional>

#include "matcher/cluster/cluster.hpp"
#include "matcher/maintain/rules.hpp"
#include "matcher/views/program_demand.hpp"
#include "query/souffle/io/ports.hpp"

namespace associon::query::souffle {

// The results of a program that no engine keeps up. Each relation is freed once nothing later reads it. With a cluster,
// relations stay spread over its peers from their files to the outputs.
class SingleRun final : public Results {
 public:
  SingleRun(const Program& program, storage::Store& store, const matcher::Settings& settings);

  // As Surroundings::load_elsewhere.
  bool load(const Relation& relation, const std::filesystem::path& file, const storage::ReadOptions& options,
            const std::function<void(const storage::FileNote&)>& note);
  // Once the inputs are in the store: derives all that the outputs need.
  void derive();
  std::vector<matcher::StatementStats> take_stats() { return context_.take_stats(); }

  std::uint64_t size(const Relation& relation) override;
  const storage::Table& rows(const Relation& relation) override;
  void for_each_part(const Relation& relation, const std::function<void(const storage::Table&)>& visit) override;

 private:
  storage::Relation& visible(const std::string& name, std::uint32_t arity);
  storage::Relation& fetched(storage::Relation& relation);
  std::uint64_t size_now(const storage::Relation& relation);

  const Schema& schema_;
  std::shared_ptr<const matcher::Definition> searchable_;  // null if every relation must be derived whole
  matcher::Context context_;
  std::optional<matcher::ProgramDemand> demand_;
  matcher::Rules rules_;
  std::optional<matcher::cluster::Cluster::Hold> hold_;
  absl::flat_hash_map<const storage::Relation*, std::uint64_t> freed_;  // with their sizes
};

}  // namespace associon::query::souffle
