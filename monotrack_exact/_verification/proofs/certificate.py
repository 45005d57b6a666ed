"""The check that every design passes before anyone sees it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from flint import fmpq

from ..._algebra.linear.krylov import apply_polynomial
from ..._algebra.linear.matrix import Matrix, vstack
from ..._algebra.linear.polynomials import with_roots
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix
from ..._errors import ProofFailed
from ..._geometry.system import System
from ..._progress import stage
from ..loop.closed_loop import ClosedLoop
from ..loop.controller import LinearController, closed_loop

Rates: TypeAlias = tuple[tuple[fmpq, ...], ...]
"""For each output, its rates, with repeats."""


@dataclass(frozen=True, eq=False)
class Certificate:
    """What `certify` proves: the loop is stable, y tends to r, and error j has exactly `modes[j]`."""

    loop: ClosedLoop
    G: RealMatrix
    modes: Rates

    @property
    def F(self) -> RealMatrix:
        return self.loop.F

    @cached_property
    def controller(self) -> LinearController:
        """The law u = F x + G r."""
        return LinearController.of_loop(self.loop, self.G)

    @cached_property
    def steady_state(self) -> tuple[Matrix, Matrix]:
        """X and U, with x_ss = X r and u_ss = U r."""
        return self.loop.steady_state(self.G)


def is_admissible(rate: fmpq, discrete: bool) -> bool:
    """Whether a mode decays without changing sign."""
    return 0 <= rate < 1 if discrete else rate < 0


def certify(system: System, F: RealMatrix, G: RealMatrix, rates: Sequence[Sequence[fmpq]]) -> Certificate:
    """Prove that A + BF is stable, that row_j(C + DF) · Π (A + BF − λI) = 0 over λ in rates[j], and that y tends to r.

    Rates that an output turns out not to need are left out of the certificate. Anything else raises ProofFailed.
    """
    stage("Checking the identity")
    loop = closed_loop(system, F)
    if len(rates) != system.p or not all(is_admissible(rate, system.discrete) for own in rates for rate in own):
        raise ProofFailed("The design", "its rates are not admissible")
    modes = tuple(_needed_rates(loop.output.row(j), loop.dynamics, own) for j, own in enumerate(rates))
    if not loop.tracks(G, [with_roots(own) for own in modes]):
        raise ProofFailed("The design", "its outputs do not tend to the reference")
    if not loop.stable:
        raise ProofFailed("The design", "its closed loop is not stable")
    return Certificate(loop, G, modes)


def dc_gain(loop: ClosedLoop, G: Matrix) -> Matrix:
    """The gain from r to y in the steady state, of a stable loop that is not in product form."""
    X, U = loop.steady_state(G)
    return loop.system.C @ X + loop.system.D @ U


def tracks_exactly(loop: ClosedLoop, G: RealMatrix) -> bool:
    """Whether y tends to r in a stable loop, whatever its modes are."""
    if isinstance(loop.F, ProductForm):
        return loop.tracks(G, [])
    return dc_gain(loop, G.expand()) == loop.system.field.identity(loop.system.p)


def _needed_rates(row: Matrix, dynamics: Matrix, rates: Sequence[fmpq]) -> tuple[fmpq, ...]:
    """Return the roots of the row's minimal polynomial, which must be among `rates`."""
    partial_products = [row]
    for rate in rates:
        partial_products.append(partial_products[-1] @ dynamics - partial_products[-1] * rate)
    if not partial_products[-1].is_zero():
        raise ProofFailed("The design", "an output has modes other than its rates")
    # Without the zero row the rank is usually full, which one prime proves.
    order, needed = vstack(row, *partial_products[1:-1]).rank(), list(rates)
    for position in reversed(range(len(rates))):
        fewer = needed[:position] + needed[position + 1 :]
        if len(needed) > order and apply_polynomial(row, with_roots(fewer), dynamics).is_zero():
            needed = fewer
    return tuple(needed)
