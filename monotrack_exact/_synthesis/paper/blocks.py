"""The paper's route to a gain: eigenvectors (V; W) from kernels of the pencil, and F = W V⁻¹.

The columns come in blocks: one for each hidden pole (Lemma 2), each stable zero (Lemma 3) and each output (Theorem 2).
A block has a small real matrix Λ, its `dynamics`, and its columns satisfy

    A V + B W = V Λ,    C V + D W = 0,  apart from the row of the block's own output.

For a real mode, Λ is that mode and this is ker P. For a complex pair, the two columns are the real and the imaginary
part of N(μ) k, with k complex. Any n independent columns that consist of whole blocks give a valid gain.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from random import Random
from typing import Literal

from flint import fmpq, fmpq_poly

from ..._algebra.linear.matrix import Matrix, Scalar, hstack
from ..._algebra.linear.polynomials import real_factors
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.roots import Root, all_roots
from ..._errors import InputError
from ..._geometry.eigenblocks import ModalForm, ZeroDirection, zero_directions
from ..._geometry.kernels import pencil_kernel, tidy_columns
from ..._geometry.polynomial_basis import PolynomialBasis
from ..._geometry.structure import Structure
from ..._geometry.system import System
from ..._wording import option
from ..hidden_gain import Poles, require_pole_count


@dataclass(frozen=True)
class Block:
    """Its columns (V; W) are a combination of `solutions`, with one real parameter for each.

    `roots` are the eigenvalues of `dynamics`, or none if those hold symbols. An output whose rate is a symbol has a
    `rate_name`. For a zero or an output, the solutions that leave R* come first.
    """

    kind: Literal["pole", "zero", "output"]
    roots: tuple[Root, ...]
    dynamics: Matrix
    solutions: tuple[Matrix, ...]
    rate_name: str | None = None

    @property
    def width(self) -> int:
        return self.dynamics.nrows

    @property
    def kernel(self) -> Matrix:
        """The solutions side by side: for a real mode, the paper's N."""
        return hstack(*self.solutions)

    def columns(self, parameters: Sequence[Scalar]) -> Matrix:
        return combination(self.solutions, parameters)


def combination(matrices: Sequence[Matrix], weights: Sequence[Scalar]) -> Matrix:
    terms: list[Matrix] = [matrix * weight for matrix, weight in zip(matrices, weights, strict=True)]
    return sum(terms[1:], terms[0])


def hidden_blocks(
    structure: Structure, basis: PolynomialBasis, poles: Poles | None, directions: Sequence[ZeroDirection] | None = None
) -> tuple[Block, ...]:
    """Return blocks whose states are a basis of V*_g adapted to R*, for almost all parameters.

    The `basis` and the `directions` of the stable zeros may hold a plant's parameters. `structure` is then nominal.
    """
    poles = default_poles(structure) if poles is None else poles
    require_pole_count(structure, len(poles))
    _require_eigenvectors(poles, basis.degrees)
    blocks = []
    for factor in real_factors(poles):
        form, roots = ModalForm.of(QQ, factor), tuple(root for root, _ in all_roots(fmpq_poly(factor)))
        blocks.append(Block("pole", roots, form.dynamics, form.solutions_in(basis)))
    for direction in zero_directions(structure) if directions is None else directions:
        form, inside = direction.form, direction.form.solutions_in(basis)
        if form.size == 1:
            own = _split(_beyond(direction.columns, inside))
        else:  # a complex pair has the paper's complex parameter; in a longer block more than one would change nothing
            own = form.multiples(direction.columns)[: 2 if form.is_pair else 1]
        blocks.append(Block("zero", direction.roots, form.dynamics, own + inside))
    return tuple(blocks)


def output_block(kernel: Matrix, basis: PolynomialBasis, rate: fmpq) -> Block:
    """Return `kernel`, a basis of ker P_j(λ_j), as a block. `basis` is the least-degree basis of ker P(s)."""
    inside = _split(tidy_columns(basis.at(rate)))
    own = _split(_beyond(kernel, inside))
    return Block("output", (all_roots(fmpq_poly([-rate, 1]))[0][0],), QQ.diagonal([rate]), own + inside)


def output_kernel(system: System, output: int, rate: fmpq) -> Matrix:
    """Return a basis of ker P_j(λ_j)."""
    return pencil_kernel(system.without_output(output), rate)


def default_poles(structure: Structure) -> Poles:
    """Return −1, −2, …, or 1/2, 1/3, … in discrete time, leaving out the zeros as Lemma 2 does."""
    candidates = (fmpq(1, k + 1) if structure.system.discrete else fmpq(-k) for k in count(1))
    free = (value for value in candidates if structure.zeros.polynomial(value))
    return tuple((value, fmpq(0)) for value in islice(free, structure.r_star_dimension))


def trial_parameters(sizes: Sequence[int]) -> Iterator[tuple[tuple[int, ...], ...]]:
    """Yield parameter vectors of these sizes: first (1, 0, …), as in the paper, then ever more generic ones."""
    yield tuple((1, *[0] * (size - 1)) for size in sizes)
    for seed, spread in enumerate((1, 1, 2, 2, 9, 99, 10**6, 10**12)):
        random = Random(seed)
        yield tuple((1, *(random.randint(-spread, spread) for _ in range(size - 1))) for size in sizes)


def independent_blocks(states: Sequence[Matrix]) -> tuple[int, ...]:
    """Return the blocks, taken greedily, all of whose columns are independent of those taken before."""
    remaining = list(range(len(states)))
    while remaining:
        owners = [i for i in remaining for _ in range(states[i].ncols)]
        found = Counter(owners[column] for column in hstack(*(states[i] for i in remaining)).pivots())
        partial = [i for i in found if found[i] < states[i].ncols]
        if not partial:
            return tuple(found)
        remaining.remove(partial[0])
    return ()


def _split(columns: Matrix) -> tuple[Matrix, ...]:
    return tuple(map(columns.column, range(columns.ncols)))


def _beyond(columns: Matrix, inside: Sequence[Matrix]) -> Matrix:
    """Return what the columns add to the span of `inside`, with zeros where that span has its pivots."""
    known = hstack(QQ.zeros(columns.nrows, 0), *inside).T
    echelon, pivots = known.rref()
    return tidy_columns((columns - echelon.T @ columns.rows(pivots)).T.rref()[0].T)


def _require_eigenvectors(poles: Poles, indices: Sequence[int]) -> None:
    """Rosenbrock's theorem says whether these poles, if some are repeated, can have a full set of eigenvectors."""
    repeats, longest = Counter(poles).values(), sorted(indices, reverse=True)
    for k in range(1, len(longest) + 1):
        if sum(min(times, k) for times in repeats) < sum(longest[:k]):
            raise InputError(
                f"{option('hidden_poles')}: these repeated poles have too few eigenvectors to span R*, and Lemma 2 "
                "needs a basis of them. Give distinct poles, or use design, which places repeated ones."
            )
