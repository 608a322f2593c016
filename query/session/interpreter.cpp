#include "query/session/interpreter.hpp"

#include <absl/strings/match.h>
#include <fmt/format.h>

#include <algorithm>

#include "query/session/loader.hpp"
#include "storage/value/text.hpp"

namespace associon::query {
namespace {

using storage::Row;

// Facts whose text is at least this long are worth a table of their own.
constexpr std::size_t kBulkBytes = 4096;
constexpr std::string_view kStoringFacts = "storing facts";

bool are_many(const language::Facts& facts) { return facts.place.end - facts.place.begin >= kBulkBytes; }

void store_fact(Session& session, Id name, Row components) {
  session.will_write();
  session.engine().stored(name, static_cast<std::uint32_t>(components.size())).insert(storage::row_of(components));
}

std::size_t store_in_bulk(Session& session, const language::Facts& facts) {
  Loader loader(session);
  std::size_t count = 0;
  language::for_each_fact(facts, session.dictionary(), [&](Id name, Row components, Place) {
    loader.add(name, components);
    ++count;
  });
  loader.finish();
  return count;
}

bool replaces_associons(const matcher::Statement& statement) {
  return std::ranges::any_of(statement.right, [&](const matcher::Effect& removal) {
    return removal.term.negated && std::ranges::any_of(statement.right, [&](const matcher::Effect& effect) {
             return !effect.term.negated && effect.term.name == removal.term.name;
           });
  });
}

// Such a statement runs away if what it stores is a solution again, until a limit, the user or an overflow stops it.
void point_to_update(storage::Error& error) {
  const bool was_stopped = error.fault == storage::Fault::Limit || error.fault == storage::Fault::Interrupted ||
                           absl::StrContains(error.what(), "overflow");
  if (!was_stopped || absl::StrContains(error.hint, "`update`")) return;
  error.hint +=
      fmt::format("{}to run it once on every solution, write `update` before it", error.hint.empty() ? "" : "; or, ");
}

class Interpreter {
 public:
  Interpreter(Session& session, const Loan& source) : session_(session), engine_(session.engine()), source_(source) {}

  void run(const language::Block& block) {
    session_.guard().check();
    for (const language::Statement& statement : block) {
      session_.set_place(statement.place);
      std::visit([this](const auto& kind) { run(kind); }, statement.is);
    }
  }

 private:
  void run(const language::Facts& facts) {
    if (are_many(facts)) {
      store_in_bulk(session_, facts);
      return;
    }
    language::for_each_fact(facts, session_.dictionary(),
                            [this](Id name, Row components, Place) { store_fact(session_, name, components); });
  }

  void run(const language::Implication& implication) { run_closure({&implication, 1}); }
  void run(const language::Closure& closure) { run_closure(closure.members); }

  void run_closure(std::span<const language::Implication> members) {
    std::vector<matcher::Statement> statements;
    for (const language::Implication& member : members) {
      statements.push_back(language::lower(member, session_.environment()));
      if (!statements.back().right.empty()) session_.will_write();
    }
    try {
      engine_.run(statements);
    } catch (storage::Error& error) {
      if (statements.size() == 1 && replaces_associons(statements.front())) point_to_update(error);
      throw;
    }
  }

  void run(const language::Update& update) {
    const matcher::Statement statement = language::lower(update.implication, session_.environment());
    if (!statement.right.empty()) session_.will_write();
    engine_.update(statement);
  }

  void run(const language::Declaration& declaration) {
    session_.will_write();
    session_.rulebook().declare(declaration);
  }

  void run(const language::Ask& ask) {
    auto [columns, answer] = session_.rulebook().questions().ask(ask, session_.environment(), source_);
    session_.output().rows({std::move(columns), std::move(answer), session_.dictionary(), session_.guard()});
  }

  void run(const language::Print& print) {
    session_.output().text(storage::value_text(session_.dictionary(), evaluate(print.value)) + '\n');
  }

  void run(const language::Let& let) {
    language::assign(let.target, evaluate(let.value), session_.dictionary(),
                     [this](const std::string& variable, Id value) { session_.variables()[variable] = value; });
  }

  void run(const language::If& choice) { run(holds(choice.condition) ? choice.then : choice.otherwise); }

  void run(const language::While& loop) {
    while (holds(loop.condition)) run(loop.body);
  }

  void run(const language::Forall& loop) {
    const language::Formula formula = language::lower(loop.collection, session_.environment());
    const auto step = [&](Id member) {
      session_.variables()[loop.variable] = member;
      run(loop.body);
    };
    if (const auto range = small_range(formula)) {
      for (std::int32_t n = range->first; n < range->second; ++n) step(session_.dictionary().integer(n));
      return;
    }
    const Id collection = engine_.evaluate(formula.expression, formula.scope);
    const storage::Kind kind = storage::kind_of(collection);
    if (kind != storage::Kind::Set && kind != storage::Kind::Tuple) {
      throw storage::Error(storage::Fault::Program,
                           fmt::format("forall goes through a set or a tuple, not {}",
                                       storage::value_text(session_.dictionary(), collection)),
                           loop.collection.place);
    }
    for (const Id member : session_.dictionary().parts(collection)) {
      if (member != storage::kOm) step(member);
    }
  }

  void run(const language::Rule& rule) {
    session_.will_write();
    session_.rulebook().define(rule, session_.environment(), source_);
  }

  // A loop over a range needs no set, which the dictionary would keep for ever.
  std::optional<std::pair<std::int32_t, std::int32_t>> small_range(const language::Formula& formula) {
    if (formula.expression.op != matcher::Op::Range) return std::nullopt;
    const Id from = engine_.evaluate(formula.expression.operands[0], formula.scope);
    const Id to = engine_.evaluate(formula.expression.operands[1], formula.scope);
    if (!storage::is_small(from) || !storage::is_small(to)) return std::nullopt;
    return std::pair(storage::small_value(from), storage::small_value(to));
  }

  bool holds(const language::Ask& condition) {
    session_.set_place(condition.place);
    return session_.rulebook().questions().holds(condition, session_.environment(), source_);
  }

  Id evaluate(const language::Node& value) {
    const language::Formula formula = language::lower(value, session_.environment());
    return engine_.evaluate(formula.expression, formula.scope);
  }

  Session& session_;
  matcher::Engine& engine_;
  const Loan& source_;
};

void run_as_sentence(Session& session, std::string_view task, Place place, Session::Work work) {
  session.begin_sentence(task, place);
  session.forget_stats();
  session.atomically([&] {
    work();
    session.set_place(place);
    session.end_sentence();
  });
}

}  // namespace

void run_sentence(Session& session, const language::Sentence& sentence, const Loan& source) {
  const std::string_view text = session.texts().sources().at(*source).text;
  const Place place = sentence.place;
  run_as_sentence(session, text.substr(place.begin, place.end - place.begin), place,
                  [&] { Interpreter(session, source).run(sentence.statements); });
}

void run_fact_sentences(Session& session, const language::Facts& facts) {
  // Where nothing happens between the sentences, they can be one.
  if (are_many(facts) && session.is_atomic() && !session.rulebook().has_triggers_or_constraints()) {
    return run_as_sentence(session, kStoringFacts, facts.place,
                           [&] { session.count_sentences(store_in_bulk(session, facts)); });
  }
  language::for_each_fact(facts, session.dictionary(), [&](Id name, Row components, Place place) {
    if (place.begin >= facts.place.end) return;
    run_as_sentence(session, kStoringFacts, place, [&] { store_fact(session, name, components); });
  });
}

}  // namespace associon::query
