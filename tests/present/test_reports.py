"""What every report promises: the verdict first, numbers in one style, and lines that fit."""

import json
import re
import shlex
from fractions import Fraction

import pytest
import sympy as sp
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact._present import notation
from monotrack_exact._present.document import Table
from monotrack_exact._present.render.terminal import render_text
from support import is_stable

TANK = ("quadtank_nonmin_phase", "--modes", "fewest")


def words(text):
    return " ".join(text.split())


def shown_matrix(report, name):
    """Read a matrix back from a report that is wide enough to hold it in one piece."""
    body = re.search(rf"^{name} [=≈]\n(.*?)(?:\n\n|\Z)", report, re.MULTILINE | re.DOTALL)[1]
    return sp.Matrix([[sp.Rational(x) for x in row.split()] for row in re.findall(r"\[(.*)\]", body)])


def test_the_verdict_and_the_figures_come_before_the_matrices(run):
    report = words(run("design", *TANK).out)
    places = [report.index(x) for x in ("Proved:", "overshoot 1327%", "Peak input 1960", "disk margin 1.45", "F ≈")]
    assert places == sorted(places)
    assert run("analyze", "running").out.split("\n\n")[1].startswith("Yes:")


def test_the_settling_time_is_that_of_the_response(run):
    assert "monotonic; settles to 2% in 1.956" in run("design", "running", "--rates", "-2,-2,-2").out  # log(50)/2
    sampled = run("design", "quadtank_min_phase", "--sample", "0.1", "--rates", "0.5,0.5").out
    assert "settles to 2% in 0.6 (6 samples)" in words(sampled)  # 2^-6 < 0.02 < 2^-5


def test_the_inequalities_are_left_to_regions(run, tmp_path):
    report = run("design", *TANK, "-o", tmp_path / "d.json").out
    assert not re.search(r"^[MN] [=≈]", report, re.MULTILINE) and "monotrack regions" in report
    assert re.search(r"^M [=≈]", run("regions", TANK[0], tmp_path / "d.json").out, re.MULTILINE)
    assert json.loads((tmp_path / "d.json").read_text())["regions"]["outputs"][0]["inequalities"]


