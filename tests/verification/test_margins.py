"""Disk, gain, phase and delay margins: their defining properties, and python-control as a peer."""

import json
import pickle
from math import e, exp, inf, isfinite, pi

import numpy as np
import pytest
import sympy as sp
from flint import ctx, fmpq, fmpq_poly
from hypothesis import assume, given
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._algebra.numbers.positive_roots import PositiveRoots, is_never_negative
from monotrack_exact._verification.margins.sensitivity import SensitivityMatrix
from support import is_stable, published

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
X = fmpq_poly([0, 1])


@st.composite
def stable_loops(draw):
    """A plant and a gain whose loop has planted stable poles, real and complex."""
    discrete, n, m = draw(st.booleans()), draw(st.integers(1, 4)), draw(st.integers(1, 2))

    def matrix(rows, columns):
        return sp.Matrix(rows, columns, lambda *_: draw(st.integers(-3, 3)))

    loop = matrix(n, n).upper_triangular(1) + sp.diag(*(-draw(st.integers(1, 4)) for _ in range(n)))
    if n > 1:
        loop[1, 0] = -loop[0, 1]
    B, F, scale = matrix(n, m), matrix(m, n), sp.Rational(1, 6) if discrete else 1
    return mt.Plant((loop - B * F) * scale, B, [[1] * n], dt=discrete), F * scale


def stable_sensitivities(system, F):
    return SensitivityMatrix.of_gain(system, F).diagonal


def scaled_loop(plant, F, i, factor):
    return plant.A + plant.B * sp.diag(*(factor if k == i else 1 for k in range(F.rows))) * F


@given(stable_loops())
def test_the_gain_margin_ends_where_stability_does(case):
    plant, F = case
    for i, ends in enumerate(mt.margins(plant, F).gain):
        for end, outward in zip(ends, (-1, 1), strict=True):
            edge, step = sp.Rational(end if isfinite(end) else outward * 10**9), sp.Rational(outward, 10**6)
            assert is_stable(scaled_loop(plant, F, i, edge - step), bool(plant.dt))
            assert is_stable(scaled_loop(plant, F, i, (edge + 1) / 2), bool(plant.dt))
            assert not isfinite(end) or not is_stable(scaled_loop(plant, F, i, edge + step), bool(plant.dt))


@given(stable_loops())
def test_margins_agree_with_python_control(case):
    control = pytest.importorskip("control")
    plant, F = case
    found, (A, B, gain) = mt.margins(plant, F), (np.array(x, float) for x in (plant.A, plant.B, F))
    assume(gain[0].any() and B[:, 0].any())
    L = control.ss(A + B[:, 1:] @ gain[1:], B[:, :1], -gain[:1], 0, dt=plant.dt)
    w = np.linspace(1e-7, pi - 1e-7, 3000) if plant.dt else np.geomspace(1e-5, 1e5, 4000)
    values = L(np.exp(1j * w) if plant.dt else 1j * w)
    assert found.disk[0] == pytest.approx(1 / np.abs(1 / (1 + values) - 0.5).max(), rel=1e-3)
    if hasattr(control, "disk_margins"):
        assert found.disk[0] == pytest.approx(control.disk_margins(L, w[::10])[0], rel=5e-2)
    if not plant.dt and found.phase[0] < 179:
        _, phases, _, _, crossings, _ = control.stability_margins(L, returnall=True)
        assert found.phase[0] == pytest.approx(np.abs(phases).min(), rel=1e-5)
        assert found.delay[0] == pytest.approx((np.radians(phases % 360) / crossings).min(), rel=1e-5)


@pytest.mark.parametrize(
    ("A", "F", "dt", "expected"),
    [
        (0, -2, 0, (2, (0, inf), 90, pi / 4)),
        (1, -2, 0, (2 / 3, (0.5, inf), 60, pi / 3 / 3**0.5)),
        (-1, 0, 0, (2, (-inf, inf), inf, inf)),
        (-1, -1, 0, (2, (-1, inf), 180, inf)),
        (1, -1, True, (2 / 3, (0, 2), 60, 1)),
        (1, -1, "1/10", (2 / 3, (0, 2), 60, 0.1)),
        (0, "1/2", True, (2 / 3, (-2, 2), inf, inf)),
    ],
)
def test_first_order_loops(A, F, dt, expected):
    found = mt.margins(mt.Plant([[A]], [1], [[1]], dt=dt), [[F]])
    disk, gain, phase, delay = expected
    assert found.gain[0] == pytest.approx(gain)
    assert (found.phase[0], found.delay[0]) == pytest.approx((phase, delay))
    assert found.disk[0] == pytest.approx(disk)


