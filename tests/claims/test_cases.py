"""Small inputs on which a report once claimed more than was proved, each with its right answer."""

import json
import shlex
import warnings
from pathlib import Path

import control
import numpy as np
import pytest
import scipy.io
import scipy.signal
import sympy as sp
from sympy.physics.control import TransferFunction, TransferFunctionMatrix

import monotrack_exact as mt
import surface

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
HERE = Path(__file__).parent
LAG = mt.Plant([[-1]], [1], [1])
UNDAMPED_BESIDE = mt.Plant([[0, 1, 0], [-1, 0, 0], [1, 0, -1]], [0, 0, 1], [0, 0, 1])
SPRING = mt.Plant([[0, 1], ["-k/m", 0]], [0, "1/m"], [1, 1], parameters={"m": 1, "k": 2})
PERIODS = ["0.05", "0.1", "0.2", "0.3", "0.7", "1"]
s, k, m, l1 = sp.symbols("s k m l1")


def words(result):
    return " ".join(str(result).split())


def written(path, data):
    path.write_text(json.dumps(data.to_dict() if hasattr(data, "to_dict") else data))
    return path


def notices_of(action):
    with warnings.catch_warnings(record=True, action="always") as caught:
        action()
    return [str(each.message) for each in caught if issubclass(each.category, mt.Notice)]


# What is not checked is not met


def test_an_output_that_tracks_at_once_keeps_its_shape_between_samples():
    plant = mt.Plant([[-1]], [1], [1], [1]).sampled("0.5")
    with pytest.raises(mt.Undecided) as miss:
        mt.tune(plant, shape="non-overshooting", settling_time="0.5")
    assert mt.response(plant, miss.value.closest, reference=[1]).between_samples[0][1] <= 0.1
    at_once = mt.response(plant, [[-1]], reference=[1])
    ((lower, upper),) = at_once.between_samples
    assert lower <= 100 * (1 - np.exp(-0.5)) <= upper and not at_once.has_shape("non-overshooting")


def test_an_output_that_makes_no_step_stays_put_between_samples():
    plant = mt.Plant(np.diag([-1, -8, -1]), [[1, 0], [8, 0], [0, 1]], [[1, 0, 0], [0, 1, 1]]).sampled("0.25")
    with pytest.raises(mt.Undecided) as miss:
        mt.tune(plant, reference=[1, 0], settling_time=1, shape="monotonic")
    assert "at the samples only" in words(miss.value.closest)
    old = mt.load_design(HERE.parent / "stored/withdrawn/no-step-v1.json")
    held = mt.response(plant, old, reference=[1, 0]).to_dict()["outputs"][1]["between_samples"]
    assert held["overshoot_percent"] is None and [round(float(x)) for x in held["excursion_percent"]] == [47, 47]


def test_a_jump_the_wrong_way_is_no_monotonic_step():
    with pytest.raises(mt.Unsolvable, match="real unstable zero at s = 1"):
        mt.tune(control.tf([-1, 1], [1, 1]), shape="monotonic")


def test_a_report_says_first_that_an_output_jumps():
    response = mt.response(control.tf([3, 1], [1, 1]), [[0]], reference=[1])
    text = words(response)
    assert text.index("jumps from 0 to 3 at the step, beyond its reference of 1: an overshoot of 200%") < text.index(
        "Monotonic"
    )
    assert response.to_dict()["outputs"][0]["jump"]["percent"] == "200"
    text = words(mt.design(control.tf([-1, 1], [1, 1])))
    assert text.index("jumps from 0 to -1 at the step, away from its reference") < text.index("Proved")


def test_there_is_a_plain_way_to_ask_for_a_shape():
    calm, jumping = (mt.response(control.tf([lead, 1], [1, 1]), [[0]], reference=[1]) for lead in (0, 3))
    assert calm.overshoot == jumping.overshoot == (False,)
    assert calm.has_shape("non-overshooting") is True and jumping.has_shape("non-overshooting") is False
    assert "always true" in mt.Response.overshoot.__doc__
    assert mt.response(mt.Plant(np.diag([-1, 1]), [1, 0], [1, 0]), [[0, 0]], reference=[1]).has_shape() is False


