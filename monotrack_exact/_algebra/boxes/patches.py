"""The supremum of functions of up to two times and of δ, which are polynomials within a radius, patch by patch.

In each time a patch is given by Bernstein coefficients, of which it is a convex combination, and whose first and last
are values. Each of those is a polynomial in δ on the cube [−1, 1]^k.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import comb, inf
from typing import NamedTuple

import numpy as np

from ..floats import Floats
from .float_models import Monomials
from .pieces import Subdivision, Work

_MOST_HALVINGS = 300
_HALVING_WORK = 3_000
_SLACK = 2.0**-30
"""Relative to a patch's size. No halving enlarges that, so this covers the rounding of them all, and of the bounds."""


class Patches(NamedTuple):
    """`coefficients` has the axes (patch, first time, second time, monomial), and `radius` an entry for each patch.

    The first time may be halved only `most_halvings` times, since its start must remain a time at which the function
    exists. Its end need not be one.
    """

    coefficients: Floats
    radius: Floats
    most_halvings: float = inf

    def negated(self) -> Patches:
        return self._replace(coefficients=-self.coefficients)


class Supremum(NamedTuple):
    """The supremum is at most `upper`. At δ = `place` the function reaches `attained`, and about `estimate`."""

    upper: float
    attained: float
    estimate: float
    place: Floats


def supremum(groups: Sequence[Patches], monomials: Monomials, enough: float, slack: float, work: Work) -> Supremum:
    """Return bounds that are no further apart than `slack` and the radii explain, or an upper one that is `enough`."""
    whole = np.zeros(monomials.size), np.ones(monomials.size)
    radii = [group.radius + _SLACK * np.abs(group.coefficients).sum(axis=3).max(axis=(1, 2)) for group in groups]
    uppers = [upper_bounds(group.coefficients, monomials).max(axis=(1, 2)) for group in groups]
    if not all(np.isfinite(radius).all() for radius in radii):
        return Supremum(inf, -inf, -inf, whole[0])
    reached = max(group.coefficients[:, 0, 0, 0].max() for group in groups)
    highest = max(upper.max() for upper in uppers)
    rivals, others = [], -inf
    for group, radius, upper in zip(groups, radii, uppers, strict=True):
        is_rival = ((upper + radius > enough) & (upper > reached + slack)) | (upper == highest)
        others = max(others, (upper + radius)[~is_rival].max(initial=-inf))
        for k in np.flatnonzero(is_rival):
            rivals.append(_Patch(monomials, group.coefficients[k], radius[k], group.most_halvings, *whole))
    subdivision = Subdivision(rivals, key=lambda patch: -(patch.upper + patch.radius))
    best = subdivision.first
    for _ in range(_MOST_HALVINGS):
        first = subdivision.first
        best = max(best, first, key=lambda patch: patch.corner[0])
        if first.upper + first.radius <= enough or first.upper <= best.corner[0] + max(slack, first.radius / 2):
            break
        work.spend(_HALVING_WORK)
        subdivision.replace_first(first.halves())
    estimate, place = best.corner
    upper = max(others, subdivision.first.upper + subdivision.first.radius)
    return Supremum(float(upper), float(estimate - best.radius), float(estimate), place)


def upper_bounds(coefficients: Floats, monomials: Monomials) -> Floats:
    """Bound each polynomial along the last axis on the cube, but for rounding. A square is never negative."""
    is_square = (monomials.powers % 2 == 0).all(axis=1)[1:]
    rest = coefficients[..., 1:]
    return np.asarray(coefficients[..., 0] + np.where(is_square, np.maximum(rest, 0), np.abs(rest)).sum(axis=-1))


@dataclass(frozen=True, eq=False)
class _Patch:
    """One patch, on the part of the cube that is within `reach` of `centre`."""

    monomials: Monomials
    coefficients: Floats
    radius: float
    most_halvings: float
    centre: Floats
    reach: Floats

    @cached_property
    def _uppers(self) -> Floats:
        return upper_bounds(self.coefficients, self.monomials)

    @cached_property
    def upper(self) -> float:
        """An upper bound on the polynomial."""
        return float(self._uppers.max())

    @cached_property
    def corner(self) -> tuple[float, Floats]:
        """A high value of the polynomial, at the start of the first time and towards where δ raises it, and that δ."""
        ends = self.coefficients[0, [0, -1]]
        signs = np.sign(ends[:, 1 : 1 + self.monomials.size])
        values = (ends * (signs[:, None] ** self.monomials.powers).prod(axis=2)).sum(axis=1)
        return float(values.max()), self.centre + self.reach * signs[values.argmax()]

    def halves(self) -> list[_Patch]:
        """Return the halves across the direction in which it bends most."""
        times = [np.abs(np.diff(self._uppers, 2, axis)).max(initial=0) * self._uppers.shape[axis] for axis in (0, 1)]
        if self.most_halvings < 1:
            times[0] = -1
        top = self.coefficients[np.unravel_index(self._uppers.argmax(), self._uppers.shape)]
        bends = [*times, *(np.abs(top) * (self.monomials.degrees > 1)) @ self.monomials.powers]
        direction = int(np.argmax(bends))
        if direction == 0:
            parts = np.einsum("hij,jkm->hikm", _de_casteljau(len(self.coefficients)), self.coefficients)
            return [replace(self, coefficients=part, most_halvings=self.most_halvings - 1) for part in parts]
        if direction == 1:
            matrices = _de_casteljau(self.coefficients.shape[1])
            return [replace(self, coefficients=matrix @ self.coefficients) for matrix in matrices]
        axis = direction - 2
        shift = self.reach * (np.arange(self.monomials.size) == axis) / 2
        return [
            replace(self, coefficients=self.coefficients @ matrix, centre=centre, reach=self.reach - shift)
            for matrix, centre in zip(
                self.monomials.halvings[axis], (self.centre - shift, self.centre + shift), strict=True
            )
        ]


@cache
def _de_casteljau(count: int) -> Floats:
    """Return the exact matrices that take so many Bernstein coefficients to those of the two halves."""
    left = np.array([[comb(i, j) / 2**i for j in range(count)] for i in range(count)])
    return np.array([left, left[::-1, ::-1]])
