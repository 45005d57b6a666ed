"""Controllers on the rig: the compiled C under noise, load and saturation, with dead time, and in single precision."""

import json
import os
import runpy
import subprocess
from pathlib import Path

import control
import numpy as np
import pytest

import monotrack_exact as mt
from controller_support import COMPILER, STRICT, Compiled, needs_compiler, sensors

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
PROPOFOL = Path(__file__).parents[1] / "claims" / "propofol.m"
LAG = mt.Plant([["0.9"]], [["0.1"]], [[1]], dt="0.5")
CROSSED = mt.Plant(
    [["0.9", 0], [0, "0.6"]], [["-0.9", "0.7"], ["0.9", "-0.9"]], [["-0.2", "-0.9"], ["0.3", "0.6"]], dt=True
)
CRANE = mt.Plant(
    [[0, 1, 0, 0], [0, "-0.4", "19.62", 0], [0, 0, 0, 1], [0, "2/15", "-9.81", 0]],
    [0, "1/50", 0, "-1/150"],
    [[1, 0, 3, 0]],
    states=["x", "v", "th", "w"],
    outputs=["load"],
)


def run_loop(plant, made, code, references, load=0, noise=0):
    """Return the outputs and the inputs from rest. The plant has no feedthrough."""
    A, B, C, Cm = (np.array(x, dtype=float) for x in (plant.A, plant.B, plant.C, sensors(plant, made.measured)[0]))
    x, random, rows = np.zeros(len(A)), np.random.default_rng(0), []
    code.reset(x)
    for r in references:
        u = np.array(code.step(r, Cm @ x + noise * random.normal(size=len(Cm))))
        rows.append((C @ x, u))
        x = A @ x + B @ (u + load)
    return [np.array(column) for column in zip(*rows, strict=True)]


def warnings_of(made):
    with pytest.warns(mt.Notice) as caught:
        str(made)
    return " ".join(str(each.message) for each in caught)


@pytest.fixture(scope="module")
def pump():
    plant = mt.load(PROPOFOL).sampled("1/12")
    return plant, mt.tune(plant, reference=4, input_limits=[(0, 200)], shape="monotonic")


def test_the_limits_and_the_step_are_inherited_and_saved(pump, tmp_path):
    plant, design = pump
    design.save(tmp_path / "design.json")
    made = mt.controller(plant, tmp_path / "design.json")
    assert made == mt.controller(plant, design)
    assert (made.input_limits, made.step["reference"]) == (((0, 200),), ["4"])
    assert "that step keeps every input inside" in " ".join(str(made).split())
    assert mt.controller(plant, design, input_limits="none").input_limits is None


def test_a_step_that_would_be_clamped_is_announced_with_a_remedy_that_works():
    made = mt.controller(LAG, [[-3]], input_limits="0:5", reference=2)
    text = warnings_of(made)
    assert "would clamp the step from rest to r = (2)" in text
    assert "allow u1 from 0 to 5, and it needs u1 from 2 to 8" in text
    assert 'input_limits="0:5"' in text
    assert "keeps every input" in str(mt.controller(LAG, mt.tune(LAG, reference=2, input_limits="0:5")))


def test_limits_that_exclude_the_steady_state_are_announced():
    text = warnings_of(mt.controller(LAG, [[-3]], input_limits="0:1", reference=5))
    assert "comes to rest with u1 at 5, and the limits allow u1 from 0 to 1" in text


def test_the_margins_of_a_large_loop_are_estimated_and_a_file_with_proved_ones_opens(monkeypatch, tmp_path):
    made = mt.controller(LAG, [[-3]], measure="y1", observer_poles=["-0.9"], integral_rates=0)
    made.save(tmp_path / "proved.json")
    monkeypatch.setattr("monotrack_exact._synthesis.controller.design._MOST_STATES_FOR_MARGINS", 1)
    assert made.to_dict()["margins"] is None and "too large to prove its margins" in str(made)
    assert made.estimates["disk_margin"][0][0] == pytest.approx(float(made.margins.inputs[0]["disk"]), rel=1e-3)
    assert "seems fragile" in warnings_of(made)
    made.save(tmp_path / "estimated.json")
    assert mt.load_controller(tmp_path / "proved.json") == made == mt.load_controller(tmp_path / "estimated.json")


