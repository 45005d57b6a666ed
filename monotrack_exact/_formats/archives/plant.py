"""A plant among the variables of a .mat or .npz file, which may hold much else."""

from __future__ import annotations

import math
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import numpy as np
from flint import fmpq

from ..._errors import InputError, located, notice
from ..._plant.model import Model
from ..._wording import quoted
from ..plants.building import completed_names, read_time_base
from ..plants.choices import Group, chosen, names_text, plant_groups
from ..plants.doubts import notice_if_discrete, notice_realisation, notice_role
from ..plants.mapping import DELAYED, GAIN_KEYS, PLANT_KEYS, is_mass_matrix, model_from_mapping
from ..plants.periods import PERIOD_NAMES, notice_time_base
from ..values.entries import read_number
from .npz import Archive
from .transfer_functions import could_be_plant, transfer_groups, transfer_matrices

_SIGNALS = {
    "states": ("x", "states", "statename", "stname"),
    "inputs": ("u", "inputs", "inputname", "inname"),
    "outputs": ("y", "outputs", "outputname", "outname"),
}
"""The default prefix, then the variable's name here, in MATLAB and in Octave."""
_SIGNAL_VARIABLES = {word for _, *spellings in _SIGNALS.values() for word in spellings}
_TEXT_VARIABLES = {"time", "timeunit", "name", "source", *_SIGNAL_VARIABLES}
_MOST_REASONS = 3
_MOST_CONSTANTS_NAMED = 5
_LONGEST_NAME_COMPARED = 20
_DELAYS = {
    "input_delay": ("input_delay", "inputdelay", "delay.input"),
    "output_delay": ("output_delay", "outputdelay", "delay.output"),
    "channel_delay": ("channel_delay", "iodelay", "iodelaymatrix", "delay.io"),
}
"""The names under which each kind of delay is saved: ours, MATLAB's property, and its place in a saved object."""
_EXPECTED = {key.lower() for key in (*PLANT_KEYS, *GAIN_KEYS, *PERIOD_NAMES, "ABCD", "nx")}


def model_from_variables(variables: Archive, variable: str | None) -> Model:
    """Return the plant that `variable` names, or the only one that there is."""
    groups = plant_groups(variables)
    if "ABCD" in variables and "nx" in variables:
        groups["ABCD"] = Group("", {})
    transfers = transfer_groups(variables)
    if not groups and not transfers:
        raise InputError(_why_none(variables))
    if variable is None:
        transfers = {label: g for label, g in transfers.items() if could_be_plant(g, variables)} or transfers
        groups = _likeliest(groups, transfers, variables)
    elif variable not in groups:
        groups = transfers | groups
    group = chosen(groups, variable)
    label = variable or next(iter(groups))
    if variable is None:
        notice_role(label, group, [other for other in transfers if other != label])
    if not _scope(group):
        return _model(label, group, variables, rivals=len(groups) > 1 or _has_sampled_copy(group, variables))
    rivals = sum(_scope(other) == _scope(group) for other in groups.values()) > 1
    with located(_scope(group)[:-1]):
        return _model(label, group, variables, rivals)


def _likeliest(state_space: dict[str, Group], transfers: dict[str, Group], variables: Archive) -> dict[str, Group]:
    """Return the candidates of the kind that is most likely to be the plant.

    Beside matrices, a transfer function is a compensator or the same plant again.
    """
    objects = {label: group for label, group in transfers.items() if group.prefix}
    matrices = {label: group for label, group in state_space.items() if not _are_parameters(group, variables)}
    groups = matrices or objects or transfers or state_space
    if "a saved object" in variables.unread:
        notice(f"The file also holds a saved object, which was not read: {variables.reason('a saved object')}.")
    label = _one_plant_saved_twice(groups, variables)
    return {label: groups[label]} if label else groups


def _why_none(variables: Archive) -> str:
    held = names_text(dict.fromkeys(name.partition(".")[0] for name in variables)) if len(variables) else "nothing"
    reasons = [f". Not read: {name}: {variables.reason(name)}" for name in variables.unread if "." not in name]
    expected = "the matrices A, B and C, ABCD with nx, or an ss, tf or zpk object"
    return f"expected {expected}; it holds {held}{''.join(reasons[:_MOST_REASONS])}"


def _scope(group: Group) -> str:
    """The structure that holds the matrices, with its dot, or nothing."""
    return group.prefix[: group.prefix.rfind(".") + 1]


def _are_parameters(group: Group, variables: Archive) -> bool:
    """Beside a real plant, the scalars a, b and c are its constants."""
    with suppress(InputError, KeyError):
        name = group.members["A"]
        return name[len(group.prefix)] == "a" and variables[name].size == 1 and f"{_scope(group)}Ts" not in variables
    return False


