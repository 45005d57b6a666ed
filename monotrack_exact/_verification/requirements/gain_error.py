"""What a filtered step does if the plant's gain is a little wrong."""

from __future__ import annotations

from dataclasses import replace

from flint import arb, ctx, fmpq

from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from ..._plant.model import Model
from .filter_check import FilterCheck
from .filtered_step import FilteredStep, loop_from_reference

GAIN_ERROR = fmpq(1, 20)
"""Few plants are known better than this."""
_BITS = 192


def overshoot_with_wrong_gain(check: FilterCheck, factor: fmpq) -> arb | None:
    """Enclose how far any output gets beyond its reference, in percent of its step, if all inputs act `factor` times.

    Discrete outputs count at the samples. It is None if that loop is not stable, or if the figure is undecided.
    """
    plant, reference = _with_gain(check.model, factor), check.required.reference
    if not check.feedback.feedthrough_loop(plant).det() or not check.feedback.loop(plant).stable:
        return None
    outputs = tuple(range(plant.n, plant.n + plant.p))
    loop = loop_from_reference(plant, check.reference_filter.receiver(check.feedback))
    step = FilteredStep(loop, check.reference_filter, reference, outputs)
    worst = arb(0)
    for position, level, size in zip(outputs, reference.entries(), check.step_sizes, strict=True):
        if (extent := step.course(position).extent) is None:
            return None
        with ctx.workprec(_BITS):
            if level >= 0:
                worst = worst.max(100 * (extent.greatest - level) / size)
            if level <= 0:
                worst = worst.max(100 * (level - extent.least) / size)
    return worst


def _with_gain(model: Model, factor: fmpq) -> System:
    """Return the system in which every input acts `factor` times. What is remembered of past inputs stays as it is."""
    system, past = model.system, {state.position for state in model.delay_states if state.kind == "input"}
    reached = QQ.diagonal([1 if i in past else factor for i in range(system.n)])
    from_past = QQ.diagonal([factor if i in past else 1 for i in range(system.n)])
    # Rows of past inputs read only each other, so scaling the columns and undoing it in those rows leaves them alone.
    A = reached @ system.A @ from_past * (1 / factor)
    return replace(system, A=A, B=reached @ system.B, C=system.C @ from_past, D=system.D * factor)
