#include "tests/oracle/model.hpp"

#include <algorithm>

#include "tests/oracle/solver.hpp"

namespace oracle {
namespace {

using Key = Associons::Key;
using Is = Node::Is;

Key key_of(const Node& term) { return {term.parts[0].value, term.parts.size()}; }

bool derives(const Statement& definition) {
  return definition.is == Statement::Is::Rule && !definition.members[0].right.empty();
}

// Calls visit(head, whether more rows can take a solution away) for each of `heads` that the node reads.
void find_reads(const Node& node, bool negative, const std::map<Key, std::set<Key>>& heads,
                absl::FunctionRef<void(const Key&, bool)> visit) {
  for (const auto& [head, reads] : heads) {
    if (node.is == Is::Term ? head == key_of(node) : node.is == Is::Relation && head.first == node.value) {
      visit(head, negative);
    }
  }
  for (const Node& part : node.parts) {
    const bool generates = (node.is == Is::In && &part == &node.parts[1]) || (node.is == Is::Image && node.word == "{");
    const bool passes = node.is == Is::And || node.is == Is::Or || generates;
    find_reads(part, negative || !passes, heads, visit);
  }
}

// Step 2 of a round.
void choose(const std::vector<Column>& order, std::vector<Row>& solutions) {
  for (std::size_t i = 0; i < order.size(); ++i) {
    if (!order[i].chosen) continue;
    const auto earlier = [&](const Row& solution) {
      Row values;
      for (std::size_t j = 0; j < i; ++j) values.push_back(solution[order[j].slot]);
      return values;
    };
    std::map<Row, Value> least;
    for (const Row& solution : solutions) {
      Value& kept = least[earlier(solution)];
      if (kept == nullptr || before(solution[order[i].slot], kept)) kept = solution[order[i].slot];
    }
    std::erase_if(solutions, [&](const Row& solution) { return least[earlier(solution)] != solution[order[i].slot]; });
  }
}

// Whether a failure counts is left open for a binding that a y may pass over, or for which the right side may hold.
template <class Work>
void with_settled_failures(const Implication& statement, const Associons& stored, const Work& work) {
  const auto may_hold = [&](const Effect& effect) {
    const Key key = key_of(effect.term);
    return effect.removes || key.first == nullptr || std::ranges::count(stored.keys(), key) > 0;
  };
  try {
    work();
  } catch (const Refused&) {
    if (std::ranges::any_of(statement.order, &Column::chosen)) throw Unspecified{};
    if (!statement.right.empty() && std::ranges::all_of(statement.right, may_hold)) throw Unspecified{};
    throw;
  }
}

Row without_last(Row row) {
  row.back() = nullptr;
  return row;
}

bool beats(const std::string& best, Value a, Value b) { return best == "least" ? before(a, b) : before(b, a); }

bool holds(const Associons& among, const Row& row, const std::string& best) {
  if (best.empty()) return among.contains(row);
  return std::ranges::any_of(among.find(without_last(row)),
                             [&](const Row* rival) { return !beats(best, row.back(), rival->back()); });
}

// Stores rows, each with its kind of best value or none, and tells whether that changed anything.
bool store(Associons& into, const std::vector<std::pair<Row, std::string>>& rows) {
  bool changed = false;
  std::map<Row, Value> winners;
  std::vector<Row> beaten;
  for (const auto& [row, best] : rows) {
    if (best.empty() || holds(into, row, best)) continue;
    Value& winner = winners[without_last(row)];
    if (winner == nullptr || beats(best, row.back(), winner)) winner = row.back();
    for (const Row* old : into.find(without_last(row))) beaten.push_back(*old);
  }
  for (const Row& row : beaten) into.erase(row);
  for (const auto& [key, winner] : winners) {
    Row row = key;
    row.back() = winner;
    changed = into.insert(row) || changed;
  }
  for (const auto& [row, best] : rows) changed = (best.empty() && into.insert(row)) || changed;
  return changed;
}

}  // namespace

std::optional<Outcome> Model::enter(const std::string& line) {
  const State before = state_;
  Outcome outcome;
  fuel_ = most_rows_;
  try {
    if (line[0] == '.' || line == kRestart) {
      command(line);
    } else {
      for (const Statement& statement : parse_sentence(line)) run(statement, outcome);
    }
    end_sentence();
    return outcome;
  } catch (const Refused&) {
    state_ = before;
    return Outcome{.error = "an error"};
  } catch (const Unspecified&) {
    state_ = before;
    return std::nullopt;
  }
}

void Model::command(const std::string& line) {
  if (line.starts_with(".drop ")) {
    const auto named = [&](const Statement& definition) { return line == ".drop " + definition.name; };
    if (std::erase_if(state_.definitions, named) == 0) throw Refused{};
    state_.visible.reset();
    return;
  }
  if (line != kRestart && begun_.has_value() == (line == ".begin")) throw Refused{};
  if (begun_ && line != ".commit") state_ = *begun_;
  begun_ = line == ".begin" ? std::optional(state_) : std::nullopt;
}

void Model::run(const Statement& statement, Outcome& outcome) {
  if (statement.is == Statement::Is::Query) return outcome.answers.push_back(ask(statement.members[0]));
  if (statement.is == Statement::Is::Closure) {
    std::vector<const Implication*> members;
    members.reserve(statement.members.size());
    for (const Implication& member : statement.members) members.push_back(&member);
    return run_closure(members);
  }
  const auto old = std::ranges::find(state_.definitions, statement.name, &Statement::name);
  (old != state_.definitions.end() ? *old : state_.definitions.emplace_back()) = statement;
  state_.visible.reset();
}

void Model::run_closure(const std::vector<const Implication*>& members) {
  std::vector<Associons> earlier;
  for (std::size_t round = 0; std::ranges::any_of(members, [&](const auto* member) { return run_round(*member); });) {
    if (++round > most_rounds_) throw Unspecified{};
    if (std::ranges::count(earlier, state_.stored) > 0) throw Refused{};
    if (round > 1) earlier.push_back(state_.stored);
  }
}

bool Model::run_round(const Implication& statement) {
  const bool is_fact = statement.left.is == Is::And && statement.left.parts.empty();
  Solver solver(is_fact ? state_.stored : visible(), statement.slots, fuel_);
  std::vector<Row> removed;
  std::vector<std::pair<Row, std::string>> created;
  const auto gather = [&] {
    bool open = statement.right.empty();
    for (const Effect& effect : statement.right) {
      if (effect.removes) {
        solver.matches(effect.term, state_.stored, [&](const Row& row) { open = !removed.emplace_back(row).empty(); });
      } else {
        const Row& row = created.emplace_back(solver.build(effect.term), effect.best).first;
        open = open || !holds(state_.stored, row, effect.best);
      }
    }
    return open;
  };
  std::vector<Row> open;
  with_settled_failures(statement, state_.stored, [&] {
    solver.solve(statement.left, [&] { gather() ? open.push_back(solver.bindings) : void(); });
  });
  if (open.empty()) return false;
  if (statement.right.empty()) throw Refused{};
  choose(statement.order, open);
  removed.clear();
  created.clear();
  for (const Row& solution : open) {
    solver.bindings = solution;
    gather();
  }
  if (std::ranges::any_of(created, [](const auto& made) { return made.first[0]->kind != Kind::Name; })) throw Refused{};
  state_.visible.reset();
  for (const Row& row : removed) state_.stored.erase(row);
  store(state_.stored, created);
  return true;
}

std::vector<Row> Model::ask(const Implication& query) {
  Solver solver(visible(), query.slots, fuel_);
  std::vector<Row> rows;
  with_settled_failures(query, state_.stored,
                        [&] { solver.solve(query.left, [&] { rows.push_back(solver.bindings); }); });
  choose(query.order, rows);
  for (Row& row : rows) {
    const Row solution = std::exchange(row, {});
    for (const Column& column : query.order) row.push_back(solution[column.slot]);
  }
  std::ranges::sort(rows, row_before);
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

void Model::end_sentence() {
  std::vector<const Implication*> triggers;
  for (const Statement& definition : state_.definitions) {
    if (definition.is == Statement::Is::Trigger) triggers.push_back(definition.members.data());
  }
  run_closure(triggers);
  if (!state_.visible) derive();
  for (const Statement& definition : state_.definitions) {
    if (definition.is == Statement::Is::Rule && !derives(definition)) run_round(definition.members[0]);
  }
}

// Within a sentence, a rule that fails is an error only if something reads what it derives.
const Associons& Model::visible() {
  try {
    if (!state_.visible) derive();
  } catch (const Refused&) {
    throw Unspecified{};
  }
  return *state_.visible;  // NOLINT(bugprone-unchecked-optional-access): derive() sets it
}

void Model::derive() {
  std::map<Key, std::set<Key>> needs;  // of each head: itself, and the heads that it depends on
  std::vector<std::pair<Key, Key>> negative;
  const auto for_each_head = [&](absl::FunctionRef<void(const Node& left, const Node& term)> visit) {
    for (const Statement& rule : state_.definitions) {
      if (!derives(rule)) continue;
      for (const Effect& effect : rule.members[0].right) visit(rule.members[0].left, effect.term);
    }
  };
  for_each_head([&](const Node&, const Node& term) { needs[key_of(term)] = {key_of(term)}; });
  for_each_head([&](const Node& left, const Node& term) {
    find_reads(left, false, needs, [&](const Key& read, bool is_negative) {
      needs[key_of(term)].insert(read);
      if (is_negative) negative.emplace_back(key_of(term), read);
    });
  });
  for (const auto& [via, further] : needs) {
    for (auto& [head, reads] : needs) {
      if (head != via && reads.contains(via)) reads.insert(further.begin(), further.end());
    }
  }
  for (const auto& [head, read] : negative) {
    if (needs[read].contains(head)) throw Refused{};
  }
  // The heads of one recursion have the same needs, and more than any recursion that they read.
  std::map<std::pair<std::size_t, std::set<Key>>, std::set<Key>> recursions;
  for (const auto& [head, reads] : needs) recursions[{reads.size(), reads}].insert(head);
  Associons all = state_.stored;
  for (const auto& [reads, heads] : recursions) derive_recursion(heads, all);
  state_.visible = std::move(all);
}

void Model::derive_recursion(const std::set<Key>& heads, Associons& all) {
  std::vector<std::pair<const Implication*, const Effect*>> rules;
  std::vector<std::pair<Row, std::string>> rows;
  for (const Statement& rule : state_.definitions) {
    if (!derives(rule)) continue;
    for (const Effect& effect : rule.members[0].right) {
      if (!heads.contains(key_of(effect.term))) continue;
      rules.emplace_back(rule.members.data(), &effect);
      if (effect.best.empty()) continue;
      // Stored values compete like derived ones.
      Row probe(effect.term.parts.size());
      probe[0] = effect.term.parts[0].value;
      for (const Row* row : all.find(probe)) rows.emplace_back(*row, effect.best);
    }
  }
  for (const auto& [row, best] : rows) all.erase(row);
  store(all, rows);
  std::size_t round = 0;
  do {
    if (++round > most_rounds_) throw Unspecified{};
    rows.clear();
    for (const auto& rule : rules) {
      Solver solver(all, rule.first->slots, fuel_);
      solver.solve(rule.first->left, [&] { rows.emplace_back(solver.build(rule.second->term), rule.second->best); });
    }
  } while (store(all, rows));
}

}  // namespace oracle
