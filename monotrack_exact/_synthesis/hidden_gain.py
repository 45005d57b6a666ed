"""The gain K on R*, whose modes no output sees. It does not depend on the rates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias
from weakref import WeakKeyDictionary

from flint import fmpq

from .._algebra.linear.chains import place
from .._algebra.linear.charpoly import charpoly, updated_charpoly
from .._algebra.linear.matrix import Matrix
from .._algebra.linear.polynomials import real_factors
from .._algebra.linear.rational import QQ, height_bits, squared_norm
from .._algebra.named_roots.product_form import rounded
from .._algebra.numbers.balls import exact_value
from .._algebra.numbers.decimals import round_significant
from .._algebra.numbers.roots import Root, all_roots
from .._algebra.numbers.stability_region import HiddenRegion, Region
from .._errors import InputError
from .._geometry.confined import hidden_region, unconfined
from .._geometry.structure import Structure
from .._progress import stage
from .._verification.loop.stability import is_stable
from .._wording import counted, option

Poles: TypeAlias = tuple[tuple[fmpq, fmpq], ...]
"""Real and imaginary parts, with repeats, closed under conjugation."""

_SMALL, _LARGE = 4, 48
_SHORT_BITS = 24
_defaults: WeakKeyDictionary[Structure, Matrix] = WeakKeyDictionary()


def hidden_gain(structure: Structure, poles: Poles | None) -> Matrix:
    """Return a K that gives A_R + B_R K exactly these poles or, without any, a modest and short stabilising K."""
    stage("Placing the hidden poles")
    if poles is not None:
        require_pole_count(structure, len(poles))
        return place(*structure.free_pair, real_factors(poles))
    if structure not in _defaults:
        whole = unconfined(structure)
        _defaults[structure] = _default_gain(whole) if whole is structure else _confined_gain(structure)
    return _defaults[structure]


def require_pole_count(structure: Structure, given: int) -> None:
    free = structure.r_star_dimension
    if given != free:
        raise InputError(
            f"{option('hidden_poles')}: this plant has {counted(free, 'free hidden pole')} (the dimension of R*), "
            f"not {given}. Its other poles are the rates and its stable zeros."
        )


def _confined_gain(structure: Structure) -> Matrix:
    """The default K, unless one of its poles is outside the region for hidden modes."""
    K, region = hidden_gain(unconfined(structure), None), hidden_region(structure)
    if not structure.r_star_dimension or region.holds_all_roots(poles := updated_charpoly(*structure.free_pair, K)):
        return K
    moved = [moved_inside(root, region) for root, count in all_roots(poles) for _ in range(count)]
    return place(*structure.free_pair, real_factors(moved))


def moved_inside(pole: Root, region: HiddenRegion) -> tuple[fmpq, fmpq]:
    """Round a pole. If it is outside, put it on the real axis, at about its modulus or at the slowest rate allowed."""
    if region.contains(*(short := pole.rounded(2))):
        return short
    modulus = round_significant(exact_value(pole.ball().abs_lower()), 2, "down")
    rate = -modulus if region.stability is Region.HALF_PLANE else modulus
    return rate if region.decay is None else min(rate, region.decay), fmpq(0)


def _default_gain(structure: Structure) -> Matrix:
    """Return a gain that stabilises R*, with entries as short as can be found.

    A small R* gets round poles if their gain is short and modest. Next comes a regulator from floating point, once it
    is proved stable. Exact placement always works, and is rounded where that stays stable.
    """
    if structure.r_star_dimension == 0:
        return QQ.zeros(structure.spare_directions.ncols, 0)
    (A, B), region = structure.free_pair, structure.system.region
    if A.nrows <= _SMALL:
        K = place(A, B, real_factors(_mirrored_poles(structure, digits=1)))
        if height_bits(K) <= _SHORT_BITS and squared_norm(K) <= 100 * (1 + squared_norm(structure.friend)):
            return K
    from .regulator import regulator_gains

    for K in regulator_gains(structure):
        if is_stable(A, region, (B, K)):
            return K
    stage("Placing the hidden poles exactly")
    factors = real_factors(_mirrored_poles(structure, digits=3))
    if A.nrows > _LARGE:  # the exact K has thousands of digits, of which a rounding keeps a few dozen
        bits = 8 * A.nrows
        K = place(A, B, factors, bits=bits)
        if short := _stable_rounding(structure, K, min(bits, height_bits(K))):
            return short
    K = place(A, B, factors)
    return _stable_rounding(structure, K, height_bits(K)) or K


def _stable_rounding(structure: Structure, K: Matrix, bits: int) -> Matrix | None:
    """Round K to far fewer bits. A rounding counts if a coarser one is stable too, so it is not barely stable."""
    (A, B), digits = structure.free_pair, 8
    while 8 * digits < bits:
        roundings = rounded(K, digits), rounded(K, digits + 3)
        if all(structure.system.region.holds_all_roots(updated_charpoly(A, B, rounding)) for rounding in roundings):
            return roundings[1]
        digits *= 2
    return None


def _mirrored_poles(structure: Structure, digits: int) -> Poles:
    """The poles on R*, rounded, with the unstable ones reflected: moving them so takes the least input energy."""
    poles: list[tuple[fmpq, fmpq]] = []
    for root, multiplicity in all_roots(charpoly(structure.free_pair[0])):
        poles += [_reflected(root.rounded(digits + 3), structure.system.region, digits)] * multiplicity
    return tuple(poles)


def _reflected(pole: Sequence[fmpq], region: Region, digits: int) -> tuple[fmpq, fmpq]:
    real, imaginary = pole
    if region is Region.HALF_PLANE:
        real = -max(abs(real), abs(imaginary) / 10) or fmpq(-1)
        return round_significant(real, digits), round_significant(imaginary, digits)
    size = max(real**2 + imaginary**2, fmpq(1))
    real, imaginary = (round_significant(part / size, digits) for part in pole)
    return (real, imaginary) if region.contains(real, imaginary) else (real / 2, imaginary / 2)
