"""First guesses for a descent. Each row holds the logarithms of a loop's speeds, in the plant's own unit of time."""

from __future__ import annotations

import numpy as np
from numpy.random import RandomState

from ..._floats import Array
from .loops import LoopFamily
from .runs import BATCH, Run

_COMMON_SPEEDS = np.linspace(-4, 4, 13)
"""From 55 times slower than the plant to 55 times faster, about a factor of 2 apart."""
_JITTER = 0.3
"""Half that spacing, so that a restart tries the speeds in between."""
_LADDER_HEIGHTS = (0.3, 2, 4)
"""How much faster an output's first mode is than its last: nearly equal, apart, and far apart."""
_INTEGRATOR_SPEED = 1e-9
_FLOOR_MEAN, _FLOOR_DEVIATION = -0.3, 1.2
"""A pole much slower than the plant as a whole makes a poor rate, so each is raised to a random floor."""
_MEAN_RISE, _RISING_SHARE = 2, 0.6
"""Where the slowest rates are sought, this share of the modes starts above its bound, by this much on average."""
_SCATTERED, _SCATTER = 8, 1.5
"""Every other restart takes only this many guesses, far scattered, lest the best guess be the same one again."""
_STATE_WEIGHT = 0.1
"""In the regulator for the spare inputs. It is light, as input is what the aims count."""
_STATE_WEIGHT_DECADES = -2.5, 0.5
"""A restart draws the weight from these powers of ten."""


def first_guesses(family: LoopFamily, guide: Run | None, restarts: int, random: RandomState) -> Array:
    """Return guesses with one speed for all, with the plant's own poles, and with the speeds of the best run so far."""
    poles = np.log(np.abs(family.units.poles).clip(_INTEGRATOR_SPEED))
    guesses = _ladders(family, restarts, random)
    picks = np.array([random.permutation(poles)[: family.size] for _ in range(BATCH)])
    guesses.append(np.maximum(picks, random.normal(_FLOOR_MEAN, _FLOOR_DEVIATION, picks.shape)))
    if family.units.task.slowest is not None:
        rises = random.exponential(_MEAN_RISE, picks.shape)
        guesses.append(family.lower + rises * (random.rand(*picks.shape) < _RISING_SHARE))
    if guide is not None and not restarts:
        guesses.append(_inherited(family, guide, poles, random))
    rows = np.vstack(guesses).clip(family.lower, family.upper)
    if restarts % 2:
        scatter = random.normal(0, _SCATTER, (_SCATTERED, family.size))
        rows = (rows[-_SCATTERED:] + scatter).clip(family.lower, family.upper)
    return np.asarray(rows)


def _ladders(family: LoopFamily, restarts: int, random: RandomState) -> list[Array]:
    """Return guesses in which each output's speeds rise evenly from a common slowest one."""
    shift = random.uniform(-_JITTER, _JITTER)
    common = _COMMON_SPEEDS[:, None] + (shift if restarts else 0)
    counts = family.layout.counts
    rungs = (np.array(counts)[family.owners] - 1 - family.depths) / max(max(counts) - 1, 1)
    heights = _LADDER_HEIGHTS if rungs.any() else _LADDER_HEIGHTS[:1]
    return [common + height * rungs for height in heights]


def _inherited(family: LoopFamily, guide: Run, poles: Array, random: RandomState) -> Array:
    """Return one guess in which each output keeps the guide's speeds, and takes any further ones from the poles."""
    speeds = []
    for output, count in enumerate(family.layout.counts):
        pool = [*guide.log_speeds[guide.family.owners == output], *random.choice(poles, count)]
        speeds += pool[:count]
    return np.array([speeds])


def centre_spare_gain(family: LoopFamily, guide: Run | None, restarts: int, random: RandomState) -> None:
    """Start the gain of the spare inputs from a regulator, at the slowest speed of the best run so far."""
    speed = np.exp(guide.log_speeds.min()) if guide and guide.family.size else 1
    weight = 10 ** random.uniform(*_STATE_WEIGHT_DECADES) if restarts else _STATE_WEIGHT
    family.regulate(speed, weight)
