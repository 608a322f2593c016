#include "matcher/views/body_question.hpp"

#include <algorithm>

#include "matcher/form/unknowns.hpp"
#include "matcher/plan/clause.hpp"

namespace associon::matcher {
namespace {

constexpr unsigned kAskingsInRun = 4;
// Askings that derive fewer rows each cost little more than looking them up.
constexpr std::uint64_t kRowsOfDearAsking = 500;

std::vector<Id> values_at(const Bits& unknowns, const Id* bindings) {
  std::vector<Id> values;
  unknowns.for_each([&](Unknown unknown) { values.push_back(bindings[unknown]); });
  return values;
}

}  // namespace

void add_parameters(Request& request, const Bits& unknowns) {
  request.parameters = unknowns.count();
  std::vector<Literal>& literals = request.query.left.literals;
  if (!unknowns.empty()) literals.insert(literals.begin(), Term{.components = operands_of(unknowns)});
}

BodyQuestion::BodyQuestion(Context& context, ViewBook& book, const Refresh& refresh, const Query& scope,
                           const Body& body)
    : context_(context), book_(book), refresh_(refresh), scope_(scope), body_(body), given_(free_unknowns(body)) {
  Bits bound = given_;
  bind_all(body.literals, bound);
  std::ranges::copy_if(body.locals, std::back_inserter(wanted_), [&](Unknown local) { return bound.has(local); });
  question_ = question_for(given_);
}

std::unique_ptr<Question> BodyQuestion::question_for(const Bits& given) const {
  Request request{{{body_.literals}, scope_.unknowns, {}, scope_.place}};
  (given_ - given).for_each([&](Unknown unknown) { request.query.order.push_back(unknown); });
  std::ranges::copy(wanted_, std::back_inserter(request.query.order));
  add_parameters(request, given);
  return std::make_unique<Question>(context_, book_, refresh_, std::move(request));
}

Table BodyQuestion::solutions(const Id* bindings) {
  if (!wide_ || values_at(wide_given_, bindings) != wide_values_) {
    const std::uint64_t before = question_->rows_derived();
    Table rows = question_->solutions(values_at(given_, bindings));
    note_asking(bindings, question_->rows_derived() - before);
    return rows;
  }
  const std::vector<Id> others = values_at(given_ - wide_given_, bindings);
  Table rows(static_cast<std::uint32_t>(std::max<std::size_t>(wanted_.size(), 1)));
  wide_->for_each(Bits::below(static_cast<std::uint32_t>(others.size())), others,
                  [&](Row row) { rows.insert(storage::row_of(row.subspan(others.size()))); });
  return rows;
}

void BodyQuestion::note_asking(const Id* bindings, std::uint64_t rows) {
  if (run_.askings++ == 0) run_ = {{bindings, bindings + scope_.unknowns.size()}, given_, 1};
  run_.rows += rows;
  given_.for_each([&](Unknown unknown) {
    if (bindings[unknown] != run_.first[unknown]) run_.steady.remove(unknown);
  });
  if (run_.askings < kAskingsInRun) return;
  const Run run = std::exchange(run_, {});
  if (may_widen_ && run.rows >= kAskingsInRun * kRowsOfDearAsking && run.steady != given_ &&
      (!run.steady.empty() || is_one_search_whole()))
    solve_for(run.steady, bindings);
}

// Whether the views that it reads are like the set of nodes that some start reaches, and not like all pairs.
bool BodyQuestion::is_one_search_whole() const {
  const std::shared_ptr<const Views> views = book_.views();
  const auto has_pairs = [&](Id name) {
    return std::ranges::any_of(views->named(name), [](const View* view) { return view->restrictable.count() > 1; });
  };
  return std::ranges::none_of(body_.literals, [&](const Literal& literal) { return reads_one_of(literal, has_pairs); });
}

void BodyQuestion::solve_for(const Bits& steady, const Id* bindings) {
  if (Bits bound = steady; !bind_all(body_.literals, bound) || !given_.within(bound)) return;
  wide_.reset();
  wide_given_ = steady;
  wide_values_ = values_at(steady, bindings);
  try {
    Table rows = question_for(steady)->solutions(wide_values_);
    auto wide = std::make_unique<Relation>(rows.width());
    wide->absorb(std::move(rows));
    wide_ = std::move(wide);
  } catch (const storage::Error& error) {
    // An expression may fail for values that nobody asks about.
    if (error.fault != storage::Fault::Program) throw;
    may_widen_ = false;
  }
}

}  // namespace associon::matcher
