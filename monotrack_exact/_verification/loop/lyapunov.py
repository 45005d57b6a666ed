"""Quadratic Lyapunov functions, which approximate arithmetic proposes and ball arithmetic proves."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from flint import arb, arb_mat, ctx

from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.balls import precisions
from .enclosures import largest

SMALL = 24
"""Up to this order, working without SciPy costs less than importing it."""

_MOST_WORK = 2**28
"""Bits of precision times the cube of the order, beyond which no function is sought."""

_MOST_BITS = 4096
_FIRST_BITS = 128
_QUICK_BITS = 106
"""Twice those of a double, so that a product of two proposed entries is exact."""
_NEGLIGIBLE = arb(2) ** -24
"""A power of the matrix that is this small adds nothing to a sum that only has to be a proposal."""


class Lyapunov(NamedTuple):
    """`P` encloses a matrix P ≥ 0 with AᵀP + PA ≤ −S⁻², or AᵀPA − P ≤ −S⁻², where S = diag(`scales`).

    So A is stable, and xᵀPx bounds the integral, or the sum, of |S⁻¹x|² from then on. The proof took `bits` bits.
    """

    P: arb_mat
    scales: list[arb]
    bits: int


def lyapunov_function(enclose: Callable[[], arb_mat], discrete: bool, quick: bool = False) -> Lyapunov | None:
    """Return one for the A that `enclose` gives at the working precision, with S = I. None proves nothing.

    A `quick` search tries doubles only, and takes the S that balances A.
    """
    for bits in [_QUICK_BITS] if quick else precisions(_FIRST_BITS, _affordable_bits(enclose())):
        with ctx.workprec(bits):
            A = enclose()
            for R, scales in _proposals(A.mid(), discrete, quick):
                if found := checked_function(A, R, scales, discrete):
                    return found
    return None


def _affordable_bits(A: arb_mat) -> int:
    return min(_MOST_BITS, _MOST_WORK // int(A.nrows()) ** 3)


def checked_function(A: arb_mat, R: arb_mat, scales: list[arb], discrete: bool) -> Lyapunov | None:
    """Return the multiple of RᵀR that is a Lyapunov function, if Gershgorin's discs prove that one is."""
    size, P = A.nrows(), R.transpose() * R
    moved = P * A
    decrease = P - A.transpose() * moved if discrete else -(moved + moved.transpose())
    sums = arb_mat(size, size, [abs(x) for x in decrease.entries()]) * arb_mat(size, 1, [abs(s) for s in scales])
    discs = [s * (2 * decrease[i, i] * s - sums[i, 0]) for i, s in enumerate(map(abs, scales))]
    if not all(disc > 0 for disc in discs):
        return None
    return Lyapunov(P * (1 / min(disc.lower() for disc in discs)), scales, ctx.prec)


def _proposals(A: arb_mat, discrete: bool, quick: bool) -> Iterator[tuple[arb_mat, list[arb]]]:
    """Yield factors R of P = RᵀR with their scales, the cheapest first."""
    if quick or (ctx.prec == _FIRST_BITS and A.nrows() > SMALL):
        yield from _in_doubles(A, discrete, balance=quick)
    if not quick and A.nrows() ** 3 * ctx.prec <= _MOST_WORK:
        yield from ((_cholesky(P), [arb(1)] * A.nrows()) for P in gramians(A.transpose(), discrete))


def _in_doubles(A: arb_mat, discrete: bool, balance: bool) -> list[tuple[arb_mat, list[arb]]]:
    import numpy as np
    import scipy.linalg

    from ..._algebra.floats import centres, proposing
    from ..._floats import balanced, lyapunov

    with proposing():
        scaled, units = balanced(centres(A))
        scales = units if balance else np.ones_like(units)
        P = lyapunov(scaled.T, np.diag((units / scales) ** 2), discrete)
        R = scipy.linalg.cholesky((P + P.T) / 2) / units
        return [(arb_mat(R.tolist()), [arb(x) for x in scales.tolist()])]
    return []


def _cholesky(P: arb_mat) -> arb_mat:
    """Return an upper triangular R with RᵀR near P."""
    size, rows = P.nrows(), []
    for i in range(size):
        rows.append([(P[i, j] / abs(P[i, i]).sqrt()).mid() if j >= i else arb(0) for j in range(size)])
        P = (P - arb_mat(size, 1, rows[-1]) * arb_mat(1, size, rows[-1])).mid()
    return arb_mat(rows)


def gramians(A: arb_mat, discrete: bool, Q: arb_mat | None = None) -> list[arb_mat]:
    """Propose at most one P with AP + PAᵀ ≈ −Q, or APAᵀ − P ≈ −Q. By default Q = I.

    This is Smith's method at the working precision: sum P = Σ Mᵏ P₀ Mᵏᵀ, doubling the number of terms at each step.
    """
    size = A.nrows()
    identity = QQ.identity(size).enclosed()
    step, P = A, identity if Q is None else Q
    if not discrete:  # Cayley's transform, about the geometric mean of the poles
        shift = (abs(A.det().mid()) ** (arb(1) / size)).mid()
        resolvent = (identity * shift - A).solve(identity, nonstop=True, algorithm="approx").mid()
        step, P = (resolvent * (2 * shift) - identity).mid(), (resolvent * P * resolvent.transpose() * 2 * shift).mid()
    for _ in range(ctx.prec // 2):
        P, step = (P + step * P * step.transpose()).mid(), (step * step).mid()
        if not largest(P) < arb(2) ** ctx.prec:
            break
        if largest(step) < _NEGLIGIBLE:
            return [P]
    return []
