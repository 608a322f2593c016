#pragma once

#include <absl/container/inlined_vector.h>
#include <absl/functional/function_ref.h>

#include <cstdint>
#include <span>
#include <vector>

namespace associon::matcher {

// Finds the full boxes of a dense space among those that have given places on some axes.
//
// It numbers the boxes so that those are consecutive, 64 to a word. Each slot or condition has a plane with a bit for
// each box, in which words that differ only on axes that it does not use are kept once. So a change to a slot writes
// one word, and a walk that finds a word empty skips all that share it.
class SubspaceWalk {
 public:
  // In the order of their bits in a box's number.
  enum class Role : std::uint8_t { Hidden, Emitted, Given };
  struct Axis {
    unsigned bits = 0;  // it has room for 2^bits values
    Role role = Role::Hidden;
  };
  struct Term {
    std::span<const std::uint32_t> axes;
    bool open = false;     // whether it lets a box be full until it is told otherwise
    bool ignored = false;  // whether it always does
  };
  using Places = std::span<const std::uint32_t>;  // by axis
  using Box = std::uint32_t;

  SubspaceWalk(std::span<const Axis> axes, std::span<const Term> terms);

  // For all boxes with these places on the term's axes.
  void set(std::size_t term, Places places, bool open);
  // Visits one full box for each combination on the emitted axes. `lengths` are the axes' numbers of values.
  void for_each_full(Places given, Places lengths, absl::FunctionRef<void(Box)> visit) const;
  std::uint32_t place_in(Box box, std::uint32_t axis) const { return fields_[axis].of(box); }

 private:
  // The bits that an axis has in a box's number.
  struct Field {
    std::uint32_t axis = 0;
    unsigned shift = 0;
    unsigned bits = 0;

    Box mask() const { return ((Box{1} << bits) - 1) << shift; }
    std::uint32_t of(Box box) const { return (box & mask()) >> shift; }
    Field above_word() const;
  };
  struct Plane {
    absl::InlinedVector<Field, 2> own;
    absl::InlinedVector<Field, 2> index;  // their parts above a word, highest first
    std::uint64_t pattern = 0;            // the boxes of a word that are at place 0 on all of its axes
    std::vector<std::uint64_t> words;

    std::size_t word_of(Box box) const;
  };
  // A loop over the part of an axis that lies above a word.
  struct Level {
    Field field;
    bool hidden = false;
    std::vector<std::size_t> planes;  // whose word it is the last to decide
  };

  bool descend(std::size_t depth, Box box, std::uint64_t word, Places lengths,
               absl::FunctionRef<void(Box)> visit) const;

  std::vector<Field> fields_;  // by axis
  std::vector<Field> given_;
  unsigned hidden_bits_ = 0;
  std::uint64_t pattern_ = 0;              // as a plane's, for the given axes
  std::vector<Plane> planes_;              // by term
  std::vector<std::size_t> first_planes_;  // that no loop bears on
  std::vector<Level> levels_;
};

}  // namespace associon::matcher
