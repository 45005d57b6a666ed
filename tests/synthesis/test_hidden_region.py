"""`hidden_decay` and `hidden_damping`, in every command that has them and in the checker."""

import json
import re
from random import Random

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact import check
from strategies import planted_plants

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
s = sp.Symbol("s")


def with_zeros(numerator, dt=0):
    """A chain of integrators with these zeros, and the relative degree 1."""
    coefficients = sp.Poly(numerator, s).all_coeffs()[::-1]
    n = len(coefficients)
    return mt.Plant(sp.Matrix(n, n, lambda i, j: int(j == i + 1)), [0] * (n - 1) + [1], [coefficients], dt=dt)


def judged(file, **changes):
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))
    return check.recheck(str(file))


@pytest.mark.parametrize(
    ("numerator", "dt", "decay", "damping", "outside"),
    [
        (s + 2, 0, 2, None, 0),
        (s + 2, 0, "-2.000000000000000000001", None, 1),
        ((s + 1) ** 2 * (s - 1), 0, 2, None, 2),
        (s**2 + 4 * s + 2, 0, 1, None, 1),
        (s**2 + 2 * s + 3, 0, 1, None, 0),
        (s**2 + 6 * s + 25, 0, None, "0.6", 0),
        (s**2 + 6 * s + 25, 0, None, "0.600000000000000000001", 2),
        (((s + 1) ** 2 + 2) ** 2 - 2, 0, 1, None, 0),
        (((s + 1) ** 2 + 2) ** 2 - 2, 0, 1, "0.5", 2),
        (s**2 + 1, 0, 1, "0.5", 0),
        (s**2, 1, 0, 1, 0),
        (4 * s**2 - 2 * s + 1, 1, "1/2", None, 0),
        (4 * s**2 - 2 * s + 1, 1, "0.49", None, 2),
        (4 * s**2 - 2 * s + 1, 1, None, "0.55", 0),
        (4 * s**2 - 2 * s + 1, 1, None, "0.56", 2),
        (4 * s**2 - 1, 1, None, "0.21", 0),
        (4 * s**2 - 1, 1, None, 1, 1),
    ],
)
def test_a_zero_outside_costs_a_mode_and_one_on_the_edge_none(tmp_path, numerator, dt, decay, damping, outside):
    plant, region = with_zeros(numerator, dt), {"hidden_decay": decay, "hidden_damping": damping}
    plain, analysis = mt.analyze(plant), mt.analyze(plant, **region)
    assert analysis.fewest_modes == (plain.fewest_modes[0] + outside,)
    assert analysis.unstable_zeros == plain.unstable_zeros
    design = mt.design(plant, modes="fewest", **region)
    assert len(design.modes[0]) == analysis.fewest_modes[0]
    for result in (analysis, design):
        result.save(file := tmp_path / "saved.json")
        code, lines = check.recheck(str(file))
        assert code == 0 and not re.search(" hidden_region[,.]", lines[-1]), lines
    assert mt.load_design(file).to_dict() == design.to_dict()


@pytest.mark.parametrize("numerator", [s + 2, s**2 + 4 * s + 2, s**2 + 2 * s - 1])
def test_a_false_region_is_refused(tmp_path, numerator):
    plant, file, tight = with_zeros(numerator), tmp_path / "saved.json", {"decay": "-4", "damping": None}
    mt.design(plant, modes="fewest", hidden_decay=1).save(file)
    assert judged(file, hidden_region=tight)[0] == 1
    with pytest.raises(mt.InputError, match="hides a mode outside"):
        mt.load_design(file)
    mt.analyze(plant, hidden_decay=1).save(file)
    assert judged(file, hidden_region=tight)[0] == 1
    mt.analyze(plant, hidden_decay=4).save(file)
    assert judged(file, hidden_region={"decay": "-1/10", "damping": None})[0] == 1


def test_the_checker_refuses_a_witness_outside_the_region(tmp_path):
    plant = mt.Plant(-sp.eye(2), sp.eye(2), [[1, 0]])
    mt.analyze(plant, hidden_decay="0.5").save(file := tmp_path / "verdict.json")
    code, lines = judged(file, hidden_region={"decay": "-5", "damping": None})
    assert code == 1 and "outside the hidden_region" in lines[-1]


def test_a_no_says_that_the_region_is_the_cause(run):
    result = run("design", "quadtank_min_phase", "--hidden-decay", "0.03")
    text = " ".join(result.out.split())
    assert result.code == 1 and "1 for the stable zero at ≈ -0.017" in text and "outside the region" in text
    assert run(*text.partition("This works: monotrack ")[2].split()).code == 0 and text.count("--hidden-decay") == 2
    obstruction = run("analyze", "quadtank_min_phase", "--hidden-decay", "0.03", "--json").json["obstruction"]
    assert (obstruction["modes_needed"], obstruction["unstable_zeros"], obstruction["outside_hidden_region"]) == (
        3,
        0,
        1,
    )


