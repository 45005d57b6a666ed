"""Systems of python-control, SciPy and SymPy. None of those libraries is imported unless the object comes from it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..._errors import InputError, notice
from ..values.arrays import items_of
from ..values.entries import read_number
from .building import completed_names
from .transfer_functions import polynomial, realised, with_roots


def system_fields(system: Any, parameters: Any = None, dt: Any = None) -> dict[str, Any]:
    """Return the keys of a plant file for another library's system.

    `parameters` give values to SymPy's symbols, and are among the keys unless the plant cannot keep them.
    `dt` is the time base if the user has declared one.
    """
    packages = {str(kind.__module__).split(".")[0] for kind in type(system).__mro__}
    if "control" in packages and (hasattr(system, "A") or hasattr(system, "den")):
        if system.dt is None and dt is None:
            notice("The system has dt=None, which leaves its time base open; it is taken as continuous.")
        return _from_control(system)
    if "scipy" in packages and hasattr(system, "to_ss"):
        return _from_scipy(system)
    if any(kind.__module__ == "sympy.physics.control.lti" for kind in type(system).__mro__):
        from .sympy_systems import sympy_fields

        return sympy_fields(system, parameters)
    hint = "give a Plant, or a state-space system or transfer function of python-control, SciPy or SymPy"
    if isinstance(system, str) or "pathlib" in packages:
        hint = "load(path) reads a file, and example(name) gives a built-in plant"
    elif isinstance(system, Sequence) or (hasattr(system, "shape") and "control" not in packages):
        hint = "Plant(A, B, C, D) makes one from matrices"
    raise InputError(f"expected a plant, not a {type(system).__name__}; {hint}")


def is_system(value: object) -> bool:
    """Whether it is a dynamic system of python-control, SciPy or SymPy, and so no matrix."""
    if hasattr(value, "__array_interface__"):
        return False
    modules = [str(kind.__module__) for kind in type(value).__mro__]
    return any(name.startswith(("control.", "scipy.signal.", "sympy.physics.control.")) for name in modules)


def _from_control(system: Any) -> dict[str, Any]:
    signals = {"inputs": ("u", system.input_labels), "outputs": ("y", system.output_labels)}
    if hasattr(system, "A"):
        fields = {letter: getattr(system, letter) for letter in "ABCD"}
        signals["states"] = "x", system.state_labels
    else:
        rows = zip(system.num, system.den, strict=True)
        fields = realised([[tuple(map(polynomial, pair)) for pair in zip(*row, strict=True)] for row in rows])
    # Names such as y[0] and sys[3] were made up by the library, and the second differs from run to run.
    for key, (prefix, labels) in signals.items():
        fields[key] = completed_names(["" if x == f"{prefix}[{i}]" else x for i, x in enumerate(labels)], prefix)
    return fields | {"dt": system.dt, "name": "" if re.match(r"sys\[\d+\]", system.name) else system.name}


def _from_scipy(system: Any) -> dict[str, Any]:
    if hasattr(system, "A"):
        fields = {letter: getattr(system, letter) for letter in "ABCD"}
    elif hasattr(system, "den"):
        numerators = system.num if system.num.ndim == 2 else [system.num]
        fields = realised([[(polynomial(numerator), polynomial(system.den))] for numerator in numerators])
    else:
        zeros = system.zeros if system.zeros.ndim == 2 else [system.zeros]
        gains = items_of(system.gain) if getattr(system.gain, "shape", ()) else [system.gain] * len(zeros)
        denominator = with_roots(system.poles, "poles")
        rows = zip(zeros, gains, strict=True)
        fields = realised([[(with_roots(own, "zeros") * read_number(gain), denominator)] for own, gain in rows])
    return fields | {"dt": system.dt}
