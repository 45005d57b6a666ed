"""Bounds over boxes and on the positive axis, held against the values that they must enclose."""

from itertools import islice, product
from math import prod

import pytest
from flint import arb, arb_mat, ctx, fmpq, fmpq_mpoly_ctx, fmpq_poly

from monotrack_exact._algebra.boxes.bernstein import Bernstein
from monotrack_exact._algebra.boxes.pieces import Halve, Work, inner_point, lowest_first, simplest_point, tile
from monotrack_exact._algebra.boxes.taylor import TaylorModels
from monotrack_exact._algebra.numbers.positive_roots import PositiveRoots, is_never_negative
from monotrack_exact._errors import Undecided
from monotrack_exact._formats.values.arithmetic import parse_entry

RING, s, HALF = fmpq_mpoly_ctx.get(("x", "y")), fmpq_poly([0, 1]), fmpq(1, 2)
(x, y), ONE = RING.gens(), RING.constant(1)
BOX = ((fmpq(-1), fmpq(2)), (HALF, fmpq(3)))
PLACES = (fmpq(-1), fmpq(-1, 3), fmpq(0), HALF, fmpq(1))


def at(box, place):
    return [(a + b + t * (b - a)) / 2 for (a, b), t in zip(box, place, strict=True)]


@pytest.mark.parametrize(
    ("above", "below", "least"),
    [
        ((3 * x - 1) ** 2 + (y - 1) ** 2 - 5, ONE * 3, fmpq(-5, 3)),
        (2 - (3 * x - 1) ** 2, -ONE, -2),
        (-y, 1 + 9 * x**2, -3),
        (y, -1 - 9 * x**2, -3),
        (x**2 + y, 1 + y, fmpq(1, 3)),
    ],
)
def test_bernstein_bounds_hold_and_close_in(above, below, least):
    for piece in islice(lowest_first(Bernstein.of(above, below, BOX, Work(10**9))), 30):
        value, corner = piece.lowest_corner
        assert piece.reached == value == above(*corner) / below(*corner)
        assert piece.lower is None or piece.lower <= least
    assert least - piece.lower < fmpq(1, 100)


@pytest.mark.parametrize("below", [x, x + 1, 2 - x, (3 * x - 1) ** 2])
def test_a_quotient_with_a_pole_has_no_bound(below):
    assert Bernstein.of(-ONE, below, BOX, Work(10**9)).lower is None


@pytest.mark.parametrize(("low", "high", "simplest"), [(-3, 5, 0), (2, 2, 2), ("-7/2", -2, -2), ("3/10", "2/5", "1/3")])
def test_simple_points_are_in_their_box(low, high, simplest):
    box = ((fmpq(low), fmpq(high)),)
    assert simplest_point(box) == (fmpq(simplest),)
    assert box[0][0] <= inner_point(box)[0] <= box[0][1]


def test_work_runs_out():
    (work := Work(2)).spend(2)
    with pytest.raises(Undecided):
        work.spend(1)


def model_of(text, box):
    models = TaylorModels(len(box), Work(10**9))
    return models(models.evaluated(parse_entry(text), {"km"[i]: models.variable(i, *box[i]) for i in range(len(box))}))


def value_of(model, place):
    return sum((c * prod(place[i] for i in model.field.monomials[k]) for k, c in model.terms.items()), arb(0))


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("k^7 * m^6", lambda k, m: k**7 * m**6),
        ("(2*k - 3)^5 * (m - 2)^4", lambda k, m: (2 * k - 3) ** 5 * (m - 2) ** 4),
        ("k^0 + k^-2 - 1/m + 0*k", lambda k, m: 1 + k**-2 - 1 / m),
        ("2^k * m^(1/2) * pi", lambda k, m: 2**k * m.sqrt() * arb.pi()),
        ("3 - k", lambda k, m: 3 - k),
        ("0*k", lambda k, m: arb(0)),
        ("(k - 3)^3", lambda k, m: (k - 3) ** 3),
        ("exp(3*k) - log(m)", lambda k, m: (3 * k).exp() - m.log()),
        ("abs(k) + 2*abs(k - 3) + 4*abs(k - m)", lambda k, m: k + 2 * (3 - k) + 4 * abs(k - m)),
    ],
)
def test_a_taylor_model_holds_its_function(text, function):
    box = ((fmpq(1), fmpq(2)), (fmpq(3, 2), fmpq(5, 2)))
    with ctx.workprec(128):
        model = model_of(text, box)
        assert model.range.is_finite()
        for place in product(PLACES, repeat=2):
            value = function(*map(arb, at(box, place)))
            assert value_of(model, place).overlaps(value) and model.range.overlaps(value)
        assert any(model.downhill.overlaps(function(*map(arb, corner))) for corner in product(*box))


