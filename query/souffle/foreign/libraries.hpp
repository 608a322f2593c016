#pragma once

#include <string>

#include "associon/souffle_options.hpp"

namespace associon::query::souffle {

struct Export {
  void (*address)() = nullptr;
  unsigned word_size = 0;  // that its library was built for; 0 if the library does not say
  std::string fault;       // why there is no address
};

// Looks in each library of the options in turn, loading it first. A library stays loaded until the process ends.
Export find_export(const std::string& name, const SouffleOptions& options);

// Whether this process has loaded any, and so may have exit handlers and buffered output that are not its own.
bool has_loaded_library();

}  // namespace associon::query::souffle
