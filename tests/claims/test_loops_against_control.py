"""Random loops, closed here and by python-control, must have the same stability, signals, figures and margins."""

import random

import numpy as np
import pytest

import monotrack_exact as mt

control = pytest.importorskip("control")
pytestmark = pytest.mark.filterwarnings("ignore")

QUICK, ALL = 24, 360
TIMES, POINTS = 2501, 6001


def seeds(first, last):
    return [pytest.param(range(first, QUICK)), pytest.param(range(QUICK, last), marks=pytest.mark.slow)]


def random_function(rng, order, zeros, dt, gain):
    """Its coefficients are dyadic, so that both libraries hold the same numbers."""

    def root(stable):
        if dt:
            return rng.randint(-3, 7 if stable else 10) / 8
        return -rng.randint(1 if stable else -2, 16) / 4

    poles = [root(stable=rng.random() < 0.9) for _ in range(order)]
    if order >= 2 and rng.random() < 0.4:
        pair = (
            complex(rng.randint(1, 5), rng.randint(1, 5)) / 8
            if dt
            else complex(-rng.randint(1, 8), rng.randint(1, 8)) / 4
        )
        poles[:2] = pair, pair.conjugate()
    roots = [z for z in (root(stable=rng.random() < 0.7) for _ in range(zeros)) if z not in poles and z != bool(dt)]
    return control.tf(gain * np.atleast_1d(np.poly(roots)), np.atleast_1d(np.poly(poles).real), dt)


def single_loop(seed):
    """Return a plant, a compensator, what it reads, and python-control's loop."""
    rng = random.Random(seed)
    dt, order = rng.choice([0, 0, 0.5]), rng.randint(1, 3)
    plant = random_function(rng, order, rng.randint(0, order), dt, rng.randint(1, 8) / 4)
    gain = rng.randint(1, 8) / (32 if dt else 8)
    compensator = random_function(rng, lags := rng.randint(0, 2), rng.randint(0, lags), dt, gain)
    if rng.random() < 0.5:
        compensator *= control.tf([1, -0.75], [1, -1], dt) if dt else control.tf([1, rng.randint(1, 7) / 8], [1, 0])
    if not dt and len(plant.num[0][0]) < len(plant.den[0][0]) and rng.random() < 0.4:
        compensator *= control.tf([rng.randint(1, 7) / 16, 1], 1)
    if rng.random() < 0.25:
        return plant, compensator, "output", control.feedback(plant, compensator)
    return plant, compensator, "error", control.feedback(compensator * plant)


def distance_from_boundary(loop):
    poles = loop.poles()
    return 1 - max(abs(poles)) if loop.dt else -max(poles.real)


def check_figures(result, loop):
    """python-control measures on a grid, so its figures are right to a step of that grid."""
    horizon = 12 / distance_from_boundary(loop)
    times = np.arange(int(horizon) + 8) * loop.dt if loop.dt else np.linspace(0, horizon, TIMES)
    step = 0 if loop.dt else times[1]
    theirs, ours = control.step_info(loop, times), result.step_info()[0]
    assert ours["SteadyStateValue"] == pytest.approx(theirs["SteadyStateValue"])
    for key in ("RiseTime", "SettlingTime"):
        assert ours[key] == pytest.approx(theirs[key], abs=2 * step + 1e-9), key
    for key in ("Overshoot", "Undershoot"):
        assert ours[key] == pytest.approx(theirs[key], rel=0.01, abs=0.02), key
    assert ours["Peak"] == pytest.approx(theirs["Peak"], rel=0.01)
    if theirs["Overshoot"] > 1e-6:
        assert result.overshoot == (True,) and result.monotonic == (False,)
    if result.monotonic == (True,):
        outputs = np.sign(theirs["SteadyStateValue"]) * control.step_response(loop, times).outputs
        assert np.diff(outputs, prepend=0).min() > -1e-9


