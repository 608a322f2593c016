#pragma once

#include <map>
#include <vector>

#include "query/session/session.hpp"
#include "storage/files/format.hpp"
#include "storage/relation/table_builder.hpp"

namespace associon::query {

// Stores many associons, a whole table at a time for each relation. Nothing is stored before finish().
class Loader {
 public:
  explicit Loader(Session& session);

  void add(Id name, storage::Row components);
  void add(Id name, const storage::RowBatch& rows);
  void finish();

 private:
  struct Pending {
    storage::TableBuilder table;
    std::vector<Id> rows;  // not yet in the table
  };
  Pending& pending(Id name, std::size_t arity);

  Session& session_;
  std::map<storage::RelationKey, Pending> relations_;
};

}  // namespace associon::query
