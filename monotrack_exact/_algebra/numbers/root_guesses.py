"""Guesses, in doubles, at all the roots of a long polynomial. Nothing is proved.

The coefficients say almost nothing about the roots at 53 bits, but the values at nearby nodes b do:
f(x) / Π (x − b_j) is a multiple of 1 + Σ w_j / (x − b_j). So balls compute the weights w, Aberth's iteration solves
this secular equation in doubles, and its roots are the next nodes (Bini and Robol, 2014).
"""

from __future__ import annotations

from itertools import pairwise
from math import log

import numpy as np
from flint import acb, acb_poly, ctx, fmpz_poly
from numpy.typing import NDArray

from .balls import precisions

Points = NDArray[np.complex128]

_ROUNDS = 40
"""How often the nodes may be replaced."""
_SWEEPS = 60
"""Steps of Aberth's iteration on one secular equation."""
_CLOSE = 1e-13
"""The relative error at which a guess is good enough for Newton's method to take over."""
_ROUNDING = 1e-15
"""A relative change that doubles can only just hold."""
_ROUNDING_OF_A_SUM = 1e-14


def guessed_roots(polynomial: fmpz_poly) -> list[complex]:
    """Return a guess at each root, exactly real where it seems to be real, or none. Zero must not be a root."""
    with np.errstate(all="ignore"):
        nodes = _on_circles(polynomial)
        for _ in range(_ROUNDS):
            gaps = nodes[:, None] - nodes + np.eye(len(nodes))
            weights = np.exp(_log_values(polynomial, nodes) - np.log(gaps).sum(axis=1))
            if not np.isfinite(weights).all():
                break
            if (abs(weights) <= _CLOSE * abs(nodes)).all():
                return [complex(z.real if abs(z.imag) <= _CLOSE * abs(z) else z) for z in nodes - weights]
            nodes = _secular_roots(nodes, weights)
    return []


def _on_circles(polynomial: fmpz_poly) -> Points:
    """Start on the circles that the slopes of the Newton polygon give."""
    hull: list[tuple[int, float]] = []
    for k, coefficient in enumerate(polynomial.coeffs()):
        if not coefficient:
            continue
        size = log(abs(int(coefficient)))
        while len(hull) > 1 and _slope(*hull[-2:]) <= _slope(hull[-1], (k, size)):
            hull.pop()
        hull.append((k, size))
    circles = []
    for left, right in pairwise(hull):
        turns = np.linspace(0, 2 * np.pi, right[0] - left[0], endpoint=False)
        # The offset breaks the symmetries that would hold the iteration on an axis.
        circles.append(np.exp(1j * (turns + 2.4 * left[0] + 0.7) - _slope(left, right)))
    return np.concatenate(circles)


def _slope(left: tuple[int, float], right: tuple[int, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _log_values(polynomial: fmpz_poly, nodes: Points) -> Points:
    """Return the logarithms of the monic polynomial's values."""
    logs = np.full(len(nodes), np.nan, dtype=np.complex128)
    for bits in precisions(64 + 2 * len(nodes), 32 * len(nodes)):
        with ctx.workprec(bits):
            monic = acb_poly(polynomial) * (1 / acb(polynomial.leading_coefficient()))
            values = {i: monic(acb(complex(nodes[i]))) for i in np.flatnonzero(np.isnan(logs))}
        with ctx.workprec(64):
            for i, value in values.items():
                if value.rel_accuracy_bits() > 50:
                    logs[i] = complex(value.mid().log())
    return logs


def _secular_roots(nodes: Points, weights: Points) -> Points:
    """Return the roots by Aberth's iteration, which leaves a point once the equation holds there to within rounding."""
    moving = np.flatnonzero(abs(weights) > _ROUNDING * abs(nodes))
    points = nodes.copy()
    points[moving] *= complex(1 + _ROUNDING, _ROUNDING)  # the nodes themselves are poles
    for _ in range(_SWEEPS):
        inverses = 1 / (points[moving, None] - nodes)
        terms = inverses * weights
        values = 1 + terms.sum(axis=1)
        gaps = points[moving, None] - points
        gaps[np.arange(len(moving)), moving] = np.inf
        steps = 1 / (inverses.sum(axis=1) - (terms * inverses).sum(axis=1) / values - (1 / gaps).sum(axis=1))
        unsettled = (abs(values) > _ROUNDING_OF_A_SUM * abs(terms).sum(axis=1)) & np.isfinite(steps)
        points[moving[unsettled]] -= steps[unsettled]
        moving = moving[unsettled & (abs(steps) > _ROUNDING * abs(points[moving]))]
    return points
