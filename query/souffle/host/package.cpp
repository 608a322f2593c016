#include "query/souffle/host/package.hpp"

#include <absl/strings/str_replace.h>
#include <fmt/core.h>

#include <algorithm>

#include "query/souffle/foreign/libraries.hpp"
#include "query/souffle/host/workspace.hpp"
#include "query/souffle/syntax/preprocess.hpp"

namespace associon::query::souffle {
namespace {

std::set<std::string> needed_functors(const Checked& checked) {
  const Schema& schema = *checked.schema;
  std::set<std::string> names;
  const auto note = [&](const Node& node) {
    if ((node.is == Is::Functor || node.is == Is::Aggregate) && is_users(node))
      names.insert(schema.signature(node).name);
  };
  for (const Node& rule : *checked.rules) {
    const auto is_needed = [&](const Node& head) { return schema.relation(head).needed; };
    if (std::ranges::any_of(rule.parts[kHeads].parts, is_needed)) walk(rule, note);
  }
  for (const Relation& relation : schema.relations) {
    for (const Field& column : relation.columns) {
      if (column.lattice && relation.needed) note(schema.lattices.at(column.type_name).lub);
    }
  }
  return names;
}

// A literal for each line. Question marks are escaped because two of them may start a trigraph.
std::string c_literal(std::string_view text) {
  std::string literal = "\"";
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    if (letter == '\n') {
      literal += literal.ends_with('"') ? "\\n" : "\\n\"\n    \"";
    } else if (letter == '"' || letter == '\\' || (letter == '?' && literal.ends_with('?'))) {
      literal += {'\\', letter};
    } else {
      literal += byte < 0x20 || byte >= 0x7F ? fmt::format("\\{:03o}", byte) : std::string{letter};
    }
  }
  return literal + '"';
}

constexpr std::string_view kSourceFile = R"(// Written by associon from a Souffle program. Link it with -lassocion.
#include <souffle/CompiledSouffle.h>
{word_check}
{declarations}
namespace {{

const char kText[] =
    {text};

const souffle::ProgramFactory kFactory({{{name}, {{kText, sizeof kText - 1}}, {{{functors}}}}}, {threads});

}}  // namespace

#ifndef __EMBEDDED_SOUFFLE__
int main(int count, char** words) {{ return souffle::run_as_main(kFactory, {facts}, {outputs}, count, words); }}
#endif
)";

}  // namespace

Package package_program(const std::filesystem::path& file, const SouffleOptions& options) {
  Package package;
  Workspace workspace;
  package.sound = workspace.attempt(
      [&] {
        if (workspace.check(preprocess(file, options, workspace.store().guard()), {})) workspace.define();
      },
      package.diagnostics);
  if (!package.sound) return package;
  package.text = marked_text(workspace.source());
  package.functors = needed_functors(workspace.checked());
  return package;
}

std::string executable_text(const Package& package, const std::vector<std::string>& command) {
  std::string script = "\nexec";
  for (const std::string& word : command) script += fmt::format(" '{}'", absl::StrReplaceAll(word, {{"'", "'\\''"}}));
  script += " \"$0\" \"$@\"\nexit 127\n";
  constexpr std::size_t kDigits = 8;
  return fmt::format("{}{:0{}}{}{}", kExecutableStart, kExecutableStart.size() + kDigits + script.size(), kDigits,
                     script, package.text);
}

std::string source_text(const Package& package, const Registration& registration) {
  // A functor is declared under a name of our own, so that its real type need not be known.
  std::string declarations;
  std::string functors;
  std::size_t number = 0;
  for (const std::string& name : package.functors) {
    declarations += fmt::format("extern \"C\" void associon_functor_{}() __asm__({});\n", ++number, c_literal(name));
    functors += fmt::format("\n    {{{}, associon_functor_{}}},", c_literal(name), number);
  }
  const std::string word_check = fmt::format(
      "static_assert(RAM_DOMAIN_SIZE == {0}, \"compile with -DRAM_DOMAIN_SIZE={0}\");\n", registration.word_size);
  return fmt::format(kSourceFile, fmt::arg("word_check", registration.word_size != 0 ? word_check : ""),
                     fmt::arg("declarations", declarations), fmt::arg("text", c_literal(package.text)),
                     fmt::arg("name", c_literal(registration.name)), fmt::arg("functors", functors),
                     fmt::arg("threads", registration.threads), fmt::arg("facts", c_literal(registration.fact_folder)),
                     fmt::arg("outputs", c_literal(registration.output_folder)));
}

bool must_exit_in_full() { return has_loaded_library(); }

}  // namespace associon::query::souffle
