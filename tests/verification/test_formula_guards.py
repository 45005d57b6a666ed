"""Each condition of a formula's proof rejects a witness that breaks it alone."""

from dataclasses import replace

import pytest
import sympy as sp
from flint import fmpq

import monotrack_exact as mt
from monotrack_exact._algebra.functions.formula_field import FormulaField, value_at
from monotrack_exact._algebra.functions.parts import Factor
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._algebra.linear.subspace import Subspace
from monotrack_exact._algebra.numbers.roots import Root
from monotrack_exact._algebra.numbers.stability_region import HiddenRegion, Region
from monotrack_exact._errors import ProofFailed
from monotrack_exact._geometry.quotient import Motions
from monotrack_exact._geometry.system import System
from monotrack_exact._synthesis.formula import task
from monotrack_exact._verification.loop.controller import closed_loop
from monotrack_exact._verification.proofs.certificate import tracks_exactly
from monotrack_exact._verification.proofs.formula import Hiding, prove_formula, prove_hiding, prove_product
from monotrack_exact._verification.proofs.hidden_modes import hides_within

field = FormulaField(("x", "g", "z"))
x, g, z = map(field.symbol, field.names)
rows = field.from_rows


def kernel(*equations):
    return Subspace.kernel_of(rows(equations))


def faster_than(rate):
    return HiddenRegion(Region.HALF_PLANE, fmpq(rate))


def rest(X, U):
    return Motions(rows([X]).T, rows([U]).T)


# x1' = u1 is the output. The other two states are hidden, and u2 drives one of them.
PLAIN = System(
    *map(QQ.from_rows, ([[0, 0, 0], [0, -1, 0], [0, 0, -2]], [[1, 0], [0, 1], [0, 0]], [[1, 0, 0]], [[0, 0]]))
)
HIDING = Hiding(field.zeros(2, 3), [kernel([1, 0, 0])], rest([1, 0, 0], [0, 0]))
PLAIN_FORMULA = {"F": rows([[x, 0, 0], [0, 0, 0]]), "G": rows([[-x], [0]]), "rates": [[x]], "hiding": HIDING}

# The output is the input, so the zeros are the poles: −1 and ±z, where z² = g.
ROOTED = System(*map(rows, ([[0, 1, 0], [g, 0, 0], [0, 0, -1]], [[0], [1], [0]], [[0, 0, 0]], [[1]])))
ZERO = Factor(("z",), (-g, field(0), field(1)), stable=False, discrete=False)
CHAIN = [kernel([z, 1, 0]), kernel([1, 0, 0], [0, 1, 0])]
ROOT_HIDING = Hiding(field.zeros(1, 3), CHAIN, rest([-1 / g, 0, 0], [1]), [ZERO], {"g": fmpq(2)})
ROOT_FORMULA = {"F": rows([[z, 1, 0]]) * (x - z), "G": rows([[x / z]]), "rates": [[x]], "hiding": ROOT_HIDING}


def test_true_witnesses_pass():
    assert prove_formula(PLAIN, **PLAIN_FORMULA, field=field) == []
    assert prove_formula(ROOTED, **ROOT_FORMULA, field=field) == [1, g]


@pytest.mark.parametrize(
    ("system", "formula", "change", "reason"),
    [
        (PLAIN, PLAIN_FORMULA, {"rates": [[x + 1]]}, "an output has other modes"),
        (PLAIN, PLAIN_FORMULA, {"F": rows([[x, 0, 0], [0, 5, 0]])}, "it is not the gain that hides the subspace"),
        (PLAIN, PLAIN_FORMULA, {"rates": [[x, g]]}, "some modes are not accounted for"),
        (PLAIN, PLAIN_FORMULA, {"G": rows([[x], [0]])}, "G does not give the steady input"),
        (ROOTED, ROOT_FORMULA, {"rates": [[x, x]]}, "the modes modulo the hidden subspace are not the rates"),
        (ROOTED, ROOT_FORMULA, {"rates": [[x, -1]]}, "the modes modulo the hidden subspace are not the rates"),
    ],
)
def test_a_false_formula_is_rejected(system, formula, change, reason):
    with pytest.raises(ProofFailed, match=reason):
        prove_formula(system, **formula | change, field=field)


