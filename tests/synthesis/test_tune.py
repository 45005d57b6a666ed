"""`tune`, judged by `response` and `margins`."""

import json
import pickle
import re
from dataclasses import replace
from itertools import islice
from random import Random

import pytest
import sympy as sp
from flint import fmpq

import monotrack_exact as mt
from monotrack_exact._api.arguments.requirements import read_requirements
from monotrack_exact._progress import listening
from monotrack_exact._synthesis.tuning import tuner
from monotrack_exact._verification.analysis import VISIBLE_REVERSAL
from monotrack_exact._verification.requirements.check import RequirementCheck
from support import EXPECTED, needs_shared, published
from tuning_support import PUBLISHED_REQUIREMENTS, is_met, measured, planted_cases

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")

MOTOR = mt.Plant([[-10, 1], ["-0.02", -2]], [0, 2], [[1, 0]])
TANK = mt.example("quadtank_nonmin_phase")
CHAIN = [[0, 1], [0, 0]], [0, 1]
TRACKING = [
    name for name, plant in EXPECTED.items() if plant.get("modes_largest") is not None and plant["states"] <= 30
]


def test_the_tank_gets_a_design_that_can_be_used():
    with pytest.warns(mt.Notice, match="own reference alone.*unstable zero"):
        design = mt.tune(TANK)
    time, peaks, disk, monotonic = measured(TANK, design)
    assert monotonic and disk >= 0.5 and max(peaks) < 1.2 and 100 < time < 1000


@pytest.mark.filterwarnings("error::monotrack_exact.Notice")
def test_a_healthy_plant_keeps_its_own_poles_and_gets_no_warning():
    design = mt.tune(MOTOR)
    assert design.modes == ((-2, -10),) and "Disk margin" in repr(design)


@needs_shared
@pytest.mark.slow
def test_published_plants_get_a_margin_and_short_rates():
    """The benchmark has the larger ones too."""
    fragile = []
    for name in (name for name in TRACKING if EXPECTED[name]["states"] <= 4):
        design = mt.tune(mt.load(published(name)))
        fragile += [name] * (float(design.to_dict()["tuned"]["disk_margin"]) < 0.5)
        assert all(len(str(rate.p).strip("-0")) <= 4 for own in design.modes for rate in own)
    assert fragile == ["dssynth_acrobot"]


@pytest.mark.parametrize(("name", "time", "limits"), PUBLISHED_REQUIREMENTS)
def test_published_requirements(name, time, limits):
    assert is_met(mt.load(published(name)), time, limits)


def test_planted_requirements_are_met():
    """The benchmark has ten times as many, and the published plants."""
    assert sum(is_met(*case) for case in islice(planted_cases(Random(0)), 20)) >= 19


@pytest.mark.parametrize("plant", [MOTOR, TANK, mt.example("running")])
@pytest.mark.slow
def test_units_do_not_matter(plant):
    (n, m), speed = plant.B.shape, 1000
    S, U = (
        sp.diag(*(sp.Rational(7, 300) ** i for i in range(n))),
        sp.diag(*(sp.Integer(60) ** (i + 1) for i in range(m))),
    )
    other = mt.Plant(speed * S.inv() * plant.A * S, speed * S.inv() * plant.B * U, plant.C * S, plant.D * U)
    assert mt.tune(other).modes == tuple(tuple(speed * rate for rate in own) for own in mt.tune(plant).modes)


def test_the_input_unit_does_not_matter_to_discrete_integrators():
    weak, strong = (mt.Plant([[1, 1], [0, 1]], [0, gain], [[1, 0]], dt=1) for gain in ("1e-4", 50))
    assert mt.tune(weak).modes == mt.tune(strong).modes


def test_the_search_announces_its_progress():
    with listening((stages := []).append):
        mt.tune(MOTOR)
    assert any(stage.startswith("Searching for a design (") for stage in stages)


def test_the_same_input_gives_the_same_design():
    first, second = (mt.tune(mt.example("running"), settling_time=2) for _ in range(2))
    assert first.to_dict() == second.to_dict() == pickle.loads(pickle.dumps(first)).to_dict()


def test_limits_alone_give_the_fastest_design_and_a_time_the_least_input():
    # For two lags the input starts at λ1 λ2 / 2, and at a given product they settle soonest when equal, in 5.83 / |λ|.
    assert measured(MOTOR, mt.tune(MOTOR, input_limits=[200]))[0] < 1.05 * 5.83 / 20
    assert measured(MOTOR, mt.tune(MOTOR, settling_time=0.1))[1][0] < 1.05 * 58.3**2 / 2


def test_a_loose_settling_time_does_not_slow_the_plant_for_nothing():
    time, (peak,), disk, _ = measured(MOTOR, mt.tune(MOTOR, settling_time=1000))
    assert time < 3 and peak < 10.1 and disk > 1


