"""A compensator among the variables of a .mat or .npz file: a pid, pidstd, tf, zpk or ss object, or num and den."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from flint import fmpq, fmpq_poly

from .._algebra.linear.rational import QQ
from .._errors import InputError, located
from .._plant.realisation import Ratio
from .._verification.loop.law import Reads
from .._verification.loop.transfer_matrix import Realisation, TransferMatrix
from .archives.npz import Archive
from .archives.transfer_functions import read_ratios as ratios
from .archives.transfer_functions import transfer_groups
from .compensators import GivenCompensator, read_realisation, transfer_matrix_of
from .plants.choices import Group, names_text, plant_groups
from .values.arrays import read_table
from .values.entries import read_number

_COMPENSATOR_NAME = re.compile(r"(?i)[ck]|g_?c|[ck]_?(s|z|d|pid?|lead|lag)|ctrl|pid?|comp(ensator)?|controller")
_DELAY = re.compile(r"(?i)(input|output|internal|io)delay(matrix)?|delay\.(input|output|internal|io)")
_Reader: TypeAlias = Callable[[], TransferMatrix | Realisation]
_S = fmpq_poly([0, 1])
_ONE = fmpq_poly([1])


def compensator_from_variables(variables: Archive) -> GivenCompensator | None:
    """Return the PID, or the model with a compensator's name, or the only model. None says that there is none."""
    if "format_version" in variables or _holds_gain(variables):
        return None
    pids = [name.removesuffix(".Kp") for name in variables if name.endswith(".Kp")]
    readers: dict[str, tuple[str, _Reader]] = {}
    for label, group in plant_groups(variables).items():
        readers[label] = group.prefix, partial(_state_space, group, variables)
    for label, group in transfer_groups(variables).items():
        readers[label] = group.prefix, partial(_transfer_matrix, group, variables)
    for label in pids:
        readers[label] = f"{label}.", partial(_pid, f"{label}.", variables)
    labels = pids or [label for label in readers if _COMPENSATOR_NAME.fullmatch(label)] or list(readers)
    if len(labels) > 1:
        raise InputError(f"it holds {names_text(labels)}, and any could be the compensator; save that one alone")
    if not labels:
        return None
    prefix, read = readers[labels[0]]
    with located(labels[0]):
        _refuse_delays(prefix, variables)
        system, period = read(), _period(prefix, variables)
    discrete = None if system.is_static and not period else bool(period)
    reads: Reads | None = "both" if labels[0] in pids and f"{prefix}b" in variables else None
    name = prefix.removesuffix(".")
    return GivenCompensator(system, discrete, period if period > 0 else None, reads=reads, name=name)


def _holds_gain(variables: Archive) -> bool:
    """Whether F or K is a matrix. A single number beside a model is more likely a constant of that model."""
    matrices = [name for name in "FK" if name in variables and name not in variables.unread]
    has_objects = any("." in name and _COMPENSATOR_NAME.fullmatch(name.partition(".")[0]) for name in variables)
    if has_objects:
        return any(variables[name].size > 1 for name in matrices)
    return any(name in variables for name in "FKfk")


def _scalar(name: str, variables: Archive, default: int = 0) -> fmpq | None:
    """Return a number, or None for an infinite one, by which a standard PID says that it lacks a term."""
    if name not in variables or not variables[name].size:
        return fmpq(default)
    if variables[name].size > 1:
        raise InputError(f"{name}: expected one number")
    value = variables[name].flat[0]
    with located(name):
        return None if str(value) == "inf" else read_number(value)


def _finite(name: str, variables: Archive, default: int = 0) -> fmpq:
    value = _scalar(name, variables, default)
    if value is None:
        raise InputError(f"{name} is infinite")
    return value


def _period(prefix: str, variables: Archive) -> fmpq:
    """Return 0 in continuous time, and −1 if the period is left open. Octave calls it tsam."""
    scope = prefix[: prefix.rfind(".") + 1]
    names = [scope + name for name in ("Ts", "tsam", "dt") if scope + name in variables]
    period = _finite(names[0], variables) if names else fmpq(0)
    return period if period >= -1 else fmpq(0)  # Octave marks a static gain with −2


def _refuse_delays(prefix: str, variables: Archive) -> None:
    for name in variables:
        if name.startswith(prefix) and _DELAY.fullmatch(name.removeprefix(prefix)) and variables[name].any():
            raise InputError("a compensator with a time delay cannot be judged; give the delay to the plant")


def _state_space(group: Group, variables: Archive) -> Realisation:
    matrices = {letter: variables[name] for letter, name in group.members.items() if name not in variables.unread}
    mass = matrices.get("E")
    if mass is not None and mass.size and read_table(mass, "E").rows != QQ.identity(len(mass)).tolist():
        raise InputError("it is a descriptor model, as MATLAB makes of an ideal derivative; save it as a tf or a pid")
    return read_realisation(*(matrices.get(letter) for letter in "ABCD"))


def _transfer_matrix(group: Group, variables: Archive) -> TransferMatrix:
    return transfer_matrix_of(ratios(group, variables))


def _pid(prefix: str, variables: Archive) -> TransferMatrix:
    """Return Kp + Ki I + Kd / (Tf + D), where I and D are each an integrator. With weights b and c it takes [r; y]."""
    Kp = _finite(f"{prefix}Kp", variables)
    if f"{prefix}Ti" in variables:
        Ti, Td = _scalar(f"{prefix}Ti", variables), _finite(f"{prefix}Td", variables)
        N = _scalar(f"{prefix}N", variables)
        Ki, Kd, Tf = Kp / Ti if Ti else fmpq(0), Kp * Td, Td / N if N else fmpq(0)
    else:
        Ki, Kd, Tf = (_finite(prefix + name, variables) for name in ("Ki", "Kd", "Tf"))
    I_above, I_below = _integrator(f"{prefix}IFormula", _period(prefix, variables), variables)
    D_above, D_below = _integrator(f"{prefix}DFormula", _period(prefix, variables), variables)

    def weighted(b: fmpq, c: fmpq) -> Ratio:
        above, below = _ONE * (Kp * b), _ONE
        for gain, top, bottom in ((Ki, I_above, I_below), (Kd * c, D_below, D_below * Tf + D_above)):
            if gain:
                above, below = above * bottom + below * top * gain, below * bottom
        return above, below

    above, below = weighted(fmpq(1), fmpq(1))
    if f"{prefix}b" not in variables:
        return transfer_matrix_of([[(above, below)]])
    on_reference = weighted(_finite(f"{prefix}b", variables), _finite(f"{prefix}c", variables, default=1))
    return transfer_matrix_of([[on_reference, (-above, below)]])


def _integrator(name: str, period: fmpq, variables: Archive) -> Ratio:
    """Return 1/s, or the sum that MATLAB's formula of this name puts in its place."""
    if not period:
        return _ONE, _S
    formula = str(variables[name].flat[0]) if name in variables and variables[name].size else "F"
    numerators = {"F": _ONE, "B": _S, "T": (_S + 1) / 2}
    if formula[:1] not in numerators or period < 0:
        raise InputError("a discrete PID needs a period, and the formula ForwardEuler, BackwardEuler or Trapezoidal")
    return numerators[formula[:1]] * period, _S - 1
