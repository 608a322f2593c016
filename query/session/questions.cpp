#include "query/session/questions.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "query/language/lowering/constant.hpp"
#include "storage/value/text.hpp"

namespace associon::query {
namespace {

constexpr std::size_t kMostKeptQuestions = 1024;

}  // namespace

// False if the variables no longer fit what was lowered.
bool Questions::gather_parameters(const Kept& kept, const language::Environment& environment) {
  const auto value_of = [&](const std::string& name) {
    const auto found = environment.variables.find(name);
    return found == environment.variables.end() ? std::nullopt : std::optional(found->second);
  };
  parameters_.clear();
  for (const std::string& name : kept.lowered.parameters) parameters_.push_back(value_of(name).value_or(storage::kOm));
  return kept.pairs == environment.pairs && std::ranges::count(parameters_, storage::kOm) == 0 &&
         std::ranges::all_of(kept.lowered.constants,
                             [&](const auto& old) { return value_of(old.first) == old.second; }) &&
         std::ranges::none_of(kept.lowered.calls,
                              [&](const std::string& name) { return environment.catalogue->has_relation(name); });
}

// Null for a plain query that is asked for the first time, which its variables serve best as constants.
Questions::Kept* Questions::kept_for(const language::Ask& ask, const language::Environment& environment,
                                     const Loan& source, bool columns) {
  const std::pair key(*source, ask.place.begin);
  if (kept_.size() >= kMostKeptQuestions && !kept_.contains(key)) {
    absl::erase_if(kept_, [](const auto& entry) { return !entry.second.question || entry.second.source.expired(); });
    if (kept_.size() >= kMostKeptQuestions / 2) kept_.clear();
  }
  Kept& kept = kept_[key];
  const bool is_new = kept.source.owner_before(source) || source.owner_before(kept.source);
  if (is_new) kept = {source};
  if (is_new && ask.local_rules.empty() && !ask.is_shaped()) return nullptr;
  if (kept.question && gather_parameters(kept, environment)) return &kept;
  kept.question.reset();
  kept.lowered = language::lower_request(ask, environment, columns);
  kept.pairs = environment.pairs;
  kept.question = engine_.prepare(std::exchange(kept.lowered.request, {}));
  gather_parameters(kept, environment);
  return &kept;
}

std::uint64_t Questions::count_of(const language::Node& value, std::string_view clause,
                                  const language::Environment& environment) {
  std::optional<storage::Id> id = language::constant_of(value, environment);
  if (!id) {
    const language::Formula formula = language::lower(value, environment);
    id = engine_.evaluate(formula.expression, formula.scope);
  }
  if (storage::kind_of(*id) == storage::Kind::Number) {
    const storage::Number number = environment.dictionary.number_of(*id);
    if (const auto* count = std::get_if<std::int64_t>(&number); count != nullptr && *count >= 0) return *count;
  }
  throw storage::Error(storage::Fault::Program,
                       fmt::format("`{}` takes a whole number that is not negative, not {:.80}", clause,
                                   storage::value_text(environment.dictionary, *id)),
                       value.place);
}

Questions::Answered Questions::ask(const language::Ask& ask, const language::Environment& environment,
                                   const Loan& source) {
  matcher::Window window;
  if (ask.limit) window.limit = count_of(*ask.limit, "limit", environment);
  if (ask.offset) window.offset = count_of(*ask.offset, "offset", environment);
  if (const Kept* kept = kept_for(ask, environment, source, true))
    return {kept->lowered.columns, engine_.ask(*kept->question, parameters_, window)};
  const matcher::Query query = language::lower(ask, environment);
  Answered answered{{}, engine_.ask(query)};
  for (const matcher::Unknown unknown : query.order)
    answered.columns.push_back(language::column_name(query.unknowns[unknown].name));
  return answered;
}

bool Questions::holds(const language::Ask& condition, const language::Environment& environment, const Loan& source) {
  const Kept* kept = kept_for(condition, environment, source, false);
  return kept != nullptr ? engine_.ask(*kept->question, parameters_).count > 0
                         : engine_.holds(language::lower(condition, environment));
}

}  // namespace associon::query
