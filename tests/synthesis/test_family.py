"""The paper's route: its printed gains, its corrected statements, and agreement with the quotient route."""

import pickle
import time
from itertools import combinations
from random import Random

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st

import monotrack_exact as mt
from monotrack_exact import geometry as geo
from monotrack_exact._formats.values.entries import read_number
from monotrack_exact._synthesis.paper.subsets import subset_table
from strategies import admissible_rates, arbitrary_plants, planted_plants
from support import WORKED_EXAMPLES, meets_identity, needs_shared, rational_matrix

FIRST = [[1, 0]] * 3
RECIPES = {
    ("running", 0): {"hidden_poles": [-1], "K": 1, "H": [1, -132], "k": FIRST},
    ("running", 1): {"hidden_poles": [-1], "K": 1, "H": [1, 0], "k": FIRST},
    ("four-state", 1): {"hidden_poles": [-3], "K": 1, "H": [1, 0], "k": [[3, 1], [6, -1]]},
    ("three-state", 0): {},
    ("three-state", 1): {},
    ("spare-zero", 0): {"k": [2, 0]},
    ("spare-zero", 1): {"k": [0, 2]},
    ("spare-zero", 2): {"psi": ["z2", "v1", "v2"]},
    ("spare-zero", 3): {"H": [1, 0]},
}


def rates_for(plant, data):
    return [data.draw(admissible_rates(plant)) for _ in plant.outputs]


def is_zero(matrix):
    """For entries with named roots, 50 digits stand in for the exact proof that the package has made."""
    return all(abs(entry) < 1e-30 for entry in matrix)


def assert_valid(plant, F, rates):
    if all(entry.is_Rational for entry in F):
        assert meets_identity(plant, F, [[rate] for rate in rates])
        return
    F = F.xreplace({root: root.eval_approx(60) for root in F.atoms(sp.CRootOf)}).evalf(60)
    closed, rows = plant.A + plant.B * F, plant.C + plant.D * F
    assert is_zero(rows * closed - sp.diag(*map(sp.Rational, rates)) * rows)
    poles = np.roots([float(c) for c in sp.Poly(closed.charpoly().as_expr()).all_coeffs()])
    assert all(abs(poles) < 1) if plant.dt else all(poles.real < 0)


def at_random(family, seed, **fixed):
    random = Random(seed)
    values = {x: sp.Rational(fixed.get(x.name, random.randint(1, 10**4))) for x in family.symbols}
    assume(abs(family.determinant.xreplace(values).evalf(30)) > 1e-20)
    return family.F.xreplace(values)


@needs_shared
@pytest.mark.parametrize(("name", "index"), RECIPES)
def test_the_papers_gains_are_reproduced(name, index):
    printed = WORKED_EXAMPLES[name]["designs"][index]
    assert rational_matrix(printed["F"]) == mt.family(mt.example(name), printed["rates"], **RECIPES[name, index]).F


@needs_shared
@pytest.mark.parametrize(
    ("name", "index", "choice"),
    [
        ("running", 0, {"K": 1, "H": [1, -132], "k": None}),
        ("four-state", 1, {"hidden_poles": [-3], "K": 1, "H": [1, 0], "k": [[1, 0], [0, 1]]}),
        ("three-state", 0, {}),
        *(("spare-zero", i, {"psi": psi}) for i, psi in enumerate(["z1,z2,v1", "z1,z2,v2", "z2,v1,v2", "z1,v1,v2"])),
    ],
)
def test_theorem_6_gives_the_corrected_formulas(name, index, choice):
    F = mt.family(mt.example(name), **choice).F
    expected = sp.Matrix(WORKED_EXAMPLES[name]["formulas"][index]["F"])
    difference = F - expected.subs({f"l{j}": sp.Symbol(f"lambda{j}") for j in (1, 2, 3)})
    forced = difference[1:, :] if name == "running" else difference  # its first row is free
    assert forced.applyfunc(sp.cancel).is_zero_matrix


def test_rates_may_mix_names_and_numbers():
    plant, a = mt.example("running"), sp.Symbol("a")
    family = mt.family(plant, [-1, "a", a], hidden_poles=[-1])
    assert family.symbols[-1] == a
    values = dict.fromkeys(family.symbols, 1) | {a: -2}
    assert_valid(plant, family.F.subs(values), [-1, -2, -2])
    with pytest.raises(mt.InputError, match="K1_1 is a parameter of the family"):
        mt.family(plant, ["K1_1", a, a])


def test_the_singular_set_of_the_running_example_is_five_hyperplanes():
    family = mt.family(mt.example("running"), [-1, -1, -1], [-1])
    assert len(family.symbols) == 9
    assert family.determinant.as_coeff_Mul()[1] == sp.prod(sp.symbols("K1_1 H1_1 k1_1 k2_1 k3_1"))
    assert (family.V.det() - family.determinant).expand() == 0
    assert (family.F * family.V - family.W).applyfunc(sp.cancel).is_zero_matrix
    assert family.kernels["v2"] * sp.Matrix(sp.symbols("k2_1 k2_2")) == family.V.col_join(family.W)[:, 3]
    assert pickle.loads(pickle.dumps(family)).to_dict() == family.to_dict()


