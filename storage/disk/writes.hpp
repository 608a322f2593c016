#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace associon::storage::disk {

// A tree is a numbered range of keys: a relation in one order, or a part of the dictionary. Numbers start at 1 and are
// never used twice, so the keys of a tree that the catalogue has dropped are garbage for good.
using TreeId = std::uint64_t;

// What all keys of a tree begin with. Trees sort by number, after the keys of the catalogue.
std::string tree_prefix(TreeId tree);
// 0 for a key of the catalogue.
TreeId tree_of(std::string_view key);

// Ascending keys of one tree, or of the catalogue, with their new values.
class Segment {
 public:
  using Value = std::optional<std::string_view>;  // none: the key is removed

  std::size_t bytes() const { return bytes_.size(); }
  std::string_view first_key() const;
  void for_each(absl::FunctionRef<void(std::string_view key, Value value)> visit) const;

 private:
  friend class Writes;
  std::string bytes_;
};

// What a commit writes. The key ranges of its segments do not overlap.
class Writes {
 public:
  // The keys given to one object ascend, and all are given before anything is appended to it.
  void put(std::string_view key, Segment::Value value);
  void append(Writes&& other);

  std::size_t bytes() const { return bytes_; }
  std::vector<const Segment*> sorted() const;

 private:
  std::vector<Segment> segments_;
  std::size_t bytes_ = 0;
};

// Splits `count` items, which stand for `weight` rows, into slices worth a worker's while, and gathers their writes.
Writes write_in_slices(std::size_t count, std::uint64_t weight,
                       absl::FunctionRef<void(std::size_t begin, std::size_t end, Writes& out)> write);

}  // namespace associon::storage::disk
