"""F = W V⁻¹ in the paper's parameters K, H and k_j, and perhaps its rates (Theorems 2, 4 and 6).

One member (V0, W0) is found first. In its eigenvectors M = V0⁻¹ V is block triangular, and

    F = F0 + (W − F0 V) M⁻¹ V0⁻¹,    F0 = W0 V0⁻¹,

so only small blocks are inverted in symbols. Irrational zeros add one more symbol, θ, which generates their number
field; results are reduced modulo its minimal polynomial.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb, prod
from random import Random
from typing import TypeAlias

from flint import fmpq

from ..._algebra.functions.formula_field import matrix_at
from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.functions.root_functions import RootFunctions
from ..._algebra.linear.matrix import Matrix, complement, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.number_field import NumberField
from ..._errors import InputError, ProofFailed, Undecided
from ..._geometry.kernels import without_output
from ..._geometry.polynomial_basis import least_degree_basis
from ..._geometry.structure import Structure
from ..._geometry.system import System
from ..._progress import stage
from ..._wording import listed, option
from ..formula.records import fresh
from ..hidden_gain import Poles
from .blocks import Block, combination, hidden_blocks, independent_blocks, output_block, output_kernel, trial_parameters

MAX_FAMILY_STATES = 40

MAX_FAMILY_TERMS = 100_000
"""The most terms in all the entries of F together, as estimated beforehand."""

LETTERS = {"pole": "K", "zero": "H", "output": "k"}
_LABELS = {"pole": "mu", "zero": "z", "output": "v"}

Parameters: TypeAlias = tuple[tuple[str | fmpq, ...], ...]
"""For each block, a name or a number for each of its solutions."""


@dataclass(frozen=True)
class PaperFamily:
    """The blocks `kept` give the columns of V and W. Wherever det V is not zero, F is proved to be a valid gain."""

    blocks: tuple[Block, ...]
    parameters: Parameters
    kept: tuple[int, ...]
    columns: tuple[Matrix, ...]
    F: Matrix
    determinant: RationalFunction

    @cached_property
    def labels(self) -> tuple[tuple[str, ...], ...]:
        return column_labels(self.blocks)

    @property
    def psi(self) -> tuple[str, ...]:
        return tuple(label for i in self.kept for label in self.labels[i])

    @property
    def symbols(self) -> tuple[str, ...]:
        """Those of the blocks that are kept: the parameters, then the rates."""
        names = [name for i in self.kept for name in self.parameters[i] if isinstance(name, str)]
        return (*names, *_rate_names(*(self.blocks[i] for i in self.kept)))

    @property
    def has_symbolic_rates(self) -> bool:
        return bool(_rate_names(*self.blocks))

    @property
    def theorem(self) -> int:
        """The number of the paper's theorem that gives this family."""
        if self.has_symbolic_rates:
            return 6
        return 2 if len(self.kept) == len(self.blocks) else 4

    def side_by_side(self, blocks: Sequence[int]) -> tuple[Matrix, Matrix]:
        """Return the states and the inputs of these blocks."""
        (m, n), field = self.F.shape, self.F.field
        both = hstack(field.zeros(n + m, 0), *(self.columns[i] for i in blocks))
        return both.rows(range(n)), both.rows(range(n, n + m))


def family_blocks(structure: Structure, rates: Sequence[fmpq | str], poles: Poles | None) -> tuple[Block, ...]:
    """Return the blocks of R*, then of the stable zeros, then of each output, for a right invertible plant.

    An output whose rate is a name gets the least-degree basis of ker P_j in that symbol (Theorem 6). The blocks of
    irrational zeros are over one real number field. Undecided if that is too large.
    """
    basis = least_degree_basis(structure)
    outputs = []
    for j, rate in enumerate(rates):
        if isinstance(rate, str):
            outputs.append(_symbolic_block(structure, j, rate))
        else:
            outputs.append(output_block(output_kernel(structure.system, j, rate), basis, rate))
    return (*hidden_blocks(structure, basis, poles), *outputs)


def _symbolic_block(structure: Structure, output: int, name: str) -> Block:
    field = RationalFunctions((name,))
    kernel = least_degree_basis(without_output(structure, output)).at(field.symbol(name), field)
    solutions = tuple(map(kernel.column, range(kernel.ncols)))
    return Block("output", (), field.diagonal([field.symbol(name)]), solutions, name)