@given(planted_plants(irrational=True, most_states=5), st.data())
def test_members_are_valid_and_the_two_routes_agree(case, data):
    plant, rates = case.plant, rates_for(case.plant, data)
    assume(all(geo.pencil(plant, rate).rank() == sum(plant.C.shape) for rate in rates))
    try:
        family = mt.family(plant, rates)
    except mt.Undecided:
        assume(False)
    F, design = at_random(family, 0), mt.design(plant, rates)
    assert_valid(plant, F, rates)
    if set(case.needs) == {1} and case.rational and all(entry.is_Rational for entry in F):
        # Only the feedback through the spare inputs is free, and the outputs do not see that.
        V, difference = geo.v_star(plant), F - design.F
        assert (plant.D * difference).is_zero_matrix
        assert geo.Subspace(plant.B * difference) <= V


@given(planted_plants(irrational=True, most_states=4), st.data())
def test_symbolic_rates_give_valid_members(case, data):
    rates, family = rates_for(case.plant, data), mt.family(case.plant)
    assert_valid(case.plant, at_random(family, 1, **{f"lambda{j + 1}": x for j, x in enumerate(rates)}), rates)


@given(
    planted_plants(most_modes=2, irrational=True, most_states=5).map(lambda c: c.plant) | arbitrary_plants(3), st.data()
)
def test_the_verdict_equals_the_subset_conditions_computed_directly(plant, data):
    analysis, (p, n), rates = mt.analyze(plant), plant.C.shape, rates_for(plant, data)
    assume(analysis.fewest_modes is not None)
    subsets = [S for size in range(p + 1) for S in combinations(range(p), size)]
    for at in (None, rates):
        spaces = [geo.r_star(plant, at and at[j], without=j) for j in range(p)]
        found = [sum((spaces[j] for j in S), geo.v_star_g(plant)).dimension for S in subsets]
        table = subset_table(plant._model.structure, at and [read_number(x) for x in at])
        assert [row.dimension for row in table.conditions] == found
        if at is None:
            assert analysis.solvable == all(d >= n - p + len(S) for S, d in zip(subsets, found, strict=True))
        elif table.holds:
            assert mt.family(plant, rates).determinant != 0
            assert all(len(own) <= 1 for own in mt.design(plant, rates).modes)


@given(planted_plants(most_states=5))
def test_the_kernels_give_v_star_g_adapted_to_r_star(case):
    family, R = mt.family(case.plant), geo.r_star(case.plant)
    random = Random(0)
    V_g = family.V_g.xreplace({x: random.randint(1, 10**6) for x in family.symbols})
    assert geo.Subspace(V_g) == geo.v_star_g(case.plant)
    assert geo.Subspace(V_g[:, : R.dimension]) == R


def test_complex_hidden_poles_take_a_complex_parameter():
    plant = mt.Plant(sp.zeros(2), [[1, 0, 0], [0, 1, 0]], [0, 0], [0, 0, 1])
    family = mt.family(plant, [-2], ["-1+1j", "-1-1j"], K=[1, 0, 0, 1])
    assert sp.eye(2) == family.V
    assert sp.Matrix([[-1, 1], [-1, -1]]) == plant.A + plant.B * family.F


def test_repeated_hidden_poles_need_enough_eigenvectors():
    with pytest.raises(mt.InputError, match="too few eigenvectors"):
        mt.family(mt.Plant([[0, 1], [0, 0]], [[0, 0], [1, 0]], [0, 0], [0, 1]), [-2], [-1, -1])
    plant = mt.Plant(sp.zeros(2), [[1, 0, 0], [0, 1, 0]], [0, 0], [0, 0, 1])
    assert -sp.eye(2) == plant.B * mt.family(plant, [-2], [-1, -1]).F


def test_the_columns_of_a_complex_pair_stay_together():
    plant = mt.Plant([[-1, 1], [-1, -1]], [0, 1], [0, 0], 1)
    assert mt.family(plant, [-2]).F.is_zero_matrix
    with pytest.raises(mt.InputError, match="z1 and z2 stay or go together"):
        mt.family(plant, [-2], psi=["z2", "v1"])


@pytest.mark.parametrize("zeros", [(1, 2, 1), (1, 3, 3, 1), (4, 8, 8, 4, 1), (1, 3, 4, 2, 1), (4, 0, -4, 0, 1)])
def test_repeated_zeros_and_zeros_of_high_degree(zeros):
    n = len(zeros)
    plant = mt.Plant(np.eye(n, k=1), np.eye(n)[-1], zeros)
    if mt.analyze(plant).solvable:
        assert mt.family(plant, [-2]).F == mt.design(plant, [-2]).F
    else:
        with pytest.raises(mt.Unsolvable):
            mt.family(plant, [-2])


