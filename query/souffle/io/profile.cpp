#include "query/souffle/io/profile.hpp"

#include <absl/container/flat_hash_map.h>
#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>

#include "query/diagnostics/diagnostic.hpp"
#include "storage/files/write.hpp"

namespace associon::query::souffle {
namespace {

struct ProfileLine {
  std::string place;
  matcher::StatementStats work;
};

std::string on_one_line(std::string text) {
  std::ranges::replace_if(text, absl::ascii_iscntrl, ' ');
  absl::RemoveExtraAsciiWhitespace(&text);
  return text;
}

}  // namespace

void write_profile(const std::filesystem::path& file, const Program& program,
                   std::span<const matcher::StatementStats> stats, const Sources& sources,
                   const storage::Guard& guard) {
  // The engine counts by text, so the pieces of a rule, and its copies in the instances of a component, are one.
  std::vector<ProfileLine> lines;
  absl::flat_hash_map<std::string, std::size_t> by_text;
  for (const matcher::Statement& rule : program.definition->statements) {
    if (rule.left.literals.empty() || !by_text.try_emplace(rule.text, lines.size()).second) continue;
    const Diagnostic at = to_diagnostic(Report{.place = rule.place}, sources);
    lines.push_back({fmt::format("{}:{}", at.file, at.line), {.text = rule.text}});
  }
  for (const matcher::StatementStats& done : stats) {
    const auto [found, fresh] = by_text.try_emplace(done.text, lines.size());
    matcher::StatementStats& work =
        (fresh ? lines.emplace_back(ProfileLine{"-", {.text = done.text}}) : lines[found->second]).work;
    work.seconds += done.seconds;
    work.created += done.created;
    work.rounds += done.rounds;
  }
  std::ranges::stable_sort(lines, std::greater<>(), [](const ProfileLine& line) { return line.work.seconds; });

  storage::Dictionary cells;
  std::vector<storage::Id> ids;
  for (const auto& [place, work] : lines) {
    for (const std::string& cell : {fmt::format("{:.6f}", work.seconds), std::to_string(work.created),
                                    std::to_string(work.rounds), on_one_line(place), on_one_line(work.text)}) {
      ids.push_back(cells.name(cell));
    }
  }
  storage::WriteOptions options{.format = storage::Format::Facts, .header = true, .raw = true, .declared = true};
  for (const char* title : {"seconds", "rows", "rounds", "place", "rule"}) {
    options.columns.push_back({title, storage::ColumnType::Name});
  }
  const auto writer = storage::FactWriter::to_file(file, options, cells, guard);
  writer->write({options.columns.size(), lines.size(), ids.data()});
  writer->finish();
}

}  // namespace associon::query::souffle