def test_a_formula_is_rejected_with_its_false_witness():
    hiding = replace(HIDING, rest=rest([2, 0, 0], [0, 0]))
    with pytest.raises(ProofFailed, match="does not tend to its reference"):
        prove_formula(PLAIN, **PLAIN_FORMULA | {"G": rows([[-2 * x], [0]]), "hiding": hiding}, field=field)


LEAKING = replace(ROOTED, A=rows([[0, 1, 1], [g, 0, -z], [0, 0, -1]]))


@pytest.mark.parametrize(
    ("system", "hiding", "change", "reason"),
    [
        (replace(PLAIN, C=QQ.from_rows([[1, 1, 0]])), HIDING, {}, "the outputs see the hidden subspace"),
        (PLAIN, HIDING, {"gain": rows([[0, 1, 0], [0, 0, 0]])}, "the hidden subspace is not invariant"),
        (PLAIN, HIDING, {"rest": rest([1, 0, 0], [1, 0])}, "the steady state drifts"),
        (PLAIN, HIDING, {"rest": rest([2, 0, 0], [0, 0])}, "an output does not tend to its reference"),
        (PLAIN, HIDING, {"gain": rows([[0, 0, 0], [0, 1, 0]])}, ": a hidden mode is not stable"),
        (
            PLAIN,
            HIDING,
            {"gain": rows([[0, 0, 0], [0, 0, g]]), "chain": [kernel([1, 0, 0]), kernel([1, 0, 0], [0, 1, 0])]},
            "a smaller subspace leaks",
        ),
        (ROOTED, ROOT_HIDING, {"chain": [kernel([z, 1, 0], [0, 0, 1]), CHAIN[1]]}, "subspaces are not nested"),
        (PLAIN, HIDING, {"within": faster_than(-2)}, "outside its region"),
        (PLAIN, HIDING, {"within": faster_than(-3), "gain": rows([[0, 0, 0], [0, g, 0]])}, "outside its region"),
        (ROOTED, ROOT_HIDING, {"parts": [replace(ZERO, edge=fmpq(-2))]}, "a named factor has the wrong count of roots"),
        (LEAKING, ROOT_HIDING, {}, "the rational subspace is not invariant"),
        (ROOTED, ROOT_HIDING, {"nominal": {"g": fmpq(-2)}}, "a named factor has the wrong count of roots"),
        (ROOTED, ROOT_HIDING, {"chain": [kernel([-z, 1, 0]), CHAIN[1]]}, "not a root of a stable factor"),
    ],
)
def test_a_false_hiding_is_rejected(system, hiding, change, reason):
    with pytest.raises(ProofFailed, match=reason):
        prove_hiding(system, replace(hiding, **change), field)


def test_an_unstable_irrational_mode_is_rejected():
    numbers = FormulaField(("x", "theta"), Root((-2, 0, 1), 1))
    hidden, at_rest = Subspace.kernel_of(PLAIN.C), Motions(QQ.from_rows([[1], [0], [0]]), QQ.zeros(2, 1))
    gain = numbers.from_rows([[0, 0, 0], [0, numbers.symbol("theta"), 0]])
    assert prove_hiding(PLAIN, Hiding(-gain, [hidden], at_rest), numbers) == []
    with pytest.raises(ProofFailed, match="an irrational hidden mode is not stable"):
        prove_hiding(PLAIN, Hiding(gain, [hidden], at_rest), numbers)
    # The hidden modes are −2 and −1 − √2, whose conjugate is outside every region, or else −2 and −1 − √2 / 2.
    assert prove_hiding(PLAIN, Hiding(-gain, [hidden], at_rest, within=faster_than(-2)), numbers) == []
    with pytest.raises(ProofFailed, match="outside its region"):
        prove_hiding(PLAIN, Hiding(gain * fmpq(-1, 2), [hidden], at_rest, within=faster_than(-2)), numbers)


