"""Closed forms, values, step metrics and the command."""

import pickle
from fractions import Fraction as Q
from math import inf, log

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import monotrack_exact as mt
from response_support import free_response, from_terms, verdicts
from strategies import arbitrary_plants, planted_plants, vectors

t = sp.Symbol("t")
INTEGRATOR = mt.Plant([[0]], [[1]], [[1]])
fewer = settings(max_examples=settings().max_examples // 2)


def simulated(plant, F, G, x0, reference, time):
    """The output and the input at 60 digits, by a matrix exponential or power."""
    with mpmath.workdps(60):
        A, B, C, D, F, G, x, r = (
            mpmath.matrix(sp.Matrix(M).evalf(70).tolist())
            for M in (plant.A, plant.B, plant.C, plant.D, F, G, x0, reference)
        )
        n, big = A.rows, mpmath.zeros(A.rows + 1)
        big[:n, :n], big[:n, n], big[n, n] = A + B * F, B * G * r, int(bool(plant.dt))
        x = ((big**time if plant.dt else mpmath.expm(big * time)) * mpmath.matrix([*x, 1]))[:n, 0]
        u = F * x + G * r
        return [*(C * x + D * u), *u]


def assert_close(found, expected, digits):
    with mpmath.workdps(60):
        for a, b in zip(found, expected, strict=True):
            assert abs(mpmath.mpf(a) - b) <= mpmath.mpf(10) ** -digits * (1 + abs(b))


def assert_matches_simulation(plant, result, F, G, x0, reference, time):
    expected, values = simulated(plant, F, G, x0, reference, time), result.at(time, digits=40)
    assert_close([*values.output, *values.input], expected, 35)
    assert_close([form.subs(t, time).evalf(25) for form in (*result.output, *result.input)], expected, 15)
    data = result.to_dict()
    texts = [entry["output"] for entry in data["outputs"]] + [entry["input"] for entry in data["inputs"]]
    assert_close([sp.sympify(text).subs(t, time).evalf(25) for text in texts], expected, 12)


@fewer
@given(planted_plants(most_modes=2, irrational=True, most_states=5), st.data())
def test_a_design_responds_as_simulated(planted, data):
    plant = planted.plant
    design = mt.design(plant, modes="fewest")
    x0, reference = data.draw(vectors(len(plant.states))), data.draw(vectors(len(plant.outputs)))
    result = mt.response(plant, design, x0, reference)
    assert_matches_simulation(plant, result, design.F, design.G, x0, reference, data.draw(st.integers(0, 3)))
    for j, modes in enumerate(design.modes):
        assert None not in verdicts(result, j)
        assert len(modes) > 1 or verdicts(result, j) == (True, False, False)


@fewer
@given(arbitrary_plants(most_states=2), st.data())
def test_any_loop_responds_as_simulated(plant, data):
    n, m, p = len(plant.states), len(plant.inputs), len(plant.outputs)
    F, x0, reference = [data.draw(vectors(n)) for _ in range(m)], data.draw(vectors(n)), data.draw(vectors(p))
    result = mt.response(plant, F, x0, reference)
    G = [[sp.Rational(str(x)) for x in row] for row in result._trajectory.G.tolist()]
    assert_matches_simulation(plant, result, F, G, x0, reference, data.draw(st.integers(0, 2)))
    assert "Monotonic" in repr(result)


def companion(numerator, denominator, dt=0):
    """A plant with these coefficients, constant terms first, and a monic denominator."""
    n = len(denominator)
    A = [[int(j == i + 1) for j in range(n)] for i in range(n - 1)] + [[-c for c in denominator]]
    return mt.Plant(A, [[0]] * (n - 1) + [[1]], [[*numerator] + [0] * (n - len(numerator))], dt=dt)


@pytest.mark.parametrize("denominator", [[1, 3, 2], [1, 7, 22, 36, 35, 21, 7]])
@pytest.mark.parametrize("dt", [0, True])
def test_modes_of_high_degree(denominator, dt):
    n = len(denominator)
    plant = companion([1], denominator, dt)
    result = mt.response(plant, [[0] * n], [0] * n, [1])
    G = [[denominator[0] if not dt else 1 + sum(denominator)]]
    assert_matches_simulation(plant, result, [[0] * n], G, [0] * n, [1], 4)
    assert result.to_dict()["outputs"][0]["exact"] is False


def test_a_design_in_a_field_too_large_to_build():
    plant = companion([3, 1, 0, 0, 2, 0, 0, 0, -1, 1], [0] * 11)
    design = mt.design(plant, modes="fewest")
    assert design._proof.F.L.field_degree > 70
    result = mt.response(plant, design, [0] * 11, [1])
    assert_matches_simulation(plant, result, design.F, design.G, [0] * 11, [1], 2)
    assert None not in verdicts(result)
    assert result.at(0).error == (-1,)


def test_an_exact_zero_that_only_the_number_field_shows():
    # Two separate channels, of which the first stays at rest.
    first, second = companion([1, 1, 0, 0, 1], [0] * 5), companion([-2, 0, 1], [0] * 3)
    plant = mt.Plant(*(sp.diag(getattr(first, M), getattr(second, M)) for M in "ABC"))
    result = mt.response(plant, mt.design(plant, modes="fewest"), [0] * 8, [0, 1])
    assert result.error[0] == 0
    assert verdicts(result, 0) == (True, False, False)
    assert verdicts(result, 1) == (False, False, True)


def test_metrics_are_measured_from_the_initial_output():
    result = mt.response(INTEGRATOR, [[-1]], [2], [-1])
    assert (result.error[0], result.output[0], result.input[0]) == (3 * sp.exp(-t), 3 * sp.exp(-t) - 1, -3 * sp.exp(-t))
    assert verdicts(result) == (True, False, False)
    expected = {"RiseTime": log(9), "SettlingTime": log(50), "Overshoot": 0, "Undershoot": 0, "Peak": 3}
    assert result.step_info() == [pytest.approx(expected | {"PeakTime": inf, "SteadyStateValue": -1}, rel=1e-15)]


@pytest.mark.parametrize(
    ("numerator", "denominator", "dt"),
    [
        ([4], [4, 1], 0),
        ([1, -3], [2, 3], 0),
        ([1, 5], [1, 2], 0),
        ([1, -1, 2], [1, 3, 2], 0),
        ([1, -8], [1, 1], 0),
        ([1], [Q(1, 2), -1], Q(1, 10)),
        ([2, -1], [Q(1, 8), Q(-3, 4)], True),
        ([1, 1, 1], [0, 0, Q(1, 2)], 2),
    ],
)
@pytest.mark.parametrize("reference", [1, -3])
def test_python_control_agrees(numerator, denominator, dt, reference):
    control = pytest.importorskip("control")
    plant, n = companion(numerator, denominator, dt), len(denominator)
    result = mt.response(plant, [[0] * n], [0] * n, [reference])
    system = control.ss(*(np.array(M, dtype=float) for M in (plant.A, plant.B, plant.C, plant.D)), float(dt))
    system *= reference / system.dcgain()
    times = np.arange(100) * float(dt) if dt else np.linspace(0, 30, 6001)
    outputs = control.step_response(system, times).outputs
    assert float(result.at(20 if dt else times[20]).output[0]) == pytest.approx(outputs[20])
    theirs = control.step_info(outputs, times, yfinal=reference)
    for key, value in result.step_info()[0].items():
        assert value == inf or value == pytest.approx(theirs[key], rel=1e-4, abs=1e-6 if dt else 0.0051), key


@pytest.mark.parametrize(
    ("terms", "discrete", "expected"),
    [
        ({Q(1, 10): [1]}, True, {"RiseTime": 0, "SettlingTime": 2}),  # reaches 90% exactly
        ({Q(1, 50): [1]}, True, {"SettlingTime": 2}),  # is on the edge of the band
        ({0: [3, 2, 1]}, True, {"SettlingTime": 3, "PeakTime": 3, "Peak": 3}),
        ({0: [1], Q(1, 2): [0, -1]}, True, {"Overshoot": 50, "PeakTime": 1}),  # two equal peaks
        ({0: [1, 2]}, True, {"Undershoot": 100, "PeakTime": 1}),  # as far back as forward
        ({0: [1, 0, 1]}, True, {"PeakTime": 1, "SettlingTime": 3}),
        ({Q(1, 2): [1], Q(-1, 2): [1]}, True, {"PeakTime": 1}),
        ({Q(1, 2): [2], Q(-1, 2): [1]}, True, {"PeakTime": inf}),
        ({Q(1, 2): [400, -40, 1]}, True, {"PeakTime": 20}),
        ({-1: [1, -1]}, False, {"Overshoot": 100 * np.exp(-2), "PeakTime": 2}),
        ({-1: [1, 3]}, False, {"Undershoot": 300 * np.exp(-2 / 3) - 100}),
        ({-(10**30): [1]}, False, {"SettlingTime": log(50) / 1e30}),
        ({1 - Q(1, 10**9): [1]}, True, {"SettlingTime": 3912023004}),
        ({-1: [0]}, False, {"SettlingTime": 0, "Overshoot": 0}),
    ],
)
def test_metrics_at_their_edges(terms, discrete, expected):
    (found,) = from_terms(terms, discrete).step_info()
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-14, abs=0)


