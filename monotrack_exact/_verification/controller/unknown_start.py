"""Proved bounds, for all time, on how far a wrong estimate of the initial state takes each output.

The difference δ from the designed response is a free motion of the loop. In continuous time δ(t)² is the integral of
−2 δ δ' from t on, and so at most 2 ‖δ‖₂ ‖δ'‖₂. In discrete time it is at most ‖δ⁺ − δ‖₂ ‖δ⁺ + δ‖₂. Both bounds are
attained by a single mode. Each norm is at most a quadratic form in the initial state.
"""

from __future__ import annotations

from flint import arb, arb_mat, ctx, fmpq

from ..._algebra.linear.matrix import Matrix, vstack
from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from ..._progress import stage
from ..loop.controller import LinearController
from ..loop.enclosures import largest, row_of, upper_bound
from ..loop.lyapunov import gramians, lyapunov_function

MOST_STATES = 80
"""In the whole loop. Past that no bound is sought."""

_MOST_FOLLOWED = 30
"""Up to this order a bound that can be 0 is found to be so. Past it, it is only small."""


def start_bounds(plant: System, controller: LinearController) -> tuple[tuple[fmpq, ...], ...] | None:
    """Return b with |δ_j(t)| ≤ Σ_i b[j][i] |e_i|, if the controller is reset from x(0) + e. None if none is proved."""
    stage("Bounding the effect of an unknown start")
    loop = controller.loop(plant)
    A, size, discrete = loop.dynamics, loop.system.n, plant.discrete
    if size > MOST_STATES or (function := lyapunov_function(A.enclosed, discrete)) is None:
        return None
    starts = vstack(QQ.zeros(plant.n, plant.n), controller.R)
    pair = (A.shifted(1) @ starts, A.shifted(-1) @ starts) if discrete else (A @ starts, starts * 2)
    bounds = []
    with ctx.workprec(2 * function.bits):
        for j in range(plant.p):
            form = energy_form(A.enclosed(), row_of(loop.output.enclosed(), j), function.P, discrete)
            first, second = (x.transpose() * form * x for x in (each.enclosed() for each in pair))
            sizes = [(first[i, i] * second[i, i]).abs_upper().sqrt().sqrt() for i in range(plant.n)]
            if not all(each.is_finite() for each in sizes):
                return None
            unseen = _never_seen(loop.output.row(j), A, starts) if size <= _MOST_FOLLOWED else set()
            bounds.append(tuple(fmpq(0) if i in unseen else upper_bound(each) for i, each in enumerate(sizes)))
    return tuple(bounds)


def _never_seen(row: Matrix, A: Matrix, starts: Matrix) -> set[int]:
    """The columns of `starts` from which `row` · x is 0 for all time, by Cayley–Hamilton."""
    unseen = set(range(starts.ncols))
    for _ in range(A.nrows):
        unseen -= {i for i, value in enumerate((row @ starts).entries()) if value}
        if not unseen:
            break
        row = row @ A
    return unseen


def energy_form(A: arb_mat, row: arb_mat, P: arb_mat, discrete: bool) -> arb_mat:
    """Return a Q for which xᵀQx bounds the energy of `row` · x from then on, given a P that bounds that of x.

    Whatever is proposed for Q, a multiple of P makes up for what it leaves of Lyapunov's equation.
    """
    size, forcing = A.nrows(), row.transpose() * row
    (Q,) = gramians(A.transpose().mid(), discrete, forcing.mid()) or [arb_mat(size, size)]
    residual = (A.transpose() * Q * A - Q if discrete else A.transpose() * Q + Q * A) + forcing
    return Q + P * (largest(residual) * arb(size))
