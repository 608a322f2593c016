#include "shell/arguments.hpp"

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "shell/display/console.hpp"
#include "shell/display/terminal.hpp"
#include "shell/display/width.hpp"

namespace associon::shell {
namespace {

constexpr std::uint64_t kMostThreads = 1024;
constexpr std::uint64_t kLargest = std::numeric_limits<std::uint64_t>::max();

constexpr const char* kDescription =
    "An embedded, persistent, incremental Datalog-style database.\n\n"
    "Files and -e texts run in the order given, each as one transaction. With neither, this\n"
    "is the shell on a terminal, and otherwise reads sentences from standard input.\n";

constexpr const char* kFooter =
    "Examples:\n"
    "  associon -d graph.db -e '.load edge.csv'\n"
    "  associon -d graph.db -e '(edge, x0, x1) => (path, x0, x1).' -e '?- (path, a, x0).'\n"
    "  associon -F facts -D out program.dl\n\n"
    "In the shell, .help lists the commands.\n"
    "Exit status: 0; 1 after an error; 2 for wrong usage; 130 after an interrupt.";

// Thrown by the readers of option values.
struct Wanted {
  std::string what;
};

std::uint64_t read_whole(const std::string& text, std::uint64_t least, std::uint64_t most) {
  std::uint64_t number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  if (error == std::errc() && stop == end && number >= least && number <= most) return number;
  throw Wanted{most == kLargest ? fmt::format("a whole number from {} up", least)
                                : fmt::format("a whole number from {} to {}", least, most)};
}

// The positive number that the text starts with, else 0, and what follows it.
std::pair<double, std::string> split_quantity(const std::string& text) {
  double number = 0;
  const char* end = text.data() + text.size();
  const char* stop = std::from_chars(text.data(), end, number).ptr;
  return {std::isfinite(number) && number > 0 ? number : 0, std::string(stop, end)};
}

double read_seconds(const std::string& text) {
  const auto [seconds, unit] = split_quantity(text);
  if (seconds == 0 || !(unit.empty() || unit == "s")) throw Wanted{"a positive number of seconds"};
  return seconds;
}

std::uint64_t read_size(const std::string& text) {
  auto [bytes, unit] = split_quantity(text);
  for (char& letter : unit) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  bool known = unit.empty() || unit == "b";
  double factor = 1;
  for (const std::string prefix : {"k", "m", "g", "t"}) {
    factor *= 1024;
    if (unit != prefix && unit != prefix + "b" && unit != prefix + "ib") continue;
    bytes *= factor;
    known = true;
  }
  if (!known || bytes < 1 || bytes >= 0x1p63) throw Wanted{"a size such as 512M or 1.5G"};
  return static_cast<std::uint64_t>(bytes);
}

std::string read_folder(const std::string& text) {
  if (text.empty()) throw Wanted{"a folder"};
  return text;
}

std::string read_format(const std::string& text) {
  std::string listed;
  for (const std::string& name : format_names()) {
    if (name == text) return text;
    listed += (listed.empty() ? "" : ", ") + name;
  }
  throw Wanted{"one of " + listed};
}

std::pair<std::string, std::string> read_parameter(const std::string& text) {
  const auto in_word = [](unsigned char byte) { return std::isalnum(byte) != 0 || byte == '_' || byte >= 0x80; };
  const auto equals = std::ranges::find_if_not(text, in_word);
  if (equals == text.begin() || equals == text.end() || *equals != '=') throw Wanted{"NAME=VALUE, as in n=5"};
  return {{text.begin(), equals}, {equals + 1, text.end()}};
}

class Parser {
 public:
  Parser() {
    app_.footer(kFooter);
    app_.get_formatter()->column_width(28);
    app_.get_formatter()->label("Positionals", "Arguments");
    app_.set_help_flag("-h,--help", "Show this help");
    app_.set_version_flag("--version", fmt::format("associon {}", version()), "Show the version");
    declare_inputs();
    declare_outputs();
    declare_limits();
  }

  std::variant<Arguments, Exit> parse(int count, char** words) {
    try {
      app_.parse(count, words);
      order_scripts();
      return std::move(arguments_);
    } catch (const CLI::CallForHelp&) {
      return answer(app_.help());
    } catch (const CLI::CallForVersion& request) {
      return answer(std::string(request.what()) + "\n");
    } catch (const CLI::ParseError& error) {
      write_all(Stream::Error, fmt::format("associon: {}\nTry 'associon --help'.\n", escaped(error.what())));
      return Exit::Usage;
    }
  }