def test_the_peak_of_a_nearly_repeated_complex_pair():
    # Rounding a gain splits a double pole like this. The error first changes sign near t = 10¹² π/2.
    (data,) = free_response([[-1, Q(1, 10**12)], [-Q(1, 10**12), -1]], [1, 0], [1, 0]).to_dict()["outputs"]
    assert (data["overshoot"], data["peak_time"]) == (True, "1570796326795.9")


def test_an_error_that_starts_at_zero_has_no_step_to_measure():
    result = from_terms({-1: [0, 1]})
    assert verdicts(result) == (False, True, False)
    assert {key for key, value in result.step_info()[0].items() if value is not None} == {"SteadyStateValue"}


def test_an_overshoot_too_small_for_a_float_keeps_its_digits():
    (data,) = from_terms({-1: [10**6, -1]}).to_dict()["outputs"]
    assert data["peak_time"] == "1000001"
    assert mpmath.almosteq(mpmath.mpf(data["overshoot_percent"]) * mpmath.exp(10**6 + 1), 1e-4, 1e-13)


@fewer
@given(st.lists(st.fractions(Q(-9, 20), Q(9, 20), max_denominator=20), min_size=4, max_size=4), vectors(2))
def test_discrete_metrics_agree_with_exact_samples(entries, x0):
    A, x, samples = np.array(entries).reshape(2, 2), np.array([1, x0[1]]), []
    (found,) = free_response(A.tolist(), [1, 0], x.tolist(), discrete=True).step_info()
    for _ in range(80):
        samples.append(x[0])
        x = A @ x
    reached = [next(k for k, e in enumerate(samples) if e <= level) for level in (Q(9, 10), Q(1, 10))]
    assert found["RiseTime"] == reached[1] - reached[0]
    assert found["SettlingTime"] == 1 + max(k for k, e in enumerate(samples) if abs(e) >= Q(1, 50))
    assert found["Overshoot"] == pytest.approx(float(-100 * min(0, *samples)))