@needs_compiler
@pytest.mark.parametrize("noise", [None, {"Ceff": "0.05"}])
def test_the_c_holds_its_set_point_under_noise_next_to_a_limit(pump, noise, tmp_path):
    plant, design = pump
    made = mt.controller(plant, design, measure="Ceff", noise=noise)
    y, u = run_loop(plant, made, Compiled(made, tmp_path), [[4]] * 6000, noise=0.05)
    assert y[1000:].mean() == pytest.approx(4, rel=0.02)
    assert u.min() >= 0 and u.max() <= 200


@needs_compiler
def test_noise_that_the_clamp_rectifies_is_announced_and_real(pump, tmp_path):
    plant, design = pump
    poles = ["0.3", "0.35", "0.995", "0.9997"]
    made = mt.controller(plant, design, measure="Ceff", observer_poles=poles, integral_rates="0.8", noise="Ceff=0.05")
    assert "The clamp will rectify the noise" in warnings_of(made)
    y, _ = run_loop(plant, made, Compiled(made, tmp_path), [[4]] * 3000, noise=0.05)
    assert y[1000:].mean() > 4.2


def test_a_quieter_sensor_gets_a_faster_observer(pump, tmp_path):
    noisy, quiet = (mt.controller(*pump, measure="Ceff", noise={"Ceff": x}) for x in ("0.1", "0.001"))
    assert quiet.estimates["load_peak"][0][0] < noisy.estimates["load_peak"][0][0] / 2
    noisy.save(tmp_path / "noisy.json")
    assert mt.load_controller(tmp_path / "noisy.json").to_dict() == noisy.to_dict()


@needs_compiler
def test_the_figures_for_noise_and_load_are_those_of_the_c(tmp_path):
    plant = mt.example("motor").sampled("0.02")
    made = mt.controller(plant, mt.design(plant, modes="fewest", rate="0.9"), measure="speed")
    code, found = Compiled(made, tmp_path), made.estimates
    _, u = run_loop(plant, made, code, [[0]] * 10000, noise=1)
    assert u.std() == pytest.approx(found["noise_gain"][0][0], rel=0.05)
    error = abs(run_loop(plant, made, code, [[0]] * 600, load=1)[0].ravel())
    assert error.max() == pytest.approx(found["load_peak"][0][0], rel=1e-3)
    assert 0.02 * (np.flatnonzero(error > error.max() / 50)[-1] + 1) == pytest.approx(found["load_recovery"][0][0])


def test_faster_integral_action_keeps_the_observer_and_bears_a_load_better():
    plant = mt.example("servo").sampled("0.05")
    design = mt.design(plant, modes="fewest", rate="0.9")
    made = [mt.controller(plant, design, measure="position", integral_rates=x) for x in ("0.99", "0.9", "0.5")]
    assert made[0].observer_poles == made[1].observer_poles == made[2].observer_poles
    peaks = [each.estimates["load_peak"][0][0] for each in made]
    assert peaks == sorted(peaks, reverse=True)


@needs_compiler
def test_an_output_that_equals_a_measured_signal_at_rest_is_integrated(tmp_path):
    plant = CRANE.sampled("0.1")
    design = mt.design(plant, modes="fewest", rate="0.88")
    made = mt.controller(plant, design, measure="x")
    assert "it follows from x whenever the plant is at rest" in " ".join(str(made).split())
    assert "wrong model leaves no error" not in " ".join(str(made).split())
    y, _ = run_loop(plant, made, Compiled(made, tmp_path), [[5]] * 1500, load=-20)
    assert y[-1] == pytest.approx(5, abs=1e-4)
    assert float(mt.response(plant, made, reference=5).at(20).output[0]) == pytest.approx(
        float(mt.response(plant, design, reference=5).at(20).output[0])
    )
    made.save(tmp_path / "made.json")
    assert mt.load_controller(tmp_path / "made.json") == made


