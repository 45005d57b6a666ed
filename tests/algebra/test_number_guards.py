"""Decisions on roots and signs, at the boundary and too near it for the first precision."""

from fractions import Fraction
from itertools import product
from math import isqrt

import pytest
from flint import acb, acb_mat, arb, ctx, fmpq, fmpq_poly, fmpz_poly

from monotrack_exact._algebra.functions.formula_field import value_at
from monotrack_exact._algebra.functions.inequalities import (
    Condition,
    lienard_chipart_conditions,
    reduced_conditions,
    sign_at_rates,
)
from monotrack_exact._algebra.functions.rational_functions import RationalFunctions
from monotrack_exact._algebra.linear.rational import QQ
from monotrack_exact._algebra.named_roots.product_form import ProductForm, enclosure
from monotrack_exact._algebra.named_roots.root_rows import RootBlock, RootRows
from monotrack_exact._algebra.numbers import number_field
from monotrack_exact._algebra.numbers import roots as named
from monotrack_exact._algebra.numbers.algebraic import as_rational, as_root, field_of, radical_of, sign
from monotrack_exact._algebra.numbers.balls import certified_pivots, precisions, refine
from monotrack_exact._algebra.numbers.compositum import in_one_field
from monotrack_exact._algebra.numbers.decimals import exact_text, exact_texts, round_ball
from monotrack_exact._algebra.numbers.isolation import proved_roots
from monotrack_exact._algebra.numbers.number_field import NumberField, factor_field
from monotrack_exact._algebra.numbers.roots import Root, all_roots, is_proved_irreducible, roots_of
from monotrack_exact._algebra.numbers.stability_region import Region, Side
from monotrack_exact._errors import Undecided

s, TINY, THIRD = fmpq_poly([0, 1]), fmpq(1, 10**400), fmpq(1, 3)
SIDES = {-1: Side.INSIDE, 0: Side.BOUNDARY, 1: Side.OUTSIDE}
SQRT2 = NumberField(roots_of(s**2 - 2)[1]).generator
FUNCTIONS = RationalFunctions(("a", "b"))
a, b = map(FUNCTIONS.symbol, "ab")


@pytest.mark.parametrize("side", SIDES)
def test_roots_on_and_beside_the_boundary(side):
    excess = side * TINY
    for region, factor in [
        (Region.HALF_PLANE, s - excess),
        (Region.HALF_PLANE, (s - excess) ** 2 + THIRD),
        (Region.DISC, s - 1 - excess),
        (Region.DISC, s + 1 + excess),
        (Region.DISC, s**2 + THIRD * s + 1 + excess),
    ]:
        assert {region.side(root) for root in roots_of(factor)} == {SIDES[side]}
        assert region.holds_all_roots(factor) is region.holds_all_roots(-factor * (7 * s + 1)) is (side < 0)
    assert Region.HALF_PLANE.contains(excess, 1) is (side < 0)
    assert Region.DISC.contains(fmpq(3, 5) + excess, fmpq(4, 5)) is (side < 0)


@pytest.mark.parametrize(
    ("region", "polynomial"),
    [(Region.HALF_PLANE, s**4 + 8 * s**2 + fmpq(16001, 1000)), (Region.DISC, s**2 - fmpq(2001, 1000) * s + 1)],
)
def test_a_symmetric_polynomial_need_not_have_roots_on_the_boundary(monkeypatch, region, polynomial):
    sharp = Root.ball
    monkeypatch.setattr(Root, "ball", lambda root: sharp(root) + arb(0, 0.125 if ctx.prec < 64 else 0))
    assert {region.side(root) for root in roots_of(polynomial)} == {Side.INSIDE, Side.OUTSIDE}


@pytest.mark.parametrize(
    ("damping", "verdict"), [(arb(1, 0.5), True), (arb(0), False), (arb(1, 2), None), (arb(-1, 2), None)]
)
def test_balls_decide_stability_only_if_every_point_agrees(damping, verdict):
    assert Region.HALF_PLANE.holds_in_balls([arb(1), damping, arb(1)]) is verdict


