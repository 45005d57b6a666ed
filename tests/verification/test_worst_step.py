"""`response` with `vary`, against the answers at single points."""

import json
import pickle
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from flint import fmpq

import monotrack_exact as mt
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._geometry.system import System
from monotrack_exact._verification.analysis import LoopAnalysis, ReferenceStep
from monotrack_exact._verification.controller.reference_filter import ReferenceFilter, filtered
from monotrack_exact._verification.loop.controller import LinearController
from monotrack_exact._verification.margins.enclosed_hold import regimes
from monotrack_exact._verification.margins.tolerances import tolerance
from monotrack_exact._verification.margins.uncertain_loop import UncertainLoop
from monotrack_exact._verification.worst_case import worst_step
from monotrack_exact._verification.worst_case.enclosed_step import UncertainStep

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
SERVO = mt.example("servo")
PROPOFOL = Path(__file__).parents[1] / "claims" / "propofol.m"


def words(result):
    return " ".join(repr(result).split())


def simulated(plant, F, G, reference, x0=None, period=None, steps=3000):
    """Return y and u by time, under u = F x + G r. With a period, the plant is continuous and its input is held."""
    A, B, C, D = (np.array(matrix, dtype=float) for matrix in (plant.A, plant.B, plant.C, plant.D))
    (n, m), F, push = B.shape, np.array(F, dtype=float), np.array(G, dtype=float) @ reference
    x, parts = np.zeros(n) if x0 is None else np.array(x0, dtype=float), 1 if plant.dt else 50
    if plant.dt:
        move = np.hstack([A, B])
    elif period:
        move = scipy.linalg.expm(np.block([[A, B], [np.zeros((m, n + m))]]) * period / parts)[:n]
    else:
        move, parts = scipy.linalg.expm(np.block([[A + B @ F, B], [np.zeros((m, n + m))]]) / 100)[:n], 1
    rows, u = [], push
    for k in range(steps):
        if k % parts == 0:
            if k and period:  # just before the input changes
                rows.append([*(C @ x + D @ u), *u])
            u = F @ x + push
        rows.append([*(C @ x + D @ u), *u])
        x = move @ np.concatenate([x, u if plant.dt or period else push])
    return np.hsplit(np.array(rows), [len(C)])


CASES = {
    "two parameters": {"plant": SERVO, "F": [[-2, -1]], "G": [[2]], "vary": {"m": (0.7, 1.3), "c": (0.5, 1.5)}},
    "sampled": {"plant": SERVO, "F": [[-1, -1]], "G": [[1]], "vary": {"m": (0.7, 1.3)}, "period": 1},
    "feedthrough, and a start that is not rest": {
        "plant": mt.Plant([[0, 1], ["-k", -1]], [0, 1], [["k", 0]], [["k/5"]], parameters={"k": 2}),
        "F": [[0, -0.5]],
        "G": [[0.7]],
        "vary": {"k": (1.5, 2.5)},
        "x0": [1.5, -1],
    },
    "sampled, with feedthrough and a step down": {
        "plant": mt.Plant([["-a"]], [1], [1], [[1]], parameters={"a": 1}),
        "F": [[-1.5]],
        "G": [[1.25]],
        "vary": {"a": (0.8, 1.2)},
        "period": 0.5,
        "reference": [-2],
    },
    "discrete, slow and alternating": {
        "plant": mt.Plant([["a", 0], [0, "-a/2"]], [0.01, 0.75], [1, 1], dt=True, parameters={"a": 0.98}),
        "F": [[0, 0]],
        "G": [[1]],
        "vary": {"a": (0.975, 0.985)},
    },
    "a spare input, and an output that makes no step": {
        "plant": mt.Plant([[-1, "k"], ["-k", -1]], [[1, 0, 1], [0, 1, 1]], [[1, 0], [0, 1]], parameters={"k": 2}),
        "F": [[0, 0], [0, 0], [-0.5, 0]],
        "G": [[1.5, -2], [2.5, 1], [0, 0]],
        "vary": {"k": (1.6, 2.4)},
        "reference": [1, 0],
    },
    "worst inside the range": {
        "plant": mt.Plant([[0, 1], [-1, "-0.6 - (k - 1.3)^2"]], [0, 1], [1, 0], parameters={"k": 1}),
        "F": [[0, 0]],
        "G": [[1]],
        "vary": {"k": (1, 2)},
    },
    "stiff, with a root": {
        "plant": mt.Plant([[0, 1, 0], [0, "-sqrt(k)", 1], [0, 0, -1e4]], [0, 0, 1e4], [1, 0, 0], parameters={"k": 1}),
        "F": [[-1, 0, 0]],
        "G": [[1]],
        "vary": {"k": (0.6, 1.5)},
    },
}


