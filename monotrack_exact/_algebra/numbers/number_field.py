"""Number fields Q(θ), and the field over which chosen roots of a polynomial form a factor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, count, product
from math import comb, prod

from flint import acb, acb_poly, fmpq, fmpq_poly, fmpz, fmpz_poly

from ..._errors import Undecided
from ..._limits import MAX_FIELD_DEGREE
from ..linear.matrix import Field, Scalar
from ..linear.rational import QQ
from .balls import refine
from .roots import Root, all_roots


@dataclass(frozen=True)
class NumberField(Field):
    """Q(θ) for one named root θ, real or not."""

    root: Root

    @cached_property
    def modulus(self) -> fmpq_poly:
        return self.root.polynomial

    @property
    def degree(self) -> int:
        return self.root.degree

    @property
    def generator(self) -> Algebraic:
        return self(fmpq_poly([0, 1]))

    def __call__(self, value: Scalar) -> Algebraic:
        """Also takes an fmpq_poly, which is evaluated at θ. An irrational number of another field is a TypeError."""
        if not isinstance(value, Algebraic):
            return Algebraic(self, fmpq_poly(value) % self.modulus)
        if value.field is self or value.field == self:
            return value
        if value.polynomial.degree() > 0:
            raise TypeError(f"{value} is of another number field; a Compositum holds both")
        return Algebraic(self, value.polynomial)

    def pivot_cost(self, element: Scalar) -> int:
        return int(element.polynomial.degree())


class Algebraic:
    """An element of a number field, as a polynomial in θ of less than the field's degree."""

    __slots__ = ("field", "polynomial")

    def __init__(self, field: NumberField, polynomial: fmpq_poly) -> None:
        self.field, self.polynomial = field, polynomial

    def __repr__(self) -> str:
        return f"({self.polynomial} at {self.field.root})"

    def __bool__(self) -> bool:
        return not self.polynomial.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Algebraic | fmpq | fmpz | int) and not self - other

    def __hash__(self) -> int:
        return hash(self.polynomial[0])

    def __neg__(self) -> Algebraic:
        return Algebraic(self.field, -self.polynomial)

    def __add__(self, other: Algebraic | fmpq | fmpz | int) -> Algebraic:
        return Algebraic(self.field, self.polynomial + self.field(other).polynomial)

    def __mul__(self, other: Algebraic | fmpq | fmpz | int) -> Algebraic:
        return self.field(self.polynomial * self.field(other).polynomial)

    def __pow__(self, exponent: int) -> Algebraic:
        if exponent >= 0:
            return self.field(self.polynomial**exponent)
        if not self:
            raise ZeroDivisionError("division by zero in a number field")
        return self.field(self.polynomial.xgcd(self.field.modulus)[1]) ** -exponent

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Algebraic | fmpq | fmpz | int) -> Algebraic:
        return self + -self.field(other)

    def __rsub__(self, other: Algebraic | fmpq | fmpz | int) -> Algebraic:
        return self.field(other) + -self

    def __truediv__(self, other: Algebraic | fmpq | fmpz | int) -> Algebraic:
        return self * self.field(other) ** -1

    def __rtruediv__(self, other: Algebraic | fmpq | fmpz | int) -> Algebraic:
        return self.field(other) * self**-1

    def ball(self) -> acb:
        return acb_poly(self.polynomial)(self.field.root.ball())


def field_degree_bound(groups: Sequence[Sequence[Root]]) -> int:
    """Bound the degree of `factor_field(groups)` without building it."""
    bound = 1
    used: dict[tuple[int, ...], int] = {}
    for group in groups:
        taken = used.get(group[0].coefficients, 0)
        bound *= comb(group[0].degree - taken, len(group))
        used[group[0].coefficients] = taken + len(group)
    return bound


@lru_cache(maxsize=32)
def factor_field(groups: tuple[tuple[Root, ...], ...]) -> tuple[Field, tuple[tuple[Scalar, ...], ...]]:
    """Return the least field over which each group is the set of roots of a polynomial, and those polynomials.

    The groups are disjoint, and each holds roots of one irreducible polynomial. The polynomials are monic, constant
    term first. The field is real if every group is closed under conjugation. Past `MAX_FIELD_DEGREE` this is Undecided.
    """
    bound = field_degree_bound(groups)
    if bound > MAX_FIELD_DEGREE:
        raise Undecided(
            f"This needs exact arithmetic in a number field of degree up to {bound}; the limit is {MAX_FIELD_DEGREE}."
        )
    if bound == 1:
        return QQ, tuple(tuple(group[0].polynomial.coeffs()) for group in groups)
    if len(groups) == 1 and len(groups[0]) in (1, groups[0][0].degree - 1):
        return _field_of_one_root(groups[0])
    return _field_by_resolvent(groups)


