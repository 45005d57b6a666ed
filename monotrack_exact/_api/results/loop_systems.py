"""The loop from r to y, as a system of python-control, SciPy or SymPy."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

from ..._algebra.floats import Floats
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.numbers.decimals import from_float
from ..._errors import InputError, notice
from ..._formats.designs.doubles import doubles, time_base
from ..._formats.plants.building import completed_names
from ..._plant.model import Model
from ..._verification.loop.stability import is_stable
from ..._verification.proofs.certificate import Certificate
from ..._wording import quoted
from .displayed import sympy_matrix, sympy_value
from .rounding import notice_if_unstable_as_doubles


def closed_loop_system(model: Model, proof: Certificate, library: Any) -> Any:
    """Return x' = (A + BF) x + BG r, y = (C + DF) x + DG r. Doubles are rounded from these exact matrices."""
    if not isinstance(library, str) or library not in ("control", "scipy", "sympy"):
        raise InputError(f'library: expected "control", "scipy" or "sympy", not {quoted(library)}')
    system, exact = model.system, proof.loop.matrices(proof.G)
    if library == "sympy":
        return _for_sympy(model, exact)
    matrices = [doubles(matrix, "the closed loop") for matrix in exact]
    dt = time_base(model)
    loop = _for_control(model, matrices) if library == "control" else _for_scipy(matrices, dt)
    notice_if_unstable_as_doubles(proof)
    dynamics = QQ.matrix(system.n, system.n, [from_float(float(x)) for x in matrices[0].flat])
    if dynamics != exact[0] and not is_stable(dynamics, system.region):
        notice(
            "This loop is so sensitive that, with A + BF rounded to doubles, it is UNSTABLE. SymPy holds it exactly."
        )
    return loop


def _for_control(model: Model, matrices: list[Floats]) -> Any:
    references = [f"{name}_ref" for name in model.outputs]
    return control_system(model, matrices, "closed loop", model.states, references, model.outputs)


def control_system(model: Model, matrices: Sequence[Floats], role: str, *names: Sequence[str]) -> Any:
    """Return a system of python-control in the model's time base. The `names` are its states, inputs and outputs."""
    try:
        import control
    except ImportError:
        raise InputError("python-control is not installed; run: pip install control") from None
    if any("." in name for name in chain(*names)):
        notice("python-control allows no dot in a name, so each has become an underscore.")
    states, inputs, outputs = (completed_names([x.replace(".", "_") for x in group], "") for group in names)
    name = f"{model.name.replace('.', '_')} {role}".strip()
    return control.ss(*matrices, time_base(model) or 0, states=states, inputs=inputs, outputs=outputs, name=name)


def _for_scipy(matrices: list[Floats], dt: float | bool) -> Any:
    from scipy.signal import StateSpace

    return StateSpace(*matrices, dt=dt) if dt else StateSpace(*matrices)


def _for_sympy(model: Model, exact: list[RealMatrix]) -> Any:
    from sympy.physics import control

    if not model.system.discrete:
        return control.StateSpace(*map(sympy_matrix, exact))
    if not hasattr(control, "DiscreteStateSpace"):
        raise InputError('this SymPy has no discrete-time systems; use "control" or "scipy", or the exact .F and .G')
    return control.DiscreteStateSpace(*map(sympy_matrix, exact), sampling_time=sympy_value(model.period or 1))
