#include "matcher/inspect/misses.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <set>

#include "matcher/inspect/rules.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace inspect {
namespace {

using Near = NearMisses::Slot::Is;

constexpr std::size_t kMostAlternatives = 16;  // into which the `or`s of one rule are multiplied out
constexpr std::size_t kBoxesOfAKind = 2;       // that miss the same slots
constexpr std::size_t kMostBoxes = 6;

std::vector<Parts> alternatives_of(const Parts& parts) {
  std::vector<Parts> alternatives{parts};
  for (std::size_t i = 0; i < alternatives.size();) {
    const Parts whole = alternatives[i];
    const auto either = std::ranges::find_if(whole, [&](const Part* part) {
      return !part->branches.empty() && alternatives.size() + part->branches.size() - 1 <= kMostAlternatives;
    });
    if (either == whole.end()) {
      ++i;
      continue;
    }
    auto at = alternatives.erase(alternatives.begin() + i);
    for (const Parts& branch : (*either)->branches) {
      at = alternatives.insert(at, flatten({{whole.begin(), either}, branch, {either + 1, whole.end()}})) + 1;
    }
  }
  return alternatives;
}

bool is_satisfied(const NearMisses::Slot& slot) {
  return slot.is == Near::Filled || slot.is == Near::Clear || slot.is == Near::Holds;
}

// Fewest slots not satisfied; then fewest of them without an associon, since a box that is only blocked tells more.
std::pair<std::ptrdiff_t, std::ptrdiff_t> distance(const NearMisses::Box& box) {
  return {std::ranges::count_if(box.slots, std::not_fn(is_satisfied)),
          std::ranges::count(box.slots, Near::Empty, &NearMisses::Slot::is)};
}

// The near boxes of one conjunction.
class Approach {
 public:
  Approach(LeftSide& left, const Parts& parts, const Bindings& given)
      : left_(left), slots_(left.slots(parts)), given_(given) {}

  // Adds to `left_out` the number of the boxes that are as near as those returned, and of the same kinds.
  std::vector<NearMisses::Box> nearest(std::uint64_t& left_out) {
    std::vector<NearMisses::Box> boxes;
    std::set<Parts> tried;
    std::map<std::ptrdiff_t, std::uint64_t> unshown;  // by the number of slots missed
    for (std::size_t last = std::max<std::size_t>(slots_.size(), 1); last-- > 0;) {
      const Parts kept = satisfiable_parts(last);
      if (!tried.insert(kept).second) continue;
      std::vector<Bindings> solutions = left_.solve(kept, given_, LeftSide::kCompared);
      for (std::size_t i = 0; i < solutions.size() && i < kBoxesOfAKind; ++i) boxes.push_back(box_at(solutions[i]));
      if (solutions.size() <= kBoxesOfAKind) continue;
      const std::uint64_t all = solutions.size() < LeftSide::kCompared ? 0 : left_.count(kept, given_);
      unshown[distance(boxes.back()).first] += std::max<std::uint64_t>(all, solutions.size()) - kBoxesOfAKind;
    }
    if (boxes.empty()) return boxes;
    const auto least = distance(*std::ranges::min_element(boxes, {}, distance)).first;
    std::erase_if(boxes, [&](const NearMisses::Box& box) { return distance(box).first > least; });
    left_out += unshown[least];
    return boxes;
  }

 private:
  // As many slots as can be satisfied together, taken as they come, with one held back to the end. If that one alone is
  // in the way, this finds all the others.
  Parts satisfiable_parts(std::size_t last) {
    std::vector<Parts> kept(slots_.size());
    const auto try_slot = [&](std::size_t i) {
      if (!kept[i].empty()) return false;
      kept[i] = slots_[i];
      if (!has_solution(flatten(kept), given_)) kept[i].clear();
      return !kept[i].empty();
    };
    for (bool grown = !slots_.empty(); grown;) {
      grown = false;
      for (std::size_t i = 0; i < slots_.size(); ++i) grown = (i != last && try_slot(i)) || grown;
      grown = grown || try_slot(last);
    }
    return flatten(kept);
  }

  bool has_solution(const Parts& parts, const Bindings& given) {
    return LeftSide::can_solve(parts, given) && !left_.solve(parts, given, 1).empty();
  }

  NearMisses::Box box_at(const Bindings& bindings) {
    NearMisses::Box box;
    for (const Unknown unknown : left_.scope().order) {
      if (bindings[unknown] == storage::kOm) continue;
      box.binding.emplace_back(left_.scope().unknowns[unknown].name, left_.value_text(bindings[unknown]));
    }
    for (const Parts& slot : slots_) box.slots.push_back(slot_at(slot, bindings));
    return box;
  }

  NearMisses::Slot slot_at(const Parts& slot, const Bindings& bindings) {
    const std::string text = left_.text(slot, bindings);
    if (!LeftSide::can_solve(slot, bindings)) return {Near::Unreached, text};
    const bool holds = has_solution(slot, bindings);
    if (std::ranges::any_of(slot, &Part::positive_term)) return {holds ? Near::Filled : Near::Empty, text};
    const Parts blockers = blockers_of(slot);
    if (blockers.empty()) return {holds ? Near::Holds : Near::Fails, text};
    if (holds) return {Near::Clear, text};
    const auto matches = left_.solve(blockers, bindings, LeftSide::kCompared);
    return matches.empty() ? NearMisses::Slot{Near::Fails, text}
                           : NearMisses::Slot{Near::Blocked, text, left_.text(blockers, matches[0])};
  }

  LeftSide& left_;
  std::vector<Parts> slots_;
  const Bindings& given_;
};

std::string why_a_full_box_fails(Engine& engine, const Derivation& rule, const Associon& goal) {
  if (rule.effect->best == Best::No) return "a box is full, but a choice or a subsumption kept another associon";
  const storage::Row key = storage::Row(goal.components).first(goal.components.size() - 1);
  std::string best;
  rule.left->reader().scan(goal.name, goal.components.size(), key, [&](storage::Row row) {
    best = storage::associon_text(engine.store().dictionary(), goal.name, row);
    return false;
  });
  return "a box is full, but " + best + " is better";
}

NearMisses::Rule misses_of(Engine& engine, const Derivation& rule, const Associon& goal) {
  NearMisses::Rule misses{rule.definition->name, one_line(rule.statement->text)};
  const auto given = rule.left->unify(rule.effect->term, goal);
  if (!given) {
    misses.remark = "its right side cannot match";
    return misses;
  }
  auto& boxes = misses.nearest;
  for (const Parts& parts : alternatives_of(rule.left->parts())) {
    std::ranges::move(Approach(*rule.left, parts, *given).nearest(misses.left_out), std::back_inserter(boxes));
  }
  std::ranges::stable_sort(boxes, {}, distance);
  misses.left_out += boxes.size() - std::min(boxes.size(), kMostBoxes);
  boxes.resize(std::min(boxes.size(), kMostBoxes));
  if (!boxes.empty() && distance(boxes[0]).first == 0) misses.remark = why_a_full_box_fails(engine, rule, goal);
  return misses;
}

}  // namespace
}  // namespace inspect

NearMisses find_misses(Engine& engine, const Associon& goal) {
  NearMisses misses{storage::associon_text(engine.store().dictionary(), goal.name, goal.components),
                    inspect::is_visible(engine, goal)};
  if (misses.holds) return misses;
  inspect::Rules rules(engine);
  for (const inspect::Derivation& rule : rules.deriving(goal))
    misses.rules.push_back(inspect::misses_of(engine, rule, goal));
  return misses;
}

}  // namespace associon::matcher
