#pragma once

#include <absl/container/inlined_vector.h>

#include <optional>

#include "matcher/expression/collection.hpp"

namespace associon::matcher::expression {

// One search of an image. It works on *tails*: what a row or tuple has left after the keys. A tail of one component
// stands for that component, and a longer one for a tuple, or under `pairs` for nested pairs.
class ImageSearch {
 public:
  ImageSearch(const Image& image, storage::Dictionary& dictionary, Reader& reader, const storage::Guard& guard);

  void for_each(Collections::Visit visit);
  bool contains(Id member);
  // None if two tails might stand for one member.
  std::optional<std::uint64_t> count_tails();

 private:
  using Ids = absl::InlinedVector<Id, 8>;
  using VisitTail = absl::FunctionRef<bool(Row)>;
  struct Length {
    std::uint32_t arity;
    std::uint64_t size;
  };

  bool on_relation() const { return storage::kind_of(image_.map) == storage::Kind::Name; }
  // These return false if `visit` did. With `wanted`, they may leave out the tails that stand for something else.
  bool search(std::optional<Id> wanted, VisitTail visit);
  bool search_set(VisitTail visit);
  bool search_rows(std::uint32_t arity, std::optional<Id> wanted, VisitTail visit);
  bool offer(Row row, VisitTail visit) const;
  bool ends_in_tuple(std::uint32_t arity);

  Id member_of(Row tail) const;
  bool append_tail(Id member, std::size_t length, Ids& out) const;

  const Image& image_;
  storage::Dictionary& dictionary_;
  Reader& reader_;
  const storage::Guard& guard_;
  absl::InlinedVector<Length, 2> lengths_;  // of a relation
};

}  // namespace associon::matcher::expression
