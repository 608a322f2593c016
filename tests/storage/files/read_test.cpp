#include "storage/files/cell.hpp"
#include "storage/support/error.hpp"
#include "storage/support/workers.hpp"
#include "storage/value/text.hpp"
#include "tests/storage/files/fixture.hpp"

namespace associon::storage {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

std::string utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += {static_cast<char>(big_endian ? unit >> 8 : unit), static_cast<char>(big_endian ? unit : unit >> 8)};
  }
  return bytes;
}

TEST_F(Read, EveryFormOfOneTableGivesTheSameRows) {
  const std::string rows = "<Zoë, 1.5> <bob, 2>";
  check({
      {"t.csv", "name,size\nZoë,1.5\nbob,2\n", rows},
      {"t.csv", "Zoë,1.5\nbob,2", rows},
      {"t.CSV", "\xEF\xBB\xBFname,size\r\nZoë,1.5\r\nbob,2\r\n", rows},
      {"t.csv", "name,size\rZoë,1.5\rbob,2\r", rows},
      {"t.csv", utf16(u"\uFEFFname,size\r\nZoë,1.5\r\nbob,2\r\n", false), rows},
      {"t.txt", utf16(u"\uFEFFname\tsize\nZoë\t1.5\nbob\t2\n", true), rows},
      {"t.csv", utf16(u"Zoë,1.5\nbob,2\n", false), rows},
      {"t.csv", "Zo\xEB,1.5\nbob,2\n", rows, "^notice:0: .*Windows-1252.*--encoding"},
      {"t.csv --encoding cp850", "Zo\x89,1.5\nbob,2\n", rows},
      {"t.csv", "\n\nname,size\n\nZoë,1.5\n,\n  \nbob,2\n,,,\n\n", rows, "^notice:6: .*all empty"},
      {"t.csv", "Sizes\nname,size\nZoë,1.5\nbob,2\n", rows, "skipped 1 line.*Sizes.*--skip"},
      {"t.csv", "Sizes,\n,\nname,size\nZoë,1.5\nbob,2\n", rows, "skipped 1 line"},
      {"t.csv", "Sizes, by name, today\n\nname,size\nZoë,1.5\nbob,2\n", rows, "skipped 1 line"},
      {"t.csv", "# one, two\n#three\nZoë,1.5\nbob,2\n", rows, "skipped 2 lines"},
      {"t.csv --skip 2", "a,b\nc,d\nZoë,1.5\nbob,2\n", rows},
      {"t.csv", "sep=:\nname:size\nZoë:1.5\nbob:2\n", rows},
      {"t.csv", "name;size\nZoë;1,5\nbob;2\n", rows, "^notice:0: took the comma"},
      {"t.csv", "Zoë;1,5\nbob;2,0\n", rows, "^notice:0: took the comma"},
      {"t.csv", "Zoë;1.5\nbob;2\n", rows},
      {"t.csv --decimal-comma", "Zoë,\"1,5\"\nbob,2\n", rows},
      {"t.csv", "\"name\",\"size\"\n\"Zoë\",\"1.5\"\n\"bob\",\"2\"\n", rows},
      {"t.csv", "name, size\nZoë, 1.5\n \"bob\" , 2\n", rows, "^notice:2: spaces around cells"},
      {"t.csv", "name,size,\nZoë,1.5,\nbob,2,\n", rows},
      {"t.csv", "name,size\nZoë,1.5,\nbob,2,\n", rows},
      {"t.csv", "Zoë\t1.5\nbob\t2\n", rows},
      {"t.csv --delimiter ::", "Zoë::1.5\nbob::2\n", rows},
      {"t.csv --columns Name,3", "size,name,x\n0,Zoë,1.5\n0,bob,2\n", rows},
      {"t.tsv", "name\tsize\n\"Zoë\"\t1.5\nbob\t2\n", rows},
      {"t.facts", "Zoë\t1.5\r\nbob\t2\r\n", rows},
      {"t.txt", "  Zoë   1.5 \nbob\t2\n", rows},
      {"t.txt", "Zoë|1.5\nbob|2\n", rows},
      {"t.edges", "% graph\nZoë 1.5\nbob 2\n", rows, "skipped 1 line"},
      {"t.json", "[[\"Zo\\u00eb\", 1.5],\n [\"bob\", 2]]\n", rows},
      {"t.json", "[\n {\"a\": \"Zoë\",\n  \"b\": 15e-1},\n {\"b\": 2, \"a\": \"bob\"}\n]", rows, R"(keys "a", "b")"},
      {"t.json", "[\"Zoë\", 1.5]\n[\"bob\", 2]\n", rows},
      {"t.json --header", "[[\"a\", \"b\"], [\"Zoë\", 1.5], [\"bob\", 2]]", rows},
      {"t.jsonl", "{\"a\": \"Zoë\", \"b\": 1.5}\r\n\r\n{\"a\": \"bob\", \"b\": 2}", rows, R"(keys "a", "b")"},
      {"t.jsonl", "[\n[\"Zoë\", 1.5],\n[\"bob\", 2]\n]\n", rows},
      {"t.jsonl --columns a,b", "{\"b\": 1.5, \"x\": {}, \"a\": \"Zoë\"}\n{\"a\": \"bob\", \"b\": 2}", rows},
      {"t.data --format jsonl", utf16(u"\uFEFF[\"Zoë\", 1.5]\n[\"bob\", 2]", false), rows},
  });
}