def test_a_signal_that_is_only_an_odd_multiple_at_rest_is_not_integrated():
    made = mt.controller(mt.example("motor"), [[0, 0]], measure="current")
    assert made.integral_rates == (None,)


@needs_compiler
def test_a_loop_that_can_lock_is_announced_and_does_lock(tmp_path):
    made = mt.controller(CROSSED, mt.tune(CROSSED), input_limits=["3.4", "3.4"])
    assert "can lock on its limits" in warnings_of(made)
    y, _ = run_loop(CROSSED, made, Compiled(made, tmp_path), [[-5, 5]] * 30 + [[1, 1]] * 300)
    assert y[-1] == pytest.approx([-1.36, 2.04])
    assert mt.controller(LAG, [[-3]], input_limits=[1])._design.locking_inputs is None


def test_fragility_of_all_inputs_at_once_is_announced():
    plant = mt.Plant([[0, 8], [-8, 0]], np.eye(2), np.eye(2))
    assert "When all inputs change at once" in warnings_of(mt.controller(plant, [[-1, -8], [8, -1]], integral=False))


@needs_compiler
def test_python_control_has_the_clamp_of_the_c(tmp_path):
    made = mt.controller(LAG, [[-3]], measure="y1", input_limits=[(0, 3)])
    plant = control.ss(0.9, 0.1, 1, 0, 0.5, inputs="u1", outputs="y1")
    loop = control.interconnect([plant, made.to_control(clamped=True)], inputs="y1_ref", outputs=["y1", "u1"])
    references = [5] * 30 + [1] * 30
    simulated = control.input_output_response(loop, 0.5 * np.arange(60), references).outputs
    expected = np.hstack(run_loop(LAG, made, Compiled(made, tmp_path), [[r] for r in references])).T
    assert simulated == pytest.approx(expected)
    assert (expected[1].max(), expected[1].min()) == (3, 0)


def test_the_example_with_noise_and_friction_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "noise_and_friction.py"))
    assert abs(found["force"]).max() == 2
    assert found["position"][-100:].mean() == pytest.approx(found["set_points"][-1], abs=0.02)
    assert (tmp_path / "servo.png").stat().st_size and "servo.png" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": {"z": 1}}, "'z' is not the name of a state or an output"),
        ({"noise": {"x1": 1}, "measure": "y1"}, "x1 is not measured"),
        ({"noise": {"y1": -1}}, "y1: expected a standard deviation"),
        ({"noise": {"y1": 0}}, "at least one deviation above 0"),
        ({"noise": "y1"}, "expected NAME=VALUE"),
        ({"noise": 0.1}, "a dictionary of names and values"),
        ({"noise": "y1=1,y1=2"}, "given twice"),
        ({"reference": [1, 2]}, "reference: expected 1 number"),
        ({"input_limits": "1:1"}, "1 is not below 1"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mt.InputError, match=message):
        mt.controller(LAG, [[-3]], **options)


def test_noise_needs_samples():
    with pytest.raises(mt.InputError, match="must be discrete"):
        mt.controller(mt.example("servo"), [[-2, -2]], noise={"x": 1})


# Dead time and operating points


@needs_compiler
@pytest.mark.parametrize(
    ("delay", "measure"),
    [
        ({"input_delay": "17/2"}, "y1"),
        ({"output_delay": 7}, None),
        pytest.param({"input_delay": "17/2"}, None, marks=pytest.mark.slow),
        pytest.param({"output_delay": 7}, "y1", marks=pytest.mark.slow),
    ],
)
def test_the_c_keeps_the_dead_time_itself(delay, measure, tmp_path):
    plant = mt.Plant([["-1/20"]], [["1/10"]], [[1]], **delay).sampled(2)
    design = mt.tune(plant, input_limits=[(0, 2)])
    made = mt.controller(plant, design, measure=measure)
    assert made.measured == (("y1",) if measure else ("x1", "y1"))
    code, designed = Compiled(made, tmp_path), mt.response(plant, design, reference=1)
    y, _ = run_loop(plant, made, code, [[1]] * 30)
    assert y.ravel() == pytest.approx([float(designed.at(k).output[0]) for k in range(30)])
    y, u = run_loop(plant, made, code, [[9]] * 50 + [[1]] * 300, load=0.2)
    assert (u.max(), u.min(), y[-1, 0]) == (2, 0, pytest.approx(1))
    made.save(tmp_path / "made.json")
    assert mt.load_controller(tmp_path / "made.json") == made


