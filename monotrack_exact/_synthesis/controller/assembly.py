"""Puts a gain, an observer and integral action together, so that the response to the reference stays the gain's.

With N = (C + DF)(A + BF)⁻¹ and E = D − N B, a G that tracks has E G = I. For the rates M = diag(μ), the estimate x̂ and
the applied input v,

    x̂' = A x̂ + B v + L (Cm x̂ + Dm v − w),     z' = y − r − E (v − u),     u = F x̂ + G (r + M (z − N x̂)).

Then x̂ − x obeys A + L Cm, and z − N x̂ obeys M once x̂ = x. In discrete time A + BF − I, z⁺ − z and μ − 1 stand for
A + BF, z' and μ. None of this depends on what kind of numbers F and G are.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from flint import fmpq

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, rounded
from ..._algebra.numbers.balls import precisions
from ..._errors import Undecided
from ..._geometry.system import System
from ..._verification.loop.controller import LinearController, sensors

LEAST_DIGITS, _MOST_DIGITS = 30, 2000
_AGREEING_DIGITS = 22


@dataclass(frozen=True)
class ControllerPlan:
    """What is added to a gain: the `rates` of integral action, by output, and the observer's gain `L`, if any."""

    signals: tuple[int, ...]
    rates: Mapping[int, fmpq] = field(default_factory=dict)
    L: Matrix | None = None


def rational_gain(plant: System, gain: LinearController) -> LinearController:
    """Return a rational gain that is stable and tracks, given one that may be in named roots.

    That one is rounded until it is stable, and its N is the exact one to well beyond doubles.
    """
    loop = gain.loop(plant)
    if not isinstance(gain.F, ProductForm):
        return gain
    (X, U), exact = loop.steady_state(gain.G), rounded(loop.error_integrals, LEAST_DIGITS)
    for digits in precisions(LEAST_DIGITS, _MOST_DIGITS):
        F = rounded(gain.F, digits)
        near = replace(LinearController.gain(F, U - F @ X), digits=digits)
        if near.loop(plant).stable and _agree(near.loop(plant).error_integrals.expand(), exact):
            return near
    raise Undecided(f"This loop is so sensitive that {_MOST_DIGITS} digits of its gain do not describe it.")


def _agree(first: Matrix, second: Matrix) -> bool:
    errors, sizes = ([*map(abs, matrix.entries())] for matrix in (first - second, second))
    return bool(max(errors) * 10**_AGREEING_DIGITS <= (max(sizes) or 1))


def reading_of(plant: System, signals: Sequence[int], output: int) -> Matrix | None:
    """Return a row S with y_j = S w for every state and input, or None if the signals w do not tell this output."""
    if plant.n + output in signals:
        return QQ.identity(len(signals)).row(signals.index(plant.n + output))
    found = hstack(*sensors(plant, signals)).T.solve(hstack(plant.C, plant.D).row(output).T)
    return found and found.T


def assembled(plant: System, gain: LinearController, integrals: Matrix, plan: ControllerPlan) -> LinearController:
    """Return the controller for a rational gain, whose N is `integrals`.

    Its states are x̂, if there is an observer, and then z. Without one, all the states must be among the signals.
    """
    n, m, p, count = plant.n, plant.m, plant.p, len(plan.signals)
    outputs, (Cm, Dm) = list(plan.rates), sensors(plant, plan.signals)
    F, G, N, size = gain.F.expand(), gain.G.expand(), integrals.rows(outputs), len(outputs)
    push = G.columns(outputs) @ QQ.diagonal([rate - plant.dc for rate in plan.rates.values()])
    feedback = F - push @ N
    readings = [reading_of(plant, plan.signals, j) or QQ.zeros(1, count) for j in outputs]
    A = QQ.identity(size) * plant.dc
    B = hstack(-QQ.identity(p).rows(outputs), vstack(QQ.zeros(0, count), *readings))
    W = N @ plant.B - plant.D.rows(outputs)
    if plan.L is None:
        D = hstack(G, feedback.spread_columns([plan.signals.index(i) for i in range(n)], count))
        return LinearController.of_matrices(A, B, push, D, W, N, plan.signals)
    C, D, applied = hstack(feedback, push), hstack(G, QQ.zeros(m, count)), plant.B + plan.L @ Dm
    return LinearController.of_matrices(
        vstack(hstack(plant.A + plan.L @ Cm, QQ.zeros(n, size)) + applied @ C, hstack(QQ.zeros(size, n), A)),
        vstack(hstack(applied @ G, -plan.L), B),
        C,
        D,
        vstack(applied, W),
        vstack(QQ.identity(n), N),
        plan.signals,
    )
