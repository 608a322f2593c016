#include "matcher/views/question.hpp"

#include <absl/cleanup/cleanup.h>
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "matcher/boxes/match.hpp"
#include "matcher/boxes/search.hpp"
#include "matcher/delta/stopwatch.hpp"
#include "matcher/expression/wording.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/schedule/answer.hpp"
#include "matcher/schedule/choice.hpp"
#include "matcher/spill/pieces.hpp"
#include "matcher/views/first_rows.hpp"
#include "matcher/views/helper_program.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

// The way that bindings flow is chosen anew once a relation has grown or shrunk by this factor.
constexpr std::uint64_t kSizeShift = 8;
constexpr std::uint64_t kSizeThatMatters = 64;

std::vector<Operand> answer_row(const Query& query) {
  std::vector<Operand> row(query.order.size());
  std::ranges::transform(query.order, row.begin(), Operand::unknown);
  return row.empty() ? operands_of({}) : row;
}

}  // namespace

class Question::Prepared {
 public:
  Prepared(Question& question, std::shared_ptr<const Views> views, bool may_fail_needlessly)
      : context_(question.context_),
        version_(question.book_.version()),
        relations_seen_(context_.store.relations().size()),
        demand_(context_, std::move(views),
                {.may_wait = true, .may_fail_needlessly = may_fail_needlessly, .refresh = question.refresh_}),
        query_(demand_.rewrite({question.request_.query})),
        program_(context_, demand_.helpers()),
        clauses_(make_clauses(context_, query_)),
        output_(static_cast<std::uint32_t>(answer_row(query_).size())),
        tally_(context_.tally_of(query_)) {
    std::vector<Relation*> inputs = program_.inputs();
    for (const Clause& clause : clauses_) {
      for (const Read& read : reads_of(context_, clause)) {
        if (!context_.is_scratch(*read.relation)) inputs.push_back(read.relation);
      }
      matches_.push_back(std::make_unique<Match>(context_, clause, answer_row(query_), output_));
    }
    for (Relation* input : inputs) {
      question.refresh_(*input);
      inputs_.emplace_back(input, input->size());
    }
    if (query_.order.empty()) program_.stop_at_first_proof(clauses_);
  }

  bool is_outdated(const ViewBook& book) const {
    const auto has_shifted = [](const auto& input) {
      const std::uint64_t now = input.first->size() + kSizeThatMatters;
      const std::uint64_t then = input.second + kSizeThatMatters;
      return now > kSizeShift * then || then > kSizeShift * now;
    };
    return was_stopped_ || version_ != book.version() ||
           (demand_.depends_on_catalogue() && relations_seen_ != context_.store.relations().size()) ||
           (!demand_.helpers().empty() && std::ranges::any_of(inputs_, has_shifted));
  }

  void refresh_inputs(const Refresh& refresh) {
    for (const auto& input : inputs_) {
      if (input.first->key().part == storage::Part::Derived) refresh(*input.first);
    }
  }

  // Returns how many rows the helpers derived.
  std::uint64_t with_helpers_derived(absl::FunctionRef<void(Prepared&)> read) {
    std::uint64_t rows = 0;
    Stopwatch(context_, tally_, query_.place).run([&] {
      tally_->stats.created += rows = program_.run();
      read(*this);
    });
    program_.clear();
    return rows;
  }

  Table solutions() {
    for (const auto& match : matches_) match->run();
    return output_.take();
  }

  Answer sorted() {
    return sorted_answer(context_, clauses_, answer_row(query_), query_.order.size(), [this] {
      was_stopped_ = true;
      Table rows = solutions();
      was_stopped_ = false;
      return rows;
    });
  }

  // A solution may come twice.
  void for_each_solution(bool few_are_kept, absl::FunctionRef<void(Row)> visit) {
    was_stopped_ = !context_.attempt([&] { for_each_in_memory(few_are_kept, visit); });
    for (const Clause& clause : was_stopped_ ? std::span(clauses_) : std::span<Clause>())
      solve_in_pieces(context_, clause, answer_row(query_), [&](Table&& rows) { rows.for_each_row(visit); });
  }

  // A table of solutions lets a plan project early and use all workers. Where nothing can be projected early, solutions
  // that are only passed by need no room.
  void for_each_in_memory(bool few_are_kept, absl::FunctionRef<void(Row)> visit) {
    const Bits columns = unknowns_of(answer_row(query_));
    const auto can_stream = [&](const Clause& clause) {
      const auto is_projected = [&](const Slot& slot) {
        return !slot.negated && !context_.is_scratch(*slot.relation) &&
               std::ranges::any_of(slot.columns, [&](Operand column) {
                 return column.is_any() || (column.is_unknown() && !columns.has(column.value));
               });
      };
      return std::ranges::none_of(clause.slots, is_projected) ||
             (clause.slots.size() <= 2 && !std::ranges::any_of(clause.conditions, [](const Literal* condition) {
                return reads_relations(*condition);
              }));
    };
    if (!few_are_kept || !std::ranges::all_of(clauses_, can_stream)) return solutions().for_each_row(visit);
    for (std::size_t i = searches_.size(); i < clauses_.size(); ++i)
      searches_.push_back(std::make_unique<Search>(context_, clauses_[i], Bits(), columns));
    std::vector<Id> bindings(query_.unknowns.size());
    std::vector<Id> row(query_.order.size());
    context_.complete([&] {
      for (const auto& search : searches_) {
        search->each(bindings.data(), false, [&] {
          for (std::size_t i = 0; i < row.size(); ++i) row[i] = bindings[query_.order[i]];
          visit(row);
          return true;
        });
      }
    });
  }

