"""`Compensator`: a PID, a lead or any other linear controller that the user brings."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._errors import InputError, located
from ..._formats.compensators import (
    GivenCompensator,
    compensator_from_mapping,
    compensator_from_system,
    compensator_to_mapping,
    holds_compensator,
    read_reads,
)
from ..._formats.gain_files import read_gain_file
from ..._formats.plants.building import read_parameters
from ..._formats.plants.objects import is_system
from ..._present.document import Document
from ..._present.reports.law import loop_statement
from ..._verification.loop.law import Law
from ..._verification.loop.parametric import ParametricController
from ..._wording import listed, quoted
from ..arguments.types import GainLike, Number
from .displayed import Identified, Sympy, sympy_value
from .plant import Plant


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Compensator(Identified):
    """A linear controller with the signals that it reads. `response`, `margins` and `where` take it in place of a gain.

    Parameters
    ----------
    system : transfer function, state space, dict, matrix or path
        A system of python-control, SciPy or SymPy; a dict with "num" and "den", or "A", "B", "C" and "D", and perhaps
        "dt" and "parameters"; a static gain; or a file that holds a compensator.
    reads : {"error", "output", "both"}
        The loop is u = C (r − y), u = r − C y, or u = C [r; y]. A file that states another one than "error" keeps it.
    parameters : dict, optional
        Values for its symbols, in place of any that it has.

    Raises
    ------
    InputError
        If the system is malformed. Whether it fits a plant is checked when the loop is closed.

    Notes
    -----
    A system that is given as a gain without this wrapper reads the error. It starts at rest.

    It may have one ideal derivative, in continuous time and around a plant with no feedthrough.

    A transfer function is realised with the fewest states. But a factor that is written in both its numerator and its
    denominator stays as a hidden mode, unless it is an integrator, as in a PID with ki = 0.

    Examples
    --------
    >>> pi = {"num": ["kp", "ki"], "den": [1, 0], "parameters": {"kp": 100, "ki": 200}}
    >>> mt.Compensator(pi)
    The loop is u = C(s) (r − y), with C(s) = (100 s + 200)/s, at kp = 100, ki = 200.
    >>> mt.response(mt.example("motor"), mt.Compensator(pi, parameters={"kp": 10, "ki": 15})).monotonic
    (True,)
    """

    _given: GivenCompensator

    def __init__(
        self,
        system: GainLike | Mapping[str, object],
        reads: str = "error",
        *,
        parameters: Mapping[Any, Number] | None = None,
    ) -> None:
        given = _read(system)
        if read_reads(reads, "reads") != "error" or given.reads is None:
            given = replace(given, reads=read_reads(reads, "reads"))
        if parameters is not None:
            given = with_values(given, parameters, "parameters")
        object.__setattr__(self, "_given", given)

    @property
    def reads(self) -> str:
        """What it takes: "error", "output" or "both"."""
        return self._given.reads or "error"

    @property
    def parameters(self) -> dict[str, Sympy]:
        """The nominal value of each parameter that has one."""
        return {name: sympy_value(value) for name, value in _unwired(self._given).nominal.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return the keys of a JSON file that the commands take as GAIN."""
        return compensator_to_mapping(self._given)

    @property
    def _identity(self) -> tuple[object, ...]:
        given = self._given
        return given.system, given.discrete, given.period, dict(given.definitions), given.reads

    def _document(self) -> Document:
        return [loop_statement(law_of(self._given, bool(self._given.discrete)))]


def given_compensator(value: Any) -> GivenCompensator | None:
    """Return the compensator that a Python object is, or None if it is none, as a matrix or a path is not."""
    if isinstance(value, Compensator):
        return value._given
    with located("the compensator"):
        if is_system(value):
            return compensator_from_system(value)
        if isinstance(value, Plant):
            data = value.to_dict()
            return compensator_from_mapping({key: data.get(key) for key in (*"ABCD", "time", "dt", "parameters")})
        return compensator_from_mapping(value) if holds_compensator(value) else None


def with_values(given: GivenCompensator, values: Mapping[Any, Any], place: str) -> GivenCompensator:
    """Return the compensator with other nominal values. Those that are derived from them follow."""
    with located(place):
        new, names = read_parameters(values), _unwired(given).names
        for name in new:
            if name not in names:
                raise InputError(f"the compensator has no parameter {quoted(name)}; it has {listed(names)}")
        return replace(given, definitions=read_parameters({**given.definitions, **new}))


def law_of(given: GivenCompensator, discrete: bool) -> Law:
    """Return the compensator as a report states it: in numbers, but for symbols that have no value."""
    own = _unwired(given)
    written = own.written_in([name for name in own.names if name not in own.nominal])
    return Law("compensator", discrete, given.reads or "error", written, own.nominal, given.name)


def _unwired(given: GivenCompensator) -> ParametricController:
    return ParametricController(given.system, None, given.definitions)


def _read(system: Any) -> GivenCompensator:
    if found := given_compensator(system):
        return found
    if isinstance(system, os.PathLike) or (isinstance(system, str) and Path(system).suffix[1:].isalpha()):
        written = read_gain_file(Path(system))
        if not isinstance(written, GivenCompensator):
            raise InputError(f"{system}: it holds a state feedback, and no compensator")
        return written
    with located("the compensator"):
        return compensator_from_mapping(system if isinstance(system, Mapping) else {"D": system})