def _field_of_one_root(group: tuple[Root, ...]) -> tuple[Field, tuple[tuple[Scalar, ...], ...]]:
    """The group is one root or all but one: that root generates the field, and is the name that readers expect."""
    if len(group) == 1:
        field = NumberField(group[0])
        return field, ((-field.generator, field(1)),)
    field = NumberField(next(root for root in group[0].siblings() if root not in group))
    return field, (tuple(field(field.modulus.right_shift(k + 1)) for k in range(len(group) + 1)),)


def _field_by_resolvent(groups: tuple[tuple[Root, ...], ...]) -> tuple[Field, tuple[tuple[Scalar, ...], ...]]:
    """Return `factor_field(groups)` by Lagrange's method, over every other way of choosing groups of these sizes.

    θ combines the wanted coefficients c. The resolvent R = Π (y − θ') and each P = Σ c' R/(y − θ') are symmetric in the
    choices, so they have integer coefficients, which balls determine. If R is squarefree, c = P(θ)/R'(θ).
    """
    choices = [groups, *(choice for choice in _choices(groups) if choice != tuple(map(_ordered, groups)))]

    def resolvents(weight: int) -> tuple[list[fmpz_poly], acb] | None:
        """Return R followed by each P, and the wanted θ. None if the precision does not determine them."""
        values = [[c for group in choice for c in _integral_coefficients(group)] for choice in choices]
        thetas = [sum((c * weight**k for k, c in enumerate(reversed(row))), acb(0)) for row in values]
        total, parts = acb_poly([1]), [acb_poly([])] * len(values[0])
        for theta, row in zip(thetas, values, strict=True):
            linear = acb_poly([-theta, 1])
            parts = [part * linear + total * c for part, c in zip(parts, row, strict=True)]
            total *= linear
        integral = [p for polynomial in (total, *parts) if (p := polynomial.unique_fmpz_poly()) is not None]
        return (integral, thetas[0]) if len(integral) == len(parts) + 1 else None

    def attempt() -> tuple[list[fmpz_poly], Root] | None:
        for weight in count():
            found = resolvents(weight)
            if found is None:
                return None
            polynomials, theta = found
            if polynomials[0].gcd(polynomials[0].derivative()).degree() == 0:
                break
        matches = [root for root, _ in all_roots(fmpq_poly(polynomials[0])) if root.ball().overlaps(theta)]
        return (polynomials, matches[0]) if len(matches) == 1 else None

    (resolvent, *parts), root = refine(attempt, "build a number field")
    field = NumberField(root)
    inverse = 1 / field(resolvent.derivative())
    scaled = iter(field(part) * inverse for part in parts)
    return field, tuple(
        (*(next(scaled) / group[0].coefficients[-1] ** (len(group) - k) for k in range(len(group))), field(1))
        for group in groups
    )


def _ordered(group: Sequence[Root]) -> tuple[Root, ...]:
    return tuple(sorted(group, key=lambda root: root.index))


def _choices(groups: Sequence[Sequence[Root]]) -> list[tuple[tuple[Root, ...], ...]]:
    """Return every way to choose disjoint groups of these sizes from the roots of the same polynomials."""
    choices: list[tuple[tuple[Root, ...], ...]] = [()]
    for group in groups:
        subsets = combinations(group[0].siblings(), len(group))
        choices = [
            (*choice, subset)
            for choice, subset in product(choices, subsets)
            if not any(root in earlier for earlier in choice for root in subset)
        ]
    return choices


def _integral_coefficients(group: Sequence[Root]) -> list[acb]:
    """The lower coefficients of Π (s − a z), where the leading coefficient a makes each a z an algebraic integer."""
    factors = (acb_poly([-root.ball() * root.coefficients[-1], 1]) for root in group)
    return prod(factors, start=acb_poly([1])).coeffs()[:-1]