@pytest.mark.parametrize("region", Region)
def test_the_three_tests_of_stability_agree_with_planted_roots(region):
    inside, edge = s + THIRD, s**2 + 1
    factors = [inside, s**2 + THIRD * s + THIRD, edge, s - 2, s**2 - s + 3]
    for first, second, count in product(factors, factors, range(3)):
        polynomial, stable = first * second * inside**count, first in factors[:2] and second in factors[:2]
        assert region.holds_all_roots(polynomial) is stable
        assert all(x > 0 for x in region.routh_column(polynomial.coeffs())) is stable
        assert all(x > 0 for x in lienard_chipart_conditions(polynomial.coeffs(), region, QQ)) is stable
    for pole in (-2, -1, -THIRD, 0, 1):
        assert all(x > 0 for x in region.routh_column([fmpq(-pole), fmpq(1)])) is region.contains(fmpq(pole))
        assert all(x > 0 for x in lienard_chipart_conditions([-pole, 1], region, QQ)) is region.contains(fmpq(pole))


def test_signs_and_names_of_nearly_equal_numbers():
    small = (SQRT2 - 1) ** 200
    assert [sign(x) for x in (small, -small, small - small, TINY, -TINY, fmpq(0))] == [1, -1, 0, 1, -1, 0]
    assert [as_root(1 + k * SQRT2 / 10**45).index for k in (-1, 1)] == [0, 1]
    assert as_root(THIRD).rational == THIRD
    assert [as_rational(x) for x in (SQRT2, SQRT2**2, THIRD)] == [None, 2, THIRD]


def test_number_fields_do_not_mix_or_outgrow_their_limit():
    with pytest.raises(TypeError, match="another number field"):
        SQRT2 * NumberField(roots_of(s**2 - 3)[1]).generator
    with pytest.raises(ZeroDivisionError, match="in a number field"):
        1 / (SQRT2 - SQRT2)
    assert radical_of(SQRT2.field.root, 35).degree == 70
    with pytest.raises(Undecided, match="degree up to 72"):
        radical_of(SQRT2.field.root, 36)
    with pytest.raises(Undecided, match="degree up to 126"):
        factor_field((roots_of(s**9 - 2)[1:5],))
    squares = (2, 3, 6, 8, 12, 18, 24)
    field, images = field_of(tuple(roots_of(s**2 - k)[1] for k in squares))
    assert field.degree == 4 and [(x**2, sign(x)) for x in images] == [(k, 1) for k in squares]


@pytest.mark.parametrize(
    "polynomial", [s**5 - s - 1, (s - 1) ** 2 - fmpq(2, 10**60), (s**2 - 2) ** 2 + fmpq(3, 10**60)]
)
def test_a_ball_holds_its_own_root_and_no_sibling(polynomial):
    roots = roots_of(polynomial)
    with ctx.workprec(4000):
        for root in roots:
            ball = root.ball()
            assert ball.rel_accuracy_bits() >= 4000 and sum(
                c * ball**k for k, c in enumerate(polynomial.coeffs())
            ).contains(0)
            assert [other for other in roots if other.is_only_root_in(ball)] == [root]
            assert root.conjugate.ball().overlaps(ball.conjugate()) and ball.imag.is_zero() is root.is_real
            assert root.is_real or (ball.imag > 0) is (root.index > root.conjugate.index)
            assert not root.is_only_root_in(ball + acb(arb(0, 4), arb(0, 4)))


def test_newton_may_not_stray_to_another_root(monkeypatch):
    monkeypatch.setattr(
        named, "_isolating_balls", lambda _: [acb(arb(-2, 0.5)), acb(arb(0.25, 0.1)), acb(arb(0.98, 0.6))]
    )
    with ctx.workprec(77), pytest.raises(Undecided, match="refine a root"):
        Root((1, -3, 0, 1), 2).ball()


def test_a_root_near_the_boundary_is_not_on_it_without_the_symmetry():
    assert {Region.HALF_PLANE.side(root) for root in roots_of(s**4 + 3 * s**2 + TINY * s + 1)} == {
        Side.INSIDE,
        Side.OUTSIDE,
    }


def test_a_lost_ball_names_no_root_and_a_rational_root_is_rounded_exactly():
    ((root, _),) = all_roots(s - fmpq(15, 100) - TINY)
    assert not root.is_only_root_in(acb(arb.nan()))
    assert root.rounded(1) == (fmpq(1, 5), 0) and all_roots(s - fmpq(15, 100) + TINY)[0][0].rounded(1)[0] == fmpq(1, 10)


def test_balls_never_prove_a_zero():
    with pytest.raises(Undecided, match="Could not tell with 65536 bits"):
        refine(lambda: None, "tell")
    assert refine(lambda: 0, "tell") == 0 and list(precisions(2, 8)) == [2, 4, 8]
    assert certified_pivots(acb_mat([[arb(0, 1), THIRD, 1, 0], [0, 1, 3, 1]]))[0] == (1, 3)


