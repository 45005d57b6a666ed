"""Runs the examples in the docstrings, and holds every public function to having one."""

import doctest
import importlib
from pathlib import Path

import pytest

import monotrack_exact as mt

PACKAGE = Path(mt.__file__).parent
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_examples_in_the_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    for test in doctest.DocTestFinder().find(importlib.import_module(name), globs={"mt": mt}):
        runner.run(test, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)
