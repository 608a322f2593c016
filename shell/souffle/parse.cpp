#include <fmt/core.h>
#include <getopt.h>

#include <algorithm>
#include <cstdlib>
#include <string_view>

#include "shell/option_values.hpp"
#include "shell/souffle/flags.hpp"

// Scripts pass Soufflé whatever getopt_long accepts, such as `--fact` or `--profile=`, so these use that too.
namespace associon::shell {
namespace {

struct HelpWanted {};
struct VersionWanted {};

const SouffleFlag& flag_named(std::string_view name) {
  return *std::ranges::find(souffle_flags(), name, [](const SouffleFlag& flag) { return std::string_view(flag.name); });
}

void take_flag(const SouffleFlag& flag, const std::string& value, Arguments& arguments) {
  try {
    flag.take(arguments, value);
  } catch (const Wanted& wanted) {
    throw UsageError{fmt::format("--{} takes {}, not '{}'", flag.name, wanted.what, value)};
  }
}

// Returns the words that are not flags. The first word is skipped.
std::vector<std::string> take_flags(std::span<char*> words, std::vector<SouffleFlag> flags, Arguments& arguments) {
  constexpr int kFirstLong = 256;
  flags.push_back({"help", 'h', nullptr, nullptr, [](Arguments&, const std::string&) { throw HelpWanted{}; }});
  flags.push_back({"version", 0, nullptr, nullptr, [](Arguments&, const std::string&) { throw VersionWanted{}; }});
  std::string letters = "-:";
  std::vector<option> options;
  for (const SouffleFlag& flag : flags) {
    if (flag.letter != 0) letters += std::string{flag.letter} + (flag.value != nullptr ? ":" : "");
    const int code = flag.letter != 0 ? flag.letter : kFirstLong + static_cast<int>(options.size());
    options.push_back({flag.name, flag.value != nullptr ? required_argument : no_argument, nullptr, code});
  }
  options.emplace_back();

  std::vector<std::string> others;
  optind = 0;
  for (int code = 0; (code = getopt_long(static_cast<int>(words.size()), words.data(), letters.c_str(), options.data(),
                                         nullptr)) != -1;) {
    if (code == 1) {
      others.emplace_back(optarg);
    } else if (code == ':') {
      throw UsageError{fmt::format("{} needs a value", words[optind - 1])};
    } else if (code == '?') {
      const bool is_letter =
          optopt > 0 && optopt < kFirstLong && letters.find(static_cast<char>(optopt)) == std::string::npos;
      throw UsageError{fmt::format("{} is not a flag of this program",
                                   is_letter ? std::string{'-', static_cast<char>(optopt)} : words[optind - 1])};
    } else {
      take_flag(flags[std::ranges::find(options, code, &option::val) - options.begin()],
                optarg != nullptr ? optarg : "", arguments);
    }
  }
  others.insert(others.end(), words.begin() + optind, words.end());
  return others;
}

std::string help_text(std::string_view usage, std::span<const SouffleFlag> flags) {
  std::string text = fmt::format("Usage: {}\n\n", usage);
  for (const SouffleFlag& flag : flags) {
    if (flag.help == nullptr) continue;
    const std::string names = fmt::format("{} --{} {}", flag.letter != 0 ? std::string{'-', flag.letter, ','} : "   ",
                                          flag.name, flag.value != nullptr ? flag.value : "");
    text += fmt::format("  {:<30}{}\n", names, flag.help);
  }
  return text + "\nSoufflé's other flags are accepted, or say that they cannot be honoured.\n";
}

template <class Read>
std::variant<Arguments, Exit> parse_with(const std::string& name, std::string_view operand,
                                         std::span<const SouffleFlag> flags, const Read& read) {
  Arguments arguments;
  arguments.options.threads = 1;
  arguments.options.souffle.any_file = true;
  arguments.options.souffle.outputs_only = true;
  try {
    read(arguments);
    settle_souffle_flags(arguments);
    return arguments;
  } catch (const HelpWanted&) {
    return answer_with(help_text(fmt::format("{} [FLAG]...{}", name, operand), flags));
  } catch (const VersionWanted&) {
    return answer_with(fmt::format("associon-souffle {}\nWord size: {} bits\n", version(),
                                   arguments.options.souffle.word_size == 32 ? 32 : 64));
  } catch (const UsageError& error) {
    return refuse_usage(name, error.message);
  }
}

}  // namespace

std::variant<Arguments, Exit> parse_souffle_arguments(std::span<char*> words) {
  return parse_with("associon-souffle", " PROGRAM", souffle_flags(), [&](Arguments& arguments) {
    if (const char* bits = std::getenv("ASSOCION_WORD_SIZE"); bits != nullptr && *bits != '\0') {
      take_flag({"word-size (ASSOCION_WORD_SIZE)", 0, nullptr, nullptr, flag_named("word-size").take}, bits, arguments);
    }
    const std::vector<std::string> files =
        take_flags(words, {souffle_flags().begin(), souffle_flags().end()}, arguments);
    if (files.size() != 1) throw UsageError{fmt::format("one program is needed, not {}", files.size())};
    arguments.scripts = {{true, files[0]}};
  });
}

std::variant<Arguments, Exit> parse_compiled_arguments(std::span<char*> words) {
  const auto renamed = [](const char* name, const char* other) {
    SouffleFlag flag = flag_named(other);
    flag.name = name;
    return flag;
  };
  const std::vector<SouffleFlag> flags{renamed("facts", "fact-dir"),
                                       renamed("output", "output-dir"),
                                       flag_named("jobs"),
                                       flag_named("profile"),
                                       {"index", 'i', "N", nullptr, flag_named("compile").take}};
  const auto divider = static_cast<std::size_t>(std::ranges::find(words, std::string_view("--")) - words.begin());
  if (divider + 1 >= words.size()) return refuse_usage("associon", "--compiled is for the executables that -o writes");
  const std::span<char*> own = words.subspan(divider + 1);
  return parse_with(own[0], "", flags, [&](Arguments& arguments) {
    take_flags(words.first(divider), {souffle_flags().begin(), souffle_flags().end()}, arguments);
    arguments.scripts = {{true, own[0]}};
    const std::vector<std::string> others = take_flags(own, flags, arguments);
    if (!others.empty()) throw UsageError{fmt::format("'{}' is not a flag", others[0])};
  });
}

}  // namespace associon::shell
