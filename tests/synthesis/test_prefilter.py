"""`prefilter`, judged by simulating the controller that it returns."""

import json
import pickle
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from flint import fmpq

import monotrack_exact as mt
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._api.arguments.requirements import read_requirements
from monotrack_exact._api.gains.controllers import read_loop
from monotrack_exact._geometry.system import System
from monotrack_exact._verification.controller.reference_filter import ReferenceFilter
from monotrack_exact._verification.requirements.filter_check import FilterCheck

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")

MOTOR, SERVO = mt.example("motor"), mt.example("servo")
LAGS = mt.Plant([[0, 1], [-1, -2]], [[0], [1]], [[1, 0]])
PI = {"num": [2, 3], "den": [1, 0]}
SUM = mt.Plant([[1]], [[1]], [[1]], dt=True)
PARTS = 10


def simulated(plant, controller, references, period):
    """Return (x; y; u) at PARTS times in each period. A continuous plant is held if the controller is discrete."""
    A, B, C, D = (np.array(matrix, dtype=float) for matrix in (plant.A, plant.B, plant.C, plant.D))
    Ac, Bc, Cc, Dc = controller.to_numpy()
    (n, m), p = B.shape, len(C)
    names = [*plant.states, *plant.outputs]
    measured = [names.index(name) for name in controller.measured]
    Cm, Dm = np.vstack([np.eye(n), C])[measured], np.vstack([np.zeros((n, m)), D])[measured]
    # u, and then the rates of x and ξ, as rows on (x; ξ; r)
    U = np.linalg.solve(np.eye(m) - Dc[:, p:] @ Dm, np.hstack([Dc[:, p:] @ Cm, Cc, Dc[:, :p]]))
    X = np.eye(n, U.shape[1])
    own = np.hstack([np.zeros((len(Ac), n)), Ac, Bc[:, :p]]) + Bc[:, p:] @ (Cm @ X + Dm @ U)
    whole = np.vstack([A @ X + B @ U, own, np.zeros((p, U.shape[1]))])
    held = scipy.linalg.expm(np.block([[A, B], [np.zeros((m, n + m))]]) * period / PARTS)
    flow = scipy.linalg.expm(whole * period / PARTS) if not controller.plant.dt else None
    state, rows = np.zeros(U.shape[1]), []
    for reference in references:
        state[-p:] = reference
        z = np.concatenate([X @ state, U @ state])
        for _ in range(1 if plant.dt else PARTS):
            rows.append(np.concatenate([z[:n], C @ z[:n] + D @ z[n:], z[n:]]))
            if flow is None:
                z = held @ z
            else:
                state = flow @ state
                z = np.concatenate([X @ state, U @ state])
        if flow is None:
            state = whole @ state if plant.dt else np.concatenate([z[:n], own @ state, state[-p:]])
    return np.split(np.array(rows), [n, n + p], axis=1)


def assert_monotonic_step(plant, controller, reference, period, samples=300):
    """Check the shape and the settling time, and return the states and the inputs."""
    states, outputs, inputs = simulated(plant, controller, [reference] * samples, period)
    is_sampled = controller.plant.dt and not plant.dt
    for output, step in zip(outputs.T, reference, strict=True):
        way = np.append(0, output / step) if step else 1 + output / np.abs(reference).max()
        allowance = 1e-3 if is_sampled or not step else 1e-8
        assert way.max() <= 1 + allowance and (np.maximum.accumulate(way) - way).max() <= 2 * allowance
        times = np.arange(len(output)) * period / (1 if plant.dt else PARTS)
        assert np.abs(way[-len(output) :] - 1)[times >= float(controller.settling_time) - 1e-9].max() <= 0.02
    return states, inputs


@pytest.fixture(scope="module")
def fast_motor():
    plant = MOTOR.sampled("0.02")
    return mt.prefilter(plant, mt.tune(plant, input_limits=24, shape="monotonic"))


def test_the_motor_reaches_the_limit_of_speed_within_the_limits_of_its_design(fast_motor):
    _, inputs = assert_monotonic_step(MOTOR, fast_motor, [1], 0.02)
    assert fast_motor.settling_time == fast_motor.least_settling_time == pytest.approx(0.38)
    assert 23.9 < np.abs(inputs).max() <= 24 and fast_motor.input_limits == ((-24, 24),)


def test_the_output_stays_within_the_range_of_any_references(fast_motor):
    references = np.repeat(np.random.RandomState(0).uniform(-1, 3, 60), 7)[:, None]
    outputs = simulated(MOTOR, fast_motor, references, 0.02)[1][::PARTS, 0]
    assert (outputs <= np.maximum.accumulate(references[:, 0]).clip(0) + 1e-9).all()
    assert (outputs >= np.minimum.accumulate(references[:, 0]).clip(max=0) - 1e-9).all()


