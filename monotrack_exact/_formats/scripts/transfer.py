"""Ratios of polynomials whose coefficients may mention parameters, and their realisations.

A ratio keeps the factors that the script multiplied. Equal ones cancel without any algebra on the parameters.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import chain
from operator import or_
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from ..._errors import InputError
from ..._limits import MAX_STATES, ROUNDED_DIGITS
from ..._plant.realisation import cancelled_factor, minimal_realisation
from .functions import Library
from .values import ONE, ZERO, Array, Entry, Polynomial, Ratio, degree, is_rounded, value_of

S: Polynomial = (ONE, ZERO)
_COMPANION = "companion form: each state is the derivative, or the next value, of the one before"


class Matrices(NamedTuple):
    A: Array
    B: Array
    C: Array
    D: Array


class Ratios:
    """The arithmetic of ratios, for one statement."""

    def __init__(self, library: Library) -> None:
        self._library, self._calculator = library, library.calculator

    def of(self, above: Sequence[Entry], below: Sequence[Entry] = (ONE,)) -> Ratio:
        return self.quotient(Ratio(_factors(above)), Ratio(_factors(below)))

    def product(self, *ratios: Ratio) -> Ratio:
        self._calculator.spend(sum(10 + 3 * len(ratio.above + ratio.below) for ratio in ratios))
        result = Ratio(tuple(chain(*(x.above for x in ratios))), tuple(chain(*(x.below for x in ratios))))
        if max(degree(result.above), degree(result.below)) > MAX_STATES:
            raise InputError(f"a transfer function has a degree above {MAX_STATES}, which is the limit")
        return Ratio(((ZERO,),)) if (ZERO,) in result.above else result

    def quotient(self, left: Ratio, right: Ratio) -> Ratio:
        if not all(any(map(value_of, factor)) for factor in right.above):
            raise InputError("a transfer function has a zero denominator")
        return self.product(left, Ratio(right.below, right.above))

    def sum(self, left: Ratio, right: Ratio) -> Ratio:
        below, (a, b) = self._over_one_denominator([left, right])
        width = max(len(a), len(b))
        total = self._calculator.binary("+", *(Array.row(_padded(x, width)) for x in (a, b)))
        return self.product(Ratio(_factors(total.rows[0]), below))

    def expanded(self, factors: Iterable[Polynomial]) -> Polynomial:
        return reduce(self._calculator.convolved, factors, (ONE,))

    def _counted(self, factors: Sequence[Polynomial]) -> Counter[Polynomial]:
        self._calculator.spend(10 * sum(map(self._calculator.length, chain(*factors))))
        return Counter(factors)

    def _over_one_denominator(self, ratios: Sequence[Ratio]) -> tuple[tuple[Polynomial, ...], list[Polynomial]]:
        own = [self._counted(ratio.below) for ratio in ratios]
        common = reduce(or_, own)
        above = [self.expanded(chain(x.above, (common - y).elements())) for x, y in zip(ratios, own, strict=True)]
        return tuple(common.elements()), above

    def _cancelled(self, ratio: Ratio) -> Ratio:
        above, below = self._counted(ratio.above), self._counted(ratio.below)
        return Ratio(tuple((above - below).elements()), tuple((below - above).elements()))

    def lowest_terms(self, ratio: Ratio) -> Ratio:
        ratio = self._cancelled(ratio)
        parts = self.expanded(ratio.above), self.expanded(ratio.below)
        above, below = map(_nominal, parts)
        if (common := above.gcd(below)).degree() < 1:
            return ratio
        self._library.numbers(Array.row(chain(*parts)))
        return self.of((above // common).coeffs()[::-1], (below // common).coeffs()[::-1])

    def _trimmed(self, polynomial: Polynomial, length: int = 1) -> Polynomial:
        """Drop leading zeros, down to this length. A parameter that makes one has settled the order."""
        count = next((i for i, x in enumerate(polynomial[:-length]) if value_of(x)), max(0, len(polynomial) - length))
        self._library.numbers(Array.row(polynomial[:count]))
        return polynomial[count:]

    def controller_form(self, numerators: Sequence[Polynomial], denominator: Polynomial) -> Matrices:
        """MATLAB's `tf2ss`: the denominator is in the first row of A, B is the first unit vector, nothing cancels."""
        calculator = self._calculator
        lead, *rest = self._trimmed(denominator)
        n = len(rest)
        numerators = [_padded(self._trimmed(numerator, n + 1), n + 1) for numerator in numerators]
        if any(len(numerator) > n + 1 for numerator in numerators):
            raise InputError("the transfer function is improper: it has more zeros than poles")
        below = calculator.binary("/", Array.row(rest), Array.scalar(lead))
        above = calculator.binary("/", Array.of(numerators, n + 1), Array.scalar(lead))
        D, tails = Array.of((row[:1] for row in above.rows), 1), Array.of((row[1:] for row in above.rows), n)
        top = calculator.binary("*", below, Array.scalar(-ONE))
        A = Array((*top.rows, *calculator.identity(n, n).rows)[:n], n)
        C = calculator.binary("-", tails, calculator.binary(".*", D, below))
        return Matrices(A, calculator.identity(n, 1), C, D)

    def realised(self, rows: Sequence[Sequence[Ratio]]) -> tuple[Matrices, str]:
        """Return a minimal realisation, and which it is. Parameters stay, unless their values lower the order."""
        lowest = [[self._cancelled(ratio) for ratio in row] for row in rows]
        matrices = self._by_columns(lowest)
        order, several = matrices.A.ncols, len(rows[0]) > 1
        self._calculator.spend(20 * order**2 + (order**3 if several else 0))
        pairs = [[(self.expanded(x.above), self.expanded(x.below)) for x in row] for row in lowest]
        least = minimal_realisation([[(_nominal(a), _nominal(b)) for a, b in row] for row in pairs])
        form = f"a block for each input, in {_COMPANION}" if several else _COMPANION
        if least.n < order:
            dual = self._by_columns(list(zip(*lowest, strict=True)))
            if dual.A.ncols == least.n:
                matrices = Matrices(dual.A.T, dual.C.T, dual.B.T, dual.D.T)
                form = "a block for each output, in transposed companion form"
            else:
                entries = [x for row in pairs for pair in row for x in chain(*pair)]
                self._library.numbers(Array.row(entries))
                matrices = Matrices(*(Array.of(x.tolist(), x.ncols) for x in (least.A, least.B, least.C, least.D)))
                form = "a minimal form" if several else _COMPANION
                if any(map(is_rounded, entries)):
                    form += f". Its coefficients are rounded to {ROUNDED_DIGITS} digits"
        if len(rows) == len(rows[0]) == 1 and least.n < degree(rows[0][0].below):
            form += f". A common factor of degree {degree(rows[0][0].below) - least.n} is cancelled"
        return matrices, form

    def cancelled_factor(self, rows: Sequence[Sequence[Ratio]]) -> fmpq_poly:
        """Return the factor of the denominators, at the nominal values, that `realised` leaves among no poles."""
        written = [[(_nominal(self.expanded(x.above)), _nominal(self.expanded(x.below))) for x in row] for row in rows]
        return cancelled_factor(written, minimal_realisation(written))

    def _by_columns(self, rows: Sequence[Sequence[Ratio]]) -> Matrices:
        """Each input drives its own block, with the states in the order of `minimal_realisation`."""
        blocks = []
        for column in zip(*rows, strict=True):
            below, above = self._over_one_denominator(column)
            A, B, C, D = self.controller_form(above, self.expanded(below))
            blocks.append((_mirrored(Array(A.rows[::-1], A.ncols)), Array(B.rows[::-1], 1), _mirrored(C), D))
        As, Bs, Cs, Ds = zip(*blocks, strict=True)
        diagonal, beside = self._library.blkdiag, self._calculator.beside
        return Matrices(diagonal(*As), diagonal(*Bs), beside(Cs), beside(Ds))

    def transfer_column(self, A: Array, b: Array, C: Array, d: Array) -> tuple[Array, Polynomial]:
        """Return the numerators for one input, as rows, and det(sI − A), by the Faddeev–LeVerrier recursion."""
        calculator, n = self._calculator, A.ncols
        times, identity = calculator.product, calculator.identity(n, n)
        adjugate, columns = identity, [d]
        denominator: list[Entry] = [ONE]
        for k in range(1, n + 1):
            step = times(A, adjugate)
            last = calculator.binary("/", self._library.total(self._library.diag(step)), Array.scalar(fmpq(-k)))
            columns.append(calculator.binary("+", times(C, times(adjugate, b)), calculator.binary("*", d, last)))
            adjugate = calculator.binary("+", step, calculator.binary(".*", identity, last))
            denominator.append(last.rows[0][0])
        return calculator.beside(columns), tuple(denominator)


def _factors(coefficients: Sequence[Entry]) -> tuple[Polynomial, ...]:
    """Split off the powers of s."""
    places = [i for i, x in enumerate(coefficients) if x != ZERO]
    if not places:
        return ((ZERO,),)
    core = tuple(coefficients[places[0] : places[-1] + 1])
    powers = (S,) * (len(coefficients) - 1 - places[-1])
    return powers if core == (ONE,) else (core, *powers)


def _padded(polynomial: Polynomial, length: int) -> Polynomial:
    return (ZERO,) * (length - len(polynomial)) + polynomial


def _nominal(polynomial: Polynomial) -> fmpq_poly:
    return fmpq_poly([value_of(x) for x in reversed(polynomial)])


def _mirrored(array: Array) -> Array:
    return Array.of((row[::-1] for row in array.rows), array.ncols)
