#include "matcher/inspect/left_side.hpp"

#include <algorithm>

#include "matcher/expression/wording.hpp"
#include "matcher/form/unknowns.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher::inspect {
namespace {

Bits bound_in(const Bindings& bindings) {
  Bits bound;
  for (Unknown unknown = 0; unknown < bindings.size(); ++unknown) {
    if (bindings[unknown] != storage::kOm) bound.add(unknown);
  }
  return bound;
}

// The reader only reads, so an error in a program leaves nothing to undo.
void until_failure(absl::FunctionRef<void()> read) {
  try {
    read();
  } catch (const storage::Error& error) {
    if (error.fault != storage::Fault::Program) throw;
  }
}

}  // namespace

const Term* Part::positive_term() const {
  const auto* term = std::get_if<Term>(&literal);
  return term != nullptr && !term->negated && !term->longer ? term : nullptr;
}

Parts flatten(const std::vector<Parts>& slots) {
  Parts parts;
  for (const Parts& slot : slots) parts.insert(parts.end(), slot.begin(), slot.end());
  return parts;
}

std::vector<Literal> literals_of(const Parts& parts) {
  std::vector<Literal> literals;
  literals.reserve(parts.size());
  for (const Part* part : parts) literals.push_back(part->literal);
  return literals;
}

Parts blockers_of(const Parts& slot) {
  const auto absence = std::ranges::find_if(slot, [](const Part* part) { return !part->blockers.empty(); });
  if (absence == slot.end()) return {};
  return flatten({{slot.begin(), absence}, (*absence)->blockers, {absence + 1, slot.end()}});
}

LeftSide::LeftSide(Engine& engine, const Query& query) : dictionary_(engine.store().dictionary()), scope_(query) {
  for (Unknown unknown = 0; unknown < query.unknowns.size(); ++unknown) {
    if (!query.unknowns[unknown].name.empty()) written_.add(unknown);
  }
  top_ = take_apart(query.left);
  reader_ = engine.reader(scope_);
}

Parts LeftSide::take_apart(const Body& body) {
  Parts parts;
  for (const Literal& literal : body.literals) parts.push_back(add_part(literal));
  return parts;
}

const Part* LeftSide::add_part(const Literal& literal) {
  Part& part = *all_.emplace_back(std::make_unique<Part>(Part{literal}));
  if (auto* term = std::get_if<Term>(&part.literal); term != nullptr && term->negated) {
    Term blocker = *term;
    blocker.negated = false;
    part.blockers = {add_part(blocker)};
  } else if (term != nullptr) {
    const auto name_any = [&](Operand& operand) {
      if (!operand.is_any()) return;
      operand = Operand::unknown(scope_.unknowns.size());
      scope_.unknowns.emplace_back();
    };
    name_any(term->name);
    std::ranges::for_each(term->components, name_any);
  }
  if (const auto* none = std::get_if<None>(&literal)) part.blockers = take_apart(*none->body);
  if (const auto* either = std::get_if<Either>(&literal)) {
    for (const Body& branch : either->branches) part.branches.push_back(take_apart(branch));
  }
  if (const Expression* expression = expression_of(literal)) add_summaries(*expression, part);
  part.unknowns = unknowns_of(part.literal);
  return &part;
}

void LeftSide::add_summaries(const Expression& expression, Part& part) {
  if (!expression.body) {
    for (const Expression& operand : expression.operands) add_summaries(operand, part);
    return;
  }
  part.summaries.push_back(take_apart(*expression.body));
  // Of the solutions behind a minimum or maximum, those that reach it tell most.
  const auto* bind = std::get_if<Bind>(&part.literal);
  if (bind != nullptr && bind->value.body == expression.body &&
      (expression.op == Op::Min || expression.op == Op::Max)) {
    part.summaries.back().push_back(add_part(Bind{bind->unknown, expression.operands[0]}));
  }
}

Bindings LeftSide::unbound() const { return Bindings(scope_.unknowns.size(), storage::kOm); }

std::optional<Bindings> LeftSide::unify(const Term& term, const Associon& associon) const {
  Bindings bindings = unbound();
  for (std::size_t i = 0; i < term.components.size(); ++i) {
    const Operand operand = term.components[i];
    const Id value = associon.components[i];
    if (operand.is_unknown() && bindings[operand.value] == storage::kOm) bindings[operand.value] = value;
    if ((operand.is_unknown() ? bindings[operand.value] : operand.value) != value) return std::nullopt;
  }
  return bindings;
}

bool LeftSide::can_solve(const Parts& parts, const Bindings& given) {
  Bits bound = bound_in(given);
  return bind_all(literals_of(parts), bound);
}

const Body& LeftSide::body_for(const Parts& parts, const Bindings& given) {
  Bits bound = bound_in(given);
  auto& body = bodies_[{parts, bound}];
  if (body) return *body;
  body = std::make_unique<Body>();
  body->literals = literals_of(parts);
  bind_all(body->literals, bound);
  for (Unknown unknown = 0; unknown < given.size(); ++unknown) {
    if (bound.has(unknown) && given[unknown] == storage::kOm) body->locals.push_back(unknown);
  }
  return *body;
}

std::vector<Bindings> LeftSide::solve(const Parts& parts, const Bindings& given, std::size_t limit) {
  const Body& body = body_for(parts, given);
  std::vector<Bindings> solutions;
  Bindings work = given;
  const auto keep = [&] {
    Bindings& solution = solutions.emplace_back(given);
    for (const Unknown local : body.locals) solution[local] = work[local];
    return solutions.size() < limit;
  };
  until_failure([&] { reader_->solve(body, work.data(), true, keep); });
  std::ranges::sort(solutions, [&](const Bindings& a, const Bindings& b) {
    return std::ranges::lexicographical_compare(a, b, [&](Id x, Id y) { return dictionary_.compare(x, y) < 0; });
  });
  return solutions;
}

std::uint64_t LeftSide::count(const Parts& parts, const Bindings& given) {
  Bindings work = given;
  std::uint64_t count = 0;
  until_failure([&] { count = reader_->count(body_for(parts, given), work.data()); });
  return count;
}

std::vector<Parts> LeftSide::slots(const Parts& parts) const {
  std::vector<Parts> slots;
  for (const Part* part : parts) {
    const auto is_linked = [&](const Part* other) { return !(part->unknowns & other->unknowns).within(written_); };
    Parts* home = nullptr;
    for (Parts& slot : slots) {
      if (std::ranges::none_of(slot, is_linked)) continue;
      if (home == nullptr) {
        home = &slot;
      } else {
        *home = flatten({*home, std::exchange(slot, {})});
      }
    }
    (home != nullptr ? *home : slots.emplace_back()).push_back(part);
    std::erase(slots, Parts{});
  }
  return slots;
}

std::string LeftSide::text(const Parts& slot, const Bindings& bindings) const {
  std::vector<const Literal*> literals;
  std::vector<Unknown> made;
  for (const Part* part : slot) {
    literals.push_back(&part->literal);
    (part->unknowns - written_).for_each([&](Unknown unknown) { made.push_back(unknown); });
  }
  return Wording(dictionary_, scope_, bindings).of(std::move(literals), made);
}

std::string LeftSide::value_text(Id value) const { return storage::value_text(dictionary_, value); }

}  // namespace associon::matcher::inspect
