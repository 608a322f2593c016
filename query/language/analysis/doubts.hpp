#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "query/diagnostics/report.hpp"
#include "query/language/analysis/surroundings.hpp"

namespace associon::query::language {

// The warnings: for what is allowed, but probably not meant. Some depend on what the whole script writes, so they are
// gathered first. The script must outlive this.
class Doubts {
 public:
  Doubts(const Surroundings& surroundings, Reports& reports) : surroundings_(surroundings), reports_(reports) {}

  void add_facts(const Facts& facts);
  void add_declaration(const Declaration& declaration) {
    written_[declaration.name].insert(declaration.columns.size());
  }
  // No list means any relation.
  void add_loaded(std::optional<std::vector<std::string>> relations);
  // A left side or a value, with the right side if there is one.
  void add_statement(const Node& left, const Node* right);
  // A watch is often set before its relation has anything, so only its length is in doubt.
  void add_watch(const Node& term);
  void finish();
  // In place of finish(), once the script has run: what could not be told before.
  void finish_afterwards();

 private:
  struct Capital {
    std::string name;
    Place place;
    bool likely;  // even if unseen data may have that name
  };

  struct Read {
    std::string name;
    Place place;
    std::optional<std::size_t> arity;  // none for a relation as a set
    bool may_be_unknown = false;
    bool applied = false;  // `f(a)`, which looks like a call
  };

  void add_reads(const Node& node);
  void add_written_facts();
  void add_unknowns(const std::vector<const Node*>& nodes);
  void add_capitals(const std::vector<const Node*>& nodes, const Node& left);
  void warn_of_relations();
  void warn_of_function(const Read& read, const std::vector<std::string>& relations);
  void warn_of_lengths(bool loaded);
  void warn_of_capitals();
  void warn(Place place, std::string message, std::string mend);

  const Surroundings& surroundings_;
  Reports& reports_;
  std::vector<const Facts*> facts_;
  absl::flat_hash_map<std::string, std::set<std::size_t>> written_;  // with the arities
  absl::flat_hash_set<std::string> loaded_;                          // at arities that only the files tell
  bool writes_any_ = false;
  bool loads_ = false;
  std::vector<Read> reads_;  // and removals
  std::vector<Capital> capitals_;
};

}  // namespace associon::query::language