  std::string explain() {
    std::string text = demand_.helpers().empty() ? "" : "on demand:\n";
    for (const Helper& helper : demand_.helpers())
      text += fmt::format("  {}{}\n", helper_text(context_, helper.rule), helper.waits ? ", when all else waits" : "");
    for (const auto& match : matches_) text += "solutions:\n" + match->explain();
    return text;
  }

  const Query& query() const { return query_; }
  const Demand& demand() const { return demand_; }

 private:
  Context& context_;
  std::uint64_t version_;
  std::size_t relations_seen_;
  Demand demand_;
  Statement query_;
  HelperProgram program_;
  std::vector<Clause> clauses_;
  Output output_;
  std::vector<std::unique_ptr<Match>> matches_;
  std::vector<std::unique_ptr<Search>> searches_;
  std::shared_ptr<Tally> tally_;
  std::vector<std::pair<Relation*, std::uint64_t>> inputs_;  // with their sizes at the rewrite
  bool was_stopped_ = false;                                 // for want of memory, in the middle of its plans
};

Question::Question(Context& context, ViewBook& book, const Refresh& refresh, Request request, Deferral* deferral)
    : context_(context), book_(book), refresh_(refresh), request_(std::move(request)), deferral_(deferral) {
  if (request_.parameters == 0) return;
  const Id name = context.reserve_name("parameters");
  parameters_ = &context.visible(name, request_.parameters);
  std::get<Term>(request_.query.left.literals.front()).name = Operand::constant(name);
  for (Statement& rule : request_.local_rules)
    std::get<Term>(rule.left.literals.front()).name = Operand::constant(name);
}

Question::~Question() {
  prepared_.reset();
  if (parameters_ != nullptr) context_.release_name(parameters_->key().name);
}

void Question::set_parameters(Row parameters) {
  if (parameters_ == nullptr) return;
  parameters_->clear();
  parameters_->insert(parameters);
}

// Null unless it is sure to help.
std::unique_ptr<Question::Prepared> Question::prepare_for_deferred() {
  if (deferral_ == nullptr || !request_.local_rules.empty()) return nullptr;
  const Deferral::Names& names = deferral_->names();
  if (names.empty() || !reads_one_of(request_.query, [&](Id name) { return names.contains(name); })) return nullptr;
  auto prepared = std::make_unique<Prepared>(*this, book_.views_with_rules_of(names), false);
  return prepared->demand().only_searches() ? std::move(prepared) : nullptr;
}

bool Question::with_deferred_derived(absl::FunctionRef<void(Prepared&)> read) {
  const std::unique_ptr<Prepared> prepared = prepare_for_deferred();
  if (prepared) deferral_->spend(prepared->with_helpers_derived(read));
  return prepared != nullptr;
}

std::optional<Table> Question::solutions_of_deferred(Row parameters) {
  set_parameters(parameters);
  std::optional<Table> rows;
  with_deferred_derived([&](Prepared& prepared) { rows = prepared.solutions(); });
  return rows;
}

void Question::with_helpers_derived(Row parameters, absl::FunctionRef<void(Prepared&)> read) {
  set_parameters(parameters);
  if (with_deferred_derived(read)) return;
  for (;;) {
    // Whatever stops the work leaves rows in the plans' outputs.
    absl::Cleanup discard = [this] { prepared_.reset(); };
    try {
      if (prepared_ && !prepared_->is_outdated(book_)) prepared_->refresh_inputs(refresh_);
      while (!prepared_ || prepared_->is_outdated(book_)) {
        prepared_.reset();
        prepared_ = std::make_unique<Prepared>(*this, book_.views_with(request_.local_rules), may_fail_needlessly_);
      }
      rows_derived_ += prepared_->with_helpers_derived(read);
      std::move(discard).Cancel();
      return;
    } catch (const storage::Error& error) {
      if (error.fault != storage::Fault::Program || !prepared_ || !prepared_->demand().fails_needlessly()) throw;
      may_fail_needlessly_ = false;
    }
  }
}

Table Question::solutions(Row parameters) {
  Table rows(1);
  with_helpers_derived(parameters, [&](Prepared& prepared) { rows = prepared.solutions(); });
  return rows;
}

Answer Question::ask(Row parameters, Window window) {
  const bool is_shaped = request_.selection && !request_.selection->columns.empty();
  Answer result{request_.query.order.size()};
  with_helpers_derived(parameters, [&](Prepared& prepared) {
    if (has_choice(prepared.query())) {
      result = answer(context_, prepared.query(), refresh_);
    } else if (!is_shaped) {
      result = prepared.sorted();
    }
    if (!is_shaped) return;
    FirstRows first(context_, *request_.selection, window);
    for (Row rest = result.rows; !rest.empty(); rest = rest.subspan(result.width)) first.offer(rest);
    if (!has_choice(prepared.query()))
      prepared.for_each_solution(window.limit.has_value(), [&](Row solution) { first.offer(solution); });
    result = first.finish();
  });
  if (result.width == 0 && (window.offset > 0 || window.limit == 0)) result.count = 0;
  return result;
}

std::string Question::explain() {
  if (const auto prepared = prepare_for_deferred()) return prepared->explain();
  return Prepared(*this, book_.views_with(request_.local_rules), may_fail_needlessly_).explain();
}

std::string helper_text(const Context& context, const Statement& rule) {
  const Wording wording(context.dictionary(), rule);
  const Effect& effect = rule.right.front();
  return fmt::format("{} => {}{}", wording.of(rule.left), wording.of(effect.term),
                     effect.best == Best::No ? "" : ", the best");
}

}  // namespace associon::matcher
