#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "storage/files/data_error.hpp"
#include "storage/files/read.hpp"
#include "storage/files/write.hpp"

// The options of `.load` and `.export`.
namespace associon::storage {
namespace {

template <class Options>
struct Option {
  std::string_view name;
  bool takes_value;
  void (*apply)(Options&, const std::string&);
};

[[noreturn]] void refuse(const std::string& message, std::string hint) {
  throw Error(Fault::Program, message, {}, std::move(hint));
}

std::vector<std::string> list_of(const std::string& value) {
  std::vector<std::string> items = absl::StrSplit(value, ',');
  for (std::string& item : items) absl::StripAsciiWhitespace(&item);
  return items;
}

std::string delimiter_of(const std::string& value) {
  constexpr auto kNamed = std::to_array<std::pair<std::string_view, std::string_view>>(
      {{"tab", "\t"}, {"\\t", "\t"}, {"space", " "}, {"comma", ","}, {"semicolon", ";"}});
  for (const auto& [name, delimiter] : kNamed) {
    if (value == name) return std::string(delimiter);
  }
  if (value.find_first_of("\"\r\n") != std::string::npos) {
    refuse("a delimiter cannot hold a quote or a line break", "write it as in --delimiter ';' or --delimiter tab");
  }
  return value;
}

Format format_named(const std::string& value) {
  const auto format = format_of("file." + value);
  if (!format)
    refuse("unknown format " + excerpt(value),
           "the formats are facts, tsv, csv, txt, json, jsonl, sqlite; nt, nq and ttl for .load; assoc for .export");
  return *format;
}

void set_types(ReadOptions& options, const std::string& value) {
  options.columns.clear();
  for (const std::string& type : list_of(value)) {
    if (type != "name" && type != "number" && type != "any") {
      refuse("unknown type " + excerpt(type), "--types takes name, number or any for each column");
    }
    options.columns.push_back({{},
                               type == "name"  ? ColumnType::Name
                               : type == "any" ? ColumnType::Any
                                               : ColumnType::Number});
  }
}

void set_skip(ReadOptions& options, const std::string& value) {
  if (!absl::SimpleAtoi(value, &options.skip.emplace())) {
    refuse(excerpt(value) + " is not a number of lines", "write it as in --skip 2");
  }
}

void name_columns(WriteOptions& options, const std::string& value) {
  options.columns.clear();
  for (const std::string& name : list_of(value)) options.columns.push_back({name});
  options.header = true;
}

template <class Options>
constexpr auto kCommon = std::to_array<Option<Options>>({
    {"--header", false, [](Options& o, const std::string&) { o.header = true; }},
    {"--no-header", false, [](Options& o, const std::string&) { o.header = false; }},
    {"--delimiter", true, [](Options& o, const std::string& value) { o.delimiter = delimiter_of(value); }},
    {"--encoding", true, [](Options& o, const std::string& value) { o.encoding = value; }},
    {"--decimal-comma", false, [](Options& o, const std::string&) { o.decimal_comma = true; }},
    {"--format", true, [](Options& o, const std::string& value) { o.format = format_named(value); }},
});

constexpr auto kReading = std::to_array<Option<ReadOptions>>({
    {"--types", true, set_types},
    {"--columns", true, [](ReadOptions& o, const std::string& value) { o.select = list_of(value); }},
    {"--skip", true, set_skip},
    {"--lines", false, [](ReadOptions& o, const std::string&) { o.lines = true; }},
    {"--table", true, [](ReadOptions& o, const std::string& value) { o.table = value; }},
    {"--declare", false, [](ReadOptions& o, const std::string&) { o.names_needed = true; }},
    {"--missing", true, [](ReadOptions& o, const std::string& value) { o.missing.push_back(value); }},
    {"--number-rows", false, [](ReadOptions& o, const std::string&) { o.number_rows = true; }},
    {"--dates", true, [](ReadOptions& o, const std::string& value) { o.dates.emplace_back(value); }},
    {"--path", true, [](ReadOptions& o, const std::string& value) { o.path = value; }},
});

constexpr auto kWriting = std::to_array<Option<WriteOptions>>({
    {"--columns", true, name_columns},
    {"--raw", false, [](WriteOptions& o, const std::string&) { o.raw = true; }},
    {"--table", true, [](WriteOptions& o, const std::string& value) { o.relation = value; }},
});

template <class Options>
using OptionList = std::span<const Option<Options>>;

template <class Options>
const Option<Options>* find_option(OptionList<Options> own, std::string_view name) {
  for (const OptionList<Options> list : {OptionList<Options>(kCommon<Options>), own}) {
    const auto found = std::ranges::find(list, name, &Option<Options>::name);
    if (found != list.end()) return &*found;
  }
  return nullptr;
}

template <class Options>
void apply(OptionList<Options> own, Options& options, std::string_view name, std::string_view value) {
  const Option<Options>* const option = find_option(own, name);
  if (option == nullptr) {
    std::vector<std::string_view> names;
    names.reserve(std::size(kCommon<Options>) + std::size(own));
    for (const auto& known : kCommon<Options>) names.push_back(known.name);
    for (const auto& known : own) names.push_back(known.name);
    refuse("unknown option " + excerpt(name), fmt::format("the options are {}", fmt::join(names, ", ")));
  }
  if (option->takes_value == value.empty() && name != "--missing") {
    refuse(fmt::format("{} {}", name, value.empty() ? "needs a value" : "takes no value"), {});
  }
  option->apply(options, std::string(value));
}

}  // namespace

void set_read_option(ReadOptions& options, std::string_view option, std::string_view value) {
  apply<ReadOptions>(kReading, options, option, value);
}

bool read_option_takes_value(std::string_view option) {
  const auto* const found = find_option<ReadOptions>(kReading, option);
  return found != nullptr && found->takes_value;
}

void set_write_option(WriteOptions& options, std::string_view option, std::string_view value) {
  apply<WriteOptions>(kWriting, options, option, value);
}

bool write_option_takes_value(std::string_view option) {
  const auto* const found = find_option<WriteOptions>(kWriting, option);
  return found != nullptr && found->takes_value;
}

}  // namespace associon::storage
