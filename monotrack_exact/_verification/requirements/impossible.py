"""Proofs that no state feedback meets a requirement. Where none applies, nothing is known."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, islice
from typing import TypeAlias

from flint import arb, ctx, fmpq

from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.krylov import reachable
from ..._algebra.linear.matrix import complement
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import round_significant
from ..._algebra.numbers.stability_region import Side
from ..._geometry.spectrum import Mode, Spectrum
from ..._geometry.system import System
from ..._plant.model import Model
from ..response.cones import Goal
from ..response.forced import Forced, errors_before_input, forced_fault
from ..response.step_metrics import SETTLING_BAND
from .check import Requirements
from .predictor import without_long_delay
from .signal_limits import SignalLimit, signal_rows
from .speed_limit import SpeedLimit, values_before_step

_MOST_INPUT_SETS = 2_000


@dataclass(frozen=True)
class SteadyInput:
    """At rest on the reference, Σ weights[i] u_i is `total`. The limits would have to be `factor` times as large.

    Other inputs may be short too. The limits `raised` allow a steady input for all.
    """

    weights: dict[int, fmpq]
    total: fmpq
    factor: fmpq
    raised: tuple[fmpq, ...] = ()


@dataclass(frozen=True)
class SteadyOutside:
    """At rest on the reference, Σ weights[i] v_i is `total`, for positions i in (x; y; u).

    Their ranges allow only from `low` to `high`.
    """

    weights: dict[int, fmpq]
    total: fmpq
    low: fmpq
    high: fmpq

    @property
    def factor(self) -> fmpq:
        """How many times as wide the ranges would have to be, about their centres."""
        return abs(2 * self.total - self.low - self.high) / (self.high - self.low)


@dataclass(frozen=True)
class StartOutside:
    """A state, or an output without feedthrough, starts at this `value`, which its `limit` excludes."""

    limit: SignalLimit
    value: fmpq


@dataclass(frozen=True)
class Late:
    """The output is outside the settling band until this sample, before which no input reaches it."""

    output: int
    sample: int


@dataclass(frozen=True)
class MarginCeiling:
    """The disk margin at this input is at most `margin`, because of unstable `poles` that only it reaches."""

    input: int
    margin: fmpq
    poles: tuple[Mode, ...]


Impossible: TypeAlias = Forced | SteadyInput | SteadyOutside | StartOutside | Late | MarginCeiling | SpeedLimit


def impossibility(model: Model, required: Requirements) -> Impossible | None:
    """Return a proof that no state feedback meets the requirements, or None. The plant must be able to track."""
    system, margin, shape = model.system, required.disk_margin, required.shape
    if shape and (forced := forced_fault_of(model, required, shape, with_jumps=True)):
        return forced
    if margin is not None and (ceiling := margin_ceiling(without_long_delay(model).system)) and margin > ceiling.margin:
        return ceiling
    return _start_outside(system, required) or _steady_outside(model, required) or _late(system, required)


def forced_fault_of(model: Model, required: Requirements, goal: Goal, with_jumps: bool = False) -> Forced | None:
    """Return the `forced_fault` of the required step. From rest, a long dead time changes nothing of that."""
    x0 = required.x0
    if x0.is_zero():
        model = without_long_delay(model)
        x0 = QQ.zeros(model.system.n, 1)
    return forced_fault(model.structure, x0, required.reference, goal, with_jumps)


def rests_on_a_limit(model: Model, required: Requirements) -> bool:
    """Whether the steady input is exactly at its limits, so that any error in it decides whether they can be met."""
    return any(demand.factor == 1 for demand in _steady_demands(model, required))


def _start_outside(system: System, required: Requirements) -> StartOutside | None:
    start = values_before_step(system, required)
    for limit in required.limits or ():
        jumps = limit.position >= system.n and not system.D.row(limit.position - system.n).is_zero()
        if not jumps and not limit.low <= start[limit.position, 0] <= limit.high:
            return StartOutside(limit, start[limit.position, 0])
    return None


def _steady_demands(model: Model, required: Requirements) -> list[SteadyOutside]:
    """Return what holding the reference asks of each least set of limited signals that no equilibrium can vary apart.

    A sampled plant rests where its continuous one does, and that one is not rounded.
    """
    system = model.steady_system
    limits = [SignalLimit(system.n + system.p + i, *ends) for i, ends in enumerate(required.input_limits or ())]
    limits += required.limits or ()
    if not limits:
        return []
    rows = signal_rows(system).rows([limit.position for limit in limits])
    rest, free = (rows @ part for part in system.equilibria())
    steady, found = rest @ required.reference, []
    for chosen in islice(combinations(range(len(limits)), free.rank() + 1), _MOST_INPUT_SETS):
        ties = free.rows(chosen).left_kernel()
        if ties.nrows != 1:
            continue
        tied = [(limits[i], weight) for i, weight in zip(chosen, ties.entries(), strict=True) if weight]
        low = sum((min(weight * limit.low, weight * limit.high) for limit, weight in tied), fmpq(0))
        high = sum((max(weight * limit.low, weight * limit.high) for limit, weight in tied), fmpq(0))
        weights = {limit.position: weight for limit, weight in tied}
        found.append(SteadyOutside(weights, (ties @ steady.rows(chosen))[0, 0], low, high))
    return found


def _steady_outside(model: Model, required: Requirements) -> SteadyInput | SteadyOutside | None:
    """By Farkas's lemma the limits exclude every steady state only if they do so for a least set of tied signals."""
    found = [demand for demand in _steady_demands(model, required) if demand.factor > 1]
    if not found:
        return None
    worst = max(found, key=lambda demand: demand.factor)
    limits, first_input = required.input_limits or (), model.system.n + model.system.p
    if min(worst.weights) < first_input or any(low != -high for low, high in limits):
        return worst
    # Limits on the inputs' sizes alone can be raised in proportion, and then the report says by how much.
    raised = []
    for i, (_, high) in enumerate(limits):
        raised.append(high * max((demand.factor for demand in found if first_input + i in demand.weights), default=1))
    weights = {position - first_input: weight for position, weight in worst.weights.items()}
    return SteadyInput(weights, worst.total, worst.factor, tuple(raised))


