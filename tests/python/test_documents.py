"""The examples of the manual run, in order, and print what the manual says."""

import doctest
import re
import runpy
import sys
from pathlib import Path

import associon
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```output\n(.*?)```)?", re.DOTALL)


@pytest.mark.parametrize("page", ["docs/python.md", "README.md"])
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples = EXAMPLE.findall((ROOT / page).read_text())
    assert examples
    names = {}
    for code, output in examples:
        exec(code, names)
        assert capsys.readouterr().out == output


def test_the_docstring():
    assert doctest.testmod(associon) == (0, 2)


def test_the_sample_finds_why_a_package_is_installed(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["packages.py", "pluggy"])
    runpy.run_path(str(ROOT / "samples" / "packages.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert re.search(r"^pytest +\d+ .*pluggy", output, re.MULTILINE)
    assert "(requires, pytest, pluggy)  stored" in output


def test_the_benchmarks_agree_with_their_peers(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["beside_peers.py", "--scale", "0.001", "--repeat", "1"])
    runpy.run_path(str(ROOT / "tests" / "python" / "beside_peers.py"), run_name="__main__")
    assert capsys.readouterr().out.count("×\n") == 6
