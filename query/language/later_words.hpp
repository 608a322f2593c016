#pragma once

#include <string_view>

#include "query/language/check.hpp"

// `view`, `update`, the functions from `sin` on and those of the embedding program came later than the rest of the
// language, and take nothing from a text that was valid without them. Whether it was depends on the relations.
namespace associon::query::language {

// Where neither the database nor the script has a relation of its name, `date(…)` becomes a call. Where one has,
// `view (…) and … => …` becomes the statement that it was, if that is valid. `text` is the script's.
void settle_later_words(Script& script, std::string_view text, const Surroundings& surroundings, Reports& reports);

// The reverse, for a call that a relation made since then wins over. Tells whether the node is such a call.
bool yields_to_relations(const Node& node);
void make_application(Node& call);

}  // namespace associon::query::language
