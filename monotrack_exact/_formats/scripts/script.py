"""The plant, the compensator or the gain that a script defines."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from ..._errors import InputError, located, notice
from ..._plant.model import Model
from ..gains import GivenGain, gain_from_matrices
from ..plants.choices import Group
from ..plants.doubts import notice_if_discrete
from ..plants.periods import notice_time_base
from .candidates import Candidate
from .choice import choose_plant
from .compensator import choose_compensator, compensator_data
from .doubts import other_doubts, unknown_descriptor, with_feedthrough_settled, with_mass_matrix_settled
from .flow import Body, ControlBlock, bodies
from .lexer import statements
from .parameters import keys_in, spelt_out
from .plant_model import plant_model, realised
from .running import Runner
from .settings import Settings, how_to_set, read_settings
from .siblings import Siblings
from .time_base import discrete_aside, stepping_line, time_base_doubt
from .toolbox import SAMPLING_ROUNDS
from .values import (
    EMPTY,
    Array,
    NotFollowedError,
    Remedy,
    Unknown,
    Value,
)
from .workspace import Workspace

T = TypeVar("T")
_WAY_OUT = ". Run the script in MATLAB or Octave, and save the plant as a .mat file"


def read_script(text: str, folder: Path | None = None) -> Script:
    """Return the parsed script. The scripts in its `folder` that it calls by name become part of it.

    Raise InputError only for a script whose brackets, strings or blocks are not closed, or that is too long.
    """
    own = statements(text)
    body, functions = bodies(own)
    if folder is not None:
        siblings = Siblings(folder, own, len(text))
        body, functions = bodies(siblings.spliced(own))
        functions += siblings.functions
    return Script(body, functions, discrete_aside(text, [x for x in functions if x is not body]))


@dataclass(frozen=True)
class Script:
    _body: Body
    _functions: list[Body]
    _discrete_aside: str | None

    def plant(self, variable: str | None = None, settings: Mapping[str, Any] | None = None) -> Model:
        """`variable` names a model or an A, or lists the matrices, as in "A,B2,C2".

        `settings` give the arguments of a function, and replace scalars of the script.
        """
        given = read_settings(settings or {})
        workspace, candidate = self._read(given, lambda x: _readable_plant(x, variable), _needs_no_blocks)
        if candidate.names and "," not in (variable or ""):
            candidate = with_mass_matrix_settled(with_feedthrough_settled(candidate, workspace))
        stepped = stepping_line(candidate, workspace) if candidate.names else None
        if stepped and stepped[1]:
            candidate = replace(candidate, properties={**candidate.properties, "ts": EMPTY})
        with located(f"line {candidate.line}, {candidate.label}"):
            candidate = realised(candidate)
        model = replace(plant_model(candidate, workspace, given), settings=dict(settings or {}))
        doubts = other_doubts(candidate, workspace, variable is not None, model.system.discrete)
        for message in dict.fromkeys([*candidate.remarks, *doubts]):
            if not (model.is_sampled and message is SAMPLING_ROUNDS):
                notice(message)
        if stepped and stepped[1]:
            notice_time_base(f"Line {stepped[0]} uses the plant as a discrete one, so it is read as discrete")
        elif not model.system.discrete and (doubt := time_base_doubt(candidate, workspace, self._discrete_aside)):
            notice_time_base(doubt)
        elif "ts" not in candidate.properties:
            notice_if_discrete(model, candidate.label, Group("", {}))
        return model

    def _read(
        self, settings: Mapping[str, Array], find: Callable[[Workspace], T], is_final: Callable[[T, Workspace], bool]
    ) -> tuple[Workspace, T]:
        """Most loops are simulations, so branches and loops are entered only if what is sought may need them."""
        blocks, first = [item for item in self._body.items if isinstance(item, ControlBlock)], None
        if blocks:
            workspace = self._followed(settings, enters=False)
            with suppress(InputError):
                first = workspace, find(workspace)
                if is_final(first[1], workspace) and not any(block.returns for block in blocks):
                    return first
        try:
            workspace = self._followed(settings, enters=True)
            return workspace, find(workspace)
        except InputError:
            if first and is_final(first[1], first[0]):  # as after `if nargin == 0, help(…), return, end`
                return first
            raise

    def _followed(self, settings: Mapping[str, Array], enters: bool) -> Workspace:
        workspace = Workspace(self._body, self._functions, Settings(self._body, settings))
        Runner(workspace, enters).run(self._body.items)
        workspace.check_visits()
        return workspace

    def compensator(self, settings: Mapping[str, Any] | None = None) -> dict[str, Any] | None:
        """Return the compensator as a JSON file would hold it, or None if the script has none, or has a gain F or K.

        `settings` replace scalars of the script, as for the plant. Those that the compensator lacks are ignored.
        """
        workspace, (candidate, remarks) = self._read(
            read_settings(settings or {}), choose_compensator, lambda choice, _: choice.compensator is not None
        )
        for remark in dict.fromkeys(remarks):
            notice(remark)
        return compensator_data(candidate, workspace) if candidate else None

    def gain(self) -> GivenGain:
        """F or K, and G, with the script's parameters at their values."""
        workspace, held = self._read({}, _gain_variables, lambda held, _: not isinstance(held.get("G"), Unknown))
        if isinstance(cause := held.get("G"), Unknown):
            notice(f"G is not read, since it depends on {cause}.")
        arrays = {letter: value for letter, value in held.items() if isinstance(value, Array)}
        keys = keys_in(entry for array in arrays.values() for entry in chain(*array.rows))
        meanings, _ = workspace.parameters.resolved(keys, frozen=keys)
        return gain_from_matrices({letter: spelt_out(array, meanings) for letter, array in arrays.items()})


def _gain_variables(workspace: Workspace) -> dict[str, Value]:
    variables = workspace.variables
    names = "FKG" if variables.keys() & set("FK") else "fkg"
    held = {name.upper(): variables[name].value for name in names if name in variables}
    for letter in "FK":
        if isinstance(cause := held.get(letter), Unknown):
            raise InputError(f"{letter} depends on {cause}")
    return held


def _needs_no_blocks(plant: Candidate, workspace: Workspace) -> bool:
    return plant.written and not unknown_descriptor(plant, workspace)


def _readable_plant(workspace: Workspace, variable: str | None) -> Candidate:
    """Return the plant, all of whose matrices are known. An error that gives no advice of its own gets some."""
    try:
        candidate = choose_plant(workspace, variable)
        if problem := candidate.problem:
            raise problem
    except InputError as error:
        raise InputError(f"{error}{_further_advice(error, workspace)}") from None
    return candidate


def _further_advice(error: InputError, workspace: Workspace) -> str:
    remedy = error.cause.remedy if isinstance(error, NotFollowedError) else Remedy.NONE
    if workspace.settings.missing and remedy is not Remedy.GIVE_ARGUMENTS:
        return f". The function has arguments; give {how_to_set(workspace.settings.missing)}"
    if isinstance(error, NotFollowedError) and remedy is Remedy.NONE and not error.offers_choice:
        return _WAY_OUT
    return ""
