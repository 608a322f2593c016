"""associon-mpi on this machine's loopback."""

import os
import re
import unittest

from launch import HERE, MPI_PROGRAM, RanksTest

RULES = """.load edge.facts
rule (edge, ?a, ?b) => (path, ?a, ?b).
rule (path, ?a, ?b) and (edge, ?b, ?c) => (path, ?a, ?c).
rule (edge, 7, ?b) => (hops, ?b, least 1).
rule (hops, ?a, ?n) and (edge, ?a, ?b) => (hops, ?b, least ?n + 1).
(edge, x0, x1) and non (path, x1, x0) => (bridge, <x0, {x1, "far"}>).
"""


class Results(RanksTest):
    def test_souffle_outputs_equal_those_of_one_process(self) -> None:
        self.write_graph()
        words = ["-D", "-", str(HERE / "shapes.dl")]
        expected = self.succeeded(self.alone(*words))
        self.assertGreater(len(expected.splitlines()), 1000)
        for ranks, copy_rows in [(1, 0), (2, 300), (3, 0), (3, 2000), (3, None)]:
            with self.subTest(ranks=ranks, copy_rows=copy_rows):
                done = self.on_ranks(ranks, *words, copy_rows=copy_rows)
                self.assertEqual(self.succeeded(done), expected)
                self.assertNotIn("notice", done.stderr)

    def test_a_stored_result_is_kept_up_by_one_process(self) -> None:
        self.write_graph()
        self.write("rules.assoc", RULES)
        self.succeeded(self.alone("-d", "one", "rules.assoc"))
        self.succeeded(self.on_ranks(3, "-d", "three", "rules.assoc", copy_rows=100))
        for change in ["(other, 1).", "(edge, 7, x0) and x0 > 99 => non (edge, 7, x0)."]:
            words = ["-e", change, "-e", "?- (x0, x1); ?- (x0, x1, x2)."]
            expected = self.succeeded(self.alone("-d", "one", *words))
            self.assertIn("bridge", expected)
            self.assertEqual(self.succeeded(self.alone("-d", "three", *words)), expected)
        self.succeeded(self.alone("-d", "three", "-e", ".check"))

    def test_what_cannot_be_split_runs_on_one_rank_with_a_notice(self) -> None:
        self.write_graph()
        self.write(
            "pick.assoc", ".load edge.facts\n(edge, x0, y1) and non (one, x0, ?) => (one, x0, y1).\n.count one\n"
        )
        self.write(
            "pick.dl",
            ".decl edge, two(a: number, b: number) .input edge\n.decl one(a: number, b: number) choice-domain a\n"
            "one(a, b) :- edge(a, b).\ntwo(a, c) :- one(a, b), edge(b, c).\n.printsize one, two\n",
        )
        for program in ["pick.assoc", "pick.dl"]:
            done = self.on_ranks(2, program, copy_rows=0)
            self.assertEqual(self.succeeded(done), self.alone(program).stdout)
            self.assertEqual(done.stderr.count("notice: this runs on one rank"), 1, done.stderr)

    def bytes_sent(self, program: str, expected: str, copy_rows: int | None = None) -> list[int]:
        self.environment["ASSOCION_MPI_REPORT"] = "1"
        done = self.on_ranks(3, program, copy_rows=copy_rows)
        self.assertEqual(self.succeeded(done), expected)
        sent = [int(count) for count in re.findall(r"(\d+) bytes sent", done.stderr)]
        self.assertEqual(len(sent), 3)
        return sent

    def test_the_work_of_a_hot_key_is_spread(self) -> None:
        self.write("edge.facts", "".join(f"1\t{i * 97}\n" for i in range(20_000)))
        self.write(
            "hot.dl",
            ".decl edge, far(a: number, b: number) .input edge\n.decl offset(a: number, n: number)\n"
            "offset(1, n) :- n = range(0, 5).\nfar(b + 33 * n, n) :- offset(a, n), edge(a, b).\n.printsize far\n",
        )
        sent = self.bytes_sent("hot.dl", "far\t100000\n", copy_rows=1000)
        self.assertLess(max(sent), 1.5 * min(sent))

    def test_terms_that_arithmetic_ties_together_are_not_multiplied(self) -> None:
        self.write(
            "table.dl",
            ".decl cell(i: number, j: number, v: number) .printsize cell\n"
            "cell(i, 0, i), cell(0, i, i) :- i = range(0, 60).\n"
            "cell(i + 1, j + 1, (c + d + e) % 9) :- cell(i, j, c), cell(i, j + 1, d), cell(i + 1, j, e).\n",
        )
        self.assertLess(sum(self.bytes_sent("table.dl", "cell\t3600\n")), 200 * 3600)


class Failures(RanksTest):
    def expect_as_one_process(self, *words: str) -> str:
        alone, ranks = self.alone(*words), self.on_ranks(3, *words, copy_rows=0)
        self.assertEqual((ranks.returncode, ranks.stdout, ranks.stderr), (alone.returncode, alone.stdout, alone.stderr))
        return ranks.stderr

    def test_a_failing_rule_gives_one_message_and_changes_nothing(self) -> None:
        self.write_graph()
        self.succeeded(self.alone("-d", "db", "-e", ".load edge.facts"))
        for node in [9, 60, 120]:
            statement = f"(edge, 7, x0) => (part, 9 div (x0 - {node}))."
            message = self.expect_as_one_process("-d", "db", "-e", statement)
            self.assertEqual(message.count("error"), 1)
        self.assertEqual(self.succeeded(self.alone("-d", "db", "-e", "?- (part, x0).")), "")

    def test_lines_are_counted_from_the_top_of_a_divided_file(self) -> None:
        self.write("count.dl", ".decl edge(a: number, b: number) .input edge .printsize edge\n")
        for line, word in [("5\tfive", "error"), ("5\t5\t5", "warning")]:
            self.write("edge.facts", "".join(f"{i}\t{i}\r\n" for i in range(900)) + line + "\r\n7\t8")
            self.assertRegex(self.expect_as_one_process("count.dl"), f"{word}.*:901|:901.*{word}")

    def test_wrong_usage_is_answered_once(self) -> None:
        self.assertIn("--no-such-flag", self.expect_as_one_process("--no-such-flag"))

    def test_a_limit_ends_all_ranks(self) -> None:
        done = self.on_ranks(3, "--timeout", "0.3", "-e", "(n, 0); (n, x0) => (n, x0 + 1).")
        self.assertEqual((done.returncode, done.stderr.count("error")), (1, 1), done.stderr)

    def test_a_rank_that_dies_leaves_the_database_as_it_was(self) -> None:
        self.expect_no_change_when_a_rank_is_killed(3, victim=2)


class Oracle(RanksTest):
    def test_three_ranks_agree_with_the_naive_evaluator(self) -> None:
        """ASSOCION_RANKS_ORACLE=all runs all of its random cases, at several limits."""
        short = [(0, "Named.*:Random.RulesWithExpressions"), (16, "Random.StatementsWithExpressions")]
        full = [(rows, "Named.*:Random.*:Large.*:Upkeep.*") for rows in (0, 16, 256)]
        oracle = MPI_PROGRAM.parent / "tests/mpi/oracle_on_ranks"
        for copy_rows, tests in full if os.environ.get("ASSOCION_RANKS_ORACLE") == "all" else short:
            done = self.call([*self.launcher(3), str(oracle), str(copy_rows), f"--gtest_filter={tests}"])
            self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
            self.assertRegex(done.stdout, r"[1-9]\d\d+ recursions were divided")


if __name__ == "__main__":
    unittest.main()