@pytest.mark.parametrize("numbers", seeds(0, ALL))
def test_single_loops(numbers):
    compared = 0
    for seed in numbers:
        plant, compensator, reads, loop = single_loop(seed)
        margin = distance_from_boundary(loop)
        if abs(margin) < 0.05:
            continue
        result = mt.response(plant, mt.Compensator(compensator, reads))
        assert result.stable == (margin > 0), seed
        simulated = control.step_response(loop, np.arange(4) * (loop.dt or 1)).outputs
        assert [float(result.at(t).output[0]) for t in range(4)] == pytest.approx(simulated, rel=1e-6, abs=1e-9), seed
        if result.stable and abs(loop.dcgain()) > 1e-3:
            check_figures(result, loop)
            compared += 1
    assert compared >= len(numbers) / 2


@pytest.mark.parametrize("numbers", seeds(QUICK // 2, ALL // 4))
def test_systems_by_themselves(numbers):
    compared = 0
    for seed in numbers:
        system = single_loop(seed)[0]
        if distance_from_boundary(system) > 0.05:
            check_figures(mt.response(system), system)
            compared += 1
    assert compared >= len(numbers) / 2


@pytest.mark.parametrize("numbers", seeds(QUICK // 2, ALL // 3))
def test_margins_of_single_loops(numbers):
    compared = 0
    for seed in numbers:
        plant, compensator, reads, loop = single_loop(seed)
        if distance_from_boundary(loop) < 0.05:
            continue
        points = np.exp(1j * np.linspace(1e-6, np.pi, POINTS)) if loop.dt else 1j * np.geomspace(1e-4, 1e5, POINTS)
        expected = 1 / abs(1 / (1 + plant(points) * compensator(points)) - 0.5).max()
        found = mt.margins(plant, mt.Compensator(compensator, reads)).to_dict()["inputs"][0]["disk"]
        assert float(found) == pytest.approx(expected, rel=2e-3), seed
        compared += 1
    assert compared >= len(numbers) / 2


def random_state_space(rng, states, inputs, outputs, dt, size):
    def matrix(rows, columns):
        return rng.integers(-4, 5, (rows, columns)) / 8

    A = matrix(states, states) / 2 if dt else matrix(states, states) - np.eye(states)
    D = matrix(outputs, inputs) * rng.integers(0, 2)
    return control.ss(A, matrix(states, inputs), matrix(outputs, states) * size, D, dt)


@pytest.mark.parametrize("numbers", seeds(QUICK // 2, ALL // 3))
def test_loops_with_several_signals_from_any_state_and_under_a_disturbance(numbers):
    for seed in numbers:
        rng = np.random.default_rng(seed)
        (n, m, p), dt = rng.integers(1, 4, 3), int(rng.choice([0, 1]))
        plant, compensator = random_state_space(rng, n, m, p, dt, 2), random_state_space(rng, 2, 2 * p, m, dt, 4)
        x0, reference, disturbance = (rng.integers(-3, 4, size) for size in (n, p, m))
        # The loop from (r; d) to (y; u), in which each entry of y and u is fed back to where it belongs.
        wiring = np.zeros((m + 2 * p, p + m))
        wiring[:m, p:], wiring[m + p :, :p] = np.eye(m), np.eye(p)
        loop = control.feedback(control.append(plant, compensator), wiring, sign=1)
        result = mt.response(plant, mt.Compensator(compensator, "both"), x0, reference, disturbance=disturbance)
        if abs(margin := distance_from_boundary(loop)) > 1e-6:
            assert result.stable == (margin > 0), seed
        drive = np.tile(np.r_[disturbance, reference, np.zeros(p)][:, None], 4)
        simulated = control.forced_response(loop, np.arange(4), drive, np.r_[x0, 0, 0]).outputs
        ours = [[float(x) for x in (*result.at(t).output, *result.at(t).input)] for t in range(4)]
        assert np.allclose(np.transpose(ours), simulated, rtol=1e-6, atol=1e-9), seed
