#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "matcher/engine.hpp"
#include "query/diagnostics/report.hpp"
#include "query/souffle/foreign/externals.hpp"
#include "query/souffle/lower/lowered.hpp"

// The front end for Soufflé programs. To run one: Engine::define, then the functions of io/ports.hpp, then commit.
namespace associon::query::souffle {

struct Node;

// A program that has passed its checks. Nothing of it is in a dictionary yet.
struct Checked {
  std::uint32_t source = 0;
  std::shared_ptr<const Schema> schema;
  std::shared_ptr<const std::vector<Node>> rules;  // prepared
};

// These add their errors and warnings to `reports`, and return nothing if there is an error. A tripped guard throws
// Error. They open no file. With `outputs_only`, the rules that no output depends on are checked and then left out.
std::optional<Checked> check(Source source, Sources& sources, Reports& reports, const storage::Guard& guard,
                             bool outputs_only = false);
// `name` becomes the name of the definition.
std::optional<Program> lower(const Checked& checked, const std::string& name, const Sources& sources,
                             std::shared_ptr<Linkage> linkage, Reports& reports, const storage::Guard& guard);
// One after the other.
std::optional<Program> compile_text(Source source, const std::string& name, Sources& sources,
                                    storage::Dictionary& dictionary, Reports& reports, const storage::Guard& guard = {},
                                    const Externals& externals = {});

}  // namespace associon::query::souffle
