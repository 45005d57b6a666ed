"""What was released stays: names, arguments, flags and JSON keys, and the files that users stored."""

import json
from pathlib import Path

import pytest

import monotrack_exact as mt
import surface

STORED = Path(__file__).parent / "stored"
RELEASES = [pytest.param(json.loads(path.read_text()), id=path.stem) for path in sorted(STORED.glob("surface-*.json"))]
REQUIRED = repr(surface.inspect.Parameter.empty)


@pytest.mark.parametrize("released", RELEASES)
def test_every_released_call_still_binds(released):
    today = surface.python_names()
    assert released["python"].keys() <= today.keys()
    for name, before in released["python"].items():
        if before is None:
            continue
        now = {argument: (position, kind, default) for position, (argument, kind, default) in enumerate(today[name])}
        for position, (argument, kind, default) in enumerate(before):
            assert argument in now, name
            assert kind == "KEYWORD_ONLY" or now[argument][:2] == (position, kind), (name, argument)
            assert default in (REQUIRED, now[argument][2]), (name, argument)
        added = now.keys() - {argument for argument, *_ in before}
        assert all(now[argument][2] != REQUIRED for argument in added), name


@pytest.mark.parametrize("released", RELEASES)
def test_every_released_flag_is_still_there(released):
    today = surface.flags()
    for command, flags in released["flags"].items():
        assert set(flags) <= set(today[command]), command


@pytest.mark.parametrize("released", RELEASES)
def test_every_released_json_key_is_still_there(released):
    for command, keys in surface.json_keys(released["json"]).items():
        assert set(released["json"][command]) <= set(keys), command


@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
@pytest.mark.parametrize("path", sorted(STORED.glob("*-v1.json")), ids=lambda path: path.stem)
def test_every_stored_design_opens_whole(path):
    stored, opened = json.loads(path.read_text()), mt.load_design(path).to_dict()
    assert surface.key_paths(stored) <= surface.key_paths(opened)
    for before, now in zip(*(data.get("tuned", {}).get("inputs", ()) for data in (stored, opened)), strict=True):
        for key in now.keys() - before.keys():  # later releases say more of each input
            del now[key]
    for key in stored.keys() & {
        "F",
        "G",
        "exact",
        "modes",
        "plant",
        "reference",
        "start",
        "minimized",
        "rounding",
        "tuned",
    }:
        assert opened[key] == stored[key], key


@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
@pytest.mark.parametrize("path", sorted(STORED.glob("controllers/*-v1.json")), ids=lambda path: path.stem)
def test_every_stored_controller_opens_whole(path):
    stored, opened = json.loads(path.read_text()), mt.load_controller(path).to_dict()
    assert surface.key_paths(stored) <= surface.key_paths(opened)
    for key in stored.keys() - {"format_version", "observer"}:
        assert opened[key] == stored[key], key
    assert (opened["observer"] or {}).get("L") == (stored["observer"] or {}).get("L")