def test_a_slow_mode_that_no_input_reaches_is_a_no(tmp_path):
    plant = mt.Plant(sp.diag(-1, 0), [0, 1], [[0, 1]])
    for function in (mt.design, mt.tune):
        with pytest.raises(mt.Unsolvable, match="No input reaches the stable mode at -1"):
            function(plant, hidden_decay=2)
    mt.analyze(plant, hidden_decay=2).save(file := tmp_path / "verdict.json")
    assert check.recheck(str(file))[0] == 0


def test_rates_keep_off_a_zero_that_may_not_be_hidden():
    plant = with_zeros(s + 1)
    assert -1 not in mt.design(plant, modes="fewest", hidden_decay=2).modes[0]
    with pytest.raises(mt.Undecided, match="equals a zero"):
        mt.design(plant, [-1, -3], hidden_decay=2)


def test_named_poles_must_be_inside():
    with pytest.raises(mt.InputError, match="outside the region"):
        mt.design(mt.Plant(-sp.eye(2), sp.eye(2), [[1, 0]]), hidden_poles=[-1], hidden_decay=2)


def is_inside(pole, discrete):
    exponent = np.log(complex(pole) + 1e-300) if discrete else complex(pole)
    return exponent.real <= (np.log(0.4) if discrete else -3) + 1e-9 and -exponent.real >= 0.8 * abs(exponent) - 1e-9


@settings(max_examples=12)
@given(planted_plants(most_modes=2, irrational=True, most_outputs=2, most_states=5), st.booleans())
def test_hidden_modes_keep_to_the_region(case, tuned):
    plant = case.plant
    region = {"hidden_decay": 0.4 if plant.dt else 3, "hidden_damping": 0.8}
    if mt.analyze(plant, **region).fewest_modes is not None:
        design = mt.tune(plant, **region) if tuned else mt.design(plant, modes="fewest", minimize="gain", **region)
        rates = [rate for own in design.modes for rate in own]
        assert all(pole in rates or is_inside(pole, plant.dt) for pole in design.poles)


def with_parameters(dt, **nominal):
    """The zeros are the roots of the monic polynomial that has these coefficients, constant term first."""
    n = len(nominal) + 1
    A = sp.Matrix(n, n, lambda i, j: int(j == i + 1))
    return mt.Plant(A, [0] * (n - 1) + [1], [[*nominal, 1]], dt=dt, parameters=nominal)


@pytest.mark.parametrize(
    ("dt", "nominal", "decay", "damping", "modes"),
    [
        (0, {"a": 3}, 2, 0.9, 1),
        (0, {"a": 1}, 2, None, 2),
        (0, {"a": 10, "b": 5}, 2, 0.7, 1),
        (0, {"a": 2, "b": 4}, 2, None, 2),
        (0, {"a": -7, "b": 2}, 2, None, 2),
        (0, {"a": 40, "b": 30, "c": 9}, None, 0.55, 1),
        (0, {"a": 17, "b": 21, "c": 8}, 2, 0.7, 2),
        (1, {"a": "-0.3"}, 0.5, 0.5, 1),
        (1, {"a": "0.1", "b": "-0.8"}, 0.5, None, 2),
    ],
)
def test_a_formula_keeps_hidden_zeros_in_the_region_under_its_conditions(dt, nominal, decay, damping, modes):
    plant, random, outcomes = with_parameters(dt, **nominal), Random(0), set()
    formula = mt.formula(plant, modes="fewest", hidden_decay=decay, hidden_damping=damping)
    rates = [sp.Rational(k + 1, 97 if dt else -7) for k in range(len(formula.symbols))]
    assert len(rates) == modes and "Every hidden mode is" in repr(formula)
    for k in range(14):
        values = {
            x: sp.Rational(v) * sp.Rational(random.randint(-30, 300), 101) ** min(k, 1) for x, v in nominal.items()
        }
        try:
            design = formula.at(rates, values)
        except mt.InputError as refusal:
            assert k and "The formula needs" in str(refusal)
            outcomes.add(False)
            continue
        outcomes.add(True)
        F = formula.F.subs(values | dict(zip(formula.symbols, rates, strict=True))).evalf(30)
        assert np.allclose(np.array(F, dtype=complex), design.to_numpy()[0])
        poles = np.linalg.eigvals(np.array(plant.A + plant.B * F, dtype=complex))
        exponents = [np.log(z) if dt else z for z in poles if min(abs(z - float(rate)) for rate in rates) > 1e-6]
        assert len(exponents) == plant.A.rows - modes and "hidden_region" in design.to_dict()
        assert all(-z.real >= (damping or 0) * abs(z) for z in exponents)
        assert decay is None or all(z.real <= (np.log(decay) if dt else -decay) for z in exponents)
    assert (False in outcomes) == (len(formula.conditions) > 1 or modes == 1)


