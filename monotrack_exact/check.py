"""Rechecks a saved design or verdict, with integers and fractions alone:  python -I -S check.py FILE.json

Exit code 0: the printed claim is true. 1: the file is refused, for the printed reason. 2: it cannot be read.

The plant is x' = A x + B u, y = C x + D u with n states and p outputs, where x' is the derivative or the next state.
"Stable" means Re s < 0 or |s| < 1, and DC is s = 0 or s = 1. A parameter or an entry whose formula leaves the
rationals stands for its first 20 significant digits, or for 0 if it is below 2^-2048. Each is computed and printed.
With "angles": "exact", a sin, cos or tan that unrounded parameters put within 2^-2048 of a SPECIAL value is that value.

The checker rests on seven theorems. After them the file has, in this order: matrices and polynomials; Theorems 5 and 3;
discs and Theorems 4 and 7; formulas; reading the file; Theorems 1 and 2, which judge a gain; Theorem 6, which judges a
"no"; and the command. Each condition is one call of `require`. Matrices keep the letters that they have here.

1. Modes. Let the error be H e, with e' = M e. If the row h of H has h (M - l_1) ... (M - l_k) = 0, and the k partial
   products before that one are independent, its output has just the modes l_i. One mode, with l < 0 or in discrete
   time 0 <= l < 1, is monotonic. M's other eigenvalues are those on its largest invariant subspace in ker H.
2. The law is u = F x + G r, with F = F1 + W (L V)^-1 L and G = U - F X. (A rational F is the case L = V = I, W = 0.)
   The rows of L are rational rows L0, and rows l(z) = (1, z, z^2, ...) R for named roots z of a polynomial f, which has
   k rational matrices R. Stack L0 and every R as K, and put A1 = A + B F1, C1 = C + D F1. Suppose that K has
   independent rows, A1 keeps ker K and ker L0, no root is repeated among the f, and l(z) (A1 - z)^k = 0 modulo f(z)
   and L0. Then the l(z) are bases of left eigenspaces modulo L0. So A1 keeps ker L, where its eigenvalues are those on
   ker K and the roots not named. Suppose also that C1 is 0 on ker L0, K (A1 V + B W) = K V M, C X + D U = I and
   K ((A - DC) X + B U) = 0. Then e = (L V)^-1 L (x - X r) obeys Theorem 1, with y - r = H e for H = C1 V + D W.
3. Counting roots (Routh, Hurwitz, Sturm). Write f(iw) / i^d = a(w) - i b(w) for a real f of degree d. The roots s of f
   for which -s is one too are i times those of gcd(a, b). Of the others, the left ones outnumber the right ones by the
   Cauchy index of b / a. The map s -> (s - 1) / (s + 1) takes the unit disc to the left half plane.
4. Enclosing roots (Braess and Hadeler). For a monic f of degree d and d centres c, let w = f(c) / prod (c - b) over the
   other centres b. If the discs of radius d |w| around the c are apart, each holds one root. Named roots come with
   their conjugates, so F is real. Arithmetic on discs encloses F and G. Discs prove inequalities, never an equality.
5. Structure (Wonham; Basile and Morse). V* = ker L, for the limit of L <- the rows of [L A; C] combined so that those
   of [L B; D] cancel, is where some input keeps y = 0. The plant is right invertible if rank [L B; D] = p. The inputs
   that keep y = 0 reach the part R* of V*, and the modes on V* that they cannot move are the zeros.
6. No design exists if no input reaches some unstable mode. Nor if the plant is not right invertible or has a zero at
   DC, for then rank [A - DC, B; C, D] < n + p. Nor if q > |T| for a set T of outputs, where q = n - dim V* + the number
   of unstable zeros, for the plant with only those outputs: a stable loop hides at most n - q modes from T, and with
   one mode in each output it would hide n - |T| or more. An error with more modes is not monotonic from some state
   (the paper's Lemma 1). A design is a law u = F x + G r. A verdict that one exists carries one as its witness.
7. A mode z is outside a hidden_region if Re z (or |z|) exceeds the decay, or if Re s + damping |s| > 0 for s = z (or
   log z). Theorem 6 holds with such modes in place of the unstable ones, for rates other than those modes.
"""

from __future__ import annotations

import ast
import json
import operator
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, pairwise, zip_longest
from math import gcd, lcm
from pathlib import Path
from textwrap import fill
from typing import Any, TypeAlias, TypeVar

Row: TypeAlias = list[Fraction]
Polynomial: TypeAlias = list[Fraction]  # the highest power comes first
Result = TypeVar("Result")

ZERO, HALF, ONE, TEN = Fraction(0), Fraction(1, 2), Fraction(1), Fraction(10)
EXIT_TRUE, EXIT_REFUSED, EXIT_UNREADABLE = 0, 1, 2

# Discs are tried at these precisions in turn, in bits. A higher one can only turn "unsure" into an answer.
PRECISIONS = (160, 640, 2560, 10240, 40960, 163840)
ENTRY_PRECISIONS = PRECISIONS[:3]
REGION_PRECISIONS = PRECISIONS[1:4]
GAIN_PRECISIONS = PRECISIONS[:5]
FINE_BITS = 2560

# What the format of the files lays down.
ENTRY_DIGITS = 20  # to which an irrational entry of the plant is rounded
ROOT_DIGITS = 30  # that name a root
NEGLIGIBLE = ONE / 2**2048  # an entry below this stands for 0

# Limits on the size of what is read. They keep a damaged file from using up the memory.
MAX_NUMBER_LENGTH = 10**6
MAX_NUMBER_BITS = 10**6
MAX_EXPONENT = 10**4
MAX_HALVINGS = 21


class Refused(Exception):
    """A claim of the file is false, or could not be confirmed."""


class Unsure(Refused):
    """The discs are too wide to tell. Unless more bits settle it, the file is refused."""


def require(condition: object, otherwise: str, error: type[Refused] = Refused) -> None:
    """Refuse the file, for the reason `otherwise`, unless the condition holds."""
    if not condition:
        raise error(otherwise)


def require_readable(condition: object, otherwise: str) -> None:
    """Call the file unreadable, for the reason `otherwise`, unless the condition holds."""
    if not condition:
        raise ValueError(otherwise)


# ---------------------------------------------------------------------------------------------------------------------
# Rational matrices


@dataclass
class Matrix:
    """A rational matrix. The width is kept, since there may be no rows."""

    rows: list[Row]
    width: int

    @property
    def height(self) -> int:
        return len(self.rows)

    def __add__(self, other: Matrix) -> Matrix:
        rows = []
        for own_row, other_row in zip(self.rows, other.rows, strict=True):
            rows.append([a + b for a, b in zip(own_row, other_row, strict=True)])
        return Matrix(rows, self.width)

    def __mul__(self, factor: Fraction | int) -> Matrix:
        return Matrix([[entry * factor for entry in row] for row in self.rows], self.width)

    def __neg__(self) -> Matrix:
        return self * -1

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __matmul__(self, other: Matrix) -> Matrix:
        # Sums of integers are much quicker than sums of fractions, so each row and column gets one denominator.
        columns = [over_common_denominator(column) for column in other.transpose().rows]
        product = []
        for row, row_denominator in map(over_common_denominator, self.rows):
            entries = []
            for column, column_denominator in columns:
                numerator = sum(map(operator.mul, row, column))
                entries.append(Fraction(numerator, row_denominator * column_denominator))
            product.append(entries)
        return Matrix(product, other.width)

    def transpose(self) -> Matrix:
        return Matrix([[row[j] for row in self.rows] for j in range(self.width)], self.height)

    def pick_rows(self, positions: Sequence[int]) -> Matrix:
        return Matrix([self.rows[i] for i in positions], self.width)

    def is_zero(self) -> bool:
        return all(entry == 0 for row in self.rows for entry in row)

    def trace(self) -> Fraction:
        return sum((row[i] for i, row in enumerate(self.rows)), ZERO)


def zeros(height: int, width: int) -> Matrix:
    return Matrix([[ZERO] * width for _ in range(height)], width)


def identity(size: int) -> Matrix:
    matrix = zeros(size, size)
    for i in range(size):
        matrix.rows[i][i] = ONE
    return matrix


def stacked(*matrices: Matrix) -> Matrix:
    """Return [M; N; ...], each above the next."""
    return Matrix([row for matrix in matrices for row in matrix.rows], matrices[0].width)


def side_by_side(*matrices: Matrix) -> Matrix:
    """Return [M, N, ...]."""
    return stacked(*(matrix.transpose() for matrix in matrices)).transpose()


