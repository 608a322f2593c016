"""associon-mpi over TCP, between hosts that are network namespaces of the test's own. No route leads out of them."""

import os
import shutil
import subprocess
import unittest

from launch import HERE, MPIRUN, RanksTest

HOSTS = 3
NETWORK = "10.77.0"


class Hosts(RanksTest):
    def setUp(self) -> None:
        super().setUp()
        if not shutil.which("ip") or not shutil.which("unshare"):
            self.skipTest("ip or unshare is missing")
        self.prefix = f"associon-{os.getpid()}-"
        try:
            self.make_hosts()
        except subprocess.CalledProcessError as refusal:
            self.skipTest(f"cannot make hosts in network namespaces: {refusal.stderr.strip()}")
        # In place of ssh. Ranks whose hosts had one name would take one another for neighbours.
        self.write(
            "agent",
            f'#!/bin/sh\nhost=${{1##*.}}\nshift\nexec ip netns exec "{self.prefix}$host" unshare --uts '
            'sh -c "echo host$host >/proc/sys/kernel/hostname; $*"\n',
        )
        (self.folder / "agent").chmod(0o755)

    def ip(self, *words: str) -> None:
        subprocess.run(["ip", *words], check=True, capture_output=True, text=True)

    def make_hosts(self) -> None:
        """The first has the bridge, and runs mpirun."""
        first = f"{self.prefix}1"
        for number in range(1, HOSTS + 1):
            host = f"{self.prefix}{number}"
            self.ip("netns", "add", host)
            self.addCleanup(self.ip, "netns", "delete", host)
            if host == first:
                self.ip("-n", host, "link", "add", "net0", "type", "bridge")
            else:
                port = f"port{number}"
                self.ip("-n", first, "link", "add", port, "type", "veth", "peer", "name", "net0", "netns", host)
                self.ip("-n", first, "link", "set", port, "master", "net0", "up")
            self.ip("-n", host, "address", "add", f"{NETWORK}.{number}/24", "dev", "net0")
            for link in ("lo", "net0"):
                self.ip("-n", host, "link", "set", link, "up")
        self.ip("netns", "exec", first, "unshare", "--uts", "sh", "-c", "echo host1 >/proc/sys/kernel/hostname")

    def launcher(self, ranks: int) -> list[str]:
        settings = {"plm": "rsh", "plm_rsh_agent": str(self.folder / "agent"), "plm_rsh_no_tree_spawn": "1"}
        settings |= {"btl": "self,tcp", "btl_tcp_if_include": "net0", "oob_tcp_if_include": "net0"}
        options = [word for name, value in settings.items() for word in ("--mca", name, value)]
        hosts = ",".join(f"{NETWORK}.{number}" for number in range(1, ranks + 1))
        return ["ip", "netns", "exec", f"{self.prefix}1", *MPIRUN, *options, "--host", hosts, "-n", str(ranks)]

    def test_results_equal_those_of_one_process(self) -> None:
        places = self.call([*self.launcher(HOSTS), "readlink", "/proc/self/ns/net"])
        self.assertEqual(len(set(self.succeeded(places).split())), HOSTS)
        self.write_graph()
        words = ["-D", "-", str(HERE / "shapes.dl")]
        self.assertEqual(self.succeeded(self.on_ranks(HOSTS, *words, copy_rows=300)), self.alone(*words).stdout)

    def test_a_rank_that_dies_leaves_the_database_as_it_was(self) -> None:
        self.expect_no_change_when_a_rank_is_killed(HOSTS, victim=1)


if __name__ == "__main__":
    unittest.main(verbosity=2)
