#include "matcher/expression/machine.hpp"

#include <algorithm>
#include <optional>

#include "matcher/expression/primitive.hpp"
#include "matcher/expression/text.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace expression {
namespace {

// False if the step needs more than a machine instruction.
bool on_integers(const Step& step, std::int64_t a, std::int64_t b, std::int64_t& result) {
  switch (step.code) {
    case Code::Add:
      return !__builtin_add_overflow(a, b, &result);
    case Code::Subtract:
      return !__builtin_sub_overflow(a, b, &result);
    case Code::Multiply:
      return !__builtin_mul_overflow(a, b, &result);
    case Code::Divide:
      if (b <= 0) return false;
      result = step.op == Op::Div ? a / b : a % b;
      return true;
    case Code::Primitive:
      return apply_primitive(step.primitive, a, b, result);
    default:
      result = compare_plain(step.op, a, b) ? 1 : 0;
      return true;
  }
}

Scalar flag_of(bool holds) { return Scalar::of_integer(holds ? 1 : 0); }

}  // namespace

Machine::Machine(const Expression& expression, Dictionary& dictionary, Reader& reader, const storage::Guard& guard)
    : expression_(expression),
      dictionary_(dictionary),
      reader_(reader),
      collections_(dictionary, reader, guard),
      program_(expression, dictionary),
      steps_(program_.steps.data()),
      pieces_(program_.pieces.data()),
      registers_(program_.registers.data()) {}

bool Machine::value(Id* bindings, Id& result) {
  bindings_ = bindings;
  const Piece& whole = program_.whole;
  if (!run(whole)) return false;
  result = whole.is == Piece::Is::Condition ? name_of_truth(registers_[whole.slot].integer != 0) : fetch_id(whole);
  return true;
}

bool Machine::value(Id* bindings, Scalar& result) {
  bindings_ = bindings;
  if (!evaluate(program_.whole, result)) return false;
  if (program_.whole.is == Piece::Is::Condition) result = other(name_of_truth(result.integer != 0));
  return true;
}

// A function of text, such as a regular expression, costs far more than remembering what it said of each name.
Truth Machine::test(Id* bindings) {
  constexpr std::size_t kMostNames = std::size_t{1} << 26;
  if (tests_ < tuning.tests_before_memo && ++tests_ == tuning.tests_before_memo) {
    const Literal literal = Test{expression_};
    const Bits unknowns = unknowns_of(expression_);
    if (unknowns.count() == 1 && is_pure(literal) && !reads_relations(literal) && can_fail(literal))
      unknowns.for_each([&](Unknown unknown) { remembered_ = unknown; });
  }
  const std::size_t name = remembered_ ? bindings[*remembered_] - storage::kFirstName : kMostNames;
  if (name >= kMostNames) return decide(bindings);
  if (name >= truths_.size()) truths_.resize(name + name / 2 + 1, Truth::Failed);
  return truths_[name] != Truth::Failed ? truths_[name] : truths_[name] = decide(bindings);
}

Truth Machine::decide(Id* bindings) {
  bindings_ = bindings;
  const Piece& whole = program_.whole;
  if (!run(whole)) return Truth::Failed;
  if (whole.is == Piece::Is::Condition) return static_cast<Truth>(registers_[whole.slot].integer);
  return truth_of(fetch(whole), expression_);
}

bool Machine::run(const Piece& piece) {
  for (std::uint32_t at = piece.begin; at < piece.end;) {
    const Step& step = steps_[at];
    Scalar& result = registers_[step.result];
    at = step.next;
    if (step.code <= Code::Compare) {
      const Scalar a = fetch(operand(step, 0));
      const Scalar b = fetch(operand(step, step.count - 1));
      if (a.is == Scalar::Is::Integer && b.is == Scalar::Is::Integer &&
          on_integers(step, a.integer, b.integer, result.integer)) {
        result.is = Scalar::Is::Integer;
        continue;
      }
    }
    if (!perform(step, result)) return false;
  }
  return true;
}

bool Machine::perform(const Step& step, Scalar& result) {
  switch (step.code) {
    case Code::Compare:
      result = flag_of(compare(step.op, dictionary_, fetch(operand(step, 0)), fetch(operand(step, 1))));
      return true;
    case Code::IsOm:
      result = flag_of(is_om(fetch(operand(step, 0))));
      return true;
    case Code::Not:
      result = flag_of(fetch(operand(step, 0)).integer == 0);
      return true;
    case Code::Primitive:
    case Code::Call:
      return call(step, step.source->function->apply, result);
    case Code::Slice:
      return call(step, slice, result);
    case Code::Gather:
      return gather(step, result);
    case Code::ToName:
      result = other(name_of_truth(fetch(operand(step, 0)).integer != 0));
      return true;
    case Code::ToCondition: {
      const Truth truth = truth_of(fetch(operand(step, 0)), *step.source);
      result = flag_of(truth == Truth::True);
      return truth != Truth::Failed;
    }
    case Code::Junction:
      return junction(step, result);
    case Code::If:
      return evaluate(operand(step, 0), result) && evaluate(operand(step, result.integer != 0 ? 1 : 2), result);
    case Code::Size:
      return size(step, result);
    case Code::In:
      return is_member(step, result);
    case Code::Apply:
      return apply(step, result);
    case Code::Build: {
      Collection collection;
      if (!describe(step, collection)) return false;
      result = other(collections_.value(collection));
      return true;
    }
    case Code::Aggregate:
      return aggregate(step, result);
    default:
      return calculate(step, result);
  }
}