@needs_compiler
@pytest.mark.slow
@pytest.mark.skipif("MONOTRACK_SHARED" not in os.environ, reason="the shared plants are not at hand")
@pytest.mark.parametrize(("name", "period"), [("heater.m", 5), ("wood-berry.m", 1)])
def test_a_script_with_dead_time_goes_the_whole_way_to_c(name, period, tmp_path):
    plant = mt.load(Path(os.environ["MONOTRACK_SHARED"], "cases", "plants", name)).sampled(period)
    made = mt.controller(plant, mt.tune(plant), measure=plant.outputs)
    y, _ = run_loop(plant, made, Compiled(made, tmp_path), [[1] * len(plant.outputs)] * 1500, load=0.01)
    assert y[-1] == pytest.approx(1, abs=1e-4)


def test_past_inputs_need_no_observer_poles():
    plant = mt.Plant([[-1]], [[1]], [[1]], input_delay=3).sampled(1)
    made = mt.controller(plant, mt.tune(plant), measure="y1", observer_poles=["0.2"])
    assert sorted(map(float, made.observer_poles)) == [0, 0, 0, 0.2]


@needs_compiler
def test_the_code_of_a_linearised_plant_takes_and_gives_absolute_values(tmp_path):
    tank = {
        "states": ["h"],
        "inputs": ["q"],
        "dynamics": ["(q - sqrt(h)/2)/2"],
        "output_equations": ["3*h"],
        "operating_point": {"h": 4, "q": 1},
    }
    (tmp_path / "tank.json").write_text(json.dumps(tank))
    plant = mt.load(tmp_path / "tank.json").sampled("0.5")
    made = mt.controller(plant, [[-1]], input_limits=[(-1, 1)])
    made.save(tmp_path / "made.py")
    for code in (Compiled(made, tmp_path), runpy.run_path(str(tmp_path / "made.py"))["Controller"]()):
        code.reset([4])
        assert code.step([12], [4, 12]) == [1]
        h, flows = 4.0, []
        for r in [27] * 200 + [3] * 300:
            flows += code.step([r], [h, 3 * h])
            h += 0.5 * (flows[-1] - np.sqrt(h) / 2) / 2
        assert (min(flows), max(flows), 3 * h) == (0, 2, pytest.approx(3))
    assert "q from 0 to 2" in (tmp_path / "made.c").read_text()


# C for a real target


def build_and_run(folder, source, *others):
    (folder / "main.c").write_text(source)
    subprocess.run([COMPILER, *STRICT, "-Wdouble-promotion", "main.c", *others, "-o", "main"], cwd=folder, check=True)
    return subprocess.run([folder / "main"], capture_output=True, text=True, check=True).stdout.split()


