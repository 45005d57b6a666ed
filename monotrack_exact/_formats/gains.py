"""A gain as it was written: F or K = −F, and perhaps G."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from flint import fmpq

from .._algebra.named_roots.product_form import ProductForm
from .._errors import InputError
from .plants.mapping import GAIN_KEYS
from .values.arrays import EntryTable, read_table

NO_GAIN = 'expected a gain named "F", for u = F x, or "K", for u = -K x'


@dataclass(frozen=True)
class GivenGain:
    """A gain as it was written, not yet fitted to a plant. `letter` is "F", or "K" for the opposite sign.

    `set_aside` names, by letter, a cell of a spreadsheet that was not read as an entry.
    """

    letter: str
    feedback: EntryTable | ProductForm
    feedforward: EntryTable | ProductForm | None = None
    set_aside: Mapping[str, str] = field(default_factory=dict)


def gain_from_matrices(fields: Mapping[str, Any]) -> GivenGain:
    """Return the gain among the keys F, K and G."""
    tables = {letter: read_table(fields[letter], letter) for letter in GAIN_KEYS if fields.get(letter) is not None}
    if tables.keys().isdisjoint("FK"):
        raise InputError(NO_GAIN)
    if tables.keys() >= set("FK") and not _are_opposite(tables["F"], tables["K"]):
        raise InputError("it holds both F and K, but K is not -F; keep the one that is the gain")
    letter = "F" if "F" in tables else "K"
    return GivenGain(letter, tables[letter], tables.get("G"))


def _are_opposite(F: EntryTable, K: EntryTable) -> bool:
    """Whether K = −F, in all the entries that are plain numbers."""
    if F.shape != K.shape:
        return False
    pairs = zip(chain(*F.rows), chain(*K.rows), strict=True)
    return all(f == -k for f, k in pairs if isinstance(f, fmpq) and isinstance(k, fmpq))
