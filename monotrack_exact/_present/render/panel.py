"""The live part of an interactive lesson. Users' names are set in the page as text, and never enter `data`."""

from __future__ import annotations

import shlex
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..document import Line


@dataclass(frozen=True)
class Slider:
    """One rate, of one `output` or of several. The numbers are decimals, as an HTML input takes them."""

    label: Line
    output: int | None
    value: str
    least: str
    most: str
    step: str


@dataclass(frozen=True)
class PlantFile:
    """The file that a page offers, and the `words` that name the lesson's plant in a command.

    It `is_needed` unless the plant is built in. `made_from` names what it was made of, if that is another file.
    """

    name: str
    text: str
    words: Sequence[str]
    is_needed: bool = True
    made_from: Sequence[str] = ()

    @property
    def link(self) -> str:
        return "data:text/plain;charset=utf-8;base64," + b64encode(self.text.encode()).decode()

    @property
    def arguments(self) -> str:
        return shlex.join(self.words)

    @property
    def options(self) -> str:
        """The flags that shape the plant, as they were typed."""
        return shlex.join((self.made_from or self.words)[1:])


@dataclass(frozen=True)
class Panel:
    """`gains` is the formula as a JavaScript function, and `data` what the page's other scripts know of the plant.

    `start` and `reference` pair each state and each output with its first value. `conditions` are those on the rates
    under which the formula holds, in the order of their polynomials in `data`.
    """

    gains: str
    data: Mapping[str, object]
    discrete: bool
    sliders: Sequence[Slider]
    start: Sequence[tuple[str, str]]
    reference: Sequence[tuple[str, str]]
    inputs: Sequence[str]
    mode_counts: Sequence[int]
    pole_note: str
    design_flags: str
    conditions: Sequence[Line]
    plant_file: PlantFile

    @property
    def several_modes(self) -> bool:
        return max(self.mode_counts) > 1

    @property
    def two_mode_outputs(self) -> list[int]:
        return [j for j, count in enumerate(self.mode_counts) if count == 2]
