#include "query/language/facts.hpp"

#include <optional>
#include <vector>

#include "query/language/scan/packed.hpp"

namespace associon::query::language {
namespace {

using Tag = PackedEntry::Tag;

void for_each_text(const Facts& facts, Tag tag, absl::FunctionRef<void(std::string_view)> visit) {
  std::optional<std::string_view> last;
  for (std::string_view packed = facts.packed; !packed.empty();) {
    const PackedEntry entry = take_entry(packed);
    if (entry.tag != tag || last == entry.name) continue;
    last = entry.name;
    visit(entry.name);
  }
}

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

void for_each_relation(const Facts& facts, absl::FunctionRef<void(std::string_view)> visit) {
  for_each_text(facts, Tag::Relation, visit);
}

void for_each_name(const Facts& facts, absl::FunctionRef<void(std::string_view)> visit) {
  for_each_text(facts, Tag::Name, visit);
}

}  // namespace associon::query::language
