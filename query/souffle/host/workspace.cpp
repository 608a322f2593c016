#include "query/souffle/host/workspace.hpp"

#include <utility>

#include "query/diagnostics/diagnostic.hpp"

namespace associon::query::souffle {

bool Workspace::attempt(absl::FunctionRef<void()> work, std::vector<Diagnostic>& diagnostics) {
  std::optional<Diagnostic> thrown;
  try {
    work();
  } catch (const storage::Error& error) {
    thrown = to_diagnostic(error, sources_);
    engine_.rollback();
  }
  bool passed = !thrown;
  for (const Report& report : std::exchange(reports_, {})) {
    diagnostics.push_back(to_diagnostic(report, sources_));
    passed = passed && report.level != Report::Level::Error;
  }
  if (thrown) diagnostics.push_back(*std::move(thrown));
  return passed;
}

bool Workspace::check(Source source, const Externals& externals) {
  const std::optional<Checked> checked = souffle::check(std::move(source), sources_, reports_, guard_);
  if (!checked) return false;
  checked_ = *checked;
  linkage_ = std::make_shared<Linkage>(store_.dictionary(), externals, checked_.schema->word_size);
  return true;
}

bool Workspace::define() {
  std::optional<Program> program = lower(checked_, source().name, sources_, linkage_, reports_, guard_);
  if (!program) return false;
  engine_.define(program->definition);
  engine_.commit();
  program_ = std::move(program);
  return true;
}

}  // namespace associon::query::souffle
