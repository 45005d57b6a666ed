"""Compensators in scripts: MATLAB's PID forms, and which variable is meant."""

import warnings

import pytest
import sympy as sp

import monotrack_exact as mt
from monotrack_exact._formats.scripts import read_script
from script_support import PLANT, heard, s, transfer

MOTOR = "K = 2; s = tf('s'); P = K/(s^2 + 4*s + 3);\n"
HALF, TENTH = sp.Rational(1, 2), sp.Rational(1, 10)


def read(text, **settings):
    with warnings.catch_warnings(action="ignore", category=mt.Notice):
        return read_script(text).compensator(settings)


def value(entry, parameters):
    names = {
        name: value(definition, {k: v for k, v in parameters.items() if k != name})
        for name, definition in parameters.items()
        if name in getattr(entry, "names", ())
    }
    return sp.sympify(str(entry), locals=names, rational=True)


def row_of(data):
    """Return the first row of the transfer matrix, at the nominal values."""
    polynomials = [
        [sp.Poly([value(x, data["parameters"]) for x in entry], s).as_expr() for entry in data[key][0]]
        for key in ("num", "den")
    ]
    return [above / below for above, below in zip(*polynomials, strict=True)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pid(3)", 3),
        ("pid(3, 5)", 3 + 5 / s),
        ("pid(3, 0, 7)", 3 + 7 * s),
        ("pid(3, 5, 7, 0.1)", 3 + 5 / s + 7 * s / (s / 10 + 1)),
        ("pidstd(3, 2)", 3 * (1 + 1 / (2 * s))),
        ("pidstd(3, Inf, 4)", 3 * (1 + 4 * s)),
        ("pidstd(3, 2, 4, inf)", 3 * (1 + 1 / (2 * s) + 4 * s)),
        ("pidstd(3, 2, 4, 8)", 3 * (1 + 1 / (2 * s) + 4 * s / (s / 2 + 1))),
        ("pid(3, 5, 7, 0, 0.1)", 3 + HALF / (s - 1) + 70 * (s - 1)),
        ("pid(3, 5, 'Ts', 0.1, 'IFormula', 'Trapezoidal')", 3 + (s + 1) / (4 * (s - 1))),
        ("pid(0, 0, 7, 0.5, 0.1, 'DFormula', 'BackwardEuler')", 7 / (HALF + TENTH * s / (s - 1))),
        ("c2d(pid(3, 5, 7, 0.5), 0.1, 'tustin')", (3 + 5 / s + 7 * s / (s / 2 + 1)).subs(s, 20 * (s - 1) / (s + 1))),
        ("tf([7 3 5], [1 0])", 3 + 5 / s + 7 * s),
        ("2*zpk(-1, -9, 4)*pid(1, 1)", 8 * (s + 1) ** 2 / (s * (s + 9))),
    ],
)
def test_each_form_has_matlabs_transfer_function(text, expected):
    data = read(f"C = {text};")
    assert sp.cancel(row_of(data)[0] - expected) == 0
    assert sp.degree(sp.denom(sp.cancel(expected)), s) == len(data["den"][0][0]) - 1
    assert float(data.get("dt", 0)) == (0.1 if "0.1" in text and text != "pid(3, 5, 7, 0.1)" else 0)


def test_two_degrees_of_freedom_weigh_the_reference():
    data = read("C = pid2(3, 5, 7, 0.5, 0.25, 0);")
    on_reference, on_output = row_of(data)
    assert data["reads"] == "both"
    assert sp.cancel(on_reference - sp.Rational(3, 4) - 5 / s) == 0
    assert sp.cancel(on_output + 3 + 5 / s + 7 * s / (s / 2 + 1)) == 0


