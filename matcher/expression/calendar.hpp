#pragma once

#include "matcher/form/function.hpp"

// Between dates as text and seconds since 1970. All is in UTC, unless a text has an offset.
namespace associon::matcher::expression {

Scalar to_seconds(Call& call);  // om if the text is no date
Scalar to_date(Call& call);

}  // namespace associon::matcher::expression
