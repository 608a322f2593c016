#pragma once

#include <map>
#include <optional>

#include "query/souffle/host/workspace.hpp"
#include "query/souffle/io/ports.hpp"

namespace associon::query::souffle {

// A host's insertions and purges wait here, so that derived relations stay as they are until the next run. As Results,
// it gives the rows of the last run with these changes.
class Staging final : public Results {
 public:
  explicit Staging(Workspace& workspace) : workspace_(workspace), derived_(workspace.engine()) {}

  storage::Table& insertions(const Relation& relation);
  void purge(const Relation& relation);
  bool contains(const Relation& relation, storage::Row row);
  std::uint64_t size(const Relation& relation) override;
  const storage::Table& rows(const Relation& relation) override;

  // Makes the changes in the engine, derives the outputs and commits. If it throws, they still wait.
  void run();

 private:
  struct Change {
    storage::Table insertions;
    bool purged = false;
  };

  Change& change(const Relation& relation);
  bool shows_last_run(const Relation& relation) { return has_run_ && !change(relation).purged; }

  Workspace& workspace_;
  DerivedResults derived_;
  std::map<const Relation*, Change> changes_;
  std::optional<storage::Table> merged_;
  bool has_run_ = false;
};

}  // namespace associon::query::souffle
