"""Samples a plant with a zero-order hold, and rounds the result to rationals in a way that keeps its structure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from flint import arb, arb_mat, fmpq

from .._algebra.linear.krylov import apply_polynomial, reachable
from .._algebra.linear.matrix import Matrix, hstack, vstack
from .._algebra.linear.rational import QQ, flint_matrix, residues
from .._algebra.numbers.balls import exact_value, refine
from .._algebra.numbers.decimals import quantity_text, round_significant
from .._errors import InputError, notice
from .._geometry.system import System
from .._limits import MAX_EXPONENT
from .._wording import listed, option
from .hold import Hold, held_input_dynamics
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
    hold, is_exact = Hold(model.system, period), samples_exactly(model.system)
    if is_exact:
        system = hold.discrete_system(_finite_series(hold.generator))
    elif largest(hold.generator) > _MAX_SPEED:
        raise InputError(f"an entry of A or B times the period is larger than {_MAX_SPEED:.0e}, which is the limit")
    else:
        system = _with_structure(hold, hold.discrete_system(_rounded_exponential(hold.generator, digits)), digits)
    origin = Origin(model, period, None if is_exact else digits)
    return replace(
        model, system=system, period=period, definitions={}, formulas={}, fixed=frozenset(), cancelled=(), origin=origin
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
    system = _by_rounded_integral(model.origin.hold, model.system, model.origin.digits, _integral)
    return replace(model, system=_with_structure(model.origin.hold, system or model.system, model.origin.digits))


def _with_structure(hold: Hold, plain: System, digits: int) -> System:
    """Return `plain`, unless rounding it entry by entry has removed one of the `_DEFECTS`."""
    counts = {name: count(hold.system) for name, count in _DEFECTS.items()}

    def lost(system: System) -> list[str]:
        return [name for name, count in _DEFECTS.items() if counts[name] and count(system) < counts[name]]

    if not lost(plain):
        return plain
    integrals = [_integral, _integral_as_polynomial] if plain.n <= _MOST_POLYNOMIAL_STATES else [_integral]
    best = plain
    for integral in integrals:
        best = _by_rounded_integral(hold, plain, digits, integral) or best
        if not lost(best):
            return best
    notice(f"Rounding has removed what sampling keeps: {listed(lost(best))}. Sample a minimal realisation instead.")
    return best


def _by_rounded_integral(
    hold: Hold, plain: System, digits: int, integral: Callable[[Matrix, int], Matrix]
) -> System | None:
    """Return a sampled system that agrees with `plain` to these digits and has Φ rounded, or None if none is found.

    [A_d − I, B_d] = Φ [A, B], where Φ is the integral of exp(A t) over one period. Any invertible Φ keeps the kernel of
    the pencil at DC, and any polynomial in A keeps every invariant subspace too.
    """
    system, target, unit = hold.system, hstack(plain.A, plain.B), fmpq(10) ** -digits
    floors = ([unit * largest(plain.A)] * system.n + [unit * largest(plain.B)] * system.m) * system.n
    for extra in _GUARD_DIGITS:
        step = integral(system.A * hold.period, digits + extra) * hold.period
        top = hstack(QQ.identity(system.n) + step @ system.A, step @ system.B)
        entries = zip(top.entries(), target.entries(), floors, strict=True)
        if all(abs(x - y) <= 10 * unit * max(abs(y), floor) for x, y, floor in entries):
            return hold.discrete_system(top)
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
