"""The commands on plants with dead time or equations, and the files that they save."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import monotrack_exact as mt
from monotrack_exact import check
from monotrack_exact._verification.simulated import nonlinear_response

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")

OVEN = {"num": ["K"], "den": ["tau", 1], "input_delay": "L", "parameters": {"K": 2, "tau": 120, "L": 30}}
TANK = {
    "states": ["h"],
    "inputs": ["q"],
    "dynamics": ["(q - sqrt(h)/2)/2"],
    "output_equations": ["h"],
    "operating_point": {"h": "h0"},
    "parameters": {"h0": 4},
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("oven.json").write_text(json.dumps(OVEN))
    Path("tank.json").write_text(json.dumps(TANK | {"input_delay": 0.5, "output_delay": 1.25}))


def suggested(outcome):
    return [shlex.split(line)[1:] for line in outcome.err.splitlines() if line.startswith("    monotrack ")]


def test_both_commands_of_the_error_work_as_shown(run):
    refusal = run("design", "oven.json", "--modes", "fewest", "--set", "K=3", "--set", "L=20", "--json")
    exact, near = suggested(refusal)
    assert refusal.code == 2 and exact[-2:] == ["--sample", "2"] and near[-2:] == ["--pade", "2"]
    assert json.loads(run(*exact).out)["solvable"]
    approximated = run(*near)
    assert json.loads(approximated.out)["solvable"] and "Padé" in approximated.err


@pytest.mark.parametrize("rate", [-0.1, 0.5])
def test_a_rate_stays_only_in_the_command_whose_time_base_it_suits(run, rate):
    commands = suggested(run("design", "oven.json", "--modes", "fewest", "--rate", rate))
    assert ["--rate" in command for command in commands] == [rate > 0, rate < 0]
    assert [run(*command).code for command in commands] == [0, 0]


def test_the_error_suggests_the_period_of_a_saved_gain(run):
    run("design", "oven.json", "--modes", "fewest", "--sample", 12, "-o", "d.json")
    (command,) = suggested(run("margins", "oven.json", "d.json"))
    assert command[-2:] == ["--sample", "12"] and run(*command).code == 0


def test_the_flag_adds_to_the_plants_own_delay(run):
    outcome = run("analyze", "oven.json", "--input-delay", 10, "--sample", 10, "--json")
    assert json.loads(outcome.out)["dimensions"]["states"] == 1 + 4
    assert "is negative" in run("analyze", "oven.json", "--input-delay", -10, "--sample", 10).err


@pytest.mark.parametrize(
    "plant", ["oven.json --sample 12", "oven.json --pade 1", "tank.json --sample 1", "tank.json --pade 1"]
)
def test_a_saved_design_opens_as_it_was_and_passes_the_checker(run, plant):
    made = run("design", *plant.split(), "--modes", "fewest", "-o", "d.json")
    assert made.code == 0
    assert repr(mt.load_design("d.json")).split()[:60] == made.out.split()[:60]
    assert check.main(["d.json"]) == 0


def test_a_saved_design_with_an_edited_delay_is_refused(run):
    run("design", "oven.json", "--modes", "fewest", "--sample", 12, "-o", "d.json")
    saved = json.loads(Path("d.json").read_text())
    saved["sampled_from"]["plant"]["parameters"]["L"] = "31"
    Path("d.json").write_text(json.dumps(saved))
    with pytest.raises(mt.InputError, match="sampling it does not give the design's plant"):
        mt.load_design("d.json")


def test_a_start_may_leave_out_the_delay_states():
    plant = mt.load("tank.json").sampled(1)
    gain = [[0] * len(plant.states)]
    assert mt.response(plant, gain, [2], [1]).to_dict() == mt.response(plant, gain, [2, 0, 2, 2], [1]).to_dict()


def test_the_simulation_follows_the_nonlinear_equations():
    analysis = mt.response(mt.Plant(TANK), [[-1]], [0], [5], G=[[1]])._analysis
    (times,), (levels,) = nonlinear_response(analysis, 10)
    truth = solve_ivp(lambda _, h: (1 + 5 - (h - 4) - np.sqrt(h) / 2) / 2, (0, 10), [4], t_eval=times, rtol=1e-9)
    assert levels == pytest.approx(truth.y[0] - 4, abs=1e-4)


@pytest.mark.parametrize("time_base", [{"input_delay": 0.5, "output_delay": 1.25}, {"dt": 1, "input_delay": 2}])
def test_the_simulation_of_linear_equations_is_the_proved_response(time_base):
    keys = {"dynamics": ["q - h/2"], "output_equations": ["h + q/4"]}
    plant = mt.Plant(TANK | keys | time_base)
    plant = plant if plant.dt else plant.sampled(1)
    gain = [[-0.1] * len(plant.states)]
    (times,), (levels,) = nonlinear_response(mt.response(plant, gain, None, [1], G=[[1]])._analysis, 8)
    A, B, C, D = (np.array(matrix, dtype=float) for matrix in (plant.A, plant.B, plant.C, plant.D))
    x = np.zeros(len(A))
    for sample in range(8):
        u = gain @ x + 1
        if sample >= times[0]:
            assert levels[np.flatnonzero(np.isclose(times, sample))[-1]] == pytest.approx((C @ x + D @ u)[0], abs=1e-5)
        x = A @ x + B @ u


def test_a_simulation_that_leaves_the_equations_domain_says_so():
    response = mt.response(mt.Plant(TANK), [[-1]], [0], [-9])
    with pytest.warns(mt.Notice, match="nonlinear simulation ends at the time"):
        assert nonlinear_response(response._analysis, 10).outputs[0][-1] >= -4


def test_the_plot_marks_the_nonlinear_curve_as_simulated():
    outputs, _ = mt.response(mt.Plant(TANK), [[-1]], [0], [1]).plot()
    assert "h, nonlinear (simulated)" in [text.get_text() for text in outputs.get_legend().get_texts()]


def test_a_range_names_the_parameter_that_the_point_does_not_follow():
    plant = mt.Plant(TANK | {"operating_point": {"h": "h0", "q": 1}})
    assert "The point does not follow h0" in " ".join(repr(mt.margins(plant, [[-1]], vary={"h0": "10%"})).split())


def test_a_gain_for_the_plant_without_its_delay_reads_no_past_input():
    plant = mt.load("oven.json").sampled(12)
    with pytest.warns(mt.Notice, match="none of those that hold its dead time"):
        padded = mt.margins(plant, [[-0.01]])
    assert padded.to_dict() == mt.margins(plant, [[-0.01, 0, 0, 0]]).to_dict()


def test_a_saved_design_with_an_edited_operating_point_is_refused(run):
    run("design", "tank.json", "--modes", "fewest", "--sample", 1, "-o", "d.json")
    saved = json.loads(Path("d.json").read_text())
    saved["plant"]["linearised"]["u"] = ["2"]
    Path("d.json").write_text(json.dumps(saved))
    with pytest.raises(mt.InputError, match="its operating point is not that"):
        mt.load_design("d.json")


@pytest.mark.parametrize("holds", ["stable", "solvable"])
def test_where_agrees_with_each_point_across_whole_samples_of_delay(holds):
    oven, gain = mt.load("oven.json"), mt.Compensator({"num": [4], "den": [1]}) if holds == "stable" else None
    cells = mt.where(oven.sampled(20), gain, holds=holds, vary={"L": (0, 50)}).to_dict()["cells"]
    decided = [cell for cell in cells if cell["holds"] is not None]
    assert {cell["holds"] for cell in decided} == {True, False}
    for cell in decided:
        for delay in np.linspace(*map(float, cell["ranges"]["L"]), 5)[1:-1]:
            plant = oven.with_parameters(L=round(delay, 9)).sampled(20)
            assert (mt.margins(plant, gain).stable if gain else mt.analyze(plant).solvable) == cell["holds"]


@pytest.mark.parametrize("form", ["c", "latex"])
def test_a_formula_names_what_its_plant_approximates_in_every_form(run, form):
    written = run("formula", "tank.json", "--pade", 1, "--modes", "fewest", "--format", form).out
    assert "approximation of order 1" in written and "deviations" in written
