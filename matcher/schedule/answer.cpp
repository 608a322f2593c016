#include "matcher/schedule/answer.hpp"

#include <algorithm>

#include "matcher/boxes/inner_bodies.hpp"
#include "matcher/delta/stopwatch.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"
#include "matcher/schedule/agenda.hpp"
#include "matcher/spill/closed_aggregates.hpp"
#include "storage/spill/value_order.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

void refresh_reads(Context& context, const Clause& clause, const Refresh& refresh) {
  for (const Read& read : reads_of(context, clause)) refresh(*read.relation);
}

// Solves bodies for a caller outside the matcher, who cannot run again when rows turn out to be missing.
class PatientReader final : public Reader {
 public:
  PatientReader(Context& context, const Query& scope, Refresh refresh)
      : context_(context), scope_(scope), refresh_(std::move(refresh)) {}

  void solve(const Body& body, Id* bindings, bool distinct, absl::FunctionRef<bool()> visit) override {
    // Solutions are listed in growing batches, so that a caller who stops early does not pay for them all.
    Prepared& prepared = prepare(body);
    const std::size_t width = prepared.wanted.size();
    absl::flat_hash_set<std::vector<Id>> given;
    std::vector<std::vector<Id>> batch;
    for (std::size_t limit = 8;; limit *= 8) {
      std::copy_n(bindings, scope_.unknowns.size(), prepared.bindings.begin());
      context_.complete([&] {
        batch.clear();
        prepared.search->each(prepared.bindings.data(), distinct, [&] {
          std::vector<Id> row(width);
          for (std::size_t i = 0; i < width; ++i) row[i] = prepared.bindings[prepared.wanted[i]];
          if (!given.contains(row)) batch.push_back(std::move(row));
          return batch.size() < limit;
        });
      });
      for (const std::vector<Id>& row : batch) {
        for (std::size_t i = 0; i < width; ++i) bindings[prepared.wanted[i]] = row[i];
        if (!visit()) return;
      }
      if (batch.size() < limit) return;
      given.insert(batch.begin(), batch.end());
    }
  }

  std::uint64_t count(const Body& body, Id* bindings) override {
    Prepared& prepared = prepare(body);
    std::copy_n(bindings, scope_.unknowns.size(), prepared.bindings.begin());
    std::uint64_t total = 0;
    context_.complete([&] { total = prepared.search->count(prepared.bindings.data()); });
    return total;
  }

  void scan(Id name, std::uint32_t arity, Row prefix, absl::FunctionRef<bool(Row)> visit) override {
    Relation& relation = context_.visible(name, arity);
    refresh_(relation);
    std::vector<Id> rows;
    relation.for_each(Bits::below(static_cast<std::uint32_t>(prefix.size())), prefix,
                      [&](Row row) { rows.insert(rows.end(), row.begin(), row.end()); });
    for (Row rest = rows; !rest.empty() && visit(rest.first(arity));) rest = rest.subspan(relation.width());
  }

  void sizes(Id name, absl::FunctionRef<void(std::uint32_t, std::uint64_t)> visit) override {
    for (Relation* relation : context_.visible_named(name)) refresh_(*relation);
    InnerBodies(context_, scope_, 0).sizes(name, visit);
  }

 private:
  struct Prepared {
    Query general;
    std::optional<Specialised> special;
    std::vector<Unknown> wanted;
    std::vector<Id> bindings;
    std::unique_ptr<Search> search;
  };

  Prepared& prepare(const Body& body) {
    std::unique_ptr<Prepared>& known = prepared_[&body];
    if (known) return *known;
    auto made = std::make_unique<Prepared>(Prepared{{body, scope_.unknowns, {}, scope_.place}});
    const Query& query = made->special.emplace(context_, made->general).query();
    Clause clause = make_clause(context_, query, query.left);
    refresh_reads(context_, clause, refresh_);
    const Bits given = free_unknowns(body);
    Bits bound = given;
    bind_all(body.literals, bound);
    Bits wanted;
    for (const Unknown local : body.locals) wanted.add(local);
    (wanted & bound).for_each([&](Unknown unknown) { made->wanted.push_back(unknown); });
    made->bindings.resize(query.unknowns.size());
    made->search = std::make_unique<Search>(context_, std::move(clause), given, wanted & bound);
    return *(known = std::move(made));
  }

  Context& context_;
  const Query& scope_;
  Refresh refresh_;
  absl::flat_hash_map<const Body*, std::unique_ptr<Prepared>> prepared_;
};

Answer answer_in_memory(Context& context, const Table& rows, std::size_t width) {
  Answer result{width, rows.size()};
  if (width == 0) return result;
  result.rows = rows.rows();
  storage::sort_rows(context.dictionary(), width, result.rows, context.guard());
  return result;
}