bool Machine::evaluate(const Piece& piece, Scalar& result) {
  if (!run(piece)) return false;
  result = fetch(piece);
  return true;
}

bool Machine::calculate(const Step& step, Scalar& result) {
  const std::array operands{fetch(operand(step, 0)), fetch(operand(step, step.count - 1))};
  if (step.code <= Code::Multiply && kind_of(operands[0]) == Kind::Set && kind_of(operands[1]) == Kind::Set) {
    result = other(dictionary_.set(collections_.combine(step.op, operands[0].id, operands[1].id)));
    return true;
  }
  Call call{operands, dictionary_, {}};
  result = expression::calculate(step.op, call);
  return call.failure.empty() || fail(*step.source, std::move(call.failure));
}

bool Machine::gather(const Step& step, Scalar& result) {
  absl::InlinedVector<Id, 8> parts;
  for (std::uint32_t i = 0; i < step.count; ++i) {
    const Id part = fetch_id(operand(step, i));
    if (step.op == Op::Tuple || part != storage::kOm) parts.push_back(part);
  }
  result = other(step.op == Op::Tuple ? dictionary_.tuple(parts) : dictionary_.set(parts));
  return true;
}

// A failure counts only if no other operand decides the result, so a guard works on either side.
bool Machine::junction(const Step& step, Scalar& result) {
  const bool decisive = step.op == Op::Or;
  std::optional<Failure> first_failure;
  for (std::uint32_t i = 0; i < step.count; ++i) {
    if (!evaluate(operand(step, i), result)) {
      if (!first_failure) first_failure = failure_;
    } else if ((result.integer != 0) == decisive) {
      return true;
    }
  }
  result = flag_of(!decisive);
  if (first_failure) failure_ = *first_failure;
  return !first_failure;
}

bool Machine::call(const Step& step, Scalar (*function)(Call&), Scalar& result) {
  absl::InlinedVector<Scalar, 4> operands;
  for (std::uint32_t i = 0; i < step.count; ++i) operands.push_back(fetch(operand(step, i)));
  return call(step, function, operands, result);
}

bool Machine::call(const Step& step, Scalar (*function)(Call&), std::span<const Scalar> operands, Scalar& result) {
  Call call{operands, dictionary_, {}, step.source->function};
  result = function(call);
  if (!call.warning.empty()) reader_.warn(call.warning, step.source->place);
  return call.failure.empty() || fail(*step.source, std::move(call.failure));
}

Truth Machine::truth_of(Scalar value, const Expression& source) {
  if (!is_number(value)) {
    if (value.id == name_of_truth(true)) return Truth::True;
    if (value.id == name_of_truth(false) || is_om(value)) return Truth::False;
  }
  refuse(source, "a condition", "true or false", value);
  return Truth::Failed;
}

Id Machine::name_of_truth(bool truth) {
  Id& name = truth_names_[truth ? 1 : 0];
  if (name == storage::kOm) name = dictionary_.name(truth ? "true" : "false");
  return name;
}

bool Machine::fail(const Expression& source, std::string cause) {
  failure_ = {std::move(cause), source.place.known() ? source.place : expression_.place};
  return false;
}

bool Machine::refuse(const Expression& source, std::string_view who, std::string_view what, Scalar value) {
  return fail(source, wrong_kind(dictionary_, who, what, value));
}

}  // namespace expression

Reader& no_reader() {
  struct Nothing final : Reader {
    void solve(const Body&, Id*, bool, absl::FunctionRef<bool()>) override {}
    std::uint64_t count(const Body&, Id*) override { return 0; }
    void scan(Id, std::uint32_t, storage::Row, absl::FunctionRef<bool(storage::Row)>) override {}
    void sizes(Id, absl::FunctionRef<void(std::uint32_t, std::uint64_t)>) override {}
  };
  static Nothing nothing;
  return nothing;
}

// Here, so that the machine's entry points are inlined into these.
struct Evaluator::Machine : expression::Machine {
  using expression::Machine::Machine;
};

Evaluator::Evaluator(const Expression& expression, storage::Dictionary& dictionary, Reader& reader,
                     const storage::Guard& guard)
    : machine_(std::make_unique<Machine>(expression, dictionary, reader, guard)) {}
Evaluator::Evaluator(Evaluator&& other) noexcept = default;
Evaluator::~Evaluator() = default;

bool Evaluator::value(Id* bindings, Id& result) { return machine_->value(bindings, result); }
bool Evaluator::value(Id* bindings, Scalar& result) { return machine_->value(bindings, result); }
Truth Evaluator::test(Id* bindings) { return machine_->test(bindings); }
bool Evaluator::for_each_member(Id* bindings, absl::FunctionRef<bool(Id)> visit) {
  return machine_->for_each_member(bindings, visit);
}
Truth Evaluator::has_member(Id* bindings, Id member) { return machine_->has_member(bindings, member); }
const Failure& Evaluator::failure() const { return machine_->failure(); }

}  // namespace associon::matcher
