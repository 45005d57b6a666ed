"""Notices for saved matrices that may not be the plant, or not in continuous time.

A script shows what its matrices are used for. Saved ones have only their names and their values to go by.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress

from ..._errors import notice
from ..._plant.model import Model
from ..._wording import option
from .choices import Group, names_text
from .periods import notice_time_base

_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_DISCRETE = re.compile(r"(sys|g|p|h|ss|plant)?(d|z|dis|disc|discrete|zoh)|dsys")
_ROLES = {
    "a compensator": re.compile(r"k|ctrl|ctr|con?t?roll?er|comp|compensator|reg|regulator|pid|lead|lag|lqg"),
    "an observer or a filter": re.compile(r"f|obs|observer|est|estimator|k?est|kf|kalman|filt|filter|lpf"),
    "a closed loop": re.compile(r"(sys|g|t|h)?(cl|closed|closedloop|fb)|clsys"),
}
_WHOLE_NAMES = {"C": "a compensator", "Gc": "a compensator", "T": "a closed loop"}
_MOST_STATES = 200
"""A larger plant's poles are not worth computing for a notice."""
_POLE_TOLERANCE = 1e-6


def notice_role(label: str, group: Group, others: Collection[str] = ()) -> None:
    """Give a notice if the name of a plant that the user has not chosen suggests that it is something else.

    `others` could be chosen in its place.
    """
    roles = (role for role, pattern in _ROLES.items() if any(map(pattern.fullmatch, _words(group))))
    if role := _WHOLE_NAMES.get(label) or next(roles, None):
        choice = f" {option('variable')} chooses another: {names_text(others)}." if others else ""
        notice(f"{label} is taken as the plant, but its name suggests {role}.{choice}")


def notice_if_discrete(model: Model, label: str, group: Group) -> None:
    """Give a notice if a plant that is continuous only because its file states no time base looks discrete."""
    if any(map(_DISCRETE.fullmatch, _words(group))):
        notice_time_base(f"The name {label} suggests a discrete plant, but with no period it is read as continuous")
    elif _has_discrete_poles(model):
        notice_time_base(
            "With no period the plant is read as continuous, but its poles suggest a discrete one: "
            "all are unstable, and lie in the unit disc"
        )


def notice_realisation(label: str, model: Model) -> None:
    """Tell which states a plant has that was given as a transfer function."""
    if model.system.m == 1:
        form = "the companion form, in which each state is the derivative or next value of the one before"
    else:
        form = "a companion block for each input, less the unobservable states"
    notice(f"{label} is a transfer function. A gain refers to the states of its minimal realisation: {form}.")


def _words(group: Group) -> list[str]:
    """The words that the matrices' names share."""
    suffix = group.members.get("A", "")[len(group.prefix) + 1 :]
    return [word.lower() for word in _WORDS.findall(f"{group.prefix} {suffix}")]


def _has_discrete_poles(model: Model) -> bool:
    """Whether every pole lies in the right half of the unit disc. The trace rules that out for most plants."""
    A = model.system.A
    trace = sum(A[k, k] for k in range(A.nrows))
    if not 1 < A.nrows <= _MOST_STATES or not 0 < trace <= A.nrows:
        return False
    import numpy as np

    with suppress(OverflowError, np.linalg.LinAlgError):
        poles = np.linalg.eigvals([[float(x) for x in row] for row in A.tolist()])
        return bool(min(poles.real) > _POLE_TOLERANCE and max(abs(poles)) < 1 + _POLE_TOLERANCE)
    return False
