"""`tune` with ranges on inputs, states and outputs, and the limit of speed that it reports."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from flint import fmpq

import monotrack_exact as mt
from monotrack_exact._api.arguments.requirements import read_requirements
from monotrack_exact._api.results.sections import Tuned
from monotrack_exact._synthesis.prefilter.least_time import least_time
from monotrack_exact._verification.requirements.check import RequirementCheck
from monotrack_exact._verification.requirements.speed_limit import SpeedLimit, is_proved, witness_inequalities

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")

SERVO = mt.example("servo")
LAG = mt.Plant([[-1]], [[1]], [[1]])
SUM = mt.Plant([[1]], [[1]], [[1]], dt=True)


def held_motion(plant, design, period, samples=150, parts=20):
    """Return (x; u) of the continuous plant at many times within each period, after a unit step."""
    A, B, F, G = (np.array(matrix, dtype=float) for matrix in (plant.A, plant.B, design.F, design.G))
    n, m = B.shape
    flow = scipy.linalg.expm(np.block([[A, B], [np.zeros((m, n + m))]]) * period / parts)
    state, rows = np.zeros(n), []
    for _ in range(samples):
        held = np.concatenate([state, F @ state + G.sum(axis=1)])
        for _ in range(parts):
            rows.append(held)
            held = flow @ held
        state = held[:n]
    return np.array(rows)


def required(plant, **given):
    names = "x0", "reference", "settling_time", "input_limits", "disk_margin", "shape", "limits", "input_rate_limits"
    return read_requirements(plant._model, *map(given.get, names))


def test_ranges_hold_between_the_samples_and_are_reported():
    design = mt.tune(SERVO.sampled(0.25), input_limits="-0.1:2", limits={"v": (0, 0.4)})
    motion, tuned = held_motion(SERVO, design, 0.25), design.to_dict()["tuned"]
    assert motion[:, 1].min() >= -1e-12 and 0.35 < motion[:, 1].max() <= 0.4
    assert motion[:, 2].min() >= -0.1 and motion[:, 2].max() <= 2
    force = tuned["inputs"][0]
    assert [float(force["least"]), float(force["greatest"])] == pytest.approx(
        [motion[:, 2].min(), motion[:, 2].max()], abs=1e-5
    )
    assert tuned["requirements"]["limits"] == {"v": "0:0.4"} and tuned["limits"][0]["least"] == "0"


def test_a_limit_that_only_the_samples_keep_is_not_met():
    plant = SERVO.sampled(1)
    design = mt.design(plant, rates=[0.1])  # it hides the sampling zero, so the position swings between the samples
    motion = held_motion(SERVO, design, 1, samples=30)[:, 0]
    at_samples, between = motion[::20].max(), motion.max()
    assert between > at_samples + 1e-3

    def verdict(high):
        asked = required(plant, limits={"x": (-5, high)})
        return RequirementCheck(plant._model, design._proof, asked).verdicts["limits"]

    assert verdict((at_samples + between) / 2) is False and verdict(between + 1e-2) is True


@pytest.mark.parametrize("zeros", [[1, 3, 2], [1, 1, -1]], ids=["rational", "irrational"])
def test_the_range_of_a_state_is_that_of_the_response(zeros):
    plant = mt.Plant([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [[0], [0], [1]], [zeros[::-1]])
    design = mt.tune(plant, x0=[0.1, 0, 0], limits={"x1": 50, "x2": 50})
    A, B, F, G = (np.array(matrix, dtype=float) for matrix in (plant.A, plant.B, design.F, design.G))
    rest = np.linalg.solve(-(A + B @ F), B @ G)[:, 0]
    flow = scipy.linalg.expm((A + B @ F) * 0.01)
    motion = np.array([rest + np.linalg.matrix_power(flow, k) @ ([0.1, 0, 0] - rest) for k in range(3000)])
    for figures, values in zip(design.to_dict()["tuned"]["limits"], motion.T, strict=False):
        assert [float(figures["least"]), float(figures["greatest"])] == pytest.approx(
            [values.min(), values.max()], abs=1e-3
        )


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"input_limits": "1:2"}, "steady_input"),
        ({"limits": {"v": (1, 2)}}, "start_outside_limit"),
        ({"limits": "x=0:0.9"}, "steady_state"),
        ({"limits": "position=-1:0.9"}, "steady_state"),
    ],
)
def test_a_limit_that_excludes_the_start_or_the_rest_is_a_proved_no(arguments, reason):
    with pytest.raises(mt.Unsolvable) as refusal:
        mt.tune(SERVO, **arguments)
    assert refusal.value.to_dict()["obstruction"]["reason"] == reason


def test_spare_inputs_are_refused_only_if_no_steady_input_fits():
    plant = mt.Plant([[-1]], [[1, 1]], [[1]])
    assert mt.tune(plant, input_limits=[(0.7, 3), (-1, 0.2)])
    with pytest.raises(mt.Unsolvable, match=r"must settle at 1, and their ranges allow only 1.1 to 5"):
        mt.tune(plant, input_limits=[(0.7, 3), (0.4, 2)])


@pytest.mark.parametrize(
    ("limits", "message"),
    [("w=1", "not the name"), ("v=1:1", "v: 1 is not below 1"), ("v", "NAME=VALUE"), ("force=1", "input_limits")],
)
def test_a_bad_limit_is_named(limits, message):
    with pytest.raises(mt.InputError, match=message):
        mt.tune(SERVO, limits=limits)


@pytest.mark.slow
def test_the_advice_for_a_missed_limit_works(run):
    asked = ["tune", "servo", "--x0", "0,1", "--reference", "0.1", "--input-limits", "1"]
    failure = run(*asked, "--limit", "x=-1:0.1", "--limit", "v=5", "--json")
    advice = [word for part in re.findall(r"\((--.*?)\)", failure.json["undecided"]) for word in shlex.split(part)]
    assert failure.code == 3 and advice
    limits = [] if "--limit" in advice else ["--limit", "x=-1:0.1,v=5"]
    assert run(*asked, *limits, *advice, "--json").json["tuned"]["limits"]


def test_limits_and_the_least_time_are_saved_and_proved_again(tmp_path):
    design, path = mt.tune(SERVO.sampled(0.25), input_limits="-1:2", limits="v=0.5"), tmp_path / "design.json"
    design.save(path)
    data = json.loads(path.read_text())
    assert mt.load_design(path)._findings[Tuned].required == design._findings[Tuned].required
    assert mt.load_design(path).to_dict()["tuned"] == data["tuned"]
    later = str(float(data["tuned"]["least_settling_time"]) + 0.25)
    tighter = data["tuned"]["requirements"] | {"limits": {"v": "0.3"}}
    for change in ({"least_settling_time": later}, {"requirements": tighter}):
        path.write_text(json.dumps(data | {"tuned": data["tuned"] | change}))
        with pytest.raises(mt.InputError, match=r"least_settling_time|limits"):
            mt.load_design(path)


@pytest.mark.parametrize(
    ("plant", "given", "samples"),
    [
        (SUM, {"input_limits": "0.1"}, 10),
        (SUM, {"input_limits": "-0.05:1", "reference": [-1]}, 20),
        (SUM, {"input_limits": "0.1", "x0": [0.5]}, 5),
        (SUM, {"input_limits": "0.1", "x0": [1], "reference": [0]}, 10),
        (SUM, {"input_limits": "9", "input_rate_limits": "-9:0.1"}, 4),
        (mt.Plant([[1]], [[1]], [[1]], [[1]], dt=True), {"input_limits": "0.1"}, 9),
        (mt.Plant([[1]], [[1, 1]], [[1]], dt=True), {"input_limits": "0.1,0:0.15"}, 4),
        (mt.Plant([[1, 1], [0, 0]], [[0], [1]], [[1, 0]], dt=True), {"input_limits": "9", "limits": "x2=0.2"}, 6),
    ],
)
def test_the_limit_of_speed_is_the_one_found_by_hand(plant, given, samples):
    system, asked = plant._model.system, required(plant, shape="monotonic", **given)
    limit = least_time(system, asked)
    assert limit.samples == samples and is_proved(limit, system, asked)
    assert not is_proved(replace(limit, samples=samples + 1), system, asked)


def test_a_false_witness_proves_nothing():
    system, asked = SUM._model.system, required(SUM, input_limits="0.1", shape="monotonic")
    inequalities = witness_inequalities(system, asked)
    assert [(each.sign, each.of_slope) for each in inequalities] == [(-1, False), (1, False), (1, False), (-1, True)]
    one = fmpq(1)
    assert is_proved(SpeedLimit(10, ((0, 9, one),)), system, asked)
    for false in (
        SpeedLimit(11, ((0, 10, one),)),  # ten samples do reach the band
        SpeedLimit(11, ((0, 9, one),)),  # the band does not hold yet
        SpeedLimit(99, ((2, 0, -one),)),  # a negative weight
        SpeedLimit(99, ((-4, 9, one),)),
        SpeedLimit(99, ((4, 9, one),)),
        SpeedLimit(99, ((2, -1, one),)),
        SpeedLimit(99, ((3, 0, one),)),
        SpeedLimit(99, ((3, 5, one),)),
        SpeedLimit(99, ((0, 98, fmpq(0)),)),
        SpeedLimit(99),
        SpeedLimit(-1),
    ):
        assert not is_proved(false, system, asked)
    assert not is_proved(SpeedLimit(10, ((0, 9, one),)), system, required(SUM, input_limits="49/450"))  # just enough
    assert not is_proved(SpeedLimit(10, ((0, 9, one),)), system, required(SUM))
    assert not is_proved(SpeedLimit(10, ((0, 9, one),)), LAG._model.system, asked)


def test_a_time_below_the_limit_is_a_proved_no_and_the_limit_itself_is_not():
    with pytest.raises(mt.Unsolvable, match="settling_time must be at least 10") as refusal:
        mt.tune(SUM, input_limits=0.1, settling_time=9)
    assert refusal.value.to_dict()["obstruction"]["samples"] == 10
    with pytest.raises(mt.Unmet) as failure:
        mt.tune(SUM, input_limits=0.1, settling_time=10)
    assert "prefilter" in str(failure.value.closest)
