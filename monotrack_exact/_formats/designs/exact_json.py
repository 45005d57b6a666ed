"""Exact gains, named roots and saved designs as JSON data. docs/reference/json.md has the format."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from flint import ctx, fmpq, fmpq_poly, fmpz

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix, rounded
from ..._algebra.named_roots.root_rows import RootBlock, RootRows
from ..._algebra.numbers.balls import precisions
from ..._algebra.numbers.decimals import decimal_text, leading_exponent
from ..._algebra.numbers.roots import Root, irreducible_factors, roots_of
from ..._errors import InputError, located
from ..._geometry.spectrum import Mode
from ..._limits import MAX_PRINTED_DIGITS
from ..._wording import quoted
from ..storage.json_text import exact_rows
from ..values.arrays import read_table

_ROOT_DIGITS = 30
_COARSE_DIGITS = 8
_GUARD_DIGITS = 5
_PARTS = ("real", "imaginary")
_KINDS = {dict: "an object", list: "a list", str: "a number or text", bool: "true or false"}


def decimal_rows(matrix: RealMatrix, digits: int) -> list[list[str]]:
    return [[decimal_text(entry, digits) for entry in row] for row in rounded(matrix, digits).tolist()]


def mode_data(mode: Mode, digits: int) -> dict[str, Any]:
    """A zero or a pole: its digits, its exact value if that is rational, and its proved side."""
    real, imaginary = mode.root.rounded(digits)
    exact = mode.root.rational
    return {
        "real": decimal_text(real, digits),
        "imaginary": decimal_text(imaginary, digits),
        "exact": None if exact is None else str(exact),
        "multiplicity": mode.multiplicity,
        "stable": mode.stable,
    }


def gain_data(F: RealMatrix, G: RealMatrix) -> dict[str, Any]:
    """The keys "F" and "G" for a rational design, and otherwise "exact": F = F1 + W (L V)⁻¹ L and G = U − F X."""
    if F.rational and G.rational:
        return {"rational": True, "F": exact_rows(F.rational), "G": exact_rows(G.rational)}
    assert isinstance(F, ProductForm) and isinstance(G, ProductForm)
    blocks = [
        {
            "polynomial": [str(fmpz(c)) for c in reversed(block.roots[0].coefficients)],
            "roots": [_root_data(root) for root in block.roots],
            "rows": [exact_rows(coefficients) for coefficients in block.coefficients],
        }
        for block in F.L.blocks
    ]
    factors = {"F1": F.base, "W": F.W, "V": F.V, "X": -G.R, "U": G.base - F.base @ G.R}
    exact = {name: exact_rows(matrix) for name, matrix in factors.items()}
    return {"rational": False, "exact": {**exact, "L": {"rational": exact_rows(F.L.rational), "blocks": blocks}}}


def _root_data(root: Root) -> dict[str, Any]:
    """The digits are enough to tell the root from its siblings, whatever their order."""
    digits = _ROOT_DIGITS
    while True:
        real, imaginary = (decimal_text(part, digits) for part in root.rounded(digits))
        if _roots_near(root.siblings(), [real, imaginary], _ROOT_DIGITS) == [root] or digits > MAX_PRINTED_DIGITS:
            return {"index": root.index, "real": real, "imaginary": imaginary}
        digits *= 2


def read_product_gain(data: Any) -> tuple[ProductForm, ProductForm]:
    """Read what `gain_data` wrote under "exact", and check that it describes two real matrices."""
    with located("exact"):
        F1 = read_matrix(data, "F1")
        m, n = F1.shape
        with located("L"):
            blocks = tuple(_read_block(block, n) for block in member(member(data, "L", dict), "blocks", list))
            L = RootRows(read_matrix(data["L"], "rational", ncols=n), blocks)
        if not blocks or len({block.roots[0].coefficients for block in blocks}) < len(blocks):
            raise InputError("L needs at least one block, and no polynomial twice")
        W, V = read_matrix(data, "W", m, L.nrows), read_matrix(data, "V", n, L.nrows)
        X = read_matrix(data, "X", n)
        F = ProductForm(F1, W, L, V, QQ.identity(n))
        if L.nrows > n or V.rank() < L.nrows or not any(map(partial(_is_invertible, F), precisions())):
            raise InputError("L V is not invertible")
        return F, F @ -X + read_matrix(data, "U", m, X.ncols)


def member(data: Any, key: str, kind: type) -> Any:
    """Return the value of a key that must be there, and of this kind. Numbers are text."""
    if not isinstance(data, dict) or key not in data:
        raise InputError(f'the key "{key}" is missing')
    if not isinstance(data[key], kind):
        raise InputError(f"{key}: expected {_KINDS[kind]}")
    return data[key]


def read_matrix(data: Any, key: str, nrows: int | None = None, ncols: int | None = None) -> Matrix:
    """Read a list of rows of rationals, which must have the numbers of rows and columns that are given."""
    rows = member(data, key, list)
    if not rows and not nrows and ncols:
        return QQ.zeros(0, ncols)
    table = read_table(rows, key)
    if table.flat or not table.ncols or not all(isinstance(entry, fmpq) for row in table.rows for entry in row):
        raise InputError(f"{key}: expected rows of rational numbers")
    if table.oriented(nrows, ncols) is None:
        raise InputError(f"{key} is {table.shape_text}, and should be {nrows or len(rows)}×{ncols or table.ncols}")
    return QQ.from_rows(table.rows)


def check_decimals(data: Any, F: RealMatrix, G: RealMatrix, poles: Sequence[Mode]) -> None:
    """Refuse decimals that are not those of the design. All were written to one length, so the longest tells it."""
    gains = {"F_decimal": F, "G_decimal": G}
    stored = {key: read_matrix(data, key, *gain.shape).entries() for key, gain in gains.items()}
    items = member(data, "poles", list)
    with located("poles"):
        texts = [member(item, key, str) for item in items for key in _PARTS]
    digits = _digits_shown(texts + [text for key in gains for row in data[key] for text in row])
    for key, gain in gains.items():
        exact = rounded(gain, digits + _GUARD_DIGITS).entries()
        # Each entry has its own digits, except that one of an irrational gain may be lost below the largest.
        floor = fmpq(0) if gain.rational else max(map(abs, exact)) / 10 ** max(digits, _GUARD_DIGITS)
        if not all(_agree([a, floor], [b, floor], digits) for a, b in zip(stored[key], exact, strict=True)):
            raise InputError(f"{key} does not agree with the exact gain")
    _check_poles(items, poles, digits)


def _check_poles(stored: list[Any], poles: Sequence[Mode], digits: int) -> None:
    """Refuse a list that is not that of these poles, in whatever order."""
    found = set()
    for item in stored:
        with located("poles"):
            near = _roots_near([pole.root for pole in poles], [member(item, key, str) for key in _PARTS], digits)
            claim = member(item, "multiplicity", str), item.get("exact"), item.get("stable")
        fitting = {pole.root for pole in poles if pole.root in near and _claim(pole) == claim}
        if not fitting:
            raise InputError(f"poles: the loop has no such pole at {quoted(item['real'])}")
        found |= fitting
    if not len(stored) == len(found) == len(poles):
        raise InputError(f"poles: the loop has {len(poles)} distinct poles, and these are not they")


def _claim(pole: Mode) -> tuple[str, str | None, bool]:
    return str(pole.multiplicity), None if pole.root.rational is None else str(pole.root.rational), pole.stable


def _is_invertible(F: ProductForm, bits: int) -> bool:
    with ctx.workprec(bits):
        return F.balls() is not None


def _read_block(data: Any, n: int) -> RootBlock:
    coefficients = read_matrix({"polynomial": [member(data, "polynomial", list)]}, "polynomial").entries()[::-1]
    polynomial = fmpq_poly(coefficients)
    if not 1 <= len(coefficients) - 1 == polynomial.degree() <= n:
        raise InputError(f"polynomial: expected a degree from 1 to {n}, and a first coefficient that is not 0")
    if [(factor.degree(), count) for factor, count in irreducible_factors(polynomial)] != [(polynomial.degree(), 1)]:
        raise InputError("polynomial: it is not irreducible")
    with located("roots"):
        roots = tuple(_read_root(root, roots_of(polynomial)) for root in member(data, "roots", list))
        if not roots or len(set(roots)) < len(roots) or any(root.conjugate not in roots for root in roots):
            raise InputError("expected distinct roots, each with its conjugate")
    rows = tuple(read_matrix({"rows": rows}, "rows", polynomial.degree(), n) for rows in member(data, "rows", list))
    if not rows:
        raise InputError("rows: the list is empty")
    return RootBlock(roots, rows)


def _read_root(data: Any, siblings: Sequence[Root]) -> Root:
    """The digits name the root. The index must agree, except that it cannot order roots with one real part."""
    index, parts = member(data, "index", str), [member(data, key, str) for key in _PARTS]
    indexed = next((root for root in siblings if str(root.index) == index), None)
    if indexed is None:
        raise InputError(f"the index {quoted(index)} is not one of 0 to {len(siblings) - 1}")
    near = _roots_near(siblings, parts, _ROOT_DIGITS)
    if len(near) == 1 and (near[0] == indexed or _are_level(near[0], indexed)):
        return near[0]
    raise InputError(f"root {index} of the polynomial does not have the digits that are stored with it")


def _are_level(first: Root, second: Root) -> bool:
    """Whether two roots are on one side of the real axis, with real parts too close to be ordered by."""
    (a, b), (c, d) = first.rounded(_ROOT_DIGITS), second.rounded(_ROOT_DIGITS)
    return bool(b * d > 0 and abs(a - c) * 10**15 <= abs(a) + abs(b) + abs(d))


def _roots_near(roots: Sequence[Root], parts: list[str], least_digits: int) -> list[Root]:
    """Return the roots whose real and imaginary parts round to these decimals."""
    stored = read_matrix({"digits": [parts]}, "digits").entries()
    digits = max(least_digits, _digits_shown(parts))
    close = (
        root for root in roots if _agree(stored, root.rounded(_COARSE_DIGITS + 2), min(digits - 1, _COARSE_DIGITS))
    )
    return [root for root in close if _agree(stored, root.rounded(digits + _GUARD_DIGITS), digits)]


def _digits_shown(texts: Sequence[Any]) -> int:
    """Zeros at the end count after a decimal point only."""
    figures = (
        re.sub(r"[eE].*|\D", "", str(text)).lstrip("0").rstrip("" if "." in str(text) else "0") for text in texts
    )
    return min(max(1, *map(len, figures)), 2 * MAX_PRINTED_DIGITS)


def _agree(stored: Sequence[fmpq], exact: Sequence[fmpq], digits: int) -> bool:
    """Whether each differs by little more than half a unit in that digit of the largest."""
    largest = max(map(abs, exact))
    allowed = fmpq(3, 5) * fmpq(10) ** (leading_exponent(largest) - digits + 1) if largest else 0
    return all(abs(a - b) <= allowed for a, b in zip(stored, exact, strict=True))
