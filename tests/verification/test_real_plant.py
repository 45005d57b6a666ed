"""Peak inputs, the overshoot between samples, and what a design says and warns of."""

import json
import warnings
from math import exp, inf

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact._verification.requirements import design_figures
from monotrack_exact._verification.response import between_samples

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
SERVO = mt.Plant([[0, 1], [0, "-a"]], [0, 1], [[1, 0]], parameters={"a": 1})
MOTOR = mt.Plant([[-10, 1], ["-0.02", -2]], [0, 2], [[1, 0]])


def notices(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("A", "F", "x0", "dt", "peak"),
    [
        ([[0, 1], [0, 0]], [-1, -2], [2, -1], 0, exp(-1)),  # u = t exp(−t)
        ([[0, 1], [0, 0]], [-2, -3], [1, 0], 0, 2),
        ([[0, 1], [0, 0]], [-1, 0], [3, 4], 0, 5),
        ([[0, 1], [0, 0]], [1, 0], [1, 0], 0, inf),
        ([[0, 1], [0, 0]], [-1, -2], [0, 0], 0, 0),
        ([[0, 1], [-3, 0]], [3, 0], [0, 1], True, 3),
        ([[0, 1], [0, 0]], [-1, -2], [0, 1], True, inf),
    ],
)
def test_peak_inputs(A, F, x0, dt, peak):
    response = mt.response(mt.Plant(A, [0, 1], [[1, 0]], dt=dt), F, x0, [0])
    assert response.peak_inputs[0] == pytest.approx(peak, rel=1e-14)
    assert float(response.to_dict()["inputs"][0]["peak"]) == pytest.approx(peak, rel=1e-14)


def test_a_peak_that_is_only_approached():
    assert mt.response(MOTOR, mt.design(MOTOR, modes="fewest"), None, [-1]).peak_inputs[0] == pytest.approx(10.01)


def simulated_overshoot(plant, period, F, G, x0, samples=400, pieces=400):
    A, B, C, D = (np.array(x, float) for x in (plant.A, plant.B, plant.C, plant.D))
    generator = np.block([[A, B], [np.zeros((1, len(A) + 1))]]) * period
    step, x, held = scipy.linalg.expm(generator)[:-1], np.array(x0, float), []
    for _ in range(samples):
        held.append(np.append(x, F @ x + G[0]))
        x = step @ held[-1]
    piece, rows = scipy.linalg.expm(generator / pieces), [np.hstack([C, D])[0]]
    for _ in range(pieces):
        rows.append(rows[-1] @ piece)
    y = np.array(rows) @ np.array(held).T
    return max(0, (100 * (y - 1) / (1 - y[0, 0])).max())


@settings(max_examples=15)
@given(
    st.integers(1, 40),
    st.integers(2, 60),
    st.sampled_from([0.1, 0.5]),
    st.sampled_from([0, 0.3, 0.8]),
    st.integers(-3, 0),
)
def test_the_enclosure_holds_the_simulated_overshoot(spring, damping, period, rate, start):
    plant = mt.Plant([[0, 1], [-spring, -damping]], [0, 1], [[1, 0]])
    sampled = plant.sampled(period)
    design = mt.design(sampled, rate=rate, modes="fewest")
    ((lower, upper),) = mt.response(sampled, design, [start, 1], [1]).between_samples
    assert lower - 0.002 <= simulated_overshoot(plant, period, *design.to_numpy(), [start, 1]) <= upper + 1e-6
    assert upper - lower <= 0.0101


@pytest.mark.parametrize(("period", "percent"), [("0.1", 12.5), ("0.00001", 16.667)])
def test_a_hidden_sampling_zero_rings(period, percent):
    plant = SERVO.sampled(period)
    (output,) = mt.response(plant, mt.design(plant), None, [-2]).to_dict()["outputs"]
    assert output["monotonic"] is True
    assert list(map(float, output["between_samples"]["overshoot_percent"])) == pytest.approx([percent] * 2, abs=0.01)


def test_the_enclosure_is_about_the_continuous_plant_and_not_its_rounding():
    plant = SERVO.sampled("0.1", digits=2)
    design = mt.design(plant, rate="0.5", modes=2)
    ((lower, upper),) = mt.response(plant, design, None, [1]).between_samples
    assert lower - 0.002 <= simulated_overshoot(SERVO, 0.1, *design.to_numpy(), [0, 0]) <= upper


def test_with_little_work_the_enclosure_is_wider_and_still_true(monkeypatch):
    plant = SERVO.sampled("0.1")
    design = mt.design(plant)
    for boxes in (1, 5, 20, 40):
        monkeypatch.setattr(between_samples, "MAX_BOXES", boxes)
        ((lower, upper),) = mt.response(plant, design, None, [1]).between_samples
        assert lower <= 12.4995 <= upper


def test_no_enclosure_without_a_step_or_a_stable_loop():
    plant = SERVO.sampled("0.1")
    assert mt.response(plant, mt.design(plant), [1, 1], [1]).between_samples == (None,)
    assert mt.response(plant, [[1, 0]], None, [1]).between_samples == (None,)
    assert mt.response(SERVO, [[-1, -1]], None, [1]).between_samples is None