@pytest.mark.parametrize("text", ["1/k", "k^-2", "sqrt(k)", "log(k)", "k^(1/3)", "tan(k + 1)", "asin(k + 1/2)"])
def test_a_function_that_is_not_defined_throughout_has_no_finite_model(text):
    assert not model_of(text, ((fmpq(-1, 4), fmpq(1)),)).range.is_finite()


def test_a_series_that_is_cut_short_is_not_taken_for_the_function(monkeypatch):
    monkeypatch.setattr(ctx, "cap", 4)
    model = model_of("exp(k)", ((fmpq(-1), fmpq(1)),))
    assert all(value_of(model, [t]).overlaps(arb(t).exp()) for t in PLACES)


def test_a_model_at_a_point_holds_its_value():
    models = TaylorModels(0, Work(10**9))
    with ctx.workprec(128):
        inverse, grown = 1 / models(3), models.exponential(models.from_rows([[fmpq(15, 16)]]))[0, 0]
    with ctx.workprec(512):
        assert inverse.range.contains(arb(1) / 3) and grown.range.contains(arb(fmpq(15, 16)).expm1())
    assert models(0).centre.is_zero()


def test_the_exponential_of_a_matrix_of_models():
    models = TaylorModels(1, Work(10**9))
    with ctx.workprec(64):
        k = models.variable(0, fmpq(2), fmpq(3))
        found = models.exponential(models.from_rows([[-k, 1], [-4, 0]]))
        assert not models.exponential(models.from_rows([[1 / (k - fmpq(9, 4))]]))[0, 0].range.is_finite()
    with ctx.workprec(256):
        for t, i, j in product(PLACES, range(2), range(2)):
            value = arb_mat([[-(5 + t) / 2, 1], [-4, 0]]).exp()[i, j] - (i == j)
            assert value_of(found[i, j], [t]).contains(value) and found[i, j].range.rad() < 1


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "roots",
    [
        [1, fmpq(4, 3)],
        [1, fmpq(1025, 1024)],
        [2, fmpq(2049, 1024), 3],
        [1, fmpq(4, 3), 2, fmpq(7, 3)],
        [fmpq(1, 3) + fmpq(k, 10**30) for k in range(3)],
    ],
)
def test_a_root_beside_another_is_not_lost(roots, sign):
    """One is where an interval is cut, or they are too close for the balls to give the signs between them."""
    found = PositiveRoots(prod(s - root for root in roots) * sign)
    with ctx.workprec(256):
        balls = sorted(found.balls(), key=arb.mid)
    with ctx.workprec(1024):
        assert all(ball.contains(arb(root)) and ball.rad() < 1e-35 for ball, root in zip(balls, roots, strict=True))


@pytest.mark.parametrize("polynomial", [-s - 1, -((s - 1) ** 2), (s + 1) * (s - 1) ** 3, (s - 1) * (s + 1) ** 3, -s])
def test_a_polynomial_that_is_negative_somewhere(polynomial):
    assert not is_never_negative(polynomial)
    assert is_never_negative(polynomial**2) and is_never_negative(polynomial * 0)


def test_cells_tile_the_box_also_when_the_work_runs_out():
    work, third = Work(40), fmpq(1, 3)

    def judge(box):
        work.spend(1)
        (low, high), _ = box
        return Halve(0) if low < third < high else high <= third

    cells = tile(((fmpq(0), fmpq(1)),) * 2, judge, fmpq(1, 16))
    assert sum((x[1] - x[0]) * (y[1] - y[0]) for x, y in (cell.box for cell in cells)) == 1
    assert {cell.verdict for cell in cells} == {True, False, None}
    assert all(cell.box[0] == (fmpq(5, 16), fmpq(6, 16)) for cell in cells if cell.verdict is None)
