#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "matcher/inspect/boxes.hpp"
#include "matcher/inspect/misses.hpp"
#include "matcher/inspect/proof.hpp"
#include "query/session/catalogue.hpp"
#include "query/session/commands/command.hpp"
#include "query/session/commands/picture.hpp"

// `.explain`, `.boxes`, `.why`, `.whynot` and `.watch`.
namespace associon::query {
namespace {

using matcher::Associon;

// Of the associons that match a term with unknowns, `.why` proves the first so many.
constexpr std::size_t kMostProofs = 10;

bool no_option_takes_value(std::string_view) { return false; }

void check_json_option(const Invocation& call) {
  for (const Arguments::Option& option : call.options) {
    if (option.name != "--json" || !option.value.empty())
      call.refuse("there is no option " + option.name, "use --json");
  }
}

bool wants_json(const Invocation& call) { return call.session.preferences().json() || !call.options.empty(); }

template <class Report>
void show(const Invocation& call, const Report& report) {
  call.session.output().text(wants_json(call) ? to_json(report) : to_text(report));
}

void check_statement_or_rule(const Invocation& call) {
  if (call.syntax.statement.has_value() == !call.words.empty()) call.refuse_usage();
  check_json_option(call);
}

std::vector<matcher::Statement> statements_of(const Invocation& call) {
  if (!call.syntax.statement) return definition_named(call, call.words[0]).statements;
  const auto& syntax = call.syntax.statement->is;
  const language::Environment environment = call.session.environment();
  std::vector<matcher::Statement> statements;
  if (const auto* ask = std::get_if<language::Ask>(&syntax)) {
    if (!ask->local_rules.empty()) call.refuse(".boxes takes no `with`", "define the rules as views");
    statements.push_back({language::lower(*ask, environment)});
  } else if (const auto* update = std::get_if<language::Update>(&syntax)) {
    statements.push_back(language::lower(update->implication, environment));
  } else if (const auto* rule = std::get_if<language::Rule>(&syntax)) {
    statements.push_back(language::lower(rule->implication, environment));
  } else if (const auto* implication = std::get_if<language::Implication>(&syntax)) {
    statements.push_back(language::lower(*implication, environment));
  } else if (const auto* closure = std::get_if<language::Closure>(&syntax)) {
    for (const language::Implication& member : closure->members)
      statements.push_back(language::lower(member, environment));
  } else {
    call.refuse_usage();
  }
  return statements;
}

void explain(const Invocation& call) {
  const auto* ask = call.syntax.statement ? std::get_if<language::Ask>(&call.syntax.statement->is) : nullptr;
  if (ask != nullptr && (ask->is_shaped() || !ask->local_rules.empty() || call.session.engine().has_views())) {
    return call.session.output().text(
        call.session.engine().explain(language::lower_request(*ask, call.session.environment()).request));
  }
  for (const matcher::Statement& statement : statements_of(call)) {
    const std::string plan = call.session.engine().explain(statement);
    call.session.output().text(plan.ends_with('\n') ? plan : plan + '\n');
  }
}

void boxes(const Invocation& call) {
  for (const matcher::Statement& statement : statements_of(call)) {
    show(call, matcher::lay_out_boxes(call.session.engine(), statement));
  }
}

const language::Ask& term_of(const Invocation& call) {
  const auto* ask = call.syntax.statement ? std::get_if<language::Ask>(&call.syntax.statement->is) : nullptr;
  if (ask == nullptr) call.refuse_usage();
  return *ask;
}

Pattern pattern_of(const Invocation& call) {
  return {language::lower(term_of(call), call.session.environment()), call.session.engine()};
}

void check_term(const Invocation& call) {
  term_of(call);
  check_json_option(call);
  if (!call.words.empty()) check_picture_name(call, call.words[0]);
}

Associon associon_of(storage::Row values) { return {values.front(), {values.begin() + 1, values.end()}}; }

std::vector<Associon> first_matches(Session& session, const Pattern& pattern) {
  const storage::Dictionary& dictionary = session.dictionary();
  const auto before = [&](storage::Row a, storage::Row b) {
    return std::ranges::lexicographical_compare(a, b, [&](Id x, Id y) { return dictionary.compare(x, y) < 0; });
  };
  std::set<std::vector<Id>, decltype(before)> first(before);
  std::uint64_t count = 0;
  for (const storage::RelationKey& key : session.engine().relations()) {
    if (!pattern.concerns(key) || is_hidden(dictionary.text(key.name))) continue;
    pattern.for_each_match(session.engine(), key, [&](storage::Row associon) {
      session.guard().check();
      if (++count > kMostProofs && !before(associon, *first.rbegin())) return;
      first.emplace(associon.begin(), associon.end());
      if (count > kMostProofs) first.erase(std::prev(first.end()));
    });
  }
  if (count > kMostProofs) session.output().notice(fmt::format("{} associons match; these are the first", count));
  std::vector<Associon> associons;
  std::ranges::transform(first, std::back_inserter(associons), associon_of);
  return associons;
}

void why(const Invocation& call) {
  const Pattern pattern = pattern_of(call);
  const std::optional<std::vector<Id>> ground = pattern.ground();
  const std::vector<Associon> goals = ground ? std::vector{associon_of(*ground)} : first_matches(call.session, pattern);
  std::vector<matcher::Proof> proofs;
  proofs.reserve(goals.size());
  for (const Associon& goal : goals) proofs.push_back(matcher::prove(call.session.engine(), goal));
  const bool holds = !proofs.empty() && !proofs.front().steps.empty();
  const std::string absent = term_of(call).text + " does not hold";
  if (!call.words.empty()) {
    if (!holds) call.refuse(absent + ", so there is no proof to draw");
    if (proofs.size() > 1) call.refuse("several associons match, and a picture shows one proof", "give each value");
    write_picture(call, call.words[0], to_graphviz(proofs.front()));
  } else if (holds) {
    for (const matcher::Proof& proof : proofs) show(call, proof);
  } else if (wants_json(call)) {
    show(call, matcher::Proof{});
  } else {
    call.session.output().text(absent + (ground ? "; .whynot shows what is missing\n" : "\n"));
  }
}

void whynot(const Invocation& call) {
  const std::optional<std::vector<Id>> ground = pattern_of(call).ground();
  if (!ground) {
    throw storage::Error(storage::Fault::Program, ".whynot takes a term without unknowns", term_of(call).place,
                         "give each component a value");
  }
  show(call, matcher::find_misses(call.session.engine(), associon_of(*ground)));
}

void check_watch(const Invocation& call) {
  if (!call.words.empty() && call.words[0] != "off") call.refuse_usage();
}

void watch(const Invocation& call) {
  Watches& watches = call.session.watches();
  const bool off = !call.words.empty();
  if (!call.syntax.statement) {
    if (off) return watches.stop_printing();
    for (const std::string& term : watches.printed_terms()) call.session.output().text(term + '\n');
  } else if (!off) {
    watches.print(term_of(call).text, pattern_of(call));
    if (call.session.options().read_only) watches.keep_matches(call.session.engine());
  } else if (!watches.stop_printing(term_of(call).text)) {
    call.refuse(term_of(call).text + " is not watched", ".watch lists the terms that are");
  }
}

}  // namespace

void add_inspection_commands(CommandTable& table) {
  table.add({.name = "explain",
             .usage = "STATEMENT|RULE",
             .summary = "show the plan for a statement, query or rule",
             .example = ".explain (path, x0, x1) and (edge, x1, x2) => (path, x0, x2)",
             .run = explain,
             .most_words = 1,
             .check = check_statement_or_rule});
  table.add({.name = "boxes",
             .usage = "STATEMENT|RULE [--json]",
             .summary = "show the binding space with its boxes and their slots",
             .example = ".boxes (path, x0, x1) and (edge, x1, x2) => (path, x0, x2)",
             .run = boxes,
             .most_words = 1,
             .check = check_statement_or_rule,
             .option_takes_value = no_option_takes_value});
  table.add({.name = "why",
             .usage = "TERM [FILE] [--json]",
             .summary = "prove an associon from the stored ones",
             .example = ".why (path, a, c)",
             .run = why,
             .most_words = 1,
             .check = check_term,
             .option_takes_value = no_option_takes_value,
             .details = "With FILE the proof is drawn: .dot, or .svg and .png through Graphviz's dot.\n"
                        "For a term with unknowns it proves the first ten associons that match.\n"});
  table.add({.name = "whynot",
             .usage = "TERM [--json]",
             .summary = "show the nearest boxes that fail to derive an associon",
             .example = ".whynot (path, c, a)",
             .run = whynot,
             .check = check_term,
             .option_takes_value = no_option_takes_value});
  table.add({.name = "watch",
             .usage = "[TERM] [off]",
             .summary = "print + and - lines for matching associons at each commit",
             .example = ".watch (path, a, ?)",
             .run = watch,
             .most_words = 1,
             .check = check_watch,
             .details = "Alone it lists the watched terms. With off it ends one watch, or all.\n"});
}

}  // namespace associon::query