def column_labels(blocks: Sequence[Block]) -> tuple[tuple[str, ...], ...]:
    """Name the columns of each block: mu1, … for the hidden poles, z1, … for the zeros, v1, … for the outputs."""
    return tuple(
        tuple(f"{_LABELS[block.kind]}{first + k}" for k in range(block.width)) for block, first in _numbered(blocks)
    )


def parameter_names(blocks: Sequence[Block]) -> tuple[tuple[str, ...], ...]:
    """K2_1 is the first parameter of the column mu2, and likewise H for z and k for v."""
    return tuple(
        tuple(f"{LETTERS[block.kind]}{first}_{k + 1}" for k in range(len(block.solutions)))
        for block, first in _numbered(blocks)
    )


def solve_family(
    system: System, blocks: Sequence[Block], parameters: Parameters, kept: Sequence[int] | None = None
) -> PaperFamily:
    """Return the proved family whose columns are those of the blocks `kept`.

    By default the blocks are kept in order as long as they are independent, so V*_g comes first (Remark 3).
    """
    names = [name for own in parameters for name in own if isinstance(name, str)] + _rate_names(*blocks)
    root = next((b.dynamics.field.root for b in blocks if isinstance(b.dynamics.field, NumberField)), None)
    field = RootFunctions((*names, fresh("theta", names)), root)
    field.expect_factors(_zero_factors(field, blocks))
    weights = [[field.symbol(x) if isinstance(x, str) else x for x in own] for own in parameters]
    stage("Choosing the columns")
    kept, V0, W0 = _first_member(system, blocks, parameters, kept)
    _refuse_swell(system, [blocks[i] for i in kept], [parameters[i] for i in kept])
    inverse = V0.inverse()
    F0 = W0 @ inverse

    def mapped(left: Matrix, indices: Sequence[int]) -> list[Matrix]:
        return [combination([_product(field, left, x) for x in blocks[i].solutions], weights[i]) for i in indices]

    n, m = system.n, system.m
    M = hstack(*mapped(hstack(inverse, QQ.zeros(n, m)), kept))
    stage("Inverting V")
    excess, backwards = hstack(*mapped(hstack(-F0, QQ.identity(m)), kept)), range(n - 1, -1, -1)
    # Elimination that starts from the outputs meets one row at a time.
    solution = M.T.columns(backwards).divide(excess.T).rows(backwards).T
    F = field.reduced(field.reduced(solution) @ inverse + F0)
    flipped = M.T.rows(backwards).columns(backwards)
    determinant = field.reduced(field.diagonal([field(V0.det()) * flipped.det()]))[0, 0]
    columns = (combination([x.over(field) for x in b.solutions], own) for b, own in zip(blocks, weights, strict=True))
    family = PaperFamily(tuple(blocks), parameters, kept, tuple(columns), F, determinant)
    prove_family(system, family, field)
    return family


def _numbered(blocks: Sequence[Block]) -> Iterator[tuple[Block, int]]:
    """Give each block the number of its first column among those of its kind."""
    for i, block in enumerate(blocks):
        yield block, 1 + sum(other.width for other in blocks[:i] if other.kind == block.kind)


def _product(field: RootFunctions, left: Matrix, right: Matrix) -> Matrix:
    """Multiply in the smallest field that will do."""
    if isinstance(right.field, RationalFunctions):
        return field.reduced(left.over(field) @ right.over(field))
    return (left @ right).over(field)


def _rate_names(*blocks: Block) -> list[str]:
    return list(dict.fromkeys(block.rate_name for block in blocks if block.rate_name))


def _zero_factors(field: RootFunctions, blocks: Sequence[Block]) -> list[RationalFunction]:
    """det(λ_j I − Λ) for each block of zeros and each symbolic rate: they tend to divide det V, and to cancel in F."""
    rates = list(map(field.symbol, _rate_names(*blocks)))
    polynomials = [block.dynamics.charpoly() for block in blocks if block.kind == "zero"]
    return [field(sum(rate**k * c for k, c in enumerate(own))) for own in polynomials for rate in rates]


