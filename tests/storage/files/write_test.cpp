#include <rapidcheck.h>

#include <cmath>

#include "storage/files/cell.hpp"
#include "storage/support/error.hpp"
#include "storage/value/text.hpp"
#include "tests/storage/files/fixture.hpp"

namespace associon::storage {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

class Write : public Files {
 protected:
  Id name(std::string_view text) { return dictionary.name(text); }
  std::string saved(const std::string& file, const WriteOptions& options, std::size_t width, const Ids& ids) {
    save(file, options, width, ids);
    return contents(file);
  }
  std::size_t files() const { return std::distance(std::filesystem::directory_iterator(folder), {}); }
};

TEST_F(Write, SpellsResultsInEachFormat) {
  const Ids ids{name("a\tb"), dictionary.number(2.5), name(""), dictionary.tuple(Ids{1, name("c d")})};
  const std::vector<std::pair<std::string, std::string>> cases{
      {"--format tsv", "a\\tb\t2.5\n\t<1, \"c d\">\n"},
      {"--format csv --columns p,q", "p,q\na\tb,2.5\n,\"<1, \"\"c d\"\">\"\n"},
      {"--format csv --decimal-comma", "a\tb;2,5\n;\"<1, \"\"c d\"\">\"\n"},
      {"--format json", "[[\"a\\tb\",2.5],\n[\"\",[1,\"c d\"]]]\n"},
      {"--format jsonl --header", "{\"c1\":\"a\\tb\",\"c2\":2.5}\n{\"c1\":\"\",\"c2\":[1,\"c d\"]}\n"},
      {"--format assoc --table r", "(r, \"a\\tb\", 2.5).\n(r, \"\", <1, \"c d\">).\n"},
  };
  for (const auto& [options, expected] : cases) {
    std::string text;
    const auto writer =
        FactWriter::to_text([&](auto piece) { text += piece; }, write_options(options), dictionary, guard);
    writer->write({2, 1, &ids[0]});
    writer->write({2, 1, &ids[2]});
    writer->finish();
    EXPECT_EQ(text, expected);
  }
  EXPECT_EQ(saved("t.json", {}, 1, {}), "[]\n");
}

TEST_F(Write, DefusesFormulasUnlessRaw) {
  const Ids ids{name("=1+1"), name("@a"), name("-a"), name("+A1"), name("+49 30"), small_id(-5)};
  EXPECT_EQ(saved("t.csv", {}, 6, ids), "'=1+1,'@a,'-a,'+A1,+49 30,-5\n");
  EXPECT_EQ(saved("t.tsv", write_options("--columns =b"), 1, {ids[0]}), "'=b\n'=1+1\n");
  EXPECT_EQ(saved("t.csv", write_options("--raw"), 6, ids), "=1+1,@a,-a,+A1,+49 30,-5\n");
  EXPECT_EQ(saved("t.facts", {}, 1, {ids[0]}), "=1+1\n");
}

TEST_F(Write, AFailedExportLeavesEverythingAsItWas) {
  put("t.facts", "old\n");
  EXPECT_THROW(save("t.facts", {}, 1, {name("a"), name("b\tc")}), Error);
  EXPECT_THROW(save("t.csv", write_options("--encoding latin-1"), 1, {name("日本")}), Error);
  EXPECT_THROW(save("t.xlsx", {}, 1, {1}), Error);
  EXPECT_THROW(save("missing/t.csv", {}, 1, {1}), Error);
  EXPECT_THROW(save("t.facts", write_options("--format sqlite"), 1, {1}), Error);
  for (const char* file : {"t.csv", "t.sqlite"}) {
    const Ids ids{1, 2};
    const auto writer = FactWriter::to_file(folder / file, {}, dictionary, guard);
    writer->write({1, 2, ids.data()});
    EXPECT_THROW(writer->write({2, 1, ids.data()}), Error);
  }
  EXPECT_EQ(contents("t.facts"), "old\n");
  EXPECT_EQ(files(), 1);
}

TEST_F(Write, KeepsLinksAndPermissions) {
  std::filesystem::permissions(put("real.csv", "old\n"), std::filesystem::perms::owner_all);
  std::filesystem::create_symlink("real.csv", folder / "link.csv");
  save("link.csv", {}, 1, {1});
  EXPECT_EQ(contents("real.csv"), "1\n");
  EXPECT_EQ(std::filesystem::status(folder / "real.csv").permissions(), std::filesystem::perms::owner_all);
}

TEST_F(Write, SqliteKeepsOtherTablesAndEscapesNames) {
  WriteOptions odd = write_options("--columns a\"b");
  odd.relation = "x\"; DROP TABLE one; --";
  save("t.db", write_options("--table one"), 1, {9});
  save("t.db", write_options("--table one"), 2, {1, name("7")});
  save("t.db", odd, 1, {2});
  const Loaded one = load(folder / "t.db", read_options("--table one"));
  EXPECT_EQ(shown(one), R"(<1, "7">)");
  EXPECT_THAT(one.said, HasSubstr("--types"));
  EXPECT_EQ(shown(load(folder / "t.db", read_options("--table one --columns c2 --types number"))), "<7>");
  EXPECT_EQ(load(folder / "t.db", {.table = odd.relation}).report.names, std::vector<std::string>{"a\"b"});
  EXPECT_THAT(load(folder / "t.db").said, ContainsRegex("several tables.*--table"));
}

// A list of integers: [1, [2, nil]].
class ListCodec : public Codec {
 public:
  explicit ListCodec(Dictionary& dictionary) : dictionary_(dictionary) {}

