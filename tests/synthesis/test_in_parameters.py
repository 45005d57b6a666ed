"""Families, derivations and errors in a plant's parameters, against designs and responses at numbers."""

import json
import pickle
from random import Random

import pytest
import sympy as sp
from typer.testing import CliRunner

import monotrack_exact as mt
from monotrack_exact import geometry as geo
from monotrack_exact._cli.main import app
from monotrack_exact._geometry.eigenblocks import directions_of_factors
from monotrack_exact._synthesis.formula import task
from monotrack_exact._synthesis.paper import in_parameters
from symbolic_support import VALUES, holds, points, spare_input, sparse_plant, textbook

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
t = sp.Symbol("t")


def repeated_zero():
    A = [[0, 1, 0], [0, 0, 1], [0, 0, 0]]
    return mt.Plant(A, [0, 0, 1], ["a^2", "2*a", 1], parameters={"a": 2})


def irrational_zero():
    A = [[0, 1], ["a", 0]]
    return mt.Plant(A, [0, 1], [1, 0], [["d"]], parameters={"a": 3, "d": 1})


FAMILIES = [spare_input, repeated_zero, irrational_zero, lambda: mt.example("quadtank_min_phase")]


def check_family(plant, count):
    family, random = mt.family(plant, symbolic=True), Random(1)
    rates = sp.symbols(f"lambda1:{len(plant.outputs) + 1}")
    checked = 0
    for point, numbers in points(plant, family.conditions, count):
        point |= {x: random.randint(1, 9) for x in family.symbols}
        point |= {rate: sp.Rational(1, random.randint(2, 9)) if plant.dt else -random.randint(1, 9) for rate in rates}
        if sp.simplify(family.determinant.subs(point)) != 0:
            verdict = mt.verify(numbers, family.F.subs(point))
            assert verdict.stable and verdict.monotonic, point
            checked += 1
        for row in family.subsets:
            if holds(map(sp.sympify, row["conditions"]), point):
                space = geo.v_star_g(numbers)
                for name in row["outputs"]:
                    space += geo.r_star(numbers, point[rates[plant.outputs.index(name)]], without=name)
                assert space.dimension == row["dimension"], (row, point)
    return checked


@pytest.mark.parametrize("make", FAMILIES)
def test_each_member_of_a_family_is_a_design(make):
    assert check_family(make(), 4)


@pytest.mark.slow
def test_families_and_derivations_of_random_plants():
    plants = list(map(sparse_plant, range(16)))
    assert sum(check_family(plant, 3) for plant in plants if mt.analyze(plant).solvable)
    for plant in plants:
        derivation = mt.explain(plant, symbolic=True)
        assert derivation.solvable == mt.analyze(plant).solvable and "The zeros" in derivation.text


def test_outside_its_conditions_a_family_is_not_stable():
    plant = spare_input()
    family = mt.family(plant, [-1], [-5], K=[1], H=[1, 0], k=[1, 0], symbolic=True)
    point = dict(zip(family.parameters, (1, 2, -3), strict=True))
    assert not holds(family.conditions, point) and family.determinant.subs(point)
    assert not mt.verify(plant.with_parameters(c=-3), family.F.subs(point)).stable
    assert pickle.loads(pickle.dumps(family)).to_dict() == family.to_dict()


def test_a_family_that_hides_an_unstable_zero_is_caught(monkeypatch):
    def of_all_zeros(structure, _):
        return directions_of_factors(structure, [(f.polynomial, f.times) for f in structure.zero_factors])

    monkeypatch.setattr(in_parameters, "directions_of_factors", of_all_zeros)
    with pytest.raises(mt.ProofFailed, match="not a root of a stable factor"):
        mt.family(mt.Plant([["a"]], [[1]], [[-1]], [[1]], parameters={"a": 1}), symbolic=True)


def test_a_subset_condition_names_the_rate_at_which_it_fails():
    rows = mt.family(repeated_zero(), symbolic=True).subsets
    assert [row["conditions"] for row in rows] == [[], ["Ne(a + lambda1, 0)"]]


