#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <optional>
#include <span>
#include <string>

#include "matcher/form/form.hpp"
#include "matcher/form/function.hpp"
#include "storage/support/guard.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::matcher {

// What an expression may ask of the matcher. Callbacks return false to stop, and may evaluate further expressions.
class Reader {
 public:
  virtual ~Reader() = default;

  // Calls `visit` for each solution of the body, with its locals written into `bindings`, where its other unknowns are
  // read. With `distinct`, no two calls agree in all locals. A failure inside the body that counts is thrown as a
  // Failure, here and in count(), and becomes the failure of the expression: a guard outside may still excuse it.
  virtual void solve(const Body& body, Id* bindings, bool distinct, absl::FunctionRef<bool()> visit) = 0;
  // The number of distinct solutions, without listing them where that is possible.
  virtual std::uint64_t count(const Body& body, Id* bindings) = 0;
  // The associons with this name and `arity` more components that begin with `prefix`; each without its name.
  virtual void scan(Id name, std::uint32_t arity, storage::Row prefix, absl::FunctionRef<bool(storage::Row)> visit) = 0;
  // The number of associons of this name that have this many components after it, for each length that has some.
  virtual void sizes(Id name, absl::FunctionRef<void(std::uint32_t arity, std::uint64_t size)> visit) = 0;
  // The value of the aggregate over this body, if upkeep has it at hand for these bindings.
  virtual std::optional<Scalar> recall(const Body& /*body*/, const Id* /*bindings*/) { return std::nullopt; }
  // Of something doubtful that is no failure.
  virtual void warn(std::string_view /*message*/, Place /*place*/) {}
};

// For expressions that read no relation.
Reader& no_reader();

struct Failure {
  std::string cause;
  Place place;
};

enum class Truth : std::uint8_t { False, True, Failed };

// An expression compiled into a flat program. It holds working memory, so each thread has its own. The expression must
// outlive it, and the bodies given to the Reader are the expression's own. `bindings` has an id for every unknown.
// Overflow, division by zero and a wrong kind are failures, not exceptions: the matcher decides whether they count.
class Evaluator {
 public:
  Evaluator(const Expression& expression, storage::Dictionary& dictionary, Reader& reader, const storage::Guard& guard);
  Evaluator(Evaluator&& other) noexcept;
  ~Evaluator();

  // False after a failure. The result may be om.
  bool value(Id* bindings, Id& result);
  bool value(Id* bindings, Scalar& result);  // keeps a number out of the dictionary
  Truth test(Id* bindings);
  // Goes through a collection without building it, where possible; a member may come twice. False after a failure.
  bool for_each_member(Id* bindings, absl::FunctionRef<bool(Id)> visit);
  Truth has_member(Id* bindings, Id member);

  // Of the last call that failed.
  const Failure& failure() const;

 private:
  struct Machine;
  std::unique_ptr<Machine> machine_;
};

}  // namespace associon::matcher
