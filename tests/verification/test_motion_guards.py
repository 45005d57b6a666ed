"""The enclosure of a motion over a box meets a false witness for each of its conditions."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from flint import ctx, fmpq
from hypothesis import given
from hypothesis import strategies as st

from monotrack_exact._algebra.boxes.float_models import FloatModel, Monomials
from monotrack_exact._algebra.boxes.patches import Patches, supremum
from monotrack_exact._algebra.boxes.pieces import Work
from monotrack_exact._algebra.boxes.taylor import TaylorModels
from monotrack_exact._algebra.floats import proposing
from monotrack_exact._verification.margins.enclosed_motion import Transition, enclosed_motion
from monotrack_exact._verification.margins.proposed_motion import Stretch, proposed

LINE = Monomials(1, 4)


def work():
    return Work(10**10)


def scalar(*coefficients):
    """The 1×1 matrix whose entry has these coefficients of 1, δ, δ², …"""
    return FloatModel.exactly(LINE, np.array([*coefficients, 0, 0, 0, 0][:5], dtype=float).reshape(1, 5, 1))


def proposal(G, discrete=False, start=None, forcing=None):
    with proposing():
        return list(proposed(G, start or scalar(1), discrete, forcing=forcing))


def transition(stretches, G):
    with proposing():
        return Transition.checked(stretches, G, scalar(1), work(), for_all_time=True)


def exact_value(model, point):
    powers = [np.prod([x ** int(k) for x, k in zip(point, row, strict=True)]) for row in model.monomials.powers]
    return np.einsum("rmc,m->rc", np.vectorize(Fraction)(model.coefficients), np.array(powers, dtype=object))


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 3]))
def test_sums_and_products_of_float_models_enclose_the_exact_ones(seed, order):
    random, monomials = np.random.default_rng(seed), Monomials(2, order)
    X, Y = (FloatModel.exactly(monomials, random.normal(size=(2, len(monomials), 2))) for _ in range(2))
    blur = Fraction(seed % 2, 8)
    for point in product([Fraction(-1), Fraction(1, 3)], repeat=2):
        x, y = exact_value(X, point) + blur, exact_value(Y, point) - blur
        left, right = X.widened(float(blur)), Y.widened(float(blur))
        for model, true in ((left @ right, x @ y), (left + right, x + y)):
            assert (abs(exact_value(model, point) - true) <= model.radius).all()


def test_terms_beyond_the_order_and_rounding_go_into_the_radius():
    models = TaylorModels(1, work())
    with ctx.workprec(128):
        x = models.variable(0, fmpq(-1), fmpq(1))
        model = FloatModel.of(models.from_rows([[x * x * x, fmpq(1, 3)]]), Monomials(1, 2))
    assert model.radius[0, 0] >= 1 and model.radius[0, 1] >= abs(Fraction(1 / 3) - Fraction(1, 3)) > 0


@pytest.mark.parametrize("discrete", [False, True])
def test_a_true_proposal_proves_stability(discrete):
    G = scalar(-0.5, 0.25)
    assert transition(proposal(G, discrete), G).contracts


@pytest.mark.parametrize(
    ("G", "discrete"),
    [
        pytest.param(scalar(-0.5, 0.5), False, id="a pole at 0 at one end"),
        pytest.param(scalar(-0.5, 0, 0, 0, 0.5), False, id="the same in the highest term"),
        pytest.param(scalar(-0.5).widened(0.5), False, id="the same in the radius"),
        pytest.param(scalar(-1.5, 0.5), True, id="a pole at -1 at one end"),
        pytest.param(scalar(-0.001, 0.001), True, id="a slow pole that reaches 1"),
    ],
)
def test_a_loop_that_touches_the_boundary_is_not_proved(G, discrete):
    for model in (G, scalar(G.centre.item())):
        assert not transition(proposal(model, discrete), G).contracts


@pytest.mark.parametrize(("G", "is_stable"), [(scalar(-1.999, 0.0002), True), (scalar(-1.999, 0.001), False)])
def test_a_mode_next_to_minus_one_is_followed_in_two_lanes(G, is_stable):
    stretches = proposal(G, discrete=True)
    assert stretches[-1].lanes == 2 and sum(len(stretch.points.centre) for stretch in stretches) < 100
    bounds = transition(stretches, G)
    assert bounds.contracts == is_stable and bounds.M.item() >= 1000


def constant(value, discrete=False):
    points = np.tile(scalar(value).coefficients, (1, 2 if discrete else 9, 1, 1, 1))
    return Stretch(1.0, FloatModel.exactly(LINE, points), discrete)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize(
    "values",
    [
        pytest.param([0], id="it does not start at I"),
        pytest.param([1], id="it does not end at 0"),
        pytest.param([1, 0], id="it jumps between two stretches"),
        pytest.param([np.nan], id="it is no number"),
    ],
)
def test_a_proposal_without_residual_does_not_make_an_integrator_stable(values, discrete):
    assert not transition([constant(value, discrete) for value in values], scalar(0)).contracts


def test_a_jump_within_a_stretch_counts_too():
    points = np.concatenate([constant(value).points.coefficients for value in (1, 0)])
    assert not transition([Stretch(1.0, FloatModel.exactly(LINE, points), False)], scalar(0)).contracts


def test_the_spectral_radius_decides_and_not_the_diagonal():
    def contracts(K):
        return Transition(np.eye(2), np.eye(2), np.array(K, dtype=float), np.zeros(1)).contracts

    assert contracts([[0.5, 1e9], [1e-11, 0.5]]) and not contracts([[0.5, 1e9], [2.5e-10, 0.5]])


@pytest.mark.parametrize("discrete", [False, True])
def test_the_error_of_a_wrong_motion_covers_what_it_is_off_by(discrete):
    G, none = scalar(-0.5), np.zeros((1, 1))
    bounds = transition(proposal(G, discrete), G)

    def error(stretches, **options):
        return enclosed_motion(stretches, G, scalar(1), bounds, work(), **{"drift": none, **options}).error.item()

    right = proposal(G, discrete)
    assert error(right) < 1e-4
    assert error(proposal(scalar(-0.25), discrete)) >= 0.25  # another rate
    assert error(proposal(G, discrete, scalar(2))) >= 1  # another start
    assert error([replace(right[0], points=right[0].points[:1])]) >= 0.25  # it ends early
    assert error(right, drift=none + 1) >= 2
    if discrete:
        forcing = scalar(3)[None]
        assert error(right, forcing=forcing) >= 3 and error(proposal(G, True, forcing=forcing), forcing=forcing) < 1e-4


def test_a_supremum_inside_a_patch_is_enclosed():
    """The function is 4 t (1 − t) + 4 τ (1 − τ) − (δ − 1/3)², within 0.001."""
    coefficients = np.zeros((1, 3, 3, 5))
    coefficients[..., :3] = -1 / 9, 2 / 3, -1
    coefficients[0, 1, :, 0] += 2
    coefficients[0, :, 1, 0] += 2
    patches = Patches(coefficients, np.array([0.001]))
    found = supremum([patches], LINE, -np.inf, 1e-4, work())
    assert 1.99 < found.attained <= 1.999 and 2.001 <= found.upper < 2.01 and abs(found.place[0] - 1 / 3) < 0.1
    assert supremum([patches._replace(most_halvings=0)], LINE, -np.inf, 1e-4, work()).attained < 1
    assert supremum([patches._replace(radius=np.array([np.nan]))], LINE, 0, 1e-4, work()).upper == np.inf
