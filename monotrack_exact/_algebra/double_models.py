"""Matrices of Taylor models in doubles, with every error bounded, for proofs that take thousands of products.

A model encloses a matrix function on the cube [−1, 1]^k: at each point, each entry is within `radius` of a polynomial.
`boxes.taylor` does the same in balls of any precision, for any function, and is about a hundred times slower.

A sum of N products of doubles errs by at most about N · 2⁻⁵³ times the sum of their sizes, in any order of summation.
Underflow is covered by a floor under each radius. Overflow gives bounds that are not finite, and those prove nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from flint import arb
from numpy.typing import NDArray

from .boxes.taylor import Taylor, TaylorModels

Array: TypeAlias = NDArray[Any]

ROUNDING = 2.0**-50
"""Bounds the relative error of one real or complex operation, with room to spare."""
_SAFETY = 1 + 2.0**-30
"""Covers the rounding of a bound that is made of fewer than a million sums and products of non-negative numbers."""
_FLOOR = 1e-200


def rounded_up(bound: Any) -> Any:
    """Return an upper bound on the exact value of a computation with non-negative doubles."""
    return bound * _SAFETY + _FLOOR


@dataclass(frozen=True)
class Monomials:
    """The monomials of a model, lowest degree first, and how they multiply.

    Pair p is the product of the monomials `left[p]` and `right[p]`, and `collect` adds up those that are equal.
    """

    order: int
    left: Array
    right: Array
    collect: Array
    by_degree: Array

    @staticmethod
    @cache
    def of(monomials: tuple[tuple[int, ...], ...]) -> Monomials:
        order = len(monomials[-1])
        position = {monomial: k for k, monomial in enumerate(monomials)}
        pairs = [(a, b) for a, b in product(monomials, repeat=2) if len(a + b) <= order]
        collect = np.zeros((len(monomials), len(pairs)))
        for k, (a, b) in enumerate(pairs):
            collect[position[tuple(sorted(a + b))], k] = 1
        by_degree = np.array([[len(m) == degree for m in monomials] for degree in range(order + 1)], dtype=float)
        left, right = (np.array([position[pair[side]] for pair in pairs]) for side in (0, 1))
        return Monomials(order, left, right, collect, by_degree)


@dataclass(frozen=True, eq=False)
class DoubleModel:
    """`coefficients` has a real or complex matrix for each monomial. `radius` is one real matrix."""

    monomials: Monomials
    coefficients: Array
    radius: Array

    @staticmethod
    def row(entries: Sequence[Taylor], models: TaylorModels) -> DoubleModel:
        """Return the row that encloses these models of scalars."""
        coefficients = np.zeros((len(models.monomials), 1, len(entries)))
        radius = np.zeros((1, len(entries)))
        for j, entry in enumerate(entries):
            for k, ball in entry.terms.items():
                coefficients[k, 0, j] = float(ball.mid())
                radius[0, j] += float(ball.rad())
        radius += ROUNDING * np.abs(coefficients).sum(axis=0)
        return DoubleModel(Monomials.of(tuple(models.monomials)), coefficients, rounded_up(radius))

    def constant(self, matrix: Array, radius: Array | None = None) -> DoubleModel:
        """Return the model, in the same variables, of a matrix that does not depend on them."""
        coefficients = np.zeros((len(self.coefficients), *matrix.shape), dtype=matrix.dtype)
        coefficients[0] = matrix
        return DoubleModel(self.monomials, coefficients, np.zeros(matrix.shape) if radius is None else radius)

    @property
    def centre(self) -> Array:
        return self.coefficients[0]  # type: ignore[no-any-return]

    @cached_property
    def _sizes(self) -> Array:
        """The sum of the sizes of the coefficients of each degree."""
        return _combined(self.monomials.by_degree, np.abs(self.coefficients))

    @cached_property
    def spread(self) -> Array:
        """Bounds the distance of each entry from its `centre`."""
        return rounded_up(self._sizes[1:].sum(axis=0) + self.radius)  # type: ignore[no-any-return]

    @cached_property
    def magnitude(self) -> Array:
        """Bounds the size of each entry."""
        return rounded_up(self._sizes[0] + self.spread)  # type: ignore[no-any-return]

    def exceeds(self, bound: Array | float) -> Array:
        """Return whether each entry, which must be real, is proved greater than a non-negative bound."""
        return self.centre.real > rounded_up(self.spread + bound)  # type: ignore[no-any-return]

    @property
    def is_negative(self) -> Array:
        """Whether each entry, which must be real, is proved negative."""
        return -self.centre.real > self.spread

    @property
    def T(self) -> DoubleModel:
        return DoubleModel(self.monomials, self.coefficients.swapaxes(1, 2), self.radius.T)

    def rows(self, wanted: slice) -> DoubleModel:
        return DoubleModel(self.monomials, self.coefficients[:, wanted], self.radius[wanted])

    def columns(self, wanted: slice | Array) -> DoubleModel:
        return DoubleModel(self.monomials, self.coefficients[:, :, wanted], self.radius[:, wanted])

    def beside(self, other: DoubleModel) -> DoubleModel:
        """Return the columns of this model, followed by those of the other."""
        coefficients = np.concatenate([self.coefficients, other.coefficients], axis=2)
        return DoubleModel(self.monomials, coefficients, np.concatenate([self.radius, other.radius], axis=1))

    def __add__(self, other: DoubleModel) -> DoubleModel:
        coefficients = self.coefficients + other.coefficients
        radius = self.radius + other.radius + ROUNDING * np.abs(coefficients).sum(axis=0)
        return DoubleModel(self.monomials, coefficients, rounded_up(radius))

    def __mul__(self, factor: Array | float) -> DoubleModel:
        """Multiply entry by entry. The factor may itself be the rounded result of one operation."""
        coefficients = self.coefficients * factor
        radius = self.radius * np.abs(factor) + ROUNDING * np.abs(coefficients).sum(axis=0)
        return DoubleModel(self.monomials, coefficients, rounded_up(radius))

    def __matmul__(self, other: DoubleModel) -> DoubleModel:
        monomials = self.monomials
        coefficients = _combined(
            monomials.collect, self.coefficients[monomials.left] @ other.coefficients[monomials.right]
        )
        # Terms of degree d here meet those above order − d there in products that are dropped.
        from_the_top = np.cumsum(other._sizes[::-1], axis=0)
        dropped = (self._sizes[1:] @ from_the_top[:-1]).sum(axis=0)
        summands = self.radius.shape[1] + len(self.coefficients)
        others_error = other.radius + summands * ROUNDING * from_the_top[-1]
        radius = dropped + self._sizes.sum(axis=0) @ others_error + self.radius @ (from_the_top[-1] + other.radius)
        return DoubleModel(monomials, coefficients, rounded_up(radius))

    def in_newton_bases(self, nodes: Array) -> DoubleModel:
        """For a row of a polynomial's coefficients, constant term first, return its divided differences.

        Each row of `nodes` has as many as there are coefficients, and gives a block of columns: p[z1], p[z1, z2], …
        If its nodes are equal, those are the Taylor coefficients there.
        """
        error = nodes.shape[1] * ROUNDING * _powers_in_newton_bases(np.abs(nodes))
        return self @ self.constant(_powers_in_newton_bases(nodes), rounded_up(error))

    def ball(self, column: int) -> arb:
        """Enclose one entry of a real row."""
        return arb(float(self.centre[0, column].real), float(self.spread[0, column]))


def _combined(weights: Array, matrices: Array) -> Array:
    """Return one linear combination of the matrices for each row of weights."""
    return (weights @ matrices.reshape(len(matrices), -1)).reshape(len(weights), *matrices.shape[1:])


def _powers_in_newton_bases(nodes: Array) -> Array:
    """Return the matrix whose row k has the divided differences of s^k at each row of nodes, side by side."""
    count, length = nodes.shape
    powers = np.zeros((length, count, length), dtype=nodes.dtype)
    powers[0, :, 0] = 1
    for k in range(1, length):
        powers[k] = powers[k - 1] * nodes
        powers[k, :, 1:] += powers[k - 1, :, :-1]
    return powers.reshape(length, count * length)
