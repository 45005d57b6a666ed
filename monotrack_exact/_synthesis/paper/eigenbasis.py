"""Finds, in the paper's kernels, the eigenvectors of a given design, so that its gain can be shown as W V⁻¹."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from flint import fmpq, fmpq_poly

from ..._algebra.linear.matrix import Matrix, hstack
from ..._algebra.linear.polynomials import real_factors
from ..._algebra.linear.rational import QQ, primitive
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import leading_exponent
from ..._algebra.numbers.number_field import Algebraic
from ..._errors import ProofFailed, Undecided
from ..._geometry.polynomial_basis import least_degree_basis
from ..._geometry.quotient import Motions
from ..._geometry.structure import Structure
from ..design import Plan
from ..hidden_gain import Poles
from .blocks import Block, hidden_blocks, output_block, output_kernel
from .scaling import without_fractions

MOST_STATES = 12


class Detour(Enum):
    """Why a design is derived modulo V*_g."""

    SEVERAL_MODES = auto()
    RATE_IS_A_ZERO = auto()
    REPEATED_ZEROS = auto()
    COINCIDENT_POLES = auto()
    UNNAMED_POLES = auto()
    RATIONAL_GAIN = auto()
    LARGE_FIELD = auto()
    LARGE_PLANT = auto()


@dataclass(frozen=True)
class EigenvectorChoice:
    """A block whose first solution is the one that the gain uses. `output` is the one that sees it, if any does."""

    block: Block
    output: int | None

    @property
    def columns(self) -> Matrix:
        return self.block.solutions[0]


@dataclass(frozen=True)
class Eigenbasis:
    """The hidden blocks, and then one for each output that has a mode."""

    choices: tuple[EigenvectorChoice, ...]
    states: int

    @cached_property
    def motions(self) -> Motions:
        both = hstack(*(choice.columns for choice in self.choices))
        return Motions(both.rows(range(self.states)), both.rows(range(self.states, both.nrows)))

    @cached_property
    def F(self) -> Matrix:
        motions = self.motions
        return motions.V.T.divide(motions.W.T).T


def hidden_choices(structure: Structure, friend: Matrix, poles: Poles | None) -> tuple[EigenvectorChoice, ...] | Detour:
    """Return the eigenvectors that span V*_g under a friend of V* with these poles on R* (Lemmas 2 and 3)."""
    if has_repeated_stable_zeros(structure):
        return Detour.REPEATED_ZEROS
    if structure.system.n > MOST_STATES:
        return Detour.LARGE_PLANT
    if poles is None:
        return Detour.UNNAMED_POLES
    if len(set(poles)) < len(poles) or not all(structure.zeros.polynomial % fmpq_poly(f) for f in real_factors(poles)):
        return Detour.COINCIDENT_POLES
    try:
        blocks = hidden_blocks(structure, least_degree_basis(structure), poles)
    except Undecided:
        return Detour.LARGE_FIELD
    return tuple(_chosen(block, hstack(-friend, QQ.identity(friend.nrows)), None) for block in blocks)


def has_repeated_stable_zeros(structure: Structure) -> bool:
    """Whether Assumption IV.1 fails."""
    zeros = structure.zeros
    stable = zeros.polynomial / zeros.unstable_part(with_straddling=False)
    return stable.gcd(stable.derivative()).degree() > 0


def eigenbasis(
    structure: Structure, plan: Plan, friend: Matrix, poles: Poles, hidden: tuple[EigenvectorChoice, ...] | Detour
) -> Eigenbasis | Detour:
    """Complete the `hidden` choices to columns with F V = W, for the F that `plan` and `friend` make."""
    system, rates = structure.system, {link.rate for link in plan.links}
    if max(map(len, plan.rates)) > 1:
        return Detour.SEVERAL_MODES
    if not all(map(structure.zeros.polynomial, rates)):
        return Detour.RATE_IS_A_ZERO
    if isinstance(hidden, Detour):
        return hidden
    if any((rate, fmpq(0)) in poles for rate in rates):
        return Detour.COINCIDENT_POLES
    if plan.selector.size > structure.visible_modes:
        return Detour.RATIONAL_GAIN
    # In these kernels F v − friend v depends on the output C v + D w alone, so F v = w is a rational condition.
    motions, basis = plan.selector.table[plan.links], least_degree_basis(structure)
    seen = hstack(system.C, system.D).rows([link.output for link in plan.links])
    mismatch = hstack(-friend, QQ.identity(system.m)) - (motions.W - friend @ motions.V) @ seen
    blocks = {j: output_block(output_kernel(system, j, rate), basis, rate) for j, rate, _ in plan.links}
    visible = (_chosen(block, mismatch, j) for j, block in blocks.items())
    found = Eigenbasis((*hidden, *visible), system.n)
    if found.motions.V.ncols != system.n or not found.motions.V.det():
        raise ProofFailed("The derivation", "its eigenvectors are not a basis")
    return found


def _chosen(block: Block, mismatch: Matrix, output: int | None) -> EigenvectorChoice:
    """Change the block's basis so that it starts with a solution which `mismatch` annihilates."""
    images = [(mismatch @ solution) for solution in block.solutions]
    kernel = hstack(*(image.field.from_rows([image.entries()]).T for image in images)).kernel()
    if not kernel.ncols:
        raise ProofFailed("The derivation", "a kernel holds no eigenvector of the design")
    combinations, (replaced, *_) = kernel.T.rref()
    first = block.columns(combinations.row(0).entries())
    solutions = (
        primitive(first) if first.field.is_rational else without_fractions(first),
        *(solution for k, solution in enumerate(block.solutions) if k != replaced),
    )
    return EigenvectorChoice(
        replace(block, solutions=tuple(solution * _scale(solution) for solution in solutions)), output
    )


def readable(columns: Matrix) -> Matrix:
    """Scale columns of long numbers by powers of ten, so that each one's largest entry is between 1 and 10."""
    return columns @ QQ.diagonal([_scale(columns.column(j)) for j in range(columns.ncols)])


def _scale(matrix: Matrix) -> fmpq:
    sizes = (exact_value(abs(x.ball())) if isinstance(x, Algebraic) else abs(x) for x in matrix.entries())
    exponent = leading_exponent(max(sizes) or fmpq(1))
    return fmpq(10) ** -exponent if abs(exponent) > 5 else fmpq(1)
