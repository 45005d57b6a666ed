"""From the coefficients or the roots of transfer functions to the matrices of a plant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

from flint import fmpq, fmpq_poly

from ..._algebra.linear.polynomials import real_factors
from ..._algebra.linear.rational import QQ
from ..._errors import InputError, located
from ..._geometry.system import System
from ..._plant.lifting import Entry, as_expression
from ..._plant.model import Nominal
from ..._plant.realisation import Fraction, cancelled_factor, check_proper, formula_realisation, minimal_realisation
from ..._wording import counted
from ..values.arrays import is_list, items_of, read_table
from ..values.entries import read_complex, read_number

_CONSTANT = "the transfer function is a constant, so it has no state to feed back"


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
            check_proper(numerator.degree(), denominator.degree(), i, j)
    system = minimal_realisation(rows)
    if not system.n:
        raise InputError(_CONSTANT)
    matrices = {letter: getattr(system, letter).tolist() for letter in "ABCD"}
    return matrices | {"cancelled": cancelled_factor(rows, system).coeffs()[::-1]}


def realised_fractions(rows: Sequence[Sequence[Fraction]], nominal: Nominal) -> dict[str, Any]:
    """Return the keys of a plant file for a transfer matrix whose coefficients may hold parameters."""

    def values(entries: Sequence[Entry]) -> list[fmpq]:
        return [nominal.value_of(as_expression(entry))[0] for entry in entries]

    entries = [entry for row in rows for fraction in row for part in fraction for entry in part]
    names = {name for entry in entries for name in as_expression(entry).names}
    if variables := sorted(names & {"s", "z"} - nominal.values.keys()):
        raise InputError(
            f"num and den are lists of coefficients, such as [1, 2] for {variables[0]} + 2, and not formulas"
        )
    if names.isdisjoint(nominal.values):
        return realised([[(polynomial(above), polynomial(below)) for above, below in row] for row in rows])
    with located("a coefficient of the transfer function"):
        ratios = [[(polynomial(values(above)), polynomial(values(below))) for above, below in row] for row in rows]
    matrices = formula_realisation(rows)
    if not matrices["A"]:
        raise InputError(_CONSTANT)
    try:
        A, B, C, D = (QQ.from_rows([values(row) for row in matrices[letter]]) for letter in "ABCD")
    except InputError:
        raise InputError(
            "the transfer function has a lower order at the nominal values than at others, as when the first "
            "coefficient of den is 0; write that value as a number"
        ) from None
    return {**matrices, "cancelled": cancelled_factor(ratios, System(A, B, C, D)).coeffs()[::-1]}


def read_fractions(num: Any, den: Any) -> list[list[Fraction]]:
    """Return the numerator and the denominator of each channel, with a row for each output.

    Each argument is a list of coefficients, a list of those with one for each output, or rows of those with one for
    each input. A single denominator is common to all channels.
    """
    numerators, denominators = _coefficient_table(num, "num"), _coefficient_table(den, "den")
    p, m = len(numerators), len(numerators[0])
    if (len(denominators), len(denominators[0])) == (1, 1):
        denominators = [denominators[0] * m] * p
    if (len(denominators), len(denominators[0])) != (p, m):
        raise InputError(
            f"num has {p}×{m} polynomials (outputs × inputs), but den has {len(denominators)}×{len(denominators[0])}; "
            "give as many, or one for all"
        )
    return [list(zip(*pair, strict=True)) for pair in zip(numerators, denominators, strict=True)]


def _coefficient_table(value: Any, name: str) -> list[list[list[Entry]]]:
    """Return a list of coefficients for each output and input."""

    def parts(item: Any) -> list[Any]:
        """Return the polynomials or rows in a list of them, and a single polynomial as a list of one."""
        items = list(item) if is_list(item) else []
        return items if any(map(is_list, items)) else [item]

    rows = [parts(row) for row in parts(value)]
    table = []
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"{name}, row {i + 1}: {counted(len(row), 'polynomial')}, but row 1 has {len(rows[0])}")
        is_single = len(rows) == len(row) == 1
        places = [name] if is_single else [f"{name} from u{j + 1} to y{i + 1}" for j in range(len(row))]
        table.append([_coefficients(item, place) for item, place in zip(row, places, strict=True)])
    return table


def _coefficients(value: Any, place: str) -> list[Entry]:
    table = read_table(value, place)
    if not table.flat or not table.ncols:
        raise InputError(f"{place}: expected a list of coefficients, highest power first")
    return table.rows[0]