def test_limits_on_states_inputs_and_rates_hold_between_samples():
    plant = SERVO.sampled("0.2")
    limits = {"input_limits": "-1:2", "limits": {"v": (-0.7, 0)}, "input_rate_limits": 3}
    made = mt.prefilter(plant, [[-3, -1]], reference=-2, **limits)
    states, inputs = assert_monotonic_step(SERVO, made, [-2], 0.2)
    assert -0.7 <= states[:, 1].min() < -0.69 and states[:, 1].max() < 1e-11
    assert inputs.min() >= -1 and inputs.max() <= 2 and np.abs(np.diff(inputs[:, 0], prepend=0)).max() <= 0.6
    assert made.settling_time <= 1.15 * made.least_settling_time + 0.2


@pytest.mark.parametrize(
    ("plant", "F", "reference"),
    [
        (mt.Plant([[0.5]], [[1]], [[1]], [[1]], dt=True), [[0.2]], [3]),
        (mt.Plant([[0.9]], [[1, 2]], [[1]], dt=True), [[-0.1], [0]], [1]),
        (mt.Plant([[0.8, 0.1], [0.2, 0.7]], np.eye(2), np.eye(2), dt=True), np.zeros((2, 2)), [1, 0]),
        (mt.Plant([[0.8, 0], [0, 0.7]], np.eye(2), np.eye(2), dt=True), np.zeros((2, 2)), [0, -1]),
        (mt.Plant([[1.2, 1], [0, 0.5]], [[0], [1]], [[1, 0]], dt=True), [[-0.9, -0.8]], [1]),
    ],
    ids=["feedthrough", "spare input", "coupled output at rest", "uncoupled output at rest", "unstable plant"],
)
def test_discrete_plants_of_every_kind(plant, F, reference):
    made = mt.prefilter(plant, F, reference=reference)
    assert_monotonic_step(plant, made, reference, 1)
    assert made.input_limits is None and made.least_settling_time <= made.settling_time


@pytest.mark.slow
def test_a_fast_mode_does_not_turn_an_output_back_within_a_period():
    stiff = mt.Plant([[-1, 0], [0, -500]], [[1, 0], [500, 500]], [[1, 0.1]])
    made = mt.prefilter(stiff.sampled("0.2"), [[0, 0], [0, 0]], input_limits="3,3")
    assert_monotonic_step(stiff, made, [1], 0.2)


def test_spare_inputs_are_driven_too(tmp_path):
    plant = mt.Plant([[1]], [[1, 1]], [[1]], dt=True)
    one_input = mt.controller(plant, [[-0.5], [0]], measure="y1")
    made = mt.prefilter(plant, one_input, input_limits="0.1,0.15")
    _, inputs = assert_monotonic_step(plant, made, [1], 1)
    assert made.settling_time == made.least_settling_time == 4 and (np.abs(inputs) <= [0.1, 0.15]).all()
    made.save(tmp_path / "spare.json")
    assert mt.load_controller(tmp_path / "spare.json") == made


def test_a_settling_time_is_met_with_the_least_input():
    made = mt.prefilter(SUM, [[-0.5]], settling_time=10)
    _, inputs = assert_monotonic_step(SUM, made, [1], 1)
    assert made.settling_time == 10 and inputs.max() == pytest.approx(0.098, rel=1e-2)


def test_an_observer_and_an_integrator_are_kept():
    plant = MOTOR.sampled("0.05")
    loop = mt.controller(plant, mt.tune(plant), measure="speed", input_limits="0:24")
    made = mt.prefilter(plant, loop)
    _, inputs = assert_monotonic_step(MOTOR, made, [1], 0.05)
    assert inputs.min() >= 0 and made.margins.to_dict() == loop.margins.to_dict()
    assert made.observer_poles == loop.observer_poles and made.settling_time <= made.least_settling_time + 0.1
    assert mt.prefilter(plant, made).states == made.states  # the filter is replaced, and not stacked


def test_a_continuous_loop_loses_its_overshoot():
    compensator = mt.Compensator(PI)
    assert mt.response(LAGS, compensator).to_dict()["outputs"][0]["overshoot"]
    made = mt.prefilter(LAGS, compensator, input_limits="0:3", input_rate_limits=4)
    _, inputs = assert_monotonic_step(LAGS, made, [1], 0.05)
    assert inputs.min() >= -1e-12 and inputs.max() <= 3 and np.abs(np.diff(inputs[:, 0], prepend=0)).max() <= 4 * 0.005
    assert made.least_settling_time is None and made.to_dict()["least_settling_time"] is None


