"""`exercise`: a random plant for a problem sheet."""

from __future__ import annotations

import numbers
from typing import Any

from .._errors import InputError
from .._formats.plants.building import build_model
from .._plant.model import Model
from .._synthesis.paper.exercises import MAX_EXERCISE_STATES, Wishes, exercise_system
from .._wording import counted, option, quoted
from .results.plant import Plant, plant_of

_LARGEST_SEED = 2**64


def exercise(
    seed: int = 0,
    *,
    states: int = 4,
    outputs: int | None = None,
    non_minimum_phase: bool = False,
    unsolvable: bool = False,
    discrete: bool = False,
) -> Plant:
    """Return a plant with one-digit integer entries, integer zeros and a short rational gain. The seed fixes it.

    Parameters
    ----------
    seed : int
    states : int
    outputs : int, optional
        Two by default, if the states allow.
    non_minimum_phase : bool
        Whether it has an unstable zero.
    unsolvable : bool
        Let no globally monotonic design exist. The plant can still track, with two modes in an output.
    discrete : bool

    Returns
    -------
    Plant

    Examples
    --------
    >>> mt.analyze(mt.exercise(7, unsolvable=True)).solvable
    False
    """
    wishes = read_wishes(states, outputs, non_minimum_phase, unsolvable, discrete)
    return plant_of(exercise_model(read_seed(seed), wishes))


def exercise_model(seed: int, wishes: Wishes) -> Model:
    system = exercise_system(wishes, seed)
    A, B, C, D = (matrix.tolist() for matrix in (system.A, system.B, system.C, system.D))
    return build_model(A, B, C, D, system.discrete, name=f"exercise {seed}")


def read_seed(seed: Any) -> int:
    return whole_number(seed, "seed", 0, _LARGEST_SEED)


def read_wishes(states: Any, outputs: Any, non_minimum_phase: bool, unsolvable: bool, discrete: bool) -> Wishes:
    states = whole_number(states, "states", 1, MAX_EXERCISE_STATES)
    extra_modes = 1 if unsolvable else 0
    room = states - extra_modes
    outputs = max(1, min(2, room)) if outputs is None else whole_number(outputs, "outputs", 1, MAX_EXERCISE_STATES)
    if outputs > room:
        raise InputError(
            f"{option('states')}: {'an unsolvable' if unsolvable else 'an'} exercise with {counted(outputs, 'output')} "
            f"needs at least {outputs + extra_modes} states, not {states}"
        )
    return Wishes(states, outputs, bool(non_minimum_phase), bool(unsolvable), bool(discrete))


def whole_number(value: Any, argument: str, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{option(argument)}: expected a whole number from {least} to {most}, not {quoted(value)}")
    return int(value)