def discrete_plant():
    return mt.Plant([["a", 1], [0, "1/2"]], [0, "b"], [1, 0], dt=True, parameters={"a": 1, "b": 2})


ERRORS = [
    (lambda: mt.example("motor"), "p,q", [-3, -1]),
    (lambda: mt.example("motor"), "p,p", [-2]),
    pytest.param(
        lambda: mt.example("pendulum").with_parameters(l="0.2"), "p,q,u", [-4, -2, -1], marks=pytest.mark.slow
    ),
    (discrete_plant, "p,q", ["1/4", "3/4"]),
    (discrete_plant, "p,p", ["1/2"]),
    (irrational_zero, "p", [-2]),
    (lambda: mt.example("quadtank_min_phase"), "p,q", [-1, -2]),
]


@pytest.mark.parametrize(("make", "names", "rates"), ERRORS)
def test_errors_and_regions_agree_with_the_response(make, names, rates):
    plant, random = make(), Random(2)
    formula = mt.formula(plant, rates=names)
    design, n, p = formula.at(rates), len(plant.states), len(plant.outputs)
    step = sp.symbols(f"v:{n + p}")
    errors, regions = formula.errors(step[:n], step[n:]), formula.regions(step[:n], step[n:])
    point = {x: plant.parameters[x.name] for x in formula.parameters}
    point |= dict(zip(formula.symbols, map(sp.Rational, rates), strict=True))
    errors, conditions = [x.subs(point) for x in errors], [region.condition.subs(point) for region in regions]
    for _ in range(8):
        values = [random.choice(VALUES) for _ in step]
        at_step = dict(zip(step, values, strict=True))
        outputs = mt.response(plant, design, values[:n], values[n:]).to_dict()["outputs"]
        for error, condition, region, output in zip(errors, conditions, regions, outputs, strict=True):
            difference = error.subs(at_step) - sp.sympify(output["error"])
            assert all(abs(difference.subs(t, k).evalf(30, chop=True)) < 1e-20 for k in (0, 1, 3))
            inside = bool(condition.subs(at_step))
            assert inside == output["monotonic"] if region.exact else inside <= output["monotonic"]


def test_a_cone_for_three_modes_holds_the_step_from_rest_and_only_monotonic_starts():
    plant = mt.Plant([[0, 1, 0], [0, 0, 1], [0, 0, "-k"]], [0, 0, 1], [1, 0, 0], parameters={"k": 1})
    formula = mt.formula(plant, rates="a,b,c")
    rates = dict(zip(formula.symbols, (-3, -2, -1), strict=True))
    for start, expected in (([0, 0, 0], True), ([0, 1, -3], True), ([0, 9, 0], False), ([0, -1, 0], False)):
        (region,) = formula.regions(start, [1])
        assert bool(region.condition.subs(rates)) == expected and not region.exact
        assert mt.response(plant, formula.at([-3, -2, -1]), start, [1]).monotonic == (expected,)


def test_the_errors_of_a_product_evaluate(monkeypatch):
    plant = mt.example("quadtank_nonmin_phase")
    monkeypatch.setattr(task, "MAX_TERMS", 1)
    formula = mt.formula(plant, modes="fewest")
    point = dict(
        zip((*formula.symbols, *formula.parameters), (-1, -2, -3, -4, *plant.parameters.values()), strict=True)
    )
    response = mt.response(plant, formula.at([[-1, -2], [-3, -4]]), [1, 0, 2, 1], [1, 2]).to_dict()
    assert formula.product and "F1_1" in formula.to_dict(errors=True)["errors"][0]
    for error, output in zip(formula.errors([1, 0, 2, 1], [1, 2]), response["outputs"], strict=True):
        assert abs((error.subs(point) - sp.sympify(output["error"])).subs(t, 1).evalf(20)) < 1e-10


def test_names_for_the_rates_say_how_many_modes_there_are():
    derivation = mt.explain(mt.example("quadtank_nonmin_phase"), "a;b,c", symbolic=True)
    assert derivation.solvable and str(derivation.formula.modes) == "((a,), (b, c))"


