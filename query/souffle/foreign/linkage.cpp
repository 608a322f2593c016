#include "query/souffle/foreign/linkage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>

#include "query/souffle/foreign/foreign_call.hpp"
#include "query/souffle/foreign/libraries.hpp"

namespace associon::query::souffle {
namespace {

// A library's state belongs to the process, whatever database calls it.
std::mutex library_mutex;

bool is_of_sort(const matcher::Scalar& value, Sort sort) {
  using Held = matcher::Scalar::Is;
  if (value.is == Held::Other) {
    const storage::Kind kind = storage::kind_of(value.id);
    if (kind == storage::Kind::Om) return true;
    return is_primitive(sort) ? sort == Sort::Symbol && kind == storage::Kind::Name : kind != storage::Kind::Set;
  }
  if (sort == Sort::Unsigned) return value.is == Held::Unsigned || (value.is == Held::Integer && value.integer >= 0);
  return sort == Sort::Float || (sort == Sort::Signed && value.is == Held::Integer);
}

}  // namespace

class Linkage::UserFunctor {
 public:
  UserFunctor(Linkage& linkage, Signature signature)
      : linkage_(linkage), signature_(std::move(signature)), name_('@' + signature_.name) {
    const auto arity = static_cast<std::uint32_t>(signature_.parameters.size());
    function_ = {.name = name_, .min_operands = arity, .max_operands = arity, .apply = apply, .state = this};
    function_.apply_batch = [](matcher::BatchCall& batch) { return of(*batch.function).run(batch); };
  }

  static UserFunctor& of(const matcher::Function& function) { return *static_cast<UserFunctor*>(function.state); }
  static matcher::Scalar apply(matcher::Call& call) { return of(*call.function).run(call); }
  const matcher::Function& function() const { return function_; }
  const Signature& signature() const { return signature_; }

 private:
  const matcher::Function* added() const {
    const FunctionRegistry* functions = linkage_.externals_.functions;
    return functions != nullptr ? functions->find(signature_.name) : nullptr;
  }

  void link() {
    const Externals& externals = linkage_.externals_;
    Export found{.fault = "no library is given"};
    if (externals.linked != nullptr) {
      const auto linked = externals.linked->find(signature_.name);
      found = {.address = linked != externals.linked->end() ? linked->second : nullptr,
               .fault = "no output depends on it, so it is not linked in"};
    } else if (externals.options != nullptr) {
      found = find_export(signature_.name, *externals.options);
    }
    if (found.address == nullptr) {
      fault_ = fmt::format("the functor `{}` cannot be found: {}", signature_.name, found.fault);
    } else if ((found.word_size != 0 ? found.word_size : linkage_.word_size_) == 32) {
      foreign_ = ForeignCall::make(found.address, signature_, linkage_.words<std::int32_t>());
    } else {
      foreign_ = ForeignCall::make(found.address, signature_, linkage_.words<std::int64_t>());
    }
  }

  matcher::Scalar run(matcher::Call& call) {
    if (const matcher::Function* function = added()) {
      matcher::Call inner{call.operands, call.dictionary, {}, function};
      const matcher::Scalar value = function->apply(inner);
      call.failure = std::move(inner.failure);
      if (call.failure.empty() && !is_of_sort(value, signature_.result->sort)) {
        call.failure = fmt::format("`{}` gave a value that is not of type `{}`", name_, signature_.result->name);
      }
      return value;
    }
    std::call_once(linked_, [this] { link(); });
    if (!foreign_) {
      call.failure = fault_;
      return {};
    }
    const SouffleOptions* options = linkage_.externals_.options;
    std::unique_lock lock(library_mutex, std::defer_lock);
    if (options != nullptr && !options->concurrent_functors) lock.lock();
    try {
      return foreign_->run(call.operands, call.dictionary);
    } catch (const storage::Error& error) {
      if (error.fault != storage::Fault::Data) throw;
      call.failure = fmt::format("`{}` failed: {}", name_, error.what());
    } catch (const std::bad_alloc&) {
      throw;
    } catch (const std::exception& error) {
      call.failure = fmt::format("`{}` failed: {}", name_, error.what());
    } catch (...) {
      call.failure = fmt::format("`{}` threw an exception", name_);
    }
    return {};
  }

  bool run(matcher::BatchCall& batch) {
    if (const matcher::Function* function = added()) {
      matcher::BatchCall inner{batch.operands, batch.results, batch.dictionary, function};
      const auto fits = [&](const matcher::Scalar& value) { return is_of_sort(value, signature_.result->sort); };
      return function->apply_batch(inner) && std::ranges::all_of(batch.results, fits);
    }
    const std::size_t arity = signature_.parameters.size();
    for (std::size_t i = 0; i < batch.results.size(); ++i) {
      matcher::Call call{batch.operands.subspan(i * arity, arity), batch.dictionary};
      batch.results[i] = run(call);
      if (!call.failure.empty()) return false;
    }
    return true;
  }

  Linkage& linkage_;
  Signature signature_;
  std::string name_;
  matcher::Function function_;
  std::once_flag linked_;
  std::unique_ptr<ForeignCall> foreign_;
  std::string fault_;
};

Linkage::Linkage(storage::Dictionary& dictionary, const Externals& externals, unsigned word_size)
    : dictionary_(dictionary), externals_(externals), word_size_(word_size), words_(dictionary, dictionary) {}

Linkage::~Linkage() = default;

const matcher::Function& Linkage::function(const Signature& signature) {
  std::unique_ptr<UserFunctor>& functor = functors_[signature.name];
  if (!functor) functor = std::make_unique<UserFunctor>(*this, signature);
  return functor->function();
}

RoundCounter& Linkage::round_counter() {
  RoundCounter& counter = counters_.emplace_back();
  const auto read = [](matcher::Call& call) {
    return matcher::Scalar::of_unsigned(*static_cast<const std::uint64_t*>(call.function->state));
  };
  counter.function = {.name = kIterationCount, .apply = read, .pure = false, .state = &counter.rounds};
  return counter;
}

bool Linkage::is_stateful(const matcher::Function& function) {
  return function.apply == UserFunctor::apply && UserFunctor::of(function).signature().stateful;
}

}  // namespace associon::query::souffle