TEST_F(Read, ACellAloneDecidesItsKind) {
  const std::vector<std::pair<std::string, std::string>> numbers{{"0", "0"},
                                                                 {"-7", "-7"},
                                                                 {"12345678", "12345678"},
                                                                 {"2147483647", "2147483647"},
                                                                 {"2147483648", "2147483648"},
                                                                 {"12345678901234567", "12345678901234567"},
                                                                 {"-9223372036854775808", "-9223372036854775808"},
                                                                 {"2.50", "2.5"},
                                                                 {"1.5e3", "1500"},
                                                                 {"1e-05", "1e-05"},
                                                                 {"1E+20", "1e+20"},
                                                                 {"-0.0", "0"}};
  for (const auto& [cell, value] : numbers) {
    check({{"t.facts", cell + "\t1\n", "<" + value + ", 1>"}});
    EXPECT_EQ(value_text(dictionary, typed_value(dictionary, cell, {}, 0)), value);
  }
  for (const std::string cell : {"007", "+1", "12e3", "12345678901234567890", "", "-", ".5", "5.", "1.0e999", "0x10",
                                 "1 ", "1,5", "1.2.3", "00.5", "-inf"}) {
    check({{"t.facts", cell + "\t1\n", "<\"" + cell + "\", 1>", cell == "1 " ? "because of its spaces" : ""}});
  }
  check({
      {"t.csv --types name,number,any", "1,007,2\n2.50,+1e3,a\n", R"(<"1", 7, 2> <"2.50", 1000, a>)", "^notice.*3 has"},
      {"t.csv", "1,1.1\n2,1.10\n", "<1, 1.1> <2, 1.1>", "^warning.*column 2 became the one number 1.1.*--types"},
      {"t.csv", "1,\n2,\n", R"(<1, ""> <2, "">)", "end with a delimiter"},
      {"t.csv", "a,1\nTotal,1\n", "<a, 1> <Total, 1>", "may hold totals"},
      {"t.csv", "1,1\n2,1.0\n", "<1, 1> <2, 1>", "^warning.*two spellings"},
      {"t.csv", "1.1,1.10\n1.1,1.10\n", "<1.1, 1.1> <1.1, 1.1>"},
      {"t.csv", "1,5\n2,6\n3,N/A\n", R"(<1, 5> <2, 6> <3, "N/A">)", "^notice.*2 numbers and 1 name.*N/A"},
      {"t.csv", "1,\"1,5\"\n", R"(<1, "1,5">)", "--decimal-comma"},
  });
}

