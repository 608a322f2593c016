// Runs the program on every script under tests/scripts and samples, and on the examples of the documentation. A new
// case is a new file; nothing here needs to change.
//
// NAME.assoc must print exactly NAME.out on standard output and NAME.err on standard error; a missing file stands for
// no output. A run that fails adds the line `exit N` to its standard error. Each script runs in an empty folder with
// copies of the files beside it. These comments, each alone on its line, direct the run:
//
//   // restart           what follows runs in a new process; all parts share a database
//   // options: --seed 1 further arguments for this part
//   // standard input    this part is piped in, so that each sentence commits
//   // output varies     standard output depends on the machine: there must be some, and the run must succeed
//
// In README.md and docs/*.md, each block fenced as `assoc` runs alone. It must print the `output` block, and on
// standard error the `error` block, that follow it before the next block of code. Its file is named example.assoc.
// A block whose fence has a second word, as in `json orders.json`, is a file of that name for the next `assoc` block.
//
// With ASSOCION_ACCEPT=1 in the environment, the .out and .err files are written instead of compared.
#include <gtest/gtest.h>
#include <sys/wait.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

namespace {

namespace fs = std::filesystem;

const fs::path kRoot = ASSOCION_SOURCE_DIR;

std::string read(const fs::path& file) {
  std::ostringstream text;
  text << std::ifstream(file, std::ios::binary).rdbuf();
  return text.str();
}

void write(const fs::path& file, const std::string& text) { std::ofstream(file, std::ios::binary) << text; }

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

std::string for_shell(const fs::path& path) {
  std::string text = "'";
  for (const char c : path.string()) text += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return text + "'";
}

struct Part {
  std::string text;
  std::string options;
  bool piped = false;
};

// Every part keeps the line numbers that it has in the script.
std::vector<Part> parts_of(const std::string& script) {
  const std::string options = "// options: ";
  std::vector<Part> parts(1);
  std::size_t number = 0;
  for (const std::string& line : lines_of(script)) {
    if (line == "// restart") parts.push_back({std::string(number, '\n')});
    if (line.starts_with(options)) parts.back().options = line.substr(options.size());
    parts.back().piped |= line == "// standard input";
    parts.back().text += line + '\n';
    ++number;
  }
  return parts;
}

struct Printed {
  std::string out;
  std::string err;
};

class Folder {
 public:
  Folder() {
    std::string name = (fs::temp_directory_path() / "associon-script-XXXXXX").string();
    if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
    path_ = name;
  }
  ~Folder() { fs::remove_all(path_); }

  void add_file(const std::string& name, const std::string& text) const { write(path_ / name, text); }

  void copy_files_of(const fs::path& folder) const {
    for (const fs::path& file : fs::directory_iterator(folder)) {
      if (file.extension() == ".out" || file.extension() == ".err") continue;
      fs::copy(file, path_ / file.filename(), fs::copy_options::recursive);
    }
  }

  Printed shell(const std::string& command) const {
    const int status = std::system(("cd " + for_shell(path_) + " && { " + command + "; } >.out 2>.err").c_str());
    Printed printed{read(path_ / ".out"), read(path_ / ".err")};
    if (status != 0) printed.err += "exit " + std::to_string(WEXITSTATUS(status)) + '\n';
    return printed;
  }

  Printed run(const fs::path& name, const std::string& script) const {
    const std::vector<Part> parts = parts_of(script);
    Printed all;
    for (const Part& part : parts) {
      write(path_ / name, part.text);
      const Printed printed = shell(for_shell(ASSOCION_PROGRAM) + (parts.size() > 1 ? " -d db " : " ") + part.options +
                                    (part.piped ? " < " : " </dev/null ") + for_shell(name));
      all.out += printed.out;
      all.err += printed.err;
    }
    return all;
  }

