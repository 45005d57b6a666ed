"""Guesses the modes that a rounded gain was meant to have. Nothing here is proved, and nothing needs to be."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from random import Random

from flint import arb, arb_mat, ctx, fmpq, fmpq_poly

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import decimal_text, leading_exponent, round_at, round_significant
from ..._algebra.numbers.roots import all_roots
from ..._geometry.system import System
from ..._verification.loop.enclosures import LoopBalls, largest, loop_balls, row_of
from ..._verification.proofs.certificate import Rates, is_admissible

SMALL_ORDER = 24
_MOST_MODES = 8
"""Per output, in a plant of more than `SMALL_ORDER` states."""

_DENOMINATORS = (*range(1, 13), 16, 20)
"""Those of the fractions that people choose as rates."""

_MOST_TYPED_DIGITS = 40
_LEAST_TYPED_DIGITS = 3
"""A gain whose entries are all shorter was chosen so, and not rounded."""

_LEAST_ROUNDED_INTEGER = 1000
_RATE_DIGITS = 60
_CHANGE_DIGITS = 3
_BITS_IF_SMALL, _BITS_IF_LARGE = 768, 384

_SHAKES_IF_SMALL = 3
"""A residual with few entries can miss one shake by chance, and then seems far harder to remove than it is."""

_LARGEST_SHAKE, _TYPICAL_SHAKE = 1000, 600
"""A shake has random integers up to the first in size. The second is about their root mean square."""


@dataclass(frozen=True)
class Fit:
    """The monic polynomial of its degree that most nearly annihilates one output, constant term first.

    `change` estimates how far the gain must move for some such polynomial to do so exactly.
    """

    polynomial: tuple[fmpq, ...]
    change: fmpq

    @property
    def count(self) -> int:
        return len(self.polynomial) - 1

    def rates(self) -> tuple[fmpq, ...]:
        """The real parts of its roots, slowest first. Rounding may have split a double root into a complex pair."""
        roots = all_roots(fmpq_poly(list(self.polynomial)))
        return tuple(
            sorted((root.rounded(_RATE_DIGITS)[0] for root, times in roots for _ in range(times)), reverse=True)
        )


def working_bits(system: System) -> int:
    return _BITS_IF_SMALL if system.n <= SMALL_ORDER else _BITS_IF_LARGE


def fits_within(system: System, F: Matrix, counts: Sequence[int], reach: fmpq, enough: fmpq) -> list[list[Fit]] | None:
    """Return each output's fits that need a change of at most `reach`, by rising degree, or None if one has none.

    An output's list ends at its true count of modes, or at the first fit whose change is below `enough`.
    """
    bits = working_bits(system)
    step = reach / 2 ** (bits // 3)  # so small that the residuals respond linearly, and far above the rounding errors
    found: list[list[Fit]] = []
    with ctx.workprec(bits):
        loops = [loop_balls(system, gain) for gain in (F, *_shaken(system, F, step))]
        for output, count in enumerate(counts):
            fits: list[Fit] = []
            most = count if system.n <= SMALL_ORDER else min(count, _MOST_MODES)
            rounds = zip(*(_residuals(loop, output) for loop in loops), strict=False)
            for degree, ((residual, polynomial), *shaken) in enumerate(islice(rounds, most + 1)):
                size = exact_value(largest(residual.mid()))
                response = max(exact_value(largest((moved - residual).mid())) for moved, _ in shaken)
                if degree == count:
                    change = fmpq(0)
                elif response and size * step <= reach * response:
                    change = round_significant(size * step / response, _CHANGE_DIGITS)
                else:
                    continue
                fits.append(Fit(tuple(map(exact_value, polynomial)), change))
                if change <= enough:
                    break
            if not fits:
                return None
            found.append(fits)
    return found


def _shaken(system: System, F: Matrix, step: fmpq) -> list[Matrix]:
    """Return gains whose entries differ from those of F at random, by about `step`."""
    random, gains = Random(0), []
    for _ in range(_SHAKES_IF_SMALL if system.n <= SMALL_ORDER else 1):
        shake = [random.randint(-_LARGEST_SHAKE, _LARGEST_SHAKE) for _ in F.entries()]
        gains.append(F + QQ.matrix(*F.shape, shake) * (step / _TYPICAL_SHAKE))
    return gains


def _residuals(loop: LoopBalls, output: int) -> Iterator[tuple[arb_mat, list[arb]]]:
    """Yield h π(A + BF) and the monic π that makes it least, for each degree from 0 (Arnoldi's process)."""
    row, polynomial = row_of(loop.output, output).mid(), [arb(1)]
    earlier: list[tuple[arb_mat, list[arb], arb]] = []
    while True:
        yield row, polynomial
        earlier.append((row, polynomial, (row * row.transpose())[0, 0].mid()))
        row, polynomial = (row * loop.dynamics).mid(), [arb(0), *polynomial]
        for other, its_polynomial, square in earlier:
            weight = ((row * other.transpose())[0, 0] / square).mid() if square else arb(0)
            row = (row - other * weight).mid()
            for k, coefficient in enumerate(its_polynomial):
                polynomial[k] = (polynomial[k] - weight * coefficient).mid()


def typed_resolution(F: Matrix) -> fmpq:
    """Return half a unit in the last place of the longest decimals, or 0 if the gain does not look rounded."""
    decimals = [size for size in map(abs, F.entries()) if _may_be_rounded(size)]
    lengths = [_significant_digits(size) for size in decimals]
    longest = max(lengths, default=0)
    if longest < _LEAST_TYPED_DIGITS:
        return fmpq(0)
    # One digit in ten is a zero, which a last place does not show.
    leading = max(leading_exponent(x) for x, length in zip(decimals, lengths, strict=True) if length >= longest - 1)
    return fmpq(10) ** (leading - longest + 1) / 2


def _may_be_rounded(size: fmpq) -> bool:
    is_small_integer = size.q == 1 and size < _LEAST_ROUNDED_INTEGER
    return not is_small_integer and round_significant(size, _MOST_TYPED_DIGITS) == size


def _significant_digits(size: fmpq) -> int:
    mantissa = decimal_text(size, _MOST_TYPED_DIGITS).split("e")[0]
    return len(mantissa.replace(".", "").strip("0"))


def short_rates(estimates: Rates, places: int, discrete: bool) -> Rates | None:
    """Return the plainest admissible rates within 10^(−places) of the estimates, relative to their distance from DC."""

    def short(rate: fmpq) -> fmpq:
        tolerance = abs(rate - int(discrete)) / fmpq(10) ** places
        if not tolerance or (discrete and rate < 0):
            return rate if rate > 0 else fmpq(0)
        fractions = (round_at(rate * q, 0) / q for q in _DENOMINATORS)
        decimals = (round_at(rate, leading_exponent(tolerance) + k) for k in (2, 1, 0))
        return next(x for x in (*fractions, *decimals) if abs(x - rate) <= tolerance)

    rates = tuple(tuple(map(short, own)) for own in estimates)
    return rates if all(is_admissible(rate, discrete) for own in rates for rate in own) else None
