"""A saved controller opens as it was, and is refused if anything in it is not true."""

import json
import warnings
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

import monotrack_exact as mt
from controller_support import MIXER, mixer_gain

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
STORED = Path(__file__).parents[1] / "stored" / "controllers"
GONE = object()


@pytest.fixture(scope="module")
def made():
    return mt.controller(MIXER, mixer_gain(), measure="y1,y2", input_limits=[1, 2, (0, 3)])


def edited(data, folder, place, value):
    data = json.loads(json.dumps(data))
    *way, last = (int(key) if key.isdigit() else key for key in place.split("/"))
    if value is GONE:
        del reduce(getitem, way, data)[last]
    else:
        reduce(getitem, way, data)[last] = value
    (folder / "edited.json").write_text(json.dumps(data))
    return folder / "edited.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_it_opens_as_it_was(made, tmp_path, encoding):
    made.save(path := tmp_path / "made.json")
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert mt.load_controller(path) == made
    assert mt.load_controller(path).to_dict() == made.to_dict()
    assert mt.margins(MIXER, path).to_dict()["inputs"] == made.to_dict()["margins"]


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        *((f"{key}/0/0", "0.123", f"{key} does not agree") for key in ("A", "B", "C", "D", "anti_windup", "reset")),
        ("A", GONE, "A does not agree"),
        ("format", "Controller", "it is not a saved controller"),
        ("format", GONE, "it is not a saved controller"),
        ("format_version", 99, "version"),
        ("gain/F/0/0", "9", "does not stabilise the plant, or does not track"),
        ("gain/G/0/0", "9", "does not stabilise the plant, or does not track"),
        ("gain/G", [["1"]], "this plant needs"),
        ("plant/B/0/0", "0.21", "does not track"),
        ("measured", ["y2", "y1"], "damaged or has been changed"),
        ("measured/0", "z", "measured: expected distinct states and outputs"),
        ("measured_kinds/0", "state", "measured: expected"),
        ("integral_rates/0", "1", "a rate that decays"),
        ("integral_rates/0", "0.123", "does not agree"),
        ("integral_rates/0", None, "does not agree"),
        ("observer", None, "has no observer"),
        ("observer/L/0/0", "50", "its own modes are not stable"),
        ("observer/poles/0/real", "0.123", "observer does not agree"),
        ("observer/bounds/0/0", "0.001", "observer does not agree"),
        ("input_limits/0", ["1", "1"], "a lower limit is not below"),
        ("margins/0/disk", "1.999", "margins does not agree"),
        ("stable_as_doubles", False, "stable_as_doubles does not agree"),
        ("monotonic", True, "has no key 'monotonic'"),
    ],
)
def test_a_false_file_is_refused(made, tmp_path, place, value, message):
    with pytest.raises(mt.InputError, match=message):
        mt.margins(MIXER, edited(made.to_dict(), tmp_path, place, value))


@pytest.mark.parametrize(
    ("place", "value"),
    [("observer/bounds/0/0", "99"), ("observer/bounds", None), ("observer/poles/0/multiplicity", 1.0)],
)
def test_a_file_that_is_still_true_opens(made, tmp_path, place, value):
    assert mt.load_controller(edited(made.to_dict(), tmp_path, place, value)).to_dict() == made.to_dict()


def test_a_bound_a_little_below_the_proved_one_is_replaced_with_a_notice(made, tmp_path):
    bound = float(made.to_dict()["observer"]["bounds"][0][0])
    with pytest.warns(mt.Notice, match="observer.bounds could not be proved again"):
        opened = mt.load_controller(edited(made.to_dict(), tmp_path, "observer/bounds/0/0", str(0.99 * bound)))
    assert opened.to_dict() == made.to_dict()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*observer.bounds")
        mt.load_controller(edited(made.to_dict(), tmp_path, "observer/bounds/0/0", str(bound)))


def test_estimates_that_differ_are_replaced_with_a_notice(made, tmp_path):
    with pytest.warns(mt.Notice, match="estimates are not those that were found again"):
        opened = mt.load_controller(edited(made.to_dict(), tmp_path, "estimates/load_peak/0/0", "1e-9"))
    assert opened.estimates == made.estimates


def places(data, path=()):
    children = data.items() if isinstance(data, dict) else enumerate(data[:1]) if isinstance(data, list) else ()
    for key, child in children:
        yield "/".join(way := (*path, str(key)))
        yield from places(child, way)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_damage_anywhere_is_refused_or_changes_nothing_that_is_proved(path, tmp_path):
    data, opened = json.loads(path.read_text()), mt.load_controller(path)
    for k, place in enumerate(places(data)):
        try:
            found = mt.load_controller(edited(data, tmp_path, place, [GONE, None, [[]], {"a": 1}, "7"][k % 5]))
        except mt.InputError:
            continue
        assert (found.A, found.B, found.C, found.D) == (opened.A, opened.B, opened.C, opened.D), place


def test_a_controller_and_a_design_are_not_taken_for_each_other(made, tmp_path):
    made.save(tmp_path / "controller.json")
    mixer_gain().save(tmp_path / "design.json")
    with pytest.raises(mt.InputError, match="load_controller opens it"):
        mt.load_design(tmp_path / "controller.json")
    with pytest.raises(mt.InputError, match="not a saved controller"):
        mt.load_controller(tmp_path / "design.json")
