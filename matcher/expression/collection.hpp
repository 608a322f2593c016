#pragma once

#include <absl/container/inlined_vector.h>

#include <cstdint>
#include <variant>
#include <vector>

#include "matcher/expression/evaluator.hpp"

// Sets that are described and not built, so that they can be searched, counted and gone through without entering the
// dictionary, which never forgets.
namespace associon::matcher::expression {

using storage::Row;

// The values that one argument of an image stands for, in ascending order of id: one, or the members of `[s]`.
using Key = absl::InlinedVector<Id, 2>;

struct Range {
  std::int64_t from = 0;
  std::int64_t to = 0;
  Place place;
};

// What remains of a map after some keys. With none, it is a whole relation.
struct Image {
  Id map = 0;  // a set, or the name of a relation
  bool pairs = false;
  absl::InlinedVector<Key, 2> keys;
};

using List = std::vector<Id>;  // distinct, in ascending order of id

// An Id is any value at all.
using Collection = std::variant<Id, List, Range, Image>;

bool is_set(const Collection& collection);
bool has_members(const Collection& collection);  // a set or a tuple
void make_distinct(List& list);

// Unless they say otherwise, these take a set or a tuple. The oms in a tuple are not members.
class Collections {
 public:
  using Visit = absl::FunctionRef<bool(Id)>;

  Collections(storage::Dictionary& dictionary, Reader& reader, const storage::Guard& guard)
      : dictionary_(dictionary), reader_(reader), guard_(guard) {}

  // A member may come twice.
  void for_each(const Collection& collection, Visit visit) const;
  bool contains(const Collection& collection, Id member) const;
  List members(const Collection& collection) const;
  std::uint64_t size(const Collection& collection) const;  // a tuple's oms count
  Id value(const Collection& anything) const;

  Id only_member(const Collection& set) const;  // else om
  // The image of a set under one more key.
  void narrow(Collection& set, Key key, bool pairs) const;
  // Union, difference or intersection, for Add, Subtract or Multiply.
  List combine(Op op, const Collection& a, const Collection& b) const;

 private:
  storage::Dictionary& dictionary_;
  Reader& reader_;
  const storage::Guard& guard_;
};

}  // namespace associon::matcher::expression