def test_the_closest_design_is_the_one_that_the_advice_gives():
    plant = mt.Plant(control.tf(2, [120, 1]) * control.tf(*control.pade(30, 2))).sampled(5)
    with pytest.raises(mt.Undecided) as miss:
        mt.tune(plant, shape="monotonic")
    assert miss.value.closest == mt.tune(plant, **miss.value.relax)
    assert mt.margins(plant, miss.value.closest).disk[0] > 1.5


# No verdict rests on rounding that we introduced


@pytest.mark.parametrize("period", PERIODS)
def test_a_steady_input_that_is_at_its_limit_meets_it(period):
    plant = LAG.sampled(period)
    design = mt.tune(plant, input_limits=1)
    assert design.steady_state([1])[1] == sp.Matrix([1])
    assert mt.verify(plant, design).feedforward == "exact"
    assert mt.response(plant, design, reference=[1]).to_dict()["tracks"]
    with pytest.raises(mt.Unsolvable, match="must settle at 1, beyond"):
        mt.tune(plant, input_limits=1 - sp.Rational(1, 10**30))


@pytest.mark.parametrize("period", PERIODS)
def test_a_G_that_tracks_the_continuous_plant_leaves_no_offset(period, tmp_path):
    gain = written(tmp_path / "gain.json", {"F": [[0]], "G": [[1]]})
    assert mt.verify(LAG.sampled(period), gain).feedforward == "exact"
    assert mt.response(LAG.sampled(period), gain, reference=[1]).has_shape("monotonic")


@pytest.mark.parametrize("period", PERIODS)
def test_an_undamped_mode_that_no_input_reaches_is_a_no_at_every_period(period):
    plant, F = UNDAMPED_BESIDE.sampled(period), [[0, 0, 0]]
    assert mt.analyze(plant).obstruction["reason"] == "not_stabilizable"
    for request in mt.tune, mt.design, mt.formula, mt.family, lambda plant: mt.controller(plant, F):
        with pytest.raises(mt.Unsolvable):
            request(plant)
    assert not mt.explain(plant).solvable
    assert mt.verify(plant, F).stable is mt.margins(plant, F).stable is mt.response(plant, F, None, [1]).stable is False


@pytest.mark.parametrize("period", PERIODS)
def test_the_zero_that_sampling_puts_at_minus_one_is_never_hidden(period):
    plant = mt.Plant([[0, 1], [-1, 0]], [0, 1], [1, 0]).sampled(period)
    assert mt.analyze(plant).obstruction["modes_needed"] == 2
    assert len(mt.design(plant, modes="fewest").modes[0]) == 2


@pytest.mark.parametrize("period", PERIODS)
def test_a_zero_on_the_circle_that_nothing_proves_leaves_the_answer_undecided(period, run, tmp_path):
    unseen = mt.Plant([[0, 1, 0], [-1, 0, 1], [0, 0, -1]], [0, 0, 1], [0, 0, 1])
    for request in mt.analyze, mt.design:
        with pytest.raises(mt.Undecided, match="cannot tell"):
            request(unseen.sampled(period))
    assert run("design", written(tmp_path / "plant.json", unseen), "--sample", period, "--modes", "fewest").code == 0
    with pytest.raises(mt.Unsolvable, match="cannot be seen"):
        mt.controller(unseen.sampled(period), mt.design(unseen.sampled(period), modes="fewest"), measure="y1")


@pytest.mark.parametrize("period", PERIODS)
def test_a_double_pole_that_sampling_splits_gives_no_overshoot(period):
    response = mt.response(mt.Plant([[0, 1], [-1, -2]], [0, 1], [1, 0]).sampled(period), [[0, 0]], reference=[1])
    assert response.overshoot[0] is not True and response.monotonic[0] is not False


def test_the_rounding_of_a_sampled_plant_is_in_the_report_and_no_notice(run, tmp_path):
    outcome = run("analyze", written(tmp_path / "plant.json", LAG), "--sample", "0.1")
    assert outcome.err == "" and "rounded to 20 significant digits" in words(outcome.out)
    assert mt.Plant(LAG.sampled("0.1"), name="copy")._model.is_sampled


