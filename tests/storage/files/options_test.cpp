#include "storage/files/reading.hpp"
#include "storage/support/error.hpp"
#include "tests/storage/files/fixture.hpp"

namespace associon::storage {
namespace {

TEST_F(Read, MissingCellsAreTheEmptyName) {
  check({
      {"t.csv --missing NA --missing -999 --types number,name", "NA,1\n-999,NA\n2,\"NA\"\n",
       R"(<"", "1"> <"", ""> <2, "">)"},
      {"t.json --missing NaN", "[[1, NaN]]", R"(<1, "">)"},
      {"t.json", "[[1, NaN]]", "", "^error:1: .*--missing NaN"},
      {"t.csv --missing 0", "1,0\n0,2\n", R"(<1, ""> <"", 2>)"},
      {"t.csv --missing -", "wer,wo\n1,-\n-,2\n", R"(<1, ""> <"", 2>)"},
      {"t.tsv --missing \\N", "1\t\\N\n2\ta\\tb\n", R"(<1, ""> <2, "a\tb">)", "escapes"},
      {"t.csv --types number,number", "1,\n2,3\n", "", "error:1: .*--missing ''"},
      {"t.json --types number,number --missing '' --missing NA --missing -1", R"([[1, null], ["NA", -1]])",
       R"(<1, ""> <"", "">)", "null"},
  });
  save("t.db", {}, 2, {small_id(-1), dictionary.name("NA"), 1, 2});
  EXPECT_EQ(shown(load(folder / "t.db", read_options("--missing NA --missing -1"))), R"(<"", ""> <1, 2>)");
}

TEST_F(Read, RowsAreNumberedInTheOrderOfTheFile) {
  check({{"t.csv --number-rows --columns b", "a,b\nx,5\n\nx,5\n", "<1, 5> <2, 5>"}});
  const Loaded many = load(put("t.facts", repeated("7\n", 4'000'000)), read_options("--number-rows"));
  EXPECT_EQ(Ids(many.ids.end() - 2, many.ids.end()), (Ids{4'000'000, 7}));
}

TEST_F(Read, DatesBecomeIsoText) {
  const std::vector<std::array<std::string, 3>> dates{
      {"%d/%m/%Y", "29/02/2024", "2024-02-29"},
      {"%-d/%-m/%y", "1/2/99", "1999-02-01"},
      {"%b %Y", "Feb 2024", "2024-02"},
      {"%Y%m%d", "20240229", "2024-02-29"},
      {"%Y-%j", "2024-060", "2024-02-29"},
      {"%m/%d/%Y %I:%M %p", "2/29/2024 1:05 PM", "2024-02-29T13:05:00"},
      {"%FT%T.%f%z", "2024-03-01T00:05:00.25+01:00", "2024-02-29T23:05:00.25Z"},
      {"%s", "86400", "1970-01-02T00:00:00Z"},
      {"%I.%M%p", "9.30pm", "21:30:00"},
      {"%d/%m/%Y", "29/02/2023", "none"},
      {"%d/%m/%Y", "1/2/24", "none"},
      {"%d/%m/%Y", "01/02/2024 noon", "none"},
      {"%Y%m%d", "123456", "none"},
  };
  for (const auto& [format, cell, iso] : dates)
    EXPECT_EQ(DateFormat(format).to_iso(cell).value_or("none"), iso) << cell;
  for (const char* format : {"dd/mm/yyyy", "%d/%m"}) EXPECT_THROW(DateFormat{format}, Error) << format;
  check({
      {"t.csv --dates %Y%m%d --types any,number", "20240229,20240229\n", R"(<"2024-02-29", 20240229>)"},
      {"t.json --dates %d.%m.%Y --dates %Y%m%d", R"([["1.2.2024", 20240203, 4]])",
       R"(<"2024-02-01", "2024-02-03", 4>)"},
      {"t.csv --dates %d/%m/%Y", "1,1/2/2024\n2,1/31/2024\n", R"(<1, "2024-02-01"> <2, "1/31/2024">)",
       "^warning.*column 2.*1/31/2024"},
      {"t.csv --dates %d/%m/%Y", "wann\n1/2/2024\n", R"(<"2024-02-01">)"},
      {"t.csv --dates %d/%m/%Y", "1,2\n", "<1, 2>", "^warning.*no cell fits"},
  });
}

TEST_F(Read, APathLeadsToTheRowsOfADocument) {
  const std::string document =
      R"({"n": "]}", "a": {"b": [{"x": 1}, {"x": 2}], "c.d": [[3]], "\u00e9": {"k": 1, "l": [2]}}})";
  check({
      {"t.json --path a.b", document, "<1> <2>"},
      {"t.json --path .a.c.d", document, "<3>"},
      {"t.json --path a.é", document, "<k, 1> <l, <2>>"},
      {"t.json --path a.b.1", document, R"(<"x", 2>)"},
      {"t.json --path .", R"({"a": 1, "b": {"c": 2}})", "<a, 1> <b, {<c, 2>}>"},
      {"t.json --path r", R"([{"r": [1]}, {"r": []}, {"r": [2, 3]}])", "<1> <2> <3>"},
      {"t.json --path r", R"({"r": {}})", ""},
      {"t.jsonl --path r", "{\"r\": [1]}\n{\"error\": 1}\n{\"r\": [2]}\n", "<1> <2>", "^warning:2: .*no rows"},
      {"t.json --path a.e", document, "", "^error:1: .*no \"e\".*\"b\", \"c.d\""},
      {"t.json --path n", document, "", "^error:1: .*no array and no object"},
      {"t.json --path r", "{\"q\":\n0,\n\"r\": [[1],\n[1, 2]]}", "", "^error:4: the row has 2 columns"},
      {"t.json --path r", "{\"r\": [1], \"q\": [", "", "^error:1: .*cut short"},
      {"t.json --path r", "{\"r\": [1] \"q\": 1}", "", "^error:1: .*not valid JSON"},
      {"t.csv --path r", "1\n", "", "^error:0: --path is for JSON"},
  });
  const std::string many = "{\"r\": [" + repeated("{\"a\": 1},", 99'999) + "{\"b\": 2}]}";
  EXPECT_EQ(load(put("t.json", many), read_options("--path r")).ids.size(), 200'000);
}

TEST_F(Read, Rdf) {
  const std::string schema = "^^<http://www.w3.org/2001/XMLSchema#";
  check({
      {"t.nt", "<a:s> <a:p> \"Zo\\u00eb\"@de .\n_:b1 <a:p> \"+07\"" + schema + "int> .\n<a:s> <a:p> \"7\" .\n",
       R"(<"a:s", "a:p", Zoë> <"_:b1", "a:p", 7> <"a:s", "a:p", "7">)"},
      {"t.nq", "<a:s> <a:p> <a:o> <a:g> .\n<a:s> <a:p> \"INF\"" + schema + "double> .\n",
       R"(<"a:s", "a:p", "a:o", "a:g"> <"a:s", "a:p", INF, "">)"},
      {"t.ttl --columns object",
       "@prefix e: <http://e/> .\n@base <http://b/> .\ne:s e:p 1, 2.50, 1e3, true, <o>, e:o, _:b1 .\n",
       R"(<1> <2.5> <1000> <true> <"http://b/o"> <"http://e/o"> <"_:b1">)"},
      {"t.ttl", "<s> a <o> .", R"(<s, "http://www.w3.org/1999/02/22-rdf-syntax-ns#type", o>)"},
      {"t.ttl", "", ""},
      {"t.nt", "<a:s> <a:p> <a:o> .\n<a:s> <a:p> .\n", "", "^error:2: .*not valid RDF"},
      {"t.nq", "<a:s> <a:p> <a:o> .\nrubbish\n<a:s> <a:p> <a:q> .\n", "", "^error:.*not valid RDF"},
      {"t.nt", "<a:s> <a:p> <a:o", "", "^error:.: .*not valid RDF"},
      {"t.ttl", "e:s e:p e:o .", "", "^error:0: the prefix of \"e:s\""},
      {"t.ttl", "<s> <p> " + repeated("[ <p> ", 100'000), "", "nested too deeply"},
      {"t.ttl", "<s> <p> " + repeated("(", 100'000), "", "nested too deeply"},
      {"t.ttl", repeated("(", 100'000), "", "nested too deeply"},
  });
  const auto unlabelled = [&](const std::string& text) { return load(put("t.ttl", text)).ids.at(0); };
  EXPECT_EQ(unlabelled("[] <p> 1 ."), unlabelled("[] <p> 1 ."));
  EXPECT_NE(unlabelled("[] <p> 1 ."), unlabelled("[] <p> 2 ."));
  EXPECT_THROW(save("t.nt", {}, 3, {1, 2, 3}), Error);
}

TEST_F(Read, ColumnsAreMatchedWithADeclaration) {
  const auto into = [&](const std::string& file, const std::string& text) {
    const Loaded loaded = load(put(file, text), {.target = {{"zip_code", ColumnType::Name}, {"ort"}}});
    return shown(loaded) + ' ' + loaded.said.substr(0, loaded.said.find(':'));
  };
  EXPECT_EQ(into("t.csv", "Ort,Zip Code\nUlm,89073\n"), R"(<"89073", Ulm> )");
  EXPECT_EQ(into("t.csv", "89073,Ulm\n"), R"(<"89073", Ulm> )");
  EXPECT_EQ(into("t.jsonl", R"({"x": 1, "ort": "Ulm", "zip_code": 89073})"), R"(<"89073", Ulm> notice)");
  EXPECT_EQ(into("t.csv", "plz,ort\n89073,Ulm\n"), R"(<"89073", Ulm> warning)");
  EXPECT_EQ(into("t.csv", "ort,plz\nUlm,89073\n"), " error");
  EXPECT_EQ(into("t.csv", "1,2,3\n"), " error");
  EXPECT_THAT(column_words({"First Name", "2020", "", "größe (m²)", "a", "a"}),
              testing::ElementsAre("First_Name", "_2020", "c3", "größe_m", "a", "a_6"));
  check({
      {"t.csv --declare", "wer,was\nann,tee\n", "<ann, tee>"},
      {"t.csv --declare", "1,2\n", "", "^error:0: --declare needs"},
      {"t.json --declare", "[[1, 2]]", "", "^error:0: --declare needs"},
  });
}

}  // namespace
}  // namespace associon::storage
