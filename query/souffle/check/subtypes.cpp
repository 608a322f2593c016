#include "query/souffle/check/subtypes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace associon::query::souffle {
namespace {

// The values that a variable may have, and the type that last narrowed them.
struct Range {
  Extent extent;
  const Type* source = nullptr;
};

// A built-in aggregate has the type of its target.
const Node& subject_of(const Node& value) {
  const bool has_target = value.is == Is::Aggregate && !is_users(value) && !value.parts[kTarget].parts.empty();
  return has_target ? subject_of(value.parts[kTarget].parts[0]) : value;
}

class Ranges {
 public:
  explicit Ranges(const Schema& schema) : schema_(&schema) {}

  void narrow_by_body(const Node& body) {
    do {
      changed_ = false;
      for (const Node& literal : body.parts) narrow_by(literal);
    } while (changed_);
    for (const Node& literal : body.parts) {
      if (literal.is == Is::Or && !literal.parts.empty()) narrow_by_either(literal);
    }
  }

  // For the records, branches and aggregates in a value.
  void narrow_inside(const Node& value) {
    if (value.is == Is::Record && value.type != nullptr) narrow_fields(value, value.type->fields);
    if (value.is == Is::Branch) narrow_fields(value, schema_->types.branch(value).fields);
    for (const Node& part : value.parts) value.is == Is::And ? narrow_by(part) : narrow_inside(part);
  }

  void check_head(const Node& head) const {
    const std::vector<Field>& columns = schema_->relation(head).columns;
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const Range range = range_of(head.parts[i]);
      const Type& type = *columns[i].type;
      if (std::ranges::includes(type.extent, range.extent)) continue;
      refuse(head.parts[i].place,
             fmt::format("this has type `{}`, but attribute `{}` of `{}` has type `{}`", range.source->name,
                         columns[i].name, head.text, type.name),
             fmt::format("convert it with as(…, {})", type.name));
    }
  }

 private:
  // Empty if it fits every subtype.
  Range range_of(const Node& value) const {
    const Node& subject = subject_of(value);
    if (subject.is == Is::Cast) {
      const Type& type = schema_->types.named(subject.parts[1]);
      return {type.extent, &type};
    }
    const auto found = subject.is == Is::Variable ? ranges_.find(subject.text) : ranges_.end();
    return found == ranges_.end() ? Range{} : found->second;
  }

  void narrow(const Node& value, const Extent& extent, const Type* source) {
    const Node& subject = subject_of(value);
    if (subject.is != Is::Variable || extent.empty()) return;
    Range& range = ranges_[subject.text];
    if (!range.extent.empty() && std::ranges::includes(extent, range.extent)) return;
    Extent common = range.extent.empty() ? extent : Extent{};
    std::ranges::set_intersection(range.extent, extent, std::back_inserter(common));
    if (common.empty()) {
      refuse(subject.place,
             fmt::format("`{}` has type `{}`, but `{}` is needed here", written_name(subject), range.source->name,
                         source->name),
             "the two have no value in common; convert it with as(…)");
    }
    range = {std::move(common), source};
    changed_ = true;
  }

  void narrow_fields(const Node& holder, const std::vector<Field>& fields) {
    for (std::size_t i = 0; i < fields.size(); ++i) narrow(holder.parts[i], fields[i].type->extent, fields[i].type);
  }

  void narrow_by(const Node& literal) {
    if (literal.is == Is::Or) return;
    if (literal.is == Is::Atom) narrow_fields(literal, schema_->relation(literal).columns);
    if (literal.is == Is::Compare && literal.text.find_first_of("<=>") != std::string::npos) {
      for (const std::size_t side : {0, 1}) {
        const Range other = range_of(literal.parts[1 - side]);
        narrow(literal.parts[side], other.extent, other.source);
      }
    }
    narrow_inside(literal);
  }

  void narrow_by_either(const Node& either) {
    absl::flat_hash_map<std::string, Range> joined;
    for (const Node& branch : either.parts) {
      Ranges inner = *this;
      inner.narrow_by_body(branch);
      for (const auto& [name, range] : inner.ranges_) {
        Extent both;
        std::ranges::set_union(joined[name].extent, range.extent, std::back_inserter(both));
        joined[name] = {std::move(both), range.source};
      }
    }
    ranges_ = std::move(joined);
  }

  const Schema* schema_;
  absl::flat_hash_map<std::string, Range> ranges_;
  bool changed_ = false;
};

}  // namespace

void check_subtypes(const Node& rule, const Schema& schema) {
  Ranges ranges(schema);
  ranges.narrow_inside(rule.parts[kHeads]);
  ranges.narrow_by_body(rule.parts[kBody]);
  if (schema.legacy) return;
  for (const Node& head : rule.parts[kHeads].parts) ranges.check_head(head);
}

}  // namespace associon::query::souffle
