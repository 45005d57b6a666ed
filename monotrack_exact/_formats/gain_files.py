"""Opens a gain from a file: a saved design, or anything that holds F or K = −F."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from flint import fmpq

from .._algebra.product_form import ProductForm
from .._errors import InputError, located, notice
from .arrays import Table, read_table
from .choices import names_text
from .csv_matrices.files import read_csv_gain
from .design_json import read_product_gain
from .file_kinds import check_version, decoded
from .plant_json import GAIN_KEYS, PLANT_KEYS, with_standard_keys

_NO_GAIN = 'expected a gain named "F", for u = F x, or "K", for u = -K x'


@dataclass(frozen=True)
class GivenGain:
    """A gain as it was written, not yet fitted to a plant. `letter` is "F", or "K" for the opposite sign."""

    letter: str
    feedback: Table | ProductForm
    feedforward: Table | ProductForm | None = None


def read_gain_file(path: Path) -> GivenGain:
    with located(str(path)):
        kind, content = decoded(path)
        if kind == "script":
            gain: GivenGain = content.gain()
            return gain
        if kind == "csv":
            return gain_from_matrices(read_csv_gain(path))
        return _from_data(content) if kind == "data" else _from_variables(content)


def _from_data(data: Any) -> GivenGain:
    if not isinstance(data, Mapping):
        raise InputError(_NO_GAIN)
    check_version(data)
    if "exact" in data:
        return GivenGain("F", *read_product_gain(data["exact"]))
    if data.get("solvable") is False:
        raise InputError("it records that no design exists, and holds no gain")
    fields = with_standard_keys(data, GAIN_KEYS)
    if "F_decimal" in fields and fields.keys().isdisjoint("FK"):  # the design nearest to a verified gain
        return gain_from_matrices({letter: fields.get(f"{letter}_decimal") for letter in "FG"})
    gain = gain_from_matrices(fields)
    written_here = "format_version" in fields or "symbols" in fields
    if not written_here and (unused := [key for key in fields if key not in GAIN_KEYS + PLANT_KEYS]):
        notice(f"A gain is read from the keys F, K and G, so these are not used: {names_text(unused)}.")
    return gain


def _from_variables(variables: Any) -> GivenGain:
    """In a workspace f and k are often constants, and G the plant, so each counts only where nothing else does."""
    check_version(variables)
    names = "FKG" if "F" in variables or "K" in variables else "fkg"
    usable = (name for name in names if name in variables and (name in "FKfk" or name not in variables.unread))
    return gain_from_matrices({name.upper(): variables[name] for name in usable})


def gain_from_matrices(fields: Mapping[str, Any]) -> GivenGain:
    tables = {letter: read_table(fields[letter], letter) for letter in GAIN_KEYS if fields.get(letter) is not None}
    if tables.keys().isdisjoint("FK"):
        raise InputError(_NO_GAIN)
    if tables.keys() >= set("FK") and not _are_opposite(tables["F"], tables["K"]):
        raise InputError("it holds both F and K, but K is not -F; keep the one that is the gain")
    letter = "F" if "F" in tables else "K"
    return GivenGain(letter, tables[letter], tables.get("G"))


def _are_opposite(F: Table, K: Table) -> bool:
    """Entries with symbols are not compared."""
    if F.shape != K.shape:
        return False
    pairs = zip(chain(*F.rows), chain(*K.rows), strict=True)
    return all(f == -k for f, k in pairs if isinstance(f, fmpq) and isinstance(k, fmpq))
