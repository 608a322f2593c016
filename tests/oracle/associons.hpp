#pragma once

#include <map>
#include <memory>
#include <set>
#include <utility>

#include "tests/oracle/value.hpp"

namespace oracle {

// A set of associons, each a row that begins with its name. Copies share what they do not change.
class Associons {
 public:
  using Key = std::pair<Value, std::size_t>;  // the name, and the length with it
  using Found = std::vector<const Row*>;

  bool contains(const Row& row) const;
  bool insert(const Row& row);
  void erase(const Row& row);
  // The rows that agree with `probe` wherever it is not null. The result lasts until the next change.
  const Found& find(const Row& probe) const;
  std::vector<Key> keys() const;
  bool operator==(const Associons& other) const;

 private:
  struct Relation {
    std::set<Row> rows;
    std::map<std::vector<bool>, std::map<Row, Found>> indexes;  // by the columns given
  };
  std::set<Row>& change(const Row& row);

  std::map<Key, std::shared_ptr<Relation>> relations_;  // none is empty
};

}  // namespace oracle