def test_a_limit_may_equal_the_steady_input():
    lag = mt.Plant([[-3]], [[1]], [[1]])
    assert mt.tune(lag, input_limits=[3]).modes == ((-3,),)


def test_spare_inputs_share_the_load():
    plant = mt.Plant([[-1]], [[1, 1]], [[1]])
    assert all(peak <= 0.6 for peak in measured(plant, mt.tune(plant, input_limits=[0.6, 0.6]))[1])


def test_a_start_is_taken_into_account():
    design = mt.tune(MOTOR, x0=[0, 60], reference=[2], shape="monotonic", settling_time=1)
    time, _, _, monotonic = measured(MOTOR, design, [0, 60], [2])
    assert monotonic and time <= 1


def test_a_zero_gets_a_mode_where_that_helps():
    """If the fast zero were hidden, the input would start at the rate, which is over 6."""
    plant = mt.Plant([[0, 1], [-100, -20]], [0, 1], [[1000, 1]])
    assert len(mt.tune(plant, settling_time=0.6, input_limits=[0.11]).modes[0]) == 2


@pytest.mark.parametrize(("A", "period"), [([[0, 1], [0, -1]], "0.1"), ([[-10, 1], ["-0.02", -2]], "0.05")])
def test_a_sampled_plant_does_not_ring(A, period):
    plant = mt.Plant(A, [0, 1], [[1, 0]]).sampled(period)
    design = mt.tune(plant, settling_time="0.4")
    (output,) = mt.response(plant, design, reference=[1]).to_dict()["outputs"]
    assert all(pole >= 0 for pole in design.poles) and float(output["between_samples"]["overshoot_percent"][1]) <= 0.1


@pytest.mark.parametrize(
    ("plant", "options", "reason", "words"),
    [
        (MOTOR, {"input_limits": [10]}, "steady_input", "at least 10.01"),
        (mt.Plant([[-1]], [[1, 2]], [[1]]), {"input_limits": [0.3, 0.3]}, "steady_input", "u1 and u2"),
        (mt.Plant(*CHAIN, [[-1, 1]]), {"shape": "monotonic"}, "undershoot", "must undershoot"),
        (mt.Plant(*CHAIN, [[1, 0]]), {"shape": "monotonic", "x0": [0, -1]}, "start", "moves away"),
        (mt.Plant(*CHAIN, [[1, 0]], dt=0.5), {"settling_time": 0.9}, "delay", "at least 1"),
        (mt.Plant([[5]], [[1]], [[1]], dt=1), {"disk_margin": 0.21}, "disk_margin", "above 0.203"),
        (mt.Plant(*CHAIN, [[0, 1]]), {}, "zero_at_dc", "zero at DC"),
    ],
)
def test_what_is_impossible_is_proved_so(plant, options, reason, words):
    with pytest.raises(mt.Unsolvable, match=words) as refusal:
        mt.tune(plant, **options)
    assert refusal.value.to_dict()["obstruction"]["reason"] == reason


def test_what_is_just_possible_is_not_refused():
    assert mt.tune(mt.Plant(*CHAIN, [[1, 0]], dt=0.5), settling_time=1).modes
    assert mt.tune(mt.Plant([[-1]], [[1, 2]], [[1]]), input_limits=[0.35, 0.35]).modes
    with pytest.warns(mt.Notice, match="What limits it: no state feedback has a disk margin above 0.203"):
        assert mt.tune(mt.Plant([[5]], [[1]], [[1]], dt=1), disk_margin=0.19).modes


def test_a_miss_shows_the_closest_design_and_what_to_relax(run, tmp_path):
    with pytest.raises(mt.Undecided, match="no proof of impossibility") as miss:
        mt.tune(MOTOR, settling_time=0.2, input_limits=[100])
    assert list(miss.value.relax) == ["settling_time"] and measured(MOTOR, miss.value.closest)[1][0] <= 100
    assert is_met(MOTOR, float(miss.value.relax["settling_time"]), [100])
    (plant := tmp_path / "motor.json").write_text(json.dumps(MOTOR.to_dict()))
    flags = "--settling-time", "0.2", "--input-limits", "100"
    result = run("tune", plant, *flags, "-o", tmp_path / "design.json")
    assert result.code == 3 and "closest" in result.out and "--settling-time 0.4" in result.err
    assert not (tmp_path / "design.json").exists()
    assert {"undecided", "relax", "closest"} == run("tune", plant, *flags, "--json").json.keys()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--input-limits", "1,-1"], "u2: a single limit must be positive"),
        (["--input-limits", "0,1"], "u1: a single limit must be positive"),
        (["--input-limits", "1"], "expected 2 limits"),
        (["--input-limits", "1,big"], "--input-limits"),
        (["--settling-time", "-2"], "must be positive"),
        (["--disk-margin", "3"], "at most 2"),
        (["--shape", "smooth"], "non-overshooting"),
        (["--reference", "0,0"], "no step"),
        (["--hidden-damping", "70"], "from 0 to 1"),
        (["-o", "design.txt"], "ends in"),
    ],
)
def test_bad_flags_are_named(run, flags, words):
    result = run("tune", "quadtank_min_phase", *flags)
    assert result.code == 2 and words in result.err


