"""Ratios of polynomials whose coefficients may mention parameters, and their realisations.

A ratio keeps the factors that the script multiplied. Equal ones cancel without any algebra on the parameters.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import chain
from operator import or_
from typing import NamedTuple, cast

from flint import fmpq, fmpq_poly

from ..._algebra.functions.expression import Expression
from ..._errors import InputError
from ..._limits import MAX_STATES, ROUNDED_DIGITS
from ..._plant.realisation import cancelled_factor, minimal_realisation
from .functions import Library
from .values import (
    ONE,
    ZERO,
    AdvisedError,
    Array,
    Entry,
    ParametricEntry,
    Polynomial,
    Ratio,
    degree,
    is_rounded,
    value_of,
)

S: Polynomial = (ONE, ZERO)
Rows = tuple[tuple[Ratio, ...], ...]
INTERNAL_DELAY = (
    "a time delay inside a loop, or in one of several parallel paths, is not followed; "
    "replace it by states first (pade, absorbDelay)"
)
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
        delay = reduce(partial(self._calculator.combine, "+"), (x.delay for x in ratios), cast(Entry, ZERO))
        result = Ratio(tuple(chain(*(x.above for x in ratios))), tuple(chain(*(x.below for x in ratios))), delay)
        if max(degree(result.above), degree(result.below)) > MAX_STATES:
            raise InputError(f"a transfer function has a degree above {MAX_STATES}, which is the limit")
        return Ratio(((ZERO,),)) if result.is_zero else result

    def quotient(self, left: Ratio, right: Ratio) -> Ratio:
        if not all(any(map(value_of, factor)) for factor in right.above):
            raise InputError("a transfer function has a zero denominator")
        return self.product(left, Ratio(right.below, right.above, self._calculator.combine("*", right.delay, -ONE)))

    def sum(self, left: Ratio, right: Ratio) -> Ratio:
        below, (a, b) = self._over_one_denominator([left, right])
        width = max(len(a), len(b))
        total = self._calculator.binary("+", *(Array.row(_padded(x, width)) for x in (a, b)))
        return self.product(Ratio(_factors(total.rows[0]), below, self._shared_delay(left, right)))

    def _shared_delay(self, left: Ratio, right: Ratio) -> Entry:
        """Return the delay of a sum. Parameters that make two delays equal have settled its form."""
        if left.is_zero:
            return right.delay
        if not right.is_zero and left.delay != right.delay:
            first, second = self._library.numbers(Array.row([left.delay, right.delay]))
            if first != second:
                raise AdvisedError(INTERNAL_DELAY)
        return left.delay

    def matrix_product(self, left: Rows, right: Rows) -> Rows:
        columns = list(zip(*right, strict=True))
        return tuple(tuple(reduce(self.sum, map(self.product, row, column)) for column in columns) for row in left)

    def matrix_inverse(self, rows: Rows) -> Rows:
        """Return the inverse of a square matrix with no delays.

        Over one denominator it is N/d, whose inverse is d adj(N)/det(N). The Faddeev–LeVerrier recursion gives both
        without dividing by a polynomial, so the inverse of sI − A has no poles but those of A.
        """
        n = len(rows)
        denominator, numerators = self._over_one_denominator(list(chain(*rows)))
        N = tuple(tuple(self.of(x) for x in numerators[i * n : (i + 1) * n]) for i in range(n))
        adjugate = tuple(tuple(self.of([fmpq(int(i == j))]) for j in range(n)) for i in range(n))
        for k in range(1, n + 1):
            step = self.matrix_product(N, adjugate)
            trace = reduce(self.sum, (step[i][i] for i in range(n)))
            determinant = self.product(trace, self.of([fmpq(1, k)]))  # at the last step, up to the adjugate's sign
            if k < n:
                shift = self.product(determinant, self.of([-ONE]))
                adjugate = tuple((*row[:i], self.sum(row[i], shift), *row[i + 1 :]) for i, row in enumerate(step))
        if not any(map(value_of, self.expanded(determinant.above))):
            raise InputError("the matrix is singular")
        scale = self.quotient(Ratio(denominator), determinant)
        inverse = tuple(tuple(self.product(scale, entry) for entry in row) for row in adjugate)
        return tuple(tuple(map(self.lowest_terms, row)) for row in inverse) if degree(denominator) else inverse

    def dead_time(self, exponent: Ratio) -> Ratio:
        """Return exp(`exponent`), which must be −L s."""
        if exponent.is_zero:
            return Ratio(())
        above, below = self.expanded(exponent.above), self.expanded(exponent.below)
        if len(below) > 1 or above[1:] != (ZERO,) or exponent.delay != ZERO:
            raise InputError("exp of a model is followed only as the time delay exp(-L*s)")
        combine = self._calculator.combine
        delay = combine("/", self._negated(above[0]), below[0])
        if value_of(delay) < 0:
            raise InputError("the time delay is negative: exp(L*s) would foresee its input")
        return Ratio((), (), delay)

    def _negated(self, entry: Entry) -> Entry:
        """Return −entry. That of −L is L, so that a delay reads as the script's own parameter."""
        minus_one, times = ("number", -ONE), ("operator", "*")
        if isinstance(entry, ParametricEntry):
            steps = entry.expression.steps
            if len(steps) == len((minus_one, "L", times)) and steps[-1] == times and minus_one in steps[:2]:
                rest = steps[1] if steps[0] == minus_one else steps[0]
                return ParametricEntry(Expression((rest,)), -entry.value, entry.rounded)
        return self._calculator.combine("*", entry, -ONE)

    def pade(self, delay: Entry, order: int) -> tuple[Polynomial, Polynomial]:
        """Return the numerator and the monic denominator of the Padé approximation of exp(−delay s)."""
        combine = self._calculator.combine
        below: list[Entry] = [ONE]
        for k in range(order, 0, -1):
            below.append(combine("*", below[-1], combine("/", fmpq(k * (2 * order - k + 1), order - k + 1), delay)))
        above = [combine("*", x, (-ONE) ** (order - i)) for i, x in enumerate(below)]
        return tuple(above), tuple(below)

    def tustin(self, ratio: Ratio, period: Entry) -> Ratio:
        """Return the ratio with s replaced by (2/T) (z − 1)/(z + 1)."""
        rate = self._calculator.combine("/", fmpq(2), period)
        s = self.product(self.of([rate]), self.of((ONE, -ONE), (ONE, ONE)))

        def at_s(factor: Polynomial) -> Ratio:
            total = self.of(factor[:1])
            for coefficient in factor[1:]:  # by Horner's rule
                total = self.sum(self.product(total, s), self.of([coefficient]))
            return total

        above, below = ([at_s(self._trimmed(x)) for x in factors] for factors in (ratio.above, ratio.below))
        result = self.quotient(self.product(*above), self.product(*below))
        # Only the factors z + 1 that the substitution has brought in are cancelled.
        z_plus_one: Polynomial = (ONE, ONE)
        shared = Counter({z_plus_one: min(result.above.count(z_plus_one), result.below.count(z_plus_one))})
        kept_above, kept_below = (Counter(factors) - shared for factors in (result.above, result.below))
        return Ratio(tuple(kept_above.elements()), tuple(kept_below.elements()))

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
        return Ratio(tuple((above - below).elements()), tuple((below - above).elements()), ratio.delay)

    def lowest_terms(self, ratio: Ratio) -> Ratio:
        ratio = self._cancelled(ratio)
        parts = self.expanded(ratio.above), self.expanded(ratio.below)
        above, below = map(_nominal, parts)
        if (common := above.gcd(below)).degree() < 1:
            return ratio
        self._library.numbers(Array.row(chain(*parts)))
        return replace(self.of((above // common).coeffs()[::-1], (below // common).coeffs()[::-1]), delay=ratio.delay)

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
