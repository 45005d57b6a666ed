"""Makes a gain ready for a plant: with a G that tracks, and in a form in which its loop can be solved exactly."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix, rounded
from ..._errors import ProofFailed, notice
from ..._geometry.system import System
from ..._limits import ROUNDED_DIGITS
from .controller import LinearController

MAX_IRRATIONAL_ORDER = 100
"""The states, plus one, times the degree of the number field, up to which a loop is solved in that field."""


def tracking_feedforward(system: System, F: RealMatrix) -> RealMatrix:
    """Return G = U − F X, for the `tracking_equilibria` [X; U]."""
    rest, n = tracking_equilibria(system), system.n
    return F @ -rest.rows(range(n)) + rest.rows(range(n, rest.nrows))


def tracking_equilibria(system: System) -> Matrix:
    """Return [X; U], for the equilibria (X r, U r) of least norm among those whose outputs are nearest to r."""
    pencil, n = system.pencil(system.dc), system.n
    rest = pencil.solve(vstack(QQ.zeros(n, system.p), QQ.identity(system.p)))
    if rest is None:
        attainable = hstack(system.C, system.D) @ pencil.rows(range(n)).kernel()
        rest = pencil.divide(vstack(QQ.zeros(n, system.p), _projected(QQ.identity(system.p), attainable)))
    return rest - _projected(rest, pencil.kernel())


def _projected(columns: Matrix, span: Matrix) -> Matrix:
    return span @ (span.T @ span).divide(span.T @ columns)


def solvable_gain(
    system: System, F: RealMatrix, G: RealMatrix | None = None, *, plain: bool = False
) -> LinearController:
    """Return the law u = F x + G r in a form that can be solved on this plant. Without a G, one that tracks is chosen.

    A design of this plant keeps its product form, unless `plain`. Another irrational gain goes into its number field,
    or is rounded if that is too large.
    """

    def law(convert: Callable[[RealMatrix], RealMatrix]) -> LinearController:
        feedback = convert(F)
        feedforward = tracking_feedforward(system, feedback) if G is None else convert(G)
        return LinearController.gain(feedback, feedforward, is_G_chosen=G is None)

    if isinstance(F, ProductForm) and not plain:
        with suppress(ProofFailed):
            gain = law(lambda matrix: matrix)
            if gain.loop(system).tracks(gain.G, []) and gain.loop(system).stable:
                return gain
    degree = max(F.field_degree, G.field_degree if G else 1)
    if degree == 1 or degree * (system.n + 1) <= MAX_IRRATIONAL_ORDER:
        return law(lambda x: x.expand())
    notice_rounding()
    return law(lambda x: rounded(x, ROUNDED_DIGITS))


def notice_rounding() -> None:
    notice(f"The gain's number field is too large to solve this loop in, so it is rounded to {ROUNDED_DIGITS} digits.")