 private:
  fs::path path_;
};

void compare(const std::string& printed, fs::path file, const char* extension) {
  file.replace_extension(extension);
  if (std::getenv("ASSOCION_ACCEPT") == nullptr) {
    EXPECT_EQ(printed, read(file)) << file;
  } else if (printed.empty()) {
    fs::remove(file);
  } else {
    write(file, printed);
  }
}

std::vector<std::string> files_under(const std::vector<std::string>& folders, const std::string& extension) {
  std::vector<std::string> files;
  for (const std::string& folder : folders) {
    for (const fs::path& file : fs::recursive_directory_iterator(kRoot / folder)) {
      if (file.extension() == extension) files.push_back(file.lexically_relative(kRoot));
    }
  }
  std::ranges::sort(files);
  return files;
}

std::string name_of_case(const testing::TestParamInfo<std::string>& info) {
  std::string name = fs::path(info.param).replace_extension();
  std::ranges::replace_if(
      name, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
  return name;
}

class Script : public testing::TestWithParam<std::string> {};

TEST_P(Script, PrintsWhatIsExpected) {
  const fs::path file = kRoot / GetParam();
  const std::string script = read(file);
  const Folder folder;
  folder.copy_files_of(file.parent_path());
  const Printed printed = folder.run(file.filename(), script);
  if (script.find("\n// output varies\n") != std::string::npos) {
    EXPECT_NE(printed.out, "");
    EXPECT_EQ(('\n' + printed.err).find("\nexit "), std::string::npos) << printed.err;
  } else {
    compare(printed.out, file, ".out");
    compare(printed.err, file, ".err");
  }
}

INSTANTIATE_TEST_SUITE_P(All, Script, testing::ValuesIn(files_under({"tests/scripts", "samples"}, ".assoc")),
                         name_of_case);

struct Example {
  std::size_t line = 0;
  std::string script;
  Printed expected;
  std::map<std::string, std::string> files;
};

std::vector<Example> examples_of(const std::string& page) {
  std::vector<Example> examples;
  std::map<std::string, std::string> files;
  std::string* block = nullptr;
  bool follows_script = false;
  std::size_t number = 0;
  for (const std::string& line : lines_of(page)) {
    ++number;
    if (line == "```assoc") {
      block = &examples.emplace_back(Example{.line = number, .files = std::exchange(files, {})}).script;
      follows_script = true;
    } else if (follows_script && (line == "```output" || line == "```error")) {
      block = line == "```output" ? &examples.back().expected.out : &examples.back().expected.err;
    } else if (line.starts_with("```")) {
      block = line.find(' ') == std::string::npos ? nullptr : &files[line.substr(line.find(' ') + 1)];
      follows_script = follows_script && line == "```";
    } else if (block != nullptr) {
      *block += line + '\n';
    }
  }
  return examples;
}

std::vector<std::string> pages() {
  std::vector<std::string> files = files_under({"docs"}, ".md");
  files.emplace_back("README.md");
  std::erase_if(files, [](const std::string& file) { return examples_of(read(kRoot / file)).empty(); });
  return files;
}

class Page : public testing::TestWithParam<std::string> {};

TEST_P(Page, ShowsWhatItsExamplesPrint) {
  for (const Example& example : examples_of(read(kRoot / GetParam()))) {
    SCOPED_TRACE(GetParam() + ':' + std::to_string(example.line));
    const Folder folder;
    for (const auto& [name, text] : example.files) folder.add_file(name, text);
    const Printed printed = folder.run("example.assoc", example.script);
    EXPECT_EQ(printed.out, example.expected.out);
    // A page shows a failure by its message alone.
    const bool refused = example.expected.err.find("error:") != std::string::npos;
    EXPECT_EQ(printed.err, example.expected.err + (refused ? "exit 1\n" : ""));
  }
}

INSTANTIATE_TEST_SUITE_P(All, Page, testing::ValuesIn(pages()), name_of_case);

TEST(DependsSample, AgreesWithDpkg) {
  const Folder folder;
  const Printed expected =
      folder.shell(R"(dpkg-query -W -f '${Package} ${db:Status-Status} , ${Pre-Depends}, ${Depends},\n' > list &&)"
                   R"( grep -E '^\S+ installed .*[,|] libc6[ ,:]' list | cut -d' ' -f1 | LC_ALL=C sort -u)");
  if (!expected.err.empty()) GTEST_SKIP() << "this machine has no dpkg";
  const Printed printed =
      folder.shell(for_shell(ASSOCION_PROGRAM) + " -q " + for_shell(kRoot / "samples/depends.assoc") +
                   " -e 'print cut. ?- (depends, x0, libc6).' | sed '1,/^cut$/d'");
  EXPECT_NE(expected.out, "");
  EXPECT_EQ(printed.out, expected.out);
}

}  // namespace