def _has_sampled_copy(group: Group, variables: Archive) -> bool:
    """`[Ad, Bd] = c2d(A, B, Ts)` leaves a second plant that has no C of its own."""
    pairs = (("Ad", "Bd"), ("A_d", "B_d"), ("Phi", "Gamma"))
    return any(A in variables and B in variables and group.members.get("A") != A for A, B in pairs)


def _one_plant_saved_twice(groups: dict[str, Group], variables: Archive) -> str | None:
    """Return the label of an ss object if the one other candidate is the matrices that it was made from.

    The object is preferred, since it knows the time base.
    """
    objects = [label for label, group in groups.items() if _scope(group)]
    if len(groups) == 2 and len(objects) == 1 and "A" in groups[objects[0]].members:
        with suppress(InputError):
            first, second = (_matrices(group, variables) for group in groups.values())
            agree = all(np.array_equal(first[letter], second[letter]) for letter in "ABC")
            if agree and not np.any(first.get("D", 0) != second.get("D", 0)):
                return objects[0]
    return None


def _matrices(group: Group, variables: Archive) -> dict[str, Any]:
    """Return the matrices of a candidate by their letters, in whichever form it was saved."""
    if not group.members:
        return _unpacked(variables["ABCD"], variables["nx"])
    if "A" not in group.members:
        return transfer_matrices(group, variables)
    cases = {name[len(group.prefix)].isupper() for letter, name in group.members.items() if letter in "ABC"}
    matrices = {}
    for letter, name in group.members.items():
        if letter == "E" and name in variables.unread:
            continue
        if name[len(group.prefix)].isupper() in cases or (letter == "D" and variables[name].size > 1):
            matrices[letter] = variables[name]
        elif letter == "D" and variables[name].any():
            notice(f"The scalar {name} is not taken as D, since the other matrices are named in the other case.")
    return matrices


def _unpacked(packed: Any, order: Any) -> dict[str, Any]:
    """Modelica saves [A B; C D] and the number of states."""
    if packed.ndim != 2 or order.size != 1 or order.item() not in range(1, min(packed.shape)):
        raise InputError("nx must be a whole number that is smaller than both sides of the matrix ABCD")
    n = int(order.item().real)
    return {"A": packed[:n, :n], "B": packed[:n, n:], "C": packed[n:, :n], "D": packed[n:, n:]}


def _model(label: str, group: Group, variables: Archive, rivals: bool) -> Model:
    """Return the chosen candidate as a plant, with what the variables beside it say about it.

    `rivals` tells whether there are other plants, to which the time base and the signal names may belong.
    """
    scope = _scope(group)
    beside = {name[len(scope) :].lower(): name for name in variables if name.startswith(scope)}
    fields = _matrices(group, variables)
    E = fields.pop("E", None)
    if E is not None and E.size == fields["A"].size and is_mass_matrix(E, group.members["E"], math.isqrt(E.size)):
        fields["E"] = E
    fields |= _delay_fields(beside, variables)
    _refuse_unread_time_base(beside, variables)
    fields |= _text_fields(beside, variables, rivals)
    # In a whole workspace, Ts is as often the period to be used later as that of these matrices.
    certain = bool(scope) or "time" in fields or "format_version" in beside or beside.keys() <= _EXPECTED
    names = [name for name in _period_names(scope, variables) if certain or _is_scalar(name, variables)]
    if not rivals:
        fields["dt"] = _agreed_period(names, variables, certain)
    elif unused := [name for name in names if _period(name, variables)]:
        notice_time_base(f"{unused[0]} is not used, since the file holds several plants")
    if scope and not names and "time" not in fields:
        _notice_outer_period(scope, variables)
    if "D" in fields and "D" in group.members and not (scope and names):
        _check_feedthrough(fields, group, variables)
    model = model_from_mapping(fields)
    if "E" in fields and not scope:
        notice(f"{group.members['E']} is taken as a mass matrix, in E x' = A x + B u, and is divided out.")
    if not names and "time" not in fields and not model.system.discrete:
        notice_if_discrete(model, label, group)
    if group.members and "A" not in group.members:
        notice_realisation(label, model)
    return model


def _delay_fields(beside: dict[str, str], variables: Archive) -> dict[str, Any]:
    """Return the keys of a plant file for the dead time beside the matrices."""
    for key, name in beside.items():
        if (key == "delay.internal" and variables[name].size) or (key == "internaldelay" and variables[name].any()):
            raise InputError(f"{name[-len(key) :]}: {DELAYED}")
    fields = {}
    for key, spellings in _DELAYS.items():
        names = [beside[spelling] for spelling in spellings if spelling in beside]
        if len(names) > 1 and any(variables[name].any() for name in names):
            raise InputError(f"{names_text(names)} both give the {key.replace('_', ' ')}; keep one")
        if names and variables[names[0]].any():
            fields[key] = variables[names[0]]
    return fields