@pytest.mark.parametrize("name", CASES)
def test_the_bounds_hold_at_every_point_and_are_attained(name):
    case = {"reference": [1], "x0": None, "period": None, **CASES[name]}
    plant, F, G, vary, reference, x0, period = map(case.get, ("plant", "F", "G", "vary", "reference", "x0", "period"))
    found = mt.response(plant.sampled(period) if period else plant, F, x0, reference, G=G, vary=vary).varied
    bounds = [a or b for a, b in zip(found.beyond_reference_percent, found.excursion_percent, strict=True)]

    def percents(point):
        moved = plant.with_parameters(**point)
        y, u = simulated(moved, F, G, reference, x0, period)
        for values, (low, high) in zip(u.T, found.input_ranges, strict=True):
            assert low <= values.min() and values.max() <= high
        steps = reference - np.array(moved.C, dtype=float) @ (x0 or np.zeros(len(plant.states)))
        pairs = zip((y - reference).T, steps, strict=True)
        return [100 * max(0, *(error / step if step else abs(error / max(abs(steps))))) for error, step in pairs]

    for parts in product([0, 0.02, 0.31, 0.77, 1], repeat=len(vary)):
        point = {key: low + (high - low) * t for (key, (low, high)), t in zip(vary.items(), parts, strict=True)}
        assert all(percent <= upper for percent, (_, upper) in zip(percents(point), bounds, strict=True))
    for j, (lower, upper) in enumerate(bounds):
        assert lower > 0 and upper - lower <= 0.2 and percents(found.worst_points[j])[j] >= lower - 0.01


def test_a_narrow_bump_that_no_search_would_meet():
    plant = mt.Plant([[-1]], [1], [["1 + 1/(10 + 10^7*(k - 1.2345)^2)"]], parameters={"k": 1})
    found = mt.response(plant, [[0]], reference=[1], G=[[0.99]], vary={"k": (1, 2)}).varied
    ((lower, upper),) = found.beyond_reference_percent
    assert lower <= 8.9 <= upper <= lower + 0.2


@pytest.mark.parametrize("numerator", [["kp", 3], ["kp/10", "kp", 3]], ids=["PI", "ideal PID"])
def test_the_parameters_of_a_compensator(numerator):
    plant = mt.Plant([[0, 1], [-3, "-c"]], [0, 2], [1, 0], parameters={"c": 4})

    def compensator(kp):
        return {"num": numerator, "den": [1, 0], "parameters": {"kp": kp}}

    found = mt.response(plant, compensator(3), vary={"kp": (2, 4), "c": "10%"}).varied
    ((lower, upper),), (point,) = found.beyond_reference_percent, found.worst_points
    there = mt.response(plant.with_parameters(c=point["c"]), compensator(point["kp"]))
    assert 0 < lower <= there.step_info()[0]["Overshoot"] <= upper <= lower + 0.2
    assert (found.input_ranges == (None,)) == (len(numerator) == 3)


def test_a_disturbance_and_a_wrong_estimate_are_part_of_the_step():
    controller = mt.controller(SERVO, mt.design(SERVO, rate=-2, modes="fewest"), measure=["position"])
    step = {"reference": [1], "disturbance": [6], "estimate": [-1, 0]}
    found = mt.response(SERVO, controller, vary={"m": (1, 1)}, **step)
    ((lower, upper),), ((least, greatest),) = found.varied.beyond_reference_percent, found.varied.input_ranges
    assert 0 < lower <= found.step_info()[0]["Overshoot"] <= upper
    assert found.peak_inputs[0] <= max(-least, greatest) <= 1.01 * found.peak_inputs[0]


@pytest.mark.parametrize(("limit", "verdict", "said"), [(9, True, "No clamp acts"), (1.2, False, "is proved to act")])
def test_whether_the_clamp_can_act(limit, verdict, said):
    plant = mt.Plant([[-1]], ["b"], [1], parameters={"b": 1})
    controller = mt.controller(plant, mt.design(plant, rate=-1), input_limits=[limit])
    found = mt.response(plant, controller, reference=[1], vary={"b": "20%"})
    assert found.within_limits == (True,) and found.varied.within_limits == (verdict,) and said in words(found)


def test_an_input_that_starts_on_its_limit_is_undecided():
    plant = mt.Plant([[-1]], ["b"], [1], parameters={"b": 1})
    controller = mt.controller(plant, mt.design(plant, rate=-4), input_limits=[4], integral=False)
    found = mt.response(plant, controller, reference=[1], vary={"b": "20%"})
    assert found.varied.within_limits == (None,) and "is undecided" in words(found)


