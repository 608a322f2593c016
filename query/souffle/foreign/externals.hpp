#pragma once

#include <map>
#include <string>

#include "associon/souffle_options.hpp"
#include "query/functions/registry.hpp"

namespace associon::query::souffle {

// Where a program's functors are looked for, in this order. What is pointed to must outlive the program.
struct Externals {
  FunctionRegistry* functions = nullptr;
  const SouffleOptions* options = nullptr;
  const std::map<std::string, void (*)()>* linked = nullptr;  // of a host, which then has no libraries
};

}  // namespace associon::query::souffle
