#include "matcher/expression/image.hpp"

#include <algorithm>
#include <array>

namespace associon::matcher::expression {

using storage::Kind;
using storage::kind_of;

ImageSearch::ImageSearch(const Image& image, storage::Dictionary& dictionary, Reader& reader,
                         const storage::Guard& guard)
    : image_(image), dictionary_(dictionary), reader_(reader), guard_(guard) {
  if (!on_relation()) return;
  reader_.sizes(image_.map, [&](std::uint32_t arity, std::uint64_t size) { lengths_.push_back({arity, size}); });
}

void ImageSearch::for_each(Collections::Visit visit) {
  search(std::nullopt, [&](Row tail) { return visit(member_of(tail)); });
}

bool ImageSearch::contains(Id member) {
  return !search(member, [&](Row tail) {
    Ids wanted;
    return !append_tail(member, tail.size(), wanted) || !std::ranges::equal(wanted, tail);
  });
}

std::optional<std::uint64_t> ImageSearch::count_tails() {
  if (!on_relation()) return std::nullopt;
  std::uint64_t count = 0;
  if (image_.keys.empty()) {
    for (const Length& length : lengths_) {
      // Such a row may be another spelling of a longer one, or of the empty one.
      const bool may_repeat = lengths_.size() > 1 && (length.arity == 1 || (image_.pairs && length.arity > 1));
      if (may_repeat && ends_in_tuple(length.arity)) return std::nullopt;
      count += length.size;
    }
    return count;
  }
  const bool spread = std::ranges::any_of(image_.keys, [](const Key& key) { return key.size() > 1; });
  if (spread || lengths_.size() != 1 || lengths_[0].arity <= image_.keys.size()) return std::nullopt;
  search(std::nullopt, [&](Row /*tail*/) { return ++count != 0; });
  return count;
}

bool ImageSearch::search(std::optional<Id> wanted, VisitTail visit) {
  if (std::ranges::any_of(image_.keys, &Key::empty)) return true;
  if (!on_relation()) return search_set(visit);
  return std::ranges::all_of(lengths_, [&](const Length& length) { return search_rows(length.arity, wanted, visit); });
}

// The members of a set are in the order of the language, so the tuples that begin with one value lie together.
bool ImageSearch::search_set(VisitTail visit) {
  const Row members = dictionary_.parts(image_.map);
  for (const Id key : image_.keys[0]) {
    const auto side = [&](Id member) {
      if (kind_of(member) != Kind::Tuple) return kind_of(member) < Kind::Tuple ? -1 : 1;
      const Row parts = dictionary_.parts(member);
      return parts.empty() ? -1 : dictionary_.compare(parts[0], key);
    };
    const auto end = std::ranges::upper_bound(members, 0, {}, side);
    for (auto member = std::ranges::lower_bound(members, 0, {}, side); member != end; ++member) {
      if (!offer({&*member, 1}, visit)) return false;
    }
  }
  return true;
}

// The prefix takes in the keys up to the second that has several values, whose combinations could far outnumber the
// rows. It leaves out the last component, which can only match by being a tuple.
bool ImageSearch::search_rows(std::uint32_t arity, std::optional<Id> wanted, VisitTail visit) {
  const auto& keys = image_.keys;
  if (arity == 0 && !keys.empty()) return true;
  Ids prefix;
  std::optional<std::size_t> spread;
  while (prefix.size() < keys.size() && prefix.size() + 1 < arity) {
    const Key& key = keys[prefix.size()];
    if (key.size() > 1 && spread) break;
    if (key.size() > 1) spread = prefix.size();
    prefix.push_back(key[0]);
  }
  if (wanted && prefix.size() == keys.size() && !append_tail(*wanted, arity - prefix.size(), prefix)) return true;
  if (std::ranges::find(prefix, storage::kOm) != prefix.end()) return true;

  bool going = true;
  const auto scan = [&] {
    reader_.scan(image_.map, arity, prefix, [&](Row row) { return going = offer(row, visit); });
    return going;
  };
  if (!spread) return scan();
  return std::ranges::all_of(keys[*spread], [&](Id value) {
    prefix[*spread] = value;
    return scan();
  });
}

bool ImageSearch::offer(Row row, VisitTail visit) const {
  guard_.check();
  for (const Key& key : image_.keys) {
    if (row.size() == 1) {
      if (kind_of(row[0]) != Kind::Tuple) return true;
      row = dictionary_.parts(row[0]);
      if (row.size() < 2 || (image_.pairs && row.size() > 2)) return true;
    }
    if (!std::ranges::binary_search(key, row[0])) return true;
    row = row.subspan(1);
  }
  return visit(row);
}

bool ImageSearch::ends_in_tuple(std::uint32_t arity) {
  return !search_rows(arity, std::nullopt, [](Row row) { return kind_of(row.back()) != Kind::Tuple; });
}

Id ImageSearch::member_of(Row tail) const {
  if (tail.size() == 1) return tail[0];
  if (!image_.pairs || tail.empty()) return dictionary_.tuple(tail);
  Id nested = tail.back();
  for (std::size_t i = tail.size() - 1; i-- > 0;) nested = dictionary_.tuple(std::array{tail[i], nested});
  return nested;
}

// The inverse of member_of; false if no tail of this length stands for the member.
bool ImageSearch::append_tail(Id member, std::size_t length, Ids& out) const {
  for (; length != 1; --length) {
    if (kind_of(member) != Kind::Tuple) return false;
    const Row parts = dictionary_.parts(member);
    if (!image_.pairs || length == 0) {
      out.insert(out.end(), parts.begin(), parts.end());
      return parts.size() == length;
    }
    if (parts.size() != 2) return false;
    out.push_back(parts[0]);
    member = parts[1];
  }
  out.push_back(member);
  return true;
}

}  // namespace associon::matcher::expression
