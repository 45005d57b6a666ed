"""A step through the clamp agrees with an exact recursion, and each condition of its proof meets a false witness."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import monotrack_exact as mt
from controller_support import MIXER, mixer_gain, sensors
from monotrack_exact._verification.controller import clamp

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
LAG = mt.Plant([["0.9"]], [["0.1"]], [[1]], dt=1)


def analysis_of(plant, made, **step):
    """The loop without its clamp."""
    found = mt.response(plant, made, **step)._analysis
    return clamp.LoopAnalysis(found.model, found.controller, found.step)


def followed(plant, made, **step):
    return clamp.through_clamp(analysis_of(plant, made, **step))


def recursion(plant, made, x0, reference, load, count):
    """Yield y and the applied input at each sample, in fractions."""

    def exact(matrix):
        return np.array([[Fraction(str(x)) for x in row] for row in matrix.tolist()]).reshape(matrix.shape)

    A, B, C, D, Cm, Dm = map(exact, (plant.A, plant.B, plant.C, plant.D, *sensors(plant, made.measured)))
    Ac, Bc, Cc, Dc, W, R = map(exact, (made.A, made.B, made.C, made.D, made.anti_windup, made.reset))
    x, z = np.array(x0), R @ x0
    for _ in range(count):
        u = Cc @ z + Dc @ [*reference, *(Cm @ x)]
        v = np.array(
            [min(max(x, Fraction(str(a))), Fraction(str(b))) for x, (a, b) in zip(u, made.input_limits, strict=True)]
        )
        yield C @ x + D @ (v + load), v
        x, z = A @ x + B @ (v + load), Ac @ z + Bc @ [*reference, *(Cm @ x + Dm @ (v + load))] + W @ (v - u)


@pytest.fixture(scope="module")
def mixer():
    poles, limits = ["0.5", "0.4", "0.3"], [(-1, 2), (-8, 8), (-20, 20)]
    return mt.controller(
        MIXER, mixer_gain(), measure="y1,y2", observer_poles=poles, integral_rates="0.8", input_limits=limits
    )


def integers(count):
    return st.lists(st.integers(-6, 6), min_size=count, max_size=count)


@settings(max_examples=12)
@given(integers(3), integers(2), integers(3))
def test_the_signals_are_those_of_the_recursion(mixer, x0, reference, load):
    """The plant has feedthrough and a spare input, and a reference may be zero or out of reach."""
    found = followed(MIXER, mixer, x0=x0, reference=reference, disturbance=load)
    motion, count = found.trajectory, len(found.motion.samples) + 12
    rows = zip(*(signal.moments(count) for signal in motion.outputs + motion.inputs), strict=True)
    expected = [[*y, *v] for y, v in recursion(MIXER, mixer, x0, reference, load, count)]
    assert [[Fraction(str(x)) for (x,) in row] for row in rows] == expected


def test_a_pattern_that_does_not_last_is_refused(monkeypatch):
    """From rest to 2 the input is on its upper limit for 9 samples, and to −2 on its lower one."""
    made = mt.controller(LAG, [[-9]], integral=False, input_limits=[3])
    for reference, side in ((2, "high"), (-2, "low")):
        loop = clamp.ClampedLoop(analysis_of(LAG, made, reference=reference))
        assert loop.continuation(loop.start, (side,)) is None
        assert loop.continuation(loop.start, ("free",)) is None
    assert followed(LAG, made, reference=2).clamped_samples(0) == list(range(10))
    monkeypatch.setattr(clamp.ClampedLoop, "last_switch", lambda _: 0)
    assert followed(LAG, made, reference=2) is None


def test_work_is_limited(monkeypatch):
    made = mt.controller(LAG, [[-9]], integral=False, input_limits=[3])
    monkeypatch.setattr(clamp, "MOST_WORK", 50)
    assert followed(LAG, made, reference=2) is None


def test_a_limit_cycle_is_undecided():
    double = mt.Plant([[0, 1], [0, 0]], [0, 1], [[1, 0]]).sampled(1)
    late = mt.Plant([[0, 1], [-1, 0]], [0, 1], [[1, 0]], dt=1)
    assert followed(double, mt.controller(double, [["-1", "-1.5"]], input_limits=[1]), reference=5).leaves_clamp
    made = mt.controller(late, [[1, 0]], integral=False, input_limits=["1e-6"])
    assert followed(late, made, x0=[1, 0], reference=0) is None


def test_a_reference_out_of_reach_rests_on_the_limit():
    found = followed(LAG, mt.controller(LAG, [[-3]], input_limits=[(0, 3)]), reference=5)
    assert (found.final_pattern, found.trajectory.outputs[0].constant_term) == (("high",), [3])
    assert pickle.loads(pickle.dumps(found)).final_pattern == ("high",)


@pytest.mark.parametrize("delay", [0, "0.3"])
def test_the_overshoot_between_samples_is_that_of_the_clamped_loop(delay):
    servo = mt.Plant([[0, 1], [0, "-0.1"]], [0, 1], [[1, 0]], input_delay=delay).sampled("0.5")
    made = mt.controller(servo, mt.design(servo, modes="fewest", rate="0.3"), input_limits=[1])
    found = followed(servo, made, reference=10)
    inputs = [0.0] + [float(u) for (u,) in found.trajectory.inputs[0].moments(80)]
    step = scipy.linalg.expm(np.array([[0, 1, 0], [0, -0.1, 1], [0, 0, 0]]) * 0.005)
    state, highest = np.zeros(3), 0
    for tick in range(7900):
        state = step @ [*state[:2], inputs[(tick - round(200 * float(delay))) // 100 + 1]]
        highest = max(highest, state[0])
    lower, upper = map(float, found.held.overshoot(0))
    assert 5 < lower - 1e-3 < 10 * (highest - 10) < upper < lower + 0.02
