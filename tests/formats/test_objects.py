"""Systems of python-control, SciPy and SymPy, minimal realisations, and sampling."""

import warnings
from types import SimpleNamespace

import control
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import signal
from sympy.physics.control import Feedback, Series, StateSpace, TransferFunction, TransferFunctionMatrix

import monotrack_exact as mt

A, B, C, D = [[0, 1], [0, 0]], [[0], [1]], [[-0.5, 1]], [[0]]
s, k = sp.symbols("s k")


def transfer(plant):
    size = len(plant.states)
    return (plant.C * (s * sp.eye(size) - plant.A).LUsolve(plant.B) + plant.D).applyfunc(sp.cancel)


@pytest.mark.parametrize(
    ("system", "dt"),
    [
        (control.ss(A, B, C, D), 0),
        (control.ss(A, B, C, D, True), True),
        (control.ss(A, B, C, D, 1), 1),
        (control.ss(A, B, C, D, 0.1), "1/10"),
        (control.tf([1, -0.5], [1, 0, 0], 0.1), "1/10"),
        (signal.StateSpace(A, B, C, D), 0),
        (signal.dlti(A, B, C, D), True),
        (signal.StateSpace(A, B, C, D, dt=1), 1),
        (signal.TransferFunction([1, -0.5], [1, 0, 0], dt=0.25), "1/4"),
        (signal.ZerosPolesGain([0.5], [0, 0], 1), 0),
        (StateSpace(*map(sp.Matrix, (A, B, C, D))), 0),
        (TransferFunction(s - 0.5, s**2, s), 0),
    ],
    ids=lambda value: type(value).__name__,
)
@pytest.mark.filterwarnings("error")
def test_an_object_keeps_its_matrices_and_time_base(system, dt):
    plant = mt.Plant(system)
    assert plant == mt.Plant(A, B, C, D, dt)
    assert (plant.dt is True) == (dt is True)


def test_the_time_base_decides_the_design():
    assert sp.Matrix([["-1/8", "3/4"]]) == mt.design(control.ss(A, B, C, D, True), rates=["1/4"]).F
    with pytest.raises(mt.Unsolvable):
        mt.design(signal.StateSpace(A, B, C, D))


def test_an_open_time_base_is_continuous_with_a_notice():
    with pytest.warns(mt.Notice, match="dt=None"):
        assert mt.Plant(control.ss(A, B, C, D, None)).dt == 0
    with warnings.catch_warnings(action="error"):
        assert mt.Plant(control.ss(A, B, C, D, None), dt=2).dt == 2


def test_a_discrete_sympy_system_is_known_by_its_sampling_time():
    matrices = dict(zip(["state", "input", "output", "feedforward"], map(sp.Matrix, (A, B, C, D)), strict=True))
    fields = {f"{name}_matrix": matrix for name, matrix in matrices.items()}
    kind = type("DiscreteStateSpace", (SimpleNamespace,), {"__module__": StateSpace.__module__})
    assert mt.Plant(kind(sampling_time=sp.Rational(1, 4), **fields)) == mt.Plant(A, B, C, D, "1/4")


def test_signal_names_are_kept():
    plant = mt.Plant(control.ss(A, B, C, D, states=["x", "v"], inputs="force", outputs="gap", name="cart"))
    assert (plant.name, plant.states, plant.inputs, plant.outputs) == ("cart", ("x", "v"), ("force",), ("gap",))
    assert mt.Plant(control.tf([1], [1, 1], outputs="level")).outputs == ("level",)


def test_sympy_symbols_are_parameters():
    system = StateSpace(sp.Matrix([[-k]]), sp.Matrix([[1 / k]]), sp.Matrix([[1]]))
    plant = mt.Plant(system, parameters={k: 2})
    assert (plant.A[0], plant.with_parameters(k=4).B[0]) == (-2, sp.Rational(1, 4))
    assert sp.Matrix([[-1]]) == mt.Plant(TransferFunction(s + k, (s + 1) * (s + 2), s), parameters={k: 2}).A
    with pytest.raises(mt.InputError, match="A, row 1, column 1: unknown symbol 'k'"):
        mt.analyze(system)


LAG = TransferFunction(1, s + 1, s)


@pytest.mark.parametrize(
    ("system", "expected", "order"),
    [
        (control.tf([1, 0.1], [1, 0.3, 0.02]), [[5 / (5 * s + 1)]], 1),
        (control.tf([[[1], [1]], [[1], [1]]], [[[1, 1]] * 2] * 2), [[1 / (s + 1)] * 2] * 2, 1),
        (
            control.tf([[[2], [0]], [[1], [3, 0]]], [[[1], [1]], [[1, 0], [1, 1]]]),
            [[2, 0], [1 / s, 3 * s / (s + 1)]],
            2,
        ),
        (signal.TransferFunction([[0, 1], [1, 2]], [1, 1]), [[1 / (s + 1)], [(s + 2) / (s + 1)]], 1),
        (signal.ZerosPolesGain([], [-0.1 + 0.2j, -0.1 - 0.2j], 0.05), [[1 / (20 * s**2 + 4 * s + 1)]], 2),
        (TransferFunction((s + 0.1) * (s + 0.2), (s + 0.1) ** 2 * (s + 0.2), s), [[10 / (10 * s + 1)]], 1),
        (Series(LAG, LAG), [[1 / (s + 1) ** 2]], 2),
        (Feedback(LAG, LAG), [[(s + 1) / (s**2 + 2 * s + 2)]], 2),
        (TransferFunctionMatrix([[LAG, Series(LAG, LAG)]]), [[1 / (s + 1), 1 / (s + 1) ** 2]], 2),
    ],
)
def test_a_transfer_function_is_realised_exactly_and_minimally(system, expected, order):
    plant = mt.Plant(system)
    assert len(plant.states) == order
    assert (transfer(plant) - sp.Matrix(expected)).applyfunc(sp.cancel).is_zero_matrix


