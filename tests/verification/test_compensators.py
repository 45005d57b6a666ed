"""Loops with compensators, systems by themselves, and gains with integrators."""

import json
import pickle

import numpy as np
import pytest
import sympy
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, signal

import monotrack_exact as mt
from monotrack_exact._algebra.functions.rational_functions import RationalFunctions
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._api.gains.controllers import read_loop, read_parametric_loop

control = pytest.importorskip("control")

PLANT = mt.Plant([[0, 1], [-3, -4]], [0, 1], [2, 0])
LAG = mt.Plant(-1, 1, 1)
PI = {"num": [3, 5], "den": [1, 0]}
PID = {"num": ["kd", "kp", "ki"], "den": [1, 0], "parameters": {"kp": 3, "ki": 5, "kd": 1}}
s, t = sympy.Symbol("s"), mt.response(LAG).t


def written(tmp_path, data, name="c.json"):
    (tmp_path / name).write_text(data if isinstance(data, str) else json.dumps(data))
    return tmp_path / name


def overshoot(result):
    return result.step_info()[0]["Overshoot"]


def sympy_function(above, below):
    from sympy.physics.control import TransferFunction

    return TransferFunction(above, below, s)


FORMS = {
    "control tf": lambda _: control.tf([3, 5], [1, 0]),
    "control ss": lambda _: control.ss(0, 1, 5, 3),
    "scipy tf": lambda _: signal.TransferFunction([3, 5], [1, 0]),
    "scipy ss": lambda _: signal.StateSpace(0, 1, 5, 3),
    "sympy": lambda _: sympy_function(3 * s + 5, s),
    "sympy symbols": lambda _: mt.Compensator(sympy_function(3 * s + sympy.Symbol("k"), s), parameters={"k": 5}),
    "plant": lambda _: mt.Plant(0, 1, 5, 3),
    "json": lambda folder: written(folder, PI),
    "json matrices": lambda folder: written(folder, {"A": 0, "B": 1, "C": "k", "D": 3, "parameters": {"k": 5}}),
    "toml": lambda folder: written(folder, 'num = [3, "k"]\nden = [1, 0]\n[parameters]\nk = 5', "c.toml"),
    "saved": lambda folder: written(folder, mt.Compensator(control.ss(0, 1, 5, 3)).to_dict()),
    "two degrees": lambda _: mt.Compensator({"num": [[[3, 5], [-3, -5]]], "den": [1, 0]}, "both"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_pi_gives_the_same_loop(form, tmp_path):
    compensator = FORMS[form](tmp_path)
    result = mt.response(PLANT, compensator)
    assert result.stable and result.tracks and overshoot(result) == pytest.approx(26.260, abs=1e-3)
    assert mt.margins(PLANT, compensator).to_dict()["inputs"][0]["phase"].startswith("43.513")


def test_scipy_s_zeros_poles_and_gain():
    assert mt.response(PLANT, signal.ZerosPolesGain([-2], [0], 3)) == mt.response(PLANT, control.tf([3, 6], [1, 0]))


@pytest.mark.slow
def test_objects_in_a_mat_file(tmp_path):
    def loop(plant, **variables):
        io.savemat(tmp_path / "c.mat", variables)
        return mt.response(plant, tmp_path / "c.mat").output

    expected = mt.response(PLANT, PI).output
    other = {"num": [1.0], "den": [1.0, 1.0], "Ts": 0.0}
    assert loop(PLANT, P=other, C={"num": [3.0, 5.0], "den": [1.0, 0.0], "Ts": 0.0}) == expected
    assert loop(PLANT, P=other, mine={"Kp": 3.0, "Ti": 0.6, "Td": 0.0, "N": np.inf, "Ts": 0.0}) == expected
    discrete = mt.Plant(0.5, 1, 1, dt=0.5)
    backward = {"Kp": 0.25, "Ki": 0.5, "Kd": 0.0, "Tf": 0.0, "Ts": 0.5, "IFormula": "B"}
    assert loop(discrete, C=backward) == mt.response(discrete, control.tf([0.5, -0.25], [1, -1], 0.5)).output
    with pytest.raises(mt.InputError, match="one and two, and any could be the compensator"):
        loop(PLANT, one=other, two=other)


def test_matlab_s_pid_object(tmp_path):
    matio = pytest.importorskip("matio")
    from matio.utils.matclass import MatlabOpaque

    fields = {key: np.array([[x]]) for key, x in {"Kp": 3.0, "Ki": 5.0, "Kd": 1.0, "Tf": 0.0, "Ts": 0.0}.items()}
    data = MatlabOpaque(properties=fields, classname="ltipack.piddataP")
    matio.save_to_mat(
        tmp_path / "c.mat", {"C": MatlabOpaque(properties={"Data_": data}, classname="pid")}, version="v7"
    )
    assert mt.response(LAG, tmp_path / "c.mat") == mt.response(LAG, PID)


def test_an_ideal_derivative_kicks_the_plant():
    result = mt.response(LAG, PID)
    assert result.output[0] == 1 - sympy.exp(-t) * sympy.cos(sympy.sqrt(6) * t / 2) / 2
    assert result.peak_inputs == (np.inf,) and result.inputs[0]["impulse"] == "1/2"
    assert "impulse of area 0.5 into u1" in " ".join(str(result).split())


def test_a_derivative_of_the_output_alone_gives_no_impulse():
    result = mt.response(LAG, mt.Compensator({"num": [[[2], [-1, -2]]], "den": [1]}, "both"), x0=[1], reference=[3])
    assert result.output[0] == 2 - sympy.exp(-3 * t / 2) and result.peak_inputs[0] == pytest.approx(2.5)


def test_a_disturbance_passes_through_the_derivative_s_own_loop():
    result = mt.response(LAG, {"num": [1, 2], "den": [1]}, reference=[0], disturbance=[3])
    y, u = result.output[0], result.input[0]
    assert sympy.expand(y.diff(t) + y - u - 3) == 0 == sympy.expand(u + y.diff(t) + 2 * y)


def test_a_pid_without_its_integral_term_has_no_integrator():
    result = mt.response(LAG, mt.Compensator(PID, parameters={"ki": 0}))
    assert result.stable and result.outputs[0]["offset"] == "-0.25"


def test_channels_share_their_integrators():
    tanks = mt.example("three-tanks")
    full = {"num": [[[2, 1], [0, "1/4"]], [["1/2", 0], [2, 1]]], "den": [1, 0]}
    assert read_loop(tanks, full).controller.order == 2 and mt.response(tanks, full).tracks
    rank_one = {"num": [[[1, 1], [1]], [[1], [1, 1]]], "den": [1, 0]}
    assert read_loop(tanks, rank_one).controller.order == 1 and mt.response(tanks, rank_one).stable


@pytest.mark.parametrize(
    ("plant", "compensator"),
    [
        (control.tf(1, [1, -1]), control.tf([1, -1], [1, 2])),
        (control.tf([1, -1], [1, 3, 2]), control.tf(1, [1, -1])),
        (control.tf(1, [1, 1]), control.tf([1, -1], [1, 1, -2])),
        (control.tf([1, -1], [1, 1, -2]), control.tf(1, [1, 1])),
        (control.tf([1, -1], [1, 1, -2]), None),
    ],
)
@pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
def test_a_cancelled_unstable_pole_makes_the_loop_unstable(plant, compensator):
    result = mt.response(plant, compensator)
    assert result.stable is False and not result.has_shape("non-overshooting")
    assert "Stability is internal" in " ".join(str(result).split()) and "pole at 1" in " ".join(str(result).split())
    assert compensator is None or mt.margins(plant, compensator).stable is False


def test_an_offset_is_given_and_the_shape_is_that_of_the_way_to_the_final_value():
    result = mt.response(PLANT, mt.Compensator(5))
    assert not result.tracks and float(result.outputs[0]["offset"]) == pytest.approx(-3 / 13)
    assert result.overshoot == (True,) and result.step_info()[0]["Peak"] < 1  # it never reaches the reference
    assert mt.response(PLANT, mt.Compensator("1/2")).has_shape("monotonic")


@pytest.mark.parametrize(
    ("num", "shape", "key", "percent"),
    [([3, 1], (False, True, False), "Overshoot", 200), ([-1, 1], (False, False, True), "Undershoot", 100)],
)
def test_the_jump_of_a_system_is_a_part_of_its_step(num, shape, key, percent):
    result = mt.response(control.tf(num, [1, 1]))
    assert (*result.monotonic, *result.overshoot, *result.undershoot) == shape
    assert result.step_info()[0][key] == pytest.approx(percent)


def test_a_system_from_another_state_with_no_step():
    result = mt.response(PLANT, x0=[1, 0], reference=[0])
    assert result.monotonic == (True,) and result.output[0] == 3 * sympy.exp(-t) - sympy.exp(-3 * t)


def test_a_system_with_more_outputs_than_inputs():
    result = mt.response(mt.Plant([[-1, 0], [0, -2]], [1, 1], np.eye(2)), reference=[4])
    assert [each["final_value"] for each in result.outputs] == ["4", "2"] and not result.tracks
    assert result.monotonic == (True, True) and result.error[1] == -2 * sympy.exp(-2 * t)


def test_an_output_with_no_final_value_has_no_shape():
    result = mt.response(mt.example("servo"))
    assert (result.stable, result.monotonic, result.overshoot) == (False, (False,), (None,))


def test_a_sampled_loop_is_judged_between_its_samples_and_tracks_exactly():
    result = mt.response(mt.example("servo").sampled("0.1"), control.tf([2, -1.9], [1, -0.9], 0.1))
    assert result.tracks and overshoot(result) < result.between_samples[0][0] < 8.3


def test_the_other_sign_is_named_only_if_it_is_stable():
    result = mt.response(PLANT, {"num": [-3, -5], "den": [1, 0]})
    assert result.other_sign_stable and "With the opposite sign the loop is stable" in " ".join(str(result).split())
    assert not mt.response(PLANT, {"num": [300], "den": [1, 0]}).other_sign_stable
    assert mt.response(PLANT, [[5, 5]], reference=[1]).other_sign_stable


@pytest.mark.parametrize(
    ("plant", "compensator", "message"),
    [
        (PLANT, control.tf(1, [1, -1], 0.1), r'period 0.1, and the plant is continuous; .sampled\("0.1"\)'),
        (mt.Plant(0.5, 1, 1, dt=0.1), PI, "continuous, and the plant works at the period 0.1"),
        (mt.Plant(0.5, 1, 1, dt=0.1), control.tf(1, [1, -1], 0.2), "the period 0.2, and the plant works at"),
        (mt.Plant(0.5, 1, 1, dt=0.1), {"num": [1, 0], "den": [1], "dt": 0.1}, "future samples"),
        (mt.example("three-tanks"), PI, r"1 input and 1 output, but u = C \(r − y\) around this plant needs 2 and 2"),
        (PLANT, {"num": [[[1], [1]]], "den": [1, 1]}, 'say reads="both"'),
        (mt.Plant(-1, 1, 1, 1), mt.Compensator(-1), "ill-posed"),
        (LAG, {"num": [-1, 1], "den": [1]}, "ill-posed"),
        (mt.Plant(-1, 1, 1, 1), PID, "give the derivative a filter"),
        (PLANT, {"num": [1, 0, 0], "den": [1]}, "2 more zeros than poles"),
        (PLANT, {"num": [1], "den": [0]}, "zero denominator"),
        (PLANT, {"num": [1], "den": ["k"], "parameters": {"k": 0}}, "zero denominator"),
        (PLANT, {"num": ["1/k"], "den": [1], "parameters": {"k": 0}}, "division by zero"),
        (PLANT, {"num": ["k"], "den": [1]}, "the symbol 'k'; give it a value"),
        (PLANT, {"num": [1]}, 'needs both "num" and "den"'),
        (PLANT, {"num": [1], "den": [1], "paramters": {}}, 'did you mean "parameters"'),
        (PLANT, {"num": [1, "?"], "den": [1]}, "num, entry 2"),
        (PLANT, {"A": [[0, 1]], "B": 1, "C": 1}, "A is 1×2, but must be square"),
        (PLANT, control.frd([1, 1], [1, 2]), "no linear model"),
    ],
)
def test_a_loop_that_cannot_be_closed_gets_one_clear_error(plant, compensator, message):
    with pytest.raises(mt.InputError, match=message):
        mt.response(plant, compensator)


@pytest.mark.parametrize(("compensator", "method"), [(PI, "tustin"), ({"num": [0.1, 3, 5], "den": [1, 0]}, None)])
def test_the_discretisation_that_an_error_offers_works(compensator, method):
    plant = PLANT.sampled("0.01")
    with pytest.raises(mt.InputError) as error:
        mt.response(plant, compensator)
    offered = json.loads(str(error.value).splitlines()[-1])
    result = mt.response(plant, offered)
    assert overshoot(result) == pytest.approx(overshoot(mt.response(PLANT, compensator)), rel=0.05)
    if method:
        expected = control.tf(compensator["num"], compensator["den"]).sample(0.01, method)
        assert [float(fmpq(x)) for x in offered["num"]] == pytest.approx(expected.num[0][0])


@pytest.mark.parametrize(("num", "peak", "time"), [([-1, 0], np.exp(-1), 1), ([2, 0, 0], 2, 0)])
def test_a_system_that_comes_back_to_its_start_has_a_peak(num, peak, time):
    result = mt.response(control.tf(num, [1, 2, 1]))
    figures = result.step_info()[0]
    assert (figures["Peak"], figures["PeakTime"]) == pytest.approx((peak, time)) and figures["RiseTime"] is None
    assert "makes no step, but moves away by" in " ".join(str(result).split())


def test_a_script_holds_both_the_plant_and_its_pid(tmp_path):
    script = written(tmp_path, "a = 3; P = tf(2, [1 4 a]); Ki = 5; C = pid(a, Ki);", "loop.m")
    with pytest.warns(mt.Notice, match="companion form"):
        plant = mt.load(script)
        changed = mt.load(script, parameters={"a": 4})
    assert mt.response(plant, script).output == mt.response(PLANT, PI).output
    assert read_loop(plant, script).parametric.names == ("Ki",)  # a moves the plant alone when it varies
    assert "(4 s + 5)/s" in str(mt.response(changed, script))


def test_arguments_that_have_no_meaning_are_refused():
    for arguments in ({"F": PI, "G": 1}, {"G": 1}, {"F": PI, "estimate": [0, 0]}):
        with pytest.raises(mt.InputError, match=r"^(G|estimate)"):
            mt.response(PLANT, **arguments)
    with pytest.raises(mt.InputError, match="no parameter 'kq'; it has kp, ki and kd"):
        mt.Compensator(PID, parameters={"kq": 1})


def test_a_gain_from_lqi_takes_the_reference_in_its_integrator():
    servo = mt.example("servo")
    result = mt.response(servo, K=[[3, 2, -1]])
    assert sympy.expand(result.error[0] + (1 + t + t**2 / 2) * sympy.exp(-t)) == 0
    extended = mt.Plant([[0, 1, 0], [0, -1, 0], [-1, 0, 0]], [0, 1, 0], [1, 0, 0], inputs=["force"])
    assert mt.response(extended, K=[[3, 2, -1]], reference=[1]).output == result.output
    assert mt.response(extended, K=[[3, 2, -1]], x0=[0, 0, 2], reference=[1]).at(0).input == (2,)
    assert (
        mt.margins(servo, K=[[3, 2, -1]]).to_dict()["inputs"]
        == mt.margins(extended, K=[[3, 2, -1]]).to_dict()["inputs"]
    )
    assert "needs those columns negated" in " ".join(str(mt.response(servo, K=[[3, 2, 1]])).split())


@pytest.mark.parametrize("controller", [[[-3, -2, "sqrt(2)"]], {"num": ["k"], "den": [1], "parameters": {"k": "pi"}}])
def test_a_number_that_is_rounded_gets_a_notice(controller):
    with pytest.warns(mt.Notice, match="rounded to 20 digits"):
        assert mt.response(PLANT, controller).stable


def test_a_discrete_integrator_is_scaled_by_the_period():
    result = mt.response(mt.Plant(0, 1, 1, dt="1/2"), [[0, "1/2"]])
    assert [result.at(k).output[0] for k in range(4)] == [0, 0, 0.25, 0.5]


def test_a_state_that_may_be_physical_stays_in_the_plant():
    report = " ".join(str(mt.response(mt.Plant([[-1, 0], [1, 0]], [1, 0], [1, 0]), K=[[2, 2]], reference=[1])).split())
    assert "y1 does not move" in report and "integrates its outputs in x2" in report and "is monotonic" not in report


NUMBERS = st.fractions(-3, 3, max_denominator=4).filter(bool).map(lambda x: fmpq(x.numerator, x.denominator))


@given(NUMBERS, NUMBERS)
@settings(max_examples=15, deadline=None, derandomize=True)
def test_a_parametric_controller_agrees_with_the_one_that_has_those_values(kp, tf):
    derived = {
        "num": ["kp*T + 1", "kp + ki*T", "ki"],
        "den": ["T", 1, 0],
        "parameters": {"kp": 1, "T": 1, "ki": "2*kp"},
    }
    values, field, plant = {"kp": kp, "T": tf}, RationalFunctions(("kp", "T")), PLANT._model.system
    for compensator, own in ((derived, values), ([["-kp", "T"]], values), (PID, {"kp": kp})):
        parametric = read_parametric_loop(PLANT, compensator).parametric
        general = parametric.at({name: field.symbol(name) for name in own}, field).closed_system(plant.over(field))
        expected = read_loop(PLANT, compensator, values=own).controller.closed_system(plant)
        assert parametric.at(own, QQ).closed_system(plant) == expected
        for letter in "ABCD":
            assert [x.at(values) for x in getattr(general, letter).entries()] == getattr(expected, letter).entries()


def test_results_and_compensators_survive_pickling():
    compensator = mt.Compensator(PID, "output")
    result = mt.response(PLANT, compensator)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert pickle.loads(pickle.dumps(compensator)) == compensator == mt.Compensator(compensator.to_dict())
    assert compensator.parameters == {"kp": 3, "ki": 5, "kd": 1} and result.loop == "u = r − C(s) y"


def test_the_command_leads_with_the_verdict_and_keeps_long_forms_for_exact(run, tmp_path):
    lags = written(tmp_path, {"num": [1], "den": np.poly(-np.arange(1, 11)).tolist()})
    short, full = (run("response", "motor", lags, *flags)[1] for flags in ([], ["--exact"]))
    assert short.startswith("Proved: the loop is stable.") and "u = C(s) (r − y)" in short
    assert "--exact shows them" in short and "exp(" not in short and "exp(" in full and "--exact" not in full


def test_the_command_takes_values_and_what_is_read(run, tmp_path):
    data = json.loads(
        run("response", "motor", written(tmp_path, PID), "--values", "ki=0", "--reads", "output", "--json")[1]
    )
    assert data["loop"] == "u = r − C(s) y" and float(data["outputs"][0]["final_value"]) == pytest.approx(10 / 130.1)


@pytest.mark.parametrize("data", [PI, {"K": [[1, 1, -5]]}])
def test_verify_points_to_a_response_that_runs(run, tmp_path, data):
    code, _, error = run("verify", "motor", written(tmp_path, data))
    assert code == 2 and "Global monotonicity is about state feedback" in error and "monotrack response" in error
    code, report, _ = run("response", "motor", written(tmp_path, data))
    assert code == 0 and report.startswith("Proved: the loop is stable")