def test_an_irrational_gain_agrees_with_design():
    plant = mt.Plant([[0, 1], [2, 0]], [0, 1], [0, 0], 1)
    assert (mt.family(plant, [-1]).F - mt.design(plant, [-1]).F).expand().is_zero_matrix


def test_irrational_zeros_cancel_from_the_formula():
    plant, rate = mt.Plant([[0, 1, 0], [0, 0, 1], [2, 0, 0]], [0, 0, 1], [0, 0, 0], 1), sp.Symbol("lambda1")
    F = mt.family(plant).F
    assert all(sp.degree(entry, rate) == 1 for entry in F)
    assert_valid(plant, F.subs(rate, -1), [-1])
    assert not mt.family(mt.example("quadtank_min_phase")).F.has(sp.sqrt(41041))


def test_a_refusal_names_the_condition_that_fails(run):
    outcome = run("family", "quadtank_nonmin_phase", "--json")
    assert (outcome.code, outcome.json["obstruction"]["reason"]) == (1, "modes")
    assert "for S = {} the dimension is 1, not 2" in outcome.json["obstruction"]["message"]
    with pytest.raises(mt.Unsolvable, match=r"Theorem 1 .* S = \{y1, y2\}"):
        mt.family(mt.Plant(sp.diag(2, 3), sp.ones(2), sp.zeros(2), sp.eye(2)), [-1, -1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("four-state --rates -1,-3", "zero at -3"),
        ("four-state --rates -1,-2;-3", "one rate per output"),
        ("running --hidden-poles -1,-2", "1 free hidden pole"),
        ("running --rates -1,-1,-1 --k 1,0;0,1;1,0", "V is singular for this --k"),
        ("running --H 1", "--H: expected 2 numbers, as H1_1, H1_2"),
        ("running --rates -1,-1,-1 --k 1;0,1,0;1,0", "expected 6 numbers"),
        ("running --K a", "--K"),
        ("spare-zero --psi z1,v1", "keep 3 of the columns z1, z2, v1 and v2"),
        ("three-state --psi z1,z2,v2", "V is singular for this --psi"),
    ],
)
def test_bad_requests_are_explained(run, arguments, message):
    outcome = run("family", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_command_reports_and_its_json_reads_back(run):
    report, data = run("family", "spare-zero").out, run("family", "spare-zero", "--json").json
    assert all(text in " ".join(report.split()) for text in ("Theorem 7", "Theorem 6", "y2 tracks at once", "det V ="))
    assert sp.Matrix(data["F"]) == mt.family(mt.example("spare-zero")).F
    assert (data["psi"], data["symbols"]) == (["z1", "z2", "v1"], ["H1_1", "H2_1", "k1_1", "lambda1"])
    assert r"\lambda_{1}" in mt.family(mt.example("spare-zero"))._repr_markdown_()


def test_a_family_that_would_swell_is_refused_at_once_and_numbers_help():
    random = Random(2)
    plant = mt.Plant(
        *([[random.randint(-3, 3) for _ in range(b)] for _ in range(a)] for a, b in [(14, 14), (14, 4), (1, 14)])
    )
    start = time.process_time()
    with pytest.raises(mt.InputError, match="Give numbers for K"):
        mt.family(plant, [-1])
    assert time.process_time() - start < 3
    F = mt.family(plant, [-1], K=[random.randint(-9, 9) for _ in range(39)], k=[1, 0, 0, 0]).F
    closed, poles = plant.A + plant.B * F, sp.prod(sp.Symbol("s") + k for k in (1, *range(1, 14)))
    assert plant.C * closed == -plant.C
    assert closed.charpoly("s").as_expr() == poles.expand()


@pytest.mark.parametrize("rates", ["-1,a", "-1;a", [[-1], ["a"]], sp.Matrix([-1, sp.Symbol("a", negative=True)])])
def test_names_are_read_wherever_rates_are(rates):
    assert mt.family(mt.example("four-state"), rates) == mt.family(mt.example("four-state"), [-1, "a"])


@pytest.mark.parametrize("name", ["E", "lambda", "theta", "s", "\u00b5"])
def test_an_awkward_rate_reads_back_from_json(name):
    plant = mt.Plant([[0, 1], [0, 0]], [0, 1], [-2, 0], 1)  # the zeros are ±√2
    data = mt.family(plant, [name]).to_dict()
    F = sp.Matrix(sp.sympify(data["F"], {x: sp.Symbol(x) for x in data["symbols"]})).subs(sp.Symbol(name), -3)
    assert sp.expand((plant.A + plant.B * F).charpoly("x").as_expr()) == sp.expand("(x + 3)*(x + sqrt(2))")


def test_a_named_rate_beside_a_zero_is_undecided(run):
    outcome = run("family", "four-state", "--rates", "a,-3")
    assert outcome.code == 3 and "design may accept one that equals a zero" in outcome.err
