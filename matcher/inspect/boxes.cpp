#include "matcher/inspect/boxes.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "matcher/form/unknowns.hpp"
#include "matcher/inspect/rules.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace inspect {
namespace {

using Is = BindingSpace::Slot::Is;

constexpr std::size_t kShownInSlot = 3;

std::size_t values_shown(std::size_t axes) {
  constexpr std::array<std::size_t, 7> kByAxes{1, 24, 8, 3, 2, 2, 2};
  return axes < kByAxes.size() ? kByAxes[axes] : 1;
}

bool mentions(const Parts& slot, Unknown unknown) {
  return std::ranges::any_of(slot, [&](const Part* part) { return part->unknowns.has(unknown); });
}

class Survey {
 public:
  Survey(Engine& engine, const Query& query)
      : engine_(engine), left_(engine, query), slots_(left_.slots(left_.parts())) {
    std::erase_if(slots_, [&](const Parts& slot) { return serves_right_side(slot); });
    for (const Unknown unknown : query.order) {
      const auto uses = std::ranges::count_if(slots_, [&](const Parts& slot) { return mentions(slot, unknown); });
      if (uses > 1) axes_.push_back(unknown);
    }
  }

  BindingSpace draw() {
    BindingSpace space;
    space.text = one_line(left_.scope().text);
    for (const Parts& slot : slots_) space.slots.push_back({kind_of(slot), left_.text(slot, left_.unbound())});
    const Answer full = project(flatten(slots_), axes_);
    space.full = full.count;
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) space.axes.push_back(lay_out_axis(axis, full));
    if (std::ranges::any_of(shown_, &std::vector<Id>::empty)) return space;
    std::vector<std::uint32_t> at(axes_.size());
    do {
      space.boxes.push_back(box_at(at));
    } while (advance(at));
    return space;
  }

 private:
  // It computes a component there, and matches nothing.
  bool serves_right_side(const Parts& slot) const {
    return std::ranges::all_of(slot, [&](const Part* part) {
      const auto* bind = std::get_if<Bind>(&part->literal);
      return bind != nullptr && left_.scope().unknowns[bind->unknown].name.empty();
    });
  }

  static Is kind_of(const Parts& slot) {
    if (std::ranges::any_of(slot, &Part::positive_term)) return Is::Term;
    return blockers_of(slot).empty() ? Is::Condition : Is::Absence;
  }

  Answer project(const Parts& parts, const std::vector<Unknown>& columns) {
    Query query = left_.scope();
    query.left.literals = literals_of(parts);
    for (UnknownInfo& unknown : query.unknowns) unknown.chosen = false;
    query.order = columns;
    Answer answer = engine_.ask(query);
    answer.load();
    return answer;
  }

  // Those that some term gives it. An unknown that is only computed has those of the full boxes.
  std::vector<Id> values_of(Unknown unknown, std::vector<Id> values) {
    for (const Parts& slot : slots_) {
      Parts matching = slot;
      std::erase_if(matching, [](const Part* part) { return expression_of(part->literal) != nullptr; });
      if (kind_of(slot) != Is::Term || !mentions(matching, unknown) || !LeftSide::can_solve(matching, left_.unbound()))
        continue;
      const Answer given = project(matching, {unknown});
      values.insert(values.end(), given.rows.begin(), given.rows.end());
    }
    storage::sort_rows(engine_.store().dictionary(), 1, values);
    values.erase(std::unique(values.begin(), values.end()), values.end());
    return values;
  }

  // The corner shown has the first full boxes in it.
  BindingSpace::Axis lay_out_axis(std::size_t axis, const Answer& full) {
    std::vector<Id> column(full.count);
    for (std::size_t row = 0; row < full.count; ++row) column[row] = full.rows[row * full.width + axis];
    const std::vector<Id> values = values_of(axes_[axis], column);
    const std::size_t most = std::min(values_shown(axes_.size()), values.size());
    std::vector<Id>& shown = shown_.emplace_back();
    for (const storage::Row source : {storage::Row(column), storage::Row(values)}) {
      for (std::size_t i = 0; i < source.size() && shown.size() < most; ++i) {
        if (std::ranges::find(shown, source[i]) == shown.end()) shown.push_back(source[i]);
      }
    }
    storage::sort_rows(engine_.store().dictionary(), 1, shown);
    BindingSpace::Axis result{left_.scope().unknowns[axes_[axis]].name, {}, values.size()};
    for (const Id value : shown) result.values.push_back(left_.value_text(value));
    return result;
  }

  bool advance(std::vector<std::uint32_t>& at) const {
    for (std::size_t axis = at.size(); axis-- > 0;) {
      if (++at[axis] < shown_[axis].size()) return true;
      at[axis] = 0;
    }
    return false;
  }

  BindingSpace::Box box_at(const std::vector<std::uint32_t>& at) {
    Bindings bindings = left_.unbound();
    for (std::size_t axis = 0; axis < at.size(); ++axis) bindings[axes_[axis]] = shown_[axis][at[axis]];
    BindingSpace::Box box{at};
    for (const Parts& slot : slots_) box.slots.push_back(content_at(slot, bindings));
    box.full = std::ranges::all_of(box.slots, &BindingSpace::Content::satisfied);
    return box;
  }

  BindingSpace::Content content_at(const Parts& slot, const Bindings& bindings) {
    BindingSpace::Content content{!left_.solve(slot, bindings, 1).empty()};
    if (kind_of(slot) == Is::Condition) return content;
    const Parts matching = kind_of(slot) == Is::Term ? slot : blockers_of(slot);
    const std::vector<Bindings> matches = left_.solve(matching, bindings, LeftSide::kCompared);
    content.count = matches.size() < LeftSide::kCompared ? matches.size() : left_.count(matching, bindings);
    for (std::size_t i = 0; i < matches.size() && i < kShownInSlot; ++i) {
      content.associons.push_back(left_.text(matching, matches[i]));
      content.labels.push_back(label(matching, bindings, matches[i]));
    }
    return content;
  }

  std::string label(const Parts& slot, const Bindings& box, const Bindings& match) const {
    std::vector<std::string> values;
    const auto add = [&](Operand operand) {
      if (operand.is_unknown() && box[operand.value] == storage::kOm)
        values.push_back(left_.value_text(match[operand.value]));
    };
    for (const Part* part : slot) {
      const Term* term = part->positive_term();
      if (term == nullptr) continue;
      add(term->name);
      std::ranges::for_each(term->components, add);
    }
    if (values.empty()) return "*";
    return values.size() == 1 ? values[0] : fmt::format("<{}>", fmt::join(values, ", "));
  }

  Engine& engine_;
  LeftSide left_;
  std::vector<Parts> slots_;
  std::vector<Unknown> axes_;  // the unknowns that join slots
  std::vector<std::vector<Id>> shown_;
};

}  // namespace
}  // namespace inspect

BindingSpace lay_out_boxes(Engine& engine, const Query& query) { return inspect::Survey(engine, query).draw(); }

}  // namespace associon::matcher