@needs_compiler
def test_two_controllers_share_a_program(tmp_path):
    pump, mixer = mt.controller(LAG, [[-3]]), mt.controller(CROSSED, np.zeros((2, 2)), measure="y1,y2")
    for name, made in {"pump": pump, "mixer": mixer}.items():
        made.save(tmp_path / f"{name}.c", name=name)
        made.save(tmp_path / f"{name}.h", name=name)
    source = """#include <stdio.h>
        #include "pump.h"
        #include "mixer.h"
        #include "pump.h"
        int main(void) {
            pump_state a; mixer_state b; double r[2] = {1, 0}, w[2] = {0, 0}, u[PUMP_INPUTS], v[MIXER_INPUTS];
            pump_reset(&a, NULL); mixer_reset(&b, NULL); pump_step(&a, r, w, u); mixer_step(&b, r, w, v);
            printf("%d %d %.12g %.12g", PUMP_INPUTS, MIXER_INPUTS, u[0], v[1]);
            return 0;
        }\n"""
    printed = build_and_run(tmp_path, source, "pump.c", "mixer.c")
    assert list(map(float, printed)) == pytest.approx([1, 2, 4, float(mixer.D[1, 0])])
    pump.save(tmp_path / "first.h")
    mixer.save(tmp_path / "second.h")
    (tmp_path / "both.c").write_text('#include "first.h"\n#include "second.h"\n')
    clash = subprocess.run([COMPILER, "-c", "both.c"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert clash.returncode and "Give each its own --name" in clash.stderr


@needs_compiler
def test_floats_keep_the_accuracy_of_a_slow_plant(tmp_path):
    """The time constants are 100,000 samples, so a state's own coefficient would keep two digits that matter."""
    plant = mt.Plant([["0.99999", "0.00001"], [0, "0.99998"]], [0, "0.00002"], [[1, 0]], dt=1)
    made = mt.controller(
        plant, mt.design(plant, modes="fewest", rate="0.99995"), measure="y1", input_limits=["0:100.1"]
    )
    made.save(tmp_path / "single.c", name="single", single=True)
    made.save(tmp_path / "full.c", name="full")
    source = """#include <stdio.h>
        #include "single.c"
        #include "full.c"
        int main(void) {
            single_state a; full_state b; double x[2] = {0, 0}, z[2] = {0, 0}, worst = 0, top = 0, r = 20, u;
            single_reset(&a, NULL); full_reset(&b, NULL);
            for (int k = 0; k < 2000000; k++) {
                float reference = 20, y = (float)x[0], v;
                single_step(&a, &reference, &y, &v); full_step(&b, &r, z, &u);
                x[0] += 1e-5 * (x[1] - x[0]); x[1] += 2e-5 * ((double)v + 1 - x[1]);
                z[0] += 1e-5 * (z[1] - z[0]); z[1] += 2e-5 * (u + 1 - z[1]);
                if ((x[0] - z[0]) * (x[0] - z[0]) > worst) worst = (x[0] - z[0]) * (x[0] - z[0]);
                if ((double)v > top) top = (double)v;
            }
            printf("%g %.12g %.12g", worst, x[0], top);
            return 0;
        }\n"""
    worst, final, top = map(float, build_and_run(tmp_path, source))
    assert worst**0.5 < 1e-3 and final == pytest.approx(20, abs=1e-4)
    assert 100.09 < top <= 100.1


def test_no_floats_are_written_that_are_unstable(tmp_path):
    made = mt.controller(mt.Plant([[2]], [[1]], [[1]], dt=1), [["-1 - 1e-10"]], integral=False)
    made.save(tmp_path / "doubles.c")
    with pytest.raises(mt.Unsolvable, match="not stable with the controller's coefficients as floats"):
        made.save(tmp_path / "floats.c", single=True)
    assert not (tmp_path / "floats.c").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--name", "2pump", "-o", "x.c"], "--name: expected a letter"),
        (["--name", "a*/b", "-o", "x.c"], "--name: expected a letter"),
        (["--name", "end", "-o", "x.m"], "MATLAB keeps the word end"),
        (["--single", "-o", "x.py"], "--single is for a .c or .h file"),
        (["--single"], "needs -o FILE.c"),
    ],
)
def test_bad_export_flags_are_named(run, flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lag.json").write_text('{"A": [[0.9]], "B": [[0.1]], "C": [[1]], "dt": 1}')
    (tmp_path / "gain.json").write_text('{"F": [[-3]]}')
    refused = run("controller", "lag.json", "gain.json", *flags)
    assert (refused.code, list(tmp_path.glob("x.*"))) == (2, [])
    assert message in refused.err