def test_a_delay_of_one_sample_is_the_most_where_the_loop_gain_at_nyquist_exceeds_one():
    plant, F = mt.Plant([[-1]], [1], [[1]], dt=True), [["1/2"]]
    assert mt.margins(plant, F).delay == (1,)
    assert not is_stable(sp.Matrix([[-1, 1], [sp.Rational(1, 2), 0]]), discrete=True)


def test_a_resonance_too_narrow_for_any_grid():
    plant = mt.Plant([[0, 1], [-2, "-1e-12"]], [0, 1], [[1, 0]])
    found = mt.margins(plant, [[0, "0.9e-12"]])
    assert found.disk[0] == pytest.approx(1 / 9.5, rel=1e-9)
    assert found.gain[0][1] == pytest.approx(10 / 9, rel=1e-9)


def test_the_disk_margin_is_compared_exactly():
    (cut,) = stable_sensitivities(mt.Plant([[1]], [1], [[1]])._model.system, QQ.from_rows([[-2]]))
    assert cut.disk_is_at_least(fmpq(2, 3))
    assert not cut.disk_is_at_least(fmpq(2, 3) + fmpq(1, 10**40))


def test_only_the_plants_inputs_are_cut_when_the_controller_has_states():
    (cut,) = mt.margins(mt.Plant([[0]], [1], [[1]]), {"num": [2, 1], "den": [1, 0]})._margins.sensitivities
    assert (cut.numerator, cut.denominator) == (X**2, (X + 1) ** 2)


@given(st.lists(st.fractions(-50, 50, max_denominator=16), min_size=1, max_size=6), st.integers(-40, 40))
def test_positive_roots_are_the_planted_ones(roots, exponent):
    values = [fmpq(x.numerator, x.denominator) * fmpq(10) ** (exponent * (k % 2)) for k, x in enumerate(roots)]
    polynomial = X**2 + 1
    for value in values:
        polynomial *= X - value
    with ctx.workprec(256):
        balls = sorted(PositiveRoots(polynomial).balls(), key=lambda ball: ball.mid())
        for ball, value in zip(balls, sorted({x for x in values if x > 0}), strict=True):
            assert abs(ball / value - 1) < 1e-30
    assert is_never_negative(polynomial) == all(values.count(x) % 2 == 0 for x in values if x > 0)


def test_an_unstable_loop_is_an_answer(run, tmp_path):
    (gain := tmp_path / "gain.json").write_text(json.dumps({"F": [[0] * 5] * 4}))
    outcome = run("margins", "running", gain, "--json", "--plot", tmp_path / "curves.svg")
    assert (outcome.code, outcome.json["stable"]) == (0, False)
    assert outcome.json["inputs"][0] == {"name": "u1", "disk": "0", "gain": None, "phase": None, "delay": None}
    assert "unstable" in (tmp_path / "curves.svg").read_text()


def test_an_irrational_gain_is_rounded_and_says_so():
    found = mt.margins(mt.Plant([[1]], [1], [[1]]), K=[["sqrt(2)"]])
    assert found.gain[0][0] == pytest.approx(0.5**0.5)
    assert found.to_dict()["rounded_digits"] == 20
    assert "rounded to 20 digits" in repr(found)


def test_results_are_pickled_after_use():
    plant = mt.Plant([["-k"]], [1], [[1]], parameters={"k": 1}).sampled("1/10")
    design = mt.design(plant)
    for result in (design, mt.margins(plant, design, vary={"k": "5%"}), mt.response(plant, design, None, [1])):
        shown = repr(result)
        copy = pickle.loads(pickle.dumps(result))
        assert (copy, repr(copy)) == (result, shown)


