"""Controllability chains of a pair (A, B), and exact eigenvalue assignment along them. Any field will do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from .krylov import apply_polynomial
from .matrix import Field, Matrix, Scalar, hstack, vstack
from .polynomials import multiplied
from .rational import approximate_solution, denominator, height_bits


@dataclass(frozen=True)
class Chains:
    """The first independent columns of [B, AB, A²B, …].

    Column i of `basis` is A^k b_j, where labels[i] = (j, k). `lengths` are the controllability indices, by column of B.
    """

    basis: Matrix
    labels: tuple[tuple[int, int], ...]
    lengths: tuple[int, ...]


def controllability_chains(A: Matrix, B: Matrix) -> Chains:
    """Return the chains of a pair, which need not be controllable."""
    basis, block, depth = A.field.zeros(A.nrows, 0), B, 0
    labels: list[tuple[int, int]] = []
    growing = list(range(B.ncols))
    while growing and len(labels) < A.nrows:
        blocks = [basis]
        for _ in range(ceil((A.nrows - len(labels)) / len(growing))):  # no fewer blocks can fill the space
            blocks.append(block)
            labels += [(j, depth) for j in growing]
            block, depth = A @ block, depth + 1
        candidates = hstack(*blocks)
        pivots = candidates.pivots()
        basis, labels = candidates.columns(pivots), [labels[i] for i in pivots]
        alive = [i for i, j in enumerate(growing) if (j, depth - 1) in labels]
        block, growing = block.columns(alive), [growing[i] for i in alive]
    return Chains(basis, tuple(labels), tuple(sum(j == i for i, _ in labels) for j in range(B.ncols)))


def place(
    A: Matrix, B: Matrix, factors: Sequence[Sequence[Scalar]], field: Field | None = None, bits: int | None = None
) -> Matrix:
    """Return a K for which det(sI − A − BK) is the product of `factors`, for a controllable pair.

    The factors are monic, of degree 1 or 2, constant term first, over `field` (by default that of A). K is a choice:
    it gives each chain its own share of the factors, which keeps equal ones apart where it can. With `bits`, a rational
    system with longer numbers than that is solved in floating point, and K is only a proposal.
    """
    field = field or A.field
    if A.nrows == 0:
        return field.zeros(B.ncols, 0)
    scale = denominator(A) if A.field.is_rational else 1  # integers spare a long gcd for each entry of each power
    scaled = A * scale
    chains = controllability_chains(scaled, B)
    lengths = [length for length in chains.lengths if length]
    ends = [chains.labels.index((j, length - 1)) for j, length in enumerate(chains.lengths) if length]
    # Row i is an output that the input first reaches after lengths[i] steps (Luenberger's form).
    powers = A.field.diagonal([scale ** (k - 1) for k in lengths])
    krylov, units = chains.basis.T, A.field.selector(A.nrows, ends) @ powers
    if bits and height_bits(krylov) > bits:
        flat = approximate_solution(krylov, units, bits).T
    else:
        flat = krylov.divide(units).T

    def image(i: int, coefficients: Sequence[Scalar]) -> Matrix:
        return apply_polynomial(flat.row(i).over(field), coefficients, A)

    targets: dict[int, Matrix] = {}
    for group, share in _shares(lengths, factors):
        product = multiplied(share)
        if len(group) == 1:
            targets[group[0]] = image(group[0], product)
        else:  # the first chain is made to feed on the second, so that the two act as one
            first, second = group
            cut = lengths[first]
            targets[first] = image(first, [0] * cut + [1]) - flat.row(second)
            targets[second] = image(second, product[cut:]) + image(first, product[:cut])

    def pushed(j: int, k: int) -> Matrix:
        """(scale A)^k b_j, whose numbers are far shorter than those of flat A^k."""
        start = min(k, max(chains.lengths[j] - 1, 0))
        column = chains.basis.column(chains.labels.index((j, start))) if chains.lengths[j] else B.column(j)
        for _ in range(start, k):
            column = scaled @ column
        return column

    blocks = {k: hstack(*(pushed(j, k - 1) for j in range(B.ncols))) for k in set(lengths)}
    reach = powers.divide(vstack(*(flat.row(i) @ blocks[k] for i, k in enumerate(lengths))))
    return -reach.divide(vstack(*(targets[i] for i in range(len(lengths)))))


def _shares(
    lengths: Sequence[int], factors: Sequence[Sequence[Scalar]]
) -> list[tuple[tuple[int, ...], list[Sequence[Scalar]]]]:
    """Deal the factors to the chains. Odd chains are joined in pairs when there are too few linear factors for them."""
    linear = [factor for factor in factors if len(factor) == 2]
    odd = [i for i, length in enumerate(lengths) if length % 2][len(linear) :]
    groups: list[tuple[int, ...]] = [(i,) for i in range(len(lengths)) if i not in odd]
    groups += zip(odd[::2], odd[1::2], strict=True)
    room = [sum(lengths[i] for i in group) for group in groups]
    shares: list[list[Sequence[Scalar]]] = [[] for _ in groups]
    for factor in [*(factor for factor in factors if len(factor) == 3), *linear]:
        fitting = [i for i in range(len(groups)) if room[i] >= len(factor) - 1]
        chosen = min(fitting, key=lambda i: (shares[i].count(factor), -room[i]))
        shares[chosen].append(factor)
        room[chosen] -= len(factor) - 1
    return list(zip(groups, shares, strict=True))
