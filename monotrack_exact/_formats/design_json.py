"""Exact gains, named roots and saved designs as JSON data. docs/files.md describes the format."""

from __future__ import annotations

from typing import Any

from flint import fmpz

from .._algebra.decimals import decimal_text
from .._algebra.matrix import Matrix
from .._algebra.product_form import ProductForm, RealMatrix, rounded
from .._algebra.rational import QQ
from .._algebra.root_rows import RootBlock, RootRows
from .._algebra.roots import Root
from .._geometry.spectrum import Mode
from .arrays import read_table
from .json_text import exact_rows

FORMAT_VERSION = 1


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
    if isinstance(F, Matrix) and isinstance(G, Matrix):
        return {"rational": True, "F": exact_rows(F), "G": exact_rows(G)}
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
    real, imaginary = root.rounded(30)
    return {"index": root.index, "real": decimal_text(real, 30), "imaginary": decimal_text(imaginary, 30)}


def read_product_gain(data: Any) -> tuple[ProductForm, ProductForm]:
    """Read what `gain_data` wrote under "exact"."""

    def matrix(rows: Any, ncols: int | None = None) -> Matrix:
        return QQ.from_rows(read_table(rows, "exact").rows if rows else [], ncols)

    base = matrix(data["F1"])
    blocks = tuple(
        RootBlock(
            tuple(
                Root(tuple(int(fmpz(c)) for c in block["polynomial"][::-1]), int(z["index"])) for z in block["roots"]
            ),
            tuple(map(matrix, block["rows"])),
        )
        for block in data["L"]["blocks"]
    )
    L = RootRows(matrix(data["L"]["rational"], base.ncols), blocks)
    F = ProductForm(base, matrix(data["W"]), L, matrix(data["V"]), QQ.identity(base.ncols))
    return F, F @ -matrix(data["X"]) + matrix(data["U"])
