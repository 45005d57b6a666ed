"""Stability on a box, by a quadratic function that moves with the parameters.

If xᵀP(δ)x strictly decreases along the loop for every δ in a box, no pole is on the boundary there, whatever the sign
of P. Poles move continuously, so a loop that is stable in the middle of the box is stable throughout. Doubles propose
the Taylor series of the P that solves Lyapunov's equation, and Taylor models check the decrease.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg
from flint import arb_mat

from ..._algebra.boxes.taylor import Taylor, TaylorModels
from ..._algebra.floats import Floats, centres, proposing
from ..._floats import balanced, lyapunov
from ..loop.lyapunov import lyapunov_function

_REFINEMENTS = 2


def is_stable_throughout(A: Taylor, discrete: bool) -> bool:
    """The coefficients of A are matrices."""
    with proposing():
        for _ in range(_REFINEMENTS):
            T = arb_mat(_rounder_basis(centres(A.centre), discrete).tolist())
            inverse = T.inv()
            A = Taylor(A.field, {k: T * c * inverse for k, c in A.terms.items()})
        series = _series(A.field, {k: centres(c) for k, c in A.terms.items()}, discrete)
        return proves_stability(A, Taylor(A.field, {k: arb_mat(c.tolist()) for k, c in enumerate(series)}), discrete)
    return False


def proves_stability(A: Taylor, proposal: Taylor, discrete: bool) -> bool:
    """Whether A is stable in the middle, and Gershgorin's discs show that the proposal decreases everywhere."""
    if not lyapunov_function(lambda: A.centre, discrete, quick=True):
        return False
    P = proposal + _transposed(proposal)
    moved = P * A
    decrease = (P - _transposed(A) * moved if discrete else -(moved + _transposed(moved))).range
    return all(row[i] > sum(map(abs, row[:i] + row[i + 1 :])) for i, row in enumerate(decrease.tolist()))


def _transposed(matrix: Taylor) -> Taylor:
    return Taylor(matrix.field, {k: c.transpose() for k, c in matrix.terms.items()})


def _solved(A: Floats, Q: Floats, discrete: bool) -> Floats:
    """Return the P whose function decreases by Q."""
    P = lyapunov(A.T, Q, discrete, method="bilinear")
    return np.asarray((P + P.T) / 2)


def _rounder_basis(A: Floats, discrete: bool) -> Floats:
    """Coordinates in which every motion shrinks, so that small changes of the entries matter little."""
    scaled, units = balanced(A)
    return np.asarray(scipy.linalg.cholesky(_solved(scaled, np.eye(len(A)), discrete)) / units)


def _series(models: TaylorModels, A: dict[int, Floats], discrete: bool) -> list[Floats]:
    """The coefficients of the P that decreases by I. Each follows from those of lower degree."""
    P: list[Floats] = []
    shape = (len(models.monomials), *A[0].shape)
    moved, returned = np.zeros(shape), np.zeros(shape)  # of P A and of Aᵀ P A, as far as they are known
    for k, products in enumerate(models.products):
        known = returned[k] + A[0].T @ moved[k] if discrete else moved[k] + moved[k].T
        P.append(_solved(A[0], known if k else np.eye(len(known)), discrete))
        for j in A.keys() & products.keys():
            moved[products[j]] += P[k] @ A[j]
        for j in A.keys() & products.keys():
            returned[products[j]] += A[j].T @ moved[k]
    return P
