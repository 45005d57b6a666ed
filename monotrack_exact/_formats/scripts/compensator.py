"""Finds the compensator that a script leaves behind, and writes it out as a JSON file would hold it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple

from ..._errors import InputError, located, notice
from ..._wording import listed, option
from .arithmetic import Calculator
from .candidates import MOST_COMPARED, Candidate, find_candidates
from .choice import choose_plant
from .delays import is_static
from .effects import CLOSES_LOOP, DESIGNERS, LOOP_ANALYSES, MAKERS
from .functions import Library
from .history import Provenance, Role, lineage
from .names import Rank, has_compensator_letters, names_controller, plant_rank
from .parameters import keys_in, spelt_out
from .pid import PID_ARGUMENTS, TWO_DEGREES_OF_FREEDOM
from .plant_model import time_base
from .state_space import PID_FORM, delay_entries, has_delay
from .toolbox import Toolbox
from .values import Array, StateSpace, Transfer, Unknown, as_array, is_scalar
from .workspace import Workspace

_MOST_REPORTED = 2
_CHOSEN_NAMES = ("controller", "compensator")
"""A variable of such a name settles which of several is meant."""


class CompensatorChoice(NamedTuple):
    """The compensator, if the script has one and no gain F or K, and what the user should be told of the choice."""

    compensator: Candidate | None
    remarks: tuple[str, ...] = ()


def choose_compensator(workspace: Workspace) -> CompensatorChoice:
    """Return the choice. Raise InputError if several compensators remain, or the one that is meant is not known."""
    models = [x for x in find_candidates(workspace).values() if x.value is not None and not _is_variable(x)]
    plant = _plant(workspace)
    marked = [x for x in models if _is_compensator(x, plant)] + _tuned(workspace)
    if gain := _gain_name(workspace, plant, marked):
        others = [x.place for x in marked if not x.problem]
        return CompensatorChoice(
            None, tuple(f"The gain {gain} is read, and not the compensator {x}." for x in others[-1:])
        )
    if marked:
        compensator = _readable(_only_one(marked))
        return CompensatorChoice(
            compensator, tuple(islice(_loop_doubts(compensator, plant, workspace), _MOST_REPORTED))
        )
    if len({x.roots for x in models}) == 1 and all(plant_rank(x.label) < Rank.CUSTOMARY for x in models):
        return CompensatorChoice(
            _readable(models[0]), (f"The compensator is {models[0].place}, the only model in the script.",)
        )
    return CompensatorChoice(None)


def compensator_data(candidate: Candidate, workspace: Workspace) -> dict[str, Any]:
    """Return `num` and `den`, or A, B, C and D, with `parameters`, `name`, and perhaps `dt` and `reads`."""
    model, toolbox = candidate.value, Toolbox(Library(Calculator()))
    assert isinstance(model, StateSpace | Transfer)
    with located(f"line {candidate.line}, {candidate.label}"):
        if has_delay(model):
            raise InputError("a compensator with a time delay is not read; replace it by states (pade, absorbDelay)")
        if isinstance(model, Transfer):
            expanded = toolbox.ratios.expanded
            parts = {
                "num": [[Array.row(expanded(ratio.above)) for ratio in row] for row in model.rows],
                "den": [[Array.row(expanded(ratio.below)) for ratio in row] for row in model.rows],
            }
            arrays = [array for rows in parts.values() for array in chain(*rows)]
        else:
            arrays = list(toolbox.matrices(model))
        fixed = keys_in([*as_array(model.properties["ts"]).by_columns(), *delay_entries(model)])
        needed = keys_in(entry for array in arrays for entry in chain(*array.rows))
        meanings, definitions = workspace.parameters.resolved(needed, candidate.frozen | toolbox.library.frozen | fixed)
        data: dict[str, Any] = {"parameters": definitions, "name": candidate.place}
        if isinstance(model, Transfer):
            for key, rows in parts.items():
                data[key] = [[spelt_out(array, meanings)[0] for array in row] for row in rows]
        elif is_static(model):
            data["num"] = [[[entry] for entry in row] for row in spelt_out(arrays[-1], meanings)]
            data["den"] = [[[1] for _ in row] for row in data["num"]]
        else:
            data |= {letter: spelt_out(array, meanings) for letter, array in zip("ABCD", arrays, strict=True)}
        if not is_static(model):
            data["dt"] = time_base(model.properties)
    if model.properties.get(PID_FORM) in TWO_DEGREES_OF_FREEDOM:
        data["reads"] = "both"
    sources = lineage(candidate.origins)
    for note in dict.fromkeys(note for x in workspace.history.origins if x in sources for note in x.notes):
        notice(note)
    return data


def _plant(workspace: Workspace) -> Candidate | None:
    """Return the plant, if the script has one that is not the compensator itself."""
    with suppress(InputError):
        plant = choose_plant(workspace, None)
        if plant.role < Role.CONTROLLER:
            return plant
    return None


def _tuned(workspace: Workspace) -> list[Candidate]:
    """Return the first result of each `pidtune`. It cannot be read, but no other compensator may stand in for it."""
    by_statement: dict[int, Candidate] = {}
    for name, held in workspace.variables.items():
        origin = workspace.history.of(name)
        if origin and origin.right[:1] == ["pidtune"] and isinstance(held.value, Unknown):
            tuned = Candidate(name, held.line, {"a": held.value}, held.frozen, (origin,), value=held.value)
            by_statement.setdefault(id(origin.right), tuned)
    return list(by_statement.values())


def _is_compensator(model: Candidate, plant: Candidate | None) -> bool:
    """Whether it is made or named as one. A loop that holds the plant is none, though it be named `T_pid`."""
    origin = model.origins[0]
    if has_compensator_letters(model.label) or model.label in _CHOSEN_NAMES:
        return plant is None or model.label != plant.label
    if origin.called & DESIGNERS and not origin.called & (MAKERS - PID_ARGUMENTS.keys()):
        return not origin.has_model_parent or origin.called.isdisjoint(PID_ARGUMENTS)
    if not names_controller(model.label, plainly=True) or origin.called & CLOSES_LOOP:
        return False
    return plant is None or plant.origins[0] not in lineage(model.origins) or bool(plant.names)


def _gain_name(workspace: Workspace, plant: Candidate | None, compensators: list[Candidate]) -> str | None:
    """Return F or K if it is a gain. Beside a compensator, a scalar or a part of a model is a constant instead."""
    models = [*compensators, plant] if plant else compensators
    parts: set[Provenance] = lineage(origin for model in models for origin in model.origins)
    for name in "FK" if workspace.variables.keys() & set("FK") else "fk":
        if name not in workspace.variables or name in (x.label for x in compensators):
            continue
        value = workspace.variables[name].value
        is_constant = bool(compensators) and (is_scalar(value) or workspace.history.of(name) in parts)
        if isinstance(value, Array | Unknown) and not is_constant:
            return name
    return None


def _only_one(compensators: list[Candidate]) -> Candidate:
    """Return the one that is named as chosen, or that is made from all the others."""
    named = [x for x in compensators if x.label in _CHOSEN_NAMES]
    remaining = sorted(named or compensators, key=lambda x: x.line)
    for whole in remaining[-MOST_COMPARED:]:
        parts = {origin.roots for origin in lineage(whole.origins)}
        if all(x.roots in parts and _is_in_same_time(x, whole) for x in remaining):
            return whole
    places = listed([x.place for x in remaining[:MOST_COMPARED]])
    raise InputError(
        f"it holds {len(remaining)} compensators: {places}. "
        f"Choose one by a last line such as: controller = {remaining[-1].label};"
    )


def _loop_doubts(compensator: Candidate, plant: Candidate | None, workspace: Workspace) -> Iterator[str]:
    """Yield a notice for each statement that puts the compensator into another loop than the one that is judged."""
    own, name = compensator.origins[0], compensator.label
    if own.repeated:
        yield f"Line {own.line} is in a loop, and the compensator is the one from the last time round."
    uses = list(workspace.history.descendants([own]))
    holders = {own, *uses}
    for use in uses:
        connects = use.is_model or use.called & (CLOSES_LOOP | LOOP_ANALYSES)
        if not connects or not any(parent in holders and parent.is_model for parent in use.parents.values()):
            continue
        if others := _other_parts(use, holders, plant):
            yield (
                f"Line {use.line} connects {name} with {listed(others)}. The loop that is judged has only the plant "
                f"and {name}, so make any other part a factor of one of them."
            )
        elif re.search(rf"feedback \( [\w.]+ , {re.escape(name)} [,)]", use.text) and use.parents.get(name) is own:
            yield f"Line {use.line} has {name} in the feedback path. That loop is {option('reads', 'output')}."


def _other_parts(use: Provenance, holders: set[Provenance], plant: Candidate | None) -> list[str]:
    """Return the gains and models in a statement, other than the plant and the `holders` of the compensator."""
    others = []
    for before, token, after in zip(["", *use.right], use.right, [*use.right[1:], ""], strict=False):
        parent = use.parents.get(token)
        if parent is None or not parent.is_model:
            is_gain = token.type == "NUMBER" or (parent is not None and is_scalar(parent.value))
            if is_gain and "*" in (before, after):
                others.append(str(token))
        elif plant and parent not in holders and parent.roots != plant.roots:
            others.append(str(token))
    return list(dict.fromkeys(others))


def _is_in_same_time(part: Candidate, whole: Candidate) -> bool:
    """A compensator and its sampled copy are two, since either may be meant."""
    if part.problem or whole.problem or part.value is None:
        return True
    return is_static(part.value) or time_base(part.properties) == time_base(whole.properties)


def _readable(compensator: Candidate) -> Candidate:
    if problem := compensator.problem:
        raise problem
    return compensator


def _is_variable(model: Candidate) -> bool:
    """Whether it is the `s` of `s = tf('s')`."""
    return model.origins[0].right[2:3] in (["'s'"], ["'z'"], ['"s"'], ['"z"']) and model.label in ("s", "z")
