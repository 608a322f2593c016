// No guess of the readers drops or joins rows in silence.
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fstream>
#include <thread>

#include "storage/files/sqlite.hpp"
#include "storage/support/error.hpp"
#include "storage/support/workers.hpp"
#include "tests/storage/files/fixture.hpp"

namespace associon::storage {
namespace {

using testing::HasSubstr;

TEST_F(Read, AStrayQuoteJoinsNoRows) {
  check({
      {"t.tsv", "1\t\"Open\t7\n2\tb\t8\n3\t12\"\t9\n", R"(<1, "\"Open", 7> <2, b, 8> <3, "12\"", 9>)",
       "^warning:1: a quote"},
      {"t.tsv", "1\t\"Open\r\n\r\n2\t12\"\r\n", R"(<1, "\"Open"> <2, "12\"">)", "^warning:1: a quote"},
      {"t.txt", "1|\"Open\n2|12\"\n", R"(<1, "\"Open"> <2, "12\"">)", "^warning:1: a quote"},
      {"t.tsv", "1\t\"two\nlines\"\t7\n2\tb\t8\n", R"(<1, "two\nlines", 7> <2, b, 8>)"},
      {"t.tsv --no-header", "\"Open\nb\n12\"\nc\n", R"(<"Open\nb\n12"> <c>)", "^warning:1: .*joins several lines"},
      {"t.csv", "1,\"a\n2,b\"\n", R"(<1, "a\n2,b">)"},
  });
  for (const std::string start : {"#", "\"", " ", "\xEF\xBB\xBF"}) {
    const Ids ids{dictionary.name(start + "\ta\nb"), 1, 2, dictionary.name(start + "\n\tc")};
    save("t.tsv", {}, 2, ids);
    EXPECT_EQ(load(folder / "t.tsv", read_options("--no-header")).ids, ids) << start;
  }
  Workers(2).run([&] {
    const std::string rows = repeated("1\tFilm\t1990\n", 50'000);
    const std::string open = "2\t\"Open\t1991\n";
    EXPECT_EQ(load(put("t.tsv", open + rows + "3\t12\"\t1992\n" + rows + open + rows)).report.rows, 150'003);
  });
}

TEST_F(Read, AQuotedCellMayBeLongerThanTheSample) {
  const std::string note = repeated("some words, and more\n", 9000);
  for (const std::string top : {"", "id;note\n", "Notes\nid;note\n"}) {
    for (const char* file : {"t.csv", "t.txt"}) {
      const Loaded loaded = load(put(file, std::string(top).append("1;\"").append(note).append("\"\n2;short\n")));
      EXPECT_TRUE(loaded.ids == (Ids{1, dictionary.name(note), 2, dictionary.name("short")})) << top << loaded.said;
    }
  }
}

TEST_F(Read, WhatStartsLikeACommentMayBeAHeaderOrData) {
  check({
      {"t.tsv --header", "# chrom\tstart\nchr1\t5\nchr2\t6\n", "<chr1, 5> <chr2, 6>"},
      {"t.tsv --columns start,chrom", "## v2\n# chrom\tstart\nchr1\t5\n", "<5, chr1>", "^notice:0: skipped 1 line"},
      {"t.txt --header", "# from to\n1 2\n2 3\n", "<1, 2> <2, 3>"},
      {"t.facts --header", "#from\tto\n1\t2\n", "<1, 2>"},
      {"t.csv --header", "% share,who\nlow,ann\n", "<low, ann>"},
      {"t.csv --header", "# made today, by me\nname,size\nann,1\n", "<ann, 1>", "^notice:0: skipped 1 line"},
      {"t.csv --header", "# user,group\nmember,owner\nbob,ops\n", "<member, owner> <bob, ops>"},
      {"t.csv --header", "# by me,today\nmember,owner\nbob,ops\n", "<bob, ops>", "^warning:0: skipped 1 line"},
      {"t.csv", "% of total,5\n\nsum,20\nx\n", "", "error:4: "},
      {"t.csv", "# note\n% of total,5\nsum,20\n", R"(<"% of total", 5> <sum, 20>)", "^notice:0: skipped 1 line"},
      {"t.facts", "# a\tb\nc\td\n", "<c, d>", "^warning:0: skipped 1 line"},
      {"t.facts", "# a\t1\n# b\t2\n", "", "^warning:0: skipped 2 lines"},
      {"t.csv --skip 1", "Title\n# note\n1,2\n3,4\n", "", "^error:2: .*like a comment"},
      {"t.csv --skip 1", "Title\n# a, b, c\n1,2\n3,4\n", "", "^error:2: .*like a comment"},
  });
}

TEST_F(Read, AListIsNoTableWithATitle) {
  check({
      {"t.txt --no-header", "apple\nbanana\nice cream\nsour cherry\nwild plum\n",
       R"(<apple> <banana> <"ice cream"> <"sour cherry"> <"wild plum">)", "^warning:0: .*one cell"},
      {"t.txt --header", "fruit\nice cream\nsour cherry\n", R"(<"ice cream"> <"sour cherry">)",
       "^warning:0: .*one cell"},
      {"t.txt --no-header", "apple\nice cream\npear\n", R"(<apple> <"ice cream"> <pear>)"},
      {"t.txt --no-header", "Roads\n\na b\nb c\n", "<a, b> <b, c>", "^warning:0: skipped 1 line"},
      {"t.txt", "Roads\nfrom to\na b\nb c\n", "<a, b> <b, c>", "^notice:0: skipped 1 line"},
      {"t.csv --no-header", "Cher\nLee,Ann\nKim,Bo\n", "<Lee, Ann> <Kim, Bo>", "^warning:0: skipped 1 line"},
      {"t.txt", "milk\n2 eggs\n3 pears\n", "<2, eggs> <3, pears>", "^warning:0: skipped 1 line"},
      {"t.facts", "a\tb\n\t\n", "<a, b>", "^warning:2: .*all empty"},
      {"t.txt", "1 2\n3\n4 5\n", "", "error:2: "},
      {"t.csv", "city\nstate\ncountry\n", "<city> <state> <country>", "^notice:1: .*may be a header"},
  });
}

TEST_F(Read, EveryMemberOfAGzipFileCounts) {
  save("a.facts.gz", {}, 2, {1, 2});
  const std::string member = contents("a.facts.gz");
  const std::string damaged = "\x1F\x8A" + member.substr(2);
  check({
      {"t.facts.gz", member + member + std::string(100, '\0'), "<1, 2> <1, 2>"},
      {"t.facts.gz", "1\t2\n", "<1, 2>"},
      {"t.facts.gz", member + damaged, "", "^error:0: .*damaged"},
      {"t.facts.gz", member + std::string(3, '\0') + damaged, "", "^error:0: .*damaged"},
      {"t.facts.gz", member + "3\t4\n", "", "^error:0: .*damaged"},
      {"t.facts.gz", member + "\x1F", "", "^error:0: .*cut short"},
      {"t.facts.gz", damaged, "", "^error:0: .*damaged"},
  });
}

TEST_F(Read, EncodingsLoseNoCharacter) {
  check({{"t.csv --no-header --encoding windows-1258", "cat,1\nhorse,dog", "<cat, 1> <horse, dog>", "1 name"}});
  const Ids ids{dictionary.name("C:\\tmp~1"), dictionary.name("日本")};
  for (const std::string encoding : {"shift_jis", "cp932", "euc-jp", "iso-2022-jp", "utf-7", "big5-hkscs"}) {
    for (const char* file : {"t.csv", "t.tsv", "t.json"}) {
      save(file, write_options("--encoding " + encoding), 2, ids);
      EXPECT_EQ(load(folder / file, read_options("--no-header --encoding " + encoding)).ids, ids) << encoding << file;
    }
  }
  EXPECT_THROW(save("t.csv", write_options("--encoding shift_jis"), 1, {dictionary.name("¥5")}), Error);
  save("t.json", {}, 1, {dictionary.name("Zo\xEB \xC3\xAB")});
  EXPECT_EQ(contents("t.json"), "[[\"Zo\\u00eb ë\"]]\n");
}

TEST_F(Read, JsonIsReadByItsGrammar) {
  for (const char* text : {"[[1] [2]]", "[[1],,[2]]", "[[1],]", "[,[1]]", "[[01e5]]", "[[1.e5]]", "[[1e]]", "[[-]]",
                           "[[1.5.2]]", "[[1e5x]]", "[1 2]", "[{\"a\":1}]x", "[{\"a\":1}]["}) {
    EXPECT_THAT(load(put("t.json", text)).said, HasSubstr("error:1: ")) << text;
  }
  check({
      {"t.json", "[[1e400]]", "", "^error:1: .*out of range.*type name"},
      {"t.json --types name", "[[1e400]]", R"(<"1e400">)"},
      {"t.json", "[[-0.5E+1, 0]]", "<-5, 0>"},
  });
}

TEST_F(Read, PagesOfJsonAreOneTable) {
  check({
      {"t.json", R"([{"a":1},{"a":2}][{"a":3}])", "<1> <2> <3>", "^notice:1: .*pages"},
      {"t.json", "[]\n[[1,2]]\n[ ]\n[[3,4],[5,6]]\n[]", "<1, 2> <3, 4> <5, 6>", "pages"},
      {"t.jsonl", "[{\"a\":1},{\"a\":2}]\n[{\"a\":3}]\n", "<1> <2> <3>", "^notice:2: .*pages"},
      {"t.json", R"({"r": [{"a":1}]} {"r": []})", "<<{<a, 1>}>> <<>>", "^notice:0: .*--path \"r\""},
      {"t.jsonl --format jsonl", "[{\"a\":1}]\n[{\"a\":3}]\n", "<{<a, 1>}> <{<a, 3>}>"},
      {"t.jsonl", "[[1],[2]]\n[[3],[4]]\n", "<<1>, <2>> <<3>, <4>>"},
  });
  const std::string page = "[" + repeated("{\"a\": 1},\n", 9999) + "{\"a\": 2}]\n";
  Workers(2).run([&] { EXPECT_EQ(load(put("t.json", repeated(page, 9))).report.rows, 90'000); });
}

TEST_F(Read, TheColumnsAreTheKeysOfAllRows) {
  check({{"t.jsonl", "{\"a\": 1}\n{\"b\": 2}\n", R"(<1, ""> <"", 2>)", "keys \"a\", \"b\".*missing values"}});
  const std::string rows = repeated("{\"id\": 1}\n", 40'000);
  const std::string text = rows + "{\"late\": 3, \"id\": 2}\n" + rows + "{\"last\": 4, \"id\": 5}\n";
  const Id empty = dictionary.name("");
  const auto expect_all = [&](const Loaded& loaded) {
    EXPECT_THAT(loaded.report.names, testing::ElementsAre("id", "late", "last")) << loaded.said;
    ASSERT_EQ(loaded.ids.size(), 3 * 80'002);
    EXPECT_EQ(Ids(&loaded.ids[3 * 40'000], &loaded.ids[3 * 40'001]), (Ids{2, 3, empty}));
  };
  Workers(2).run([&] {
    for (const char* options : {"", "--columns id,late,last", "--columns 1,2,3", "--types any,any,any"}) {
      expect_all(load(put("t.jsonl", text), read_options(options)));
    }
    EXPECT_THAT(load(folder / "t.jsonl", read_options("--columns id,lost")).said, HasSubstr("no column named"));
    EXPECT_EQ(load(put("t.jsonl", rows)).ids, Ids(40'000, 1));
  });
  ASSERT_EQ(mkfifo((folder / "pipe.jsonl").c_str(), 0600), 0);
  const std::jthread writer([&] { std::ofstream(folder / "pipe.jsonl") << text; });
  expect_all(load(folder / "pipe.jsonl"));
}

TEST_F(Read, SqliteLocksOfTheProcessSurvive) {
  save("t.data", write_options("--format sqlite"), 1, {1});
  const std::string file = (folder / "t.data").string();
  const Sqlite host(file, true, guard);
  host.run("BEGIN IMMEDIATE");
  EXPECT_EQ(shown(load(file)), "<1>");
  const pid_t child = fork();
  if (child == 0) {
    struct flock lock {
      .l_type = F_WRLCK, .l_whence = SEEK_SET
    };
    _exit(fcntl(open(file.c_str(), O_RDWR), F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

TEST_F(Read, TheGuardStopsAnEndlessView) {
  Sqlite((folder / "t.db").string(), true, guard)
      .run("CREATE VIEW v AS WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT count(*) FROM c");
  const std::jthread timer([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    guard.trip(Guard::Reason::Timeout);
  });
  EXPECT_THROW(load(folder / "t.db"), Error);
}

}  // namespace
}  // namespace associon::storage
