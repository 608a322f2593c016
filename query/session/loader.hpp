#pragma once

#include <map>
#include <vector>

#include "query/session/session.hpp"
#include "storage/files/format.hpp"
#include "storage/relation/collector.hpp"

namespace associon::query {

// Stores or removes many associons, a whole table at a time for each relation. Nothing changes before finish().
class Loader {
 public:
  enum class Action : std::uint8_t { Store, Remove };
  struct Counts {
    std::uint64_t distinct = 0;
    std::uint64_t changed = 0;  // of those, how many came or went
  };

  explicit Loader(Session& session, Action action = Action::Store);

  void add(Id name, storage::Row components);
  void add(Id name, const storage::RowBatch& rows);
  Counts finish();

 private:
  struct Pending {
    storage::Collector table;
    std::vector<Id> rows;  // not yet in the table
  };
  Pending& pending(Id name, std::size_t arity);

  Session& session_;
  Action action_;
  std::map<storage::RelationKey, Pending> relations_;
};

}  // namespace associon::query
