"""The paper's route for a plant that keeps its parameters: the kernels, the subset conditions and the family."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from flint import fmpq

from ..._algebra.linear.krylov import apply_polynomial
from ..._algebra.linear.matrix import Matrix, hstack
from ..._algebra.linear.polynomials import multiplied
from ..._errors import ProofFailed
from ..._geometry.eigenblocks import directions_of_factors
from ..._geometry.kernels import tidy_columns, without_output
from ..._geometry.nulling import v_star_steps
from ..._geometry.polynomial_basis import least_degree_basis
from ..._geometry.system import System
from ..._plant.model import Model
from ..._progress import stage
from ..formula.local_field import LocalField
from ..formula.parameters import ZeroFactor
from ..formula.scope import SymbolScope
from ..formula.symbolic_structure import SymbolicStructure, in_parameters
from ..hidden_gain import Poles
from .blocks import Block, combination, hidden_blocks, independent_blocks, output_block, output_kernel, trial_parameters
from .family import PaperFamily, Parameters, prove_family, singular_choice
from .subsets import MAX_TABLE_OUTPUTS, SubsetCondition, SubsetTable

Choose = Callable[[Sequence[Block]], tuple[Parameters, tuple[int, ...] | None]]
"""Given the blocks, returns their parameters, and those to keep or None to leave that open."""


@dataclass(frozen=True, eq=False)
class SymbolicRoute:
    """What a derivation shows before it comes to the gain. A plant that cannot track has only the first three.

    `steps` are bases of the subspaces that shrink to V*. `kernels` has N_j(λ_j) for each output, and `steady` is (X; U)
    if that is unique.
    """

    system: System
    zero_factors: Sequence[ZeroFactor]
    steps: Sequence[Matrix]
    r_star: Matrix | None = None
    v_star_g: Matrix | None = None
    kernels: Sequence[Matrix] = ()
    table: SubsetTable | None = None
    steady: Matrix | None = None


def symbolic_route(model: Model, rate_names: Sequence[str]) -> tuple[SymbolicRoute, SymbolScope]:
    """Return the route for one named rate per output, and the scope in which it and the nominal verdict hold."""

    def work(structure: SymbolicStructure) -> SymbolicRoute:
        field, system = structure.functions, structure.system

        def basis(columns: Matrix) -> Matrix:
            return field.released_matrix(tidy_columns(columns))

        structure.assume_verdict_of(model.structure)
        A, B, C, D = map(field.released_matrix, (system.A, system.B, system.C, system.D))
        steps = [basis(space.basis) for space in v_star_steps(system)]
        route = SymbolicRoute(System(A, B, C, D, system.discrete), structure.released_zero_factors, steps)
        if not model.structure.can_track:
            return route
        blocks = [_output_block(structure, j, name) for j, name in enumerate(rate_names)]
        return replace(
            route,
            r_star=basis(structure.r_star.basis),
            v_star_g=basis(structure.v_star_g.basis),
            kernels=[field.released_matrix(block.kernel) for block in blocks],
            steady=field.released_matrix(system.equilibria()[0]) if system.m == system.p else None,
            table=_subset_table(structure, blocks),
        )

    return in_parameters(model, work, SymbolScope().with_symbols(rate_names), name_zeros=model.structure.can_track)


def family_in_parameters(
    model: Model, rates: Sequence[fmpq | str], poles: Poles | None, choose: Choose
) -> tuple[PaperFamily, SubsetTable | None, SymbolScope]:
    """Return the proved family, its subset conditions, and the scope in which its blocks are stable eigenvectors."""

    def work(structure: SymbolicStructure) -> tuple[PaperFamily, SubsetTable | None]:
        directions = directions_of_factors(structure, structure.stable_factors)
        hidden = hidden_blocks(model.structure, least_degree_basis(structure), poles, directions)
        outputs = [_output_block(structure, j, rate) for j, rate in enumerate(rates)]
        table, blocks = _subset_table(structure, outputs), (*hidden, *outputs)
        return _solved(structure, blocks, *choose(blocks)), table

    named = SymbolScope().with_symbols(rate for rate in rates if isinstance(rate, str))
    (family, table), scope = in_parameters(model, work, named, name_zeros=True)
    return family, table, scope


def _output_block(structure: SymbolicStructure, output: int, rate: fmpq | str) -> Block:
    """Return N_j at the rate. That needs no condition, and is all of ker P_j unless the rate is a zero of P_j."""
    field, others = structure.functions, without_output(structure, output)
    if isinstance(rate, str):
        kernel = least_degree_basis(others).at(field.symbol(rate), field)
        solutions = tuple(map(kernel.column, range(kernel.ncols)))
        return Block("output", (), field.diagonal([field.symbol(rate)]), solutions, rate)
    if others.zero_polynomial_at(rate):
        kernel = least_degree_basis(others).at(rate, field)
    else:
        kernel = output_kernel(structure.system, output, rate)
    return output_block(kernel, least_degree_basis(structure), rate)


def _subset_table(structure: SymbolicStructure, outputs: Sequence[Block]) -> SubsetTable | None:
    """Return dim(V*_g + Σ_S R*_j(λ_j)) for every set S, each with the further conditions under which it is that."""
    system, hidden = structure.system, structure.v_star_g
    if system.p > MAX_TABLE_OUTPUTS:
        return None
    modulo = [hidden.equations @ block.kernel.rows(range(system.n)) for block in outputs]
    at_rates = [without_output(structure, j).zero_polynomial_at(b.dynamics[0, 0]) for j, b in enumerate(outputs)]
    scope = structure.scope.after(structure.functions)
    rows = [SubsetCondition((), hidden.dimension, system.n - system.p)]
    for size in range(1, system.p + 1):
        for subset in combinations(range(system.p), size):
            stage("Testing the subset conditions", len(rows), 2**system.p)
            field = scope.local_field()
            added = field.adopted_matrix(hstack(*(modulo[j] for j in subset))).rank()
            for value in filter(None, (at_rates[j] for j in subset)):  # at a zero of P_j the kernel is larger
                field.assume_nonzero(field.adopted(value))
            further = tuple(c for c in scope.after(field).inequalities if c not in scope.inequalities)
            rows.append(SubsetCondition(subset, hidden.dimension + added, system.n - system.p + size, further))
    return SubsetTable(tuple(rows), (), system.p - hidden.codimension, scope)


def _solved(
    structure: SymbolicStructure, blocks: Sequence[Block], parameters: Parameters, psi: tuple[int, ...] | None
) -> PaperFamily:
    """Return F = W V⁻¹ by plain elimination. Its pivots need not be noted, since det V says where F is finite."""
    n = structure.system.n
    names = [name for own in parameters for name in own if isinstance(name, str)]
    field = structure.scope.with_symbols(names).local_field()
    blocks = [_converted(block, field.adopted_matrix) for block in blocks]
    weights = [[field.symbol(x) if isinstance(x, str) else x for x in own] for own in parameters]
    columns = [combination(block.solutions, own) for block, own in zip(blocks, weights, strict=True)]
    kept = _first_independent(blocks, parameters, n) if psi is None else psi
    both = hstack(*(columns[i] for i in kept))
    V, W = both.rows(range(n)), both.rows(range(n, both.nrows))
    stage("Inverting V")
    if V.ncols != n or V.rank() < n:
        raise singular_choice(blocks, parameters, has_psi=psi is not None)
    family = PaperFamily(tuple(blocks), parameters, kept, tuple(columns), V.T.divide(W.T).T, V.det())
    system = structure.system
    A, B, C, D = map(field.adopted_matrix, (system.A, system.B, system.C, system.D))
    prove_family(System(A, B, C, D, system.discrete), family, field)
    _prove_stable(structure, blocks, field)
    return replace(
        family,
        blocks=tuple(_converted(block, field.released_matrix) for block in blocks),
        columns=tuple(map(field.released_matrix, columns)),
        F=field.released_matrix(family.F),
        determinant=field.released(family.determinant),
    )


def _converted(block: Block, convert: Callable[[Matrix], Matrix]) -> Block:
    return replace(block, dynamics=convert(block.dynamics), solutions=tuple(map(convert, block.solutions)))


def _first_independent(blocks: Sequence[Block], parameters: Parameters, states: int) -> tuple[int, ...]:
    """Return the blocks to keep: in order, as long as they are independent at arbitrary values of K, H and k."""
    if sum(block.width for block in blocks) == states:
        return tuple(range(len(blocks)))
    *_, arbitrary = trial_parameters([len(block.solutions) for block in blocks])
    parts = []
    for block, own, values in zip(blocks, parameters, arbitrary, strict=True):
        weights = [value if isinstance(x, str) else x for x, value in zip(own, values, strict=True)]
        parts.append(block.columns(weights).rows(range(states)))
    return independent_blocks(parts)


def _prove_stable(structure: SymbolicStructure, blocks: Sequence[Block], field: LocalField) -> None:
    """Check that the blocks of zeros have only roots of the factors that the conditions keep stable."""
    stable = multiplied(factor for factor, times in structure.stable_factors for _ in range(times))
    for block in blocks:
        if block.kind == "zero":
            image = apply_polynomial(field.identity(block.width), list(map(field.adopted, stable)), block.dynamics)
            if not image.is_zero():
                raise ProofFailed("The family", "a hidden zero is not a root of a stable factor")
