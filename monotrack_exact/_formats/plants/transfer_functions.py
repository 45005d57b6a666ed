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
    with located("a coefficient of the transfer function"):
        return fmpq_poly([read_number(x, values) for x in reversed(items_of(coefficients))])


def with_roots(roots: Any, kind: str) -> fmpq_poly:
    with located(f"the {kind}"):
        points = sorted(read_complex(root) for root in items_of(roots))
        if points != sorted((x, -y) for x, y in points):
            raise InputError("complex ones must come in conjugate pairs")
    return prod(map(fmpq_poly, real_factors(points)), start=fmpq_poly([1]))


def realised(rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    for i, row in enumerate(rows):
        for j, (numerator, denominator) in enumerate(row):
            if denominator.is_zero() or numerator.degree() > denominator.degree():
                fault = (
                    "has a zero denominator" if denominator.is_zero() else "is improper: it has more zeros than poles"
                )
                raise InputError(f"the transfer function from u{j + 1} to y{i + 1} {fault}")
    system = minimal_realisation(rows)
    if not system.n:
        raise InputError("the transfer function is a constant, so it has no state to feed back")
    matrices = {letter: getattr(system, letter).tolist() for letter in "ABCD"}
    return matrices | {"cancelled": cancelled_factor(rows, system).coeffs()[::-1]}
