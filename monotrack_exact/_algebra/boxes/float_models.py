"""Taylor models of whole arrays of matrices, in doubles with rigorous bounds on rounding.

They hold what `taylor` holds with fewer digits, and are fast enough for thousands of matrices at once. A sum of k
products errs by less than k 2⁻⁵² times the sum of their sizes, in whatever order it is formed. Each operation adds that
to the radius. After an overflow the radius is not finite, and no comparison holds. The coefficients may be
complex: the allowances here are large enough for that too.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from math import comb
from typing import Any

import numpy as np
from flint import arb

from ..floats import Floats
from ..linear.matrix import Matrix
from .taylor import Taylor

ROUNDING = 2.0**-52
_INFLATION = 1 + 2.0**-28
"""Covers the rounding of up to 2²⁴ operations in a row on numbers that are not negative."""
_UNDERFLOW = 1e-140
"""Far more than all underflows can lose. Its square is still a normal double, so no arithmetic slows down."""


def rounded_up(bound: Floats) -> Floats:
    """Return an upper bound on what was computed by sums and products of numbers that are not negative."""
    return bound * _INFLATION + _UNDERFLOW


@dataclass(frozen=True)
class Monomials:
    """The monomials in `size` variables up to a total `order`, in the sequence of `TaylorModels.monomials`."""

    size: int
    order: int

    @staticmethod
    @cache
    def fitting(size: int, highest: int, most: int) -> Monomials:
        """Return those of the highest order, up to `highest`, of which there are no more than `most`, or else 1."""
        return Monomials(size, max((k for k in range(highest + 1) if comb(size + k, k) <= most), default=0))

    def __len__(self) -> int:
        return comb(self.size + self.order, self.order)

    @cached_property
    def powers(self) -> Any:
        """The power of each variable, by monomial."""
        lists = [m for k in range(self.order + 1) for m in combinations_with_replacement(range(self.size), k)]
        return np.array([[m.count(i) for i in range(self.size)] for m in lists], dtype=int)

    @cached_property
    def degrees(self) -> Any:
        return self.powers.sum(axis=1)

    @cached_property
    def products(self) -> Any:
        """Three rows: the positions of two monomials, and that of their product, wherever it is within the order."""
        position = {tuple(powers): k for k, powers in enumerate(self.powers)}
        within = np.argwhere(self.degrees[:, None] + self.degrees <= self.order)
        return np.array([(i, j, position[tuple(self.powers[i] + self.powers[j])]) for i, j in within]).T

    @cached_property
    def halvings(self) -> Floats:
        """By variable and half, the exact matrix that takes a row of coefficients to that of δ → (δ ∓ 1)/2."""
        position = {tuple(powers): k for k, powers in enumerate(self.powers)}
        matrices = np.zeros((self.size, 2, len(self), len(self)))
        for powers, row in position.items():
            for axis, power in enumerate(powers):
                for kept in range(power + 1):
                    column = position[(*powers[:axis], kept, *powers[axis + 1 :])]
                    weight = comb(power, kept) / 2**power
                    matrices[axis, :, row, column] = weight * (-1) ** (power - kept), weight
        return matrices


@dataclass(frozen=True, eq=False)
class FloatModel:
    """Matrix functions on the cube [−1, 1]^k, each within `radius` of a polynomial, entry by entry.

    `coefficients` has the axes (…, row, monomial, column), and `radius` (…, row, column).
    """

    monomials: Monomials
    coefficients: Floats
    radius: Floats

    @staticmethod
    def exactly(monomials: Monomials, coefficients: Floats) -> FloatModel:
        """Return these very polynomials."""
        return FloatModel(monomials, coefficients, np.zeros_like(coefficients[..., 0, :]))

    @staticmethod
    def of(matrix: Matrix, monomials: Monomials) -> FloatModel:
        """Enclose a matrix of rationals or of Taylor models. Terms beyond the order go into the radius."""
        coefficients, radius = np.zeros((matrix.nrows, len(monomials), matrix.ncols)), np.zeros(matrix.shape)
        count = len(monomials)
        for position, entry in zip(np.ndindex(matrix.shape), matrix.entries(), strict=True):
            if not entry:
                continue
            rest = arb(0)
            for k, ball in (entry.terms if isinstance(entry, Taylor) else {0: arb(entry)}).items():
                nearest = float(ball) if k < count else 0.0
                rest += abs(ball - nearest)
                if nearest:
                    coefficients[position[0], k, position[1]] = nearest
            radius[position] = float(rest.upper()) if rest.is_finite() else np.inf
        return FloatModel(monomials, coefficients, rounded_up(radius))

    @staticmethod
    def constant(monomials: Monomials, matrix: Floats) -> FloatModel:
        """Return this very matrix, which does not depend on the variables."""
        coefficients = np.zeros((len(matrix), len(monomials), matrix.shape[1]), dtype=matrix.dtype)
        coefficients[:, 0] = matrix
        return FloatModel(monomials, coefficients, np.zeros(matrix.shape))

    @property
    def centre(self) -> Floats:
        """The polynomials' values in the middle of the cube."""
        return self.coefficients[..., 0, :]

    @cached_property
    def _sizes_by_degree(self) -> Floats:
        """The sums of the sizes of the coefficients, with the degree in place of the monomial."""
        selection = self.monomials.degrees == np.arange(self.monomials.order + 1)[:, None]
        return np.asarray(selection.astype(float) @ np.abs(self.coefficients))

    @cached_property
    def _polynomial_size(self) -> Floats:
        return np.asarray(self._sizes_by_degree.sum(axis=-2))

    @cached_property
    def size(self) -> Floats:
        """An upper bound on the absolute value of each entry."""
        return rounded_up(self._polynomial_size + self.radius)

    @cached_property
    def spread(self) -> Floats:
        """An upper bound on the distance of each entry from its `centre`."""
        return rounded_up(self._sizes_by_degree[..., 1:, :].sum(axis=-2) + self.radius)

    @cached_property
    def lifted(self) -> Floats:
        """The matrix by which a product with this one multiplies a flattened row of coefficients."""
        rows, count, columns = self.coefficients.shape
        left, right, product = self.monomials.products
        lifted = np.zeros((count, rows, count, columns), dtype=self.coefficients.dtype)
        lifted[left, :, product, :] = self.coefficients.transpose(1, 0, 2)[right]
        return lifted.reshape(count * rows, count * columns)

    @property
    def T(self) -> FloatModel:
        return FloatModel(self.monomials, self.coefficients.swapaxes(-1, -3), self.radius.swapaxes(-1, -2))

    def __getitem__(self, index: Any) -> FloatModel:
        """Select along the leading axes, or along the rows."""
        return FloatModel(self.monomials, self.coefficients[index], self.radius[index])

    def regrouped(self, parts: int) -> FloatModel:
        """Split the second axis into equal parts, which follow each other along the first."""
        arrays = (x.reshape(len(x) * parts, -1, *x.shape[2:]) for x in (self.coefficients, self.radius))
        return FloatModel(self.monomials, *arrays)

    def columns(self, wanted: slice) -> FloatModel:
        return FloatModel(self.monomials, self.coefficients[..., wanted], self.radius[..., wanted])

    def followed_by(self, other: FloatModel) -> FloatModel:
        """Join the two along their first axis."""
        coefficients = np.concatenate([self.coefficients, other.coefficients])
        return FloatModel(self.monomials, coefficients, np.concatenate([self.radius, other.radius]))

    def widened(self, radius: Floats) -> FloatModel:
        return FloatModel(self.monomials, self.coefficients, rounded_up(self.radius + radius))

    def __neg__(self) -> FloatModel:
        return FloatModel(self.monomials, -self.coefficients, self.radius)

    def __add__(self, other: FloatModel) -> FloatModel:
        total = self.coefficients + other.coefficients
        rounding = ROUNDING * np.abs(total).sum(axis=-2)
        return FloatModel(self.monomials, total, rounded_up(self.radius + other.radius + rounding))

    def __sub__(self, other: FloatModel) -> FloatModel:
        return self + -other

    def __mul__(self, factors: Floats | float) -> FloatModel:
        """Scale by one real number, or by one for each column. They may be the doubles nearest to the true ones."""
        scaled = self.coefficients * factors
        rounding = 2 * ROUNDING * np.abs(scaled).sum(axis=-2)
        return FloatModel(self.monomials, scaled, rounded_up(self.radius * np.abs(factors) + rounding))

    def __matmul__(self, other: FloatModel) -> FloatModel:
        """Multiply each of these matrices by the one matrix `other`."""
        length, order = len(other.lifted), self.monomials.order
        flat = self.coefficients.reshape(-1, length) @ other.lifted
        coefficients = flat.reshape(*self.coefficients.shape[:-1], -1)
        # A term of degree k meets the radius and rounding of the other, and its terms that lead beyond the order.
        blur = other.radius + (length + 1) * ROUNDING * other._polynomial_size
        met = [blur + other._sizes_by_degree[:, order - k + 1 :].sum(axis=1) for k in range(order + 1)]
        own = self._sizes_by_degree.reshape(len(flat), -1)
        radius = own @ np.vstack(met) + self.radius.reshape(len(flat), -1) @ other.size
        return FloatModel(self.monomials, coefficients, rounded_up(radius).reshape(coefficients[..., 0, :].shape))

    def combined(self, weights: Floats) -> FloatModel:
        """Return linear combinations along the second axis. The `weights` are the doubles nearest to the true ones."""

        def along(matrix: Floats, array: Floats) -> Floats:
            flat = matrix @ array.reshape(*array.shape[:2], -1)
            return flat.reshape(len(array), len(matrix), *array.shape[2:])

        blur = self.radius + (weights.shape[1] + 2) * ROUNDING * self.size
        return FloatModel(self.monomials, along(weights, self.coefficients), rounded_up(along(np.abs(weights), blur)))
