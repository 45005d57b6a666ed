"""Fits a user's gain to a plant: a Design, a file, or a matrix."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flint import fmpq

from .._algebra.product_form import ProductForm, RealMatrix
from .._algebra.rational import QQ
from .._errors import InputError, located, notice
from .._formats.arrays import Table, read_table
from .._formats.gain_files import GivenGain, read_gain_file
from .._formats.values import read_number
from .._geometry.model import Model
from .design_result import Design


@dataclass(frozen=True)
class Gain:
    """F, with the sign of u = F x + G r, and G if the user gave one."""

    F: RealMatrix
    G: RealMatrix | None = None


def given_gain(value: Any, letter: str = "F") -> GivenGain:
    """Read a Design, a path or a matrix. A matrix is taken as `letter`, and its entries may still hold symbols."""
    if isinstance(value, Design):
        F, G = (
            x if isinstance(x, ProductForm) else Table(x.tolist(), x.shape[1]) for x in (value._proof.F, value._proof.G)
        )
        return GivenGain("F", F, G)
    if isinstance(value, os.PathLike) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha()):
        return read_gain_file(Path(value))
    return GivenGain(letter, read_table(value, letter))


def numeric_gain(given: GivenGain, model: Model) -> Gain:
    """Give the plant's parameters their nominal values, and round an entry that is not rational, with a notice."""
    system = model.system
    F = _numbers(fitted(given.feedback, given.letter, system.m, system.n, "inputs × states"), given.letter, model)
    F, G = -F if given.letter == "K" else F, given.feedforward
    if isinstance(G, Table) and G.shape[0] == system.m and G.ncols > system.p:  # some outputs have been selected
        notice(f"G is {G.shape_text}, for more outputs than this plant's {system.m}×{system.p}, so it is not used.")
        return Gain(F)
    return Gain(F, None if G is None else _numbers(fitted(G, "G", system.m, system.p, "inputs × outputs"), "G", model))


def fitted(matrix: Table | ProductForm, letter: str, nrows: int, ncols: int, meaning: str) -> Table | ProductForm:
    """Return the matrix with the required shape, or name both shapes."""
    oriented = matrix.oriented(nrows, ncols) if isinstance(matrix, Table) else matrix
    if oriented is None or oriented.shape != (nrows, ncols):
        shape = matrix.shape_text if isinstance(matrix, Table) else "×".join(map(str, matrix.shape))
        hint = "; it looks transposed" if matrix.shape == (ncols, nrows) else ""
        raise InputError(f"{letter} is {shape}, but this plant needs {nrows}×{ncols} ({meaning}){hint}")
    return oriented


def _numbers(matrix: Table | ProductForm, letter: str, model: Model) -> RealMatrix:
    if isinstance(matrix, ProductForm):
        return matrix
    entries: list[fmpq] = []
    for i, row in enumerate(matrix.rows):
        for j, entry in enumerate(row):
            if not isinstance(entry, fmpq):
                with located(f"{letter}, row {i + 1}, column {j + 1}"):
                    entry = read_number(entry, model.nominal if entry.names <= {*model.nominal, "pi"} else None)
            entries.append(entry)
    return QQ.matrix(*matrix.shape, entries)