def test_only_a_real_unstable_zero_forbids_a_monotonic_step():
    chain = [[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [[0], [0], [1]]
    complex_zeros, real_zero = mt.Plant(*chain, [[5, -4, 1]]), mt.Plant(*chain, [[1, -1, 0]])
    assert_monotonic_step(complex_zeros, mt.prefilter(complex_zeros, [[0, 0, 0]]), [1], 0.1)
    with pytest.raises(mt.Unsolvable, match=r'unstable zero.*\nshape="non-overshooting"'):
        mt.prefilter(real_zero, [[0, 0, 0]])
    outputs = simulated(real_zero, mt.prefilter(real_zero, [[0, 0, 0]], shape="non-overshooting"), [[1]] * 300, 0.1)[1]
    assert outputs.min() < 0 and 0.99 < outputs.max() <= 1 + 1e-9


@pytest.mark.parametrize(
    ("plant", "F", "arguments", "reason"),
    [
        (SUM, [[1]], {}, "unstable"),
        (LAGS, mt.Compensator({"num": [2], "den": [1]}), {}, "steady_error"),
        (LAGS, [[0, 0]], {"input_limits": 0.9}, "steady_input"),
        (
            mt.Plant([[-1]], [[1, 1]], [[1]]),
            [[0], [0]],
            {"input_limits": "0.7:1,0:1", "reference": 0.8},
            "steady_state",
        ),
        (SUM, [[-0.5]], {"input_limits": 0.1, "settling_time": 9}, "settling_time"),
        (MOTOR, [[0, 0]], {"vary": {"b": "20%"}}, "steady_error"),
    ],
)
def test_every_no_has_its_reason(plant, F, arguments, reason):
    with pytest.raises(mt.Unsolvable) as refusal:
        mt.prefilter(plant, F, **arguments)
    assert refusal.value.to_dict()["obstruction"]["reason"] == reason


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reference": 0}, "no step"),
        ({"overshoot": 1}, "vary"),
        ({"overshoot": 0, "vary": {"b": "5%"}}, "positive"),
        ({"input_rate_limits": "1:2"}, "0 must be inside"),
        ({"shape": "flat"}, "shape"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(mt.InputError, match=message):
        mt.prefilter(MOTOR, [[0, 0]], **arguments)


@pytest.mark.slow
def test_the_time_that_a_miss_advises_is_met(run, tmp_path):
    (tmp_path / "gain.json").write_text('{"F": [[0, 0]]}')
    asked = "prefilter", "motor", str(tmp_path / "gain.json"), "--input-limits", "24"
    missed = run(*asked, "--settling-time", "0.1")
    advice = re.search(r"--settling-time\s+[\d.]+\d", missed.err).group()
    assert missed.code == 3 and run(*asked, *shlex.split(advice)).code == 0


def test_it_is_saved_pickled_and_proved_again(fast_motor, tmp_path):
    path = tmp_path / "fast.json"
    fast_motor.save(path)
    assert (
        mt.load_controller(path).to_dict() == pickle.loads(pickle.dumps(fast_motor)).to_dict() == fast_motor.to_dict()
    )
    assert str(mt.load_controller(path)) == str(fast_motor)
    output = mt.response(fast_motor.plant, path, reference=[1]).to_dict()["outputs"][0]
    assert output["monotonic"] is True


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (["settling_time"], "0.36"),
        (["least_settling_time"], "0.4"),
        (["prefilter", "certificate", "samples"], 20),
        (["prefilter", "certificate", "weights"], []),
        (["prefilter", "certificate", "weights"], [[0, 1]]),
        (["prefilter", "requirements", "reference"], ["2"]),
        (["prefilter", "requirements", "settling_time"], "0.36"),
        (["prefilter", "requirements", "limits"], {"current": "1"}),
        (["prefilter", "requirements", "input_limits"], ["25"]),
        (["prefilter", "requirements", "shape"], None),
        (["prefilter", "inputs", 0, "greatest"], "20"),
    ],
)
def test_a_changed_claim_is_refused(fast_motor, tmp_path, place, value):
    data = part = fast_motor.to_dict()
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    (tmp_path / "fast.json").write_text(json.dumps(data))
    with pytest.raises(mt.InputError, match="has been changed"):
        mt.load_controller(tmp_path / "fast.json")


def unproved(plant, F, taps, tail=None, shape="monotonic", time=None, inputs=None, limits=None, rates=None):
    """Return the first requirement that a filter of one channel is not proved to meet. A tail is (pole, share)."""
    loop = read_loop(plant, F)
    required = read_requirements(loop.model, None, None, time, inputs, None, shape, limits, rates)

    def matrix(value):
        return QQ.from_rows([[fmpq(*value.as_integer_ratio())]])

    found = ReferenceFilter(tuple(map(matrix, taps)))
    if tail:
        pole, share = map(matrix, tail)
        dc = loop.model.system.dc
        found = replace(found, tail=System(pole, -pole.shifted(dc), share, matrix(0), bool(dc)))
    return FilterCheck(loop.model, loop.controller, found, required).unproved


def test_the_proof_refuses_each_fault_early_and_late():
    deadbeat = SUM, [[-1]]  # its output is the filtered reference, a sample later
    halves = [0.5, 0.25, 0.25]
    assert unproved(*deadbeat, halves, time=3, inputs="0:0.5", limits="x1=0:1", rates="-0.25:0.5") is None
    assert unproved(*deadbeat, [0.5, 0.25]) == "reference"
    assert unproved(*deadbeat, halves, time=2) == "settling_time"
    assert unproved(*deadbeat, halves, inputs="0:0.49") == "input_limits"
    assert (
        unproved(*deadbeat, halves, rates="-0.25:0.49")
        == unproved(*deadbeat, halves, rates="-0.24:1")
        == "input_rate_limits"
    )
    assert unproved(*deadbeat, halves, limits="x1=0:0.99") == "limits"
    assert unproved(*deadbeat, [0.75, -0.25, 0.5]) == "shape"
    assert unproved(*deadbeat, [0.75, -0.25, 0.5], shape="non-overshooting") is None
    assert unproved(*deadbeat, [1.25, -0.25], shape="non-overshooting") == "shape"
    slow, tiny = (SUM, [[-0.5]]), 2.0**-40
    assert unproved(*slow, [0.5, 0.5 - tiny], tail=(0.75, tiny)) is None
    assert unproved(*slow, [0.5, 0.5 + tiny], tail=(0.75, -tiny)) == "shape"  # it overshoots after 70 samples
    assert unproved(*deadbeat, [0.5], tail=(0.5, 0.5), time=6) is None
    assert unproved(*deadbeat, [0.5], tail=(0.5, 0.5), time=5) == "settling_time"


def test_the_proof_sees_jumps_and_the_time_between_samples():
    direct = mt.Plant([[-1]], [[1]], [[2]], [[-1]]), [[0]]  # it first jumps backwards
    assert unproved(*direct, [1]) == "shape" and unproved(*direct, [1], shape="non-overshooting") is None
    lag = mt.Plant([[-1]], [[1]], [[1]]), [[0]]
    assert unproved(*lag, [1], rates=9) == "input_rate_limits" and unproved(*lag, [0], (-2, 1), rates=2) is None
    plant = SERVO.sampled(1)
    ringing = plant, mt.design(plant, rates=[0])  # monotonic at the samples, whatever the taps
    assert unproved(*ringing, [0.5, 0, 0, 0, 0.5]) == "shape"
    calm = plant, mt.design(plant, rates=[0, 0], modes=2, hidden_decay=0.5)
    assert unproved(*calm, [0.5, 0, 0, 0, 0.5]) is None
    assert unproved(*calm, [0.75, 0, 0, 0, 0.25], limits="v=-1:0.7") == "limits"


@pytest.mark.parametrize("delays", [{"input_delay": "2.45"}, {"input_delay": "0.5", "output_delay": "1.25"}])
def test_a_long_dead_time_is_tuned_without_its_chain(delays):
    plant = mt.Plant(LAGS.A, LAGS.B, LAGS.C, **delays).sampled("0.2")
    design = mt.tune(plant, input_limits=3, shape="monotonic")
    prompt = mt.tune(LAGS.sampled("0.2"), input_limits=3, shape="monotonic")
    total = sum(map(float, delays.values()))
    assert total < float(design.tuned["settling_time"]) <= float(prompt.tuned["settling_time"]) + total + 0.4
    made = mt.prefilter(plant, design)
    assert total < made.least_settling_time <= made.settling_time <= 1.15 * made.least_settling_time + 0.2
    assert_monotonic_step(plant, made, [1], 0.2)


def other_motor(J, R):
    A, B, C = ([[-0.1 / J, 0.01 / J], [-0.02, -2 * R]], MOTOR.B, MOTOR.C)
    return mt.Plant(A, B, C, states=MOTOR.states, outputs=MOTOR.outputs)


@pytest.mark.slow
def test_the_overshoot_holds_over_a_box(tmp_path):
    plant = MOTOR.sampled("0.05")
    loop = mt.controller(plant, mt.tune(plant, input_limits=24))
    made = mt.prefilter(plant, loop, vary={"J": "20%", "R": "10%"}, overshoot=1)
    for J, R in ((0.008, 0.9), (0.012, 1.1), (0.012, 0.9), (0.009, 1.03)):
        _, outputs, inputs = simulated(other_motor(J, R), made, [[1]] * 300, 0.05)
        assert outputs.max() <= 1.01 and np.abs(inputs).max() <= 24
    made.save(tmp_path / "robust.json")
    assert "not proved again" in " ".join(str(mt.load_controller(tmp_path / "robust.json")).split())
