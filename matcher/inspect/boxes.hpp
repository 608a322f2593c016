#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "matcher/engine.hpp"

// `.boxes`. Every rendering ends with a newline; one in JSON is a single line.
namespace associon::matcher {

// The binding space of a left side, as it is now. A large one is cut to a corner of it.
struct BindingSpace {
  struct Axis {
    std::string unknown;
    std::vector<std::string> values;  // those shown, in order
    std::uint64_t size = 0;           // all that some slot gives it
  };
  struct Slot {
    enum class Is : std::uint8_t { Term, Absence, Condition };
    Is is = Is::Term;
    std::string text;
  };
  struct Content {
    bool satisfied = false;
    std::uint64_t count = 0;             // of the associons routed here
    std::vector<std::string> associons;  // the first few
    std::vector<std::string> labels;     // what tells each of those apart: its values that are not on an axis
  };
  struct Box {
    std::vector<std::uint32_t> at;  // an index into each axis
    std::vector<Content> slots;
    bool full = false;
  };

  std::string text;
  std::vector<Axis> axes;
  std::vector<Slot> slots;
  std::vector<Box> boxes;  // every combination of the values shown; the last axis varies fastest
  std::uint64_t full = 0;  // in the whole space
};

// For a Statement, or each one of a Definition, as well as for a query.
BindingSpace lay_out_boxes(Engine& engine, const Query& query);

std::string to_text(const BindingSpace& space);
std::string to_json(const BindingSpace& space);

}  // namespace associon::matcher
