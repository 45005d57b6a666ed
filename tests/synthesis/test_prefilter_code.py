"""A prefilter's compiled C keeps the promises that were proved of it."""

import numpy as np
import pytest

import monotrack_exact as mt
from controller_support import Compiled, needs_compiler

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
LIMIT, SETTLING_SAMPLES, ROUNDING = 24, 19, 1e-9


@pytest.fixture(scope="module")
def fast():
    plant = mt.example("motor").sampled("0.02")
    return mt.prefilter(plant, mt.design(plant, [["0.8", "0.7"]]), input_limits=LIMIT)


def simulated(fast, folder, references):
    A, B, C = (np.array(matrix, dtype=float) for matrix in (fast.plant.A, fast.plant.B, fast.plant.C))
    code, x, outputs, inputs = Compiled(fast, folder), np.zeros(len(A)), [], []
    code.reset(x)
    for reference in references:
        signals = dict(zip((*fast.plant.states, *fast.plant.outputs), (*x, *C @ x), strict=True))
        u = code.step([reference], [signals[name] for name in fast.measured])
        outputs.append((C @ x)[0])
        inputs.append(u[0])
        x = A @ x + B @ u
    return np.array(outputs), np.array(inputs)


@needs_compiler
def test_the_step_is_monotonic_and_settles_in_time(fast, tmp_path):
    outputs, inputs = simulated(fast, tmp_path, [1] * 100)
    assert np.diff(outputs).min() > -ROUNDING and np.abs(inputs).max() <= LIMIT
    assert np.abs(outputs[SETTLING_SAMPLES:] - 1).max() <= 0.02 < 1 - outputs[SETTLING_SAMPLES - 1]


@needs_compiler
def test_the_output_stays_in_the_range_of_the_references(fast, tmp_path):
    references = np.repeat([0.2, 0.05, 0.25, 0.1, 0], 12)  # small enough for the clamp not to act
    outputs, inputs = simulated(fast, tmp_path, references)
    assert np.abs(inputs).max() < LIMIT
    assert outputs.min() > -ROUNDING and np.all(outputs <= np.maximum.accumulate(references) + ROUNDING)
