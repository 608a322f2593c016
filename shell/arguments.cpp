#include "shell/arguments.hpp"

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "shell/option_values.hpp"
#include "shell/souffle/flags.hpp"

namespace associon::shell {
namespace {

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
    declare_souffle_flags();
  }

  std::variant<Arguments, Exit> parse(int count, char** words) {
    try {
      app_.parse(reversed_words(count, words));
      order_scripts();
      settle_souffle_flags(arguments_);
      return std::move(arguments_);
    } catch (const CLI::CallForHelp&) {
      return answer_with(app_.help());
    } catch (const CLI::CallForVersion& request) {
      return answer_with(std::string(request.what()) + "\n");
    } catch (const CLI::ParseError& error) {
      return refuse_usage("associon", error.what());
    } catch (const UsageError& error) {
      return refuse_usage("associon", error.message);
    }
  }

 private:
  using Text = const std::string&;

  // In the order that CLI11 takes. It would read the word after `--profile=` as the value, which Soufflé does not.
  static std::vector<std::string> reversed_words(int count, char** words) {
    std::vector<std::string> all(words + 1, words + count);
    std::erase(all, "--profile=");
    std::ranges::reverse(all);
    return all;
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
    app_.add_flag("--follow", options.follow, "Read only, and let each sentence see the latest commit")
        ->needs(folder)
        ->option_text(" ");
    option("--wait", "SECONDS", "Wait so long for the writer before this one", [&](Text text) {
      options.wait = text == "0" ? 0 : read_seconds(text);
    })->needs(folder);
    option("--param", "NAME=VALUE", "Set the variable $NAME", [this](Text text) {
      const auto [name, value] = read_parameter(text);
      arguments_.parameters.emplace_back(name, Argument::typed(value));
    });
    option("--text", "NAME=VALUE", "Likewise, and VALUE is always a name",
           [this](Text text) { arguments_.parameters.emplace_back(read_parameter(text)); });
    app_.add_flag("--keep-going", arguments_.keep_going, "On standard input, go on after a sentence that fails");
    option("--seed", "N", "Let each y choose at random, repeatably",
           [&](Text text) { options.seed = read_whole(text, 0); });
  }

  void declare_outputs() {
    option("--format", "FORMAT", "table, tsv, csv, json, jsonl or assoc; default: table on a terminal, else tsv",
           [this](Text text) { arguments_.format = read_format(text); });
    app_.add_flag("--header", arguments_.header, "Start tsv and csv with the names of the columns");
    app_.add_flag("-q,--quiet", arguments_.quiet, "Show no notices and no progress");
  }

  void declare_limits() {
    Options& options = arguments_.options;
    option("--timeout", "SECONDS", "Stop and undo a sentence that runs longer",
           [&](Text text) { options.timeout = read_seconds(text); });
    option("--max-rounds", "N", "Stop and undo a sentence that needs more rounds",
           [&](Text text) { options.max_rounds = read_whole(text, 1); });
    option("--max-memory", "SIZE", "Likewise for memory, as in 512M; default: 80% of the machine's",
           [&](Text text) { options.max_memory = read_size(text); });
  }

  void declare_souffle_flags() {
    for (const SouffleFlag& flag : souffle_flags()) {
      const std::string names = (flag.letter != 0 ? std::string{'-', flag.letter, ','} : "") + "--" + flag.name;
      const auto take = [this, &flag](Text text) { flag.take(arguments_, text); };
      const std::string help = flag.help != nullptr ? flag.help : "";
      CLI::Option* declared = flag.value != nullptr ? option(names, flag.value, help, take)
                                                    : app_.add_flag_callback(
                                                          names, [take] { take({}); }, help);
      const bool general = flag.letter == 'F' || flag.letter == 'D' || flag.letter == 'j';
      if (!general) declared->group(help.empty() ? "" : "For Soufflé programs");
    }
  }

  CLI::App app_{kDescription, "associon"};
  Arguments arguments_;
  std::vector<std::string> files_;
  std::vector<std::string> texts_;
};

}  // namespace

std::variant<Arguments, Exit> parse_arguments(int count, char** words) {
  const std::span<char*> rest(words + 1, words + std::max(count, 1));
  const std::string_view mode = rest.empty() ? "" : rest.front();
  if (mode == "--souffle") return parse_souffle_arguments(rest);
  if (mode == "--compiled") return parse_compiled_arguments(rest);
  return Parser().parse(count, words);
}

}  // namespace associon::shell