def test_an_unstable_point_leaves_no_figures():
    found = mt.response(SERVO, [[-1, 0]], reference=[1], vary={"c": (-1, 1)}).varied
    assert found.stable is False and found.counterexample["c"] <= 0
    assert found.to_dict()["outputs"][0]["beyond_reference_percent"] is None and "unstable at c" in words(found)


def test_a_zero_reference_bounds_only_the_inputs():
    found = mt.response(SERVO, [[-1, -1]], x0=[0, 1], reference=[0], vary={"m": "10%"}).varied
    assert found.beyond_reference_percent == (None,) and -1.01 <= found.input_ranges[0][0] <= -1


def test_past_the_limit_of_work_the_bounds_still_hold(monkeypatch):
    def bounds(work):
        monkeypatch.setattr(worst_step, "MAX_WORK", work)
        found = mt.response(SERVO, [[-2, -1]], reference=[1], vary={"m": (0.2, 3)}).varied
        assert found.stable and found.to_dict()["complete"] == ("limit of work" not in words(found))
        return found.beyond_reference_percent[0]

    lower, upper = bounds(10**9)
    assert bounds(1) == (0, None)
    early, late = bounds(10**6)
    assert 0 < early <= upper and (late is None or late >= lower)


def test_the_command_prints_json_and_draws_the_envelope(run, tmp_path):
    (gain := tmp_path / "gain.json").write_text(json.dumps({"F": [[-2, -1]]}))
    arguments = "response", "servo", gain, "--reference", "1", "--vary", "m=30%"
    outcome = run(*arguments, "--json")
    result = mt.response(SERVO, gain, reference=[1], vary={"m": "30%"})
    assert outcome.json == result.to_dict() and pickle.loads(pickle.dumps(result)) == result
    lower, upper = map(Fraction, outcome.json["varied"]["outputs"][0]["beyond_reference_percent"])
    assert 0 < upper - lower <= Fraction(1, 5)
    assert run(*arguments[:-1], "q=1%").code == 2
    pytest.importorskip("matplotlib")
    (band,) = result.plot()[0].collections
    assert abs(band.get_paths()[0].vertices[:, 1].max() - 1 - float(upper) / 100) < 0.01


@pytest.mark.slow
def test_propofol_with_an_observer_and_an_integrator():
    names = "V1", "ke0", "k10"
    plant = mt.load(PROPOFOL).sampled("1/12")
    design = mt.tune(plant, reference=[4], input_limits=[200], shape="monotonic")
    controller = mt.controller(plant, design, measure=["Ceff"])
    found = mt.response(plant, controller, reference=[4], vary=dict.fromkeys(names, "30%")).varied
    ((lower, upper),) = found.beyond_reference_percent
    worst = mt.load(PROPOFOL).with_parameters(**found.worst_points[0]).sampled("1/12")
    (there,) = mt.response(worst, controller, reference=[4]).between_samples
    assert found.stable and lower <= there[1] and there[0] <= upper <= lower + 0.2


def heater(**delays):
    return mt.Plant([["-1/tau"]], ["K/tau"], [1], parameters={"K": 2, "tau": 20, "L": 5, "M": "1.5"}, **delays)


PI = mt.Compensator({"num": [0.8, -0.7], "den": [1, -1], "dt": 2})


@pytest.mark.parametrize(
    ("delays", "vary"),
    [
        pytest.param({"input_delay": 5}, {"K": (1.6, 2.4)}, id="it stays"),
        pytest.param({"input_delay": "L"}, {"L": (0, 8)}, id="from none to whole samples"),
        pytest.param({"output_delay": "L", "input_delay": "M"}, {"L": (3.3, 6.7)}, id="output", marks=pytest.mark.slow),
        pytest.param({"input_delay": "10/K"}, {"K": (1.6, 2.4)}, id="it follows the gain"),
        pytest.param(
            {"output_delay": "L", "input_delay": "M"}, {"L": (4, 5), "M": (1, 2.5)}, id="two", marks=pytest.mark.slow
        ),
    ],
)
def test_a_dead_time(delays, vary):
    plant = heater(**delays)
    found = mt.response(plant.sampled(2), PI, vary=vary).varied
    ((lower, upper),), ((least, greatest),) = found.beyond_reference_percent, found.input_ranges

    def overshoot(point):
        there = mt.response(plant.with_parameters(**point).sampled(2), PI)
        assert there.peak_inputs[0] <= max(-least, greatest)
        return there.between_samples[0]

    assert 0 < lower <= overshoot(found.worst_points[0])[1] and upper <= lower + 0.2
    for t in (0, 0.27, 0.5, 0.99):
        assert overshoot({name: low + t * (high - low) for name, (low, high) in vary.items()})[0] <= upper


