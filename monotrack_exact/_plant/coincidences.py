"""Finds zeros that only rounding keeps off the stability boundary, or off a pole.

An error ε in the data moves a k-fold root by ε^(1/k). So a cluster of roots is measured by the coefficients of its
polynomial, which move by about ε. As in `noise`, the thresholds only choose what to warn about.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod

from flint import fmpq

from .._algebra.linear.charpoly import charpoly
from .._algebra.numbers.stability_region import Side
from .._geometry.spectrum import Mode, Spectrum
from .._geometry.structure import Structure
from .._geometry.system import System
from .noise import NOISE, largest

_LARGEST_CLUSTER = 8
"""The highest multiplicity of a root that is recognised after rounding has split it."""
_CANCELLING = 1e-13
"""The largest relative change of a coefficient that counts as rounding, when roots should coincide."""
_CANCELLING_DISTANCE = 1e-4
"""However many roots share the error, none may be further than this from the one that it should cancel."""
_RANGE = fmpq(10) ** 100
"""Larger roots are left out, as their products would overflow a float."""
_FLOAT_DIGITS = 20

_CLUSTER_ALLOWANCE = 100
"""In continuous time, the coefficients of several roots may be this much further off than one root."""
_ALLOWANCE_PER_ROOT = 5
"""In discrete time, each further root of a cluster multiplies the error that is allowed by this."""
_DISCRETE_CEILING = 1e-8
_TUSTIN_CEILING = 1e-3
"""Tustin's rule puts a zero at −1 for each order of delay. Those suffer most, so they may be this far off."""

_Point = tuple[complex, Mode]


def marginal_zeros(structure: Structure) -> list[Mode]:
    """Return the zeros that miss the stability boundary by no more than rounding."""
    system, points = structure.system, _points(structure.zeros)
    floor, tolerance = float(min(largest(system.A), fmpq(1))), _relative_error(system)
    found: list[Mode] = []
    for point, _ in points:
        for cluster in _clusters(point, points):
            centre = _centre(cluster)
            if system.discrete:
                on_boundary, scale = centre / abs(centre) if centre else 1, 1.0
                from_tustin = len(cluster) > 1 and abs(on_boundary + 1) < _TUSTIN_CEILING
                ceiling = _TUSTIN_CEILING if from_tustin else _DISCRETE_CEILING
                allowed = min(tolerance * _ALLOWANCE_PER_ROOT ** (len(cluster) - 1), ceiling)
            else:
                on_boundary, scale = complex(0, centre.imag), max(abs(centre.imag), floor)
                allowed = float(NOISE) * (_CLUSTER_ALLOWANCE if len(cluster) > 1 else 1)
            if scale and _spread([(z - on_boundary) / scale for z, _ in cluster]) <= allowed:
                found += [zero for _, zero in cluster if zero.side is not Side.BOUNDARY]
    return [zero for zero in structure.zeros.modes if zero in found]


def nearly_cancelled_zeros(structure: Structure) -> list[Mode]:
    """Return the zeros that miss a pole by no more than rounding."""
    system, polynomial = structure.system, structure.zeros.polynomial
    if polynomial.degree() == 0:
        return []
    characteristic = charpoly(system.A)
    common = polynomial.gcd(characteristic)
    zeros, poles = (_points(Spectrum(each / common, system.region)) for each in (polynomial, characteristic))

    def meets(point: complex, others: Sequence[_Point]) -> Iterator[Mode]:
        for cluster in _clusters(point, others):
            # A short period crowds all the roots round z = 1.
            scale = min(abs(point), abs(point - system.dc)) if len(cluster) > 1 else abs(point)
            offsets = [abs(z - point) / (scale or 1) for z, _ in cluster]
            if scale and max(offsets) < _CANCELLING_DISTANCE and prod(offsets) <= _CANCELLING:
                yield cluster[0][1]

    found = [zero for point, zero in zeros if any(meets(point, poles))]
    found += [zero for point, _ in poles for zero in meets(point, zeros)]
    return [zero for k, zero in enumerate(found) if zero not in found[:k]]


def split_roots(modes: Sequence[Mode], system: System) -> list[Mode]:
    """Return the distinct roots that only rounding keeps from being one repeated root."""
    points = _distinct_points(modes)
    found: list[Mode] = []
    for point, _ in points:
        for cluster in _clusters(point, points):
            centre = _centre(cluster)
            scale = abs(centre - system.dc)
            if len(cluster) > 1 and scale and _spread([(z - centre) / scale for z, _ in cluster]) <= _CANCELLING:
                found += [mode for _, mode in cluster]
    return [mode for mode in modes if mode in found]


def _relative_error(system: System) -> float:
    """Return the relative error to expect in the coefficients of a discrete plant's numerator.

    A sampled numerator is computed from terms as large as the denominator's, however small the gain is.
    """
    gain = max(largest(system.B) * largest(system.C), largest(system.D))
    return float(NOISE / min(max(gain, 1 / _RANGE), fmpq(1)))


def _points(spectrum: Spectrum) -> list[_Point]:
    """Return the roots within the range of floats, each as often as its multiplicity."""
    return [(z, mode) for z, mode in _distinct_points(spectrum.modes) for _ in range(mode.multiplicity)]


def _distinct_points(modes: Sequence[Mode]) -> list[_Point]:
    points = []
    for mode in modes:
        real, imaginary = mode.root.rounded(_FLOAT_DIGITS)
        if max(abs(real), abs(imaginary)) < _RANGE:
            points.append((complex(float(real), float(imaginary)), mode))
    return points


def _centre(cluster: Sequence[_Point]) -> complex:
    return sum(z for z, _ in cluster) / len(cluster)


def _clusters(point: complex, points: Sequence[_Point]) -> Iterator[list[_Point]]:
    """Yield the nearest one, the nearest two, and so on."""
    nearest = sorted(points, key=lambda other: abs(other[0] - point))[:_LARGEST_CLUSTER]
    return (nearest[: k + 1] for k in range(len(nearest)))


def _spread(offsets: Sequence[complex]) -> float:
    """Return the largest coefficient of Π (s − offset), after the first."""
    if max(map(abs, offsets)) > 1:
        return 1.0
    coefficients = [1 + 0j]
    for offset in offsets:
        coefficients = [a - offset * b for a, b in zip([*coefficients, 0], [0, *coefficients], strict=True)]
    return max(map(abs, coefficients[1:]))
