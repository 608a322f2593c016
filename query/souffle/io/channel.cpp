#include "query/souffle/io/channel.hpp"

#include <absl/strings/numbers.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace associon::query::souffle {
namespace {

using storage::Format;

constexpr auto kOptionNames = std::to_array<std::string_view>(
    {"IO", "filename", "dbname", "name", "delimiter", "headers", "columns", "rfc4180", "compress", "format"});

std::string option(const Options& options, std::string_view key, const std::string& otherwise = {}) {
  const auto found = options.find(key);
  return found == options.end() ? otherwise : found->second;
}

// Soufflé reads these escapes a second time, so that "\\t" is a tab too.
std::string unescaped(const std::string& delimiter) {
  return absl::StrReplaceAll(delimiter, {{"\\t", "\t"}, {"\\n", "\n"}, {"\\r", "\r"}, {"\\\"", "\""}});
}

std::vector<std::string> selected_columns(const Port& port) {
  std::vector<std::string> positions;
  for (const absl::string_view piece : absl::StrSplit(option(port.options, "columns"), ':', absl::SkipEmpty())) {
    std::uint32_t position = 0;
    if (!absl::SimpleAtoi(piece, &position)) refuse(port.place, "`columns` takes positions from 0, such as \"2:0\"");
    positions.push_back(std::to_string(std::uint64_t{position} + 1));
  }
  if (!positions.empty() && positions.size() != port.relation->arity()) {
    refuse(port.place, fmt::format("`columns` must give {} positions", port.relation->arity()));
  }
  return positions;
}

std::filesystem::path path_of(const Port& port, const Channel& channel, const std::filesystem::path& folder) {
  const char* extension = channel.gzip ? ".csv.gz" : ".csv";
  if (port.is == Port::Is::Input) extension = ".facts";
  if (channel.format == Format::Json) extension = ".json";
  const std::string usual = channel.format == Format::Sqlite ? option(port.options, "dbname", channel.name + ".sqlite")
                                                             : channel.name + extension;
  std::string name = option(port.options, "filename", usual);
  // A URI of SQLite's leads from the current folder.
  const bool is_uri = channel.format == Format::Sqlite && name.starts_with("file:");
  if (is_uri) name = name.substr(0, name.find('?')).substr(name.find(':') + 1);
  if (name.empty()) refuse(port.place, "the file name is empty");
  return is_uri ? std::filesystem::path(name) : folder / name;
}

}  // namespace

Channel channel_of(const Port& port, const Schema& schema, const std::filesystem::path& folder) {
  const Options& options = port.options;
  const bool input = port.is == Port::Is::Input;
  const std::filesystem::path home =
      folder.empty() ? option(schema.pragmas, input ? "fact-dir" : "output-dir") : folder.string();
  const bool all_printed = !input && home == "-";
  const std::string io = all_printed ? "stdout" : option(options, "IO", "file");
  Channel channel;
  channel.name = option(options, "name", port.relation->name);
  channel.size_only = port.is == Port::Is::Size || (!input && io == "stdoutprintsize");
  if (channel.size_only) return channel;

  if (io == "json" || io == "jsonfile") {
    channel.format = Format::Json;
    channel.header = !input && option(options, "format") == "object";
  } else if (io == "sqlite") {
    channel.format = Format::Sqlite;
  } else if (io == "file" || io == (input ? "stdin" : "stdout")) {
    const bool quoted = option(options, "rfc4180") == "true";
    channel.format = quoted ? Format::Csv : Format::Facts;
    channel.delimiter = unescaped(option(options, "delimiter", quoted ? "," : "\t"));
    if (channel.delimiter.empty() || (quoted && channel.delimiter.find('"') != std::string::npos)) {
      refuse(port.place, "a delimiter cannot be empty, nor hold a double quote under rfc4180");
    }
    channel.header = all_printed || option(options, "headers") == "true";
    channel.gzip = io == "file" && options.contains("compress");
    if (input) channel.select = selected_columns(port);
  } else {
    refuse(port.place, fmt::format("IO={} is not supported here", io),
           fmt::format("use file, {}, jsonfile, json or sqlite", input ? "stdin" : "stdout"));
  }
  if (io == "file" || io == "jsonfile" || io == "sqlite") channel.file = path_of(port, channel, home);
  return channel;
}

void check_ports(const Schema& schema, Reports& reports) {
  for (const Port& port : schema.ports) {
    reporting(reports, [&] { channel_of(port, schema, {}); });
    for (const auto& [key, value] : port.options) {
      if (std::ranges::find(kOptionNames, key) != kOptionNames.end()) continue;
      reports.push_back({Report::Level::Warning, port.place, fmt::format("the option `{}` is ignored", key)});
    }
  }
}

}  // namespace associon::query::souffle
