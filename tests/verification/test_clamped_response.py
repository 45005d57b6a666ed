"""`response` follows the clamp of a discrete controller, and says so."""

import json
from pathlib import Path

import pytest

import monotrack_exact as mt
from monotrack_exact._verification.controller import clamp

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
LAG = mt.Plant([["0.9"]], [["0.1"]], [[1]], dt=1)


def words(result):
    return " ".join(str(result).split())


@pytest.fixture(scope="module")
def made():
    return mt.controller(LAG, [[-9]], input_limits=[(0, 3)])


def test_a_clamp_that_lets_go(made):
    found = mt.response(LAG, made, reference=2)
    assert (found.follows_clamp, found.within_limits, found.has_shape(), found.peak_inputs) == (
        True,
        (False,),
        True,
        (3,),
    )
    assert float(found.at(5).output[0]) == pytest.approx(3 * (1 - 0.9**5))
    assert "u1 is clamped for 10 samples from 0 to 9" in words(found)
    data = json.loads(json.dumps(found.to_dict()))
    assert (data["follows_clamp"], data["inputs"][0]["clamped"]) == (True, {"first": 0, "last": 9, "stays_on": None})
    assert not mt.response(LAG, made, reference="0.1").follows_clamp


def test_a_loop_that_stays_on_its_limit_is_not_called_stable_or_monotonic(made):
    found = mt.response(LAG, made, reference=5)
    assert (found.tracks, found.has_shape(), found.inputs[0]["clamped"]["stays_on"]) == (False, False, "upper")
    assert words(found).startswith("The loop does not come off its limits.")
    assert "y1 tends to 3 with an offset of -2" in words(found)


def test_past_the_limit_of_work_the_report_is_of_the_loop_without_limits(made, monkeypatch):
    monkeypatch.setattr(clamp, "MOST_WORK", 50)
    found = mt.response(LAG, made, reference=2)
    assert (found.follows_clamp, found.has_shape()) == (False, False)
    assert "could not be followed through that clamp" in words(found)


def test_a_pump_that_cannot_take_back_a_dose_overshoots():
    plant = mt.load(Path(__file__).parents[1] / "claims" / "propofol.m").sampled("1/12")
    design = mt.tune(plant, reference=4, settling_time=3, shape="monotonic")
    found = mt.response(plant, mt.controller(plant, design, input_limits="0:2000"), reference=4)
    at_samples, (lower, upper) = found.step_info()[0]["Overshoot"], found.between_samples[0]
    assert 10 < at_samples <= upper < lower + 0.1 < at_samples + 0.5
    outputs, inputs = found.plot()
    assert max(outputs.lines[0].get_ydata()) == pytest.approx(4 + 0.04 * lower, rel=1e-3)
    assert min(inputs.lines[0].get_ydata()) == 0
    assert 0 in [line.get_ydata()[0] for line in inputs.lines if line.get_label() == "limit of infusion"]


def test_the_plot_waits_for_the_input():
    """The output settles in about 1, and the hidden mode in the input in about 8."""
    plant = mt.Plant([[0, 1], [-2, -3]], [0, 1], [["0.5", 1]])
    assert mt.response(plant, mt.design(plant, rate=-4), reference=1).plot()[-1].get_xlim()[1] > 7
