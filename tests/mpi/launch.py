"""Starts associon-mpi so that its ranks talk on this machine only, and compares it with one process."""

import os
import shutil
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

PROGRAM = Path(os.environ["ASSOCION_PROGRAM"])
MPI_PROGRAM = PROGRAM.with_name("associon-mpi")
HERE = Path(__file__).resolve().parent
# Only so that a test that fails also ends.
PATIENCE = 600
MPIRUN = ["mpirun", "--quiet", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
MPIRUN += ["--timeout", str(PATIENCE), "--mca", "mpi_yield_when_idle", "1", "--mca", "pml", "ob1"]
LOOPBACK = ["--mca", "plm", "isolated", "--mca", "oob_tcp_if_include", "lo", "--mca", "btl", "self,vader"]
LOOPBACK += ["--mca", "btl_vader_single_copy_mechanism", "none"]
# Stores a fact, says so, and then never ends.
ENDLESS = "(begun, 1). ?- (begun, x0).\n(n, 0). (n, x0) => (n, x0 + 1).\n"


@unittest.skipUnless(MPI_PROGRAM.exists() and shutil.which("mpirun"), "associon-mpi or mpirun is missing")
class RanksTest(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.environment = os.environ | {"TMPDIR": folder.name, "OMPI_MCA_btl_vader_backing_directory": folder.name}

    def launcher(self, ranks: int) -> list[str]:
        return [*MPIRUN, *LOOPBACK, "-n", str(ranks)]

    def write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text, encoding="utf-8")

    def call(self, command: list[str]) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=2 * PATIENCE,
            check=False,
        )

    def alone(self, *words: str) -> subprocess.CompletedProcess[str]:
        return self.call([str(PROGRAM), *words])

    def on_ranks(self, ranks: int, *words: str, copy_rows: int | None = None) -> subprocess.CompletedProcess[str]:
        limit = [] if copy_rows is None else ["-x", f"ASSOCION_MPI_COPY_ROWS={copy_rows}"]
        return self.call([*self.launcher(ranks), *limit, str(MPI_PROGRAM), *words])

    def succeeded(self, done: subprocess.CompletedProcess[str]) -> str:
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def write_graph(self) -> None:
        """A fifth of the edges begin at node 7, and another fifth end at node 40."""
        edges = [(i * 37 % 311, i * i % 307) for i in range(240)]
        edges += [(7, 3 * i) for i in range(80)] + [(5 * i, 40) for i in range(80)]
        self.write("edge.facts", "".join(f"{a}\t{b}\n" for a, b in edges))
        self.write("label.facts", "".join(f"node {i}\t{i}\t{i / 8}\n" for i in range(0, 400, 3)))

    def expect_no_change_when_a_rank_is_killed(self, ranks: int, victim: int) -> None:
        self.succeeded(self.alone("-d", "db", "-e", "(kept, 1)."))
        self.write("endless.assoc", ENDLESS)
        tell_pid = ["sh", "-c", 'echo $$ >"pid$OMPI_COMM_WORLD_RANK"; exec "$@"', "sh"]
        command = [*self.launcher(ranks), *tell_pid, str(MPI_PROGRAM), "-d", "db", "endless.assoc"]
        pipe = subprocess.PIPE
        with subprocess.Popen(
            command, cwd=self.folder, env=self.environment, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe
        ) as job:
            try:
                assert job.stdout is not None
                self.assertEqual(job.stdout.readline(), b"1\n")
                os.kill(int((self.folder / f"pid{victim}").read_text()), signal.SIGKILL)
                job.communicate(timeout=2 * PATIENCE)
            finally:
                job.terminate()
        self.assertNotEqual(job.returncode, 0)
        after = self.alone("-d", "db", "--wait", str(PATIENCE), "-e", "?- (x0, x1).", "-e", ".check")
        self.assertEqual(self.succeeded(after).splitlines()[0], "kept\t1")
        self.assertNotIn("begun", after.stdout)