def test_an_output_without_modes_has_no_error():
    plant = mt.Plant([["-a"]], [[1]], [[1]], [[1]], parameters={"a": 2})
    assert mt.formula(plant).errors() == (0,) and mt.formula(plant).regions() == ((True, True),)
    assert "0 from the start" in mt.explain(plant, symbolic=True).text


def test_default_symbols_give_way_to_parameters():
    (error,) = mt.formula(mt.Plant([["-t"]], [["r"]], [[1]], parameters={"t": 1, "r": 2})).errors()
    assert error == sp.sympify("(x1_0 - r_)*exp(lambda1*t_)")


@pytest.mark.parametrize("name", ["motor", "pendulum", "quadruple tank", "two tanks"])
def test_a_derivation_arrives_at_its_design(name):
    plant = textbook(name)
    derivation = mt.explain(plant, symbolic=True)
    design = derivation.formula.at(derivation.design.modes)
    assert (design.F - derivation.design.F).evalf(30, chop=True).norm() < 1e-25
    assert tuple(map(len, design.modes)) == mt.analyze(plant).fewest_modes
    assert all(str(parameter) in derivation.text for parameter in derivation.parameters)
    assert set(mt.analyze(plant, symbolic=True).conditions) <= set(derivation.conditions)


def test_a_derivation_at_numbers_keeps_the_parameters(tmp_path):
    derivation = mt.explain(mt.example("servo"), [-1, -2], x0=[0, "v"], reference=[1], symbolic=True)
    assert derivation.solvable and "c - 3*m" in derivation.text
    for suffix in ("html", "md", "tex", "ipynb"):
        derivation.save(tmp_path / f"servo.{suffix}")
    namespace = {}
    for cell in json.loads((tmp_path / "servo.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), namespace)
    assert namespace["plant"] == mt.example("servo")


def test_given_rates_add_the_condition_that_the_plant_accepts_them():
    plant = mt.example("quadtank_nonmin_phase")
    derivation = mt.explain(plant, [[-1, -2], [-3, -4]], symbolic=True)
    rates = dict(zip(derivation.formula.symbols, (-1, -2, -3, -4), strict=True))
    further = [c.lhs - c.rhs for c in derivation.conditions if c.rel_op == "!="]
    excluded = [x.subs(rates) for x in derivation.formula.excluded if x.subs(rates).free_symbols]
    assert excluded and all(any(sp.cancel(x / y).is_number for y in further) for x in excluded)


def test_a_plant_that_cannot_track_is_explained():
    plant = mt.Plant([["a", 0], [0, -1]], [0, 1], [0, 1], parameters={"a": 2})
    derivation = mt.explain(plant, symbolic=True)
    assert derivation.formula is None and derivation.obstruction["reason"] == "not_stabilizable"
    assert derivation.to_dict()["conditions"] == ["a > 0"]


@pytest.mark.parametrize("command", ["analyze", "bases", "family", "explain"])
def test_each_command_states_its_conditions(command):
    arguments = [command, "quadtank_min_phase", "--symbolic", "--set", "gamma2=0.6"]
    data = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert data["parameters"] == ["gamma1"]
    assert holds(map(sp.sympify, data["conditions"]), {"gamma1": sp.Rational(7, 10)})
    assert not holds(map(sp.sympify, data["conditions"]), {"gamma1": 0})
    report = CliRunner().invoke(app, arguments).stdout
    assert "these conditions" in report and "nominal values only" not in report


def test_the_command_adds_the_errors():
    data = json.loads(CliRunner().invoke(app, ["formula", "servo", "--rates", "a,b", "--errors", "--json"]).stdout)
    assert sp.simplify(sp.sympify(data["errors"][0]).subs(t, 0)) == sp.sympify("x_0 - r")
    assert sp.sympify(data["regions"][0]["condition"]).subs({"v_0": 0}) == sp.true
    assert "monotonic exactly where" in CliRunner().invoke(app, ["formula", "servo", "--modes", "2", "--errors"]).stdout
