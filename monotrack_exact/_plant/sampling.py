"""Samples a plant with a zero-order hold, and rounds the result to rationals in a way that keeps its structure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from flint import arb, arb_mat, fmpq

from .._algebra.functions.expression import Expression
from .._algebra.linear.krylov import apply_polynomial, reachable
from .._algebra.linear.matrix import Matrix, vstack
from .._algebra.linear.rational import QQ, flint_matrix, residues
from .._algebra.numbers.balls import exact_value, refine
from .._algebra.numbers.decimals import quantity_text, round_significant
from .._errors import InputError, notice
from .._geometry.system import System
from .._limits import MAX_EXPONENT
from .._wording import listed, option
from .delay_removal import with_delay_states
from .hold import Exponential, Hold, held_input_dynamics
from .model import Model, Origin
from .noise import largest

_NEGLIGIBLE_PLACES = 100
"""An entry this many decimal places below those asked for becomes 0: balls cannot prove that terms cancel."""
_MAX_SPEED = 10**30
"""The largest entry of A T or B T whose exponential is attempted."""
_BITS_PER_DIGIT = 4
"""More than log₂ 10."""
_SPARE_BITS = 20
"""By which a ball must be narrower than the last digit before its midpoint is rounded."""
_STARTING_SPARE_BITS = 64
_MOST_POLYNOMIAL_STATES = 30
"""A polynomial in A has entries n times as long as those of A."""


def _rank_defect(matrix: Matrix) -> int:
    return min(matrix.shape) - matrix.rank()


def _poles_at_dc(system: System) -> int:
    """Return the algebraic multiplicity of the pole at DC."""
    shifted = system.A.shifted(system.dc)
    if not _rank_defect(shifted):
        return 0
    return next(power for power, coefficient in enumerate(shifted.charpoly()) if coefficient)


_DEFECTS: dict[str, Callable[[System], int]] = {
    "a zero at DC": lambda system: _rank_defect(system.pencil(system.dc)),
    "a pole at DC": _poles_at_dc,
    "a dependent input": lambda system: system.m - vstack(system.B, system.D).rank(),
    "an uncontrollable mode": lambda system: reachable(system.A, system.B).codimension,
    "an unobservable mode": lambda system: reachable(system.A.T, system.C.T).codimension,
}
"""Counts that exact sampling keeps, since no two poles of a rational plant differ by a rational multiple of 2πi."""


_GUARD_DIGITS = (2, 8, 32, 128, 512)
"""Digits that Φ gets beyond those asked for. A_d = I + Φ A loses some where a fast mode makes it small."""


def sampled(model: Model, period: fmpq, digits: int) -> Model:
    """Return the discrete plant at the nominal parameters: exact if A is nilpotent, else rounded to `digits`."""
    if model.system.discrete:
        raise InputError(f"the plant is already discrete; {option('dt')} declares its period")
    if period <= 0:
        raise InputError(f"the period must be positive, not {quantity_text(period)}")
    origin = Origin(model, period, None if samples_exactly(model.system) else digits)
    hold = origin.hold
    if origin.digits is None:
        system = hold.sampled_system(_finite_series)
    elif largest(hold.generator) > _MAX_SPEED:
        raise InputError(f"an entry of A or B times the period is larger than {_MAX_SPEED:.0e}, which is the limit")
    else:
        # Parts of a sample are rounded separately, and must still fit together at rest.
        is_in_parts = len(hold.phases) > 1 or hold.tapped.m > hold.system.m
        system = _rounded_system(hold, digits, exact_equilibria=is_in_parts)
    discrete = with_delay_states(model, system, hold.delay_states)
    point = discrete.linearisation and replace(discrete.linearisation, equations=None)
    return replace(
        discrete,
        period=period,
        definitions={},
        formulas={},
        fixed=frozenset(),
        cancelled=(),
        origin=origin,
        with_delays=None,
        linearisation=point and point.mapped(lambda value: Expression.number(model.value_of(value)[0])),
    )


def samples_exactly(system: System) -> bool:
    """Whether A is nilpotent, so that the sampled matrices are rational. One prime usually shows that it is not."""
    if any(residues(system.A).charpoly().coeffs()[:-1]):
        return False
    return not any(system.A.charpoly()[:-1])


def with_exact_equilibria(model: Model) -> Model:
    """Return a sampled plant rounded anew, to the same digits, so that it rests exactly where the continuous one does.

    Rounding entry by entry moves each steady state by a last digit, which decides a tie. Other plants are unchanged.
    """
    if not (model.origin and model.origin.digits):
        return model
    return replace(model, system=_rounded_system(model.origin.hold, model.origin.digits, exact_equilibria=True))


def _rounded_system(hold: Hold, digits: int, exact_equilibria: bool) -> System:
    """Return the sampled plant, rounded in the plainest way that removes none of the `_DEFECTS`.

    The ways are compared on the plant without its dead time, whose chains would hide or mimic the defects.
    """
    counts = {name: count(hold.system) for name, count in _DEFECTS.items()}

    def lost(exponential: Exponential) -> list[str]:
        system = hold.discrete_system(exponential(hold.generator))
        return [name for name, count in _DEFECTS.items() if counts[name] and count(system) < counts[name]]

    plain: Exponential = cache(partial(_rounded_exponential, digits=digits))
    if not exact_equilibria and not lost(plain):
        return hold.sampled_system(plain)
    integrals = [_integral, _integral_as_polynomial] if hold.system.n <= _MOST_POLYNOMIAL_STATES else [_integral]
    best = plain
    for integral in integrals:
        best = _by_rounded_integral(hold, plain, digits, integral) or best
        if not lost(best):
            return hold.sampled_system(best)
    notice(f"Rounding has removed what sampling keeps: {listed(lost(best))}. Sample a minimal realisation instead.")
    return hold.sampled_system(best)


def _by_rounded_integral(
    hold: Hold, plain: Exponential, digits: int, integral: Callable[[Matrix, int], Matrix]
) -> Exponential | None:
    """Return an exponential that agrees with `plain` to these digits and has Φ rounded, or None if none is found.

    [A_d − I, B_d] = Φ [A, B], where Φ is the integral of exp(A t) over one period. Any invertible Φ keeps the kernel of
    the pencil at DC, and any polynomial in A keeps every invariant subspace too.
    """
    n, m, unit = hold.system.n, hold.tapped.m, fmpq(10) ** -digits
    states = range(n)

    def with_digits(generator: Matrix, places: int) -> Matrix:
        top = generator.rows(states)
        change = integral(top.columns(states), places) @ top
        return vstack(change, QQ.zeros(m, n + m)).shifted(-1)

    target = plain(hold.generator).rows(states)
    sizes = [largest(target.columns(states))] * n + [largest(target.columns(range(n, n + m)))] * m
    floors = [unit * size for size in sizes] * n
    for extra in _GUARD_DIGITS:
        exponential = cache(partial(with_digits, places=digits + extra))
        entries = zip(exponential(hold.generator).rows(states).entries(), target.entries(), floors, strict=True)
        if all(abs(x - y) <= 10 * unit * max(abs(y), floor) for x, y, floor in entries):
            return exponential
    return None


def _integral(A: Matrix, digits: int) -> Matrix:
    """Return the integral of exp(A t) from 0 to 1, with each entry rounded."""
    n = A.nrows
    return _rounded_exponential(held_input_dynamics(A, QQ.identity(n)), digits).rows(range(n)).columns(range(n, 2 * n))


def _integral_as_polynomial(A: Matrix, digits: int) -> Matrix:
    """Return the integral of exp(A t) from 0 to 1, as a polynomial in A with rounded coefficients.

    The coefficients are found modulo the characteristic polynomial, where multiplying by s is a companion matrix.
    """
    n, characteristic = A.nrows, A.charpoly()
    times_s = QQ.matrix(
        n, n, (-characteristic[i] if j == n - 1 else int(i == j + 1) for i in range(n) for j in range(n))
    )
    exponential = _rounded_exponential(held_input_dynamics(times_s, QQ.selector(n, [0])), digits)
    return apply_polynomial(QQ.identity(n), [exponential[k, n] for k in range(n)], A)


def _finite_series(nilpotent: Matrix) -> Matrix:
    """Return the exponential of a nilpotent matrix, exactly."""
    total, term, order = QQ.identity(nilpotent.nrows), nilpotent, 1
    while not term.is_zero():
        total += term
        order += 1
        term = term @ nilpotent * fmpq(1, order)
    return total


def _rounded_exponential(generator: Matrix, digits: int) -> Matrix:
    """Return the exponential of a matrix, with each entry rounded to `digits` significant digits."""
    bits = _BITS_PER_DIGIT * digits
    negligible, huge = fmpq(10) ** -(digits + _NEGLIGIBLE_PLACES), fmpq(10) ** MAX_EXPONENT

    def rounded(ball: arb) -> fmpq | None:
        if ball.abs_upper() < negligible:
            return fmpq(0)
        if ball.abs_lower() > huge:
            raise InputError(f"the state grows by more than 1e{MAX_EXPONENT} in one period, which is the limit")
        if ball.rel_accuracy_bits() <= bits + _SPARE_BITS:
            return None
        return round_significant(exact_value(ball), digits)

    def attempt() -> Matrix | None:
        entries = [rounded(ball) for ball in arb_mat(flint_matrix(generator)).exp().entries()]
        return None if any(entry is None for entry in entries) else QQ.matrix(*generator.shape, entries)

    return refine(attempt, "sample the plant", bits + _STARTING_SPARE_BITS)