def test_the_nyquist_curve_touches_its_disk_and_stays_outside():
    from matplotlib.figure import Figure

    found = mt.margins(mt.Plant([[0, 1], [1, 0]], [0, 1], [[1, 0]]), [[-3, -1]])
    _, nyquist = found.plot(Figure().subplots(1, 2))
    curve, rim = nyquist.lines[0].get_xydata() @ [1, 1j], nyquist.patches[0].get_xy() @ [1, 1j]
    assert np.abs(1 / (1 + curve) - 0.5).max() == pytest.approx(1 / found.disk[0])
    assert np.abs(1 / (1 + rim) - 0.5) == pytest.approx(1 / found.disk[0])


@pytest.mark.parametrize(("name", "disk"), [("ctms_motor_speed", 0.078), ("ctms_suspension", 2.7e-7)])
def test_published_plants(name, disk):
    plant = mt.load(published(name))
    assert min(mt.margins(plant, mt.design(plant, modes="fewest")).disk) == pytest.approx(disk, rel=0.02)


def test_a_disk_too_small_to_see_is_magnified_and_touches_its_curve():
    figure = pytest.importorskip("matplotlib.figure")
    plant = mt.Plant([[-1]], [1], [1])
    fragile, healthy = (mt.margins(plant, [[F]]).plot(figure.Figure().subplots(1, 2))[1] for F in ("1 - 1e-20", -1))
    (inset,) = fragile.child_axes
    curve, rim = (np.hypot(*points.T) for points in (inset.lines[0].get_xydata(), inset.patches[0].get_xy()))
    assert np.nanmin(curve) == pytest.approx(1, abs=0.01) and rim == pytest.approx(1)
    assert not healthy.child_axes


@pytest.mark.parametrize("ask", [mt.margins, mt.verify, lambda plant, F: mt.response(plant, F, reference=[1])])
def test_a_loop_that_only_rounding_makes_stable_is_not(ask):
    oscillator = mt.Plant([[0, 1], [-1, 0]], [0, 1], [1, 0]).sampled("0.2")
    assert oscillator.A.det() < 1
    assert ask(oscillator, [[0, 0]]).stable is False and ask(oscillator, [[0, "-1e-9"]]).stable is True


@pytest.mark.slow
def test_a_loop_that_nothing_tells_from_the_circle_is_undecided(monkeypatch):
    monkeypatch.setattr("monotrack_exact._verification.loop.unrounded._keeps_an_undamped_mode", lambda *_: False)
    oscillator, F = mt.Plant([[0, 1], [-1, 0]], [0, 1], [1, 0]).sampled("0.2"), [[0, 0]]
    for result in mt.verify(oscillator, F), mt.response(oscillator, F, reference=[1]):
        assert result.stable is None and "cannot tell" in " ".join(str(result).split())
    for ask in mt.margins, mt.controller:
        with pytest.raises(mt.Undecided, match="cannot tell"):
            ask(oscillator, F)


@pytest.mark.parametrize("period", ["0.1", "0.2", "0.3", "0.7"])
def test_a_pole_that_feedback_puts_at_DC_is_unstable_at_every_period(period):
    assert mt.verify(mt.Plant([[-1]], [1], [1]).sampled(period), [[1]]).stable is False


def test_a_delay_margin_within_a_sample_is_not_promised():
    """With a hold, a dead time of 0.265 already puts the poles of this loop outside the unit circle."""
    plant = mt.Plant([[1]], [1], [1]).sampled(1)
    found, F, late = mt.margins(plant, [[-e / (e - 1)]]), -e / (e - 1), exp(1 - 0.265)
    assert abs(np.linalg.eigvals([[e + (late - 1) * F, e - late], [F, 0]])).max() > 1 and found.delay[0] > 0.265
    assert "only a guide" in " ".join(str(found).split())
    assert "guide" not in str(mt.margins(mt.Plant([[1]], [1], [1]), [[-2]]))


@pytest.mark.parametrize("period", ["0.2", "0.5", "0.125", "1/3"])
def test_a_period_is_written_as_it_was_typed(period):
    plant = mt.Plant([[-1]], [1], [1]).sampled(period)
    assert f"period {period}." in str(mt.margins(plant, [[0]]))