@pytest.mark.parametrize(
    "system",
    [
        control.zpk([], [-2000, -3000, -5000, -8000], 2.4e14),
        control.zpk([], [-1e-4, -2e-4, -3e-4, -1e-4, -1], 1),
        control.zpk([-3e4, -2e4, -5e4, -1e4], [-1e4, -7e4, -2.5e4, -4e4, -6e4], 1),
        control.tf(*control.pade(0.001, 4)),
    ],
)
def test_a_companion_form_is_not_called_noisy(system):
    assert notices_of(lambda: mt.analyze(system)) == []
    before, after = (
        np.array(plant.A.col_join(plant.C), dtype=float) for plant in (mt.Plant(system), mt.Plant(system).cleaned())
    )
    assert np.allclose(before, after, rtol=1e-12, atol=0)


def test_noise_in_a_transfer_function_is_still_found():
    assert mt.Plant(control.tf([1e-17, 1], [1, 1, 1e-17])).cleaned() == mt.Plant(control.tf(1, [1, 1, 0]))


@pytest.mark.parametrize(
    "system", [control.feedback(control.tf([0.1 * 0.1], [1, 0.2, 0])), control.tf([0.7], [1, 0.7]) ** 2]
)
def test_a_response_that_rests_on_rounding_says_so(system):
    (message,) = notices_of(lambda: mt.response(system, [[0, 0]], reference=[1]))
    assert "rests on rounding" in message and "cleaned()" in message
    assert mt.response(mt.Plant(system).cleaned(), [[0, 0]], reference=[1]).has_shape("monotonic")


def test_a_formula_has_the_digits_that_cancel():
    text = words(mt.response(control.tf([0.7], [1, 0.7]) ** 2, [[0, 0]], reference=[1]))
    error = sp.parse_expr(text.split("Its error y − r y1 ≈")[1].split("Output")[0])
    assert abs(error.subs("t", 2) + 2.4 * np.exp(-1.4)) < 1e-5


# No part of the input is ignored


def test_a_transfer_function_keeps_its_parameters():
    plant = mt.Plant(TransferFunction(k, s**3 + 3 * s**2 + 2 * s + k, s), parameters={k: 1})
    varied = mt.margins(plant, [[0, 0, 0]], vary={"k": (1, 100)}).varied
    assert varied.stable is False and varied.counterexample["k"] >= 6
    assert mt.margins(plant, [[0, 0, 0]], vary={"k": (1, "5.9")}).varied.stable
    assert plant.with_parameters(k=7).A[2, 0] == -7 and mt.formula(plant, modes=3).F.has(k)


def test_a_transfer_matrix_keeps_its_parameters_and_its_states():
    def plant(gain, **parameters):
        rows = [[TransferFunction(gain, s + 1, s), TransferFunction(s, 2 * s + gain, s)]]
        return mt.Plant(TransferFunctionMatrix(rows), **parameters)

    kept = plant(k, parameters={k: 3}).with_parameters(k=5)
    assert all(getattr(kept, letter) == getattr(plant(5), letter) for letter in "ABCD")


def test_a_parameter_that_cannot_be_kept_is_named_and_cannot_be_varied():
    with pytest.warns(mt.Notice, match="k became a number"):
        plant = mt.Plant(TransferFunction(s + k, (s + 1) * (s + 2), s), parameters={k: 1})
    with pytest.raises(mt.InputError, match="no parameter"):
        mt.margins(plant, [[0]], vary={"k": "10%"})


def _script(text):
    def load(folder):
        (folder / "plant.m").write_text(text)
        return mt.load(folder / "plant.m")

    return load


def _mat_file(folder):
    scipy.io.savemat(folder / "plant.mat", {"num": [1, -1], "den": [1, 1, -2]})
    return mt.load(folder / "plant.mat")


@pytest.mark.parametrize(
    "read",
    [
        lambda _: mt.Plant(control.tf([1, -1], [1, 2]) * control.tf(1, [1, -1])),
        lambda _: mt.Plant(scipy.signal.lti([1, -1], [1, 1, -2])),
        lambda _: mt.Plant(scipy.signal.lti([1], [1, -2], 1)),
        lambda _: mt.Plant(TransferFunction(s - 1, (s - 1) * (s + 2), s)),
        _mat_file,
        _script("G = tf([1 -1], [1 2]) * tf(1, [1 -1]);"),
        _script("G = 2 * ss(tf([1 -1], [1 1 -2]));"),
        _script("G = c2d(tf([1 -1], [1 1 -2]), 0.1);"),
    ],
)
def test_a_cancelled_unstable_pole_is_named_beside_the_verdict(read, tmp_path, run):
    with pytest.warns(mt.Notice, match="unstable pole at 1 was cancelled"):
        plant = read(tmp_path)
    mt.design(plant).save(tmp_path / "design.json")
    for result in mt.load_design(tmp_path / "design.json"), mt.margins(plant, [[0]]), mt.analyze(plant):
        assert "unstable pole at 1 was cancelled" in words(result)
    checked = run("check", tmp_path / "design.json")
    assert checked.code == 0 and ("Left out: an unstable pole" in checked.out or plant.dt)


