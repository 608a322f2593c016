"""Times the package beside DuckDB and sqlite3, and checks that they agree. The ratio is associon's time over theirs."""

import argparse
import math
import sqlite3
import sys
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

import associon
import duckdb
import numpy
import pandas

THREADS = 2

CLOSURE = (
    "(edge, ?a, ?b) => (path, ?a, ?b). (path, ?a, ?b) and (edge, ?b, ?c) => (path, ?a, ?c). ?- (path, ?a, ?b).",
    """WITH RECURSIVE path(a, b) AS (
         SELECT a, b FROM edge UNION SELECT path.a, edge.b FROM path JOIN edge ON path.b = edge.a) FROM path""",
)
# DuckDB keeps one best row for each key with USING KEY, which is its fastest form of these two.
PATHS = (
    "(dist, 0, 0). (dist, ?a, ?d) and (edge, ?a, ?b, ?w) => (dist, ?b, least ?d + ?w). ?- (dist, ?a, ?d).",
    """WITH RECURSIVE dist(a, d) USING KEY (a) AS (
         SELECT 0::BIGINT, 0::BIGINT UNION ALL
         SELECT edge.b, min(dist.d + edge.w) FROM dist JOIN edge ON dist.a = edge.a
         LEFT JOIN recurring.dist known ON known.a = edge.b
         WHERE known.d IS NULL OR dist.d + edge.w < known.d GROUP BY edge.b) FROM dist""",
)
COMPONENTS = (
    """(edge, ?a, ?) => (part, ?a, least ?a). (part, ?a, ?p) and (edge, ?a, ?b) => (part, ?b, least ?p).
       ?- (part, ?a, ?p).""",
    """WITH RECURSIVE part(a, p) USING KEY (a) AS (
         SELECT DISTINCT a, a FROM edge UNION ALL
         SELECT edge.b, min(part.p) FROM part JOIN edge ON part.a = edge.a
         JOIN recurring.part known ON known.a = edge.b WHERE part.p < known.p GROUP BY edge.b) FROM part""",
)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def report(case: str, peer: str, ours: float, theirs: float) -> None:
    print(f"{case:<44} associon {ours:10.4g} s {peer:>8} {theirs:10.4g} s {ours / theirs:8.3f}×", flush=True)


def require_same(case: str, ours: Any, theirs: Any) -> None:
    def digest(frame: Any) -> tuple[int, int]:
        distinct = frame.astype("int64").drop_duplicates()
        return len(distinct), int(pandas.util.hash_pandas_object(distinct, index=False).sum())

    if digest(ours) != digest(theirs):
        sys.exit(f"{case}: the answers differ")


def grid(side: int) -> Any:
    """Roads of random lengths, both ways between neighbours, with a third of them missing."""
    random = numpy.random.default_rng(1)
    nodes = numpy.concatenate([[0], 1 + random.permutation(side * side - 1)])
    nodes[[0, side * (side + 1) // 2]] = nodes[[side * (side + 1) // 2, 0]]  # the search starts in the middle
    cells = nodes.reshape(side, side)
    a = numpy.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    b = numpy.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    roads = pandas.DataFrame({"a": a, "b": b, "w": random.integers(1, 100, len(a))})
    roads = roads[(random.random(len(a)) < 2 / 3) | (a == 0) | (b == 0)]
    return pandas.concat([roads, roads.rename(columns={"a": "b", "b": "a"})], ignore_index=True)


def random_pairs(nodes: int, count: int) -> Any:
    return pandas.DataFrame(numpy.random.default_rng(1).integers(0, nodes, (2, count)).T, columns=["a", "b"])


def transfer(count: int, repeat: int) -> None:
    frame = random_pairs(count // 10, count)
    runs = []
    for _ in range(repeat):
        with associon.open(threads=THREADS) as db, duckdb.connect(config={"threads": THREADS}) as duck:
            duck.register("frame", frame)
            ours_in, _ = timed(lambda: db.insert("t", frame))
            theirs_in, _ = timed(lambda: duck.execute("CREATE TABLE t AS FROM frame"))
            ours_out, ours = timed(lambda: db.query("?- (t, ?a, ?b).").pandas())
            theirs_out, theirs = timed(lambda: duck.sql("FROM t").df())
        runs.append((ours_in, theirs_in, ours_out, theirs_out))
    require_same("transfer", ours, theirs)
    best = numpy.min(runs, axis=0)
    report(f"{count:,} rows in", "DuckDB", *best[:2])
    report(f"{count:,} rows out", "DuckDB", *best[2:])


def recursion(case: str, edges: Any, texts: tuple[str, str], repeat: int) -> None:
    runs = []
    for _ in range(repeat):
        with associon.open(threads=THREADS) as db, duckdb.connect(config={"threads": THREADS}) as duck:
            duck.register("frame", edges)
            ours_in, _ = timed(lambda: db.insert("edge", edges))
            ours_out, ours = timed(lambda: db.query(texts[0]).pandas())
            theirs_all, theirs = timed(lambda: duck.execute("CREATE TABLE edge AS FROM frame").sql(texts[1]).df())
        runs.append((ours_in + ours_out, theirs_all))
    require_same(case, ours, theirs)
    report(f"{case}: {len(edges):,} edges, {len(ours):,} rows", "DuckDB", *numpy.min(runs, axis=0))


def point_query(count: int, repeat: int) -> None:
    rows = [(key, key * 7) for key in range(count)]
    keys = numpy.random.default_rng(1).integers(0, count, max(count // 10, 1)).tolist()
    with associon.open(threads=THREADS) as db, closing(sqlite3.connect(":memory:")) as lite:
        db.insert("t", rows)
        lite.execute("CREATE TABLE t (k INTEGER PRIMARY KEY, v)")
        lite.executemany("INSERT INTO t VALUES (?, ?)", rows)
        lite.commit()
        ask, sql = db.prepare("?- (t, $k, ?v)."), "SELECT v FROM t WHERE k = ?"
        ours = min(timed(lambda: [ask(k=key).rows() for key in keys]) for _ in range(repeat))
        theirs = min(timed(lambda: [lite.execute(sql, (key,)).fetchall() for key in keys]) for _ in range(repeat))
    if ours[1] != theirs[1]:
        sys.exit("point query: the answers differ")
    report("a prepared point query, in memory", "sqlite3", ours[0] / len(keys), theirs[0] / len(keys))


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev bench python", description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiply the size of the input by this")
    parser.add_argument("--repeat", type=int, default=3, help="take the fastest of this many runs (3)")
    arguments = parser.parse_args()
    scale, repeat = arguments.scale, arguments.repeat
    roads = grid(int(500 * math.sqrt(scale)))
    nodes = int(3000 * math.sqrt(scale))
    transfer(int(10_000_000 * scale), repeat)
    recursion("closure", random_pairs(nodes, 3 * nodes), CLOSURE, repeat)
    recursion("paths", roads, PATHS, repeat)
    recursion("components", grid(int(250 * math.sqrt(scale)))[["a", "b"]], COMPONENTS, repeat)
    point_query(int(1_000_000 * scale), repeat)


if __name__ == "__main__":
    main()