@pytest.mark.parametrize(
    ("function", "discrete", "strict", "loose"),
    [
        (a + b, False, -1, -1),
        (a * b + 1, False, 1, 1),
        (a - b, False, 0, 0),
        (a + 1, False, 0, 0),
        (a, True, 0, 1),
        (a * b - 1, True, -1, -1),
        (1 - a, True, 1, 1),
        (1 - 2 * a, True, 0, 0),
    ],
)
def test_a_sign_is_claimed_only_if_all_rates_give_it(function, discrete, strict, loose):
    assert [sign_at_rates(function.numerator, discrete, strictly) for strictly in (True, False)] == [strict, loose]


@pytest.mark.parametrize(
    ("positive", "nonzero", "kept"),
    [
        ([a, a], [b, b, a], 2),
        ([a, b, a + b], [a + b + 1], 2),
        ([-a, -b], [a + b], 2),
        ([a - 1, a], [], 1),
        ([a + 1, a], [], 1),
        ([a - b, a], [], 2),
        ([a + 1, b, a + b], [], 3),
        ([a, a * b + 1], [], 2),
        ([a, b**2 + a], [], 1),
        ([a**2 + b**2], [], 1),
        ([a**2 + a * b + 1], [], 1),
        ([a**2 - a + 1], [b**2 + 1], 0),
        ([-(a**2) - 1], [], 1),
        ([a**2 - 2], [b**3 + 2], 2),
        ([a**4 - 2], [], 1),
        ([a**2], [], 1),
        ([-a, b, a * b + b**2 + 1], [], 3),
        ([-a, -b, a * b + 1], [], 2),
        ([a - 1, b - 1], [a * b + 1], 2),
        ([a, b, a * b + b**2 + 1], [], 2),
        ([a * b - 1, a**2 * b + a + 1], [], 2),
        ([a], [b**2 + a * b**4 + 1], 1),
        ([a / b, 2 + 0 * a], [], 1),
        ([a + b, a + b - 1], [], 1),
        ([a + b, 1 - a - b], [], 2),
        ([a + b, a**3 + a**2 * b + b**2], [], 2),
        ([a + b, a**3 + a**2 * b + b**4 + a**2], [], 2),
    ],
)
def test_reduced_conditions_describe_the_same_set(positive, nonzero, kept):
    conditions = reduced_conditions(positive, nonzero, {}, FUNCTIONS)
    assert len(conditions) == kept
    for x, y in product([-3, -1, -THIRD, 0, THIRD, 1, 3], repeat=2):
        point = {"a": fmpq(x), "b": fmpq(y)}
        wanted = all((f.numerator * f.denominator)(*point.values()) > 0 for f in positive)
        assert all(c.holds(point) for c in conditions) == (wanted and all(value_at(f, point) for f in nonzero))


def test_conditions_keep_the_nominal_signs_or_fail():
    def reduced(value):
        return reduced_conditions([value], [], {"a": fmpq(-1)}, FUNCTIONS)

    assert reduced(a * b) in ([Condition(-a, ">"), Condition(-b, ">")], [Condition(-b, ">"), Condition(-a, ">")])
    assert reduced(-a) == [Condition(-a, ">")]
    assert reduced_conditions([a], [], {"a": fmpq(1)}, FUNCTIONS) == [Condition(a, ">")]
    assert reduced(a) is reduced(0 * a) is reduced(a + 1) is None
    assert Condition(1 - 2 * a, ">").sides() == (a, "<", FUNCTIONS(fmpq(1, 2)))
    assert Condition(2 * a - b + 1, ">").sides() == (2 * a, ">", b - 1)
    assert [Condition(a, "==").holds({"a": fmpq(k), "b": fmpq(0)}) for k in (0, 1)] == [True, False]


X = fmpz_poly([0, 1])
QUINTIC, GUESSES = (X**2 - 2) * (X**2 + 2 * X + 5) * (X - 3), [-1.414213, 1.414213, 3.000001, -1 + 2j, -1 - 2j]


