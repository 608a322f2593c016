#include "query/library/foreign_function.hpp"

#include <fmt/format.h>

#include <mutex>

#include "query/language/tree/functions.hpp"
#include "query/session/catalogue.hpp"
#include "query/session/output.hpp"

namespace associon::query {
namespace {

class ForeignFunction {
 public:
  explicit ForeignFunction(Function function) : function_(std::move(function)) {}

  std::string apply(storage::Row operands, std::span<storage::Id> results, storage::Dictionary& dictionary) {
    std::vector<Value> values;
    detail::Access::values(dictionary, operands, values);
    std::vector<std::optional<Argument>> given(results.size());
    Status status;
    {
      std::unique_lock turn(turn_, std::defer_lock);
      if (!function_.concurrent) turn.lock();
      run_callback([&] { status = function_.apply(values, given); });
    }
    if (!status.ok()) return status.errors.front().message.empty() ? "it gave no cause" : status.errors.front().message;
    try {
      for (std::size_t i = 0; i < results.size(); ++i)
        results[i] = given[i] ? detail::Access::intern(*given[i], dictionary) : storage::kOm;
    } catch (const storage::Error& error) {
      if (error.fault != storage::Fault::Data) throw;
      return error.what();
    }
    return {};
  }

 private:
  Function function_;
  std::mutex turn_;
};

void check_function(const Function& function) {
  const auto refuse = [&](std::string_view cause) {
    throw storage::Error(storage::Fault::Program,
                         fmt::format("cannot add the function {}: {}", name_text(function.name), cause));
  };
  if (name_text(function.name) != function.name) refuse("its name must be a word that needs no quotes");
  if (language::find_builtin(function.name)) refuse("the language has one of that name");
  if (function.arity > storage::kMaxArity) refuse(fmt::format("it may take at most {} operands", storage::kMaxArity));
}

}  // namespace

FunctionRegistry::Definition foreign_function(Function function) {
  check_function(function);
  if (!function.apply) return {};
  const auto arity = static_cast<std::uint32_t>(function.arity);
  const auto shared = std::make_shared<ForeignFunction>(std::move(function));
  return {.arity = arity, .body = std::bind_front(&ForeignFunction::apply, shared), .concurrent = true};
}

}  // namespace associon::query
