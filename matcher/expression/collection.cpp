#include "matcher/expression/collection.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/image.hpp"

namespace associon::matcher::expression {
namespace {

constexpr std::uint64_t kLargestBuiltRange = std::uint64_t{1} << 27;

std::uint64_t size_of(const Range& range) {
  return range.from < range.to ? static_cast<std::uint64_t>(Wide{range.to} - range.from) : 0;
}

// Such a set is better searched than listed.
bool is_vast(const Collection& set) {
  const auto* image = std::get_if<Image>(&set);
  return image != nullptr ? image->keys.empty() : std::holds_alternative<Range>(set);
}

}  // namespace

bool is_set(const Collection& collection) {
  const auto* value = std::get_if<Id>(&collection);
  return value == nullptr || storage::kind_of(*value) == Kind::Set;
}

bool has_members(const Collection& collection) {
  return is_set(collection) || storage::kind_of(std::get<Id>(collection)) == Kind::Tuple;
}

void make_distinct(List& list) {
  if (!std::ranges::is_sorted(list)) std::ranges::sort(list);
  list.erase(std::unique(list.begin(), list.end()), list.end());
}

void Collections::for_each(const Collection& collection, Visit visit) const {
  if (const auto* image = std::get_if<Image>(&collection)) {
    ImageSearch(*image, dictionary_, reader_, guard_).for_each(visit);
  } else if (const auto* range = std::get_if<Range>(&collection)) {
    for (std::int64_t n = range->from; n < range->to && visit(dictionary_.integer(n)); ++n) guard_.check();
  } else {
    const auto* list = std::get_if<List>(&collection);
    for (const Id member : list != nullptr ? Row(*list) : dictionary_.parts(std::get<Id>(collection))) {
      guard_.check();
      if (member != storage::kOm && !visit(member)) return;
    }
  }
}

bool Collections::contains(const Collection& collection, Id member) const {
  if (member == storage::kOm) return false;
  if (const auto* image = std::get_if<Image>(&collection)) {
    return ImageSearch(*image, dictionary_, reader_, guard_).contains(member);
  }
  if (const auto* range = std::get_if<Range>(&collection)) {
    const auto n = whole(load(dictionary_, member));
    return n && *n >= range->from && *n < range->to;
  }
  if (const auto* list = std::get_if<List>(&collection)) return std::ranges::binary_search(*list, member);
  constexpr std::size_t kFew = 64;  // comparing ids is far cheaper than comparing values
  const Row parts = dictionary_.parts(std::get<Id>(collection));
  if (parts.size() <= kFew || !is_set(collection)) return std::ranges::find(parts, member) != parts.end();
  return std::ranges::binary_search(parts, member, [&](Id a, Id b) { return dictionary_.compare(a, b) < 0; });
}

List Collections::members(const Collection& collection) const {
  if (const auto* range = std::get_if<Range>(&collection); range != nullptr && size_of(*range) > kLargestBuiltRange) {
    throw storage::Error(storage::Fault::Limit,
                         fmt::format("range({}, {}) is too large to be a value", range->from, range->to), range->place,
                         "go through it with `in`");
  }
  List list;
  for_each(collection, [&](Id member) {
    list.push_back(member);
    return true;
  });
  make_distinct(list);
  return list;
}

Id Collections::value(const Collection& anything) const {
  if (const auto* id = std::get_if<Id>(&anything)) return *id;
  if (const auto* list = std::get_if<List>(&anything)) return dictionary_.set(*list);
  return dictionary_.set(members(anything));
}

std::uint64_t Collections::size(const Collection& collection) const {
  if (const auto* id = std::get_if<Id>(&collection)) return dictionary_.parts(*id).size();
  if (const auto* list = std::get_if<List>(&collection)) return list->size();
  if (const auto* range = std::get_if<Range>(&collection)) return size_of(*range);
  const auto tails = ImageSearch(std::get<Image>(collection), dictionary_, reader_, guard_).count_tails();
  return tails ? *tails : members(collection).size();
}

Id Collections::only_member(const Collection& set) const {
  Id only = storage::kOm;
  for_each(set, [&](Id member) {
    only = only == storage::kOm || only == member ? member : storage::kOm;
    return only != storage::kOm;
  });
  return only;
}

void Collections::narrow(Collection& set, Key key, bool pairs) const {
  const auto* image = std::get_if<Image>(&set);
  if (image == nullptr || image->pairs != pairs) set = Image{value(set), pairs, {}};
  std::get<Image>(set).keys.push_back(std::move(key));
}

List Collections::combine(Op op, const Collection& a, const Collection& b) const {
  if (op == Op::Multiply && is_vast(a) && (!is_vast(b) || size(b) < size(a))) return combine(op, b, a);
  List first = members(a);
  if (op != Op::Add && (is_vast(b) || std::holds_alternative<Id>(b))) {
    std::erase_if(first, [&](Id member) { return contains(b, member) != (op == Op::Multiply); });
    return first;
  }
  const List second = members(b);
  List result;
  if (op == Op::Add) std::ranges::set_union(first, second, std::back_inserter(result));
  if (op == Op::Subtract) std::ranges::set_difference(first, second, std::back_inserter(result));
  if (op == Op::Multiply) std::ranges::set_intersection(first, second, std::back_inserter(result));
  return result;
}

}  // namespace associon::matcher::expression