def _late(system: System, required: Requirements) -> Late | None:
    if not system.discrete or required.settling_time is None:
        return None
    found = []
    for j in range(system.p):
        errors = errors_before_input(system, j, required.x0, required.reference[j, 0])
        found += [Late(j, k + 1) for k, x in enumerate(errors) if errors[0] and abs(x / errors[0]) >= SETTLING_BAND]
    return max((x for x in found if x.sample > required.settling_time), key=lambda x: x.sample, default=None)


def margin_ceiling(system: System) -> MarginCeiling | None:
    """Return the lowest bound that unstable poles put on a disk margin α in discrete time.

    Outside the unit disc α (S − 1/2) has modulus at most 1. It is α/2 at infinity, and −α/2 at each pole that only this
    input reaches. So by Schwarz's lemma α / (1 + α²/4) is at most the inverse of the product of their moduli.
    """
    found = []
    for i in range(system.m if system.discrete else 0):
        others = reachable(system.A, system.B.columns(complement([i], system.m)))
        unstable = Spectrum(charpoly(others.on_quotient(system.A)), system.region).unstable
        if poles := tuple(pole for pole in unstable if pole.side is Side.OUTSIDE):
            with ctx.workprec(128):
                growth = sum((abs(pole.root.ball()).log() * pole.multiplicity for pole in poles), arb(0)).exp()
                ceiling = 2 / (growth + (growth**2 - 1).nonnegative_part().sqrt())
            found.append(MarginCeiling(i, round_significant(exact_value(ceiling.upper()), 3, "up"), poles))
    return min(found, key=lambda each: each.margin, default=None)