def test_the_plot_has_the_continuous_output_through_the_samples():
    from matplotlib.figure import Figure

    plant = SERVO.sampled("0.1")
    curve, samples, _ = mt.response(plant, mt.design(plant), None, [1]).plot(Figure().subplots()).lines
    assert curve.get_ydata().max() == pytest.approx(1.125, abs=1e-3)
    assert np.interp(samples.get_xdata(), *curve.get_data()) == pytest.approx(samples.get_ydata())


def test_a_fragile_design_warns_when_shown_or_saved(tmp_path):
    assert notices(lambda: mt.design(MOTOR, modes="fewest").to_dict()) == []
    design = mt.design(MOTOR, modes="fewest")
    for action in (design.__repr__, design._repr_markdown_, lambda: design.save(tmp_path / "design.json")):
        (warning,) = notices(action)
        assert "unstable if the input is about 8% stronger" in warning
        assert "monotrack tune" in warning
    assert "Peak input 10.01 Least disk margin 0.0778" in " ".join(repr(design).split())


def test_a_margin_of_exactly_one_half_is_healthy():
    plant = mt.Plant([[3]], [1], [[1]])
    assert notices(mt.design(plant, [-2]).__repr__) == []
    assert "weaker" in notices(mt.design(plant, ["-1.999999"]).__repr__)[0]


def test_estimates_for_large_plants_are_marked_and_near(monkeypatch):
    monkeypatch.setattr(design_figures, "MOST_STATES_PROVED", 1)
    monkeypatch.setattr(design_figures, "MOST_STATES_FOR_PEAKS", 1)
    text = " ".join(repr(mt.design(MOTOR, modes="fewest")).split())
    assert "≈ 0.078 (a floating-point estimate)" in text
    assert "≈ 10 (a floating-point estimate)" in text


def test_a_sampled_design_says_the_same_after_saving(tmp_path):
    design = mt.design(SERVO.sampled("0.1"))
    design.save(path := tmp_path / "design.json")
    opened = mt.load_design(path)
    assert notices(opened.__repr__) == notices(design.__repr__)
    assert "overshoots by 12.5%" in notices(opened.__repr__)[-1]
    assert "hidden zero at -0.967" in notices(opened.__repr__)[-1]
    assert "The proof is about the samples" in repr(opened)
    assert opened.to_dict() == design.to_dict()
    assert mt.margins(opened.plant, opened, vary={"a": "1%"}).varied.stable is True
    assert mt.response(mt.load(path), path, None, [1]).between_samples[0][0] > 12
    data = json.loads(path.read_text())
    data["sampled_from"]["plant"]["parameters"]["a"] = "1.001"
    path.write_text(json.dumps(data))
    with pytest.raises(mt.InputError, match="sampled_from"):
        mt.load_design(path)


def test_the_command_warns_on_standard_error_with_json_too(run, tmp_path):
    (path := tmp_path / "motor.json").write_text(json.dumps(MOTOR.to_dict()))
    for flags in ([], ["--json"], ["-o", tmp_path / "design.json"]):
        outcome = run("design", path, "--modes", "fewest", *flags)
        assert (outcome.code, outcome.err.count("fragile"), "fragile" in outcome.out) == (0, 1, False)
    assert run("design", path, "--modes", "fewest", "--rate", "-10").err == ""


@pytest.mark.parametrize("suffix", [".json", ".npz", ".m"])
def test_a_gain_for_another_time_base_is_noticed(tmp_path, suffix):
    plant = SERVO.sampled("1/3")
    mt.design(plant).save(path := tmp_path / f"design{suffix}")
    for other, expected in ((SERVO, True), (SERVO.sampled("0.2"), True), (plant, False)):
        found = notices(lambda other=other: mt.response(other, path, None, [1]))
        assert any("was designed at the period" in text for text in found) == expected


def test_the_offset_of_a_rounded_G_is_shown(tmp_path):
    plant = mt.Plant([[-1]], [3], [[1]])
    (path := tmp_path / "gain.json").write_text(json.dumps({"F": [[0]], "G": [[1 / 3]]}))
    response = mt.response(plant, path, None, [1])
    assert "offset of -1e-16" in " ".join(repr(response).split())
    assert response.to_dict()["outputs"][0]["offset"] == "-1e-16"


def test_response_takes_K():
    assert mt.response(SERVO, K=[[2, 2]], reference=[1]) == mt.response(SERVO, [[-2, -2]], reference=[1])
    with pytest.raises(mt.InputError, match="give one gain"):
        mt.response(SERVO, [[1, 1]], reference=[1], K=[[1, 1]])
    assert mt.response(SERVO, reference=[1]).loop == "u = r"


def test_a_coarsely_sampled_plant_keeps_its_origin_too(tmp_path):
    design = mt.design(SERVO.sampled("0.1", digits=3))
    design.save(path := tmp_path / "design.json")
    assert "The proof is about the samples" in repr(mt.load_design(path))
