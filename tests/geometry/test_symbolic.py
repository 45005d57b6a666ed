"""Results in a plant's parameters, against the results for numbers at points that meet their conditions."""

import pickle

import pytest
import sympy as sp

import monotrack_exact as mt
from monotrack_exact import geometry as geo
from monotrack_exact._algebra.functions import formula_field
from monotrack_exact.geometry import Subspace
from symbolic_support import holds, points, spare_input, sparse_plant, symbols_of, textbook

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
s = sp.Symbol("s")
SEEDS = [*range(6), *(pytest.param(k, marks=pytest.mark.slow) for k in range(6, 20))]
VERDICT = ["dimensions", "right_invertible", "stabilizable", "zero_at_dc", "unstable_zeros", "solvable", "fewest_modes"]


def check_analysis(plant, count):
    analysis = mt.analyze(plant, symbolic=True)
    assert holds(analysis.conditions, {x: plant.parameters[x.name] for x in symbols_of(plant)})
    for point, numbers in points(plant, analysis.conditions, count):
        expected = mt.analyze(numbers)
        assert [getattr(analysis, key) for key in VERDICT] == [getattr(expected, key) for key in VERDICT], point
        assert tuple(c.subs(point) for c in analysis.zero_polynomial) == expected.zero_polynomial


@pytest.mark.parametrize("seed", SEEDS)
def test_an_analysis_holds_under_its_conditions(seed):
    check_analysis(sparse_plant(seed), 6)


@pytest.mark.parametrize("name", ["motor", "pendulum", "quadruple tank", "discrete cubic"])
def test_analyses_of_textbook_plants(name):
    check_analysis(textbook(name), 4)


@pytest.mark.parametrize("seed", SEEDS)
def test_subspaces_hold_under_their_conditions(seed):
    plant = sparse_plant(seed)
    for function in (geo.v_star, geo.v_star_g, geo.r_star, geo.s_star, geo.reachable, geo.unobservable):
        space = function(plant, symbolic=True)
        if space.basis.has(sp.RootSum):
            continue
        for point, numbers in points(plant, space.conditions, 3):
            assert space.dimension == function(numbers).dimension, (function, point)
            assert not space.dimension or Subspace(space.basis.subs(point)) == function(numbers)


@pytest.mark.parametrize("seed", SEEDS)
def test_bases_and_friends_hold_under_their_conditions(seed):
    plant = sparse_plant(seed)
    basis = mt.kernel_basis(plant, 0, symbolic=True)
    for point, numbers in points(plant, basis.conditions, 3):
        found = basis.subs(point)
        assert (geo.pencil(numbers, without=0) * found).expand().is_zero_matrix
        degrees = tuple(max(sp.degree(x, s) for x in found[:, k]) for k in range(found.cols))
        assert degrees == geo.minimal_indices(numbers, without=0)
        assert all(found.subs(s, value).rank() == found.cols for value in (0, -1, 1))
    F = geo.friend(plant, symbolic=True)
    for point, numbers in points(plant, F.conditions, 3):
        assert geo.is_friend(numbers, F.subs(point), geo.v_star(numbers))


@pytest.mark.parametrize(
    ("name", "change", "key"),
    [
        ("motor", {"K": 0}, "right_invertible"),
        ("pendulum", {"g": -9}, "unstable_zeros"),
        ("quadtank_min_phase", {"gamma1": "0.3"}, "solvable"),
        ("quadtank_min_phase", {"gamma1": "0.4"}, "zero_at_dc"),
    ],
)
def test_where_the_answer_changes_a_condition_fails(name, change, key):
    plant = mt.example(name)
    analysis, changed = mt.analyze(plant, symbolic=True), plant.with_parameters(**change)
    assert getattr(mt.analyze(changed), key) != getattr(analysis, key)
    assert not holds(analysis.conditions, {x: changed.parameters[x.name] for x in analysis.parameters})