Answer answer_clauses(Context& context, const Query& query, std::vector<Clause> clauses) {
  std::vector<Operand> row(query.order.size());
  std::ranges::transform(query.order, row.begin(), Operand::unknown);
  if (row.empty()) row = operands_of({});
  const auto width = static_cast<std::uint32_t>(row.size());
  if (!has_choice(query)) {
    return sorted_answer(context, clauses, row, query.order.size(), [&] {
      Output output(width);
      for (const Clause& clause : clauses) Match(context, clause, row, output).run();
      return output.take();
    });
  }
  std::vector<Id> chosen;
  for (Clause& clause : clauses) {
    Inboxes inboxes([] {});
    Agenda(context, inboxes, std::move(clause), query.order).choose(0, chosen);
  }
  Choice(context).apply(query, 0, width, chosen);
  Table rows(width);
  rows.insert_rows(chosen);
  return answer_in_memory(context, rows, query.order.size());
}

}  // namespace

Id Answer::at(std::size_t row, std::size_t column) const {
  return spilled ? spilled->at(row, column) : rows[row * width + column];
}

void Answer::for_each_batch(absl::FunctionRef<bool(Row)> visit) const {
  if (!spilled) return void(visit(rows));
  // Batches are large enough to be worth several workers.
  constexpr std::size_t kBatchIds = 1 << 18;
  const auto stream = spilled->file().stream();
  std::vector<Id> batch;
  for (Row block; !(block = stream->next()).empty();) {
    batch.insert(batch.end(), block.begin(), block.end());
    if (batch.size() < kBatchIds) continue;
    if (!visit(batch)) return;
    batch.clear();
  }
  visit(batch);
}

void Answer::load() {
  if (!spilled) return;
  for_each_batch([this](Row batch) { return rows.insert(rows.end(), batch.begin(), batch.end()), true; });
  spilled.reset();
}

Answer sorted_answer(Context& context, std::span<const Clause> clauses, const std::vector<Operand>& row,
                     std::size_t width, absl::FunctionRef<Table()> solutions) {
  context.store.make_room();
  storage::Spill* const spill = context.store.spill();
  Table rows(static_cast<std::uint32_t>(row.size()));
  const bool fits = context.attempt([&] { rows = solutions(); });
  // Besides the table there is the list of its rows, and as much again to sort that.
  if (fits && (spill == nullptr || rows.size() * width * sizeof(Id) <= spill->room() / 2))
    return answer_in_memory(context, rows, width);
  storage::RunSorter sorter(*spill, storage::value_order(context.dictionary(), rows.width()));
  const auto add = [&](Table&& piece) { storage::add_rows(sorter, Table(std::move(piece))); };
  add(std::move(rows));
  for (const Clause& clause : fits ? clauses.first(0) : clauses) solve_in_pieces(context, clause, row, add);
  auto sorted = std::make_shared<storage::SpilledList>(sorter.file());
  return {width, sorted->file().count(), {}, width != 0 ? sorted : nullptr};
}

Answer answer(Context& context, const Query& query, const Refresh& refresh) {
  const Specialised special(context, query);
  std::vector<Clause> clauses = make_clauses(context, special.query());
  for (const Clause& clause : clauses) refresh_reads(context, clause, refresh);
  return Stopwatch(context, context.tally_of(query), query.place).run([&] {
    return answer_clauses(context, query, std::move(clauses));
  });
}

Id value_of(Context& context, const Expression& expression, const Query& scope, const Refresh& refresh) {
  const Query general{{{Test{expression}}}, scope.unknowns, {}, scope.place};
  const Specialised special(context, general);
  const Query& query = special.query();
  const Clause clause = make_clause(context, query, query.left);
  refresh_reads(context, clause, refresh);
  const Expression& specialised = *expression_of(query.left.literals.front());
  InnerBodies inner(context, query, 0);
  inner.prepare(specialised);
  Evaluator evaluator(specialised, context.dictionary(), inner, context.guard());
  std::vector<Id> bindings(query.unknowns.size(), storage::kOm);
  Id value = storage::kOm;
  bool computed = false;
  const auto compute = [&] { computed = evaluator.value(bindings.data(), value); };
  if (!context.complete_if_it_fits(compute))
    with_closed_aggregates(context, clause, Eviction::Allowed, [&](bool) { context.complete(compute); });
  if (!computed) throw storage::Error(storage::Fault::Program, evaluator.failure().cause, evaluator.failure().place);
  return value;
}

std::unique_ptr<Reader> make_reader(Context& context, const Query& scope, Refresh refresh) {
  return std::make_unique<PatientReader>(context, scope, std::move(refresh));
}

}  // namespace associon::matcher
