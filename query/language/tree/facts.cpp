#include "query/language/tree/facts.hpp"

#include <optional>
#include <utility>
#include <vector>

#include "query/language/scan/packed.hpp"

namespace associon::query::language {
namespace {

using Tag = PackedEntry::Tag;

}  // namespace

void for_each_fact(const Facts& facts, storage::Dictionary& dictionary,
                   absl::FunctionRef<void(storage::Id, storage::Row, storage::Place)> visit) {
  std::optional<std::string_view> relation;
  storage::Id name = 0;
  std::vector<storage::Id> components;
  for (std::string_view packed = facts.packed; !packed.empty();) {
    const PackedEntry entry = take_entry(packed);
    if (entry.tag == Tag::Fact) {
      visit(name, components, {facts.place.source, entry.begin, entry.end});
      components.clear();
    } else if (entry.tag != Tag::Relation) {
      push_entry(entry, dictionary, components);
    } else if (relation != entry.name) {
      relation = entry.name;
      name = dictionary.name(entry.name);
    }
  }
}

void for_each_relation(const Facts& facts,
                       absl::FunctionRef<void(std::string_view, std::size_t, storage::Place)> visit) {
  using Relation = std::pair<std::string_view, std::size_t>;
  Relation relation;
  std::optional<Relation> last;
  for (std::string_view packed = facts.packed; !packed.empty();) {
    const PackedEntry entry = take_entry(packed);
    if (entry.tag == Tag::Relation) {
      relation = {entry.name, 0};
    } else if (entry.tag != Tag::Fact) {
      relation.second += 1 - (entry.tag == Tag::Tuple || entry.tag == Tag::Set ? entry.number : 0);
    } else if (std::exchange(last, relation) != relation) {
      visit(relation.first, relation.second, {facts.place.source, entry.begin, entry.end});
    }
  }
}

void for_each_name(const Facts& facts, absl::FunctionRef<void(std::string_view)> visit) {
  for (std::string_view packed = facts.packed; !packed.empty();) {
    if (const PackedEntry entry = take_entry(packed); entry.tag == Tag::Name) visit(entry.name);
  }
}

}  // namespace associon::query::language
