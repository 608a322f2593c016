#include "tests/oracle/solver.hpp"

#include <algorithm>

namespace oracle {

using Is = Node::Is;

void Solver::solve(const Node& left, Visit visit) {
  bool refused = false;
  each(left, [&] { failures_ > 0 ? void(refused = true) : visit(); });
  if (refused && doubtful_) throw Unspecified{};
  if (refused) throw Refused{};
}

Row Solver::build(const Node& term) {
  Row row;
  row.reserve(term.parts.size());
  for (const Node& part : term.parts) row.push_back(evaluate(part));
  if (std::ranges::none_of(row, [](Value value) { return value->kind >= Kind::Om; })) return row;
  if (doubtful_) throw Unspecified{};
  throw Refused{};
}

void Solver::matches(const Node& term, const Associons& among, absl::FunctionRef<void(const Row&)> visit) {
  Row probe;
  probe.reserve(term.parts.size());
  for (const Node& part : term.parts) probe.push_back(part.is == Is::Tuple ? nullptr : evaluate(part));
  const auto search = [&] {
    for (const Row* row : among.find(probe)) {
      if (--fuel_ < 0) throw Unspecified{};
      match_from(term.parts, *row, 0, [&] { visit(*row); });
    }
  };
  if (probe[0] != nullptr) return search();
  for (const auto& [name, length] : among.keys()) {
    probe[0] = name;
    if (length == probe.size()) search();
  }
}

void Solver::each(const Node& node, Visit visit) {
  switch (node.is) {
    case Is::And:
      return each_from(node.parts, 0, visit);
    case Is::Or:
      for (const Node& branch : node.parts) {
        each(branch, [&, before = failures_] {
          doubtful_ = doubtful_ || failures_ > before;
          visit();
        });
      }
      return;
    case Is::Non: {
      bool any = false;
      if (!each_inner(node.parts[0], [&] { any = true; })) return pass_failed(node, visit);
      return any ? void() : visit();
    }
    case Is::Term:
      if (!has_failure(node)) return matches(node, associons_, [&](const Row&) { visit(); });
      doubtful_ = true;
      return pass_failed(node, visit);
    case Is::In:
      return each_member(node, visit);
    default:
      return each_comparison(node, visit);
  }
}

void Solver::each_from(const std::vector<Node>& parts, std::size_t first, Visit visit) {
  if (first == parts.size()) return visit();
  each(parts[first], [&] { each_from(parts, first + 1, visit); });
}

void Solver::each_comparison(const Node& node, Visit visit) {
  const Node& left = node.parts[0];
  const Value right = evaluate(node.parts[1]);
  if (right == failed() || has_failure(left)) return pass_failed(node, visit);
  if (left.value == om() || node.parts[1].value == om()) {
    if ((evaluate(left) == right) == (node.word == "=")) visit();
  } else if (node.word == "=") {
    if (right != om()) match(left, right, visit);
  } else if (compare(node.word, evaluate(left), right)) {
    visit();
  }
}

void Solver::each_member(const Node& node, Visit visit) {
  const Value all = evaluate(node.parts[1]);
  if (all == om()) return;
  if ((all->kind != Kind::Set && all->kind != Kind::Tuple) || has_failure(node.parts[0])) {
    doubtful_ = true;
    return pass_failed(node, visit);
  }
  for (const Value member : set(all->parts)->parts) match(node.parts[0], member, visit);
}

void Solver::pass_failed(const Node& node, Visit visit) {
  const Row before = bindings;
  for (std::size_t slot = 0; slot < bindings.size(); ++slot) {
    if (node.uses.test(slot) && bindings[slot] == nullptr) bindings[slot] = failed();
  }
  ++failures_;
  visit();
  --failures_;
  bindings = before;
}

bool Solver::each_inner(const Node& body, Visit visit) {
  bool sound = true;
  each(body, [&, before = failures_] { failures_ > before ? void(sound = false) : visit(); });
  doubtful_ = doubtful_ || !sound;
  return sound;
}

void Solver::match(const Node& pattern, Value value, Visit visit) {
  if (value == om()) throw Unspecified{};
  if (pattern.is == Is::Tuple) {
    if (value->kind == Kind::Tuple && value->parts.size() == pattern.parts.size()) {
      match_from(pattern.parts, value->parts, 0, visit);
    }
  } else if (pattern.is == Is::Unknown && bindings[pattern.slot] == nullptr) {
    bindings[pattern.slot] = value;
    visit();
    bindings[pattern.slot] = nullptr;
  } else if (evaluate(pattern) == value) {
    visit();
  }
}

void Solver::match_from(const std::vector<Node>& patterns, const Row& values, std::size_t first, Visit visit) {
  if (first == patterns.size()) return visit();
  match(patterns[first], values[first], [&] { match_from(patterns, values, first + 1, visit); });
}

bool Solver::has_failure(const Node& pattern) {
  if (pattern.is != Is::Tuple && pattern.is != Is::Term) return evaluate(pattern) == failed();
  return std::ranges::any_of(pattern.parts, [&](const Node& part) { return has_failure(part); });
}

Value Solver::evaluate(const Node& node) {
  for (std::size_t slot = 0; failures_ > 0 && slot < bindings.size(); ++slot) {
    if (node.uses.test(slot) && bindings[slot] == failed()) return failed();
  }
  switch (node.is) {
    case Is::Constant:
      return node.value;
    case Is::Unknown:
      return bindings[node.slot];
    case Is::Relation:
      return relation(node.value, nullptr);
    case Is::Image:
      return image(node);
    case Is::Aggregate:
      return aggregate(node);
    case Is::If: {
      bool holds = false;
      return each_inner(node.parts[0], [&] { holds = true; }) ? evaluate(node.parts[holds ? 1 : 2]) : failed();
    }
    default: {
      Row operands;
      for (const Node& part : node.parts) operands.push_back(evaluate(part));
      return compute(node.word, operands);
    }
  }
}

Value Solver::aggregate(const Node& node) {
  std::set<Row> seen;
  Row values;
  const bool sound = each_inner(node.parts[1], [&] {
    if (seen.insert(bindings).second) values.push_back(evaluate(node.parts[0]));
  });
  if (!sound || std::ranges::count(values, failed()) > 0) return failed();
  std::erase(values, om());
  if (node.word == "{") return set(values);
  if (node.word != "sum") return values.empty() ? om() : compute(node.word, values);
  long double total = 0;
  for (const Value value : values) {
    if (value->kind != Kind::Number) return failed();
    total += value->number;
  }
  return compute("+", {number(total), number(0)});
}

namespace {

// A lone component stands for itself.
Value element(const Row& parts) { return parts.size() == 2 ? parts[1] : tuple({parts.begin() + 1, parts.end()}); }

}  // namespace

Value Solver::relation(Value name, Value first) const {
  Row members;
  for (const auto& [own, length] : associons_.keys()) {
    if (own != name) continue;
    Row probe(length);
    probe[0] = name;
    // A lone component may be a tuple that begins with `first`.
    if (length > 2) probe[1] = first;
    for (const Row* row : associons_.find(probe)) members.push_back(element(*row));
  }
  fuel_ -= static_cast<std::int64_t>(members.size());
  return set(members);
}

Value Solver::image(const Node& node) {
  const Value argument = evaluate(node.parts[1]);
  if (argument == failed()) return failed();
  if (node.word == "[" && argument->kind != Kind::Set) throw Unspecified{};
  Row tails;
  for (const Value key : node.word == "[" ? argument->parts : Row{argument}) {
    for (const Value member : relation(node.parts[0].value, key)->parts) {
      if (member->kind != Kind::Tuple || member->parts.empty() || member->parts[0] != key) continue;
      if (member->parts.size() == 1) throw Unspecified{};
      tails.push_back(element(member->parts));
    }
  }
  const Value all = set(tails);
  if (node.word != "(") return all;
  return all->parts.size() == 1 ? all->parts[0] : om();
}

}  // namespace oracle