def test_long_fractions_are_decimals_until_the_flag_asks(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    design = mt.design(mt.example(TANK[0]), modes="fewest")
    plain, exact = run("design", *TANK).out, run("design", *TANK, "--exact").out
    assert "/" not in plain and "--exact" in plain
    assert max(abs(shown_matrix(plain, "F") - design.F)) < 0.005
    assert (shown_matrix(exact, "F"), shown_matrix(exact, "G")) == (design.F, design.G)
    assert "F ≈" not in run("tune", "quadtank_min_phase", "--exact").out


def test_the_exact_form_of_an_irrational_gain_multiplies_out(run, tmp_path):
    data = {"A": [[0, 1], [0, 0]], "B": [0, 1], "C": [-2, 0], "D": 1}
    (tmp_path / "p.json").write_text(json.dumps(data))
    report = run("design", tmp_path / "p.json", "--exact").out
    F1, W, V, X, U = (shown_matrix(report, name) for name in ("F1", "W", "V", "X", "U"))
    assert "roots ≈ 1.41421 of z^2 - 2 L1(z) = [ z 1 ]" in words(report)
    L, design = sp.Matrix([[sp.sqrt(2), 1]]), mt.design(mt.Plant(data))
    F = F1 + W * (L * V).inv() * L
    assert (F - design.F).applyfunc(sp.radsimp).expand().is_zero_matrix
    assert (U - F * X - design.G).applyfunc(sp.radsimp).expand().is_zero_matrix


def test_a_gain_that_is_copied_from_the_report_is_stable(run, tmp_path):
    data = {"A": [[0, 1], ["-123456789012/7", "-1/3"]], "B": [0, 1], "C": [1, 0]}
    (tmp_path / "p.json").write_text(json.dumps(data))
    report, plant = run("design", tmp_path / "p.json", "--modes", "2").out, mt.Plant(data)
    assert "With F rounded to 6 digits the loop would be unstable" in words(report)
    assert is_stable(plant.A + plant.B * shown_matrix(report, "F"), False)


@given(st.lists(st.fractions(max_denominator=10**4) | st.decimals(-9, 9, places=3).map(Fraction), max_size=6))
def test_a_list_is_in_one_style_and_exact_unless_marked(values):
    for write in (notation.numbers, notation.alike, notation.short_numbers):
        texts = [cell.text for cell in write([fmpq(x.numerator, x.denominator) for x in values])]
        assert not (any("/" in text for text in texts) and any("." in text for text in texts))
        assert all(text.startswith("≈") or Fraction(text) == x for text, x in zip(texts, values, strict=True))


def test_rates_and_poles_are_in_one_style(run):
    report = words(run("design", "quadtank_min_phase", "--rates", "-0.7,-3/5").out)
    assert "y1 -0.7 y2 -0.6 Closed-loop poles: -0.7, -0.6, ≈ -0.0593774" in report
    assert "y1 -7/10 y2 -1/3 Closed-loop poles: -0.7, ≈ -0.333333," in words(
        run("design", "quadtank_min_phase", "--rates", "-0.7,-1/3").out
    )


@pytest.mark.parametrize("columns", [60, 80])
def test_every_report_fits_the_terminal(run, monkeypatch, tmp_path, columns):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", str(columns))
    plant = TANK[0]
    for command in (
        ["analyze", plant],
        ["design", plant, "--outputs", "y1,y2", "--settling-time", "100", "--set", "gamma1=0.4"],
        ["design", *TANK, "--exact", "--rounding", "6", "--reference", "1,2", "-o", "d.json"],
        ["design", "spare-zero", "--minimize", "gain"],
        ["verify", plant, "d.json"],
        ["response", plant, "d.json", "--reference", "1,1"],
        ["margins", plant, "d.json", "--vary", "gamma1=1%"],
        ["regions", plant, "d.json"],
        ["bases", plant],
        ["family", "spare-zero"],
        ["formula", "running"],
    ):
        lines = run(*command).out.splitlines()
        assert lines and max(map(len, lines)) <= columns, command


def test_a_command_that_is_broken_over_lines_can_still_be_pasted(run, monkeypatch):
    request = "design", TANK[0], "--settling-time", "100", "--set", "gamma1=0.4"
    whole = run(*request).out.rpartition("This works:")[2]
    monkeypatch.setenv("COLUMNS", "50")
    broken = run(*request).out.rpartition("works:")[2]
    assert "\\\n" in broken and "\\" not in whole
    assert shlex.split(broken.replace("\\\n", "")) == shlex.split(whole)


@given(st.lists(st.lists(st.integers(1, 12), min_size=1, max_size=6), min_size=1, max_size=9), st.integers(50, 100))
def test_a_table_fits_and_loses_nothing(lengths, width):
    cells = [" ".join(chr(ord("a") + j) * length for length in own) for j, own in enumerate(lengths)]
    text = render_text([Table((), [cells])], width)
    assert max(map(len, text.splitlines())) <= width
    assert set(text.split()) == {word for cell in cells for word in cell.split()}


def test_a_search_is_not_called_an_optimum(run):
    report = words(run("design", "spare-zero", "--minimize", "gain").out)
    assert "optim" not in report and "best that a floating-point search found" in report


SERVO = mt.Plant([[0, 1], [0, -1]], [0, 1], [1, 0])


def test_analyze_names_the_command_that_takes_its_advice(run):
    assert "design --modes fewest gives" in words(run("analyze", "quadtank_nonmin_phase").out)
    assert 'design(plant, modes="fewest") gives' in words(repr(mt.analyze(SERVO)))


def test_an_unstable_gain_whose_opposite_is_stable_is_pointed_out():
    hint = "With the opposite sign the loop is stable. The gain was taken for "
    assert hint + "u = F x; it may be K" in words(repr(mt.verify(SERVO, [[5, 1]])))
    assert hint + "u = -K x; it may be F" in words(repr(mt.verify(SERVO, K=[[-5, -1]])))
    for gain in [[-5, -1]], [[5, -3]]:
        assert hint not in words(repr(mt.verify(SERVO, gain)))


def test_a_design_for_some_outputs_says_which_to_select():
    plant = mt.Plant([[-1, 1], [1, -2]], [1, 0], [[1, 0], [0, 1]], outputs=["upper", "lower"])
    design = mt.design(plant.select(outputs=["lower"]), rates=[-1, -2])
    with pytest.raises(mt.InputError, match=r"1 of this plant's 2 outputs; use plant.select\(outputs=\['lower'\]\)"):
        mt.response(plant, design, reference=[1, 1])


def test_a_gain_that_a_script_computes_says_how_to_bring_it(run, tmp_path):
    script = tmp_path / "servo.m"
    script.write_text("A = [0 1; 0 -1]; B = [0; 1]; C = [1 0];\nK = place(A, B, [-1 -2]);\n")
    assert "compute the gain in MATLAB or Octave" in words(run("verify", str(script), str(script)).err)


def test_an_offset_says_what_the_overshoot_is_measured_from(run, tmp_path):
    (tmp_path / "plant.json").write_text('{"A": [[-1]], "B": [[1]], "C": [[1]]}')
    (tmp_path / "gain.json").write_text('{"F": [[0]], "G": [[2]]}')
    files = [str(tmp_path / name) for name in ("plant.json", "gain.json")]
    report = words(run("response", *files, "--sample", "0.1", "--reference", "1").out)
    assert "percentages against the final value" in report and "measured against their final values" in report
