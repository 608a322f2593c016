#include "query/souffle/check/sorts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "query/souffle/functors/functors.hpp"

namespace associon::query::souffle {
namespace {

// What is known of some values that must have one sort.
struct Cell {
  Sorts sorts = kAnySort;
  const Type* type = nullptr;  // of a record or branch
};

Cell cell_of(const Type& type) { return {only(type.sort), is_primitive(type.sort) ? nullptr : &type}; }

std::string describe(const Cell& cell) {
  if (cell.type != nullptr) return fmt::format("`{}`", cell.type->name);
  std::string text;
  for (Sorts rest = cell.sorts; rest != 0; rest &= rest - 1) {
    if (!text.empty()) text += std::has_single_bit(rest) ? " or " : ", ";
    text += sort_name(static_cast<Sort>(std::countr_zero(rest)));
  }
  return text;
}

Sorts sorts_of_numeral(const std::string& text) {
  if (text.ends_with('u')) return only(Sort::Unsigned);
  const bool decimal = text.find('.') != std::string::npos && text.find('.') == text.rfind('.');
  return decimal ? only(Sort::Float) : kNumeric;
}

void check_length(const Node& node, std::size_t declared, const std::string& name, const char* parts) {
  if (node.parts.size() == declared) return;
  refuse(node.place,
         fmt::format("`{}` has {} {}{}, not {}", name, declared, parts, declared == 1 ? "" : "s", node.parts.size()));
}

class Inference {
 public:
  explicit Inference(const Schema& schema) : schema_(schema) {}

  void run(Node& rule) {
    literal(rule.parts[kBody]);
    literal(rule.parts[kHeads]);
    settle_records();
    for (const auto& [node, index] : values_) {
      const Cell& cell = cells_[root(index)];
      node->sort = static_cast<Sort>(std::countr_zero(cell.sorts));
      node->type = cell.type;
    }
  }

 private:
  using Index = std::size_t;
  // A record whose type is not known yet.
  struct Pending {
    Node* node;
    Index whole;
    std::vector<Index> fields;
  };

  Index make(Cell cell) {
    cells_.push_back(cell);
    return parents_.emplace_back(parents_.size());
  }

  Index root(Index index) {
    while (parents_[index] != index) index = parents_[index] = parents_[parents_[index]];
    return index;
  }

  // `found` is that of the node.
  void unify(const Node& node, Index found, Index wanted) {
    const Cell have = cells_[found = root(found)];
    Cell& want = cells_[wanted = root(wanted)];
    if ((have.sorts & want.sorts) == 0 || (have.type != nullptr && want.type != nullptr && have.type != want.type)) {
      const std::string name = node.is == Is::Variable ? written_name(node) : "";
      refuse(node.place, fmt::format("{} has type {}, but {} is needed here", name.empty() ? "this" : "`" + name + "`",
                                     describe(have), describe(want)));
    }
    want = {static_cast<Sorts>(have.sorts & want.sorts), have.type != nullptr ? have.type : want.type};
    parents_[found] = wanted;
  }

  void expect(Node& node, Index wanted) { unify(node, value(node), wanted); }

  void expect_fields(Node& node, const std::vector<Field>& fields, const char* noun) {
    check_length(node, fields.size(), node.text, noun);
    for (std::size_t i = 0; i < fields.size(); ++i) expect(node.parts[i], make(cell_of(*fields[i].type)));
  }

  void literal(Node& node) {
    if (node.is == Is::Atom) return expect_fields(node, schema_.relation(node).columns, "attribute");
    if (node.is == Is::Compare) return comparisons_.push_back(&node);
    // Atoms go first, so that a clash is blamed on the comparison.
    const std::size_t first = comparisons_.size();
    for (Node& part : node.parts) literal(part);
    for (std::size_t i = first; i < comparisons_.size(); ++i) compare(*comparisons_[i]);
    comparisons_.resize(first);
  }

  void compare(Node& node) {
    const bool on_text = node.text.ends_with("match") || node.text.ends_with("contains");
    const bool ordered = node.text != "=" && node.text != "!=";
    const Index both = make({on_text ? only(Sort::Symbol) : ordered ? kPrimitive : kAnySort});
    for (Node& side : node.parts) expect(side, both);
  }

  Index value(Node& node) {
    const Index index = cell_for(node);
    values_.emplace_back(&node, index);
    return index;
  }

  Index cell_for(Node& node) {
    switch (node.is) {
      case Is::Variable: {
        const auto [known, added] = variables_.try_emplace(node.text, cells_.size());
        return added ? make({}) : known->second;
      }
      case Is::Number:
        return make({sorts_of_numeral(node.text)});
      case Is::Text:
        return make({only(Sort::Symbol)});
      case Is::Nil:
        return make({only(Sort::Record)});
      case Is::Record:
        return record(node);
      case Is::Branch: {
        const Branch& branch = schema_.types.branch(node);
        expect_fields(node, branch.fields, "field");
        return make(cell_of(*branch.owner));
      }
      case Is::Cast:
        return cast(node);
      case Is::Functor:
        return functor(node);
      case Is::Aggregate:
        return aggregate(node);
      default:
        return make({});
    }
  }