def test_a_stable_cancellation_or_a_pole_that_another_channel_keeps_is_not_named():
    shared = control.tf([[[1, -1]], [[1]]], [[[1, 1, -2]], [[1, 1, -2]]])
    assert notices_of(lambda: [mt.Plant(system) for system in (control.tf([1, 1], [1, 3, 2]), shared)]) == []


def test_an_identity_covers_the_parameters_that_the_gain_mentions(run, tmp_path, monkeypatch):
    right = mt.verify(SPRING, [[k + m * l1, m * l1 - m]])
    assert right and right.to_dict()["parameters"] == ["k", "m"]
    wrong = mt.verify(SPRING, [[k + l1, m * l1 - 1]])
    assert wrong.monotonic is False and wrong.to_dict()["counterexample"]["values"]["m"] != "1"
    assert "nominal values only: m = 1" in words(mt.verify(SPRING, [[k + l1, l1 - 1]]))
    monkeypatch.chdir(tmp_path)
    outcome = run(
        "verify", written(Path("plant.json"), SPRING), written(Path("gain.json"), {"F": [["k + l1", "m*l1 - 1"]]})
    )
    (command,) = (line for line in outcome.out.splitlines() if line.strip().startswith("monotrack"))
    assert outcome.code == 1 and run(*shlex.split(command)[1:], "--json").json["outputs"][0]["monotonic"] is False


def test_an_identity_gives_the_parameters_for_which_it_is_stable():
    plant = mt.Plant([[0, 1], [0, 0]], [0, 1], ["c", 1], parameters={"c": 2})
    data = mt.verify(plant, [["c*l1", "l1 - c"]]).to_dict()
    assert data["monotonic"] and data["parameter_conditions"] == ["c > 0"]


def test_an_edited_formula_fails_in_its_parameters(tmp_path):
    data = mt.formula(SPRING).to_dict()
    assert mt.verify(SPRING, written(tmp_path / "formula.json", data))
    data["F"][0][1] += " + m - 1"
    assert mt.verify(SPRING, written(tmp_path / "formula.json", data)).monotonic is False


@pytest.mark.parametrize(
    ("F", "G", "kind"),
    [
        (-1, 7, "wrong"),
        (-1, 2, "exact"),
        ("-1/3", "1.333", "rounded"),
        ("-1/3", "1.336", "wrong"),
        ("-1.4", 2, "wrong"),
    ],
)
def test_a_G_is_judged(F, G, kind, run, tmp_path):
    outcome = run(
        "verify", written(tmp_path / "plant.json", LAG), written(tmp_path / "gain.json", {"F": [[F]], "G": [[G]]})
    )
    assert outcome.code == (kind == "wrong") and ("PASS" in outcome.out) == (kind != "wrong")
    assert mt.verify(LAG, [[F]], G=[[G]]).feedforward == kind
    assert G != 7 or "tends to 3.5 r" in words(outcome.out)
    assert (kind == "rounded") == ("G is rounded" in words(outcome.out))


def test_what_verify_leaves_out_is_named(tmp_path):
    assert "G is not checked" in words(mt.verify(LAG, [["l1 + 1"]], G=[[7]]))
    assert "G is not checked" in words(mt.verify(LAG, written(tmp_path / "gain.json", {"F": [[-1]], "G": [[1], [2]]})))
    assert "assumes of a is not used" in words(mt.verify(LAG, [[-sp.Symbol("a", positive=True)]]))


def test_an_edited_decimal_is_refused(run, tmp_path):
    data = mt.design(mt.Plant([[0, 1], [0, 0]], [0, 1], [1, 0]), [-100, -100]).to_dict()
    assert run("check", written(tmp_path / "design.json", data)).code == 0
    data["F_decimal"][0][1] = "-300"
    assert run("check", written(tmp_path / "design.json", data)).code == 1
    with pytest.raises(mt.InputError, match="F_decimal"):
        mt.load_design(tmp_path / "design.json")


