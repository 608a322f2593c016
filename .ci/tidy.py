"""usage: tidy.py BUILD SOURCE...

Runs clang-tidy on the sources, and through them on the project's headers. Nearly all of its time goes to the system's
headers, so sources with the same flags are joined end to end and pay for those once. Any that do not compile in
company are checked apart.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PLAIN_FLAGS = ("-std=c++20", f"-I{ROOT}", f"-I{ROOT}/query/include")
LARGEST_BATCH = 24
ONLY_FOR_GCC = "-fno-tree-"
DEFINITION = re.compile(
    r"^(?:(?:struct|class|enum class|enum) (\w+)|using (\w+) =|(?!using|namespace)\w[^(=\n]*?[ *&](\w+)(?: =|[({[]))",
    re.MULTILINE,
)


@dataclass
class Batch:
    flags: tuple[str, ...]  # none: not in this build, so that it gets PLAIN_FLAGS
    sources: list[Path] = field(default_factory=list)
    names: set[str] = field(default_factory=set)


def read_flags(build: Path) -> dict[Path, tuple[str, ...]]:
    entries = json.loads((build / "compile_commands.json").read_text())
    commands = {Path(entry["file"]).resolve(): shlex.split(entry["command"]) for entry in entries}
    return {
        source: tuple(word for word in words[1 : words.index("-o")] if not word.startswith(ONLY_FOR_GCC))
        for source, words in commands.items()
    }


def form_batches(sources: list[Path], flags: dict[Path, tuple[str, ...]]) -> list[Batch]:
    """Keeps apart the sources that seem to define the same name."""
    batches: list[Batch] = []
    for source in sorted(sources):
        names = {"".join(groups) for groups in DEFINITION.findall(source.read_text(encoding="utf-8"))}
        own = flags.get(source, ())
        fitting = (b for b in batches if own and b.flags == own and len(b.sources) < LARGEST_BATCH)
        batch = next((b for b in fitting if not b.names & names), None)
        if batch is None:
            batches.append(batch := Batch(own))
        batch.sources.append(source)
        batch.names |= names
    return sorted(batches, key=lambda batch: -len(batch.sources))


def run_tidy(*words: str | Path) -> str:
    """What it finds; nothing if all is well."""
    config = f"--config-file={ROOT / '.clang-tidy'}"
    result = subprocess.run(["clang-tidy", "--quiet", config, *words], capture_output=True, text=True, check=False)
    return "" if result.returncode == 0 else result.stdout or f"clang-tidy failed on {words}\n{result.stderr}"


def run_joined(sources: list[Path], flags: tuple[str, ...]) -> str:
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


def check(sources: list[Path], flags: tuple[str, ...]) -> str:
    if len(sources) == 1:
        return run_tidy(sources[0], "--", *(flags or PLAIN_FLAGS), "-w")
    found = run_joined(sources, flags)
    broken = re.findall(r"^(.*?):\d+:\d+: error: .*\[clang-diagnostic-error\]$", found, re.MULTILINE)
    if not broken:
        return found
    apart = [source for source in sources if str(source) in broken]
    if len(apart) in (0, len(sources)):
        apart = sources[len(sources) // 2 :]
    return check(apart, flags) + check([source for source in sources if source not in apart], flags)


def main() -> int:
    build, *sources = (Path(word).resolve() for word in sys.argv[1:])
    batches = form_batches(sources, read_flags(build))
    status = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for found in pool.map(lambda batch: check(batch.sources, batch.flags), batches):
            print(found, end="", flush=True)
            status |= bool(found)
    return status


if __name__ == "__main__":
    sys.exit(main())
