#include "matcher/views/view_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "matcher/form/unknowns.hpp"
#include "matcher/plan/clause.hpp"
#include "matcher/schedule/choice.hpp"
#include "matcher/schedule/right_side.hpp"
#include "matcher/views/body_question.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

class ViewReader final : public Reader {
 public:
  ViewReader(Context& context, ViewBook& book, const Refresh& refresh, const Query& scope,
             std::unique_ptr<Reader> plain)
      : context_(context), book_(book), refresh_(refresh), scope_(scope), plain_(std::move(plain)) {}

  void solve(const Body& body, Id* bindings, bool distinct, absl::FunctionRef<bool()> visit) override {
    BodyQuestion* asked = asked_for(body);
    if (asked == nullptr) return plain_->solve(body, bindings, distinct, visit);
    const Table solutions = asked->solutions(bindings);
    const std::vector<Id> rows = solutions.rows();
    for (Row rest = rows; !rest.empty(); rest = rest.subspan(solutions.width())) {
      for (std::size_t i = 0; i < asked->wanted().size(); ++i) bindings[asked->wanted()[i]] = rest[i];
      if (!visit()) return;
    }
  }

  std::uint64_t count(const Body& body, Id* bindings) override {
    BodyQuestion* asked = asked_for(body);
    return asked == nullptr ? plain_->count(body, bindings) : asked->solutions(bindings).size();
  }

  void scan(Id name, std::uint32_t arity, Row prefix, absl::FunctionRef<bool(Row)> visit) override {
    if (!book_.has(name)) return plain_->scan(name, arity, prefix, visit);
    const std::vector<Id> rows = rows_of({name, arity}, prefix).rows();
    for (Row rest = rows; !rest.empty() && visit(rest.first(arity));) rest = rest.subspan(std::max(arity, 1U));
  }

  void sizes(Id name, absl::FunctionRef<void(std::uint32_t, std::uint64_t)> visit) override {
    if (!book_.has(name)) return plain_->sizes(name, visit);
    for (const Relation* relation : context_.visible_named(name)) {
      const std::uint32_t arity = relation->key().arity;
      if (const std::uint64_t size = rows_of({name, arity}, {}).size(); size > 0) visit(arity, size);
    }
  }

 private:
  // Null if the body reads no view.
  BodyQuestion* asked_for(const Body& body) {
    const auto [entry, is_new] = bodies_.try_emplace(&body);
    if (is_new && std::ranges::any_of(body.literals, [&](const Literal& part) { return book_.is_read_by(part); }))
      entry->second = std::make_unique<BodyQuestion>(context_, book_, refresh_, scope_, body);
    return entry->second.get();
  }

  Table rows_of(Predicate predicate, Row prefix) {
    std::unique_ptr<Question>& question = scans_[{predicate, prefix.size()}];
    if (!question) {
      const Bits columns = Bits::below(static_cast<std::uint32_t>(prefix.size()));
      question = std::make_unique<Question>(context_, book_, refresh_, request_for_rows(predicate, columns));
    }
    return question->solutions(prefix);
  }

  Context& context_;
  ViewBook& book_;
  const Refresh& refresh_;
  const Query& scope_;
  std::unique_ptr<Reader> plain_;
  std::map<const Body*, std::unique_ptr<BodyQuestion>> bodies_;
  std::map<std::pair<Predicate, std::size_t>, std::unique_ptr<Question>> scans_;
};

std::string name_of_deriving_view(Context& context, ViewBook& book, const Refresh& refresh, Predicate predicate,
                                  Row row) {
  const std::shared_ptr<const Views> views = book.views();
  for (const auto& definition : views->definitions) {
    if (definition->is != Definition::Is::View) continue;
    const Statement& rule = definition->statements.front();
    for (const Effect& effect : rule.right) {
      if (predicate_of(effect.term) != predicate) continue;
      Request request{{rule.left, rule.unknowns, {}, rule.place}};
      for (std::size_t i = 0; i < predicate.second; ++i) {
        const Operand component = effect.term.components[i];
        const Expression value = Expression::of(Operand::constant(row[i]));
        request.query.left.literals.push_back(
            component.is_unknown() ? Literal(Bind{component.value, value})
                                   : Literal(Test{Expression::of(Op::Equal, {Expression::of(component), value})}));
      }
      if (!Question(context, book, refresh, std::move(request)).solutions().empty()) return definition->name;
    }
  }
  return {};
}

}  // namespace

Request request_for_rows(Predicate predicate, const Bits& columns) {
  Request request{
      {.unknowns = std::vector<UnknownInfo>(predicate.second), .order = std::vector<Unknown>(predicate.second)}};
  std::iota(request.query.order.begin(), request.query.order.end(), 0);
  Term term{.name = Operand::constant(predicate.first)};
  for (const Unknown column : request.query.order) term.components.push_back(Operand::unknown(column));
  request.query.left.literals.emplace_back(std::move(term));
  add_parameters(request, columns);
  return request;
}

std::unique_ptr<Reader> make_view_reader(Context& context, ViewBook& book, const Refresh& refresh, const Query& scope,
                                         std::unique_ptr<Reader> plain) {
  return std::make_unique<ViewReader>(context, book, refresh, scope, std::move(plain));
}

void warn_of_removals_from_views(Context& context, ViewBook& book, const Refresh& refresh, const Statement& statement) {
  if (!context.settings.on_warning || has_choice(statement)) return;
  for (const Effect& effect : statement.right) {
    if (!effect.term.negated || !effect.term.name.is_constant() || !book.has(effect.term.name.value)) continue;
    Request request{statement};
    const Term matched = add_match(request.query, effect, false);
    Term stored = matched;
    stored.negated = stored.stored_only = true;
    request.query.left.literals.emplace_back(std::move(stored));
    std::vector<Unknown>& order = request.query.order;
    order.clear();
    unknowns_of(matched.components).for_each([&](Unknown unknown) { order.push_back(unknown); });
    const std::vector<Unknown> columns = order;
    const Answer left = Question(context, book, refresh, std::move(request)).ask();
    if (left.count == 0) continue;
    std::vector<Id> first;
    for (const Operand part : matched.components)
      first.push_back(part.is_constant() ? part.value
                                         : left.at(0, std::ranges::find(columns, part.value) - columns.begin()));
    context.settings.on_warning(
        fmt::format("{}{} still derived by the view {}",
                    storage::associon_text(context.dictionary(), matched.name.value, first),
                    left.count == 1 ? " is" : fmt::format(" and {} more are", left.count - 1),
                    name_of_deriving_view(context, book, refresh, predicate_of(matched), first)),
        effect.term.place);
  }
}

}  // namespace associon::matcher
