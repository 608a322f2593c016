#include "query/session/dependencies.hpp"

#include <map>
#include <set>

#include "query/session/catalogue.hpp"

namespace associon::query {
namespace {

using matcher::Definition;
using storage::Id;

using Read = std::pair<Id, bool>;  // a relation's name, and whether the read is negative
using Reads = std::set<Read>;

class Collector {
 public:
  explicit Collector(Reads& reads, bool negative = false) : reads_(reads), negative_(negative) {}

  void add(const matcher::Body& body) {
    for (const matcher::Literal& literal : body.literals) std::visit([this](const auto& kind) { add(kind); }, literal);
  }

 private:
  void add(const matcher::Term& term) {
    if (term.name.is_constant()) reads_.emplace(term.name.value, negative_ || term.negated);
  }
  void add(const matcher::Test& test) { add(test.condition); }
  void add(const matcher::Bind& bind) { add(bind.value); }
  void add(const matcher::Member& member) { add(member.collection); }
  void add(const matcher::Unpack&) {}
  void add(const matcher::Either& either) {
    for (const matcher::Body& branch : either.branches) add(branch);
  }
  void add(const matcher::None& none) { Collector(reads_, true).add(*none.body); }
  void add(const matcher::Expression& expression) {
    if (expression.op == matcher::Op::Relation && expression.operands[0].op == matcher::Op::Constant) {
      reads_.emplace(expression.operands[0].value, true);
    }
    for (const matcher::Expression& operand : expression.operands) add(operand);
    if (expression.body) Collector(reads_, true).add(*expression.body);
  }

  Reads& reads_;
  bool negative_;
};

class Finder {
 public:
  explicit Finder(matcher::Engine& engine) : engine_(engine) {}

  std::vector<Dependency> find() {
    for_each_statement([this](const Definition&, const matcher::Statement& statement) {
      for (const matcher::Effect& effect : statement.right) {
        if (writes(effect, true)) Collector(hidden_[effect.term.name.value]).add(statement.left);
      }
    });
    for_each_statement([this](const Definition& definition, const matcher::Statement& statement) {
      const bool trigger = definition.is == Definition::Is::Trigger;
      const std::string label = definition.is == Definition::Is::Program ? "" : definition.name;
      if (statement.right.empty()) add({.to = definition.name, .trigger = trigger, .constraint = true}, statement, "");
      for (const matcher::Effect& effect : statement.right) {
        if (writes(effect, false)) add({.to = text(effect.term.name.value), .trigger = trigger}, statement, label);
      }
    });
    std::vector<Dependency> all;
    for (const auto& [dependency, rules] : found_)
      all.emplace_back(dependency).rules.assign(rules.begin(), rules.end());
    return all;
  }

 private:
  void for_each_statement(absl::FunctionRef<void(const Definition&, const matcher::Statement&)> visit) const {
    for (const auto& definition : engine_.definitions()) {
      for (const matcher::Statement& statement : definition->statements) visit(*definition, statement);
    }
  }

  std::string text(Id name) const { return label_of(engine_.store().dictionary(), name); }

  bool writes(const matcher::Effect& effect, bool hidden) const {
    return effect.term.name.is_constant() && is_hidden(text(effect.term.name.value)) == hidden;
  }

  void add(Dependency dependency, const matcher::Statement& statement, const std::string& label) {
    found_[dependency];
    Reads seen;
    Collector(seen).add(statement.left);
    for (std::vector<Read> pending(seen.begin(), seen.end()); !pending.empty();) {
      const Read read = pending.back();
      pending.pop_back();
      dependency.from = text(read.first);
      dependency.negative = read.second;
      if (!is_hidden(*dependency.from)) {
        std::set<std::string>& rules = found_[dependency];
        if (!label.empty()) rules.insert(label);
        continue;
      }
      for (const Read& inner : hidden_[read.first]) {
        const Read through{inner.first, inner.second || read.second};
        if (seen.insert(through).second) pending.push_back(through);
      }
    }
  }

  matcher::Engine& engine_;
  std::map<Id, Reads> hidden_;  // what each hidden relation reads
  std::map<Dependency, std::set<std::string>> found_;
};

}  // namespace

std::vector<Dependency> dependencies(matcher::Engine& engine) { return Finder(engine).find(); }

}  // namespace associon::query
