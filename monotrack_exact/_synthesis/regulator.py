"""Floating-point proposals for the gain on R*: a linear-quadratic regulator, rounded to short rationals."""

from __future__ import annotations

import numpy as np

from .._algebra.floats import Floats, proposing, short_rationals, to_floats
from .._algebra.linear.matrix import Matrix
from .._floats import regulator, regulator_by_schur
from .._geometry.structure import Structure

_DIGITS = 2, 3, 5, 8, 12
"""The roundings that are tried, from one that is easy to read to nearly all that a double holds."""


def regulator_gains(structure: Structure) -> list[Matrix]:
    """Return at most one K: the shortest rounding that seems to keep half the regulator's decay. Nothing is proved.

    The regulator minimises the integral of |x|² + |u|² over the motions within R*.
    """
    with proposing():
        A, B = map(to_floats, structure.free_pair)
        basis = to_floats(structure.r_star.basis)
        states = np.linalg.qr(basis, mode="r")
        directions, inputs = np.linalg.qr(to_floats(structure.spare_directions))
        # Start from the friend that has no part along the spare directions, in orthonormal coordinates.
        offset = -np.linalg.solve(inputs, directions.T @ to_floats(structure.friend) @ basis)
        discrete, inverse = structure.system.discrete, np.linalg.inv(states)
        gain = _regulator(states @ (A + B @ offset) @ inverse, states @ B @ np.linalg.inv(inputs), discrete)
        K = offset + np.linalg.solve(inputs, gain @ states)
        decay = _decay(A + B @ K, discrete)
        for digits in _DIGITS:
            short = short_rationals(K, digits)
            if _decay(A + B @ to_floats(short), discrete) > decay / 2 > 0:
                return [short]
    return []


def _regulator(A: Floats, B: Floats, discrete: bool) -> Floats:
    identity = np.eye(len(A))
    return regulator(A, B, identity, discrete=True) if discrete else regulator_by_schur(A, B, identity)


def _decay(A: Floats, discrete: bool) -> float:
    """Return how far the slowest eigenvalue lies inside the stable region."""
    eigenvalues = np.linalg.eigvals(A)
    return float(1 - np.abs(eigenvalues).max() if discrete else -eigenvalues.real.max())
