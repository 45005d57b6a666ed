"""The help is grouped by job, its examples run, and `-o` works wherever there is something to write."""

import json
import shlex
from pathlib import Path

import pytest

from monotrack_exact._cli.examples import EXAMPLES
from monotrack_exact._cli.main import JOBS

COMMANDS = [body.__name__ for bodies in JOBS.values() for body in bodies]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_overview_lists_each_command_under_its_job(run):
    sections = {part.partition(":")[0]: part for part in run("--help").out.split("\n\n")}
    for job, bodies in JOBS.items():
        assert all(f"\n  {body.__name__} " in sections[job] for body in bodies)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_ends_with_an_example_that_runs(run, name):
    options, _, example = run(name, "--help").out.rpartition("Example:\n")
    lines = [shlex.split(line) for line in example.strip().splitlines()]
    assert len(lines) == len(EXAMPLES[name]) and lines[-1][:2] == ["monotrack", name]
    assert [run(*words[1:]).code for words in lines] == [0] * len(lines)
    assert "-o, --output" in options or name == "check"


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        ("formula three-state", "gain.c", b"/*"),
        ("formula three-state", "gain.txt", b"Plant three-state"),
        ("bases four-state", "bases.html", b"<!DOCTYPE html>"),
        ("family three-state", "family.tex", b"\\documentclass"),
        ("response three-tanks gain.json --reference 1,1", "step.png", b"\x89PNG"),
    ],
)
def test_the_name_of_the_file_says_what_is_written(run, command, name, start):
    run("design", "three-tanks", "-o", "gain.json")
    assert run(*command.split(), "-o", name).code == 0
    assert Path(name).read_bytes().lstrip().startswith(start)


def test_a_json_file_holds_what_json_prints(run):
    assert run("bases", "four-state", "--json", "-o", "bases.json").json == json.loads(Path("bases.json").read_text())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("verify three-tanks gain.json -o gain.json", "would be lost"),
        ("verify three-tanks gain.json -o step.png", "must end in .json, .txt"),
        ("formula three-state --format c -o gain.py", "does not suit --format c"),
        ("margins three-tanks gain.json --plot a.png -o b.png", "both name a picture"),
    ],
)
def test_a_wrong_name_is_refused_and_nothing_is_lost(run, command, message):
    run("design", "three-tanks", "-o", "gain.json")
    before = Path("gain.json").read_bytes()
    outcome = run(*command.split())
    assert outcome.code == 2 and message in outcome.err
    assert [path.name for path in Path().iterdir()] == ["gain.json"] and Path("gain.json").read_bytes() == before