def test_no_rate_lands_on_a_zero_that_is_given_a_mode():
    plant = mt.Plant([["-0.4", 0, "0.6"], [0, "-0.8", 0], [0, 0, "0.6"]], [2, 0, -2], [[1, 3, -3]], dt=True)
    assert mt.tune(plant, x0=[0, 0, 2], input_limits=[1], disk_margin="1.3").modes


def test_every_limit_that_is_too_low_is_named_at_once():
    lags = mt.Plant([[-2, 0], [0, -3]], [[1, 0], [0, 1]], [[1, 0], [0, 1]])
    with pytest.raises(mt.Unsolvable, match=r"(?s)u2 must settle at 3.*at least 3.*u1 \(2\)"):
        mt.tune(lags, input_limits=[1, 1])
    assert mt.tune(lags, input_limits=[2, 3]).modes == ((-2,), (-3,))


def test_a_jump_away_from_the_reference_is_shown():
    """y = (s − 1)/(s + 1) u under the rate λ starts at λ."""
    with pytest.warns(mt.Notice, match="y1 jumps from 0 to -") as notices:
        design = mt.tune(mt.Plant([[-1]], [[1]], [[-2]], [[1]]), settling_time=1, shape="non-overshooting")
    jump = f"{float(design.modes[0][0]):g}"
    assert f"to {jump} at" in str(notices[0].message) and re.search(f"just after the step +{jump}", repr(design))


def test_an_output_that_leaves_its_target_settles_against_the_largest_step():
    with pytest.raises(mt.InputError, match="needs an output that starts away from its reference"):
        mt.tune(MOTOR, x0=[1, 0], settling_time="0.1")
    both = mt.Plant(sp.diag(MOTOR.A, -1), sp.diag(MOTOR.B, 1), sp.diag(MOTOR.C, 1))
    design = mt.tune(both, x0=[1, 0, 0], settling_time="0.1")
    error = mt.response(both, design, [1, 0, 0], [1, 1]).at
    assert all(abs(error(time).error[0]) < 0.02 for time in ("0.1", "0.15", "0.2"))
    assert 0 < float(design.to_dict()["tuned"]["outputs"][0]["settling_time"]) <= 0.1
    assert "Largest error of y1" in repr(design)


@pytest.mark.parametrize(("resonance", "holds"), [("0.1", True), (3, False)])
def test_monotonic_samples_do_not_make_a_monotonic_shape(resonance, holds):
    """A lag with a resonance on it, which turns back between the samples while far below the reference."""
    plant = mt.Plant([[-1, 0, 0], [0, -6, 25], [0, -25, -6]], [1, 0, resonance], [[1, 1, 0]]).sampled("0.25")
    design = mt.design(plant, rates=["0.8"])
    required = read_requirements(design._model, None, None, None, None, None, "monotonic")
    reached = RequirementCheck(design._model, design._proof, required)
    assert reached.analysis.shapes[0].monotonic
    assert reached.analysis.best_shape == ("monotonic" if holds else "non-overshooting")
    assert (reached.analysis.held.reversal(0, VISIBLE_REVERSAL).lower > VISIBLE_REVERSAL) != holds


def test_an_output_with_the_reference_0_is_brought_back_in_time():
    A, B = [[0, 0, 4, 1], [4, 3, 0, 0], [-2, -3, 2, 2], [4, 0, -1, 0]], [[0, -1], [4, 1], [3, -1], [0, 0]]
    plant = mt.Plant(A, B, [[-1, -3, -3, 0], [0, 1, 0, 0]])
    design = mt.tune(plant, reference=[-2, 0], settling_time=1, disk_margin="1.4", hidden_decay="0.5")
    error = sp.lambdify("t", sp.sympify(mt.response(plant, design, reference=[-2, 0]).to_dict()["outputs"][1]["error"]))
    errors = [abs(error(k / 100)) for k in range(500)]
    assert max(errors[100:]) <= 0.021 * max(errors)


def test_advice_that_the_search_would_miss_is_eased_further(monkeypatch):
    search, asked = tuner.best_design, []

    def unlucky(model, region, required):
        """Its first two searches end on slower designs than were asked for."""
        asked.append(required.settling_time)
        found = search(model, region, replace(required, settling_time=fmpq(len(asked), 2)))
        return replace(found, required=required) if len(asked) < 3 else search(model, region, required)

    monkeypatch.setattr(tuner, "best_design", unlucky)
    with pytest.raises(mt.Undecided) as miss:
        mt.tune(MOTOR, settling_time="0.1")
    assert (
        asked[0] < asked[1] < asked[2] == fmpq(*map(int, sp.fraction(sp.Rational(miss.value.relax["settling_time"]))))
    )
