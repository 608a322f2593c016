#pragma once

#include <absl/container/flat_hash_set.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "query/language/check.hpp"

namespace associon::query::language {

// The warnings: for what is allowed, but probably not meant. Some depend on what the whole script writes, so they are
// gathered first. The script must outlive this.
class Doubts {
 public:
  Doubts(const Surroundings& surroundings, Reports& reports) : surroundings_(surroundings), reports_(reports) {}

  void add_facts(const Facts& facts);
  // No list means any relation.
  void add_loaded(std::optional<std::vector<std::string>> relations);
  // A left side or a value, with the right side if there is one.
  void add_statement(const Node& left, const Node* right);
  void finish();

 private:
  struct Capital {
    const Node* name;
    bool likely;  // even if unseen data may have that name
  };

  void add_reads(const Node& node);
  void add_unknowns(const std::vector<const Node*>& nodes);
  void add_capitals(const std::vector<const Node*>& nodes, const Node& left);
  void warn_of_relations();
  void warn_of_capitals();
  void warn(const Node& node, std::string message, std::string mend);

  const Surroundings& surroundings_;
  Reports& reports_;
  std::vector<const Facts*> facts_;
  absl::flat_hash_set<std::string> written_;
  bool writes_any_ = false;
  bool loads_ = false;
  std::vector<const Node*> reads_;  // the names of relations
  std::vector<Capital> capitals_;
};

}  // namespace associon::query::language
