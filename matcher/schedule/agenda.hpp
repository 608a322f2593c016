#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "matcher/boxes/search.hpp"
#include "matcher/delta/router.hpp"
#include "matcher/schedule/choice.hpp"

namespace associon::matcher {

// The full boxes of a clause with a y, kept in order, so that a round costs what changed and not what exists. Routing
// adds the boxes that have filled; one that has emptied is dropped when a choice comes upon it.
//
// Groups of terms that share no unknown keep separate boxes and are never multiplied (the null kernel). What spans
// groups, such as a `non` term, is checked for the combinations that a choice looks at. If that turns down too many,
// the groups are merged.
class Agenda {
 public:
  // `columns` begins with the query's order.
  Agenda(Context& context, Inboxes& inboxes, Clause clause, std::vector<Unknown> columns);
  ~Agenda();

  // Routes the delivered changes and appends the round's solutions. False if there are none.
  bool choose(std::uint64_t round, std::vector<Id>& rows);

 private:
  struct Group;
  struct Level {
    Group* group;
    bool chosen;
  };

  void make_groups(bool merged);
  void fill();
  bool is_full(Group& group);
  bool has_full_box(Group& group);
  bool visit(std::size_t level, std::uint64_t state, std::vector<Id>& rows);
  bool visit_values(std::size_t level, std::uint64_t state, std::vector<Id>& rows);

  Context& context_;
  Inboxes& inboxes_;
  Clause clause_;
  std::vector<Unknown> columns_;
  Choice choice_;
  Search whole_;
  std::optional<Search> switches_;
  std::vector<std::unique_ptr<Group>> groups_;
  std::vector<Level> levels_;  // one for each unknown of the order
  std::vector<Id> bindings_;
  bool merged_ = false;
  bool filled_ = false;
  double turned_down_ = 0;
};

}  // namespace associon::matcher
