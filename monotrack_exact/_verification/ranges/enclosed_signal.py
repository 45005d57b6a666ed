"""A signal that depends on parameters, enclosed over a box by its transform, and discs that hold its poles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any, TypeAlias

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ..._algebra.boxes.float_models import ROUNDING, FloatModel, Monomials, rounded_up
from ..._algebra.boxes.taylor import Taylor, TaylorModels

Array: TypeAlias = NDArray[Any]
"""Real or complex doubles."""

_TRIAL_RADII = 2.0 ** np.arange(-50, 3, 1 / 8)
"""For a disc around some poles, relative to the largest pole."""
_SAME = 1e-9
"""Doubles this close count as equal where discs are proposed."""


@dataclass(frozen=True)
class Known:
    """What exact algebra has shown of a signal at the points in question, all over one cell.

    Its slowest pole is real, with a positive amplitude. It has `real_poles`, with multiplicity. Its first derivative at
    0 that is not zero is positive, and the next such has the order `second_order`.
    """

    real_poles: int
    second_order: int


@dataclass(frozen=True)
class Cluster:
    """A disc that holds `count` poles at every point of the box. It is centred on the real axis, or misses that."""

    centre: complex
    radius: float
    count: int

    @property
    def is_on_axis(self) -> bool:
        return self.centre.imag == 0

    def distance(self, other: Cluster) -> arb:
        """Enclose the distance between any two points of the two discs."""
        return abs(acb(self.centre) - acb(other.centre)) + arb(0, self.radius) + arb(0, other.radius)


@dataclass(frozen=True, eq=False)
class EnclosedSignal:
    """The signal whose transform is numerator / denominator, in s or in z − 1.

    Both are rows of as many coefficients, constant term first, and the denominator is monic. The first `delay`
    derivatives at 0, or samples, are exactly zero.
    """

    numerator: FloatModel
    denominator: FloatModel
    delay: int
    discrete: bool

    @staticmethod
    def of(
        numerator: Sequence[Taylor], monic: Sequence[Taylor], models: TaylorModels, discrete: bool
    ) -> EnclosedSignal:
        padded = [*numerator, *[models(0)] * (len(monic) - len(numerator))]
        delay = len(list(takewhile(is_exactly_zero, reversed(padded[:-1]))))
        monomials = Monomials(models.size, models.order)
        above, below = (FloatModel.of(models.from_rows([row]), monomials) for row in (padded, monic))
        return EnclosedSignal(above, below, delay, discrete)

    @property
    def order(self) -> int:
        return int(self.denominator.radius.size) - 1

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.numerator.size).all() and np.isfinite(self.denominator.size).all())

    @cached_property
    def guessed_poles(self) -> Array:
        """The poles at the middle of the box, in floating point. Nothing rests on their accuracy."""
        return np.roots(self.denominator.centre[0, ::-1]).astype(complex)

    @cached_property
    def clusters(self) -> list[Cluster] | None:
        """Disjoint discs that hold all the poles, or None if none were found. Poles that are close share a disc."""
        groups = [[pole] for pole in self.guessed_poles]
        while True:
            centres = np.array([_mean(group) for group in groups])
            radii = self._pellet_radii(centres, np.array([len(group) for group in groups]))
            distances = np.abs(centres[:, None] - centres) + np.diag(np.full(len(groups), np.inf))
            found = np.where(np.isfinite(radii), radii, 0)
            overlaps = (distances <= rounded_up(found[:, None] + found)).any(axis=1)
            touches_axis = (centres.imag != 0) & (np.abs(centres.imag) <= radii)
            failing = overlaps | touches_axis | ~np.isfinite(radii)
            if not failing.any():
                return [Cluster(complex(c), float(r), len(g)) for c, r, g in zip(centres, radii, groups, strict=True)]
            if len(groups) == 1:
                return None
            groups = _joined(groups, distances, failing)

    def _pellet_radii(self, centres: Array, counts: Array) -> Array:
        """Return for each centre a radius within which there are exactly so many poles, or infinity.

        By Rouché's theorem that is so where the Taylor term of that degree outweighs all the others together.
        """
        length = self.order + 1
        taylor = in_newton_bases(self.denominator, np.repeat(centres[:, None], length, axis=1))
        sizes, centre, spread = (x.reshape(-1, length) for x in (taylor.size, taylor.centre, taylor.spread))
        trials = _TRIAL_RADII * (np.abs(self.guessed_poles).max() or 1)
        radii = np.full(len(centres), np.inf)
        for i, count in enumerate(counts):
            terms = sizes[i] * trials[:, None] ** (np.arange(length) - count)
            terms[:, count] = spread[i, count]
            passing = trials[rounded_up(terms.sum(axis=1)) < abs(centre[i, count])]
            if len(passing):
                radii[i] = passing[0]
        return radii

    def growth(self, cluster: Cluster) -> arb:
        """Enclose the real part of each of its poles, or in discrete time their modulus."""
        middle = abs(1 + acb(cluster.centre)) if self.discrete else arb(cluster.centre.real)
        return middle + arb(0, cluster.radius)

    def real_place(self, cluster: Cluster) -> arb:
        """Enclose the real points of a disc on the axis, as values of s or of z."""
        return arb(cluster.centre.real, cluster.radius) + (1 if self.discrete else 0)


def in_newton_bases(polynomial: FloatModel, nodes: Array) -> FloatModel:
    """Return the divided differences of a polynomial, given the row of its coefficients, constant term first.

    Each row of `nodes` has as many as there are coefficients, and gives a block of columns: p[z1], p[z1, z2], …
    If its nodes are equal, those are the Taylor coefficients there.
    """
    steps = nodes.shape[1]  # each is a complex product and a sum, which together err by less than four roundings
    error = 4 * steps * ROUNDING * _powers_in_newton_bases(np.abs(nodes))
    return polynomial @ FloatModel.constant(polynomial.monomials, _powers_in_newton_bases(nodes)).widened(error)


def _powers_in_newton_bases(nodes: Array) -> Array:
    """Return the matrix whose row k has the divided differences of s^k at each row of nodes, side by side."""
    count, length = nodes.shape
    powers = np.zeros((length, count, length), dtype=nodes.dtype)
    powers[0, :, 0] = 1
    for k in range(1, length):
        powers[k] = powers[k - 1] * nodes
        powers[k, :, 1:] += powers[k - 1, :, :-1]
    return powers.reshape(length, count * length)


def is_exactly_zero(model: Taylor) -> bool:
    return all(ball.is_zero() for ball in model.terms.values())


def _mean(poles: Sequence[complex]) -> complex:
    """Return the mean, which is made real for poles that are closed under conjugation."""
    mean = sum(poles) / len(poles)
    return complex(mean.real) if abs(mean.imag) <= _SAME * max(map(abs, poles)) else mean


def _joined(groups: list[list[complex]], distances: Array, failing: Array) -> list[list[complex]]:
    """Join the failing group that is closest to another with that one, and likewise its mirror image."""
    closest = distances[failing].min() * (1 + _SAME)
    labels = np.arange(len(groups))
    for i, j in np.argwhere(failing[:, None] & (distances <= closest)):
        labels[labels == labels[j]] = labels[i]
    return [[pole for k in np.flatnonzero(labels == label) for pole in groups[k]] for label in np.unique(labels)]
