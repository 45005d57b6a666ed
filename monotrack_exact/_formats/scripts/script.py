"""The plant or the gain that a script defines."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, TypeVar

from flint import fmpq

from ..._errors import InputError, located, notice
from ..._plant.model import Model
from ..._wording import spelt
from ..gains import GivenGain, gain_from_matrices
from ..plants.building import build_model, completed_names
from ..plants.choices import Group
from ..plants.doubts import notice_if_discrete
from ..plants.mapping import DELAYED, refuse_descriptor
from ..plants.periods import notice_time_base
from .arithmetic import Calculator
from .candidates import Candidate
from .choice import choose_plant
from .doubts import other_doubts, unknown_descriptor, with_feedthrough_settled
from .flow import Body, ControlBlock, bodies
from .functions import Library
from .labels import cancelled_in
from .lexer import statements
from .parameters import keys_in, spelt_out
from .running import Runner
from .settings import Settings, how_to_set, read_settings
from .state_space import DELAYS
from .time_base import discrete_aside, stepping_line, time_base_doubt
from .toolbox import SAMPLING_ROUNDS, Toolbox, quietly_sampled
from .values import (
    EMPTY,
    ONE,
    Array,
    CellArray,
    NotFollowedError,
    Remedy,
    StateSpace,
    Transfer,
    Unknown,
    Value,
    as_array,
    expression_of,
    value_of,
)
from .workspace import Workspace

T = TypeVar("T")
_WAY_OUT = ". Run the script in MATLAB or Octave, and save the plant as a .mat file"
_SIGNALS = {"states": ("statename", "x"), "inputs": ("inputname", "u"), "outputs": ("outputname", "y")}


def read_script(text: str) -> Script:
    """Raise InputError only for a script whose brackets, strings or blocks are not closed, or that is too long."""
    body, functions = bodies(statements(text))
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
            candidate = with_feedthrough_settled(candidate, workspace)
        stepped = stepping_line(candidate, workspace) if candidate.names else None
        if stepped and stepped[1]:
            candidate = replace(candidate, properties={**candidate.properties, "ts": EMPTY})
        with located(f"line {candidate.line}" + ("" if candidate.names else f", {candidate.label}")):
            candidate = _realised(candidate)
            model = _model(candidate, workspace)
        model = _with_settings(model, given, candidate, workspace)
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


def _with_settings(model: Model, settings: Mapping[str, Array], candidate: Candidate, workspace: Workspace) -> Model:
    """Return the model with the user's settings fixed.

    Those to which the file gives no value stay symbols, since they could have no nominal values otherwise.
    """
    followed = workspace.parameters.set_among(_frozen(candidate) | _keys(candidate))
    supplied = workspace.settings.supplied
    rest = {name: value for name, value in settings.items() if name not in followed | supplied}
    model = replace(model, fixed=frozenset(followed - supplied).intersection(model.definitions))
    with located(spelt("--set", "parameters")):
        if wrong := [name for name, value in rest.items() if value.size != 1]:
            raise InputError(f"{wrong[0]} is no argument of a function, so it must be one number")
        return model.with_values({name: expression_of(x.rows[0][0]) for name, x in rest.items()}) if rest else model


def _realised(candidate: Candidate) -> Candidate:
    if not isinstance(candidate.value, Transfer):
        return candidate
    toolbox = Toolbox(Library(Calculator()))
    (model,) = toolbox.call("ss", [candidate.value])
    assert isinstance(model, StateSpace)
    if not as_array(model.properties["a"]).size:
        raise InputError("the transfer function is a constant, so it has no state to feed back")
    frozen, remarks = candidate.frozen | toolbox.library.frozen, (*candidate.remarks, *toolbox.notes)
    return replace(candidate, properties=model.properties, frozen=frozen, remarks=remarks)


def _keys(candidate: Candidate) -> set[str]:
    arrays = (candidate.properties.get(key) for key in "abcd")
    return keys_in(x for array in arrays if isinstance(array, Array) for row in array.rows for x in row)


def _frozen(candidate: Candidate) -> frozenset[str]:
    others = (candidate.properties.get(key) for key in ("e", "ts", *DELAYS))
    return candidate.frozen | keys_in(x for array in others if isinstance(array, Array) for x in array.by_columns())


def _model(candidate: Candidate, workspace: Workspace) -> Model:
    """Return the model of a candidate that has matrices, with the scalars that they depend on as its parameters."""
    properties = candidate.properties
    if isinstance(source := properties.get("continuous"), StateSpace):  # keep what happens between the samples
        own = {key: value for key, value in properties.items() if key != "continuous"}
        own |= {key: source.properties[key] for key in ("a", "b", "ts")}
        continuous = _model(replace(candidate, properties=own, frozen=_frozen(candidate)), workspace)
        return quietly_sampled(continuous, value_of(as_array(properties["ts"]).rows[0][0]))[0]
    delays = [entry for key in DELAYS for entry in _matrix(candidate, key, workspace).by_columns()]
    if any(map(value_of, delays)):
        raise InputError(DELAYED)
    A, B, C, D, E, period = (_matrix(candidate, key, workspace) for key in (*"abcde", "ts"))
    if E.size and E.shape != A.shape:
        raise InputError(f"the E of this descriptor model is {E.shape_text}, but A is {A.shape_text}")
    refuse_descriptor([list(map(value_of, row)) for row in E.rows], candidate.names.get("e", "E"), A.ncols)
    if period.size > 1:
        raise InputError(f"expected one sampling period, not {period.size} numbers")
    frozen = _frozen(candidate)
    if D.size == 1 and not value_of(D.rows[0][0]) and (len(C.rows), B.ncols) != (1, 1):
        D, frozen = EMPTY, frozen | keys_in(D.rows[0])
    keys = keys_in(chain(*A.rows, *B.rows, *C.rows, *D.rows))
    meanings, definitions = workspace.parameters.resolved(keys, frozen)
    name, time_unit = properties.get("name"), properties.get("timeunit")
    return build_model(
        A=spelt_out(A, meanings),
        B=spelt_out(B, meanings),
        C=spelt_out(C, meanings),
        D=spelt_out(D, meanings) if D.size else 0,
        dt=_time_base(period) if "ts" in properties else 0,
        name=name if isinstance(name, str) else "",
        time_unit=time_unit if isinstance(time_unit, str) else "",
        cancelled=cancelled_in(StateSpace(properties)).coeffs()[::-1],
        parameters=definitions,
        **{
            kind: _signal_names(properties.get(key), prefix, count)
            for (kind, (key, prefix)), count in zip(_SIGNALS.items(), (A.ncols, B.ncols, len(C.rows)), strict=True)
        },
    )


def _matrix(candidate: Candidate, key: str, workspace: Workspace) -> Array:
    """In `C = 1` the C is a matrix of the plant, and no parameter."""
    with located(candidate.names.get(key, key.capitalize())):
        array = as_array(candidate.properties.get(key, EMPTY))
    if array.size != 1:
        return array
    own_name = candidate.names.get(key, key.upper())
    return Array.scalar(workspace.parameters.opened(array.rows[0][0], own_name))


def _time_base(period: Array) -> fmpq | bool:
    """MATLAB writes −1, or [], for a discrete plant with no stated period."""
    value = value_of(period.rows[0][0]) if period.size else -ONE
    return True if value == -1 else value


def _signal_names(value: Value | None, prefix: str, count: int) -> Any:
    """Names that cannot be followed are left at their defaults. MATLAB numbers one name that is given to several."""
    if isinstance(value, str):
        return completed_names(
            [value if count == 1 or not value else f"{value}({i + 1})" for i in range(count)], prefix
        )
    if isinstance(value, CellArray) and len(value.items) <= count:
        texts = [item if isinstance(item, str) else "" for item in value.items]
        return completed_names(texts + [""] * (count - len(texts)), prefix)
    return None