TEST_F(Read, QuotesAndEscapes) {
  check({
      {"t.csv", "1,\"a,b\"\n2,\"x\r\ny\"\n3,\"say \"\"hi\"\"\"\n4,5\" disk\n5,\" \"\n",
       R"(<1, "a,b"> <2, "x\r\ny"> <3, "say \"hi\""> <4, "5\" disk"> <5, " ">)"},
      {"t.csv --no-header", "\"\",\"\"\n", R"(<"", "">)"},
      {"t.facts", "\"a\"\tb\\t\n", R"(<"\"a\"", "b\\t">)"},
      {"t.tsv", "1\t\"Weird\" Al\n2\t\"open\n", R"(<1, "\"Weird\" Al"> <2, "\"open">)"},
      {"t.tsv", "1\ta\\tb\\\\\n", R"(<1, "a\tb\\">)", "^notice:1: .*escapes"},
      {"t.tsv", "1\tC:\\new\n2\tC:\\Users\n", R"(<1, "C:\\new"> <2, "C:\\Users">)"},
      {"t.tsv", "1\tRome \n", R"(<1, "Rome ">)", "^notice:0: .*keeps the spaces"},
      {"t.txt", "1 \"New York\"\n2 Rome\n", R"(<1, "New York"> <2, Rome>)"},
      {"t.txt", "0 \"a|b\"\n", R"(<0, "a|b">)"},
      {"t.csv", "0,\"a;b\"\n", R"(<0, "a;b">)"},
      {"t.csv --no-header", "\"sep=;\"\n", R"(<"sep=;">)"},
      {"t.csv", "#ff0000,1\n#00ff00,2\n", R"(<"#ff0000", 1> <"#00ff00", 2>)"},
      {"t.facts --skip 0", "# a\tb\n", R"(<"# a", b>)"},
      {"t.txt", "# Nodes: 3\n# From\tTo\n1\t2\n2\t3\n", "<1, 2> <2, 3>", "skipped 2 lines"},
      {"t.facts", "#From\tTo\n1\t2\n", "<1, 2>", "skipped 1 line"},
      {"t.txt", "A small road graph\n1 2\n2 3\n", "<1, 2> <2, 3>", "skipped 1 line"},
  });
}

TEST_F(Read, AHeaderNeedsEvidence) {
  check({
      {"t.csv", "parent,child\nabe,homer\n", "<abe, homer>"},
      {"t.csv", "abe,homer\nhomer,bart\n", "<abe, homer> <homer, bart>"},
      {"t.csv", "abe,homer\nmona,herb\n", "<abe, homer> <mona, herb>", "^notice:1: .*--header or --no-header"},
      {"t.csv", "node1,node2\nnode3,node4\n", "<node1, node2> <node3, node4>", "^notice:1:"},
      {"t.csv", "node1,node2\n3,4\n", "<3, 4>"},
      {"t.csv", "wer,wo\nAnn,Rom\nBob,Ulm\nCy,Bonn\n", "<Ann, Rom> <Bob, Ulm> <Cy, Bonn>", "^warning:1: .*may be data"},
      {"t.csv", "country,2019,2020\nPeru,1,2\n", "<Peru, 1, 2>"},
      {"t.csv", "a,NA\nb,1\n", "<a, NA> <b, 1>", "^notice:1:"},
      {"t.csv", "root,a1\nb1,a2\nb2,a3\nb3,a4\n", "<root, a1> <b1, a2> <b2, a3> <b3, a4>", "^notice:1:"},
      {"t.csv", ",a\n0,1\n", "<0, 1>"},
      {"t.csv", "id,name\n", ""},
      {"t.csv", "", ""},
      {"t.csv --header", "1,2\n3,4\n", "<3, 4>"},
      {"t.csv --no-header --types name,name", "id,size\na,1\n", R"(<id, size> <a, "1">)"},
      {"t.facts", "id\tsize\na\t1\n", "<id, size> <a, 1>"},
  });
  const ReadReport report = load(put("t.csv", "a,b\n1,2\n"), read_options("--columns b")).report;
  EXPECT_TRUE(report.header);
  EXPECT_EQ(report.names, std::vector<std::string>{"b"});
}

TEST_F(Read, LinesAreKeptAsTheyAre) {
  check({
      {"t.json --lines", "# a\tb \r\n\n7", R"(<1, "# a\tb "> <2, ""> <3, "7">)"},
      {"t --lines --skip 1 --columns text,1", "a\nb\n", "<b, 2>"},
      {"t --lines --header", "a\n", "", "^error:0: --lines"},
  });
}

TEST_F(Read, JsonValues) {
  check({
      {"t.json", R"([["7", true, [1, [a]]]])", "", "error:1: .*not valid JSON"},
      {"t.json", R"([["7", true, [1, null, [], ["]"]], {"k": 2}]])", R"(<"7", true, <1, om, <>, <"]">>, {<k, 2>}>)",
       "text such as \"7\""},
      {"t.json", "[1, \"a\", 12e3, 123456789012345678901]", R"(<1> <a> <12000> <"123456789012345678901">)"},
      {"t.json --types name,number", R"([[1.10, "2"]])", R"(<"1.10", 2>)"},
      {"t.jsonl", "[1, 2]\n[1, null]\n", R"(<1, 2> <1, "">)", "^notice:2: null"},
      {"t.jsonl --columns b,a,b", "{\"a\": 1}\n{\"b\": 2}\n", R"(<"", 1, ""> <2, "", 2>)", "^notice:1: null"},
      {"t.json", " [ ] ", ""},
      {"t.json", "{\"a\": [1]}", "<<1>>", "one object"},
  });
  const std::string deep = repeated("[", 100'000) + "1" + repeated("]", 100'000);
  EXPECT_EQ(shown(load(put("t.jsonl", deep))), repeated("<", 100'000) + "1" + repeated(">", 100'000));
}

TEST_F(Read, FaultsNameTheirLineAndCause) {
  check({
      {"t.csv", "a,b\n\"1\n1\",2\n3\n", "", "error:4: the row has 1 column instead of 2"},
      {"t.csv", "1;2\n3;4;5\n", "", "error:2: the row has 3 columns instead of 2"},
      {"t.facts", "1\t2\n3 4\n", "", "^error:2: .*spaces where tabs belong"},
      {"t.facts", "1 2\n3\t4\n5\t6\n", "", "^error:1: .*spaces where tabs belong"},
      {"t.facts", "1\n3\t4\n5\t6\n", "", "^error:1: the row has 1 column instead of 2"},
      {"t.facts", "1 2\n3 4\n", R"(<"1 2"> <"3 4">)", "^warning.*spaces where tabs.*--delimiter space"},
      {"t.csv", "1,2\n3,\"4\n5,6\n", "", "error:2: .*never closed"},
      {"t.csv", "1,2\n3,\"4\"5\n", "", "error:2: .*after its closing quote"},
      {"t.csv", "é,1\né,2\n\xEB,3\n", "", "^error:3: .*--encoding"},
      {"t.csv --encoding klingon", "a", "", "^error:0: unknown encoding"},
      {"t.csv --types number", "a,b\n1,2\n", "", "^error:0: 1 type for 2 columns"},
      {"t.csv --types number,number", "a,b\n1,2\n3,x\n", "", R"(^error:3: "x" in column 2 \(b\) is not a number)"},
      {"t.csv --columns c", "a,b\n1,2\n", "", R"(no column named "c".*"a", "b")"},
      {"t.csv --columns 3", "1,2\n", "", "no column 3"},
      {"t.csv --table t", "1,2\n", "", "for SQLite"},
      {"t.csv", "PK\x03\x04....", "", "zip archive"},
      {"t.db", "not a database, though long enough to be taken for one", "", "not a database"},
      {"t.json", "[[1, 2],\n[3]]", "", "^error:2: the row has 1 column"},
      {"t.json", "[[1, 2],\n[3, 4]", "", "^error:2: .*cut short"},
      {"t.json", "[[1, 2],\n[3, 4", "", "^error:2: .*not valid JSON"},
      {"t.json", "[[:],[1]]", "", "^error:1: .*not valid JSON"},
      {"t.jsonl --columns a", "{\"a\": 1}\n{\"b\"::},\"a\":[1]", "", "^error:2: .*not valid JSON"},
      {"t.json", "[[1],\n[01]]", "", "^error:2: .*not valid JSON"},
      {"t.jsonl", "[1]\n{\"a\": 1}\n", "", "^error:2: .*all arrays or all objects"},
      {"t.jsonl", "{\"a\": 1, \"b\": 2}\n{\"a\": 1, \"a\": 3}\n", "", "error:2: .*repeats the key"},
      {"t.jsonl", "[1]\n[\"open]\n[2]\n", "", "^error:2: .*not valid JSON"},
  });
  EXPECT_THAT(load(folder / "missing.csv").said, HasSubstr("No such file"));
  EXPECT_THAT(load(folder).said, HasSubstr("Is a directory"));
  for (const char* typed : {"--heder", "--skip x", "--types text", "--delimiter \"", "--format xml", "--columns"}) {
    EXPECT_THROW(read_options(typed), Error) << typed;
  }
}

TEST_F(Read, LargeFilesKeepTheirOrderAndLines) {
  constexpr Id kRows = 60'000;
  const std::string name = "a \"long\",\r\nname " + std::string(100, '.');
  Ids ids;
  for (Id row = 0; row < kRows; ++row) ids.insert(ids.end(), {row, dictionary.name(name), dictionary.name("é")});
  Workers(3).run([&] {
    for (const std::string file : {"t.csv", "t.txt", "t.tsv", "t.json", "t.jsonl", "t.csv.gz"}) {
      save(file, {}, 3, ids);
      EXPECT_TRUE(load(folder / file).ids == ids) << file;
    }
    save("wide.csv", write_options("--encoding utf-16"), 3, ids);
    EXPECT_TRUE(load(folder / "wide.csv").ids == ids);
    EXPECT_THAT(load(put("t.csv", contents("t.csv") + "1,2\n")).said, HasSubstr("error:120001: "));
    EXPECT_THAT(load(put("t.jsonl", contents("t.jsonl") + "[1]\n")).said, HasSubstr("error:60001: "));
    const std::string zipped = contents("t.csv.gz");
    EXPECT_THAT(load(put("t.csv.gz", zipped.substr(0, zipped.size() / 2))).said, HasSubstr("cut short"));
  });
}

TEST_F(Read, WhatShowsOnlyFarDownIsStillFound) {
  const std::string top = repeated("1;2\r\n", 1'500'000);
  const Loaded late = load(put("t.csv", top + "Zo\xEB;2,0\r\n"));
  EXPECT_EQ(Ids(late.ids.end() - 2, late.ids.end()), (Ids{dictionary.name("Zoë"), 2}));
  EXPECT_THAT(late.said, ContainsRegex("Windows-1252.*two spellings"));
  const std::string giant(1 << 20, 'x');
  EXPECT_EQ(load(put("t.csv", "1,\"\n" + giant + "\"\n2,a")).ids,
            (Ids{1, dictionary.name("\n" + giant), 2, dictionary.name("a")}));
}

TEST_F(Read, StopsWhenTheGuardTrips) {
  guard.trip(Guard::Reason::Interrupt);
  EXPECT_THROW(load(put("t.csv", "1,2\n")), Error);
}

TEST_F(Read, ListsTheFactFilesOfAFolder) {
  for (const char* name : {"b.CSV.gz", "a.facts", "run.assoc", "notes.md", ".hidden.csv"}) put(name, "");
  EXPECT_THAT(fact_files_in(folder), testing::ElementsAre(folder / "a.facts", folder / "b.CSV.gz"));
  EXPECT_EQ(fact_file_stem("data/b.CSV.gz"), "b");
}

}  // namespace
}  // namespace associon::storage