 private:
  using Text = const std::string&;

  static Exit answer(Text text) {
    const int error = write_all(Stream::Output, text);
    return error == 0 || error == EPIPE ? Exit::Success : Exit::Failure;
  }

  void order_scripts() {
    const CLI::Option* file = app_.get_option("FILE");
    const CLI::Option* text = app_.get_option("-e");
    std::size_t files = 0;
    std::size_t texts = 0;
    for (const CLI::Option* given : app_.parse_order()) {
      if (given == file) arguments_.scripts.push_back({true, file->results().at(files++)});
      if (given == text) arguments_.scripts.push_back({false, text->results().at(texts++)});
    }
  }

  // `take` sees each value of a repeated option in turn.
  CLI::Option* option(Text names, Text value, Text help, std::function<void(Text)> take) {
    const auto checked = [names, take = std::move(take)](const CLI::results_t& values) {
      try {
        take(values.back());
      } catch (const Wanted& wanted) {
        const std::string name = names.substr(names.find(',') + 1);
        throw CLI::ValidationError(fmt::format("{} takes {}, not '{}'", name, wanted.what, values.back()));
      }
      return true;
    };
    return app_.add_option(names, checked, help)->option_text(value)->take_last()->trigger_on_parse();
  }

  void declare_inputs() {
    Options& options = arguments_.options;
    app_.add_option("FILE", files_, "A script, or a Soufflé program if it ends in .dl")->option_text("...");
    app_.add_option("-e,--execute", texts_, "Run TEXT, which may have several lines")
        ->option_text("TEXT")
        ->allow_extra_args(false);
    app_.add_flag("-i", arguments_.stay, "Stay in the shell afterwards");
    CLI::Option* folder = option("-d,--db", "DIR", "The database, made if missing; without it nothing is kept",
                                 [&](Text path) { options.folder = read_folder(path); });
    app_.add_flag("--read-only", options.read_only, "Change nothing; works beside a running writer")
        ->needs(folder)
        ->option_text(" ");
    option("-F", "DIR", "Where relative input paths lead",
           [&](Text path) { options.input_folder = read_folder(path); });
    option("-D", "DIR", "Where relative output paths lead",
           [&](Text path) { options.output_folder = read_folder(path); });
    option("--param", "NAME=VALUE", "Set the variable $NAME",
           [this](Text text) { arguments_.parameters.push_back(read_parameter(text)); });
    option("--seed", "N", "Let each y choose at random, repeatably",
           [&](Text text) { options.seed = read_whole(text, 0, kLargest); });
  }

  void declare_outputs() {
    option("--format", "FORMAT", "table, tsv, csv, json, jsonl or assoc; default: table on a terminal, else tsv",
           [this](Text text) { arguments_.format = read_format(text); });
    app_.add_flag("--header", arguments_.header, "Start tsv and csv with the names of the columns");
    app_.add_flag("-q,--quiet", arguments_.quiet, "Show no notices and no progress");
  }

  void declare_limits() {
    Options& options = arguments_.options;
    option("-j,--jobs", "N", "Threads; default: all cores",
           [&](Text text) { options.threads = static_cast<unsigned>(read_whole(text, 1, kMostThreads)); });
    option("--timeout", "SECONDS", "Stop and undo a sentence that runs longer",
           [&](Text text) { options.timeout = read_seconds(text); });
    option("--max-rounds", "N", "Stop and undo a sentence that needs more rounds",
           [&](Text text) { options.max_rounds = read_whole(text, 1, kLargest); });
    option("--max-memory", "SIZE", "Likewise for memory, as in 512M; default: 80% of the machine's",
           [&](Text text) { options.max_memory = read_size(text); });
  }

  CLI::App app_{kDescription, "associon"};
  Arguments arguments_;
  std::vector<std::string> files_;
  std::vector<std::string> texts_;
};

}  // namespace

std::variant<Arguments, Exit> parse_arguments(int count, char** words) { return Parser().parse(count, words); }

}  // namespace associon::shell
