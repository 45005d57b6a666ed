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

TINY = 1e-300
"""Added to a size, so that the logarithm of zero is finite."""

_WALL = 1e3
"""Above the logarithm of any double."""

_MOST_DENSE_VARIABLES = 120
"""Past this many, BFGS spends its time on the Hessian, so the method with limited memory takes over."""

_BFGS_OPTIONS = {"maxiter": 300, "gtol": 1e-7}
_LIMITED_MEMORY_OPTIONS = {"maxiter": 400, "gtol": 1e-7, "ftol": 1e-10, "maxcor": 30, "maxls": 40}

_MOST_STATES_FOR_MANY_STARTS = 30
_MANY_STARTS, _FEW_STARTS = 6, 2

_EQUAL, _REAL = 1e-8, 1e-7
"""Relative to their own size: how near eigenvalues are taken to be equal, and how near to the axis real."""

_NEGLIGIBLE = 1e-11
"""The error of any eigenvalue, relative to the largest."""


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
            method, options = "BFGS", _BFGS_OPTIONS
        else:
            method, options = "L-BFGS-B", _LIMITED_MEMORY_OPTIONS
        scipy.optimize.minimize(guarded, start.ravel(), jac=True, method=method, bounds=bounds, options=dict(options))
    return best


def start_count(states: int) -> int:
    """Return how many random starts a search on a plant of this order can afford."""
    return _MANY_STARTS if states <= _MOST_STATES_FOR_MANY_STARTS else _FEW_STARTS


def coincide(values: Array) -> Array:
    """Return the matrix that says which eigenvalues are taken to be equal."""
    sizes = np.abs(values)
    tolerances = _EQUAL * (sizes[:, None] + sizes) + _NEGLIGIBLE * sizes.max(initial=0)
    return np.asarray(np.abs(values[:, None] - values) <= tolerances)


def eigenbasis(A: Array) -> tuple[Array, Array]:
    """Return what `eig` does, but a repeated eigenvalue has equal values and an orthonormal basis, real if it is."""
    values, vectors = (part.astype(complex) for part in np.linalg.eig(A))
    for same in np.unique(coincide(values), axis=0):
        count = int(same.sum())
        if count > 1:
            mean = values[same].mean()
            is_complex = abs(mean.imag) > _REAL * abs(mean) + _NEGLIGIBLE * np.abs(values).max()
            value = mean if is_complex else mean.real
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
