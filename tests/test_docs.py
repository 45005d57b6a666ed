"""Runs the examples in the manual, and the scripts in examples/.

In a page, a `pycon` block is a doctest, each `$ monotrack` line of a `console` block is run and compared with what
stands under it, and a block with `title=NAME` is first saved as that file. `...` matches anything.
"""

import doctest
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import monotrack_exact as mt

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)(?: title=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def check_console(run, text):
    for example in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, _, shown = example.partition("\n")
        program, *arguments = shlex.split(line, comments=True)
        if program != "monotrack":
            continue
        outcome = run(*arguments)
        printed = outcome.err + outcome.out
        if shown.strip():
            assert doctest.OutputChecker().check_output(shown.strip(), printed.strip(), FLAGS), f"{line}\n{printed}"
        else:
            assert outcome.code in (0, 1), f"{line}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_examples_in_the_page(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, encoding="utf-8")
        elif language == "console":
            check_console(run, text)
        elif language == "pycon":
            test, report = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0), []
            result = doctest.DocTestRunner(optionflags=FLAGS).run(test, out=report.append, clear_globs=False)
            assert not result.failed, "".join(report)
            names = test.globs


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)$", prose(target), re.MULTILINE)
    return anchor in (re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_page(page):
    links = re.findall(r"\]\((?!https?:)([\w./#-]+)\)", prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_example_script(script, tmp_path):
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip()


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_the_notebook_runs(path):
    """Its cells assert what its text says."""
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    assert "mt" in names


def test_each_call_in_the_table_of_the_paper_runs():
    tables = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8").partition("## Its family of gains")[0]
    calls = re.findall(r"^\|.*\| `((?:mt|geometry)\..*)` \|", tables, re.MULTILINE)
    plants = {
        name.replace("-", "_"): mt.example(name) for name in ("running", "four-state", "three-state", "spare-zero")
    }
    assert len(calls) > 20
    assert all(eval(call, {"mt": mt, "geometry": mt.geometry, **plants}) is not None for call in calls)


def test_the_reference_is_current():
    """`python scripts/write_reference.py` renews it."""
    pages = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["pages"]()
    assert [path.name for path, text in pages.items() if path.read_text(encoding="utf-8") != text] == []
