"""Finds, in the paper's kernels, the eigenvectors of a given design, so that its gain can be shown as W V⁻¹."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto

from flint import fmpq, fmpq_poly

from .._algebra.balls import exact_value
from .._algebra.decimals import leading_exponent
from .._algebra.matrix import Matrix, Scalar, hstack
from .._algebra.number_field import Algebraic
from .._algebra.rational import QQ, height_bits, primitive
from .._errors import ProofFailed, Undecided
from .._geometry.polynomial_basis import least_degree_basis
from .._geometry.quotient import Motions
from .._geometry.structure import Structure
from .design import Plan
from .hidden import Poles
from .paper_route import Block, hidden_blocks, output_block

MOST_STATES = 12
_SHORT_BITS = 20


class Detour(Enum):
    """Why a design is derived modulo V*_g."""

    SEVERAL_MODES = auto()
    RATE_IS_A_ZERO = auto()
    REPEATED_ZEROS = auto()
    COINCIDENT_POLES = auto()
    RATIONAL_GAIN = auto()
    LARGE_FIELD = auto()
    LARGE_PLANT = auto()


@dataclass(frozen=True)
class Choice:
    """The combination `parameters` of a block's solutions. `output` is the one that sees it, if any does."""

    block: Block
    parameters: tuple[Scalar, ...]
    output: int | None


@dataclass(frozen=True)
class Eigenbasis:
    """The hidden blocks, and then one for each output that has a mode."""

    choices: tuple[Choice, ...]
    states: int

    @property
    def motions(self) -> Motions:
        both = hstack(*(choice.block.columns(choice.parameters) for choice in self.choices))
        return Motions(both.rows(range(self.states)), both.rows(range(self.states, both.nrows)))

    @property
    def F(self) -> Matrix:
        motions = self.motions
        return motions.V.T.divide(motions.W.T).T


def detour_for(structure: Structure, plan: Plan, poles: Poles) -> Detour | None:
    """Return what stands in the way of the paper's recipe, if anything is known to beforehand."""
    zeros, rates = structure.zeros, {link.rate for link in plan.links}
    stable = zeros.polynomial / zeros.unstable_part(with_straddling=False)
    placed = [real for real, imaginary in poles if not imaginary]
    pairs = (fmpq_poly([a * a + b * b, -2 * a, 1]) for a, b in poles if b)
    obstacles = {
        Detour.SEVERAL_MODES: max(map(len, plan.rates)) > 1,
        Detour.RATE_IS_A_ZERO: not all(map(zeros.polynomial, rates)),
        Detour.REPEATED_ZEROS: stable.gcd(stable.derivative()).degree() > 0,
        Detour.LARGE_PLANT: structure.system.n > MOST_STATES,
        Detour.COINCIDENT_POLES: len(set(poles)) < len(poles)
        or any(pole in rates or not stable(pole) for pole in placed)
        or not all(stable % pair for pair in pairs),
        Detour.RATIONAL_GAIN: plan.selector.size > structure.visible_modes,
    }
    return next((detour for detour, present in obstacles.items() if present), None)


def eigenbasis(structure: Structure, plan: Plan, friend: Matrix, poles: Poles) -> Eigenbasis | Detour:
    """Return the columns with F V = W, for the F that `plan` and `friend` make, where `detour_for` finds nothing."""
    system, basis = structure.system, least_degree_basis(structure)
    try:
        blocks: list[tuple[Block, int | None]] = [(block, None) for block in hidden_blocks(structure, basis, poles)]
    except Undecided:
        return Detour.LARGE_FIELD
    blocks += [(output_block(structure, basis, link.output, link.rate), link.output) for link in plan.links]
    # In these kernels F v − friend v depends on the output C v + D w alone, so F v = w is a rational condition.
    motions, outputs = plan.selector.table[plan.links], [link.output for link in plan.links]
    seen = hstack(system.C, system.D).rows(outputs)
    mismatch = hstack(-friend, QQ.identity(system.m)) - (motions.W - friend @ motions.V) @ seen
    found = Eigenbasis(tuple(chosen(block, mismatch, output) for block, output in blocks), system.n)
    V = found.motions.V
    if V.ncols != system.n or V.rank() < system.n:
        raise ProofFailed("The derivation could not be verified: its eigenvectors are not a basis.")
    return found


def chosen(block: Block, mismatch: Matrix, output: int | None) -> Choice:
    """Return a combination of the block's solutions that `mismatch` annihilates, scaled to read well."""
    block = replace(block, solutions=tuple(solution * _scale(solution) for solution in block.solutions))
    images = [mismatch @ solution for solution in block.solutions]
    kernel = hstack(*(image.field.matrix(len(image.entries()), 1, image.entries()) for image in images)).kernel()
    if not kernel.ncols:
        raise ProofFailed("The derivation could not be verified: a kernel holds no eigenvector of the design.")
    parameters = kernel.T.rref()[0].row(0)
    if parameters.field.is_rational and height_bits(parameters) <= _SHORT_BITS:
        parameters = primitive(parameters)
    return Choice(block, tuple(parameters.entries()), output)


def readable(columns: Matrix) -> Matrix:
    """Scale columns of long numbers by powers of ten, so that each one's largest entry is between 1 and 10."""
    return columns @ QQ.diagonal([_scale(columns.column(j)) for j in range(columns.ncols)])


def _scale(matrix: Matrix) -> fmpq:
    sizes = (exact_value(abs(x.ball())) if isinstance(x, Algebraic) else abs(x) for x in matrix.entries())
    exponent = leading_exponent(max(sizes) or fmpq(1))
    return fmpq(10) ** -exponent if abs(exponent) > 4 else fmpq(1)
