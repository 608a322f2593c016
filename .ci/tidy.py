"""usage: tidy.py BUILD SOURCE...

Runs clang-tidy on the sources, and through them on the project's headers. Nearly all of its time goes to the system's
headers, so the sources that the build compiles as one are joined end to end and pay for those once. They are joined
and not included, because some checks look at the main file only.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PLAIN_FLAGS = ("-std=c++20", f"-I{ROOT}", f"-I{ROOT}/query/include")
ONLY_FOR_GCC = "-fno-tree-"
INCLUDED_SOURCE = re.compile(r'^#include "(.*\.cpp)"$', re.MULTILINE)


@dataclass
class Batch:
    flags: tuple[str, ...]
    sources: list[Path]


def form_batches(build: Path, sources: set[Path]) -> list[Batch]:
    batches: list[Batch] = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        file, words = Path(entry["file"]), shlex.split(entry["command"])
        members = INCLUDED_SOURCE.findall(file.read_text()) if file.suffix == ".cxx" else [file]
        wanted = sorted(sources & {Path(member).resolve() for member in members})
        sources = sources.difference(wanted)
        flags = tuple(word for word in words[1 : words.index("-o")] if not word.startswith(ONLY_FOR_GCC))
        batches += [Batch(flags, wanted)] if wanted else []
    batches += [Batch(PLAIN_FLAGS, [source]) for source in sorted(sources)]  # not in this build
    return sorted(batches, key=lambda batch: -len(batch.sources))


def run_tidy(*words: str | Path) -> str:
    """What it finds; nothing if all is well."""
    config = f"--config-file={ROOT / '.clang-tidy'}"
    result = subprocess.run(["clang-tidy", "--quiet", config, *words], capture_output=True, text=True, check=False)
    return "" if result.returncode == 0 else result.stdout or f"clang-tidy failed on {words}\n{result.stderr}"


def check(sources: list[Path], flags: tuple[str, ...]) -> str:
    if len(sources) == 1:
        return run_tidy(sources[0], "--", *flags, "-w")
    lines = [
        (f"{source}:{number}", line)
        for source in sources
        for number, line in enumerate(source.read_bytes().splitlines(keepends=True), 1)
    ]
    with tempfile.NamedTemporaryFile(suffix=".cpp") as joined:
        joined.writelines(line for _, line in lines)
        joined.flush()
        found = run_tidy(joined.name, "--", *flags, "-w", "-ferror-limit=0")
    return re.sub(re.escape(joined.name) + r":(\d+)", lambda place: lines[int(place[1]) - 1][0], found)


def main() -> int:
    build, *sources = (Path(word).resolve() for word in sys.argv[1:])
    batches = form_batches(build, set(sources))
    status = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for found in pool.map(lambda batch: check(batch.sources, batch.flags), batches):
            print(found, end="", flush=True)
            status |= bool(found)
    return status


if __name__ == "__main__":
    sys.exit(main())
