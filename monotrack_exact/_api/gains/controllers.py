"""Reads whatever is given as the controller of a plant: a matrix, a file, a Design or a Controller."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from flint import fmpq

from ..._errors import InputError, notice
from ..._plant.model import Model
from ..._synthesis.controller.design import ControllerDesign
from ..._verification.loop.controller import LinearController
from ..._wording import counted, listed, option, quoted, spelt
from ..arguments.types import PlantLike
from ..results.plant import model_of
from .reading import controller_source, one_gain, plant_for_gain, read_gain, time_base_text, time_bases_differ


class GivenLoop(NamedTuple):
    """A plant and its controller. One that `controller` made has a `design`, which may be for another plant."""

    model: Model
    controller: LinearController
    design: ControllerDesign | None = None


def read_loop(plant: PlantLike, F: Any, K: Any = None, values: Mapping[str, fmpq] | None = None) -> GivenLoop:
    """Return the plant with the controller F, or the gain K = −F, fitted to it. `values` are those of any symbols."""
    given, letter = one_gain(F, K)
    model = plant_for_gain(model_of(plant), given)
    if (design := finished_design(given)) is None:
        return GivenLoop(model, read_gain(given, model, values or {}, letter))
    if values:
        raise InputError(f"{option('values')}: a controller has no symbols")
    return GivenLoop(model, _fitted(design, model), design)


def finished_design(value: Any) -> ControllerDesign | None:
    """Return the design of the controller that this is, or that this file holds, proved again. Else return None."""
    if (source := controller_source(value)) is None:
        return None
    from ..results.controller import Controller, load_controller

    return (source if isinstance(source, Controller) else load_controller(source))._design


def _fitted(design: ControllerDesign, model: Model) -> LinearController:
    """Return the design's controller, reading the signals of this plant.

    Signals are matched by name. Where a plant of the same size has other names, they are matched by position.
    """
    own, system = design.model, model.system
    if time_bases_differ(own, model):
        mismatch = f"controller works {time_base_text(own)}, and this plant {time_base_text(model)}"
        if own.system.discrete != system.discrete:
            remedy = f"; {spelt('--sample', '.sampled()')} samples a plant" if own.system.discrete else ""
            raise InputError(f"the {mismatch}{remedy}")
        notice(f"The {mismatch}. It is applied as it is.")
    for kind, theirs, ours in (("input", own.inputs, model.inputs), ("output", own.outputs, model.outputs)):
        if len(theirs) != len(ours) or _are_shuffled(theirs, ours):
            wanted = f"{counted(len(theirs), kind)} ({', '.join(theirs)})"
            raise InputError(f"the controller is for a plant with {wanted}, and this one has {', '.join(ours)}")
    n = own.system.n
    signals = [_matching_state(own, model, k) if k < n else system.n + k - n for k in design.controller.signals]
    return replace(design.controller, signals=tuple(signals))


def _are_shuffled(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    return any(name in second and second.index(name) != i for i, name in enumerate(first))


def _matching_state(own: Model, model: Model, index: int) -> int:
    """Return where the state `index` of the controller's own plant stands in `model`."""
    if (name := own.states[index]) in model.states:
        return model.states.index(name)
    if len(own.states) != len(model.states) or _are_shuffled(own.states, model.states):
        raise InputError(f"the controller measures the state {quoted(name)}; this plant has {listed(model.states)}")
    return index


def has_same_states(own: Model, model: Model) -> bool:
    """Whether a state of this plant can serve to reset the controller of `own`."""
    return len(own.states) == len(model.states) and not _are_shuffled(own.states, model.states)
