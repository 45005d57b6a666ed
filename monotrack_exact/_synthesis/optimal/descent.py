"""Local descent in floating point, and the condition number with its gradients."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.optimize

from ..._algebra.floats import proposing
from ..._floats import Array

Cost: TypeAlias = Callable[[Array], tuple[float, Array]]
"""The logarithm of what is minimised, and its gradient."""

TOLERANCE = 1e-4
"""The part of an optimum that may be given up for shorter numbers."""

_WALL = 1e3
_MOST_DENSE_VARIABLES = 120


def descend(cost: Cost, start: Array, bounds: Sequence[tuple[Any, Any]] | None = None) -> tuple[float, Array]:
    """Return the least value met on the way down from `start`, and its point. Where `cost` breaks down it is a wall."""
    best = np.inf, start

    def guarded(point: Array) -> tuple[float, Array]:
        nonlocal best
        with proposing():
            value, gradient = cost(point.reshape(start.shape))
            if np.isfinite(value) and np.isfinite(gradient).all():
                if value < best[0]:
                    best = value, point.reshape(start.shape).copy()
                return value, gradient.ravel()
        return min(best[0], _WALL) + 1, np.zeros(start.size)

    with proposing():
        if bounds is None and start.size <= _MOST_DENSE_VARIABLES:
            options = {"maxiter": 300, "gtol": 1e-7}
            scipy.optimize.minimize(guarded, start.ravel(), jac=True, method="BFGS", options=options)
        else:
            options = {"maxiter": 400, "gtol": 1e-7, "ftol": 1e-10, "maxcor": 30, "maxls": 40}
            scipy.optimize.minimize(guarded, start.ravel(), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return best


def start_count(states: int) -> int:
    return 6 if states <= 30 else 2


def coincide(values: Array) -> Array:
    """Return the matrix that says which eigenvalues are taken to be equal."""
    sizes = np.abs(values)
    return np.asarray(
        np.abs(values[:, None] - values) <= 1e-8 * (sizes[:, None] + sizes) + 1e-11 * sizes.max(initial=0)
    )


def eigenbasis(A: Array) -> tuple[Array, Array]:
    """Like `eig`, with equal values and an orthonormal basis for each repeated eigenvalue, real for a real one."""
    values, vectors = (part.astype(complex) for part in np.linalg.eig(A))
    for same in np.unique(coincide(values), axis=0):
        if (count := int(same.sum())) > 1:
            mean = values[same].mean()
            value = mean if abs(mean.imag) > 1e-7 * abs(mean) + 1e-11 * np.abs(values).max() else mean.real
            values[same] = value
            vectors[:, same] = np.linalg.svd(A - value * np.eye(len(A)))[2][-count:].conj().T
    return values, vectors


def basis_condition(V: Array, same: Array) -> tuple[float, Array]:
    """Return log κ_F and its gradient, once the columns of V that are the `same` have been made orthonormal.

    That κ_F² is n Σ ‖P‖², over the spectral projectors P.
    """
    Y = np.linalg.inv(V)
    gram = Y @ Y.conj().T
    right, left = same * (V.conj().T @ V), same * gram
    total = np.vdot(right, left).real
    return float(np.log(len(V) * total) / 2), (V @ left - Y.conj().T @ right @ gram) / total


def matrix_condition(A: Array) -> tuple[float, Array]:
    """Return log κ_F of the eigenvectors of A, and its gradient along changes that keep equal eigenvalues equal."""
    values, V = eigenbasis(A)
    same = coincide(values)
    value, gradient = basis_condition(V, same)
    weights = np.where(same, 0, (V.conj().T @ gradient).conj() / np.where(same, 1, values - values[:, None]))
    return value, np.linalg.solve(V.T, weights @ V.T).real
