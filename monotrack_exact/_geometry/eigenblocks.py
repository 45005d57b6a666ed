"""Real columns (V; W) with A V + B W = V Λ and C V + D W = 0: kernels of the pencil, for modes that need not be real.

The paper takes a column for each real zero and two for each complex pair. A repeated zero, which it excludes, gets its
Jordan chains. Where separating the roots of one factor would take a large number field, they stay in one block.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from .._algebra.linear.chains import place
from .._algebra.linear.krylov import apply_polynomial
from .._algebra.linear.matrix import Field, Matrix, Scalar, hstack, vstack
from .._algebra.linear.polynomials import multiplied
from .._algebra.linear.rational import QQ
from .._algebra.linear.subspace import Subspace
from .._algebra.numbers.number_field import factor_field, field_degree_bound
from .._algebra.numbers.roots import Root
from .._errors import Undecided
from .._progress import stage
from .kernels import echelon_columns, lowest_terms
from .nulling import OutputNulling
from .polynomial_basis import PolynomialBasis
from .structure import Structure

MAX_SPLIT_DEGREE = 4
"""Each real zero and each pair gets a block of its own if a number field of this degree holds them all."""

MAX_ROUTE_DEGREE = 12
"""The largest number field in which the stable zeros are separated from the unstable ones."""


@dataclass(frozen=True)
class ModalForm:
    """Λ = centre · I + scale · T, with T a companion matrix. For a ± bi with rational b it is [a b; −b a]."""

    centre: Scalar
    scale: Scalar
    T: Matrix

    @staticmethod
    def of(field: Field, polynomial: Sequence[Scalar]) -> ModalForm:
        """Return the form that has this monic characteristic polynomial, given constant term first."""
        size = len(polynomial) - 1
        centre, scale = field(-polynomial[-2] / size), field(1)
        shifted = [field(c) for c in polynomial]
        for done in range(size):  # Taylor's shift to the centre
            for k in range(size - 1, done - 1, -1):
                shifted[k] += centre * shifted[k + 1]
        if size == 2 and (imaginary := _rational_root(shifted[0])):
            scale, shifted = field(-imaginary), [1, 0]
        rows = [[int(i == j + 1) for j in range(size - 1)] + [-shifted[i]] for i in range(size)]
        return ModalForm(centre, scale, field.from_rows(rows))

    @property
    def size(self) -> int:
        return self.T.nrows

    @property
    def is_pair(self) -> bool:
        """Whether it has exactly two eigenvalues, both simple."""
        return self.size == 2 and bool(self.T[0, 1])

    @cached_property
    def dynamics(self) -> Matrix:
        scaled: Matrix = self.T * self.scale
        return scaled.shifted(-self.centre)

    def chain(self, A: Matrix, vector: Matrix) -> Matrix:
        """Return the V with A V = V Λ that starts with a vector which the characteristic polynomial annihilates."""
        columns = [vector.over(self.T.field)]
        while len(columns) < self.size:
            columns.append((A @ columns[-1] - columns[-1] * self.centre) * (1 / self.scale))
        return hstack(*columns)

    def multiples(self, solution: Matrix) -> tuple[Matrix, ...]:
        """Return a solution times 1, −T, T², …. For a complex pair, −T is multiplication by i."""
        found = [solution]
        while len(found) < self.size:
            found.append(found[-1] @ -self.T)
        return tuple(found)

    def solutions_in(self, basis: PolynomialBasis) -> tuple[Matrix, ...]:
        """Return a basis of the solutions whose states lie in R*: the real form of N(μ), for N the pencil's basis."""
        powers = [self.T.field.selector(self.size, [0 if self.is_pair else self.size - 1]).T]
        while len(powers) <= max(basis.degrees, default=0):
            powers.append(powers[-1] @ self.dynamics)
        values = (lowest_terms(column @ vstack(*powers[: column.ncols])) for column in basis.columns)
        return tuple(solution for value in values for solution in self.multiples(value))


@dataclass(frozen=True)
class ZeroDirection:
    """Columns (V; W) whose states are independent of R*, for the stable zeros `roots`, listed with repeats."""

    roots: tuple[Root, ...]
    form: ModalForm
    columns: Matrix


def zero_directions(structure: Structure) -> list[ZeroDirection]:
    """Return columns whose states complete R* to V*_g. Undecided if that takes too large a number field."""
    stage("Finding the directions of the stable zeros")
    stable = {mode.root: mode.multiplicity for mode in structure.zeros.modes if mode.stable}
    if not stable:
        return []
    # With the poles on R* out of the way, at the unstable point 2, the eigenvectors of the zeros are a complement.
    friend = structure.friend_with(place(*structure.free_pair, [[fmpq(-2), fmpq(1)]] * structure.r_star_dimension))
    dynamics = structure.v_star.restrict(structure.system.A + structure.system.B @ friend)
    directions = []
    for roots, field, factor in _factors(list(stable)):
        multiplicity = stable[roots[0]]
        rational = Subspace.kernel_of(_evaluated((roots[0].polynomial ** multiplicity).coeffs(), dynamics))
        for depth, form, chain in _chains(rational.restrict(dynamics), field, factor, multiplicity):
            V = structure.v_star.basis @ rational.basis @ chain
            directions.append(ZeroDirection(roots * depth, form, lowest_terms(vstack(V, friend @ V))))
    return directions


