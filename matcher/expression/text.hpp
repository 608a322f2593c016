#pragma once

#include "matcher/form/function.hpp"

// Functions of names, and of names and tuples as sequences. A name is a sequence of Unicode code points; a byte that is
// not UTF-8, which only a Soufflé program can bring in, counts as one.
namespace associon::matcher::expression {

std::size_t count_characters(std::string_view text);

Scalar component(Call& call);  // t(k)
Scalar slice(Call& call);      // t(i:n) and t(i:)
Scalar head(Call& call);
Scalar tail(Call& call);

Scalar lower(Call& call);
Scalar upper(Call& call);
Scalar trim(Call& call);
Scalar split(Call& call);
Scalar replace(Call& call);
Scalar contains(Call& call);
Scalar starts_with(Call& call);
Scalar ends_with(Call& call);
Scalar matches(Call& call);
Scalar to_text(Call& call);
Scalar to_number(Call& call);

}  // namespace associon::matcher::expression
