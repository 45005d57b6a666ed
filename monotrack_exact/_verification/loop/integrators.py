"""A plant that its user extended by an integrator for each output, to design a gain with integral action."""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from ..._algebra.linear.matrix import complement, hstack
from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from ..._plant.model import Model
from .controller import LinearController


def integrating_states(system: System) -> list[tuple[int, fmpq]]:
    """Return for each output a state with ξ' = c y that nothing depends on, and its c. Empty unless each has one."""
    drift = system.A.shifted(system.dc)
    rates, outputs = hstack(drift, system.B), hstack(system.C, system.D)
    unused = [k for k in range(system.n) if drift.column(k).is_zero() and system.C.column(k).is_zero()]
    found = []
    for j in range(system.p):
        for k in unused:
            factor = outputs.row(j).T.solve(rates.row(k).T)
            if factor is not None and factor[0, 0]:
                found.append((k, factor[0, 0]))
                unused.remove(k)
                break
        else:
            return []
    return found if len(found) < system.n else []


def with_integrators_moved(model: Model, gain: LinearController) -> tuple[Model, LinearController] | None:
    """Return the same loop with the states ξ' = −c y as the controller's, where they become ξ' = c (r − y).

    The controller is reset from a state of the whole `model`. None says that the plant has no such states. One with
    ξ' = +y is as likely to be physical, as a position is beside its speed, so it stays in the plant.
    """
    system, F = model.system, gain.F.rational
    states = integrating_states(system)
    is_plain = not (model.is_sampled or model.delay_states or model.operating_point)
    if F is None or not is_plain or not states or any(factor > 0 for _, factor in states):
        return None
    moved = [k for k, _ in states]
    kept = complement(moved, system.n)
    n, m, p = len(kept), system.m, system.p
    factors = QQ.diagonal([factor for _, factor in states])
    controller = LinearController.of_matrices(
        QQ.identity(p) * system.dc,
        hstack(-factors, QQ.zeros(p, n), factors),
        F.columns(moved),
        hstack(QQ.zeros(m, p), F.columns(kept), QQ.zeros(m, p)),
        QQ.zeros(p, m),
        QQ.identity(system.n).rows(moved),
        tuple(range(n + p)),
    )
    return _with_states(model, kept), controller


def _with_states(model: Model, kept: tuple[int, ...]) -> Model:
    system = model.system
    formulas = {
        (letter, kept.index(i) if letter in "AB" else i, kept.index(j) if letter in "AC" else j): formula
        for (letter, i, j), formula in model.formulas.items()
        if (letter in "CD" or i in kept) and (letter in "BD" or j in kept)
    }
    smaller = replace(system, A=system.A.rows(kept).columns(kept), B=system.B.rows(kept), C=system.C.columns(kept))
    return replace(model, system=smaller, states=tuple(model.states[k] for k in kept), formulas=formulas, constants={})
