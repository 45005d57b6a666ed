"""A controller with its clamp, as a nonlinear system of python-control."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..._verification.loop.controller import Limits

if TYPE_CHECKING:
    from ..._algebra.floats import Floats


def with_clamp(linear: Any, anti_windup: Floats, limits: Limits | None) -> Any:
    """Return the `linear` controller with its outputs clamped, and with the cut fed back to its states."""
    import control
    import numpy as np

    low, high = np.array(limits or [(-np.inf, np.inf)], dtype=float).T

    def output(_time: float, state: Floats, given: Floats, _parameters: object) -> Any:
        return np.clip(linear.C @ state + linear.D @ given, low, high)

    def update(time: float, state: Floats, given: Floats, parameters: object) -> Any:
        cut = output(time, state, given, parameters) - (linear.C @ state + linear.D @ given)
        return linear.A @ state + linear.B @ given + anti_windup @ cut

    return control.NonlinearIOSystem(
        update if linear.nstates else None,
        output,
        inputs=linear.input_labels,
        outputs=linear.output_labels,
        states=linear.state_labels or None,
        dt=linear.dt,
        name=linear.name,
    )
