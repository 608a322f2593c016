#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/collection.hpp"
#include "matcher/expression/program.hpp"

namespace associon::matcher::expression {

// Runs a Program. A function that returns bool returns false after a failure, unless it says otherwise.
class Machine {
 public:
  Machine(const Expression& expression, Dictionary& dictionary, Reader& reader, const storage::Guard& guard);
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;

  bool value(Id* bindings, Id& result);
  bool value(Id* bindings, Scalar& result);
  Truth test(Id* bindings);
  bool for_each_member(Id* bindings, Collections::Visit visit);
  Truth has_member(Id* bindings, Id member);
  const Failure& failure() const { return failure_; }

 private:
  // machine.cpp
  Truth decide(Id* bindings);
  bool run(const Piece& piece);
  bool perform(const Step& step, Scalar& result);
  bool evaluate(const Piece& piece, Scalar& result);
  bool calculate(const Step& step, Scalar& result);
  bool gather(const Step& step, Scalar& result);
  bool junction(const Step& step, Scalar& result);
  bool call(const Step& step, Scalar (*function)(Call&), Scalar& result);
  bool call(const Step& step, Scalar (*function)(Call&), std::span<const Scalar> operands, Scalar& result);
  Truth truth_of(Scalar value, const Expression& source);
  Id name_of_truth(bool truth);
  bool fail(const Expression& source, std::string cause);
  bool refuse(const Expression& source, std::string_view who, std::string_view what, Scalar value);

  // machine_sets.cpp
  bool open(const Piece& piece, Collection& collection);
  bool open_members(const Piece& piece, const Expression& source, Collection& collection);
  bool describe(const Step& step, Collection& collection);
  bool describe_range(const Step& step, Collection& collection);
  bool describe_image(const Step& step, Collection& collection);
  bool describe_combination(const Step& step, Collection& collection);
  bool narrow(const Step& step, std::uint32_t operand_number, Collection& map);
  bool apply(const Step& step, Scalar& result);
  bool apply_to_each(const Step& step, Id tuple, Collection& map);
  bool look_up(const Step& step, Collection map, Scalar argument, Scalar& result);
  bool size(const Step& step, Scalar& result);
  bool is_member(const Step& step, Scalar& result);

  // machine_aggregates.cpp
  bool aggregate(const Step& step, Scalar& result);
  bool former(const Step& step, Collection& collection);
  bool add_up(const Step& step, Scalar& result);
  bool fold(const Step& step, Scalar& result);
  bool for_each_value(const Step& step, bool distinct, absl::FunctionRef<bool(Scalar)> take);
  bool read_body(absl::FunctionRef<void()> read);

  const Piece& operand(const Step& step, std::uint32_t i) const { return pieces_[step.first + i]; }
  // After the piece has run.
  Scalar fetch(const Piece& piece) const {
    return piece.is == Piece::Is::Unknown ? load(dictionary_, bindings_[piece.slot]) : registers_[piece.slot];
  }
  Id fetch_id(const Piece& piece) const {
    return piece.is == Piece::Is::Unknown ? bindings_[piece.slot] : store(dictionary_, registers_[piece.slot]);
  }

  const Expression& expression_;
  Dictionary& dictionary_;
  Reader& reader_;
  Collections collections_;
  Program program_;
  const Step* steps_;
  const Piece* pieces_;
  Scalar* registers_;
  Id* bindings_ = nullptr;
  std::uint32_t tests_ = 0;
  std::optional<Unknown> remembered_;                          // the only one of a condition
  std::vector<Truth> truths_;                                  // by the name that it holds; Failed if not known
  std::array<Id, 2> truth_names_{storage::kOm, storage::kOm};  // looked up when first needed
  Failure failure_;
};

}  // namespace associon::matcher::expression
