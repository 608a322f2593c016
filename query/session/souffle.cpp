#include "query/session/souffle.hpp"

#include "query/souffle/program.hpp"

namespace associon::query {
namespace {

souffle::Program accepted(Session& session, std::optional<souffle::Program> program, const Reports& reports) {
  session.deliver(reports);
  if (!program) throw storage::Error(storage::Fault::Program, "the program cannot be compiled");
  return std::move(*program);
}

}  // namespace

void run_souffle_file(Session& session, const std::filesystem::path& file) {
  session.begin_sentence(file.string(), {});
  session.forget_stats();
  session.atomically([&] {
    session.will_write();
    Reports reports;
    const souffle::Program program =
        accepted(session,
                 souffle::compile_file(file, file.filename().string(), session.texts().sources(), session.dictionary(),
                                       reports, session.guard()),
                 reports);
    const souffle::Surroundings surroundings{.fact_folder = session.options().input_folder,
                                             .output_folder = session.options().output_folder,
                                             .print = [&](std::string_view text) { session.output().text(text); },
                                             .warn = [&](const std::string& message) { session.warn(message); }};
    const auto previous = session.rulebook().program(program.definition->name);
    session.rulebook().define(program);
    if (previous) souffle::retire_inputs(*previous, program, session.engine());
    souffle::load_inputs(program, session.engine(), surroundings);
    session.end_sentence();
    souffle::write_outputs(program, session.engine(), surroundings);
  });
}

void define_souffle_text(Session& session, const std::string& name, const std::string& text) {
  session.will_write();
  Reports reports;
  session.rulebook().define(accepted(session,
                                     souffle::compile_text({name, text}, name, session.texts().sources(),
                                                           session.dictionary(), reports, session.guard()),
                                     reports));
  session.end_sentence();
}

}  // namespace associon::query
