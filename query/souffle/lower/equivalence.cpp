#include "query/souffle/lower/equivalence.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace associon::query::souffle {
namespace {

using matcher::Best;
using matcher::Operand;

// A term whose unknowns are named by one letter each.
struct Sketch {
  const std::string& relation;
  std::string_view letters;
};

class Sketcher {
 public:
  Sketcher(const Relation& relation, storage::Dictionary& dictionary) : relation_(relation), dictionary_(dictionary) {}

  matcher::Statement& rule(Sketch head, Best best, std::initializer_list<Sketch> body) {
    matcher::Statement& statement = rules_.emplace_back();
    statement.place = relation_.place;
    statement.text = fmt::format("{} is an eqrel", relation_.name);
    for (const Sketch& sketch : body) statement.left.literals.emplace_back(term(sketch, statement));
    statement.right.push_back({term(head, statement), best});
    return statement;
  }

  std::vector<matcher::Statement> finish() { return std::move(rules_); }

 private:
  matcher::Term term(const Sketch& sketch, matcher::Statement& statement) {
    matcher::Term term{.name = Operand::constant(dictionary_.name(sketch.relation)), .place = relation_.place};
    for (const char letter : sketch.letters) {
      const std::string name(1, letter);
      const matcher::Unknown unknown =
          std::ranges::find(statement.unknowns, name, &matcher::UnknownInfo::name) - statement.unknowns.begin();
      if (unknown == statement.unknowns.size()) {
        statement.unknowns.push_back({name});
        statement.order.push_back(unknown);
      }
      term.components.push_back(Operand::unknown(unknown));
    }
    return term;
  }

  const Relation& relation_;
  storage::Dictionary& dictionary_;
  std::vector<matcher::Statement> rules_;
};

}  // namespace

std::vector<matcher::Statement> equivalence_rules(const Relation& relation, storage::Dictionary& dictionary) {
  const std::string& pairs = relation.name;
  const std::string links = links_name(relation);
  const std::string classes = classes_name(relation);
  Sketcher sketcher(relation, dictionary);
  matcher::Statement& stored = sketcher.rule({links, "ab"}, Best::No, {{pairs, "ab"}});
  std::get<matcher::Term>(stored.left.literals[0]).stored_only = true;

  sketcher.rule({classes, "aa"}, Best::Least, {{links, "ab"}});
  sketcher.rule({classes, "bb"}, Best::Least, {{links, "ab"}});
  sketcher.rule({classes, "ab"}, Best::Least, {{links, "ab"}}).right.front().unites = true;
  sketcher.rule({classes, "ba"}, Best::Least, {{links, "ab"}});
  // A link hooks one representative to the other, and every element moves on to its representative's. A chain of n
  // links thus takes about log n rounds.
  sketcher.rule({classes, "pq"}, Best::Least, {{links, "ab"}, {classes, "ap"}, {classes, "bq"}});
  sketcher.rule({classes, "qp"}, Best::Least, {{links, "ab"}, {classes, "ap"}, {classes, "bq"}});
  sketcher.rule({classes, "aq"}, Best::Least, {{classes, "ap"}, {classes, "pq"}});

  sketcher.rule({pairs, "ab"}, Best::No, {{classes, "ap"}, {classes, "bp"}});
  return sketcher.finish();
}

}  // namespace associon::query::souffle