def test_a_named_root_is_kept_in_the_region():
    assert z - 1 in prove_hiding(ROOTED, replace(ROOT_HIDING, within=faster_than(-1)), field)


@pytest.mark.parametrize(
    ("system", "hiding", "inside", "outside"),
    [
        (PLAIN, replace(HIDING, gain=rows([[0, 0, 0], [0, g, 0]])), -1, fmpq(1, 2)),
        (ROOTED, replace(ROOT_HIDING, parts=[replace(ZERO, edge=fmpq(-1))]), 2, fmpq(1, 2)),
    ],
    ids=["g - 1", "-sqrt(g)"],
)
def test_the_conditions_exclude_a_mode_that_is_stable_but_slow(system, hiding, inside, outside):
    margins = prove_hiding(system, replace(hiding, within=faster_than(-1)), field)
    assert [all(value_at(m, {"g": fmpq(value)}) > 0 for m in margins) for value in (inside, outside)] == [True, False]


@pytest.mark.parametrize(("rate", "limit", "expected"), [("-1/2", -1, True), (-1, "-3/2", False), (-3, "-3/2", False)])
def test_a_slow_pole_must_be_seen_as_often_as_it_occurs(rate, limit, expected):
    """The output has the `rate`, and −1 and −2 are hidden."""
    loop = closed_loop(PLAIN, QQ.from_rows([[fmpq(rate), 0, 0], [0, 0, 0]]))
    assert hides_within(loop, faster_than(limit)) is expected


def test_a_feedforward_that_is_nearly_right_does_not_track():
    loop, G = closed_loop(PLAIN, QQ.from_rows([[-1, 0, 0], [0, 0, 0]])), QQ.from_rows([[1], [0]])
    assert tracks_exactly(loop, G) and not tracks_exactly(loop, G * (1 + fmpq(1, 10**40)))


@pytest.fixture(scope="module")
def product():
    """What `formula` hands to the proof, for a plant with an irreducible sextic of zeros."""
    A = sp.Matrix(6, 6, lambda i, j: (-8, 9, 20, -3, -12, -6)[j] if i == 5 else int(j == i + 1))
    handed = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(task, "prove_product", lambda *arguments: handed.extend(arguments))
        mt.formula(mt.Plant(A, sp.Matrix(6, 2, lambda i, j: int(i == (5, 0)[j])), sp.zeros(2, 6), sp.eye(2)))
    return dict(zip(("sample", "F1", "count", "blocks", "field", "within"), handed, strict=True))


def first_block(**changes):
    return lambda true: {
        "blocks": [
            replace(true["blocks"][0], **{k: f(true["blocks"][0]) for k, f in changes.items()}),
            true["blocks"][1],
        ]
    }


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda true: {"F1": true["F1"] + QQ.selector(6, [0, 1]).T}, "its base is not that of the proved design"),
        (lambda true: {"count": 3, "blocks": []}, "it has not a rate for each visible mode"),
        (lambda true: {"blocks": true["blocks"][:1]}, "it has not a column for each rate"),
        (lambda true: {"within": faster_than(-100)}, "outside its region"),
        (first_block(V=lambda block: block.V * 2), "its columns are not motions"),
        (first_block(output=lambda block: 1), "a mode reaches two outputs"),
        (first_block(rates=lambda block: (block.rates[0] + 1,)), "its columns have other modes"),
    ],
)
def test_a_false_product_is_rejected(product, change, reason):
    prove_product(**product)
    with pytest.raises(ProofFailed, match=reason):
        prove_product(**product | change(product))