  Index record(Node& node) {
    Pending pending{&node, make({only(Sort::Record)}), {}};
    for (Node& field : node.parts) pending.fields.push_back(value(field));
    return records_.emplace_back(std::move(pending)).whole;
  }

  Index cast(Node& node) {
    const Index result = make(cell_of(schema_.types.named(node.parts[1])));
    Node& operand = node.parts[0];
    const Index found = value(operand);
    const bool written_out =
        operand.is == Is::Number || operand.is == Is::Text || operand.is == Is::Nil || operand.is == Is::Record;
    if (written_out) unify(operand, found, result);
    return result;
  }

  Index user_functor(Node& node) {
    const Signature signature = schema_.signature(node);
    check_length(node, signature.parameters.size(), node.text, "operand");
    for (std::size_t i = 0; i < node.parts.size(); ++i) expect(node.parts[i], make(cell_of(*signature.parameters[i])));
    return make(cell_of(*signature.result));
  }

  Index user_aggregate(Node& node) {
    const Signature signature = schema_.signature(node);
    if (signature.parameters.size() != 2) {
      refuse(node.place, fmt::format("`{}` must have two operands to serve as an aggregate", signature.name));
    }
    const Index result = make(cell_of(*signature.result));
    unify(node, make(cell_of(*signature.parameters[0])), result);
    expect(node.parts[kTarget].parts[0], make(cell_of(*signature.parameters[1])));
    expect(node.parts[kTarget].parts[1], result);
    return result;
  }

  Index functor(Node& node) {
    if (is_users(node)) return user_functor(node);
    if (node.text == kIterationCount) {
      check_length(node, 0, node.text, "operand");
      return make({only(Sort::Unsigned)});
    }
    const Functor& functor = functor_named(node.text);
    if (node.parts.size() < functor.min_operands || node.parts.size() > functor.max_operands) {
      refuse(node.place, fmt::format("`{}` cannot take {} operands", node.text, node.parts.size()));
    }
    const Index generic = make({functor.sorts()});
    const auto at = [&](std::size_t position) {
      const Sorts fixed = functor.fixed_sorts(position);
      return fixed == 0 ? generic : make({fixed});
    };
    for (std::size_t i = 0; i < node.parts.size(); ++i) expect(node.parts[i], at(i + 1));
    return at(0);
  }

  Index aggregate(Node& node) {
    literal(node.parts[kBody]);
    for (Node& variable : node.parts[kInjected].parts) value(variable);
    if (is_users(node)) return user_aggregate(node);
    const Index result = make({node.text == "count"  ? only(Sort::Signed)
                               : node.text == "mean" ? only(Sort::Float)
                                                     : kNumeric});
    for (Node& target : node.parts[kTarget].parts) expect(target, result);
    return result;
  }

  bool settle_typed(const Pending& record) {
    const Type* type = cells_[root(record.whole)].type;
    if (type == nullptr) return false;
    check_length(*record.node, type->fields.size(), type->name, "field");
    for (std::size_t i = 0; i < record.fields.size(); ++i) {
      unify(record.node->parts[i], record.fields[i], make(cell_of(*type->fields[i].type)));
    }
    return true;
  }

  // Records that are equated with one another, and have no type, must still agree field by field.
  bool settle_untyped(const Pending& record, absl::flat_hash_map<Index, std::vector<Index>>& shapes) {
    const auto [shape, added] = shapes.try_emplace(root(record.whole), record.fields);
    if (added) return false;
    if (shape->second.size() != record.fields.size())
      refuse(record.node->place, "records of different lengths are compared");
    for (std::size_t i = 0; i < record.fields.size(); ++i)
      unify(record.node->parts[i], record.fields[i], shape->second[i]);
    return true;
  }

  void settle_records() {
    std::ranges::reverse(records_);  // wholes before their fields
    for (std::size_t settled = 1; settled > 0;) {
      settled = std::erase_if(records_, [&](const Pending& record) { return settle_typed(record); });
      if (settled > 0) continue;
      absl::flat_hash_map<Index, std::vector<Index>> shapes;
      settled = std::erase_if(records_, [&](const Pending& record) { return settle_untyped(record, shapes); });
    }
  }

  const Schema& schema_;
  std::vector<Cell> cells_;
  std::vector<Index> parents_;
  absl::flat_hash_map<std::string, Index> variables_;
  std::vector<std::pair<Node*, Index>> values_;
  std::vector<Node*> comparisons_;
  std::vector<Pending> records_;
};

}  // namespace

void infer_sorts(Node& rule, const Schema& schema) { Inference(schema).run(rule); }

}  // namespace associon::query::souffle
