"""Opens a gain from a file: a saved design, or anything that holds F or K = −F."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from .._algebra.product_form import ProductForm
from .._errors import InputError, located
from .arrays import Table, read_table
from .design_json import read_product_gain
from .files import read_bytes
from .json_text import parse_json


@dataclass(frozen=True)
class GivenGain:
    """A gain as it was written, not yet fitted to a plant. `letter` is "F", or "K" for the opposite sign."""

    letter: str
    feedback: Table | ProductForm
    feedforward: Table | ProductForm | None = None


def read_gain_file(path: Path) -> GivenGain:
    with located(str(path)):
        data = parse_json(read_bytes(path))
        if isinstance(data, dict) and "exact" in data:
            return GivenGain("F", *read_product_gain(data["exact"]))
        letter = next((key for key in "FK" if isinstance(data, dict) and key in data), None)
        if letter is None:
            raise InputError('expected a gain under the key "F", or "K" for u = -K x')
        return GivenGain(letter, read_table(data[letter], letter), read_table(data["G"], "G") if "G" in data else None)
