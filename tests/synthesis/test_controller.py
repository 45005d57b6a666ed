"""Controllers: their defining properties on planted plants, the choices that are made, and every refusal."""

import pickle
import shlex

import control
import numpy as np
import pytest
import scipy.linalg
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

import monotrack_exact as mt
from controller_support import BUCK, MIXER, mixer_gain, sensors, whole_loop
from strategies import Planted, planted_plants
from support import is_stable

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
SPLIT = mt.Plant([[1, 0, 0], [0, -1, 0], [0, 1, -2]], [[1, 0], [0, 1], [0, 0]], [[1, 0, 0], [0, 0, 1]])
SPLIT_F = [[-4, 0, 0], [0, -1, 0]]
ROOT_TWO = mt.Plant([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [0, 0, 1], [[-2, 0, 1]])


def made_for(plant, design, observed):
    """With an observer that reads the outputs, and whatever else a refusal asks for."""
    measure = list(plant.outputs) if observed else None
    try:
        return mt.controller(plant, design, measure=measure)
    except mt.Unsolvable as refusal:
        return mt.controller(plant, design, measure=measure + refusal.to_dict()["obstruction"]["measure_too"])


def floats(*matrices):
    return [np.array(matrix.evalf(30), dtype=float) for matrix in matrices]


def disk(plant, law):
    return min(float(each["disk"]) for each in mt.margins(plant, law).to_dict()["inputs"])


@settings(max_examples=settings().max_examples * 2 // 3)
@given(planted_plants(most_modes=2, irrational=True, most_outputs=2, most_states=4), st.booleans())
@example(Planted(MIXER, None, (), True), True)
@example(Planted(mt.Plant([[-1]], [[1]], [[0]], [[1]]), None, (), True), True)
@example(Planted(ROOT_TWO, None, (), False), True)
def test_the_loop_is_stable_responds_as_designed_and_rejects_constants(planted, observed):
    plant = planted.plant
    design = mt.design(plant, modes="fewest", rate="1/2" if plant.dt else -2)
    made, (n, p) = made_for(plant, design, observed), plant.C.T.shape
    A, B, C, D = whole_loop(plant, made)
    assert is_stable(A, bool(plant.dt))
    assert D + C * (sp.eye(A.rows) * int(bool(plant.dt)) - A).to_DM().to_field().inv().to_Matrix() * B == sp.eye(
        p, B.cols
    )

    # Each derivative, or sample, of y as a function of x(0) and r is the design's.
    F, G = (x if planted.rational else x.evalf(60) for x in (design.F, design.G))
    reset = sp.Matrix.hstack(sp.zeros(made.A.rows, 0), *(made.initial_state(list(x)) for x in sp.eye(n).tolist()))
    ours, theirs = sp.eye(n).col_join(reset).row_join(B[:, :p] * 0), sp.eye(n, n + p)
    r, hold = sp.zeros(p, n).row_join(sp.eye(p)), int(bool(plant.dt))
    for _ in range(A.rows + n + 1):
        u = F * theirs + G * r
        y = plant.C * theirs + plant.D * u
        gap = max(map(abs, C * ours + D[:, :p] * r - y))
        assert gap == 0 if planted.rational else gap < 1e-15 * (1 + max(map(abs, ours)))
        ours, theirs, r = A * ours + B[:, :p] * r, plant.A * theirs + plant.B * u, r * hold


@settings(max_examples=settings().max_examples // 2)
@given(planted_plants(most_outputs=2, most_states=4))
def test_no_wrong_start_goes_past_its_bound(planted):
    plant = planted.plant
    made = made_for(plant, mt.design(plant, rate="1/2" if plant.dt else -2), observed=True)
    if observer := made.to_dict()["observer"]:
        (A, _, C, _), n = floats(*whole_loop(plant, made)), len(plant.states)
        states = np.vstack([np.zeros((n, n)), np.array(made.to_dict()["reset"], dtype=float)])
        step = A if plant.dt else scipy.linalg.expm(A * 0.02)
        for _ in range(200):
            assert (abs(C @ states) <= np.array(observer["bounds"], dtype=float) + 1e-6).all()
            states = step @ states


def test_a_bound_is_near_the_truth_and_is_0_where_nothing_moves():
    made = mt.controller(SPLIT, SPLIT_F, measure="y1,x3")
    bounds = made.to_dict()["observer"]["bounds"]
    moved = mt.response(SPLIT, made, reference=[0, 0], estimate=[1, 0, 0]).to_dict()["outputs"]
    assert float(moved[0]["largest_error"]) <= float(bounds[0][0]) < 3 * float(moved[0]["largest_error"])
    assert (bounds[0][1:], bounds[1][0], moved[1]["error"]) == (["0", "0"], "0", "0")


def test_the_buck_converter_holds_12_volts_when_its_supply_rises():
    design = mt.design(BUCK, rates=[-500, -563], modes="fewest")
    risen = mt.Plant(BUCK.A, BUCK.B * 25 / 24, BUCK.C)
    assert mt.response(risen, design, reference=12).step_info()[0]["SteadyStateValue"] == pytest.approx(17.2, abs=0.01)
    made = mt.controller(BUCK, design)
    assert mt.response(risen, made, reference=12).step_info()[0]["SteadyStateValue"] == 12
    assert mt.response(BUCK, made, reference=12).output == mt.response(BUCK, design, reference=12).output
    found = mt.margins(BUCK, made, vary={"Vin": (23, 25)})
    assert found.varied.stable
    assert "exactly 0" in str(found)


def test_a_point_at_which_a_controller_fails_is_unstable():
    made = mt.controller(BUCK, mt.design(BUCK, rates=[-500, -563], modes="fewest"))
    supply = mt.margins(BUCK, made, vary={"Vin": (4, 80)}).varied.counterexample["Vin"]
    assert not is_stable(whole_loop(mt.Plant(BUCK.A, BUCK.B * supply / 24, BUCK.C), made)[0], False)


def test_ranges_are_proved_for_a_sampled_loop_of_13_states():
    springs = [["-2*k/m", "k/m", 0], ["k/m", "-2*k/m", "k/m"], [0, "k/m", "-k/m"]]
    A = [*np.eye(6, dtype=int)[3:].tolist(), *([*row, *-np.eye(3, dtype=int)[i]] for i, row in enumerate(springs))]
    plant = mt.Plant(A, [0, 0, 0, "1/m", 0, 0], [[1, 0, 0, 0, 0, 0]], parameters={"k": 2, "m": 1}).sampled("0.1")
    made = mt.controller(plant, [[0, 0, 0, -1, 0, 0]], measure="y1")
    assert mt.margins(plant, made, vary={"k": "10%", "m": "10%"}).varied.stable is True


def test_the_loop_has_exactly_the_poles_that_were_named():
    made = mt.controller(SPLIT, SPLIT_F, measure="y1,x3", observer_poles="-7,-4+1j,-4-1j", integral_rates="-5,-1/2")
    poles = {-3: 1, -2: 2, -7: 1, -4 + sp.I: 1, -4 - sp.I: 1, -5: 1, sp.Rational(-1, 2): 1}
    assert whole_loop(SPLIT, made)[0].eigenvals() == poles
    assert (made.measured, made.integral_rates) == (("y1", "x3"), (-5, sp.Rational(-1, 2)))
    assert set(made.observer_poles) == {-7, -4 + sp.I, -4 - sp.I}
    assert pickle.loads(pickle.dumps(made)) == made != mt.controller(SPLIT, SPLIT_F)


def test_without_integral_action_it_is_the_gain():
    design = mixer_gain()
    made = mt.controller(MIXER, design, integral=False)
    assert (made.A.shape, made.D) == ((0, 0), design.G.row_join(design.F))
    assert mt.margins(MIXER, made).inputs == mt.margins(MIXER, design).inputs
    assert not mt.response(MIXER, made, reference=[1, 1], disturbance=[1, 0, 0]).to_dict()["tracks"]


@pytest.mark.parametrize("measure", [None, "y1"])
def test_the_choices_keep_the_margin_in_any_unit_of_time(measure):
    margins = []
    for speed in (1, 1000):
        plant = mt.Plant(BUCK.A * speed, BUCK.B * speed, BUCK.C)
        design = mt.design(plant, rate=-2000 * speed, modes="fewest")
        margins.append(disk(plant, mt.controller(plant, design, measure=measure)))
        assert margins[-1] > 0.75 * min(disk(plant, design), 1)
    assert margins[0] == pytest.approx(margins[1], rel=1e-4)


@pytest.mark.parametrize("measure", [None, "y1,y2"])
def test_the_margins_are_those_at_the_plants_own_inputs(measure):
    made = mt.controller(MIXER, mixer_gain(), measure=measure)
    A, B, u = floats(*whole_loop(MIXER, made)[:2], (made.D[:, 2:] * sensors(MIXER, made.measured)[0]).row_join(made.C))
    points = np.exp(1j * np.linspace(0, np.pi, 2000))
    S = np.eye(3) + u @ np.linalg.solve(points[:, None, None] * np.eye(len(A)) - A, B[None, :, 2:])
    expected = 1 / abs(np.einsum("kii->ki", S) - 0.5).max(axis=0)
    for found in (made.to_dict()["margins"], mt.margins(MIXER, made).to_dict()["inputs"]):
        assert [float(each["disk"]) for each in found] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("measure", [None, "y1,y2"])
def test_the_response_to_a_disturbance_is_that_of_a_simulation(measure):
    made = mt.controller(MIXER, mixer_gain(), measure=measure)
    found = mt.response(MIXER, made, [1, 0, -1], [1, 2], disturbance=[1, -2, 3], estimate=[0, 1, 0])
    A, B, C, D = whole_loop(MIXER, made)
    state, given = sp.Matrix([1, 0, -1, *made.initial_state([0, 1, 0])]), sp.Matrix([1, 2, 1, -2, 3])
    for k in range(6):
        assert [float(y) for y in found.at(k).output] == pytest.approx([float(y) for y in C * state + D * given])
        state = A * state + B * given
    assert found.to_dict()["tracks"]


def test_the_plot_shows_the_disturbance():
    axes = mt.response(SPLIT, SPLIT_F, reference=[1, 1], disturbance=[0, 3]).plot()
    drawn = {line.get_label(): line.get_ydata()[0] for line in axes[-1].lines if "disturbance" in line.get_label()}
    assert drawn == {"disturbance in u2": 3}


def test_response_says_whether_a_limit_is_reached():
    made = mt.controller(SPLIT, SPLIT_F, input_limits=[3, (0, 5)])
    assert mt.response(SPLIT, made, reference=[1, 1]).within_limits == (True, True)
    clamped = mt.response(SPLIT, made, reference=["1.001", -1])
    assert clamped.within_limits == (False, False)
    assert "would clamp u1 and u2" in str(clamped)
    assert "while the input stays inside its limits" in str(made)


def test_python_control_closes_the_same_loop():
    plant = control.ss(*floats(SPLIT.A, SPLIT.B, SPLIT.C), 0, inputs=["u1", "u2"], outputs=["y1", "y2"])
    made = mt.controller(SPLIT, SPLIT_F, measure="y1,y2")
    loop = control.interconnect([plant, made.to_control()], inputs=["y1_ref", "y2_ref"], outputs=["y1", "y2"])
    assert loop(1j) == pytest.approx(np.diag([3 / (3 + 1j), 4 / (2 + 1j) ** 2]))


def test_an_unstable_mode_that_is_not_seen_is_named_with_a_signal_that_sees_it():
    with pytest.raises(mt.Unsolvable, match=r"mode at 1 cannot be seen from y2\. Measure y1 too") as refusal:
        mt.controller(SPLIT, SPLIT_F, measure="y2")
    obstruction = refusal.value.to_dict()["obstruction"]
    assert (obstruction["reason"], obstruction["measure_too"]) == ("not_detectable", ["y1"])


def test_an_output_that_is_not_measured_gets_no_integral_action():
    with pytest.warns(mt.Notice, match="y2 is not measured, so integral action cannot serve it"):
        made = mt.controller(SPLIT, SPLIT_F, measure="y1")
    assert [rate is None for rate in made.integral_rates] == [False, True]
    outputs = mt.response(SPLIT, made, reference=[1, 1], disturbance=[1, 1]).to_dict()["outputs"]
    assert [float(each["offset"]) == 0 for each in outputs] == [True, False]


def test_a_fragile_controller_is_announced():
    with pytest.warns(mt.Notice, match="This controller is fragile.*The gain alone has .* try other observer_poles"):
        str(mt.controller(SPLIT, SPLIT_F, measure="y1,y2", observer_poles="-0.1,-0.1,-0.1", integral_rates=-1))


def test_a_gain_that_does_not_stabilise_is_refused():
    with pytest.raises(mt.Unsolvable, match="does not stabilise"):
        mt.controller(SPLIT, K=SPLIT_F)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "y3"}, "'y3' is not the name of a state or an output"),
        ({"measure": "y1,y1"}, "y1 is given twice"),
        ({"measure": []}, "measure: "),
        ({"measure": "y1,y2", "observer_poles": [-1]}, "give 3 poles, one for each state, not 1"),
        ({"measure": "y1", "observer_poles": [-1, -2]}, "give 1 pole, since the measured signals do not see"),
        ({"observer_poles": [1, -1, -1]}, "is not stable"),
        ({"integral_rates": 0}, "integral_rates: "),
        ({"integral_rates": [-1, -2, -3]}, "one for each of y1 and y2, not 3"),
        ({"integral_rates": -1, "integral": False}, "has no meaning with integral=False"),
        ({"integral": -2}, "expected True or False"),
        ({"input_limits": [1]}, "expected 2 limits"),
        ({"input_limits": [1, -1]}, "u2: a single limit must be positive"),
        ({"input_limits": "1,0.5:0.25"}, "u2: 0.5 is not below 0.25"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mt.InputError, match=message):
        mt.controller(SPLIT, SPLIT_F, **options)


def test_a_controller_is_refused_where_it_does_not_fit():
    made = mt.controller(SPLIT, SPLIT_F)
    for call, message in [
        (lambda: mt.verify(SPLIT, made), "this is a controller, not a gain"),
        (lambda: mt.margins(SPLIT.sampled(1), made), "works in continuous time"),
        (lambda: mt.margins(SPLIT.select(outputs=["y2", "y1"]), made), "is for a plant with 2 outputs"),
        (lambda: mt.controller(SPLIT, made, measure="y1"), "takes no further options"),
        (lambda: mt.controller(BUCK, made), "for another plant"),
    ]:
        with pytest.raises(mt.InputError, match=message):
            call()


def test_the_commands_offered_for_a_continuous_controller_write_the_code(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lag.json").write_text('{"A": [["-k"]], "B": [[1]], "C": [[1]], "parameters": {"k": 1}}')
    (tmp_path / "gain.json").write_text('{"F": [[-1]]}')
    refused = run("controller", "lag.json", "gain.json", "--set", "k=2", "--input-limits", "-1:7", "-o", "lag.c")
    assert (refused.code, refused.out, (tmp_path / "lag.c").exists()) == (2, "", False)
    commands = [shlex.split(line)[1:] for line in refused.err.splitlines() if line.startswith("    monotrack")]
    assert [(run(*words).code, "k=2" in words) for words in commands] == [(0, True), (0, True)]
    assert "u1 from -1 to 7" in (tmp_path / "lag.c").read_text()


def test_the_offered_commands_keep_the_hidden_region_and_every_file(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lag.json").write_text('{"A": [[-1]], "B": [[1]], "C": [[1]]}')
    run("design", "lag.json", "--hidden-decay", "2", "--hidden-damping", "0.5", "-o", "sampled.json")
    refused, before = run("controller", "lag.json", "sampled.json", "-o", "lag.c"), mt.load_design("sampled.json")
    commands = [shlex.split(line)[1:] for line in refused.err.splitlines() if line.startswith("    monotrack")]
    assert [run(*words).code for words in commands] == [0, 0] and mt.load_design("sampled.json") == before
    region = mt.load_design("sampled2.json").to_dict()["hidden_region"]
    assert region == {"decay": "818730753/1000000000", "damping": "1/2"}  # exp(−2 · 0.1)


@pytest.mark.parametrize("measure", ["x[0],y[0]", "[x[0], y[0]]"])
def test_a_list_of_names_may_end_in_a_bracket(measure):
    plant = mt.Plant([[-1]], [[1]], [[1]], states=["x[0]"], outputs=["y[0]"])
    assert mt.controller(plant, [[-1]], measure=measure).measured == ("x[0]", "y[0]")


def test_the_offered_commands_keep_the_requirements_of_a_tuned_design(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lag.json").write_text('{"A": [[-1]], "B": [[1]], "C": [[1]]}')
    run("tune", "lag.json", "--reference", "-2", "--settling-time", "1", "--input-limits", "20", "-o", "gain.json")
    refused = run("controller", "lag.json", "gain.json", "-o", "lag.c")
    tuning = next(shlex.split(line)[1:] for line in refused.err.splitlines() if line.startswith("    monotrack"))
    before = mt.load_design("gain.json").to_dict()["tuned"]["requirements"]
    after = run(*tuning, "--json").json["tuned"]["requirements"]
    assert 0.9 < float(after["settling_time"]) <= 1 and {**after, "settling_time": "1"} == before