def test_a_set_of_outputs_can_change_the_verdict_alone():
    """The zero at 1 stays whatever k is, but only at k = 0 does it belong to the first output alone."""
    plant = mt.Plant([[0, 0], [1, 1]], [[1, 0], [0, "k"]], [[1, 0], [0, 0]], [[0, 0], [0, 1]], parameters={"k": 1})
    analysis = mt.analyze(plant, symbolic=True)
    assert analysis.solvable and not mt.analyze(plant.with_parameters(k=0)).solvable
    assert analysis.conditions == (sp.Ne(sp.Symbol("k"), 0),)


@pytest.mark.parametrize(
    "name",
    ["pendulum", *(pytest.param(x, marks=pytest.mark.slow) for x in ("cubic with a stable root", "discrete cubic"))],
)
def test_zeros_keep_their_values_and_sides(name):
    plant = textbook(name)
    zeros = geo.zeros(plant, symbolic=True)
    for point, numbers in points(plant, zeros.conditions, 1):
        expected = {complex(sp.N(z.value, 20)): z.side for z in geo.zeros(numbers)}
        for zero in zeros:
            value = complex(sp.N(zero.value.subs(point), 20))
            nearest = min(expected, key=lambda other: abs(other - value))
            assert abs(nearest - value) < 1e-12 and expected[nearest] == zero.side


def test_a_special_nominal_plant_is_held_and_says_so():
    plant = mt.Plant([["-a"]], [[1]], [[1]], [["d"]], parameters={"a": 1, "d": 0})
    with pytest.warns(mt.Notice, match="special case.*d = 0"):
        analysis = mt.analyze(plant, symbolic=True)
    assert analysis.to_dict()["conditions"] == ["Eq(d, 0)"] and analysis.zeros == ()
    with pytest.warns(mt.Notice, match="a = 0"):
        boundary = geo.zeros(mt.Plant([[-1]], [[1]], [["a - 1"]], [[1]], parameters={"a": 0}), symbolic=True)
    assert [(zero.value, zero.side) for zero in boundary] == [(0, "boundary")]


def test_a_coincidence_that_changes_nothing_is_not_held():
    plant = mt.Plant([[0, 1], [0, 0]], [0, 1], ["d", 1], parameters={"d": 0})
    space = geo.v_star(plant, symbolic=True)
    assert space.conditions == () and space == Subspace.span((1, -sp.Symbol("d")))


def test_results_are_in_the_users_symbols():
    m, k, c = sp.symbols("m k c", positive=True)
    A, B, C = sp.Matrix([[0, 1], [-k / m, -c / m]]), sp.Matrix([0, 1 / m]), sp.Matrix([[k, c]])
    plant = mt.Plant(A, B, C, parameters={m: 2, k: 3, c: 1})
    assert plant.symbolic == (A, B, C, sp.zeros(1, 1))
    analysis = mt.analyze(plant, symbolic=True)
    assert analysis.zeros == (-k / c,) and analysis.zero_polynomial == (1, k / c)
    results = [
        *analysis.conditions,
        geo.v_star(plant, symbolic=True).basis,
        geo.friend(plant, symbolic=True),
        geo.pencil_kernel(plant, -k / c, symbolic=True),
        mt.family(plant, [-1], symbolic=True).F,
        mt.explain(plant, [-1], symbolic=True).formula.G.subs("lambda1", -1),
        mt.kernel_basis(plant, 0, symbolic=True).subs(s, 1),
        geo.pencil(plant, 1, symbolic=True),
    ]
    assert all(result.free_symbols and result.free_symbols <= {m, k, c} for result in results)
    assert geo.v_star(plant, symbolic=True).image(A + B * results[-6]) <= geo.v_star(plant, symbolic=True)


def test_operations_use_what_is_known_of_a_named_zero():
    plant = mt.example("pendulum")
    A, B, _, _ = plant.symbolic
    hidden = pickle.loads(pickle.dumps(geo.v_star_g(plant, symbolic=True)))
    F = geo.friend(plant, hidden, symbolic=True)
    assert hidden.image(A + B * F) == hidden < geo.v_star(plant, symbolic=True)
    assert geo.is_friend(plant, F, hidden, symbolic=True) and not geo.is_friend(plant, 2 * F, hidden, symbolic=True)
    assert geo.controlled_invariant(plant, hidden, symbolic=True) == hidden
    assert "z = sqrt(g/l)" in repr(hidden)


