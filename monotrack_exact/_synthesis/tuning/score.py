"""Ranks loops: by how far they miss what is required, then by what is preferred, and then by the aim.

A score is the sum of three tables, and lower is better. `terms.py` has the function that measures each row. Most terms
are logarithms of a ratio, so a weight of 0.03 says "worth 3% of the settling time", and 7 says "worth any speed".
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._floats import Array
from . import terms
from .figures import Estimates, Grids
from .loops import LoopFamily
from .terms import Batch, Standard
from .units import Units

Table: TypeAlias = Iterable[tuple[float, Callable[[Batch], Array]]]

MISSED = 1e3
"""The least score of a loop that misses a requirement. No sum of preferences and costs comes near it."""
UNSTABLE = 1e7
"""The least score of a loop with an unstable hidden mode."""
UNSOUND = 2 * UNSTABLE
"""The score of a loop that floating point could not form."""

REQUIRED: Table = (
    # Where not all can be had, the closest design gives up the lightest first.
    (1, terms.lateness),  # a slower design is still of use
    (4, terms.input_excess),  # a limit is set by the hardware
    (4, terms.signal_excess),  # and so is one on a state or an output
    (8, terms.margin_shortfall),  # a fragile design is a danger
    (1, terms.wrong_shape),  # the shape is the point of the method: see WRONG_SHAPE in terms.py
    (100, terms.slow_hidden_modes),  # a design outside the hidden region is not returned at all
    (100, terms.undamped_hidden_modes),
)

PREFERRED: Table = (
    # These are sought without being asked for. Each has its own `Penalty` in terms.py.
    (1, terms.fragility),
    (1, terms.unasked_shape_faults),
    (1, terms.jumps_beyond_the_step),
)

COSTS: dict[str, Table] = {
    "modest": (
        (0.15, terms.complexity),  # nothing was asked, so a plain design matters more than a quick one
        (1, terms.excursion),
        (0.01, terms.needless_speed),  # breaks ties
        (0.3, terms.margin_below_one),
        (0.1, terms.poor_free_poles),
        (2, terms.effort_per_mode),  # these two balance at the plant's own time scale
        (1, terms.distance_from_own_time),
    ),
    "fastest": (
        (0.03, terms.complexity),  # a further mode must gain 3% of the time
        (0.3, terms.excursion),
        (0.01, terms.needless_speed),
        (0.03, terms.margin_below_one),
        (0.1, terms.poor_free_poles),
        (1, terms.longest_settling),  # the aim
        (0.05, terms.mean_settling),  # the quicker outputs do not dawdle
        (0.02, terms.effort),  # nor is input spent for nothing
    ),
    "least input": (
        (0.03, terms.complexity),
        (0.3, terms.excursion),
        (0.01, terms.needless_speed),
        (0.03, terms.margin_below_one),
        (0.1, terms.poor_free_poles),
        (1, terms.effort),  # the aim
        (0.02, terms.mean_settling),  # once the steady input is the peak, going slower gains nothing
    ),
    "slowest": (
        (0.03, terms.complexity),
        (3, terms.irrationality),  # `design` promises a rational gain wherever it can
        (1, terms.speed_above_slowest),  # the aim
    ),
}
"""For each aim, what the freedom that is left is spent on."""

_MISSED_FLOOR = 1.1
"""In units of MISSED. The extra tenth keeps a negative cost from taking a miss below MISSED."""
_STRAYING_SCALE = 10
"""A point beyond the bounds on speed is clipped. Its squared distance over this leads the search back."""


class Scores(NamedTuple):
    """The lower the `total`, the better. A loop `has_all` if it has all that is required or preferred."""

    total: Array
    has_all: Array


class Judge:
    """Scores batches of loops on grids of this `density`, and wants each limit met with the part `room` to spare."""

    def __init__(self, units: Units, density: int, room: float) -> None:
        self.grids = Grids(units, density)
        self.standard = Standard(units, room)

    def __call__(self, family: LoopFamily, points: Array) -> Scores:
        """Return the score of the loop at each point."""
        loops = family.loops(points)
        batch = Batch(Estimates(family, loops, self.grids), self.standard)
        missed, unmet = _weighted_sum(REQUIRED, batch), _weighted_sum(PREFERRED, batch)
        cost = _weighted_sum(COSTS[family.units.task.aim], batch)

        logarithms = points[:, : family.size]
        straying = ((logarithms - logarithms.clip(family.lower, family.upper)) ** 2).sum(axis=1)
        for_missing = np.where(missed > 0, MISSED * (_MISSED_FLOOR + np.log1p(missed)), 0)
        total = cost + unmet + straying / _STRAYING_SCALE + for_missing

        growth = loops.free_poles.real.max(axis=1, initial=-1)
        total = np.where(growth < 0, total, UNSTABLE + np.log1p(growth.clip(0)))
        total = np.where(loops.sound & np.isfinite(total), total, UNSOUND)
        return Scores(total, (total < MISSED) & (unmet == 0))


def _weighted_sum(table: Table, batch: Batch) -> Array:
    total = batch.zeros
    for weight, term in table:
        total = total + weight * term(batch)
    return total
