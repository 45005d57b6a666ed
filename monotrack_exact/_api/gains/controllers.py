"""Reads whatever is given as the controller of a plant: a gain, a compensator or a Controller, or a file of one."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from ..._algebra.linear.rational import QQ
from ..._errors import InputError, located, notice
from ..._formats.compensators import read_reads
from ..._plant.model import Model
from ..._synthesis.controller.design import ControllerDesign
from ..._verification.loop.controller import LinearController
from ..._verification.loop.law import Kind, Law
from ..._verification.loop.parametric import ParametricController
from ..._wording import counted, listed, option, quoted, spelt
from ..arguments.types import PlantLike
from ..results.plant import model_of
from .compensators import check_well_posed, fitted_compensator, notice_rounded_entries
from .parametric_gains import integral_gain, parametric_gain
from .reading import (
    WrittenGain,
    check_values,
    controller_source,
    one_gain,
    plant_for_gain,
    read_written,
    solved_gain,
    time_base_text,
    time_bases_differ,
)


@dataclass(frozen=True)
class ParametricLoop:
    """A plant, its controller as a function of that controller's own parameters, and the `law` that reports state.

    A controller that this package made has a `design`, which may be for another plant.
    """

    model: Model
    parametric: ParametricController
    law: Law
    design: ControllerDesign | None = None

    @property
    def kind(self) -> Kind:
        return self.law.kind

    def law_in(self, varied: Collection[str]) -> Law:
        """Return the law as a report states it when these parameters vary: with their names, and not their values."""
        parametric = self.parametric
        symbols = {name for name in parametric.names if name in varied or name not in parametric.nominal}
        written = parametric.written_in(symbols) if self.law.written else None
        for name, definition in parametric.definitions.items():
            if definition.names & symbols:
                symbols.add(name)
        values = {name: value for name, value in self.law.values.items() if name not in symbols}
        return replace(self.law, written=written, values=values)


@dataclass(frozen=True)
class GivenLoop(ParametricLoop):
    """A loop whose parameters all have values, and which is well posed at them."""

    @property
    def controller(self) -> LinearController:
        return self.parametric.controller


def read_loop(
    plant: PlantLike,
    F: Any,
    K: Any = None,
    values: Mapping[str, fmpq] | None = None,
    *,
    G: Any = None,
    reads: str | None = None,
) -> GivenLoop:
    """Return the plant with the controller F, or the gain K = −F, fitted to it.

    `values` are those of the controller's symbols. `G` is a gain's feedforward, and `reads` a compensator's input.
    """
    one_gain(F, K)
    return at_nominal_values(read_parametric_loop(plant, F, K, values, G=G, reads=reads))


def at_nominal_values(loop: ParametricLoop) -> GivenLoop:
    """Return the loop at its nominal values, or say why there is none."""
    parametric = loop.parametric
    if missing := [name for name in parametric.names if name not in parametric.nominal]:
        if loop.kind != "compensator":
            check_values(missing, {})
        remedy = spelt(f"--values {missing[0]}=1", f'Compensator(system, parameters={{"{missing[0]}": 1}})')
        raise InputError(f"the compensator has the symbol {quoted(missing[0])}; give it a value, as in {remedy}")
    if loop.kind == "compensator":
        with located("the compensator"):
            controller = parametric.controller
        check_well_posed(controller, loop.model)
    return GivenLoop(loop.model, parametric, loop.law, loop.design)


def read_parametric_loop(
    plant: PlantLike,
    F: Any = None,
    K: Any = None,
    values: Mapping[str, fmpq] | None = None,
    *,
    G: Any = None,
    reads: str | None = None,
) -> ParametricLoop:
    """Return the loop as `read_loop` does, but its symbols need no values. With no F it is the plant itself."""
    values = values or {}
    if F is None and K is None:
        _refuse_unused("no gain is given", G=G, reads=reads, values=values or None)
        return _system_itself(model_of(plant))
    given, letter = one_gain(F, K)
    model = plant_for_gain(model_of(plant), given)
    if design := finished_design(given):
        _refuse_unused("a controller has no symbols", values=values or None)
        _refuse_unused("a controller has its own", G=G, reads=reads)
        controller = ParametricController.constant(_fitted(design, model))
        return ParametricLoop(model, controller, Law("controller", model.system.discrete), design)
    written = read_written(given, letter, model, G)
    if isinstance(written, WrittenGain):
        _refuse_unused('this is a state feedback; a static compensator is {"num": [5], "den": [1]}', reads=reads)
        return _under_gain(written, model, values)
    _refuse_unused(f"a compensator has none; with {option('reads', 'both')} it takes r as it likes", G=G)
    if reads is not None:
        written = replace(written, reads=read_reads(reads, option("reads")))
    return ParametricLoop(model, *fitted_compensator(written, model, values))


def _refuse_unused(reason: str, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{option(name)}: {reason}")


def _system_itself(model: Model) -> ParametricLoop:
    system = model.system
    direct = LinearController.gain(QQ.zeros(system.m, system.n), QQ.identity(system.m))
    controller = ParametricController.constant(replace(direct, is_compensator=True))
    return ParametricLoop(model, controller, Law("system", system.discrete))


def _under_gain(written: WrittenGain, model: Model, values: Mapping[str, fmpq]) -> ParametricLoop:
    system, symbols = model.system, written.symbols
    check_values([name for name in symbols if name in values], values)
    if written.feedback.shape[1] > system.n:
        law = Law("integral gain", system.discrete, values=values, period=model.period)
        parametric = integral_gain(written, model, values)
        notice_rounded_entries(parametric)
        return ParametricLoop(model, parametric, law)
    law = Law("gain", system.discrete, values=values)
    if not symbols:
        return ParametricLoop(model, ParametricController.constant(solved_gain(written, model, values)), law)
    nominal = solved_gain(written, model, values) if values.keys() >= set(symbols) else None
    return ParametricLoop(model, parametric_gain(written, model, values, nominal), law)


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