def _first_member(
    system: System, blocks: Sequence[Block], parameters: Parameters, kept: Sequence[int] | None
) -> tuple[tuple[int, ...], Matrix, Matrix]:
    """Return the blocks to keep, and V and W at the plainest trial values of the symbols that make V invertible."""
    n, trials = system.n, list(enumerate(trial_parameters([len(block.solutions) for block in blocks])))

    def columns(seed: int, trial: Sequence[Sequence[int]]) -> list[Matrix]:
        random, found = Random(seed), []
        rates = {name: fmpq(-random.randint(1, 4 ** (seed + 1))) for name in _rate_names(*blocks)}
        for block, own, values in zip(blocks, parameters, trial, strict=True):
            weights = [value if isinstance(x, str) else x for x, value in zip(own, values, strict=True)]
            found.append(matrix_at(block.columns(weights), rates))
        return found

    chosen = independent_blocks([part.rows(range(n)) for part in columns(*trials[-1])]) if kept is None else kept
    if sum(blocks[i].width for i in chosen) == n:
        for trial in trials:
            found = columns(*trial)
            both = hstack(*(found[i] for i in chosen))
            if both.rows(range(n)).rank() == n:
                return tuple(chosen), both.rows(range(n)), both.rows(range(n, both.nrows))
    raise singular_choice(blocks, parameters, has_psi=kept is not None)


def singular_choice(blocks: Sequence[Block], parameters: Parameters, has_psi: bool) -> Undecided | InputError:
    """Return the error that names the user's choices which may have made V singular."""
    given = (LETTERS[block.kind] for block, own in zip(blocks, parameters, strict=True) if not _is_open(own))
    choices = [option(letter) for letter in dict.fromkeys(given)]
    if has_psi:
        choices.append(option("psi"))
    if not choices:
        return Undecided(
            f"No gain was found: V is singular at every trial value of its symbols. Leave out {option('rates')}, and "
            "det V shows the rates that the paper's recipe excludes. design may accept one that equals a zero."
        )
    has_symbols = any(map(_is_open, parameters)) or bool(_rate_names(*blocks))
    where = ", at every trial value of its symbols" if has_symbols else ""
    return InputError(
        f"V is singular for this {listed(choices)}{where}. "
        "Leave that out, and the family shows det V and a choice of columns."
    )


def _refuse_swell(system: System, blocks: Sequence[Block], parameters: Sequence[Sequence[str | fmpq]]) -> None:
    """det V takes one term from each column, and each entry of F has a few times as many."""
    factors = [_determinant_terms(block, _is_open(own)) for block, own in zip(blocks, parameters, strict=True)]
    spare = max(len(own) if _is_open(own) else 1 for own in parameters)
    if prod(factors) * spare**2 * system.m * system.n > MAX_FAMILY_TERMS:
        growing = (b for b, own, size in zip(blocks, parameters, factors, strict=True) if _is_open(own) and size > 1)
        names = list(dict.fromkeys(LETTERS[block.kind] for block in growing))
        if not names and spare > 1:
            names = ["H", "k"]
        if _rate_names(*blocks):
            names.append("rates")
        raise InputError(
            f"this family could have more than {MAX_FAMILY_TERMS:,} terms, which is the limit. "
            f"Give numbers for {listed(map(option, names))}, or use formula, whose free matrix K enters linearly."
        )


def _determinant_terms(block: Block, is_open: bool) -> int:
    """Modulo R*, the columns of a zero or of a given rate have one parameter each."""
    if _rate_names(block):
        lengths = [1 + max(int(x.numerator.total_degree()) for x in part.entries()) for part in block.solutions]
        return sum(lengths) if is_open else max(lengths)
    if not is_open:
        return 1
    if block.kind == "pole":
        return comb(len(block.solutions) + block.width - 1, block.width)
    return 2 if block.width == 2 else 1


def _is_open(parameters: Sequence[str | fmpq]) -> bool:
    """The parameters of one block are all symbols or all numbers."""
    return isinstance(parameters[0], str)


def prove_family(system: System, family: PaperFamily, field: RootFunctions) -> None:
    """Check F V = W and the equations of each block, as identities.

    They give (A + BF) V = V diag(Λ), and (C + DF) V has at most one entry in each row, in the column of its rate.
    """
    stage("Checking the identity")
    n, outputs = system.n, len(family.blocks) - system.p
    V, W = family.side_by_side(family.kept)
    residuals = [family.F @ V - W]
    for i in family.kept:
        block = family.blocks[i]
        rows = complement([n + i - outputs] if block.kind == "output" else [], n + system.p)
        for solution in block.solutions:
            moved = vstack(solution.rows(range(n)) @ block.dynamics, QQ.zeros(system.p, block.width))
            residuals.append((system.pencil(0) @ solution - moved).rows(rows))
    if not family.determinant or not all(field.reduced(part).is_zero() for part in residuals):
        raise ProofFailed("The family", "it does not satisfy its own equations")
