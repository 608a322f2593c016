#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "matcher/engine.hpp"
#include "matcher/inspect/associon.hpp"

// `.whynot`. Every rendering ends with a newline; one in JSON is a single line.
namespace associon::matcher {

// Why an associon is not derived.
struct NearMisses {
  struct Slot {
    // A term is Filled or Empty, a `non` Clear or Blocked, a condition Holds or Fails. Any of them is Unreached if it
    // needs a value that only a slot which is not satisfied could give.
    enum class Is : std::uint8_t { Filled, Empty, Clear, Blocked, Holds, Fails, Unreached };
    Is is = Is::Filled;
    std::string text;     // with the values of the unknowns that have one
    std::string blocker;  // an associon that a Blocked term matches
  };
  struct Box {
    std::vector<std::pair<std::string, std::string>> binding;  // unknown, value
    std::vector<Slot> slots;
  };
  struct Rule {
    std::string name;
    std::string text;
    std::vector<Box> nearest;    // a few of the boxes with the fewest slots that are not satisfied
    std::uint64_t left_out = 0;  // further boxes that miss as few slots as one of those
    std::string remark;          // what the boxes do not show, such as a right side that cannot match
  };

  std::string goal;
  bool holds = false;       // then there is nothing more
  std::vector<Rule> rules;  // those that derive the goal's relation
};

NearMisses find_misses(Engine& engine, const Associon& goal);

std::string to_text(const NearMisses& misses);
std::string to_json(const NearMisses& misses);

}  // namespace associon::matcher
