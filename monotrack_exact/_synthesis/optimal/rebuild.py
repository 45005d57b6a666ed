"""Exact gains F_b + N K: those near a proposal, and the least ones that need no search."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.linalg
from flint import fmpq

from ..._algebra.floats import short_rationals, to_floats
from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.matrix import Matrix, complement, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.linear.subspace import Subspace
from ..._algebra.named_roots.product_form import RealMatrix, rational_base
from ..._algebra.numbers.number_field import NumberField
from ..._algebra.numbers.roots import irreducible_factors, roots_of
from ..._floats import Array
from ..._geometry.structure import Structure
from ..._verification.loop.controller import closed_loop
from .frame import FrameBlock, Proposal, jordan_block

_DIGITS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15)


def spare_rows(structure: Structure) -> tuple[int, ...]:
    """Return the inputs in whose rows N is an identity and a base is zero, so that those rows of F are K."""
    return complement(structure.steering_inputs, structure.system.m)


def hidden_part(structure: Structure, F: RealMatrix) -> Matrix:
    """Return the K on R* of a design: its hidden poles are those of A_R + B_R K."""
    return rational_base(F).rows(spare_rows(structure)) @ structure.r_star.basis


def with_hidden_part(structure: Structure, base: RealMatrix, K: Matrix) -> RealMatrix:
    """Return the gain whose K on R* is that of the base plus this one."""
    return base + (structure.friend_with(K) - structure.friend)


def roundings(structure: Structure, base: RealMatrix, proposal: Proposal) -> Iterator[RealMatrix]:
    """Yield exact gains ever nearer to a proposal. If it has blocks, each has exactly their poles and Jordan form."""
    N, K, space = structure.spare_directions, proposal.F[list(spare_rows(structure))], structure.r_star
    spaces = [_motions(structure, block) for block in proposal.blocks]
    for digits in _DIGITS:
        short = short_rationals(K, digits)
        if not proposal.blocks:
            yield base + N @ short
            continue
        placing = _placing(structure, K, proposal.blocks, spaces, digits)
        if placing is not None:
            rest = short.columns(space.pivots).spread_columns(space.pivots, space.ambient)
            yield with_hidden_part(structure, base + N @ rest, placing - rest @ space.basis)


def _motions(structure: Structure, block: FrameBlock) -> Subspace:
    """Return the space of the pairs (X; G) with A_R X + B_R G = X J, each as one long column."""
    pair, J = hstack(*structure.free_pair), jordan_block(block.pole, block.states.shape[1])
    states = QQ.selector(pair.ncols, range(pair.nrows)).T
    rows = (hstack(*(pair * int(i == j) - states * J[i, j] for i in range(J.nrows))) for j in range(J.nrows))
    equations = vstack(*rows)
    # Coordinates in which the space is well conditioned, so that rounding them moves the motion only a little.
    _, best_first = scipy.linalg.qr(to_floats(equations), mode="r", pivoting=True)
    pivots = tuple(sorted(best_first[: equations.nrows].tolist()))
    square = equations.columns(pivots)
    return Subspace(square.divide(equations), pivots) if square.rank() == len(pivots) else Subspace.kernel_of(equations)


def _placing(
    structure: Structure, K: Array, blocks: Sequence[FrameBlock], spaces: Sequence[Subspace], digits: int
) -> Matrix | None:
    """Round the coordinates of each block in its space of motions, and return G X⁻¹ if X is still invertible."""
    r, rows = structure.r_star_dimension, []
    for block, space in zip(blocks, spaces, strict=True):
        motions = np.vstack([block.states[list(structure.r_star.free)], K @ block.states]).T
        coordinates = motions.reshape(-1, 1)[list(space.free)]
        exact = space.basis @ short_rationals(coordinates / np.abs(coordinates).max(), digits)
        rows.append(QQ.matrix(len(motions), motions.shape[1], exact.entries()))
    stacked = vstack(*rows)
    X, G = stacked.columns(range(r)), stacked.columns(range(r, stacked.ncols))
    return X.divide(G).T if X.rank() == r else None


def uncoupled(structure: Structure, F: RealMatrix) -> RealMatrix:
    """Return F with K changed off R* so that no Jordan chain joins a hidden pole to an equal rate or zero.

    Such a chain is absent exactly when U A12 Y = 0, where U holds the left eigenvectors of the hidden block and Y the
    right ones of T. Rounding leaves that product small, and this makes it zero.
    """
    system, N = structure.system, structure.spare_directions
    S, loop = closed_loop(system, F).rational_part
    inner = Subspace.span(S.divide(structure.r_star.basis)).well_conditioned()
    hidden, T, pushed = inner.restrict(loop), inner.on_quotient(loop), S.divide(system.B @ N).rows(inner.free)
    states, changes = [structure.r_star.basis], [QQ.zeros(N.ncols, inner.dimension)]
    for factor, _ in irreducible_factors(charpoly(hidden).gcd(charpoly(T))):
        field = NumberField(roots_of(factor)[0])
        U = hidden.over(field).shifted(field.generator).left_kernel()
        Y = T.over(field).shifted(field.generator).kernel()
        change = -(U @ pushed).divide(U @ loop.rows(inner.free).columns(inner.pivots) @ Y)
        for k in range(factor.degree()):
            states.append(S.columns(inner.pivots) @ _coefficient(Y, k))
            changes.append(_coefficient(change, k))
    basis = hstack(*states)
    return F + N @ hstack(*changes) @ _left_inverse(basis) if len(states) > 1 else F


def _coefficient(matrix: Matrix, power: int) -> Matrix:
    return QQ.matrix(*matrix.shape, [entry.polynomial[power] for entry in matrix.entries()])


def _left_inverse(basis: Matrix) -> Matrix:
    return (basis.T @ basis).divide(basis.T)


def projected(structure: Structure, F: RealMatrix, keep_hidden_poles: bool) -> RealMatrix:
    """Return the least F + N K: of all, or of those with the same A + BF on R*."""
    N, R = structure.spare_directions, structure.r_star.basis
    idle, spare = N @ structure.free_pair[1].kernel(), N @ _left_inverse(N)
    least = (QQ.identity(N.nrows) - spare) @ F
    if keep_hidden_poles:
        return least + (spare - idle @ _left_inverse(idle)) @ rational_base(F) @ R @ _left_inverse(R)
    return least


def nearest_pole(structure: Structure, F: RealMatrix, margin: fmpq) -> fmpq:
    """For a one-dimensional R*, return the point of the margin that is nearest to the hidden pole of F."""
    A, B = structure.free_pair
    return -margin if structure.system.discrete and (A + B @ hidden_part(structure, F))[0, 0] < 0 else margin
