"""`margins` of loops with a compensator, which may have feedthrough and parameters of its own."""

import json

import numpy as np
import pytest

import monotrack_exact as mt

control = pytest.importorskip("control")
pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
LAG = mt.Plant([[-1]], [1], [1])


def words(result):
    return " ".join(str(result).split())


def test_a_published_pi_loop():
    found = mt.margins(control.tf(2, [1, 4, 3]), control.tf([3, 5], [1, 0]))
    assert found.phase[0] == pytest.approx(43.513, abs=1e-3) and found.loop == "u = C(s) (r − y)"
    assert words(found).startswith("Proved: the loop is stable") and "The loop is u = C(s) (r − y)" in words(found)


@pytest.mark.parametrize("seed", range(30))
def test_loops_with_feedthrough_agree_with_python_control(seed):
    random, dt = np.random.default_rng(seed), seed % 2
    poles = random.integers(1, 9, 2) / 10 * (1 if dt else -5)
    has_derivative = seed % 4 == 2
    plant = control.tf(random.integers(1, 9, 2 if has_derivative else 3) / 20, np.round(np.poly(poles), 4), dt)
    compensator = control.tf(random.integers(1, 9, 3 if has_derivative else 2) / 20, [1, -dt], dt)
    found, loop = mt.margins(plant, compensator), plant * compensator
    rates = control.feedback(loop).poles()
    assert found.stable == (max(abs(rates) - 1 if dt else rates.real) < 0)
    if found.stable:
        w = np.geomspace(1e-4, np.pi if dt else 1e5, 20000)
        L = loop(np.exp(1j * w) if dt else 1j * w)
        assert found.disk[0] == pytest.approx(1 / abs(1 / (1 + L) - 0.5).max(), rel=1e-3)
        crossings = np.flatnonzero(np.diff(np.sign(abs(L) - 1)))
        assert found.phase[0] == pytest.approx(min(abs(np.angle(-L[crossings], deg=True))), abs=0.3)


def test_a_loop_gain_that_does_not_fall_below_one_bears_no_delay():
    assert mt.margins(LAG, {"num": [2, 3, 1], "den": [1, 0]}).delay == (0,)
    assert mt.margins(LAG, {"num": [0.5, 3, 1], "den": [1, 0]}).delay[0] > 0


@pytest.mark.parametrize(("factor", "least", "phase"), [(1, -1, 180), (2, -0.5, float("inf"))])
def test_a_loop_gain_that_is_constant(factor, least, phase):
    found = mt.margins(LAG, {"num": [factor, factor], "den": [1]})
    assert (found.gain, found.phase) == (((least, float("inf")),), (phase,))


def test_the_joint_margin_of_a_loop_with_feedthrough():
    pytest.importorskip("slycot")
    plant = control.ss([[-1, 2], [-2, -1]], np.eye(2), [[1, 0.5], [0, 1]], [[0.2, 0.9], [-0.4, 0.1]])
    compensator = control.ss(np.zeros((2, 2)), np.eye(2), [[0.5, -0.4], [0.3, 0.2]], [[1, 0], [0.5, 1]])
    theirs = control.disk_margins(compensator * plant, np.geomspace(1e-3, 1e3, 400))[0]
    assert 0.95 * theirs <= mt.margins(plant, compensator).all_inputs.disk <= theirs


def test_the_other_sign_and_a_cancelled_pole():
    wrong = mt.margins(LAG, {"num": [-1], "den": [1, 0]})
    assert not wrong.stable and wrong.other_sign_stable and "other sign" in words(wrong)
    plant, gain = (
        control.tf([1, -1], [1, 2]) * control.tf(1, [1, -1]),
        {"num": ["k"], "den": [1], "parameters": {"k": 1}},
    )
    found = mt.margins(plant, gain, vary={"k": (1, 2)})
    assert found.stable is False and found.varied.stable is False


def test_the_parameters_of_a_compensator_from_the_command(run, tmp_path):
    (plant := tmp_path / "plant.json").write_text(json.dumps({"num": [1], "den": [1, 3, 2, 0]}))
    (gain := tmp_path / "gain.json").write_text(json.dumps({"num": ["k"], "den": [1]}))

    def varied(ends):
        return run("margins", plant, gain, "--values", "k=1", "--vary", f"k={ends}", "--json").json["varied"]

    assert varied("0.001:5.999")["stable"] is True and varied("1:6")["counterexample"] == {"k": "6"}


@pytest.mark.parametrize(
    ("compensator", "name", "message"),
    [
        ({"num": ["a"], "den": [1], "parameters": {"a": 1}}, "a", "each have a parameter 'a'"),
        ({"num": ["k"], "den": [1], "parameters": {"k": 1}}, "q", "it has a, d and k"),
        ({"num": [1], "den": ["k", 1], "parameters": {"k": 1}}, "k", "not defined at k = 0"),
        ({"num": [0.1, 1], "den": [1]}, "d", "ideal derivative needs a plant without feedthrough"),
    ],
)
def test_ranges_that_leave_no_loop(compensator, name, message):
    plant = mt.Plant([["-a"]], [1], [1], [["d"]], parameters={"a": 1, "d": 0})
    with pytest.raises(mt.InputError, match=message):
        mt.margins(plant, compensator, vary={name: (0, 1)})
