"""A Lyapunov function that moves with a parameter δ in [−1, 1] meets a false witness for each condition."""

import numpy as np
import pytest
from flint import arb_mat
from hypothesis import given
from hypothesis import strategies as st

from monotrack_exact._algebra.boxes.pieces import Work
from monotrack_exact._algebra.boxes.taylor import Taylor, TaylorModels
from monotrack_exact._verification.margins.moving_lyapunov import is_stable_throughout, proves_stability

IDENTITY = [[1, 0], [0, 1]]


def series(*coefficients):
    """The matrices that multiply 1, δ, δ², …"""
    models = TaylorModels(1, Work(10**9))
    return Taylor(models, {k: arb_mat(c if isinstance(c, list) else [[c]]) for k, c in enumerate(coefficients)})


@pytest.mark.parametrize(
    ("A", "P", "discrete"),
    [
        pytest.param([1], [-1], False, id="it decreases, but the middle is unstable"),
        pytest.param([2], [-1], True, id="the same in discrete time"),
        pytest.param([-1, 1], [1], False, id="a pole at 0 at one end"),
        pytest.param([-0.5, 0.5], [1], True, id="a pole at -1 at one end"),
        pytest.param([-1], [0], False, id="it does not decrease strictly"),
        pytest.param([[[-1, 0], [0, -1]], [[0, 1], [1, 0]]], [IDENTITY], False, id="unstable off the diagonal"),
        pytest.param(
            [(-np.eye(3)).tolist(), (0.6 * (1 - np.eye(3))).tolist()],
            [np.eye(3).tolist()],
            False,
            id="unstable by the sum of a row, though by none of its entries",
        ),
        pytest.param([[[-1, 0], [0, -1]], [[0, 0], [0, 1]]], [IDENTITY], False, id="unstable in the last row"),
        pytest.param([[[0, 0], [0, 0]], [[0, 1], [-1, 0]]], [IDENTITY], True, id="a pair on the circle"),
        pytest.param(
            [[[-1, 4], [-4, -1]], [[1, 0], [0, 1]]], [[[1, 1], [-1, 1]]], False, id="a proposal that is not symmetric"
        ),
    ],
)
def test_a_false_witness_is_refused(A, P, discrete):
    assert not proves_stability(series(*A), series(*P), discrete)


@pytest.mark.parametrize(("A", "discrete"), [([-1, 0.99], False), ([-0.5, 0.49], True)])
def test_a_true_witness_passes(A, discrete):
    assert proves_stability(series(*A), series(1), discrete)


@pytest.mark.parametrize("discrete", [False, True])
def test_the_function_follows_a_loop_whose_coupling_dwarfs_its_decay(discrete):
    pole = 0.9 if discrete else -0.1
    assert is_stable_throughout(series([[pole, 100], [0, pole]], [[0.01, 50], [0, -0.01]]), discrete)


@given(st.lists(st.integers(-4, 4), min_size=3, max_size=3), st.sampled_from([-1, -0.5, 0.25, 1]), st.booleans())
def test_a_loop_that_touches_the_boundary_is_never_proved(c, where, discrete):
    edge = int(discrete)  # the first pole is edge − (δ − where)²/8
    middle = [[edge - where**2 / 8, c[0]], [0, -0.5]]
    A = series(middle, [[where / 4, c[1]], [0, c[2] / 16]], [[-1 / 8, 0], [0, 0]])
    assert not is_stable_throughout(A, discrete)
