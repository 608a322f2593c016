#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "matcher/engine.hpp"
#include "matcher/inspect/associon.hpp"

// `.why`. Every rendering ends with a newline; one in JSON is a single line.
namespace associon::matcher {

// Step 0 is the associon asked about. Each associon has one step, and no step depends on itself.
struct Proof {
  struct Step {
    // A Superseded associon was derived from others that `least`, `greatest` or a subsumption has since removed.
    // Omitted stands for further premises of an aggregate.
    enum class Is : std::uint8_t { Stored, Derived, Absent, Condition, Superseded, Omitted };
    Is is = Is::Stored;
    std::string text;  // the associon, `non` term or condition, with the values of its unknowns
    std::string rule;  // of a derived one
    std::vector<std::uint32_t> premises;
  };
  std::vector<Step> steps;  // empty if the associon does not hold
};

Proof prove(Engine& engine, const Associon& goal);

std::string to_text(const Proof& proof);
std::string to_json(const Proof& proof);
std::string to_graphviz(const Proof& proof);
// In quotes, and escaped so that Graphviz shows it as it is.
std::string graphviz_label(std::string_view text);

}  // namespace associon::matcher
