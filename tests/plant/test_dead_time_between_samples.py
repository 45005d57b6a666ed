"""What is proved between the samples of a plant with dead time, against a fine simulation of the delay itself."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import monotrack_exact as mt
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._verification.analysis import LoopAnalysis, ReferenceStep
from monotrack_exact._verification.loop.controller import LinearController

PARTS, SAMPLES = 200, 25
RINGING = [[0, 1], [-9, -1.5]], [[0], [9]], [[1, 0]]
DELAYS = st.sampled_from([Fraction(k, 5) for k in (0, 1, 3, 5, 7)])


def analysis_of(plant, on_first_state=0, x0=None):
    model = plant.sampled(1)._model
    n = model.system.n
    gain = LinearController.gain(QQ.sparse(1, n, {(0, 0): on_first_state}), QQ.identity(1))
    return LoopAnalysis(model, gain, ReferenceStep(QQ.matrix(n, 1, x0 or [0] * n), QQ.identity(1)))


def simulated(feedthrough, at_input, at_output, on_first_state):
    """Return the output on a fine grid, in percent of its final value, with each delay as a queue."""
    A, B, C = map(np.array, RINGING)
    step = expm(np.block([[A, B], [np.zeros((1, 3))]]) / PARTS)[:2]
    x, inputs, outputs = np.zeros(2), [0.0] * int(at_input * PARTS), [0.0] * int(at_output * PARTS)
    for k in range(PARTS * SAMPLES):
        if k % PARTS == 0:
            inputs += [1 + on_first_state * x[0]] * PARTS
        outputs.append((C @ x)[0] + feedthrough * inputs[k])
        x = step @ np.append(x, inputs[k])
    return 100 * (np.array(outputs) - outputs[0]) / (outputs[-1] - outputs[0])


@pytest.mark.slow
@settings(max_examples=12)
@given(st.sampled_from([0, 0.5]), DELAYS, DELAYS)
def test_the_enclosures_hold_the_simulated_output(feedthrough, at_input, at_output):
    plant = mt.Plant(*RINGING, feedthrough, input_delay=at_input, output_delay=at_output)
    analysis = analysis_of(plant, fmpq(-1, 10))
    held, y = analysis.held, simulated(feedthrough, at_input, at_output, -0.1)
    assert analysis.stable

    lower, upper = map(float, held.overshoot(0))
    assert lower - 0.5 <= y.max() - 100 <= upper  # the grid misses the instant before a jump

    periods = [y[k * PARTS : (k + 1) * PARTS + 1] for k in range(SAMPLES - 1)]
    fall = max((np.maximum.accumulate(period) - period).max() for period in periods)
    assert held.reversal(0, fmpq(int(fall) - 1)).is_at_most(fmpq(int(fall) - 1)) is not True
    assert held.reversal(0, fmpq(500)).is_at_most(fmpq(500))

    band = [x / 50 for x in held._steps[0]]
    last_outside = np.flatnonzero(abs(y - 100) > 2)[-1]
    assert held.settling_sample(0, band, 0) == last_outside // PARTS + 1


@pytest.mark.parametrize(
    "delays", [{"input_delay": 0.4}, {"output_delay": 1.3}, {"input_delay": 2.5, "output_delay": 0.2}]
)
def test_a_delayed_lag_is_monotonic_between_its_samples(delays):
    held = analysis_of(mt.Plant([[-1]], [[1]], [[1]], [[1]], **delays)).held
    assert held.reversal(0, fmpq(1, 20)).is_at_most(fmpq(1, 20))
    assert held.overshoot(0).is_at_most(fmpq(1, 10))


def test_a_fall_from_the_past_output_to_the_start_is_seen():
    # The samples rise from 1/4, but the plant's own motion starts from 0.
    held = analysis_of(mt.Plant([[-1]], [[1]], [[1]], output_delay=0.5), x0=[0, fmpq(1, 4)]).held
    assert held.reversal(0, fmpq(1)).is_at_most(fmpq(30)) is False


@pytest.mark.parametrize(("delay", "stable"), [(0.5, True), (1.5, False)])
def test_stability_around_the_continuous_plant_counts_the_delay(delay, stable):
    assert analysis_of(mt.Plant([["-1/100"]], [[1]], [[1]], input_delay=delay), -1).stable is stable


def test_an_unread_integrator_behind_a_delay_is_not_stable():
    assert analysis_of(mt.Plant([[0, 1], [0, -1]], [0, 1], [1, 0], output_delay=0.5)).stable is False
