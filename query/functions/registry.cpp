#include "query/functions/registry.hpp"

#include <absl/container/inlined_vector.h>
#include <fmt/format.h>

#include <limits>
#include <mutex>

namespace associon::query {

using matcher::Scalar;
using storage::Id;

struct FunctionRegistry::Entry {
  explicit Entry(std::string_view text) : name(text) {
    function.name = name;
    function.max_operands = std::numeric_limits<std::uint32_t>::max();
    function.state = this;
    function.apply = [](matcher::Call& call) {
      Scalar result;
      call.failure = static_cast<Entry*>(call.function->state)->run(call.operands, {&result, 1}, call.dictionary);
      return result;
    };
    function.apply_batch = [](matcher::BatchCall& batch) {
      return static_cast<Entry*>(batch.function->state)->run(batch.operands, batch.results, batch.dictionary).empty();
    };
  }

  std::string run(std::span<const Scalar> operands, std::span<Scalar> results, storage::Dictionary& dictionary) {
    if (!definition.body) return fmt::format("the function `{}` has not been added to this database", name);
    if (const std::size_t given = operands.size() / results.size(); given != definition.arity) {
      return fmt::format("the function `{}` was added with an arity of {}, not {}", name, definition.arity, given);
    }
    absl::InlinedVector<Id, 8> arguments;
    for (const Scalar& operand : operands) {
      if (arguments.emplace_back(operand.to_id(dictionary)) == storage::kOm) {
        return fmt::format("`{}` needs a value, not om", name);
      }
    }
    absl::InlinedVector<Id, 8> values(results.size(), storage::kOm);
    std::unique_lock lock(mutex, std::defer_lock);
    if (!definition.concurrent) lock.lock();
    const std::string failure = definition.body(arguments, values, dictionary);
    if (!failure.empty()) return fmt::format("`{}` failed: {}", name, failure);
    for (std::size_t i = 0; i < results.size(); ++i) results[i] = Scalar::of_id(dictionary, values[i]);
    return {};
  }

  std::string name;
  matcher::Function function;
  Definition definition;
  std::mutex mutex;
};

FunctionRegistry::FunctionRegistry() = default;
FunctionRegistry::~FunctionRegistry() = default;

void FunctionRegistry::define(const std::string& name, Definition definition) {
  Entry& defined = *static_cast<Entry*>(entry(name).state);
  defined.function.min_operands = definition.body ? definition.arity : 0;
  defined.function.max_operands = definition.body ? definition.arity : std::numeric_limits<std::uint32_t>::max();
  defined.definition = std::move(definition);
}

const matcher::Function* FunctionRegistry::find(std::string_view name) const {
  const auto found = entries_.find(name);
  return found != entries_.end() && found->second->definition.body ? &found->second->function : nullptr;
}

const matcher::Function& FunctionRegistry::entry(std::string_view name) {
  std::unique_ptr<Entry>& found = entries_[std::string(name)];
  if (!found) found = std::make_unique<Entry>(name);
  return found->function;
}

std::vector<std::string> FunctionRegistry::names() const {
  std::vector<std::string> names;
  for (const auto& [name, entry] : entries_) {
    if (entry->definition.body) names.push_back(name);
  }
  return names;
}

}  // namespace associon::query
