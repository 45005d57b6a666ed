"""What a property must be able to say of itself, so that a range of parameters can be split by it.

Its `critical` polynomials cut the space of parameters into cells: the connected sets on which none of them vanishes.
A sample is a rational point of a cell. Every verdict is proved, or else is None.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq_mpoly

from ..._algebra.boxes.pieces import Box, Point, Work
from ..._algebra.numbers.roots import Root


@dataclass(frozen=True)
class Provided:
    """The verdict that the property holds exactly where none of these polynomials is negative."""

    polynomials: tuple[fmpq_mpoly, ...]


class Question:
    """A property of the points of a range. This base class knows nothing, and so leaves everything undecided.

    The polynomials are irreducible, and have the parameters as their first variables.
    """

    critical: Sequence[fmpq_mpoly] = ()
    is_algebraic = False
    """Whether `on_cell` always gives a verdict."""
    fails_where_critical = False
    """Whether the property fails wherever a critical polynomial vanishes."""
    has_rounded = False
    """Whether an irrational constant, such as sqrt(2), was rounded so that algebra could be used."""

    def __init__(self, work: Work) -> None:
        self.work = work

    def on_cell(self, sample: Point) -> bool | None:
        """Return the verdict on the whole cell of the sample, where algebra alone gives one."""
        return None

    def on_part(self, box: Box, sample: Point) -> bool | Provided | None:
        """Return the verdict on the points of a closed box that are in the sample's cell, which `on_cell` left open."""
        return None

    def across_cells(self, box: Box) -> bool | None:
        """Return the verdict inside a box of two parameters, which may meet several cells."""
        return None

    def at_root(self, value: Root, beside: Sequence[bool | None]) -> bool | None:
        """Return the verdict at one value of a single parameter, given the verdicts just `beside` it."""
        return None


class Refuted(Question):
    """A property that is already known to fail for all values."""

    is_algebraic = True

    def on_cell(self, sample: Point) -> bool:
        return False