def directions_of_factors(
    structure: OutputNulling, factors: Sequence[tuple[Sequence[Scalar], int]]
) -> list[ZeroDirection]:
    """Return the like for a plant in symbols, given the stable factors of its zeros. Each factor stays in one block."""
    if not factors:
        return []
    system = structure.system
    # No zero is at DC, so poles there are out of the way without any further condition on the symbols.
    at_dc = [[system.field(-system.dc), system.field(1)]] * structure.r_star_dimension
    friend = structure.friend_with(place(*structure.free_pair, at_dc))
    dynamics = structure.v_star.restrict(system.A + system.B @ friend)
    directions = []
    for factor, multiplicity in factors:
        for _, form, chain in _chains(dynamics, system.field, factor, multiplicity):
            V = structure.v_star.basis @ chain
            directions.append(ZeroDirection((), form, lowest_terms(vstack(V, friend @ V))))
    return directions


def _factors(stable: Sequence[Root]) -> Iterator[tuple[tuple[Root, ...], Field, Sequence[Scalar]]]:
    """Group the roots, and yield each group with a field and the monic polynomial over it that has those roots."""
    groups: list[tuple[Root, ...]]
    groups = [(z,) if z.is_real else (z, z.conjugate) for z in stable if z.index <= z.conjugate.index]
    if field_degree_bound(groups) > MAX_SPLIT_DEGREE:
        groups = list(dict.fromkeys(tuple(z for z in root.siblings() if z in stable) for root in stable))
    if (degree := field_degree_bound(groups)) > MAX_ROUTE_DEGREE:
        raise Undecided(
            f"The paper's route needs the stable zeros of this plant in a number field of degree up to {degree}, and "
            f"the limit is {MAX_ROUTE_DEGREE}. design needs no such field."
        )
    irrational = tuple(group for group in groups if len(group) < group[0].degree)
    field, factors = _field_of(irrational)
    for group in groups:
        if group in irrational:
            yield group, field, factors[irrational.index(group)]
        else:
            yield group, QQ, group[0].polynomial.coeffs()


def _field_of(groups: tuple[tuple[Root, ...], ...]) -> tuple[Field, Sequence[Sequence[Scalar]]]:
    """Like `factor_field`, but the two roots of a quadratic are written in one of them, which readers know."""
    if len(groups) == 2 and groups[0][0].degree == 2 and groups[0] + groups[1] == groups[0][0].siblings():
        field, (first,) = factor_field(groups[:1])
        return field, (first, (groups[0][0].polynomial[1] - first[0], field(1)))
    return factor_field(groups)


def _chains(
    A: Matrix, field: Field, factor: Sequence[Scalar], multiplicity: int
) -> list[tuple[int, ModalForm, Matrix]]:
    """Split the kernel of factor(A)^multiplicity into cyclic parts, the longest first."""
    chains: list[tuple[int, ModalForm, Matrix]] = []
    step, taken = _evaluated(factor, A.over(field)), field.zeros(A.nrows, 0)
    powers, polynomials = [step], [list(factor)]
    while len(powers) < multiplicity:
        powers.append(powers[-1] @ step)
        polynomials.append(multiplied([polynomials[-1], factor]))
    total = multiplicity * (len(factor) - 1)
    for depth in range(multiplicity, 0, -1):
        form, candidates = ModalForm.of(field, polynomials[depth - 1]), echelon_columns(powers[depth - 1].kernel())
        for j in range(candidates.ncols):
            chain = form.chain(A, candidates.column(j))
            if hstack(taken, chain).rank() == taken.ncols + chain.ncols:
                taken, chains = hstack(taken, chain), [*chains, (depth, form, chain)]
            if taken.ncols == total:
                return chains
    raise Undecided("The paper's route found no basis for the repeated irrational zeros of this plant. Use design.")


def _evaluated(polynomial: Sequence[Scalar], A: Matrix) -> Matrix:
    return apply_polynomial(A.field.identity(A.nrows), polynomial, A)


def _rational_root(value: Scalar) -> fmpq | None:
    """The square root of a rational that is a square."""
    if isinstance(value, fmpq) and value > 0 and value.p.is_square() and value.q.is_square():
        return fmpq(value.p.isqrt(), value.q.isqrt())
    return None