def test_gains_stay_parameters_and_follow_settings():
    text = MOTOR + "Kp = 3; Ti = 2; C = pidstd(Kp, Ti);"
    assert set(read(text)["parameters"]) == {"Kp", "Ti"}
    assert sp.cancel(row_of(read(text, Ti=4, other=1))[0] - 3 - 3 / (4 * s)) == 0


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ("C = pid(3, 5); T = feedback(C*P, 1); L = C*P;", "C"),
        ("mine = pid(3, 5); L = mine*P; T_pid = feedback(L, 1); L_pid = mine*P;", "mine"),
        ("Gc = (3*s + 5)/s; margin(Gc*P)", "Gc"),
        ("lead = (s + 1)/(s + 9); lag = (s + 0.1)/s; Gc = lead*lag;", "Gc"),
        ("C1 = pid(1, 1); C2 = pid(3, 5); controller = C2;", "controller"),
        ("C = ss(0, 1, 5, 3);", "C"),
        ("C = 3 + 5/s; F = 1/(s + 1);", "C"),
        ("if K > 1, C = pid(3, 5); end", "C"),
    ],
)
def test_one_script_holds_the_plant_and_the_compensator(more, name):
    assert read(MOTOR + more)["name"] == f"{name} on line 2"
    assert sp.cancel(transfer(heard(MOTOR + more)[0])[0] - 2 / (s**2 + 4 * s + 3)) == 0


@pytest.mark.parametrize("more", ["K = [1 2];", "K = [1 2]; Gc = pid(1, 1);", "K = lqr(A, B, eye(2), 1);", ""])
def test_a_script_with_a_gain_or_with_neither_has_no_compensator(more):
    assert read(PLANT + more) is None


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("C1 = pid(1, 1); C2 = pid(3, 5);", "C1 on line 2 and C2 on line 2.*controller = C2;"),
        ("C = pid(3, 5); Cd = c2d(C, 0.1);", "2 compensators"),
        ("C = pidtune(P, 'PI');", "line 2: pidtune .* give the gains"),
        ("C = pid(3, 5); C.Kp = 4;", "'Kp'"),
        ("C = pid(3, 5); C.Ts = 0.1;", "period"),
        ("C = ss(rand, 1, 1, 0);", "rand"),
        ("C = pid(1, 1)/ss([], [], [], []);", "without inputs or outputs"),
        ("C = ss([], [], [], [], 'InputDelay', 1)*pid(1, 1);", "line 2"),
        ("C = pidstd(3, 0);", "Ti must be positive"),
        ("C = pidstd(3, -Inf);", "Inf"),
        ("C = pid([1 2], 3);", "single PID"),
        ("C = pid(1, 2, 'Ts', 1, 'IFormula', 'other');", "Trapezoidal"),
        ("C = pid(3, 5)*exp(-s);", "time delay"),
    ],
)
def test_what_cannot_be_read_is_named(more, words):
    with pytest.raises(mt.InputError, match=words):
        read(MOTOR + more)


def test_the_loop_of_one_script_is_proved(tmp_path):
    script = tmp_path / "loop.m"
    script.write_text(MOTOR + "kp = 3; ki = 5; C = pid(kp, ki); T = feedback(C*P, 1); step(T)")
    with warnings.catch_warnings(action="ignore", category=mt.Notice):
        (margins,) = mt.margins(mt.load(script), script).to_dict()["inputs"]
    assert float(margins["phase"]) == pytest.approx(43.513, abs=1e-3)


def test_setting_a_compensators_parameter_on_the_plant_names_the_remedy(tmp_path):
    script = tmp_path / "loop.m"
    script.write_text(MOTOR + "kp = 3; ki = 1; C = pid(kp, ki);")
    with warnings.catch_warnings(action="ignore", category=mt.Notice):
        with pytest.raises(mt.InputError, match=r'Compensator\(path, parameters={"ki"'):
            mt.load(script, parameters={"ki": 5})
        (margins,) = mt.margins(mt.load(script), mt.Compensator(script, parameters={"ki": 5})).to_dict()["inputs"]
    assert float(margins["phase"]) == pytest.approx(43.513, abs=1e-3)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("k = 5; T = feedback(k*C*P, 1);", "Line 3 connects C with k."),
        ("margin(2*C*P)", "Line 3 connects C with 2."),
        ("H = 1/(s + 9); step(feedback(C*P, H))", "Line 3 connects C with H."),
        ("T = feedback(P, C);", 'feedback path. That loop is reads="output"'),
        ("for k = 1:2, C = pid(k); end", "last time round"),
        ("L = series(C, P); T = L/(1 + L); step(feedback(C*P, 1), K); y = 2*lsim(T, u, t); margin(C*ss(P))", ""),
    ],
)
def test_a_loop_that_differs_from_the_scripts_own_is_announced(more, words):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read_script(f"{MOTOR}C = pid(3, 5);\n{more}").compensator()
    said = " ".join(str(warning.message) for warning in caught)
    assert words in said if words else not said