@pytest.mark.parametrize(
    "guesses",
    [
        GUESSES[1:],
        [1.414214, *GUESSES[1:]],
        [1.414213 + 1e-9j, *GUESSES[2:]],
        [*GUESSES[:3], -1.0, -1.1],
        [float("nan"), *GUESSES[1:]],
    ],
    ids=["one missing", "one twice", "a real root as a pair", "a pair as real roots", "not a number"],
)
def test_false_guesses_prove_nothing(guesses):
    assert proved_roots(QUINTIC, GUESSES) is not None
    assert proved_roots(QUINTIC, guesses) is None


def test_a_pair_near_the_real_axis_is_proved():
    assert len(proved_roots(9 * X**2 + 1, [0.333333j])) == 2


def test_an_exact_real_guess_does_not_count_as_a_pair_too():
    assert proved_roots((X - 3) * (X**2 + 1), [3.0]) is None


def test_a_generator_that_matches_two_roots_is_not_named(monkeypatch):
    monkeypatch.setattr(number_field, "all_roots", lambda polynomial: all_roots(polynomial) * 2)
    with pytest.raises(Undecided, match="build a number field"):
        factor_field((roots_of(s**2 - 17)[:1], roots_of(s**2 - 19)[:1]))


def test_guesses_do_not_order_roots_with_equal_real_parts():
    assert proved_roots(((X + 1) ** 2 + 2) * ((X + 1) ** 2 + 3), [-1 + 1.414213j, -1 + 1.73205j]) is None
    assert proved_roots((X**2 + 2 * X + 2) * (X**2 + 1) * (X**2 + 2), [-1 + 1.000001j, 1.000001j, 1.414213j]) is None


def test_a_long_product_is_not_proved_irreducible():
    long = X**24 + 3**700 * X + 1
    assert is_proved_irreducible(long)
    assert not any(is_proved_irreducible(long * factor) for factor in (X + 1, long, 101 * 103 * 107 * X + 1))


def test_equal_numbers_are_those_with_no_difference():
    assert SQRT2**2 == 2 and SQRT2 != -SQRT2 and SQRT2 != 2 and SQRT2 != "sqrt(2)"


@pytest.mark.parametrize("chosen", [(0,), (1,), (0, 1), (2, 3), (1, 2, 3)])
@pytest.mark.parametrize("polynomial", [s**4 - s - 1, (s**2 - 2) ** 2 - fmpq(3, 10**100)], ids=["apart", "close"])
def test_a_factor_has_the_chosen_roots_and_no_others(polynomial, chosen):
    roots = roots_of(polynomial)
    _, (factor,) = factor_field((tuple(roots[k] for k in chosen),))
    with ctx.workprec(2000):
        values = [sum(c.ball() * root.ball() ** k for k, c in enumerate(factor)) for root in roots]
    assert tuple(k for k, value in enumerate(values) if value.contains(0)) == chosen


def test_numbers_of_two_fields_keep_their_values_in_one():
    sqrt3 = NumberField(roots_of(s**2 - 3)[1]).generator
    first, second = (x[0, 0] for x in in_one_field(*(x.field.from_rows([[x]]) for x in (SQRT2 + 1, -sqrt3))))
    assert ((first - 1) * second) ** 2 == 6 and sign(first - 1) == 1 == -sign(second)


def test_what_is_written_as_exact_is_exact():
    values = [fmpq(0), fmpq(-3, 16), fmpq(1, 10**9), fmpq(1, 50), THIRD / 10**30, 1 + fmpq(1, 10**30)]
    for value in values:
        assert Fraction(exact_text(value)) == Fraction(exact_texts([value, fmpq(1)])[0]) == Fraction(str(value))


def test_a_ball_gives_no_digit_that_it_does_not_hold():
    assert round_ball(arb(1.2345, 0.001), 9) == fmpq(12, 10) and round_ball(arb(7, 8), 9) == 0


def test_a_gain_that_nearly_cancels_is_enclosed_to_the_bits_asked():
    """L is (1, √2), so the first entry is √2 less its first 400 decimals."""
    near = isqrt(2 * 10**800) * TINY
    L = RootRows(QQ.zeros(0, 2), (RootBlock((SQRT2.field.root,), (QQ.identity(2),)),))
    first, second = QQ.selector(2, [0]), QQ.selector(2, [1])
    gain = ProductForm(QQ.from_rows([[-near], [TINY]]), first, L, first, second)
    steep = ProductForm(QQ.zeros(2, 1), first, L, second - first * near, first)
    assert not steep.enclosed()[0, 0].is_finite()
    for matrix in gain, gain.expand(), steep:
        assert enclosure(matrix, 50)[0].rel_accuracy_bits() >= 50