def _text_fields(beside: dict[str, str], variables: Archive, rivals: bool) -> dict[str, Any]:
    """Return the keys of a plant file that the texts beside the matrices give."""
    texts = {key: found for key, name in beside.items() if (found := _texts(key, name, variables))}
    fields: dict[str, Any] = {key: texts[key][0] for key in ("time", "name", "source") if len(texts.get(key, ())) == 1}
    unit = texts.get("timeunit", ["seconds"])[0]
    if unit != "seconds":  # that is what MATLAB saves if none was set
        fields["time_unit"] = unit
    for key in texts.keys() - _EXPECTED:
        if texts[key][0].lower() in ("continuous", "discrete") and "time" not in fields:
            raise InputError(f'unknown variable {quoted(beside[key])}; did you mean "time"?')
    for key, (prefix, *spellings) in _SIGNALS.items():
        given = [texts[spelling] for spelling in spellings if spelling in texts]
        if given and not rivals:
            fields[key] = completed_names(given[0], prefix)
    return fields


def _notice_outer_period(scope: str, variables: Archive) -> None:
    """Give a notice if a structure states no period, but the workspace around it has one."""
    outer = [name for name in _period_names("", variables) if _is_scalar(name, variables)]
    if outer and _period(outer[0], variables):
        notice_time_base(f"{outer[0]} stands outside {scope[:-1]}, so the plant is read as continuous")


def _refuse_unread_time_base(beside: dict[str, str], variables: Archive) -> None:
    """An object under such a name may be a string or a duration, and so say that the plant is discrete."""
    for key in beside.keys() & {"time", *PERIOD_NAMES}:
        name = beside[key]
        if name in variables.unread and variables.is_undecoded_object(name):
            raise InputError(f"{name} may give the time base, but {variables.reason(name)}")


def _check_feedthrough(fields: dict[str, Any], group: Group, variables: Archive) -> None:
    """Among a workspace's constants, D may be a damping or a duty ratio. It is left out if it cannot fit."""
    scope, name, D = _scope(group), group.members["D"], fields["D"]
    plants = {member for other in plant_groups(variables).values() for member in other.members.values()}
    beside = [other for other in variables if other.startswith(scope) and "." not in other[len(scope) :]]
    known = _EXPECTED | _SIGNAL_VARIABLES
    constants = [other for other in beside if other not in plants and other[len(scope) :].lower() not in known]
    if "format_version" in variables or not constants or D.dtype.kind == "U" or not D.any():
        return
    n = max(math.isqrt(fields["A"].size), 1)
    if D.size == (fields["B"].size // n) * (fields["C"].size // n):
        notice(
            f"{name} is taken as the feedthrough, but the file holds other variables too "
            f"({names_text(constants, _MOST_CONSTANTS_NAMED)}). "
            f"If {name} is a constant, such as a damping or a duty ratio, save the plant without it."
        )
    else:
        del fields["D"]
        notice(f"{name} does not fit B and C, so it is taken as a constant, and the feedthrough is 0.")


def _period_names(scope: str, variables: Archive) -> list[str]:
    return [name for name in variables if name.startswith(scope) and name[len(scope) :].lower() in PERIOD_NAMES]


def _agreed_period(names: list[str], variables: Archive, certain: bool) -> fmpq | bool | None:
    """Of two periods in a workspace, one is usually the step of a simulation, and nothing says which."""
    periods = {name: period for name in names if (period := _period(name, variables)) is not None}
    if len(set(map(read_time_base, periods.values()))) > 1:
        raise InputError(f"{names_text(periods)} give different periods; save the plant with only its own")
    name, period = next(iter(periods.items()), ("", None))
    if period and not certain:
        notice_time_base(f"The plant is taken as discrete, because the file sets {name}")
    return period


def _texts(key: str, name: str, variables: Archive) -> list[str]:
    """Return the strings of a variable that could describe the plant, or none."""
    if key in _TEXT_VARIABLES or get_close_matches(key[:_LONGEST_NAME_COMPARED], ["time"]):
        with suppress(InputError):
            if (array := variables[name]).dtype.kind == "U":
                return [str(text) for text in array.flat]
    return []


def _is_scalar(name: str, variables: Archive) -> bool:
    """A workspace's `ts` may be the times of a simulation, which can be too many to read."""
    with suppress(InputError):
        return bool(variables[name].size == 1)
    return False


def _period(name: str, variables: Archive) -> fmpq | bool | None:
    """MATLAB writes −1 for a discrete plant with no stated period."""
    array = variables[name]
    if array.size > 1:
        raise InputError(f"{name}: expected one sampling period, not {array.size} numbers")
    if not array.size:
        return None
    if array.dtype.kind == "b":
        return bool(array.item())
    with located(name):
        period = read_number(array.flat[0])
        if period < 0 and period != -1:
            raise InputError(f"{period} is negative; use 0 for continuous time, or the sampling period")
    return True if period == -1 else period
