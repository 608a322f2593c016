// Tables between two databases. tests/python tries them against other implementations of Arrow.
#include <gtest/gtest.h>

#include <associon/table.hpp>
#include <optional>

#include "query/arrow/owned.hpp"

namespace associon {
namespace {

using Holds = Table::Holds;
using query::arrow::Owned;

Table table_of(Database& database, const std::string& text) {
  std::optional<Table> table;
  const Status status = database.ask(text, {}, [&](const Rows& rows) { table.emplace(rows); });
  if (!table) throw std::runtime_error(status.text());
  return *table;
}

Table table_of(const std::string& text) {
  Database database;
  return table_of(database, text);
}

TEST(Table, OutlivesItsDatabaseAndKnowsItsColumns) {
  const Table table = table_of(R"((t, 1, 1, a, <b, {2}>). (t, "", 2.5, "", 3). ?- (t, ?n, ?real, ?name, ?any).)");
  EXPECT_EQ(table.columns(), (std::vector<std::string>{"n", "real", "name", "any"}));
  ASSERT_EQ(table.size(), 2);
  EXPECT_EQ(table.at(0, 3).text(), "<b, {2}>");
  EXPECT_EQ(table.at(1, 1).real(), 2.5);
  EXPECT_EQ(table.at(2, 0).kind(), Value::Kind::Om);
  EXPECT_EQ((std::vector{table.holds(0), table.holds(1), table.holds(2), table.holds(3)}),
            (std::vector{Holds::Integers, Holds::Reals, Holds::Names, Holds::Mixed}));
  EXPECT_EQ(table_of("?- ?n in {}.").holds(0), Holds::Nothing);
}

TEST(Table, GoesThroughAStreamIntoAnotherDatabase) {
  const std::string rows =
      R"(?n in range(0, 9000) and ?big = ?n * 4000000000 and
         ?real = (if ?n mod 3 = 0 then "" else ?n / 4) and ?name = text(?n))";
  const Table table = table_of("?- " + rows + ".");
  Database database({.threads = 2});
  ArrowArrayStream stream{};
  table.to_arrow(stream);
  ASSERT_EQ(database.insert("t", stream).text(), "");
  EXPECT_EQ(stream.release, nullptr);
  EXPECT_EQ(table_of(database, "?- " + rows + " and (t, ?n, ?big, ?real, ?name).").size(), 9000);
  EXPECT_FALSE(database.insert("t", stream).ok());
  table.to_arrow(stream);
  ASSERT_EQ(database.remove("t", stream).text(), "");
  EXPECT_EQ(table_of(database, "?- (t, ?n, ?, ?, ?).").size(), 0);
}

TEST(Table, AColumnThatIsMovedOutOutlivesItsBatch) {
  std::optional<Owned<ArrowArray>> column;
  {
    Owned<ArrowArrayStream> stream;
    table_of("?- ?n in {7, 8}.").to_arrow(stream);
    Owned<ArrowArray> batch;
    Owned<ArrowArray> end;
    ASSERT_EQ(stream.get_next(&stream, &batch), 0);
    ASSERT_EQ(stream.get_next(&stream, &end), 0);
    EXPECT_EQ(end.release, nullptr);
    column.emplace(*batch.children[0]);
  }
  EXPECT_EQ(static_cast<const std::int64_t*>(column->buffers[1])[1], 8);
}

TEST(Table, NamedColumnsFollowADeclaration) {
  Database database;
  ASSERT_EQ(database.run("relation road(start, end).").text(), "");
  ArrowArrayStream stream{};
  table_of("?- ?end = 2 and ?km = 9 and ?start = 1.").to_arrow(stream);
  ASSERT_EQ(database.insert("road", stream).text(), "");
  const std::vector<Argument> values{4, 3};
  ASSERT_EQ(database.insert("road", std::vector<std::string>{"End", "start"}, values).text(), "");
  EXPECT_FALSE(database.insert("road", std::vector<std::string>{"end", "from"}, values).ok());
  EXPECT_EQ(table_of(database, "?- (road, 1, 2) and (road, 3, 4) and #road = 2.").size(), 1);
}

}  // namespace
}  // namespace associon
