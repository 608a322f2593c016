#pragma once

#include <string_view>

namespace associon::matcher {

// The relations that lowering makes for itself are in no listing, and an unknown in first place passes them by.
// Databases hold these names. Any other name, such as "@type", is the user's.
inline bool is_hidden(std::string_view name) {
  return name.starts_with('@') && (name == "@nothing" || name.ends_with(".parts") || name.ends_with(".links") ||
                                   name.ends_with(".classes") || name.ends_with(".ranks") || name.ends_with(".clock"));
}

}  // namespace associon::matcher
