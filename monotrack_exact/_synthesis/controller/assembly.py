"""Puts a gain, an observer and integral action together, so that the response to the reference stays the gain's.

With N = (C + DF)(A + BF)⁻¹ and E = D − N B, a G that tracks has E G = I. For the rates M = diag(μ), the estimate x̂ and
the applied input v,

    x̂' = A x̂ + B v + L (Cm x̂ + Dm v − w),     z' = y − r − E (v − u),     u = F x̂ + G (r + M (z − N x̂)).

Then x̂ − x obeys A + L Cm, and z − N x̂ obeys M once x̂ = x. In discrete time A + BF − I, z⁺ − z and μ − 1 stand for
A + BF, z' and μ. None of this depends on what kind of numbers F and G are.

An output that is known only at rest, as y = S w + T x', has S w in place of y and N − T in place of N.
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
from .readings import reading_of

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


def assembled(plant: System, gain: LinearController, integrals: Matrix, plan: ControllerPlan) -> LinearController:
    """Return the controller for a rational gain, whose N is `integrals`.

    Its states are x̂, if there is an observer, and then z. Without one, the states that are not among the signals must
    be those of a dead time, which it keeps in place of x̂.
    """
    n, m, p, count = plant.n, plant.m, plant.p, len(plan.signals)
    outputs, size = list(plan.rates), len(plan.rates)
    readings = [reading for j in outputs if (reading := reading_of(plant, plan.signals, j))]
    S = vstack(QQ.zeros(0, count), *(reading.weights for reading in readings))
    N = integrals.rows(outputs) - vstack(QQ.zeros(0, n), *(reading.lag for reading in readings))
    F, G = gain.F.expand(), gain.G.expand()
    Cm, Dm = sensors(plant, plan.signals)
    push = G.columns(outputs) @ QQ.diagonal([rate - plant.dc for rate in plan.rates.values()])
    feedback = F - push @ N
    A = QQ.identity(size) * plant.dc
    B = hstack(-QQ.identity(p).rows(outputs), S)
    W = N @ plant.B - S @ Dm
    if plan.L is None:
        kept = [i for i in range(n) if i not in plan.signals]
        signals = (*plan.signals, *kept)
        D = hstack(G, feedback.spread_columns([signals.index(i) for i in range(n)], len(signals)))
        reading_all = LinearController.of_matrices(A, hstack(B, QQ.zeros(size, len(kept))), push, D, W, N, signals)
        return keeping(reading_all, plant, kept)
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


def keeping(controller: LinearController, plant: System, kept: Sequence[int]) -> LinearController:
    """Return a rational controller that computes these states of a dead time itself, as its first states.

    They must follow from the applied input, from each other, and from states that it still measures.
    """
    if not kept:
        return controller
    signals, p = controller.signals, plant.p
    dropped = [signals.index(state) for state in kept]
    left = [k for k, signal in enumerate(signals) if signal not in kept]
    F, B_w, driven = controller.F.expand(), controller.B_w, plant.B.rows(kept)
    C = hstack(F.columns(dropped), controller.C)
    D = hstack(controller.G.expand(), F.columns(left))
    on_signals = hstack(plant.A.rows(kept), QQ.zeros(len(kept), p)).columns(signals)
    own_A = hstack(on_signals.columns(dropped), QQ.zeros(len(kept), controller.order)) + driven @ C
    own_B = hstack(QQ.zeros(len(kept), p), on_signals.columns(left)) + driven @ D
    with_memory = LinearController.of_matrices(
        vstack(own_A, hstack(B_w.columns(dropped), controller.A)),
        vstack(own_B, hstack(controller.B_r, B_w.columns(left))),
        C,
        D,
        vstack(driven, controller.W),
        vstack(QQ.identity(plant.n).rows(kept), controller.R),
        tuple(signals[k] for k in left),
    )
    return replace(with_memory, limits=controller.limits)
