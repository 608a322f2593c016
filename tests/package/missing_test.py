"""A build for pip names the Debian packages that it lacks."""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def refusal(*options: str) -> str:
    """What CMake says when it configures the project as pip does, with line breaks made blanks."""
    tools = {name: shutil.which(name) for name in ("cmake", "ninja")}
    environment = {name: value for name, value in os.environ.items() if name != "CXX"}
    with tempfile.TemporaryDirectory() as folder:
        command = [str(tools["cmake"]), "-G", "Ninja", "-S", str(ROOT), "-B", folder, "-DSKBUILD=2", *options]
        command += [f"-DCMAKE_MAKE_PROGRAM={tools['ninja']}", f"-DCMAKE_FIND_ROOT_PATH={folder}"]
        command += ["-DCMAKE_PROJECT_associon_INCLUDE_BEFORE=python/compiler.cmake"]
        result = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", check=False)
    return " ".join(result.stderr.split()) if result.returncode != 0 else ""


@unittest.skipUnless(shutil.which("ninja") and shutil.which("c++"), "it needs Ninja and a default compiler")
class Missing(unittest.TestCase):
    def test_all_missing_libraries_are_named_at_once(self) -> None:
        said = refusal("-DCMAKE_FIND_ROOT_PATH_MODE_INCLUDE=ONLY")
        self.assertRegex(said, "sudo apt-get install librocksdb-dev .*libserd-dev .*python3-dev")

    def test_a_missing_compiler_is_named(self) -> None:
        self.assertIn("sudo apt-get install g++", refusal("-DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=ONLY"))


if __name__ == "__main__":
    unittest.main()
