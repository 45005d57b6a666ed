"""Plants that are given by their equations."""

import pickle

import pytest
import sympy

import monotrack_exact as mt
from monotrack_exact._algebra.functions.expression import FUNCTIONS

pytestmark = pytest.mark.filterwarnings("ignore:Not rational")

TANK = {
    "states": ["h"],
    "inputs": ["q"],
    "parameters": {"S": 2, "c": "1/2", "h0": 4},
    "dynamics": ["(q - c*sqrt(h))/S"],
    "output_equations": ["h"],
    "operating_point": {"h": "h0", "q": "c*sqrt(h0)"},
}
REACTOR = ["1 - Ca - 7.2e10*exp(-8750/T)*Ca", "350 - T + 209.2*7.2e10*exp(-8750/T)*Ca + 2.092*(Tc - T)"]


def one_state(dynamics, point, **keywords):
    return mt.linearize([dynamics], ["x"], states=["x"], inputs=["u"], operating_point=point, **keywords)


def test_the_entries_and_the_point_follow_the_parameters():
    tank = mt.Plant(TANK)
    assert (tank.A[0], tank.B[0], tank.outputs) == (sympy.Rational(-1, 16), sympy.Rational(1, 2), ("h",))
    assert tank.with_parameters(h0=9).A[0] == sympy.Rational(-1, 24)
    assert tank.with_parameters(h0=9).operating_point == {"h": 9, "q": sympy.Rational(3, 2)}
    assert mt.Plant(tank.to_dict()) == tank == pickle.loads(pickle.dumps(tank))
    assert "h0" in mt.formula(tank).to_dict()["parameters"]


def test_reports_name_the_point_and_what_is_proved():
    for plant in mt.Plant(TANK), mt.Plant(TANK).sampled(1):
        report = " ".join(repr(mt.design(plant)).split())
        assert "deviations from the operating point h = 4, q = 1. Proofs concern the linearisation" in report


@pytest.mark.parametrize(
    "formula", [f"{name}(x^2/3)" for name in FUNCTIONS] + ["x^x", "2^x/x", "x^(3/2)", "(1 - x)^-2"]
)
def test_each_derivative_agrees_with_sympy(formula):
    x = sympy.Symbol("x", positive=True)
    truth = sympy.sympify(formula, {"x": x, "log10": lambda y: sympy.log(y, 10)}).diff(x).subs(x, sympy.Rational(7, 10))
    assert abs((one_state(f"u + {formula}", {"x": 0.7}).A[0] - truth).evalf(30)) < 1e-18


@pytest.mark.parametrize(
    ("dynamics", "point", "x"),
    [
        ("u - sqrt(x)/2", {"u": 1}, 4),
        ("u - x^3", {"u": -8}, -2),
        ("u - x^1.5", {"u": 8}, 4),
        ("u - exp(2*x - 6)", {"u": 1}, 3),
        ("u - x^3 - x", {"u": 10}, 2),
        ("u - (x - 1)*abs(x - 1)", {"x": 1}, 1),
        ("u - 2/x", {"u": 4}, 0.5),
        ("u - x*abs(x)", {"x": 0}, 0),
    ],
)
def test_a_value_that_is_left_out_is_solved_for(dynamics, point, x):
    assert float(one_state(dynamics, point).operating_point["x"]) == x


def test_coupled_tanks_are_solved_from_either_end():
    keys = {"states": ["a", "b"], "inputs": ["q"], "output_equations": ["2*b"], "outputs": ["v"]}
    keys["dynamics"] = ["q - sqrt(a - b)", "sqrt(a - b) - 3*sqrt(b)"]
    for point in {"q": 6}, {"b": 4}, {"v": 8}:
        assert mt.Plant(keys | {"operating_point": point}).operating_point == {"a": 40, "b": 4, "q": 6, "v": 8}


def test_in_discrete_time_rest_is_a_fixed_point():
    plant = one_state("x^2/4 + u", {"x": 1}, dt=1, input_delay=1)
    assert plant.operating_point == {"x": 1, "u[k-1]": sympy.Rational(3, 4), "u": sympy.Rational(3, 4)}


def test_functions_of_time_and_a_mass_matrix_serve_as_in_mechanics():
    t, g = sympy.Symbol("t"), sympy.Symbol("g", positive=True)
    angle, torque = sympy.Function("angle")(t), sympy.Function("torque")(t)
    plant = mt.linearize(
        sympy.Matrix([angle.diff(t), torque - g * sympy.sin(angle)]),
        [angle],
        states=[angle, angle.diff(t)],
        inputs=[torque],
        operating_point={angle: sympy.pi},
        parameters={g: 10},
        E=[[1, 0], [0, 3 + sympy.cos(angle)]],
    )
    assert (plant.A.tolist(), plant.states) == ([[0, 1], [5, 0]], ("angle", "angle_dot"))


def test_rounding_may_explain_a_residual():
    keys = {"states": ["Ca", "T"], "inputs": ["Tc"], "dynamics": REACTOR, "output_equations": ["T"]}
    with pytest.warns(mt.Notice, match="not quite at rest"):
        mt.Plant(keys | {"operating_point": {"Ca": 0.5, "T": 350, "Tc": 300}})
    with pytest.raises(mt.InputError, match=r"not at rest: there .* T changes at the rate 20\.91"):
        mt.Plant(keys | {"operating_point": {"Ca": 0.5, "T": 350, "Tc": 310}})


def test_setting_a_parameter_checks_the_point_again():
    with pytest.raises(mt.InputError, match=r"h changes at the rate -0\.5"):
        mt.Plant(TANK | {"operating_point": {"h": 4, "q": 1}}).with_parameters(c=1)


@pytest.mark.parametrize(
    ("dynamics", "point", "message"),
    [
        ("u - k*x", {"x": 1}, "dynamics, entry 1: unknown name 'k'"),
        ("u - sign(x)", {"x": 1}, "unknown function 'sign'"),
        ("u - abs(x)", {"x": 0}, "abs at 0 has no derivative"),
        ("u - sqrt(x)", {"x": 0}, "sqrt at 0 has no derivative"),
        ("u - x^2", {"u": 4}, "x could not be solved for"),
        ("u - x^3 + x", {"u": 0}, "x could not be solved for"),
        (sympy.erf(sympy.Symbol("x")), {"x": 1}, "unknown function 'erf'"),
        ("u - sin(x)", {"u": 0}, "x could not be solved for"),
        ("u - x", {}, "x and u could not be solved for"),
        ("u - sqrt(x)", {"u": -1}, "not at rest"),
        ("u - exp(x)", {"u": -1}, "no point of rest"),
        ("u - x", {"z": 1}, "'z' is none of x and u"),
    ],
)
def test_what_cannot_be_linearised_is_named(dynamics, point, message):
    with pytest.raises(mt.InputError, match=message):
        one_state(dynamics, point)


def test_an_irrational_root_is_rounded_and_leaves_no_residual():
    with pytest.warns(mt.Notice, match="does not follow the parameters"):
        x = one_state("u - k*x^3 - x", {"u": 1}, parameters={"k": 1}).operating_point["x"]
    assert 0 < abs(x**3 + x - 1) < 1e-19
