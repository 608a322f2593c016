#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "matcher/engine.hpp"
#include "matcher/form/hidden.hpp"
#include "storage/files/write.hpp"

// Relations as users name them: one name, at any number of lengths.
namespace associon::query {

using matcher::is_hidden;

// A name as it would be typed.
std::string name_text(std::string_view name);
// A name without quotes, and any other value as it would be typed.
std::string label_of(const storage::Dictionary& dictionary, storage::Id value);

// Those with a stored associon or a rule, sorted by name and length, the hidden ones too.
std::vector<storage::RelationKey> sorted_relations(matcher::Engine& engine);
// Sorted and distinct, without the hidden ones.
std::vector<std::string> relation_names(matcher::Engine& engine);
// What reads of this name see, up to date and shortest first. Some may be empty.
std::vector<storage::Relation*> relations_named(matcher::Engine& engine, std::string_view name);
std::vector<storage::Id> sorted_rows(storage::Relation& relation, storage::Store& store);
// The same rows, which need not fit in memory.
void write_sorted(storage::Relation& relation, storage::Store& store, storage::FactWriter& writer);

}  // namespace associon::query
