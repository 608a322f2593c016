#include "query/session/souffle.hpp"

#include <absl/cleanup/cleanup.h>

#include <functional>

#include "query/souffle/check/symbol_order.hpp"
#include "query/souffle/foreign/linkage.hpp"
#include "query/souffle/io/ports.hpp"
#include "query/souffle/io/profile.hpp"
#include "query/souffle/io/single_run.hpp"
#include "query/souffle/lower/ids.hpp"
#include "query/souffle/program.hpp"
#include "query/souffle/syntax/preprocess.hpp"

namespace associon::query {
namespace {

template <class Result>
Result accepted(Session& session, std::optional<Result> result, Reports& reports) {
  if (!session.options().souffle.warnings) {
    std::erase_if(reports, [](const Report& report) { return report.level == Report::Level::Warning; });
  }
  session.deliver(std::exchange(reports, {}));
  if (!result) throw storage::Error(storage::Fault::Program, "the program cannot be compiled");
  return std::move(*result);
}

souffle::Externals externals_of(Session& session) { return {&session.functions(), &session.options().souffle}; }

// A stored program must keep all that its text says.
bool skips_unneeded(const Options& options) { return options.souffle.outputs_only && options.folder.empty(); }

souffle::Surroundings surroundings_of(Session& session) {
  const Options& options = session.options();
  return {.fact_folder = options.input_folder,
          .output_folder = options.output_folder,
          .print = [&](std::string_view text) { session.output().text(text); },
          .warn =
              [&](const std::string& message) {
                if (options.souffle.warnings) session.warn(message);
              },
          .outputs_only = skips_unneeded(options)};
}

// A program in the rule form, with its inputs if they had to be read first.
struct Compiled {
  souffle::Program program;
  std::optional<std::vector<souffle::InputRows>> inputs;
};

Compiled compile_file(Session& session, const std::filesystem::path& file) {
  const SouffleOptions& options = session.options().souffle;
  Sources& sources = session.texts().sources();
  const souffle::Surroundings surroundings = surroundings_of(session);
  Reports reports;
  const souffle::Checked checked = accepted(session,
                                            souffle::check(souffle::preprocess(file, options, session.guard()), sources,
                                                           reports, session.guard(), surroundings.outputs_only),
                                            reports);
  const souffle::Schema& schema = *checked.schema;

  // A symbol's number is its place in the dictionary, so symbols go there before the names of relations do.
  std::optional<std::vector<souffle::InputRows>> inputs;
  if (souffle::shows_symbol_numbers(*checked.rules, schema)) {
    const souffle::SymbolOrder order = souffle::symbol_order(*checked.rules, schema);
    for (const std::string_view constant : order.constants) session.dictionary().name(constant);
    inputs = souffle::read_inputs_in_order(schema, order.inputs, session.store(), surroundings);
  }

  const std::string name = file.filename().string();
  auto linkage = std::make_shared<souffle::Linkage>(session.dictionary(), externals_of(session), schema.word_size);
  return {
      accepted(session, souffle::lower(checked, name, sources, std::move(linkage), reports, session.guard()), reports),
      std::move(inputs)};
}

// Makes the stored part of each input equal to its files.
void load_inputs(Session& session, Compiled& compiled, const souffle::Surroundings& surroundings) {
  auto& [program, inputs] = compiled;
  if (!inputs) inputs = souffle::read_inputs(*program.schema, session.store(), surroundings);
  for (auto& [relation, rows] : *inputs) rows.replace(souffle::stored_part(*relation, session.engine()));
  inputs.reset();
}

void write_results(Session& session, const souffle::Program& program, souffle::Results& results,
                   absl::FunctionRef<std::vector<matcher::StatementStats>()> stats) {
  souffle::write_outputs(*program.schema, program.schema->ports, results, session.store(), surroundings_of(session));
  if (const std::filesystem::path& profile = session.options().souffle.profile; !profile.empty())
    souffle::write_profile(profile, program, stats(), session.texts().sources(), session.guard());
}

void run_and_keep(Session& session, Compiled& compiled) {
  const souffle::Program& program = compiled.program;
  const auto previous = session.rulebook().program(program.definition->name);
  session.rulebook().define(program);
  if (previous) souffle::retire_inputs(*previous, program, session.engine());
  load_inputs(session, compiled, surroundings_of(session));
  session.end_sentence();
  souffle::DerivedResults results(session.engine());
  write_results(session, program, results, [&] { return session.stats(); });
}

void run_once(Session& session, Compiled& compiled) {
  souffle::SingleRun run(compiled.program, session.store(), session.engine().settings());
  souffle::Surroundings surroundings = surroundings_of(session);
  surroundings.load_elsewhere = std::bind_front(&souffle::SingleRun::load, &run);
  load_inputs(session, compiled, surroundings);
  session.end_sentence();
  run.derive();
  write_results(session, compiled.program, run, [&] { return run.take_stats(); });
}

}  // namespace

void run_souffle_file(Session& session, const std::filesystem::path& file) {
  session.begin_sentence(file.string(), {});
  session.forget_stats();
  session.atomically([&] {
    session.will_write();
    Compiled compiled = compile_file(session, file);
    const absl::Cleanup restore = [before = matcher::delegate] { matcher::delegate = before; };
    if (matcher::delegate != nullptr && souffle::shows_ids(*compiled.program.definition)) {
      std::exchange(matcher::delegate, nullptr)
          ->note_undivided({.text = file.string()}, "its results depend on how a process numbers values");
    }
    const Options& options = session.options();
    options.souffle.runs_once&& options.folder.empty() ? run_once(session, compiled) : run_and_keep(session, compiled);
  });
}

void define_souffle_text(Session& session, const std::string& name, const std::string& text) {
  session.will_write();
  Reports reports;
  session.rulebook().define(
      accepted(session,
               souffle::compile_text({name, text}, name, session.texts().sources(), session.dictionary(), reports,
                                     session.guard(), externals_of(session)),
               reports));
  session.end_sentence();
}

}  // namespace associon::query
