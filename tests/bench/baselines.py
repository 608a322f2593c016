"""Jobs for which the peer is a plain C++ program, sqlite3 or a search written by hand."""

from pathlib import Path

from generators import Dice, scaled, write_rows
from harness import Harness, require_equal
from report import Report

# Both print how many nodes have a label, and the sum of the labels, as graphs.cpp does.
GRAPH_SCRIPTS = {
    "paths": """(label, 0, 0).
(label, x0, x1) and (road, x0, x2, x3) => (label, x2, least x1 + x3).
""",
    "components": """(road, x0, x1, ?) => (label, x0, least x0) and (label, x1, least x1).
closure {
  (label, x0, x1) and (road, x0, x2, ?) => (label, x2, least x1);
  (label, x0, x1) and (road, x2, x0, ?) => (label, x2, least x1)
}.
""",
}

# The recursive rule of a view of all pairs, whose first rule takes each edge.
RECURSIONS = {
    "left-linear": "(reach, ?a, ?b) and (edge, ?b, ?c)",
    "right-linear": "(edge, ?a, ?b) and (reach, ?b, ?c)",
    "doubled": "(reach, ?a, ?b) and (reach, ?b, ?c)",
}

# A question to that view, and the search that answers it without one. Node 0 is on a cycle.
SEARCHES = {
    "from 0": ("(reach, 0, ?)", "(seen, 0). closure { (seen, ?a) and (edge, ?a, ?b) => (seen, ?b) }."),
    "to 0": ("(reach, ?, 0)", "(seen, 0). closure { (seen, ?b) and (edge, ?a, ?b) => (seen, ?a) }."),
}

LOAD_SALES = ".load sale.csv --no-header\n"
SALE_COLUMNS = "id integer, shop text, amount integer"


def roads(harness: Harness) -> Path:
    nodes = scaled(1_000_000, harness.scale)

    def make(folder: Path) -> None:
        below = Dice().below
        rows = ((node, below(nodes), 1 + below(100)) for node in range(nodes) for _ in range(1 + below(5)))
        write_rows(folder / "road.facts", rows)

    return harness.cached("roads", (Path(__file__).read_bytes(), nodes), make)


def edges(harness: Harness) -> Path:
    nodes = scaled(300_000, harness.scale)

    def make(folder: Path) -> None:
        below = Dice().below
        ring = [(node, (node + 1) % nodes) for node in range(nodes)]
        write_rows(folder / "edge.facts", ring + [(below(nodes), below(nodes)) for _ in range(2 * nodes)])

    return harness.cached("edges", (Path(__file__).read_bytes(), nodes), make)


def sales(harness: Harness) -> tuple[Path, int]:
    count = scaled(10_000_000, harness.scale)

    def make(folder: Path) -> None:
        below = Dice().below
        write_rows(folder / "sale.csv", ((sale, f"shop{below(1000)}", below(10_000)) for sale in range(count)), ",")

    return harness.cached("sales", (Path(__file__).read_bytes(), count), make), count


def graphs(harness: Harness, report: Report) -> None:
    """shortest paths and connected components by `least`, against Dijkstra and breadth-first search"""
    folder = roads(harness)
    for name, statements in GRAPH_SCRIPTS.items():
        with report.trying(name):
            script = f".load road.facts\n{statements}print #label. print sum{{x1 : (label, ?, x1)}}."
            ours = harness.measure(harness.associon("-F", folder, "-e", script))
            plain = harness.measure([harness.tool("graphs"), name, folder / "road.facts"])
            require_equal("output", ours.output, plain.output)
            report.add(name, {"plain C++": plain, "associon": ours})


def views(harness: Harness, report: Report) -> None:
    """who reaches a node, or is reached from it: a view of all pairs against a search written by hand"""
    command = harness.associon("-F", edges(harness), "-e", ".load edge.facts", "-e")
    for end, (question, search) in SEARCHES.items():
        by_hand = harness.measure([*command, f"{search} print #seen."])
        for shape, recursion in RECURSIONS.items():
            rules = f"view (edge, ?a, ?b) => (reach, ?a, ?b). view {recursion} => (reach, ?a, ?c)."
            asked = harness.measure([*command, f"{rules} print count{{{question}}}."])
            require_equal("output", asked.output, by_hand.output)
            report.add(f"{end}, {shape}", {"by hand": by_hand, "view": asked})


def grouped_sum(harness: Harness, report: Report) -> None:
    """a sum for each of 1,000 groups, loading included"""
    folder, count = sales(harness)
    query = "?- (sale, ?, x0, ?) and x1 = sum{x2 : (sale, ?, x0, x2)}."
    ours = harness.measure(harness.associon("-F", folder, "-e", LOAD_SALES + query))
    steps = [
        f"create table sale({SALE_COLUMNS})",
        f".import --csv '{folder}/sale.csv' sale",
        "select shop, sum(amount) from sale group by shop order by shop",
    ]
    theirs = harness.measure(["sqlite3", "-separator", "\t", ":memory:", *steps])
    require_equal("output", ours.output, theirs.output)
    report.add(f"{count:,} rows", {"associon": ours, "sqlite3": theirs})


def csv_load(harness: Harness, report: Report) -> None:
    """a CSV file into a stored database, against a table keyed on the same columns"""
    folder, count = sales(harness)
    database = harness.fresh("database")
    command = harness.associon("-d", database, "-F", folder, "-e", LOAD_SALES)
    ours = harness.measure(command, before=lambda: harness.fresh("database"))
    require_equal("rows", harness.once(harness.associon("-d", database, "-e", "print #sale.")).output, f"{count}\n")
    steps = [
        f"create table sale({SALE_COLUMNS}, primary key(id, shop, amount)) without rowid",
        f".import --csv '{folder}/sale.csv' sale",
    ]
    theirs = harness.measure(["sqlite3", database, *steps], before=lambda: harness.fresh("database"))
    require_equal("rows", harness.once(["sqlite3", database, "select count(*) from sale"]).output, f"{count}\n")
    report.add(f"{count:,} rows", {"associon": ours, "sqlite3": theirs})
