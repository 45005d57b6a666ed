"""Ranges on states and outputs, and the least and the greatest value of any signal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flint import arb, ctx, fmpq

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.balls import exact_value
from ..._geometry.system import System
from ..._plant.model import Model
from ..._signals.extremes import supremum
from ..._signals.signal import Signal
from ..loop.product_gain import ProductLoop
from ..response.between_samples import HeldMotion
from ..response.motion import observed
from ..response.shapes import all_of
from ..response.step_metrics import unless_undecided
from ..response.trajectory import Trajectory

TOUCHING_ALLOWANCE = fmpq(1, 10**12)
"""As a part of its range, how far a signal may pass a limit between samples, if it starts or ends on that limit.

Enclosures cannot prove that a signal which touches a level never passes it.
"""
_BITS = 192


class SignalLimit(NamedTuple):
    """The signal at this `position` in (x; y; u) must keep from `low` to `high`."""

    position: int
    low: fmpq
    high: fmpq


class Extent(NamedTuple):
    """Enclosures of the infimum and the supremum of a signal."""

    least: arb
    greatest: arb


def signal_names(model: Model) -> tuple[str, ...]:
    """Return the names of (x; y; u)."""
    return model.states + model.outputs + model.inputs


def signal_rows(system: System) -> Matrix:
    """Return the matrix that reads (x; y; u) from (x; u)."""
    identity = QQ.identity(system.n + system.m)
    states, inputs = identity.rows(range(system.n)), identity.rows(range(system.n, identity.nrows))
    return vstack(states, hstack(system.C, system.D), inputs)


def extent_of(signal: Signal, size: arb | None = None) -> Extent | None:
    """Return the extent of a bounded signal, or None if it is undecided. `size` is the supremum of |f|, if known."""
    if size is None:
        size = unless_undecided(partial(supremum, signal))
    if size is None or not size.is_finite():
        return None
    with ctx.workprec(_BITS):
        # Raised by its size a signal is never negative, so that the supremum of its size is its greatest value.
        lift = exact_value(size.upper())
        raised = (side.plus(signal.constants.rational(lift)) for side in (signal * -1, signal))
        below, above = (unless_undecided(partial(supremum, side)) for side in raised)
        return None if below is None or above is None else Extent(lift - below, above - lift)


def signal_at(trajectory: Trajectory, plant: System, position: int) -> Signal:
    """Return the state or the output at this position in (x; y)."""
    if position >= plant.n:
        return trajectory.outputs[position - plant.n]
    loop = trajectory.loop
    readout = loop.inputs(trajectory.G, trajectory.start, trajectory.reference)
    row = QQ.selector(readout.dynamics.nrows, [position]).T
    signal = observed(row, readout.dynamics, readout.state, plant.discrete)[0]
    if not isinstance(loop, ProductLoop):
        return signal
    # A loop in product form follows the distance from the steady state.
    steady = (loop.steady_state(trajectory.G)[0] @ trajectory.reference)[position, 0]
    return replace(signal, lowered=dict.fromkeys(readout.absent, 0)).plus(signal.constants.rational(steady))


def touched_ends(limit: SignalLimit, start_and_rest: Sequence[arb]) -> list[fmpq]:
    """Return the ends of a range that the signal starts or rests on, as far as TOUCHING_ALLOWANCE can tell."""
    nearness = TOUCHING_ALLOWANCE * (limit.high - limit.low)
    with ctx.workprec(_BITS):
        return [end for end in (limit.low, limit.high) if any(abs(x - end) < nearness for x in start_and_rest)]


def held_within(motion: HeldMotion, plant: Model, limit: SignalLimit, touched: Sequence[fmpq]) -> bool | None:
    """Whether a state or output of a sampled plant keeps within its limit between the samples too."""
    unit = TOUCHING_ALLOWANCE * (limit.high - limit.low)
    verdicts: list[bool | None] = []
    with ctx.workprec(motion.bits):
        row = held_row(plant, limit.position).enclosed() / unit
        for side, end in ((-1, limit.low), (1, limit.high)):
            allowed = fmpq(1 if end in touched else 0)
            excess = motion.excess(row * side, arb(end * side / unit), allowed)
            verdicts.append(None if excess is None else excess.is_at_most(allowed))
    return all_of(verdicts)


def held_row(plant: Model, position: int) -> Matrix:
    """Return the row that reads a sampled plant's state or output from its hold's w, before any output delay."""
    assert plant.origin is not None
    hold = plant.origin.hold
    if position >= plant.system.n:
        return hold.output_rows.row(position - plant.system.n)
    return QQ.selector(hold.dynamics.nrows, [position]).T