def test_ranges_say_when_the_clamp_acts():
    plant = mt.load(HERE / "propofol.m").sampled("1/12")
    design = mt.tune(plant, reference=[4], input_limits=[200], shape="monotonic")
    for limits, acts in ([(0, 60)], True), ([(-1000, 1000)], False):
        found = mt.margins(plant, mt.controller(plant, design, input_limits=limits), vary={"V1": "20%"}, reference=[4])
        assert "hold only while no clamp acts" in words(found)
        assert ("The clamp acts" in words(found)) == acts == bool(found.to_dict()["varied"]["clamp_found"])


@pytest.mark.parametrize("entry", ["-(a-1.2)/(a-1.2)", "-1 + 0*(a^2-2)^-1", "-(a-1.2)^2/b"])
@pytest.mark.parametrize("period", [None, "0.1"])
def test_a_denominator_that_cancels_still_vanishes(entry, period):
    plant = mt.Plant([[entry]], [1], [1], parameters={"a": 1, "b": "(a-1.2)^2"})
    with pytest.raises(mt.InputError, match=r"not defined|denominator"):
        mt.margins(plant.sampled(period) if period else plant, [[0]], vary={"a": "50%"})


def test_results_are_in_the_user_s_own_symbols():
    mass, stiffness, rate = *sp.symbols("m k", positive=True), sp.Symbol("r", negative=True)
    plant = mt.Plant(
        [[0, 1], [-stiffness / mass, 0]], [0, 1 / mass], [stiffness, 1], parameters={mass: 1, stiffness: 2}
    )
    formula = mt.formula(plant, rates=[rate])
    assert formula.F.subs({mass: 5, stiffness: 1, rate: -1}).free_symbols == set()
    assert {*formula.parameters, *formula.symbols} == {mass, stiffness, rate}
    assert formula.conditions and all(each.free_symbols <= {mass, stiffness} for each in formula.conditions)
    assert mt.family(plant, [rate]).F.has(rate) and mt.verify(plant, formula.F).modes == ((rate,),)
    with pytest.raises(mt.InputError, match="declared positive"):
        plant.with_parameters(m=-1)


# A result at the nominal values says so


def test_a_yes_and_a_no_name_the_nominal_values():
    plant = mt.Plant([[0, 1], [-2, -3]], [0, 1], ["a^2 - 1", 1], parameters={"a": "1/2"})
    for request in mt.design, mt.formula, lambda plant: mt.tune(plant, shape="monotonic"):
        with pytest.raises(mt.Unsolvable, match="nominal values only: a = "):
            request(plant)
    design = mt.design(plant, modes=2)
    results = mt.analyze(plant), design, mt.verify(plant, design), mt.margins(plant, design), mt.explain(plant)
    for result in *results, mt.controller(plant, design), mt.analyze(plant.sampled(1)):
        assert "nominal values only: a = " in words(result)
    assert "nominal values only" not in words(mt.formula(plant, modes=2))


# Files that were saved with such claims


@pytest.mark.parametrize(
    ("name", "claims"),
    [
        ("feedthrough", ["settling_time", "shape"]),
        ("no-step", ["shape"]),
        ("jump", ["shape"]),
        ("undamped", ["stable"]),
        ("undamped-controller", ["stable"]),
    ],
)
def test_a_false_claim_in_a_saved_file_is_withdrawn(name, claims, tmp_path):
    path = HERE.parent / "stored" / "withdrawn" / f"{name}-v1.json"
    load = mt.load_controller if "controller" in name else mt.load_design
    with pytest.warns(mt.Notice, match="is withdrawn"):
        opened = load(path)
    stored, data = json.loads(path.read_text()), opened.to_dict()
    assert set(claims) <= set(data["withdrawn"]) and surface.key_paths(stored) <= surface.key_paths(data)
    assert all(data.get(key) == stored.get(key) for key in ("F", "G", "gain", "plant", "sampled_from"))
    assert "ithdrawn" in words(opened) and "requirements are met" not in words(opened)
    opened.save(tmp_path / "again.json")
    assert load(tmp_path / "again.json").to_dict() == data