  std::optional<Id> parse(std::string_view text) const override {
    if (text == "nil") return nil();
    const auto tail = text.size() > 5 ? parse(text.substr(4, text.size() - 5)) : std::nullopt;
    return tail ? std::optional(pack(Ids{small_id(text[1] - '0'), *tail})) : std::nullopt;
  }
  void print(std::string& out, Id value, bool quote_names) const override {
    if (value == nil()) return void(out += "nil");
    out += "[" + std::to_string(unpack(value)[0]) + ", ";
    print(out, unpack(value)[1], quote_names);
    out += ']';
  }
  std::span<const Column> fields() const override { return fields_; }
  Id nil() const override { return pack({}); }
  Id pack(Row fields) const override { return dictionary_.tuple(fields); }
  Row unpack(Id record) const override { return dictionary_.parts(record); }

 private:
  Dictionary& dictionary_;
  std::vector<Column> fields_{{"head", ColumnType::Signed}, {"tail", ColumnType::Coded, this}};
};

TEST_F(Write, DeclaredColumnsGoBothWays) {
  const ListCodec lists(dictionary);
  const std::vector<Column> columns{
      {"s", ColumnType::Name}, {"l", ColumnType::Coded, &lists}, {"u", ColumnType::Unsigned}, {"f", ColumnType::Float}};
  const Ids ids{name("007"), lists.parse("[1, [2, nil]]").value_or(0), dictionary.number(UINT64_MAX),
                dictionary.number(0.1)};
  struct Form {
    Format format;
    std::string delimiter;
    bool header;
    std::string text;
  };
  const std::vector<Form> forms{
      {Format::Facts, "", true, "s\tl\tu\tf\n007\t[1, [2, nil]]\t18446744073709551615\t0.10000000000000001\n"},
      {Format::Facts, ", ", false, "007, [1, [2, nil]], 18446744073709551615, 0.10000000000000001\n"},
      {Format::Csv, "", false, "\"007\",\"[1, [2, nil]]\",18446744073709551615,0.10000000000000001\n"},
      {Format::Json, "", false, "[[\"007\", [1, [2, null]], 18446744073709551615, 0.1]]\n"},
      {Format::Json, "", true,
       R"([{"s": "007", "l": {"head": 1, "tail": {"head": 2, "tail": null}}, "u": 18446744073709551615, "f": 0.1}])"
       "\n"},
      {Format::Sqlite, "", false, ""},
  };
  for (const Form& form : forms) {
    std::filesystem::remove(folder / "t");
    const std::string text = saved("t",
                                   {.format = form.format,
                                    .relation = "r",
                                    .delimiter = form.delimiter,
                                    .columns = columns,
                                    .header = form.header,
                                    .declared = true},
                                   4, ids);
    EXPECT_EQ(form.format == Format::Sqlite ? "" : text, form.text);
    const Loaded loaded = load(folder / "t", {.format = form.format,
                                              .header = form.header,
                                              .delimiter = form.delimiter,
                                              .table = "r",
                                              .columns = columns,
                                              .declared = true});
    EXPECT_EQ(loaded.ids, ids) << form.text;
    EXPECT_EQ(loaded.said, "");
  }
}

TEST_F(Write, DeclaredReadingGuessesNothing) {
  const auto read = [&](const std::string& bytes, std::vector<Column> columns, std::vector<std::string> select = {}) {
    const Loaded loaded =
        load(put("t", bytes),
             {.format = Format::Facts, .select = std::move(select), .columns = std::move(columns), .declared = true});
    return shown(loaded) + loaded.said;
  };
  const Column symbol{"s", ColumnType::Name};
  const Column number{"n", ColumnType::Signed};
  EXPECT_EQ(read("# a\n\n\"b\"\r\n", {symbol}), R"(<"# a"> <""> <"\"b\"">)");
  EXPECT_EQ(read("007\n\n+1\n", {number}), "<7> <1>");
  EXPECT_EQ(read("0x10\n0b11\n", {{"u", ColumnType::Unsigned}}), "<16> <3>");
  EXPECT_EQ(read("1\t2\t3\n", {symbol, number}, {"3", "1"}), R"(<"3", 1>)");
  EXPECT_EQ(read("()\n", {}), "<>");
  EXPECT_EQ(read("", {}), "");
  EXPECT_THAT(read("1\n2\tx\n", {number}), HasSubstr("<1> <2>warning:2: "));
  EXPECT_THAT(read("1\t2\n3\n", {number, number}), HasSubstr("error:2: the row has 1 column instead of 2"));
  EXPECT_THAT(read("1.5\n", {number}), HasSubstr("is not a 64-bit integer"));
}

class RoundTrip : public Write {
 protected:
  static int below(int bound) { return *rc::gen::resize(100, rc::gen::inRange(0, bound)); }

  Id any_name() {
    static const std::vector<std::string> kPieces{"a",    "Zoë",
                                                  "日本", "1",
                                                  "0",    ".",
                                                  "e",    "-",
                                                  "=",    "'",
                                                  "\"",   ",",
                                                  ";",    "|",
                                                  " ",    "\t",
                                                  "\n",   "\r",
                                                  "\\",   "t",
                                                  "#",    "%",
                                                  "[",    "]",
                                                  "sep=", "\xEF\xBB\xBF",
                                                  "id",   std::string(1, '\0')};
    std::string text;
    for (int pieces = below(5); pieces > 0; --pieces) text += *rc::gen::elementOf(kPieces);
    return name(text);
  }

  Id any_value(bool tuples) {
    const int kind = below(tuples ? 7 : 6);
    if (kind == 0) return dictionary.integer(*rc::gen::arbitrary<std::int64_t>());
    if (kind == 1) return dictionary.number(std::ldexp(*rc::gen::arbitrary<std::int32_t>(), below(400) - 200));
    if (kind < 6) return any_name();
    Ids parts(below(3));
    for (Id& part : parts) part = any_value(tuples);
    return dictionary.tuple(parts);
  }

  // Delimited text cannot tell a name from the number that it spells, and .facts has no quotes at all.
  bool carries(Format format, Id value) {
    if (kind_of(value) != Kind::Name || format == Format::Json || format == Format::JsonLines ||
        format == Format::Sqlite)
      return true;
    const std::string_view text = dictionary.text(value);
    if (typed_value(dictionary, text, {}, 0) != value) return false;
    return format != Format::Facts ||
           (text.find_first_of("\t\r\n\0", 0, 4) == std::string_view::npos && text.find_first_not_of(" #%\xEF") == 0);
  }

  void export_then_load(const std::string& file) {
    const Format format = format_of(file).value_or(Format::Csv);
    const bool json = format == Format::Json || format == Format::JsonLines;
    const std::size_t width = 1 + below(4);
    Ids ids(width * below(12));
    for (Id& id : ids) {
      do id = any_value(json);
      while (!carries(format, id));
    }
    const std::string header = below(2) == 0 ? "--header" : "--no-header";
    std::filesystem::remove(folder / file);
    save(file, write_options("--raw " + header), width, ids);
    const Loaded loaded = load(folder / file, read_options(header));
    RC_LOG() << contents(file) << loaded.said;
    RC_ASSERT(loaded.said.find("error:") == std::string::npos);
    RC_ASSERT(loaded.ids == ids);
  }
};

TEST_F(RoundTrip, ExportThenLoadGivesTheSameAssocions) {
  for (const std::string file : {"t.csv", "t.tsv", "t.txt", "t.facts", "t.json", "t.jsonl", "t.csv.gz", "t.sqlite"}) {
    rc::detail::TestParams parameters = rc::detail::configuration().testParams;
    if (std::getenv("RC_PARAMS") == nullptr) {
      parameters.seed = 1;
      parameters.maxSuccess = file.ends_with("sqlite") ? 20 : 60;
    }
    const auto result =
        rc::detail::checkTestable([&] { export_then_load(file); }, rc::detail::TestMetadata{file, file}, parameters);
    std::ostringstream message;
    rc::detail::printResultMessage(result, message);
    EXPECT_TRUE(result.is<rc::detail::SuccessResult>()) << file << ": " << message.str();
  }
}

}  // namespace
}  // namespace associon::storage