def test_subspaces_in_free_symbols():
    a, b = sp.symbols("a b")
    plane = Subspace.span((1, a)) + Subspace.span((1, b))
    assert plane.dimension == 2 and not holds(plane.conditions, {a: 3, b: 3}) and holds(plane.conditions, {a: 0, b: 3})
    assert (a, a**2) in Subspace.span((1, a)) and (1, b) not in Subspace.span((1, a))
    assert Subspace.span((1, a)).orthogonal_complement().to_dict()["conditions"] == []


def test_a_kernel_at_a_symbol_excludes_the_zeros():
    plant, rate = spare_input(), sp.Symbol("rate")
    space = geo.r_star(plant, rate, symbolic=True)
    nominal = {x: plant.parameters[x.name] for x in symbols_of(plant)}
    assert space.dimension == 1 and geo.r_star(plant, -3).dimension == 2
    assert not holds(space.conditions, nominal | {rate: -3}) and holds(space.conditions, nominal | {rate: -7})


def test_irrational_entries_stay_exact():
    plant = textbook("two tanks")
    assert plant.symbolic[1].has(sp.pi)
    basis = mt.kernel_basis(plant, 0, symbolic=True)
    residual = geo.pencil(plant, without=0, symbolic=True) * basis
    nominal = {x: plant.parameters[x.name] for x in symbols_of(plant)}
    assert basis.has(sp.pi) and residual.subs(nominal).subs(s, 2).evalf(30, chop=True).norm() < 1e-20


def test_a_plant_without_parameters_has_no_conditions():
    plant = mt.example("running")
    results = [f(plant, symbolic=True) for f in (mt.analyze, mt.kernel_basis, geo.zeros, geo.v_star_g, geo.friend)]
    assert all(result.conditions == () for result in results)
    assert results[0].to_dict() == mt.analyze(plant).to_dict() | {"parameters": [], "conditions": []}


def test_what_cannot_be_done_in_symbols_is_refused(tmp_path):
    plant, a = mt.example("motor"), sp.Symbol("a")
    other = mt.Plant([["-J", 0], [0, 1]], [1, 0], [1, 1], parameters={"J": 5})
    cases = {
        "sampling has put numbers": lambda: mt.analyze(plant.sampled(0.1), symbolic=True),
        "cannot be combined with hidden_decay": lambda: mt.analyze(plant, symbolic=True, hidden_decay=-1),
        "cannot be saved": lambda: mt.analyze(plant, symbolic=True).save(tmp_path / "verdict.json"),
        "pass symbolic=True": lambda: geo.controlled_invariant(plant, Subspace.span((1, a))),
        "a symbol of its own": lambda: Subspace.span((1, sp.sqrt(a))),
        "cannot be combined with symbols": lambda: Subspace.span((1, a)) + Subspace.span((1, sp.I)),
        "different nominal": lambda: geo.v_star(plant, symbolic=True) + geo.v_star(other, symbolic=True),
        "only one of interactive": lambda: mt.explain(plant, symbolic=True, interactive=True),
        "is a parameter": lambda: mt.family(spare_input(), ["a"], symbolic=True),
    }
    for message, call in cases.items():
        with pytest.raises(mt.InputError, match=message):
            call()


def test_past_the_limit_the_error_names_parameters_that_make_it_fit(monkeypatch):
    names = [f"a{k}" for k in range(16)]
    A = [names[4 * i : 4 * i + 4] for i in range(4)]
    plant = mt.Plant(A, [1, 2, 0, 1], [1, 0, 1, 1], parameters={name: k * k % 7 + 1 for k, name in enumerate(names)})
    monkeypatch.setattr(formula_field, "MAX_WORK", 28_000)
    with pytest.raises(mt.InputError, match="It fits if you fix") as refusal:
        mt.kernel_basis(plant, 0, symbolic=True)
    remedy = str(refusal.value).split(": ")[-1]
    assert mt.kernel_basis(eval(remedy, {"plant": plant}), 0, symbolic=True).has(sp.Symbol("a0"))