@st.composite
def ratios(draw):
    poles = draw(st.lists(st.integers(-1, 1), max_size=2))
    return draw(st.lists(st.integers(-2, 2), min_size=1, max_size=len(poles) + 1)), np.atleast_1d(np.poly(poles))


@given(
    st.integers(1, 3).flatmap(lambda m: st.lists(st.lists(ratios(), min_size=m, max_size=m), min_size=1, max_size=2))
)
def test_any_realisation_is_reachable_observable_and_right(rows):
    expected = sp.Matrix([[sp.Poly(a, s) / sp.Poly(map(int, b), s) for a, b in row] for row in rows])
    assume(expected.applyfunc(sp.cancel).has(s))
    plant = mt.Plant(control.tf(*([[list(entry[i]) for entry in row] for row in rows] for i in (0, 1))))
    n = len(plant.states)
    assert sp.Matrix.hstack(*(plant.A**i * plant.B for i in range(n))).rank() == n
    assert sp.Matrix.vstack(*(plant.C * plant.A**i for i in range(n))).rank() == n
    for point in range(2, n + 5):
        assert plant.C * (point * sp.eye(n) - plant.A).inv() * plant.B + plant.D == expected.subs(s, point)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (control.tf([1, 0, 0], [1, 1]), "improper"),
        (control.tf([2, 2], [1, 1]), "is a constant"),
        (control.frd([1, 2], [1, 2]), "not a FrequencyResponseData"),
        (control.nlsys(lambda t, x, u, p: -x, states=1), "not a NonlinearIOSystem"),
        (signal.ZerosPolesGain([], [1j], 1), "conjugate pairs"),
        (TransferFunction(1, s + sp.exp(-s), s), "time delay"),
        (TransferFunction(1, sp.sqrt(s) + 1, s), "not a ratio of polynomials"),
        (TransferFunction(1, s ** (10**9) + 1, s), "limit"),
        (TransferFunction(k, s, s), "unknown symbol 'k'"),
        ("plant.json", r"load\(path\)"),
        ((A, B, C, D), r"Plant\(A, B, C, D\)"),
        (None, "expected a plant"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_no_plant_is_refused_by_name(system, message):
    with pytest.raises(mt.InputError, match=message):
        mt.analyze(system)


@pytest.mark.filterwarnings("error")
def test_a_chain_of_integrators_is_sampled_exactly():
    assert mt.Plant(A, B, C).sampled("1/3") == mt.Plant([[1, "1/3"], [0, 1]], ["1/18", "1/3"], C, dt="1/3")


@given(st.lists(st.integers(-4, 4), min_size=6, max_size=6), st.sampled_from([3, 20, 40]))
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_every_sampled_entry_has_the_stated_digits(entries, digits):
    plant = mt.Plant([entries[:2], entries[2:4]], entries[4:], C).sampled(0.5, digits)
    with mpmath.workdps(100):
        true = mpmath.expm(mpmath.matrix([[*entries[:2], entries[4]], [*entries[2:4], entries[5]], [0, 0, 0]]) / 2)
        for i, row in enumerate(plant.A.row_join(plant.B).tolist()):
            for j, entry in enumerate(row):
                assert abs(mpmath.mpf(entry.p) / entry.q - true[i, j]) <= 5.01 * 10**-digits * abs(true[i, j]) + 1e-90


def test_sampling_keeps_names_and_zeros_and_says_that_it_rounds(run):
    plant = mt.Plant([[0, 1], [0, "-k"]], B, C, parameters={"k": 1}, outputs=["gap"])
    held = plant.sampled(1, digits=4)
    assert "rounded to 4 significant digits" in " ".join(str(held).split())
    assert held == mt.Plant([[1, 0.6321], [0, 0.3679]], [0.3679, 0.6321], C, dt=1, outputs=["gap"])
    outcome = run("design", "quadtank_min_phase", "--sample", "2", "--rates", "0.8,0.9", "--json")
    assert outcome.json["plant"]["dt"] == "2" and outcome.json["sampled_from"]["digits"] == 10


def test_the_clean_flag_removes_a_rounding_error(run, tmp_path):
    (path := tmp_path / "p.json").write_text('{"A": [[0, 1], [-2, -3]], "B": [1.2345678901234567e-17, 1], "C": [1, 0]}')
    assert len(run("analyze", path, "--json").json["zero_polynomial"]) == 2
    assert run("analyze", path, "--json", "--clean").json["zero_polynomial"] == ["1"]