def test_a_formula_names_the_zero_that_is_too_slow(run, tmp_path):
    plant = with_parameters(0, a=17, b=21, c=8)
    formula = mt.formula(plant, modes="fewest", hidden_decay=2)
    assert "is the only root slower than the rate -2 of" in " ".join(repr(formula).split())
    value = sp.sympify(formula.to_dict()["definitions"][0]["value"]).subs(plant.parameters).evalf()
    assert abs(complex(value) - max(np.roots([1, 8, 21, 17]).real)) < 1e-9
    (file := tmp_path / "formula.json").write_text(json.dumps(formula.to_dict()))
    assert mt.verify(plant, file).to_dict() == mt.verify(plant, formula).to_dict()
    result = run("formula", "quadtank_min_phase", "--hidden-decay", "0.03")
    assert result.code == 1 and "outside the region" in " ".join(result.out.split())


@pytest.mark.parametrize("numerator", [s + 1, s**2 + 4 * s + 2, sp.prod(s + k for k in range(1, 7)) + 1])
def test_a_formula_without_parameters_is_the_design(numerator):
    plant = with_zeros(numerator)
    formula = mt.formula(plant, modes="fewest", hidden_decay="3.5")
    rates = [-7 - k for k in range(len(formula.symbols))]
    assert (
        formula.at(rates).to_dict()["F_decimal"] == mt.design(plant, rates, hidden_decay="3.5").to_dict()["F_decimal"]
    )


def test_a_formula_excludes_the_rate_that_would_hide_a_slow_zero():
    formula = mt.formula(with_zeros(s + 1), modes=2, hidden_decay=2)
    assert set(formula.excluded) == {rate + 1 for rate in formula.symbols}
    with pytest.raises(mt.Undecided, match="equals a zero"):
        formula.at([-1, -3])


def test_a_formula_confines_the_free_poles():
    plant = mt.Plant([["-k", 0], [0, -1]], sp.eye(2), [[1, 0]], parameters={"k": 1})
    assert mt.formula(plant, hidden_decay=2).at([-1], {"k": 5}).poles.count(-2) == 1
    assert mt.formula(plant, hidden_poles="mu", hidden_decay=2).conditions == (sp.Symbol("mu") < -2,)
    with pytest.raises(mt.InputError, match="outside the region"):
        mt.formula(plant, hidden_poles=[-1], hidden_decay=2)


def test_a_gap_in_the_nominal_routh_table_is_a_special_case():
    with pytest.warns(mt.Notice, match="special case"):
        formula = mt.formula(with_parameters(0, a=-2, b=3, c=0), modes=2)
    assert sp.Eq(sp.Symbol("c"), 0) in formula.conditions


def test_a_nominal_zero_on_the_edge_is_a_special_case():
    with pytest.warns(mt.Notice, match="special case"):
        assert mt.formula(with_parameters(0, a=2), hidden_decay=2).conditions == (sp.Eq(sp.Symbol("a"), 2),)


@pytest.mark.parametrize(
    ("plant", "region"),
    [
        (with_parameters(1, a="0.1", b="-0.5"), {"hidden_damping": 0.5}),
        (with_parameters(0, a=30, b=12, c=4), {"hidden_damping": 0.5, "modes": 3}),
    ],
)
def test_a_region_without_conditions_asks_for_numbers(plant, region):
    with pytest.raises(mt.InputError, match="Fix a"):
        mt.formula(plant, **region)
    assert mt.formula(plant.with_parameters(**plant.parameters), **region)


def test_a_rate_that_would_show_a_slow_zero_is_not_refused_as_impossible():
    """The zero at -1 is hidden from y1, but y2 could show it as its own rate."""
    plant = mt.Plant([[0, 0], [1, -1]], [[1, 0], [0, 0]], [[1, 0], [0, 1]], [[0, 0], [0, 1]])
    with pytest.raises(mt.Undecided, match="equals a zero"):
        mt.design(plant, [-2, -1], hidden_decay=-5)
    with pytest.raises(mt.Unsolvable, match="leaves out designs in which a rate equals such a zero"):
        mt.design(plant, [-2, -3], hidden_decay=-5)
