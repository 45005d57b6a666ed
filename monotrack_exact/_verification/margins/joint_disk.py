"""A proved lower bound on the disk margin of a stable loop whose inputs all change at once.

With T = S − I/2, the loop bears independent changes of size α in all inputs if at each frequency some positive
diagonal D has α σ(D T D⁻¹) < 1. For X = D² that says that the Hermitian matrix X − α² T* X T is positive definite. If
it is so at one frequency, it stays so until its determinant, a polynomial in x = ω², has a root. So floats propose a D,
exact arithmetic finds how far it serves, and the next D takes over from there.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from math import exp

import numpy as np
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly, fmpz, fmpz_poly

from ..._algebra.boxes.pieces import Work
from ..._algebra.floats import Floats, proposing
from ..._algebra.numbers.balls import exact_value, refine
from ..._algebra.numbers.decimals import from_float, round_significant
from ..._algebra.numbers.positive_roots import PositiveRoots
from ..._errors import Undecided
from ..._floats import Array
from ..._progress import stage
from .sensitivity import SensitivityMatrix, frequency_band

MAX_WORK = 60_000_000
"""In products of polynomials, each counted by its length in words."""

_DIGITS = 3
_DIGITS_FOR_ONE_INPUT = 6
_AIM, _NEEDS_ROOM = 0.98, 0.995
"""α is this part of what floats say is possible, and is lowered wherever α σ is above the second."""
_PATIENT_BANDS, _MOST_BANDS = 30, 90
"""After so many bands α is halved for each further one, and in the end the proof is given up."""
_POINTS_PER_E, _MOST_POINTS = 6, 160
_SHARPNESS = (1,) * 12 + (3,) * 12 + (8,) * 12
"""Each step balances the norm that sums the singular values to twice this power, which tends to the largest one."""
_NEGLIGIBLE_COUPLING = 1e-4
"""Keeps D finite where inputs are coupled in one direction only."""
_LOOKAHEAD = 12
_FLOAT_BITS = 30
_WORD_BITS = 64
_X = fmpq_poly([0, 1])


def joint_disk_margin(matrix: SensitivityMatrix) -> fmpq | None:
    """Return a lower bound on the joint disk margin of a stable loop, or None if the work runs out."""
    if matrix.size == 1:
        (only,) = matrix.diagonal
        if not only.disk.is_finite():  # the loop gain is 1 at all frequencies
            return None
        nearest = round_significant(exact_value(only.disk), _DIGITS_FOR_ONE_INPUT)
        if only.disk_is_at_least(nearest):
            return nearest
        return round_significant(exact_value(only.disk.lower()), _DIGITS_FOR_ONE_INPUT, "down")
    stage("Changing all inputs at once")
    with suppress(Undecided), proposing():
        return _sweep(BalancedSensitivity.of(matrix, Work(MAX_WORK)), _trial_frequencies(matrix))
    return None


@dataclass(frozen=True, eq=False)
class BalancedSensitivity:
    """T = S − I/2, as `numerators` over the loop's characteristic polynomial, on the axis s = jω."""

    numerators: list[list[fmpz_poly]]
    denominator: fmpz_poly
    work: Work

    @staticmethod
    def of(matrix: SensitivityMatrix, work: Work) -> BalancedSensitivity:
        size, characteristic = matrix.size, matrix.characteristic
        work.spend(size**2 * matrix.system.n * _words(characteristic.numer()))
        denominator, *entries = matrix.on_axis([characteristic, *matrix.numerators()])
        rows = [entries[i * size : (i + 1) * size] for i in range(size)]
        for i, row in enumerate(rows):
            row[i] -= denominator / 2
        # Integers throughout: a rational polynomial would pay for a long gcd in every operation.
        scale = reduce(fmpz.lcm, (entry.denom() for row in rows for entry in row), denominator.denom())
        numerators = [[(entry * scale).numer() for entry in row] for row in rows]
        return BalancedSensitivity(numerators, (denominator * scale).numer(), work)

    def at(self, squares: Sequence[fmpq]) -> Array:
        """Return T in floats at each x = ω². Balls give the values, since the polynomials cancel too much."""

        def attempt() -> list[list[acb]] | None:
            points = [acb(0, arb(x).sqrt()) for x in squares]
            below = list(map(acb_poly(self.denominator), points))
            if not all(value.rel_accuracy_bits() > 2 * _FLOAT_BITS for value in below):
                return None
            above = (acb_poly(entry) for row in self.numerators for entry in row)
            return [[entry(s) / value for s, value in zip(points, below, strict=True)] for entry in above]

        size = len(self.numerators)
        values = np.array([list(map(complex, entry)) for entry in refine(attempt, "evaluate a sensitivity")])
        return values.T.reshape(len(squares), size, size)

    def holds_until(self, margin: fmpq, weights: Sequence[fmpq], start: fmpq) -> fmpq | None:
        """Return an x up to which X − α² T* X T is positive definite from `start` on, or None if it is so for ever.

        X has the `weights` on its diagonal. The answer is `start` itself if it is not positive definite there.
        """
        determinant = self._determinant(margin, weights, start)
        if min(weights) <= 0 or determinant is None:
            return start
        with ctx.workprec(2 * _FLOAT_BITS):
            distances = [exact_value(root.lower()) for root in PositiveRoots(determinant(start + _X)).balls()]
        if not distances:
            return None
        just_short = min(distances) * (1 - fmpq(1, 10**_DIGITS_FOR_ONE_INPUT))
        return start + round_significant(just_short, _DIGITS_FOR_ONE_INPUT, "down")

    def _determinant(self, margin: fmpq, weights: Sequence[fmpq], start: fmpq) -> fmpq_poly | None:
        """Return a positive multiple of it times |d|², in x, or None unless all leading minors are positive at `start`.

        T has only the poles of d, so no minor needs a higher power of d, and Bareiss' elimination keeps the degree.
        The matrix is Hermitian, so each row is kept from its diagonal on.
        """
        size, previous = len(weights), self.denominator * _mirrored(self.denominator)
        self.work.spend(size**3 * _words(previous))
        common = reduce(fmpz.lcm, (weight.q for weight in weights))
        integers = [(weight * common).p for weight in weights]

        def entry(i: int, j: int) -> fmpz_poly:
            squares = (terms[i][j - i] * weight for terms, weight in zip(self._outer_products, integers, strict=True))
            total = sum(squares, fmpz_poly([])) * -(margin.p**2)
            return total + previous * (integers[i] * margin.q**2) if i == j else total

        rows = [[entry(i, j) for j in range(i, size)] for i in range(size)]
        while True:
            (pivot, *top), *rest = rows
            minor = fmpq_poly(_mirrored(fmpz_poly(pivot.coeffs()[::2])))
            if not minor(start) > 0:
                return None
            if not rest:
                return minor
            divisor = previous // previous.content()  # it divides a multiple of itself exactly, if it is primitive
            rows = [
                [(pivot * x - below * y) // divisor for x, y in zip(row, top[i:], strict=True)]
                for i, (row, below) in enumerate(zip(rest, map(_mirrored, top), strict=True))
            ]
            content = reduce(fmpz.gcd, (x.content() for row in rows for x in row)) or fmpz(1)
            rows, previous = [[x // content for x in row] for row in rows], pivot

    @cached_property
    def _outer_products(self) -> list[list[list[fmpz_poly]]]:
        """For each row n of the numerators, the rows of the matrix n(−s)ᵀ n(s) from the diagonal on."""
        return [
            [[_mirrored(left) * right for right in row[i:]] for i, left in enumerate(row)] for row in self.numerators
        ]


def _mirrored(polynomial: fmpz_poly) -> fmpz_poly:
    """Return p(−s)."""
    return fmpz_poly([-c if k % 2 else c for k, c in enumerate(polynomial.coeffs())])


def _words(polynomial: fmpz_poly) -> int:
    return len(polynomial) * (1 + polynomial.height_bits() // _WORD_BITS)


def _trial_frequencies(matrix: SensitivityMatrix) -> list[fmpq]:
    """Return values of x = ω² from 0 to beyond the poles, with the peaks of each input's own sensitivity."""
    lowest, highest = frequency_band(matrix.diagonal)
    count = min(int((highest - lowest) * _POINTS_PER_E), _MOST_POINTS)
    spread = [from_float(exp(logarithm)) for logarithm in np.linspace(lowest, highest, count)]
    peaks = [exact_value(w) for sensitivity in matrix.diagonal for w in sensitivity.turning_frequencies]
    return sorted({w**2 for w in (fmpq(0), *spread, *peaks)})


def _sweep(T: BalancedSensitivity, trials: list[fmpq]) -> fmpq | None:
    """Return a margin that is proved band by band from x = 0 on. Lowering it keeps the earlier bands valid."""
    values = T.at(trials)
    scalings = _best_scalings(values)
    margin = _rounded_down(_AIM / _scaled_norms(values, scalings).max())
    start = fmpq(0)
    for band in range(_MOST_BANDS):
        here = T.at([start])
        own = _best_scalings(here)
        norm = _scaled_norms(here, own).item()
        if band >= _PATIENT_BANDS:
            margin = _rounded_down(min(float(margin), 1 / norm) / 2)
        elif float(margin) * norm > _NEEDS_ROOM:
            margin = _rounded_down(_AIM / norm)
        ahead = [k for k, x in enumerate(trials) if x > start]
        candidates = np.vstack([own, scalings[ahead[:: 1 + len(ahead) // _LOOKAHEAD]], scalings[ahead[:2]]])
        scaling = _longest_serving(candidates, np.concatenate([here, values[ahead]]), float(margin))
        weights = [round_significant(from_float(float(d * d)), _DIGITS + 1) for d in scaling]
        end = T.holds_until(margin, weights, start)
        if end is None:
            return margin
        start = end
    return None


def _rounded_down(value: float) -> fmpq:
    return round_significant(from_float(float(value)), _DIGITS, "down")


def _scaled(values: Array, scalings: Floats) -> Array:
    return np.asarray(values * scalings[..., :, None] / scalings[..., None, :])


def _scaled_norms(values: Array, scalings: Floats) -> Floats:
    return np.asarray(np.linalg.norm(_scaled(values, scalings), 2, axis=(-2, -1)))


def _best_scalings(values: Array) -> Floats:
    """Return, for each T, the diagonal of a D that nearly minimises σ(D T D⁻¹)."""
    scalings = np.ones(values.shape[:2])
    best, least = scalings.copy(), np.full(len(values), np.inf)
    for power in _SHARPNESS:
        left, singular, right = np.linalg.svd(_scaled(values, scalings))
        is_better = singular[:, 0] < least
        best[is_better], least[is_better] = scalings[is_better], singular[is_better, 0]
        shares = np.nan_to_num(singular / singular[:, :1]) ** (2 * power)
        in_rows = np.einsum("kij,kj->ki", np.abs(left) ** 2, shares) + _NEGLIGIBLE_COUPLING
        in_columns = np.einsum("kji,kj->ki", np.abs(right) ** 2, shares) + _NEGLIGIBLE_COUPLING
        scalings = scalings * (in_columns / in_rows) ** (1 / (4 + 2 * power))
    return best


def _longest_serving(candidates: Floats, values: Array, margin: float) -> Floats:
    """Return the scaling that serves the longest run of these values from the first, or else the first scaling."""
    serves = margin * _scaled_norms(values[None], candidates[:, None]) <= _NEEDS_ROOM
    return np.asarray(candidates[np.cumprod(serves, axis=1).sum(axis=1).argmax()])
