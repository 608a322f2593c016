#include "matcher/spill/closed_aggregates.hpp"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "matcher/expression/evaluator.hpp"
#include "matcher/form/unknowns.hpp"
#include "storage/relation/collector.hpp"

namespace associon::matcher {
namespace {

// Solves the body of one aggregate, whose operands read no relation.
class PieceReader final : public Reader {
 public:
  PieceReader(Context& context, const Query& scope, const Body& body, Eviction eviction)
      : context_(context),
        eviction_(eviction),
        query_{body, scope.unknowns, {}, scope.place},
        clauses_(make_clauses(context, query_)) {
    Bits bound;
    bind_all(body.literals, bound);
    for (const Unknown local : body.locals) {
      if (bound.has(local)) wanted_.add(local);
    }
  }

  bool reads_the_disk() const {
    return std::ranges::any_of(clauses_, [&](const Clause& clause) {
      return std::ranges::any_of(reads_of(context_, clause), [&](const Read& read) {
        return read.relation->partial() && read.relation->weight() > context_.store.spill()->piece();
      });
    });
  }

  void solve(const Body&, Id* bindings, bool distinct, absl::FunctionRef<bool()> visit) override {
    const std::vector<Operand> columns = operands_of(wanted_);
    bool going = true;
    for_each_piece(distinct, [&](Table&& rows) {
      rows.for_each_row([&](Row row) {
        for (std::size_t i = 0; i < row.size() && !wanted_.empty(); ++i) bindings[columns[i].value] = row[i];
        going = going && visit();
      });
    });
  }

  std::uint64_t count(const Body&, Id*) override {
    std::uint64_t total = 0;
    for_each_piece(true, [&](Table&& rows) { total += rows.size(); });
    return total;
  }

  void scan(Id name, std::uint32_t arity, Row prefix, absl::FunctionRef<bool(Row)> visit) override {
    no_reader().scan(name, arity, prefix, visit);
  }
  void sizes(Id name, absl::FunctionRef<void(std::uint32_t, std::uint64_t)> visit) override {
    no_reader().sizes(name, visit);
  }
  void warn(std::string_view message, Place place) override { context_.warn_once(message, place); }

 private:
  bool are_pieces_disjoint() const {
    const auto is_kept = [&](Operand column) {
      return column.is_constant() || (column.is_unknown() && wanted_.has(column.value));
    };
    return clauses_.size() == 1 && std::ranges::all_of(clauses_.front().slots, [&](const Slot& slot) {
             return slot.negated || std::ranges::all_of(slot.columns, is_kept);
           });
  }

  void for_each_piece(bool distinct, PieceVisit visit) {
    const std::vector<Operand> row = operands_of(wanted_);
    const auto solve_all = [&](PieceVisit take) {
      for (const Clause& clause : clauses_) solve_in_pieces(context_, clause, row, take, eviction_);
    };
    if (!distinct || are_pieces_disjoint()) return solve_all(visit);
    storage::Spill& spill = *context_.store.spill();
    storage::Collector collector(static_cast<std::uint32_t>(row.size()), spill, spill.piece());
    solve_all([&](Table&& rows) { collector.add(std::move(rows)); });
    storage::Collected all = collector.take();
    if (!all.spilled) return visit(std::move(all.table));
    storage::for_each_piece(*all.spilled, spill, [&](Table& rows) { visit(std::move(rows)); });
  }

  Context& context_;
  Eviction eviction_;
  Query query_;
  std::vector<Clause> clauses_;
  Bits wanted_;
};

bool is_closed_aggregate(const Expression& node) {
  const auto is_self_contained = [](const Expression& operand) { return !reads_relations(Test{operand}); };
  return node.op >= Op::Count && node.op <= Op::Fold && unknowns_of(node).empty() && is_pure(Literal(Test{node})) &&
         std::ranges::all_of(node.operands, is_self_contained);
}

}  // namespace

void with_closed_aggregates(Context& context, const Clause& clause, Eviction eviction,
                            absl::FunctionRef<void(bool)> work) {
  absl::flat_hash_map<const Body*, Scalar> values;
  // A failure counts only if the rest of the clause has a solution, so its aggregate is left to the plan.
  std::optional<storage::Error> failure;
  const auto compute = [&](const Expression& node) {
    if (!is_closed_aggregate(node)) return;
    PieceReader reader(context, *clause.query, *node.body, eviction);
    if (!reader.reads_the_disk()) return;
    Evaluator evaluator(node, context.dictionary(), reader, context.guard());
    std::vector<Id> bindings(clause.query->unknowns.size(), storage::kOm);
    try {
      if (Scalar value; evaluator.value(bindings.data(), value)) return void(values.emplace(node.body.get(), value));
      failure.emplace(storage::Fault::Program, evaluator.failure().cause, evaluator.failure().place);
    } catch (const storage::Error& error) {
      if (error.fault != storage::Fault::Program) throw;
      failure = error;
    }
  };
  for (const Literal* condition : clause.conditions) for_each_expression(*condition, compute);

  const auto earlier = context.recall;
  const absl::Cleanup restore = [&] { context.recall = earlier; };
  if (!values.empty()) {
    context.recall = [&](const Body& body, const Id* bindings) -> std::optional<Scalar> {
      if (const auto found = values.find(&body); found != values.end()) return found->second;
      return earlier ? earlier(body, bindings) : std::nullopt;
    };
  }
  try {
    work(!values.empty());
  } catch (const storage::Error& error) {
    // The plan has come to the aggregate that fails, and cannot hold it.
    if (failure && std::string_view(error.what()) == storage::memory_limit_error().what()) throw *failure;
    throw;
  }
}

}  // namespace associon::matcher
