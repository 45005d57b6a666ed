"""Whatever `tune` and `controller` prove is simulated, on plants and requests with the features that are easy to miss.

Those are feedthrough, a start that is not rest, a zero reference, spare inputs, sampling and a clamp.
"""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

import monotrack_exact as mt
from simulation import PARTS, continuous_run, floats, held_run

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
NOISE = 1e-6
"""The error of the simulation, relative to the step."""
VISIBLE = 1e-3
BAND = 0.02


class Case(NamedTuple):
    plant: mt.Plant
    period: float | None
    x0: list
    reference: list

    @property
    def model(self):
        return self.plant.sampled(self.period) if self.period else self.plant


@st.composite
def cases(draw, periods=(None, 0.1, 0.25, 0.5)):
    random = draw(st.randoms(use_true_random=True))
    n, p = draw(st.integers(1, 3)), draw(st.integers(1, 2))
    m, has_feedthrough, is_at_rest = p + draw(st.integers(0, 1)), draw(st.booleans()), draw(st.booleans())

    def matrix(rows, columns, density=0.7):
        return np.array(
            [[random.randint(-4, 4) * (random.random() < density) for _ in range(columns)] for _ in range(rows)]
        )

    A = matrix(n, n, 0.4) / 2 - np.diag([random.choice([1, 2, 8]) for _ in range(n)])
    plant = mt.Plant(A, matrix(n, m, 0.9), matrix(p, n, 0.9), matrix(p, m, 0.5 * has_feedthrough) / 2)
    assume(mt.analyze(plant).fewest_modes is not None)
    x0 = [0] * n if is_at_rest else matrix(1, n)[0].tolist()
    reference = draw(st.lists(st.sampled_from([1, 0, -2]), min_size=p, max_size=p))
    assume(any((floats(plant.C)[0] @ x0 - reference).tolist()))
    return Case(plant, draw(st.sampled_from(periods)), x0, reference)


def run_of(case, design):
    F, G = floats(design.F, design.G)
    poles = np.linalg.eigvals(floats(design.plant.A)[0] + floats(design.plant.B)[0] @ F)
    if not case.period:
        return continuous_run(case.plant, F, G @ case.reference, case.x0, 25 / -poles.real.max())
    samples = int(min(25 / -np.log(max(np.abs(poles).max(), 0.1)), 3000)) + 5
    return held_run(case.plant, case.period, lambda x: F @ x + G @ case.reference, case.x0, samples)


def assert_claims_hold(case, design):
    """Check every figure under "tuned", whether it was required or only reported."""
    tuned, run = design.to_dict()["tuned"], run_of(case, design)
    before = floats(case.plant.C)[0] @ case.x0
    steps = case.reference - before
    sizes = np.where(steps, np.abs(steps), np.abs(steps).max())
    errors = np.vstack([before, run.outputs]) - case.reference
    progress = errors * np.sign(steps) / sizes
    allowed = NOISE + (VISIBLE if case.period else 0)
    if tuned["shape"]:
        assert progress.max() <= allowed
        assert (np.abs(errors / sizes)[:, steps == 0] <= allowed).all()
    if tuned["shape"] == "monotonic":
        assert (np.maximum.accumulate(progress) - progress).max() <= allowed
    if tuned["settling_time"]:
        late = run.times > float(tuned["settling_time"]) * (1 + 1e-5)
        assert (np.abs(errors[1:][late]) <= (BAND + NOISE) * sizes).all()
    for peak, inputs in zip(tuned["inputs"], run.inputs.T, strict=True):
        assert np.abs(inputs).max() <= float(peak["peak"]) * (1 + 1e-5) + NOISE
    return tuned


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 2)
@given(
    cases(), st.sampled_from(["monotonic", "non-overshooting"]), st.sampled_from([None, 4]), st.sampled_from([None, 20])
)
def test_what_tune_proves_holds_in_a_simulation(case, shape, time, limit):
    required = {"shape": shape, "settling_time": time, "input_limits": limit and [limit] * len(case.plant.inputs)}
    try:
        design = mt.tune(case.model, x0=case.x0, reference=case.reference, **required)
    except mt.Unsolvable:
        assume(False)
    except mt.Undecided as miss:
        assume(hasattr(miss, "closest"))
        event("relaxed")
        assert_claims_hold(case, miss.closest)
        return
    tuned = assert_claims_hold(case, design)
    assert tuned["shape"] in (shape, "monotonic")
    assert time is None or float(tuned["settling_time"]) <= time
    assert limit is None or all(float(each["peak"]) <= limit for each in tuned["inputs"])


def stepper(plant, made, x0, reference, limit, disturbance=0):
    """Return the controller of the JSON as a law on the plant's state, with its clamp."""
    data = made.to_dict()
    A, B, C, D, W, R = (np.array(data[key], dtype=float) for key in ("A", "B", "C", "D", "anti_windup", "reset"))
    outputs, feedthrough = floats(plant.C, plant.D)
    signals = [(*plant.states, *plant.outputs).index(name) for name in made.measured]
    state = R @ x0

    def law(x):
        nonlocal state

        def read(u):
            return np.concatenate([reference, np.concatenate([x, outputs @ x + feedthrough @ u])[signals]])

        wanted = C @ state + D @ read(np.zeros(len(plant.inputs)))  # no output reaches it in the same instant
        applied = wanted.clip(-limit, limit)
        state = A @ state + B @ read(applied + disturbance) + W @ (applied - wanted)
        return applied

    return law


@given(cases(periods=(0.1, 0.5)), st.booleans(), st.sampled_from([1.5, 1e6]))
def test_what_controller_proves_holds_in_a_simulation(case, has_observer, limit):
    plant, model, x0, reference = case.plant, case.model, case.x0, case.reference
    try:
        design = mt.design(model, modes="fewest", rate="0.7")
        measure = plant.outputs if has_observer else None
        made = mt.controller(model, design, measure=measure, input_limits=[limit] * len(plant.inputs))
    except (mt.Unsolvable, mt.Undecided):
        assume(False)
    F, G = floats(design.F, design.G)
    alone = held_run(plant, case.period, lambda x: F @ x + G @ reference, x0, 200)
    whole = held_run(plant, case.period, stepper(plant, made, x0, reference, limit), x0, 200)
    response = mt.response(model, made, x0, reference)
    if not all(response.within_limits):
        if response.has_shape("non-overshooting"):  # proved through the clamp, as `whole` is simulated
            steps = reference - floats(plant.C)[0] @ x0
            beyond = ((whole.outputs - reference) * np.sign(steps)).max(axis=0)
            assert np.all(beyond <= 1e-3 * np.abs(steps).max() + NOISE)
        assert None in response.within_limits or np.abs(alone.inputs).max() > limit * (1 - NOISE)
        return
    size = max(np.abs(alone.outputs).max(), np.abs(alone.inputs).max(), 1)
    assert np.abs(whole.outputs - alone.outputs).max() <= NOISE * size
    steps = reference - whole.outputs[0]
    for step, errors, ends in zip(steps, (whole.outputs - reference).T, response.between_samples, strict=True):
        assert abs(step) < 1e-3 or (errors / step).max() * 100 <= ends[1] + 1e-3
    load = np.full(len(plant.inputs), 0.1)
    loaded = held_run(plant, case.period, stepper(plant, made, x0, reference, np.inf, load), x0, 1500, load)
    errors = np.abs(loaded.outputs - reference).max(axis=1)
    assert errors[-PARTS:].max() <= max(errors[len(errors) // 3 : len(errors) // 2].max() * 0.99, NOISE * size)