def over_common_denominator(row: Row) -> tuple[list[int], int]:
    """Return the numerators of the entries over one denominator, and that denominator."""
    denominator = lcm(*(entry.denominator for entry in row))
    return [entry.numerator * (denominator // entry.denominator) for entry in row], denominator


def eliminated(row: list[int], pivot_row: list[int], column: int) -> list[int]:
    """Return a nonzero multiple of `row` plus a multiple of `pivot_row`, which is 0 in the column."""
    if row[column] != 0:
        row = [a * pivot_row[column] - b * row[column] for a, b in zip(row, pivot_row, strict=True)]
    common_factor = gcd(*row)
    if common_factor > 1:
        return [entry // common_factor for entry in row]
    return row


def reduced_echelon_form(matrix: Matrix) -> dict[int, Row]:
    """Return the nonzero rows of the reduced row echelon form, each under the column of its leading 1."""
    pivot_rows: dict[int, list[int]] = {}
    for row, _ in map(over_common_denominator, matrix.rows):
        for column, pivot_row in pivot_rows.items():
            row = eliminated(row, pivot_row, column)
        nonzero_columns = [column for column, entry in enumerate(row) if entry != 0]
        if nonzero_columns:
            leading = nonzero_columns[0]
            pivot_rows = {column: eliminated(earlier, row, leading) for column, earlier in pivot_rows.items()}
            pivot_rows[leading] = row
    return {column: [Fraction(entry, row[column]) for entry in row] for column, row in sorted(pivot_rows.items())}


def rank(matrix: Matrix) -> int:
    return len(reduced_echelon_form(matrix))


def is_in_row_space(rows: Matrix, space: Matrix) -> bool:
    """Whether each of the rows is a combination of the rows of `space`. That is, whether it is 0 on ker `space`."""
    return rank(stacked(space, rows)) == rank(space)


def solve(matrix: Matrix, right_side: Matrix, otherwise: str) -> Matrix:
    """Return the X with matrix X = right_side. The file is refused unless there is exactly one."""
    echelon = reduced_echelon_form(side_by_side(matrix, right_side))
    require(list(echelon) == list(range(matrix.width)), otherwise)
    return Matrix([row[matrix.width :] for row in echelon.values()], right_side.width)


def characteristic_polynomial(matrix: Matrix) -> Polynomial:
    """Return det(s I - matrix), by the recursion of Faddeev and LeVerrier."""
    size = matrix.height
    coefficients = [ONE]
    auxiliary = zeros(size, size)
    for k in range(1, size + 1):
        auxiliary = matrix @ (auxiliary + identity(size) * coefficients[-1])
        coefficients.append(-auxiliary.trace() / k)
    return coefficients


# ---------------------------------------------------------------------------------------------------------------------
# Rational polynomials


def degree(f: Polynomial) -> int:
    return len(f) - 1


def without_leading_zeros(f: Polynomial) -> Polynomial:
    first = 0
    while first < len(f) and f[first] == 0:
        first += 1
    return f[first:]


def derivative(f: Polynomial) -> Polynomial:
    return [coefficient * (degree(f) - k) for k, coefficient in enumerate(f[:-1])]


def times_linear(f: Polynomial, slope: int, constant: int) -> Polynomial:
    """Return f(s) (slope s + constant)."""
    return [slope * a + constant * b for a, b in zip([*f, ZERO], [ZERO, *f], strict=True)]


def divide(f: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Return the quotient and the remainder. A remainder of 0 is the empty list."""
    quotient = []
    while len(f) >= len(divisor):
        factor = f[0] / divisor[0]
        quotient.append(factor)
        f = [a - factor * b for a, b in zip_longest(f[1:], divisor[1:], fillvalue=ZERO)]
    return quotient, without_leading_zeros(f)


def sturm_chain(a: Polynomial, b: Polynomial) -> list[Polynomial]:
    """Return a, b, and then the negated remainder of the last two until that is 0, each up to a positive factor."""
    chain = [a]
    following = without_leading_zeros(b)
    while following:
        chain.append([coefficient / abs(following[0]) for coefficient in following])
        _, remainder = divide(chain[-2], chain[-1])
        following = [-coefficient for coefficient in remainder]
    return chain


def common_divisor(a: Polynomial, b: Polynomial) -> Polynomial:
    """Return gcd(a, b), up to a constant factor."""
    return sturm_chain(a, b)[-1]


def repeated_part(f: Polynomial) -> Polynomial:
    """Return gcd(f, f'), which has each root of f once less."""
    return common_divisor(f, derivative(f))


# ---------------------------------------------------------------------------------------------------------------------
# Theorem 5: the structure of a plant


@dataclass(frozen=True)
class NullingMotions:
    """The motions that keep y = 0 are v' = A v + B w, for coordinates v of V* and the inputs w that are left free."""

    A: Matrix
    B: Matrix
    steered_outputs: int  # rank [L B; D]


def nulling_conditions(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> dict[int, Row]:
    """Return the echelon form of [L B, L A; D, C] for V* = ker L. Its kernel is the (u; x) that keep y = 0 for ever."""
    inputs, states = B.width, A.height
    L = zeros(0, states)
    while True:
        conditions = reduced_echelon_form(stacked(L @ side_by_side(B, A), side_by_side(D, C)))
        on_state_alone = [row[inputs:] for column, row in conditions.items() if column >= inputs]
        if len(on_state_alone) == L.height:
            return conditions
        L = Matrix(on_state_alone, states)


def kernel_vector(echelon: dict[int, Row], free_column: int, width: int) -> Row:
    """Return the vector in the kernel that is 1 in this free column, and 0 in the other free ones."""
    vector = [ZERO] * width
    vector[free_column] = ONE
    for column, row in echelon.items():
        vector[column] = -row[free_column]
    return vector


def nulling_motions(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> NullingMotions:
    """Return the motions in V* that keep y = 0. The states that the conditions leave free are its coordinates."""
    inputs, width = B.width, B.width + A.height
    conditions = nulling_conditions(A, B, C, D)
    free_input_columns = [column for column in range(inputs) if column not in conditions]
    free_state_columns = [column for column in range(inputs, width) if column not in conditions]
    to_derivatives = side_by_side(B, A).pick_rows([column - inputs for column in free_state_columns])

    def derivatives_along(columns: list[int]) -> Matrix:
        vectors = Matrix([kernel_vector(conditions, column, width) for column in columns], width)
        return to_derivatives @ vectors.transpose()

    return NullingMotions(
        A=derivatives_along(free_state_columns),
        B=derivatives_along(free_input_columns),
        steered_outputs=inputs - len(free_input_columns),
    )


def unobservable_modes(A: Matrix, C: Matrix) -> Polynomial:
    """Return the characteristic polynomial of A on its largest invariant subspace in ker C.

    That subspace is V* of the system that has no inputs.
    """
    motions = nulling_motions(A, zeros(A.height, 0), C, zeros(C.height, 0))
    return characteristic_polynomial(motions.A)


def unreachable_modes(A: Matrix, B: Matrix) -> Polynomial:
    """Return the polynomial of the modes that no input moves. They are the unobservable ones of the dual."""
    return unobservable_modes(A.transpose(), B.transpose())


# ---------------------------------------------------------------------------------------------------------------------
# Theorem 3: counting unstable roots


def cauchy_index(a: Polynomial, b: Polynomial) -> int:
    """Return the Cauchy index of b / a on the real line, for a b of lower degree than a.

    By Sturm's theorem it is the number of sign changes along the chain at minus infinity, less that at plus infinity.
    """
    chain = sturm_chain(a, b)
    signs_at_plus_infinity = [f[0] for f in chain]
    signs_at_minus_infinity = [f[0] * (-1) ** degree(f) for f in chain]
    return sign_changes(signs_at_minus_infinity) - sign_changes(signs_at_plus_infinity)


def sign_changes(values: Row) -> int:
    return sum(1 for a, b in pairwise(values) if a * b < 0)


def count_real_roots(f: Polynomial) -> int:
    """Return their number, with multiplicity. The Cauchy index of f' / f counts each once."""
    count = 0
    while degree(f) > 0:
        count += cauchy_index(f, derivative(f))
        f = repeated_part(f)
    return count


def count_left_roots(f: Polynomial) -> int:
    """Return the number of roots with Re s < 0, with multiplicity."""
    a, b = [ZERO] * len(f), [ZERO] * len(f)
    for k, coefficient in enumerate(f):
        # In f(iw) / i^d this coefficient has the factor i^-k, which runs through 1, -i, -1 and i.
        part = a if k % 2 == 0 else b
        part[k] = coefficient * (-1) ** (k // 2)
    # The non-real roots of gcd(a, b) give pairs s and -s off the axis: as many on the left as on the right.
    on_the_axis = count_real_roots(common_divisor(a, b))
    left_plus_right = degree(f) - on_the_axis
    left_minus_right = cauchy_index(a, b)
    return (left_plus_right + left_minus_right) // 2


def disc_to_half_plane(f: Polynomial) -> Polynomial:
    """Return (1 - s)^d f((1 + s) / (1 - s)), by Horner's rule. Its left roots are those of f in the unit disc.

    A root of f at -1 goes to infinity, and lowers the degree.
    """
    image, power_of_one_minus_s = f[:1], [ONE]
    for coefficient in f[1:]:
        power_of_one_minus_s = times_linear(power_of_one_minus_s, -1, 1)
        image = times_linear(image, 1, 1)
        image = [a + coefficient * b for a, b in zip(image, power_of_one_minus_s, strict=True)]
    return without_leading_zeros(image)


def count_unstable_roots(f: Polynomial, discrete: bool) -> int:
    """Return the number of roots that are not stable, with multiplicity. Those on the boundary are included."""
    stable = count_left_roots(disc_to_half_plane(f) if discrete else f)
    return degree(f) - stable


# ---------------------------------------------------------------------------------------------------------------------
# Arithmetic on discs

# In units of the last bit. Rounding down moves a centre by less than 2, and takes less than 1 from a radius.
ROUNDING_UNITS = 3
# A series is summed until a term may be this few units. Rounding keeps a term from ever becoming 0.
LAST_TERM_UNITS = 8


@dataclass(frozen=True)
class Disc:
    """The complex numbers within `radius` of x + i y. All three are integers, in units of 2^-bits.

    The result of each operation holds every number that the operation gives on numbers in its operands.
    """

    x: int
    y: int
    radius: int
    bits: int

    def largest_modulus(self) -> int:
        """Return an upper bound on |z| in the disc, in units."""
        return abs(self.x) + abs(self.y) + self.radius

    def least_modulus(self) -> int:
        """Return a lower bound on |z| in the disc, in units. It may be negative."""
        return max(abs(self.x), abs(self.y)) - self.radius

    def excludes_zero(self) -> bool:
        return self.least_modulus() > 0

    def has_positive_real_part(self) -> bool:
        return self.x > self.radius

    def real_part(self) -> Disc:
        return Disc(self.x, 0, self.radius, self.bits)

    def imaginary_part(self) -> Disc:
        return Disc(self.y, 0, self.radius, self.bits)

    def conjugate(self) -> Disc:
        return Disc(self.x, -self.y, self.radius, self.bits)

    def times_i(self) -> Disc:
        return Disc(-self.y, self.x, self.radius, self.bits)

    def centre(self) -> Disc:
        return Disc(self.x, self.y, 0, self.bits)

    def __add__(self, other: Disc) -> Disc:
        return Disc(self.x + other.x, self.y + other.y, self.radius + other.radius, self.bits)

    def __sub__(self, other: Disc) -> Disc:
        return Disc(self.x - other.x, self.y - other.y, self.radius + other.radius, self.bits)

    def __mul__(self, other: Disc) -> Disc:
        """For centres a and b, |(a + e)(b + f) - a b| <= (|a| + |e|) |f| + |b| |e|."""
        x = self.x * other.x - self.y * other.y
        y = self.x * other.y + self.y * other.x
        spread = self.largest_modulus() * other.radius + other.largest_modulus() * self.radius
        return Disc(x >> self.bits, y >> self.bits, (spread >> self.bits) + ROUNDING_UNITS, self.bits)

    def __truediv__(self, other: Disc) -> Disc:
        """For centres a and b, |(a + e) / (b + f) - a / b| <= (|e| + |a / b| |f|) / |b + f|."""
        require(other.excludes_zero(), "a divisor cannot be told from 0", Unsure)
        squared_modulus = other.x**2 + other.y**2
        x = ((self.x * other.x + self.y * other.y) << self.bits) // squared_modulus
        y = ((self.y * other.x - self.x * other.y) << self.bits) // squared_modulus
        largest_quotient = (abs(x) + 1) + (abs(y) + 1)  # each part was rounded down
        spread = (self.radius << self.bits) + largest_quotient * other.radius
        return Disc(x, y, spread // other.least_modulus() + ROUNDING_UNITS, self.bits)


def disc(x: Fraction | Disc, bits: int, y: Fraction = ZERO) -> Disc:
    """Return a disc that holds x + i y. A disc stays as it is."""
    if isinstance(x, Disc):
        return x
    return Disc(round(x * 2**bits), round(y * 2**bits), 1, bits)


def is_within(z: Disc, bound: Fraction) -> bool:
    """Whether |z| <= bound throughout the disc."""
    return z.largest_modulus() <= bound * (1 << z.bits)


def is_beyond(z: Disc, bound: Fraction) -> bool:
    """Whether |z| > bound throughout the disc."""
    return z.least_modulus() > bound * (1 << z.bits)


def require_within(z: Disc, bound: Fraction, otherwise: str) -> None:
    require(not is_beyond(z, bound), otherwise)
    require(is_within(z, bound), f"{otherwise}, as far as can be told", Unsure)


def value_at(f: Polynomial, z: Disc) -> Disc:
    """Return f(z), by Horner's rule."""
    total = disc(ZERO, z.bits)
    for coefficient in f:
        total = total * z + disc(coefficient, z.bits)
    return total


def power_series(z: Disc, ratio: Callable[[int], Fraction]) -> Disc:
    """Return the sum of t_1 = z and t_(k+1) = t_k z ratio(k), for ratios between 0 and 1.

    With |z| <= 2/3 the terms fall at least that fast, so all that follow a term sum to at most twice its size.
    """
    require(is_within(z, Fraction(2, 3)), "it is not a real number", Unsure)
    total, term, k = z, z, 1
    while term.least_modulus() > LAST_TERM_UNITS:
        term = term * z * disc(ratio(k), z.bits)
        total = total + term
        k += 1
    tail = Disc(0, 0, 2 * term.largest_modulus(), z.bits)
    return total + tail


def minus_log_of_one_minus(z: Disc) -> Disc:
    """Return -log(1 - z) = z + z^2 / 2 + z^3 / 3 + ..."""
    return power_series(z, lambda k: Fraction(k, k + 1))


def exp(z: Disc) -> Disc:
    """Return exp z. It is halved until |z| <= 1/4, and the series of that is squared as often."""
    halvings = max(0, z.largest_modulus().bit_length() - z.bits + 2)
    require(halvings <= MAX_HALVINGS, "it is too large", Unsure)
    small = z * disc(ONE / 2**halvings, z.bits)
    result = power_series(small, lambda k: Fraction(1, k + 1)) + disc(ONE, z.bits)
    for _ in range(halvings):
        result = result * result
    return result


def log(z: Disc) -> Disc:
    """Return log z for a positive z, as k log 2 + log w. Here z = 2^k w, and w is between 1/2 and 1."""
    k = z.x.bit_length() - z.bits
    one_minus_w = disc(ONE, z.bits) - z * disc(HALF**k, z.bits)
    return log_of_two(z.bits) * disc(Fraction(k), z.bits) - minus_log_of_one_minus(one_minus_w)


@cache
def log_of_two(bits: int) -> Disc:
    return minus_log_of_one_minus(disc(HALF, bits))


def cos(x: Disc) -> Disc:
    """Return cos x for a real x, which is the real part of exp(i x)."""
    return exp(x.real_part().times_i()).real_part()


def atan_small(x: Disc) -> Disc:
    """Return atan x for a real x with |x| <= 2/3, which is the imaginary part of -log(1 - i x)."""
    return minus_log_of_one_minus(x.real_part().times_i()).imaginary_part()


def absolute(x: Disc) -> Disc:
    """Return |x| for a real x."""
    return Disc(abs(x.x), 0, x.radius, x.bits)


def with_rising_precision(attempt: Callable[[int], Result], precisions: Sequence[int] = PRECISIONS) -> Result:
    """Return the result of the attempt at the first of the precisions at which it is not unsure."""
    for bits in precisions[:-1]:
        try:
            return attempt(bits)
        except Unsure:
            continue
    return attempt(precisions[-1])


# ---------------------------------------------------------------------------------------------------------------------
# Theorem 4: enclosing roots

BITS_PER_SWEEP = 8  # Near a cluster of roots the search gains bits slowly, so more bits allow more sweeps.


def weierstrass_correction(f: Polynomial, centres: list[Disc], k: int) -> Disc:
    """Return the w of Theorem 4 for the centre at position k."""
    centre = centres[k]
    denominator = disc(f[0], centre.bits)
    for other in centres[:k] + centres[k + 1 :]:
        denominator = denominator * (centre - other)
    return value_at(f, centre) / denominator


def first_centres(f: Polynomial, bits: int) -> list[Disc]:
    """Return points from which to search: of about the roots' sizes, and with no symmetry. No proof rests on them."""
    centres = []
    for k, (higher, lower) in enumerate(pairwise(f)):
        size = abs(lower / higher) if higher and lower else ONE
        centres.append(disc(size * Fraction(k - 9, 11), bits, size * (-1) ** k))
    return centres


def all_roots(f: Polynomial, bits: int) -> list[Disc]:
    """Return a disc for each root, if they are distinct. The discs are apart, and of radius below 2^(-bits/2)."""
    centres = first_centres(f, bits)
    for _ in range(len(f) * min(bits, FINE_BITS) // BITS_PER_SWEEP):
        # Weierstrass's method only proposes the centres.
        for k in range(len(centres)):
            centres[k] = (centres[k] - weierstrass_correction(f, centres, k)).centre()
        # These discs are a little larger than those of the theorem, which does no harm.
        roots = []
        for k, centre in enumerate(centres):
            radius = (degree(f) + 1) * weierstrass_correction(f, centres, k).largest_modulus()
            roots.append(Disc(centre.x, centre.y, radius, bits))
        are_small = all(root.radius**2 < 2**bits for root in roots)
        if are_small and all((a - b).excludes_zero() for a, b in combinations(roots, 2)):
            return roots
    raise Unsure("the roots cannot be told apart")


def root_with_digits(roots: list[Disc], x: Fraction, y: Fraction, bits: int) -> Disc:
    """Return the one root that is x + i y to ROOT_DIGITS digits."""
    point = disc(x, bits, y)
    last_place = TEN ** (decimal_exponent(abs(x) + abs(y)) - (ROOT_DIGITS - 1))
    tolerance = 2 * last_place  # one for each part
    nearest, *others = sorted(roots, key=lambda root: (root - point).largest_modulus())
    require_within(nearest - point, tolerance, "a root has the wrong digits")
    require(all(is_beyond(other - point, tolerance) for other in others), "a root's digits fit another too", Unsure)
    return nearest


def named_roots(roots: list[Disc], names: Sequence[Record], bits: int) -> set[Disc]:
    """Return those of the roots that the file names by their digits. They must come with their conjugates."""
    points = [(number(name.read("real")), number(name.read("imaginary"))) for name in names]
    conjugates = [(x, -y) for x, y in points]
    require(sorted(points) == sorted(conjugates), "a named root lacks its conjugate")
    named = {root_with_digits(roots, x, y, bits) for x, y in points}
    require(len(named) == len(names), "a root is named twice")
    return named


def is_proved_stable(root: Disc, discrete: bool) -> bool:
    if discrete:
        room = disc(ONE, root.bits) - root * root.conjugate()
    else:
        room = disc(ZERO, root.bits) - root
    return room.has_positive_real_part()


# ---------------------------------------------------------------------------------------------------------------------
# Theorem 7: the region of the hidden modes


@dataclass(frozen=True)
class Region:
    decay: Fraction
    damping: Fraction
    discrete: bool


def read_region(file: Record, discrete: bool) -> Region | None:
    """Return the file's hidden_region, if it has one. A part that is null asks for no more than stability."""
    if "hidden_region" not in file:
        return None
    region = file.read("hidden_region", Record)
    stated_decay, stated_damping = region.read("decay", object), region.read("damping", object)
    decay = number(stated_decay) if stated_decay else dc_point(discrete)
    damping = number(stated_damping) if stated_damping else ZERO
    require_readable(damping >= 0, "the damping of the hidden_region is negative")  # it is compared by its square
    return Region(decay, damping, discrete)


def is_proved_too_slow(mode: Disc, region: Region) -> bool:
    """Whether Re z, or in discrete time |z|, exceeds the decay."""
    x, y = mode.real_part(), mode.imaginary_part()
    if region.discrete:
        signed_square = region.decay * abs(region.decay)
        return (x * x + y * y - disc(signed_square, mode.bits)).has_positive_real_part()
    return (x - disc(region.decay, mode.bits)).has_positive_real_part()


def is_proved_too_lightly_damped(mode: Disc, region: Region) -> bool:
    """Whether damping^2 |s|^2 > (Re s)^2 for s = z, or in discrete time s = log z. Then Re s + damping |s| > 0."""
    bits = mode.bits
    x, y = mode.real_part(), absolute(mode.imaginary_part())
    if region.discrete and mode.excludes_zero():
        log_modulus = log(x * x + y * y) * disc(HALF, bits)
        # The angle from the imaginary axis, by the half-angle formula, has no division by 0 in the upper half plane.
        tangent = x / (y + exp(log_modulus))
        angle = Evaluator({"t": lambda: tangent}, bits).of_text("pi/2 - 2*atan(t)")
        x, y = log_modulus, disc(angle, bits)
    return (disc(region.damping**2, bits) * (x * x + y * y) - x * x).has_positive_real_part()


def count_proved_outside(f: Polynomial, region: Region | None, names: Sequence[Record] = ()) -> int:
    """Return how many roots, with multiplicity, are proved outside the region. The named roots are left out."""
    if region is None:
        return 0
    repeated = repeated_part(f)
    each_root_once, _ = divide(f, repeated)
    count = 0
    # A root at DC is outside every region. Discs could not show that, since it may lie on the edge.
    other_roots, remainder = divide(each_root_once, [ONE, -dc_point(region.discrete)])
    if not remainder:
        count += 1
        each_root_once = other_roots

    def count_simple_roots(bits: int) -> int:
        roots = all_roots(each_root_once, bits)
        unnamed = set(roots) - named_roots(roots, names, bits)
        return sum(1 for z in unnamed if is_proved_too_slow(z, region) or is_proved_too_lightly_damped(z, region))

    count += with_rising_precision(count_simple_roots, REGION_PRECISIONS)
    if degree(repeated) > 0:
        count += count_proved_outside(repeated, region)
    return count


def dc_point(discrete: bool) -> Fraction:
    return ONE if discrete else ZERO


# ---------------------------------------------------------------------------------------------------------------------
# The formulas in a plant's entries

Value: TypeAlias = Fraction | Disc
Names: TypeAlias = dict[str, Callable[[], Value]]  # each parameter is computed when it is first needed

DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?0*(?:10000|[0-9]{1,4})(?![0-9]))?"
RATIO = r"[0-9]+/0*[1-9][0-9]*"
OPERATIONS: dict[type, Callable[[Any, Any], Value]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
BASIC_FUNCTIONS: dict[str, Callable[[Disc], Disc]] = {
    "exp": exp,
    "log": log,
    "cos": cos,
    "abs": absolute,
    "atan_small": atan_small,
}
DERIVED_FUNCTIONS = {
    "sqrt": "x^(1/2)",
    "log10": "log(x)/log(10)",
    "sin": "cos(x - pi/2)",
    "tan": "sin(x)/cos(x)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "tanh": "sinh(x)/cosh(x)",
    "asin": "2*atan(x/(1 + sqrt(1 - x^2)))",
    "acos": "pi/2 - asin(x)",
    "atan": "4*atan_small(half_angle(half_angle(x)))",
    "half_angle": "x/(1 + sqrt(1 + x^2))",  # the tangent of half the angle whose tangent is x
}
PI = "4*atan(1)"
# An argument at which a function is rational, and its value there. Every other function is 0 at 0.
RATIONAL_POINTS = {
    "exp": (ZERO, ONE),
    "cos": (ZERO, ONE),
    "cosh": (ZERO, ONE),
    "log": (ONE, ZERO),
    "log10": (ONE, ZERO),
    "acos": (ONE, ZERO),
}
SPECIAL = {
    "sin": (ZERO, HALF, -HALF, ONE, -ONE),
    "cos": (ZERO, HALF, -HALF, ONE, -ONE),
    "tan": (ZERO, ONE, -ONE),
}


def number(text: object) -> Fraction:
    """Return the value of a decimal, or of a ratio of integers."""
    is_short_text = isinstance(text, str) and len(text) < MAX_NUMBER_LENGTH
    is_number = is_short_text and re.fullmatch(rf"-?(?:{RATIO}|{DECIMAL})", str(text))
    require_readable(is_number, f"{text!r:.40} is not a number within the limits")
    return Fraction(str(text))


def decimal_exponent(x: Fraction) -> int:
    """Return the e with 10^e <= |x| < 10^(e + 1)."""
    estimate = len(str(abs(x.numerator))) - len(str(x.denominator))
    return estimate - 1 if abs(x) < TEN**estimate else estimate


def size_in_bits(x: Value) -> int:
    if isinstance(x, Disc):
        return x.largest_modulus().bit_length()
    return (x.numerator * x.denominator).bit_length()


def is_negligible(z: Disc) -> bool:
    return z.largest_modulus() < NEGLIGIBLE * (1 << z.bits)


def integer_root(radicand: int, order: int) -> int:
    """Return the root of a natural number, rounded down, by Newton's method from above."""
    root = 1 << ((radicand.bit_length() + order - 1) // order)
    while root > 0:
        better = ((order - 1) * root + radicand // root ** (order - 1)) // order
        if better >= root:
            break
        root = better
    return root


def rational_power(base: Fraction, exponent: Fraction) -> Fraction | None:
    """Return base^exponent if it is found to be rational."""
    order = exponent.denominator
    if order == 1:
        return base**exponent.numerator
    if order > MAX_EXPONENT or base < 0:
        return None
    root = Fraction(integer_root(base.numerator, order), integer_root(base.denominator, order))
    return root**exponent.numerator if root**order == base else None


def power(base: Value, exponent: Value, bits: int) -> Value:
    """Return base^exponent. Unless the exponent is an integer, the base must not be negative."""
    if isinstance(exponent, Fraction):
        is_small = abs(exponent) <= MAX_EXPONENT and abs(exponent) * size_in_bits(base) < MAX_NUMBER_BITS
        require_readable(is_small, "it is too large")
        if isinstance(base, Fraction):
            exact = rational_power(base, exponent)
            if exact is not None:
                return exact
        elif exponent.denominator == 1:
            factor = base if exponent >= 0 else disc(ONE, bits) / base
            monomial = [ONE] + [ZERO] * abs(exponent.numerator)
            return value_at(monomial, factor)
    return exp(log(disc(base, bits)) * disc(exponent, bits))


def parse_formula(text: str) -> ast.expr:
    """Return the tree of a formula. It is never run.

    Python's parser finds only the brackets and operators: each number and name is first put in quotes, so that it stays
    text. So 0.1 is not made a float, and `lambda` is a name like any other.
    """
    require_readable(re.fullmatch(r"[\w.+*/^() -]+", text), "it is not a formula")
    quoted = re.sub(rf"{DECIMAL}|\w+", r"('\g<0>')", text.strip())
    return ast.parse(quoted.replace("^", "**"), mode="eval").body


@dataclass(frozen=True)
class Evaluator:
    """Gives a formula's value: a Fraction if every step is rational, and otherwise a Disc.

    With `unrounded` values of the names, a sin, cos or tan that they put next to a SPECIAL value is that value.
    """

    names: Names
    bits: int
    unrounded: Names | None = None

    def of_text(self, text: str) -> Value:
        return self.of_tree(parse_formula(text))

    def of_tree(self, tree: ast.expr) -> Value:
        match tree:
            case ast.Constant(str(word)):
                return self.of_word(word)
            case ast.UnaryOp(ast.USub(), operand):
                return self.of_operation(ast.Sub, ZERO, self.of_tree(operand))
            case ast.BinOp(base, ast.Pow(), exponent):
                return power(self.of_tree(base), self.of_tree(exponent), self.bits)
            case ast.BinOp(left, operation, right) if type(operation) in OPERATIONS:
                return self.of_operation(type(operation), self.of_tree(left), self.of_tree(right))
            case ast.Call(ast.Constant(str(name)), [argument]) if name in BASIC_FUNCTIONS or name in DERIVED_FUNCTIONS:
                special = self.special_value(name, tree)
                return self.of_function(name, self.of_tree(argument)) if special is None else special
        raise SyntaxError

    def of_word(self, word: str) -> Value:
        if word in self.names:
            return self.names[word]()
        if word == "pi":
            return pi(self.bits)
        return number(word)

    def of_operation(self, operation: type, left: Value, right: Value) -> Value:
        if isinstance(left, Disc) or isinstance(right, Disc):
            return OPERATIONS[operation](disc(left, self.bits), disc(right, self.bits))
        result = OPERATIONS[operation](left, right)
        require(size_in_bits(result) < MAX_NUMBER_BITS, "it is too long", Unsure)
        return result

    def of_function(self, name: str, argument: Value) -> Value:
        if isinstance(argument, Fraction):
            if name == "abs":
                return abs(argument)
            point, value_there = RATIONAL_POINTS.get(name, (ZERO, ZERO))
            if argument == point:
                return value_there
        if name in BASIC_FUNCTIONS:
            return BASIC_FUNCTIONS[name](disc(argument, self.bits))
        return Evaluator({"x": lambda: argument}, self.bits).of_text(DERIVED_FUNCTIONS[name])

    def special_value(self, name: str, call: ast.expr) -> Fraction | None:
        """Return the SPECIAL value that this call of the named function stands for, if there is one."""
        if self.unrounded is None or name not in SPECIAL:
            return None
        value = disc(Evaluator(self.unrounded, FINE_BITS).of_tree(call), FINE_BITS)
        for candidate in SPECIAL[name]:
            if is_negligible(value - disc(candidate, FINE_BITS)):
                return candidate
        return None


@cache
def pi(bits: int) -> Value:
    return Evaluator({}, bits).of_text(PI)


def leading_digits(z: Disc) -> tuple[int, int]:
    """Return the integer d of ENTRY_DIGITS digits and the e for which the real number z rounds to d 10^e."""
    if is_negligible(z):
        return 0, 0
    unit = HALF**z.bits
    exponent = decimal_exponent(z.x * unit) - (ENTRY_DIGITS - 1)
    lowest = round((z.x - z.radius) * unit / TEN**exponent)
    highest = round((z.x + z.radius) * unit / TEN**exponent)
    require(lowest == highest != 0, f"its first {ENTRY_DIGITS} digits cannot be found", Unsure)
    return lowest, exponent


class EntryReader:
    """Gives the rational number that each entry of a plant stands for, and says which ones were rounded."""

    def __init__(self, parameters: dict[str, str], has_exact_angles: bool, say: Callable[[str], None]) -> None:
        self.say = say
        self.has_exact_angles = has_exact_angles
        self.known: dict[str, Fraction] = {}
        self.rounded: Names = {name: partial(self.value, text) for name, text in parameters.items()}
        self.unrounded: Names = {name: cache(partial(self.unrounded_value, text)) for name, text in parameters.items()}

    def unrounded_value(self, text: str) -> Value:
        return Evaluator(self.unrounded, FINE_BITS).of_text(text)

    def value(self, text: str) -> Fraction:
        if text not in self.known:
            try:
                self.known[text] = with_rising_precision(partial(self.value_at_precision, text), ENTRY_PRECISIONS)
            except ZeroDivisionError:
                raise ValueError(f"the plant has {text!r:.60}, and it divides by 0") from None
            except SyntaxError:
                raise ValueError(f"the plant has {text!r:.60}, and it is not a formula") from None
            except (Unsure, ValueError) as error:
                raise ValueError(f"the plant has {text!r:.60}, and {error}") from None
        return self.known[text]

    def value_at_precision(self, text: str, bits: int) -> Fraction:
        value = Evaluator(self.rounded, bits, self.unrounded if self.has_exact_angles else None).of_text(text)
        if isinstance(value, Fraction):
            return value
        digits, exponent = leading_digits(value)
        shown = f"{digits}e{exponent}" if digits else "0"
        self.say(f"  {text} is rounded to {shown}")
        return digits * TEN**exponent


# ---------------------------------------------------------------------------------------------------------------------
# Reading the file


class Record(dict[str, Any]):
    """A JSON object that knows which of its keys were read, so that the rest can be listed. Numbers in it are text."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        require_readable(len(self) == len(pairs), "a key is given twice")
        self.keys_read: set[str] = set()

    def read(self, key: str, kind: type = str, of: type = object) -> Any:
        """Return the value of a key. It must be of this kind, and if it is a list, one `of` that kind."""
        fits = key in self and isinstance(self[key], kind)
        if fits and kind is list:
            fits = all(isinstance(item, of) for item in self[key])
        require_readable(fits, f"{key!r} is missing, or of the wrong kind")
        self.keys_read.add(key)
        return self[key]

    def numbers(self, key: str) -> Row:
        return [number(text) for text in self.read(key, list)]

    def matrix(
        self, key: str, height: int | None, width: int | None, entry: Callable[[str], Fraction] = number
    ) -> Matrix:
        return as_matrix(key, self.read(key, list, list), height, width, entry)

    def column(self, key: str, height: int) -> Matrix:
        return as_matrix(key, [self.read(key, list)], 1, height).transpose()

    def confirm(self, key: str, fact: bool | int) -> None:
        """Refuse the file unless it states this fact under the key."""
        stated = self.read(key, bool) if isinstance(fact, bool) else number(self.read(key))
        require(stated == fact, f"{key} is {fact}, not {stated}")

    def unread_keys(self, path: str = "") -> Iterator[str]:
        """Yield the keys that were not read, also those inside of objects that were."""
        for key, value in self.items():
            if key not in self.keys_read:
                yield path + repr(key)[1:-1]  # with control characters escaped
                continue
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, Record):
                    yield from part.unread_keys(f"{path}{key}.")


def as_matrix(
    name: str, rows: list[Any], height: int | None, width: int | None, entry: Callable[[str], Fraction] = number
) -> Matrix:
    """Return the matrix with these rows of texts. A size that is None is free."""
    if width is None:
        width = max(map(len, rows), default=0)
    is_table = all(isinstance(row, list) and len(row) == width for row in rows) and height in (None, len(rows))
    is_of_texts = is_table and all(isinstance(text, str) for row in rows for text in row)
    require_readable(is_of_texts, f"{name} is not a table of numbers of the right size")
    return Matrix([[entry(text) for text in row] for row in rows], width)


@dataclass(frozen=True)
class Plant:
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    discrete: bool
    output_names: list[str]

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The numbers n, m and p of states, inputs and outputs."""
        return self.A.height, self.B.width, self.C.height

    @property
    def dc(self) -> Fraction:
        """At rest, x' is this times x."""
        return dc_point(self.discrete)


# Any other key might change what the plant means, so a plant that has one is not read.
PLANT_KEYS = {
    *("A", "B", "C", "D", "time", "dt", "time_unit", "parameters", "fixed", "angles", "cancelled"),
    *("delay_states", "pade", "linearised"),
    *("name", "source", "states", "inputs", "outputs"),
}


def read_plant(data: Record, say: Callable[[str], None]) -> Plant:
    """Return the plant as the file states it. What a reader must know of it goes to `say`."""
    unknown_keys = sorted(data.keys() - PLANT_KEYS)
    require_readable(not unknown_keys, f"the plant has unknown keys, {unknown_keys}")
    time, output_names, n = data.read("time"), data.read("outputs", list, str), len(data.read("A", list))
    if "dt" in data:
        is_time_clear = number(data["dt"]) > 0 and time == "discrete"
    else:
        is_time_clear = time in ("continuous", "discrete")
    are_names_distinct = len(set(output_names)) == len(output_names)
    require_readable(is_time_clear and are_names_distinct, "the time base or an output's name is unclear")
    discrete = time == "discrete"
    say(f"Plant: {data.read('name')!r} as this file states it, of order {n}, in {time} time.")

    entries = read_parameters(data, say)
    if "cancelled" in data:
        cancelled = without_leading_zeros(data.numbers("cancelled"))
        require_readable(cancelled, "cancelled is no polynomial")
        if count_unstable_roots(cancelled, discrete) > 0:
            say("Left out: an unstable pole that was cancelled in the plant's transfer function.")
    if "delay_states" in data:
        say("Its last states hold its dead time. They are checked as any other states are.")
    if "pade" in data:
        say("Left out: its dead time. The claims are about the Padé approximation that these matrices hold.")
    if "linearised" in data:
        say("Left out: its nonlinear equations. The claims are about these matrices, and deviations from a point.")
    A = data.matrix("A", n, n, entries.value)
    B = data.matrix("B", n, None, entries.value)
    C = data.matrix("C", len(output_names), n, entries.value)
    require_readable(n > 0 and B.width > 0 and output_names, "the plant is empty")
    D = data.matrix("D", C.height, B.width, entries.value)
    return Plant(A, B, C, D, discrete, output_names)


def read_parameters(plant: Record, say: Callable[[str], None]) -> EntryReader:
    """Return the reader of the plant's entries, and say the value of each parameter."""
    parameters = plant.read("parameters", Record) if "parameters" in plant else Record([])
    formulas = {name: parameters.read(name) for name in parameters}
    has_exact_angles = "angles" in plant and plant.read("angles") == "exact"
    require_readable(all(name.isidentifier() for name in formulas), "a parameter has no proper name")
    entries = EntryReader(formulas, has_exact_angles, say)
    for name, formula in formulas.items():
        say(f"  {name} = {entries.value(formula)}")
    if formulas:
        say("Every claim below holds at these values of the parameters only.")
    return entries


@dataclass(frozen=True)
class RootBlock:
    """The rows (1, z, z^2, ...) R of L, for each R of the `matrices` and each named root z of the `polynomial`."""

    polynomial: Polynomial  # monic
    named: list[Record]
    matrices: list[Matrix]


@dataclass(frozen=True)
class Gain:
    """The law u = F x + G r in the factors of Theorem 2, and the `rates` that the file lists for each output."""

    F1: Matrix
    W: Matrix
    V: Matrix
    L0: Matrix
    blocks: list[RootBlock]
    X: Matrix
    U: Matrix
    rates: list[Row]

    @property
    def K(self) -> Matrix:
        return stacked(self.L0, *(R for block in self.blocks for R in block.matrices))


def read_gain(plant: Plant, data: Record) -> Gain:
    """Return the gain that this part of the file states. Nothing is proved of it yet."""
    n, m, p = plant.sizes
    is_rational = data.read("rational", bool)
    keys_of_other_form = {"exact"} if is_rational else {"F", "G"}
    require_readable(not data.keys() & keys_of_other_form, "the gain is given twice")
    rates = [[number(text) for text in own] for own in data.read("modes", list, list)]
    require_readable(len(rates) == p, "modes needs a list for each output")

    if is_rational:
        F, G = data.matrix("F", m, n), data.matrix("G", m, p)
        X = solve(identity(n) * plant.dc - (plant.A + plant.B @ F), plant.B @ G, "the loop has a pole at DC")
        return Gain(F1=F, W=zeros(m, n), V=identity(n), L0=identity(n), blocks=[], X=X, U=G + F @ X, rates=rates)

    factors = data.read("exact", Record)
    F1, X, U = factors.matrix("F1", m, n), factors.matrix("X", n, p), factors.matrix("U", m, p)
    L = factors.read("L", Record)
    L0, V = L.matrix("rational", None, n), factors.matrix("V", n, None)
    W = factors.matrix("W", m, V.width)
    blocks = [read_root_block(block, n) for block in L.read("blocks", list, Record)]
    return Gain(F1=F1, W=W, V=V, L0=L0, blocks=blocks, X=X, U=U, rates=rates)


def read_root_block(data: Record, states: int) -> RootBlock:
    f = data.numbers("polynomial")
    matrices = [as_matrix("rows", rows, degree(f), states) for rows in data.read("rows", list, list)]
    require_readable(degree(f) > 0 and f[0] != 0 and matrices, "a block of L is empty")
    return RootBlock([coefficient / f[0] for coefficient in f], data.read("roots", list, Record), matrices)


# ---------------------------------------------------------------------------------------------------------------------
# Theorems 1 and 2: a gain stabilises, tracks, and gives each output its modes


def check_gain(plant: Plant, gain_record: Record, whole_file: Record) -> Gain:
    """Return the gain in the record, once every condition of Theorems 1 and 2 is checked, and the file's region."""
    gain = read_gain(plant, gain_record)
    A1 = plant.A + plant.B @ gain.F1
    C1 = plant.C + plant.D @ gain.F1

    # A1 keeps ker L, and no output sees it. L is irrational, so this is shown through K, whose rows span those of L.
    require_square(gain)
    require_distinct_roots(gain)
    require_independent_rows(gain)
    require_invariant_kernels(gain, A1)
    for block in gain.blocks:
        require_rows_belong_to_roots(block, gain.L0, A1)
    require_kernel_unseen(gain, C1)

    # Modulo ker L the loop is e' = M e, with y - r = H e. M must be unique, as it is if L V is invertible.
    M = solve(gain.K @ gain.V, gain.K @ (A1 @ gain.V + plant.B @ gain.W), "V is not invariant modulo ker L")
    H = C1 @ gain.V + plant.D @ gain.W
    for j, name in enumerate(plant.output_names):
        require_decaying_rates(gain.rates[j], plant.discrete)
        require_just_these_modes(H.pick_rows([j]), M, gain.rates[j], name)

    # The loop's other modes are those of M that H does not see, those on ker K, and the roots that are not named.
    unseen_in_M = unobservable_modes(M, H)
    on_kernel_of_K = unobservable_modes(A1, gain.K)
    require_stable_hidden_modes(unseen_in_M, on_kernel_of_K, plant.discrete)
    require_tracking(plant, gain)
    with_rising_precision(partial(require_stable_unnamed_roots, gain, plant.discrete), GAIN_PRECISIONS)

    require_invertible_LV(gain)

    region = read_region(whole_file, plant.discrete)
    require_in_region(unseen_in_M, region)
    require_in_region(on_kernel_of_K, region)
    for block in gain.blocks:
        require_in_region(block.polynomial, region, block.named)
    return gain


def require_square(gain: Gain) -> None:
    rows_of_L = gain.L0.height + sum(len(block.named) * len(block.matrices) for block in gain.blocks)
    require(rows_of_L == gain.V.width, "L V is not square")


def require_distinct_roots(gain: Gain) -> None:
    """No polynomial has a repeated root, and no two have a root in common."""
    polynomials = [block.polynomial for block in gain.blocks]
    divisors = [repeated_part(f) for f in polynomials]
    divisors += [common_divisor(f, g) for f, g in combinations(polynomials, 2)]
    require(all(degree(divisor) == 0 for divisor in divisors), "the polynomials of L have a repeated root")


def require_independent_rows(gain: Gain) -> None:
    require(rank(gain.K) == gain.K.height, "the rows of L are dependent")


def require_invariant_kernels(gain: Gain, A1: Matrix) -> None:
    """A1 keeps ker L0 and ker K."""
    require(is_in_row_space(gain.L0 @ A1, gain.L0), "the kernel of the rational rows of L is not invariant")
    require(is_in_row_space(gain.K @ A1, gain.K), "ker L is not invariant")


def times_root(R: Matrix, f: Polynomial) -> Matrix:
    """Return the matrix of z l(z) modulo the monic f(z), where l(z) = (1, z, z^2, ...) R.

    Each row moves to the next power. The last one goes to z^d, which is minus the lower terms of f.
    """
    d = degree(f)
    shifted = stacked(zeros(1, R.width), R.pick_rows(range(d - 1)))
    lower_terms = Matrix([[coefficient] for coefficient in reversed(f[1:])], 1)
    return shifted - lower_terms @ R.pick_rows([d - 1])


def require_rows_belong_to_roots(block: RootBlock, L0: Matrix, A1: Matrix) -> None:
    """l(z) (A1 - z)^k = 0 modulo f(z) and L0, for each of the block's k rows l(z).

    The rows of K are independent, so these k rows are then a basis of the generalised left eigenspace of z, modulo L0.
    """
    k = len(block.matrices)
    for R in block.matrices:
        product = R
        for _ in range(k):
            product = product @ A1 - times_root(product, block.polynomial)
        require(is_in_row_space(product, L0), "a row of L does not belong to its root")


def require_kernel_unseen(gain: Gain, C1: Matrix) -> None:
    """C1 is 0 on ker L0, which holds ker L."""
    require(is_in_row_space(C1, gain.L0), "the outputs see ker L")


def require_decaying_rates(rates: Row, discrete: bool) -> None:
    for rate in rates:
        decays_monotonically = 0 <= rate < 1 if discrete else rate < 0
        require(decays_monotonically, f"the rate {rate} does not decay monotonically")


def require_just_these_modes(h: Matrix, M: Matrix, rates: Row, output: str) -> None:
    """Theorem 1: h (M - l_1) ... (M - l_k) = 0, and the k partial products before that one are independent."""
    product = h
    earlier_products = zeros(0, h.width)
    for rate in rates:
        earlier_products = stacked(earlier_products, product)
        product = product @ M - product * rate
    require(product.is_zero(), f"output {output!r} has modes other than those listed")
    require(rank(earlier_products) == len(rates), f"output {output!r} lacks a mode that is listed")


def require_stable_hidden_modes(unseen_in_M: Polynomial, on_kernel_of_K: Polynomial, discrete: bool) -> None:
    require(count_unstable_roots(unseen_in_M, discrete) == 0, "the loop has an unstable mode that no output sees")
    require(count_unstable_roots(on_kernel_of_K, discrete) == 0, "the loop has an unstable mode in ker L")


def require_tracking(plant: Plant, gain: Gain) -> None:
    """x = X r and u = U r give y = r, and are at rest modulo ker K."""
    X, U = gain.X, gain.U
    require(identity(plant.C.height) == plant.C @ X + plant.D @ U, "the outputs do not tend to the reference")
    drift = plant.A @ X + plant.B @ U - X * plant.dc
    require((gain.K @ drift).is_zero(), "X and U are not at rest")


def require_stable_unnamed_roots(gain: Gain, discrete: bool, bits: int) -> None:
    for block in gain.blocks:
        roots = all_roots(block.polynomial, bits)
        for root in set(roots) - named_roots(roots, block.named, bits):
            require(is_proved_stable(root, discrete), "a root that is not named is not proved stable", Unsure)


def require_invertible_LV(gain: Gain) -> None:
    """So F exists. Enclosing F refuses the file unless it proves that."""
    with_rising_precision(partial(enclose_F_and_G, gain), GAIN_PRECISIONS)


def require_in_region(f: Polynomial, region: Region | None, named: Sequence[Record] = ()) -> None:
    require(count_proved_outside(f, region, named) == 0, "a hidden mode is outside the hidden_region")


def enclose_F_and_G(gain: Gain, bits: int) -> list[list[Disc]]:
    """Return [F, G], which is the Schur complement of L V in [L V, L, -L X; -W, F1, U - F1 X].

    The elimination divides only by discs that exclude 0, so it also proves that L V is invertible.
    """
    right_factor = side_by_side(gain.V, identity(gain.V.height), -gain.X)
    upper_rows = as_discs(gain.L0 @ right_factor, bits)
    for block in gain.blocks:
        named = named_roots(all_roots(block.polynomial, bits), block.named, bits)
        for R in block.matrices:
            # Each column of this product holds a polynomial in z, with the lowest power first.
            polynomials = [column[::-1] for column in (R @ right_factor).transpose().rows]
            for root in named:
                upper_rows.append([value_at(f, root) for f in polynomials])
    lower_rows = as_discs(side_by_side(-gain.W, gain.F1, gain.U - gain.F1 @ gain.X), bits)

    for _ in range(gain.V.width):
        best = max(range(len(upper_rows)), key=lambda i: upper_rows[i][0].least_modulus())
        pivot, *rest_of_row = upper_rows.pop(best)
        require(pivot.excludes_zero(), "L V is singular, as far as can be told", Unsure)
        scaled = [entry / pivot for entry in rest_of_row]
        upper_rows = [without_first_column(row, scaled) for row in upper_rows]
        lower_rows = [without_first_column(row, scaled) for row in lower_rows]
    return lower_rows


def as_discs(matrix: Matrix, bits: int) -> list[list[Disc]]:
    return [[disc(entry, bits) for entry in row] for row in matrix.rows]


def without_first_column(row: list[Disc], scaled_pivot_row: list[Disc]) -> list[Disc]:
    """Return the rest of the row, less the multiple of the pivot's row that clears its first entry."""
    return [entry - row[0] * other for entry, other in zip(row[1:], scaled_pivot_row, strict=True)]


# ---------------------------------------------------------------------------------------------------------------------
# A saved design

HALF_A_UNIT = Fraction(501, 1000)  # of the last digit, with room for a decimal that was rounded twice
LEAST_GUARD_DIGITS = 5


def check_design(plant: Plant, data: Record) -> Iterator[str]:
    """Yield each claim of a saved design, once it is checked."""
    require(data.read("solvable", bool), "it holds a design, but says that none exists")
    gain = check_gain(plant, data, data)
    yield "True: under u = F x + G r the loop is stable, and y tends to every constant r from every state."
    for name, rates in zip(plant.output_names, gain.rates, strict=True):
        yield f"  The error of {name!r} has {describe_modes(rates)}."
    if not plant.D.is_zero():
        yield "  An output with feedthrough jumps at the step. Its error counts from after that jump."
    if "sampled_from" in data:
        yield "  This is about the rounded matrices and their samples: not the continuous plant, nor the time between."
    if "hidden_region" in data:
        yield "True: no hidden mode is outside the hidden_region by 1e-40 or more."

    digits = check_decimals(plant, gain, data)
    yield f"True: F_decimal and G_decimal are F and G to the {digits} significant digits that they show."
    if gain.blocks:
        yield "  An entry that is far below the largest is right only to that many digits of the largest."
    if data.keys() & {"x_ss", "u_ss", "reference"}:
        check_steady_state(plant, gain, data)
        yield "True: x_ss and u_ss are the steady state for the reference."


def describe_modes(rates: Row) -> str:
    if not rates:
        return "no mode, so it is 0 at once"
    if len(rates) == 1:
        return f"the one mode {rates[0]}, so it is monotonic"
    return f"the modes {', '.join(map(str, rates))}, so some starts are not monotonic"


def significant_digits(text: str) -> int:
    mantissa = re.sub(r"[eE].*", "", text)
    return len(re.sub(r"\D", "", mantissa).strip("0"))


def check_decimals(plant: Plant, gain: Gain, data: Record) -> int:
    """Return the most digits that an entry of F_decimal or G_decimal shows, once all are found right to that many."""
    n, m, p = plant.sizes
    stated_F, stated_G = data.matrix("F_decimal", m, n), data.matrix("G_decimal", m, p)
    digits = max(significant_digits(text) for row in data["F_decimal"] + data["G_decimal"] for text in row)
    is_rational = not gain.blocks

    def compare(bits: int) -> None:
        rows = enclose_F_and_G(gain, bits)
        require_digits("F_decimal", stated_F, [row[:n] for row in rows], digits, is_rational)
        require_digits("G_decimal", stated_G, [row[n:] for row in rows], digits, is_rational)

    with_rising_precision(compare)
    return digits


def require_digits(key: str, stated: Matrix, exact: list[list[Disc]], digits: int, is_rational: bool) -> None:
    """Each stated entry is within half a unit of its last digit of the exact one.

    Discs cannot prove that an entry is 0, so there is a slack, far below the last digit of the largest entry. A much
    smaller entry of an irrational gain may also have been written with fewer digits.
    """
    largest = max(abs(entry) for row in stated.rows for entry in row)
    scale = NEGLIGIBLE if is_rational or largest == 0 else largest
    slack = scale / 10 ** (digits + max(digits, LEAST_GUARD_DIGITS))
    for i, row in enumerate(stated.rows):
        for j, entry in enumerate(row):
            tolerance = slack
            if entry != 0:
                last_place = TEN ** (decimal_exponent(entry) - (digits - 1))
                tolerance += HALF_A_UNIT * last_place
            error = exact[i][j] - disc(entry, exact[i][j].bits)
            fault = f"{key}, row {i + 1}, column {j + 1}, is not the exact gain to {digits} digits"
            require_within(error, tolerance, fault)


def check_steady_state(plant: Plant, gain: Gain, data: Record) -> None:
    """The stated x and u are at rest, and u = F x + G r. The loop is stable, so it has no other steady state."""
    n, m, p = plant.sizes
    x, u, r = data.column("x_ss", n), data.column("u_ss", m), data.column("reference", p)
    require(plant.A @ x + plant.B @ u == x * plant.dc, "x_ss and u_ss are not at rest")
    # On ker K, F is F1. So the law can be applied without the irrational part of F.
    offset = x - gain.X @ r
    obeys_the_law = (gain.K @ offset).is_zero() and u == gain.F1 @ offset + gain.U @ r
    require(obeys_the_law, "u_ss is not F x_ss + G r")


# ---------------------------------------------------------------------------------------------------------------------
# Theorem 6: a saved verdict


@dataclass(frozen=True)
class Structure:
    """What Theorem 5 gives for a plant with some of its outputs."""

    dimension_of_V: int
    steered_outputs: int
    zero_polynomial: Polynomial
    unstable_zeros: int
    # At least this many zeros may not be hidden: they are unstable, or proved to be outside the hidden_region.
    unhideable_zeros: int


def structure_of(plant: Plant, outputs: Sequence[int], region: Region | None) -> Structure:
    motions = nulling_motions(plant.A, plant.B, plant.C.pick_rows(outputs), plant.D.pick_rows(outputs))
    zero_polynomial = unreachable_modes(motions.A, motions.B)
    unstable = count_unstable_roots(zero_polynomial, plant.discrete)
    unhideable = max(unstable, count_proved_outside(zero_polynomial, region))
    return Structure(motions.A.height, motions.steered_outputs, zero_polynomial, unstable, unhideable)


def is_stabilizable(plant: Plant) -> bool:
    return count_unstable_roots(unreachable_modes(plant.A, plant.B), plant.discrete) == 0


def has_zero_at_dc(plant: Plant, structure: Structure) -> bool:
    _, remainder = divide(structure.zero_polynomial, [ONE, -plant.dc])
    return not remainder


def check_verdict(plant: Plant, data: Record) -> Iterator[str]:
    """Yield each claim of a saved verdict, once it is checked."""
    region = read_region(data, plant.discrete)
    structure = structure_of(plant, range(plant.C.height), region)
    check_structure(plant, structure, data)
    yield "True: the dimensions, the zero polynomial, the number of unstable zeros and the three assumptions."

    within = " with its hidden modes in the hidden_region" if region else ""
    if data.read("solvable", bool):
        check_witness(plant, data)
        accuracy = ", to 1e-40" if region else ""
        yield f"True: a globally monotonic design exists{within}{accuracy}. The witness is one."
    else:
        because = check_obstruction(plant, structure, region, data.read("obstruction", Record))
        yield f"True: no globally monotonic design exists{within}, because {because}."
        if region:
            yield "  This leaves out designs in which a rate equals a zero or an unreachable mode outside that region."


def check_structure(plant: Plant, structure: Structure, data: Record) -> None:
    n, m, p = plant.sizes
    dimensions = data.read("dimensions", Record)
    dimensions.confirm("states", n)
    dimensions.confirm("inputs", m)
    dimensions.confirm("outputs", p)
    dimensions.confirm("V*", structure.dimension_of_V)
    dimensions.confirm("R*", structure.dimension_of_V - degree(structure.zero_polynomial))
    dimensions.confirm("V*_g", structure.dimension_of_V - structure.unhideable_zeros)
    data.confirm("right_invertible", structure.steered_outputs == p)
    data.confirm("stabilizable", is_stabilizable(plant))
    data.confirm("zero_at_dc", has_zero_at_dc(plant, structure))
    data.confirm("unstable_zeros", structure.unstable_zeros)
    require(data.numbers("zero_polynomial") == structure.zero_polynomial, "zero_polynomial is not that of the plant")


def check_witness(plant: Plant, data: Record) -> None:
    """A "yes" is proved by a gain that leaves at most one mode in each output."""
    require(data.read("obstruction", object) is None, "it gives an obstruction, but says that a design exists")
    witness = check_gain(plant, data.read("witness", Record), data)
    require(all(len(rates) <= 1 for rates in witness.rates), "the witness has too many modes")


def check_obstruction(plant: Plant, structure: Structure, region: Region | None, obstruction: Record) -> str:
    """Return the reason for a "no" in words, once that condition of Theorem 6 is found to hold."""
    reason = obstruction.read("reason")
    if reason == "not_right_invertible":
        holds, because = outputs_cannot_be_steered(plant, structure)
    elif reason == "not_stabilizable":
        holds, because = mode_cannot_be_moved(plant, region)
    elif reason == "zero_at_dc":
        holds, because = has_zero_at_dc(plant, structure), "the plant has a zero at DC"
    elif reason == "modes":
        holds, because = outputs_need_more_modes(plant, region, obstruction)
    else:
        raise ValueError(f"the reason {reason!r} is unknown")
    require(holds, f"the obstruction {reason!r} does not hold")
    return because


def outputs_cannot_be_steered(plant: Plant, structure: Structure) -> tuple[bool, str]:
    """Return whether rank [L B; D] < p, and that in words."""
    steered, p = structure.steered_outputs, plant.C.height
    return steered < p, f"the inputs steer only {steered} of the {p} outputs independently"


def mode_cannot_be_moved(plant: Plant, region: Region | None) -> tuple[bool, str]:
    """Return whether no input reaches some mode that is unstable or outside the region, and that in words."""
    if not is_stabilizable(plant):
        return True, "no input reaches some unstable mode"
    outside = count_proved_outside(unreachable_modes(plant.A, plant.B), region)
    return outside > 0, "no input reaches some mode outside it, which only its own rate could show"


def outputs_need_more_modes(plant: Plant, region: Region | None, obstruction: Record) -> tuple[bool, str]:
    """Return whether q > |T| for the set T of outputs that the obstruction names, and that in words."""
    names = obstruction.read("outputs", list)
    T = [j for j, name in enumerate(plant.output_names) if name in names]
    require(len(T) == len(names), "the obstruction's outputs are not distinct ones of the plant")
    structure = structure_of(plant, T, region)
    delay = plant.A.height - structure.dimension_of_V
    q = delay + structure.unhideable_zeros
    obstruction.confirm("modes_needed", q)
    obstruction.confirm("modes_allowed", len(T))
    obstruction.confirm("delay", delay)
    obstruction.confirm("unstable_zeros", structure.unstable_zeros)
    return q > len(T), f"the outputs {names} need {q} modes, and may have {len(T)}"


# ---------------------------------------------------------------------------------------------------------------------
# The command

CHECKS = {"design": check_design, "verdict": check_verdict}
REPORT_WIDTH = 80


def check_file(content: bytes, say: Callable[[str], None]) -> None:
    """Say what is true of the file, and what was not checked. No claim is said unless all of them hold."""
    data = json.loads(content, object_pairs_hook=Record, parse_int=str, parse_float=str)
    require_readable(isinstance(data, Record) and data.keys() & {"format", "rational"}, "it is no design or verdict")
    kind = data.read("format") if "format" in data else "design"
    require_readable(kind in CHECKS, f"only designs and verdicts are checked, not a {kind!r:.40}")
    require_readable(data.read("format_version") == "1", "its format_version is not 1")
    plant = read_plant(data.read("plant", Record), say)
    claims = list(CHECKS[kind](plant, data))
    for claim in claims:
        say(claim)
    unread = dict.fromkeys(data.unread_keys())  # each once, in the file's order
    say(f"Not checked: {', '.join(unread) or 'nothing'}.")


def recheck(path: str) -> tuple[int, list[str]]:
    """Return the exit code for a file, and the lines to print."""
    lines: list[str] = []
    usual_limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)  # exact gains can have more digits than Python reads by default
    try:
        check_file(Path(path).read_bytes(), lines.append)
    except Refused as fault:
        return EXIT_REFUSED, [*lines, f"Refused: {fault}."]
    except OSError as error:
        cause = error.strerror or str(error)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error}"
    except RecursionError as error:
        cause = f"circular, or too deep: {error}"
    except (ValueError, TypeError, MemoryError) as error:
        cause = str(error)
    else:
        return EXIT_TRUE, lines
    finally:
        sys.set_int_max_str_digits(usual_limit)
    return EXIT_UNREADABLE, [f"cannot read {path}: {cause}"]


def main(arguments: list[str]) -> int:
    """Return the exit code, once the report is printed."""
    if len(arguments) == 1:
        code, lines = recheck(arguments[0])
    else:
        code, lines = EXIT_UNREADABLE, ["usage: python check.py FILE.json"]
    if code == EXIT_UNREADABLE:
        stream, text = sys.stderr, lines[0]
    else:
        stream, text = sys.stdout, "\n".join(fill(line, REPORT_WIDTH, subsequent_indent="    ") for line in lines)
    stream.buffer.write(f"{text}\n".encode(errors="replace"))
    return code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
