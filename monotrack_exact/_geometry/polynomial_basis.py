"""Least-degree polynomial bases of the kernel of the pencil, from the controllability chains of R*.

The relation Σ A_R^k B_R u_k = 0 that ends a chain of length κ gives an input u(s) = Σ u_k s^k of degree κ, for which
x(s) = (sI − A_R)⁻¹ B_R u(s) is a polynomial too. In the plant's coordinates, (x; F0 x + N u) lies in ker P(s).
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq_poly

from .._algebra.linear.chains import controllability_chains
from .._algebra.linear.charpoly import restricted_charpoly
from .._algebra.linear.matrix import Field, Matrix, Scalar, hstack, vstack
from .._algebra.linear.rational import QQ, flint_matrix
from .._errors import InputError, ProofFailed
from .._progress import stage
from .kernels import lowest_terms
from .nulling import OutputNulling
from .system import System

MAX_BASIS_DIGITS = 50_000_000
"""The most digits, as estimated beforehand, in all the coefficients of a basis."""


@dataclass(frozen=True)
class PolynomialBasis:
    """Each of `columns` has `nrows` rows, and holds the coefficient of s^k in its column k. Degrees ascend."""

    nrows: int
    columns: tuple[Matrix, ...]

    @property
    def degrees(self) -> tuple[int, ...]:
        """The right minimal indices of the pencil."""
        return tuple(column.ncols - 1 for column in self.columns)

    def polynomials(self) -> list[list[fmpq_poly]]:
        """Return the entries of a rational basis, row by row."""
        columns = [column.tolist() for column in self.columns]
        return [[fmpq_poly(column[i]) for column in columns] for i in range(self.nrows)]

    def at(self, point: Scalar, field: Field = QQ) -> Matrix:
        """Evaluate at a point of `field`. The columns are independent at every point."""
        powers = field.from_rows([[field(point) ** k] for k in range(max(self.degrees, default=0) + 1)])
        return hstack(field.zeros(self.nrows, 0), *(c @ powers.rows(range(c.ncols)) for c in self.columns))


def least_degree_basis(structure: OutputNulling) -> PolynomialBasis:
    """Return a minimal basis of ker P(s) for any system over the rationals or over rational functions.

    Each column has coprime coefficients, which are integers or polynomials.

        The degrees are unique. The basis is a choice, unless it has one column.
    """
    system = structure.system
    stage("Finding a least-degree basis")
    relations = _one_chain if structure.free_pair[1].rank() == 1 else _several_chains
    inputs = sorted(relations(structure), key=lambda u: u.ncols)
    basis = PolynomialBasis(system.n + system.m, tuple(_kernel_vector(structure, lowest_terms(u)) for u in inputs))
    _check(system, basis)
    return basis


def _one_chain(structure: OutputNulling) -> list[Matrix]:
    """By Cayley and Hamilton, the relation that ends the only chain is the characteristic polynomial of A_R."""
    A, B = structure.free_pair
    if B.field.is_rational:
        polynomial = restricted_charpoly(structure.loop, structure.r_star).numer()
        _refuse_swell(B.nrows, B.nrows**2 * polynomial.height_bits())
        coefficients: list[Scalar] = [*polynomial.coeffs()]
    else:
        coefficients = A.charpoly()
    (first,), idle = B.rref()[1], B.kernel()
    chain = B.field.from_rows([coefficients]).spread_rows([first], B.ncols)
    return [*map(idle.column, range(idle.ncols)), chain]


def _several_chains(structure: OutputNulling) -> list[Matrix]:
    """Return the relation that ends each input's chain, as the coefficients of u(s)."""
    A, B = structure.free_pair
    field = structure.system.field
    if field.is_rational:
        # Each step along a chain multiplies the numbers by about the norm of A_R. Relations among chains compound that.
        step = max((sum(map(abs, row)).bit_length() for row in flint_matrix(A).numer_denom()[0].tolist()), default=0)
        _refuse_swell(A.nrows, A.nrows**3 * step * max(1, A.nrows // (4 * max(1, B.rank()))))
    chains = controllability_chains(A, B)
    ends = [
        A @ chains.basis.column(chains.labels.index((j, length - 1))) if length else B.column(j)
        for j, length in enumerate(chains.lengths)
    ]
    relations = chains.basis.divide(hstack(QQ.zeros(A.nrows, 0), *ends))
    inputs = []
    for j, length in enumerate(chains.lengths):
        weights = {label: -relations[i, j] for i, label in enumerate(chains.labels)} | {(j, length): 1}
        inputs.append(field.from_rows([[weights.get((i, k), 0) for k in range(length + 1)] for i in range(B.ncols)]))
    return inputs


def _kernel_vector(structure: OutputNulling, inputs: Matrix) -> Matrix:
    """Solve (sI − A − B F0) x(s) = B N u(s) from the highest power down."""
    system, spare = structure.system, structure.spare_directions @ inputs
    states = [QQ.zeros(system.n, 1)]
    for k in range(inputs.ncols - 1, 0, -1):
        states.append(structure.loop @ states[-1] + system.B @ spare.column(k))
    V = hstack(*reversed(states))
    vector = lowest_terms(vstack(V, structure.friend @ V + spare))
    leading = next(x for row in vector.tolist() for x in reversed(row) if x)
    if not system.field.is_rational:
        leading = leading.numerator.leading_coefficient()
    return vector if leading > 0 else -vector


def _check(system: System, basis: PolynomialBasis) -> None:
    """Prove that P(s) N(s) = 0, and that N is column reduced. Its degrees total dim R*, so none can be lowered."""
    constant, zero = system.pencil(0), QQ.zeros(system.n + system.p, 1)
    for column in basis.columns:
        # One power of s at a time, since FLINT multiplies long matrices as if their zeros were long too.
        powers = [system.field.matrix(basis.nrows, 1, vector) for vector in column.T.tolist()]
        shifted = [x.rows(range(system.n)).spread_rows(range(system.n), constant.nrows) for x in powers]
        if [*(constant @ x for x in powers), zero] != [zero, *shifted]:
            raise ProofFailed("The basis", "it is not in the kernel of the pencil")
    leading = hstack(QQ.zeros(basis.nrows, 0), *(column.column(column.ncols - 1) for column in basis.columns))
    if leading.rank() < leading.ncols:
        raise ProofFailed("The basis", "it is not column reduced")


def decimal_digits(bits: int) -> int:
    """Return about how many decimal digits this many bits make: log10(2) is close to 3/10."""
    return bits * 3 // 10


def _refuse_swell(size: int, bits: int) -> None:
    digits = decimal_digits(bits)
    if digits > MAX_BASIS_DIGITS:
        raise InputError(
            f"a least-degree basis for this plant (dim R* = {size}) may have {digits:,} digits, and the limit is "
            f"{MAX_BASIS_DIGITS:,}. Round the plant's entries to fewer digits, or keep fewer inputs."
        )
