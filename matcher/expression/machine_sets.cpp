#include <fmt/format.h>

#include "matcher/expression/machine.hpp"
#include "matcher/expression/text.hpp"

namespace associon::matcher::expression {
namespace {

Kind kind_of_collection(const Collection& collection) {
  return is_set(collection) ? Kind::Set : storage::kind_of(std::get<Id>(collection));
}

Key key_of(Id value) { return value == storage::kOm ? Key{} : Key{value}; }

}  // namespace

bool Machine::for_each_member(Id* bindings, Collections::Visit visit) {
  bindings_ = bindings;
  Collection collection;
  if (!open_members(program_.whole, expression_, collection)) return false;
  collections_.for_each(collection, visit);
  return true;
}

Truth Machine::has_member(Id* bindings, Id member) {
  bindings_ = bindings;
  Collection collection;
  if (!open_members(program_.whole, expression_, collection)) return Truth::Failed;
  return collections_.contains(collection, member) ? Truth::True : Truth::False;
}

bool Machine::open(const Piece& piece, Collection& collection) {
  if (piece.is == Piece::Is::Set) return describe(steps_[piece.begin], collection);
  if (!run(piece)) return false;
  collection = piece.is == Piece::Is::Condition ? name_of_truth(fetch(piece).integer != 0) : fetch_id(piece);
  return true;
}

// For `in`, which like every condition is false for om.
bool Machine::open_members(const Piece& piece, const Expression& source, Collection& collection) {
  if (!open(piece, collection)) return false;
  if (kind_of_collection(collection) == Kind::Om) collection = List{};
  return has_members(collection) ||
         refuse(source, "in", "a set or a tuple", load(dictionary_, std::get<Id>(collection)));
}

bool Machine::describe(const Step& step, Collection& collection) {
  switch (step.op) {
    case Op::Range:
      return describe_range(step, collection);
    case Op::Relation: {
      Scalar name;
      if (!evaluate(operand(step, 0), name)) return false;
      if (expression::kind_of(name) != Kind::Name) return refuse(*step.source, "rel", "a name", name);
      collection = Image{name.id, step.source->pairs, {}};
      return true;
    }
    case Op::Image:
    case Op::Images:
      return describe_image(step, collection);
    case Op::Former:
      return former(step, collection);
    default:
      return describe_combination(step, collection);
  }
}

bool Machine::describe_range(const Step& step, Collection& collection) {
  std::array<std::int64_t, 2> ends{};
  for (std::uint32_t i = 0; i < ends.size(); ++i) {
    Scalar end;
    if (!evaluate(operand(step, i), end)) return false;
    const auto n = whole(end);
    if (!n) return refuse(*step.source, "range", "an integer", end);
    ends[i] = *n;
  }
  collection = Range{ends[0], ends[1], step.source->place};
  return true;
}

bool Machine::describe_image(const Step& step, Collection& collection) {
  if (!open(operand(step, 0), collection)) return false;
  for (std::uint32_t i = 1; i < step.count; ++i) {
    if (!narrow(step, i, collection)) return false;
  }
  return true;
}

bool Machine::describe_combination(const Step& step, Collection& collection) {
  Collection a;
  Collection b;
  if (!open(operand(step, 0), a) || !open(operand(step, 1), b)) return false;
  if (is_set(a) && is_set(b)) {
    collection = collections_.combine(step.op, a, b);
    return true;
  }
  const std::array operands{load(dictionary_, collections_.value(a)), load(dictionary_, collections_.value(b))};
  Call call{operands, dictionary_, {}};
  collection = store(dictionary_, expression::calculate(step.op, call));
  return call.failure.empty() || fail(*step.source, std::move(call.failure));
}

// Takes one argument of an image or an application.
bool Machine::narrow(const Step& step, std::uint32_t operand_number, Collection& map) {
  Collection argument;
  if (!open(operand(step, operand_number), argument)) return false;
  if (step.op == Op::Images && step.count == 2 && kind_of_collection(argument) == Kind::Tuple) {
    return apply_to_each(step, std::get<Id>(argument), map);
  }
  if (!is_set(map)) return refuse(*step.source, "an image", "a set", load(dictionary_, std::get<Id>(map)));
  if (step.op != Op::Images && step.source->operands[operand_number].op != Op::Spread) {
    collections_.narrow(map, key_of(collections_.value(argument)), step.source->pairs);
    return true;
  }
  if (!has_members(argument)) {
    return refuse(*step.source, "[ ]", "a set or a tuple", load(dictionary_, std::get<Id>(argument)));
  }
  const List members = collections_.members(argument);
  collections_.narrow(map, Key(members.begin(), members.end()), step.source->pairs);
  return true;
}

bool Machine::apply(const Step& step, Scalar& result) {
  Collection map;
  if (!open(operand(step, 0), map)) return false;
  if (step.count == 2 && step.source->operands[1].op != Op::Spread) {
    Scalar argument;
    return evaluate(operand(step, 1), argument) && look_up(step, std::move(map), argument, result);
  }
  if (!is_set(map)) return refuse(*step.source, "an image", "a set", load(dictionary_, std::get<Id>(map)));
  for (std::uint32_t i = 1; i < step.count; ++i) {
    if (!narrow(step, i, map)) return false;
  }
  result = load(dictionary_, collections_.only_member(map));
  return true;
}

bool Machine::apply_to_each(const Step& step, Id tuple, Collection& map) {
  List results;
  for (const Id argument : dictionary_.parts(tuple)) {
    Scalar result;
    if (!look_up(step, map, load(dictionary_, argument), result)) return false;
    results.push_back(store(dictionary_, result));
  }
  map = dictionary_.tuple(results);
  return true;
}

// f(a) or t(k).
bool Machine::look_up(const Step& step, Collection map, Scalar argument, Scalar& result) {
  if (is_set(map)) {
    collections_.narrow(map, key_of(store(dictionary_, argument)), step.source->pairs);
    result = load(dictionary_, collections_.only_member(map));
    return true;
  }
  const std::array operands{load(dictionary_, std::get<Id>(map)), argument};
  if (kind_of_collection(map) == Kind::Tuple || kind_of_collection(map) == Kind::Name)
    return call(step, component, operands, result);
  return refuse(*step.source, "( )", "a set, a tuple or a name before it", operands[0]);
}

bool Machine::size(const Step& step, Scalar& result) {
  Collection collection;
  if (!open(operand(step, 0), collection)) return false;
  std::uint64_t size = 0;
  if (has_members(collection)) {
    size = collections_.size(collection);
  } else if (kind_of_collection(collection) == Kind::Name) {
    size = count_characters(dictionary_.text(std::get<Id>(collection)));
  } else {
    return refuse(*step.source, "#", "a set, a tuple or a name", load(dictionary_, std::get<Id>(collection)));
  }
  result = Scalar::of_unsigned(size);
  return result.is == Scalar::Is::Integer ||
         fail(*step.source, fmt::format("overflow: the size {} does not fit a 64-bit integer", size));
}

bool Machine::is_member(const Step& step, Scalar& result) {
  Collection collection;
  if (!run(operand(step, 0)) || !open_members(operand(step, 1), *step.source, collection)) return false;
  result = Scalar::of_integer(collections_.contains(collection, fetch_id(operand(step, 0))) ? 1 : 0);
  return true;
}

}  // namespace associon::matcher::expression
