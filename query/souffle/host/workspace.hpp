#pragma once

#include <absl/functional/function_ref.h>

#include <associon/associon.hpp>
#include <optional>

#include "query/souffle/foreign/linkage.hpp"
#include "query/souffle/program.hpp"

namespace associon::query::souffle {

// One program with an engine of its own, in memory and outside any database.
class Workspace {
 public:
  // Does the work, and adds to `diagnostics` what it reports or throws. False if that includes an error.
  bool attempt(absl::FunctionRef<void()> work, std::vector<Diagnostic>& diagnostics);

  // These are for the work of attempt(). They return false if they have reported an error.
  bool check(Source source, const Externals& externals);
  // Gives the engine the checked program, and commits. Nothing is derived yet.
  bool define();

  bool is_defined() const { return program_.has_value(); }
  const Checked& checked() const { return checked_; }
  const Source& source() const { return sources_.at(checked_.source); }
  Linkage& linkage() { return *linkage_; }
  storage::Store& store() { return store_; }
  matcher::Engine& engine() { return engine_; }

 private:
  storage::Guard guard_;
  Sources sources_;
  Reports reports_;
  storage::Store store_{nullptr, guard_};
  Checked checked_;
  std::shared_ptr<Linkage> linkage_;
  std::optional<Program> program_;
  matcher::Engine engine_{store_, {}};
};

}  // namespace associon::query::souffle