def test_values_have_the_precision_asked_for_and_leave_mpmath_alone():
    result = mt.response(INTEGRATOR, [[-1]], [1], [0])
    value = result.at("1/3", digits=300).error[0]
    assert mpmath.mp.dps == 15
    with mpmath.workdps(320):
        assert abs(value - mpmath.exp(-mpmath.mpf(1) / 3)) < mpmath.mpf(10) ** -300
        assert abs(result.at(1).error[0] - 1 / mpmath.e) < mpmath.mpf(10) ** -319
    assert from_terms({-1: [1, -1]}).at(1).error == (0,)


def test_a_response_is_a_picklable_value():
    plant = mt.example("spare-zero")
    arguments = plant, mt.design(plant, modes="fewest"), None, [1] * len(plant.outputs)
    result = mt.response(*arguments)
    data, closed = result.to_dict(), result.input
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, copy.to_dict(), copy.input) == (mt.response(*arguments), data, closed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mt.response(companion([1], [0, 0]), np.ones((2, 2)), [0, 0], [1]), "is 2×2, but this plant needs 1×2"),
        (lambda: mt.response(INTEGRATOR, [[-1]], [0, 0], [1]), "x0: expected 1 number"),
        (lambda: mt.response(INTEGRATOR, [[-1]], [0]), "give reference"),
        (lambda: from_terms({-1: [1]}).at(-1), "from 0 on"),
        (lambda: from_terms({0: [1]}, discrete=True).at(0.5), "whole number of samples"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(mt.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("plant", "gain", "words", "stable", "tracks"),
    [
        ('{"A": [[0]], "B": [[1]], "C": [[1]]}', '{"K": [[2]]}', "this one was chosen", True, True),
        ('{"A": [[0]], "B": [[1]], "C": [[1]]}', '{"F": [[2]]}', "not stable", False, False),
        ('{"A": [[0]], "B": [[1]], "C": [[1]]}', '{"F": [[0]], "G": [[1]]}', "no limit for y1", False, False),
        ('{"A": [[0]], "B": [[1]], "C": [[1]]}', '{"F": [[-2]], "G": [[1]]}', "y1 tends to 0.5", True, False),
        ('{"A": [[-1]], "B": [[1]], "C": [[-1]], "D": [[1]]}', '{"F": [[0]]}', "No G can track", True, False),
    ],
)
def test_the_command_answers_whatever_it_finds(run, tmp_path, plant, gain, words, stable, tracks):
    (tmp_path / "plant.json").write_text(plant)
    (tmp_path / "gain.json").write_text(gain)
    arguments = "response", tmp_path / "plant.json", tmp_path / "gain.json", "--reference", "1"
    report, data = run(*arguments), run(*arguments, "--json")
    assert (report.code, data.code) == (0, 0)
    assert words in " ".join(report.out.split())
    assert (data.json["stable"], data.json["tracks"]) == (stable, tracks)


def test_a_saved_irrational_design(run, tmp_path):
    plant = companion([-2, 0, 1], [0, 0, 0])
    design = mt.design(plant, rates=[-1, -2])
    design.save(tmp_path / "design.json")
    result = mt.response(plant, tmp_path / "design.json", [0, 0, 0], [1])
    assert result.to_dict() == mt.response(plant, design, [0, 0, 0], [1]).to_dict()
    assert sp.expand(result.error[0] + (2 + sp.sqrt(2)) * sp.exp(-t) - (1 + sp.sqrt(2)) * sp.exp(-2 * t)) == 0
    elsewhere = mt.response(companion([-3, 0, 1], [0, 0, 0]), design, [0, 0, 0], [1])
    assert sp.limit(elsewhere.output[0], t, sp.oo).equals(sp.Rational(3, 2))


def test_an_irrational_F_responds_as_its_design():
    for numerator in [-2, 0, 1], [-1, -3, 0, 1], [-1, -4, 1, 0, 0, 0, 0, 1]:
        plant = companion(numerator, [0] * len(numerator))
        design, x0 = mt.design(plant, modes="fewest"), range(len(numerator))
        bare, whole = (mt.response(plant, gain, list(x0), [1]) for gain in (design.F, design))
        assert not design.rational and bare.to_dict()["outputs"] == whole.to_dict()["outputs"]
        assert bare.at(1) == whole.at(1) and "No G was given" in repr(bare)


@pytest.mark.parametrize(
    ("F", "dt", "error"),
    [
        # The conjugate of the visible mode is unstable, and is a pole too.
        ([["-sqrt(2)", 0], [0, "sqrt(2)"]], 0, sp.exp(-sp.sqrt(2) * t)),
        # The mode is double in the conjugate loop only.
        ([["-sqrt(2)", 0], [1, "sqrt(2)"]], 0, sp.exp(-sp.sqrt(2) * t)),
        ([["-sqrt(2)", 1], [0, "-sqrt(2)"]], 0, (1 + t) * sp.exp(-sp.sqrt(2) * t)),
        ([["sqrt(2)/2", 0], [0, "-sqrt(2)/2"]], True, (sp.sqrt(2) / 2) ** t),
    ],
)
def test_radicals_in_a_gain_are_not_rounded(F, dt, error):
    result = mt.response(mt.Plant(sp.zeros(2), sp.eye(2), [[1, 0]], dt=dt), F, [1, 1], [0])
    assert sp.simplify(result.error[0] - error) == 0
    assert verdicts(result, 0) == (True, False, False) and result.to_dict()["tracks"]


@pytest.mark.parametrize("index", [61, 101])
def test_a_gain_in_too_large_a_field_is_rounded(index):
    with pytest.warns(mt.Notice, match="rounded to 20 digits"):
        result = mt.response(mt.Plant(0, 1, 1), f"-2^(1/{index})", [1], [0])
    assert float(result.at(1).error[0]) == pytest.approx(float(sp.exp(-(2 ** (1 / index)))))


@pytest.mark.parametrize("rates", [[[-1, -2], [-3]], [[-1, -2, -4], [-3]]])
def test_the_G_of_a_design_follows_the_selected_outputs(tmp_path, rates):
    A = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0], [1, 0, 0, -2]]
    plant = mt.Plant(A, [[0, 0], [0, 0], [1, 0], [0, 1]], [[-2, 0, 1, 0], [0, 0, 0, 1]])
    design, x0 = mt.design(plant, rates), [1, 2, 3, 4]
    design.save(path := tmp_path / "design.json")
    renamed = mt.Plant(plant.A, plant.B, plant.C[1, :])
    for gain in design, path:
        swapped = mt.response(plant.select([1, 0]), gain, x0, [7, 5])
        assert swapped.input == mt.response(plant, design, x0, [5, 7]).input
        assert mt.response(renamed, gain, x0, [7]).input == mt.response(plant, design, x0, [0, 7]).input


def test_values_for_the_symbols_of_a_gain(run, tmp_path):
    (tmp_path / "plant.json").write_text('{"A": 0, "B": 1, "C": 1}')
    (tmp_path / "gain.json").write_text('{"K": "a*b"}')
    arguments = "response", tmp_path / "plant.json", tmp_path / "gain.json", "--reference", "1"
    assert run(*arguments, "--values", "a=2, b=3/2", "--json").json["outputs"][0]["error"] == "-exp(-3*t)"
    for values, message in ("a=1", "symbol 'b'"), ("a=1,b=1,c=1", "no symbol 'c'"), ("a", "NAME=VALUE"):
        outcome = run(*arguments, "--values", values)
        assert outcome.code == 2 and message in outcome.err


def test_a_response_gives_the_least_and_the_greatest_input():
    """The input is 4 exp(−2t) − 2 exp(−t), which falls from 2 to −1/4."""
    (force,) = mt.response(mt.Plant([[0, 1], [0, 0]], [0, 1], [1, 0]), [[-2, -3]], reference=[1]).to_dict()["inputs"]
    assert (float(force["least"]), float(force["greatest"])) == pytest.approx((-0.25, 2))
