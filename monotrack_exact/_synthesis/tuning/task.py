"""What a search is asked for, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from flint import fmpq

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.roots import Root
from ..._geometry.structure import Structure
from ..._plant.model import Model
from ..._verification.requirements.check import Aim, Requirements


@dataclass(frozen=True)
class TuningTask:
    """`structure` may confine the hidden modes. `required` is met first, and then the `aim` is pursued.

    Unless it is `bare`, the search also prefers a disk margin and monotonic steps, and it uses the spare inputs.
    Output j may have `most_modes[j]` modes, none slower than `slowest[j]`.
    """

    model: Model
    structure: Structure
    required: Requirements
    aim: Aim | Literal["slowest"]
    own_steps: bool = False
    """Whether the step from rest in each single reference matters too."""
    bare: bool = False
    slowest: tuple[fmpq, ...] | None = None
    most_modes: tuple[int, ...] | None = None
    rational: bool = False
    """Whether only a rational gain will do."""

    @cached_property
    def steps(self) -> Matrix:
        """The columns (x0; r) that are judged: the required one, and then any own steps."""
        system, point = self.structure.system, vstack(self.required.x0, self.required.reference)
        if not self.own_steps or system.p == 1:
            return point
        return hstack(point, QQ.selector(system.n + system.p, range(system.n, system.n + system.p)))


class Layout(NamedTuple):
    """Output j has counts[j] modes. The zeros `shown` are not hidden, and if the layout is `open`, nothing is."""

    counts: tuple[int, ...]
    shown: frozenset[Root] = frozenset()
    open: bool = False
