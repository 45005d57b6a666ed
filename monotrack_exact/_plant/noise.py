"""Finds where a system's structure rests on numbers of the size of rounding errors, and removes them on request.

The threshold here decides no answer. It only chooses what to warn about, and what a user's request to clean changes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

from flint import fmpq

from .._algebra.linear.matrix import Matrix, hstack
from .._algebra.linear.rational import QQ, flint_matrix
from .._algebra.numbers.decimals import round_significant
from .._geometry.system import System
from .model import Place

NOISE = fmpq(1, 10**14)
"""About a hundred units in the last place of a double."""

_LARGEST_REPAIR = fmpq(1, 10**9)
"""The most by which cleaning changes a row of C, relative to its largest entry."""
_SHORT_BITS = 40
"""A number this short, about 12 digits, has no room for the rounding error of a double."""
_SHORT_DIGITS = 10
_SHORT_DENOMINATOR = 1000
"""A decimal with so few digits, or a fraction with so small a denominator, is what a person would have typed."""


@dataclass(frozen=True)
class FaintPath:
    """A way from the inputs to an output that is only the remainder of a cancellation.

    After `order` derivatives or steps, the inputs reach `output` independently of the other outputs. They do so only by
    `residual`, although the terms that make it up have the size `scale`.
    """

    output: int
    order: int
    residual: Matrix
    scale: fmpq


@dataclass(frozen=True)
class _Row:
    """The signal c x + d u, and bounds on the terms that were added to get c and d."""

    c: Matrix
    d: Matrix
    c_size: Matrix
    d_size: Matrix

    def less(self, other: _Row, factor: fmpq) -> _Row:
        """Return this signal less a multiple of another. The bounds on their terms add up."""
        return _Row(
            self.c - other.c * factor,
            self.d - other.d * factor,
            self.c_size + other.c_size * abs(factor),
            self.d_size + other.d_size * abs(factor),
        )

    def significant_feedthrough(self) -> list[fmpq]:
        """Return the size of each entry of d, or 0 where it is no more than the rounding of its terms."""
        pairs = zip(self.d.entries(), self.d_size.entries(), strict=True)
        return [abs(entry) if abs(entry) > NOISE * size else fmpq(0) for entry, size in pairs]


def largest(matrix: Matrix) -> fmpq:
    return max(map(abs, matrix.entries()), default=fmpq(0))


def has_long_numbers(system: System) -> bool:
    """Whether any matrix spans enough digits to hold a rounding error."""
    numerators = (flint_matrix(matrix).numer_denom() for matrix in (system.A, system.B, system.C, system.D))
    return any(max(scale, *map(abs, integers.entries())).bit_length() > _SHORT_BITS for integers, scale in numerators)


def tidied_entries(system: System) -> dict[Place, fmpq]:
    """Return new values for the entries within rounding of zero, of a short decimal or of a simple fraction."""
    floors = {letter: NOISE * largest(getattr(system, letter)) for letter in "ABCD"}
    floors["D"] = max(floors["D"], NOISE * min(largest(system.B), largest(system.C), fmpq(1)))
    chains, changes = _Chains(system, floors["A"]), {}
    for letter, floor in floors.items():
        for i, row in enumerate(getattr(system, letter).tolist()):
            for j, entry in enumerate(row):
                if not entry or abs(entry) == 1:
                    continue
                is_residue = abs(entry) < floor and not chains.is_significant((letter, i, j), row)
                tidy = fmpq(0) if is_residue else _simple_neighbour(entry)
                if tidy != entry:
                    changes[letter, i, j] = tidy
    return changes


class _Chains:
    """The states that are derivatives of one another, as in a companion form.

    Their coefficients have different powers of time as units. So a plant that is merely fast or slow has tiny ones
    beside huge ones, and they can be compared only at a frequency.
    """

    def __init__(self, system: System, floor: fmpq) -> None:
        self._rows, self._floor = system.A.tolist(), floor
        self._derivative: dict[int, int] = {}
        for i, row in enumerate(self._rows):
            columns = [j for j, entry in enumerate(row) if entry]
            if len(columns) == 1 and columns != [i] and row[columns[0]] == 1:
                self._derivative[i] = columns[0]

    def is_significant(self, place: Place, row: list[fmpq]) -> bool:
        """Whether a tiny entry of A or C matters beside the others on its chain, at some frequency of the plant."""
        letter, i, j = place
        chain = self._chain_of(j)
        if letter not in "AC" or len(chain) == 1:
            return False
        coefficients, power = self._coefficients(row, chain, letter == "A" and i == chain[-1]), chain.index(j)
        return any(
            abs(row[j]) * frequency**power >= NOISE * max(c * frequency**k for k, c in enumerate(coefficients))
            for frequency in self._frequencies(chain)
        )

    def _chain_of(self, state: int) -> list[int]:
        """Return the states of its chain, each followed by its derivative."""
        integral, chain = {j: i for i, j in self._derivative.items()}, [state]
        while chain[0] in integral and integral[chain[0]] not in chain:
            chain.insert(0, integral[chain[0]])
        while chain[-1] in self._derivative and self._derivative[chain[-1]] not in chain:
            chain.append(self._derivative[chain[-1]])
        return chain

    def _frequencies(self, chain: list[int]) -> list[fmpq]:
        """Return the ratios of neighbouring coefficients of the chain's denominator: about the poles' sizes."""
        pairs = pairwise(self._coefficients(self._rows[chain[-1]], chain, is_monic=True))
        return [low / high for low, high in pairs if high and low >= min(self._floor, NOISE)]

    @staticmethod
    def _coefficients(row: list[fmpq], chain: list[int], is_monic: bool) -> list[fmpq]:
        sizes = [abs(row[state]) for state in chain]
        return [*sizes, fmpq(1)] if is_monic else sizes


def _simple_neighbour(value: fmpq) -> fmpq:
    """Return the short decimal or simple fraction within rounding of a value, or the value itself if there is none."""
    if value.height_bits() < _SHORT_BITS:
        return value
    decimal = round_significant(value, _SHORT_DIGITS)
    if abs(decimal - value) <= NOISE * abs(value) / 10:
        return decimal
    previous, current, rest = 1, 0, value  # the denominators of the continued fraction's convergents
    while (denominator := int(rest.floor()) * current + previous) <= _SHORT_DENOMINATOR:
        fraction = fmpq((value * denominator + fmpq(1, 2)).floor(), denominator)
        if abs(fraction - value) <= NOISE * min(abs(value), fmpq(100)) / 10:
            return fraction
        previous, current, rest = current, denominator, 1 / (rest - rest.floor())
    return value


def faint_path(system: System) -> FaintPath | None:
    """Return the first rank in Silverman's structure algorithm that is left over from a cancellation, if any is."""
    rows = ((system.C.row(j), system.D.row(j)) for j in range(system.p))
    waiting = {j: _Row(c, d, _sizes(c), _sizes(d)) for j, (c, d) in enumerate(rows)}
    A_size, B_size = _sizes(system.A), _sizes(system.B)
    pivots: list[tuple[int, _Row]] = []
    for order in range(system.n + 1):
        for j, row in list(waiting.items()):
            if len(pivots) == system.m:
                return None
            for column, pivot in pivots:
                if row.d[0, column]:
                    row = row.less(pivot, row.d[0, column] / pivot.d[0, column])
            significant = row.significant_feedthrough()
            if any(significant):
                pivots.append((significant.index(max(significant)), row))
                del waiting[j]
            elif not row.d.is_zero():
                return FaintPath(j, order, row.d, largest(row.d_size))
            else:
                waiting[j] = _Row(row.c @ system.A, row.c @ system.B, row.c_size @ A_size, row.c_size @ B_size)
    return None


def without_path(system: System, path: FaintPath) -> System | None:
    """Cancel the path exactly by a tiny change in its output's row of C or D. None if no tiny change does it."""
    if path.order == 0:
        return replace(system, D=system.D - path.residual.spread_rows([path.output], system.p))
    blocks = [system.B]
    while len(blocks) < path.order:
        blocks.append(system.A @ blocks[-1])
    reach = hstack(*blocks).T
    states = reach.leading_columns()
    change = reach.columns(states).solve(hstack(QQ.zeros(1, reach.nrows - system.m), path.residual).T)
    if change is None or largest(change) > _LARGEST_REPAIR * largest(system.C.row(path.output)):
        return None
    return replace(system, C=system.C - change.T.spread_columns(states, system.n).spread_rows([path.output], system.p))


def _sizes(matrix: Matrix) -> Matrix:
    return QQ.matrix(*matrix.shape, map(abs, matrix.entries()))
