"""Proofs that no state feedback meets a requirement. Where none applies, nothing is known."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import TypeAlias

from flint import arb, ctx, fmpq

from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.krylov import reachable
from ..._algebra.linear.matrix import complement
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import round_significant
from ..._algebra.numbers.stability_region import Side
from ..._geometry.spectrum import Mode, Spectrum
from ..._geometry.system import System
from ..._plant.model import Model
from ..response.forced import Forced, errors_before_input, forced_fault
from ..response.step_metrics import SETTLING_BAND
from .check import Requirements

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


Impossible: TypeAlias = Forced | SteadyInput | Late | MarginCeiling


def impossibility(model: Model, required: Requirements) -> Impossible | None:
    """Return a proof that no state feedback meets the requirements, or None. The plant must be able to track."""
    system, margin, shape = model.system, required.disk_margin, required.shape
    if shape and (forced := forced_fault(model.structure, required.x0, required.reference, shape, with_jumps=True)):
        return forced
    if margin is not None and (ceiling := margin_ceiling(system)) and margin > ceiling.margin:
        return ceiling
    return _steady_input(model, required) or _late(system, required)


def rests_on_a_limit(model: Model, required: Requirements) -> bool:
    """Whether the steady input is exactly at its limits, so that any error in it decides whether they can be met."""
    return any(demand.factor == 1 for demand in _steady_demands(model, required))


def _steady_demands(model: Model, required: Requirements) -> list[SteadyInput]:
    """Return what holding the reference asks of each least set of inputs that no equilibrium can vary separately.

    A sampled plant rests where its continuous one does, and that one is not rounded.
    """
    system, limits = model.as_given.system, required.input_limits
    if limits is None:
        return []
    rest, free = (part.rows(range(system.n, system.n + system.m)) for part in system.equilibria())
    steady, found = rest @ required.reference, []
    for inputs in islice(combinations(range(system.m), free.rank() + 1), _MOST_INPUT_SETS):
        if (ties := free.rows(inputs).left_kernel()).nrows == 1:
            weights = {i: weight for i, weight in zip(inputs, ties.entries(), strict=True) if weight}
            total = (ties @ steady.rows(inputs))[0, 0]
            found.append(SteadyInput(weights, total, abs(total) / sum(abs(w) * limits[i] for i, w in weights.items())))
    return found


def _steady_input(model: Model, required: Requirements) -> SteadyInput | None:
    """By Farkas's lemma the limits exclude every steady input only if they do so for a least set of tied inputs."""
    limits = required.input_limits or ()
    if not (found := [demand for demand in _steady_demands(model, required) if demand.factor > 1]):
        return None
    raised = (x * max((each.factor for each in found if i in each.weights), default=1) for i, x in enumerate(limits))
    return replace(max(found, key=lambda each: each.factor), raised=tuple(raised))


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
