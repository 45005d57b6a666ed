"""From the coefficients or the roots of transfer functions to the matrices of a plant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

from flint import fmpq, fmpq_poly

from ..._algebra.linear.polynomials import real_factors
from ..._errors import InputError, located
from ..._plant.realisation import cancelled_factor, minimal_realisation
from ..values.arrays import items_of
from ..values.entries import read_complex, read_number


def polynomial(coefficients: Any, values: Mapping[str, fmpq] | None = None) -> fmpq_poly:
    """Return the polynomial with these coefficients, highest power first, at these values of the parameters."""
    with located("a coefficient of the transfer function"):
        return fmpq_poly([read_number(x, values) for x in reversed(items_of(coefficients))])


def with_roots(roots: Any, kind: str) -> fmpq_poly:
    """Return the monic polynomial with these roots. A message calls them `kind`, such as "poles"."""
    with located(f"the {kind}"):
        points = sorted(read_complex(root) for root in items_of(roots))
        if points != sorted((x, -y) for x, y in points):
            raise InputError("complex ones must come in conjugate pairs")
    return prod(map(fmpq_poly, real_factors(points)), start=fmpq_poly([1]))


def realised(rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """Return the keys of a plant file for a minimal realisation of rows of (numerator, denominator)."""
    for i, row in enumerate(rows):
        for j, (numerator, denominator) in enumerate(row):
            channel = f"the transfer function from u{j + 1} to y{i + 1}"
            if denominator.is_zero():
                raise InputError(f"{channel} has a zero denominator")
            if numerator.degree() > denominator.degree():
                raise InputError(f"{channel} is improper: it has more zeros than poles")
    system = minimal_realisation(rows)
    if not system.n:
        raise InputError("the transfer function is a constant, so it has no state to feed back")
    matrices = {letter: getattr(system, letter).tolist() for letter in "ABCD"}
    return matrices | {"cancelled": cancelled_factor(rows, system).coeffs()[::-1]}
