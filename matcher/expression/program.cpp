#include "matcher/expression/program.hpp"

#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/primitive.hpp"

namespace associon::matcher::expression {
namespace {

// Whether it is best kept as a Collection. All of these are sets, but for `f[t]` of a tuple and what is added to that.
bool describes_set(const Expression& e) {
  switch (e.op) {
    case Op::Range:
    case Op::Relation:
    case Op::Image:
    case Op::Images:
    case Op::Former:
      return true;
    case Op::Add:
    case Op::Subtract:
    case Op::Multiply:
      return describes_set(e.operands[1]) || describes_set(e.operands[0]);
    default:
      return false;
  }
}

bool is_condition(Op op) { return (op >= Op::Equal && op <= Op::Or) || op == Op::Exists; }

Code code_of(const Expression& e) {
  if (describes_set(e)) return Code::Build;
  if (e.op >= Op::Equal && e.op <= Op::GreaterEqual) return Code::Compare;
  switch (e.op) {
    case Op::Add:
      return Code::Add;
    case Op::Subtract:
      return Code::Subtract;
    case Op::Multiply:
      return Code::Multiply;
    case Op::Div:
    case Op::Mod:
      return Code::Divide;
    case Op::Divide:
    case Op::Negate:
    case Op::Real:
      return Code::Calculate;
    case Op::Size:
      return Code::Size;
    case Op::In:
      return Code::In;
    case Op::IsOm:
      return Code::IsOm;
    case Op::Not:
      return Code::Not;
    case Op::And:
    case Op::Or:
      return Code::Junction;
    case Op::If:
      return Code::If;
    case Op::Call:
      return is_integer_operation(primitive_of(e)) ? Code::Primitive : Code::Call;
    case Op::Tuple:
    case Op::Set:
      return Code::Gather;
    case Op::Apply:
      return Code::Apply;
    case Op::Slice:
      return Code::Slice;
    default:
      return Code::Aggregate;
  }
}

class Compiler {
 public:
  Compiler(Program& program, const Dictionary& dictionary) : program_(program), dictionary_(dictionary) {}

  Piece compile(const Expression& e) {
    const std::uint32_t begin = here();
    if (e.op == Op::Spread) return compile(e.operands[0]);
    if (e.op == Op::Variable) return {Piece::Is::Unknown, e.value, begin, begin};
    if (e.op == Op::Constant) return {Piece::Is::Value, new_register(load(dictionary_, e.value)), begin, begin};

    Step step = new_step(code_of(e), e, e.operands.size());
    const bool leads = step.code >= Code::Junction;
    if (leads) program_.steps.emplace_back();
    for (std::uint32_t i = 0; i < step.count; ++i) {
      const bool tested = step.code == Code::Not || step.code == Code::Junction || (step.code == Code::If && i == 0);
      const Piece operand = compile_as(tested, e.operands[i]);
      program_.pieces[step.first + i] = operand;
    }
    if (!leads) program_.steps.emplace_back();
    step.next = here();
    program_.steps[leads ? begin : here() - 1] = step;
    const auto is = is_condition(e.op)         ? Piece::Is::Condition
                    : step.code == Code::Build ? Piece::Is::Set
                                               : Piece::Is::Value;
    return {is, step.result, begin, here()};
  }

 private:
  Piece compile_as(bool condition, const Expression& e) {
    const Piece piece = compile(e);
    if ((piece.is == Piece::Is::Condition) == condition) return piece;
    Step step = new_step(condition ? Code::ToCondition : Code::ToName, e, 1);
    program_.pieces[step.first] = piece;
    step.next = here() + 1;
    program_.steps.push_back(step);
    return {condition ? Piece::Is::Condition : Piece::Is::Value, step.result, piece.begin, here()};
  }

  Step new_step(Code code, const Expression& e, std::size_t operands) {
    const auto first = static_cast<std::uint32_t>(program_.pieces.size());
    program_.pieces.resize(first + operands);
    return {code, e.op, primitive_of(e), new_register({}), 0, first, static_cast<std::uint32_t>(operands), &e};
  }

  std::uint32_t new_register(Scalar value) {
    program_.registers.push_back(value);
    return static_cast<std::uint32_t>(program_.registers.size() - 1);
  }

  std::uint32_t here() const { return static_cast<std::uint32_t>(program_.steps.size()); }

  Program& program_;
  const Dictionary& dictionary_;
};

}  // namespace

Program::Program(const Expression& expression, const Dictionary& dictionary) {
  whole = Compiler(*this, dictionary).compile(expression);
}

}  // namespace associon::matcher::expression