@pytest.mark.slow
def test_stability_over_a_dead_time_ends_at_the_delay_margin():
    plant = heater(input_delay="L").sampled(2)
    limit = 5 + mt.margins(plant, PI).delay[0]
    assert mt.margins(plant, PI, vary={"L": (0.8 * limit, 0.95 * limit)}).varied.stable
    assert mt.margins(plant, PI, vary={"L": (0, 1.05 * limit)}).varied.counterexample["L"] > 0.95 * limit


@pytest.mark.slow
def test_a_controller_that_remembers_its_inputs_meets_a_longer_and_a_shorter_delay():
    plant = heater(input_delay="L")
    controller = mt.controller(plant.sampled(2), mt.design(plant.sampled(2), rate="0.8", modes="fewest"))
    found = mt.response(plant.sampled(2), controller, reference=[1], vary={"L": (3, 7)}).varied
    ((lower, upper),) = found.beyond_reference_percent
    assert found.stable and 0 < lower <= upper <= lower + 0.2 and pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (heater(input_delay="L - 4").sampled(2), "cannot be negative"),
        (mt.Plant([[-1]], [1], [1], [[0.1]], parameters={"L": 5}, input_delay="L").sampled(2), "feedthrough"),
        (mt.Plant([[0.5]], [0.1], [1], dt=2, parameters={"L": 5}, input_delay="L"), "discrete plant's delay"),
    ],
)
def test_dead_times_that_cannot_be_varied(plant, message):
    with pytest.raises(mt.InputError, match=message):
        mt.response(plant, PI, vary={"L": (3, 6)})


def test_the_regimes_cover_every_order_of_the_delays():
    written = heater(input_delay="L", output_delay="M")._model.dead_time
    found = regimes(written, [(fmpq(1, 2), fmpq(3, 2)), (fmpq(1, 4), fmpq(3, 4))], fmpq(1))
    assert sorted((int(tap.floor()), int((tap + output).floor())) for tap, output in (x.delays for x in found)) == [
        (0, 0),
        (0, 1),
        (1, 1),
        (1, 2),
    ]
    assert regimes(written, [(fmpq(0), fmpq(2)), (fmpq(1), fmpq(1))], fmpq(1)) is None


def test_a_range_of_operating_points():
    def tank(level):
        point = {"h": "h0", "q": "sqrt(h0)/2"}
        return mt.linearize(
            ["(q - sqrt(h)/2)/2"], ["h"], states=["h"], inputs=["q"], operating_point=point, parameters={"h0": level}
        )

    pi = {"num": [1, 0.5], "den": [1, 0]}
    found = mt.response(tank(4), pi, vary={"h0": (1, 9)}).varied
    ((lower, upper),) = found.beyond_reference_percent
    assert found.worst_points == ({"h0": 9},) and lower <= mt.response(tank(9), pi).step_info()[0]["Overshoot"] <= upper


@pytest.mark.slow
def test_a_finite_filter_on_the_reference_is_taken_out_of_the_loop():
    plant = SERVO.sampled("1/2")
    model, taps = plant._model, [QQ.from_rows([[fmpq(tap, 4)]]) for tap in (20, -17, *[0] * 8, 3, -3)]
    tail = System(*(QQ.from_rows([[x]]) for x in (fmpq(1, 2), fmpq(1, 8), 1, 0)), discrete=True)
    gain = LinearController.gain(QQ.from_rows([[-1, -1]]), QQ.identity(1))
    controller = filtered(gain, ReferenceFilter(tuple(taps), tail), model.system)
    step = ReferenceStep(QQ.from_rows([[fmpq(1, 5)], [0]]), QQ.identity(1))
    uncertain = UncertainLoop(model, ("m",), controller, step.reference)
    assert UncertainStep(uncertain, step)._fixed_feedback.controller.order == 1
    found = worst_step.worst_step(uncertain, ((fmpq(1), fmpq(11, 10)),), step)
    ((lower, upper, (mass,)),), ((_, greatest),) = found.overshoots, found.inputs
    there = LoopAnalysis(SERVO.with_parameters(m=str(mass)).sampled("1/2")._model, controller, step)
    ((least, most),) = tolerance(uncertain, ((fmpq(1), fmpq(11, 10)),)).errors
    assert -fmpq(1, 1000) < least <= 0 <= most < fmpq(1, 1000)
    enclosure = there.held.overshoot(0)
    assert 0 < lower <= enclosure.upper and enclosure.lower <= upper
    assert greatest.lower - fmpq(1, 50) < there.peak_inputs[0] < greatest.upper
